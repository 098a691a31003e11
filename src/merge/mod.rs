//! Joining overlapping scans into OPCs, as section 3 of the specification describes: a virtual scanner
//! casts a grid of rays at every layer, and the hits along each ray are averaged.
//!
//! The grid is scanned a patch at a time, as the writer asks for it. Each ray's result depends on the
//! rays near it alone, and never on the patch, so neighbouring patches meet exactly.

mod agreement;
mod bins;
mod border;
mod cloud_hits;
mod layers;
mod mesh_hits;
mod rays;
mod samples;
mod scan;
mod window;

use std::path::Path;

use glam::DVec3;

use crate::base::error::{Result, fail};
use crate::export::Job;
use crate::formats::opc::write::{GridOutput, Shown, opc_folders, warn_of_frame, write_grid};
use crate::geometry::Plane;
use crate::model::{Layer, OrderedGrid, Survey};
use crate::stream::LayerSet;
pub use agreement::Agreement;
use border::Border;
use scan::{Averaged, VirtualScan};

pub const USUAL_MAX_DISTANCE_METRES: f64 = 0.5;
const USUAL_BLEND_SPACINGS: f64 = 10.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Scanner {
    /// Parallel rays, against up.
    #[default]
    Down,
    /// Rings of rays from a tunnel's axis.
    Axis,
    /// Rays in all directions from this point.
    Tripod(DVec3),
}

/// Lengths are in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MergeOptions {
    pub scanner: Scanner,
    /// Without one, it is that of the finest layer.
    pub spacing: Option<f64>,
    /// A hit that lies further behind the nearest is hidden by it.
    pub max_distance: f64,
    /// Two layers are cut and joined on this plane, and not averaged.
    pub border: Option<Plane>,
    /// How far from the border a layer is bent towards the other.
    pub blend: Option<f64>,
    /// Points along a patch's side.
    pub patch_size: Option<usize>,
}

impl Default for MergeOptions {
    fn default() -> Self {
        Self {
            scanner: Scanner::Down,
            spacing: None,
            max_distance: USUAL_MAX_DISTANCE_METRES,
            border: None,
            blend: None,
            patch_size: None,
        }
    }
}

/// Stages the OPC, or the two that meet at a border.
pub fn merge(job: &mut Job, options: &MergeOptions) -> Result<Agreement> {
    let layers = &job.layer_set.layers;
    if layers.is_empty() {
        return Err(job.nothing_to_write());
    } else if options.border.is_some() && layers.len() != 2 {
        fail!(
            InvalidRequest,
            "--border joins two layers, and {} are shown; choose them with --layer",
            layers.len()
        );
    }
    warn_of_frame(job);
    let scan = VirtualScan::new(job.layer_set, options, job.progress)?;
    job.layer_set.imagery.prepare(layers, job.progress)?;
    let Some(plane) = options.border else {
        let averaged = Averaged::new(&scan, options.max_distance);
        let acquired = layers
            .iter()
            .filter_map(|layer| layer.info.survey.as_ref()?.acquired)
            .max();
        write(
            job,
            job.path,
            &averaged,
            Survey {
                acquired,
                ..Survey::default()
            },
            options,
        )?;
        return Ok(averaged.agreement());
    };
    let blend = options.blend.unwrap_or(USUAL_BLEND_SPACINGS * scan.spacing);
    let border = Border::find(&scan, plane, blend, job.progress)?;
    for (number, folder) in opc_folders(job.path, layers).iter().enumerate() {
        let survey = layers[number].info.survey.clone().unwrap_or_default();
        write(job, folder, &border.side(number), survey, options)?;
    }
    Ok(border.agreement())
}

fn write(
    job: &mut Job,
    folder: &Path,
    grid: &dyn OrderedGrid,
    survey: Survey,
    options: &MergeOptions,
) -> Result<()> {
    // The scan has heeded the clips and the limit on edges already.
    let for_imagery = LayerSet {
        max_edge: None,
        ..job.layer_set.unclipped()
    };
    let first: &Layer = &for_imagery.layers[0];
    let output = GridOutput {
        folder,
        grid: &Shown::new(grid, &for_imagery, first, options.patch_size),
        survey,
        patch_size: options.patch_size,
        border: options.border,
    };
    if !write_grid(job, &output)? {
        fail!(
            InvalidRequest,
            "{}: the virtual scan met no surface; try another --scanner or --spacing",
            folder.display()
        );
    }
    Ok(())
}
