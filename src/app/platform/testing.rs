//! The window with no window system, driven by its labels, keys and pointer.

use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};

use egui::{Event, Key, Modifiers, Pos2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use glam::DVec3;

use super::application::Application;
use super::stored_files::StoredFiles;
use crate::app::commands::{Command, Observation};
use crate::app::state::{AppState, DialogPurpose, LastFrame};
use crate::render::{Gpu, GpuChoice, Renderer};
use crate::samples::{Extent, Sample};
use crate::scene::{Measurement, Settings};
use crate::store::Staged;

pub struct Window(Harness<'static, Option<Application>>);

impl Deref for Window {
    type Target = Harness<'static, Option<Application>>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Window {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// A level square at this height, from 0 to `side`.
pub fn square(folder: &Path, name: &str, side: f64, height: f64) -> PathBuf {
    let text = format!(
        "v 0 0 {height}\nv {side} 0 {height}\nv {side} {side} {height}\nv 0 {side} {height}\nf 1 2 3\nf 1 3 4\n"
    );
    std::fs::write(folder.join(name), text).unwrap();
    folder.join(name)
}

pub fn sample(folder: &Path, sample: Sample) -> Vec<PathBuf> {
    let mut files = Staged::default();
    let extent = Extent {
        depth: Some(1),
        length: Some(48.0),
    };
    let name = if sample == Sample::Tileset {
        "island".to_owned()
    } else {
        sample.to_string()
    };
    let paths = sample
        .write(&folder.join(name), extent, &mut files, &Default::default())
        .unwrap();
    files.commit().unwrap();
    paths
}

pub fn renderer() -> Renderer {
    Renderer::new(Gpu::headless(&GpuChoice::default()).unwrap(), 1 << 30)
}

impl Window {
    pub fn new(folder: &Path) -> Self {
        let folder = folder.join("state");
        let frame =
            move |ui: &mut egui::Ui, application: &mut Option<Application>| match application {
                Some(application) => application.frame(ui),
                None => {
                    *application = Some(Application::new(
                        ui.ctx(),
                        Settings::default(),
                        StoredFiles {
                            folder: Some(folder.clone()),
                        },
                    ))
                }
            };
        Self(
            Harness::builder()
                .with_size([1280.0, 720.0])
                .build_ui_state(frame, None),
        )
    }

    pub fn with(folder: &Path, paths: Vec<PathBuf>) -> Self {
        let mut window = Self::new(folder);
        window.open(paths);
        window
    }

    /// On a level square of 100 m.
    pub fn on_ground(folder: &Path) -> Self {
        Self::with(folder, vec![square(folder, "ground.obj", 100.0, 0.0)])
    }

    pub fn app(&self) -> &AppState {
        &self.state().as_ref().unwrap().state
    }

    pub fn measurements(&self) -> &[Measurement] {
        &self.app().scene.measurements
    }

    pub fn execute(&mut self, command: impl Into<Command>) {
        self.state_mut().as_mut().unwrap().execute(command);
        self.settle();
    }

    pub fn open(&mut self, paths: Vec<PathBuf>) {
        self.execute(Command::Open(paths));
    }

    #[track_caller]
    pub fn wait_until(&mut self, what: &str, is_reached: impl Fn(&Self) -> bool) {
        let start = std::time::Instant::now();
        while start.elapsed().as_secs() < 90 {
            self.run_steps(2);
            if is_reached(self) {
                return self.run_steps(2);
            }
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        panic!("still waiting for {what}: {:?}", self.app().notices.errors);
    }

    /// Until nothing is being opened, picked, moved, measured or written. A row's label changes when its
    /// value comes.
    pub fn settle(&mut self) {
        self.wait_until("rest", |window| {
            let state = window.app();
            state.opening.running.is_none()
                && state.probe.clicks.is_empty()
                && state.travel.glide.is_none()
                && state.travel.destination.is_none()
                && state.export_tasks.is_empty()
                && window
                    .measurements()
                    .iter()
                    .all(|measurement| window.has_outcome(measurement))
        });
    }

    fn has_outcome(&self, measurement: &Measurement) -> bool {
        let request = &measurement.request;
        let lacks_points = request.points.len() < request.point_counts()[0];
        let task = self.app().results.task(measurement);
        task.map_or(lacks_points, |task| task.is_done())
    }

    pub fn says(&self, text: &str) -> bool {
        self.query_all_by_label_contains(text).next().is_some()
    }

    #[track_caller]
    pub fn wait_for(&mut self, text: &str) {
        self.wait_until(text, |window| window.says(text));
    }

    #[track_caller]
    pub fn rect_of(&self, text: &str) -> egui::Rect {
        let exact = self.query_all_by_label(text).last();
        exact
            .or_else(|| self.query_all_by_label_contains(text).next())
            .expect(text)
            .rect()
    }

    #[track_caller]
    pub fn press(&mut self, label: &str) {
        self.wait_for(label);
        self.click(self.rect_of(label).center(), 1);
    }

    /// All the clicks come within one frame.
    pub fn click(&mut self, place: Pos2, count: usize) {
        self.hover_at(place);
        self.run_steps(4);
        for pressed in [true, false].repeat(count) {
            let event = Event::PointerButton {
                pos: place,
                button: egui::PointerButton::Primary,
                pressed,
                modifiers: Modifiers::NONE,
            };
            self.input_mut().events.push(event);
        }
        self.settle();
    }

    pub fn drag(&mut self, from: Pos2, by: egui::Vec2) {
        self.hover_at(from);
        self.run_steps(2);
        self.drag_at(from);
        for step in 1..=4 {
            self.run_steps(2);
            self.hover_at(from + by * step as f32 / 4.0);
        }
        self.drop_at(from + by);
        self.settle();
    }

    pub fn place_of(&self, point: DVec3) -> Pos2 {
        let pixel = self.app().view.project(point).unwrap().as_vec2();
        self.rect_of("Terrain").min + egui::vec2(pixel.x, pixel.y)
    }

    pub fn click_ground(&mut self, places: &[[f64; 2]]) {
        for &[x, y] in places {
            self.click(self.place_of(DVec3::new(x, y, 0.0)), 1);
        }
    }

    pub fn keys(&mut self, keys: &[Key]) {
        for &key in keys {
            self.key_with(Modifiers::NONE, key);
        }
    }

    pub fn key_with(&mut self, modifiers: Modifiers, key: Key) {
        self.key_press_modifiers(modifiers, key);
        self.settle();
    }

    pub fn enter(&mut self, text: &str) {
        self.event(Event::Text(text.to_owned()));
        self.keys(&[Key::Enter]);
    }

    /// With that tool's key, and exact points.
    pub fn measure(&mut self, tool: Key, points: &[[f64; 3]]) {
        self.keys(&[tool]);
        for &point in points {
            self.execute(Command::PlacePoint(point.into()));
        }
        self.keys(&[Key::Enter, Key::V]);
    }

    pub fn choose_path(&mut self, purpose: DialogPurpose, path: &Path) {
        self.state_mut()
            .as_mut()
            .unwrap()
            .execute(Command::AskForPath(purpose));
        self.execute(Command::PathsChosen {
            paths: vec![path.to_owned()],
            folder: path.parent().unwrap().to_owned(),
        });
    }

    /// Does the display's part once: the tiles of the view, and the picture that is wanted.
    pub fn draw(&mut self, renderer: &mut Renderer) {
        let state = self.app();
        let drawn = state
            .pictures
            .job
            .as_ref()
            .map(|job| super::display::draw_picture(renderer, job));
        let list = renderer
            .prepare(
                &state.painted(),
                &state.view,
                &state.render_settings(&state.view.camera),
            )
            .unwrap();
        if let Some(drawn) = drawn {
            self.execute(Command::PictureDrawn(drawn.into()));
        }
        self.execute(Observation::Drawn(
            LastFrame {
                list,
                ..LastFrame::default()
            }
            .into(),
        ));
    }
}
