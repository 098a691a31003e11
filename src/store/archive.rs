//! A zip file read in place, by many threads at once.

use std::collections::{BTreeMap, HashMap};
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use zip::read::ZipFile;
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::Entry;
use super::byte_source::{ByteSource, SourceReader, check_range, spool};
use super::bytes::{read_up_to, too_large};
use crate::base::error::{Error, Result};

/// An entry that lies deeper is passed over.
const MOST_STEPS: usize = 64;

pub fn is_zip(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06")
}

pub struct Archive {
    pub path: PathBuf,
    zip: ZipArchive<SourceReader>,
    bytes: Arc<dyn ByteSource>,
    files: HashMap<String, usize>,
    /// For each folder, the names in it and whether each is a folder.
    folders: HashMap<String, BTreeMap<String, bool>>,
}

impl Archive {
    /// `path` names it in messages.
    pub fn new(path: &Path, bytes: Arc<dyn ByteSource>) -> Result<Self> {
        let zip = ZipArchive::new(SourceReader::new(bytes.clone()))
            .map_err(|cause| zip_error(cause).at("cannot read the zip"))?;
        let mut files: HashMap<String, usize> = HashMap::new();
        let mut folders: HashMap<String, BTreeMap<String, bool>> = HashMap::new();
        folders.entry(String::new()).or_default();
        for index in 0..zip.len() {
            let Some(Ok(name)) = zip.name_for_index(index) else {
                continue;
            };
            let steps: Vec<&str> = name
                .split(['/', '\\'])
                .filter(|step| !matches!(*step, "" | "."))
                .collect();
            if name.ends_with(['/', '\\'])
                || steps.len() > MOST_STEPS
                || steps.iter().any(|step| matches!(*step, "__MACOSX" | ".."))
            {
                continue;
            }
            for (depth, step) in steps.iter().enumerate() {
                folders
                    .entry(steps[..depth].join("/"))
                    .or_default()
                    .insert((*step).to_owned(), depth + 1 < steps.len());
            }
            files.insert(steps.join("/"), index);
        }
        Ok(Self {
            path: path.to_owned(),
            zip,
            bytes,
            files,
            folders,
        })
    }

    pub fn is_file(&self, name: &str) -> bool {
        self.files.contains_key(name)
    }

    pub fn is_folder(&self, name: &str) -> bool {
        self.folders.contains_key(name)
    }

    pub fn list(&self, folder: &str) -> Vec<Entry> {
        let entries = self.folders.get(folder).into_iter().flatten();
        entries
            .map(|(name, &is_folder)| Entry {
                name: name.clone(),
                is_folder,
            })
            .collect()
    }

    /// `None` if there is no such file.
    pub fn source(self: &Arc<Self>, name: &str) -> Result<Option<Box<dyn ByteSource>>> {
        let Some(&index) = self.files.get(name) else {
            return Ok(None);
        };
        let entry = self.with_entry(index, |file| {
            let is_stored = file.compression() == CompressionMethod::Stored
                && file.compressed_size() == file.size();
            Ok(ZipEntry {
                archive: self.clone(),
                index,
                size: file.size(),
                checksum: file.crc32(),
                stored_at: file.data_start().filter(|_| is_stored),
                inflated: Mutex::default(),
            })
        })?;
        Ok(Some(Box::new(entry)))
    }

    /// All of a file, with its checksum checked.
    pub fn read(&self, name: &str, limit: u64) -> Result<Option<Vec<u8>>> {
        self.files
            .get(name)
            .map(|&index| self.read_entry(index, limit))
            .transpose()
    }

    fn read_entry(&self, index: usize, limit: u64) -> Result<Vec<u8>> {
        self.with_entry(index, |file| match file.size() {
            size if size > limit => too_large(limit),
            size => read_up_to(file, size, limit),
        })
    }

    fn with_entry<T>(
        &self,
        index: usize,
        work: impl FnOnce(ZipFile<'_, SourceReader>) -> Result<T>,
    ) -> Result<T> {
        work(self.zip.clone().by_index(index).map_err(zip_error)?)
    }
}

/// A failure of the source, such as the network's, keeps its kind.
fn zip_error(cause: ZipError) -> Error {
    match cause {
        ZipError::Io(cause) => Error::wrapping(cause),
        other => Error::wrapping(other),
    }
}

struct ZipEntry {
    archive: Arc<Archive>,
    index: usize,
    size: u64,
    checksum: u32,
    /// Where an entry that is not compressed begins.
    stored_at: Option<u64>,
    /// A compressed one cannot be entered in the middle, so it is inflated once.
    inflated: Mutex<Option<Arc<dyn ByteSource>>>,
}

impl ZipEntry {
    fn inflated(&self) -> Result<Arc<dyn ByteSource>> {
        let mut inflated = self.inflated.lock();
        if let Some(known) = &*inflated {
            return Ok(known.clone());
        }
        let spooled = self
            .archive
            .with_entry(self.index, |file| spool(file, self.size))?;
        Ok(inflated.insert(spooled.into()).clone())
    }
}

impl ByteSource for ZipEntry {
    fn version(&self) -> Option<String> {
        Some(format!("{} {}", self.size, self.checksum))
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn read_range(&self, range: Range<u64>) -> Result<Vec<u8>> {
        check_range(&range, self.size)?;
        match self.stored_at {
            Some(start) => self
                .archive
                .bytes
                .read_range(start.saturating_add(range.start)..start.saturating_add(range.end)),
            None => self.inflated()?.read_range(range),
        }
    }

    fn read_start(&self, count: u64) -> Result<Vec<u8>> {
        self.archive.with_entry(self.index, |file| {
            read_up_to(file.take(count), count, count)
        })
    }

    fn into_bytes(self: Arc<Self>, limit: u64) -> Result<Vec<u8>> {
        self.archive.read_entry(self.index, limit)
    }
}
