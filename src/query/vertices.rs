//! The points of a layer for measurements that take each once: a cloud's points, or the vertices
//! that a mesh uses.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use glam::DVec3;

use crate::base::cache::ByteSize;
use crate::base::error::{Result, fail};
use crate::base::limits::GATHERED_POINTS;
use crate::base::progress::Progress;
use crate::base::units::grouped;
use crate::geometry::{Aabb, Obb};
use crate::model::Patch;
use crate::stream::{LayerSet, LoadedTile, Purpose, map_tiles};

const IDENTITY_STEPS_PER_METRE: f64 = 1e4;
const IDENTITY_SHIFT: f64 = 0.37;
const GOLDEN_RATIO_HASH: u64 = 0x9e37_79b9_7f4a_7c15;

/// The same for a vertex that two patches have: to a tenth of a millimetre, off the round numbers
/// that data favours.
fn identity(point: DVec3) -> u64 {
    let steps = (point * IDENTITY_STEPS_PER_METRE + IDENTITY_SHIFT).floor();
    BuildHasherDefault::<DefaultHasher>::default().hash_one(steps.as_i64vec3())
}

/// Each with whether it lies on the patch's rim, where a neighbour may have it too.
struct UsedVertices(Vec<(u32, bool)>);

impl ByteSize for UsedVertices {
    fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

impl UsedVertices {
    fn new(patch: &Patch, max_edge: Option<f64>) -> Self {
        // Round an inner vertex each neighbour comes twice, and so cancels.
        let mut marks: Vec<Option<u64>> = vec![None; patch.positions.len()];
        let mark = |vertex: u32| (u64::from(vertex) + 1).wrapping_mul(GOLDEN_RATIO_HASH);
        for [a, b, c] in patch.triangles(max_edge) {
            for [own, p, q] in [[a, b, c], [b, c, a], [c, a, b]] {
                *marks[own as usize].get_or_insert(0) ^= mark(p) ^ mark(q);
            }
        }
        let used = patch.vertices().zip(marks);
        Self(
            used.filter_map(|(vertex, mark)| Some((vertex, mark? != 0)))
                .collect(),
        )
    }

    fn of(layer_set: &LayerSet, tile: &LoadedTile, patch: usize) -> Result<Arc<Self>> {
        let key = tile.key.with((patch, layer_set.max_edge.map(f64::to_bits)));
        let find = || Ok(Self::new(&tile.patches()[patch], layer_set.max_edge));
        layer_set.cache.get_or_load(key, find)
    }
}

/// Some of a tile's points.
#[derive(Default)]
pub struct TilePoints {
    pub inner: Vec<DVec3>,
    /// Another tile may have these too.
    pub rim: Vec<DVec3>,
}

impl TilePoints {
    /// Those within the clips that pass.
    pub fn of(
        layer_set: &LayerSet,
        tile: &LoadedTile,
        is_wanted: impl Fn(DVec3) -> bool,
    ) -> Result<Self> {
        let mut points = Self::default();
        for (number, patch) in tile.patches().iter().enumerate() {
            let position = |vertex: u32| {
                let point = patch.origin + patch.local(vertex, layer_set.offset_scale);
                (is_wanted(point) && layer_set.is_within_clips(point)).then_some(point)
            };
            if !patch.topology.is_surface() {
                points.inner.extend(patch.vertices().filter_map(position));
                continue;
            }
            for &(vertex, is_on_rim) in &UsedVertices::of(layer_set, tile, number)?.0 {
                let list = if is_on_rim {
                    &mut points.rim
                } else {
                    &mut points.inner
                };
                list.extend(position(vertex));
            }
        }
        Ok(points)
    }
}

/// The points of all the layers that pass, each once, and in an order that is always the same.
pub fn gather(
    layer_set: &LayerSet,
    may_hold_some: &(impl Fn(&Obb) -> bool + Sync),
    is_wanted: &(impl Fn(DVec3) -> bool + Sync),
    progress: &Progress,
) -> Result<Vec<DVec3>> {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    let count = AtomicUsize::new(0);
    let of_tile = |tile: &LoadedTile| {
        let points = TilePoints::of(layer_set, tile, is_wanted)?;
        let own_count = points.inner.len() + points.rim.len();
        if count.fetch_add(own_count, Relaxed) + own_count > GATHERED_POINTS {
            fail!(
                OverLimit,
                "over {} points would be needed at once; use a thinner slab or smaller radii",
                grouped(GATHERED_POINTS)
            );
        }
        Ok(points)
    };
    let mut tiles: Vec<TilePoints> = Vec::new();
    for layer in &layer_set.layers {
        tiles.extend(map_tiles(
            layer_set,
            layer,
            Purpose::Everything,
            may_hold_some,
            progress,
            &of_tile,
        )?);
    }
    let mut all: Vec<DVec3> = Vec::with_capacity(count.into_inner());
    let mut seen = SeenPoints::default();
    for tile in tiles {
        all.extend(tile.inner);
        all.extend(tile.rim.into_iter().filter(|&point| seen.is_new(point)));
    }
    Ok(all)
}

/// The box holds its least corner, and not its greatest.
pub fn gather_box(layer_set: &LayerSet, bounds: &Aabb, progress: &Progress) -> Result<Vec<DVec3>> {
    let meets = |tile: &Obb| {
        Aabb::around(tile.corners())
            .padded(ROUNDING_METRES)
            .meets(bounds)
    };
    let is_within = |point: DVec3| (point.cmpge(bounds.min) & point.cmplt(bounds.max)).all();
    gather(layer_set, &meets, &is_within, progress)
}

/// A point may lie this far outside its tile's box.
pub const ROUNDING_METRES: f64 = 1e-6;

#[derive(Default)]
pub struct SeenPoints(std::collections::HashSet<u64>);

impl SeenPoints {
    pub fn is_new(&mut self, point: DVec3) -> bool {
        self.0.insert(identity(point))
    }
}
