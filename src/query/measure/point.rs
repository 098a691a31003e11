//! The place of one point.

use glam::DVec3;
use serde::Serialize;

use super::result::{MeasureResult, MeasureValues};
use crate::design::ByDesign;
use crate::geometry::Geodetic;
use crate::stream::LayerSet;

#[derive(Clone, Debug, Serialize)]
pub struct Point {
    pub position: DVec3,
    pub height: f64,
    /// On a body.
    pub geodetic: Option<Geodetic>,
    #[serde(flatten)]
    pub by_design: Option<ByDesign>,
}

pub fn point(layer_set: &LayerSet, position: DVec3) -> MeasureResult {
    let frame = layer_set.frame();
    MeasureResult::new(MeasureValues::Point(Point {
        position,
        height: frame.height(position),
        geodetic: layer_set.geodetic(position),
        by_design: layer_set.design.describe(position),
    }))
}
