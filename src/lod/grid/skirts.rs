//! A chunk's skirt. It hangs no lower at each vertex than a neighbour's edge can lie, or its end
//! would show below the rim of the grid.

use super::{CHUNK_CELLS, Chunk, GridTree, HeightField};
use crate::model::{Hang, Skirt};

/// Vertices are drawn at most 16 pixels apart, so a neighbour is no more than this many depths
/// coarser.
const COARSER_DEPTHS: u32 = 4;
/// Of the spacing of the vertices. It covers the rounding where a vertex meets the middle of an
/// edge.
const OVERLAP: f64 = 0.02;

/// The height at a sample of the line through every `step`-th sample of an edge, and its last.
fn thinned(height: &impl Fn(usize) -> f32, last: usize, step: usize, at: usize) -> f32 {
    let from = at / step * step;
    let to = (from + step).min(last);
    height(from) + (height(to) - height(from)) * ((at - from) as f32 / (to - from).max(1) as f32)
}

/// For each vertex along an edge, how far below it the same edge may lie at any finer depth, or up
/// to so many coarser.
fn drops(
    height: impl Fn(usize) -> f32,
    last: usize,
    vertices: &[usize],
    step: usize,
    coarser: u32,
) -> Vec<f32> {
    let to_coarser = |&at: &usize| {
        (1..=coarser)
            .map(|up| height(at) - thinned(&height, last, step << up, at))
            .fold(0.0, f32::max)
    };
    let mut drops: Vec<f32> = vertices.iter().map(to_coarser).collect();
    for (cell, ends) in vertices.windows(2).enumerate() {
        let to_finer = (ends[0] + 1..ends[1])
            .map(|at| thinned(&height, last, step, at) - height(at))
            .fold(0.0, f32::max);
        for drop in drops[cell..cell + 2].iter_mut() {
            *drop = drop.max(to_finer);
        }
    }
    drops
}

impl<F: HeightField> GridTree<F> {
    /// Along the sides that border another chunk.
    pub fn skirt(&self, chunk: Chunk, columns: &[usize], rows: &[usize]) -> Option<Skirt> {
        let [east, north] = self.field.size().map(|samples| samples - 1);
        let step = 1 << chunk.depth;
        let width = columns.len();
        let overlap = (self.field.spacing() * step as f64 * OVERLAP) as f32;
        let mut edges: Vec<[u32; 2]> = Vec::new();
        let mut depths: Vec<f32> = vec![0.0; width * rows.len()];
        // A coarser neighbour can end only on some lines.
        let coarser = |line: usize| {
            (line / (CHUNK_CELLS * step))
                .trailing_zeros()
                .min(COARSER_DEPTHS)
        };
        let mut hang = |first: usize, stride: usize, drops: Vec<f32>| {
            let vertex = |along: usize| first + along * stride;
            edges.extend(
                (1..drops.len()).map(|along| [vertex(along - 1) as u32, vertex(along) as u32]),
            );
            for (along, drop) in drops.into_iter().enumerate() {
                depths[vertex(along)] = depths[vertex(along)].max(drop + overlap);
            }
        };
        for row in [0, rows.len() - 1]
            .into_iter()
            .filter(|&row| (1..north).contains(&rows[row]))
        {
            hang(
                row * width,
                1,
                drops(
                    |x| self.field.height(x, rows[row]),
                    east,
                    columns,
                    step,
                    coarser(rows[row]),
                ),
            );
        }
        for column in [0, width - 1]
            .into_iter()
            .filter(|&column| (1..east).contains(&columns[column]))
        {
            hang(
                column,
                width,
                drops(
                    |y| self.field.height(columns[column], y),
                    north,
                    rows,
                    step,
                    coarser(columns[column]),
                ),
            );
        }
        let deepest = depths.iter().copied().fold(0.0, f32::max);
        (!edges.is_empty()).then(|| Skirt {
            shares: depths
                .iter()
                .map(|depth| (depth / deepest * 255.0).ceil() as u8)
                .collect(),
            ..Skirt::between_levels(edges, deepest.into(), Hang::Down)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::interner::FastHash;

    #[test]
    fn a_hem_reaches_the_edge_at_every_other_depth_and_does_not_hang_from_a_straight_one() {
        let (rough, last) = (|at: usize| ([at as u32, 5].fast_hash() % 1000) as f32, 301);
        let vertices: Vec<usize> = (256..last).step_by(8).chain([last]).collect();
        let found = drops(rough, last, &vertices, 8, 2);
        let hem = |at: usize| rough(at) - found[vertices.binary_search(&at).unwrap()];
        for (at, step) in (256..=last).flat_map(|at| [1, 2, 4, 16, 32].map(|step| (at, step))) {
            assert!(
                thinned(&hem, last, 8, at) <= thinned(&rough, last, step, at) + 1e-3,
                "{at} by {step}"
            );
        }
        assert!(
            drops(|at| at as f32 * 4.0, last, &vertices, 8, 2)
                .iter()
                .all(|&drop| drop < 1e-3)
        );
    }
}
