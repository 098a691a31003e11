//! The unrolled map as a picture: stations from left to right, and the crown along the middle. It
//! is the tunnel as seen from above, so its left wall is at the top.

use std::ops::Range;

use crate::model::{DistanceScale, Image};
use crate::query::DeviationMap;
use crate::render::distance_colour;

/// From the top of the map to its bottom.
pub const SIDE_NAMES: [&str; 5] = ["floor", "left", "crown", "right", "floor"];
/// In a picture of its own, cells are enlarged up to so many times while it stays this narrow.
const MOST_PIXELS_PER_CELL: usize = 8;
const USUAL_WIDTH: usize = 2000;

/// One pixel for each cell of these rings, unless that would be wider than `most_width`. Then a
/// pixel shows the worst of its cells.
pub fn map_image(
    map: &DeviationMap,
    rings: Range<usize>,
    most_width: usize,
    scale: DistanceScale,
) -> Image {
    let round = map.deviations.width;
    let rings_per_pixel = rings.len().div_ceil(most_width).max(1);
    let cells = &map.deviations.values[rings.start * round..rings.end * round];
    let columns: Vec<&[f32]> = cells.chunks(rings_per_pixel * round).collect();
    let worse = |first: f32, second: f32| {
        if first.is_nan() || second.abs() > first.abs() {
            second
        } else {
            first
        }
    };
    let pixel = |column: &[f32], cell: usize| {
        let worst = column[cell..]
            .iter()
            .copied()
            .step_by(round)
            .fold(f32::NAN, worse);
        distance_colour(scale, worst.into())
    };
    let pixels = (0..round)
        .rev()
        .flat_map(|cell| columns.iter().map(move |column| pixel(column, cell)));
    Image::colour(columns.len() as u32, round as u32, pixels.collect())
}

/// Every cell, as a square of pixels.
pub fn map_picture(map: &DeviationMap, scale: DistanceScale) -> Image {
    let cells = map_image(map, 0..map.deviations.height(), usize::MAX, scale);
    let width = cells.width as usize;
    let factor = (USUAL_WIDTH / width).clamp(1, MOST_PIXELS_PER_CELL);
    let mut pixels: Vec<[u8; 4]> = Vec::new();
    for row in cells
        .colours()
        .chunks(width)
        .flat_map(|row| std::iter::repeat_n(row, factor))
    {
        pixels.extend(
            row.iter()
                .flat_map(|&colour| std::iter::repeat_n(colour, factor)),
        );
    }
    Image::colour(
        cells.width * factor as u32,
        cells.height * factor as u32,
        pixels,
    )
}
