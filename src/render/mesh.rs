//! A patch laid out as the GPU reads it: one interleaved vertex buffer and one index buffer.

use std::collections::HashMap;

use glam::Vec2;

use super::shader::Features;
use super::vertices;
use crate::geometry::Frame;
use crate::model::{Patch, RESTART, Skirt, TextureLayer, Topology};

pub struct Mesh {
    pub topology: Topology,
    pub vertex_count: usize,
    pub words: Vec<u32>,
    /// The surface, then its skirt, then its edges as lines.
    pub indices: Vec<u32>,
    pub surface_end: u32,
    pub skirt_end: u32,
    /// Triangles, lines or points.
    pub primitives: usize,
    /// Vertex heights are relative to this, which keeps their precision.
    pub base_height: f64,
}

pub struct MeshOptions {
    pub max_edge: Option<f64>,
    pub with_edges: bool,
    pub as_lists: bool,
}

impl Mesh {
    /// Each texture layer comes with what to add to its coordinates.
    pub fn new(
        patch: &Patch,
        features: &Features,
        frame: &Frame,
        layers: &[(&TextureLayer, Vec2)],
        options: &MeshOptions,
    ) -> Self {
        let base_height = if patch.heights.is_empty() {
            frame.height(patch.origin)
        } else {
            0.0
        };
        let mut words = vertices::words(patch, features, frame, base_height, layers);
        if features.expanded && !words.is_empty() {
            let mut thrice: Vec<u32> = Vec::with_capacity(3 * words.len());
            let copies = words
                .chunks_exact(vertices::words_per_vertex(features))
                .flat_map(|vertex| [vertex; 3]);
            for vertex in copies {
                thrice.extend_from_slice(vertex);
            }
            words = thrice;
        }
        let (topology, indices, primitives) = match patch.topology {
            Topology::Strips | Topology::Triangles
                if options.max_edge.is_some() || options.as_lists =>
            {
                let triangles = patch.triangles(options.max_edge);
                (
                    Topology::Triangles,
                    triangles.as_flattened().to_vec(),
                    triangles.len(),
                )
            }
            topology => (topology, patch.indices.clone(), patch.primitive_count()),
        };
        let surface_end = indices.len() as u32;
        let vertex_count = patch.positions.len();
        let mut mesh = Self {
            topology,
            vertex_count,
            words,
            indices,
            surface_end,
            skirt_end: surface_end,
            primitives,
            base_height,
        };
        if let Some(skirt) = &patch.skirt {
            mesh.add_skirt(skirt);
        }
        if options.with_edges {
            let triangles = patch.triangles(options.max_edge);
            let mut edges: Vec<[u32; 2]> = triangles
                .iter()
                .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]])
                .map(|[a, b]| [a.min(b), a.max(b)])
                .collect();
            edges.sort_unstable();
            edges.dedup();
            mesh.indices.extend(edges.as_flattened());
        }
        mesh
    }

    /// The hem repeats the rim's vertices, marked so that the shader lets them down.
    fn add_skirt(&mut self, Skirt { edges, shares, .. }: &Skirt) {
        let stride = self.words.len() / self.vertex_count.max(1);
        let mut hem: HashMap<u32, u32> = HashMap::with_capacity(edges.len() + 4);
        if self.topology == Topology::Strips {
            self.indices.push(RESTART);
        }
        for &[a, b] in edges {
            let [low_a, low_b] = [a, b].map(|rim| {
                *hem.entry(rim).or_insert_with(|| {
                    self.words
                        .extend_from_within(rim as usize * stride..(rim as usize + 1) * stride);
                    let share = shares.get(rim as usize).copied().unwrap_or(255);
                    vertices::mark_as_hem(&mut self.words[self.vertex_count * stride..], share);
                    self.vertex_count += 1;
                    self.vertex_count as u32 - 1
                })
            });
            match self.topology {
                Topology::Strips => self.indices.extend([a, low_a, b, low_b, RESTART]),
                _ => self.indices.extend([a, low_a, b, b, low_a, low_b]),
            }
        }
        self.skirt_end = self.indices.len() as u32;
    }
}
