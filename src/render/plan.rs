//! From a draw list to the draw calls and uniforms of one pass, whatever then draws them.

use std::collections::HashSet;
use std::ops::Range;

use glam::{DMat4, DVec2, DVec3};

use super::gpu::Gpu;
use super::ramps::level_colour;
use super::renderer::{FrameInput, Pass};
use super::settings::Shading;
use super::shader::{Features, Mode, Variant};
use super::skirts::edges_along_cracks;
use super::sky::{self, SkyUniform};
use super::splats::SplatFrame;
use super::uniforms::{DrawUniform, FrameUniform, Ranges};
use super::upload::GpuPatch;
use crate::model::{LodRule, Topology};

const RELIEF_COLOUR: [u8; 4] = [191, 182, 171, 255];

pub struct DrawCall<'a> {
    pub variant: Variant,
    pub patch: &'a GpuPatch,
    pub uniform: usize,
    pub indices: Range<u32>,
    /// How many tiles before its own have the same middle.
    pub coincident_before: usize,
}

pub struct PassPlan<'a> {
    pub kind: Pass,
    pub size: [u32; 2],
    /// `None` for a depth map.
    pub background: Option<[u8; 4]>,
    pub frame: FrameUniform,
    pub sky: Option<SkyUniform>,
    pub splats: Option<SplatFrame<'a>>,
    /// The solid surfaces first.
    pub calls: Vec<DrawCall<'a>>,
    pub uniforms: Vec<DrawUniform>,
}

impl<'a> PassPlan<'a> {
    /// For a target of this size that begins at `corner` of the view.
    pub fn new(
        gpu: &Gpu,
        frame_input: FrameInput<'a>,
        size: [u32; 2],
        corner: DVec2,
        kind: Pass,
    ) -> Self {
        let FrameInput {
            list,
            layer_set,
            view,
            render_settings,
        } = frame_input;
        let (near, far) = list.depth_range(layer_set, view);
        let whole = view.pixels();
        let part = DVec2::from(size.map(f64::from));
        let shift = (whole - part - 2.0 * corner) / part;
        let tile_from_clip = DMat4::from_translation(DVec3::new(shift.x, -shift.y, 0.0))
            * DMat4::from_scale((whole / part).extend(1.0));
        let clip_from_offset = tile_from_clip * view.clip_from_offset(near, far);
        let ranges = list.ranges(layer_set, render_settings);
        let background = (kind == Pass::Colour).then_some(render_settings.background);
        let is_opaque = background.is_some_and(|colour| colour[3] > 0);
        let shown_sky = render_settings
            .rich
            .and_then(|rich| rich.sky)
            .filter(|_| is_opaque);
        let longest_side = gpu.device.limits().max_texture_dimension_2d;
        let (calls, uniforms) = draw_calls(frame_input, &ranges, kind);
        Self {
            kind,
            size,
            background,
            frame: FrameUniform::new(
                layer_set,
                view,
                render_settings,
                &ranges,
                clip_from_offset,
                size,
            ),
            sky: shown_sky.map(|shown| sky::uniform(shown, &layer_set.frame(), view, corner)),
            splats: SplatFrame::new(frame_input, size, corner, kind, longest_side),
            calls,
            uniforms,
        }
    }
}

/// The draw calls in order, and the uniform of each patch.
fn draw_calls<'a>(
    FrameInput {
        list,
        layer_set,
        view,
        render_settings,
    }: FrameInput<'a>,
    ranges: &Ranges,
    pass: Pass,
) -> (Vec<DrawCall<'a>>, Vec<DrawUniform>) {
    // Layers of which some patch could be finer, and so may meet one that is.
    let unfinished = list
        .tiles()
        .filter(|tile| !tile.children.is_empty() && tile.rule != LodRule::Always);
    let mixed: HashSet<u64> = unfinished.map(|tile| tile.layer.id).collect();
    let mut calls = Vec::new();
    let mut uniforms = Vec::new();
    let mut middles: foldhash::HashMap<[u64; 3], usize> = Default::default();
    for (tile, gpu_tile) in &list.tiles {
        let met = middles
            .entry(tile.bounds.centre.to_array().map(f64::to_bits))
            .or_default();
        let coincident_before = std::mem::replace(met, *met + 1);
        let uneven = mixed.contains(&tile.layer.id) || tile.layer.levels.leaves_differ;
        let look = render_settings.look_of(&tile.layer);
        let shading = render_settings.shading_of(&tile.layer);
        if look.opacity <= 0.0 {
            continue;
        }
        let tint = if shading == Shading::Lod {
            level_colour(tile.level + tile.derived_steps())
        } else {
            RELIEF_COLOUR
        };
        for (source, patch) in tile
            .patches()
            .iter()
            .zip(&gpu_tile.patches)
            .filter(|(_, patch)| patch.primitives > 0)
        {
            let mode = if pass == Pass::DepthMap {
                Mode::Distance
            } else {
                Mode::of(shading, &patch.features, &tile.layer)
            };
            let mut call = |features: Features, mode: Mode, indices: Range<u32>| {
                calls.push(DrawCall {
                    variant: Variant::new(
                        features,
                        mode,
                        render_settings,
                        layer_set.clips.len(),
                        layer_set.cutaway,
                    )
                    .with_look(&look),
                    patch,
                    uniform: uniforms.len(),
                    coincident_before,
                    indices,
                });
            };
            let skirt = source
                .skirt
                .as_ref()
                .filter(|skirt| uneven || !skirt.only_between_levels);
            match skirt.filter(|_| render_settings.skirts && mode != Mode::DepthOnly) {
                Some(skirt) if skirt.sides.is_empty() => {
                    call(patch.features, mode, 0..patch.skirt_end)
                }
                Some(skirt) => {
                    call(patch.features, mode, 0..patch.surface_end);
                    let indices_per_edge =
                        (patch.skirt_end - patch.surface_end) / skirt.edges.len() as u32;
                    let index = |edge: usize| patch.surface_end + edge as u32 * indices_per_edge;
                    for edges in edges_along_cracks(&skirt.sides, tile, list) {
                        call(patch.features, mode, index(edges.start)..index(edges.end));
                    }
                }
                None => call(patch.features, mode, 0..patch.surface_end),
            }
            if look.opacity < 1.0
                && patch.features.is_surface()
                && ![Mode::Distance, Mode::DepthOnly].contains(&mode)
            {
                // So that only the layer's foremost surface is blended.
                call(patch.features, Mode::DepthOnly, 0..patch.surface_end);
            }
            if mode == Mode::DepthOnly {
                call(
                    Features {
                        topology: Topology::Lines,
                        ..patch.features
                    },
                    Mode::Wire,
                    patch.skirt_end..patch.edges_end,
                );
            }
            uniforms.push(
                DrawUniform::new(
                    &tile.layer.frame,
                    source.origin,
                    patch.base_height,
                    view.camera.eye,
                    render_settings,
                    ranges,
                    tint,
                )
                .with_material(patch.material)
                .seen_from(layer_set.visible_side(&tile.layer))
                .with_look(&look),
            );
        }
    }
    // Lines and the soft rims of points need the surfaces behind them to be there first.
    calls.sort_by_key(|DrawCall { variant, .. }| {
        (
            variant.is_translucent,
            variant.is_translucent && variant.mode != Mode::DepthOnly,
            !variant.features.is_surface(),
            variant.features.topology == Topology::Points,
        )
    });
    (calls, uniforms)
}
