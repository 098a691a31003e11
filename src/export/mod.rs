//! Writing what is shown to a file of another format.

mod antimeridian;
mod bake;
mod blend;
pub mod drawings;
mod glb;
mod job;
mod obj;
mod parts;
mod ply;
pub mod tables;
mod vista;
mod vrml;
mod vrml_copy;

use std::path::Path;

use self::job::Job;
use self::vrml::Encoding;
use crate::error::{Result, Warnings, fail};
use crate::formats::vrml::Compression;
use crate::progress::Progress;
use crate::store::Staged;
use crate::stream::LayerSet;

/// Each with its extension.
pub const TERRAIN_FORMATS: [(&str, &str); 6] = [
    ("glTF", "glb"),
    ("PLY", "ply"),
    ("OBJ", "obj"),
    ("VRML", "wrl"),
    ("Binary VRML", "wrb"),
    ("ViSTa", "vst"),
];

/// Of the finest level written.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Written {
    pub triangles: usize,
    pub points: usize,
}

/// Stages the file that the extension asks for, and its images. What the format cannot hold becomes a warning.
pub fn export(
    layer_set: &LayerSet,
    path: &Path,
    compression: Option<Compression>,
    files: &mut Staged,
    warnings: &Warnings,
    progress: &Progress,
) -> Result<Written> {
    files.check(path)?;
    let mut job = Job::new(layer_set, path, files, warnings, progress);
    match &*path
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
    {
        "wrb" => vrml::export(&mut job, Encoding::Binary(compression)),
        _ if compression.is_some() => {
            fail!("{}: --compression is for binary VRML, .wrb", path.display())
        }
        "wrl" => vrml::export(&mut job, Encoding::Text),
        "glb" => glb::export(&mut job),
        "ply" => ply::export(&mut job),
        "obj" => obj::export(&mut job),
        "vst" => vista::export(&mut job),
        _ => {
            let known = TERRAIN_FORMATS
                .map(|(_, extension)| format!(".{extension}"))
                .join(", ");
            fail!(
                "{}: the extension names no format that eyepoint writes; use {known}",
                path.display()
            )
        }
    }?;
    job.warn_of_rounding();
    Ok(job.written)
}
