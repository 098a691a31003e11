//! The files of the cache folder's indexes: a signature, records, a summary, and where that begins.
//! Every record has a checksum, so damage never becomes a wrong value.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Scratch;
use crate::base::error::{Error, Result, fail};
use crate::store::{ByteOrder, ByteSource, Reader};

/// Of a raster's overviews. The number is their version.
pub const OVERVIEW_SIGNATURE: &[u8] = b"eyepoint raster overviews 1\n";
/// A record's length and checksum.
const RECORD_HEAD_BYTES: u64 = 8;
const OFFSET_BYTES: u64 = 8;

fn checksum(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}

/// Returns its offset.
pub fn append_record(bytes: &Scratch, fill: impl FnOnce(&mut Vec<u8>)) -> Result<u64> {
    let mut record = vec![0; RECORD_HEAD_BYTES as usize];
    fill(&mut record);
    let (head, body) = record.split_at_mut(RECORD_HEAD_BYTES as usize);
    head.copy_from_slice(
        [body.len() as u32, checksum(body)]
            .map(u32::to_le_bytes)
            .as_flattened(),
    );
    Ok(bytes.append(&record)?.start)
}

pub fn append_summary(bytes: &Scratch, summary: &impl Serialize) -> Result<()> {
    let json = serde_json::to_vec(summary).map_err(Error::wrapping)?;
    let offset = append_record(bytes, |record| record.extend(json))?;
    bytes.append(&offset.to_le_bytes()).map(drop)
}

pub fn read_record(bytes: &dyn ByteSource, offset: u64) -> Result<Vec<u8>> {
    let start = offset.saturating_add(RECORD_HEAD_BYTES);
    let head = bytes.read_range(offset..start)?;
    let mut head = Reader::new(&head, ByteOrder::Little);
    let length = head.u32("a record's length")?;
    let body = bytes.read_range(start..start + u64::from(length))?;
    if body.is_empty() || checksum(&body) != head.u32("a record's checksum")? {
        fail!(Malformed, "a record fails its checksum");
    }
    Ok(body)
}

pub fn read_summary<T: DeserializeOwned>(bytes: &dyn ByteSource, signature: &[u8]) -> Result<T> {
    if bytes.read_start(signature.len() as u64)? != signature {
        fail!(Unsupported, "it is no index of this version");
    }
    let end = bytes.read_range(bytes.size() - OFFSET_BYTES..bytes.size())?;
    let offset = Reader::new(&end, ByteOrder::Little).u64("the summary's offset")?;
    serde_json::from_slice(&read_record(bytes, offset)?).map_err(Error::wrapping)
}
