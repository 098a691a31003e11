//! The image that splats are drawn into, and the pass that lights it and puts it in the picture.

use bytemuck::{Pod, Zeroable};
use glam::DVec2;

use crate::render::gpu::Gpu;
use crate::render::pipelines::{FullScreen, bind, layout, uniform};
use crate::render::renderer::{FrameInput, Pass};
use crate::render::target::{COLOUR_FORMAT, DEPTH_FORMAT, DISTANCE_FORMAT, SAMPLES, Target};
use crate::render::uniforms::uniform_buffer;

use super::cloud::{Splat, Splats};
use super::draw::{SplatDraw, Window};
use super::hardware::InstancedSplats;
use super::software::Canvas;

pub(super) const IMAGE_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rg32Uint;
const TEXEL_BYTES: u32 = 8;

/// The lighting looks this far, so a tile of a large picture needs an image so much wider.
const MARGIN_PIXELS: u32 = 48;

/// As in `splat_image.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Settings {
    margin: [u32; 2],
    near: f32,
    far: f32,
    pixel_size: f32,
    fills_pinholes: u32,
    padding: [f32; 2],
}

pub struct SplatImage {
    layout: wgpu::BindGroupLayout,
    settings: wgpu::Buffer,
    image: Option<(wgpu::Texture, wgpu::BindGroup)>,
    colour_pipeline: Option<wgpu::RenderPipeline>,
    distance_pipeline: Option<wgpu::RenderPipeline>,
    canvas: Canvas,
    instanced: Option<InstancedSplats>,
}

/// Depth is reversed.
pub(super) fn nearer_wins() -> wgpu::DepthStencilState {
    wgpu::DepthStencilState {
        format: DEPTH_FORMAT,
        depth_write_enabled: Some(true),
        depth_compare: Some(wgpu::CompareFunction::Greater),
        stencil: Default::default(),
        bias: Default::default(),
    }
}

impl SplatImage {
    pub fn new(device: &wgpu::Device) -> Self {
        let image = wgpu::BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Uint,
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };
        Self {
            layout: layout(device, [uniform(false), image]),
            settings: uniform_buffer(device, size_of::<Settings>()),
            image: None,
            colour_pipeline: None,
            distance_pipeline: None,
            canvas: Canvas::default(),
            instanced: None,
        }
    }

    /// Draws the frame's splats, for a target that begins at `corner` of the view.
    pub fn draw(
        &mut self,
        gpu: &Gpu,
        frame: FrameInput,
        target: &Target,
        corner: DVec2,
        pass: Pass,
    ) {
        let room =
            gpu.device.limits().max_texture_dimension_2d - target.size[0].max(target.size[1]);
        let margin = if target.size == frame.view.size {
            0
        } else {
            MARGIN_PIXELS.min(room / 2)
        };
        let (near, far) = frame.list.depth_range(frame.layer_set, frame.view);
        let window = Window {
            corner: corner - f64::from(margin),
            size: target.size.map(|side| side + 2 * margin),
            near,
            far: if far.is_finite() { far } else { 0.0 },
        };
        let settings = Settings {
            margin: [margin; 2],
            near: window.near as f32,
            far: window.far as f32,
            pixel_size: frame.view.pixel_size(1.0) as f32,
            fills_pinholes: frame.render_settings.closes_gaps.into(),
            padding: [0.0; 2],
        };
        gpu.queue
            .write_buffer(&self.settings, 0, bytemuck::bytes_of(&settings));

        let mut in_memory: Vec<(SplatDraw, &[Splat])> = Vec::new();
        let mut on_gpu: Vec<(SplatDraw, (&wgpu::Buffer, usize))> = Vec::new();
        for (tile, cloud) in frame.list.clouds() {
            let draw = SplatDraw::new(frame, &window, pass, tile, cloud);
            match &cloud.splats {
                Splats::InMemory(splats) => in_memory.push((draw, splats)),
                Splats::OnGpu(buffer) => on_gpu.push((draw, (buffer, cloud.count))),
            }
        }
        let image = self.image_of_size(gpu, window.size);
        if gpu.is_software {
            let texels = self.canvas.draw(window.size, &in_memory);
            let rows = wgpu::TexelCopyBufferLayout {
                bytes_per_row: Some(window.size[0] * TEXEL_BYTES),
                ..Default::default()
            };
            gpu.queue.write_texture(
                image.as_image_copy(),
                bytemuck::cast_slice(texels),
                rows,
                image.size(),
            );
        } else {
            let instanced = self
                .instanced
                .get_or_insert_with(|| InstancedSplats::new(&gpu.device));
            instanced.draw(gpu, &image, &on_gpu);
        }
    }

    fn image_of_size(&mut self, gpu: &Gpu, size: [u32; 2]) -> wgpu::Texture {
        self.image
            .take_if(|(image, _)| [image.width(), image.height()] != size);
        let (image, _) = self.image.get_or_insert_with(|| {
            use wgpu::TextureUsages as Usages;
            let filling = if gpu.is_software {
                Usages::COPY_DST
            } else {
                Usages::RENDER_ATTACHMENT
            };
            let image = Target::texture(
                gpu,
                size,
                IMAGE_FORMAT,
                1,
                Usages::TEXTURE_BINDING | filling,
            );
            let view = image.create_view(&Default::default());
            let resources = [
                self.settings.as_entire_binding(),
                wgpu::BindingResource::TextureView(&view),
            ];
            (image, bind(&gpu.device, &self.layout, resources))
        });
        image.clone()
    }

    /// Puts what was last drawn into a pass of the terrain.
    pub fn compose(
        &mut self,
        device: &wgpu::Device,
        render_pass: &mut wgpu::RenderPass,
        pass: Pass,
    ) {
        let Some((_, group)) = &self.image else {
            return;
        };
        let pipeline = match pass {
            Pass::Colour => &mut self.colour_pipeline,
            Pass::DepthMap => &mut self.distance_pipeline,
        };
        render_pass.set_pipeline(
            pipeline.get_or_insert_with(|| create_pipeline(device, &self.layout, pass)),
        );
        render_pass.set_bind_group(0, group, &[]);
        render_pass.draw(0..3, 0..1);
    }
}

fn create_pipeline(
    device: &wgpu::Device,
    layout: &wgpu::BindGroupLayout,
    pass: Pass,
) -> wgpu::RenderPipeline {
    let module =
        device.create_shader_module(wgpu::include_wgsl!("../../../shaders/splat_image.wgsl"));
    let layouts = wgpu::PipelineLayoutDescriptor {
        label: None,
        bind_group_layouts: &[Some(layout)],
        immediate_size: 0,
    };
    let (entry_point, format, count) = match pass {
        Pass::Colour => ("colour_main", COLOUR_FORMAT, SAMPLES),
        Pass::DepthMap => ("distance_main", DISTANCE_FORMAT, 1),
    };
    FullScreen {
        label: "splat image",
        module: &module,
        layouts: &layouts,
        entry_point: Some(entry_point),
        target: format.into(),
        depth_stencil: Some(nearer_wins()),
        samples: count,
    }
    .pipeline(device)
}
