//! The distances from one layer or epoch to another, as statistics.

use std::sync::Arc;

use glam::DVec3;
use serde::Serialize;

use super::change_field::{ChangeField, LocalChange};
use super::change_sample::ChangeSample;
use super::cores::{CoreRun, Cores};
use super::m3c2::{CoreChange, M3c2};
use super::statistics::{Histogram, HistogramBuilder, Statistics, Summary};
use super::{MeasureOptions, MeasureResult, MeasureValues};
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::geometry::Aabb;
use crate::query::cloud::{Blocks, map_in_order};
use crate::query::nearest::Base;
use crate::query::vertices::{SeenPoints, TilePoints, gather_box};
use crate::stream::{LayerSet, LoadedTile, Purpose, map_tiles};

/// Of the cubes in which nearest distances are kept for painting.
const LEAST_CUBE_METRES: f64 = 1.0 / 128.0;
const SAMPLED_PER_TILE: usize = 4000;
/// So many of a cloud's distances lie beyond the ends of the colour map, since its strays would
/// leave the rest pale.
const OUTLIER_SHARE: f64 = 0.002;

pub struct Comparison {
    pub base: Base,
    /// Within the clips.
    pub other: LayerSet,
}

impl Comparison {
    pub fn new(layer_set: &LayerSet, options: &MeasureOptions) -> Result<Self> {
        let (Some(base), Some(other)) = (&options.base, &options.other) else {
            fail!(
                InvalidRequest,
                "change needs a base and another layer or epoch (--base, --other)"
            )
        };
        let base = layer_set.with_layers(layer_set.named(base)?).for_one_pass();
        Ok(Self {
            base: Base::new(
                base.unclipped(),
                options.max_distance.unwrap_or(f64::INFINITY),
            ),
            other: layer_set
                .with_layers(layer_set.named(other)?)
                .for_one_pass(),
        })
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Change {
    #[serde(flatten)]
    pub summary: Summary,
    pub histogram: Option<Histogram>,
    /// For M3C2, how many distances exceed their level of detection.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub significant: Option<usize>,
    /// `None` where painting compares each vertex with the base's surface.
    #[serde(skip)]
    pub field: Option<Arc<ChangeField>>,
    #[serde(skip)]
    pub sample: Arc<ChangeSample>,
}

struct Tally {
    histogram: HistogramBuilder,
    total: Statistics,
    significant: Option<usize>,
    field: Option<ChangeField>,
    sample: ChangeSample,
}

impl Tally {
    fn add(&mut self, points: impl Iterator<Item = (DVec3, LocalChange)>) {
        let mut distances: Vec<f64> = Vec::new();
        for (point, change) in points {
            distances.push(change.distance);
            // As on the terrain, what is below the level of detection shows as no change.
            self.sample
                .add(point, change.distance * f64::from(change.is_significant));
            if let Some(count) = &mut self.significant {
                *count += usize::from(change.is_significant);
            }
            if let Some(field) = &mut self.field {
                field.add(point, change);
            }
        }
        self.total = self.total.and(self.histogram.add(&distances));
    }

    fn into_change(self) -> Change {
        let mut histogram =
            (self.total.count > 0).then(|| self.histogram.histogram(self.total.range));
        if let Some(histogram) = histogram.as_mut().filter(|_| self.field.is_some()) {
            histogram.limit = self.histogram.size_beyond(OUTLIER_SHARE);
        }
        Change {
            summary: self.total.summary(),
            histogram,
            significant: self.significant,
            field: self.field.map(Arc::new),
            sample: Arc::new(self.sample),
        }
    }
}

/// A mesh's finest tiles are compact, and each has few neighbours in the base.
fn nearest_by_tile(
    Comparison { base, other }: &Comparison,
    tally: &mut Tally,
    progress: &Progress,
) -> Result<()> {
    let mut seen = SeenPoints::default();
    for layer in &other.layers {
        let compare = |tile: &LoadedTile| {
            let TilePoints { inner, rim } = TilePoints::of(other, tile, |_| true)?;
            let distances = base.distances(&[&inner[..], &rim].concat(), progress)?;
            let (of_inner, of_rim) = distances.split_at(inner.len());
            let rim: Vec<(DVec3, f64)> = rim.into_iter().zip(of_rim.iter().copied()).collect();
            let mut sample = ChangeSample::default();
            for (&point, &distance) in inner.iter().zip(of_inner) {
                sample.add(point, distance);
            }
            Ok((
                tally.histogram.add(of_inner),
                rim,
                sample.thinned_to(SAMPLED_PER_TILE),
            ))
        };
        for (inner, rim, sample) in map_tiles(
            other,
            layer,
            Purpose::Everything,
            &|_| true,
            progress,
            &compare,
        )? {
            tally.total = tally.total.and(inner);
            tally.sample.append(sample);
            let first_seen = rim.into_iter().filter(|&(point, _)| seen.is_new(point));
            tally.add(first_seen.map(|(point, distance)| (point, LocalChange::certain(distance))));
        }
    }
    Ok(())
}

fn nearest_by_block(
    Comparison { base, other }: &Comparison,
    tally: &mut Tally,
    progress: &Progress,
) -> Result<()> {
    let uncounted = progress.uncounted();
    let blocks = Blocks::new(&[other], &uncounted)?.bounds;
    progress.expect(blocks.len());
    let compare = |bounds: &Aabb| {
        let points = gather_box(other, bounds, &uncounted)?;
        let distances = base.distances(&points, &uncounted)?;
        progress.step().map(|()| (points, distances))
    };
    map_in_order(&blocks, compare, |(points, distances)| {
        tally.add(
            points
                .into_iter()
                .zip(distances.into_iter().map(LocalChange::certain)),
        );
        Ok(())
    })
}

fn m3c2(
    comparison: &Comparison,
    method: &M3c2,
    mut cores: Cores,
    tally: &mut Tally,
    progress: &Progress,
) -> Result<()> {
    let base = &comparison.base.layer_set;
    let clouds = [base, &comparison.other.unclipped()];
    let clipped_base = LayerSet {
        clips: comparison.other.clips.clone(),
        ..base.clone()
    };
    let run = CoreRun {
        method,
        clouds,
        clipped_base: &clipped_base,
        blocks: Blocks::new(&clouds, &progress.uncounted())?,
        progress,
    };
    let needs_order = cores.sink.is_some();
    let mut take = |changes: &[CoreChange]| {
        tally.add(
            changes
                .iter()
                .map(|change| (change.position, change.local_change())),
        );
        cores.sink.as_mut().map_or(Ok(()), |sink| sink(changes))
    };
    match cores.layer {
        Some(layer) => run.in_order(&LayerSet::new(vec![layer], base.cache.clone()), &mut take),
        None if needs_order => run.in_order(&clipped_base, &mut take),
        None => run.by_block(&mut take),
    }
}

pub fn change(
    layer_set: &LayerSet,
    options: &MeasureOptions,
    cores: Cores,
    progress: &Progress,
) -> Result<MeasureResult> {
    let comparison = Comparison::new(layer_set, options)?;
    let field = |least_side: f64| {
        Some(ChangeField::new(
            comparison.other.bounds().centre(),
            least_side,
        ))
    };
    let mut tally = Tally {
        histogram: HistogramBuilder::default(),
        total: Statistics::EMPTY,
        significant: None,
        field: None,
        sample: ChangeSample::default(),
    };
    let mut if_none_compared = "no point has any surface of the base beside it";
    if options.is_m3c2() {
        if options.towards.is_none() {
            comparison.base.layer_set.require_design_nearby()?;
        }
        let method = M3c2::new(&comparison.base.layer_set, options)?;
        tally.significant = Some(0);
        tally.field = field(method.cylinder_radius);
        if_none_compared =
            "no core point has a normal and points of both in its cylinder; try larger radii";
        m3c2(&comparison, &method, cores, &mut tally, progress)?;
    } else if comparison.base.is_cloud {
        tally.field = field(LEAST_CUBE_METRES);
        nearest_by_block(&comparison, &mut tally, progress)?;
    } else if comparison
        .other
        .layers
        .iter()
        .any(|layer| layer.info.points.is_some())
    {
        nearest_by_block(&comparison, &mut tally, progress)?;
    } else {
        nearest_by_tile(&comparison, &mut tally, progress)?;
    }
    let warning = (tally.total.count == 0).then_some(if_none_compared);
    Ok(MeasureResult::new(MeasureValues::Change(tally.into_change())).with_warning(warning))
}
