//! Walking a layer down to the level that a query is to use, loading whatever it takes.

use std::sync::Arc;

use super::{LayerSet, LoadedTile, Lod};
use crate::base::error::{Result, fail};
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::geometry::Obb;
use crate::model::{Layer, TileRef};

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// A finest level of points alone gives way to the finest with triangles.
    Surface,
    Everything,
}

fn level_limit(layer_set: &LayerSet, layer: &Layer, purpose: Purpose) -> usize {
    match layer_set.lod {
        Lod::Level(level) => level,
        Lod::Auto | Lod::Finest => layer
            .finest_surface
            .filter(|_| purpose == Purpose::Surface)
            .unwrap_or(usize::MAX),
    }
}

/// The tiles that stand in this one's place, if any do.
fn successors<'a>(
    layer_set: &LayerSet,
    tile: &'a LoadedTile,
    level_limit: usize,
) -> Option<&'a [TileRef]> {
    let content = &tile.content;
    let all_readable = || {
        content
            .children
            .iter()
            .all(|child| layer_set.load(&tile.layer, child).is_ok())
    };
    let gives_way = !content.children.is_empty()
        && content.refines_towards(level_limit)
        && (!tile.layer.children_stand_together || all_readable());
    Some(if gives_way {
        &content.children[..]
    } else {
        &content.otherwise
    })
    .filter(|tile_refs| !tile_refs.is_empty())
}

/// Says so when a result rests on coarser data than the source has.
pub fn note_shortfall(tile: &LoadedTile) {
    if let Some(shortfall) = &tile.content.shortfall {
        tile.layer
            .warnings
            .set_consequence(shortfall, "a pick or measurement used coarser data there");
    }
}

/// Visits the tiles that `nearness` puts within the limit, nearest first. `visit` may lower the limit.
pub fn nearest_first(
    layer_set: &LayerSet,
    purpose: Purpose,
    mut limit: f64,
    nearness: impl Fn(&Obb) -> Option<f64>,
    mut visit: impl FnMut(&LoadedTile, &mut f64),
) {
    let rate = |bounds: Obb| nearness(&bounds).filter(|_| bounds.touches(&layer_set.clips));
    let mut open: Vec<(f64, &Arc<Layer>, TileRef)> = Vec::new();
    let add = |open: &mut Vec<_>, layer, tile_refs: &[TileRef]| {
        let layer: &Arc<Layer> = layer;
        for tile_ref in tile_refs {
            if let Some(near) = rate(
                layer
                    .source
                    .conservative_bounds(tile_ref, layer_set.offset_scale),
            ) {
                let place = open.partition_point(|other: &(f64, _, _)| other.0 >= near);
                open.insert(place, (near, layer, tile_ref.clone()));
            }
        }
    };
    for layer in layer_set.layers.iter().rev() {
        add(&mut open, layer, &layer.source.exact_roots());
    }
    while let Some((_, layer, tile_ref)) = open.pop().filter(|next| next.0 <= limit) {
        let Ok(tile) = layer_set.load(layer, &tile_ref) else {
            continue;
        };
        if let Some(tile_refs) =
            successors(layer_set, &tile, level_limit(layer_set, layer, purpose))
        {
            add(&mut open, layer, tile_refs);
        } else if rate(tile.content.bounds_with_offsets(layer_set.offset_scale))
            .is_some_and(|near| near <= limit)
        {
            visit(&tile, &mut limit);
        }
    }
}

/// Does `work` on every tile of a layer whose box passes `wanted`, on all cores, and returns the results in the
/// order of the tree. Only the tiles being worked on, and their ancestors, are held in memory.
pub fn map_tiles<T: Send>(
    layer_set: &LayerSet,
    layer: &Arc<Layer>,
    purpose: Purpose,
    wanted: &(impl Fn(&Obb) -> bool + Sync),
    progress: &Progress,
    work: &(impl Fn(&LoadedTile) -> Result<T> + Sync),
) -> Result<Vec<T>> {
    let wanted = |bounds: Obb| bounds.touches(&layer_set.clips) && wanted(&bounds);
    let walk = Mapping {
        layer_set,
        layer,
        level_limit: level_limit(layer_set, layer, purpose),
        wanted: &wanted,
        progress,
        work,
    };
    walk.below(&layer.source.exact_roots())
}

/// Visits a layer's tiles one by one, in the order of the tree and as they are stored. Siblings are loaded together.
pub fn for_each_tile(
    layer_set: &LayerSet,
    layer: &Arc<Layer>,
    progress: &Progress,
    mut visit: impl FnMut(&LoadedTile) -> Result<()>,
) -> Result<()> {
    const AHEAD: usize = 8;
    let mut open: Vec<TileRef> = layer.source.exact_roots().into_iter().rev().collect();
    progress.expect(open.len());
    while let Some(tile_ref) = open.pop() {
        progress.step()?;
        let kept = |tile_ref: &TileRef| {
            layer
                .source
                .conservative_bounds(tile_ref, layer_set.offset_scale)
                .touches(&layer_set.clips)
        };
        let Some(tile) = kept(&tile_ref)
            .then(|| layer_set.load(layer, &tile_ref).ok())
            .flatten()
        else {
            continue;
        };
        let Some(tile_refs) = successors(
            layer_set,
            &tile,
            level_limit(layer_set, layer, Purpose::Everything),
        ) else {
            note_shortfall(&tile);
            visit(&tile)?;
            continue;
        };
        let is_cut = std::ptr::eq(tile_refs, &tile.content.otherwise[..])
            && !tile.content.stored_otherwise.is_empty();
        let tile_refs = if is_cut {
            &tile.content.stored_otherwise
        } else {
            tile_refs
        };
        parallel::map(
            &tile_refs[..tile_refs.len().min(AHEAD)],
            layer.remote,
            |tile_ref| kept(tile_ref).then(|| layer_set.load(layer, tile_ref)),
        );
        progress.expect(tile_refs.len());
        open.extend(tile_refs.iter().rev().cloned());
    }
    Ok(())
}

struct Mapping<'a, T> {
    layer_set: &'a LayerSet,
    layer: &'a Arc<Layer>,
    level_limit: usize,
    wanted: &'a (dyn Fn(Obb) -> bool + Sync),
    progress: &'a Progress,
    work: &'a (dyn Fn(&LoadedTile) -> Result<T> + Sync),
}

impl<T: Send> Mapping<'_, T> {
    fn below(&self, tile_refs: &[TileRef]) -> Result<Vec<T>> {
        let scale = self.layer_set.offset_scale;
        let tile_refs: Vec<&TileRef> = tile_refs
            .iter()
            .filter(|tile_ref| {
                (self.wanted)(self.layer.source.conservative_bounds(tile_ref, scale))
            })
            .collect();
        self.progress.expect(tile_refs.len());
        let results = parallel::map(&tile_refs, self.layer.remote, |tile_ref| {
            self.progress.step()?;
            let Ok(tile) = self.layer_set.load(self.layer, tile_ref) else {
                return Ok(Vec::new());
            };
            if let Some(tile_refs) = successors(self.layer_set, &tile, self.level_limit) {
                self.below(tile_refs)
            } else if !tile.content.patches.is_empty()
                && (self.wanted)(tile.content.bounds_with_offsets(scale))
            {
                note_shortfall(&tile);
                Ok(vec![(self.work)(&tile)?])
            } else {
                Ok(Vec::new())
            }
        });
        Ok(results
            .into_iter()
            .collect::<Result<Vec<Vec<T>>>>()?
            .into_iter()
            .flatten()
            .collect())
    }
}

/// Fails if there are layers and not one of them can be read.
pub fn require_readable(layer_set: &LayerSet) -> Result<()> {
    let mut causes: Vec<String> = Vec::new();
    for layer in &layer_set.layers {
        for root in layer.source.exact_roots() {
            match layer_set.load(layer, &root) {
                Ok(_) => return Ok(()),
                Err(cause) => causes.push(cause.to_string()),
            }
        }
    }
    if !causes.is_empty() {
        fail!(InvalidRequest, "{}", causes.join("; "));
    }
    Ok(())
}
