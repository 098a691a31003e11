//! Gathering samples from a grid's blocks, which all rasters keep in one cache.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use super::{BlockReader, Conversion, Resolution};
use crate::base::cache::{ByteSize, Cache, Key};
use crate::base::error::{Result, fail};
use crate::base::parallel;
use crate::base::progress::Meter;
use crate::model::unique_id;

/// Tiles are made from blocks and then kept themselves, so a block is wanted only briefly.
const CACHE_BYTES: usize = 128_000_000;

static CACHE: LazyLock<Arc<Cache>> = LazyLock::new(|| Cache::new(CACHE_BYTES));

struct Block(Vec<f32>);

impl ByteSize for Block {
    fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

impl Resolution {
    pub fn block_counts(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.size[axis].div_ceil(self.block_size[axis]))
    }

    /// The columns and the rows of a block.
    pub fn extent_of(&self, block: [usize; 2]) -> [Range<usize>; 2] {
        [0, 1].map(|axis| {
            let first = block[axis] * self.block_size[axis];
            first..self.size[axis].min(first + self.block_size[axis])
        })
    }
}

/// Of some wanted columns or rows, those that follow each other in one block.
struct Run {
    block: usize,
    /// Among those wanted.
    places: Range<usize>,
}

fn runs(wanted: &[usize], block_size: usize) -> Vec<Run> {
    let mut first = 0;
    let run = |same: &[usize]| {
        first += same.len();
        Run {
            block: same[0] / block_size,
            places: first - same.len()..first,
        }
    };
    wanted
        .chunk_by(|a, b| a / block_size == b / block_size)
        .map(run)
        .collect()
}

/// One band of a raster, as values.
pub struct Band {
    id: u64,
    pub reader: Arc<dyn BlockReader>,
    number: usize,
    conversion: Conversion,
}

impl Drop for Band {
    fn drop(&mut self) {
        CACHE.forget(self.id);
    }
}

impl Band {
    pub fn new(reader: Arc<dyn BlockReader>, number: usize, conversion: Conversion) -> Self {
        Self {
            id: unique_id(),
            reader,
            number,
            conversion,
        }
    }

    fn read(&self, resolution: usize, block: [usize; 2]) -> Result<Block> {
        let values = self
            .reader
            .read(resolution, block, self.number, &self.conversion)?;
        let [columns, rows] = self.reader.resolutions()[resolution].extent_of(block);
        if values.len() != columns.len() * rows.len() {
            fail!(
                Malformed,
                "the block at column {}, row {} has the wrong size",
                columns.start,
                rows.start
            );
        }
        Ok(Block(values))
    }

    fn cached(&self, resolution: usize, block: [usize; 2]) -> Result<Arc<Block>> {
        CACHE.get_or_load(Key::new(self.id, resolution as u64).with(block), || {
            self.read(resolution, block)
        })
    }

    /// The samples of one block that lie at these columns and rows.
    fn pick(
        &self,
        resolution: usize,
        block: [usize; 2],
        values: &Block,
        [columns, rows]: [&[usize]; 2],
    ) -> Vec<f32> {
        let [own_columns, own_rows] = self.reader.resolutions()[resolution].extent_of(block);
        let mut picked: Vec<f32> = Vec::with_capacity(columns.len() * rows.len());
        for row in rows {
            let line = &values.0[(row - own_rows.start) * own_columns.len()..][..own_columns.len()];
            picked.extend(
                columns
                    .iter()
                    .map(|column| line[column - own_columns.start]),
            );
        }
        picked
    }

    /// Row by row, the samples at these columns and rows. With a meter, it is part of one pass over
    /// the grid: blocks are read on all cores, counted, and not kept.
    pub fn gather(
        &self,
        resolution: usize,
        [columns, rows]: [&[usize]; 2],
        pass: Option<(&Meter, bool)>,
    ) -> Result<Vec<f32>> {
        let block_size = self.reader.resolutions()[resolution].block_size;
        let [column_runs, row_runs] = [runs(columns, block_size[0]), runs(rows, block_size[1])];
        let pairs = row_runs
            .iter()
            .flat_map(|down| column_runs.iter().map(move |across| [across, down]));
        let is_present =
            |runs: &[&Run; 2]| !self.reader.is_absent(resolution, runs.map(|run| run.block));
        let pairs: Vec<[&Run; 2]> = pairs.filter(is_present).collect();
        let piece = |&[across, down]: &[&Run; 2]| -> Result<Vec<f32>> {
            let block = [across.block, down.block];
            let wanted = [&columns[across.places.clone()], &rows[down.places.clone()]];
            let Some((meter, _)) = pass else {
                return Ok(self.pick(resolution, block, &*self.cached(resolution, block)?, wanted));
            };
            meter.advance(0)?;
            Ok(self.pick(resolution, block, &self.read(resolution, block)?, wanted))
        };
        let pieces: Vec<Result<Vec<f32>>> = match pass {
            Some((_, is_remote)) => parallel::map(&pairs, is_remote, piece),
            None => pairs.iter().map(piece).collect(),
        };
        let mut samples = vec![f32::NAN; columns.len() * rows.len()];
        for ([across, down], piece) in pairs.into_iter().zip(pieces) {
            for (row, line) in down.places.clone().zip(piece?.chunks(across.places.len())) {
                samples[row * columns.len()..][across.places.clone()].copy_from_slice(line);
            }
        }
        Ok(samples)
    }
}
