//! The camera of a rover's stereo product, and the picture that it took.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::Texture;
use crate::geometry::{Camera, CameraModel, Projector, Ray};

/// A camera model, with the size of the frame whose pixels it counts.
#[derive(Clone, Copy, Debug)]
pub struct FramedModel {
    pub model: CameraModel,
    pub size: DVec2,
}

impl FramedModel {
    /// From 0 at the frame's top left corner to 1, and beyond for a point outside it.
    pub fn place_of(&self, point: DVec3) -> Option<DVec2> {
        Some((self.model.project(point)? + 0.5) / self.size)
    }

    pub fn ray_at(&self, place: DVec2) -> Option<Ray> {
        self.model.ray(place * self.size - 0.5)
    }

    pub fn holds(place: DVec2) -> bool {
        place.cmpge(DVec2::ZERO).all() && place.cmple(DVec2::ONE).all()
    }
}

pub struct StereoCamera {
    pub product: FramedModel,
    /// The product's, unless the image has a model of its own.
    pub image_frame: FramedModel,
    pub image: Option<Arc<Texture>>,
    /// The usual distance to the ground that it sees.
    pub range: f64,
}

impl StereoCamera {
    pub fn pinhole(&self) -> Camera {
        self.product.model.pinhole(self.product.size, self.range)
    }

    pub fn projector(&self) -> Option<Projector> {
        let corner = |place: DVec2| Some(self.product.ray_at(place)?.at(self.range));
        let corners = [
            corner(DVec2::ZERO)?,
            corner(DVec2::X)?,
            corner(DVec2::ONE)?,
            corner(DVec2::Y)?,
        ];
        Some(Projector::through(self.product.model.c, corners))
    }
}
