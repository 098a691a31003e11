//! A rough surface for a cloud: a flat tile for each small cube that has points. Their normals and
//! places are enough to find a tunnel's axis.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::DVec3;

use super::usual_gap;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Obb, principal_axes};
use crate::model::Layer;
use crate::query::vertices::TilePoints;
use crate::stream::{LayerSet, LoadedTile, Purpose, map_tiles};

const CUBES_PER_GAP: f64 = 2.0;
/// The tiles of an octree that are at least so many cubes wide have enough points for each.
const LEAST_TILE_CUBES: f64 = 12.0;
const LEAST_POINTS: usize = 4;
const MOST_POINTS: usize = 24;
/// Of a cube's points, the spread off their plane is at most this share of the lesser within it.
const MOST_ROUGHNESS: f64 = 0.3;

fn square_through(points: &[DVec3]) -> Option<[[DVec3; 3]; 2]> {
    let mean = points.iter().sum::<DVec3>() / points.len() as f64;
    let (spreads, axes) = principal_axes(points.iter().map(|point| (point - mean, 1.0)));
    let is_flat = points.len() >= LEAST_POINTS && spreads.x < MOST_ROUGHNESS * spreads.y;
    // Points that are spread evenly over a length have a variance of a third of its half, squared.
    let across = axes.y_axis * (3.0 * spreads.y).sqrt();
    let along = axes.z_axis * (3.0 * spreads.z).sqrt();
    let [a, b, c, d] = [
        -across - along,
        across - along,
        across + along,
        along - across,
    ]
    .map(|way| mean + way);
    is_flat.then_some([[a, b, c], [a, c, d]])
}

/// From the least x on.
pub fn surfels(
    layer_set: &LayerSet,
    layer: &Arc<Layer>,
    progress: &Progress,
) -> Result<Vec<[DVec3; 3]>> {
    let side = usual_gap(layer_set) / CUBES_PER_GAP;
    let least_tile = (LEAST_TILE_CUBES * side).min(layer_set.bounds().size().max_element() / 2.0);
    let is_large = |bounds: &Obb| 2.0 * bounds.half_size.max_element() >= least_tile;
    let points_of = |tile: &LoadedTile| Ok(TilePoints::of(layer_set, tile, |_| true)?.inner);
    let mut cubes: BTreeMap<[i64; 3], Vec<DVec3>> = BTreeMap::new();
    for points in map_tiles(
        layer_set,
        layer,
        Purpose::Everything,
        &is_large,
        progress,
        &points_of,
    )? {
        for point in points {
            let cube = cubes
                .entry((point / side).floor().as_i64vec3().into())
                .or_default();
            cube.extend((cube.len() < MOST_POINTS).then_some(point));
        }
    }
    Ok(cubes
        .values()
        .filter_map(|points| square_through(points))
        .flatten()
        .collect())
}
