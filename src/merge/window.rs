//! A rectangle of the scanner's rays, and distances within one.

use glam::{DVec2, I64Vec2};

use crate::model::places;

/// Whole numbers for a step along a row and a diagonal one. Their ratio is nearly the root of 2.
const STRAIGHT_STEP: u16 = 5;
const DIAGONAL_STEP: u16 = 7;

/// It may reach beyond the scanner's grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    /// The column and row of its first ray.
    pub first: I64Vec2,
    pub size: [usize; 2],
}

impl Window {
    /// `end` is past its last ray.
    fn between(first: I64Vec2, end: I64Vec2) -> Self {
        Self {
            first,
            size: (end - first).to_array().map(|count| count as usize),
        }
    }

    fn end(&self) -> I64Vec2 {
        self.ray(self.size)
    }

    pub fn ray_count(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// In the scanner's columns and rows.
    pub fn middle(&self) -> DVec2 {
        (self.first + self.end() - 1).as_dvec2() / 2.0
    }

    /// From its middle to the outer edge of its rays.
    pub fn half_size(&self) -> DVec2 {
        (self.end() - self.first).as_dvec2() / 2.0
    }

    pub fn grown(&self, margin: usize) -> Self {
        Self::between(self.first - margin as i64, self.end() + margin as i64)
    }

    /// Grown until it is made of whole squares of this side.
    pub fn aligned(&self, side: usize) -> Self {
        let side = I64Vec2::splat(side as i64);
        let down = |place: I64Vec2| place.div_euclid(side) * side;
        Self::between(down(self.first), down(self.end() + side - 1))
    }

    /// Cut into squares of this side, and smaller ones at its far edges.
    pub fn parts(&self, side: usize) -> impl Iterator<Item = Self> + use<> {
        let whole = *self;
        places(self.size.map(|count| count.div_ceil(side))).map(move |part| {
            let first = whole.ray(part.map(|index| index * side));
            Self::between(first, (first + side as i64).min(whole.end()))
        })
    }

    /// The scanner's column and row of one of its own.
    pub fn ray(&self, [column, row]: [usize; 2]) -> I64Vec2 {
        self.first + I64Vec2::new(column as i64, row as i64)
    }

    /// Row by row.
    pub fn rays(&self) -> impl Iterator<Item = I64Vec2> + use<> {
        let window = *self;
        places(self.size).map(move |place| window.ray(place))
    }

    /// Among its rays, of one that it has.
    pub fn index(&self, ray: I64Vec2) -> usize {
        let place = ray - self.first;
        place.y as usize * self.size[0] + place.x as usize
    }

    /// For each ray, about how many rays away the nearest is that is marked.
    pub fn distances(&self, marks: impl Iterator<Item = bool>) -> Vec<f32> {
        let mut steps: Vec<u16> = marks
            .map(|is_marked| if is_marked { 0 } else { u16::MAX })
            .collect();
        for _ in 0..2 {
            self.spread_forwards(&mut steps);
            steps.reverse();
        }
        steps
            .into_iter()
            .map(|steps| f32::from(steps) / f32::from(STRAIGHT_STEP))
            .collect()
    }

    /// One pass of a chamfer distance transform.
    fn spread_forwards(&self, steps: &mut [u16]) {
        let width = self.size[0];
        for [column, row] in places(self.size) {
            let here = row * width + column;
            let mut least = steps[here];
            let mut consider = |is_there: bool, back: usize, step: u16| {
                if is_there {
                    least = least.min(steps[here - back].saturating_add(step));
                }
            };
            consider(column > 0, 1, STRAIGHT_STEP);
            consider(row > 0, width, STRAIGHT_STEP);
            consider(row > 0 && column > 0, width + 1, DIAGONAL_STEP);
            consider(row > 0 && column + 1 < width, width - 1, DIAGONAL_STEP);
            steps[here] = least;
        }
    }
}
