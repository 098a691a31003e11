//! Timing frames. A frame's time runs from choosing its tiles, with whatever loading that takes, until
//! it has been drawn.

use std::time::Instant;

use glam::DQuat;
use serde::Serialize;

use super::render::RenderResult;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Camera, View};
use crate::render::{FrameCounts, FrameInput, Renderer, Target};

/// In milliseconds.
#[derive(Clone, Copy, Serialize)]
pub struct FrameTimes {
    pub median: f64,
    pub p95: f64,
    pub max: f64,
}

/// With the greatest of each count in any of the frames. There must be a view.
pub fn time_views(
    renderer: &mut Renderer,
    first: &RenderResult,
    views: &[View],
    progress: &Progress,
) -> Result<(FrameTimes, FrameCounts)> {
    let RenderResult {
        layer_set,
        render_settings,
        ..
    } = first;
    let target = Target::new(renderer.gpu(), first.view.size);
    renderer.gpu().take_fault()?;
    let mut times: Vec<f64> = Vec::new();
    let mut most = FrameCounts::default();
    progress.expect(views.len());
    for view in views {
        let start = Instant::now();
        let list = renderer.prepare(layer_set, view, render_settings)?;
        renderer.draw(
            FrameInput {
                list: &list,
                layer_set,
                view,
                render_settings,
            },
            &target,
        );
        renderer.gpu().finish()?;
        times.push(start.elapsed().as_secs_f64() * 1e3);
        most = most.max(renderer.take_counts());
        progress.step()?;
    }
    times.sort_by(f64::total_cmp);
    let percentile = |share: f64| times[((times.len() - 1) as f64 * share).round() as usize];
    Ok((
        FrameTimes {
            median: percentile(0.5),
            p95: percentile(0.95),
            max: percentile(1.0),
        },
        most,
    ))
}

/// The picture's camera, this share of a turn round its target.
pub fn turned_camera(first: &RenderResult, share: f64) -> Camera {
    let camera = first.view.camera;
    let turn = DQuat::from_axis_angle(
        first.layer_set.frame().up(camera.target),
        std::f64::consts::TAU * share,
    );
    Camera {
        eye: camera.target + turn * (camera.eye - camera.target),
        up: turn * camera.up,
        ..camera
    }
}

pub fn time_orbit(
    renderer: &mut Renderer,
    first: &RenderResult,
    frames: u32,
) -> Result<FrameTimes> {
    let view = |frame: u32| {
        first
            .view
            .through(turned_camera(first, f64::from(frame) / f64::from(frames)))
    };
    let views: Vec<View> = (1..=frames).map(view).collect();
    Ok(time_views(renderer, first, &views, &Progress::default())?.0)
}
