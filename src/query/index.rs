//! A patch's search tree, built when a query first enters the patch and kept in the cache.

use std::sync::Arc;

use glam::DVec3;

use crate::geometry::{Aabb, Bvh};
use crate::stream::{Key, Piece, Shown, Weighed};
use crate::terrain::{Patch, Topology};

pub struct PatchIndex {
    /// Empty for a patch of points, whose items are its vertices.
    pub triangles: Vec<[u32; 3]>,
    /// In the patch's coordinates.
    pub tree: Bvh,
}

impl Weighed for PatchIndex {
    fn bytes(&self) -> usize {
        size_of_val(&self.triangles[..]) + self.tree.bytes()
    }
}

impl PatchIndex {
    fn key(shown: &Shown, piece: &Piece, patch: usize) -> Key {
        let scale = (piece.content.offset_reach > 0.0).then_some(shown.offset_scale.to_bits());
        piece
            .key
            .with((patch, scale, shown.max_edge.map(f64::to_bits)))
    }

    pub fn of(shown: &Shown, piece: &Piece, patch: usize) -> Option<Arc<Self>> {
        shown
            .cache
            .get_or_load(Self::key(shown, piece, patch), || {
                Ok(Self::build(shown, &piece.content.patches[patch]))
            })
            .ok()
    }

    pub fn if_built(shown: &Shown, piece: &Piece, patch: usize) -> Option<Arc<Self>> {
        shown.cache.get(Self::key(shown, piece, patch))?.ok()
    }

    fn build(shown: &Shown, patch: &Patch) -> Self {
        let points: Vec<DVec3> = patch
            .vertices()
            .map(|vertex| patch.local(vertex, shown.offset_scale))
            .collect();
        let extent = Aabb::around(points.iter().copied());
        let triangles = patch.triangles(shown.max_edge);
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
