//! The first view of a scan and the ends of its colour maps, from an even sample of its points.

use glam::DVec3;

use crate::geometry::{Aabb, Frame};
use crate::model::{FramingHint, PointValues, Points, trimmed_range};

/// A coarse level is a fair sample once it has so many points.
pub const LEAST_SAMPLE_POINTS: usize = 3000;
const MOST_FRAMED_POINTS: usize = 6000;

/// So much of a sample is set aside at each end of a range.
const POSITION_TAIL: f64 = 0.01;

/// A point is left out of the first view if it lies this many times the size of the bulk away.
const STRAY_DISTANCE: f64 = 2.0;

fn without_strays(positions: &[DVec3]) -> Vec<DVec3> {
    let mut bulk = Aabb::EMPTY;
    for axis in 0..3 {
        let coordinates = positions.iter().map(|position| position[axis]);
        [bulk.min[axis], bulk.max[axis]] =
            trimmed_range(coordinates, POSITION_TAIL).unwrap_or_default();
    }
    let near = bulk.padded(STRAY_DISTANCE * bulk.size().max_element());
    let is_near = |position: &DVec3| near.contains(*position);
    positions.iter().copied().filter(is_near).collect()
}

pub fn framing_hint_of(sample: &Points, has_colours: bool, frame: &Frame) -> FramingHint {
    let classes = sample.classes.iter().copied().collect();
    let sample = sample.every_nth(sample.len() / MOST_FRAMED_POINTS + 1);
    let mut hint = FramingHint::on(without_strays(&sample.positions), frame);
    let heights = hint.points.iter().map(|&point| frame.height(point));
    hint.heights = trimmed_range(heights, POSITION_TAIL).unwrap_or(hint.heights);
    hint.point_values = PointValues::new(&sample.intensities, classes, has_colours);
    hint
}
