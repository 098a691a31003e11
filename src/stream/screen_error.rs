//! How much too coarse a tile is for a view, by its own rule. Putting every rule on one scale lets
//! requests of all layers be ranked together.

use super::{LayerSet, Lod};
use crate::geometry::{Obb, View};
use crate::model::{LodRule, Refinement, Tile, VERTEX_BLUR};

/// The geometric error allowed on screen at detail 1.
const ALLOWED_PIXELS: f64 = 2.0;
/// The same for an error that a file states. Tilesets are made for this, CesiumJS's default.
const ALLOWED_STATED_PIXELS: f64 = 16.0;
/// Between the vertices of a level that has a threshold, where that may be overruled.
const ALLOWED_SPACING_PIXELS: f64 = 12.0;
/// For a tile that must give way wherever the eye is.
const ALWAYS_TOO_COARSE: f64 = 1e6;

#[derive(Clone, Copy)]
pub struct Tolerance {
    /// Multiplies distance thresholds, and divides the error allowed.
    pub detail: f64,
    /// Multiplies the error allowed, but leaves a file's own thresholds alone.
    pub coarsening: f64,
}

/// As if they were spread evenly over its box. `None` if it has no patches of its own.
fn vertex_spacing(tile: &Tile) -> Option<f64> {
    let count: usize = tile
        .patches()
        .iter()
        .map(|patch| patch.positions.len())
        .sum();
    let mut sides = (2.0 * tile.bounds.half_size).to_array();
    sides.sort_by(f64::total_cmp);
    (count > 0).then(|| (sides[1] * sides[2] / count as f64).sqrt())
}

/// Above 1, the tile needs its children.
pub fn error_ratio(tile: &Tile, layer_set: &LayerSet, view: &View, tolerance: Tolerance) -> f64 {
    let bounds = tile.bounds_with_offsets(layer_set.offset_scale);
    // A tile that adds may have few points of its own, or none, where its children have many.
    let bounds =
        if tile.refinement == Refinement::Add || matches!(tile.rule, LodRule::StatedError(_)) {
            &tile.subtree_bounds
        } else {
            &bounds
        };
    ratio_within(bounds, tile, layer_set, view, tolerance)
}

/// The same for one part of the tile's region.
pub fn ratio_within(
    bounds: &Obb,
    tile: &Tile,
    layer_set: &LayerSet,
    view: &View,
    tolerance: Tolerance,
) -> f64 {
    match layer_set.lod {
        _ if matches!(tile.rule, LodRule::ImageryTexel(_)) => {}
        Lod::Level(level) if !tile.refines_towards(level) => return 0.0,
        Lod::Finest | Lod::Level(_) => return ALWAYS_TOO_COARSE,
        Lod::Auto => {}
    }
    // Only the finest level can say which triangles the limit removes.
    if let (Some(limit), Some(derived)) = (layer_set.max_edge, tile.derived)
        && limit < derived.longest_edge
    {
        return ALWAYS_TOO_COARSE;
    }
    let eye = view.camera.eye;
    let in_pixels = |metres: f64| {
        let distance = bounds.distance(eye);
        metres * tolerance.detail / (view.pixel_size(distance) * tolerance.coarsening)
    };
    match tile.rule {
        LodRule::Always => ALWAYS_TOO_COARSE,
        LodRule::Distance {
            centre,
            distance,
            units,
        } => {
            let by_threshold = distance * tolerance.detail / (units * (eye - centre)).length();
            let spacing = layer_set
                .overrules_thresholds
                .then(|| vertex_spacing(tile))
                .flatten();
            spacing.map_or(by_threshold, |metres| {
                by_threshold.max(in_pixels(metres) / ALLOWED_SPACING_PIXELS)
            })
        }
        LodRule::PointSpacing(metres) => in_pixels(metres) / layer_set.point_spacing,
        LodRule::ImageryTexel(metres) => in_pixels(metres) / ALLOWED_PIXELS,
        LodRule::StatedError(metres) => in_pixels(metres) / ALLOWED_STATED_PIXELS,
        LodRule::GeometricError(mut metres) => {
            if let Some(derived) = tile.derived {
                metres *= view.exaggeration.factor.max(1.0);
                if layer_set.reads_vertices {
                    metres = metres.max(derived.vertex_spacing * VERTEX_BLUR);
                }
            }
            in_pixels(metres) / ALLOWED_PIXELS
        }
    }
}
