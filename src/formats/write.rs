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
#[derive(Clone, Copy, Default)]
pub struct WriteOptions {
    pub compression: Option<Compression>,
}

/// Stages the file and its images. What the format cannot hold becomes a warning.
pub fn write(
    layer_set: &LayerSet,
    path: &Path,
    options: &WriteOptions,
    files: &mut Staged,
    feedback: &Feedback,
) -> Result<Written> {
    files.check(path)?;
    let name = path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let fitting = writers()
        .into_iter()
        .filter(|writer| name.ends_with(&format!(".{}", writer.extension)));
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
    let mut job = Job::new(layer_set, path, files, feedback);
    (writer.write)(&mut job, options)?;
    job.warn_of_rounding();
    Ok(job.written)
}
