//! Drawing a pass with our own rasteriser: what `driver` does with bind groups, this does with
//! slices of memory.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use super::counts::FrameCounts;
use super::depth_edges::DepthEdges;
use super::pipeline_state::Shader;
use super::plan::{DrawCall, PassPlan};
use super::rasteriser::{Backdrop, Canvas, Draw, Pipeline, Resource};
use super::renderer::Pass;
use super::splats::SplatCanvas;
use super::target::DISTANCE_FORMAT;
use super::textures::{Sampling, Texels};
use super::uniforms::Projectors;
use super::upload::{GpuTexture, PatchData, TextureData};
use crate::base::error::Result;

/// What a patch is drawn from.
pub struct PatchInMemory {
    pub words: Vec<u32>,
    pub indices: Vec<u32>,
    pub projectors: Option<Box<Projectors>>,
    pub sampling: Sampling,
}

pub struct OnCpu {
    pipelines: HashMap<Shader, Pipeline, foldhash::fast::FixedState>,
    ramps: Texels<'static>,
    blank: Texels<'static>,
    splat_canvas: SplatCanvas,
    pub counts: FrameCounts,
}

/// Encoding sRGB by the shader's own short formula is quicker here too.
fn shader_of(call: &DrawCall, kind: Pass) -> Shader {
    Shader::Terrain(
        call.variant
            .encoding(kind == Pass::Colour && call.variant.is_solid()),
    )
}

const SKY: Shader = Shader::Sky { encodes: true };

fn screen_draw<'a>(
    pipeline: &'a Pipeline,
    uniform: &'a [u8],
    image: Option<&'a Texels>,
) -> Draw<'a> {
    let group = [Resource::Uniform(uniform)]
        .into_iter()
        .chain(image.map(Resource::Texture));
    Draw {
        pipeline,
        resources: vec![group.collect()],
        vertex_words: &[],
        vertex_count: 3,
        indices: Vec::new(),
    }
}

impl OnCpu {
    pub fn new() -> Self {
        Self {
            pipelines: HashMap::default(),
            ramps: super::ramps::texels(),
            blank: Texels::blank(),
            splat_canvas: SplatCanvas::default(),
            counts: FrameCounts::default(),
        }
    }

    fn make_pipeline(&mut self, shader: Shader) -> Result<()> {
        if let Entry::Vacant(entry) = self.pipelines.entry(shader) {
            log::debug!("translating {shader:?}");
            entry.insert(Pipeline::new(shader.state())?);
        }
        Ok(())
    }

    /// Returns the rows from the top.
    pub fn draw(&mut self, plan: &PassPlan) -> Result<Vec<[u8; 4]>> {
        let splat_shader = Shader::SplatImage(plan.kind);
        let screen_shaders = plan
            .sky
            .map(|_| SKY)
            .into_iter()
            .chain(plan.splats.as_ref().map(|_| splat_shader));
        for shader in screen_shaders.chain(plan.calls.iter().map(|call| shader_of(call, plan.kind)))
        {
            self.make_pipeline(shader)?;
        }

        let mut splat_canvas = std::mem::take(&mut self.splat_canvas);
        let splats = plan
            .splats
            .as_ref()
            .map(|frame| (frame, splat_canvas.draw(frame)));
        let sky = plan
            .sky
            .iter()
            .map(|sky| screen_draw(&self.pipelines[&SKY], bytemuck::bytes_of(sky), None));
        let splat_image = splats.iter().map(|(frame, image)| {
            screen_draw(
                &self.pipelines[&splat_shader],
                bytemuck::bytes_of(&frame.settings),
                Some(image),
            )
        });
        let (solid, rest) = plan
            .calls
            .split_at(plan.calls.partition_point(|call| call.variant.is_solid()));
        let draws: Vec<Draw> = sky
            .chain(self.patch_draws(plan, solid))
            .chain(splat_image)
            .chain(self.patch_draws(plan, rest))
            .collect();
        let canvas = Canvas {
            size: plan.size,
            is_multisampled: plan.kind == Pass::Colour,
            backdrop: Backdrop::Colour(
                plan.background
                    .filter(|colour| colour[3] > 0)
                    .unwrap_or_default(),
            ),
        };
        let pixels = canvas.draw(&draws);
        self.counts = counted(self.counts, &draws);
        self.splat_canvas = splat_canvas;
        Ok(pixels)
    }

    /// `depths` is the depth map of this picture.
    pub fn darken(
        &mut self,
        edges: &DepthEdges,
        size: [u32; 2],
        picture: &[[u8; 4]],
        depths: &[[u8; 4]],
    ) -> Result<Vec<[u8; 4]>> {
        self.make_pipeline(Shader::DepthEdges)?;
        let depths = Texels::of_one_level(size, DISTANCE_FORMAT, depths.as_flattened());
        let draws = [screen_draw(
            &self.pipelines[&Shader::DepthEdges],
            bytemuck::bytes_of(edges),
            Some(&depths),
        )];
        self.counts = counted(self.counts, &draws);
        let canvas = Canvas {
            size,
            is_multisampled: false,
            backdrop: Backdrop::Picture(picture),
        };
        Ok(canvas.draw(&draws))
    }

    /// A patch's surface and the parts of its skirt are one draw, so its vertices are shaded once.
    fn patch_draws<'a>(
        &'a self,
        plan: &'a PassPlan,
        calls: &'a [DrawCall],
    ) -> impl Iterator<Item = Draw<'a>> {
        calls
            .chunk_by(|a, b| a.uniform == b.uniform && a.variant == b.variant)
            .filter_map(|parts| self.patch_draw(plan, parts))
    }

    fn patch_draw<'a>(&'a self, plan: &'a PassPlan, parts: &'a [DrawCall]) -> Option<Draw<'a>> {
        let first = &parts[0];
        let PatchData::InMemory(patch) = &first.patch.data else {
            return None;
        };
        let texels =
            |image: &'a Option<Arc<GpuTexture>>| match image.as_deref().map(|image| &image.data) {
                Some(TextureData::InMemory(texels)) => Resource::Texture(texels),
                _ => Resource::Texture(&self.blank),
            };
        let mut material: Vec<Resource> = first.patch.images.iter().map(texels).collect();
        material.insert(1, Resource::Sampler(patch.sampling));
        material.insert(
            0,
            Resource::Uniform(patch.projectors.as_deref().map_or(&[], bytemuck::bytes_of)),
        );
        let frame = vec![
            Resource::Uniform(bytemuck::bytes_of(&plan.frame)),
            Resource::Texture(&self.ramps),
            Resource::Sampler(Sampling::PLAIN),
        ];
        let record = vec![Resource::Uniform(bytemuck::bytes_of(
            &plan.uniforms[first.uniform],
        ))];

        let pipeline = &self.pipelines[&shader_of(first, plan.kind)];
        let run = |part: &DrawCall| {
            &patch.indices[part.indices.start as usize..part.indices.end as usize]
        };
        Some(Draw {
            pipeline,
            resources: vec![frame, record, material],
            vertex_words: &patch.words,
            vertex_count: patch.words.len() / pipeline.state.words_per_vertex,
            indices: if first.variant.features.expanded {
                Vec::new()
            } else {
                parts.iter().map(run).collect()
            },
        })
    }
}

/// Nothing is bound here, so only the pipelines change.
fn counted(before: FrameCounts, draws: &[Draw]) -> FrameCounts {
    let pipelines = draws.chunk_by(|a, b| std::ptr::eq(a.pipeline, b.pipeline));
    FrameCounts {
        draw_calls: before.draw_calls + draws.len(),
        pipeline_changes: before.pipeline_changes + pipelines.count(),
        ..before
    }
}
