//! Writing the terrain in another format.

use std::path::PathBuf;

use crate::base::diagnostics::Feedback;
use crate::base::error::Result;
use crate::export::Written;
use crate::formats::WriteOptions;
use crate::store::Staged;
use crate::stream::{LayerSet, require_readable};

pub struct ConvertRequest {
    /// Its extension names the format.
    pub output: PathBuf,
    pub options: WriteOptions,
}

/// The files are only staged. What the format cannot hold becomes a warning.
pub fn convert(
    layer_set: &LayerSet,
    request: &ConvertRequest,
    files: &mut Staged,
    feedback: &Feedback,
) -> Result<Written> {
    require_readable(layer_set)?;
    crate::formats::write(
        layer_set,
        &request.output,
        &request.options,
        files,
        feedback,
    )
}
