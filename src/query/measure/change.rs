//! The signed distance from each vertex of one layer or epoch to another, as statistics.

use std::collections::{BTreeMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use glam::DVec3;
use parking_lot::Mutex;
use serde::Serialize;

use super::request::MeasureOptions;
use super::result::{MeasureResult, MeasureValues};
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::model::{Layer, Patch};
use crate::query::nearest::Base;
use crate::stream::{LayerSet, Purpose, map_tiles};

const BINS: usize = 40;

const LEAST_RANGE_METRES: f64 = 1e-4;
const IDENTITY_STEPS_PER_METRE: f64 = 1e4;
const IDENTITY_SHIFT: f64 = 0.37;
const GOLDEN_RATIO_HASH: u64 = 0x9e37_79b9_7f4a_7c15;

pub struct Comparison {
    pub base: Base,
    pub others: Vec<Arc<Layer>>,
}

impl Comparison {
    pub fn new(layer_set: &LayerSet, options: &MeasureOptions) -> Result<Self> {
        let (Some(base), Some(other)) = (&options.base, &options.other) else {
            fail!(
                InvalidRequest,
                "change needs a base and another layer or epoch (--base, --other)"
            )
        };
        let layers = layer_set.named(base)?;
        let others = layer_set.named(other)?;
        let max_distance = options.max_distance.unwrap_or(f64::INFINITY);
        Ok(Self {
            base: Base {
                layer_set: LayerSet {
                    layers,
                    clips: Vec::new(),
                    ..layer_set.clone()
                },
                max_distance,
            },
            others,
        })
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

#[derive(Clone, Debug, Serialize)]
pub struct Change {
    /// The vertices that were compared.
    pub count: usize,
    /// Those with no surface of the base beside them.
    pub left_out: usize,
    /// This and the rest are `None` if none was compared.
    pub mean: Option<f64>,
    pub rms: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub histogram: Option<Histogram>,
}

#[derive(Clone, Copy)]
struct Statistics {
    count: usize,
    left_out: usize,
    sum: f64,
    squares: f64,
    range: [f64; 2],
}

impl Statistics {
    const EMPTY: Self = Self {
        count: 0,
        left_out: 0,
        sum: 0.0,
        squares: 0.0,
        range: [f64::MAX, f64::MIN],
    };

    fn of(value: f64) -> Self {
        if value.is_nan() {
            Self {
                left_out: 1,
                ..Self::EMPTY
            }
        } else {
            Self {
                count: 1,
                left_out: 0,
                sum: value,
                squares: value * value,
                range: [value; 2],
            }
        }
    }

    fn and(self, other: Self) -> Self {
        let count = self.count + other.count;
        let left_out = self.left_out + other.left_out;
        let range = [
            self.range[0].min(other.range[0]),
            self.range[1].max(other.range[1]),
        ];
        Self {
            count,
            left_out,
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
            range,
        }
    }
}

/// Counts of values rounded to eleven significant bits, so that a histogram needs neither its range
/// beforehand nor every value kept.
#[derive(Default)]
struct HistogramBuilder(Mutex<BTreeMap<u32, usize>>);

impl HistogramBuilder {
    const DROPPED_BITS: u32 = 13;

    fn add(&self, values: &[f64]) -> Statistics {
        let mut keys: Vec<u32> = values
            .iter()
            .filter(|value| !value.is_nan())
            .map(|&value| (value as f32).to_bits() >> Self::DROPPED_BITS)
            .collect();
        keys.sort_unstable();
        let mut counts = self.0.lock();
        for same in keys.chunk_by(|a, b| a == b) {
            *counts.entry(same[0]).or_default() += same.len();
        }
        values
            .iter()
            .copied()
            .map(Statistics::of)
            .fold(Statistics::EMPTY, Statistics::and)
    }

    fn histogram(&self, [low, high]: [f64; 2]) -> Histogram {
        let limit = low.abs().max(high.abs()).max(LEAST_RANGE_METRES);
        let from = low.min(0.0);
        let to = high.max(0.0);
        let bin_width = (to - from).max(LEAST_RANGE_METRES) / BINS as f64;
        let mut counts = vec![0; BINS];
        for (&key, count) in self.0.lock().iter() {
            let value = f64::from(f32::from_bits(
                key << Self::DROPPED_BITS | 1 << (Self::DROPPED_BITS - 1),
            ));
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

/// The vertices in use, each with whether it lies on the patch's rim, where a neighbour may have it
/// too.
fn used_vertices(layer_set: &LayerSet, patch: &Patch) -> Vec<(u32, bool)> {
    if !patch.topology.is_surface() {
        return patch.vertices().map(|vertex| (vertex, false)).collect();
    }
    // Round an inner vertex each neighbour comes twice, and so cancels.
    let mut marks: Vec<Option<u64>> = vec![None; patch.positions.len()];
    let mark = |vertex: u32| (u64::from(vertex) + 1).wrapping_mul(GOLDEN_RATIO_HASH);
    for [a, b, c] in patch.triangles(layer_set.max_edge) {
        for [own, p, q] in [[a, b, c], [b, c, a], [c, a, b]] {
            *marks[own as usize].get_or_insert(0) ^= mark(p) ^ mark(q);
        }
    }
    patch
        .vertices()
        .zip(marks)
        .filter_map(|(vertex, mark)| Some((vertex, mark? != 0)))
        .collect()
}

pub fn change(
    layer_set: &LayerSet,
    options: &MeasureOptions,
    progress: &Progress,
) -> Result<MeasureResult> {
    let Comparison { base, others } = Comparison::new(layer_set, options)?;
    let histogram = HistogramBuilder::default();
    let mut total = Statistics::EMPTY;
    let mut shared: HashSet<u64> = HashSet::new();
    // To a tenth of a millimetre, off the round numbers that data favours.
    let identity = |point: DVec3| {
        BuildHasherDefault::<DefaultHasher>::default().hash_one(
            (point * IDENTITY_STEPS_PER_METRE + IDENTITY_SHIFT)
                .floor()
                .as_i64vec3(),
        )
    };
    for layer in &others {
        let tiles = map_tiles(
            layer_set,
            layer,
            Purpose::Everything,
            &|_| true,
            progress,
            &|tile| {
                let vertices = tile.patches().iter().flat_map(|patch| {
                    used_vertices(layer_set, patch)
                        .into_iter()
                        .map(|(vertex, on_rim)| {
                            (
                                patch.origin + patch.local(vertex, layer_set.offset_scale),
                                on_rim,
                            )
                        })
                });
                let (points, on_rim): (Vec<DVec3>, Vec<bool>) = vertices
                    .filter(|(point, _)| {
                        layer_set
                            .clips
                            .iter()
                            .all(|clip| clip.distance(*point) >= 0.0)
                    })
                    .unzip();
                let mut inner = Vec::new();
                let mut rim = Vec::new();
                for ((distance, &point), on_rim) in base
                    .distances(&points, progress)?
                    .into_iter()
                    .zip(&points)
                    .zip(on_rim)
                {
                    if on_rim {
                        rim.push((identity(point), distance))
                    } else {
                        inner.push(distance)
                    }
                }
                Ok((histogram.add(&inner), rim))
            },
        )?;
        for (inner, rim) in tiles {
            let first_seen: Vec<f64> = rim
                .into_iter()
                .filter(|(key, _)| shared.insert(*key))
                .map(|(_, distance)| distance)
                .collect();
            total = total.and(inner).and(histogram.add(&first_seen));
        }
    }
    let known = |value: f64| (total.count > 0).then_some(value);
    let change = Change {
        count: total.count,
        left_out: total.left_out,
        mean: known(total.sum / total.count as f64),
        rms: known((total.squares / total.count as f64).sqrt()),
        min: known(total.range[0]),
        max: known(total.range[1]),
        histogram: (total.count > 0).then(|| histogram.histogram(total.range)),
    };
    let warning = (total.count == 0).then_some("no point has any surface of the base beside it");
    Ok(MeasureResult::new(MeasureValues::Change(change)).with_warning(warning))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{layer_set_of, surface};

    #[test]
    fn a_sharp_ridge_between_patches_is_no_open_edge_but_the_rim_is() {
        let sides = vec![
            surface(3, 9, |x, y| DVec3::new(x - 2.0, y, 5.0 * x - 10.0)),
            surface(3, 9, |x, y| DVec3::new(x, y, -5.0 * x)),
        ];
        let base = Base {
            layer_set: layer_set_of(sides),
            max_distance: 4.0,
        };
        let points = [
            [0.0, 4.5, 1.0],
            [0.0, 4.0, 2.0],
            [0.0, 4.0, -5.0],
            [0.0, 9.5, 0.0],
            [0.0, 4.0, 5.0],
        ]
        .map(DVec3::from);
        let found = base.distances(&points, &Progress::default()).unwrap();
        assert!(
            DVec3::from_slice(&found).distance(DVec3::new(1.0, 2.0, -5.0 / 26f64.sqrt())) < 1e-9,
            "{found:?}"
        );
        assert!(found[3].is_nan() && found[4].is_nan());
    }
}
