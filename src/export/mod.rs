//! Writing what is shown to a file of another format.

mod bake;
pub mod drawings;
mod parts;
pub mod tables;
mod vista;

use std::path::Path;

use crate::error::{Error, Result, Warnings};
use crate::progress::Progress;
use crate::store::Staged;
use crate::stream::Shown;

/// Of the finest level written.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Written {
    pub triangles: usize,
    pub points: usize,
}

/// Stages the file that the extension asks for, and its images. What the format cannot hold becomes a warning.
pub fn export(
    shown: &Shown,
    path: &Path,
    files: &mut Staged,
    warnings: &Warnings,
    progress: &Progress,
) -> Result<Written> {
    match &*path.extension().unwrap_or_default().to_string_lossy().to_lowercase() {
        "vst" => vista::export(shown, path, files, warnings, progress),
        _ => Err(Error::at(path.display(), "the extension names no format that eyepoint writes; use .vst")),
    }
}
