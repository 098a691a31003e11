//! From a draw list to draw calls.

use std::collections::HashSet;
use std::ops::Range;

use super::look::Shading;
use super::ramps::level_colour;
use super::renderer::{Pass, Shot};
use super::shader::{Features, Mode, Variant};
use super::skirts::edges_along_cracks;
use super::uniforms::DrawUniform;
use super::upload::GpuPatch;
use crate::terrain::{Refine, Topology};

const RELIEF_COLOUR: [u8; 4] = [191, 182, 171, 255];

pub struct DrawCall<'a> {
    pub variant: Variant,
    pub patch: &'a GpuPatch,
    pub uniform: usize,
    pub indices: Range<u32>,
}

/// The draw calls in order, and the uniform of each patch.
pub fn plan<'a>(
    Shot {
        list,
        shown,
        view,
        look,
    }: Shot<'a>,
    pass: Pass,
) -> (Vec<DrawCall<'a>>, Vec<DrawUniform>) {
    let ranges = list.ranges(shown, look);
    // Layers of which some patch could be finer, and so may meet one that is.
    let unfinished = list.pieces().filter(|piece| {
        !piece.content.children.is_empty() && piece.content.refine != Refine::Always
    });
    let mixed: HashSet<u64> = unfinished.map(|piece| piece.layer.id).collect();
    let (mut calls, mut uniforms) = (Vec::new(), Vec::new());
    for (piece, node) in &list.nodes {
        let uneven = mixed.contains(&piece.layer.id) || piece.layer.leaves_differ_in_level;
        let tint = if look.shading == Shading::Lod {
            level_colour(piece.content.level + piece.content.derivation)
        } else {
            RELIEF_COLOUR
        };
        for (source, patch) in piece
            .content
            .patches
            .iter()
            .zip(&node.patches)
            .filter(|(_, patch)| patch.primitives > 0)
        {
            let mode = if pass == Pass::DepthMap {
                Mode::Distance
            } else {
                Mode::of(look.shading, &patch.features, &piece.layer)
            };
            let mut call = |features: Features, mode: Mode, indices: Range<u32>| {
                calls.push(DrawCall {
                    variant: Variant::new(features, mode, look, shown.clips.len(), shown.cutaway),
                    patch,
                    uniform: uniforms.len(),
                    indices,
                });
            };
            let skirt = source
                .skirt
                .as_ref()
                .filter(|skirt| uneven || !skirt.only_between_levels);
            match skirt.filter(|_| look.skirts && mode != Mode::DepthOnly) {
                Some(skirt) if skirt.sides.is_empty() => {
                    call(patch.features, mode, 0..patch.skirt_end)
                }
                Some(skirt) => {
                    call(patch.features, mode, 0..patch.surface_end);
                    let indices_per_edge =
                        (patch.skirt_end - patch.surface_end) / skirt.edges.len() as u32;
                    let index = |edge: usize| patch.surface_end + edge as u32 * indices_per_edge;
                    for edges in edges_along_cracks(&skirt.sides, piece, list) {
                        call(patch.features, mode, index(edges.start)..index(edges.end));
                    }
                }
                None => call(patch.features, mode, 0..patch.surface_end),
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
    calls.sort_by_key(|call| {
        (
            !call.variant.features.is_surface(),
            call.variant.features.topology == Topology::Points,
        )
    });
    (calls, uniforms)
}
