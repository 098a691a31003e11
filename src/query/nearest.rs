//! Distances from many points to a surface, with a sign, or to the nearest point of a cloud.
//!
//! Points are taken in blocks. The few patches that can hold a block's nearest points are found
//! once, and only those are held in memory.

use std::cell::OnceCell;
use std::sync::Arc;

use glam::DVec3;

use super::index::PatchIndex;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Aabb, nearest_on_segment};
use crate::model::Topology;
use crate::stream::{LayerSet, LoadedTile, Purpose, nearest_first};

const BLOCK_POINTS: usize = 600;
const BLOCK_PATCHES: usize = 40;
/// Nearer than this, two things are one that was rounded twice.
const TOUCHING: f64 = 2e-5;

/// Distances that differ by less than this share, plus so many metres, are equal.
const TIE_SHARE: f64 = 1e-7;
const TIE_METRES: f64 = 1e-9;
const SAME_WAY_COSINE: f64 = 0.9999;

struct Candidate {
    tile: LoadedTile,
    patch: usize,
    index: OnceCell<Option<Arc<PatchIndex>>>,
}

#[derive(Clone, Copy)]
struct Nearest {
    distance: f64,
    /// From the surface to the point.
    offset: DVec3,
    /// The cosine between that and the triangle's normal.
    facing: f64,
}

/// From the triangle's nearest point to zero, and its unit normal. `None` for a triangle with no
/// area.
fn towards_zero([a, b, c]: [DVec3; 3], within: f64) -> Option<(DVec3, DVec3)> {
    let normal = (b - a)
        .cross(c - a)
        .try_normalize()
        .filter(|normal| normal.dot(a).abs() <= within)?;
    let sides = [(a, b), (b, c), (c, a)]
        .into_iter()
        .filter(|(from, to)| from.cross(*to).dot(normal) < 0.0);
    let on_sides = sides.map(|(from, to)| nearest_on_segment(from, to));
    Some((
        -on_sides
            .min_by(|p, q| p.length_squared().total_cmp(&q.length_squared()))
            .unwrap_or(normal * normal.dot(a)),
        normal,
    ))
}

impl Candidate {
    fn all_of(tile: &LoadedTile, is_cloud: bool) -> impl Iterator<Item = Self> {
        let surfaces =
            (0..tile.patches().len()).filter(move |&patch| match tile.patches()[patch].topology {
                Topology::Points => is_cloud,
                other => other.is_surface(),
            });
        surfaces.map(|patch| Self {
            tile: tile.clone(),
            patch,
            index: OnceCell::new(),
        })
    }

    fn index_if_within(
        &self,
        layer_set: &LayerSet,
        point: DVec3,
        limit: f64,
    ) -> Option<&PatchIndex> {
        let bounds = self.tile.bounds_with_offsets(layer_set.offset_scale);
        if bounds.distance(point) > limit {
            return None;
        }
        self.index
            .get_or_init(|| PatchIndex::of(layer_set, &self.tile, self.patch))
            .as_deref()
    }

    /// Of a patch of points. `None` if none is within the limit.
    fn nearest_point(&self, layer_set: &LayerSet, point: DVec3, limit: f64) -> Option<Nearest> {
        let patch = &self.tile.patches()[self.patch];
        let local = point - patch.origin;
        let mut nearest: Option<DVec3> = None;
        self.index_if_within(layer_set, point, limit)?.tree.search(
            limit * limit,
            |bounds| Some(bounds.distance_squared(local)),
            |vertex, square| {
                let offset = local - patch.local(vertex as u32, layer_set.offset_scale);
                if offset.length_squared() <= *square {
                    *square = offset.length_squared();
                    nearest = Some(offset);
                }
            },
        );
        // A point has no back, and no edge to lie beside.
        nearest.map(|offset| Nearest {
            distance: offset.length(),
            offset,
            facing: 1.0,
        })
    }

    /// Visits the triangles that may lie within `limit` of a point, relative to it. `visit` may
    /// lower the limit.
    fn search(
        &self,
        layer_set: &LayerSet,
        point: DVec3,
        limit: f64,
        mut visit: impl FnMut([DVec3; 3], &mut f64),
    ) {
        let Some(index) = self.index_if_within(layer_set, point, limit) else {
            return;
        };
        let patch = &self.tile.patches()[self.patch];
        let local = point - patch.origin;
        index.tree.search(
            limit * limit,
            |bounds| Some(bounds.distance_squared(local)),
            |item, square| {
                let corners = index.triangles[item]
                    .map(|vertex| patch.local(vertex, layer_set.offset_scale) - local);
                if Aabb::around(corners).distance_squared(DVec3::ZERO) <= *square {
                    let mut limit = square.sqrt();
                    visit(corners, &mut limit);
                    *square = limit * limit;
                }
            },
        );
    }

    /// Returns whether it found something nearer. Of equally near triangles, the one faced most
    /// squarely wins.
    fn improve(
        &self,
        layer_set: &LayerSet,
        point: DVec3,
        limit: f64,
        best: &mut Option<Nearest>,
    ) -> bool {
        if self.tile.patches()[self.patch].topology == Topology::Points {
            let nearer =
                self.nearest_point(layer_set, point, best.map_or(limit, |best| best.distance));
            *best = nearer.or(*best);
            return nearer.is_some();
        }
        let tie = |distance: f64| distance * TIE_SHARE + TIE_METRES;
        let mut improved = false;
        self.search(
            layer_set,
            point,
            best.map_or(limit, |best| best.distance + tie(best.distance)),
            |corners, limit| {
                let Some((offset, normal)) = towards_zero(corners, *limit) else {
                    return;
                };
                let distance = offset.length();
                let facing = offset.dot(normal) / distance.max(f64::MIN_POSITIVE);
                let better = |best: Nearest| {
                    distance < best.distance - tie(distance) || facing.abs() > best.facing.abs()
                };
                if distance <= *limit && best.is_none_or(better) {
                    *best = Some(Nearest {
                        distance,
                        offset,
                        facing,
                    });
                    *limit = distance + tie(distance);
                    improved = true;
                }
            },
        );
        improved
    }
}

/// Whether some edge through this point of the surface belongs to one triangle alone, whatever
/// patches they are in.
fn is_on_open_edge(layer_set: &LayerSet, candidates: &[Candidate], point: DVec3) -> bool {
    let mut ways: Vec<(usize, DVec3)> = Default::default();
    let mut triangle: usize = Default::default();
    for candidate in candidates {
        candidate.search(layer_set, point, TOUCHING, |[a, b, c], _| {
            triangle += 1;
            for (from, to) in [(a, b), (b, c), (c, a)]
                .into_iter()
                .filter(|&(from, to)| nearest_on_segment(from, to).length() <= TOUCHING)
            {
                ways.extend(
                    [from, to]
                        .into_iter()
                        .filter(|end| end.length() > 4.0 * TOUCHING)
                        .map(|end| (triangle, end.normalize())),
                );
            }
        });
    }
    ways.iter().any(|(own, way)| {
        !ways
            .iter()
            .any(|(other, other_way)| other != own && way.dot(*other_way) > SAME_WAY_COSINE)
    })
}

pub struct Base {
    /// Unclipped.
    pub layer_set: LayerSet,
    pub max_distance: f64,
    /// Then its points are measured to. Those that a mesh has beside its triangles are not.
    pub is_cloud: bool,
}

impl Base {
    pub fn new(layer_set: LayerSet, max_distance: f64) -> Self {
        Self {
            is_cloud: layer_set.layers.iter().all(|layer| layer.is_cloud()),
            layer_set,
            max_distance,
        }
    }

    /// Positive on the surface's front. NaN where it is too far away, or has no data beside the
    /// point.
    pub fn distances(&self, points: &[DVec3], progress: &Progress) -> Result<Vec<f64>> {
        let mut block: Vec<(DVec3, usize)> = points.iter().copied().zip(0..).collect();
        let mut distances = vec![f64::NAN; points.len()];
        self.fill(&mut block, &mut distances, progress)?;
        Ok(distances)
    }

    fn fill(
        &self,
        block: &mut [(DVec3, usize)],
        distances: &mut [f64],
        progress: &Progress,
    ) -> Result<()> {
        let Some(bounds) = Aabb::around(block.iter().map(|entry| entry.0)).non_empty() else {
            return Ok(());
        };
        progress.check()?;
        let most = if block.len() == 1 {
            usize::MAX
        } else {
            BLOCK_PATCHES
        };
        let Some(mut candidates) = (block.len() <= BLOCK_POINTS)
            .then(|| self.candidates(&bounds, most))
            .flatten()
        else {
            let axis = bounds.size().max_position();
            let half = block.len() / 2;
            block.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]));
            let (low, high) = block.split_at_mut(half);
            return self
                .fill(low, distances, progress)
                .and_then(|()| self.fill(high, distances, progress));
        };
        for &(point, index) in &*block {
            let mut best = None;
            let mut winner = 0;
            for (number, candidate) in candidates.iter().enumerate() {
                if candidate.improve(&self.layer_set, point, self.max_distance, &mut best) {
                    winner = number;
                }
            }
            let Some(Nearest {
                distance,
                offset,
                facing,
            }) = best
            else {
                continue;
            };
            // The next point is likely to be nearest the same patch, and then the others are
            // dismissed at once.
            candidates.swap(0, winner);
            let sideways = distance > TOUCHING && facing.abs() < std::f64::consts::FRAC_1_SQRT_2;
            if !(sideways && is_on_open_edge(&self.layer_set, &candidates, point - offset)) {
                distances[index] = distance.copysign(facing) + 0.0;
            }
        }
        Ok(())
    }

    /// Every patch that may hold the nearest point to something in the box, unless there are more
    /// than `most`.
    fn candidates(&self, bounds: &Aabb, most: usize) -> Option<Vec<Candidate>> {
        let centre = bounds.centre();
        let radius = bounds.size().length() / 2.0 + TOUCHING;
        let mut found = Vec::new();
        let mut best = None;
        nearest_first(
            &self.layer_set,
            Purpose::Surface,
            self.max_distance + radius,
            |bounds| Some(bounds.distance(centre)),
            |tile, limit| {
                for candidate in Candidate::all_of(tile, self.is_cloud) {
                    candidate.improve(&self.layer_set, centre, *limit, &mut best);
                    found.push(candidate);
                }
                *limit = if found.len() > most {
                    -1.0
                } else {
                    limit.min(
                        best.map_or(f64::INFINITY, |best: Nearest| best.distance + 2.0 * radius),
                    )
                };
            },
        );
        (found.len() <= most).then_some(found)
    }
}
