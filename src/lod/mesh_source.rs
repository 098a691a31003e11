//! A source of one level whose patches are read whole, and are never copied however large they are.

use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;
use serde_json::Value;

use super::derived::Derived;
use super::mesh::front_of;
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::geometry::{Aabb, Frame};
use crate::model::{
    Description, FramingHint, Level, Missing, Patch, PointValues, Tile, TileRef, TileSource,
    Topology, Violations,
};

pub struct MeshSource {
    patches: Vec<Patch>,
    pub description: Description,
    pub framing_hint: FramingHint,
    pub violations: Violations,
}

fn used_vertices(patch: &Patch) -> Vec<bool> {
    const INDICES_PER_TASK: usize = 1 << 18;
    let is_used_alone =
        |position: &glam::Vec3| patch.topology == Topology::Points && position.is_finite();
    let used: Vec<AtomicBool> = patch
        .positions
        .iter()
        .map(is_used_alone)
        .map(AtomicBool::new)
        .collect();
    patch
        .indices
        .par_chunks(INDICES_PER_TASK)
        .for_each(|indices| {
            for &vertex in indices {
                used[vertex as usize].store(true, Ordering::Relaxed);
            }
        });
    used.into_iter().map(AtomicBool::into_inner).collect()
}

/// Without the vertices that are not finite or not in use, and round an origin of its own if it is
/// drawn as it is.
fn remove_unused_vertices(mut patch: Patch) -> Patch {
    let used = used_vertices(&patch);
    if super::derived::is_large(&patch) && !used.contains(&false) {
        return patch;
    }
    let kept: Vec<u32> = patch
        .vertices()
        .filter(|&vertex| used[vertex as usize])
        .collect();
    let mut numbers = vec![0; used.len()];
    for (&vertex, number) in kept.iter().zip(0..) {
        numbers[vertex as usize] = number;
    }
    let mut indices = std::mem::take(&mut patch.indices);
    for vertex in indices.iter_mut() {
        *vertex = numbers[*vertex as usize];
    }
    patch.subset(&kept, indices)
}

/// The first view frames every so many of a patch's vertices. The step is odd, so that it does not
/// keep to one column of a grid.
pub fn framing_step(vertex_count: usize) -> usize {
    const SAMPLES: usize = 6000;
    (vertex_count / SAMPLES) | 1
}

impl MeshSource {
    /// `None` if there is nothing to draw. The patches are not strips.
    pub fn new(patches: Vec<Patch>, frame: Frame, details: Value) -> Option<Self> {
        let patches: Vec<Patch> = patches
            .into_iter()
            .map(remove_unused_vertices)
            .filter(|patch| !patch.positions.is_empty())
            .collect();
        let mut level = Level::EMPTY;
        let mut bounds = Aabb::EMPTY;
        let mut points = Vec::new();
        for patch in &patches {
            level.add(patch.topology, patch.primitive_count());
            bounds = bounds.union(patch.bounds());
            let sample = patch
                .vertices()
                .step_by(framing_step(patch.positions.len()));
            points.extend(sample.map(|vertex| patch.origin + patch.local(vertex, 0.0)));
        }
        let description = Description {
            bounds: bounds.non_empty()?,
            levels: vec![level],
            textures: Vec::new(),
            details,
        };
        let surfaces = patches
            .iter()
            .filter(|patch| patch.topology == Topology::Triangles);
        let front = surfaces
            .map(|patch| front_of(&patch.indices, |vertex| patch.local(vertex, 0.0)))
            .sum();
        Some(Self {
            description,
            framing_hint: FramingHint {
                front,
                point_values: PointValues::of_patches(&patches),

                ..FramingHint::on(points, &frame)
            },
            patches,
            violations: Violations::default(),
        })
    }

    fn root(&self) -> TileRef {
        TileRef::new(0, 0, self.description.bounds)
    }

    /// `missing` says what the picture lacks.
    pub fn into_source(mut self, missing: Option<String>) -> impl TileSource {
        let root = self.root();
        let tile = Tile {
            missing: missing.map(Missing::from),
            ..Tile::within(
                &root,
                std::mem::take(&mut self.patches),
                root.subtree_bounds,
            )
        };
        Derived::new(self).holding(&root, tile)
    }
}

impl TileSource for MeshSource {
    fn roots(&self) -> Vec<TileRef> {
        vec![self.root()]
    }

    fn load(&self, _: &TileRef) -> Result<Tile> {
        fail!(Internal, "the patches were handed over")
    }

    fn describe(&self, _scan: bool, _progress: &Progress) -> Result<Description> {
        Ok(self.description.clone())
    }

    fn check(&self, _progress: &Progress) -> Result<Violations> {
        Ok(self.violations.clone())
    }

    fn framing_hint(&self) -> FramingHint {
        self.framing_hint.clone()
    }
}
