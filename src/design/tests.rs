use std::f64::consts::{FRAC_PI_2, PI};

use glam::DVec2;
use proptest::prelude::*;

use super::*;
use crate::geometry::{Aabb, polygon};
use crate::testing::seeded;

/// From the origin towards east: 40 m straight, a clothoid of 60 m, and 100 m of a left bend.
fn alignment(origin: DVec2) -> Alignment {
    let mut builder = Plan::builder(100.0);
    let (mut start, mut direction) = (origin, DVec2::X);
    for (length, curvatures) in [(40.0, [0.0; 2]), (60.0, [0.0, 0.02]), (100.0, [0.02; 2])] {
        (start, direction) = builder
            .add(Element {
                start,
                direction,
                length,
                curvatures,
            })
            .unwrap();
    }
    let plan = builder.finish().unwrap();
    Alignment {
        source: DesignSource::default(),
        vertical: vertical(Rounding::Parabolas([30.0; 2])),
        stationing: Stationing::new(plan.range, Vec::new()),
        plan,
    }
}

/// Up by 4% to a height of 14 at station 200, and then down by 2%.
fn vertical(rounding: Rounding) -> VerticalAlignment {
    let breaks = [
        (100.0, 10.0, Rounding::Sharp),
        (200.0, 14.0, rounding),
        (300.0, 12.0, Rounding::Sharp),
    ];
    let breaks = breaks.map(|(running, height, rounding)| GradeBreak {
        running,
        height,
        rounding,
    });
    VerticalAlignment::new(&breaks, &mut |warning| panic!("{warning}")).unwrap()
}

/// 8 m wide, with walls of 2 m and a half circle, drawn clockwise.
fn horseshoe() -> DesignProfile {
    let corners = [(4.0, 0.0), (-4.0, 0.0), (-4.0, 2.0), (4.0, 2.0)].map(DVec2::from);
    let side = |index: usize| Side {
        start: corners[index],
        end: corners[(index + 1) % 4],
        turn: if index == 2 { -PI } else { 0.0 },
    };
    DesignProfile::new((0..4).map(side).collect(), DesignSource::default()).unwrap()
}

#[track_caller]
fn near(found: f64, expected: f64, within: f64) {
    assert!(
        (found - expected).abs() <= within,
        "{found}, not {expected}"
    );
}

#[test]
fn a_clothoid_of_a_quarter_turn_ends_at_the_fresnel_integrals() {
    let element = Element {
        start: DVec2::ZERO,
        direction: DVec2::X,
        length: 1000.0,
        curvatures: [0.0, PI / 1000.0],
    };
    let (end, direction) = Plan::builder(0.0).add(element).unwrap();
    near(
        end.distance(DVec2::new(779.893_400_376_8, 438.259_147_390_4)),
        0.0,
        1e-7,
    );
    near(direction.to_angle(), FRAC_PI_2, 1e-12);
}

#[test]
fn vertical_curves_touch_both_grades_and_the_grades_carry_on() {
    let parabola = vertical(Rounding::Parabolas([30.0; 2]));
    near(parabola.height(200.0), 14.0 - 0.06 * 60.0 / 8.0, 1e-12);
    near(
        parabola.height(185.0),
        13.4 - 0.06 * 15.0 * 15.0 / 120.0,
        1e-12,
    );
    near(parabola.height(0.0), 6.0, 1e-12);
    near(parabola.height(400.0), 10.0, 1e-12);
    let uneven = vertical(Rounding::Parabolas([20.0, 60.0]));
    near(
        uneven.height(200.0),
        14.0 - 0.06 * 20.0 * 60.0 / 160.0,
        1e-12,
    );
    near(
        uneven.height(200.0) - uneven.height(199.999),
        uneven.height(200.001) - uneven.height(200.0),
        1e-8,
    );
    // The circle's centre is 1000 m below both grades.
    let circle = vertical(Rounding::Circle { radius: 1000.0 });
    let run = 1000.0 * (1.0016f64.sqrt() - 1.0004f64.sqrt()) / 0.06;
    near(
        circle.height(200.0 + run),
        14.0 + 0.04 * run - 1000.0 * 1.0016f64.sqrt() + 1000.0,
        1e-9,
    );
}

#[test]
fn station_equations_skip_and_repeat_stations() {
    let equations = [(50.0, 1000.0), (200.0, 1140.0)]
        .map(|(running, ahead)| StationEquation { running, ahead });
    let stationing = Stationing::new([-40.0, 260.0], equations.into());
    assert_eq!(stationing.station(60.0), 1010.0);
    assert_eq!(stationing.running(1145.0), Ok(195.0));
    assert!(stationing.ambiguity(1145.0).is_some() && stationing.ambiguity(1155.0).is_none());
    assert!(
        stationing
            .running(500.0)
            .unwrap_err()
            .to_string()
            .contains("station 500")
    );
    assert_eq!(stationing.running(1200.0005), Ok(260.0));
    let multiples = stationing.multiples([0.0, 215.0], 50.0).unwrap();
    assert_eq!(
        multiples,
        [
            (0.0, 0.0),
            (50.0, 1000.0),
            (100.0, 1050.0),
            (150.0, 1100.0),
            (200.0, 1150.0),
            (210.0, 1150.0)
        ]
    );
    assert_eq!(
        [parse_station("1+215,5 m"), parse_station("-0+040")],
        [Ok(1215.5), Ok(-40.0)]
    );
    assert!(parse_station("21+03.72").is_err());
}

#[test]
fn a_profile_knows_its_area_its_crown_and_which_side_a_point_is_on() {
    let profile = horseshoe();
    near(profile.area, 16.0 + 8.0 * PI, 1e-12);
    near(polygon::signed_area(&profile.polygon), profile.area, 1e-5);
    near(
        profile
            .point(profile.crown_run())
            .distance(DVec2::new(0.0, 6.0)),
        0.0,
        1e-3,
    );
    for (place, deviation) in [
        ((0.0, 6.5), 0.5),
        ((3.0, 6.0), 1.0),
        ((3.8, 0.3), -0.2),
        ((7.0, -4.0), 5.0),
        ((0.0, 2.0), -2.0),
    ] {
        near(profile.locate(place.into()).deviation, deviation, 1e-12);
    }
    let bow_tie = [(0.0, 0.0), (3.0, 2.0), (3.0, 0.0), (0.0, 1.0)].map(DVec2::from);
    let sides = (0..4).map(|index| Side::straight(bow_tie[index], bow_tie[(index + 1) % 4]));
    let refusal = DesignProfile::new(sides.collect(), DesignSource::default())
        .err()
        .unwrap();
    assert!(refusal.to_string().contains("crosses itself"));
}

#[test]
fn a_design_far_from_the_data_says_how_far_and_why() {
    let origin = DVec2::new(600_000.0, 200_000.0);
    let design = TunnelDesign {
        alignment: Some(alignment(origin).into()),
        ..TunnelDesign::default()
    };
    let message = |point: DVec3| {
        design
            .mismatch(&Aabb::around([point]).padded(5.0))
            .unwrap_or_default()
    };
    assert_eq!(message(origin.extend(12.0)), "");
    for (point, says) in [
        (
            DVec3::new(200_000.0, 600_000.0, 12.0),
            ["566 km", "swapped"],
        ),
        (
            origin.extend(12.0) / 0.3048,
            ["1,442 km", "data's numbers seem to be feet"],
        ),
        (
            origin.extend(12.0) * 0.3048,
            ["440 km", "alignment's numbers seem to be feet"],
        ),
        (origin.extend(655.0), ["638 m in height", "datum"]),
        (
            origin.extend(12.0) - DVec3::X * 905.0,
            ["900 m", "different coordinate systems"],
        ),
    ] {
        assert!(
            says.iter().all(|part| message(point).contains(part)),
            "{}",
            message(point)
        );
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_point_is_found_where_it_was_put(running in 100.0..300.0, offset in -20.0..20.0, height in -5.0..5.0) {
        let alignment = alignment(DVec2::new(2_690_000.0, 1_170_000.0));
        let point = alignment.position(running, DVec2::new(offset, height));
        let quickly = alignment.locator_within(&Aabb::around([point, point + 3.0]))(point);
        for found in [alignment.locate(point), quickly].map(Option::unwrap) {
            near(found.running, running, 1e-5);
            near(found.place.distance(DVec2::new(offset, height)), 0.0, 1e-5);
        }
        prop_assert!(alignment.locate(alignment.position(99.9, DVec2::new(offset, height))).is_none());
        prop_assert!(alignment.locate(alignment.position(300.1, DVec2::new(offset, height))).is_none());
    }

    #[test]
    fn a_deviation_is_the_distance_to_the_nearest_point_of_the_outline(x in -9.0..9.0, y in -5.0..11.0) {
        static PROFILE: std::sync::LazyLock<DesignProfile> = std::sync::LazyLock::new(horseshoe);
        let place = DVec2::new(x, y);
        let found = PROFILE.locate(place);
        let distances = (0..2500).map(|step| PROFILE.point(f64::from(step) * 0.01).distance(place));
        near(found.deviation.abs(), distances.fold(f64::MAX, f64::min), 0.005);
        near(PROFILE.point(found.run).distance(place), found.deviation.abs(), 1e-5);
        let is_inside = y > 0.0 && DVec2::new(x, (y - 2.0).max(0.0)).length() < 4.0;
        prop_assert_eq!(found.deviation < 0.0, is_inside);
    }
}
