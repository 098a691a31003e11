//! Finding and decoding a LAZ file's chunks, each of which stands alone.
//!
//! The laz crate does the decoding. It allocates by the counts in a file and may panic, so every
//! count is checked here first.

use std::io::Cursor;
use std::ops::Range;
use std::sync::Arc;

use laz::laszip::ChunkTable;
use laz::record::{
    LayeredPointRecordDecompressor, RecordDecompressor, SequentialPointRecordDecompressor,
};
use laz::{DecompressionSelection, LazItemType, LazVlr};

use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::base::limits::{LAZ_CHUNK_BYTES, LAZ_POINT_BYTES};
use crate::base::panics::catch_quietly;
use crate::model::{BATCH_POINTS, Fields, ScanFault, Severity};
use crate::store::{ByteOrder, ByteSource, Reader, SourceReader};

use super::header::{Header, LASZIP};

/// The first versions of LASzip wrote one stream, with no chunks.
const UNCHUNKED_COMPRESSOR: u16 = 1;
const FIRST_LAYERED_VERSION: u16 = 3;
pub const TABLE_OFFSET_BYTES: u64 = 8;

/// Points that are read in one go.
#[derive(Clone, Debug)]
pub struct Chunk {
    pub bytes: Range<u64>,
    pub count: u64,
}

pub struct LazCodec {
    vlr: LazVlr,
    is_chunked: bool,
    /// From format 6 on, each field of a chunk is a stream of its own, and can be skipped.
    is_layered: bool,
    record_length: usize,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(
        ErrorKind::Malformed,
        format_args!("the compressed data is damaged ({cause})"),
    )
}

fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_quietly(work).unwrap_or_else(|_| Err(damaged("the decoder stopped")))
}

impl LazCodec {
    pub fn new(header: &Header) -> Result<Self> {
        let Some(record) = header.vlr(LASZIP) else {
            fail!(Malformed, "it is compressed, but has no LASzip record");
        };
        let vlr = LazVlr::from_buffer(record).at("the LASzip record")?;
        let record_length: usize = vlr
            .items()
            .iter()
            .map(|item| usize::from(item.size()))
            .sum();
        if record_length != header.layout.length {
            let stated = header.layout.length;
            fail!(
                Malformed,
                "the LASzip record has points of {record_length} bytes, and the header of {stated}"
            );
        } else if record_length.max(vlr.items().len()) > LAZ_POINT_BYTES {
            fail!(
                OverLimit,
                "its compressed points are over the limit of {LAZ_POINT_BYTES} bytes each"
            );
        }
        Ok(Self {
            is_chunked: !record.starts_with(&UNCHUNKED_COMPRESSOR.to_le_bytes()),
            is_layered: vlr.items()[0].version() >= FIRST_LAYERED_VERSION,
            vlr,
            record_length,
        })
    }

    /// They lie one after another, and a table after the last has their sizes.
    pub fn chunks(
        &self,
        header: &Header,
        source: &Arc<dyn ByteSource>,
        faults: &mut Vec<ScanFault>,
    ) -> Result<Vec<Chunk>> {
        if !self.is_chunked {
            let bytes = header.points_start..header.points_end;
            return Ok(vec![Chunk {
                bytes,
                count: header.count,
            }]);
        }
        let mut start = header.points_start + TABLE_OFFSET_BYTES;
        let table_start = table_start(header.points_start, &**source)?;
        let table = self
            .read_table(source, start..table_start)
            .at("the chunk table")?;
        let is_variable = self.vlr.uses_variable_size_chunks();
        let mut chunks: Vec<Chunk> = Vec::new();
        for entry in &table {
            let bytes = start..start.saturating_add(entry.byte_count);
            if bytes.end > table_start {
                fail!(Malformed, "the chunk table lists more bytes than there are");
            }
            start = bytes.end;
            let count = if is_variable {
                entry.point_count as u32
            } else {
                self.vlr.chunk_size()
            };
            if count > 0 && bytes.end - bytes.start >= self.record_length as u64 {
                chunks.push(Chunk {
                    bytes,
                    count: count.into(),
                });
            }
        }
        if !is_variable {
            self.count_last_chunk(&mut chunks, header.count, &**source, faults)?;
        }
        Ok(chunks)
    }

    fn read_table(
        &self,
        source: &Arc<dyn ByteSource>,
        all_chunks: Range<u64>,
    ) -> Result<ChunkTable> {
        const VERSION_BYTES: u64 = 4;
        let count = read_u32(&**source, all_chunks.end + VERSION_BYTES)?;
        // Each chunk but an empty last one begins with a whole record.
        let most = (all_chunks.end - all_chunks.start) / self.record_length as u64 + 1;
        if u64::from(count) > most {
            fail!(
                Malformed,
                "it lists {count} chunks, and there is no room for so many"
            );
        }
        let mut reader = SourceReader::at(source.clone(), all_chunks.end);
        let has_counts = self.vlr.uses_variable_size_chunks();
        guarded(|| ChunkTable::read(&mut reader, has_counts).map_err(Error::wrapping))
    }

    /// Where chunks are of one size, the table does not say how full the last is.
    fn count_last_chunk(
        &self,
        chunks: &mut Vec<Chunk>,
        stated_total: u64,
        source: &dyn ByteSource,
        faults: &mut Vec<ScanFault>,
    ) -> Result<()> {
        let Some(mut last) = chunks.pop() else {
            return Ok(());
        };
        let rest = if self.is_layered {
            read_u32(source, last.bytes.start + self.record_length as u64)?.into()
        } else {
            stated_total.saturating_sub(chunks.len() as u64 * last.count)
        };
        if (1..=last.count).contains(&rest) {
            last.count = rest;
            chunks.push(last);
        } else {
            let text = "its points are left out, since the file does not tell their number";
            faults.push(ScanFault::new(
                Severity::LosesPoints,
                "the last chunk",
                text,
            ));
        }
        Ok(())
    }

    /// Gives the records in batches. Those fields that are not wanted may hold anything.
    pub fn decode(
        &self,
        source: &Arc<dyn ByteSource>,
        chunk: &Chunk,
        fields: Fields,
        emit: &mut dyn FnMut(Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let length = chunk.bytes.end - chunk.bytes.start;
        if !self.is_layered && (!self.is_chunked || length > LAZ_CHUNK_BYTES) {
            let stream = SourceReader::at(source.clone(), chunk.bytes.start);
            let decoder = SequentialPointRecordDecompressor::new(stream);
            return self.run(decoder, fields, chunk.count, |_| true, emit);
        } else if length > LAZ_CHUNK_BYTES {
            fail!(
                OverLimit,
                "a chunk of {length} bytes is over the limit of {LAZ_CHUNK_BYTES}"
            );
        }
        let bytes = source.read_range(chunk.bytes.clone())?;
        if !self.is_layered {
            // LAZ has no checksum, but damage seldom leaves the decoder at the very end.
            let is_at_end = |stream: &Cursor<Vec<u8>>| stream.position() == length;
            let decoder = SequentialPointRecordDecompressor::new(Cursor::new(bytes));
            return self.run(decoder, fields, chunk.count, is_at_end, emit);
        }
        self.check_layers(&bytes, chunk.count)?;
        let decoder = LayeredPointRecordDecompressor::new(Cursor::new(bytes));
        self.run(decoder, fields, chunk.count, |_| true, emit)
    }

    /// A layered chunk has its first record, its count, the size of each layer, and the layers.
    fn check_layers(&self, bytes: &[u8], count: u64) -> Result<()> {
        let layers_of = |item: &laz::LazItem| match item.item_type() {
            LazItemType::Point14 => 9,
            LazItemType::RGBNIR14 => 2,
            LazItemType::Byte14(count) => usize::from(count),
            _ => 1,
        };
        let mut reader = Reader::new(bytes, ByteOrder::Little);
        reader.take(self.record_length, "the chunk")?;
        let own_count = reader.u32("the chunk")?;
        let layers: usize = self.vlr.items().iter().map(layers_of).sum();
        let sizes = reader.items::<4>(layers, "the chunk")?;
        let total: u64 = sizes
            .iter()
            .map(|&size| u64::from(u32::from_le_bytes(size)))
            .sum();
        if total > reader.remaining() as u64 {
            return Err(damaged("its layers are longer than the chunk"));
        } else if u64::from(own_count) != count {
            return Err(damaged(format_args!(
                "it holds {own_count} points, not {count}"
            )));
        }
        Ok(())
    }

    fn run<R>(
        &self,
        mut decoder: impl RecordDecompressor<R>,
        fields: Fields,
        count: u64,
        is_at_end: impl Fn(&R) -> bool,
        emit: &mut dyn FnMut(Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        decoder
            .set_fields_from(self.vlr.items())
            .map_err(Error::wrapping)?;
        if decoder.record_size() != self.record_length {
            fail!(
                Malformed,
                "the LASzip record's fields do not have their proper sizes"
            );
        } else if fields == Fields::Shown {
            let position = DecompressionSelection::base().decompress_z();
            decoder.set_selection(
                position
                    .decompress_intensity()
                    .decompress_classification()
                    .decompress_rgb(),
            );
        }
        let failure = |cause: std::io::Error| match cause.kind() {
            std::io::ErrorKind::UnexpectedEof => damaged("it ends before its last point"),
            _ => Error::wrapping(cause),
        };
        let mut remaining = count;
        while remaining > 0 {
            let batch = remaining.min(BATCH_POINTS as u64);
            let mut records = vec![0; batch as usize * self.record_length];
            guarded(|| decoder.decompress_many(&mut records).map_err(failure))?;
            remaining -= batch;
            if remaining == 0 && count > 1 && !is_at_end(decoder.get()) {
                return Err(damaged("bytes are left after its last point"));
            }
            emit(records)?;
        }
        Ok(())
    }
}

fn read_u32(source: &dyn ByteSource, offset: u64) -> Result<u32> {
    let bytes = source.read_range(offset..offset.saturating_add(4))?;
    Reader::new(&bytes, ByteOrder::Little).u32("a count")
}

/// A writer that cannot seek back puts the offset at the end of the file instead.
fn table_start(points_start: u64, source: &dyn ByteSource) -> Result<u64> {
    const NOT_YET_KNOWN: u64 = u64::MAX;
    let read_offset = |at: u64| {
        let bytes = source.read_range(at..at + TABLE_OFFSET_BYTES)?;
        Reader::new(&bytes, ByteOrder::Little).u64("the chunk table's offset")
    };
    let mut offset = read_offset(points_start)?;
    if offset == NOT_YET_KNOWN {
        offset = read_offset(source.size() - TABLE_OFFSET_BYTES)?;
    }
    if !(points_start + TABLE_OFFSET_BYTES..source.size()).contains(&offset) {
        fail!(
            Malformed,
            "it is cut short or was never finished: its chunk table is missing"
        );
    }
    Ok(offset)
}
