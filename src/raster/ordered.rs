//! A raster's samples as an ordered grid.

use std::ops::Range;

use glam::{DMat3, DVec2, DVec3};

use super::elevation::Elevation;
use crate::base::error::Result;
use crate::model::{GridBlock, HeightGrid, OrderedGrid, WHOLE_CELL, places};

impl Elevation {
    fn middle_basis(&self) -> DMat3 {
        let middle = DVec2::from(self.heights.size.map(|count| count as f64 / 2.0));
        self.placement.basis(middle).unwrap_or_default()
    }
}

impl OrderedGrid for Elevation {
    fn size(&self) -> [usize; 2] {
        self.heights.size
    }

    fn spacing(&self) -> f64 {
        let basis = self.middle_basis();
        basis.x_axis.length().max(basis.y_axis.length())
    }

    fn faces_backwards(&self) -> bool {
        self.middle_basis().determinant() > 0.0
    }

    fn block(&self, ranges: [Range<usize>; 2]) -> Result<Option<GridBlock>> {
        let [columns, rows] = ranges.map(Vec::from_iter);
        let size = [columns.len(), rows.len()];
        let sample =
            |[column, row]: [usize; 2]| DVec2::new(columns[column] as f64, rows[row] as f64);
        if !self.may_have_samples([sample([0, 0]), sample(size.map(|count| count - 1))]) {
            return Ok(None);
        }
        let heights = self.gather(0, [&columns, &rows])?;
        let point = |(place, height): ([usize; 2], f32)| {
            self.placement
                .position(sample(place), height.into())
                .filter(|_| !height.is_nan())
        };
        let points = places(size)
            .zip(heights)
            .map(|both| point(both).unwrap_or(DVec3::NAN));
        let mut block = GridBlock::of_points(size, points.collect());
        // A raster's cell needs all four samples.
        for cell in block.cells.iter_mut().filter(|cell| **cell != WHOLE_CELL) {
            *cell = 0;
        }
        Ok(Some(block))
    }
}
