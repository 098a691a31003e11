//! Patches, splats and images in a driver's memory.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use wgpu::{BindingResource, BufferUsages};

use super::arena::{Allocation, Arena};
use super::layouts::{Layouts, bind};
use super::texture_arrays::{ArrayLayer, TextureArrays};
use crate::model::Wrap;
use crate::render::gpu::Gpu;
use crate::render::mesh::Mesh;
use crate::render::shader::Features;
use crate::render::splats::Splat;
use crate::render::textures::{Sampling, Texels};
use crate::render::uniforms::Projectors;
use crate::render::vertices::words_per_vertex;

const ANISOTROPY: u16 = 16;
const WORD_BYTES: usize = size_of::<u32>();

pub struct StoredPatch {
    pub vertices: Allocation,
    /// In words, which hold two short indices each.
    pub indices: Option<Allocation>,
    pub material: Arc<wgpu::BindGroup>,
}

/// The sampler, and the view of each image.
type MaterialKey = (Sampling, Vec<wgpu::TextureView>);

pub struct Storage {
    gpu: Gpu,
    pub layouts: Layouts,
    vertices: Arena,
    indices: Arena,
    textures: TextureArrays,
    blank: ArrayLayer,
    no_projectors: wgpu::Buffer,
    samplers: Mutex<HashMap<Sampling, wgpu::Sampler>>,
    materials: Mutex<HashMap<MaterialKey, Weak<wgpu::BindGroup>>>,
}

impl Storage {
    pub fn new(gpu: &Gpu) -> Self {
        let is_batched = gpu.batches_draws();
        let textures = TextureArrays::new(is_batched);
        Self {
            gpu: gpu.clone(),
            layouts: Layouts::new(gpu),
            vertices: Arena::new(BufferUsages::VERTEX, is_batched),
            indices: Arena::new(BufferUsages::INDEX, is_batched),
            blank: textures.store(gpu, &Texels::blank()),
            textures,
            no_projectors: gpu.uniform(bytemuck::bytes_of(&Projectors::default())),
            samplers: Mutex::default(),
            materials: Mutex::default(),
        }
    }

    pub fn image(&self, texels: &Texels) -> ArrayLayer {
        self.textures.store(&self.gpu, texels)
    }

    pub fn splats(&self, splats: &[Splat]) -> Allocation {
        self.vertices
            .store(&self.gpu, size_of::<Splat>(), bytemuck::cast_slice(splats))
    }

    pub fn patch(
        &self,
        mesh: &Mesh,
        features: &Features,
        material: Arc<wgpu::BindGroup>,
    ) -> StoredPatch {
        let store_indices = |bytes: &[u8]| self.indices.store(&self.gpu, WORD_BYTES, bytes);
        let indices = (!mesh.indices.is_empty()).then(|| {
            if !features.short_indices {
                return store_indices(bytemuck::cast_slice(&mesh.indices));
            }
            let mut short: Vec<u16> = mesh.indices.iter().map(|&index| index as u16).collect();
            short.resize(short.len().next_multiple_of(2), 0);
            store_indices(bytemuck::cast_slice(&short))
        });
        let vertex_bytes = words_per_vertex(features) * WORD_BYTES;
        StoredPatch {
            vertices: self.vertices.store(
                &self.gpu,
                vertex_bytes,
                bytemuck::cast_slice(&mesh.words),
            ),
            indices,
            material,
        }
    }

    /// Patches whose images lie in the same arrays get the same one, unless they project them.
    /// `images` are in the order of their bindings.
    pub fn material(
        &self,
        features: &Features,
        sampling: Sampling,
        images: &[Option<&ArrayLayer>],
        projectors: Option<&Projectors>,
    ) -> Arc<wgpu::BindGroup> {
        let view = |image: &Option<&ArrayLayer>| image.unwrap_or(&self.blank).array.view.clone();
        let views: Vec<wgpu::TextureView> = images.iter().map(view).collect();
        let create = |projectors: &wgpu::Buffer| {
            let sampler = self.sampler(sampling);
            let mut resources: Vec<BindingResource> =
                views.iter().map(BindingResource::TextureView).collect();
            resources.insert(1, BindingResource::Sampler(&sampler));
            resources.insert(0, projectors.as_entire_binding());
            let device = &self.gpu.device;
            Arc::new(bind(
                device,
                &self.layouts.material(device, features),
                resources,
            ))
        };
        if let Some(projectors) = projectors {
            return create(&self.gpu.uniform(bytemuck::bytes_of(projectors)));
        }
        let key: MaterialKey = (sampling, views.clone());
        let mut materials = self.materials.lock();
        materials
            .get(&key)
            .and_then(Weak::upgrade)
            .unwrap_or_else(|| {
                // A key holds its textures.
                materials.retain(|_, material| material.strong_count() > 0);
                let material = create(&self.no_projectors);
                materials.insert(key, Arc::downgrade(&material));
                material
            })
    }

    pub fn sampler(&self, sampling: Sampling) -> wgpu::Sampler {
        let [address_mode_u, address_mode_v] = sampling.wrap.map(|wrap| match wrap {
            Wrap::Clamp => wgpu::AddressMode::ClampToEdge,
            Wrap::Repeat => wgpu::AddressMode::Repeat,
            Wrap::Mirror => wgpu::AddressMode::MirrorRepeat,
        });
        let mut descriptor = wgpu::SamplerDescriptor {
            address_mode_u,
            address_mode_v,
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            ..Default::default()
        };
        if sampling.is_plain {
            descriptor.lod_max_clamp = 0.0;
        } else {
            descriptor.mipmap_filter = wgpu::MipmapFilterMode::Linear;
            // Mesa's software filter takes minutes over a triangle seen edge-on, so there the shader
            // does the work.
            descriptor.anisotropy_clamp = if self.gpu.is_software { 1 } else { ANISOTROPY };
        }
        let create = || self.gpu.device.create_sampler(&descriptor);
        self.samplers
            .lock()
            .entry(sampling)
            .or_insert_with(create)
            .clone()
    }
}
