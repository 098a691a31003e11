//! A change as a map: a tunnel's wall unrolled, or other terrain from above.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};

use super::{Figure, labels, rectangle};
use crate::geometry::{Frame, rectangle_round};
use crate::model::places;
use crate::query::Axis;
use crate::render::Ramp;

const MOST_CELLS: [usize; 2] = [160, 48];
const POINTS_PER_CELL: f64 = 10.0;
/// From the bottom of the map to its top.
const SIDES: [&str; 5] = ["invert", "right", "crown", "left", "invert"];

/// The station, and the share of a turn from the invert by way of the right wall. The turn is about
/// the line that lies `rise` above the axis.
fn unrolled(axis: &Axis, frame: &Frame, rise: f64, point: DVec3) -> DVec2 {
    let station = axis.station_of(point);
    let way = point - axis.point(station);
    let up = frame.up(point);
    let right = axis.direction(station).cross(up).normalize_or_zero();
    DVec2::new(
        axis.label(station),
        (way.dot(right).atan2(rise - way.dot(up)) / TAU).rem_euclid(1.0),
    )
}

/// An alignment may run along the floor, which would then take no room on the map.
fn middle_height(axis: &Axis, frame: &Frame, points: &[(DVec3, f64)]) -> f64 {
    const MOST_SAMPLES: usize = 2000;
    let sample = points.iter().step_by(points.len() / MOST_SAMPLES + 1);
    let heights =
        sample.map(|&(point, _)| (point - axis.point(axis.station_of(point))).dot(frame.up(point)));
    let [low, high] = heights.fold([f64::MAX, f64::MIN], |[low, high], height| {
        [low.min(height), high.max(height)]
    });
    low.midpoint(high)
}

/// Each cell has the mean of its points, in the colours of a map that ends at `limit`.
pub fn change_map(
    points: &[(DVec3, f64)],
    axis: Option<&Axis>,
    frame: &Frame,
    limit: f64,
) -> Figure {
    let first = points.first().map_or(DVec3::ZERO, |(point, _)| *point);
    let origin = if frame.body().is_some() {
        first
    } else {
        DVec3::ZERO
    };
    let from_above = frame.compass(first).axes().transpose();
    let rise = axis
        .filter(|axis| axis.alignment.is_some())
        .map_or(0.0, |axis| middle_height(axis, frame, points));
    let place = |point: DVec3| {
        axis.map_or_else(
            || (from_above * (point - origin)).truncate(),
            |axis| unrolled(axis, frame, rise, point),
        )
    };
    let placed: Vec<(DVec2, f64)> = points
        .iter()
        .map(|&(point, change)| (place(point), change))
        .collect();
    let [low, high] = rectangle_round(placed.iter().map(|&(at, _)| at));
    let fineness = (placed.len() as f64 / POINTS_PER_CELL / (MOST_CELLS[0] * MOST_CELLS[1]) as f64)
        .sqrt()
        .min(1.0);
    let shape = if axis.is_some() {
        MOST_CELLS
    } else {
        [(MOST_CELLS[0] * MOST_CELLS[1]).isqrt(); 2]
    };
    let size = shape.map(|cells| (cells as f64 * fineness).ceil().max(1.0) as usize);
    let cell = (high - low) / DVec2::from(size.map(|cells| cells as f64));
    let mut sums = vec![(0.0, 0.0); size[0] * size[1]];
    for (at, change) in placed {
        let [column, row] =
            [0, 1].map(|axis| (((at - low) / cell)[axis] as usize).min(size[axis] - 1));
        let (sum, count) = &mut sums[row * size[0] + column];
        *sum += change;
        *count += 1.0;
    }
    let fill = |([column, row], (sum, count)): ([usize; 2], (f64, f64))| {
        let corner = low + cell * DVec2::new(column as f64, row as f64);
        let [red, green, blue, _] = Ramp::Signed.colour(0.5 + 0.5 * sum / count / limit);
        (rectangle([corner, corner + cell]), [red, green, blue])
    };
    let fills = places(size)
        .zip(sums)
        .filter(|(_, (_, count))| *count > 0.0)
        .map(fill)
        .collect();
    let sides = SIDES
        .iter()
        .zip(0..)
        .map(|(side, quarter)| (f64::from(quarter) / 4.0, (*side).to_owned()));
    match axis {
        Some(_) => Figure {
            labels: labels("station (m)", ""),
            y_names: sides.collect(),
            fills,
            ..Figure::default()
        },
        None => Figure {
            labels: labels("east (m)", "north (m)"),
            is_true_to_scale: true,
            fills,
            ..Figure::default()
        },
    }
}
