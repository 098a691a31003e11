//! The highest surface over each cell of a grid, found a band of rows at a time.
//!
//! A triangle gives its height at the cell's middle. Isolated points give the highest in the cell.

use std::ops::Range;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use glam::{DMat3, DVec2, DVec3, UVec2};

use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Aabb, Ellipsoid, FULL_TURN_DEGREES, Frame, Obb, Plane, degrees_near};
use crate::model::{Patch, Topology};
use crate::stream::{LayerSet, LoadedTile, Purpose, map_tiles};

/// Of a cell, so that a vertex on a cell's middle counts whatever the rounding.
const REACH_SHARE: f64 = 1e-6;
/// A band's box is fitted to so many steps along it, and widened by this share of its length.
const BOX_STEPS: u32 = 32;
const BOX_MARGIN_SHARE: f64 = 0.01;

/// East, north and up; or longitude, latitude and height, with the longitude near a given one.
fn plan_place(frame: &Frame, point: DVec3, near_longitude: f64) -> DVec3 {
    match frame.geodetic(point) {
        Some(at) => DVec3::new(degrees_near(at.lon, near_longitude), at.lat, at.height),
        None => frame.compass(point).axes().transpose() * point,
    }
}

/// Each triangle, or what the clips leave of it, and each isolated point.
fn for_each_shape(
    layer_set: &LayerSet,
    patch: &Patch,
    mut visit: impl FnMut(&[DVec3], Option<&[u32]>),
) {
    let position = |vertex: u32| patch.origin + patch.local(vertex, layer_set.offset_scale);
    if patch.topology == Topology::Points {
        for vertex in patch
            .vertices()
            .filter(|&vertex| layer_set.is_within_clips(position(vertex)))
        {
            visit(&[position(vertex)], Some(&[vertex]));
        }
    }
    for triangle in patch.triangles(layer_set.max_edge) {
        let corners = triangle.map(position);
        if corners
            .iter()
            .all(|&corner| layer_set.is_within_clips(corner))
        {
            visit(&corners, Some(&triangle));
            continue;
        }
        let clip = |polygon: Vec<DVec3>, plane: &Plane| {
            Plane::clip_polygon(
                &polygon,
                |&corner| plane.distance(corner),
                |from, &to, share| from.lerp(to, share),
            )
        };
        let kept = layer_set.clips.iter().fold(corners.to_vec(), clip);
        for last in 2..kept.len() {
            visit(&[kept[0], kept[last - 1], kept[last]], None);
        }
    }
}

/// Each shape with its corners in space and in the plan.
fn for_each_placed_shape(
    layer_set: &LayerSet,
    tile: &LoadedTile,
    near_longitude: f64,
    mut visit: impl FnMut(&[DVec3], &[DVec3]),
) {
    let frame = layer_set.frame();
    let placed = |point: DVec3| plan_place(&frame, point, near_longitude);
    for patch in tile.patches() {
        let places: Vec<DVec3> = patch
            .vertices()
            .map(|vertex| placed(patch.origin + patch.local(vertex, layer_set.offset_scale)))
            .collect();
        for_each_shape(layer_set, patch, |corners, vertices| {
            let place = |corner: usize| {
                vertices.map_or_else(
                    || placed(corners[corner]),
                    |own| places[own[corner] as usize],
                )
            };
            let own: [DVec3; 3] =
                std::array::from_fn(|corner| place(corner.min(corners.len() - 1)));
            visit(corners, &own[..corners.len()]);
        });
    }
}

/// In the plan. Of a tileset only the finest zoom counts, since its roots cover the whole body.
pub fn plan_extent(layer_set: &LayerSet, progress: &Progress) -> Result<Aabb> {
    // Longitudes are taken round both meridians, and the narrower range wins.
    let meridians = if layer_set.frame().body().is_some() {
        &[0.0, FULL_TURN_DEGREES / 2.0][..]
    } else {
        &[0.0]
    };
    let of_tile = |tile: &LoadedTile| {
        let extent = |&meridian: &f64| {
            let mut extent = Aabb::EMPTY;
            for_each_placed_shape(layer_set, tile, meridian, |_, places| {
                extent = extent.union(Aabb::around(places.iter().copied()))
            });
            extent
        };
        Ok((
            tile.level,
            meridians.iter().map(extent).collect::<Vec<Aabb>>(),
        ))
    };
    let mut extents = vec![Aabb::EMPTY; meridians.len()];
    for layer in &layer_set.layers {
        let mut tiles = map_tiles(
            layer_set,
            layer,
            Purpose::Surface,
            &|_| true,
            progress,
            &of_tile,
        )?;
        tiles.retain(|(_, own)| own[0].non_empty().is_some());
        let finest = tiles
            .iter()
            .map(|(level, _)| *level)
            .max()
            .filter(|_| layer.levels.have_seams);
        for (_, own) in tiles
            .into_iter()
            .filter(|(level, _)| finest.is_none_or(|finest| *level == finest))
        {
            extents = extents
                .into_iter()
                .zip(own)
                .map(|(all, own)| all.union(own))
                .collect();
        }
    }
    Ok(extents
        .into_iter()
        .min_by(|a, b| (a.size().x as f32).total_cmp(&(b.size().x as f32)))
        .unwrap_or(Aabb::EMPTY))
}

/// Rows run from the north.
#[derive(Clone, Copy)]
pub struct PlanGrid {
    pub first_middle: DVec2,
    pub cell: DVec2,
    pub size: UVec2,
    pub heights: [f64; 2],
}

/// Sorts as the number does.
fn sortable(bits: i32) -> i32 {
    bits ^ ((bits >> 31) & i32::MAX)
}

impl PlanGrid {
    fn middle_of(&self, cell: DVec2) -> DVec2 {
        self.first_middle + cell * self.cell * DVec2::new(1.0, -1.0)
    }

    fn cell_of(&self, place: DVec3) -> DVec2 {
        (place.truncate() - self.first_middle) / self.cell * DVec2::new(1.0, -1.0)
    }

    /// The point at height 0, and the way up.
    fn plumb_line(&self, frame: &Frame, cell: DVec2) -> (DVec3, DVec3) {
        let place = self.middle_of(cell);
        match frame.body() {
            Some(body) => {
                let up = Ellipsoid::normal(place.x, place.y.clamp(-90.0, 90.0));
                (body.above(up, 0.0), up)
            }
            None => {
                let axes: DMat3 = frame.compass(DVec3::ZERO).axes();
                (axes * place.extend(0.0), axes.z_axis)
            }
        }
    }

    /// Those of the sides of a box round some rows.
    fn planes_round(&self, frame: &Frame, rows: &Range<u32>) -> Vec<Plane> {
        let [first, last] = [
            UVec2::new(0, rows.start).as_dvec2() - 1.0,
            UVec2::new(self.size.x, rows.end).as_dvec2(),
        ];
        let line = |step: UVec2| {
            self.plumb_line(
                frame,
                first + (last - first) * step.as_dvec2() / f64::from(BOX_STEPS),
            )
        };
        let lines = (0..=BOX_STEPS)
            .flat_map(|row| (0..=BOX_STEPS).map(move |column| UVec2::new(column, row)))
            .map(line);
        let axes = frame.compass(line(UVec2::splat(BOX_STEPS / 2)).0).axes();
        let fitted = Obb::around(
            axes,
            lines.flat_map(|(ground, up)| self.heights.map(|height| ground + up * height)),
        );
        let fitted = fitted.padded(frame.body().map_or(0.0, |body| {
            fitted.half_size.x.powi(2) / body.equatorial * BOX_MARGIN_SHARE
        }));
        let sides = [axes.x_axis, axes.y_axis]
            .into_iter()
            .zip(fitted.half_size.to_array());
        sides
            .flat_map(|(axis, half)| {
                [axis, -axis].map(|inward| Plane::through(fitted.centre - inward * half, inward))
            })
            .collect()
    }

    fn draw_triangle(
        &self,
        frame: &Frame,
        corners: [DVec3; 3],
        places: [DVec3; 3],
        rows: &Range<u32>,
        raise: &impl Fn(UVec2, f64),
    ) {
        let [a, b, c] = places.map(|place| self.cell_of(place));
        let area = (b - a).perp_dot(c - a);
        let first = (a.min(b).min(c) - REACH_SHARE)
            .ceil()
            .max(UVec2::new(0, rows.start).as_dvec2());
        let last = (a.max(b).max(c) + REACH_SHARE)
            .floor()
            .min(UVec2::new(self.size.x, rows.end).as_dvec2() - 1.0);
        if area == 0.0 || first.cmpgt(last).any() {
            return;
        }
        let normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]);
        let extent = Aabb::around(places);
        let most_sag = frame.body().map_or(0.0, |body| {
            Aabb::around(corners).size().length_squared() / body.polar
        });
        for row in first.y as u32..=last.y as u32 {
            for cell in (first.x as u32..=last.x as u32).map(|column| UVec2::new(column, row)) {
                let middle = cell.as_dvec2();
                let is_inside = |(from, to): (DVec2, DVec2)| {
                    (to - from).perp_dot(middle - from) * area.signum()
                        >= -REACH_SHARE * from.distance(to)
                };
                if [(a, b), (b, c), (c, a)].into_iter().all(is_inside) {
                    let (ground, up) = self.plumb_line(frame, middle);
                    let height = (corners[0] - ground).dot(normal) / up.dot(normal);
                    raise(cell, height.max(extent.min.z - most_sag).min(extent.max.z));
                }
            }
        }
    }

    /// Row by row, with NaN where there is nothing.
    pub fn top_surface(
        &self,
        layer_set: &LayerSet,
        rows: Range<u32>,
        progress: &Progress,
    ) -> Result<Vec<f32>> {
        let frame = layer_set.frame();
        let width = self.size.x as usize;
        // The least of all is a NaN.
        let tops: Vec<AtomicI32> = (0..width * rows.len())
            .map(|_| AtomicI32::new(i32::MIN))
            .collect();
        let raise = |cell: UVec2, height: f64| {
            tops[(cell.y - rows.start) as usize * width + cell.x as usize]
                .fetch_max(sortable((height as f32).to_bits() as i32), Relaxed);
        };
        let draw = |corners: &[DVec3], places: &[DVec3]| match (corners, places) {
            (&[a, b, c], &[first, second, third]) => {
                let spans_the_far_side = frame.body().is_some()
                    && Aabb::around([first, second, third]).size().x > FULL_TURN_DEGREES / 2.0;
                let meridians = if spans_the_far_side {
                    &[-1.0, 1.0][..]
                } else {
                    &[0.0]
                };
                for side in meridians {
                    let near = self.middle_of(self.size.as_dvec2() / 2.0).x
                        + side * FULL_TURN_DEGREES / 2.0;
                    let places = if spans_the_far_side {
                        [a, b, c].map(|corner| plan_place(&frame, corner, near))
                    } else {
                        [first, second, third]
                    };
                    self.draw_triangle(&frame, [a, b, c], places, &rows, &raise);
                }
            }
            _ => {
                let cell = (self.cell_of(places[0]) + 0.5).floor();
                if cell.min_element() >= 0.0
                    && (cell.x as usize) < width
                    && rows.contains(&(cell.y as u32))
                {
                    raise(cell.as_uvec2(), places[0].z);
                }
            }
        };
        let planes = self.planes_round(&frame, &rows);
        let draw_tile = |tile: &LoadedTile| {
            for_each_placed_shape(
                layer_set,
                tile,
                self.middle_of(self.size.as_dvec2() / 2.0).x,
                draw,
            );
            Ok(())
        };
        for layer in &layer_set.layers {
            map_tiles(
                layer_set,
                layer,
                Purpose::Surface,
                &|bounds: &Obb| bounds.touches(&planes),
                progress,
                &draw_tile,
            )?;
        }
        Ok(tops
            .into_iter()
            .map(|top| f32::from_bits(sortable(top.into_inner()) as u32))
            .collect())
    }
}
