//! Data that several scenes share, so that a suite opens and loads it once.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;

use super::{Document, Scene, Settings};
use crate::base::cache::Cache;
use crate::base::error::Result;

pub struct SceneCache {
    cache: Arc<Cache>,
    /// By the paths and all that bears on how they are read.
    opened: Mutex<HashMap<String, Scene>>,
}

impl SceneCache {
    pub fn new(budget: usize) -> Self {
        Self {
            cache: Cache::new(budget),
            opened: Mutex::default(),
        }
    }
}

impl Scene {
    /// As `open`, with the layers of an earlier scene if that had the same data.
    pub fn open_from(library: &SceneCache, paths: &[PathBuf], flags: Settings) -> Result<Self> {
        let stored = paths
            .iter()
            .find(|path| Document::is_at(path))
            .map(|file| Document::read(file))
            .transpose()?;
        let settings = stored.map_or(Ok(flags.clone()), |document| {
            document.settings.overridden_by(&flags)
        })?;
        let design_files = super::DESIGN_PARTS.map(|part| settings.design_file(part));
        let key = format!(
            "{paths:?} {:?} {design_files:?} {:?}",
            settings.open_options(),
            settings.imagery
        );
        let known = library.opened.lock().get(&key).cloned();
        let data = known.map_or_else(|| Self::open(paths, flags), Ok)?;
        library.opened.lock().insert(key, data.clone());
        // Some of the paths may have been design files.
        let with_design = data.clone();
        let mut scene = Self {
            settings,
            cache: library.cache.clone(),
            ..data
        };
        scene.adopt_design(&with_design);
        scene.validate().map(|()| scene)
    }
}
