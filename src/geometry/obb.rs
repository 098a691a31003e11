//! Oriented boxes. A tile on a body lies askew to the axes, and an axis-aligned box round it would
//! cull and rank it badly.

use glam::{DMat3, DVec3};

use super::{Aabb, Plane, Ray};

/// An oriented box. A flat tile on a globe is thin in one of these and fat in an [`Aabb`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Obb {
    pub centre: DVec3,
    /// Orthonormal columns.
    pub axes: DMat3,
    pub half_size: DVec3,
}

impl From<Aabb> for Obb {
    fn from(aabb: Aabb) -> Self {
        let aabb = aabb.non_empty().unwrap_or(Aabb {
            min: DVec3::ZERO,
            max: DVec3::ZERO,
        });
        Self {
            centre: aabb.centre(),
            axes: DMat3::IDENTITY,
            half_size: aabb.size() / 2.0,
        }
    }
}

impl Obb {
    pub fn around(axes: DMat3, points: impl IntoIterator<Item = DVec3>) -> Self {
        let box_from_world = axes.transpose();
        let aligned = Self::from(Aabb::around(
            points.into_iter().map(|point| box_from_world * point),
        ));
        Self {
            centre: axes * aligned.centre,
            axes,
            half_size: aligned.half_size,
        }
    }

    pub fn padded(self, margin: f64) -> Self {
        Self {
            half_size: self.half_size + margin,
            ..self
        }
    }

    fn aligned(&self) -> Aabb {
        Aabb {
            min: -self.half_size,
            max: self.half_size,
        }
    }

    pub fn corners(&self) -> [DVec3; 8] {
        self.aligned()
            .corners()
            .map(|corner| self.centre + self.axes * corner)
    }

    pub fn distance(&self, point: DVec3) -> f64 {
        self.aligned()
            .distance_squared(self.axes.transpose() * (point - self.centre))
            .sqrt()
    }

    /// The least and greatest signed distance of the box from a plane.
    pub fn span(&self, plane: &Plane) -> (f64, f64) {
        let middle = plane.distance(self.centre);
        let radius = (self.axes.transpose() * plane.normal)
            .abs()
            .dot(self.half_size);
        (middle - radius, middle + radius)
    }

    /// Whether some of the box may lie on the kept side of every plane.
    pub fn touches(&self, planes: &[Plane]) -> bool {
        planes.iter().all(|plane| self.span(plane).1 >= 0.0)
    }

    /// How far along the ray the box begins. Rounding errs towards a hit.
    pub fn entry(&self, ray: &Ray) -> Option<f64> {
        let box_from_world = self.axes.transpose();
        let local = Ray {
            origin: box_from_world * (ray.origin - self.centre),
            direction: box_from_world * ray.direction,
        };
        let margin = 4.0 * ray.tolerance(self.centre.abs() + self.half_size);
        self.aligned()
            .padded(margin)
            .entry(local.origin, local.inverse_direction())
    }
}
