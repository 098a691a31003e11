//! A file on its way to a reader.

use std::sync::Arc;

use super::opener::OpenOptions;
use super::registry::{by_extension, readable_titles};
use crate::base::error::{Context, Error, ErrorKind, Result};
use crate::base::limits::FILE_BYTES;
use crate::geometry::Aabb;
use crate::model::PointReader;
use crate::store::{ByteSource, Location, detect_placeholder_file, gunzip_source};
use crate::tiler::meshes::{LargeMesh, MeshReader};
use crate::tiler::{Look, Scan};

/// So much of a file's start is enough to tell its format.
pub const PROBED_BYTES: u64 = 64 << 10;

pub struct Input {
    pub location: Location,
    pub was_gzipped: bool,
    pub start: Vec<u8>,
    pub source: Arc<dyn ByteSource>,
    /// Of the file as it is stored.
    pub version: Option<String>,
}

impl Input {
    /// A gzipped file is inflated here, so no reader sees that.
    pub fn new(location: &Location, source: Box<dyn ByteSource>) -> Result<Self> {
        let limit = by_extension(&location.name()).map_or(FILE_BYTES, |format| format.most_bytes());
        let version = source.version();
        let (source, was_gzipped) = gunzip_source(source, limit).at(location)?;
        let start = source.read_start(PROBED_BYTES).at(location)?;
        Ok(Self {
            location: location.clone(),
            was_gzipped,
            start,
            source: source.into(),
            version,
        })
    }

    /// A scan in metres, of which nothing more is known yet.
    pub fn scan(
        &self,
        format: &'static str,
        reader: Arc<dyn PointReader>,
        options: &OpenOptions,
    ) -> Scan {
        Scan {
            location: self.location.clone(),
            bytes: self.source.clone(),
            version: self.version.clone(),
            reader,
            format,
            frame: options.local_frame(glam::DVec3::Z),
            crs: None,
            look: Look::Scan,
            stated_count: None,
            stated_bounds: Aabb::EMPTY,
            details: serde_json::Value::Null,
            index_budget_bytes: options.index_budget_bytes,
        }
    }

    /// Z up, with no images yet.
    pub fn large_mesh(
        &self,
        format: &'static str,
        reader: Box<dyn MeshReader>,
        options: &OpenOptions,
    ) -> LargeMesh {
        LargeMesh {
            location: self.location.clone(),
            bytes: self.source.clone(),
            version: self.version.clone(),
            reader,
            format,
            frame: options.local_frame(glam::DVec3::Z),
            textures: Vec::new(),
            side_files: Vec::new(),
            diagnostics: Default::default(),
            index_budget_bytes: options.index_budget_bytes,
        }
    }

    /// Whether it is text of more than a byte to a letter, which cannot be cut at any line feed.
    pub fn is_wide_text(&self) -> bool {
        self.start.iter().take(4).any(|&byte| byte == 0)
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
        None if let Some(part) = super::design::design_part_of(start) => Error::new(
            ErrorKind::Unsupported,
            format_args!(
                "this is a tunnel's design and no terrain; give it with --{part}, beside a scan"
            ),
        ),
        None if let Some(title) =
            super::registry::by_extension(&location.name()).and_then(|format| format.title()) =>
        {
            Error::new(
                ErrorKind::Unsupported,
                format_args!(
                    "its name says {title}, but its content is not a format that eyepoint reads"
                ),
            )
        }
        None => Error::new(
            ErrorKind::Unsupported,
            format_args!("not a format that eyepoint reads ({})", readable_titles()),
        ),
    };
    error.at(location)
}
