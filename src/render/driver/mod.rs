//! Drawing through a graphics driver.
//!
//! What a GPU pays for is changes of state. So patches share large buffers and array textures, all
//! their uniforms lie in one buffer, and each run of them is one indirect call. OpenGL cannot do
//! that, and binds each patch by itself.

mod arena;
mod batches;
mod layouts;
mod pipelines;
mod recorder;
mod splats;
mod storage;
mod texture_arrays;

use std::sync::Arc;

use wgpu::{BindingResource, BufferUsages};

pub use self::arena::Allocation;
use self::batches::{Batch, Batches};
use self::layouts::bind;
use self::pipelines::Pipelines;
pub use self::pipelines::cached_pipelines;
use self::recorder::{DrawRecords, FrameBuffer, Recorder};
use self::splats::SplatTarget;
pub use self::storage::{Storage, StoredPatch};
pub use self::texture_arrays::ArrayLayer;
use self::texture_arrays::TextureArrays;
use super::counts::FrameCounts;
use super::depth_edges::DepthEdges;
use super::gpu::Gpu;
use super::pipeline_state::Shader;
use super::plan::PassPlan;
use super::renderer::Pass;
use super::splats::SplatCanvas;
use super::target::{Stage, Target};
use super::textures::Sampling;
use super::uniforms::FrameUniform;

const FRAME_GROUP: usize = 0;
const MATERIAL_GROUP: usize = 2;

pub struct Driver {
    gpu: Gpu,
    storage: Arc<Storage>,
    pipelines: Pipelines,
    frame_buffer: wgpu::Buffer,
    frame_group: wgpu::BindGroup,
    records: FrameBuffer,
    /// Of indirect calls. `None` if draws are not batched.
    arguments: Option<FrameBuffer>,
    splat_canvas: SplatCanvas,
    splat_target: Option<SplatTarget>,
    pub counts: FrameCounts,
}

/// One triangle over the whole picture.
struct ScreenDraw {
    pipeline: wgpu::RenderPipeline,
    group: wgpu::BindGroup,
}

impl ScreenDraw {
    fn record(&self, recorder: &mut Recorder) {
        recorder.set_pipeline(&self.pipeline);
        recorder.set_group(0, &self.group, None);
        recorder.draw(0..3, 0..1);
    }
}

impl Driver {
    pub fn new(gpu: &Gpu, storage: Arc<Storage>) -> Self {
        let frame_buffer = gpu.buffer(size_of::<FrameUniform>(), BufferUsages::UNIFORM);
        let ramps = TextureArrays::new(false).store(gpu, &super::ramps::texels());
        let sampler = storage.sampler(Sampling::PLAIN);
        let resources = [
            frame_buffer.as_entire_binding(),
            BindingResource::TextureView(&ramps.array.view),
            BindingResource::Sampler(&sampler),
        ];
        Self {
            gpu: gpu.clone(),
            frame_group: bind(&gpu.device, &storage.layouts.frame, resources),
            frame_buffer,
            storage,
            pipelines: Pipelines::new(gpu),
            records: FrameBuffer::new(gpu, DrawRecords::usage(gpu)),
            arguments: gpu
                .batches_draws()
                .then(|| FrameBuffer::new(gpu, BufferUsages::INDIRECT)),
            splat_canvas: SplatCanvas::default(),
            splat_target: None,
            counts: FrameCounts::default(),
        }
    }

    /// Submits the pass, and does not wait for it.
    pub fn draw(&mut self, plan: &PassPlan, target: &Target) {
        let gpu = self.gpu.clone();
        let encodes = plan.kind == Pass::Colour && gpu.shaders_encode();
        let sky = plan
            .sky
            .map(|sky| self.screen_draw(Shader::Sky { encodes }, bytemuck::bytes_of(&sky), None));
        let splats = plan.splats.as_ref().map(|frame| {
            let image = self.splat_image(frame);
            self.screen_draw(
                Shader::SplatImage(plan.kind),
                bytemuck::bytes_of(&frame.settings),
                Some(&image),
            )
        });
        gpu.write_buffer(&self.frame_buffer, 0, bytemuck::bytes_of(&plan.frame));
        let records = DrawRecords::new(
            &gpu,
            &self.storage.layouts,
            &mut self.records,
            &plan.uniforms,
        );
        let batches = Batches::new(&plan.calls, self.arguments.is_some());
        if let Some(arguments) = &mut self.arguments {
            arguments.fill(&gpu, &batches.arguments());
        }

        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let stages: &[Stage] = if encodes {
            &[Stage::Encoded, Stage::Rest]
        } else {
            &[Stage::Whole]
        };
        for &stage in stages {
            let pass = target.begin_pass(&gpu, &mut encoder, plan.background, stage);
            let mut recorder = Recorder::new(pass, &mut self.counts);
            let first_sky = sky.iter().filter(|_| stage != Stage::Rest);
            for screen in first_sky.chain(splats.iter().filter(|_| stage != Stage::Encoded)) {
                screen.record(&mut recorder);
            }
            let is_encoded = stage == Stage::Encoded;
            let belongs =
                |batch: &&Batch| stage == Stage::Whole || batch.variant.is_solid() == is_encoded;
            for batch in batches.batches.iter().filter(belongs) {
                let shader = Shader::Terrain(batch.variant.encoding(is_encoded));
                recorder.set_pipeline(&self.pipelines.get(shader, &self.storage.layouts));
                recorder.set_group(FRAME_GROUP, &self.frame_group, None);
                record_batch(
                    &mut recorder,
                    batch,
                    &batches,
                    &records,
                    self.arguments.as_ref(),
                );
            }
        }
        gpu.submit_drawing(encoder);
        self.pipelines.save();
    }

    /// The target's depth map must be that of its picture.
    pub fn darken(&mut self, edges: &DepthEdges, target: &Target) {
        let depths = &target.depth_map(&self.gpu).view;
        let screen = self.screen_draw(Shader::DepthEdges, bytemuck::bytes_of(edges), Some(depths));
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        screen.record(&mut Recorder::new(
            target.begin_retouching(&mut encoder),
            &mut self.counts,
        ));
        self.gpu.submit_drawing(encoder);
        self.pipelines.save();
    }

    fn screen_draw(
        &mut self,
        shader: Shader,
        uniform: &[u8],
        image: Option<&wgpu::TextureView>,
    ) -> ScreenDraw {
        let pipeline = self.pipelines.get(shader, &self.storage.layouts);
        let buffer = self.gpu.uniform(uniform);
        let resources = [buffer.as_entire_binding()]
            .into_iter()
            .chain(image.map(BindingResource::TextureView));
        ScreenDraw {
            group: bind(
                &self.gpu.device,
                &pipeline.get_bind_group_layout(0),
                resources,
            ),
            pipeline,
        }
    }
}

fn record_batch(
    recorder: &mut Recorder,
    batch: &Batch,
    batches: &Batches,
    records: &DrawRecords,
    arguments: Option<&FrameBuffer>,
) {
    let features = &batch.variant.features;
    recorder.set_group(MATERIAL_GROUP, &batch.patch.material, None);
    recorder.set_vertices(&batch.patch.vertices.page.buffer);
    if let Some(indices) = &batch.patch.indices {
        recorder.set_indices(&indices.page.buffer, features.index_format());
    }
    for (call, patch) in &batches.calls[batch.calls.clone()] {
        let record = recorder.set_record(records, call.uniform);
        let vertices = patch.vertices.elements.clone();
        match (&patch.indices, arguments) {
            (Some(_), Some(arguments)) => {
                return recorder.draw_indirect(&arguments.buffer, batch.calls.clone());
            }
            (Some(_), None) => recorder.draw_indexed(call.indices.clone()),
            (None, _) if features.expanded => recorder.draw(vertices, record..record + 1),
            (None, _) => recorder.draw_squares(record, vertices),
        }
    }
}
