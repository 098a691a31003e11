//! Which parts of a skirt to draw. On a side with no neighbour, or one that fits exactly, a skirt
//! hides no crack and only shows as a fringe or as fins.

use std::ops::Range;

use super::DrawList;
use crate::model::Side;
use crate::stream::LoadedTile;

/// Two patches may be neighbours if their boxes come this share of the smaller one's size near each
/// other.
const BOX_MARGIN_SHARE: f64 = 0.2;
/// On a side of fewer edges, one edge is too much of the crack to leave open.
const LEAST_TRIMMED_EDGES: usize = 8;

fn sides_of(tile: &LoadedTile) -> impl Iterator<Item = &Side> {
    tile.patches()
        .iter()
        .flat_map(|patch| &patch.skirt)
        .flat_map(|skirt| &skirt.sides)
}

/// The runs of skirt edges that lie along a crack, for a patch of this tile with these sides.
pub fn edges_along_cracks(sides: &[Side], tile: &LoadedTile, list: &DrawList) -> Vec<Range<usize>> {
    let own = &tile.bounds;
    let is_near = |other: &&LoadedTile| {
        let [own_radius, other_radius] =
            [own, &other.bounds].map(|bounds| bounds.half_size.length());
        own.distance(other.bounds.centre)
            <= other_radius + BOX_MARGIN_SHARE * own_radius.min(other_radius)
    };
    let nearby: Vec<&Side> = list.tiles().filter(is_near).flat_map(sides_of).collect();
    let neighbours = |side: &Side| -> Vec<&Side> {
        nearby
            .iter()
            .copied()
            .filter(|&other| !std::ptr::eq(side, other) && side.adjoins(other))
            .collect()
    };
    let found: Vec<Vec<&Side>> = sides.iter().map(neighbours).collect();
    let outer_corners: Vec<glam::DVec3> = sides
        .iter()
        .zip(&found)
        .filter(|(_, others)| others.is_empty())
        .flat_map(|(side, _)| side.ends())
        .collect();
    let cracked = sides.iter().zip(&found).filter(|(side, others)| {
        !others.is_empty() && !others.iter().any(|other| side.matches(other))
    });
    let run = |(side, _): (&Side, _)| {
        // The skirt's last edge would stick out of the rim.
        let [at_start, at_end] = side.ends().map(|end| {
            usize::from(side.edges.len() >= LEAST_TRIMMED_EDGES && outer_corners.contains(&end))
        });
        side.edges.start + at_start..side.edges.end - at_end
    };
    cracked.map(run).collect()
}
