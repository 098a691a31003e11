//! A parent patch from its children: every second point, and their colours averaged.

use std::collections::BTreeSet;

use glam::{DVec3, Vec4};

use crate::model::GRID_NEIGHBOURS;
use crate::model::{GridBlock, Image, NEUTRAL_COLOUR, linear_from_srgb, places, srgb_from_linear};

/// A triangle is left out if a side is so many times the longest among the triangles below it. It
/// would span a hole or a jump in range. A few levels up, that gap is small and is bridged.
const LONGEST_SIDE_RATIO: f64 = 4.0;
const TENT: [(isize, f32); 3] = [(-1, 0.5), (0, 1.0), (1, 0.5)];

/// How two children's columns, or rows, become their parent's.
pub struct Merging {
    /// Where the second child begins.
    second: usize,
    /// Of both children side by side.
    joined: usize,
    is_halved: bool,
    /// The parent's, among those. The last is always kept, so a parent has its children's rim.
    pub kept: Vec<usize>,
}

impl Merging {
    pub fn new(second: usize, joined: usize, is_halved: bool) -> Self {
        let inner = (0..joined - 1).step_by(if is_halved { 2 } else { 1 });
        Self {
            second,
            joined,
            is_halved,
            kept: inner.chain([joined - 1]).collect(),
        }
    }

    /// The same for the pixels of their images.
    fn for_texels(&self, per_cell: usize) -> Self {
        let within =
            |ends: &[usize]| (ends[0] * per_cell..ends[1] * per_cell).step_by(ends[1] - ends[0]);
        let last = (self.joined - 1) * per_cell;
        Self {
            second: self.second * per_cell,
            joined: last + 1,
            is_halved: self.is_halved,
            kept: self
                .kept
                .windows(2)
                .flat_map(within)
                .chain([last])
                .collect(),
        }
    }

    fn is_on_edge(&self, at: usize) -> bool {
        at == 0 || at + 1 == self.joined
    }

    /// On the edge nothing from within is mixed in, so that neighbours get the same colours there.
    fn taps(&self, at: usize) -> impl Iterator<Item = (usize, f32)> + Clone + use<> {
        let taps = if self.is_halved && !self.is_on_edge(at) {
            &TENT[..]
        } else {
            &TENT[1..2]
        };
        taps.iter()
            .map(move |&(step, weight)| (at.wrapping_add_signed(step), weight))
    }
}

/// Values of up to four children, side by side.
struct Joined<'a, T> {
    mergings: &'a [Merging; 2],
    values: Vec<T>,
}

impl<'a, T: Copy> Joined<'a, T> {
    fn new(mergings: &'a [Merging; 2], blank: T) -> Self {
        Self {
            mergings,
            values: vec![blank; mergings[0].joined * mergings[1].joined],
        }
    }

    fn lay(&mut self, quarter: [usize; 2], width: usize, values: &[T]) {
        let [left, top] = [0, 1].map(|axis| quarter[axis] * self.mergings[axis].second);
        for (row, values) in values.chunks_exact(width).enumerate() {
            let first = (top + row) * self.mergings[0].joined + left;
            self.values[first..first + width].copy_from_slice(values);
        }
    }

    fn at(&self, [column, row]: [usize; 2]) -> T {
        self.values[row * self.mergings[0].joined + column]
    }

    fn subsampled<R>(&self, value: impl Fn([usize; 2]) -> R) -> Vec<R> {
        let [columns, rows] = self.mergings.each_ref().map(|merging| &merging.kept);
        places([columns.len(), rows.len()])
            .map(|[column, row]| value([columns[column], rows[row]]))
            .collect()
    }
}

impl Joined<'_, DVec3> {
    /// A missing point gives way to a neighbour, so that the data's outline does not shrink. On an
    /// edge it is one along that edge if possible, which the next patch chooses too.
    fn point_near(&self, place: [usize; 2]) -> DVec3 {
        let own = self.at(place);
        if own.is_finite() {
            return own;
        }
        let stepped = |step: [i64; 2]| {
            let [column, row] = [0, 1].map(|axis| {
                let merging = &self.mergings[axis];
                let is_allowed = merging.is_halved || step[axis] == 0;
                place[axis]
                    .checked_add_signed(step[axis] as isize)
                    .filter(|&to| is_allowed && to < merging.joined)
            });
            Some(self.at([column?, row?])).filter(|point| point.is_finite())
        };
        let keeps_to_edge = |step: &[i64; 2]| {
            (0..2).all(|axis| step[axis] == 0 || !self.mergings[axis].is_on_edge(place[axis]))
        };
        let mut steps = GRID_NEIGHBOURS
            .into_iter()
            .filter(keeps_to_edge)
            .chain(GRID_NEIGHBOURS);
        steps.find_map(stepped).unwrap_or(own)
    }
}

impl Joined<'_, [u8; 4]> {
    /// In linear light. What is transparent has no say.
    fn averaged(&self) -> Vec<[u8; 4]> {
        self.subsampled(|[column, row]| {
            let mut sum = Vec4::ZERO;
            for (y, down) in self.mergings[1].taps(row) {
                for (x, across) in self.mergings[0].taps(column) {
                    let colour = linear_from_srgb(self.at([x, y]));
                    sum += colour.with_w(1.0) * (colour.w * across * down);
                }
            }
            if sum.w > 0.0 {
                srgb_from_linear(sum / sum.w)
            } else {
                [0; 4]
            }
        })
    }
}

fn longest_side_squared(block: &GridBlock, cell: [usize; 2], triangle: usize) -> f64 {
    let [a, b, c] = block
        .corners(cell, triangle)
        .map(|corner| block.points[corner]);
    a.distance_squared(b)
        .max(b.distance_squared(c))
        .max(c.distance_squared(a))
}

/// For each of the children's cells, the square of its triangles' longest side.
fn cell_sizes<'a>(
    children: &[([usize; 2], GridBlock)],
    mergings: &'a [Merging; 2],
) -> Joined<'a, f64> {
    let mut sizes = Joined::new(mergings, 0.0);
    for (quarter, child) in children {
        let size = |(cell, &bits): ([usize; 2], &u8)| {
            GridBlock::triangles_in(bits)
                .map(|triangle| longest_side_squared(child, cell, triangle))
                .fold(0.0, f64::max)
        };
        let own: Vec<f64> = places(child.cell_counts())
            .zip(&child.cells)
            .map(size)
            .collect();
        sizes.lay(*quarter, child.cell_counts()[0], &own);
    }
    sizes
}

fn drop_spanning_triangles(parent: &mut GridBlock, below: &Joined<f64>) {
    let kept_of = |(cell, &bits): ([usize; 2], &u8)| {
        let [columns, rows] = [0, 1].map(|axis| &below.mergings[axis].kept[cell[axis]..]);
        let under = places([columns[1] - columns[0], rows[1] - rows[0]]);
        let longest = under
            .map(|[x, y]| below.at([columns[0] + x, rows[0] + y]))
            .fold(0.0, f64::max);
        let fits = |&triangle: &usize| {
            longest_side_squared(parent, cell, triangle) < LONGEST_SIDE_RATIO.powi(2) * longest
        };
        GridBlock::triangles_in(bits)
            .filter(fits)
            .fold(0, |kept, triangle| kept | 1 << triangle)
    };
    parent.cells = places(parent.cell_counts())
        .zip(&parent.cells)
        .map(kept_of)
        .collect();
}

fn colours(children: &[([usize; 2], GridBlock)], mergings: &[Merging; 2]) -> Vec<[u8; 4]> {
    let neutral = srgb_from_linear(glam::DVec4::from(NEUTRAL_COLOUR).as_vec4());
    let mut joined = Joined::new(mergings, [0; 4]);
    for (quarter, child) in children {
        let colour = |(index, point): (usize, &DVec3)| {
            let [red, green, blue, _] = child.colours.get(index).copied().unwrap_or(neutral);
            [
                red,
                green,
                blue,
                if point.is_finite() { u8::MAX } else { 0 },
            ]
        };
        let own: Vec<[u8; 4]> = child.points.iter().enumerate().map(colour).collect();
        joined.lay(*quarter, child.size[0], &own);
    }
    let or_neutral = |colour: [u8; 4]| if colour[3] > 0 { colour } else { neutral };
    joined.averaged().into_iter().map(or_neutral).collect()
}

fn image(children: &[([usize; 2], GridBlock)], mergings: &[Merging; 2]) -> Image {
    let mut joined = Joined::new(mergings, [0; 4]);
    for (quarter, child) in children {
        if let Some(image) = &child.image {
            joined.lay(*quarter, image.width as usize, &image.colours());
        }
    }
    let [width, height] = mergings.each_ref().map(|merging| merging.kept.len() as u32);
    Image::colour(width, height, joined.averaged())
}

/// Each child comes with the column and row of its quarter.
pub fn parent(
    children: &[([usize; 2], GridBlock)],
    mergings: &[Merging; 2],
    texels_per_cell: usize,
) -> GridBlock {
    let mut joined = Joined::new(mergings, DVec3::NAN);
    for (quarter, child) in children {
        joined.lay(*quarter, child.size[0], &child.points);
    }
    let size = mergings.each_ref().map(|merging| merging.kept.len());
    let mut parent =
        GridBlock::of_points(size, joined.subsampled(|place| joined.point_near(place)));
    drop_spanning_triangles(&mut parent, &cell_sizes(children, mergings));
    let blocks = || children.iter().map(|(_, child)| child);
    if blocks().any(|child| !child.colours.is_empty()) {
        parent.colours = colours(children, mergings);
    }
    if blocks().any(|child| child.image.is_some()) {
        let for_texels = mergings
            .each_ref()
            .map(|merging| merging.for_texels(texels_per_cell));
        parent.image = Some(image(children, &for_texels));
    }
    let tags: BTreeSet<&String> = blocks().flat_map(|child| &child.tags).collect();
    parent.tags = tags.into_iter().cloned().collect();
    parent
}
