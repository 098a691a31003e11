//! Where a window's rays meet a layer's triangles.

use super::layers::{Hits, ScannedLayer};
use super::rays::Rays;
use super::window::Window;
use crate::base::error::Result;
use crate::export::blend::Painter;
use crate::query::{Hit, TextureSampler, cast, cast_at_tile};
use crate::stream::LoadedTile;

/// Rays are kept from a tile in squares of this side.
const CULLED_TOGETHER: usize = 16;

/// `None` if no tile lies there.
pub fn of(layer: &ScannedLayer, rays: &dyn Rays, window: &Window) -> Result<Option<Hits>> {
    let mut hits: Option<Hits> = None;
    layer.for_each_tile(rays, window, |tile| {
        add_tile(
            layer,
            tile,
            rays,
            window,
            hits.get_or_insert_with(|| Hits::none(window)),
        );
    })?;
    if let Some(hits) = hits.as_mut().filter(|_| layer.layer().levels.have_seams) {
        close_seams(layer, rays, window, hits);
    }
    Ok(hits)
}

fn add_tile(
    layer: &ScannedLayer,
    tile: &LoadedTile,
    rays: &dyn Rays,
    window: &Window,
    hits: &mut Hits,
) {
    let layer_set = &layer.layer_set;
    let bounds = tile.bounds_with_offsets(layer_set.offset_scale);
    let sampler = |patch| TextureSampler::new(layer_set, &tile.layer, patch);
    let samplers: Vec<TextureSampler> = tile.patches().iter().map(sampler).collect();
    let painters = samplers
        .iter()
        .zip(tile.patches())
        .map(|(sampler, patch)| Painter::new(sampler, patch));
    let painters: Vec<Painter> = painters.collect();
    let parts = window
        .parts(CULLED_TOGETHER)
        .filter(|part| rays.may_meet(part, &bounds));
    for place in parts.flat_map(|part| part.rays()) {
        let index = window.index(place);
        let reach = hits.ranges[index].min(rays.reach());
        if let Some(Hit {
            distance: Some(range),
            patch,
            corners,
            ..
        }) = cast_at_tile(layer_set, tile, &rays.ray(place), reach)
        {
            hits.ranges[index] = range;
            hits.colours[index] = painters[patch].colour(&corners).unwrap_or_default();
        }
    }
}

/// What lies between two tiles that do not quite meet is no hole. A whole pick knows that.
fn close_seams(layer: &ScannedLayer, rays: &dyn Rays, window: &Window, hits: &mut Hits) {
    for (place, range) in window
        .rays()
        .zip(&mut hits.ranges)
        .filter(|(_, range)| range.is_infinite())
    {
        let hit = cast(&layer.layer_set, &rays.ray(place), rays.reach());
        *range = hit.and_then(|hit| hit.distance).unwrap_or(*range);
    }
}
