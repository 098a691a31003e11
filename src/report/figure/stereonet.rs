//! Planes on an equal-area net of the lower hemisphere, each as its great circle and its pole.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};

use super::{Curve, Figure, Named, Stroke};

const STEPS: usize = 72;
/// The rings are at these plunges, in degrees.
const RINGS: [f64; 3] = [0.0, 30.0, 60.0];

/// Of a unit vector of east, north and down. The rim has the radius 1.
fn projected(line: DVec3) -> DVec2 {
    line.truncate() / (1.0 + line.z).sqrt()
}

fn line(trend: f64, plunge: f64) -> DVec3 {
    (DVec2::new(trend.sin(), trend.cos()) * plunge.cos()).extend(plunge.sin())
}

fn arc(angle: f64, point: impl Fn(f64) -> DVec3) -> Vec<DVec2> {
    (0..=STEPS)
        .map(|step| projected(point(angle * step as f64 / STEPS as f64)))
        .collect()
}

/// Each plane is its dip and the direction of that, in degrees.
pub fn stereonet(planes: &[Named<[f64; 2]>]) -> Figure {
    let rings = RINGS.map(|plunge| arc(TAU, |trend| line(trend, plunge.to_radians())));
    let cross = [DVec2::X, DVec2::Y].map(|end| vec![-end, end]);
    let mut curves = vec![Curve {
        stroke: Stroke::Guide,
        runs: rings.into_iter().chain(cross).collect(),
        ..Curve::default()
    }];
    for &Named {
        name,
        colour,
        value,
    } in planes
    {
        let [dip, direction] = value.map(f64::to_radians);
        let circle = arc(PI, |angle| {
            line(direction - PI / 2.0, 0.0) * angle.cos() + line(direction, dip) * angle.sin()
        });
        let pole = projected(line(direction + PI, PI / 2.0 - dip));
        curves.push(Curve {
            name: format!("{name}: {:.0}°/{:03.0}°", value[0], value[1]),
            colour,
            stroke: Stroke::Solid,
            runs: vec![circle],
        });
        curves.push(Curve {
            name: String::new(),
            colour,
            stroke: Stroke::Dots,
            runs: vec![vec![pole]],
        });
    }
    Figure {
        caption: "Equal area, lower hemisphere".to_owned(),
        curves,
        notes: vec![(DVec2::Y, "N".to_owned())],
        is_true_to_scale: true,
        ..Figure::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bed_that_dips_east_bulges_east_and_has_its_pole_in_the_west() {
        let figure = stereonet(&[Named {
            name: "bed",
            colour: [0; 3],
            value: [30.0, 90.0],
        }]);
        let radius = |from_vertical: f64| 2f64.sqrt() * (from_vertical.to_radians() / 2.0).sin();
        assert!(figure.curves[1].runs[0][STEPS / 2].distance(DVec2::X * radius(60.0)) < 1e-12);
        assert!(figure.curves[2].runs[0][0].distance(DVec2::NEG_X * radius(30.0)) < 1e-12);
    }
}
