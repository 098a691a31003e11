//! The pass that darkens steps in depth and, in the rich style, hollows.

use super::FrameInput;
use super::gpu::Gpu;
use super::pipelines::{FullScreen, bind, layout, texture, uniform};
use super::target::{COLOUR_FORMAT, Target};
use super::uniforms::uniform_buffer;
use crate::geometry::View;

const STRENGTH: f32 = 0.35;
const MOST_REACH_PIXELS: f32 = 4.0;
/// Of steps and of hollows in the rich style: on bare surfaces, and on photographs.
const BARE_STRENGTHS: [f32; 2] = [0.035, 0.85];
const PHOTOGRAPH_STRENGTHS: [f32; 2] = [0.0, 0.45];
/// As in `depth_edges.wgsl`.
pub const HOLLOW_REACH_PIXELS: usize = 20;

#[derive(Clone, Copy)]
pub struct Darkening {
    /// In pixels.
    reach: f32,
    of_steps: f32,
    of_hollows: f32,
}

impl Darkening {
    /// `None` if the picture needs no such pass. Splats have their own lighting.
    pub fn of(
        FrameInput {
            list,
            render_settings,
            ..
        }: FrameInput,
    ) -> Option<Self> {
        let shades_hollows =
            render_settings.rich.is_some_and(|rich| rich.shades_hollows) && list.triangles() > 0;
        let [of_steps, of_hollows] = match shades_hollows {
            true if list.is_photographed() => PHOTOGRAPH_STRENGTHS,
            true => BARE_STRENGTHS,
            false => [0.0; 2],
        };
        (shades_hollows || render_settings.depth_edges).then_some(Self {
            reach: (render_settings.point_size as f32 / 2.0)
                .round()
                .clamp(1.0, MOST_REACH_PIXELS),
            of_steps: if render_settings.depth_edges {
                STRENGTH
            } else {
                of_steps
            },
            of_hollows,
        })
    }
}

pub struct DepthEdges {
    layout: wgpu::BindGroupLayout,
    pipeline: wgpu::RenderPipeline,
    buffer: wgpu::Buffer,
}

impl DepthEdges {
    pub fn new(device: &wgpu::Device) -> Self {
        let module =
            device.create_shader_module(wgpu::include_wgsl!("../../shaders/depth_edges.wgsl"));
        let layout = layout(device, [uniform(false), texture(false)]);
        let layouts = wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&layout)],
            immediate_size: 0,
        };
        let multiply = wgpu::BlendComponent {
            src_factor: wgpu::BlendFactor::Zero,
            dst_factor: wgpu::BlendFactor::Src,
            ..Default::default()
        };
        let target = wgpu::ColorTargetState {
            blend: Some(wgpu::BlendState {
                color: multiply,
                alpha: multiply,
            }),
            ..COLOUR_FORMAT.into()
        };
        let pipeline = FullScreen {
            label: "depth edges",
            module: &module,
            layouts: &layouts,
            entry_point: None,
            target,
            depth_stencil: None,
            samples: 1,
        }
        .pipeline(device);
        Self {
            layout,
            pipeline,
            buffer: uniform_buffer(device, size_of::<[f32; 8]>()),
        }
    }

    /// The target's depth map must be that of its picture.
    pub fn apply(&self, gpu: &Gpu, target: &Target, view: &View, darkening: Darkening) {
        let values = [
            view.pixel_size(1.0) as f32,
            f32::from(view.camera.ortho.is_some()),
            darkening.reach,
            darkening.of_steps,
            darkening.of_hollows,
            0.0,
            0.0,
            0.0,
        ];
        gpu.queue
            .write_buffer(&self.buffer, 0, bytemuck::bytes_of(&values));
        let depths = target.depth_map(gpu).0.create_view(&Default::default());
        let group = bind(
            &gpu.device,
            &self.layout,
            [
                self.buffer.as_entire_binding(),
                wgpu::BindingResource::TextureView(&depths),
            ],
        );
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &target.colour.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations {
                    load: wgpu::LoadOp::Load,
                    store: wgpu::StoreOp::Store,
                },
            })],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.draw(0..3, 0..1);
        drop(pass);
        gpu.queue.submit([encoder.finish()]);
    }
}
