//! Points in rows and columns, read a block at a time. It is what an OPC is written from.

use std::ops::Range;

use glam::{DVec2, DVec3};

use super::Image;
use crate::base::error::Result;

/// The triangles that a cell may have, each as the steps to its corners across and down. They run
/// counter-clockwise from the front. The first two are an OPC's own, and the others have the other
/// diagonal.
pub const CELL_TRIANGLES: [[[usize; 2]; 3]; 4] = [
    [[0, 0], [0, 1], [1, 1]],
    [[0, 0], [1, 1], [1, 0]],
    [[0, 0], [0, 1], [1, 0]],
    [[0, 1], [1, 1], [1, 0]],
];
/// The steps from a point to those with which it shares a side of the first two: along the rows and
/// columns, and then diagonally.
pub const GRID_NEIGHBOURS: [[i64; 2]; 6] = [[-1, 0], [0, -1], [1, 0], [0, 1], [-1, -1], [1, 1]];
/// The bits of the first two.
pub const WHOLE_CELL: u8 = 0b11;

pub trait OrderedGrid: Send + Sync {
    /// Columns and rows.
    fn size(&self) -> [usize; 2];

    /// The usual distance between neighbours, in metres.
    fn spacing(&self) -> f64;

    /// Whether its triangles run the other way round, seen from its front.
    fn faces_backwards(&self) -> bool {
        false
    }

    /// Along the side of a cell. With 0, its blocks have no image.
    fn texels_per_cell(&self) -> usize {
        0
    }

    /// `None` if it is known to be empty.
    fn block(&self, columns_and_rows: [Range<usize>; 2]) -> Result<Option<GridBlock>>;
}

/// At least two points each way. All its arrays are row by row.
#[derive(Clone, Default)]
pub struct GridBlock {
    pub size: [usize; 2],
    /// NaN where there is none.
    pub points: Vec<DVec3>,
    /// For each cell, a bit for each of `CELL_TRIANGLES`.
    pub cells: Vec<u8>,
    /// One for each point, or none.
    pub colours: Vec<[u8; 4]>,
    /// The middles of its outermost pixels lie on the outermost points. A pixel with no colour is
    /// transparent.
    pub image: Option<Image>,
    pub tags: Vec<String>,
}

/// Each column and row of so many, row by row.
pub fn places([columns, rows]: [usize; 2]) -> impl Iterator<Item = [usize; 2]> + Clone {
    (0..rows).flat_map(move |row| (0..columns).map(move |column| [column, row]))
}

impl GridBlock {
    /// With the triangles that an OPC takes these points to have.
    pub fn of_points(size: [usize; 2], points: Vec<DVec3>) -> Self {
        let mut block = Self {
            size,
            points,
            ..Self::default()
        };
        block.cells = places(block.cell_counts())
            .map(|cell| block.implied_triangles(cell))
            .collect();
        block
    }

    pub fn cell_counts(&self) -> [usize; 2] {
        self.size.map(|count| count - 1)
    }

    pub fn index(&self, [column, row]: [usize; 2]) -> usize {
        row * self.size[0] + column
    }

    pub fn corners(&self, [column, row]: [usize; 2], triangle: usize) -> [usize; 3] {
        CELL_TRIANGLES[triangle].map(|[across, down]| self.index([column + across, row + down]))
    }

    pub fn has_corners(&self, cell: [usize; 2], triangle: usize) -> bool {
        self.corners(cell, triangle)
            .iter()
            .all(|&corner| !self.points[corner].x.is_nan())
    }

    pub fn implied_triangles(&self, cell: [usize; 2]) -> u8 {
        u8::from(self.has_corners(cell, 0)) | u8::from(self.has_corners(cell, 1)) << 1
    }

    /// The numbers of the triangles that a cell with these bits has.
    pub fn triangles_in(bits: u8) -> impl Iterator<Item = usize> {
        (0..CELL_TRIANGLES.len()).filter(move |triangle| bits >> triangle & 1 == 1)
    }

    pub fn triangles(&self) -> impl Iterator<Item = [u32; 3]> {
        places(self.cell_counts())
            .zip(&self.cells)
            .flat_map(move |(cell, &bits)| {
                let present = Self::triangles_in(bits);
                present
                    .map(move |triangle| self.corners(cell, triangle).map(|corner| corner as u32))
            })
    }

    /// Leaves the triangles whose corners pass.
    pub fn keep_triangles(&mut self, is_kept: impl Fn([DVec3; 3]) -> bool) {
        let kept_of = |(cell, &bits): ([usize; 2], &u8)| {
            let corners = |triangle: usize| {
                self.corners(cell, triangle)
                    .map(|corner| self.points[corner])
            };
            let kept = Self::triangles_in(bits).filter(|&triangle| is_kept(corners(triangle)));
            kept.fold(0, |kept, triangle| kept | 1 << triangle)
        };
        self.cells = places(self.cell_counts())
            .zip(&self.cells)
            .map(kept_of)
            .collect();
    }

    pub fn image_size(&self, texels_per_cell: usize) -> [usize; 2] {
        self.cell_counts().map(|cells| cells * texels_per_cell + 1)
    }

    /// The points round a place in columns and rows that are there, each with its bilinear share.
    pub fn shares_at(&self, place: DVec2) -> impl Iterator<Item = (usize, f64)> + Clone {
        let [column, row] = [0, 1].map(|axis| (place[axis] as usize).min(self.size[axis] - 2));
        let within = place - DVec2::new(column as f64, row as f64);
        let corner = move |[across, down]: [usize; 2]| {
            let shares = DVec2::select([across == 1, down == 1].into(), within, 1.0 - within);
            (
                self.index([column + across, row + down]),
                shares.element_product(),
            )
        };
        places([2, 2])
            .map(corner)
            .filter(|&(corner, _)| !self.points[corner].x.is_nan())
    }

    /// Where each pixel of an image of so many texels to a cell lies. NaN if no point is near.
    pub fn texel_points(&self, texels_per_cell: usize) -> Vec<DVec3> {
        let point = |[x, y]: [usize; 2]| {
            let shares = self.shares_at(DVec2::new(x as f64, y as f64) / texels_per_cell as f64);
            let total: f64 = shares.clone().map(|(_, share)| share).sum();
            shares
                .map(|(corner, share)| self.points[corner] * share)
                .sum::<DVec3>()
                / total
        };
        places(self.image_size(texels_per_cell))
            .map(point)
            .collect()
    }

    /// With columns for rows. The diagonals stay, and the front becomes the back.
    pub fn transposed(self) -> Self {
        fn swapped<T: Copy>(values: &[T], [columns, rows]: [usize; 2]) -> Vec<T> {
            places([rows, columns])
                .filter_map(|[row, column]| values.get(row * columns + column).copied())
                .collect()
        }
        let swap_halves = |bits: u8| bits & !WHOLE_CELL | (bits & 1) << 1 | bits >> 1 & 1;
        let image = self.image.as_ref().map(|image| {
            Image::colour(
                image.height,
                image.width,
                swapped(
                    &image.colours(),
                    [image.width as usize, image.height as usize],
                ),
            )
        });
        Self {
            size: [self.size[1], self.size[0]],
            points: swapped(&self.points, self.size),
            cells: swapped(&self.cells, self.cell_counts())
                .into_iter()
                .map(swap_halves)
                .collect(),
            colours: swapped(&self.colours, self.size),
            image,
            tags: self.tags,
        }
    }
}
