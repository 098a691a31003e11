//! The scanner that stands at one place.

use std::f64::consts::{PI, TAU};

use glam::{DMat3, DVec2, DVec3, I64Vec2};

use super::{Density, Rays, half_angle, is_within};
use crate::base::error::Result;
use crate::geometry::{Frame, Obb, Ray};
use crate::merge::window::Window;

/// Columns run clockwise from north, and rows from the zenith to the nadir.
pub struct Tripod {
    origin: DVec3,
    /// East, north and up.
    axes: DMat3,
    /// Steps in a full turn.
    turn: usize,
}

impl Tripod {
    /// Its rays have that density at this range.
    pub fn new(origin: DVec3, frame: Frame, range: f64, density: Density) -> Result<Self> {
        density.require_feasible([TAU * range, PI * range])?;
        Ok(Self {
            origin,
            axes: frame.compass(origin).axes(),
            turn: density.count_round(TAU * range),
        })
    }

    fn step(&self) -> f64 {
        TAU / self.turn as f64
    }

    /// The bearing and the angle from the zenith, in radians, and the range.
    fn polar(&self, point: DVec3) -> (DVec2, f64) {
        let way = self.axes.transpose() * (point - self.origin);
        (
            DVec2::new(way.x.atan2(way.y), way.truncate().length().atan2(way.z)),
            way.length(),
        )
    }
}

impl Rays for Tripod {
    fn size(&self) -> [usize; 2] {
        [self.turn + 1, self.turn / 2 + 1]
    }

    fn is_fan(&self) -> bool {
        true
    }

    fn ray(&self, place: I64Vec2) -> Ray {
        let (east, north) = (place.x.rem_euclid(self.turn as i64) as f64 * self.step()).sin_cos();
        let (level, up) = (place.y as f64 * self.step()).sin_cos();
        Ray {
            origin: self.origin,
            direction: self.axes * DVec3::new(east * level, north * level, up),
        }
    }

    fn pitch(&self, range: f64) -> f64 {
        range * self.step()
    }

    fn may_meet(&self, window: &Window, bounds: &Obb) -> bool {
        let (angles, range) = self.polar(bounds.centre);
        let radius = bounds.half_size.length();
        let middle = window.middle() * self.step();
        let spread = window.half_size() * self.step();
        // Past a pole, the rows come down on the other side.
        let passes_a_pole = middle.y - spread.y < 0.0 || middle.y + spread.y > PI;
        let from_vertical = range * angles.y.sin();
        (angles.y - middle.y).abs()
            <= spread.y
                + half_angle(radius, range)
                + if passes_a_pole { 2.0 * spread.y } else { 0.0 }
            && (passes_a_pole
                || is_within(
                    angles.x,
                    middle.x,
                    spread.x + half_angle(radius, from_vertical),
                ))
    }

    fn locate(&self, point: DVec3, _window: &Window) -> Option<DVec3> {
        let (angles, range) = self.polar(point);
        Some((angles / self.step()).extend(range))
    }
}
