//! A patch's vertices as the GPU reads them: interleaved, with only what the patch has.

use std::borrow::Cow;

use glam::{Vec2, Vec3};
use wgpu::{VertexAttribute, VertexFormat};

use super::shader::Features;
use crate::geometry::Frame;
use crate::model::{Mapping, Patch, TextureLayer};

const NORMAL_WORD: usize = 3;
const COLOUR_WORD: usize = 4;
const HEM_BITS: u32 = 3 << 30;

/// The inputs of the vertex shader in order, each with the words that it takes: none if the patch
/// lacks it.
fn inputs(has: &Features) -> impl Iterator<Item = (VertexFormat, usize)> {
    let optional = |format: VertexFormat, present: bool| {
        (
            format,
            if present {
                format.size() as usize / 4
            } else {
                0
            },
        )
    };
    let fixed = [
        optional(VertexFormat::Float32x3, true),
        optional(VertexFormat::Unorm10_10_10_2, true),
        optional(VertexFormat::Unorm8x4, has.coloured || has.skirted),
        optional(VertexFormat::Float32x2, has.has_coordinates),
        optional(VertexFormat::Float32, has.has_heights),
        optional(VertexFormat::Float32x4, has.displaced),
    ];
    let layer = move |layer: u32| match has.weighted >> layer & 1 {
        1 => optional(VertexFormat::Float32x3, true),
        _ => optional(VertexFormat::Float32x2, has.projected >> layer & 1 == 0),
    };
    fixed.into_iter().chain((0..has.layers).map(layer))
}

pub fn words_per_vertex(features: &Features) -> usize {
    inputs(features).map(|(_, words)| words).sum()
}

/// The shader ignores an input that the patch lacks, but it must point somewhere.
pub fn attributes(features: &Features) -> Vec<VertexAttribute> {
    let mut end: u64 = 0;
    let attribute = |((format, words), shader_location): ((VertexFormat, usize), u32)| {
        let offset = if words == 0 { 0 } else { end };
        end += 4 * words as u64;
        VertexAttribute {
            format,
            offset,
            shader_location,
        }
    };
    inputs(features).zip(0..).map(attribute).collect()
}

/// Each texture layer comes with what to add to its coordinates. Heights are relative to
/// `base_height`.
pub fn words(
    patch: &Patch,
    has: &Features,
    frame: &Frame,
    base_height: f64,
    layers: &[(&TextureLayer, Vec2)],
) -> Vec<u32> {
    let normals = if patch.normals.is_empty() {
        Cow::Owned(patch.smooth_normals())
    } else {
        Cow::Borrowed(&patch.normals)
    };
    let hem = patch
        .skirt
        .as_ref()
        .map_or(0, |skirt| skirt.edges.len() + 4);
    let mut words: Vec<u32> =
        Vec::with_capacity((patch.positions.len() + hem) * words_per_vertex(has));
    for (vertex, &position) in patch.positions.iter().enumerate() {
        let [x, y, z] = position.to_array().map(f32::to_bits);
        words.extend([x, y, z, pack_normal(normals[vertex])]);
        if has.coloured || has.skirted {
            words.push(
                patch
                    .colours
                    .get(vertex)
                    .map_or(0, |&colour| u32::from_le_bytes(colour)),
            );
        }
        if has.has_coordinates {
            words.extend(patch.coordinates[vertex].to_array().map(f32::to_bits));
        }
        if has.has_heights {
            let measured =
                || (frame.height(patch.origin + position.as_dvec3()) - base_height) as f32;
            words.push(
                patch
                    .heights
                    .get(vertex)
                    .copied()
                    .unwrap_or_else(measured)
                    .to_bits(),
            );
        }
        if has.displaced {
            words.extend(patch.offsets[vertex].to_array().map(f32::to_bits));
        }
        for (layer, shift) in layers {
            let weight = layer.weights.get(vertex);
            match &layer.mapping {
                Mapping::Coordinates(values, _) => {
                    words.extend((values[vertex] + shift).to_array().map(f32::to_bits))
                }
                Mapping::Projected(_) if weight.is_some() => words.extend([0; 2]),
                Mapping::Projected(_) => {}
            }
            if let Some(weight) = weight {
                words.push(weight.to_bits());
            }
        }
    }
    words
}

/// The shader lets it down by so many 255ths of the skirt's depth.
pub fn mark_as_hem(vertex: &mut [u32], share: u8) {
    vertex[NORMAL_WORD] |= HEM_BITS;
    vertex[COLOUR_WORD] = vertex[COLOUR_WORD] & 0xff_ffff | u32::from(share) << 24;
}

fn pack_normal(normal: Vec3) -> u32 {
    let [x, y, z] = (normal * 511.5 + 512.0)
        .to_array()
        .map(|value| (value as u32).min(1023));
    x | y << 10 | z << 20
}
