//! Ranges of numbers, of places in a plane, and of angles.

use glam::DVec2;

pub const FULL_TURN_DEGREES: f64 = 360.0;

/// The angle that is this one, give or take whole turns, and lies nearest to `near`.
pub fn degrees_near(degrees: f64, near: f64) -> f64 {
    degrees - ((degrees - near) / FULL_TURN_DEGREES).round() * FULL_TURN_DEGREES
}

/// The least range from minus this to plus this that holds the given one.
pub fn symmetric_limit([low, high]: [f64; 2]) -> f64 {
    low.abs().max(high.abs())
}

/// Its least and greatest corner. With no places, the first lies beyond the second.
pub fn rectangle_round(places: impl IntoIterator<Item = DVec2>) -> [DVec2; 2] {
    let widen = |[low, high]: [DVec2; 2], place: DVec2| [low.min(place), high.max(place)];
    places.into_iter().fold([DVec2::MAX, DVec2::MIN], widen)
}
