//! Heights along a line.

use glam::DVec3;
use serde::Serialize;

use super::distance::{path_length, run_and_rise};
use super::result::{MeasureResult, MeasureValues};
use crate::base::error::{Result, fail};
use crate::base::limits::PROFILE_SAMPLES;
use crate::base::progress::Progress;
use crate::query::drape::{Drape, DrapedLeg};
use crate::stream::LayerSet;

const USUAL_SAMPLES: usize = 200;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct ProfileSample {
    /// From the first point: on the level, or along the straight legs for a line draped from the
    /// eye.
    pub station: f64,
    /// This and the next are `None` in a hole.
    pub height: Option<f64>,
    pub position: Option<DVec3>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Profile {
    pub length: f64,
    pub min_height: Option<f64>,
    pub max_height: Option<f64>,
    /// Evenly spaced.
    pub samples: Vec<ProfileSample>,
    /// The share of the line that has terrain.
    pub covered: f64,
    /// Every bend of the line, in one run between each two holes.
    #[serde(skip)]
    pub runs: Vec<Vec<ProfileSample>>,
}

struct Leg {
    start: f64,
    length: f64,
    laid: DrapedLeg,
}

pub fn profile(
    layer_set: &LayerSet,
    points: &[DVec3],
    drape: Drape,
    count: Option<usize>,
    progress: &Progress,
) -> Result<MeasureResult> {
    let frame = layer_set.frame();
    let count = count.unwrap_or(USUAL_SAMPLES);
    if !(2..=PROFILE_SAMPLES).contains(&count) {
        fail!(
            InvalidRequest,
            "a profile has 2 to {PROFILE_SAMPLES} samples, not {count}"
        );
    }
    let mut legs = Vec::new();
    let mut total = 0.0;
    for ends in points.windows(2) {
        if let Some(laid) = DrapedLeg::new(layer_set, drape, ends[0], ends[1], progress)? {
            let length = if drape == Drape::Up {
                run_and_rise(&frame, ends[0], ends[1]).0
            } else {
                path_length(ends)
            };
            legs.push(Leg {
                start: total,
                length,
                laid,
            });
            total += length;
        }
    }
    if legs.is_empty() {
        fail!(
            InvalidRequest,
            "the points lie one above the other, so there is no line to follow"
        );
    }
    let sample = |station: f64, position: Option<DVec3>| ProfileSample {
        station,
        height: position.map(|point| frame.height(point)),
        position,
    };
    let evenly = (0..count)
        .map(|index| total * index as f64 / (count - 1) as f64)
        .map(|station| {
            let leg = &legs[legs.partition_point(|leg| leg.start <= station) - 1];
            sample(
                station,
                leg.laid.at(((station - leg.start) / leg.length).min(1.0)),
            )
        });
    let mut lines: Vec<Vec<DVec3>> = Default::default();
    let mut runs: Vec<Vec<ProfileSample>> = Default::default();
    for leg in &legs {
        for run in leg.laid.runs() {
            runs.push(
                run.iter()
                    .map(|&point| {
                        sample(leg.start + leg.laid.share(point) * leg.length, Some(point))
                    })
                    .collect(),
            );
            lines.push(run);
        }
    }
    let heights = || runs.iter().flatten().filter_map(|sample| sample.height);
    let low = heights().reduce(f64::min);
    let high = heights().reduce(f64::max);
    let covered = 1.0
        - legs
            .iter()
            .map(|leg| (1.0 - leg.laid.covered()) * leg.length)
            .sum::<f64>()
            / total;
    let profile = Profile {
        length: total,
        min_height: low,
        max_height: high,
        samples: evenly.collect(),
        covered,
        runs,
    };
    Ok(MeasureResult::new(MeasureValues::Profile(profile))
        .with_lines(lines)
        .with_coverage(covered, "line")
        .with_warning(legs.iter().find_map(|leg| leg.laid.doubt)))
}
