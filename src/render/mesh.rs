//! A patch laid out as the GPU reads it: one interleaved vertex buffer and one index buffer.

use std::borrow::Cow;
use std::collections::HashMap;

use glam::{Vec2, Vec3};
use wgpu::{VertexAttribute, VertexFormat};

use super::shader::Features;
use crate::geometry::Frame;
use crate::terrain::{Mapping, Patch, RESTART, Skirt, TextureLayer, Topology};

/// Position, normal, colour, patch coordinates and height.
const BASE_WORDS: usize = 8;
const NORMAL_WORD: usize = 3;
const COLOUR_WORD: usize = 4;
const HEM_BITS: u32 = 3 << 30;

pub fn words_per_vertex(features: &Features) -> usize {
    BASE_WORDS + 4 * usize::from(features.displaced) + 3 * features.layers as usize
}

pub fn attributes(features: &Features) -> Vec<VertexAttribute> {
    let first_layer = BASE_WORDS + 4 * usize::from(features.displaced);
    let fixed = [
        (VertexFormat::Float32x3, 0),
        (VertexFormat::Unorm10_10_10_2, NORMAL_WORD),
        (VertexFormat::Unorm8x4, COLOUR_WORD),
        (VertexFormat::Float32x3, 5),
        // Where there is no displacement the shader ignores it, but it must point somewhere.
        (VertexFormat::Float32x4, first_layer - 4),
    ];
    let layers = (0..features.layers as usize).map(|layer| (VertexFormat::Float32x3, first_layer + 3 * layer));
    let attribute = |((format, word), shader_location): ((VertexFormat, usize), u32)| VertexAttribute {
        format,
        offset: 4 * word as u64,
        shader_location,
    };
    fixed.into_iter().chain(layers).zip(0..).map(attribute).collect()
}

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
    /// A software driver makes a draw call of every instance.
    pub expands_points: bool,
}

impl Mesh {
    /// Each texture layer comes with what to add to its coordinates.
    pub fn new(patch: &Patch, frame: &Frame, layers: &[(&TextureLayer, Vec2)], options: &MeshOptions) -> Self {
        let base_height = if patch.heights.is_empty() { frame.height(patch.origin) } else { 0.0 };
        let mut words = vertex_words(patch, frame, base_height, layers);
        if patch.topology == Topology::Points && options.expands_points && !words.is_empty() {
            let thrice = words.chunks_exact(words.len() / patch.positions.len()).flat_map(|vertex| [vertex; 3]);
            words = thrice.collect::<Vec<&[u32]>>().concat();
        }
        let (topology, indices, primitives) = match patch.topology {
            Topology::Strips | Topology::Triangles if options.max_edge.is_some() || options.as_lists => {
                let triangles = patch.triangles(options.max_edge);
                (Topology::Triangles, triangles.as_flattened().to_vec(), triangles.len())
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
                    self.words.extend_from_within(rim as usize * stride..(rim as usize + 1) * stride);
                    let (copy, share) = (&mut self.words[self.vertex_count * stride..], shares.get(rim as usize));
                    copy[NORMAL_WORD] |= HEM_BITS;
                    copy[COLOUR_WORD] = copy[COLOUR_WORD] & 0xff_ffff | u32::from(*share.unwrap_or(&255)) << 24;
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

fn vertex_words(patch: &Patch, frame: &Frame, base_height: f64, layers: &[(&TextureLayer, Vec2)]) -> Vec<u32> {
    let normals =
        if patch.normals.is_empty() { Cow::Owned(patch.smooth_normals()) } else { Cow::Borrowed(&patch.normals) };
    let mut words: Vec<u32> = Vec::with_capacity(patch.positions.len() * (BASE_WORDS + 4 + 3 * layers.len()));
    for (vertex, &position) in patch.positions.iter().enumerate() {
        let height = patch.heights.get(vertex).copied().unwrap_or_else(|| match frame {
            Frame::Local { up } => up.as_vec3().dot(position),
            Frame::Body(_) => (frame.height(patch.origin + position.as_dvec3()) - base_height) as f32,
        });
        let across = patch.coordinates.get(vertex).copied().unwrap_or_default();
        let colour = patch.colours.get(vertex).map_or(0, |&colour| u32::from_le_bytes(colour));
        let [x, y, z, u, v, height] =
            [position.x, position.y, position.z, across.x, across.y, height].map(f32::to_bits);
        words.extend([x, y, z, pack_normal(normals[vertex]), colour, u, v, height]);
        if let Some(offset) = patch.offsets.get(vertex) {
            words.extend(offset.to_array().map(f32::to_bits));
        }
        for (layer, shift) in layers {
            let place = match &layer.mapping {
                Mapping::Coordinates(values, _) => values[vertex] + shift,
                Mapping::Projected(_) => Vec2::ZERO,
            };
            words.extend([place.x, place.y, layer.weights.get(vertex).copied().unwrap_or(1.0)].map(f32::to_bits));
        }
    }
    words
}

fn pack_normal(normal: Vec3) -> u32 {
    let [x, y, z] = (normal * 511.5 + 512.0).to_array().map(|value| (value as u32).min(1023));
    x | y << 10 | z << 20
}
