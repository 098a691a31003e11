//! Synthetic terrain, made by code and written in the real formats.

mod noise;
mod rover;
mod rover_ground;

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::store::Staged;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Sample {
    /// A rover's panorama of a rocky site: six textured ViSTa wedges
    Rover,
}

impl Sample {
    /// Stages the sample's files, and returns the paths to open.
    pub fn write(self, folder: &Path, files: &mut Staged) -> Result<Vec<PathBuf>> {
        match self {
            Self::Rover => rover::write(folder, files),
        }
    }

    /// Writes the sample to the user's cache folder, for the window's demo.
    pub fn write_for_demo(self) -> Result<Vec<PathBuf>> {
        let mut files = Staged::default();
        let folder = crate::store::cache_folder().join("samples").join(format!("{self:?}").to_lowercase());
        let paths = self.write(&folder, &mut files)?;
        files.commit().map(|()| paths)
    }
}
