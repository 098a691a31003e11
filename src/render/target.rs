//! The textures that a frame is drawn into, and reading the picture back.

use glam::Vec4;
use wgpu::{LoadOp, TextureFormat, TextureUsages};

use super::Gpu;
use crate::base::error::{Context, Result};
use crate::model::linear_from_srgb;

pub const COLOUR_FORMAT: TextureFormat = TextureFormat::Rgba8UnormSrgb;
pub const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
/// Holds the bytes of an `f32`, since OpenGL may not draw into float textures.
pub const DISTANCE_FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;
/// The one count above 1 that every adapter supports.
pub const SAMPLES: u32 = 4;

/// What a pass does to the picture. A software driver would encode each sample of each fragment as
/// sRGB, and decode what lies under it. So there, surfaces encode their own colours in a pass
/// before whatever blends.
#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    Whole,
    Encoded,
    Rest,
}

pub struct Target {
    pub size: [u32; 2],
    multisampled: wgpu::Texture,
    depth: wgpu::TextureView,
    /// The finished picture.
    pub colour: wgpu::Texture,
    depth_map: std::sync::OnceLock<(wgpu::Texture, wgpu::TextureView)>,
}

impl Target {
    pub fn new(gpu: &Gpu, size: [u32; 2]) -> Self {
        let attachment = |format: TextureFormat| {
            Self::texture(gpu, size, format, SAMPLES, TextureUsages::RENDER_ATTACHMENT)
        };
        let colour = Self::texture(
            gpu,
            size,
            COLOUR_FORMAT,
            1,
            TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
        );
        Self {
            size,
            multisampled: attachment(COLOUR_FORMAT),
            depth: attachment(DEPTH_FORMAT).create_view(&Default::default()),
            colour,
            depth_map: Default::default(),
        }
    }

    /// Each pixel's depth in metres, with a depth buffer of its own, since not every adapter can
    /// read a multisampled one.
    pub fn depth_map(&self, gpu: &Gpu) -> &(wgpu::Texture, wgpu::TextureView) {
        self.depth_map.get_or_init(|| {
            let usage = TextureUsages::RENDER_ATTACHMENT
                | TextureUsages::TEXTURE_BINDING
                | TextureUsages::COPY_SRC;
            let depth = Self::texture(
                gpu,
                self.size,
                DEPTH_FORMAT,
                1,
                TextureUsages::RENDER_ATTACHMENT,
            );
            (
                Self::texture(gpu, self.size, DISTANCE_FORMAT, 1, usage),
                depth.create_view(&Default::default()),
            )
        })
    }

    /// Clears the picture to this colour, or without one the depth map, and starts drawing on it.
    pub fn begin_pass<'e>(
        &self,
        gpu: &Gpu,
        encoder: &'e mut wgpu::CommandEncoder,
        background: Option<[u8; 4]>,
        stage: Stage,
    ) -> wgpu::RenderPass<'e> {
        let bytes = background.unwrap_or_default();
        let plain = if stage == Stage::Encoded {
            Vec4::from(bytes.map(f32::from)) / 255.0
        } else {
            linear_from_srgb(bytes)
        };
        let [r, g, b, a] = plain.as_dvec4().to_array();
        let (load, load_depth) = match stage {
            Stage::Rest => (LoadOp::Load, LoadOp::Load),
            _ => (
                LoadOp::Clear(wgpu::Color {
                    r: r * a,
                    g: g * a,
                    b: b * a,
                    a,
                }),
                LoadOp::Clear(0.0),
            ),
        };
        let whole = |texture: &wgpu::Texture| texture.create_view(&Default::default());
        let bytewise = wgpu::TextureViewDescriptor {
            format: Some(COLOUR_FORMAT.remove_srgb_suffix()),
            ..Default::default()
        };
        let (view, resolved, depth) = match background {
            None => (whole(&self.depth_map(gpu).0), None, &self.depth_map(gpu).1),
            Some(_) if stage == Stage::Encoded => {
                (self.multisampled.create_view(&bytewise), None, &self.depth)
            }
            Some(_) => (
                whole(&self.multisampled),
                Some(whole(&self.colour)),
                &self.depth,
            ),
        };
        let keep_if = |is_needed: bool| {
            if is_needed {
                wgpu::StoreOp::Store
            } else {
                wgpu::StoreOp::Discard
            }
        };
        let store = keep_if(resolved.is_none());
        let colour = wgpu::RenderPassColorAttachment {
            view: &view,
            depth_slice: None,
            resolve_target: resolved.as_ref(),
            ops: wgpu::Operations { load, store },
        };
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("terrain"),
            color_attachments: &[Some(colour)],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: depth,
                depth_ops: Some(wgpu::Operations {
                    load: load_depth,
                    store: keep_if(stage == Stage::Encoded),
                }),
                stencil_ops: None,
            }),
            ..Default::default()
        })
    }

    pub fn texture(
        gpu: &Gpu,
        [width, height]: [u32; 2],
        format: TextureFormat,
        sample_count: u32,
        usage: TextureUsages,
    ) -> wgpu::Texture {
        let other_view = [format.remove_srgb_suffix()];
        gpu.device.create_texture(&wgpu::TextureDescriptor {
            label: Some("frame"),
            size: wgpu::Extent3d {
                width,
                height,
                depth_or_array_layers: 1,
            },
            mip_level_count: 1,
            sample_count,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage,
            view_formats: if sample_count > 1 && gpu.shaders_encode() {
                &other_view
            } else {
                &[]
            },
        })
    }

    /// Waits for the GPU, and returns the rows from the top.
    pub fn read(&self, gpu: &Gpu) -> Result<Vec<[u8; 4]>> {
        self.read_texture(gpu, &self.colour)
    }

    pub fn read_texture(&self, gpu: &Gpu, texture: &wgpu::Texture) -> Result<Vec<[u8; 4]>> {
        let [width, height] = self.size;
        let row_bytes = (4 * width).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let buffer = gpu.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("read-back"),
            size: u64::from(row_bytes) * u64::from(height),
            usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
            mapped_at_creation: false,
        });
        let layout = wgpu::TexelCopyBufferLayout {
            offset: 0,
            bytes_per_row: Some(row_bytes),
            rows_per_image: None,
        };
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(
            texture.as_image_copy(),
            wgpu::TexelCopyBufferInfo {
                buffer: &buffer,
                layout,
            },
            self.colour.size(),
        );
        gpu.queue.submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., drop);
        gpu.finish()?;
        let mapped = buffer
            .get_mapped_range(..)
            .at("cannot read the picture back")?;
        let mut pixels = Vec::with_capacity(width as usize * height as usize);
        for row in mapped.chunks_exact(row_bytes as usize) {
            pixels.extend_from_slice(&row.as_chunks().0[..width as usize]);
        }
        Ok(pixels)
    }
}
