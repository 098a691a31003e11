//! Splats drawn by a GPU, as one instanced square each.

use crate::render::gpu::Gpu;
use crate::render::pipelines::{bind, layout, uniform};
use crate::render::target::{DEPTH_FORMAT, Target};
use crate::render::uniforms::uniform_buffer;

use super::cloud::Splat;
use super::draw::SplatDraw;
use super::image::{IMAGE_FORMAT, nearer_wins};

pub struct InstancedSplats {
    layout: wgpu::BindGroupLayout,
    pipeline: wgpu::RenderPipeline,
    draws: wgpu::Buffer,
    depth: Option<wgpu::Texture>,
}

impl InstancedSplats {
    pub fn new(device: &wgpu::Device) -> Self {
        let module =
            device.create_shader_module(wgpu::include_wgsl!("../../../shaders/splats.wgsl"));
        let layout = layout(device, [uniform(true)]);
        let layouts = wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&layout)],
            immediate_size: 0,
        };
        let instances = wgpu::VertexBufferLayout {
            array_stride: size_of::<Splat>() as u64,
            step_mode: wgpu::VertexStepMode::Instance,
            attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Uint32],
        };
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("splats"),
            layout: Some(&device.create_pipeline_layout(&layouts)),
            vertex: wgpu::VertexState {
                module: &module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[Some(instances)],
            },
            primitive: wgpu::PrimitiveState {
                topology: wgpu::PrimitiveTopology::TriangleStrip,
                ..Default::default()
            },
            depth_stencil: Some(nearer_wins()),
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module: &module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(IMAGE_FORMAT.into())],
            }),
            multiview_mask: None,
            cache: None,
        });
        Self {
            layout,
            pipeline,
            draws: uniform_buffer(device, size_of::<SplatDraw>()),
            depth: None,
        }
    }

    /// Each cloud comes with its buffer and its count.
    pub fn draw(
        &mut self,
        gpu: &Gpu,
        image: &wgpu::Texture,
        clouds: &[(SplatDraw, (&wgpu::Buffer, usize))],
    ) {
        let draws: Vec<SplatDraw> = clouds.iter().map(|(draw, _)| *draw).collect();
        if size_of_val(&draws[..]) as u64 > self.draws.size() {
            self.draws = uniform_buffer(&gpu.device, size_of_val(&draws[..]).next_power_of_two());
        }
        gpu.queue
            .write_buffer(&self.draws, 0, bytemuck::cast_slice(&draws));
        let one_draw = wgpu::BufferBinding {
            buffer: &self.draws,
            offset: 0,
            size: wgpu::BufferSize::new(size_of::<SplatDraw>() as u64),
        };
        let group = bind(
            &gpu.device,
            &self.layout,
            [wgpu::BindingResource::Buffer(one_draw)],
        );
        self.depth.take_if(|depth| depth.size() != image.size());
        let depth = self.depth.get_or_insert_with(|| {
            let size = [image.width(), image.height()];
            Target::texture(
                gpu,
                size,
                DEPTH_FORMAT,
                1,
                wgpu::TextureUsages::RENDER_ATTACHMENT,
            )
        });

        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("splats"),
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &image.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations {
                    load: wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT),
                    store: wgpu::StoreOp::Store,
                },
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth.create_view(&Default::default()),
                depth_ops: Some(wgpu::Operations {
                    load: wgpu::LoadOp::Clear(0.0),
                    store: wgpu::StoreOp::Discard,
                }),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        for (index, (_, (buffer, count))) in clouds.iter().enumerate() {
            pass.set_bind_group(0, &group, &[(index * size_of::<SplatDraw>()) as u32]);
            pass.set_vertex_buffer(0, buffer.slice(..));
            pass.draw(0..4, 0..*count as u32);
        }
        drop(pass);
        gpu.queue.submit([encoder.finish()]);
    }
}
