//! A fixed flight over each sample, timed, so that figures from any machine can be compared.

use serde::Serialize;

use super::frame_times::{FrameTimes, time_views, turned_camera};
use super::render::{PictureFlags, RenderResult, render};
use crate::base::diagnostics::Feedback;
use crate::base::error::Result;
use crate::geometry::{Camera, View};
use crate::query::Axis;
use crate::render::{FrameCounts, Gpu, GpuChoice, Renderer};
use crate::samples::Sample;
use crate::scene::{Scene, Settings};

/// Out of doors, a flight goes once round and ends at this share of its first distance.
const LAST_DISTANCE_SHARE: f64 = 0.25;
/// In a tunnel it goes along the axis, and looks this far ahead.
const LOOK_AHEAD_METRES: f64 = 10.0;

pub struct FlightRequest {
    pub samples: Vec<Sample>,
    pub frames: u32,
    pub settings: Settings,
    pub gpu: GpuChoice,
}

#[derive(Serialize)]
pub struct FlightReport {
    pub version: &'static str,
    pub adapter: String,
    pub driver: String,
    pub rasteriser: &'static str,
    pub cores: usize,
    pub frames: u32,
    pub flights: Vec<Flight>,
}

#[derive(Serialize)]
pub struct Flight {
    pub sample: String,
    pub size: [u32; 2],
    /// The first time, each frame waits for its tiles.
    pub loading_ms: FrameTimes,
    /// The second time, they are there.
    pub frame_ms: FrameTimes,
    /// The greatest in any frame.
    pub counts: FrameCounts,
}

pub fn time_flights(request: &FlightRequest, feedback: &Feedback) -> Result<FlightReport> {
    let gpu = Gpu::headless(&request.gpu)?;
    let flights = request
        .samples
        .iter()
        .map(|&sample| time_flight(&gpu, sample, request, feedback));
    Ok(FlightReport {
        version: env!("CARGO_PKG_VERSION"),
        adapter: gpu.name(),
        driver: gpu.driver(),
        rasteriser: gpu.rasteriser_name(),
        cores: std::thread::available_parallelism().map_or(1, usize::from),
        frames: request.frames,
        flights: flights.collect::<Result<_>>()?,
    })
}

fn time_flight(
    gpu: &Gpu,
    sample: Sample,
    request: &FlightRequest,
    feedback: &Feedback,
) -> Result<Flight> {
    let paths = sample.write_for_demo(&feedback.progress)?;
    let settings = Settings {
        hide: sample.hidden_layers(),
        imagery: sample.imagery(&sample.demo_folder()),
        ..request.settings.clone()
    };
    let scene = Scene::open(&paths, settings)?;
    scene.report_to(&feedback.diagnostics);
    let mut renderer = Renderer::new(gpu.clone(), scene.settings.gpu_memory_bytes());
    let first = render(&mut renderer, &scene, &PictureFlags::default(), feedback)?;
    let views = views_of(sample, &first, request.frames)?;
    let (loading_ms, counts) = time_views(&mut renderer, &first, &views, &feedback.progress)?;
    let (frame_ms, _) = time_views(&mut renderer, &first, &views, &feedback.progress)?;
    Ok(Flight {
        sample: sample.to_string(),
        size: first.view.size,
        loading_ms,
        frame_ms,
        counts,
    })
}

fn views_of(sample: Sample, first: &RenderResult, frames: u32) -> Result<Vec<View>> {
    let is_tunnel = matches!(sample, Sample::Tunnel | Sample::Scan);
    let axis = is_tunnel
        .then(|| Axis::of(&first.layer_set, &Default::default()))
        .transpose()?;
    let camera = |share: f64| match &axis {
        Some(axis) => {
            let station = share * (axis.length() - LOOK_AHEAD_METRES);
            let eye = axis.point(station);
            let up = first.layer_set.frame().up(eye);
            Camera {
                eye,
                target: axis.point(station + LOOK_AHEAD_METRES),
                up,
                ..Camera::default()
            }
        }
        None => {
            let turned = turned_camera(first, share);
            Camera {
                eye: turned
                    .target
                    .lerp(turned.eye, LAST_DISTANCE_SHARE.powf(share)),
                ..turned
            }
        }
    };
    let shares = (1..=frames).map(|frame| f64::from(frame) / f64::from(frames));
    Ok(shares
        .map(|share| first.view.through(camera(share)))
        .collect())
}
