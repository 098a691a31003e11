//! Cutting a layer with a plane, into loose segments.

use std::sync::Arc;

use glam::DVec3;

use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Obb, Plane};
use crate::model::{Layer, Patch};
use crate::stream::{LayerSet, Purpose, map_tiles};

/// How many roundings a distance may have gone through, and the most that those of `f32` may
/// excuse.
const F64_ROUNDINGS: f64 = 32.0;
const F32_ROUNDINGS: f64 = 4.0;
const MOST_SNAP_METRES: f64 = 2e-5;

pub type Segment = [DVec3; 2];

/// Where the plane meets the layer, within the clips and `region`. An edge that lies in the plane
/// comes once from each of its triangles.
pub fn slice(
    layer_set: &LayerSet,
    layer: &Arc<Layer>,
    plane: &Plane,
    region: &[Plane],
    progress: &Progress,
) -> Result<Vec<Segment>> {
    let keep: Vec<Plane> = layer_set.clips.iter().chain(region).copied().collect();
    // Vertices that were meant to lie in the plane miss it by their rounding.
    let tolerance = |bounds: &Obb| {
        let size = bounds.half_size.length();
        F64_ROUNDINGS * f64::EPSILON * (bounds.centre.length() + size + plane.offset.abs())
            + (size * F32_ROUNDINGS * f64::from(f32::EPSILON)).min(MOST_SNAP_METRES)
    };
    let crosses = |bounds: &Obb| {
        let (low, high) = bounds.span(plane);
        low <= tolerance(bounds) && high >= -tolerance(bounds) && bounds.touches(region)
    };
    let tiles = map_tiles(
        layer_set,
        layer,
        Purpose::Surface,
        &crosses,
        progress,
        &|tile| {
            let segments = tile
                .patches()
                .iter()
                .flat_map(|patch| slice_patch(layer_set, patch, plane, tolerance(&tile.bounds)));
            Ok(segments
                .filter_map(|segment| {
                    keep.iter()
                        .try_fold(segment, |rest, clip| clip.clip_segment(rest))
                })
                .collect::<Vec<Segment>>())
        },
    )?;
    Ok(tiles.concat())
}

fn slice_patch(layer_set: &LayerSet, patch: &Patch, plane: &Plane, tolerance: f64) -> Vec<Segment> {
    let plane = plane.relative_to(patch.origin);
    let point = |vertex: u32| patch.local(vertex, layer_set.offset_scale);
    let snap = |distance: f64| {
        if distance.abs() <= tolerance {
            0.0
        } else {
            distance
        }
    };
    let distances: Vec<f64> = patch
        .vertices()
        .map(|vertex| snap(plane.distance(point(vertex))))
        .collect();
    let mut segments = Vec::new();
    patch.for_each_triangle(|triangle| {
        let sides = triangle.map(|vertex| distances[vertex as usize]);
        if sides.iter().all(|&side| side > 0.0)
            || sides.iter().all(|&side| side < 0.0)
            || patch.is_too_long(triangle, layer_set.max_edge)
        {
            return;
        }
        let mut ends = (0..3).filter_map(|i| {
            let j = (i + 1) % 3;
            // Always from the same end, so that both triangles of an edge find the same point.
            let (a, b) = if sides[i] > sides[j] { (i, j) } else { (j, i) };
            let crossing =
                || point(triangle[a]).lerp(point(triangle[b]), sides[a] / (sides[a] - sides[b]));
            if sides[i] == 0.0 {
                Some(point(triangle[i]))
            } else {
                (sides[a] > 0.0 && sides[b] < 0.0).then(crossing)
            }
        });
        // One end is a corner that only touches the plane; three are a triangle that lies in it.
        if let (Some(from), Some(to), None) = (ends.next(), ends.next(), ends.next()) {
            segments.push([patch.origin + from, patch.origin + to]);
        }
    });
    segments
}
