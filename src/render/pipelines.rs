//! Bind group layouts, and a render pipeline for each shader variant.

use std::collections::HashMap;

use parking_lot::Mutex;
use wgpu::{BindGroupLayout, BindingType, Device, PrimitiveTopology};

use super::shader::{Features, Mode, Variant};
use super::target::{COLOUR_FORMAT, DEPTH_FORMAT, DISTANCE_FORMAT, SAMPLES};
use super::vertices;
use crate::model::Topology;

pub struct Layouts {
    pub frame: BindGroupLayout,
    pub draw: BindGroupLayout,
    /// By the number of images.
    materials: Mutex<HashMap<u32, BindGroupLayout>>,
}

const SAMPLER: BindingType = BindingType::Sampler(wgpu::SamplerBindingType::Filtering);

pub fn uniform(has_dynamic_offset: bool) -> BindingType {
    BindingType::Buffer {
        ty: wgpu::BufferBindingType::Uniform,
        has_dynamic_offset,
        min_binding_size: None,
    }
}

pub fn texture(filterable: bool) -> BindingType {
    let sample_type = wgpu::TextureSampleType::Float { filterable };
    BindingType::Texture {
        sample_type,
        view_dimension: wgpu::TextureViewDimension::D2,
        multisampled: false,
    }
}

pub fn layout(device: &Device, types: impl IntoIterator<Item = BindingType>) -> BindGroupLayout {
    let entry = |(ty, binding): (BindingType, u32)| {
        let visibility = if matches!(ty, BindingType::Buffer { .. }) {
            wgpu::ShaderStages::VERTEX_FRAGMENT
        } else {
            wgpu::ShaderStages::FRAGMENT
        };
        wgpu::BindGroupLayoutEntry {
            binding,
            visibility,
            ty,
            count: None,
        }
    };
    let entries: Vec<_> = types.into_iter().zip(0..).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
        label: None,
        entries: &entries,
    })
}

/// Binds the resources in order, from binding 0.
pub fn bind<'a>(
    device: &Device,
    layout: &BindGroupLayout,
    resources: impl IntoIterator<Item = wgpu::BindingResource<'a>>,
) -> wgpu::BindGroup {
    let entries: Vec<_> = resources
        .into_iter()
        .zip(0..)
        .map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource })
        .collect();
    device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout,
        entries: &entries,
    })
}

impl Layouts {
    pub fn new(device: &Device) -> Self {
        Self {
            frame: layout(device, [uniform(false), texture(true), SAMPLER]),
            draw: layout(device, [uniform(true)]),
            materials: Mutex::default(),
        }
    }

    pub fn material(&self, device: &Device, features: &Features) -> BindGroupLayout {
        let layers = (0..features.images()).flat_map(|_| [texture(true); 2]);
        let create = || {
            layout(
                device,
                [uniform(false), texture(true), SAMPLER]
                    .into_iter()
                    .chain(layers),
            )
        };
        self.materials
            .lock()
            .entry(features.images())
            .or_insert_with(create)
            .clone()
    }
}

pub fn create(device: &Device, layouts: &Layouts, variant: &Variant) -> wgpu::RenderPipeline {
    log::debug!("making a pipeline for {variant:?}");
    let features = &variant.features;
    let source = wgpu::ShaderSource::Wgsl(variant.source().into());
    let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: Some("terrain"),
        source,
    });
    let material = layouts.material(device, features);
    let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label: None,
        bind_group_layouts: &[Some(&layouts.frame), Some(&layouts.draw), Some(&material)],
        immediate_size: 0,
    });
    let points = features.topology == Topology::Points;
    let depth_only = variant.mode == Mode::DepthOnly;
    let vertices = wgpu::VertexBufferLayout {
        array_stride: 4 * vertices::words_per_vertex(features) as u64,
        step_mode: if points && !features.expanded {
            wgpu::VertexStepMode::Instance
        } else {
            wgpu::VertexStepMode::Vertex
        },
        attributes: &vertices::attributes(features),
    };
    let distance = variant.mode == Mode::Distance;
    let target = wgpu::ColorTargetState {
        format: if distance {
            DISTANCE_FORMAT
        } else if variant.encodes {
            COLOUR_FORMAT.remove_srgb_suffix()
        } else {
            COLOUR_FORMAT
        },
        blend: ((points || variant.is_translucent) && !distance)
            .then_some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING),
        write_mask: if depth_only {
            wgpu::ColorWrites::empty()
        } else {
            wgpu::ColorWrites::ALL
        },
    };
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("terrain"),
        layout: Some(&layout),
        vertex: wgpu::VertexState {
            module: &module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[Some(vertices)],
        },
        primitive: wgpu::PrimitiveState {
            topology: match features.topology {
                Topology::Points if features.expanded => PrimitiveTopology::TriangleList,
                Topology::Strips | Topology::Points => PrimitiveTopology::TriangleStrip,
                Topology::Triangles => PrimitiveTopology::TriangleList,
                Topology::Lines => PrimitiveTopology::LineList,
            },
            strip_index_format: (features.topology == Topology::Strips)
                .then(|| index_format(features)),
            ..Default::default()
        },
        depth_stencil: Some(wgpu::DepthStencilState {
            format: DEPTH_FORMAT,
            depth_write_enabled: Some(true),
            // Depth is reversed.
            depth_compare: Some(if variant.is_translucent {
                wgpu::CompareFunction::GreaterEqual
            } else {
                wgpu::CompareFunction::Greater
            }),
            stencil: Default::default(),
            // The surface steps back, so that the wires that lie in it win.
            bias: if depth_only {
                wgpu::DepthBiasState {
                    constant: -16,
                    slope_scale: -1.5,
                    clamp: 0.0,
                }
            } else {
                Default::default()
            },
        }),
        multisample: wgpu::MultisampleState {
            count: if distance { 1 } else { SAMPLES },
            ..Default::default()
        },
        fragment: Some(wgpu::FragmentState {
            module: &module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(target)],
        }),
        multiview_mask: None,
        cache: None,
    })
}

pub fn index_format(features: &Features) -> wgpu::IndexFormat {
    if features.short_indices {
        wgpu::IndexFormat::Uint16
    } else {
        wgpu::IndexFormat::Uint32
    }
}

/// A pass whose shader makes its own triangle over the whole picture.
pub struct FullScreen<'a> {
    pub label: &'a str,
    pub module: &'a wgpu::ShaderModule,
    pub layouts: &'a wgpu::PipelineLayoutDescriptor<'a>,
    /// Needed only if the shader has several for fragments.
    pub entry_point: Option<&'a str>,
    pub target: wgpu::ColorTargetState,
    pub depth_stencil: Option<wgpu::DepthStencilState>,
    pub samples: u32,
}

impl FullScreen<'_> {
    pub fn pipeline(self, device: &wgpu::Device) -> wgpu::RenderPipeline {
        device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some(self.label),
            layout: Some(&device.create_pipeline_layout(self.layouts)),
            vertex: wgpu::VertexState {
                module: self.module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            primitive: Default::default(),
            depth_stencil: self.depth_stencil,
            multisample: wgpu::MultisampleState {
                count: self.samples,
                ..Default::default()
            },
            fragment: Some(wgpu::FragmentState {
                module: self.module,
                entry_point: self.entry_point,
                compilation_options: Default::default(),
                targets: &[Some(self.target)],
            }),
            multiview_mask: None,
            cache: None,
        })
    }
}
