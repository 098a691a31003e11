//! The pass that darkens steps in depth.

use super::gpu::Gpu;
use super::pipelines::{bind, layout, texture, uniform};
use super::target::{COLOUR_FORMAT, Target};
use super::uniforms::uniform_buffer;
use crate::geometry::View;

const STRENGTH: f32 = 0.35;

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
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("depth edges"),
            layout: Some(&device.create_pipeline_layout(&layouts)),
            vertex: wgpu::VertexState {
                module: &module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module: &module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(target)],
            }),
            multiview_mask: None,
            cache: None,
        });
        Self {
            layout,
            pipeline,
            buffer: uniform_buffer(device, 16),
        }
    }

    /// The target's depth map must be that of its picture. `reach` is in pixels.
    pub fn apply(&self, gpu: &Gpu, target: &Target, view: &View, reach: f32) {
        let values = [
            view.pixel_size(1.0) as f32,
            f32::from(view.camera.ortho.is_some()),
            reach,
            STRENGTH,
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
