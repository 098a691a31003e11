//! Seams: the slivers between two tiles whose rims do not quite meet. A seam is not a hole.
//!
//! A rim alone does not tell, since the data may end there. It takes a second tile's rim on the far
//! side of the gap.

use glam::DVec3;

use super::Hit;
use crate::geometry::{Obb, Ray, share_nearest_to_zero};
use crate::model::Patch;
use crate::stream::{LayerSet, LoadedTile, Purpose, nearest_first};

/// A tile's box is widened by this share of its size, which is well over any seam's width.
const BOX_MARGIN_SHARE: f64 = 2e-3;

/// A point on an edge of a tile's rim.
struct RimPoint {
    position: DVec3,
    edge: [u32; 2],
    /// How far along the edge.
    share: f64,
    /// From whatever it is the nearest point to.
    distance: f64,
}

pub fn has_seams(layer_set: &LayerSet) -> bool {
    layer_set.layers.iter().any(|layer| layer.levels.have_seams)
}

/// A tile's one patch, if it has a rim.
fn tile_patch(tile: &LoadedTile) -> Option<(&Patch, &[[u32; 2]])> {
    let patch = tile.patches().first().filter(|_| tile.seam_width > 0.0)?;
    Some((patch, &patch.skirt.as_ref()?.edges))
}

/// The rim's point that is nearest to the line through `place` in this direction.
fn nearest_on_rim(tile: &LoadedTile, place: DVec3, direction: DVec3) -> Option<RimPoint> {
    let (patch, rim) = tile_patch(tile)?;
    let on_edge = |&edge: &[u32; 2]| {
        let [from, to] = edge.map(|vertex| patch.origin + patch.local(vertex, 0.0));
        let [seen_from, seen_to] =
            [from, to].map(|end| (end - place).reject_from_normalized(direction));
        let share = share_nearest_to_zero(seen_from, seen_to);
        RimPoint {
            position: from.lerp(to, share),
            edge,
            share,
            distance: seen_from.lerp(seen_to, share).length(),
        }
    };
    rim.iter()
        .map(on_edge)
        .min_by(|a, b| a.distance.total_cmp(&b.distance))
}

/// The point of `other`'s rim that lies across a seam from this point of `tile`'s.
fn across_seam(tile: &LoadedTile, point: DVec3, other: &LoadedTile) -> Option<DVec3> {
    if other.key == tile.key
        || other.layer.id != tile.layer.id
        || widened(&other.bounds).distance(point) > 0.0
    {
        return None;
    }
    let facing = nearest_on_rim(other, point, tile.layer.frame.up(point))?;
    (facing.distance <= tile.seam_width + other.seam_width).then_some(facing.position)
}

/// Holds a tile's seams too. Its third axis is up, where a crack between two levels may be high.
fn widened(bounds: &Obb) -> Obb {
    let size = bounds.half_size.truncate().max_element();
    Obb {
        half_size: bounds.half_size + DVec3::Z * size,
        ..*bounds
    }
    .padded(size * BOX_MARGIN_SHARE)
}

/// The nearer tile's edge, where the ray passes through a seam within `reach`.
pub fn cast(layer_set: &LayerSet, ray: &Ray, reach: f64) -> Option<Hit> {
    let tilesets = LayerSet {
        layers: layer_set
            .layers
            .iter()
            .filter(|layer| layer.levels.have_seams)
            .cloned()
            .collect(),
        ..layer_set.clone()
    };
    let mut tiles: Vec<LoadedTile> = Vec::new();
    let mut nearest: Option<Hit> = None;
    nearest_first(
        &tilesets,
        Purpose::Surface,
        reach,
        |bounds| widened(bounds).entry(ray),
        |tile, limit| {
            for earlier in &tiles {
                let found = [(tile, earlier), (earlier, tile)]
                    .map(|(own, other)| through_seam(layer_set, ray, own, other));
                let nearer_edge = found
                    .into_iter()
                    .flatten()
                    .min_by(|a, b| a.0.total_cmp(&b.0));
                if let Some((_, hit)) = nearer_edge
                    && let Some(distance) = hit
                        .distance
                        .filter(|distance| (0.0..*limit).contains(distance))
                {
                    *limit = distance;
                    nearest = Some(hit);
                }
            }
            tiles.push(tile.clone());
        },
    );
    nearest
}

/// The hit on `tile`'s rim if the ray passes between that and `other`'s, with its distance from the
/// ray.
fn through_seam(
    layer_set: &LayerSet,
    ray: &Ray,
    tile: &LoadedTile,
    other: &LoadedTile,
) -> Option<(f64, Hit)> {
    if tile.bounds.distance(other.bounds.centre) > 2.0 * widened(&other.bounds).half_size.length() {
        return None;
    }
    let own = nearest_on_rim(tile, ray.origin, ray.direction)?;
    // A slanting ray through a high step between two levels passes far from either rim, and does
    // miss.
    if own.distance > tile.seam_width + other.seam_width {
        return None;
    }
    let facing = across_seam(tile, own.position, other)?;
    let [own_side, other_side] = [own.position, facing]
        .map(|point| (point - ray.origin).reject_from_normalized(ray.direction));
    let is_kept = layer_set
        .clips
        .iter()
        .all(|clip| clip.distance(own.position) >= 0.0);
    let (patch, _) = tile_patch(tile)?;
    let triangle = patch
        .triangle_with_edge(own.edge)
        .filter(|_| own_side.dot(other_side) <= 0.0 && is_kept)?;
    let [a, b, c] = triangle.map(|vertex| patch.local(vertex, 0.0));
    let normal = (b - a).cross(c - a).try_normalize();
    let weight = |vertex: u32| {
        [1.0 - own.share, own.share]
            .into_iter()
            .zip(own.edge)
            .find(|end| end.1 == vertex)
            .map_or(0.0, |end| end.0)
    };
    let hit = Hit {
        position: own.position,
        distance: Some((own.position - ray.origin).dot(ray.direction)),
        normal: normal.map(|normal| {
            if normal.dot(ray.direction) > 0.0 {
                -normal
            } else {
                normal
            }
        }),
        tile: tile.clone(),
        patch: 0,
        corners: triangle.map(|vertex| (vertex, weight(vertex))),
    };
    (!patch.is_too_long(triangle, layer_set.max_edge)).then_some((own.distance, hit))
}

/// Whether every open edge of these tiles within some region is one side of a seam, so that the
/// region has no hole. `within` gives a point of an edge that lies in the region, if any does.
pub fn only_seams_are_open(
    tiles: &[LoadedTile],
    within: impl Fn([DVec3; 2]) -> Option<DVec3> + Sync,
) -> bool {
    let is_closed = |tile: &LoadedTile| {
        let Some((patch, _)) = tile_patch(tile) else {
            return false;
        };
        let edges = patch
            .open_edges()
            .into_iter()
            .map(|edge| edge.map(|vertex| patch.origin + patch.local(vertex, 0.0)));
        edges.filter_map(&within).all(|point| {
            tiles
                .iter()
                .any(|other| across_seam(tile, point, other).is_some())
        })
    };
    crate::base::parallel::map(tiles, false, is_closed)
        .into_iter()
        .all(|is_closed| is_closed)
}
