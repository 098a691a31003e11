//! The distances of a change, averaged in cubes, to paint the terrain with.
//!
//! Working them out again for a coarse tile of a scan would read all the fine ones. The cubes are
//! as small as a fixed amount of memory allows.

use std::collections::HashMap;

use glam::{DVec3, IVec3};

const MOST_CUBES: usize = 1_500_000;
const STEPS_PER_METRE: f64 = 1e7;

#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    /// Whole numbers, so that their order does not matter.
    steps: i64,
    count: u32,
    significant: u32,
}

impl Sums {
    fn add(&mut self, other: Self) {
        self.steps = self.steps.saturating_add(other.steps);
        self.count = self.count.saturating_add(other.count);
        self.significant = self.significant.saturating_add(other.significant);
    }
}

#[derive(Clone, Copy)]
pub struct LocalChange {
    /// NaN where the points were left out.
    pub distance: f64,
    pub is_significant: bool,
}

impl LocalChange {
    pub fn certain(distance: f64) -> Self {
        Self {
            distance,
            is_significant: true,
        }
    }
}

#[derive(Clone, Debug)]
pub struct ChangeField {
    origin: DVec3,
    side: f64,
    cubes: HashMap<IVec3, Sums>,
}

impl ChangeField {
    /// `origin` is any point near the data.
    pub fn new(origin: DVec3, least_side: f64) -> Self {
        Self {
            origin,
            side: least_side,
            cubes: HashMap::new(),
        }
    }

    fn cube_of(&self, point: DVec3) -> IVec3 {
        ((point - self.origin) / self.side).floor().as_ivec3()
    }

    pub fn add(&mut self, point: DVec3, change: LocalChange) {
        let sums = self.cubes.entry(self.cube_of(point)).or_default();
        if !change.distance.is_nan() {
            sums.add(Sums {
                steps: (change.distance * STEPS_PER_METRE) as i64,
                count: 1,
                significant: change.is_significant.into(),
            });
        }
        while self.cubes.len() > MOST_CUBES {
            self.side *= 2.0;
            for (cube, sums) in std::mem::take(&mut self.cubes) {
                self.cubes.entry(cube >> 1).or_default().add(sums);
            }
        }
    }

    /// That of the point's own cube, or else of the nearest that touches it.
    pub fn at(&self, point: DVec3) -> LocalChange {
        let own = self.cube_of(point);
        let nearest = || {
            let around = (0..27).map(|index| {
                own.saturating_add(IVec3::new(index % 3, index / 3 % 3, index / 9) - 1)
            });
            let distance = |cube: &IVec3| {
                point.distance_squared(self.origin + (cube.as_dvec3() + 0.5) * self.side)
            };
            let known = around.filter(|cube| self.cubes.contains_key(cube));
            self.cubes
                .get(&known.min_by(|a, b| distance(a).total_cmp(&distance(b)))?)
        };
        let sums = self
            .cubes
            .get(&own)
            .or_else(nearest)
            .copied()
            .unwrap_or_default();
        LocalChange {
            distance: sums.steps as f64 / STEPS_PER_METRE / f64::from(sums.count),
            is_significant: sums.significant > sums.count / 2,
        }
    }
}
