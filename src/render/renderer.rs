//! The one drawing path.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use glam::{DMat4, DVec2, DVec3};

use super::shader::{Features, Mode, Variant};
use super::textures::GpuTexture;
use super::uniforms::{DrawUniform, FrameUniform};
use super::upload::{GpuPatch, Uploader};
use super::{DrawList, Gpu, Look, Ramp, Shading, Target, level_colour, pipelines};
use crate::error::{Error, Result};
use crate::geometry::View;
use crate::parallel;
use crate::stream::{Cache, Need, Shown, select};
use crate::terrain::{Image, Refine, Topology, linear_from_srgb, srgb_from_linear};

const RELIEF_COLOUR: [u8; 4] = [191, 182, 171, 255];
/// Larger pictures are drawn in tiles, which bounds the memory that multisampling takes.
const TILE_SIDE: u32 = 2048;

pub struct Renderer {
    pub(super) uploader: Arc<Uploader>,
    pipelines: HashMap<Variant, wgpu::RenderPipeline>,
    frame_buffer: wgpu::Buffer,
    frame_group: wgpu::BindGroup,
    draw_buffer: wgpu::Buffer,
    draw_group: wgpu::BindGroup,
    /// Kept between pictures of one size.
    spare_target: Option<Target>,
}

struct DrawCall<'a> {
    variant: Variant,
    patch: &'a GpuPatch,
    uniform: usize,
    indices: Range<u32>,
}

impl Renderer {
    pub fn new(gpu: Gpu, budget: usize) -> Self {
        let uploader = Arc::new(Uploader::new(gpu, budget));
        let (gpu, device) = (&uploader.gpu, &uploader.gpu.device);
        let sampler = |anisotropy_clamp: u16| {
            let (linear, mipmap_filter) = (wgpu::FilterMode::Linear, wgpu::MipmapFilterMode::Linear);
            device.create_sampler(&wgpu::SamplerDescriptor {
                mag_filter: linear,
                min_filter: linear,
                mipmap_filter,
                anisotropy_clamp,
                ..Default::default()
            })
        };
        let rows = Ramp::ALL.iter().flat_map(|ramp| (0..256).map(|step| ramp.colour(f64::from(step) / 255.0)));
        let ramps = GpuTexture::new(gpu, &Image::colour(256, Ramp::ALL.len() as u32, rows.collect()));
        // Mesa's software filter takes minutes over a triangle seen edge-on, so there the shader does the work.
        let (plain, anisotropic) = (sampler(1), sampler(if gpu.is_software() { 1 } else { 16 }));
        let frame_buffer = uniform_buffer(device, size_of::<FrameUniform>());
        let resources = [
            frame_buffer.as_entire_binding(),
            wgpu::BindingResource::TextureView(&ramps.view),
            wgpu::BindingResource::Sampler(&plain),
            wgpu::BindingResource::Sampler(&anisotropic),
        ];
        let frame_group = pipelines::bind(device, &uploader.layouts.frame, resources);
        let (draw_buffer, draw_group) = draw_uniforms(&uploader, 256);
        Self {
            uploader,
            pipelines: HashMap::new(),
            frame_buffer,
            frame_group,
            draw_buffer,
            draw_group,
            spare_target: None,
        }
    }

    pub fn gpu(&self) -> &Gpu {
        &self.uploader.gpu
    }

    pub fn cache(&self) -> &Arc<Cache> {
        &self.uploader.cache
    }

    /// Loads and uploads all that the view needs. The result depends on nothing but the data and the arguments.
    pub fn prepare(&self, shown: &Shown, view: &View, look: &Look) -> Result<DrawList> {
        let remote = shown.layers.iter().any(|layer| layer.remote);
        let mut selection = select(shown, view, None);
        while !selection.wanted.is_empty() {
            // Held until the next selection holds them, so that a small budget cannot undo a round.
            let _loaded = parallel::map(&selection.wanted, remote, |want| match &want.need {
                Need::Load(layer, node) => shown.load(layer, node).ok(),
                Need::Upload(_) => None,
            });
            selection = select(shown, view, None);
        }
        if let (failed @ 1.., all) = selection.failed_roots
            && failed == all
        {
            return Err(Error::new(selection.failures.iter().map(Error::to_string).collect::<Vec<_>>().join("; ")));
        }
        let mut nodes = Vec::new();
        // Submitting now and then frees the staging copies.
        for batch in selection.drawn.chunks(64) {
            let uploaded =
                parallel::map(batch, remote, |piece| Ok((piece.clone(), self.uploader.upload(shown, look, piece)?)));
            nodes.extend(uploaded.into_iter().collect::<Result<Vec<_>>>()?);
            self.gpu().queue.submit([]);
        }
        Ok(DrawList::new(nodes, selection.failures, view))
    }

    /// Draws a picture of any size and reads it back.
    pub fn picture(&mut self, list: &DrawList, shown: &Shown, view: &View, look: &Look) -> Result<Image> {
        let side = TILE_SIDE.min(self.gpu().device.limits().max_texture_dimension_2d);
        let (tile, [width, height]) = (view.size.map(|whole| whole.min(side)), view.size.map(|whole| whole as usize));
        let target = self
            .spare_target
            .take()
            .filter(|target| target.size == tile)
            .unwrap_or_else(|| Target::new(self.gpu(), tile));
        let mut pixels = vec![[0; 4]; width * height];
        for top in (0..height).step_by(side as usize) {
            for left in (0..width).step_by(side as usize) {
                self.draw_tile(list, shown, view, look, &target, DVec2::new(left as f64, top as f64));
                let (part, columns) = (target.read(self.gpu())?, (tile[0] as usize).min(width - left));
                for (row, drawn) in pixels.chunks_exact_mut(width).skip(top).zip(part.chunks_exact(tile[0] as usize)) {
                    row[left..left + columns].copy_from_slice(&drawn[..columns]);
                }
            }
        }
        self.spare_target = Some(target);
        // Resolving leaves an edge's colour multiplied by its alpha, and PNG wants it plain.
        for pixel in pixels.iter_mut().filter(|pixel| (1..255).contains(&pixel[3])) {
            let colour = linear_from_srgb(*pixel);
            *pixel = srgb_from_linear((colour.truncate() / colour.w).extend(colour.w));
        }
        Ok(Image::colour(view.size[0], view.size[1], pixels))
    }

    /// Submits one frame, and does not wait for it.
    pub fn draw(&mut self, list: &DrawList, shown: &Shown, view: &View, look: &Look, target: &Target) {
        self.draw_tile(list, shown, view, look, target, DVec2::ZERO);
    }

    /// `corner` is the pixel of the view at which the target begins.
    fn draw_tile(&mut self, list: &DrawList, shown: &Shown, view: &View, look: &Look, target: &Target, corner: DVec2) {
        let (near, far) = list.depth_range(shown, view);
        let (whole, part) = (DVec2::from(view.size.map(f64::from)), DVec2::from(target.size.map(f64::from)));
        let shift = (whole - part - 2.0 * corner) / part;
        let tile_from_clip =
            DMat4::from_translation(DVec3::new(shift.x, -shift.y, 0.0)) * DMat4::from_scale((whole / part).extend(1.0));
        let frame = FrameUniform::new(
            shown,
            view,
            look,
            &list.ranges(shown, look),
            tile_from_clip * view.clip_from_offset(near, far),
            target.size,
        );
        let (calls, uniforms) = plan(list, shown, view, look);
        if size_of_val(&uniforms[..]) as u64 > self.draw_buffer.size() {
            (self.draw_buffer, self.draw_group) = draw_uniforms(&self.uploader, uniforms.len().next_power_of_two());
        }
        let Gpu { device, queue, .. } = &self.uploader.gpu;
        queue.write_buffer(&self.frame_buffer, 0, bytemuck::bytes_of(&frame));
        queue.write_buffer(&self.draw_buffer, 0, bytemuck::cast_slice(&uniforms));

        let mut encoder = device.create_command_encoder(&Default::default());
        let mut pass = begin_pass(&mut encoder, target, look.background);
        pass.set_bind_group(0, &self.frame_group, &[]);
        for run in calls.chunk_by(|a, b| a.variant == b.variant) {
            let variant = run[0].variant;
            pass.set_pipeline(
                self.pipelines
                    .entry(variant)
                    .or_insert_with(|| pipelines::create(device, &self.uploader.layouts, &variant)),
            );
            for DrawCall { patch, uniform, indices, .. } in run {
                pass.set_bind_group(1, &self.draw_group, &[(uniform * size_of::<DrawUniform>()) as u32]);
                pass.set_bind_group(2, &patch.material, &[]);
                pass.set_vertex_buffer(0, patch.vertices.slice(..));
                if let Some(buffer) = &patch.indices {
                    pass.set_index_buffer(buffer.slice(..), pipelines::index_format(&patch.features));
                    pass.draw_indexed(indices.clone(), 0, 0..1);
                } else {
                    pass.draw(0..4, 0..patch.primitives as u32);
                }
            }
        }
        drop(pass);
        queue.submit([encoder.finish()]);
    }
}

/// The draw calls in order, and the uniform of each patch.
fn plan<'a>(list: &'a DrawList, shown: &Shown, view: &View, look: &Look) -> (Vec<DrawCall<'a>>, Vec<DrawUniform>) {
    let ranges = list.ranges(shown, look);
    // Layers of which some patch could be finer, and so may meet one that is.
    let unfinished =
        list.pieces().filter(|piece| !piece.content.children.is_empty() && piece.content.refine != Refine::Always);
    let mixed: HashSet<u64> = unfinished.map(|piece| piece.layer.id).collect();
    let (mut calls, mut uniforms) = (Vec::new(), Vec::new());
    for (piece, node) in &list.nodes {
        let uneven = mixed.contains(&piece.layer.id) || piece.layer.leaves_differ_in_level;
        let tint = if look.shading == Shading::Lod {
            level_colour(piece.content.level + piece.content.derivation)
        } else {
            RELIEF_COLOUR
        };
        for (source, patch) in piece.content.patches.iter().zip(&node.patches).filter(|(_, patch)| patch.primitives > 0)
        {
            let mode = Mode::of(look.shading, &patch.features, piece.layer.coloured_by_height);
            let mut call = |features: Features, mode: Mode, indices: Range<u32>| {
                calls.push(DrawCall {
                    variant: Variant::new(features, mode, look, shown.clips.len(), shown.cutaway),
                    patch,
                    uniform: uniforms.len(),
                    indices,
                });
            };
            let skirted =
                look.skirts && source.skirt.as_ref().is_some_and(|skirt| uneven || !skirt.only_between_levels);
            call(
                patch.features,
                mode,
                0..if skirted && mode != Mode::DepthOnly { patch.skirt_end } else { patch.surface_end },
            );
            if mode == Mode::DepthOnly {
                call(
                    Features { topology: Topology::Lines, ..patch.features },
                    Mode::Wire,
                    patch.skirt_end..patch.edges_end,
                );
            }
            uniforms.push(
                DrawUniform::new(
                    &piece.layer.frame,
                    source.origin,
                    patch.base_height,
                    view.camera.eye,
                    look,
                    &ranges,
                    tint,
                )
                .seen_from(shown.visible_side(&piece.layer)),
            );
        }
    }
    // Lines and the soft rims of points need the surfaces behind them to be there first.
    calls.sort_by_key(|call| (!call.variant.features.is_surface(), call.variant.features.topology == Topology::Points));
    (calls, uniforms)
}

fn begin_pass<'e>(encoder: &'e mut wgpu::CommandEncoder, target: &Target, background: [u8; 4]) -> wgpu::RenderPass<'e> {
    let [r, g, b, a] = linear_from_srgb(background).as_dvec4().to_array();
    let clear = wgpu::Color { r: r * a, g: g * a, b: b * a, a };
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        label: Some("terrain"),
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &target.multisampled,
            depth_slice: None,
            resolve_target: Some(&target.colour.create_view(&Default::default())),
            ops: wgpu::Operations { load: wgpu::LoadOp::Clear(clear), store: wgpu::StoreOp::Discard },
        })],
        depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
            view: &target.depth,
            depth_ops: Some(wgpu::Operations { load: wgpu::LoadOp::Clear(0.0), store: wgpu::StoreOp::Discard }),
            stencil_ops: None,
        }),
        ..Default::default()
    })
}

fn uniform_buffer(device: &wgpu::Device, bytes: usize) -> wgpu::Buffer {
    let usage = wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST;
    device.create_buffer(&wgpu::BufferDescriptor {
        label: Some("uniforms"),
        size: bytes as u64,
        usage,
        mapped_at_creation: false,
    })
}

fn draw_uniforms(uploader: &Uploader, count: usize) -> (wgpu::Buffer, wgpu::BindGroup) {
    let buffer = uniform_buffer(&uploader.gpu.device, count * size_of::<DrawUniform>());
    let window = wgpu::BufferBinding {
        buffer: &buffer,
        offset: 0,
        size: wgpu::BufferSize::new(size_of::<DrawUniform>() as u64),
    };
    let group = pipelines::bind(&uploader.gpu.device, &uploader.layouts.draw, [wgpu::BindingResource::Buffer(window)]);
    (buffer, group)
}
