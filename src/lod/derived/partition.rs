//! Triangles or points sorted into a balanced k-d tree, in one pass and whatever their order.
//!
//! The cuts are the medians of a sample, so leaves hold about as much as each other however the
//! density varies.

use std::ops::Range;

use glam::Vec3A;
use rayon::prelude::*;

use crate::geometry::Aabb;

const LEAF_ITEMS: usize = 8400;
const SAMPLES_PER_LEAF: usize = 64;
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

/// Rising numbers. In most files they follow each other, and then take next to no memory.
#[derive(Clone, Default)]
struct Runs {
    /// A number, or with `FOLLOWERS` set, how many more follow the one before.
    words: Vec<u32>,
    count: usize,
    last: u32,
}

impl Runs {
    const FOLLOWERS: u32 = 1 << 31;

    #[inline]
    fn push(&mut self, number: u32) {
        match self.words.last_mut().filter(|_| number == self.last + 1) {
            Some(word) if *word >= Self::FOLLOWERS => *word += 1,
            Some(_) => self.words.push(Self::FOLLOWERS + 1),
            None => self.words.push(number),
        }
        self.last = number;
        self.count += 1;
    }

    fn append_to(&self, numbers: &mut Vec<u32>) {
        for &word in &self.words {
            match (word.checked_sub(Self::FOLLOWERS), numbers.last()) {
                (Some(count), Some(&last)) => numbers.extend(last + 1..last + 1 + count),
                _ => numbers.push(word),
            }
        }
    }
}

pub struct Partition {
    depth: u32,
    /// By leaf.
    items: Vec<Runs>,
    /// By leaf, and one more: how many items the leaves before it have.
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

        let share: usize = count.div_ceil(rayon::current_num_threads()).max(1);
        let parts: Vec<Vec<(Runs, Extent)>> = (0..count)
            .into_par_iter()
            .step_by(share)
            .map(|first| classify(first..count.min(first + share), &cuts, &extent_of))
            .collect();

        let mut items: Vec<Runs> = vec![Runs::default(); leaves];
        let mut extents = vec![Extent::EMPTY; 2 * leaves];
        for part in parts {
            for (leaf, (runs, extent)) in part.into_iter().enumerate() {
                items[leaf].words.reserve_exact(runs.words.len());
                items[leaf].words.extend(runs.words);
                items[leaf].count += runs.count;
                extents[leaves + leaf] = extents[leaves + leaf].union(extent);
            }
        }
        let mut starts: Vec<usize> = vec![0];
        for (leaf, runs) in items.iter().enumerate() {
            starts.push(starts[leaf] + runs.count);
        }
        for cell in (1..leaves).rev() {
            extents[cell] = extents[2 * cell].union(extents[2 * cell + 1]);
        }
        Self {
            depth,
            items,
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
            .filter(|&child| self.item_count(child) > 0)
    }

    /// The leaves below a cell, counted from the first of all.
    pub fn leaves(&self, cell: Cell) -> Range<usize> {
        let first = (cell.0 << self.cuts_below(cell)) - (1 << self.depth);
        first..first + (1 << self.cuts_below(cell))
    }

    pub fn leaf(&self, number: usize) -> Cell {
        Cell((1 << self.depth) + number)
    }

    pub fn item_count(&self, cell: Cell) -> usize {
        let leaves = self.leaves(cell);
        self.starts[leaves.end] - self.starts[leaves.start]
    }

    /// Leaf by leaf.
    pub fn items(&self, cell: Cell) -> Vec<u32> {
        let mut numbers: Vec<u32> = Vec::with_capacity(self.item_count(cell));
        for runs in &self.items[self.leaves(cell)] {
            runs.append_to(&mut numbers);
        }
        numbers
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

/// The leaf that a middle is in, with the region that this leaf has: above `min`, and up to `max`.
fn descend(cuts: &[Cut], middle: Vec3A) -> (usize, Extent) {
    let mut region = Extent {
        min: Vec3A::NEG_INFINITY,
        max: Vec3A::INFINITY,
    };
    let mut cell = Cell::ROOT.0;
    while let Some(&(axis, place)) = cuts.get(cell) {
        let is_past = middle[axis] > place;
        if is_past {
            region.min[axis] = region.min[axis].max(place);
        } else {
            region.max[axis] = region.max[axis].min(place);
        }
        cell = 2 * cell + usize::from(is_past);
    }
    (cell, region)
}

/// For each leaf, which of these items it gets, and their extent.
fn classify(
    items: Range<usize>,
    cuts: &[Cut],
    extent_of: impl Fn(usize) -> Extent,
) -> Vec<(Runs, Extent)> {
    const BATCH: usize = 64;
    let mut tally = vec![(Runs::default(), Extent::EMPTY); cuts.len()];
    let mut extents = [Extent::EMPTY; BATCH];
    for first in items.clone().step_by(BATCH) {
        let extents = &mut extents[..BATCH.min(items.end - first)];
        for (item, extent) in extents.iter_mut().enumerate() {
            *extent = extent_of(first + item);
        }
        let middle = |item: usize| extents[item].min + extents[item].max;
        let mut settle = |item: usize, cell: usize| {
            let (runs, all) = &mut tally[cell - cuts.len()];
            runs.push((first + item) as u32);
            *all = all.union(extents[item]);
        };

        // In most files, neighbours lie together. So the leaves of the first and the last are tried first.
        let guesses = [
            descend(cuts, middle(0)),
            descend(cuts, middle(extents.len() - 1)),
        ];
        let mut others = [(0, [0.0; 4], Cell::ROOT.0); BATCH];
        let mut other_count: usize = 0;
        for item in 0..extents.len() {
            let middle = middle(item);
            let holds = |(_, region): &&(usize, Extent)| {
                (middle.cmpgt(region.min) & middle.cmple(region.max)).all()
            };
            if let Some(&(cell, _)) = guesses.iter().find(holds) {
                settle(item, cell);
            } else {
                others[other_count] = (item, middle.extend(0.0).to_array(), Cell::ROOT.0);
                other_count += 1;
            }
        }

        // The others go down the tree together, so that none waits on its own last step.
        let others = &mut others[..other_count];
        for _ in 0..cuts.len().ilog2() {
            for (_, middle, cell) in others.iter_mut() {
                let (axis, place) = cuts[*cell];
                *cell = 2 * *cell + usize::from(middle[axis & 3] > place);
            }
        }
        for &(item, _, cell) in others.iter() {
            settle(item, cell);
        }
    }
    tally
}
