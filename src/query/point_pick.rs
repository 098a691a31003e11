//! Casting rays at isolated points. A ray never meets a point, so one counts as hit if it lies
//! within a reach of the ray: the user's, or else one that fits the spacing of the points there.

use std::sync::Arc;

use glam::DVec3;

use crate::base::cache::ByteSize;
use crate::geometry::{Aabb, Obb, Ray};
use crate::model::{Layer, Topology, point_spacings};
use crate::stream::{LayerSet, LoadedTile, Purpose, nearest_first};

use super::index::PatchIndex;
use super::pick::{Hit, cast};

/// A ray slips through a randomly sampled surface of this reach once in 300,000 times.
const REACH_PER_SPACING: f64 = 2.0;
/// A tile's box must tell how far its points can reach, so they reach at most this share of it.
const MOST_REACH_SHARE: f64 = 0.25;
/// Coordinates are typed to the millimetre.
const LEAST_REACH_METRES: f64 = 1e-3;
/// Points this many reaches behind the first that is hit belong to the same surface.
const SURFACE_DEPTH_REACHES: f64 = 3.0;

/// For steering: so many of each patch are looked at, and within these sines of the ray.
const MOST_STEERING_POINTS: usize = 8192;
const UNDER_THE_RAY: f64 = 0.006;
const NEAR_THE_RAY: f64 = 0.025;

/// For each point of a patch, in metres.
struct Reaches {
    each: Vec<f32>,
    greatest: f64,
}

impl ByteSize for Reaches {
    fn bytes(&self) -> usize {
        size_of_val(&self.each[..])
    }
}

fn most_reach_in(bounds: &Obb) -> f64 {
    MOST_REACH_SHARE * bounds.half_size.length()
}

impl Reaches {
    fn of(layer_set: &LayerSet, tile: &LoadedTile, patch: usize) -> Option<Arc<Self>> {
        let work_out = || {
            let most = most_reach_in(&tile.bounds) as f32;
            let mut each = point_spacings(tile, &tile.patches()[patch]);
            for reach in &mut each {
                *reach = (*reach * REACH_PER_SPACING as f32).min(most);
            }
            let greatest = each.iter().copied().fold(0.0, f32::max).into();
            Ok(Self { each, greatest })
        };
        layer_set
            .cache
            .get_or_load(tile.key.with(patch), work_out)
            .ok()
    }
}

#[derive(Clone, Copy)]
enum Reach {
    Given(f64),
    /// By each point's spacing, and no less than this.
    BySpacing(f64),
}

struct Candidate {
    hit: Hit,
    /// How far along the ray, and how far beside it.
    along: f64,
    beside: f64,
    reach: f64,
}

/// Offers each point within reach that is no further along the ray than the limit, in no order.
/// `offer` may lower the limit.
fn search(
    layer_set: &LayerSet,
    ray: &Ray,
    reach: Reach,
    limit: f64,
    mut offer: impl FnMut(Candidate, &mut f64),
) {
    let (Reach::Given(least_reach) | Reach::BySpacing(least_reach)) = reach;
    let nearness = |bounds: &Obb| match reach {
        Reach::Given(reach) => bounds.padded(reach).entry(ray),
        Reach::BySpacing(least) => bounds.padded(most_reach_in(bounds).max(least)).entry(ray),
    };
    nearest_first(
        layer_set,
        Purpose::Everything,
        limit,
        nearness,
        |tile, limit| {
            for (number, patch) in tile.patches().iter().enumerate() {
                let is_cloud = patch.topology == Topology::Points;
                let Some(index) = is_cloud
                    .then(|| PatchIndex::of(layer_set, tile, number))
                    .flatten()
                else {
                    continue;
                };
                let reaches = matches!(reach, Reach::BySpacing(_))
                    .then(|| Reaches::of(layer_set, tile, number))
                    .flatten();
                let margin = reaches
                    .as_ref()
                    .map_or(0.0, |reaches| reaches.greatest)
                    .max(least_reach);
                let origin = ray.origin - patch.origin;
                let inverse = ray.inverse_direction();
                let entry = |bounds: &Aabb| bounds.padded(margin).entry(origin, inverse);
                index.tree.search(*limit, entry, |vertex, within| {
                    let local = patch.local(vertex as u32, layer_set.offset_scale);
                    let along = (local - origin).dot(ray.direction);
                    let beside = (local - origin).cross(ray.direction).length();
                    let reach = reaches
                        .as_ref()
                        .map_or(0.0, |reaches| reaches.each[vertex].into());
                    let reach = least_reach.max(reach);
                    let position = patch.origin + local;
                    if (0.0..=*limit).contains(&along)
                        && beside <= reach
                        && layer_set.is_within_clips(position)
                    {
                        let hit = Hit::on_point(tile, number, vertex as u32, position, ray.origin);
                        offer(
                            Candidate {
                                hit,
                                along,
                                beside,
                                reach,
                            },
                            limit,
                        );
                        *within = *limit;
                    }
                });
            }
        },
    );
}

fn first_within(layer_set: &LayerSet, ray: &Ray, reach: Reach, limit: f64) -> Option<Candidate> {
    let mut first: Option<Candidate> = None;
    search(layer_set, ray, reach, limit, |candidate, limit| {
        if first
            .as_ref()
            .is_none_or(|first| (candidate.along, candidate.beside) < (first.along, first.beside))
        {
            *limit = candidate.along;
            first = Some(candidate);
        }
    });
    first
}

/// On the first surface that the ray meets, the point that lies nearest the ray. So a point's own
/// coordinates find that point, and not a neighbour that is a little higher.
fn nearest_on_first_surface(layer_set: &LayerSet, ray: &Ray, limit: f64) -> Option<Candidate> {
    let mut best = first_within(layer_set, ray, Reach::BySpacing(LEAST_REACH_METRES), limit)?;
    let start = best.along - best.reach;
    let end = limit.min(best.along + SURFACE_DEPTH_REACHES * best.reach);
    search(
        layer_set,
        ray,
        Reach::Given(best.beside),
        end,
        |candidate, _| {
            if candidate.along >= start && candidate.beside < best.beside {
                best = candidate;
            }
        },
    );
    Some(best)
}

/// Which points a ray may hit where no reach is given.
#[derive(Clone, Copy, PartialEq)]
pub enum Clouds {
    Scans,
    /// Also those of other layers that have nothing but points, if it meets no surface. Beside
    /// triangles, points often are their vertices, and a ray through a hole must still miss.
    All,
}

/// The nearest hit within `limit` of the ray's origin, on a surface or on a point.
pub fn cast_at_all(layer_set: &LayerSet, ray: &Ray, limit: f64, clouds: Clouds) -> Option<Hit> {
    let surface = cast(layer_set, ray, limit);
    let takes_part = |layer: &&Arc<Layer>| match layer_set.reach {
        Some(_) => layer.levels.may_have_points,
        None => {
            layer.colouring.is_scan
                || clouds == Clouds::All && surface.is_none() && layer.is_cloud()
        }
    };
    let layers: Vec<Arc<Layer>> = layer_set
        .layers
        .iter()
        .filter(takes_part)
        .cloned()
        .collect();
    if layers.is_empty() {
        return surface;
    }
    let with_points = LayerSet {
        layers,
        ..layer_set.clone()
    };
    let limit = surface
        .as_ref()
        .and_then(|hit| hit.distance)
        .unwrap_or(limit);
    let point = match layer_set.reach {
        Some(reach) => first_within(&with_points, ray, Reach::Given(reach), limit),
        None => nearest_on_first_surface(&with_points, ray, limit),
    };
    point.map(|point| point.hit).or(surface)
}

/// Among a sample of the points that are drawn: the nearest that lies under the ray, or else the
/// one that lies most nearly along it.
pub fn drawn_point(layer_set: &LayerSet, drawn: &[LoadedTile], ray: &Ray) -> Option<DVec3> {
    let is_near = |tile: &&LoadedTile| {
        let furthest = tile.bounds.centre.distance(ray.origin) + tile.bounds.half_size.length();
        tile.bounds
            .padded(NEAR_THE_RAY * furthest)
            .entry(ray)
            .is_some()
    };
    let patches = drawn.iter().filter(is_near).flat_map(|tile| tile.patches());
    // The sine, but no less than under the ray, and then the distance.
    let mut best: Option<((f64, f64), DVec3)> = None;
    for patch in patches.filter(|patch| patch.topology == Topology::Points) {
        for position in patch
            .positions
            .iter()
            .step_by(patch.positions.len() / MOST_STEERING_POINTS + 1)
        {
            let point = patch.origin + position.as_dvec3();
            let along = (point - ray.origin).dot(ray.direction);
            let sine = (point - ray.origin).cross(ray.direction).length() / along;
            let rating = (sine.max(UNDER_THE_RAY), along);
            let is_better = best.is_none_or(|(best, _)| rating < best);
            if along > 0.0 && sine < NEAR_THE_RAY && is_better && layer_set.is_within_clips(point) {
                best = Some((rating, point));
            }
        }
    }
    best.map(|(_, point)| point)
}
