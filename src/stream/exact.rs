//! Walks for picking, measuring and export. They go down to the level that was asked for, or else
//! the finest, whatever is on screen, and load all that this takes.

use std::sync::Arc;

use crate::base::error::{Error, Result};
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::geometry::Obb;
use crate::model::Refinement;
use crate::model::{Layer, TileRef, Usage};

use super::traversal::{Step, TileRefs, step};
use super::{LayerSet, LoadedTile, Lod};

/// So many siblings are loaded together in a serial walk.
const LOADED_AHEAD: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// A finest level of points alone gives way to the finest with triangles.
    Surface,
    Everything,
}

fn exact_step<'a>(
    layer_set: &LayerSet,
    tile: &'a LoadedTile,
    usage: Usage,
    purpose: Purpose,
) -> Step<'a> {
    let levels = &tile.layer.levels;
    let finest_level = match (layer_set.lod, levels.finest_surface) {
        (Lod::Level(level), _) => level,
        (_, Some(level)) if purpose == Purpose::Surface => level,
        _ => usize::MAX,
    };
    step(tile, usage, |children: TileRefs| {
        let may_stand_in = levels.children_stand_together
            && tile.refinement == Refinement::Replace
            && !tile.is_group();
        !tile.refines_towards(finest_level)
            || may_stand_in && leave_a_hole(layer_set, &tile.layer, children, usage)
    })
}

/// Whether one of these cannot be read, or is a group of which that is true.
fn leave_a_hole(
    layer_set: &LayerSet,
    layer: &Arc<Layer>,
    tile_refs: TileRefs,
    usage: Usage,
) -> bool {
    tile_refs
        .iter()
        .any(|tile_ref| match layer_set.load(layer, tile_ref) {
            Ok(tile) => {
                tile.is_group()
                    && leave_a_hole(
                        layer_set,
                        layer,
                        step(&tile, usage, |_| false).children,
                        usage,
                    )
            }
            Err(_) => true,
        })
}

/// Says so when a result rests on coarser data than the source has.
pub fn warn_if_stand_in(tile: &LoadedTile) {
    if let Some(topic) = tile
        .missing
        .as_ref()
        .and_then(|missing| missing.stand_in_topic)
    {
        tile.layer
            .diagnostics
            .set_consequence(topic, "a pick or measurement used coarser data there");
    }
}

/// A tile that a nearest-first walk has yet to load.
struct Candidate<'a> {
    nearness: f64,
    layer: &'a Arc<Layer>,
    tile_ref: TileRef,
}

/// Which boxes a nearest-first walk goes by.
#[derive(Clone, Copy, PartialEq)]
pub enum Boxes {
    Sure,
    /// They hold all that would be drawn, and take less reading.
    Likely,
}

/// Visits the tiles that `nearness` puts within the limit, nearest first. `visit` may lower the
/// limit.
pub fn nearest_first(
    layer_set: &LayerSet,
    purpose: Purpose,
    limit: f64,
    nearness: impl Fn(&Obb) -> Option<f64>,
    visit: impl FnMut(&LoadedTile, &mut f64),
) {
    nearest_first_by(Boxes::Sure, layer_set, purpose, limit, nearness, visit);
}

pub fn nearest_first_by<'a>(
    boxes: Boxes,
    layer_set: &'a LayerSet,
    purpose: Purpose,
    mut limit: f64,
    nearness: impl Fn(&Obb) -> Option<f64>,
    mut visit: impl FnMut(&LoadedTile, &mut f64),
) {
    let rate = |bounds: Obb| nearness(&bounds).filter(|_| bounds.touches(&layer_set.clips));
    let scale = layer_set.offset_scale;
    let bounds_of = |layer: &Layer, tile_ref: &TileRef| match boxes {
        Boxes::Sure => Some(layer.source.conservative_bounds(tile_ref, scale)),
        Boxes::Likely => layer
            .source
            .likely_bounds(tile_ref, scale, &|bounds| rate(bounds).is_some()),
    };
    // The nearest is last.
    let mut open: Vec<Candidate> = Vec::new();
    let add = |open: &mut Vec<Candidate<'a>>, layer: &'a Arc<Layer>, tile_ref: &TileRef| {
        if let Some(nearness) = bounds_of(layer, tile_ref).and_then(rate) {
            let index = open.partition_point(|other| other.nearness >= nearness);
            open.insert(
                index,
                Candidate {
                    nearness,
                    layer,
                    tile_ref: tile_ref.clone(),
                },
            );
        }
    };
    for layer in layer_set.layers.iter().rev() {
        for root in layer.roots(Usage::MEASURE) {
            add(&mut open, layer, &root);
        }
    }
    while let Some(next) = open.pop().filter(|next| next.nearness <= limit) {
        let Ok(tile) = layer_set.load(next.layer, &next.tile_ref) else {
            continue;
        };
        let step = exact_step(layer_set, &tile, Usage::MEASURE, purpose);
        for tile_ref in step.below() {
            add(&mut open, next.layer, tile_ref);
        }
        if step.uses_patches
            && rate(tile.bounds_with_offsets(layer_set.offset_scale))
                .is_some_and(|nearness| nearness <= limit)
        {
            visit(&tile, &mut limit);
        }
    }
}

/// Does `work` on every tile of a layer whose box passes `wanted`, on all cores. The results come
/// in the order of the tree, so that sums repeat. Only the tiles being worked on, and their
/// ancestors, are held in memory.
pub fn map_tiles<T: Send>(
    layer_set: &LayerSet,
    layer: &Arc<Layer>,
    purpose: Purpose,
    wanted: &(impl Fn(&Obb) -> bool + Sync),
    progress: &Progress,
    work: &(impl Fn(&LoadedTile) -> Result<T> + Sync),
) -> Result<Vec<T>> {
    let wanted = |bounds: Obb| bounds.touches(&layer_set.clips) && wanted(&bounds);
    let walk = ParallelWalk {
        layer_set,
        layer,
        purpose,
        wanted: &wanted,
        progress,
        work,
    };
    walk.each(layer.roots(Usage::MEASURE).iter())
}

struct ParallelWalk<'a, T> {
    layer_set: &'a LayerSet,
    layer: &'a Arc<Layer>,
    purpose: Purpose,
    wanted: &'a (dyn Fn(Obb) -> bool + Sync),
    progress: &'a Progress,
    work: &'a (dyn Fn(&LoadedTile) -> Result<T> + Sync),
}

impl<T: Send> ParallelWalk<'_, T> {
    fn each<'r>(&self, tile_refs: impl Iterator<Item = &'r TileRef>) -> Result<Vec<T>> {
        let bounds = |tile_ref: &TileRef| {
            self.layer
                .source
                .conservative_bounds(tile_ref, self.layer_set.offset_scale)
        };
        let tile_refs: Vec<&TileRef> = tile_refs
            .filter(|tile_ref| (self.wanted)(bounds(tile_ref)))
            .collect();
        self.progress.expect(tile_refs.len());
        let mut all: Vec<T> = Vec::new();
        for results in parallel::map(&tile_refs, self.layer.info.remote, |tile_ref| {
            self.visit(tile_ref)
        }) {
            all.extend(results?);
        }
        Ok(all)
    }

    fn visit(&self, tile_ref: &TileRef) -> Result<Vec<T>> {
        self.progress.step()?;
        let mut results: Vec<T> = Vec::new();
        // A failure is a warning of the layer already, and costs only this tile.
        let Ok(tile) = self.layer_set.load(self.layer, tile_ref) else {
            return Ok(results);
        };
        let step = exact_step(self.layer_set, &tile, Usage::MEASURE, self.purpose);
        if step.uses_patches
            && !tile.patches().is_empty()
            && (self.wanted)(tile.bounds_with_offsets(self.layer_set.offset_scale))
        {
            warn_if_stand_in(&tile);
            results.push((self.work)(&tile)?);
        }
        results.extend(self.each(step.below())?);
        Ok(results)
    }
}

/// Visits a layer's tiles one by one, in the order of the tree and as they are stored.
pub fn for_each_tile(
    layer_set: &LayerSet,
    layer: &Arc<Layer>,
    progress: &Progress,
    mut visit: impl FnMut(&LoadedTile) -> Result<()>,
) -> Result<()> {
    let load_unless_clipped = |tile_ref: &TileRef| {
        let bounds = layer
            .source
            .conservative_bounds(tile_ref, layer_set.offset_scale);
        if bounds.touches(&layer_set.clips) {
            layer_set.load(layer, tile_ref).ok()
        } else {
            None
        }
    };
    let mut open: Vec<TileRef> = layer.roots(Usage::EXPORT);
    open.reverse();
    progress.expect(open.len());
    while let Some(tile_ref) = open.pop() {
        progress.step()?;
        let Some(tile) = load_unless_clipped(&tile_ref) else {
            continue;
        };
        let step = exact_step(layer_set, &tile, Usage::EXPORT, Purpose::Everything);
        if step.uses_patches {
            warn_if_stand_in(&tile);
            visit(&tile)?;
        }
        let below: Vec<TileRef> = step.below().cloned().collect();
        parallel::map(
            &below[..below.len().min(LOADED_AHEAD)],
            layer.info.remote,
            load_unless_clipped,
        );
        progress.expect(below.len());
        open.extend(below.into_iter().rev());
    }
    Ok(())
}

/// Fails if there are layers and not one of them can be read.
pub fn require_readable(layer_set: &LayerSet) -> Result<()> {
    let mut causes: Vec<Error> = Vec::new();
    for layer in &layer_set.layers {
        for root in layer.roots(Usage::MEASURE) {
            match layer_set.load(layer, &root) {
                Ok(_) => return Ok(()),
                Err(cause) => causes.push(cause),
            }
        }
    }
    if causes.is_empty() {
        Ok(())
    } else {
        Err(Error::joining(&causes))
    }
}
