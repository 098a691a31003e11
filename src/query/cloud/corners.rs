//! Giving an outline back the corners that averaging has cut off, such as those of a tunnel's floor.
//! Left cut, they would count as rock inside the design.

use glam::DVec2;

use crate::geometry::nearest_on_segment;

/// A corner turns by between 30° and 150°.
const LEAST_SINE: f64 = 0.5;
/// It is restored if that leaves at most this share of the points' squared distances.
const MOST_MISFIT_SHARE: f64 = 0.5;
const LEAST_POINTS: usize = 4;
/// Two nodes give way to a corner, and two more on each side say where it is.
const WINDOW: usize = 6;

fn misfit(line: &[DVec2], points: &[DVec2]) -> f64 {
    let of_point = |point: &DVec2| {
        let legs = line
            .array_windows()
            .map(|ends: &[DVec2; 2]| ends.map(|end| (end - point).extend(0.0)));
        legs.map(|[from, to]| nearest_on_segment(from, to).length_squared())
            .fold(f64::INFINITY, f64::min)
    };
    points.iter().map(of_point).sum()
}

/// Where the first and the last side meet, and how much better that fits than the two middle nodes.
fn corner_in(
    nodes: [DVec2; WINDOW],
    points_within: &impl Fn(DVec2, f64) -> Vec<DVec2>,
) -> Option<(f64, DVec2)> {
    let [before, from, .., to, after] = nodes;
    let ways = [
        (from - before).try_normalize()?,
        (to - after).try_normalize()?,
    ];
    let sine = ways[0].perp_dot(ways[1]);
    let lengths = [ways[1], ways[0]].map(|other| (to - from).perp_dot(other) / sine);
    let span = from.distance(to);
    if sine.abs() < LEAST_SINE || lengths.iter().any(|length| !(0.0..span).contains(length)) {
        return None;
    }
    let corner = from + ways[0] * lengths[0];
    let points = points_within(corner, lengths[0].max(lengths[1]));
    let [cut, restored] = [
        misfit(&nodes, &points),
        misfit(&[before, from, corner, to, after], &points),
    ];
    (points.len() >= LEAST_POINTS && restored < MOST_MISFIT_SHARE * cut)
        .then_some((cut - restored, corner))
}

/// A line that closes does not repeat its first node here. `points_within` gives the points in a
/// circle.
pub fn with_corners(
    nodes: Vec<DVec2>,
    is_closed: bool,
    points_within: impl Fn(DVec2, f64) -> Vec<DVec2>,
) -> Vec<DVec2> {
    let count = nodes.len();
    if count < 2 * WINDOW {
        return nodes;
    }
    let window =
        |first: usize| -> [usize; WINDOW] { std::array::from_fn(|step| (first + step) % count) };
    let firsts = 0..if is_closed { count } else { count + 1 - WINDOW };
    let found = |first: usize| {
        Some((
            corner_in(window(first).map(|index| nodes[index]), &points_within)?,
            first,
        ))
    };
    let mut corners: Vec<((f64, DVec2), usize)> = firsts.filter_map(found).collect();
    corners.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));

    let mut kept: Vec<Option<DVec2>> = nodes.iter().copied().map(Some).collect();
    let mut is_replaced = vec![false; count];
    for ((_, corner), first) in corners {
        let indices = window(first);
        if indices.iter().all(|&index| !is_replaced[index]) {
            let [.., moved, dropped, _, _] = indices;
            kept[moved] = Some(corner);
            kept[dropped] = None;
            is_replaced[moved] = true;
            is_replaced[dropped] = true;
        }
    }
    kept.into_iter().flatten().collect()
}
