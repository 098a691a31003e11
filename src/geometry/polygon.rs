//! Simple polygons in the plane. The last corner joins the first.

use glam::DVec2;

use super::{Circle, Plane};

fn sides(corners: &[DVec2]) -> impl Iterator<Item = (DVec2, DVec2)> {
    corners
        .iter()
        .copied()
        .zip(corners.iter().copied().cycle().skip(1))
}

/// Positive if the corners run counter-clockwise.
pub fn signed_area(corners: &[DVec2]) -> f64 {
    sides(corners)
        .map(|(a, b)| (a - corners[0]).perp_dot(b - corners[0]))
        .sum::<f64>()
        / 2.0
}

/// Two sides that cross or touch and are not neighbours, by their first corners.
pub fn crossing(corners: &[DVec2]) -> Option<[usize; 2]> {
    let all: Vec<(DVec2, DVec2)> = sides(corners).collect();
    let parts = |(a, b): (DVec2, DVec2), (c, d): (DVec2, DVec2)| {
        (b - a).perp_dot(c - a) * (b - a).perp_dot(d - a) <= 0.0
    };
    let overlap = |(a, b): (DVec2, DVec2), (c, d): (DVec2, DVec2)| {
        a.min(b).cmple(c.max(d)).all() && c.min(d).cmple(a.max(b)).all()
    };
    let mut pairs =
        (0..all.len()).flat_map(|i| (i + 2..all.len() - usize::from(i == 0)).map(move |j| [i, j]));
    pairs.find(|&[i, j]| overlap(all[i], all[j]) && parts(all[i], all[j]) && parts(all[j], all[i]))
}

/// Counter-clockwise.
pub fn triangulate(corners: &[DVec2]) -> Vec<[usize; 3]> {
    let indices =
        earcutr::earcut(bytemuck::cast_slice::<DVec2, f64>(corners), &[], 2).unwrap_or_default();
    let turned = |&[a, b, c]: &[usize; 3]| {
        if signed_area(&[corners[a], corners[b], corners[c]]) < 0.0 {
            [a, c, b]
        } else {
            [a, b, c]
        }
    };
    indices.as_chunks().0.iter().map(turned).collect()
}

/// The area that two polygons share. Each is a signed sum of the triangles from zero to its sides.
pub fn shared_area(first: &[DVec2], second: &[DVec2]) -> f64 {
    let fan = |corners: &[DVec2]| -> Vec<(DVec2, DVec2, f64)> {
        sides(corners)
            .map(|(a, b)| {
                if a.perp_dot(b) < 0.0 {
                    (b, a, -1.0)
                } else {
                    (a, b, 1.0)
                }
            })
            .collect()
    };
    let others = fan(second);
    let mut sum = 0.0;
    for (a, b, sign) in fan(first) {
        let apart = |c: DVec2, d: DVec2| {
            c.perp_dot(a).max(c.perp_dot(b)) <= 0.0 || d.perp_dot(a).min(d.perp_dot(b)) >= 0.0
        };
        for &(c, d, other_sign) in others.iter().filter(|other| !apart(other.0, other.1)) {
            let cut = |rest: Vec<DVec2>, (from, to): (DVec2, DVec2)| {
                Plane::clip_polygon(
                    &rest,
                    |&p| (to - from).perp_dot(p - from),
                    |p, q, share| p.lerp(*q, share),
                )
            };
            sum += sign
                * other_sign
                * signed_area(&sides(&[DVec2::ZERO, c, d]).fold(vec![DVec2::ZERO, a, b], cut));
        }
    }
    sum.abs()
}

/// The area that a polygon shares with a circle.
pub fn area_within(corners: &[DVec2], Circle { centre, radius }: Circle) -> f64 {
    let sector = |from: DVec2, to: DVec2| radius * radius * from.perp_dot(to).atan2(from.dot(to));
    let part = |(a, b): (DVec2, DVec2)| {
        let step = b - a;
        let a = a - centre;
        let nearest = -a.dot(step) / step.length_squared();
        let half_chord = ((radius * radius - (a + step * nearest).length_squared()).max(0.0)
            / step.length_squared())
        .sqrt();
        let [enters, leaves] = [nearest - half_chord, nearest + half_chord]
            .map(|share| a + step * share.clamp(0.0, 1.0));
        sector(a, enters) + enters.perp_dot(leaves) + sector(leaves, a + step)
    };
    sides(corners)
        .filter(|(a, b)| a != b)
        .map(part)
        .sum::<f64>()
        .abs()
        / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn polygon(corners: &[(f64, f64)]) -> Vec<DVec2> {
        corners.iter().map(|&corner| corner.into()).collect()
    }

    #[test]
    fn overlaps_match_their_closed_forms() {
        let ell = polygon(&[
            (1.0, 1.0),
            (5.0, 1.0),
            (5.0, 3.0),
            (3.0, 3.0),
            (3.0, 5.0),
            (1.0, 5.0),
        ]);
        let clockwise_square = polygon(&[(2.0, 2.0), (2.0, 6.0), (6.0, 6.0), (6.0, 2.0)]);
        assert!((shared_area(&ell, &clockwise_square) - 5.0).abs() < 1e-12);
        let three_quarters = area_within(
            &ell,
            Circle {
                centre: DVec2::splat(3.0),
                radius: 2.0,
            },
        );
        assert!((three_quarters - 3.0 * std::f64::consts::PI).abs() < 1e-12);
        assert_eq!((crossing(&ell), triangulate(&ell).len()), (None, 4));
        assert_eq!(
            crossing(&polygon(&[(0.0, 0.0), (1.0, 1.0), (1.0, 0.0), (0.0, 1.0)])),
            Some([0, 2])
        );
    }
}
