//! Samples that lie in a file as they are, in rows or in tiles.

use std::sync::Arc;

use crate::base::error::{Result, fail};
use crate::base::limits::{RASTER_BLOCK_BYTES, RASTER_SIDE};
use crate::raster::{Bands, BlockReader, Conversion, Raster, Resolution, SampleType};
use crate::store::{ByteOrder, ByteSource, Location};

/// Rows are read in blocks of about so many bytes.
const STRIP_BYTES: usize = 1 << 19;

#[derive(Clone, Copy, PartialEq)]
pub enum Interleave {
    /// Each band whole, one after another.
    Band,
    Line,
    Sample,
}

pub struct Layout {
    pub start: u64,
    pub size: [usize; 2],
    pub bands: usize,
    pub interleave: Interleave,
    pub sample_type: SampleType,
    pub order: ByteOrder,
    /// Bytes before and after the samples of each row.
    pub margins: [usize; 2],
    /// Tiles are stored whole, past the grid's edge too.
    pub tile_size: Option<[usize; 2]>,
}

struct RawBlocks {
    source: Arc<dyn ByteSource>,
    layout: Layout,
    resolution: [Resolution; 1],
}

impl Layout {
    /// One band in rows, with nothing round them.
    pub fn plain(start: u64, size: [usize; 2], sample_type: SampleType, order: ByteOrder) -> Self {
        Self {
            start,
            size,
            bands: 1,
            interleave: Interleave::Band,
            sample_type,
            order,
            margins: [0; 2],
            tile_size: None,
        }
    }

    /// Of a row of the grid, or of a tile.
    fn row_bytes(&self) -> usize {
        let bands = if self.interleave == Interleave::Band {
            1
        } else {
            self.bands
        };
        self.tile_size.unwrap_or(self.size)[0] * bands * self.sample_type.bytes()
            + self.margins[0]
            + self.margins[1]
    }

    /// How many such rows one band takes, or all bands if they are interleaved.
    fn rows_per_band(&self) -> u64 {
        let Some([width, height]) = self.tile_size else {
            return self.size[1] as u64;
        };
        self.size[0].div_ceil(width) as u64 * self.size[1].next_multiple_of(height) as u64
    }

    /// `location` is what the user named, and `source` holds the samples.
    pub fn into_raster(
        self,
        location: &Location,
        source: Arc<dyn ByteSource>,
        format: &'static str,
    ) -> Result<Raster> {
        const MOST_BANDS: usize = 4096;
        let [columns, rows] = self.size;
        let sides = self
            .size
            .into_iter()
            .chain(self.tile_size.into_iter().flatten());
        let is_sane = sides
            .into_iter()
            .all(|side| (1..=RASTER_SIDE).contains(&side))
            && (1..=MOST_BANDS).contains(&self.bands)
            && self.margins.iter().all(|&margin| margin <= RASTER_SIDE);
        let strip = || [columns, (STRIP_BYTES / self.row_bytes()).clamp(1, rows)];
        let block_size = is_sane.then(|| self.tile_size.unwrap_or_else(strip));
        let Some(block_size) =
            block_size.filter(|size| size[1] * self.row_bytes() <= RASTER_BLOCK_BYTES)
        else {
            fail!(
                OverLimit,
                "{columns} × {rows} samples in {} bands, or their tiles, are outside the limits",
                self.bands
            );
        };
        let planes = if self.interleave == Interleave::Band {
            self.bands as u64
        } else {
            1
        };
        let end = (self.rows_per_band() * planes)
            .saturating_mul(self.row_bytes() as u64)
            .saturating_add(self.start);
        if end > source.size() {
            fail!(
                Malformed,
                "it is cut short: its samples end at byte {end}, and their file has {}",
                source.size()
            );
        }
        let sample_type = self.sample_type;
        let bands = Bands {
            count: self.bands,
            alpha: None,
            palette: Vec::new(),
        };
        let version = source.version();
        let resolution = [Resolution {
            size: self.size,
            block_size,
        }];
        let blocks = RawBlocks {
            source,
            layout: self,
            resolution,
        };
        Ok(Raster {
            version,
            bands,
            ..Raster::new(location, format, blocks, sample_type)
        })
    }
}

/// A whole band of a raster that lies in rows.
pub fn read_band(raster: &Raster, band: usize) -> Result<Vec<f32>> {
    let strips = 0..raster.reader.resolutions()[0].block_counts()[1];
    let read = |strip: usize| raster.reader.read(0, [0, strip], band, &raster.conversion);
    Ok(strips
        .map(read)
        .collect::<Result<Vec<Vec<f32>>>>()?
        .concat())
}

impl BlockReader for RawBlocks {
    fn resolutions(&self) -> &[Resolution] {
        &self.resolution
    }

    fn read(
        &self,
        _: usize,
        block: [usize; 2],
        band: usize,
        conversion: &Conversion,
    ) -> Result<Vec<f32>> {
        let layout = &self.layout;
        let [resolution] = self.resolution;
        let [columns, rows] = resolution.extent_of(block);
        let size = layout.sample_type.bytes();
        let (plane, first_sample, stride) = match layout.interleave {
            Interleave::Band => (band as u64, 0, 1),
            Interleave::Line => (0, band * columns.len(), 1),
            Interleave::Sample => (0, band, layout.bands),
        };
        let blocks_before = block[1] * resolution.block_counts()[0] + block[0];
        let rows_before =
            plane * layout.rows_per_band() + blocks_before as u64 * resolution.block_size[1] as u64;
        let start = layout.start + rows_before * layout.row_bytes() as u64;
        let bytes = self
            .source
            .read_range(start..start + (rows.len() * layout.row_bytes()) as u64)?;
        let mut values: Vec<f32> = Vec::with_capacity(columns.len() * rows.len());
        for row in bytes.chunks(layout.row_bytes()) {
            let samples = &row[layout.margins[0] + first_sample * size..]
                [..((columns.len() - 1) * stride + 1) * size];
            values.extend(
                conversion
                    .values(samples, layout.sample_type, layout.order)
                    .into_iter()
                    .step_by(stride),
            );
        }
        Ok(values)
    }
}
