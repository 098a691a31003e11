//! Getting a loaded tile onto the GPU. This runs on worker threads, so that the frame only ever
//! finds it done.

use std::sync::Arc;

use bytemuck::Zeroable;
use glam::Vec2;

use super::driver::{ArrayLayer, Storage, StoredPatch};
use super::mesh::{Mesh, MeshOptions};
use super::on_cpu::PatchInMemory;
use super::shader::{Features, MAX_LAYERS};
use super::splats::{Painting, Splat, SplatCloud, Splats};
use super::textures::{ImageTraits, Sampling, Texels};
use super::uniforms::{Material, Projectors};
use super::{Gpu, RenderSettings, Shading};
use crate::base::cache::{ByteSize, Cache, Key};
use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::model::{
    Baked, DetailMap, Hang, Layer, Mapping, Patch, PixelOrigin, Texture, TextureLayer, Topology,
};
use crate::stream::{LayerSet, LoadedTile};

/// About what is known of a patch, beside its vertices and images.
const PATCH_OVERHEAD_BYTES: usize = 1024;

pub enum TextureData {
    InMemory(Texels<'static>),
    Stored(ArrayLayer),
}

pub struct GpuTexture {
    pub data: TextureData,
    traits: ImageTraits,
    bytes: usize,
}

impl GpuTexture {
    fn array_layer(&self) -> Option<&ArrayLayer> {
        match &self.data {
            TextureData::Stored(layer) => Some(layer),
            TextureData::InMemory(_) => None,
        }
    }
}

impl ByteSize for GpuTexture {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

pub enum PatchData {
    InMemory(PatchInMemory),
    Stored(StoredPatch),
}

pub struct GpuPatch {
    pub features: Features,
    pub data: PatchData,
    pub material: Material,
    /// In the order of their bindings. Holding them also keeps the cache counting them.
    pub images: Vec<Option<Arc<GpuTexture>>>,
    pub surface_end: u32,
    pub skirt_end: u32,
    pub edges_end: u32,
    pub primitives: usize,
    pub base_height: f64,
    /// The ends of the colour map, if the patch shows an image of numbers.
    pub value_range: Option<[f32; 2]>,
    /// Of its vertices, indices and detail maps.
    bytes: usize,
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
        self.patches
            .iter()
            .map(|patch| patch.bytes + PATCH_OVERHEAD_BYTES)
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
    /// `None` if our own rasteriser draws, which takes the data as it is.
    pub storage: Option<Arc<Storage>>,
}

/// A texture layer whose images are on the GPU.
struct ReadyLayer<'a> {
    layer: &'a TextureLayer,
    image: Arc<GpuTexture>,
    coverage: Option<Arc<GpuTexture>>,
}

impl Uploader {
    pub fn new(gpu: Gpu, budget: usize) -> Self {
        Self {
            storage: (!gpu.uses_own_rasteriser()).then(|| Storage::new(&gpu).into()),
            cache: Cache::new(budget),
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
        let store = |splats: Vec<Splat>| match &self.storage {
            Some(storage) if !self.gpu.is_software => Splats::Stored(storage.splats(&splats)),
            _ => {
                self.gpu.count_upload(size_of_val(&splats[..]));
                Splats::InMemory(splats)
            }
        };
        let cloud = |patch: &Patch| SplatCloud::new(layer_set, tile, patch, painting, store);
        GpuTile {
            patches: Vec::new(),
            clouds: tile.patches().iter().map(cloud).collect(),
            failures: Vec::new(),
        }
    }

    fn store_image(&self, texels: Texels<'static>, traits: ImageTraits) -> GpuTexture {
        let bytes = texels.bytes();
        let data = match &self.storage {
            Some(storage) => TextureData::Stored(storage.image(&texels)),
            None => {
                self.gpu.count_upload(bytes);
                TextureData::InMemory(texels)
            }
        };
        GpuTexture {
            data,
            traits,
            bytes,
        }
    }

    /// The decoded image is not kept: the GPU's copy is the one that is needed.
    fn texture(&self, texture: &Texture, failures: &mut Vec<Error>) -> Option<Arc<GpuTexture>> {
        let upload = || {
            let (texels, traits) =
                Texels::of_stored(&self.gpu, texture.load_stored()?).at(&texture.name)?;
            Ok(self.store_image(texels, traits))
        };
        self.cache
            .get_or_load(Key::new(texture.id, 0), upload)
            .map_err(|cause| failures.push(cause))
            .ok()
    }

    /// The normals, then the colours if there are any and they are wanted.
    fn maps(&self, detail: &DetailMap, with_colours: bool) -> Vec<Arc<GpuTexture>> {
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
        maps.map(|texels| Texels::undecoded(size, texels, !self.gpu.is_software))
            .map(|texels| self.store_image(texels, ImageTraits::default()).into())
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
            if image.traits.source_size.max_element() > longest_side as f32 {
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
            batched: self.gpu.batches_draws(),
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
            translucent: mask(|ready| ready.layer.uses_alpha && ready.image.traits.has_alpha),
            numeric: mask(|ready| ready.image.traits.value_range.is_some()),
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
        let value_range = ready.iter().find_map(|ready| {
            let own = ready.image.traits.value_range?;
            Some(ready.layer.value_range.unwrap_or(own))
        });
        let images = bound_images(&ready, water, &maps);
        let index_bytes = if features.short_indices && self.storage.is_some() {
            size_of::<u16>()
        } else {
            size_of::<u32>()
        };
        let map_bytes: usize = maps.iter().map(|map| map.bytes).sum();
        Ok(GpuPatch {
            features,
            material: material(patch, &images, value_range),
            bytes: size_of_val(&mesh.words[..]) + mesh.indices.len() * index_bytes + map_bytes,
            surface_end: mesh.surface_end,
            skirt_end: mesh.skirt_end,
            edges_end: mesh.indices.len() as u32,
            primitives: mesh.primitives,
            base_height: mesh.base_height,
            value_range,
            data: self.store_patch(mesh, &features, &ready, &images),
            images,
        })
    }

    fn store_patch(
        &self,
        mesh: Mesh,
        features: &Features,
        ready: &[ReadyLayer],
        images: &[Option<Arc<GpuTexture>>],
    ) -> PatchData {
        let sampling = Sampling {
            wrap: ready
                .first()
                .map(|ready| ready.layer.wrap)
                .unwrap_or_default(),
            is_plain: self.gpu.is_software && ready.is_empty(),
        };
        let projectors = projectors(ready);
        let Some(storage) = &self.storage else {
            let Mesh { words, indices, .. } = mesh;
            self.gpu
                .count_upload(size_of_val(&words[..]) + size_of_val(&indices[..]));
            return PatchData::InMemory(PatchInMemory {
                words,
                indices,
                projectors,
                sampling,
            });
        };
        let layers: Vec<Option<&ArrayLayer>> = images
            .iter()
            .map(|image| image.as_ref()?.array_layer())
            .collect();
        let material = storage.material(features, sampling, &layers, projectors.as_deref());
        PatchData::Stored(storage.patch(&mesh, features, material))
    }
}

/// The patch's own map, and then an image and a coverage for each layer. A map of colours takes the
/// place of the first layer.
fn bound_images(
    ready: &[ReadyLayer],
    water: Option<Arc<GpuTexture>>,
    maps: &[Arc<GpuTexture>],
) -> Vec<Option<Arc<GpuTexture>>> {
    let layers = ready
        .iter()
        .map(|ready| [Some(ready.image.clone()), ready.coverage.clone()]);
    let colours = maps.get(1).map(|map| [Some(map.clone()), None]);
    [water.or(maps.first().cloned())]
        .into_iter()
        .chain(layers.chain(colours).flatten())
        .collect()
}

/// `None` if no layer is projected.
fn projectors(ready: &[ReadyLayer]) -> Option<Box<Projectors>> {
    let mut projectors: Option<Box<Projectors>> = None;
    for (number, ready) in ready.iter().enumerate() {
        if let Mapping::Projected(clip_from_patch) = &ready.layer.mapping {
            projectors.get_or_insert_default()[number] = clip_from_patch.as_mat4();
        }
    }
    projectors
}

fn material(
    patch: &Patch,
    images: &[Option<Arc<GpuTexture>>],
    value_range: Option<[f32; 2]>,
) -> Material {
    let mut material = Material::zeroed();
    for (layer, image) in material.array_layers.iter_mut().zip(images) {
        *layer = image
            .as_deref()
            .and_then(GpuTexture::array_layer)
            .map_or(0, |stored| stored.layer);
    }
    if let Some(detail) = &patch.detail {
        material.detail_axes = detail.axes.map(Into::into);
    }
    if let Some([low, high]) = value_range {
        material.value_range = [low, (high - low).max(f32::MIN_POSITIVE)];
    }
    if let Some(skirt) = &patch.skirt {
        material.skirt_depth = skirt.depth as f32;
        material.skirt_behind = f32::from(skirt.hang == Hang::Behind);
    }
    material
}

impl ReadyLayer<'_> {
    /// The GPU puts 0,0 at the corner of the first pixel.
    fn coordinate_shift(&self) -> Vec2 {
        match self.layer.mapping {
            Mapping::Coordinates(_, PixelOrigin::Centre) => 0.5 / self.image.traits.source_size,
            _ => Vec2::ZERO,
        }
    }
}
