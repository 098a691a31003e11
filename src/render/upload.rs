//! Getting a loaded tile onto the GPU. This runs on worker threads, so that the frame only ever
//! finds it done.

use std::sync::Arc;

use super::splats::{Painting, Splat, SplatCloud, Splats};
use bytemuck::Zeroable;
use glam::Vec2;
use wgpu::BufferUsages;

use super::mesh::{Mesh, MeshOptions};
use super::pipelines::Layouts;
use super::shader::{Features, MAX_LAYERS};
use super::textures::GpuTexture;
use super::uniforms::MaterialUniform;
use super::{Gpu, RenderSettings, Shading};
use crate::base::cache::{ByteSize, Cache, Key};
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::model::Wrap;
use crate::model::{
    Baked, DetailMap, Hang, Image, Layer, Mapping, Patch, PixelOrigin, Pixels, Texture,
    TextureLayer, Topology,
};
use crate::stream::{LayerSet, LoadedTile};

/// About what a patch's bind group and uniform take.
const PATCH_OVERHEAD_BYTES: usize = 1024;
const ANISOTROPY: u16 = 16;

pub struct GpuPatch {
    pub features: Features,
    pub vertices: wgpu::Buffer,
    pub indices: Option<wgpu::Buffer>,
    pub material: wgpu::BindGroup,
    pub surface_end: u32,
    pub skirt_end: u32,
    pub edges_end: u32,
    pub primitives: usize,
    pub base_height: f64,
    /// The ends of the colour map, if the patch shows an image of numbers.
    pub value_range: Option<[f32; 2]>,
    map_bytes: usize,
    /// Held so that the cache keeps counting them.
    _textures: Vec<Arc<GpuTexture>>,
}

pub struct GpuTile {
    /// One for each patch of the content, unless those are drawn as splats.
    pub patches: Vec<GpuPatch>,
    pub clouds: Vec<SplatCloud>,
    /// Images that could not be loaded.
    pub failures: Vec<Error>,
}

impl ByteSize for GpuTile {
    fn bytes(&self) -> usize {
        let buffers = |patch: &GpuPatch| {
            patch.vertices.size() + patch.indices.as_ref().map_or(0, wgpu::Buffer::size)
        };
        self.patches
            .iter()
            .map(|patch| buffers(patch) as usize + patch.map_bytes + PATCH_OVERHEAD_BYTES)
            .chain(self.clouds.iter().map(SplatCloud::bytes))
            .sum()
    }

    fn is_provisional(&self) -> bool {
        self.failures
            .iter()
            .any(|cause| cause.kind() == ErrorKind::Network)
    }
}

pub struct Uploader {
    pub gpu: Gpu,
    pub cache: Arc<Cache>,
    pub layouts: Layouts,
    /// Fills the bindings that a patch does not use.
    blank: GpuTexture,
    /// By how the image wraps across, and down.
    samplers: [[wgpu::Sampler; Wrap::ALL.len()]; Wrap::ALL.len()],
    pub plain_sampler: wgpu::Sampler,
}

/// A texture layer whose images are on the GPU.
struct ReadyLayer<'a> {
    layer: &'a TextureLayer,
    image: Arc<GpuTexture>,
    coverage: Option<Arc<GpuTexture>>,
}

impl Uploader {
    pub fn new(gpu: Gpu, budget: usize) -> Self {
        let blank = GpuTexture::new(
            &gpu,
            &Image {
                width: 1,
                height: 1,
                pixels: Pixels::Mask(vec![255]),
            },
        );
        // Mesa's software filter takes minutes over a triangle seen edge-on, so there the shader
        // does the work.
        let anisotropy = if gpu.is_software { 1 } else { ANISOTROPY };
        let samplers = Wrap::ALL.map(|across| {
            Wrap::ALL.map(|down| super::textures::sampler(&gpu.device, anisotropy, [across, down]))
        });
        Self {
            samplers,
            plain_sampler: super::textures::plain_sampler(&gpu.device),
            layouts: Layouts::new(&gpu.device),
            cache: Cache::new(budget),
            blank,

            gpu,
        }
    }

    pub fn key(layer_set: &LayerSet, render_settings: &RenderSettings, tile: &LoadedTile) -> Key {
        if let Some(painting) = Painting::of(tile, layer_set, render_settings) {
            let offset_scale =
                (tile.max_displacement > 0.0).then_some(layer_set.offset_scale.to_bits());
            return tile.key.with((painting, offset_scale));
        }
        tile.key.with((
            &layer_set.texture,
            layer_set.max_edge.map(f64::to_bits),
            render_settings.shading_of(&tile.layer) == Shading::Wireframe,
        ))
    }

    /// A failure also becomes a warning of the layer.
    pub fn upload(
        &self,
        layer_set: &LayerSet,
        render_settings: &RenderSettings,
        tile: &LoadedTile,
    ) -> Result<Arc<GpuTile>> {
        let options = MeshOptions {
            max_edge: tile.max_edge(layer_set),
            with_edges: render_settings.shading_of(&tile.layer) == Shading::Wireframe,
            as_lists: !self.gpu.restarts_strips(),
        };
        let upload = || {
            if let Some(painting) = Painting::of(tile, layer_set, render_settings) {
                return Ok(self.splats(layer_set, tile, painting));
            }
            let mut failures = Vec::new();
            let patches = tile
                .patches()
                .iter()
                .map(|patch| self.patch(layer_set, &tile.layer, patch, &options, &mut failures));
            let patches = patches.collect::<Result<_>>()?;
            for cause in failures.iter() {
                tile.layer.diagnostics.warn(cause);
            }
            Ok(GpuTile {
                patches,
                clouds: Vec::new(),
                failures,
            })
        };
        self.cache
            .get_or_load(Self::key(layer_set, render_settings, tile), upload)
            .inspect_err(|cause| tile.layer.diagnostics.warn(cause))
    }

    fn splats(&self, layer_set: &LayerSet, tile: &LoadedTile, painting: Painting) -> GpuTile {
        let store = |splats: Vec<Splat>| match self.gpu.is_software {
            true => Splats::InMemory(splats),
            false => {
                Splats::OnGpu(self.buffer(bytemuck::cast_slice(&splats), BufferUsages::VERTEX))
            }
        };
        let cloud = |patch: &Patch| SplatCloud::new(layer_set, tile, patch, painting, store);
        GpuTile {
            patches: Vec::new(),
            clouds: tile.patches().iter().map(cloud).collect(),
            failures: Vec::new(),
        }
    }

    /// The decoded image is not kept: the GPU's copy is the one that is needed.
    fn texture(&self, texture: &Texture, failures: &mut Vec<Error>) -> Option<Arc<GpuTexture>> {
        let upload = || Ok(GpuTexture::from_stored(&self.gpu, texture.load_stored()?));
        self.cache
            .get_or_load(Key::new(texture.id, 0), upload)
            .map_err(|cause| failures.push(cause))
            .ok()
    }

    /// The normals, then the colours if there are any and they are wanted.
    fn maps(&self, detail: &DetailMap, with_colours: bool) -> Vec<GpuTexture> {
        let Baked {
            size,
            normals,
            colours,
        } = (detail.bake)();
        let maps = [normals, if with_colours { colours } else { Vec::new() }]
            .into_iter()
            .filter(|map| !map.is_empty());
        // A map's texel is a pixel or two wide, so its mip levels serve only an anisotropic
        // sampler.
        maps.map(|texels| GpuTexture::undecoded(&self.gpu, size, texels, !self.gpu.is_software))
            .collect()
    }

    fn patch(
        &self,
        layer_set: &LayerSet,
        layer: &Layer,
        patch: &Patch,
        options: &MeshOptions,
        failures: &mut Vec<Error>,
    ) -> Result<GpuPatch> {
        let in_use = patch.textures_in_use(layer_set.texture.as_deref());
        let most_layers = MAX_LAYERS - usize::from(patch.imagery.is_some());
        if in_use.len() > most_layers {
            layer.diagnostics.warn(format_args!(
                "{}: only the first {most_layers} textures of a patch are blended",
                layer.location
            ));
        }
        let mut ready: Vec<ReadyLayer> = Vec::new();
        for layer in in_use.iter().take(most_layers).chain(&patch.imagery) {
            if let Some(image) = self.texture(&layer.texture, failures) {
                let coverage = layer
                    .coverage
                    .as_ref()
                    .and_then(|mask| self.texture(mask, failures));
                ready.push(ReadyLayer {
                    layer,
                    image,
                    coverage,
                });
            }
        }
        for ReadyLayer {
            layer: TextureLayer { texture, .. },
            image,
            ..
        } in &ready
        {
            let longest_side = self.gpu.device.limits().max_texture_dimension_2d;
            if image.source_size.max_element() > longest_side as f32 {
                let place = &layer.location;
                let name = &texture.name;
                layer.diagnostics.warn(format_args!(
                    "{place}: {name} is drawn reduced, since this adapter takes {longest_side} pixels a side"
                ));
            }
        }
        let water = patch
            .water
            .as_ref()
            .and_then(|mask| self.texture(mask, failures));
        let maps = patch
            .detail
            .as_ref()
            .map(|detail| self.maps(detail, ready.is_empty()))
            .unwrap_or_default();
        let shifted: Vec<(&TextureLayer, Vec2)> = ready
            .iter()
            .map(|ready| (ready.layer, ready.coordinate_shift()))
            .collect();
        let mask = |has: fn(&ReadyLayer) -> bool| {
            ready
                .iter()
                .enumerate()
                .map(|(bit, layer)| u32::from(has(layer)) << bit)
                .sum()
        };
        let features = Features {
            topology: patch.topology,
            short_indices: false,
            level: layer.frame.body().is_none(),
            coloured: !patch.colours.is_empty(),
            tinted: ready.iter().any(|ready| ready.layer.is_tinted),
            displaced: !patch.offsets.is_empty(),
            skirted: patch.skirt.is_some(),
            watery: water.is_some(),
            mapped: !maps.is_empty(),
            mapped_colours: maps.len() > 1,
            expanded: self.gpu.is_software && patch.topology == Topology::Points,
            has_coordinates: !patch.coordinates.is_empty(),
            has_heights: layer.frame.body().is_some() || !patch.heights.is_empty(),
            self_filtered: self.gpu.is_software,
            layers: ready.len() as u32,
            draped: ready
                .last()
                .zip(patch.imagery.as_ref())
                .is_some_and(|(last, imagery)| std::ptr::eq(last.layer, imagery)),
            projected: mask(|ready| matches!(ready.layer.mapping, Mapping::Projected(_))),
            weighted: mask(|ready| !ready.layer.weights.is_empty()),
            masked: mask(|ready| ready.coverage.is_some()),
            translucent: mask(|ready| ready.layer.uses_alpha && ready.image.has_alpha),
            numeric: mask(|ready| ready.image.value_range.is_some()),
        };
        let mesh = Mesh::new(patch, &features, &layer.frame, &shifted, options);
        if 4 * mesh.words.len().max(mesh.indices.len()) as u64
            > self.gpu.device.limits().max_buffer_size
        {
            fail!(
                Device,
                "{}: {} is too large for this adapter",
                layer.location,
                patch.name
            );
        }
        let features = Features {
            topology: mesh.topology,
            short_indices: mesh.vertex_count < usize::from(u16::MAX),
            ..features
        };
        let indices = (!mesh.indices.is_empty()).then(|| {
            if !features.short_indices {
                return self.buffer(bytemuck::cast_slice(&mesh.indices), BufferUsages::INDEX);
            }
            let mut short: Vec<u16> = mesh.indices.iter().map(|&index| index as u16).collect();
            short.resize(short.len().next_multiple_of(2), 0);
            self.buffer(bytemuck::cast_slice(&short), BufferUsages::INDEX)
        });
        let value_range = ready.iter().find_map(|ready| {
            ready
                .image
                .value_range
                .map(|own| ready.layer.value_range.unwrap_or(own))
        });
        Ok(GpuPatch {
            features,
            vertices: self.buffer(bytemuck::cast_slice(&mesh.words), BufferUsages::VERTEX),
            indices,
            material: self.material(
                patch,
                &features,
                &ready,
                [water.as_deref().or(maps.first()), maps.get(1)],
                value_range,
            ),
            map_bytes: maps.iter().map(ByteSize::bytes).sum(),
            surface_end: mesh.surface_end,
            skirt_end: mesh.skirt_end,
            edges_end: mesh.indices.len() as u32,
            primitives: mesh.primitives,
            base_height: mesh.base_height,
            value_range,
            _textures: ready
                .into_iter()
                .flat_map(|ready| [Some(ready.image), ready.coverage])
                .chain([water])
                .flatten()
                .collect(),
        })
    }

    /// Written through the queue, since mapping a buffer that could not be allocated would panic.
    fn buffer(&self, bytes: &[u8], usage: BufferUsages) -> wgpu::Buffer {
        let size = bytes.len().max(4) as u64;
        let descriptor = wgpu::BufferDescriptor {
            label: Some("patch"),
            size,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        };
        let buffer = self.gpu.device.create_buffer(&descriptor);
        self.gpu.queue.write_buffer(&buffer, 0, bytes);
        buffer
    }

    fn material(
        &self,
        patch: &Patch,
        features: &Features,
        ready: &[ReadyLayer],
        [own_map, colours]: [Option<&GpuTexture>; 2],
        range: Option<[f32; 2]>,
    ) -> wgpu::BindGroup {
        let mut uniform = MaterialUniform::zeroed();
        for (slot, ready) in uniform.clip_from_local.iter_mut().zip(ready) {
            if let Mapping::Projected(clip_from_patch) = &ready.layer.mapping {
                *slot = clip_from_patch.as_mat4().to_cols_array();
            }
        }
        if let Some(detail) = &patch.detail {
            uniform.detail_axes = detail.axes.map(Into::into);
        }
        if let Some([low, high]) = range {
            uniform.value_range = [low, (high - low).max(f32::MIN_POSITIVE)];
        }
        if let Some(skirt) = &patch.skirt {
            uniform.skirt_depth = skirt.depth as f32;
            uniform.skirt_behind = f32::from(skirt.hang == Hang::Behind);
        }
        let buffer = self.buffer(bytemuck::bytes_of(&uniform), BufferUsages::UNIFORM);
        let images = ready
            .iter()
            .flat_map(|ready| [Some(&*ready.image), ready.coverage.as_deref()]);
        let textures = [own_map]
            .into_iter()
            .chain(images)
            .chain(colours.into_iter().flat_map(|map| [Some(map), None]));
        let [across, down] = ready
            .first()
            .map_or([0; 2], |ready| ready.layer.wrap.map(|wrap| wrap as usize));
        let sampler = if self.gpu.is_software && ready.is_empty() {
            &self.plain_sampler
        } else {
            &self.samplers[across][down]
        };
        let mut views = textures.map(|texture| {
            wgpu::BindingResource::TextureView(&texture.unwrap_or(&self.blank).view)
        });
        super::pipelines::bind(
            &self.gpu.device,
            &self.layouts.material(&self.gpu.device, features),
            [buffer.as_entire_binding()]
                .into_iter()
                .chain(views.next())
                .chain([wgpu::BindingResource::Sampler(sampler)])
                .chain(views),
        )
    }
}

impl ReadyLayer<'_> {
    /// The GPU puts 0,0 at the corner of the first pixel.
    fn coordinate_shift(&self) -> Vec2 {
        match self.layer.mapping {
            Mapping::Coordinates(_, PixelOrigin::Centre) => 0.5 / self.image.source_size,
            _ => Vec2::ZERO,
        }
    }
}
