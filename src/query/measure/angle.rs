//! The angle at the second of three points.

use glam::DVec3;
use serde::Serialize;

use super::result::{MeasureResult, MeasureValues};
use crate::base::error::{Result, fail};

/// Of the shorter leg.
const ARC_RADIUS_SHARE: f64 = 0.3;
const ARC_STEPS: u32 = 24;

#[derive(Clone, Debug, Serialize)]
pub struct Angle {
    pub angle_degrees: f64,
    pub first_leg: f64,
    pub second_leg: f64,
}

pub fn angle([first, corner, last]: [DVec3; 3]) -> Result<MeasureResult> {
    if first == corner || last == corner {
        let number = if first == corner { 1 } else { 3 };
        fail!(
            InvalidRequest,
            "point {number} is at the corner, so there is no angle"
        );
    }
    let a = first - corner;
    let b = last - corner;
    let angle = Angle {
        angle_degrees: a.cross(b).length().atan2(a.dot(b)).to_degrees(),
        first_leg: a.length(),
        second_leg: b.length(),
    };
    let radius = a.length().min(b.length()) * ARC_RADIUS_SHARE;
    let on_arc = |step: u32| {
        corner
            + a.normalize()
                .slerp(b.normalize(), f64::from(step) / f64::from(ARC_STEPS))
                * radius
    };
    let arc = (0..=ARC_STEPS).map(on_arc).collect();
    Ok(MeasureResult::new(MeasureValues::Angle(angle)).with_lines([arc]))
}
