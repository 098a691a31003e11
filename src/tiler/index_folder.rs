//! The indexes in the cache folder: finding one, adding one safely, and keeping to the budget.
//!
//! An index is written under a temporary name and appears by rename, so it is whole or absent.
//! Its writer holds a lock on it meanwhile. That tells a second process to wait for it, and tells
//! a later one that a file with no lock was left by a kill. Nothing but time depends on the locks.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde::Serialize;
use tempfile::NamedTempFile;

use super::Scratch;
use super::meshes::MESH_SIGNATURE;
use super::records::{OVERVIEW_SIGNATURE, read_summary};
use crate::base::error::{Context, Result};
use crate::base::error::{Error, ErrorKind};
use crate::base::progress::Progress;
use crate::store::ByteSource;
use crate::store::Leftover;
use crate::store::{Location, cache_folder, digest, short_name};

use super::index_file::{IndexFile, SIGNATURE};

const FINISHED: &str = "index";
const UNFINISHED: &str = "partial";
const WAIT_BETWEEN_LOOKS: Duration = Duration::from_millis(100);

pub fn index_folder() -> PathBuf {
    cache_folder().join("indexes")
}

/// The place of one scan's index. Its name is a hash of where the scan lies, and one of its
/// version.
#[derive(Clone)]
pub struct IndexSlot {
    pub folder: PathBuf,
    scan_name: String,
    stem: String,
}

struct FoundFile {
    last_used: SystemTime,
    bytes: u64,
    path: PathBuf,
}

/// The least recently used first.
fn files_in(folder: &Path, extension: &str) -> Vec<FoundFile> {
    let found = |entry: fs::DirEntry| {
        let about = entry.metadata().ok()?;
        let file = FoundFile {
            last_used: about.modified().ok()?,
            bytes: about.len(),
            path: entry.path(),
        };
        (file.path.extension()? == extension).then_some(file)
    };
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut files: Vec<FoundFile> = entries.filter_map(found).collect();
    files.sort_by_key(|file| file.last_used);
    files
}

fn is_being_written(path: &Path) -> bool {
    File::open(path)
        .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// Returns the bytes freed. An empty file may be one that is about to be locked.
fn remove_abandoned(folder: &Path) -> u64 {
    let mut unfinished = files_in(folder, UNFINISHED);
    unfinished.retain(|file| file.bytes > 0 && !is_being_written(&file.path));
    let removed = unfinished
        .iter()
        .filter(|file| fs::remove_file(&file.path).is_ok());
    removed.map(|file| file.bytes).sum()
}

fn open_index(path: &Path) -> Result<IndexFile> {
    IndexFile::open(Location::on_disk(path).open_source()?)
}

/// Of a raster's overviews or a mesh's index.
fn source_of_other(path: &Path) -> Result<String> {
    #[derive(serde::Deserialize)]
    struct Summary {
        source: String,
    }
    let bytes = Location::on_disk(path).open_source()?;
    let summary: Summary = read_summary(&*bytes, OVERVIEW_SIGNATURE)
        .or_else(|_| read_summary(&*bytes, MESH_SIGNATURE))?;
    Ok(summary.source)
}

impl IndexSlot {
    pub fn new(identity: &str, version: &str) -> Self {
        let scan_name = digest(&[identity.as_bytes()]);
        Self {
            folder: index_folder(),
            stem: format!("{scan_name}-{}", digest(&[version.as_bytes(), SIGNATURE])),
            scan_name,
        }
    }

    fn path(&self) -> PathBuf {
        self.folder.join(&self.stem).with_extension(FINISHED)
    }

    /// Waits while another process builds it. `None` if there is none that can be used.
    pub fn find<T>(
        &self,
        progress: &Progress,
        open: impl Fn(Box<dyn ByteSource>) -> Result<T>,
    ) -> Result<Option<T>> {
        loop {
            let is_coming = files_in(&self.folder, UNFINISHED).iter().any(|file| {
                short_name(&file.path).starts_with(&self.stem) && is_being_written(&file.path)
            });
            if let Ok(index) = Location::on_disk(&self.path())
                .open_source()
                .and_then(&open)
            {
                // The time of change doubles as the time of last use.
                let file = File::options().write(true).open(self.path());
                file.and_then(|file| file.set_modified(SystemTime::now()))
                    .ok();
                return Ok(Some(index));
            } else if !is_coming {
                return Ok(None);
            }
            progress.check()?;
            std::thread::sleep(WAIT_BETWEEN_LOOKS);
        }
    }

    /// The file to write the index to. Older indexes of the same scan go first, to make room.
    pub fn begin(&self) -> io::Result<NamedTempFile> {
        fs::create_dir_all(&self.folder)?;
        let mut unfinished = tempfile::Builder::new()
            .prefix(&self.stem)
            .suffix(&format!(".{UNFINISHED}"))
            .tempfile_in(&self.folder)?;
        // Some network file systems have no locks.
        let is_locked = unfinished.as_file().lock().is_ok();
        if is_locked {
            remove_abandoned(&self.folder);
        }
        unfinished.write_all(SIGNATURE)?;
        for file in files_in(&self.folder, FINISHED) {
            if short_name(&file.path).starts_with(&self.scan_name) {
                fs::remove_file(file.path).ok();
            }
        }
        Ok(unfinished)
    }

    /// Others are then removed, the least recently used first, until all fit the budget. This one
    /// stays even if it alone does not.
    pub fn commit(&self, unfinished: NamedTempFile, budget_bytes: u64) -> io::Result<()> {
        unfinished.persist(self.path())?.unlock().ok();
        let files = files_in(&self.folder, FINISHED);
        let mut used: u64 = files.iter().map(|file| file.bytes).sum();
        for file in files.iter().filter(|file| file.path != self.path()) {
            if used > budget_bytes && fs::remove_file(&file.path).is_ok() {
                used -= file.bytes;
            }
        }
        Ok(())
    }

    /// With a budget of 0, or where the cache folder cannot be written, what is built lasts only as
    /// long as this run.
    pub fn find_or_build<T>(
        &self,
        budget_bytes: u64,
        progress: &Progress,
        open: impl Fn(Box<dyn ByteSource>) -> Result<T>,
        build: impl FnOnce(Scratch) -> Result<Scratch>,
    ) -> Result<T> {
        let is_kept = budget_bytes > 0;
        if is_kept && let Some(found) = self.find(progress, &open)? {
            return Ok(found);
        }
        let unfinished = is_kept.then(|| self.begin().ok()).flatten();
        let _removed_on_interrupt = unfinished.as_ref().map(|file| Leftover::new(file.path()));
        let file = unfinished
            .as_ref()
            .and_then(|file| file.as_file().try_clone().ok());
        let built = build(Scratch::new(&self.folder, file))?;
        if let Some(unfinished) = unfinished {
            let is_stored =
                built.move_to_disk().is_ok() && self.commit(unfinished, budget_bytes).is_ok();
            log::info!("the index {} is stored: {is_stored}", self.stem);
        }
        open(Box::new(built))
    }

    /// Removes it if the cause is damage, and says so.
    pub fn discard(&self, cause: Error) -> Error {
        if cause.kind() != ErrorKind::Malformed {
            return cause;
        }
        fs::remove_file(self.path()).ok();
        cause
            .at("its index is damaged")
            .and("opening the file again builds a new one")
    }
}

#[derive(Serialize)]
pub struct StoredIndex {
    /// `None` for an index of another version, or a damaged one.
    pub source: Option<String>,
    pub points: Option<u64>,
    pub bytes: u64,
}

/// The most recently used first.
pub fn stored_indexes() -> Vec<StoredIndex> {
    let describe = |file: &FoundFile| {
        let summary = open_index(&file.path).ok().map(|index| index.summary);
        StoredIndex {
            points: summary.as_ref().map(|summary| summary.survey.count),
            source: summary
                .map(|summary| summary.source)
                .or_else(|| source_of_other(&file.path).ok()),
            bytes: file.bytes,
        }
    };
    files_in(&index_folder(), FINISHED)
        .iter()
        .rev()
        .map(describe)
        .collect()
}

/// Leaves those that are being built. Returns the bytes freed.
pub fn clear_indexes() -> Result<u64> {
    let folder = index_folder();
    let mut freed = remove_abandoned(&folder);
    for file in files_in(&folder, FINISHED) {
        match fs::remove_file(&file.path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            outcome => outcome.at(file.path.display())?,
        }
        freed += file.bytes;
    }
    Ok(freed)
}
