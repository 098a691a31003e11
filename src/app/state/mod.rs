//! All that the window knows, as plain data, and what can be read off it.

mod action;
mod camera_controller;
mod clips;
mod drawing;
mod drive;
mod indexing;
mod measure_tool;
mod navigation;
mod notices;
mod opening;
mod pictures;
mod plot;
mod preferences;
mod probe;
mod results;
mod rows;
mod site;
mod task;
mod travel;
mod undo;
mod work;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use glam::{DVec2, DVec3};

use crate::base::diagnostics::Diagnostics;
use crate::formats::design::DesignPart;
use crate::geometry::{Camera, Frame, Ray, View};
use crate::model::{Image, Layer};
use crate::ops::MeasurementFile;
use crate::query::{MeasureResult, cast_drawn};
use crate::render::{DrawList, Legend, Sight};
use crate::scene::{Bookmark, Document, Measurement, Scene, Settings, is_rover_site};
use crate::store::short_name;
use crate::stream::LoadedTile;

pub use action::Action;
pub use camera_controller::CameraController;
pub use drive::Drive;
pub use indexing::{FirstView, Indexing, IndexingTask};
pub use measure_tool::{MeasureTool, Tool};
pub use navigation::clear_of;
pub use notices::Notices;
pub use opening::{OpenRequest, Opened, Opening};
pub use pictures::{Backdrop, DrawnPicture, PictureJob, PictureOptions, PictureUse, Pictures};
pub use plot::{Plot, PlotFile, PlotKind, PlotOptions, plot_kinds};
pub use preferences::{MouseGesture, Preferences, Theme, Topic};
pub use probe::{Click, Picked, Probe, Reading, projectors};
pub use results::MeasureResults;
pub use rows::picked_rows;
pub use site::{Site, SiteWatch, find_axis, lens_of};
pub use task::{Task, Waker};
pub use travel::{Glide, Travel};
pub use undo::{Snapshot, UndoStack};
pub use work::{PendingClose, Work};

pub struct AppState {
    pub scene: Scene,
    /// The camera, on the canvas's pixels.
    pub view: View,
    pub travel: Travel,
    pub site: SiteWatch,
    pub drive: Option<Drive>,
    /// When the speed of flight was last fitted to the ground, on the interface's clock.
    pub flight_paced_at: f64,
    pub tool: MeasureTool,
    pub results: MeasureResults,
    pub plot: Plot,
    pub probe: Probe,
    /// For each clipping plane, where its handle is.
    pub clip_anchors: Vec<DVec3>,
    pub undo: UndoStack,
    pub opening: Opening,
    pub indexing: Indexing,
    pub work: Work,
    /// Files being written. Each ends with a message.
    pub export_tasks: Vec<Task<String>>,
    pub pictures: Pictures,
    /// What a path is being asked for.
    pub dialog: Option<DialogPurpose>,
    pub switches: Switches,
    pub preferences: Preferences,
    pub notices: Notices,
    /// The warnings that belong to no layer, such as an export's.
    pub diagnostics: Diagnostics,
    pub last_frame: LastFrame,
    pub display: DisplayInfo,
    /// For the platform to carry out.
    pub effects: Vec<Effect>,
    pub waker: Waker,
}

#[derive(Default)]
pub struct Switches {
    /// A left drag looks around.
    pub flying: bool,
    pub panels_hidden: bool,
    /// What lies over the window, beside a file dialog.
    pub prompt: Option<Prompt>,
    pub drawer: Option<DrawerTab>,
    pub renaming: Option<Renamed>,
    /// The id of the layer that Properties shows.
    pub chosen_layer: Option<u64>,
    pub orbits_below_ground: bool,
    /// For one whose shape does not tell, such as a tunnel with no floor.
    pub forces_tunnel_tools: bool,
    pub design_hidden: bool,
    pub frusta: bool,
    pub camera_image_hidden: bool,
    /// The id of the stereo product that was last chosen or clicked on.
    pub camera_layer: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Prompt {
    GoTo,
    Search,
    Picture,
    Keys,
    Manual,
    About,
}

#[derive(Clone, Copy, Debug, PartialEq, strum::Display)]
pub enum DrawerTab {
    Plot,
    Table,
    Stereonet,
    Messages,
}

/// A row of the tree whose name is being typed.
#[derive(Clone, Debug, PartialEq, Hash)]
pub enum Renamed {
    /// By its own name.
    Layer(String),
    Measurement(usize),
    Folder(String),
    View(usize),
}

/// What the display last drew.
#[derive(Default)]
pub struct LastFrame {
    pub list: DrawList,
    pub legend: Option<Legend>,
    /// Of the last still picture.
    pub sight: Option<Arc<Sight>>,
    /// Loads and uploads that the view waits for.
    pub pending: usize,
    pub short_of_memory: bool,
    pub frame_time: Duration,
    pub gpu_bytes: usize,
    pub adapter: String,
}

#[derive(Clone, Copy)]
pub struct DisplayInfo {
    /// Physical pixels to a logical one.
    pub scale: f32,
    /// The same, times the zoom of the interface.
    pub pixels_per_point: f32,
}

/// What only the platform can do.
pub enum Effect {
    CopyText(String),
    CopyImage(Arc<Image>),
    ApplyTheme,
    StoreRecentFiles,
    /// Recovered work goes on being kept in the same file.
    TakeOverRecoveryFile(PathBuf),
    DeleteRecoveryFile(PathBuf),
    RestartGraphics,
    Quit,
}

#[derive(Clone, Debug, PartialEq)]
pub enum DialogPurpose {
    Open,
    /// In the dialog of our own, which takes folders and addresses too.
    OpenAnything,
    Picture,
    Plot(PlotFile),
    /// The folder of images that the data names.
    Images,
    SaveScene,
    Export(MeasurementFile),
    Imagery,
    /// With the extension, or the name of a folder's format.
    ExportTerrain(&'static str),
    /// The new place of data that has moved.
    Locate(PathBuf),
    Design(DesignPart),
    /// For the selected measurement.
    CorePoints,
    Merge,
}

impl AppState {
    pub fn new(mut settings: Settings, preferences: Preferences, work: Work, waker: Waker) -> Self {
        settings.memory = settings.memory.or(preferences.memory);
        settings.gpu_memory = settings.gpu_memory.or(preferences.gpu_memory);
        Self {
            view: View::new(Camera::default(), settings.picture_size()),
            scene: Scene::new(settings),
            travel: Travel::default(),
            site: SiteWatch::default(),
            drive: None,
            flight_paced_at: 0.0,
            tool: MeasureTool::default(),
            results: MeasureResults::default(),
            plot: Plot::default(),
            probe: Probe::default(),
            clip_anchors: Vec::new(),
            undo: UndoStack::default(),
            opening: Opening::default(),
            indexing: Indexing::default(),
            work,
            export_tasks: Vec::new(),
            pictures: Pictures::default(),
            dialog: None,
            switches: Switches::default(),
            preferences,
            notices: Notices::default(),
            diagnostics: Diagnostics::default(),
            last_frame: LastFrame::default(),
            display: DisplayInfo {
                scale: 1.0,
                pixels_per_point: 1.0,
            },
            effects: Vec::new(),
            waker,
        }
    }

    pub fn title(&self) -> String {
        let mark = if self.work.is_unsaved(&self.scene) {
            "* "
        } else {
            ""
        };
        let subject = match self.scene.entries.as_slice() {
            _ if let Some(file) = &self.scene.file => short_name(file),
            [] => return format!("{mark}eyepoint"),
            [only] => only.layer.name.clone(),
            [first, rest @ ..] => format!("{} and {} more", first.layer.name, rest.len()),
        };
        let demo = if self.work.is_demo { " (demo)" } else { "" };
        format!("{mark}{subject}{demo} – eyepoint")
    }

    pub fn frame(&self) -> Frame {
        // Asked for many times in a frame, and mostly it does not matter which layers are shown.
        let mut frames = self.scene.layers().map(|layer| layer.frame);
        let common = frames
            .next()
            .filter(|&first| frames.all(|other| other == first));
        common.unwrap_or_else(|| self.scene.layer_set().frame())
    }

    pub fn is_rover_site(&self) -> bool {
        !self.scene.entries.is_empty() && is_rover_site(&self.frame())
    }

    /// Where the camera is, or is on its way to.
    pub fn resting_camera(&self) -> Camera {
        self.travel
            .glide
            .as_ref()
            .map_or(self.view.camera, |glide| glide.to)
    }

    /// The user's, and then those that the data brings.
    pub fn views(&self) -> Vec<Bookmark> {
        [self.scene.bookmarks.clone(), self.scene.viewpoints()].concat()
    }

    /// What Properties shows: the last topic if it has a subject, and else the look.
    pub fn topic(&self) -> Topic {
        let has_subject = match self.preferences.topic {
            Topic::Selection => self.tool.selected.is_some() || self.probe.picked.is_some(),
            Topic::Layer => self.chosen_layer().is_some(),
            Topic::Design => self.is_tunnel() || self.scene.settings.profile.is_some(),
            Topic::Clips | Topic::Look => true,
        };
        if has_subject {
            self.preferences.topic
        } else {
            Topic::Look
        }
    }

    pub fn chosen_layer(&self) -> Option<&Arc<Layer>> {
        let id = self
            .switches
            .chosen_layer
            .filter(|_| self.preferences.topic == Topic::Layer)?;
        self.scene.layers().find(|layer| layer.id == id)
    }

    /// The scene with the camera as it is now, and without what belongs to this machine or window.
    pub fn document(&self) -> Document {
        let settings = self
            .scene
            .settings
            .with_camera(self.resting_camera())
            .without_budgets();
        Document {
            settings,
            ..self.scene.document()
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let all = Diagnostics::default();
        all.include(&self.diagnostics);
        self.scene.report_to(&all);
        all.list()
    }

    pub fn camera_controller(&self) -> CameraController {
        CameraController::new(&self.view, self.frame())
    }

    /// The drawn terrain under a pixel. It is for steering only: it is coarse, but never waits.
    pub fn drawn_point(&self, pixel: DVec2) -> Option<DVec3> {
        self.drawn_hit(&self.view.ray(pixel))
    }

    pub fn drawn_hit(&self, ray: &Ray) -> Option<DVec3> {
        let tiles: Vec<LoadedTile> = self.last_frame.list.tiles().cloned().collect();
        cast_drawn(&self.scene.layer_set(), &tiles, ray)
    }

    /// Where there is no terrain, the point that is as deep as the target.
    pub fn grab(&self, pixel: DVec2) -> DVec3 {
        let target_depth = self.view.in_view_space(self.view.camera.target).z;
        self.drawn_point(pixel)
            .unwrap_or_else(|| self.view.unproject(pixel, target_depth))
    }

    /// The shown layers that have a camera model.
    pub fn stereo_layers(&self) -> Vec<Arc<Layer>> {
        if self.scene.layers().all(|layer| layer.info.camera.is_none()) {
            return Vec::new();
        }
        let mut layers = self.scene.visible_layers();
        layers.retain(|layer| layer.info.camera.is_some());
        layers
    }

    /// The one of those whose image and view are offered.
    pub fn camera_layer(&self) -> Option<Arc<Layer>> {
        let layers = self.stereo_layers();
        let chosen = layers
            .iter()
            .find(|layer| Some(layer.id) == self.switches.camera_layer);
        chosen.or(layers.first()).cloned()
    }

    pub fn selected_measurement(&self) -> Option<&Measurement> {
        self.scene.measurements.get(self.tool.selected?)
    }

    pub fn selected_result(&self) -> Option<&Arc<MeasureResult>> {
        self.results.of(self.selected_measurement()?)
    }

    /// What can be compared: each epoch by its day, if there are several, and then each layer.
    pub fn surfaces(&self) -> Vec<String> {
        let days = Some(self.scene.epoch_days())
            .filter(|days| days.len() > 1)
            .unwrap_or_default();
        days.iter()
            .map(ToString::to_string)
            .chain(self.scene.layers().map(|layer| layer.name.clone()))
            .collect()
    }
}
