//! M3C2's core points, and taking them through it a block at a time.

use std::sync::Arc;

use glam::DVec3;

use super::m3c2::{CoreChange, M3c2};
use crate::base::error::{Context, Result};
use crate::base::progress::{Meter, PERCENT, Progress};
use crate::model::{Fields, Layer, OrderedRead, report_faults};
use crate::query::cloud::{Blocks, map_in_order};
use crate::query::vertices::{SeenPoints, TilePoints, gather_box};
use crate::stream::{LayerSet, for_each_tile};

/// So many cores are sorted into blocks at a time.
const BATCH_CORES: usize = 1 << 20;

pub type CoreSink<'a> = &'a mut dyn FnMut(&[CoreChange]) -> Result<()>;

/// What M3C2 takes beside a request.
#[derive(Default)]
pub struct Cores<'a> {
    /// The opened file of `--core`. Without one, the cores are the base's points.
    pub layer: Option<Arc<Layer>>,
    /// Gets the result at each core, in the order of their file.
    pub sink: Option<CoreSink<'a>>,
}

pub struct CoreRun<'a> {
    pub method: &'a M3c2,
    /// The base and the other, unclipped.
    pub clouds: [&'a LayerSet; 2],
    /// The base within the clips.
    pub clipped_base: &'a LayerSet,
    pub blocks: Blocks,
    pub progress: &'a Progress,
}

impl CoreRun<'_> {
    /// Every point of the base, in the order that reads the least.
    pub fn by_block(&self, take: CoreSink) -> Result<()> {
        let uncounted = self.progress.uncounted();
        self.progress.expect(self.blocks.bounds.len());
        let work = |bounds: &crate::geometry::Aabb| {
            let cores = gather_box(self.clipped_base, bounds, &uncounted)?;
            let changes = self.method.changes(self.clouds, &cores, &uncounted)?;
            self.progress.step().map(|()| changes)
        };
        map_in_order(&self.blocks.bounds, work, |changes| take(&changes))
    }

    fn batch(&self, cores: &[DVec3], meter: &Meter) -> Result<Vec<CoreChange>> {
        let mut by_block: Vec<Vec<usize>> = vec![Vec::new(); self.blocks.bounds.len()];
        for (index, &core) in cores.iter().enumerate() {
            if self.clipped_base.is_within_clips(core) {
                by_block[self.blocks.index_of(core)].push(index);
            }
        }
        by_block.retain(|indices| !indices.is_empty());
        let uncounted = self.progress.uncounted();
        let work = |indices: &Vec<usize>| {
            let own: Vec<DVec3> = indices.iter().map(|&index| cores[index]).collect();
            let changes = self.method.changes(self.clouds, &own, &uncounted)?;
            meter.advance(own.len() as u64).map(|()| changes)
        };
        let mut all: Vec<CoreChange> = cores.iter().copied().map(CoreChange::left_out).collect();
        let mut blocks = by_block.iter();
        map_in_order(&by_block, work, |changes| {
            for (&index, change) in blocks.next().into_iter().flatten().zip(changes) {
                all[index] = change;
            }
            Ok(())
        })?;
        Ok(all)
    }

    /// The points of these layers that their set shows, in the order of their files.
    pub fn in_order(&self, cores: &LayerSet, take: CoreSink) -> Result<()> {
        let readers = cores
            .layers
            .iter()
            .filter_map(|layer| layer.info.points.as_ref());
        let likely_count: u64 = readers.map(|reader| reader.likely_count()).sum();
        let meter = Meter::new(
            self.progress,
            PERCENT * self.blocks.bounds.len(),
            likely_count,
        );
        let mut waiting: Vec<DVec3> = Vec::new();
        for_each_run(cores, &self.progress.uncounted(), &mut |points| {
            waiting.extend(points);
            if waiting.len() >= BATCH_CORES {
                take(&self.batch(&std::mem::take(&mut waiting), &meter)?)?;
            }
            Ok(())
        })?;
        take(&self.batch(&waiting, &meter)?)
    }
}

fn for_each_run(
    layer_set: &LayerSet,
    progress: &Progress,
    visit: &mut dyn FnMut(Vec<DVec3>) -> Result<()>,
) -> Result<()> {
    let mut seen = SeenPoints::default();
    for layer in &layer_set.layers {
        let Some(reader) = &layer.info.points else {
            for_each_tile(layer_set, layer, progress, |tile| {
                let TilePoints { mut inner, rim } = TilePoints::of(layer_set, tile, |_| true)?;
                inner.extend(rim.into_iter().filter(|&point| seen.is_new(point)));
                visit(inner)
            })?;
            continue;
        };
        let read = OrderedRead {
            reader: &**reader,
            parts: (0..reader.part_count()).collect(),
            fields: Fields::Shown,
            is_remote: layer.info.remote,
            meter: &Meter::new(progress, PERCENT, reader.likely_count()),
        };
        let shown = |points: crate::model::Points| {
            let is_shown = |points: &crate::model::Points, index: usize| {
                layer_set.shows_class(points.classes.get(index).copied())
                    && layer_set.is_within_clips(points.positions[index])
            };
            Ok(points.filtered(is_shown).positions)
        };
        read.run(shown, &mut *visit).at(&layer.location)?;
        report_faults(&reader.faults(), &layer.location, &layer.diagnostics);
    }
    Ok(())
}
