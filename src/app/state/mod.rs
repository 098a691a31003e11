//! The window's state, and one pass of its interface.

mod camera_controller;
mod drive;
mod measure_tool;
mod navigation;
mod preferences;
mod probe;
mod task;

use std::path::PathBuf;
use std::time::Duration;

use self::drive::Drive;
use self::measure_tool::Workbench;
use self::preferences::Preferences;
use self::probe::Probe;
use super::commands::Opening;
use super::platform::Autosave;
use super::ui::canvas::{self, Gestures};
use super::ui::{self, Guides, Notices, Panels};
use crate::geometry::{Camera, View};
use crate::model::{Image, encode_picture};
use crate::overlay::Overlay;
use crate::render::{DrawList, Legend};
use crate::scene::{Scene, Settings, upright};
use crate::store::Staged;
use crate::stream::{LayerSet, Lod};

pub use camera_controller::CameraController;
pub use navigation::clear_of;
pub use preferences::Theme;
pub use probe::load_texture;
pub use task::Task;

/// What the display last drew.
#[derive(Default)]
pub struct LastFrame {
    pub texture: Option<egui::TextureId>,
    pub list: DrawList,
    pub legend: Option<Legend>,
    /// Loads and uploads that the view waits for.
    pub pending: usize,
    pub short_of_memory: bool,
    pub frame_time: Duration,
    pub gpu_bytes: usize,
    pub adapter: String,
}

pub struct AppState {
    pub context: egui::Context,
    pub scene: Scene,
    /// The camera, on the canvas's pixels.
    pub view: View,
    pub drawn: LastFrame,
    pub opening: Opening,
    pub gestures: Gestures,
    pub drive: Option<Drive>,
    pub guides: Guides,
    pub autosave: Autosave,
    pub probe: Probe,
    pub workbench: Workbench,
    pub panels: Panels,
    pub notices: Notices,
    pub preferences: Preferences,
    /// winit tells of no dropped files on Wayland.
    pub takes_drops: bool,
    pub restart_wanted: bool,
    pub screenshot_wanted: Option<PathBuf>,
    /// Files being written. Each ends with a message.
    pub export_tasks: Vec<Task<String>>,
}

impl AppState {
    pub fn new(context: &egui::Context, settings: Settings, autosave: Autosave) -> Self {
        ui::set_style(context);
        let preferences = Preferences::read(autosave.folder());
        preferences.apply(context);
        let (memory, gpu_memory) = (
            settings.memory.or(preferences.memory),
            settings.gpu_memory.or(preferences.gpu_memory),
        );
        let settings = Settings {
            memory,
            gpu_memory,
            ..settings
        };
        Self {
            context: context.clone(),
            view: View::new(Camera::default(), settings.picture_size()),
            scene: Scene::new(settings),
            drawn: LastFrame::default(),
            opening: Opening::default(),
            gestures: Gestures::default(),
            drive: None,
            guides: Guides::default(),
            autosave,
            probe: Probe::default(),
            workbench: Workbench::default(),
            panels: Panels::default(),
            notices: Notices::default(),
            preferences,
            takes_drops: true,
            restart_wanted: false,
            screenshot_wanted: None,
            export_tasks: Vec::new(),
        }
    }

    pub fn ui(&mut self, ui: &mut egui::Ui) {
        let dropped: Vec<PathBuf> = ui.input(|input| {
            input
                .raw
                .dropped_files
                .iter()
                .map(|file| file.path().to_owned())
                .collect()
        });
        if !dropped.is_empty() {
            self.open(dropped);
        }
        self.perform_shortcuts();
        self.take_picks();
        for task in self.export_tasks.extract_if(.., |task| task.is_done()) {
            match task.result() {
                Some(Ok(message)) => self.notices.tell(message),
                Some(Err(cause)) => self.notices.error(cause),
                None => {}
            }
        }
        ui::around_canvas(ui, self);
        let rect = egui::CentralPanel::no_frame()
            .show(ui, |ui| canvas::show(ui, self))
            .inner;
        ui::over_canvas(rect, self);
        // Only now is the size of the canvas known, which framing needs.
        self.go_on_opening();
        self.workbench
            .refresh(&self.context, &self.measured(), &self.scene);
        self.keep_recovery_copy();
    }

    pub fn title(&self) -> String {
        let mark = if self.autosave.is_unsaved(&self.scene) {
            "* "
        } else {
            ""
        };
        mark.to_owned()
            + &match self.scene.entries.as_slice() {
                _ if let Some(file) = &self.scene.file => {
                    format!("{} – eyepoint", crate::store::short_name(file))
                }
                [] => "eyepoint".to_owned(),
                [only] => format!("{} – eyepoint", only.layer.name),
                [first, rest @ ..] => {
                    format!("{} and {} more – eyepoint", first.layer.name, rest.len())
                }
            }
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
        self.workbench.paint(LayerSet {
            point_spacing: self.drawing_settings().point_spacing(),
            ..self.scene.layer_set()
        })
    }

    /// The scene's settings in the display's own pixels.
    pub fn drawing_settings(&self) -> Settings {
        self.scene
            .settings
            .at_display_scale(self.context.native_pixels_per_point().unwrap_or(1.0).into())
    }

    /// For files that the user asks for. It refuses to replace the scene's data or its file.
    pub fn outputs(&self) -> Staged {
        let mut outputs = Staged::default();
        self.scene.protect_from(&mut outputs);
        outputs
    }

    /// The finest level of what is drawn.
    pub fn pickable(&self) -> LayerSet {
        self.workbench.paint(self.measured())
    }

    /// The picture turns and tilts as before, and only the heights in it change.
    pub fn follow_exaggeration(&mut self) {
        let (old, target) = (self.view.exaggeration, self.view.camera.target);
        let new = self
            .scene
            .layer_set()
            .frame()
            .exaggeration(target, self.scene.settings.exaggeration.unwrap_or(1.0));
        if new.factor != old.factor {
            self.set_camera(
                new.inverse().camera(
                    crate::geometry::VerticalExaggeration {
                        pivot: target,
                        ..old
                    }
                    .camera(self.view.camera),
                ),
            );
        }
    }

    pub fn set_camera(&mut self, camera: Camera) {
        if camera.eye.is_finite() && camera.up.is_finite() && camera.distance().is_normal() {
            let frame = self.scene.layer_set().frame();
            // A bookmark need not say which way is up.
            let camera = if camera.up == glam::DVec3::ZERO {
                upright(camera, &frame)
            } else {
                camera
            };
            self.view = self.scene.settings.view(&frame, camera, self.view.size);
            self.context.request_repaint();
        }
    }

    pub fn overlay(&self) -> Overlay {
        let layer_set = self.scene.layer_set();
        Overlay {
            view: self.view,
            frame: layer_set.frame(),
            annotations: self.workbench.annotations(&self.scene.measurements),
            north_arrow: !layer_set.layers.is_empty(),
            legend: self.drawn.legend.clone(),
            credits: layer_set.credits(),
            scale_at: self
                .view
                .camera
                .ortho
                .map(|_| self.view.camera.target)
                .or(self.probe.centre.point),
        }
    }

    /// `picture` is the terrain alone; the overlay is added here.
    pub fn save_screenshot(&mut self, path: PathBuf, picture: Image) {
        let (overlay, scale) = (self.overlay(), self.context.pixels_per_point());
        let outputs = self.outputs();
        self.export_tasks.push(Task::spawn(&self.context, move |_| {
            outputs.commit_one(&path, &encode_picture(&overlay.draw_onto(&picture, scale))?)?;
            Ok(format!("Saved {}", path.display()))
        }));
    }
}
