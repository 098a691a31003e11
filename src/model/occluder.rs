//! A few triangles that stand for a tile's surface where it hides others.

use glam::DVec3;

use super::{Patch, places};

const MOST_CELLS: usize = 12;

#[derive(Debug)]
pub struct Occluder {
    pub points: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
    /// How far the surface may lie from them, in metres.
    pub error: f64,
}

/// Some of so many columns or rows, with the first and the last.
fn spread_over(count: usize) -> Vec<usize> {
    let cells = (count - 1).min(MOST_CELLS);
    (0..=cells).map(|cell| cell * (count - 1) / cells).collect()
}

impl Occluder {
    /// Of a patch whose vertices are a grid. Only where all its triangles are there does it hide
    /// anything. `own_error` is how far finer levels lie from the patch.
    pub fn of_grid(patch: &Patch, columns: usize, own_error: f64) -> Option<Self> {
        let rows = patch.positions.len() / columns.max(1);
        if columns < 2 || rows < 2 {
            return None;
        }
        // Each of an OPC's triangles has its cell's first corner.
        let mut triangles_in_cell = vec![0u8; patch.positions.len()];
        patch.for_each_triangle(|[a, b, c]| {
            let count = &mut triangles_in_cell[a.min(b).min(c) as usize];
            *count = count.saturating_add(1);
        });
        let point = |column: usize, row: usize| {
            patch.origin + patch.local((row * columns + column) as u32, 0.0)
        };
        let [kept_columns, kept_rows] = [columns, rows].map(spread_over);
        let size = [kept_columns.len(), kept_rows.len()];
        let points = places(size).map(|[x, y]| point(kept_columns[x], kept_rows[y]));
        let mut occluder = Self {
            points: points.collect(),
            triangles: Vec::new(),
            error: 0.0,
        };
        for [x, y] in places(size.map(|count| count - 1)) {
            let cells = [
                kept_columns[x + 1] - kept_columns[x],
                kept_rows[y + 1] - kept_rows[y],
            ];
            let below =
                places(cells).map(|[across, down]| [kept_columns[x] + across, kept_rows[y] + down]);
            if below
                .clone()
                .any(|[column, row]| triangles_in_cell[row * columns + column] != 2)
            {
                continue;
            }
            let first = y * size[0] + x;
            let corners = [first, first + size[0], first + size[0] + 1, first + 1];
            let [a, b, c, d] = corners.map(|corner| occluder.points[corner]);
            let normal = (c - a).cross(d - b).normalize_or_zero();
            let distances = below.map(|[column, row]| (point(column, row) - a).dot(normal).abs());
            occluder.error = distances.fold(occluder.error, f64::max);
            let [a, b, c, d] = corners.map(|corner| corner as u32);
            occluder.triangles.extend([[a, b, c], [a, c, d]]);
        }
        occluder.error += own_error;
        (!occluder.triangles.is_empty()).then_some(occluder)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.points[..]) + size_of_val(&self.triangles[..])
    }
}
