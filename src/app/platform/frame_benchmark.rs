//! The window's main thread with no window, for a benchmark.

use std::path::Path;
use std::time::{Duration, Instant};

use glam::DVec3;

use super::autosave::Autosave;
use crate::app::state::AppState;
use crate::base::error::Result;
use crate::geometry::Camera;
use crate::render::{Gpu, GpuChoice, GpuStreamer, Renderer};
use crate::scene::Settings;

/// Flies through these eyes and targets, a frame for each at 60 a second, while the workers load. Returns what each
/// frame took: input, panels, their tessellation, selection and requests, but no drawing.
pub fn frame_times(path: &Path, stops: &[[DVec3; 2]]) -> Result<Vec<Duration>> {
    crate::base::memory::keep_freed_blocks();
    let context = egui::Context::default();
    let mut state = AppState::new(&context, Settings::default(), Autosave::default());
    let renderer = Renderer::new(
        Gpu::headless(&GpuChoice::default())?,
        state.scene.settings.gpu_memory_bytes(),
    );
    let (mut streamer, mut times) = (GpuStreamer::new(&renderer, || ()), Vec::new());
    state.open(vec![path.to_owned()]);
    while let Some(&[eye, target]) = stops.get(times.len()) {
        let (start, is_open) = (Instant::now(), state.opening.current().is_none());
        if is_open {
            state.steer(Camera {
                eye,
                target,
                up: state.scene.layer_set().frame().up(eye),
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
            |ui| state.ui(ui),
        );
        output.textures_delta.clear();
        std::hint::black_box(context.tessellate(output.shapes, 1.0));
        let (layer_set, render_settings) =
            (state.painted(), state.scene.settings.render_settings());
        state.drawn.list = streamer.update(&layer_set, &state.view, &render_settings);
        (state.drawn.legend, state.drawn.pending) = (
            state.drawn.list.legend(&layer_set, &render_settings),
            streamer.status().pending,
        );
        times.extend(is_open.then(|| start.elapsed()));
        renderer.gpu().queue.submit([]);
        std::thread::sleep(Duration::from_micros(16_667).saturating_sub(start.elapsed()));
    }
    Ok(times)
}
