//! The bind group layouts that `shaders/bindings.wgsl` asks for.

use std::collections::HashMap;

use parking_lot::Mutex;
use wgpu::{
    BindGroupLayout, BindingType, BufferBindingType, Device, ShaderStages, TextureSampleType,
    TextureViewDimension,
};

use crate::render::gpu::Gpu;
use crate::render::shader::Features;

const SAMPLER: BindingType = BindingType::Sampler(wgpu::SamplerBindingType::Filtering);
const UNIFORM: BindingType = buffer(BufferBindingType::Uniform, false);

pub struct Layouts {
    pub frame: BindGroupLayout,
    pub draws: BindGroupLayout,
    /// By the number of images.
    materials: Mutex<HashMap<u32, BindGroupLayout>>,
}

const fn buffer(ty: BufferBindingType, has_dynamic_offset: bool) -> BindingType {
    BindingType::Buffer {
        ty,
        has_dynamic_offset,
        min_binding_size: None,
    }
}

fn texture(is_array: bool) -> BindingType {
    BindingType::Texture {
        sample_type: TextureSampleType::Float { filterable: true },
        view_dimension: if is_array {
            TextureViewDimension::D2Array
        } else {
            TextureViewDimension::D2
        },
        multisampled: false,
    }
}

fn layout(device: &Device, types: impl IntoIterator<Item = BindingType>) -> BindGroupLayout {
    let entry = |(ty, binding): (BindingType, u32)| {
        let visibility = match ty {
            BindingType::Buffer { .. } => ShaderStages::VERTEX_FRAGMENT,
            _ => ShaderStages::FRAGMENT,
        };
        wgpu::BindGroupLayoutEntry {
            binding,
            visibility,
            ty,
            count: None,
        }
    };
    let entries: Vec<wgpu::BindGroupLayoutEntry> = types.into_iter().zip(0..).map(entry).collect();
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
    let entries: Vec<wgpu::BindGroupEntry> = resources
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
    pub fn new(gpu: &Gpu) -> Self {
        let draws = match gpu.batches_draws() {
            true => buffer(BufferBindingType::Storage { read_only: true }, false),
            false => buffer(BufferBindingType::Uniform, true),
        };
        Self {
            frame: layout(&gpu.device, [UNIFORM, texture(false), SAMPLER]),
            draws: layout(&gpu.device, [draws]),
            materials: Mutex::default(),
        }
    }

    pub fn material(&self, device: &Device, features: &Features) -> BindGroupLayout {
        let image = texture(features.batched);
        let layers = (0..features.images()).flat_map(|_| [image; 2]);
        let create = || layout(device, [UNIFORM, image, SAMPLER].into_iter().chain(layers));
        self.materials
            .lock()
            .entry(features.images())
            .or_insert_with(create)
            .clone()
    }
}
