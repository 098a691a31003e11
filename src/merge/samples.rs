//! The merged surface along a window's rays, and the patch that it gives.

use std::ops::Range;

use glam::{DVec3, DVec4, I64Vec2, Vec4};

use super::layers::Hits;
use super::rays::Rays;
use super::window::Window;
use crate::model::{GridBlock, Image, NEUTRAL_COLOUR, places, srgb_from_linear};

/// A step in range may be a jump if it is steeper than the first slope, or if it is so long and
/// steeper than the second.
const SHEER_SLOPE: f64 = 19.0;
const STEEP_SLOPE: f64 = 3.0;
const LEAST_JUMP_METRES: f64 = 0.3;
/// It is none if the steps before and after it go the same way by this share of it, as on far ground.
const CONTINUING_SHARE: f64 = 1.0 / 3.0;

/// The rays of a patch, and those of one more cell all round.
#[derive(Clone, Copy)]
pub struct PatchWindow {
    pub window: Window,
    /// The patch's columns and rows of points.
    pub size: [usize; 2],
    pub rays_per_cell: usize,
}

impl PatchWindow {
    pub fn new(ranges: &[Range<usize>; 2], rays_per_cell: usize) -> Self {
        let size = ranges.each_ref().map(Range::len);
        let first = I64Vec2::from(
            ranges
                .each_ref()
                .map(|range| (range.start * rays_per_cell) as i64),
        );
        let own = Window {
            first,
            size: size.map(|count| (count - 1) * rays_per_cell + 1),
        };
        Self {
            window: own.grown(rays_per_cell),
            size,
            rays_per_cell,
        }
    }

    /// The ray so many cells from one of the patch's points.
    pub fn ray_beside(&self, [column, row]: [usize; 2], cells: I64Vec2) -> I64Vec2 {
        let place = I64Vec2::new(column as i64, row as i64) + cells + 1;
        self.window.first + place * self.rays_per_cell as i64
    }

    /// Its index in the window.
    pub fn beside(&self, place: [usize; 2], cells: I64Vec2) -> usize {
        self.window.index(self.ray_beside(place, cells))
    }

    pub fn at(&self, place: [usize; 2]) -> usize {
        self.beside(place, I64Vec2::ZERO)
    }

    /// NaN where a ray meets nothing.
    pub fn point_beside(
        &self,
        rays: &dyn Rays,
        hits: &Hits,
        place: [usize; 2],
        cells: I64Vec2,
    ) -> DVec3 {
        let range = hits.ranges[self.beside(place, cells)];
        if range.is_finite() {
            rays.ray(self.ray_beside(place, cells)).at(range)
        } else {
            DVec3::NAN
        }
    }

    /// Whether the range jumps from a point to the next one this way.
    fn is_jump(&self, rays: &dyn Rays, hits: &Hits, from: [usize; 2], way: I64Vec2) -> bool {
        let range = |cells: i64| hits.ranges[self.beside(from, way * cells)];
        let step = range(1) - range(0);
        let pitch = rays.pitch(range(0).min(range(1))) * self.rays_per_cell as f64;
        let least = (SHEER_SLOPE * pitch).min(LEAST_JUMP_METRES.max(STEEP_SLOPE * pitch));
        if step.abs() <= least {
            return false;
        }
        let shares = [range(0) - range(-1), range(2) - range(1)].map(|other| other / step);
        let least_share = shares
            .into_iter()
            .filter(|share| share.is_finite())
            .reduce(f64::min);
        least_share.is_none_or(|share| share < CONTINUING_SHARE)
    }

    /// The patch of these points, with the colours of the hits, and without the triangles that span a jump.
    pub fn block(&self, rays: &dyn Rays, hits: &Hits, points: Vec<DVec3>) -> GridBlock {
        let mut block = GridBlock::of_points(self.size, points);
        for ([column, row], bits) in places(block.cell_counts())
            .zip(&mut block.cells)
            .filter(|(_, bits)| **bits != 0)
        {
            // Of each triangle, where its side down a column begins, and its side along a row.
            let starts = [
                [[column, row], [column, row + 1]],
                [[column + 1, row], [column, row]],
            ];
            for (triangle, [down, along]) in starts.into_iter().enumerate() {
                if self.is_jump(rays, hits, down, I64Vec2::Y)
                    || self.is_jump(rays, hits, along, I64Vec2::X)
                {
                    *bits &= !(1 << triangle);
                }
            }
        }
        if hits.colours.iter().any(|colour| colour.w > 0.0) {
            self.colour(&mut block, hits);
        }
        block
    }

    fn colour(&self, block: &mut GridBlock, hits: &Hits) {
        let colour = |index: usize| -> Vec4 {
            let own = hits.colours[index];
            if own.w > 0.0 {
                own
            } else {
                DVec4::from(NEUTRAL_COLOUR).as_vec4()
            }
        };
        if self.rays_per_cell == 1 {
            block.colours = places(self.size)
                .map(|place| srgb_from_linear(colour(self.at(place))))
                .collect();
            return;
        }
        let texels = Window {
            first: self.ray_beside([0, 0], I64Vec2::ZERO),
            size: block.image_size(self.rays_per_cell),
        };
        let pixel = |index: usize| {
            if hits.ranges[index].is_finite() {
                srgb_from_linear(colour(index))
            } else {
                [0; 4]
            }
        };
        let pixels = texels
            .rays()
            .map(|ray| pixel(self.window.index(ray)))
            .collect();
        block.image = Some(Image::colour(
            texels.size[0] as u32,
            texels.size[1] as u32,
            pixels,
        ));
    }
}
