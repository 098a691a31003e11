//! A file on its way to a reader.

use crate::base::error::{Context, Error, ErrorKind, Result};
use crate::base::limits::FILE_BYTES;
use crate::store::{ByteSource, Location, detect_placeholder_file, gunzip_source};

use super::registry::{by_extension, readable_titles};

/// So much of a file's start is enough to tell its format.
pub const PROBED_BYTES: u64 = 64 << 10;

pub struct Input {
    pub location: Location,
    pub was_gzipped: bool,
    pub start: Vec<u8>,
    source: Box<dyn ByteSource>,
}

impl Input {
    /// A gzipped file is inflated here, so no reader sees that.
    pub fn new(location: &Location, source: Box<dyn ByteSource>) -> Result<Self> {
        let limit = by_extension(&location.name()).map_or(FILE_BYTES, |format| format.most_bytes());
        let (source, was_gzipped) = gunzip_source(source, limit).at(location)?;
        let start = source.read_start(PROBED_BYTES).at(location)?;
        Ok(Self {
            location: location.clone(),
            was_gzipped,
            start,
            source,
        })
    }

    /// For a format that is read whole. Errors are given the file's name.
    pub fn read_whole<T>(self, read: impl FnOnce(&Location, Vec<u8>) -> Result<T>) -> Result<T> {
        let (location, bytes) = self.into_bytes()?;
        read(&location, bytes).at(&location)
    }

    pub fn into_bytes(self) -> Result<(Location, Vec<u8>)> {
        let bytes = self.source.into_bytes(FILE_BYTES).at(&self.location)?;
        Ok((self.location, bytes))
    }
}

/// For a file that no format takes.
pub fn unrecognised(location: &Location, start: &[u8]) -> Error {
    let error = match detect_placeholder_file(start) {
        Some(what) => Error::new(ErrorKind::Placeholder, what),
        None => Error::new(
            ErrorKind::Unsupported,
            format_args!("not a format that eyepoint reads ({})", readable_titles()),
        ),
    };
    error.at(location)
}
