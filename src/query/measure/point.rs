//! The place of one point.

use glam::DVec3;
use serde::Serialize;

use super::result::{MeasureResult, MeasureValues};
use crate::geometry::{Frame, Geodetic};

#[derive(Clone, Debug, Serialize)]
pub struct Point {
    pub position: DVec3,
    pub height: f64,
    /// On a body.
    pub geodetic: Option<Geodetic>,
}

pub fn point(frame: &Frame, position: DVec3) -> MeasureResult {
    MeasureResult::new(MeasureValues::Point(Point {
        position,
        height: frame.height(position),
        geodetic: frame.geodetic(position),
    }))
}
