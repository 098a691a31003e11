//! The window's main thread with no window, for a benchmark.

use std::path::Path;
use std::time::{Duration, Instant};

use glam::DVec3;

use super::application::Application;
use super::stored_files::StoredFiles;
use crate::app::commands::{CameraMove, Command, Observation};
use crate::app::state::LastFrame;
use crate::base::error::Result;
use crate::geometry::Camera;
use crate::render::{Gpu, GpuChoice, GpuStreamer, Renderer};
use crate::scene::Settings;

const FRAME: Duration = Duration::from_micros(16_667);
const WINDOW: egui::Vec2 = egui::vec2(1280.0, 720.0);

/// Flies through these eyes and targets, a frame for each at 60 a second, while the workers load.
/// Returns what each frame took: input, panels, their tessellation, selection and requests, but no
/// drawing.
pub fn frame_times(path: &Path, stops: &[[DVec3; 2]]) -> Result<Vec<Duration>> {
    crate::base::memory::keep_freed_blocks();
    let context = egui::Context::default();
    let mut application =
        Application::new(&context, Settings::default(), StoredFiles { folder: None });
    let renderer = Renderer::new(
        Gpu::headless(&GpuChoice::default())?,
        application.state.scene.settings.gpu_memory_bytes(),
    );
    let mut streamer = GpuStreamer::new(&renderer, || ());
    let mut times: Vec<Duration> = Vec::new();
    application.execute(Command::Open(vec![path.to_owned()]));
    while let Some(&[eye, target]) = stops.get(times.len()) {
        let start = Instant::now();
        let is_open = application.state.opening.current().is_none();
        if is_open {
            let up = application.state.frame().up(eye);
            application.execute(CameraMove::Jump(Camera {
                eye,
                target,
                up,
                ..Camera::default()
            }));
        }
        let input = egui::RawInput {
            screen_rect: Some(egui::Rect::from_min_size(egui::Pos2::ZERO, WINDOW)),
            ..Default::default()
        };
        let mut output = context.run_ui(input, |ui| application.frame(ui));
        output.textures_delta.clear();
        std::hint::black_box(context.tessellate(output.shapes, 1.0));

        let layer_set = application.state.painted();
        let render_settings = application
            .state
            .render_settings(&application.state.view.camera);
        let list = streamer.update(&layer_set, &application.state.view, &render_settings);
        let drawn = LastFrame {
            legend: list.legend(&layer_set, &render_settings),
            pending: streamer.status().pending,
            list,
            ..LastFrame::default()
        };
        application.execute(Observation::Drawn(drawn.into()));
        if is_open {
            times.push(start.elapsed());
        }
        renderer.gpu().queue.submit([]);
        std::thread::sleep(FRAME.saturating_sub(start.elapsed()));
    }
    Ok(times)
}
