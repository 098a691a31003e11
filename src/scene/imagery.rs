//! The scene's imagery, opened from what its settings name.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Scene, Settings};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::formats::rasters::open_imagery;
use crate::imagery::{Imagery, MapImage};
use crate::store::is_address;

impl Settings {
    /// Each image with its opacity, from the lowest up.
    pub fn imagery_stack(&self) -> Vec<(PathBuf, f64)> {
        let opacities = self
            .imagery_opacity
            .iter()
            .copied()
            .chain(std::iter::repeat(1.0));
        self.imagery.iter().cloned().zip(opacities).collect()
    }

    pub fn set_imagery_stack(&mut self, stack: Vec<(PathBuf, f64)>) {
        (self.imagery, self.imagery_opacity) = stack.into_iter().unzip();
        while self
            .imagery_opacity
            .pop_if(|opacity| *opacity == 1.0)
            .is_some()
        {}
    }

    pub(super) fn remove_imagery(&mut self, path: &Path) {
        let mut stack = self.imagery_stack();
        stack.retain(|(own, _)| own != path);
        self.set_imagery_stack(stack);
    }
}

impl Scene {
    /// `None` if it has not been opened.
    pub fn image(&self, path: &Path) -> Option<&Arc<MapImage>> {
        self.images
            .iter()
            .find(|(own, _)| own == path)
            .map(|(_, image)| image)
    }

    pub fn imagery(&self) -> Imagery {
        let opened =
            |(path, opacity): (PathBuf, f64)| Some((self.image(&path)?.clone(), opacity as f32));
        Imagery {
            images: self
                .settings
                .imagery_stack()
                .into_iter()
                .filter_map(opened)
                .collect(),
        }
    }

    fn open_image(&mut self, path: &Path) -> Result<()> {
        let image = open_imagery(path, &self.opener)?;
        self.images.retain(|(own, _)| own != path);
        self.images.push((path.to_owned(), image.into()));
        Ok(())
    }

    /// Lays it over the others. If it fails, nothing changes.
    pub fn add_imagery(&mut self, path: &Path) -> Result<()> {
        self.open_image(path)?;
        self.missing.retain(|(missing, _)| missing != path);
        self.settings.remove_imagery(path);
        self.settings.imagery.push(path.to_owned());
        Ok(())
    }

    fn unopened_imagery(&self) -> Vec<PathBuf> {
        let is_missing = |path: &PathBuf| self.missing.iter().any(|(missing, _)| missing == path);
        let named = self.settings.imagery.iter();
        named
            .filter(|path| self.image(path).is_none() && !is_missing(path))
            .cloned()
            .collect()
    }

    /// Opens what the settings name. What fails is taken out of them, and the causes are returned.
    pub fn open_named_imagery(&mut self) -> Vec<Error> {
        let mut failures: Vec<Error> = Vec::new();
        for path in self.unopened_imagery() {
            if let Err(cause) = self.open_image(&path) {
                self.settings.remove_imagery(&path);
                failures.push(cause);
            }
        }
        failures
    }

    /// For a scene file. What it names and cannot be opened is missing, as its data would be.
    pub(super) fn open_stored_imagery(&mut self, flags: &Settings) {
        for path in self
            .unopened_imagery()
            .into_iter()
            .filter(|path| !flags.imagery.contains(path))
        {
            let is_forbidden = is_address(&path) && !flags.allow_network;
            let outcome = if is_forbidden {
                Err(super::needs_network(&path))
            } else {
                self.open_image(&path)
            };
            self.missing
                .extend(outcome.err().map(|cause| (path, cause)));
        }
    }

    /// Takes over the images that a copy of this scene has opened or given up.
    pub(super) fn adopt_imagery(&mut self, copy: &Self) {
        for path in self
            .unopened_imagery()
            .into_iter()
            .filter(|path| !copy.settings.imagery.contains(path))
        {
            self.settings.remove_imagery(&path);
        }
        let is_new = |path: &Path, image: &Arc<MapImage>| {
            self.image(path).is_none_or(|own| own.id != image.id)
        };
        let added = copy
            .images
            .iter()
            .filter(|(path, image)| is_new(path, image) && !self.settings.imagery.contains(path));
        let added: Vec<PathBuf> = added.map(|(path, _)| path.clone()).collect();
        self.settings.imagery.extend(added);
        self.images = copy.images.clone();
    }

    /// The slow work that only a picture needs, such as building overviews.
    pub fn prepare_drawing(&self, progress: &Progress) -> Result<()> {
        let layers = self.visible_layers();
        layers
            .iter()
            .try_for_each(|layer| layer.source.prepare_drawing(progress))?;
        self.imagery().prepare(&layers, progress)
    }
}
