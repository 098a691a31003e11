//! How far the full grid strays from each chunk.

use super::{Chunk, GridTree, HeightField, MAP_DEPTHS, map_step};
use crate::base::parallel;

impl<F: HeightField> GridTree<F> {
    pub fn error(&self, chunk: Chunk) -> f32 {
        self.errors()[chunk.depth][self.index(chunk)]
    }

    fn errors(&self) -> &[Vec<f32>] {
        let measure = || {
            let mut errors: Vec<Vec<f32>> = Vec::new();
            for depth in 0..self.ranges.len() {
                let level = self.each_chunk(depth, |chunk| {
                    let below = (0..MAP_DEPTHS).fold(vec![chunk], |all, _| {
                        all.iter().flat_map(|&one| self.children(one)).collect()
                    });
                    let theirs = below
                        .iter()
                        .map(|&finer| errors[finer.depth][self.index(finer)])
                        .fold(0.0, f32::max);
                    if depth == 0 {
                        0.0
                    } else {
                        theirs + self.deviation(chunk)
                    }
                });
                errors.push(level);
            }
            errors
        };
        self.errors
            .get_or_init(|| parallel::run_on_separate_pool(measure))
    }

    /// The furthest that a sample of the chunk's map lies above or below its triangles.
    fn deviation(&self, chunk: Chunk) -> f32 {
        let [columns, rows] = self.samples(chunk, 1 << chunk.depth);
        let step = map_step(chunk);
        let height = |x: usize, y: usize| self.field.height(x, y);
        let mut worst: f32 = 0.0;
        for (south, north) in rows.windows(2).map(|pair| (pair[0], pair[1])) {
            for (west, east) in columns.windows(2).map(|pair| (pair[0], pair[1])) {
                let sw = height(west, south);
                let se = height(east, south);
                let nw = height(west, north);
                let ne = height(east, north);
                let [across, down] =
                    [east - west, north - south].map(|cells| step as f32 / cells as f32);
                // The far sides are the next cell's near ones, unless the chunk ends there.
                let count = |from: usize, to: usize, all: &[usize]| {
                    (to - from - usize::from(all.last() != Some(&to))) / step + 1
                };
                let wide = count(west, east, &columns) as u32;
                for row in 0..count(south, north, &rows) as u32 {
                    let v = row as f32 * down;
                    let y = south + row as usize * step;
                    // A cell's two triangles are planes, each a line along this row.
                    let below = [sw + v * (ne - se), (se - sw) * across];
                    let above = [sw + v * (nw - sw), (ne - nw) * across];
                    let bend = (v / across) as u32;
                    for ([start, slope], part) in
                        [(above, 0..wide.min(bend + 1)), (below, bend + 1..wide)]
                    {
                        for column in part {
                            let stray = (start + column as f32 * slope
                                - height(west + column as usize * step, y))
                            .abs();
                            worst = if stray > worst { stray } else { worst };
                        }
                    }
                }
            }
        }
        worst
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Level but for one sample.
    struct Spike([usize; 2]);

    impl HeightField for Spike {
        fn size(&self) -> [usize; 2] {
            [600, 530]
        }

        fn spacing(&self) -> f64 {
            1.0
        }

        fn height(&self, x: usize, y: usize) -> f32 {
            if [x, y] == self.0 {
                100.0
            } else {
                x as f32 * 0.5 - y as f32
            }
        }

        fn colour(&self, _: usize, _: usize) -> [u8; 4] {
            [255; 4]
        }
    }

    #[test]
    fn a_query_reaches_a_leaf_without_measuring_errors() {
        let tree = GridTree::new(Spike([9, 9]));
        let below = |tile: &crate::model::Tile| tile.children.first().map(|child| tree.load(child));
        let leaf = std::iter::successors(Some(tree.load(&tree.roots()[1])), below)
            .last()
            .unwrap();
        assert_eq!(leaf.patches()[0].triangle_count(), 2 * 32 * 32);
        assert!(tree.errors.get().is_none());
    }

    #[test]
    fn a_chunks_error_is_how_far_its_worst_sample_strays() {
        for spike in [[101, 203], [203, 101], [599, 301]] {
            let (tree, stray) = (
                GridTree::new(Spike(spike)),
                100.0 - (spike[0] as f32 * 0.5 - spike[1] as f32),
            );
            for (errors, depth) in tree.errors()[1..].iter().zip(1..) {
                // Deeper ones add the errors of their maps' samples, which bounds them from above.
                let excess = errors.iter().copied().fold(0.0, f32::max) - stray.abs();
                assert!(
                    excess > -0.01 && (excess < 0.01 || depth > MAP_DEPTHS),
                    "{spike:?}: {excess}"
                );
                assert_eq!(
                    errors.iter().filter(|&&error| error > 1.0).count(),
                    1,
                    "{spike:?}"
                );
            }
        }
    }
}
