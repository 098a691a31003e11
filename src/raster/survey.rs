//! What only reading all of a raster tells, and a sample of it to frame.

use glam::{DVec2, DVec3};

use super::elevation::Elevation;
use crate::base::error::Result;
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::geometry::Aabb;

/// A window has whole blocks, and about so many samples or one block.
const WINDOW_SAMPLES: usize = 250_000;
/// For framing: so many samples each way, or so many windows of a raster with no overviews.
const FRAMING_STEPS: usize = 64;
const FRAMING_WINDOWS: usize = 4;
/// A grid of up to so many samples is read whole without being asked to.
pub const QUICKLY_READ_SAMPLES: usize = 2048 * 2048;

#[derive(Clone, Copy)]
pub struct RasterSurvey {
    pub samples: usize,
    pub cells: usize,
    pub heights: [f64; 2],
    pub bounds: Aabb,
}

impl RasterSurvey {
    const EMPTY: Self = Self {
        samples: 0,
        cells: 0,
        heights: [f64::MAX, f64::MIN],
        bounds: Aabb::EMPTY,
    };

    fn and(self, other: Self) -> Self {
        Self {
            samples: self.samples + other.samples,
            cells: self.cells + other.cells,
            heights: [
                self.heights[0].min(other.heights[0]),
                self.heights[1].max(other.heights[1]),
            ],
            bounds: self.bounds.union(other.bounds),
        }
    }
}

impl Elevation {
    /// Those that have any bytes, row by row.
    fn windows(&self) -> Vec<[std::ops::Range<usize>; 2]> {
        let reader = &self.heights.band.reader;
        let full = reader.resolutions()[0];
        let [across, down] = full.block_counts();
        let stacked = (WINDOW_SAMPLES / (full.block_size[0] * full.block_size[1])).max(1);
        let window = |[column, first]: [usize; 2]| {
            let blocks = first..down.min(first + stacked);
            let [columns, first_rows] = full.extent_of([column, first]);
            let rows = first_rows.start..full.extent_of([column, blocks.end - 1])[1].end;
            blocks
                .into_iter()
                .any(|row| !reader.is_absent(0, [column, row]))
                .then_some([columns, rows])
        };
        (0..down)
            .step_by(stacked)
            .flat_map(|row| (0..across).map(move |column| [column, row]))
            .filter_map(window)
            .collect()
    }

    fn survey_window(&self, own: &[std::ops::Range<usize>; 2]) -> Result<RasterSurvey> {
        // A cell belongs to the window of its first corner.
        let [columns, rows] = [0, 1].map(|axis| {
            (own[axis].start..self.heights.size[axis].min(own[axis].end + 1))
                .collect::<Vec<usize>>()
        });
        let heights = self.gather(0, [&columns, &rows])?;
        let has = |column: usize, row: usize| {
            column < columns.len()
                && row < rows.len()
                && !heights[row * columns.len() + column].is_nan()
        };
        let mut survey = RasterSurvey::EMPTY;
        for row in 0..own[1].len() {
            for column in (0..own[0].len()).filter(|&column| has(column, row)) {
                let height = f64::from(heights[row * columns.len() + column]);
                let position = self
                    .placement
                    .position(DVec2::new(columns[column] as f64, rows[row] as f64), height);
                survey = survey.and(RasterSurvey {
                    samples: 1,
                    cells: usize::from(
                        has(column + 1, row) && has(column, row + 1) && has(column + 1, row + 1),
                    ),
                    heights: [height; 2],
                    bounds: Aabb::around(position),
                });
            }
        }
        Ok(survey)
    }

    pub fn survey(&self, progress: &Progress) -> Result<RasterSurvey> {
        let windows = self.windows();
        progress.expect(windows.len());
        let of_window = |window: &_| progress.step().and_then(|()| self.survey_window(window));
        let parts = parallel::map(&windows, self.heights.location.is_remote(), of_window);
        parts
            .into_iter()
            .try_fold(RasterSurvey::EMPTY, |all, part| Ok(all.and(part?)))
    }

    fn points_at(
        &self,
        depth: usize,
        extent: [std::ops::Range<usize>; 2],
        steps: usize,
    ) -> Vec<DVec3> {
        let [columns, rows] = extent.map(|range| {
            let mut samples: Vec<usize> = (0..=steps)
                .map(|step| range.start + step * (range.len() - 1) / steps)
                .collect();
            samples.dedup();
            samples
        });
        let heights = self.gather(depth, [&columns, &rows]).unwrap_or_default();
        let samples = rows.iter().flat_map(|&row| {
            columns
                .iter()
                .map(move |&column| DVec2::new(column as f64, row as f64))
        });
        let known = samples.zip(heights).filter(|(_, height)| !height.is_nan());
        known
            .filter_map(|(sample, height)| self.placement.position(sample, height.into()))
            .collect()
    }

    /// Points all over the terrain. They need the overviews.
    pub fn framed_points(&self) -> Vec<DVec3> {
        let size = self.heights.size;
        let depth = (size[0].max(size[1]) / (4 * FRAMING_STEPS)).max(1).ilog2() as usize;
        let points = self.points_at(depth, size.map(|count| 0..count), FRAMING_STEPS);
        if points.len() >= FRAMING_STEPS {
            return points;
        }
        // The data is a small part of the grid.
        let windows = self.windows();
        let some = windows
            .iter()
            .step_by(windows.len() / FRAMING_WINDOWS.pow(2) + 1);
        points
            .into_iter()
            .chain(some.flat_map(|window| self.points_at(0, window.clone(), FRAMING_STEPS)))
            .collect()
    }
}
