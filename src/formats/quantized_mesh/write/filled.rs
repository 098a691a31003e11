//! Heights for every place: the raster's own, and made-up ones in its holes and beyond its edge.
//!
//! A missing sample takes the mean of its neighbours or, with none, the value of the next coarser
//! grid. So it depends on its place alone, and not on the window that it is seen through.

use glam::{DVec2, I64Vec2};

use super::terrain::Terrain;
use crate::base::error::{Result, fail};

/// A tile needs far fewer, unless the cells are extremely oblong.
const MOST_SAMPLES: i64 = 1 << 23;
/// A coarse tile's window has at most about so many samples along a side.
const MOST_COARSE_SIDE: f64 = 512.0;

/// A window of the grid that has every 2^depth-th sample.
pub struct FilledGrid {
    pub depth: usize,
    pub first: I64Vec2,
    pub size: I64Vec2,
    /// NaN where there is no sample.
    stored: Vec<f32>,
    filled: Vec<f32>,
    usual_height: f32,
}

/// The least and the greatest corner of those that are not NaN.
pub fn extent_of(samples: &[DVec2]) -> Option<[DVec2; 2]> {
    let known = samples.iter().filter(|sample| sample.is_finite());
    known
        .map(|&sample| [sample; 2])
        .reduce(|[low, high], [sample, _]| [low.min(sample), high.max(sample)])
}

fn stored_heights(
    terrain: &Terrain,
    depth: usize,
    first: I64Vec2,
    size: I64Vec2,
) -> Result<Vec<f32>> {
    let counts = terrain.grid.size().map(|count| count as i64);
    // On each axis, the places in the window that the grid has, and their samples.
    let [(columns, column_samples), (rows, row_samples)] =
        [0, 1].map(|axis| -> (Vec<usize>, Vec<usize>) {
            let wraps = axis == 0 && terrain.grid.wraps();
            let sample = |place: i64| {
                let sample = (first[axis] + place) << depth;
                let sample = if wraps {
                    sample.rem_euclid(counts[axis])
                } else {
                    sample
                };
                (0..counts[axis])
                    .contains(&sample)
                    .then_some((place as usize, sample as usize))
            };
            (0..size[axis]).filter_map(sample).unzip()
        });
    let mut heights = vec![f32::NAN; size.element_product() as usize];
    if !columns.is_empty() && !rows.is_empty() {
        let found = terrain
            .grid
            .heights(depth, [&column_samples, &row_samples])?;
        for (row, line) in rows.into_iter().zip(found.chunks(columns.len())) {
            heights[row * size.x as usize + columns[0]..][..line.len()].copy_from_slice(line);
        }
    }
    Ok(heights)
}

impl FilledGrid {
    /// For the heights at and near these columns and rows, at a zoom.
    pub fn round(terrain: &Terrain, zoom: u32, samples: &[DVec2]) -> Result<Self> {
        let extent = extent_of(samples).unwrap_or_default();
        let least_depth = ((extent[1] - extent[0]).max_element() / MOST_COARSE_SIDE)
            .log2()
            .ceil() as usize;
        let depth = if zoom == terrain.finest_zoom {
            0
        } else {
            terrain.depth_at(zoom).max(least_depth)
        };
        Self::new(terrain, depth, extent)
    }

    fn new(terrain: &Terrain, depth: usize, extent: [DVec2; 2]) -> Result<Self> {
        /// For the normals at the rim, and for the neighbours of what they need.
        const MARGIN: i64 = 4;
        let step = (depth as f64).exp2();
        let [first, last] = extent.map(|corner| (corner / step).floor().as_i64vec2());
        let (first, size) = (first - MARGIN, last - first + 2 * MARGIN + 2);
        if size.element_product() > MOST_SAMPLES {
            fail!(
                OverLimit,
                "the raster's cells differ too much in shape or size to be tiled"
            );
        }
        let stored = stored_heights(terrain, depth, first, size)?;
        let mut grid = Self {
            depth,
            first,
            size,
            filled: stored.clone(),
            stored,
            usual_height: terrain.usual_height,
        };
        let width = size.x as usize;
        let inner = (1..size.y as usize - 1).flat_map(|row| row * width + 1..(row + 1) * width - 1);
        let mut lonely: Vec<usize> = Vec::new();
        for index in inner.filter(|&index| grid.stored[index].is_nan()) {
            let around = [index - width, index, index + width]
                .into_iter()
                .flat_map(|middle| &grid.stored[middle - 1..=middle + 1]);
            let (sum, count) = around
                .filter(|height| !height.is_nan())
                .fold((0.0, 0.0), |(sum, count), height| {
                    (sum + height, count + 1.0)
                });
            grid.filled[index] = sum / count;
            lonely.extend((count == 0.0).then_some(index));
        }
        if !lonely.is_empty() && step < terrain.last_sample().max_element() {
            let sample = |index: usize| {
                (first + I64Vec2::new((index % width) as i64, (index / width) as i64)).as_dvec2()
                    * step
            };
            let coarser = Self::new(terrain, depth + 1, extent)?;
            for index in lonely {
                grid.filled[index] = coarser.height(sample(index)) as f32;
            }
        }
        Ok(grid)
    }

    /// The cell's first corner, and how far across it the place lies.
    #[inline]
    fn cell_of(&self, sample: DVec2) -> (usize, DVec2) {
        let own = sample / (1u64 << self.depth) as f64 - self.first.as_dvec2();
        let own = own.max(DVec2::ONE).min(self.size.as_dvec2() - 2.0);
        let cell = own.as_i64vec2().min(self.size - 3);
        (
            (cell.y * self.size.x + cell.x) as usize,
            own - cell.as_dvec2(),
        )
    }

    /// Bilinear.
    #[inline]
    pub fn height(&self, sample: DVec2) -> f64 {
        let (first, share) = self.cell_of(sample);
        let along = |first: usize| {
            f64::from(self.filled[first]) * (1.0 - share.x)
                + f64::from(self.filled[first + 1]) * share.x
        };
        let height = along(first) * (1.0 - share.y) + along(first + self.size.x as usize) * share.y;
        if height.is_nan() || sample.is_nan() {
            self.usual_height.into()
        } else {
            height
        }
    }

    pub fn is_in_a_whole_cell(&self, sample: DVec2) -> bool {
        let (first, _) = self.cell_of(sample);
        let below = first + self.size.x as usize;
        sample.is_finite()
            && [first, first + 1, below, below + 1]
                .iter()
                .all(|&corner| !self.stored[corner].is_nan())
    }

    /// Each with its row.
    pub fn stored_rows(&self) -> impl Iterator<Item = (i64, &[f32])> {
        (self.first.y..).zip(self.stored.chunks(self.size.x as usize))
    }
}
