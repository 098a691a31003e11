//! A patch's search tree, built when a query first enters the patch and kept in the cache.

use std::sync::Arc;

use glam::DVec3;

use crate::base::cache::{ByteSize, Key};
use crate::geometry::{Aabb, Bvh};
use crate::model::{Patch, Topology};
use crate::stream::{LayerSet, LoadedTile};

pub struct PatchIndex {
    /// Empty for a patch of points, whose items are its vertices.
    pub triangles: Vec<[u32; 3]>,
    /// In the patch's coordinates.
    pub tree: Bvh,
}

impl ByteSize for PatchIndex {
    fn bytes(&self) -> usize {
        size_of_val(&self.triangles[..]) + self.tree.bytes()
    }
}

impl PatchIndex {
    fn key(layer_set: &LayerSet, tile: &LoadedTile, patch: usize) -> Key {
        let scale = (tile.max_displacement > 0.0).then_some(layer_set.offset_scale.to_bits());
        tile.key
            .with((patch, scale, layer_set.max_edge.map(f64::to_bits)))
    }

    pub fn of(layer_set: &LayerSet, tile: &LoadedTile, patch: usize) -> Option<Arc<Self>> {
        layer_set
            .cache
            .get_or_load(Self::key(layer_set, tile, patch), || {
                Ok(Self::build(layer_set, &tile.patches()[patch]))
            })
            .ok()
    }

    pub fn if_built(layer_set: &LayerSet, tile: &LoadedTile, patch: usize) -> Option<Arc<Self>> {
        layer_set.cache.get(Self::key(layer_set, tile, patch))?.ok()
    }

    fn build(layer_set: &LayerSet, patch: &Patch) -> Self {
        let points: Vec<DVec3> = patch
            .vertices()
            .map(|vertex| patch.local(vertex, layer_set.offset_scale))
            .collect();
        let extent = Aabb::around(points.iter().copied());
        let triangles = patch.triangles(layer_set.max_edge);
        let tree = if patch.topology == Topology::Points {
            Bvh::build(points.len(), extent, |point| Aabb::around([points[point]]))
        } else {
            Bvh::build(triangles.len(), extent, |triangle| {
                Aabb::around(triangles[triangle].map(|vertex| points[vertex as usize]))
            })
        };
        Self { triangles, tree }
    }
}
