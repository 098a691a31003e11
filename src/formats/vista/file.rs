//! A ViSTa file as stored, before any implementation gives it meaning.

use glam::{DVec3, Vec2, Vec3};

use crate::geometry::Aabb;
use crate::model::{Topology, Violations};
use crate::store::ByteOrder;

pub const MAGIC: &[u8; 4] = b"VST\0";
pub const LITTLE_ENDIAN_MARK: [u8; 4] = [0, 1, 2, 3];
pub const VERSION: [i32; 2] = [0, 8];
pub const TEXTURE_REFS_OFFSET: usize = 64;
pub const TEXTURE_REF_BYTES: usize = 2048;
pub const COORDINATE_SYSTEM_BYTES: usize = 4096;
pub const VERTEX_BYTES: usize = 20;
pub const BOX_BYTES: usize = 24;
pub const LOD_HEADER_BYTES: usize = 28;
pub const PATCH_HEADER_BYTES: usize = 24;
pub const LARGEST_FILE: usize = i32::MAX as usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vertex {
    pub st: Vec2,
    pub position: Vec3,
}

impl Vertex {
    /// As it is stored.
    pub fn words(&self) -> [u32; 5] {
        let Self { st, position } = self;
        [st.x, st.y, position.x, position.y, position.z].map(f32::to_bits)
    }

    pub fn is_finite(&self) -> bool {
        self.st.is_finite() && self.position.is_finite()
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct StoredPatch {
    pub is_points: bool,
    pub texture: usize,
    /// Of each index array.
    pub lengths: Vec<u32>,
    pub indices: Vec<u32>,
}

impl StoredPatch {
    pub fn arrays(&self) -> impl Iterator<Item = &[u32]> {
        let mut rest = &self.indices[..];
        self.lengths
            .iter()
            .filter_map(move |&length| rest.split_off(..length as usize))
    }

    pub fn push_array(&mut self, array: &[u32]) {
        self.lengths.push(array.len() as u32);
        self.indices.extend(array);
    }

    pub fn topology(&self) -> Topology {
        if self.is_points {
            Topology::Points
        } else {
            Topology::Strips
        }
    }

    pub fn primitive_count(&self) -> usize {
        if self.is_points {
            self.indices.len()
        } else {
            self.arrays()
                .map(|strip| strip.len().saturating_sub(2))
                .sum()
        }
    }
}

pub struct Lod {
    pub offset: usize,
    pub stated_vertices: i32,
    pub threshold: f32,
    pub stated_highest_index: i32,
    /// One for each texture.
    pub boxes: Vec<Aabb>,
    pub patches: Vec<StoredPatch>,
    /// No patch was dropped.
    pub whole: bool,
}

pub struct VistaFile {
    pub order: ByteOrder,
    pub vertex_order: ByteOrder,
    pub version: [i32; 2],
    pub implementation: [u8; 4],
    pub terrain_box: Aabb,
    pub texture_refs: Vec<[u8; TEXTURE_REF_BYTES]>,
    pub coordinate_system: Vec<u8>,
    pub vertices: Vec<Vertex>,
    pub lods: Vec<Lod>,
    /// What could not be used, each with its byte offset.
    pub damage: Vec<String>,
    /// Those met while reading; `check` adds the ones that take more work.
    pub violations: Violations,
}

impl VistaFile {
    pub fn vertex_offset(&self, index: usize) -> usize {
        TEXTURE_REFS_OFFSET
            + self.texture_refs.len() * TEXTURE_REF_BYTES
            + COORDINATE_SYSTEM_BYTES
            + index * VERTEX_BYTES
    }

    /// The position at each index of a level, where it is usable.
    pub fn positions<'a>(&'a self, lod: &'a Lod) -> impl Iterator<Item = DVec3> + 'a {
        let vertices = lod
            .patches
            .iter()
            .flat_map(|patch| &patch.indices)
            .map(|&index| self.vertices[index as usize]);
        vertices
            .filter(Vertex::is_finite)
            .map(|vertex| vertex.position.as_dvec3())
    }

    /// The finest level that has triangles.
    pub fn finest_surface(&self) -> Option<usize> {
        self.lods
            .iter()
            .rposition(|lod| lod.patches.iter().any(|patch| !patch.is_points))
    }

    pub fn has_finite_box(&self) -> bool {
        self.terrain_box.size().is_finite()
    }
}
