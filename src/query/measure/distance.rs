//! Distances along a line of points, straight and over the surface.

use glam::DVec3;
use serde::Serialize;

use super::result::{MeasureResult, MeasureValues};
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::geometry::Frame;
use crate::query::drape::{Drape, DrapedLeg};
use crate::stream::LayerSet;

#[derive(Clone, Debug, Serialize)]
pub struct Distance {
    /// The sum of the straight legs.
    pub length: f64,
    /// This and the next three run from the first point to the last.
    pub horizontal: f64,
    pub vertical: f64,
    pub slope_degrees: Option<f64>,
    pub bearing_degrees: Option<f64>,
    /// `None` if a hole lies in the way.
    pub surface_length: Option<f64>,
    /// The share of the line that has terrain under it.
    pub covered: f64,
    /// The draped line, in one run between each two holes.
    #[serde(skip)]
    pub draped: Vec<Vec<DVec3>>,
}

pub fn path_length(points: &[DVec3]) -> f64 {
    points.windows(2).map(|leg| leg[0].distance(leg[1])).sum()
}

/// The level and the upward part of the way from one point to another. On a body, up is taken
/// half-way.
pub fn run_and_rise(frame: &Frame, from: DVec3, to: DVec3) -> (f64, f64) {
    let up = frame.up((from + to) / 2.0);
    (
        (to - from).reject_from_normalized(up).length(),
        (to - from).dot(up),
    )
}

pub fn distance(
    layer_set: &LayerSet,
    points: &[DVec3],
    drape: Drape,
    progress: &Progress,
) -> Result<Distance> {
    let &[first, .., last] = points else {
        fail!(
            InvalidRequest,
            "a distance needs at least two points, not {}",
            points.len()
        )
    };
    let (horizontal, vertical) = run_and_rise(&layer_set.frame(), first, last);
    let mut draped = Vec::new();
    let mut missing = 0.0;
    let mut whole = true;
    for leg in points.windows(2).filter(|leg| leg[0] != leg[1]) {
        let laid = DrapedLeg::new(layer_set, drape, leg[0], leg[1], progress)?;
        let covered = laid.as_ref().map_or(0.0, DrapedLeg::covered);
        draped.extend(laid.iter().flat_map(DrapedLeg::runs));
        missing += (1.0 - covered) * path_length(leg);
        whole &= covered == 1.0;
    }
    let length = path_length(points);
    Ok(Distance {
        length,
        horizontal,
        vertical,
        slope_degrees: (first != last).then(|| vertical.atan2(horizontal).to_degrees()),
        bearing_degrees: layer_set.frame().compass(first).bearing(last - first),
        surface_length: whole.then(|| {
            draped
                .iter()
                .fold(0.0, |sum, run: &Vec<DVec3>| sum + path_length(run))
        }),
        covered: if whole { 1.0 } else { 1.0 - missing / length },
        draped,
    })
}

impl Distance {
    pub(super) fn into_result(mut self) -> MeasureResult {
        let draped = std::mem::take(&mut self.draped);
        MeasureResult::new(MeasureValues::Distance(self)).with_lines(draped)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{layer_set_of, surface};

    fn measure(layer_set: &LayerSet, points: &[[f64; 3]]) -> Distance {
        distance(
            layer_set,
            &points.iter().map(|&point| point.into()).collect::<Vec<_>>(),
            Drape::Up,
            &Progress::default(),
        )
        .unwrap()
    }

    #[test]
    fn a_line_over_a_ridge_follows_both_flanks_even_along_the_rim() {
        let layer_set = layer_set_of(vec![surface(9, 3, |x, y| {
            DVec3::new(x, y, 3.0 - 0.75 * (x - 4.0).abs())
        })]);
        for y in [0.0, 0.3, 1.0, 2.0] {
            let found = measure(&layer_set, &[[0.0, y, 0.0], [8.0, y, 0.0]]);
            assert!(
                (found.surface_length.unwrap() - 10.0).abs() < 1e-9,
                "{y}: {found:?}"
            );
            assert_eq!((found.length, found.bearing_degrees), (8.0, Some(90.0)));
        }
    }

    #[test]
    fn a_hole_is_reported_not_bridged() {
        let slab = |west: f64| surface(4, 2, move |x, y| DVec3::new(west + x, y, 0.0));
        let found = measure(
            &layer_set_of(vec![slab(0.0), slab(5.0)]),
            &[[0.0, 0.5, 0.0], [8.0, 0.5, 0.0]],
        );
        assert_eq!((found.surface_length, found.draped.len()), (None, 2));
        assert!((found.covered - 0.75).abs() < 1e-9);
    }

    #[test]
    fn a_line_on_a_floor_stays_under_the_roof() {
        let floor = surface(9, 2, |x, y| DVec3::new(x, y, 0.0));
        let roof = surface(9, 2, |x, y| DVec3::new(x, y, 5.0 + x % 2.0));
        let found = measure(
            &layer_set_of(vec![roof, floor]),
            &[[0.5, 0.2, 0.0], [7.5, 0.2, 0.0]],
        );
        assert!((found.surface_length.unwrap() - 7.0).abs() < 1e-9);
    }
}
