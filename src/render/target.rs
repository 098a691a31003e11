//! The textures that a frame is drawn into, and reading the picture back.

use glam::Vec4;
use std::sync::OnceLock;
use wgpu::{LoadOp, TextureFormat, TextureUsages};

use super::Gpu;
use super::renderer::Pass;
use super::traffic::Allocated;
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

/// A texture as large as a frame.
pub struct Attachment {
    pub texture: wgpu::Texture,
    pub view: wgpu::TextureView,
    _allocated: Allocated,
}

impl Attachment {
    pub fn new(
        gpu: &Gpu,
        [width, height]: [u32; 2],
        format: TextureFormat,
        sample_count: u32,
        usage: TextureUsages,
    ) -> Self {
        let other_view = [format.remove_srgb_suffix()];
        let size = wgpu::Extent3d {
            width,
            height,
            depth_or_array_layers: 1,
        };
        let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
            label: Some("frame"),
            size,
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
        });
        let bytes = format.theoretical_memory_footprint(size) * u64::from(sample_count);
        Self {
            view: texture.create_view(&Default::default()),
            texture,
            _allocated: gpu.allocated(bytes as usize),
        }
    }
}

/// What a pass draws into.
struct Buffers {
    values: Attachment,
    depth: Attachment,
}

pub struct Target {
    pub size: [u32; 2],
    /// The finished picture.
    pub colour: Attachment,
    /// These two are made only if a driver draws.
    multisampled: OnceLock<Buffers>,
    depth_map: OnceLock<Buffers>,
}

impl Target {
    pub fn new(gpu: &Gpu, size: [u32; 2]) -> Self {
        let usage =
            TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC | TextureUsages::COPY_DST;
        Self {
            size,
            colour: Attachment::new(gpu, size, COLOUR_FORMAT, 1, usage),
            multisampled: OnceLock::new(),
            depth_map: OnceLock::new(),
        }
    }

    fn buffers(
        &self,
        gpu: &Gpu,
        format: TextureFormat,
        samples: u32,
        usage: TextureUsages,
    ) -> Buffers {
        let drawn = TextureUsages::RENDER_ATTACHMENT;
        Buffers {
            values: Attachment::new(gpu, self.size, format, samples, drawn | usage),
            depth: Attachment::new(gpu, self.size, DEPTH_FORMAT, samples, drawn),
        }
    }

    /// They have a depth buffer of their own, since not every adapter can read a multisampled one.
    fn depth_map_buffers(&self, gpu: &Gpu) -> &Buffers {
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC;
        self.depth_map
            .get_or_init(|| self.buffers(gpu, DISTANCE_FORMAT, 1, usage))
    }

    /// Each pixel's depth in metres.
    pub fn depth_map(&self, gpu: &Gpu) -> &Attachment {
        &self.depth_map_buffers(gpu).values
    }

    /// Starts drawing over the finished picture.
    pub fn begin_retouching<'e>(
        &self,
        encoder: &'e mut wgpu::CommandEncoder,
    ) -> wgpu::RenderPass<'e> {
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &self.colour.view,
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations {
                    load: LoadOp::Load,
                    store: wgpu::StoreOp::Store,
                },
            })],
            ..Default::default()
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

        let bytewise = wgpu::TextureViewDescriptor {
            format: Some(COLOUR_FORMAT.remove_srgb_suffix()),
            ..Default::default()
        };
        let Buffers { values, depth } = match background {
            None => self.depth_map_buffers(gpu),
            Some(_) => self
                .multisampled
                .get_or_init(|| self.buffers(gpu, COLOUR_FORMAT, SAMPLES, TextureUsages::empty())),
        };
        let view = if stage == Stage::Encoded {
            values.texture.create_view(&bytewise)
        } else {
            values.view.clone()
        };
        let resolved =
            (background.is_some() && stage != Stage::Encoded).then_some(&self.colour.view);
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
            resolve_target: resolved,
            ops: wgpu::Operations { load, store },
        };
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("terrain"),
            color_attachments: &[Some(colour)],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth.view,
                depth_ops: Some(wgpu::Operations {
                    load: load_depth,
                    store: keep_if(stage == Stage::Encoded),
                }),
                stencil_ops: None,
            }),
            ..Default::default()
        })
    }

    /// Waits for the GPU, and returns the rows from the top.
    pub fn read(&self, gpu: &Gpu, pass: Pass) -> Result<Vec<[u8; 4]>> {
        let texture = match pass {
            Pass::Colour => &self.colour.texture,
            Pass::DepthMap => &self.depth_map(gpu).texture,
        };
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
            texture.size(),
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
