//! Vertical exaggeration. It belongs to the view alone: cameras, picks and measurements stay in
//! true coordinates.

use glam::{DMat3, DVec3};

use super::Camera;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VerticalExaggeration {
    /// The point that stays in place.
    pub pivot: DVec3,
    pub up: DVec3,
    pub factor: f64,
}

impl VerticalExaggeration {
    pub const NONE: Self = Self {
        pivot: DVec3::ZERO,
        up: DVec3::Z,
        factor: 1.0,
    };

    pub fn inverse(&self) -> Self {
        Self {
            factor: 1.0 / self.factor,
            ..*self
        }
    }

    pub fn vector(&self, vector: DVec3) -> DVec3 {
        vector + self.up * (self.up.dot(vector) * (self.factor - 1.0))
    }

    pub fn point(&self, point: DVec3) -> DVec3 {
        point + self.up * (self.up.dot(point - self.pivot) * (self.factor - 1.0))
    }

    pub fn camera(&self, camera: Camera) -> Camera {
        Camera {
            eye: self.point(camera.eye),
            target: self.point(camera.target),
            up: self.vector(camera.up),
            ..camera
        }
    }

    pub fn matrix(&self) -> DMat3 {
        DMat3::from_cols(
            self.vector(DVec3::X),
            self.vector(DVec3::Y),
            self.vector(DVec3::Z),
        )
    }
}
