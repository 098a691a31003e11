//! Counts, means and histograms of many distances, none of which is kept.

use crate::geometry::symmetric_limit;
use std::collections::BTreeMap;

use parking_lot::Mutex;
use serde::Serialize;

const BINS: usize = 40;
const LEAST_RANGE_METRES: f64 = 1e-4;

/// The keys that a change and a deviation share.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    /// The points that were compared.
    pub count: usize,
    pub left_out: usize,
    /// This and the rest are `None` if none was compared.
    pub mean: Option<f64>,
    pub rms: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

/// Sums depend on their order in the last digit, so parts are joined in an order that is fixed.
#[derive(Clone, Copy)]
pub struct Statistics {
    pub count: usize,
    left_out: usize,
    sum: f64,
    squares: f64,
    pub range: [f64; 2],
}

impl Statistics {
    pub const EMPTY: Self = Self {
        count: 0,
        left_out: 0,
        sum: 0.0,
        squares: 0.0,
        range: [f64::MAX, f64::MIN],
    };

    /// NaN counts as left out.
    #[inline]
    pub fn add(&mut self, value: f64) {
        if value.is_nan() {
            self.left_out += 1;
            return;
        }
        self.count += 1;
        self.sum += value;
        self.squares += value * value;
        self.range = [self.range[0].min(value), self.range[1].max(value)];
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            left_out: self.left_out + other.left_out,
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
            range: [
                self.range[0].min(other.range[0]),
                self.range[1].max(other.range[1]),
            ],
        }
    }

    pub fn summary(&self) -> Summary {
        let known = |value: f64| (self.count > 0).then_some(value);
        Summary {
            count: self.count,
            left_out: self.left_out,
            mean: known(self.sum / self.count as f64),
            rms: known((self.squares / self.count as f64).sqrt()),
            min: known(self.range[0]),
            max: known(self.range[1]),
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Histogram {
    pub from: f64,
    pub bin_width: f64,
    pub counts: Vec<usize>,
    /// The change at the ends of the colour map.
    #[serde(skip)]
    pub limit: f64,
}

/// Counts of values rounded to eleven significant bits, so that a histogram needs neither its range
/// beforehand nor every value kept.
#[derive(Default)]
pub struct HistogramBuilder(Mutex<BTreeMap<u32, usize>>);

impl HistogramBuilder {
    const DROPPED_BITS: u32 = 13;

    pub fn add(&self, values: &[f64]) -> Statistics {
        let known = values.iter().filter(|value| !value.is_nan());
        let mut keys: Vec<u32> = known
            .map(|&value| (value as f32).to_bits() >> Self::DROPPED_BITS)
            .collect();
        keys.sort_unstable();
        let mut counts = self.0.lock();
        for same in keys.chunk_by(|a, b| a == b) {
            *counts.entry(same[0]).or_default() += same.len();
        }
        let mut statistics = Statistics::EMPTY;
        values.iter().for_each(|&value| statistics.add(value));
        statistics
    }

    /// Each rounded value with its count.
    fn values(&self) -> Vec<(f64, usize)> {
        let middle =
            |key: u32| f32::from_bits(key << Self::DROPPED_BITS | 1 << (Self::DROPPED_BITS - 1));
        self.0
            .lock()
            .iter()
            .map(|(&key, &count)| (middle(key).into(), count))
            .collect()
    }

    /// The size that only this share of the values exceeds.
    pub fn size_beyond(&self, share: f64) -> f64 {
        let mut values = self.values();
        values.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
        let mut to_skip = share * values.iter().map(|value| value.1).sum::<usize>() as f64;
        let found = values.into_iter().find(|&(_, count)| {
            to_skip -= count as f64;
            to_skip < 0.0
        });
        found
            .map_or(0.0, |(value, _)| value.abs())
            .max(LEAST_RANGE_METRES)
    }

    pub fn histogram(&self, [low, high]: [f64; 2]) -> Histogram {
        let limit = symmetric_limit([low, high]).max(LEAST_RANGE_METRES);
        let from = low.min(0.0);
        let bin_width = (high.max(0.0) - from).max(LEAST_RANGE_METRES) / BINS as f64;
        let mut counts = vec![0; BINS];
        for (value, count) in self.values() {
            counts[(((value - from) / bin_width) as usize).min(BINS - 1)] += count;
        }
        Histogram {
            from,
            bin_width,
            counts,
            limit,
        }
    }
}
