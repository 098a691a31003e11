use glam::{DMat3, DVec2, DVec3};
use proptest::prelude::*;

use super::tracing::trace;
use super::*;
use crate::geometry::{least_spread_direction, polygon, principal_axes};
use crate::testing::seeded;

/// Evenly scattered from 0 to 1, and the same in every run.
fn scattered(index: usize, seed: u32) -> f64 {
    (index as f64 * f64::from(seed).sqrt()).fract()
}

/// A point for each 2 cm of a closed outline, with 2 mm of noise, where it is not hidden.
fn slab_round(corners: &[DVec2], is_hidden: impl Fn(DVec2) -> bool) -> Vec<DVec3> {
    let mut points: Vec<DVec3> = Vec::new();
    for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        for _ in 0..(from.distance(*to) / 0.02).ceil() as usize {
            let random = |seed: u32| scattered(points.len(), seed);
            let place =
                from.lerp(*to, random(2)) + (DVec2::new(random(3), random(5)) - 0.5) * 0.006;
            points.push(place.extend(0.2 * random(7) - 0.1));
        }
    }
    points.retain(|point| !is_hidden(point.truncate()));
    points
}

const NOTCHED: [DVec2; 8] = [
    DVec2::new(0.0, 0.0),
    DVec2::new(8.0, 0.0),
    DVec2::new(8.0, 5.0),
    DVec2::new(5.0, 5.0),
    DVec2::new(5.0, 3.0),
    DVec2::new(3.0, 3.0),
    DVec2::new(3.0, 5.0),
    DVec2::new(0.0, 5.0),
];

#[test]
fn an_outline_follows_a_hollow_keeps_its_corners_and_is_not_tied_to_a_duct() {
    let duct: Vec<DVec2> = (0..20)
        .map(|step| DVec2::new(1.5, 4.0) + 0.5 * DVec2::from_angle(f64::from(step) * 0.314))
        .collect();
    let in_a_gap = |place: DVec2| (2.0..2.5).contains(&place.x) && place.y < 1.0;
    let traced = trace(
        [slab_round(&NOTCHED, in_a_gap), slab_round(&duct, |_| false)].concat(),
        0.1,
        1.0,
        0.2,
    );
    assert!(traced.lines.len() == 2 && !traced.is_scattered);
    assert!(traced.lines.iter().all(|line| line.first() == line.last()));
    let ring = traced.lines.iter().max_by_key(|line| line.len()).unwrap();
    assert!((polygon::signed_area(ring).abs() - 36.0).abs() < 0.01);
    // Where a node lies on the corner, the mean of its points stays: up to 0.4 steps inside.
    for corner in NOTCHED {
        assert!(
            ring.iter().any(|place| place.distance(corner) < 0.04),
            "{corner}"
        );
    }
}

#[test]
fn an_outline_stays_open_at_a_hole_and_points_that_fill_an_area_are_told_apart() {
    let traced = trace(
        slab_round(&NOTCHED, |place| {
            (2.0..5.0).contains(&place.x) && place.y < 1.0
        }),
        0.1,
        1.0,
        0.2,
    );
    let [line] = &traced.lines[..] else {
        panic!("{} lines", traced.lines.len())
    };
    assert!((line[0].distance(line[line.len() - 1]) - 3.0).abs() < 0.06);
    let bush = (0..4000).map(|index| {
        DVec3::from([2, 3, 5].map(|seed| scattered(index, seed))) * DVec3::new(2.0, 2.0, 0.2)
    });
    assert!(trace(bush.collect(), 0.1, 1.0, 0.2).is_scattered);
}

#[test]
fn a_gap_is_bridged_straight_and_a_hole_keeps_its_size() {
    let value = |cell: usize| match (cell % 40, cell / 40) {
        (5..8, 5..30) | (20..32, 10..22) => f32::NAN,
        (column, _) => column as f32,
    };
    let mut raster = Raster {
        width: 40,
        values: (0..1600).map(value).collect(),
    };
    raster.bridge_gaps(4.0);
    assert!((5..8).all(|column| (raster.get(column, 17).unwrap() - column as f32).abs() < 0.05));
    assert_eq!(
        raster.values.iter().filter(|value| value.is_nan()).count(),
        144
    );
}

fn vector(size: f64) -> impl Strategy<Value = DVec3> {
    [-size..size, -size..size, -size..size].prop_map(DVec3::from)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_grid_offers_every_point_near_a_segment(centre in vector(3.0), half in vector(2.0), radius in 0.05..1.0, flat in 0..4usize) {
        let half = half * [DVec3::ONE, DVec3::X, DVec3::new(0.0, 1.0, 1.0), DVec3::ZERO][flat];
        let points: Vec<DVec3> = (0..3000).map(|index| DVec3::from([2, 3, 5].map(|seed| 4.0 * scattered(index, seed) - 2.0))).collect();
        let is_near = |point: &&DVec3| {
            let share = ((*point - centre).dot(half) / half.length_squared().max(1e-30)).clamp(-1.0, 1.0);
            point.distance(centre + half * share) <= radius
        };
        let mut found = 0;
        PointGrid::new(points.clone(), 0.2).visit_near(centre, half, radius, |run| found += run.iter().filter(is_near).count());
        prop_assert_eq!(found, points.iter().filter(is_near).count());
    }

    #[test]
    fn the_closed_form_of_a_normal_agrees_with_rotations(ways in prop::collection::vec(vector(1.0), 2..8)) {
        let scatter = ways.iter().fold(DMat3::ZERO, |sum, &way| sum + DMat3::from_cols(way * way.x, way * way.y, way * way.z));
        let by_rotations = principal_axes(ways.iter().map(|&way| (way, 1.0))).1.x_axis;
        prop_assert!(least_spread_direction(scatter).cross(by_rotations).length() < 1e-7);
    }
}
