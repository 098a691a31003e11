use std::path::Path;

use super::vrml::{self, Compression, Encoding};
use super::{gltf, obj, ply, vista};
use crate::base::diagnostics::Feedback;
use crate::base::error::{Result, fail};
use crate::export::{Job, Written};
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

/// Stages the file that the extension asks for, and its images. What the format cannot hold becomes a warning.
pub fn write(
    layer_set: &LayerSet,
    path: &Path,
    options: &WriteOptions,
    files: &mut Staged,
    feedback: &Feedback,
) -> Result<Written> {
    files.check(path)?;
    let compression = options.compression;
    let mut job = Job::new(layer_set, path, files, feedback);
    match &*path
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
    {
        "wrb" => vrml::write(&mut job, Encoding::Binary(compression)),
        _ if compression.is_some() => {
            fail!(
                InvalidRequest,
                "{}: --compression is for binary VRML, .wrb",
                path.display()
            )
        }
        "wrl" => vrml::write(&mut job, Encoding::Text),
        "glb" => gltf::write(&mut job),
        "ply" => ply::write(&mut job),
        "obj" => obj::write(&mut job),
        "vst" => vista::write(&mut job),
        _ => {
            let known = TERRAIN_FORMATS
                .map(|(_, extension)| format!(".{extension}"))
                .join(", ");
            fail!(
                Unsupported,
                "{}: the extension names no format that eyepoint writes; use {known}",
                path.display()
            )
        }
    }?;
    job.warn_of_rounding();
    Ok(job.written)
}

/// The user's say in how data is written.
#[derive(Clone, Copy, Default)]
pub struct WriteOptions {
    pub compression: Option<Compression>,
}
