//! Each pipeline that a frame may use, described once for a driver and for our own rasteriser.

use wgpu::{PrimitiveTopology, TextureFormat};

use super::renderer::Pass;
use super::shader::{Mode, Variant, draw_access};
use super::splats::{self, Splat};
use super::target::{COLOUR_FORMAT, DISTANCE_FORMAT, SAMPLES};
use super::vertices;
use crate::model::Topology;

/// A surface steps back by this, so that the wires that lie in it win.
pub const STEP_BACK: wgpu::DepthBiasState = wgpu::DepthBiasState {
    constant: -16,
    slope_scale: -1.5,
    clamp: 0.0,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Blend {
    /// No colour is written.
    Nothing,
    Replace,
    /// With alpha multiplied in.
    Over,
    Multiply,
}

#[derive(Clone, Copy, PartialEq)]
pub enum DepthTest {
    NoBuffer,
    Ignored,
    Nearer,
    NearerOrEqual,
}

impl DepthTest {
    /// What passes it also stores its depth.
    pub fn is_made(self) -> bool {
        matches!(self, Self::Nearer | Self::NearerOrEqual)
    }
}

pub struct PipelineState {
    pub label: &'static str,
    pub source: String,
    pub fragment_entry: &'static str,
    /// By location.
    pub attributes: Vec<wgpu::VertexAttribute>,
    pub words_per_vertex: usize,
    /// Each vertex of the buffer is one square.
    pub is_instanced: bool,
    pub topology: PrimitiveTopology,
    pub strip_index_format: Option<wgpu::IndexFormat>,
    pub format: TextureFormat,
    pub samples: u32,
    pub blend: Blend,
    pub depth_test: DepthTest,
    pub steps_back: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shader {
    Terrain(Variant),
    Splats { is_batched: bool },
    SplatImage(Pass),
    Sky { encodes: bool },
    DepthEdges,
}

/// Where the shader encodes sRGB, the target takes its bytes as they are.
fn colour_format(shader_encodes: bool) -> TextureFormat {
    if shader_encodes {
        COLOUR_FORMAT.remove_srgb_suffix()
    } else {
        COLOUR_FORMAT
    }
}

impl Shader {
    pub fn state(&self) -> PipelineState {
        match *self {
            Self::Terrain(variant) => terrain(&variant),
            Self::Splats { is_batched } => PipelineState {
                attributes: wgpu::vertex_attr_array![0 => Float32x3, 1 => Uint32].into(),
                words_per_vertex: size_of::<Splat>() / size_of::<u32>(),
                is_instanced: true,
                topology: PrimitiveTopology::TriangleStrip,
                format: splats::IMAGE_FORMAT,
                samples: 1,
                ..plain(
                    "splats",
                    [
                        draw_access(is_batched),
                        include_str!("../../shaders/splats.wgsl"),
                    ]
                    .concat(),
                )
            },
            Self::SplatImage(pass) => {
                let (fragment_entry, format, samples) = match pass {
                    Pass::Colour => ("colour_main", COLOUR_FORMAT, SAMPLES),
                    Pass::DepthMap => ("distance_main", DISTANCE_FORMAT, 1),
                };
                let source = include_str!("../../shaders/splat_image.wgsl");
                PipelineState {
                    fragment_entry,
                    format,
                    samples,
                    ..plain("splat image", source.to_owned())
                }
            }
            Self::Sky { encodes } => {
                let source = include_str!("../../shaders/sky.wgsl");
                PipelineState {
                    format: colour_format(encodes),
                    depth_test: DepthTest::Ignored,
                    ..plain("sky", format!("const ENCODES = {encodes};\n{source}"))
                }
            }
            Self::DepthEdges => PipelineState {
                samples: 1,
                blend: Blend::Multiply,
                depth_test: DepthTest::NoBuffer,
                ..plain(
                    "depth edges",
                    include_str!("../../shaders/depth_edges.wgsl").to_owned(),
                )
            },
        }
    }
}

/// With no vertex buffer, as for a shader that makes its own triangle over the whole picture.
fn plain(label: &'static str, source: String) -> PipelineState {
    PipelineState {
        label,
        source,
        fragment_entry: "fragment_main",
        attributes: Vec::new(),
        words_per_vertex: 0,
        is_instanced: false,
        topology: PrimitiveTopology::TriangleList,
        strip_index_format: None,
        format: COLOUR_FORMAT,
        samples: SAMPLES,
        blend: Blend::Replace,
        depth_test: DepthTest::Nearer,
        steps_back: false,
    }
}

fn terrain(variant: &Variant) -> PipelineState {
    let features = &variant.features;
    let has_points = features.topology == Topology::Points;
    let (format, samples) = match variant.mode {
        Mode::Distance => (DISTANCE_FORMAT, 1),
        _ => (colour_format(variant.encodes), SAMPLES),
    };
    PipelineState {
        attributes: vertices::attributes(features),
        words_per_vertex: vertices::words_per_vertex(features),
        is_instanced: has_points && !features.expanded,
        topology: match features.topology {
            Topology::Points if features.expanded => PrimitiveTopology::TriangleList,
            Topology::Strips | Topology::Points => PrimitiveTopology::TriangleStrip,
            Topology::Triangles => PrimitiveTopology::TriangleList,
            Topology::Lines => PrimitiveTopology::LineList,
        },
        strip_index_format: (features.topology == Topology::Strips)
            .then(|| features.index_format()),
        format,
        samples,
        blend: match variant.mode {
            Mode::DepthOnly => Blend::Nothing,
            Mode::Distance => Blend::Replace,
            _ if has_points || variant.is_translucent => Blend::Over,
            _ => Blend::Replace,
        },
        depth_test: if variant.is_translucent {
            DepthTest::NearerOrEqual
        } else {
            DepthTest::Nearer
        },
        steps_back: variant.mode == Mode::DepthOnly,
        ..plain("terrain", variant.source())
    }
}
