//! A TIFF's tiles or strips, with its overviews and masks.

use std::sync::Arc;

use tiff_reader::source::TiffSource;
use tiff_reader::{Ifd, TiffError, TiffFile};

use crate::base::error::{Error, Result, fail};
use crate::base::limits::RASTER_BLOCK_BYTES;
use crate::raster::{BlockReader, Conversion, Resolution, SampleType};
use crate::store::{ByteOrder, ByteSource};

const SUBFILE_TYPE: u16 = 254;
const REDUCED: u64 = 1;
const MASK: u64 = 4;
const SIGNED_FORMAT: u16 = 2;
const FLOAT_FORMAT: u16 = 3;
const PLANAR: u16 = 2;
const DEFLATE: u16 = 8;
const FLOAT_PREDICTOR: u16 = 3;
/// A strip that is larger than this is taken in parts, and kept by the decoder meanwhile.
const MOST_BLOCK_SAMPLES: usize = 1 << 22;
pub const NATIVE_ORDER: ByteOrder = if cfg!(target_endian = "little") {
    ByteOrder::Little
} else {
    ByteOrder::Big
};

/// The crate's errors hold only text, so the last of ours is kept for its kind.
struct Source {
    bytes: Arc<dyn ByteSource>,
    failure: Arc<parking_lot::Mutex<Option<Error>>>,
}

impl TiffSource for Source {
    fn len(&self) -> u64 {
        self.bytes.size()
    }

    fn read_exact_at(&self, offset: u64, length: usize) -> std::result::Result<Vec<u8>, TiffError> {
        self.bytes
            .read_range(offset..offset.saturating_add(length as u64))
            .map_err(|cause| {
                let text = cause.to_string();
                *self.failure.lock() = Some(cause);
                TiffError::Other(text)
            })
    }
}

struct Directory {
    index: usize,
    mask: Option<usize>,
    /// For each tile or strip of the first band, whether it has no bytes. Empty if all have some.
    absent: Vec<bool>,
    /// So many of our blocks make one strip.
    parts_per_strip: usize,
    /// Where the blocks lie, if `float_blocks` can decode them.
    float_blocks: Vec<std::ops::Range<u64>>,
}

pub struct TiffBlocks {
    bytes: Arc<dyn ByteSource>,
    file: TiffFile,
    failure: Arc<parking_lot::Mutex<Option<Error>>>,
    resolutions: Vec<Resolution>,
    directories: Vec<Directory>,
    pub sample_type: SampleType,
}

fn subfile_type(ifd: &Ifd) -> u64 {
    ifd.tag(SUBFILE_TYPE)
        .and_then(|tag| tag.value.as_u64())
        .unwrap_or(0)
}

fn size_of(ifd: &Ifd) -> [usize; 2] {
    [ifd.width() as usize, ifd.height() as usize]
}

fn sample_type_of(ifd: &Ifd) -> Result<SampleType> {
    let bits = ifd
        .bits_per_sample()
        .map_err(Error::wrapping)?
        .first()
        .copied()
        .unwrap_or(0);
    let format = ifd
        .sample_format()
        .map_err(Error::wrapping)?
        .first()
        .copied()
        .unwrap_or(0);
    // The decoder widens the indices of a small palette to bytes.
    match SampleType::of(
        usize::from(bits).max(8),
        format == FLOAT_FORMAT,
        format == SIGNED_FORMAT,
    ) {
        Some(sample_type) => Ok(sample_type),
        None => fail!(
            Unsupported,
            "{bits}-bit samples of format {format} are not supported"
        ),
    }
}

impl TiffBlocks {
    pub fn open(bytes: Arc<dyn ByteSource>) -> Result<Self> {
        let failure: Arc<parking_lot::Mutex<Option<Error>>> = Arc::default();
        let source = Arc::new(Source {
            bytes: bytes.clone(),
            failure: failure.clone(),
        });
        let open = |cached_blocks: usize| {
            let options = tiff_reader::OpenOptions {
                block_cache_bytes: cached_blocks * RASTER_BLOCK_BYTES,
                block_cache_slots: cached_blocks,
                decode_output_bytes: RASTER_BLOCK_BYTES,
                ..Default::default()
            };
            let file = TiffFile::from_source_with_options(source.clone(), options);
            file.map_err(|cause| {
                failure
                    .lock()
                    .take()
                    .unwrap_or_else(|| Error::wrapping(cause))
            })
        };
        let mut file = open(0)?;
        let first = file.ifd(0).map_err(Error::wrapping)?;
        let sample_type = sample_type_of(first)?;
        let rows_per_strip = first.rows_per_strip().min(first.height()) as usize;
        if !first.is_tiled() && rows_per_strip * size_of(first)[0] > MOST_BLOCK_SAMPLES {
            file = open(1)?;
        } else if first.samples_per_pixel() > 1 && first.planar_configuration() != PLANAR {
            // The bands of a block are asked for one after another.
            file = open(crate::base::parallel::CONNECTIONS)?;
        }
        let mut blocks = Self {
            bytes,
            file,
            failure: failure.clone(),
            resolutions: Vec::new(),
            directories: Vec::new(),
            sample_type,
        };
        blocks.add_directory(0)?;
        let ifds = blocks.file.ifds();
        let is_overview = |ifd: &Ifd| {
            subfile_type(ifd) == REDUCED && sample_type_of(ifd).is_ok_and(|own| own == sample_type)
        };
        let mut overviews: Vec<usize> = (1..ifds.len())
            .filter(|&index| is_overview(&ifds[index]))
            .collect();
        overviews.sort_by_key(|&index| std::cmp::Reverse(ifds[index].width()));
        overviews
            .into_iter()
            .try_for_each(|index| blocks.add_directory(index))?;
        Ok(blocks)
    }

    pub fn first(&self) -> &Ifd {
        &self.file.ifds()[0]
    }

    fn add_directory(&mut self, index: usize) -> Result<()> {
        let ifds = self.file.ifds();
        let ifd = &ifds[index];
        let size = size_of(ifd);
        let (stored_size, offsets, counts) = match ifd.tile_width().zip(ifd.tile_height()) {
            Some((width, height)) => (
                [width as usize, height as usize],
                ifd.tile_offsets(),
                ifd.tile_byte_counts(),
            ),
            None => (
                [size[0], size[1].min(ifd.rows_per_strip() as usize)],
                ifd.strip_offsets(),
                ifd.strip_byte_counts(),
            ),
        };
        let sample_bytes = self.sample_type.bytes() * usize::from(ifd.samples_per_pixel());
        let block_bytes = stored_size[0]
            .saturating_mul(stored_size[1])
            .saturating_mul(sample_bytes);
        if size.contains(&0) || !(1..=RASTER_BLOCK_BYTES).contains(&block_bytes) {
            fail!(
                OverLimit,
                "its tiles or strips are empty, or over 1 GiB each; save it with tiles"
            );
        }
        let [offsets, counts] = [offsets, counts].map(Option::unwrap_or_default);
        let [across, down] = Resolution {
            size,
            block_size: stored_size,
        }
        .block_counts();
        if offsets.len().min(counts.len()) < across * down {
            fail!(
                Malformed,
                "it lists {} tiles or strips, and its size needs {}",
                offsets.len().min(counts.len()),
                across * down
            );
        }
        let end = offsets
            .iter()
            .zip(&counts)
            .map(|(offset, count)| offset.saturating_add(*count))
            .max()
            .unwrap_or(0);
        if end > self.file.source().len() {
            fail!(
                Malformed,
                "it is cut short: its samples end at byte {end}, and it has {}",
                self.file.source().len()
            );
        }
        let is_huge_strip = !ifd.is_tiled() && down == 1 && size[0] * size[1] > MOST_BLOCK_SAMPLES;
        let block_size = if is_huge_strip {
            [size[0], (MOST_BLOCK_SAMPLES / 16).div_ceil(size[0])]
        } else {
            stored_size
        };
        let absent: Vec<bool> = counts[..across * down]
            .iter()
            .map(|&count| count == 0)
            .collect();
        let has_predicted_floats =
            self.sample_type == SampleType::F32 && ifd.predictor() == FLOAT_PREDICTOR;
        let is_usual = has_predicted_floats
            && ifd.compression() == DEFLATE
            && ifd.samples_per_pixel() == 1
            && !is_huge_strip;
        let ranges = offsets
            .iter()
            .zip(&counts)
            .map(|(&offset, &count)| offset..offset + count);
        self.directories.push(Directory {
            index,
            mask: ifds
                .iter()
                .position(|other| subfile_type(other) & MASK != 0 && size_of(other) == size),
            absent: if absent.contains(&true) {
                absent
            } else {
                Vec::new()
            },
            float_blocks: if is_usual {
                ranges.collect()
            } else {
                Vec::new()
            },
            parts_per_strip: stored_size[1].div_ceil(block_size[1]),
        });
        self.resolutions.push(Resolution { size, block_size });
        Ok(())
    }

    fn decoded(&self, outcome: std::result::Result<Vec<u8>, TiffError>) -> Result<Vec<u8>> {
        outcome.map_err(|cause| {
            self.failure
                .lock()
                .take()
                .unwrap_or_else(|| Error::wrapping(cause))
        })
    }
}

impl BlockReader for TiffBlocks {
    fn resolutions(&self) -> &[Resolution] {
        &self.resolutions
    }

    fn is_absent(&self, resolution: usize, [across, down]: [usize; 2]) -> bool {
        let directory = &self.directories[resolution];
        let index = || {
            down / directory.parts_per_strip * self.resolutions[resolution].block_counts()[0]
                + across
        };
        !directory.absent.is_empty() && directory.absent[index()]
    }

    fn read(
        &self,
        resolution: usize,
        block: [usize; 2],
        band: usize,
        conversion: &Conversion,
    ) -> Result<Vec<f32>> {
        const Y_CB_CR: u16 = 6;
        let directory = &self.directories[resolution];
        let [columns, rows] = self.resolutions[resolution].extent_of(block);
        let read_band = |index: usize, band: usize| {
            self.decoded(self.file.read_band_window_bytes(
                index,
                band,
                rows.start,
                columns.start,
                rows.len(),
                columns.len(),
            ))
        };
        let own = self.resolutions[resolution];
        let range = directory
            .float_blocks
            .get(block[1] * own.block_counts()[0] + block[0]);
        let packed = range
            .map(|range| self.bytes.read_range(range.clone()))
            .transpose()?;
        let floats = packed.and_then(|packed| {
            super::float_blocks::decode(&packed, own.block_size, [columns.len(), rows.len()])
        });
        let bytes = if let Some(floats) = floats {
            floats
        } else if self.first().photometric_interpretation() == Some(Y_CB_CR) {
            let colours = self.file.read_decoded_window_bytes(
                directory.index,
                rows.start,
                columns.start,
                rows.len(),
                columns.len(),
            );
            self.decoded(colours)?
                .into_iter()
                .skip(band)
                .step_by(3)
                .collect()
        } else {
            read_band(directory.index, band)?
        };
        let mut values = conversion.values(&bytes, self.sample_type, NATIVE_ORDER);
        if let Some(mask) = directory.mask {
            for (value, is_there) in values.iter_mut().zip(read_band(mask, 0)?) {
                *value = if is_there == 0 { f32::NAN } else { *value };
            }
        }
        Ok(values)
    }
}
