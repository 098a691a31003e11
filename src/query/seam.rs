//! Seams: the slivers between two tiles whose rims do not quite meet. A seam is not a hole.
//!
//! A rim alone does not tell, since the data may end there. It takes a second tile's rim on the far side of the gap.

use glam::DVec3;

use super::Hit;
use super::walk::{Purpose, nearest_first};
use crate::geometry::{Obb, Ray, share_nearest_to_zero};
use crate::stream::{Piece, Shown};
use crate::terrain::Patch;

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

pub fn has_seams(shown: &Shown) -> bool {
    shown.layers.iter().any(|layer| layer.has_seams)
}

/// A tile's one patch, if it has a rim.
fn tile_patch(piece: &Piece) -> Option<(&Patch, &[[u32; 2]])> {
    let patch = piece
        .content
        .patches
        .first()
        .filter(|_| piece.content.seam_width > 0.0)?;
    Some((patch, &patch.skirt.as_ref()?.edges))
}

/// The rim's point that is nearest to the line through `place` in this direction.
fn nearest_on_rim(piece: &Piece, place: DVec3, direction: DVec3) -> Option<RimPoint> {
    let (patch, rim) = tile_patch(piece)?;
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

/// The point of `other`'s rim that lies across a seam from this point of `piece`'s.
fn across_seam(piece: &Piece, point: DVec3, other: &Piece) -> Option<DVec3> {
    if other.key == piece.key
        || other.layer.id != piece.layer.id
        || widened(&other.content.bounds).distance(point) > 0.0
    {
        return None;
    }
    let facing = nearest_on_rim(other, point, piece.layer.frame.up(point))?;
    (facing.distance <= piece.content.seam_width + other.content.seam_width)
        .then_some(facing.position)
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
pub fn cast(shown: &Shown, ray: &Ray, reach: f64) -> Option<Hit> {
    let tilesets = Shown {
        layers: shown
            .layers
            .iter()
            .filter(|layer| layer.has_seams)
            .cloned()
            .collect(),
        ..shown.clone()
    };
    let mut tiles: Vec<Piece> = Vec::new();
    let mut nearest: Option<Hit> = None;
    nearest_first(
        &tilesets,
        Purpose::Surface,
        reach,
        |bounds| widened(bounds).entry(ray),
        |piece, limit| {
            for earlier in &tiles {
                let found = [(piece, earlier), (earlier, piece)]
                    .map(|(own, other)| through_seam(shown, ray, own, other));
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
            tiles.push(piece.clone());
        },
    );
    nearest
}

/// The hit on `piece`'s rim if the ray passes between that and `other`'s, with its distance from the ray.
fn through_seam(shown: &Shown, ray: &Ray, piece: &Piece, other: &Piece) -> Option<(f64, Hit)> {
    if piece.content.bounds.distance(other.content.bounds.centre)
        > 2.0 * widened(&other.content.bounds).half_size.length()
    {
        return None;
    }
    let own = nearest_on_rim(piece, ray.origin, ray.direction)?;
    // A slanting ray through a high step between two levels passes far from either rim, and does miss.
    if own.distance > piece.content.seam_width + other.content.seam_width {
        return None;
    }
    let facing = across_seam(piece, own.position, other)?;
    let [own_side, other_side] = [own.position, facing]
        .map(|point| (point - ray.origin).reject_from_normalized(ray.direction));
    let is_kept = shown
        .clips
        .iter()
        .all(|clip| clip.distance(own.position) >= 0.0);
    let (patch, _) = tile_patch(piece)?;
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
        piece: piece.clone(),
        patch: 0,
        corners: triangle.map(|vertex| (vertex, weight(vertex))),
    };
    (!patch.is_too_long(triangle, shown.max_edge)).then_some((own.distance, hit))
}

/// Whether every open edge of these tiles within some region is one side of a seam, so that the region has no hole.
/// `within` gives a point of an edge that lies in the region, if any does.
pub fn only_seams_are_open(
    tiles: &[Piece],
    within: impl Fn([DVec3; 2]) -> Option<DVec3> + Sync,
) -> bool {
    let is_closed = |piece: &Piece| {
        let Some((patch, _)) = tile_patch(piece) else {
            return false;
        };
        let edges = patch
            .open_edges()
            .into_iter()
            .map(|edge| edge.map(|vertex| patch.origin + patch.local(vertex, 0.0)));
        edges.filter_map(&within).all(|point| {
            tiles
                .iter()
                .any(|other| across_seam(piece, point, other).is_some())
        })
    };
    crate::parallel::map(tiles, false, is_closed)
        .into_iter()
        .all(|is_closed| is_closed)
}
