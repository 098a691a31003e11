//! Reading binary data with every count checked against the bytes that remain.

use std::fmt::Display;
use std::io::Read;

use super::byte_source::{ByteSource, SourceReader, spool};
use crate::base::error::{Context, Error, ErrorKind, Result, fail};

/// A size that a file only claims is trusted this far.
const MOST_RESERVED_BYTES: u64 = 1 << 26;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// The bytes of one number, least significant first.
    #[inline]
    pub fn little<const N: usize>(self, mut bytes: [u8; N]) -> [u8; N] {
        if self == Self::Big {
            bytes.reverse();
        }
        bytes
    }
}

/// A cursor whose errors give the byte offset. `what` names the field being read.
#[derive(Clone)]
pub struct Reader<'a> {
    bytes: &'a [u8],
    pub offset: usize,
    pub order: ByteOrder,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8], order: ByteOrder) -> Self {
        Self {
            bytes,
            offset: 0,
            order,
        }
    }

    pub fn remaining(&self) -> usize {
        self.bytes.len().saturating_sub(self.offset)
    }

    pub fn fault(offset: usize, cause: impl Display) -> Error {
        Error::new(ErrorKind::Malformed, cause).at(format_args!("byte {offset}"))
    }

    pub fn take(&mut self, length: usize, what: impl Display) -> Result<&'a [u8]> {
        let Some(taken) = self
            .bytes
            .get(self.offset..)
            .and_then(|rest| rest.get(..length))
        else {
            let cause = format_args!(
                "cut short in {what}: {length} bytes are needed and {} remain",
                self.remaining()
            );
            return Err(Self::fault(self.offset, cause));
        };
        self.offset += length;
        Ok(taken)
    }

    /// `count` items of `N` bytes each.
    pub fn items<const N: usize>(&mut self, count: usize, what: &str) -> Result<&'a [[u8; N]]> {
        Ok(self
            .take(
                count.saturating_mul(N),
                format_args!("{what} (count {count})"),
            )?
            .as_chunks()
            .0)
    }

    fn number<const N: usize>(&mut self, what: &str) -> Result<[u8; N]> {
        let bytes = self.take(N, what)?.as_chunks().0[0];
        Ok(self.order.little(bytes))
    }

    pub fn u8(&mut self, what: &str) -> Result<u8> {
        self.number(what).map(u8::from_le_bytes)
    }

    pub fn u16(&mut self, what: &str) -> Result<u16> {
        self.number(what).map(u16::from_le_bytes)
    }

    pub fn u32(&mut self, what: &str) -> Result<u32> {
        self.number(what).map(u32::from_le_bytes)
    }

    pub fn i32(&mut self, what: &str) -> Result<i32> {
        self.number(what).map(i32::from_le_bytes)
    }

    pub fn f32(&mut self, what: &str) -> Result<f32> {
        self.number(what).map(f32::from_le_bytes)
    }

    pub fn f64(&mut self, what: &str) -> Result<f64> {
        self.number(what).map(f64::from_le_bytes)
    }

    pub fn u64(&mut self, what: &str) -> Result<u64> {
        self.number(what).map(u64::from_le_bytes)
    }

    /// Three doubles.
    pub fn vector(&mut self, what: &str) -> Result<glam::DVec3> {
        Ok([self.f64(what)?, self.f64(what)?, self.f64(what)?].into())
    }

    /// A signed 32-bit count that must be at least `least`.
    pub fn count(&mut self, least: usize, what: &str) -> Result<usize> {
        let value = self.i32(what)?;
        usize::try_from(value)
            .ok()
            .filter(|&count| count >= least)
            .ok_or_else(|| {
                Self::fault(
                    self.offset - 4,
                    format_args!("{what} is {value}, but must be at least {least}"),
                )
            })
    }
}

const GZIP_MAGIC: [u8; 3] = [0x1f, 0x8b, 8];
/// A server may gzip a gzipped file once more.
const MOST_GZIP_WRAPPINGS: usize = 2;

pub fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(&GZIP_MAGIC)
}

/// Inflates by content, since names and HTTP headers often lie.
pub fn gunzip_if_needed(mut bytes: Vec<u8>, limit: u64) -> Result<Vec<u8>> {
    for _ in 0..MOST_GZIP_WRAPPINGS {
        if is_gzip(&bytes) {
            bytes = read_up_to(
                flate2::bufread::MultiGzDecoder::new(&bytes[..]),
                bytes.len() as u64 * 3,
                limit,
            )
            .map_err(|cause| Error::wrapping(cause).at("cannot inflate the gzip data"))?;
        }
    }
    Ok(bytes)
}

/// The same for a source, which may be larger than memory. Also returns whether it was gzipped.
pub fn gunzip_source(
    mut source: Box<dyn ByteSource>,
    limit: u64,
) -> Result<(Box<dyn ByteSource>, bool)> {
    let mut wrappings: usize = 0;
    while wrappings < MOST_GZIP_WRAPPINGS && is_gzip(&source.read_start(GZIP_MAGIC.len() as u64)?) {
        let stream = flate2::read::MultiGzDecoder::new(SourceReader::new(source.into()));
        source = spool(stream, limit).at("cannot inflate the gzip data")?;
        wrappings += 1;
    }
    Ok((source, wrappings > 0))
}

/// As much as the first bytes of a file inflate to, up to `most`. Plain bytes stay as they are.
pub fn gunzip_start(start: Vec<u8>, most: u64) -> Vec<u8> {
    if !is_gzip(&start) {
        return start;
    }
    let mut inflated: Vec<u8> = Vec::new();
    // The stream ends too soon, of course.
    flate2::bufread::MultiGzDecoder::new(&start[..])
        .take(most)
        .read_to_end(&mut inflated)
        .ok();
    inflated
}

/// Reads to the end, unless that is more than `limit` bytes away. `expected` is only a hint.
pub fn read_up_to(reader: impl Read, expected: u64, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(expected.min(limit).min(MOST_RESERVED_BYTES) as usize);
    reader
        .take(limit + 1)
        .read_to_end(&mut bytes)
        .map_err(Error::wrapping)?;
    if bytes.len() as u64 > limit {
        return too_large(limit);
    }
    Ok(bytes)
}

pub fn too_large<T>(limit: u64) -> Result<T> {
    fail!(
        OverLimit,
        "it is larger than the limit of {} MiB",
        limit >> 20
    )
}

/// The bytes before the first NUL.
pub fn until_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}
