//! A zip file read in place, by many threads at once.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use zip::ZipArchive;

use super::Entry;
use super::bytes::{read_up_to, too_large};
use crate::base::error::{Error, ErrorKind, Result};

pub fn is_zip(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06")
}

pub struct Archive {
    pub path: PathBuf,
    zip: ZipArchive<SharedFile>,
    files: HashMap<String, usize>,
    /// For each folder, the names in it and whether each is a folder.
    folders: HashMap<String, BTreeMap<String, bool>>,
}

impl Archive {
    /// `path` names it in messages.
    pub fn new(path: &Path, content: impl Read + Seek + Send + 'static) -> Result<Self> {
        let file = SharedFile {
            file: Arc::new(Mutex::new(content)),
            position: 0,
        };
        let zip = ZipArchive::new(file)
            .map_err(|cause| Error::wrapping(cause).at("cannot read the zip"))?;
        let (mut files, mut folders) = (
            HashMap::new(),
            HashMap::<String, BTreeMap<String, bool>>::new(),
        );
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
                || steps.len() > 64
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

    pub fn read(&self, name: &str, limit: u64) -> Result<Option<Vec<u8>>> {
        let Some(&index) = self.files.get(name) else {
            return Ok(None);
        };
        let mut zip = self.zip.clone();
        let file = zip.by_index(index).map_err(Error::wrapping)?;
        let size = file.size();
        if size > limit {
            return too_large(limit);
        }
        read_up_to(file, size, limit).map(Some)
    }

    /// The first `count` bytes of an entry, or all if it has fewer.
    pub fn read_start(&self, name: &str, count: u64) -> Result<Vec<u8>> {
        let index = *self
            .files
            .get(name)
            .ok_or_else(|| Error::new(ErrorKind::NotFound, "not found"))?;
        let mut zip = self.zip.clone();
        read_up_to(
            zip.by_index(index).map_err(Error::wrapping)?.take(count),
            count,
            count,
        )
    }
}

trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// One open file with a position for each reader, so that inflating needs no lock.
#[derive(Clone)]
struct SharedFile {
    file: Arc<Mutex<dyn Seekable>>,
    position: u64,
}

impl Read for SharedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock();
        file.seek(SeekFrom::Start(self.position))?;
        let count = file.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for SharedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let mut file = self.file.lock();
        file.seek(SeekFrom::Start(self.position))?;
        self.position = file.seek(to)?;
        Ok(self.position)
    }
}
