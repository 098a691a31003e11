//! Array textures that images of one size share, so that drawing with them needs no change of bind
//! group.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use wgpu::{TextureFormat, TextureViewDimension};

use crate::render::gpu::Gpu;
use crate::render::textures::Texels;
use crate::render::traffic::Allocated;

/// An array has as many layers as all before it together, up to this size. So an image whose size
/// is its own wastes nothing.
const MOST_ARRAY_BYTES: usize = 32 << 20;

pub struct TextureArray {
    texture: wgpu::Texture,
    pub view: wgpu::TextureView,
    free_layers: Mutex<Vec<u32>>,
    _allocated: Allocated,
}

/// It is freed when dropped, and an array goes with its last one.
pub struct ArrayLayer {
    pub array: Arc<TextureArray>,
    pub layer: u32,
}

impl Drop for ArrayLayer {
    fn drop(&mut self) {
        self.array.free_layers.lock().push(self.layer);
    }
}

/// A size, a format and a number of levels.
type Class = ([u32; 2], TextureFormat, usize);

pub struct TextureArrays {
    /// If not, each image is a plain texture of its own.
    is_shared: bool,
    arrays: Mutex<HashMap<Class, Vec<Weak<TextureArray>>>>,
}

impl TextureArrays {
    pub fn new(is_shared: bool) -> Self {
        Self {
            is_shared,
            arrays: Mutex::default(),
        }
    }

    pub fn store(&self, gpu: &Gpu, texels: &Texels) -> ArrayLayer {
        let slot = match self.is_shared {
            true => self.allocate(gpu, texels),
            false => new_array(gpu, texels, 1, TextureViewDimension::D2),
        };
        gpu.write_texels(&slot.array.texture, slot.layer, texels);
        slot
    }

    fn allocate(&self, gpu: &Gpu, texels: &Texels) -> ArrayLayer {
        let class: Class = (texels.size, texels.format, texels.levels.len());
        let mut classes = self.arrays.lock();
        let mut layers_so_far: u32 = 0;
        for array in classes
            .get(&class)
            .into_iter()
            .flatten()
            .filter_map(Weak::upgrade)
        {
            let free = array.free_layers.lock().pop();
            if let Some(layer) = free {
                return ArrayLayer { array, layer };
            }
            layers_so_far += array.texture.depth_or_array_layers();
        }

        classes.retain(|_, arrays| {
            arrays.retain(|array| array.strong_count() > 0);
            !arrays.is_empty()
        });
        let most_layers = gpu
            .device
            .limits()
            .max_texture_array_layers
            .min((MOST_ARRAY_BYTES / texels.bytes()) as u32);
        let first = new_array(
            gpu,
            texels,
            layers_so_far.min(most_layers).max(1),
            TextureViewDimension::D2Array,
        );
        classes
            .entry(class)
            .or_default()
            .push(Arc::downgrade(&first.array));
        first
    }
}

/// Returns its first layer.
fn new_array(
    gpu: &Gpu,
    texels: &Texels,
    layers: u32,
    dimension: TextureViewDimension,
) -> ArrayLayer {
    let [width, height] = texels.size;
    let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
        label: Some("terrain images"),
        size: wgpu::Extent3d {
            width,
            height,
            depth_or_array_layers: layers,
        },
        mip_level_count: texels.levels.len() as u32,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: texels.format,
        usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
        view_formats: &[],
    });
    let array = TextureArray {
        view: texture.create_view(&wgpu::TextureViewDescriptor {
            dimension: Some(dimension),
            ..Default::default()
        }),
        texture,
        free_layers: Mutex::new((1..layers).rev().collect()),
        _allocated: gpu.allocated(texels.bytes() * layers as usize),
    };
    ArrayLayer {
        array: array.into(),
        layer: 0,
    }
}
