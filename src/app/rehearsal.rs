//! The window's main thread with no window, for a benchmark.

use std::path::Path;
use std::time::{Duration, Instant};

use glam::DVec3;

use super::keeping::Keeper;
use super::viewer::Viewer;
use crate::error::Result;
use crate::geometry::Camera;
use crate::render::{Gpu, GpuChoice, Renderer, Streamer};
use crate::scene::Settings;

/// Flies through these eyes and targets, a frame for each at 60 a second, while the workers load. Returns what each
/// frame took: input, panels, their tessellation, selection and requests, but no drawing.
pub fn frame_times(path: &Path, stops: &[[DVec3; 2]]) -> Result<Vec<Duration>> {
    crate::memory::keep_freed_blocks();
    let context = egui::Context::default();
    let mut viewer = Viewer::new(&context, Settings::default(), Keeper::default());
    let renderer = Renderer::new(
        Gpu::headless(&GpuChoice::default())?,
        viewer.scene.settings.gpu_memory_bytes(),
    );
    let (mut streamer, mut times) = (Streamer::new(&renderer, || ()), Vec::new());
    viewer.open(vec![path.to_owned()]);
    while let Some(&[eye, target]) = stops.get(times.len()) {
        let (start, is_open) = (Instant::now(), viewer.opening.current().is_none());
        if is_open {
            viewer.steer(Camera {
                eye,
                target,
                up: viewer.scene.shown().frame().up(eye),
                ..Camera::default()
            });
        }
        let screen_rect = Some(egui::Rect::from_min_size(
            egui::Pos2::ZERO,
            egui::vec2(1280.0, 720.0),
        ));
        let mut output = context.run_ui(
            egui::RawInput {
                screen_rect,
                ..Default::default()
            },
            |ui| viewer.ui(ui),
        );
        output.textures_delta.clear();
        std::hint::black_box(context.tessellate(output.shapes, 1.0));
        let (shown, look) = (viewer.painted(), viewer.scene.settings.look());
        viewer.drawn.list = streamer.update(&shown, &viewer.view, &look).clone();
        (viewer.drawn.legend, viewer.drawn.pending) =
            (viewer.drawn.list.legend(&shown, &look), streamer.pending());
        times.extend(is_open.then(|| start.elapsed()));
        renderer.gpu().queue.submit([]);
        std::thread::sleep(Duration::from_micros(16_667).saturating_sub(start.elapsed()));
    }
    Ok(times)
}
