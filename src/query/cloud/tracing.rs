//! Lines through the middle of a slab's points.
//!
//! The points are averaged into nodes about a step apart, and `chains` puts those in order. No
//! centre and no hull is assumed, so a line follows hollows and overhangs.

use super::corners::with_corners;
use glam::{DVec2, DVec3};

use super::chains::{Chain, NearbyPlaces, chains};

/// Nodes that come nearer to each other than this many steps are one.
const LEAST_NODE_STEPS: f64 = 0.6;
/// Keeps a node of few points from being moved far. As a share of the slab's thickness.
const DAMPING_SHARE: f64 = 0.1;
/// A node's points fill an area if there are so many, and their spread across is this share of
/// their spread along.
const LEAST_SCATTERED_POINTS: usize = 6;
const SCATTERED_VARIANCE_SHARE: f64 = 0.35;
/// Corners look so too, but they are fewer than this share of the nodes.
const SCATTERED_NODE_SHARE: f64 = 0.25;
/// Of a node's distance from the line between its neighbours.
const MOST_SHARPENING: f64 = 0.5;
/// In steps. A longer side bridges a gap, and says nothing of how the surface bends.
const LONGEST_PLAIN_SIDE: f64 = 2.0;

pub struct Traced {
    /// One that closes ends with its first point.
    pub lines: Vec<Vec<DVec2>>,
    pub is_scattered: bool,
}

#[derive(Clone, Copy)]
struct Node {
    place: DVec2,
    /// Of its points, along the line.
    variance: f64,
    is_scattered: bool,
}

impl Node {
    /// A surface that crosses the slab aslant is taken where it meets the plane, wherever in the
    /// slab its points lie.
    fn new(points: &[DVec3], thickness: f64) -> Self {
        let count = points.len() as f64;
        let mean = points.iter().sum::<DVec3>() / count;
        let with_depth = points
            .iter()
            .map(|point| (point - mean) * (point.z - mean.z))
            .sum::<DVec3>()
            / count;
        let drift = with_depth.truncate() / (with_depth.z + (DAMPING_SHARE * thickness).powi(2));
        let in_plane = |point: DVec3| point.truncate() - drift * point.z;
        let products = points.iter().map(|&point| {
            let way = in_plane(point - mean);
            DVec3::new(way.x * way.x, way.y * way.y, way.x * way.y)
        });
        let [xx, yy, xy] = (products.sum::<DVec3>() / count).to_array();
        let half_difference = ((xx - yy).powi(2) / 4.0 + xy * xy).sqrt();
        let [across, along] =
            [-half_difference, half_difference].map(|part| (xx + yy) / 2.0 + part);
        Self {
            place: in_plane(mean),
            variance: along,
            is_scattered: points.len() >= LEAST_SCATTERED_POINTS
                && across > SCATTERED_VARIANCE_SHARE * along,
        }
    }
}

fn nodes_of(points: &[DVec3], nearby: &NearbyPlaces, step: f64, thickness: f64) -> Vec<Node> {
    let mut is_taken = vec![false; points.len()];
    let mut members: Vec<DVec3> = Vec::new();
    let mut nodes: Vec<Node> = Vec::new();
    for seed in 0..points.len() {
        if is_taken[seed] {
            continue;
        }
        // A seed lies at the edge of the band of points, and its neighbours' mean near the middle.
        let mut centre = points[seed].truncate();
        for _ in 0..2 {
            members.clear();
            for index in nearby.within(centre, step) {
                is_taken[index] = true;
                members.push(points[index]);
            }
            centre = members.iter().sum::<DVec3>().truncate() / members.len() as f64;
        }
        nodes.extend((!members.is_empty()).then(|| Node::new(&members, thickness)));
    }
    nodes
}

fn thinned(nodes: Vec<Node>, least_distance: f64) -> Vec<Node> {
    let nearby = NearbyPlaces::new(nodes.iter().map(|node| node.place), least_distance);
    let mut is_kept = vec![false; nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        is_kept[index] = !nearby
            .within(node.place, least_distance)
            .any(|other| is_kept[other]);
    }
    let kept = nodes.into_iter().zip(is_kept);
    kept.filter_map(|(node, is_kept)| is_kept.then_some(node))
        .collect()
}

/// Averaging pulls a bend inwards, and so do the straight sides between nodes. This undoes both.
fn sharpened([before, own, after]: [Node; 3], step: f64) -> DVec2 {
    let sides = [before, after].map(|other| other.place.distance(own.place));
    let on_chord = before
        .place
        .lerp(after.place, sides[0] / (sides[0] + sides[1]));
    let [first, second] = sides.map(|side| side.min(LONGEST_PLAIN_SIDE * step));
    let of_sides = (first * first - first * second + second * second) / 6.0;
    let share = (own.variance + of_sides) / (sides[0] * sides[1]);
    own.place + (own.place - on_chord) * share.min(MOST_SHARPENING)
}

/// `points` have their distance from the plane as z. Gaps up to `gap` are bridged.
pub fn trace(mut points: Vec<DVec3>, step: f64, gap: f64, thickness: f64) -> Traced {
    // So that the order of a file's points changes nothing.
    points.sort_unstable_by(|a, b| {
        a.x.total_cmp(&b.x)
            .then(a.y.total_cmp(&b.y))
            .then(a.z.total_cmp(&b.z))
    });
    let nearby = NearbyPlaces::new(points.iter().map(|point| point.truncate()), step);
    let nodes = thinned(
        nodes_of(&points, &nearby, step, thickness),
        LEAST_NODE_STEPS * step,
    );
    let places: Vec<DVec2> = nodes.iter().map(|node| node.place).collect();

    // A mean lies short of the last point.
    let beyond = |end: DVec2, inner: DVec2| {
        let outwards = (end - inner).normalize_or_zero();
        let reaches = nearby
            .within(end, step)
            .map(|index| outwards.dot(points[index].truncate() - end));
        end + outwards * reaches.fold(0.0, f64::max)
    };
    let points_within = |centre: DVec2, radius: f64| {
        nearby
            .within(centre, radius)
            .map(|index| points[index].truncate())
            .collect()
    };
    let line_of = |Chain {
                       nodes: order,
                       is_closed,
                   }: Chain| {
        let last = order.len() - 1;
        let node = |index: usize| nodes[order[index % order.len()]];
        let corner = |index: usize| match index {
            0 if !is_closed => beyond(node(0).place, node(1).place),
            _ if index == last && !is_closed => beyond(node(last).place, node(last - 1).place),
            _ => sharpened([node(index + last), node(index), node(index + 1)], step),
        };
        let mut line = with_corners((0..=last).map(corner).collect(), is_closed, points_within);
        line.extend(is_closed.then_some(line[0]));
        line
    };
    let scattered = nodes.iter().filter(|node| node.is_scattered).count();
    Traced {
        lines: chains(&places, step, gap)
            .into_iter()
            .map(line_of)
            .collect(),
        is_scattered: scattered as f64 > SCATTERED_NODE_SHARE * nodes.len() as f64,
    }
}
