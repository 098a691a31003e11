//! Coarser grids for a raster that has none, built in one pass and kept in the cache folder.
//!
//! The grid of depth d has every 2^d-th sample, and the last. So a coarse vertex is a real sample.

use serde::{Deserialize, Serialize};

use super::blocks::Band;
use super::{BlockReader, Conversion, Resolution};
use crate::base::error::Result;
use crate::base::progress::{Meter, PERCENT, Progress};
use crate::store::{ByteSource, Location};
use crate::tiler::{
    IndexSlot, OVERVIEW_SIGNATURE, Scratch, append_record, append_summary, read_record,
    read_summary,
};

/// Finer depths are quickly gathered from the grid itself, and would take most of the space.
pub const FIRST_DEPTH: usize = 2;
const BLOCK_SIDE: usize = 256;
/// A smaller raster's overviews are built anew in each run.
const LEAST_KEPT_SAMPLES: usize = 4_000_000;

/// Of a row or column whose last sample has this number, how many there are at a depth.
pub fn count_at(last: usize, depth: usize) -> usize {
    last.div_ceil(1 << depth) + 1
}

#[derive(Serialize, Deserialize)]
struct Summary {
    /// The raster's path or address, for people.
    source: String,
    /// For each depth, where each block lies, row by row. 0 for one with no sample.
    offsets: Vec<Vec<u64>>,
}

pub struct Overviews {
    bytes: Box<dyn ByteSource>,
    resolutions: Vec<Resolution>,
    offsets: Vec<Vec<u64>>,
}

fn resolutions_for(size: [usize; 2]) -> Vec<Resolution> {
    let at_depth = |depth: usize| Resolution {
        size: size.map(|count| count_at(count - 1, depth)),
        block_size: [BLOCK_SIDE; 2],
    };
    let is_needed = |&depth: &usize| {
        depth == FIRST_DEPTH
            || at_depth(depth - 1)
                .size
                .iter()
                .any(|&count| count > BLOCK_SIDE)
    };
    (FIRST_DEPTH..)
        .take_while(is_needed)
        .map(at_depth)
        .collect()
}

/// Takes the rows of one depth, and writes each band of blocks once it is full.
struct DepthWriter {
    resolution: Resolution,
    waiting: Vec<f32>,
    rows_seen: usize,
    offsets: Vec<u64>,
}

impl DepthWriter {
    /// Returns the row of the next depth, if this is one of those.
    fn add_row(&mut self, row: &[f32], out: &Scratch) -> Result<Option<Vec<f32>>> {
        let [width, height] = self.resolution.size;
        self.waiting.extend_from_slice(row);
        self.rows_seen += 1;
        let is_last = self.rows_seen == height;
        if is_last || self.rows_seen.is_multiple_of(BLOCK_SIDE) {
            for first in (0..width).step_by(BLOCK_SIDE) {
                let lines = || {
                    self.waiting
                        .chunks(width)
                        .map(|line| &line[first..width.min(first + BLOCK_SIDE)])
                };
                let write = |record: &mut Vec<u8>| {
                    record.extend(lines().flatten().flat_map(|value| value.to_le_bytes()))
                };
                let has_samples = lines().flatten().any(|value| !value.is_nan());
                self.offsets.push(if has_samples {
                    append_record(out, write)?
                } else {
                    0
                });
            }
            self.waiting.clear();
        }
        let thinned = || {
            (0..count_at(width - 1, 1))
                .map(|column| row[(2 * column).min(width - 1)])
                .collect()
        };
        Ok((is_last || self.rows_seen % 2 == 1).then(thinned))
    }
}

/// What a grid's overviews are built from.
pub struct OverviewSource<'a> {
    pub band: &'a Band,
    pub location: &'a Location,
    /// Tells these overviews from all others.
    pub identity: String,
    /// Differs whenever the values could. Without it, the overviews are not kept.
    pub version: Option<String>,
    /// If it has one more column than the band, that is the first again.
    pub size: [usize; 2],
    pub budget_bytes: u64,
}

impl OverviewSource<'_> {
    fn write(&self, out: &Scratch, progress: &Progress) -> Result<()> {
        let full = self.band.reader.resolutions()[0];
        let samples_along = |axis: usize| -> Vec<usize> {
            let last = self.size[axis] - 1;
            (0..count_at(last, FIRST_DEPTH))
                .map(|step| (step << FIRST_DEPTH).min(last) % full.size[axis])
                .collect()
        };
        let [columns, rows] = [samples_along(0), samples_along(1)];
        let writer = |resolution: Resolution| DepthWriter {
            resolution,
            waiting: Vec::new(),
            rows_seen: 0,
            offsets: Vec::new(),
        };
        let mut writers: Vec<DepthWriter> =
            resolutions_for(self.size).into_iter().map(writer).collect();
        let meter = Meter::new(progress, PERCENT, rows.len() as u64);
        // Whole blocks, so that none is read twice.
        let band_rows = BLOCK_SIDE.next_multiple_of(full.block_size[1]);
        out.append(OVERVIEW_SIGNATURE)?;
        for some in rows.chunk_by(|a, b| a / band_rows == b / band_rows) {
            let samples = self.band.gather(
                0,
                [&columns, some],
                Some((&meter, self.location.is_remote())),
            )?;
            for row in samples.chunks(columns.len()) {
                let mut next = writers[0].add_row(row, out)?;
                for writer in &mut writers[1..] {
                    next = next
                        .map(|row| writer.add_row(&row, out))
                        .transpose()?
                        .flatten();
                }
            }
            meter.advance(some.len() as u64)?;
        }
        let offsets = writers.into_iter().map(|writer| writer.offsets).collect();
        append_summary(
            out,
            &Summary {
                source: self.identity.clone(),
                offsets,
            },
        )
    }

    fn open(&self, bytes: Box<dyn ByteSource>) -> Result<Overviews> {
        let Summary { offsets, .. } = read_summary(&*bytes, OVERVIEW_SIGNATURE)?;
        Ok(Overviews {
            bytes,
            resolutions: resolutions_for(self.size),
            offsets,
        })
    }

    pub fn find_or_build(&self, progress: &Progress) -> Result<Overviews> {
        let is_kept = self.budget_bytes > 0
            && self.version.is_some()
            && self.size[0] * self.size[1] >= LEAST_KEPT_SAMPLES;
        let slot = IndexSlot::new(&self.identity, self.version.as_deref().unwrap_or_default());
        let budget_bytes = if is_kept { self.budget_bytes } else { 0 };
        slot.find_or_build(
            budget_bytes,
            progress,
            |bytes| self.open(bytes),
            |out| self.write(&out, progress).map(|()| out),
        )
    }
}

impl Overviews {
    fn offset_of(&self, resolution: usize, [across, down]: [usize; 2]) -> u64 {
        let index = down * self.resolutions[resolution].block_counts()[0] + across;
        self.offsets
            .get(resolution)
            .and_then(|offsets| offsets.get(index))
            .copied()
            .unwrap_or(0)
    }
}

/// Its first resolution is that of `FIRST_DEPTH`.
impl BlockReader for Overviews {
    fn resolutions(&self) -> &[Resolution] {
        &self.resolutions
    }

    fn is_absent(&self, resolution: usize, block: [usize; 2]) -> bool {
        self.offset_of(resolution, block) == 0
    }

    fn read(
        &self,
        resolution: usize,
        block: [usize; 2],
        _: usize,
        _: &Conversion,
    ) -> Result<Vec<f32>> {
        let record = read_record(&*self.bytes, self.offset_of(resolution, block));
        let record = record.map_err(|cause| {
            cause
                .at("its overviews are damaged")
                .and("`eyepoint cache clear` removes them")
        })?;
        Ok(record
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(f32::from_le_bytes)
            .collect())
    }
}

/// A band with its overviews, whether the file's own or built ones.
pub struct Pyramid {
    pub band: Band,
    /// One more column than the band has, if its last is joined to its first.
    pub size: [usize; 2],
    pub location: Location,
    /// Which of the file's bands and uses it is, unless it is the heights.
    name: String,
    version: Option<String>,
    budget_bytes: u64,
    built: std::sync::OnceLock<Band>,
    building: parking_lot::Mutex<()>,
}

impl Pyramid {
    pub fn new(
        band: Band,
        size: [usize; 2],
        location: &Location,
        version: Option<String>,
        budget_bytes: u64,
    ) -> Self {
        Self {
            band,
            size,
            location: location.clone(),
            name: String::new(),
            version,
            budget_bytes,
            built: Default::default(),
            building: Default::default(),
        }
    }

    pub fn named(self, name: String) -> Self {
        Self { name, ..self }
    }

    /// The file's overviews serve if the coarsest is small enough to be read whole.
    fn needs_building(&self) -> bool {
        const MOST_COARSEST_SAMPLES: usize = 2048 * 2048;
        let resolutions = self.band.reader.resolutions();
        resolutions[resolutions.len() - 1]
            .size
            .iter()
            .product::<usize>()
            > MOST_COARSEST_SAMPLES
    }

    pub fn prepare(&self, progress: &Progress) -> Result<()> {
        if !self.needs_building() || self.built.get().is_some() {
            return Ok(());
        }
        let _building = self.building.lock();
        if self.built.get().is_none() {
            let source = OverviewSource {
                band: &self.band,
                location: &self.location,
                identity: self.location.identity() + &self.name,
                version: self.version.clone(),
                size: self.size,
                budget_bytes: self.budget_bytes,
            };
            // A tile's load may be waiting for this, so it must take on no other work meanwhile.
            let overviews =
                crate::base::parallel::run_on_separate_pool(|| source.find_or_build(progress))?;
            self.built.get_or_init(|| {
                Band::new(std::sync::Arc::new(overviews), 0, Conversion::default())
            });
        }
        Ok(())
    }

    /// The samples at these columns and rows of the full grid. If those are 2^depth apart, the values
    /// may come from an overview.
    pub fn gather(&self, depth: usize, [columns, rows]: [&[usize]; 2]) -> Result<Vec<f32>> {
        let mapped = |map: &dyn Fn(usize, usize) -> usize| -> [Vec<usize>; 2] {
            [(0, columns), (1, rows)]
                .map(|(axis, wanted)| wanted.iter().map(|&at| map(axis, at)).collect())
        };
        if depth >= FIRST_DEPTH && self.needs_building() {
            self.prepare(&Progress::default())?;
            if let Some(built) = self.built.get() {
                let resolution = (depth - FIRST_DEPTH).min(built.reader.resolutions().len() - 1);
                let [columns, rows] = mapped(&|_, at| at.div_ceil(1 << (resolution + FIRST_DEPTH)));
                return built.gather(resolution, [&columns, &rows], None);
            }
        }
        let resolutions = self.band.reader.resolutions();
        let full = resolutions[0].size;
        let is_fine_enough = |resolution: &Resolution| (resolution.size[0] + 1) << depth > full[0];
        let resolution = if depth == 0 {
            0
        } else {
            resolutions.iter().rposition(is_fine_enough).unwrap_or(0)
        };
        let own = resolutions[resolution].size;
        let [columns, rows] =
            mapped(&|axis, at| (2 * (at % full[axis]) + 1) * own[axis] / (2 * full[axis]));
        self.band.gather(resolution, [&columns, &rows], None)
    }
}
