//! Recording a render pass with no needless change of state, and counting the changes that remain.

use std::ops::Range;

use bytemuck::Pod;
use wgpu::BufferUsages;

use super::layouts::{Layouts, bind};
use crate::render::counts::FrameCounts;
use crate::render::gpu::Gpu;

const DRAWS_GROUP: usize = 1;
const GROUPS: usize = 3;

/// A buffer that is filled anew for each pass, and grows as needed.
pub struct FrameBuffer {
    pub buffer: wgpu::Buffer,
}

impl FrameBuffer {
    const FIRST_BYTES: usize = 64 << 10;

    pub fn new(gpu: &Gpu, usage: BufferUsages) -> Self {
        Self {
            buffer: gpu.buffer(Self::FIRST_BYTES, usage),
        }
    }

    pub fn fill<T: Pod>(&mut self, gpu: &Gpu, values: &[T]) {
        if size_of_val(values) as u64 > self.buffer.size() {
            self.buffer = gpu.buffer(size_of_val(values).next_power_of_two(), self.buffer.usage());
        }
        gpu.write_buffer(&self.buffer, 0, bytemuck::cast_slice(values));
    }
}

/// The `Draw` structures of a pass, bound as `batched_draws.wgsl` or `single_draw.wgsl` expects.
pub struct DrawRecords {
    group: wgpu::BindGroup,
    /// `None` if all are bound at once.
    record_bytes: Option<u32>,
}

impl DrawRecords {
    pub fn usage(gpu: &Gpu) -> BufferUsages {
        if gpu.batches_draws() {
            BufferUsages::STORAGE
        } else {
            BufferUsages::UNIFORM
        }
    }

    pub fn new<T: Pod>(
        gpu: &Gpu,
        layouts: &Layouts,
        buffer: &mut FrameBuffer,
        records: &[T],
    ) -> Self {
        buffer.fill(gpu, records);
        let record_bytes = (!gpu.batches_draws()).then_some(size_of::<T>() as u32);
        let window = wgpu::BufferBinding {
            buffer: &buffer.buffer,
            offset: 0,
            size: record_bytes.and_then(|bytes| wgpu::BufferSize::new(bytes.into())),
        };
        Self {
            group: bind(
                &gpu.device,
                &layouts.draws,
                [wgpu::BindingResource::Buffer(window)],
            ),
            record_bytes,
        }
    }
}

pub struct Recorder<'a> {
    pass: wgpu::RenderPass<'a>,
    counts: &'a mut FrameCounts,
    pipeline: Option<wgpu::RenderPipeline>,
    /// Each with its dynamic offset.
    groups: [Option<(wgpu::BindGroup, Option<u32>)>; GROUPS],
    vertices: Option<wgpu::Buffer>,
    indices: Option<(wgpu::Buffer, wgpu::IndexFormat)>,
}

/// Returns whether it was not so already.
fn change<T: PartialEq>(state: &mut Option<T>, wanted: T, count: &mut usize) -> bool {
    let differs = state.as_ref() != Some(&wanted);
    *state = Some(wanted);
    *count += usize::from(differs);
    differs
}

impl<'a> Recorder<'a> {
    pub fn new(pass: wgpu::RenderPass<'a>, counts: &'a mut FrameCounts) -> Self {
        Self {
            pass,
            counts,
            pipeline: None,
            groups: Default::default(),
            vertices: None,
            indices: None,
        }
    }

    pub fn set_pipeline(&mut self, pipeline: &wgpu::RenderPipeline) {
        if change(
            &mut self.pipeline,
            pipeline.clone(),
            &mut self.counts.pipeline_changes,
        ) {
            self.pass.set_pipeline(pipeline);
        }
    }

    pub fn set_group(&mut self, index: usize, group: &wgpu::BindGroup, offset: Option<u32>) {
        if change(
            &mut self.groups[index],
            (group.clone(), offset),
            &mut self.counts.bind_group_changes,
        ) {
            self.pass
                .set_bind_group(index as u32, group, offset.as_slice());
        }
    }

    /// Returns the number by which the shader finds that record.
    pub fn set_record(&mut self, records: &DrawRecords, number: usize) -> u32 {
        let offset = records.record_bytes.map(|bytes| bytes * number as u32);
        self.set_group(DRAWS_GROUP, &records.group, offset);
        if offset.is_some() { 0 } else { number as u32 }
    }

    pub fn set_vertices(&mut self, buffer: &wgpu::Buffer) {
        if change(
            &mut self.vertices,
            buffer.clone(),
            &mut self.counts.buffer_changes,
        ) {
            self.pass.set_vertex_buffer(0, buffer.slice(..));
        }
    }

    pub fn set_indices(&mut self, buffer: &wgpu::Buffer, format: wgpu::IndexFormat) {
        if change(
            &mut self.indices,
            (buffer.clone(), format),
            &mut self.counts.buffer_changes,
        ) {
            self.pass.set_index_buffer(buffer.slice(..), format);
        }
    }

    pub fn draw(&mut self, vertices: Range<u32>, instances: Range<u32>) {
        self.counts.draw_calls += 1;
        self.pass.draw(vertices, instances);
    }

    /// One square for each of these elements of the vertex buffer. They are the instances, so the
    /// record's number goes into the index of the vertex.
    pub fn draw_squares(&mut self, record: u32, elements: Range<u32>) {
        const CORNERS: u32 = 4;
        self.draw(CORNERS * record..CORNERS * (record + 1), elements);
    }

    pub fn draw_indexed(&mut self, indices: Range<u32>) {
        self.counts.draw_calls += 1;
        self.pass.draw_indexed(indices, 0, 0..1);
    }

    /// These of the buffer's arguments, in one call.
    pub fn draw_indirect(&mut self, buffer: &wgpu::Buffer, arguments: Range<usize>) {
        self.counts.draw_calls += 1;
        let offset = arguments.start * size_of::<wgpu::util::DrawIndexedIndirectArgs>();
        self.pass
            .multi_draw_indexed_indirect(buffer, offset as u64, arguments.len() as u32);
    }
}
