//! Triangles or points sorted into a balanced k-d tree, in two passes and whatever their order.
//!
//! The cuts are the medians of a sample, so leaves hold about as much as each other however the
//! density varies.

use std::ops::Range;

use glam::Vec3A;
use rayon::prelude::*;

use crate::base::memory;
use crate::geometry::Aabb;

const LEAF_ITEMS: usize = 8400;
const SAMPLES_PER_LEAF: usize = 64;
/// A leaf's number fits 16 bits.
const DEEPEST: u32 = 16;

#[derive(Clone, Copy)]
pub struct Extent {
    pub min: Vec3A,
    pub max: Vec3A,
}

impl Extent {
    pub const EMPTY: Self = Self {
        min: Vec3A::INFINITY,
        max: Vec3A::NEG_INFINITY,
    };

    pub fn of(point: Vec3A) -> Self {
        Self {
            min: point,
            max: point,
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    pub fn contains(&self, point: Vec3A) -> bool {
        (self.min.cmple(point) & point.cmple(self.max)).all()
    }

    /// Wider by what the positions may have been rounded by.
    pub fn bounds(self) -> Aabb {
        Aabb {
            min: self.min.map(f32::next_down).as_dvec3(),
            max: self.max.map(f32::next_up).as_dvec3(),
        }
    }

    /// The side of a square as large as the box's largest face, but no less than an eighth of its
    /// length.
    pub fn width(&self) -> f32 {
        let [x, y, z] = (self.max - self.min).max(Vec3A::ZERO).to_array();
        (x * y)
            .max(y * z)
            .max(z * x)
            .sqrt()
            .max(x.max(y).max(z) / 8.0)
            .max(1e-20)
    }
}

/// A place in the binary tree: the halves of `n` are `2n` and `2n + 1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell(pub usize);

impl Cell {
    pub const ROOT: Self = Self(1);
}

pub struct Partition {
    depth: u32,
    /// The items, leaf by leaf.
    order: Vec<u32>,
    starts: Vec<usize>,
    /// By cell.
    extents: Vec<Extent>,
}

/// An axis, and the place along it past which an item's middle is in the second half.
type Cut = (usize, f32);

impl Partition {
    pub fn new(count: usize, extent_of: impl Fn(usize) -> Extent + Sync) -> Self {
        let depth = count
            .div_ceil(LEAF_ITEMS)
            .next_power_of_two()
            .ilog2()
            .min(DEEPEST);
        let leaves = 1 << depth;
        // Multiples of the golden ratio cannot fall in step with the rows of a grid.
        let sampled = |draw: usize| {
            extent_of(
                (((draw as u32).wrapping_mul(0x9e37_79b9) as u64 * count as u64) >> 32) as usize,
            )
        };
        let mut sample: Vec<Vec3A> = (0..leaves * SAMPLES_PER_LEAF)
            .map(sampled)
            .map(|item| item.min + item.max)
            .collect();
        let mut cuts: Vec<Cut> = vec![(0, 0.0); leaves];
        choose_cuts(&mut sample, 1, &mut cuts);

        let mut homes: Vec<u16> = memory::zeroed(count);
        let share: usize = count.div_ceil(rayon::current_num_threads());
        let tallies: Vec<Vec<(usize, Extent)>> = (homes.par_chunks_mut(share).enumerate())
            .map(|(part, homes)| classify(homes, &cuts, |item| extent_of(part * share + item)))
            .collect();

        let mut order = memory::zeroed(count);
        let mut starts = vec![0];
        let mut extents = vec![Extent::EMPTY; 2 * leaves];
        let mut places: Vec<Vec<std::slice::IterMut<u32>>> =
            tallies.iter().map(|_| Vec::new()).collect();
        let mut rest = &mut order[..];
        for leaf in 0..leaves {
            for (places, (items, extent)) in places
                .iter_mut()
                .zip(tallies.iter().map(|tally| tally[leaf]))
            {
                places.push(rest.split_off_mut(..items).unwrap_or_default().iter_mut());
                extents[leaves + leaf] = extents[leaves + leaf].union(extent);
            }
            starts.push(count - rest.len());
        }
        places
            .into_par_iter()
            .zip(homes.par_chunks(share))
            .enumerate()
            .for_each(|(part, (mut places, homes))| {
                for (item, &home) in (part * share..).zip(homes) {
                    if let Some(place) = places[usize::from(home)].next() {
                        *place = item as u32;
                    }
                }
            });
        for cell in (1..leaves).rev() {
            extents[cell] = extents[2 * cell].union(extents[2 * cell + 1]);
        }
        Self {
            depth,
            order,
            starts,
            extents,
        }
    }

    fn cuts_below(&self, cell: Cell) -> u32 {
        self.depth - cell.0.ilog2()
    }

    /// Steps down to the leaves. A step is two cuts, which halves the width of a piece of ground.
    pub fn height(&self, cell: Cell) -> usize {
        self.cuts_below(cell).div_ceil(2) as usize
    }

    /// The cell of this height above a leaf, unless the tree is lower.
    pub fn ancestor(&self, leaf: Cell, height: usize) -> Option<Cell> {
        let cuts = self.depth.min(2 * height as u32);
        (self.height(Cell::ROOT) >= height).then_some(Cell(leaf.0 >> cuts))
    }

    /// Those that hold anything.
    pub fn children(&self, cell: Cell) -> impl Iterator<Item = Cell> {
        let count = match self.cuts_below(cell) {
            0 => 0,
            cuts => 4 >> (cuts % 2),
        };
        (cell.0 * count..(cell.0 + 1) * count)
            .map(Cell)
            .filter(|&child| !self.items(child).is_empty())
    }

    /// The leaves below a cell, counted from the first of all.
    pub fn leaves(&self, cell: Cell) -> Range<usize> {
        let first = (cell.0 << self.cuts_below(cell)) - (1 << self.depth);
        first..first + (1 << self.cuts_below(cell))
    }

    pub fn leaf(&self, number: usize) -> Cell {
        Cell((1 << self.depth) + number)
    }

    pub fn items(&self, cell: Cell) -> &[u32] {
        let leaves = self.leaves(cell);
        &self.order[self.starts[leaves.start]..self.starts[leaves.end]]
    }

    pub fn extent(&self, cell: Cell) -> Extent {
        self.extents[cell.0]
    }

    /// False if no item outside the cell can have a corner at this point.
    pub fn may_be_shared(&self, cell: Cell, point: Vec3A) -> bool {
        (0..cell.0.ilog2()).any(|up| self.extents[(cell.0 >> up) ^ 1].contains(point))
    }
}

fn choose_cuts(sample: &mut [Vec3A], cell: usize, cuts: &mut [Cut]) {
    if cell < cuts.len() {
        let extent = sample
            .iter()
            .copied()
            .map(Extent::of)
            .fold(Extent::EMPTY, Extent::union);
        let axis = (extent.max - extent.min).max_position();
        let half = sample.len() / 2;
        cuts[cell] = (
            axis,
            sample
                .select_nth_unstable_by(half - 1, |a, b| a[axis].total_cmp(&b[axis]))
                .1[axis],
        );
        choose_cuts(&mut sample[..half], 2 * cell, cuts);
        choose_cuts(&mut sample[half..], 2 * cell + 1, cuts);
    }
}

/// Finds each item's leaf. Returns how many each leaf got, and their extent.
fn classify(
    homes: &mut [u16],
    cuts: &[Cut],
    extent_of: impl Fn(usize) -> Extent,
) -> Vec<(usize, Extent)> {
    // A batch goes down the tree together, so that no item waits on its own last step.
    const BATCH: usize = 64;
    let mut tally = vec![(0, Extent::EMPTY); cuts.len()];
    let mut extents = [Extent::EMPTY; BATCH];
    let mut middles = [[0.0; 4]; BATCH];
    for (batch, homes) in homes.chunks_mut(BATCH).enumerate() {
        for item in 0..homes.len() {
            extents[item] = extent_of(batch * BATCH + item);
            middles[item] = (extents[item].min + extents[item].max)
                .extend(0.0)
                .to_array();
        }
        let mut cells = [1; BATCH];
        for _ in 0..cuts.len().ilog2() {
            for (cell, middle) in cells.iter_mut().zip(&middles) {
                let (axis, place) = cuts[*cell];
                *cell = 2 * *cell + usize::from(middle[axis & 3] > place);
            }
        }
        for ((home, cell), extent) in homes.iter_mut().zip(cells).zip(&extents) {
            let (count, all) = &mut tally[cell - cuts.len()];
            *home = (cell - cuts.len()) as u16;
            *count += 1;
            *all = all.union(*extent);
        }
    }
    tally
}
