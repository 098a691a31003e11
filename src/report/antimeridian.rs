//! Cutting lines and polygons at 180°, as RFC 7946 asks. Uncut, a map draws them the long way round
//! the globe.
//!
//! A place is longitude, latitude and height.

use glam::DVec3;

const HALF_TURN: f64 = 180.0;
const POLE: f64 = 90.0;

/// Where the short way between two places crosses, on the first one's side. `None` if it does not.
fn crossing(from: DVec3, to: DVec3) -> Option<DVec3> {
    let edge = HALF_TURN.copysign(from.x);
    let beyond = to.with_x(to.x + 2.0 * edge);
    let share = if beyond.x == from.x {
        0.0
    } else {
        (edge - from.x) / (beyond.x - from.x)
    };
    ((to.x - from.x).abs() > HALF_TURN).then(|| from.lerp(beyond, share).with_x(edge))
}

/// The parts of a line, in order.
pub fn cut_line(line: &[DVec3]) -> Vec<Vec<DVec3>> {
    let mut parts: Vec<Vec<DVec3>> = Vec::new();
    let mut part: Vec<DVec3> = line.iter().copied().take(1).collect();
    for leg in line.windows(2) {
        if let Some(place) = crossing(leg[0], leg[1]) {
            part.push(place);
            parts.push(std::mem::replace(&mut part, vec![place.with_x(-place.x)]));
        }
        part.push(leg[1]);
    }
    parts.push(part);
    parts
}

/// The rings of a polygon's parts. None repeats its first corner, and each may run either way
/// round.
pub fn cut_polygon(corners: &[DVec3]) -> Vec<Vec<DVec3>> {
    let mut chains = cut_line(&[corners, &corners[..1]].concat());
    let Some(mut last) = chains.pop().filter(|_| !chains.is_empty()) else {
        return vec![corners.to_vec()];
    };
    last.pop();
    chains[0].splice(..0, last);
    // Now each chain begins and ends on the antimeridian. Along that, inside and outside take
    // turns.
    let mut latitudes: Vec<f64> = chains.iter().map(|chain| chain[0].y).collect();
    let pole = POLE.copysign(corners.iter().map(|corner| corner.y).sum());
    let holds_pole = chains.len() % 2 == 1;
    latitudes.extend(holds_pole.then_some(pole));
    latitudes.sort_by(f64::total_cmp);
    let mut rings: Vec<Vec<DVec3>> = Vec::new();
    while let Some(mut ring) = chains.pop() {
        loop {
            let mut end = ring[ring.len() - 1];
            let partner = latitudes
                .iter()
                .position(|&latitude| latitude == end.y)
                .map_or(end.y, |index| latitudes[index ^ 1]);
            if holds_pole && partner == pole {
                ring.extend([end.with_y(pole), end.with_y(pole).with_x(-end.x)]);
                end.x = -end.x;
            } else {
                end.y = partner;
            }
            let Some(next) = chains
                .iter()
                .position(|chain| chain[0].truncate() == end.truncate())
            else {
                break;
            };
            ring.extend(chains.swap_remove(next));
        }
        rings.push(ring);
    }
    rings
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::polygon::signed_area;

    fn areas(corners: &[[f64; 2]]) -> Vec<f64> {
        let corners: Vec<DVec3> = corners
            .iter()
            .map(|&[lon, lat]| DVec3::new(lon, lat, 0.0))
            .collect();
        let area = |ring: &Vec<DVec3>| {
            signed_area(
                &ring
                    .iter()
                    .map(|place| place.truncate())
                    .collect::<Vec<_>>(),
            )
            .abs()
        };
        let mut areas: Vec<f64> = cut_polygon(&corners).iter().map(area).collect();
        areas.sort_by(f64::total_cmp);
        areas
    }

    #[test]
    fn a_line_is_cut_where_it_crosses() {
        let parts = cut_line(&[DVec3::new(179.0, 0.0, 0.0), DVec3::new(-177.0, 4.0, 8.0)]);
        assert_eq!(
            [parts[0][1], parts[1][0]],
            [DVec3::new(180.0, 1.0, 2.0), DVec3::new(-180.0, 1.0, 2.0)]
        );
    }

    #[test]
    fn a_polygon_keeps_its_area_in_as_many_parts_as_it_takes() {
        assert_eq!(areas(&[[1.0, 0.0], [3.0, 0.0], [3.0, 1.0]]), [1.0]);
        assert_eq!(
            areas(&[[179.0, 0.0], [-178.0, 0.0], [-178.0, 1.0], [179.0, 1.0]]),
            [1.0, 2.0]
        );
        let two_prongs = [
            [178.0, 0.0],
            [-179.0, 0.0],
            [-179.0, 1.0],
            [179.0, 1.0],
            [179.0, 2.0],
            [-178.0, 2.0],
            [-178.0, 3.0],
            [178.0, 3.0],
        ];
        assert_eq!(areas(&two_prongs), [1.0, 2.0, 5.0]);
        assert_eq!(
            areas(&[[0.0, -89.0], [120.0, -89.0], [-120.0, -89.0]]),
            [360.0]
        );
    }
}
