//! Showing and clearing the cache folder. The user may point that at a folder with other things in
//! it, so only files of our own kinds are counted or removed.

use std::path::PathBuf;

use clap::ValueEnum;
use serde::Serialize;

use crate::base::error::{Context, Result};
use crate::render::cached_pipelines;
use crate::samples::Sample;
use crate::store::{cache_folder, cached_downloads};
use crate::tiler::{StoredIndex, clear_indexes, stored_indexes};

pub struct CacheRequest {
    pub clears: bool,
}

/// As it is after any clearing.
#[derive(Serialize)]
pub struct CacheReport {
    pub folder: String,
    pub bytes: u64,
    /// The most recently used first.
    pub indexes: Vec<StoredIndex>,
    pub download_bytes: u64,
    pub demo_bytes: u64,
    pub freed_bytes: Option<u64>,
    pub pipeline_bytes: u64,
}

/// Links are not followed.
fn bytes_in(path: &PathBuf) -> u64 {
    match std::fs::symlink_metadata(path) {
        Ok(about) if about.is_dir() => {
            let entries = std::fs::read_dir(path).into_iter().flatten().flatten();
            entries.map(|entry| bytes_in(&entry.path())).sum()
        }
        Ok(about) => about.len(),
        Err(_) => 0,
    }
}

fn demo_folders() -> Vec<PathBuf> {
    let all = Sample::value_variants()
        .iter()
        .map(|sample| sample.demo_folder());
    all.filter(|folder| folder.is_dir()).collect()
}

fn clear() -> Result<u64> {
    let mut freed = clear_indexes()?;
    for file in cached_downloads().into_iter().chain(cached_pipelines()) {
        freed += bytes_in(&file);
        // Another process may have trimmed it meanwhile.
        std::fs::remove_file(&file)
            .or_else(|cause| if file.exists() { Err(cause) } else { Ok(()) })
            .at(file.display())?;
    }
    for folder in demo_folders() {
        freed += bytes_in(&folder);
        std::fs::remove_dir_all(&folder).at(folder.display())?;
    }
    Ok(freed)
}

pub fn cache(request: CacheRequest) -> Result<CacheReport> {
    let freed_bytes = request.clears.then(clear).transpose()?;
    let indexes = stored_indexes();
    let download_bytes: u64 = cached_downloads().iter().map(bytes_in).sum();
    let demo_bytes: u64 = demo_folders().iter().map(bytes_in).sum();
    let pipeline_bytes: u64 = cached_pipelines().iter().map(bytes_in).sum();
    Ok(CacheReport {
        pipeline_bytes,
        folder: cache_folder().display().to_string(),
        bytes: indexes.iter().map(|index| index.bytes).sum::<u64>()
            + download_bytes
            + demo_bytes
            + pipeline_bytes,
        indexes,
        download_bytes,
        demo_bytes,
        freed_bytes,
    })
}
