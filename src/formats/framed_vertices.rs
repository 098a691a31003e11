//! The vertices by which an indexed mesh's first view is framed.
//!
//! A mesh in memory is framed by every so many vertices of each of its patches. Users keep pictures
//! as references, so one that is read a window at a time must come to the same vertices.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use glam::DVec3;

use crate::base::error::Result;
use crate::lod::mesh::Mesh;
use crate::lod::mesh_source::framing_step;
use crate::lod::scene_graph::{shape_framing_step, shape_weight};
use crate::tiler::meshes::Table;

/// Keeping count takes 8 bytes a vertex. Past so many, every so many of the file's points will do.
const MOST_COUNTED: usize = 1 << 26;
/// A point's later vertices take so many times as much.
const LATER_VERTEX_WEIGHT: usize = 3;
const UNSEEN: u32 = 0;

#[derive(Default)]
struct FramedPatch {
    /// The file's point behind each of its vertices.
    points: Vec<u32>,
    index_count: usize,
}

/// How the format's reader holds a mesh in memory, since each way has its own step.
#[derive(Clone, Copy)]
pub enum HeldAs {
    Patches,
    Shapes,
}

/// `K` tells a mesh's patches apart.
pub struct FramedVertices<K> {
    patches: HashMap<K, FramedPatch>,
    /// For each point, a hash of its first vertex. Few points have more.
    first_vertices: Vec<u32>,
    later_vertices: HashSet<[u32; 2]>,
    /// For each point, whether a patch uses it that keeps the file's order.
    is_shared: Vec<bool>,
    count: usize,
}

impl<K: Hash + Eq> FramedVertices<K> {
    pub fn new() -> Self {
        Self {
            patches: HashMap::new(),
            first_vertices: Vec::new(),
            later_vertices: HashSet::new(),
            is_shared: Vec::new(),
            count: 0,
        }
    }

    /// For a patch whose vertices are the points that it uses, in the file's order.
    pub fn add_shared(&mut self, points: impl Iterator<Item = u32>) {
        for point in points.map(|point| point as usize) {
            if point >= self.is_shared.len() {
                self.is_shared.resize(point + 1, false);
            }
            self.is_shared[point] = true;
        }
    }

    /// For a patch whose vertices come in the order of first use. `points` has the file's for each
    /// vertex of the window's mesh.
    pub fn add(&mut self, patch: K, mesh: &Mesh, points: &[u32]) {
        let hasher = BuildHasherDefault::<DefaultHasher>::default();
        let patch_hash = hasher.hash_one(&patch);
        let own = self.patches.entry(patch).or_default();
        own.index_count += mesh.indices.len();
        for (vertex, &point) in points.iter().enumerate() {
            self.count = self.count.max(point as usize);
            if self.count > MOST_COUNTED {
                return;
            }
            // Adding 0 makes −0 the same as 0.
            let normal = (mesh.normals.get(vertex).copied().unwrap_or_default() + 0.0)
                .to_array()
                .map(f32::to_bits);
            let place = (mesh.coordinates.get(vertex).copied().unwrap_or_default() + 0.0)
                .to_array()
                .map(f64::to_bits);
            let colour = mesh.colours.get(vertex).copied().unwrap_or([u8::MAX; 4]);
            let hash =
                (hasher.hash_one((patch_hash, normal, place, colour)) as u32).max(UNSEEN + 1);
            if point as usize >= self.first_vertices.len() {
                self.first_vertices.resize(point as usize + 1, UNSEEN);
            }
            let first = &mut self.first_vertices[point as usize];
            if *first == UNSEEN {
                *first = hash;
            } else if *first == hash || !self.later_vertices.insert([point, hash]) {
                continue;
            }
            own.points.push(point);
            self.count = self
                .count
                .max(self.later_vertices.len() * LATER_VERTEX_WEIGHT);
        }
    }

    /// `positions` are the file's points.
    pub fn sample(self, positions: &Table<DVec3>, held_as: HeldAs) -> Result<Vec<DVec3>> {
        let shared = || {
            (0..)
                .zip(&self.is_shared)
                .filter(|(_, is_used)| **is_used)
                .map(|(point, _)| point)
        };
        let mut numbers: Vec<u32> = shared().step_by(framing_step(shared().count())).collect();
        let weight = self
            .patches
            .values()
            .map(|patch| shape_weight(patch.points.len(), patch.index_count))
            .sum();
        for FramedPatch { points, .. } in self.patches.values() {
            let step = match held_as {
                HeldAs::Patches => framing_step(points.len()),
                HeldAs::Shapes => shape_framing_step(weight, points.len()),
            };
            numbers.extend(points.iter().step_by(step));
        }
        if numbers.is_empty() || self.count > MOST_COUNTED {
            return positions.every_nth(framing_step(positions.count));
        }
        numbers.sort_unstable();
        positions.gather(&numbers, DVec3::NAN)
    }
}
