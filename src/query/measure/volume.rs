//! The volume between the terrain and the plane through a polygon's corners.

use glam::DVec3;
use serde::Serialize;

use super::footprint::{Footprint, Integrals};
use super::result::{MeasureResult, MeasureValues};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::stream::LayerSet;

#[derive(Clone, Debug, Serialize)]
pub struct Volume {
    pub above: f64,
    pub below: f64,
    pub net: f64,
    pub plane_area: f64,
    /// Of the plane; it points to what is above.
    pub normal: DVec3,
    /// The share of the polygon that has terrain.
    pub covered: f64,
}

pub fn volume(
    layer_set: &LayerSet,
    points: &[DVec3],
    progress: &Progress,
) -> Result<MeasureResult> {
    let footprint = Footprint::new(layer_set, points)?;
    let Integrals {
        above,
        below,
        covered,
        doubt,
        ..
    } = footprint.integrate(progress)?;
    // Adding zero turns −0 into 0.
    let normal = footprint.fitted.axes.z_axis + 0.0;
    let volume = Volume {
        above,
        below,
        net: above - below,
        plane_area: footprint.area(),
        normal,
        covered,
    };
    Ok(MeasureResult::new(MeasureValues::Volume(volume))
        .with_coverage(covered, "polygon")
        .with_warning(doubt))
}
