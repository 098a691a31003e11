//! Which samples a triangle covers, and how deep it lies there.
//!
//! Corners are snapped to 1/256 of a pixel, and the rest is exact. A sample on an edge belongs to the
//! triangle whose top or left edge that is, so neighbours leave no gap and never overlap.

use glam::{I64Vec2, IVec2, IVec4, Vec2, Vec3, Vec4};

use super::Canvas;
use super::pipeline::{DEPTH_COLUMN, FIRST_VARYING_COLUMN, PLACE_COLUMN, SNAPPED_COLUMN};

const SUBPIXEL_BITS: u32 = 8;
const SUBPIXELS: i32 = 1 << SUBPIXEL_BITS;
/// Samples lie on eighths of a pixel.
const EIGHTH_BITS: u32 = 3;
const SUBPIXELS_PER_EIGHTH: i32 = SUBPIXELS >> EIGHTH_BITS;
/// An edge function that starts beyond this keeps its sign across a bin, and cannot overflow there.
const FAR_FROM_EDGE: i64 = 1 << 30;

#[inline]
pub fn snapped(place: Vec2) -> IVec2 {
    // Adding this leaves the nearest integer in the lowest bits.
    const ROUNDER: f64 = (3u64 << (f64::MANTISSA_DIGITS - 2)) as f64;
    let snap = |pixels: f32| (f64::from(pixels) * f64::from(SUBPIXELS) + ROUNDER).to_bits() as i32;
    IVec2::new(snap(place.x), snap(place.y))
}

/// The four samples of a pixel, in eighths from its corner.
#[derive(Clone, Copy)]
pub struct SamplePattern {
    across: IVec4,
    down: IVec4,
    /// In subpixels, from the pixel's edge to the nearest.
    inset: i32,
}

impl SamplePattern {
    /// Vulkan's standard one. Without multisampling, all four lie in the middle.
    pub fn of(canvas: &Canvas) -> Self {
        let [across, down] = match canvas.is_multisampled {
            true => [IVec4::new(3, 7, 1, 5), IVec4::new(1, 3, 5, 7)],
            false => [IVec4::splat(4); 2],
        };
        Self {
            across,
            down,
            inset: across.min_element() * SUBPIXELS_PER_EIGHTH,
        }
    }

    /// The first and the last that may have a sample within these snapped corners.
    #[inline(always)]
    pub fn pixels_reached(&self, [a, b, c]: [IVec2; 3]) -> [IVec2; 2] {
        let first = (a.min(b).min(c) + self.inset - 1) >> SUBPIXEL_BITS;
        let last = (a.max(b).max(c) - self.inset) >> SUBPIXEL_BITS;
        [first, last]
    }
}

/// A function that is not negative on the inner side.
#[derive(Clone, Copy)]
pub struct Edge {
    /// At the samples of the first pixel.
    pub start: IVec4,
    pub per_column: i32,
    pub per_row: i32,
}

impl Edge {
    /// For a triangle that is clockwise in the picture.
    #[inline(always)]
    fn new(from: IVec2, to: IVec2, first_pixel: IVec2, pattern: &SamplePattern) -> Self {
        let along = to - from;
        let is_top_or_left = (along.y < 0) | (along.y == 0) & (along.x > 0);
        let to_pixel: I64Vec2 = (first_pixel * SUBPIXELS - from).as_i64vec2();
        let at_pixel = along.as_i64vec2().perp_dot(to_pixel) - i64::from(!is_top_or_left);
        // Only the sign matters, so it is divided by a pixel's subpixels, rounding down.
        let whole = (at_pixel >> SUBPIXEL_BITS).clamp(-FAR_FROM_EDGE, FAR_FROM_EDGE) as i32;
        let eighths = (at_pixel as i32 & (SUBPIXELS - 1)) / SUBPIXELS_PER_EIGHTH;
        let to_samples = pattern.down * along.x - pattern.across * along.y + eighths;
        Self {
            start: (to_samples >> EIGHTH_BITS) + whole,
            per_column: -along.y,
            per_row: along.x,
        }
    }
}

/// A triangle within one bin.
pub struct Setup {
    /// Pixels of the picture.
    pub first: IVec2,
    pub last: IVec2,
    pub edges: [Edge; 3],
    /// At the samples of the first pixel.
    pub depths: Vec4,
    /// For each column and row.
    pub depth_slope: Vec2,
    pub greatest_depth: f32,
}

#[inline(always)]
fn corner(rows: &[u32], start: u32) -> (IVec2, Vec3) {
    let row = &rows[start as usize..][..FIRST_VARYING_COLUMN];
    let snapped: IVec2 = bytemuck::cast([row[SNAPPED_COLUMN], row[SNAPPED_COLUMN + 1]]);
    let place: Vec3 = bytemuck::cast([row[PLACE_COLUMN], row[PLACE_COLUMN + 1], row[DEPTH_COLUMN]]);
    (snapped, place)
}

impl Setup {
    /// `None` if it has no area. `bin` is that bin's first and last pixel.
    #[inline(always)]
    pub fn new(
        rows: &[u32],
        triangle: [u32; 3],
        bin: [IVec2; 2],
        pattern: &SamplePattern,
    ) -> Option<Self> {
        let (a, origin) = corner(rows, triangle[0]);
        let (b, second) = corner(rows, triangle[1]);
        let (c, third) = corner(rows, triangle[2]);
        let area = (b - a).as_i64vec2().perp_dot((c - a).as_i64vec2());
        let normal = (second - origin).cross(third - origin);
        let depth_slope = -normal.truncate() * normal.z.recip();
        if area == 0 || !depth_slope.is_finite() {
            return None;
        }
        let [b, c] = if area > 0 { [b, c] } else { [c, b] };
        let [first, last] = pattern.pixels_reached([a, b, c]);
        let first = first.max(bin[0]);
        let from_origin = first.as_vec2() - origin.truncate();
        let per_eighth = f32::from(1u8 << EIGHTH_BITS).recip();
        let across = pattern.across.as_vec4() * per_eighth + from_origin.x;
        let down = pattern.down.as_vec4() * per_eighth + from_origin.y;
        Some(Self {
            first,
            last: last.min(bin[1]),
            edges: [
                Edge::new(a, b, first, pattern),
                Edge::new(b, c, first, pattern),
                Edge::new(c, a, first, pattern),
            ],
            depths: across * depth_slope.x + down * depth_slope.y + origin.z,
            depth_slope,
            greatest_depth: origin.z.max(second.z).max(third.z),
        })
    }

    /// The columns, counted from the first, that may be covered in a row where the edges start with
    /// these values.
    #[inline(always)]
    pub fn span(&self, starts: &[IVec4; 3]) -> [i32; 2] {
        let mut span = [0, self.last.x - self.first.x + 1];
        for (edge, start) in self.edges.iter().zip(starts) {
            let most = start.max_element();
            if edge.per_column > 0 {
                span[0] = span[0].max(-most / edge.per_column);
            } else if most < 0 {
                span[1] = 0;
            } else if edge.per_column < 0 {
                span[1] = span[1].min(most / -edge.per_column + 1);
            }
        }
        span
    }
}
