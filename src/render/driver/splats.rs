//! Getting the splat image into a driver's texture. A GPU draws each splat as one instanced square.

use wgpu::TextureUsages;

use super::Driver;
use super::recorder::{DrawRecords, Recorder};
use crate::render::pipeline_state::Shader;
use crate::render::splats::{IMAGE_FORMAT, SplatDraw, SplatFrame, Splats};
use crate::render::target::{Attachment, DEPTH_FORMAT};

/// The image, and on a GPU its depth buffer.
pub struct SplatTarget {
    size: [u32; 2],
    image: Attachment,
    depth: Option<Attachment>,
}

impl Driver {
    pub(super) fn splat_image(&mut self, frame: &SplatFrame) -> wgpu::TextureView {
        let gpu = &self.gpu;
        let size = frame.size;
        self.splat_target.take_if(|target| target.size != size);
        let target = self.splat_target.get_or_insert_with(|| {
            let filling = if gpu.is_software {
                TextureUsages::COPY_DST
            } else {
                TextureUsages::RENDER_ATTACHMENT
            };
            SplatTarget {
                size,
                image: Attachment::new(
                    gpu,
                    size,
                    IMAGE_FORMAT,
                    1,
                    TextureUsages::TEXTURE_BINDING | filling,
                ),
                depth: (!gpu.is_software)
                    .then(|| Attachment::new(gpu, size, DEPTH_FORMAT, 1, filling)),
            }
        });
        let image = target.image.view.clone();
        match target.depth.as_ref().map(|depth| depth.view.clone()) {
            Some(depth) => self.draw_splats(frame, &image, &depth),
            None => gpu.write_texels(&target.image.texture, 0, &self.splat_canvas.draw(frame)),
        }
        image
    }

    fn draw_splats(
        &mut self,
        frame: &SplatFrame,
        image: &wgpu::TextureView,
        depth: &wgpu::TextureView,
    ) {
        let gpu = &self.gpu;
        let layouts = &self.storage.layouts;
        let draws: Vec<SplatDraw> = frame.clouds.iter().map(|(draw, _)| *draw).collect();
        let records = DrawRecords::new(gpu, layouts, &mut self.records, &draws);
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("splats"),
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: image,
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations {
                    load: wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT),
                    store: wgpu::StoreOp::Store,
                },
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: depth,
                depth_ops: Some(wgpu::Operations {
                    load: wgpu::LoadOp::Clear(0.0),
                    store: wgpu::StoreOp::Discard,
                }),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        let mut recorder = Recorder::new(pass, &mut self.counts);
        let shader = Shader::Splats {
            is_batched: gpu.batches_draws(),
        };
        recorder.set_pipeline(&self.pipelines.get(shader, layouts));
        for (number, (_, cloud)) in frame.clouds.iter().enumerate() {
            if let Splats::Stored(allocation) = &cloud.splats {
                let record = recorder.set_record(&records, number);
                let first = allocation.elements.start;
                recorder.set_vertices(&allocation.page.buffer);
                recorder.draw_squares(record, first..first + cloud.count as u32);
            }
        }
        drop(recorder);
        gpu.submit_drawing(encoder);
    }
}
