//! Answers from servers, kept on disk for as long as their cache headers allow.
//!
//! An entry is a line of JSON and then the decoded body, in a file named by a hash, so that no
//! address or token is stored. The cache is only ever a help: whatever goes wrong here is a miss.

use std::fs::{self, File};
use std::path::PathBuf;
use std::time::SystemTime;

use parking_lot::Mutex;

use super::stored::Stored;
use crate::store::Staged;

/// With the version of an entry's layout. Entries of other versions are never read, and go as the
/// cache is trimmed.
const EXTENSION: &str = "entry3";
const EXTENSION_OF_ANY_VERSION: &str = "entry";
const FOLDER: &str = "http";

/// Where eyepoint keeps what it can make or fetch again.
pub fn cache_folder() -> PathBuf {
    let usual = || {
        dirs::cache_dir()
            .unwrap_or_else(std::env::temp_dir)
            .join("eyepoint")
    };
    std::env::var_os("EYEPOINT_CACHE_DIR").map_or_else(usual, PathBuf::from)
}

fn entries_in(folder: &std::path::Path) -> impl Iterator<Item = PathBuf> + use<> {
    let is_entry = |path: &PathBuf| {
        let extension = path.extension().unwrap_or_default().to_string_lossy();
        extension.starts_with(EXTENSION_OF_ANY_VERSION)
    };
    let files = fs::read_dir(folder).into_iter().flatten().flatten();
    files.map(|file| file.path()).filter(is_entry)
}

pub fn cached_downloads() -> Vec<PathBuf> {
    entries_in(&cache_folder().join(FOLDER)).collect()
}

pub struct DiskCache {
    folder: PathBuf,
    budget: u64,
    /// Bytes on disk, once a first write has counted them.
    used: Mutex<Option<u64>>,
}

impl DiskCache {
    pub fn open(budget: u64) -> Option<Self> {
        (budget > 0).then(|| Self {
            folder: cache_folder().join(FOLDER),
            budget,
            used: Mutex::new(None),
        })
    }

    pub fn key(parts: &[&str]) -> String {
        crate::store::digest(&[parts.join("\n").as_bytes()])
    }

    fn path(&self, key: &str) -> PathBuf {
        self.folder.join(key).with_extension(EXTENSION)
    }

    pub fn read(&self, key: &str) -> Option<Stored> {
        let path = self.path(key);
        let mut bytes = fs::read(&path).ok()?;
        let body = bytes.split_off(bytes.iter().position(|&byte| byte == b'\n')? + 1);
        let mut stored: Stored = serde_json::from_slice(&bytes).ok()?;
        // The time of change doubles as the time of last use.
        File::options()
            .write(true)
            .open(&path)
            .and_then(|file| file.set_modified(SystemTime::now()))
            .ok();
        stored.body = body;
        (stored.length == stored.body.len()).then_some(stored)
    }

    pub fn remove(&self, key: &str) {
        fs::remove_file(self.path(key)).ok();
    }

    pub fn write(&self, key: &str, stored: &Stored) {
        if !stored.is_worth_keeping() || stored.length as u64 > self.budget / 4 {
            return self.remove(key);
        }
        let head = serde_json::to_string(stored).unwrap_or_default() + "\n";
        let mut staged = Staged::default();
        let written = staged.add(&self.path(key), |out| {
            out.write_all(head.as_bytes())
                .and_then(|()| out.write_all(&stored.body))
        });
        if written.and_then(|()| staged.commit()).is_ok() {
            let mut used = self.used.lock();
            let grown = used
                .map(|bytes| bytes + (head.len() + stored.length) as u64)
                .filter(|&bytes| bytes <= self.budget);
            *used = Some(grown.unwrap_or_else(|| self.trim()));
        }
    }

    /// If the cache is over its budget, removes the least recently used entries. Returns the bytes
    /// that remain.
    fn trim(&self) -> u64 {
        let describe = |path: PathBuf| {
            let about = path.metadata().ok()?;
            Some((about.modified().ok()?, about.len(), path))
        };
        let mut entries: Vec<(SystemTime, u64, PathBuf)> =
            entries_in(&self.folder).filter_map(describe).collect();

        entries.sort();
        let mut used: u64 = entries.iter().map(|entry| entry.1).sum();
        // Going well below the budget spares the next writes another count.
        let goal = if used > self.budget {
            self.budget / 5 * 4
        } else {
            used
        };
        for (_, bytes, path) in entries {
            if used > goal && fs::remove_file(path).is_ok() {
                used -= bytes;
            }
        }
        used
    }
}
