//! From a draw list to draw calls.

use std::collections::HashSet;
use std::ops::Range;

use super::ramps::level_colour;
use super::renderer::{FrameInput, Pass};
use super::settings::Shading;
use super::shader::{Features, Mode, Variant};
use super::skirts::edges_along_cracks;
use super::uniforms::DrawUniform;
use super::upload::GpuPatch;
use crate::model::{LodRule, Topology};

const RELIEF_COLOUR: [u8; 4] = [191, 182, 171, 255];

pub struct DrawCall<'a> {
    pub variant: Variant,
    pub patch: &'a GpuPatch,
    pub uniform: usize,
    pub indices: Range<u32>,
}

/// The draw calls in order, and the uniform of each patch.
pub fn plan<'a>(
    FrameInput {
        list,
        layer_set,
        view,
        render_settings,
    }: FrameInput<'a>,
    pass: Pass,
) -> (Vec<DrawCall<'a>>, Vec<DrawUniform>) {
    let ranges = list.ranges(layer_set, render_settings);
    // Layers of which some patch could be finer, and so may meet one that is.
    let unfinished = list
        .tiles()
        .filter(|tile| !tile.children.is_empty() && tile.rule != LodRule::Always);
    let mixed: HashSet<u64> = unfinished.map(|tile| tile.layer.id).collect();
    let mut calls = Vec::new();
    let mut uniforms = Vec::new();
    for (tile, gpu_tile) in &list.tiles {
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
                    &ranges,
                    tint,
                )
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
