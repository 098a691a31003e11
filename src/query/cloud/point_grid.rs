//! Points sorted into cubes, for finding all that lie in a ball or a cylinder. The cubes of a row
//! follow each other in memory, so a search reads a few runs of points and follows no pointers.

use glam::{DVec3, USizeVec3};

use crate::geometry::Aabb;

/// Cubes are enlarged until there are no more than so many for each point.
const MOST_CUBES_PER_POINT: f64 = 4.0;
const GROWTH: f64 = 1.25;

pub struct PointGrid {
    corner: DVec3,
    side: f64,
    size: USizeVec3,
    /// For each cube, where its points begin; and then where the last end.
    starts: Vec<u32>,
    points: Vec<DVec3>,
}

impl PointGrid {
    pub fn new(points: Vec<DVec3>, least_side: f64) -> Self {
        let bounds = Aabb::around(points.iter().copied())
            .non_empty()
            .unwrap_or(Aabb::around([DVec3::ZERO]));
        let cubes = |side: f64| (bounds.size() / side).floor() + 1.0;
        let mut side = least_side.max(f64::from(f32::EPSILON));
        while cubes(side).element_product() > MOST_CUBES_PER_POINT * points.len().max(1) as f64 {
            side *= GROWTH;
        }
        let size = cubes(side).as_usizevec3();
        let cube_of = |point: &DVec3| {
            let steps = ((point - bounds.min) / side).as_usizevec3();
            ((steps.z * size.y + steps.y) * size.x + steps.x) as u32
        };
        let cubes: Vec<u32> = points.iter().map(cube_of).collect();
        let mut starts: Vec<u32> = vec![0; size.element_product() + 1];
        for &cube in &cubes {
            starts[cube as usize] += 1;
        }
        for cube in 1..starts.len() {
            starts[cube] += starts[cube - 1];
        }
        let mut sorted = vec![DVec3::ZERO; points.len()];
        for (point, cube) in points.into_iter().zip(cubes) {
            starts[cube as usize] -= 1;
            sorted[starts[cube as usize] as usize] = point;
        }
        Self {
            corner: bounds.min,
            side,
            size,
            starts,
            points: sorted,
        }
    }

    /// The cubes along an axis that are within reach of a part of a segment.
    fn cubes_along(&self, axis: usize, ends: [f64; 2], reach: f64) -> std::ops::Range<usize> {
        let steps = |at: f64| (at - self.corner[axis]) / self.side;
        let last = ((steps(ends[0].max(ends[1]) + reach) + 1.0) as usize).min(self.size[axis]);
        (steps(ends[0].min(ends[1]) - reach) as usize).min(last)..last
    }

    /// Gives `visit` runs of points that hold all those within `radius` of the segment from
    /// `centre - half` to `centre + half`, and others too.
    #[inline]
    pub fn visit_near(
        &self,
        centre: DVec3,
        half: DVec3,
        radius: f64,
        mut visit: impl FnMut(&[DVec3]),
    ) {
        let ends =
            |axis: usize, shares: [f64; 2]| shares.map(|share| centre[axis] + half[axis] * share);
        // The part of the segment that is within reach of one layer of cubes.
        let narrowed = |axis: usize, cube: usize, shares: [f64; 2]| {
            if half[axis] == 0.0 {
                return shares;
            }
            let low = self.corner[axis] + cube as f64 * self.side - centre[axis];
            let [first, second] =
                [low - radius, low + self.side + radius].map(|at| at / half[axis]);
            [
                shares[0].max(first.min(second)),
                shares[1].min(first.max(second)),
            ]
        };
        let whole = [-1.0, 1.0];
        for z in self.cubes_along(2, ends(2, whole), radius) {
            let in_layer = narrowed(2, z, whole);
            for y in self.cubes_along(1, ends(1, in_layer), radius) {
                let xs = self.cubes_along(0, ends(0, narrowed(1, y, in_layer)), radius);
                let row = (z * self.size.y + y) * self.size.x;
                visit(
                    &self.points
                        [self.starts[row + xs.start] as usize..self.starts[row + xs.end] as usize],
                );
            }
        }
    }
}
