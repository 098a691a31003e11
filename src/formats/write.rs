//! Choosing a writer by the output's extension.

use std::path::Path;

use super::registry::{writable_extensions, writers};
use super::vrml::Compression;
use crate::base::diagnostics::Feedback;
use crate::base::error::{Result, fail};
use crate::export::{Job, Written};
use crate::store::Staged;
use crate::stream::LayerSet;

/// The user's say in how data is written.
#[derive(Clone, Default)]
pub struct WriteOptions {
    pub compression: Option<Compression>,
    /// For a folder. A file's format is told by its extension.
    pub format: Option<String>,
    /// In metres.
    pub spacing: Option<f64>,
    pub max_error: Option<f64>,
    /// Points along the side of an OPC's patch.
    pub patch_size: Option<usize>,
}

/// Fails unless it is absent or empty.
pub fn require_empty_folder(path: &Path) -> Result<()> {
    let cause = match path.read_dir().map(|mut entries| entries.next().is_none()) {
        Ok(true) => return Ok(()),
        Err(_) if !path.exists() => return Ok(()),
        Ok(false) => "it is not empty",
        Err(_) => "it is no folder",
    };
    fail!(
        InvalidRequest,
        "{}: the output must be a folder that is absent or empty, and {cause}",
        path.display()
    )
}

/// Stages the file and its images. What the format cannot hold becomes a warning.
pub fn write(
    layer_set: &LayerSet,
    path: &Path,
    options: &WriteOptions,
    files: &mut Staged,
    feedback: &Feedback,
) -> Result<Written> {
    if options.format.is_none() {
        files.check(path)?;
    } else {
        require_empty_folder(path)?;
    }
    let name = path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let fitting = writers()
        .into_iter()
        .filter(|writer| match &options.format {
            Some(format) => writer.writes_folder && writer.extension == format,
            None => {
                !writer.writes_folder
                    && name
                        .replace(".tiff", ".tif")
                        .ends_with(&format!(".{}", writer.extension))
            }
        });
    let writer = fitting.max_by_key(|writer| writer.extension.len());
    if options.compression.is_some() && !writer.is_some_and(|writer| writer.takes_compression) {
        fail!(
            InvalidRequest,
            "{}: --compression is for binary VRML, .wrb",
            path.display()
        );
    }
    let Some(writer) = writer else {
        fail!(
            Unsupported,
            "{}: the extension names no format that eyepoint writes; use {}",
            path.display(),
            writable_extensions()
        );
    };
    if options.spacing.is_some() && !writer.takes_spacing {
        fail!(
            InvalidRequest,
            "{}: --spacing is for GeoTIFF, .tif",
            path.display()
        );
    } else if options.max_error.is_some() && !writer.takes_max_error {
        fail!(
            InvalidRequest,
            "{}: --max-error is for --format quantized-mesh",
            path.display()
        );
    }
    if options.patch_size.is_some() && !writer.takes_patch_size {
        fail!(
            InvalidRequest,
            "{}: --patch-size is for --format opc",
            path.display()
        );
    }
    let mut job = Job::new(layer_set, path, files, feedback);
    (writer.write)(&mut job, options)?;
    job.warn_of_rounding();
    if !layer_set.imagery.images.is_empty() && !writer.keeps_imagery {
        job.warn("the imagery is left out");
    }
    Ok(job.written)
}
