//! All that the window knows, as plain data, and what can be read off it.

mod action;
mod camera_controller;
mod clips;
mod drive;
mod indexing;
mod measure_tool;
mod navigation;
mod notices;
mod opening;
mod preferences;
mod probe;
mod task;
mod undo;
mod work;

use std::path::PathBuf;
use std::time::Duration;

use glam::{DVec2, DVec3};

use crate::base::diagnostics::Diagnostics;
use crate::base::units::vector;
use crate::formats::design::DesignPart;
use crate::geometry::{Camera, Frame, View};
use crate::model::Layer;
use crate::ops::MeasurementFile;
use crate::overlay::{Annotation, Overlay};
use crate::query::cast_drawn;
use crate::render::{DrawList, Legend};
use crate::report::{Row, measurement_rows};
use crate::scene::{Document, Measurement, Scene, Settings};
use crate::store::short_name;
use crate::stream::{LayerSet, LoadedTile, Lod};

pub use action::Action;
pub use camera_controller::CameraController;
pub use drive::Drive;
pub use indexing::{FirstView, Indexing, IndexingTask};
pub use measure_tool::{MeasureResults, MeasureTool};
pub use navigation::clear_of;
pub use notices::Notices;
pub use opening::{OpenRequest, Opened, Opening};
pub use preferences::{Preferences, Tab, Theme};
pub use probe::{Click, Picked, Probe, projectors};
pub use task::{Task, Waker};
pub use undo::{Snapshot, UndoStack};
pub use work::{PendingClose, Work};

pub struct AppState {
    pub scene: Scene,
    /// The camera, on the canvas's pixels.
    pub view: View,
    pub drive: Option<Drive>,
    /// When the speed of flight was last fitted to the ground, on the interface's clock.
    pub flight_paced_at: f64,
    pub tool: MeasureTool,
    pub results: MeasureResults,
    pub probe: Probe,
    /// For each clipping plane, where its handle is.
    pub clip_anchors: Vec<DVec3>,
    pub undo: UndoStack,
    pub opening: Opening,
    pub indexing: Indexing,
    pub work: Work,
    /// Files being written. Each ends with a message.
    pub export_tasks: Vec<Task<String>>,
    pub screenshot_wanted: Option<PathBuf>,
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
    pub help: bool,
    pub design_hidden: bool,
    pub frusta: bool,
    pub camera_image_hidden: bool,
    /// The id of the stereo product that was last chosen or clicked on.
    pub camera_layer: Option<u64>,
}

/// What the display last drew.
#[derive(Default)]
pub struct LastFrame {
    pub list: DrawList,
    pub legend: Option<Legend>,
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
#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    CopyText(String),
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
    Screenshot,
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
            drive: None,
            flight_paced_at: 0.0,
            tool: MeasureTool::default(),
            results: MeasureResults::default(),
            probe: Probe::default(),
            clip_anchors: Vec::new(),
            undo: UndoStack::default(),
            opening: Opening::default(),
            indexing: Indexing::default(),
            work,
            export_tasks: Vec::new(),
            screenshot_wanted: None,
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
        format!("{mark}{subject} – eyepoint")
    }

    pub fn frame(&self) -> Frame {
        self.scene.layer_set().frame()
    }

    /// The terrain for picks and measurements: the finest, whatever level is on screen.
    pub fn measured(&self) -> LayerSet {
        LayerSet {
            lod: Lod::Auto,
            ..self.scene.layer_set()
        }
    }

    /// What is drawn, which has a change painted on it if one is being measured.
    pub fn painted(&self) -> LayerSet {
        self.results.paint(LayerSet {
            point_spacing: self.drawing_settings().point_spacing(),
            ..self.scene.layer_set()
        })
    }

    /// The finest level of what is drawn.
    pub fn pickable(&self) -> LayerSet {
        self.results.paint(self.measured())
    }

    /// The scene's settings in the display's own pixels.
    pub fn drawing_settings(&self) -> Settings {
        let settings = &self.scene.settings;
        // Any size that is given would stop a scan's points from closing their gaps.
        if settings.point_size.is_none()
            && (settings.splats || self.scene.layers().any(|layer| layer.colouring.is_scan))
        {
            return settings.clone();
        }
        settings.at_display_scale(self.display.scale.into())
    }

    /// The scene with the camera as it is now, and without what belongs to this machine or window.
    pub fn document(&self) -> Document {
        let settings = self
            .scene
            .settings
            .with_camera(self.view.camera)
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
        let tiles: Vec<LoadedTile> = self.last_frame.list.tiles().cloned().collect();
        cast_drawn(&self.scene.layer_set(), &tiles, &self.view.ray(pixel))
    }

    /// Where there is no terrain, the point that is as deep as the target.
    pub fn grab(&self, pixel: DVec2) -> DVec3 {
        let target_depth = self.view.in_view_space(self.view.camera.target).z;
        self.drawn_point(pixel)
            .unwrap_or_else(|| self.view.unproject(pixel, target_depth))
    }

    /// The shown layers that have a camera model.
    pub fn stereo_layers(&self) -> Vec<std::sync::Arc<Layer>> {
        let mut layers = self.scene.visible_layers();
        layers.retain(|layer| layer.info.camera.is_some());
        layers
    }

    /// The one of those whose image and view are offered.
    pub fn camera_layer(&self) -> Option<std::sync::Arc<Layer>> {
        let layers = self.stereo_layers();
        let chosen = layers
            .iter()
            .find(|layer| Some(layer.id) == self.switches.camera_layer);
        chosen.or(layers.first()).cloned()
    }

    pub fn selected_measurement(&self) -> Option<&Measurement> {
        self.scene.measurements.get(self.tool.selected?)
    }

    /// Its values and then its points.
    pub fn selected_rows(&self) -> Option<Vec<Row>> {
        let measurement = self.selected_measurement()?;
        let mut rows = self
            .results
            .of(measurement)
            .map(|result| measurement_rows(&result.values))
            .unwrap_or_default();
        for (index, &point) in measurement.request.points.iter().enumerate() {
            rows.push((
                format!("point {}", index + 1),
                format!("{} m", vector(point)),
            ));
        }
        Some(rows)
    }

    pub fn overlay(&self) -> Overlay {
        let layer_set = self.scene.layer_set();
        let annotation = |(index, measurement): (usize, &Measurement)| Annotation {
            measurement: measurement.clone(),
            result: self.results.of(measurement).cloned(),
            selected: self.tool.selected == Some(index),
        };
        let visible = self
            .scene
            .measurements
            .iter()
            .enumerate()
            .filter(|(_, measurement)| !measurement.hidden);
        let camera = self.view.camera;
        Overlay {
            view: self.view,
            frame: layer_set.frame(),
            annotations: visible.map(annotation).collect(),
            design: (!self.switches.design_hidden).then(|| layer_set.design.clone()),
            north_arrow: !layer_set.layers.is_empty(),
            legend: self.last_frame.legend.clone(),
            credits: layer_set.credits(),
            scale_at: if camera.ortho.is_some() {
                Some(camera.target)
            } else {
                self.probe.centre.point
            },
        }
    }
}
