//! The one drawing path.

use std::collections::HashMap;
use std::sync::Arc;

use super::depth_edges::Darkening;
use super::sky::SkyPass;
use super::splats::SplatImage;
use glam::{DMat4, DVec2, DVec3};

use super::depth_edges::DepthEdges;
use super::draw_list::DrawList;
use super::gpu::Gpu;
use super::pipelines;
use super::plan::{DrawCall, plan};
use super::ramps::Ramp;
use super::settings::RenderSettings;
use super::shader::Variant;
use super::target::{Stage, Target};
use super::textures::GpuTexture;
use super::uniforms::{DrawUniform, FrameUniform, uniform_buffer};
use super::upload::Uploader;
use crate::base::cache::Cache;
use crate::base::error::{Error, Result};
use crate::base::parallel;
use crate::geometry::View;
use crate::model::Image;
use crate::stream::{LayerSet, LoadedTile, select_loaded};

const RAMP_STEPS: u32 = 256;
const FIRST_DRAW_CAPACITY: usize = 256;

/// What one picture is made of.
#[derive(Clone, Copy)]
pub struct FrameInput<'a> {
    pub list: &'a DrawList,
    pub layer_set: &'a LayerSet,
    pub view: &'a View,
    pub render_settings: &'a RenderSettings,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Pass {
    Colour,
    DepthMap,
}

pub struct Renderer {
    pub uploader: Arc<Uploader>,
    pipelines: HashMap<Variant, wgpu::RenderPipeline>,
    frame_buffer: wgpu::Buffer,
    frame_group: wgpu::BindGroup,
    draw_buffer: wgpu::Buffer,
    draw_group: wgpu::BindGroup,
    /// Kept between pictures of one size.
    pub spare_target: Option<Target>,
    depth_edges: Option<DepthEdges>,
    splat_image: Option<SplatImage>,
    sky: Option<SkyPass>,
}

impl Renderer {
    pub fn new(gpu: Gpu, budget: usize) -> Self {
        let uploader = Arc::new(Uploader::new(gpu, budget));
        let gpu = &uploader.gpu;
        let device = &uploader.gpu.device;
        let rows = Ramp::ALL.iter().flat_map(|ramp| {
            (0..RAMP_STEPS).map(|step| ramp.colour(f64::from(step) / f64::from(RAMP_STEPS - 1)))
        });
        let ramps = GpuTexture::new(
            gpu,
            &Image::colour(RAMP_STEPS, Ramp::ALL.len() as u32, rows.collect()),
        );

        let frame_buffer = uniform_buffer(device, size_of::<FrameUniform>());
        let resources = [
            frame_buffer.as_entire_binding(),
            wgpu::BindingResource::TextureView(&ramps.view),
            wgpu::BindingResource::Sampler(&uploader.plain_sampler),
        ];
        let frame_group = pipelines::bind(device, &uploader.layouts.frame, resources);
        let (draw_buffer, draw_group) = draw_uniforms(&uploader, FIRST_DRAW_CAPACITY);
        Self {
            uploader,
            pipelines: HashMap::new(),
            frame_buffer,
            frame_group,
            draw_buffer,
            draw_group,
            spare_target: None,
            depth_edges: None,
            splat_image: None,
            sky: None,
        }
    }

    pub fn gpu(&self) -> &Gpu {
        &self.uploader.gpu
    }

    pub fn cache(&self) -> &Arc<Cache> {
        &self.uploader.cache
    }

    /// Loads and uploads all that the view needs. The result depends on nothing but the data and
    /// the arguments.
    pub fn prepare(
        &self,
        layer_set: &LayerSet,
        view: &View,
        render_settings: &RenderSettings,
    ) -> Result<DrawList> {
        let selection = select_loaded(layer_set, view);
        let remote = selection.drawn.iter().any(LoadedTile::has_remote_images);
        if selection.root_count > 0 && selection.failed_roots == selection.root_count {
            return Err(Error::joining(&selection.failures));
        }
        let upload = |tile: &LoadedTile| {
            let gpu_tile = self.uploader.upload(layer_set, render_settings, tile)?;
            // This frees the staging copies, so that the next upload reuses their memory instead of
            // faulting in more.
            self.gpu().queue.submit([]);
            Ok((tile.clone(), gpu_tile))
        };
        let tiles = parallel::map(&selection.drawn, remote, upload)
            .into_iter()
            .collect::<Result<_>>()?;
        Ok(DrawList::new(tiles, selection.failures, view))
    }

    /// Submits one frame, and does not wait for it.
    pub fn draw(&mut self, frame_input: FrameInput, target: &Target) {
        self.draw_tile(frame_input, target, DVec2::ZERO);
    }

    /// `corner` is the pixel of the view at which the target begins.
    pub fn draw_tile(&mut self, frame_input: FrameInput, target: &Target, corner: DVec2) {
        self.draw_pass(frame_input, target, corner, Pass::Colour);
        if let Some(darkening) = Darkening::of(frame_input) {
            self.draw_pass(frame_input, target, corner, Pass::DepthMap);
            let gpu = &self.uploader.gpu;
            self.depth_edges
                .get_or_insert_with(|| DepthEdges::new(&gpu.device))
                .apply(gpu, target, frame_input.view, darkening);
        }
    }

    pub fn draw_pass(
        &mut self,
        frame_input: FrameInput,
        target: &Target,
        corner: DVec2,
        kind: Pass,
    ) {
        let FrameInput {
            list,
            layer_set,
            view,
            render_settings,
        } = frame_input;
        let (near, far) = list.depth_range(layer_set, view);
        let whole = DVec2::from(view.size.map(f64::from));
        let part = DVec2::from(target.size.map(f64::from));
        let shift = (whole - part - 2.0 * corner) / part;
        let tile_from_clip = DMat4::from_translation(DVec3::new(shift.x, -shift.y, 0.0))
            * DMat4::from_scale((whole / part).extend(1.0));
        let frame = FrameUniform::new(
            layer_set,
            view,
            render_settings,
            &list.ranges(layer_set, render_settings),
            tile_from_clip * view.clip_from_offset(near, far),
            target.size,
        );
        let (calls, uniforms) = plan(frame_input, kind);
        if size_of_val(&uniforms[..]) as u64 > self.draw_buffer.size() {
            (self.draw_buffer, self.draw_group) =
                draw_uniforms(&self.uploader, uniforms.len().next_power_of_two());
        }
        let gpu = self.gpu().clone();
        let Gpu { device, queue, .. } = &gpu;
        queue.write_buffer(&self.frame_buffer, 0, bytemuck::bytes_of(&frame));
        queue.write_buffer(&self.draw_buffer, 0, bytemuck::cast_slice(&uniforms));

        let has_splats = list.clouds().next().is_some();
        if has_splats {
            let image = self
                .splat_image
                .get_or_insert_with(|| SplatImage::new(device));
            image.draw(&gpu, frame_input, target, corner, kind);
        }

        let mut encoder = device.create_command_encoder(&Default::default());
        let stages: &[Stage] = if kind == Pass::Colour && self.gpu().shaders_encode() {
            &[Stage::Encoded, Stage::Rest]
        } else {
            &[Stage::Whole]
        };
        for &stage in stages {
            let background = (kind == Pass::Colour).then_some(render_settings.background);
            let belongs = |call: &&DrawCall| {
                stage == Stage::Whole || call.variant.is_solid() == (stage == Stage::Encoded)
            };
            let mut pass = target.begin_pass(&gpu, &mut encoder, background, stage);
            let is_opaque = background.is_some_and(|colour| colour[3] > 0);
            if let Some(sky) = render_settings
                .rich
                .and_then(|rich| rich.sky)
                .filter(|_| is_opaque && stage != Stage::Rest)
            {
                let sky_pass = self.sky.get_or_insert_with(|| SkyPass::new(&gpu));
                sky_pass.draw(&gpu, &mut pass, sky, &layer_set.frame(), view, corner);
            }
            if let Some(image) = self
                .splat_image
                .as_mut()
                .filter(|_| has_splats && stage != Stage::Encoded)
            {
                image.compose(device, &mut pass, kind);
            }
            self.record(pass, calls.iter().filter(belongs), stage);
        }
        queue.submit([encoder.finish()]);
    }

    fn record<'a>(
        &mut self,
        mut pass: wgpu::RenderPass,
        calls: impl Iterator<Item = &'a DrawCall<'a>>,
        stage: Stage,
    ) {
        pass.set_bind_group(0, &self.frame_group, &[]);
        let mut bound = None;
        for DrawCall {
            variant,
            patch,
            uniform,
            indices,
        } in calls
        {
            let variant = variant.encoding(stage == Stage::Encoded);
            if bound.replace(variant) != Some(variant) {
                let create = || {
                    pipelines::create(&self.uploader.gpu.device, &self.uploader.layouts, &variant)
                };
                pass.set_pipeline(self.pipelines.entry(variant).or_insert_with(create));
            }
            pass.set_bind_group(
                1,
                &self.draw_group,
                &[(uniform * size_of::<DrawUniform>()) as u32],
            );
            pass.set_bind_group(2, &patch.material, &[]);
            pass.set_vertex_buffer(0, patch.vertices.slice(..));
            if let Some(buffer) = &patch.indices {
                pass.set_index_buffer(buffer.slice(..), pipelines::index_format(&patch.features));
                pass.draw_indexed(indices.clone(), 0, 0..1);
            } else if patch.features.expanded {
                pass.draw(0..3 * patch.primitives as u32, 0..1);
            } else {
                pass.draw(0..4, 0..patch.primitives as u32);
            }
        }
    }
}

fn draw_uniforms(uploader: &Uploader, count: usize) -> (wgpu::Buffer, wgpu::BindGroup) {
    let buffer = uniform_buffer(&uploader.gpu.device, count * size_of::<DrawUniform>());
    let window = wgpu::BufferBinding {
        buffer: &buffer,
        offset: 0,
        size: wgpu::BufferSize::new(size_of::<DrawUniform>() as u64),
    };
    let group = pipelines::bind(
        &uploader.gpu.device,
        &uploader.layouts.draw,
        [wgpu::BindingResource::Buffer(window)],
    );
    (buffer, group)
}
