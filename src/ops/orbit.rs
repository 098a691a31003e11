//! Timing frames on a circle round the camera's target.

use std::time::Instant;

use glam::DQuat;
use serde::Serialize;

use super::render::RenderResult;
use crate::base::error::Result;
use crate::geometry::Camera;
use crate::render::{FrameInput, Renderer, Target};

/// In milliseconds.
#[derive(Clone, Copy, Serialize)]
pub struct FrameTimes {
    pub median: f64,
    pub p95: f64,
    pub max: f64,
}

/// A frame's time runs from choosing its tiles, with whatever loading that takes, until the GPU has
/// finished it.
pub fn time_orbit(
    renderer: &mut Renderer,
    first: &RenderResult,
    frames: u32,
) -> Result<FrameTimes> {
    let RenderResult {
        layer_set,
        render_settings,
        ..
    } = first;
    let camera = first.view.camera;
    let up = layer_set.frame().up(camera.target);
    let target = Target::new(renderer.gpu(), first.view.size);
    renderer.gpu().take_fault()?;
    let mut times: Vec<f64> = Vec::new();
    for frame in 1..=frames {
        let turn = DQuat::from_axis_angle(
            up,
            std::f64::consts::TAU * f64::from(frame) / f64::from(frames),
        );
        let view = first.view.through(Camera {
            eye: camera.target + turn * (camera.eye - camera.target),
            up: turn * camera.up,
            ..camera
        });
        let start = Instant::now();
        let list = renderer.prepare(layer_set, &view, render_settings)?;
        renderer.draw(
            FrameInput {
                list: &list,
                layer_set,
                view: &view,
                render_settings,
            },
            &target,
        );
        renderer.gpu().finish()?;
        times.push(start.elapsed().as_secs_f64() * 1e3);
    }
    times.sort_by(f64::total_cmp);
    let percentile = |share: f64| times[((times.len() - 1) as f64 * share).round() as usize];
    Ok(FrameTimes {
        median: percentile(0.5),
        p95: percentile(0.95),
        max: percentile(1.0),
    })
}
