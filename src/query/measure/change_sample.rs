//! Where a change is greatest, and enough of its points to map it.

use glam::DVec3;

const MOST_POINTS: usize = 60_000;

/// Which points are kept depends on their places alone, and not on the order in which they come.
#[derive(Clone, Debug, Default)]
pub struct ChangeSample {
    /// Each with its change.
    pub points: Vec<(DVec3, f64)>,
    /// Either way.
    pub greatest: Option<(DVec3, f64)>,
    /// One in 2 to this power is kept.
    thinning: u32,
}

fn is_kept(point: DVec3, thinning: u32) -> bool {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed =
        |hash: u64, part: f64| ((hash ^ part.to_bits()).wrapping_mul(GOLDEN_RATIO)).rotate_left(29);
    point
        .to_array()
        .into_iter()
        .fold(0, mixed)
        .wrapping_mul(GOLDEN_RATIO)
        .leading_zeros()
        >= thinning
}

impl ChangeSample {
    /// NaN is passed over.
    pub fn add(&mut self, point: DVec3, change: f64) {
        if change.is_nan() {
            return;
        } else if self
            .greatest
            .is_none_or(|(_, known)| change.abs() > known.abs())
        {
            self.greatest = Some((point, change));
        }
        if is_kept(point, self.thinning) {
            self.points.push((point, change));
        }
        if self.points.len() > MOST_POINTS {
            self.thin_to(self.thinning + 1);
        }
    }

    fn thin_to(&mut self, thinning: u32) {
        self.thinning = thinning;
        self.points.retain(|&(point, _)| is_kept(point, thinning));
    }

    /// For a part that is one of very many, so that all together stay small.
    pub fn thinned_to(mut self, most: usize) -> Self {
        while self.points.len() > most && self.thinning < u64::BITS {
            self.thin_to(self.thinning + 1);
        }
        self.points.shrink_to_fit();
        self
    }

    pub fn append(&mut self, part: Self) {
        for (point, change) in part.greatest.into_iter().chain(part.points) {
            self.add(point, change);
        }
    }
}
