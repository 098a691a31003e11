//! Joining overlapping scans into OPCs.

use std::fmt;
use std::path::PathBuf;

use crate::base::diagnostics::Feedback;
use crate::base::error::Result;
use crate::export::{Job, Written};
use crate::formats::opc::write::PATCH_SIZES;
use crate::formats::require_empty_folder;
use crate::geometry::Plane;
use crate::merge::{Agreement, MergeOptions, Scanner, USUAL_MAX_DISTANCE_METRES};
use crate::scene::values;
use crate::store::Staged;
use crate::stream::{LayerSet, require_readable};

pub struct MergeRequest {
    /// A folder that is absent or empty.
    pub output: PathBuf,
    pub options: MergeOptions,
}

#[derive(serde::Serialize)]
pub struct Merged {
    #[serde(flatten)]
    written: Written,
    overlap: Agreement,
}

impl fmt::Display for Merged {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}; {}", self.written, self.overlap)
    }
}

#[derive(clap::Args)]
pub struct PatchFlags {
    /// For an OPC: the points along a patch's side [default: 256]
    #[arg(long, value_name = "N", value_parser = patch_size, allow_hyphen_values = true)]
    pub patch_size: Option<usize>,
}

#[derive(clap::Args)]
pub struct MergeFlags {
    /// Where the rays come from: down, axis (a tunnel's), or a tripod at x,y,z
    #[arg(long, value_name = "SCANNER", default_value = "down", value_parser = scanner, allow_hyphen_values = true)]
    scanner: Scanner,
    /// Between the points that are written [default: that of the finest layer]
    #[arg(long, value_name = "METRES", value_parser = values::positive, allow_hyphen_values = true)]
    spacing: Option<f64>,
    /// Hits within this of the nearest are averaged, and others are hidden behind it
    #[arg(long, value_name = "METRES", default_value_t = USUAL_MAX_DISTANCE_METRES, value_parser = values::positive, allow_hyphen_values = true)]
    max_distance: f64,
    /// Cut two layers on this plane and join them there; the first keeps ax + by + cz + d ≥ 0
    #[arg(long, value_name = "a,b,c,d", value_parser = values::plane, allow_hyphen_values = true)]
    border: Option<Plane>,
    /// How far from the border each layer is bent towards the other [default: ten spacings]
    #[arg(long, value_name = "METRES", requires = "border", value_parser = values::positive, allow_hyphen_values = true)]
    blend: Option<f64>,
    #[command(flatten)]
    patches: PatchFlags,
}

fn patch_size(text: &str) -> values::Parsed<usize> {
    let size = text
        .trim()
        .parse()
        .ok()
        .filter(|size| PATCH_SIZES.contains(size));
    size.ok_or_else(|| {
        format!(
            "it must be a whole number from {} to {}",
            PATCH_SIZES.start(),
            PATCH_SIZES.end()
        )
    })
}

fn scanner(text: &str) -> values::Parsed<Scanner> {
    match &*text.trim().to_lowercase() {
        "down" => Ok(Scanner::Down),
        "axis" => Ok(Scanner::Axis),
        _ => values::vector(text)
            .map(Scanner::Tripod)
            .map_err(|_| "it must be down, axis or x,y,z".to_owned()),
    }
}

impl From<MergeFlags> for MergeOptions {
    fn from(flags: MergeFlags) -> Self {
        let MergeFlags {
            scanner,
            spacing,
            max_distance,
            border,
            blend,
            patches,
        } = flags;
        Self {
            scanner,
            spacing,
            max_distance,
            border,
            blend,
            patch_size: patches.patch_size,
        }
    }
}

/// The files are only staged.
pub fn merge(
    layer_set: &LayerSet,
    request: &MergeRequest,
    files: &mut Staged,
    feedback: &Feedback,
) -> Result<Merged> {
    require_empty_folder(&request.output)?;
    require_readable(layer_set)?;
    let mut job = Job::new(layer_set, &request.output, files, feedback);
    let overlap = crate::merge::merge(&mut job, &request.options)?;
    Ok(Merged {
        written: job.written,
        overlap,
    })
}
