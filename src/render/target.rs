//! The textures that a frame is drawn into, and reading the picture back.

use wgpu::{TextureFormat, TextureUsages};

use super::Gpu;
use crate::error::{Context, Result};

pub const COLOUR_FORMAT: TextureFormat = TextureFormat::Rgba8UnormSrgb;
pub const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
/// The one count above 1 that every adapter supports.
pub const SAMPLES: u32 = 4;

pub struct Target {
    pub size: [u32; 2],
    pub(super) multisampled: wgpu::TextureView,
    pub(super) depth: wgpu::TextureView,
    /// The finished picture.
    pub colour: wgpu::Texture,
}

impl Target {
    pub fn new(gpu: &Gpu, size: [u32; 2]) -> Self {
        let attachment = |format: TextureFormat| {
            Self::texture(gpu, size, format, SAMPLES, TextureUsages::RENDER_ATTACHMENT).create_view(&Default::default())
        };
        let colour =
            Self::texture(gpu, size, COLOUR_FORMAT, 1, TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC);
        Self { size, multisampled: attachment(COLOUR_FORMAT), depth: attachment(DEPTH_FORMAT), colour }
    }

    pub fn texture(
        gpu: &Gpu,
        [width, height]: [u32; 2],
        format: TextureFormat,
        sample_count: u32,
        usage: TextureUsages,
    ) -> wgpu::Texture {
        gpu.device.create_texture(&wgpu::TextureDescriptor {
            label: Some("frame"),
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage,
            view_formats: &[],
        })
    }

    /// Waits for the GPU, and returns the rows from the top.
    pub fn read(&self, gpu: &Gpu) -> Result<Vec<[u8; 4]>> {
        let [width, height] = self.size;
        let row_bytes = (4 * width).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let buffer = gpu.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("read-back"),
            size: u64::from(row_bytes) * u64::from(height),
            usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
            mapped_at_creation: false,
        });
        let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(row_bytes), rows_per_image: None };
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(
            self.colour.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
            self.colour.size(),
        );
        gpu.queue.submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., drop);
        gpu.finish()?;
        let mapped = buffer.get_mapped_range(..).at("cannot read the picture back")?;
        let mut pixels = Vec::with_capacity(width as usize * height as usize);
        mapped
            .chunks_exact(row_bytes as usize)
            .for_each(|row| pixels.extend_from_slice(&row.as_chunks().0[..width as usize]));
        Ok(pixels)
    }
}
