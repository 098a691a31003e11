//! Images on the GPU, with their mip levels.

use glam::Vec2;
use wgpu::TextureFormat;

use super::Gpu;
use crate::base::cache::ByteSize;
use crate::model::Wrap;
use crate::model::{BlockFormat, Blocks, Image, Pixels, Stored};

pub struct GpuTexture {
    pub view: wgpu::TextureView,
    /// Of the source image, which may be larger.
    pub source_size: Vec2,
    pub has_alpha: bool,
    /// The least and greatest value, for an image of numbers.
    pub value_range: Option<[f32; 2]>,
    bytes: usize,
}

impl ByteSize for GpuTexture {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

impl GpuTexture {
    /// Blocks stay as they are where the adapter can sample them.
    pub fn from_stored(gpu: &Gpu, stored: Stored) -> Self {
        let usable = |blocks: &Blocks| {
            let fits = |side: u32| {
                side.is_multiple_of(4) && side <= gpu.device.limits().max_texture_dimension_2d
            };
            gpu.device
                .features()
                .contains(wgpu::Features::TEXTURE_COMPRESSION_BC)
                && fits(blocks.width)
                && fits(blocks.height)
        };
        let Blocks {
            width,
            height,
            format,
            levels,
        } = match stored {
            Stored::Blocks(blocks) if usable(&blocks) => blocks,
            other => return Self::new(gpu, &other.expand()),
        };
        let format = match format {
            BlockFormat::Bc1 => TextureFormat::Bc1RgbaUnormSrgb,
            BlockFormat::Bc2 => TextureFormat::Bc2RgbaUnormSrgb,
            BlockFormat::Bc3 => TextureFormat::Bc3RgbaUnormSrgb,
            BlockFormat::Bc7 => TextureFormat::Bc7RgbaUnormSrgb,
        };
        let texture = create(gpu, [width, height], format, levels.len() as u32);
        for (data, level) in levels.iter().zip(0..) {
            write_level(gpu, &texture, level, data);
        }
        let view = texture.create_view(&Default::default());
        let bytes = levels.iter().map(Vec::len).sum();
        Self {
            view,
            source_size: Vec2::new(width as f32, height as f32),
            has_alpha: true,
            value_range: None,
            bytes,
        }
    }

    /// The shader gets the bytes as they are.
    pub fn undecoded(gpu: &Gpu, size: [u32; 2], mut texels: Vec<[u8; 4]>, mipmapped: bool) -> Self {
        let levels = if mipmapped {
            size[0].min(size[1]).ilog2() + 1
        } else {
            1
        };
        let texture = create(gpu, size, TextureFormat::Rgba8Unorm, levels);
        let mut bytes = 0;
        for level in 0..levels {
            if level > 0 {
                texels =
                    crate::model::halved_plainly(&texels, size.map(|side| side >> (level - 1)));
            }
            write_level(gpu, &texture, level, texels.as_flattened());
            bytes += size_of_val(&texels[..]);
        }
        let view = texture.create_view(&Default::default());
        let source_size = glam::UVec2::from(size).as_vec2();
        Self {
            view,
            source_size,
            has_alpha: false,
            value_range: None,
            bytes,
        }
    }

    /// Scales the image down if the adapter cannot hold it.
    pub fn new(gpu: &Gpu, source: &Image) -> Self {
        let image = source.fitting(gpu.device.limits().max_texture_dimension_2d);
        let (format, mipmapped) = match image.pixels {
            Pixels::Colour(_) => (TextureFormat::Rgba8UnormSrgb, true),
            Pixels::Mask(_) => (TextureFormat::R8Unorm, false),
            // The bits of each float, since not every adapter lets a float texture stand where a
            // colour one does.
            Pixels::Numbers(_) => (TextureFormat::Rgba8Unorm, false),
        };
        let levels = if mipmapped {
            image.width.max(image.height).ilog2() + 1
        } else {
            1
        };
        let texture = create(gpu, [image.width, image.height], format, levels);
        let has_alpha = matches!(&image.pixels, Pixels::Colour(pixels) if pixels.iter().fold(!0, |all, &pixel| all & u32::from_le_bytes(pixel)) >> 24 < 255);
        let mut image = image;
        let mut bytes = 0;
        for level in 0..levels {
            if level > 0 {
                image = std::borrow::Cow::Owned(image.halved());
            }
            let data = match &image.pixels {
                Pixels::Colour(pixels) => pixels.as_flattened(),
                Pixels::Mask(pixels) => pixels,
                Pixels::Numbers(pixels) => bytemuck::cast_slice(pixels),
            };
            write_level(gpu, &texture, level, data);
            bytes += data.len();
        }
        Self {
            view: texture.create_view(&Default::default()),
            source_size: source.size().as_vec2(),
            has_alpha,
            value_range: source.value_range(),
            bytes,
        }
    }
}

fn create(
    gpu: &Gpu,
    [width, height]: [u32; 2],
    format: TextureFormat,
    levels: u32,
) -> wgpu::Texture {
    gpu.device.create_texture(&wgpu::TextureDescriptor {
        label: Some("terrain image"),
        size: wgpu::Extent3d {
            width,
            height,
            depth_or_array_layers: 1,
        },
        mip_level_count: levels,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
        view_formats: &[],
    })
}

fn write_level(gpu: &Gpu, texture: &wgpu::Texture, level: u32, data: &[u8]) {
    let format = texture.format();
    let size = texture
        .size()
        .mip_level_size(level, wgpu::TextureDimension::D2)
        .physical_size(format);
    let bytes_per_row = format
        .block_copy_size(None)
        .map(|bytes| size.width / format.block_dimensions().0 * bytes);
    let place = wgpu::TexelCopyTextureInfo {
        mip_level: level,
        ..texture.as_image_copy()
    };
    gpu.queue.write_texture(
        place,
        data,
        wgpu::TexelCopyBufferLayout {
            offset: 0,
            bytes_per_row,
            rows_per_image: None,
        },
        size,
    );
}

pub fn sampler(device: &wgpu::Device, anisotropy_clamp: u16, wrap: [Wrap; 2]) -> wgpu::Sampler {
    let [address_mode_u, address_mode_v] = wrap.map(|wrap| match wrap {
        Wrap::Clamp => wgpu::AddressMode::ClampToEdge,
        Wrap::Repeat => wgpu::AddressMode::Repeat,
        Wrap::Mirror => wgpu::AddressMode::MirrorRepeat,
    });
    let mag_filter = wgpu::FilterMode::Linear;
    let min_filter = wgpu::FilterMode::Linear;
    let mipmap_filter = wgpu::MipmapFilterMode::Linear;
    device.create_sampler(&wgpu::SamplerDescriptor {
        address_mode_u,
        address_mode_v,
        mag_filter,
        min_filter,
        mipmap_filter,
        anisotropy_clamp,
        ..Default::default()
    })
}

/// For images with one level. Saying so spares a software driver the choice of one.
pub fn plain_sampler(device: &wgpu::Device) -> wgpu::Sampler {
    let mag_filter = wgpu::FilterMode::Linear;
    let min_filter = wgpu::FilterMode::Linear;
    device.create_sampler(&wgpu::SamplerDescriptor {
        mag_filter,
        min_filter,
        lod_max_clamp: 0.0,
        ..Default::default()
    })
}
