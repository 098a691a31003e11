//! Rays, and a triangle test that leaves no gap along a shared edge.
//!
//! Corners are projected onto the plane square to the ray, where the ray is the point 0,0. Two
//! triangles compute exactly opposite values for the edge they share, so one of them always takes
//! the ray. A tolerance of a few roundings covers the rim of the data and edges shared between
//! patches with different origins.

use glam::{DVec2, DVec3};

/// Infinity itself would give NaN when multiplied by zero.
const NEARLY_INFINITE: f64 = 1e200;
const ROUNDINGS: f64 = 16.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ray {
    pub origin: DVec3,
    /// Of unit length.
    pub direction: DVec3,
}

/// The point of a segment that is nearest to zero.
pub fn nearest_on_segment(from: DVec3, to: DVec3) -> DVec3 {
    from.lerp(to, share_nearest_to_zero(from, to))
}

/// How far along a segment that point lies, from 0 to 1.
pub fn share_nearest_to_zero(from: DVec3, to: DVec3) -> f64 {
    (-from.dot(to - from) / from.distance_squared(to).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

impl Ray {
    /// `None` if the direction has no length.
    pub fn new(origin: DVec3, direction: DVec3) -> Option<Self> {
        let direction = (direction / direction.abs().max_element()).try_normalize()?;
        Some(Self { origin, direction })
    }

    pub fn at(&self, distance: f64) -> DVec3 {
        self.origin + self.direction * distance
    }

    /// Finite even along an axis, so that box tests never meet 0 × ∞.
    pub fn inverse_direction(&self) -> DVec3 {
        self.direction.recip().clamp(
            DVec3::splat(-NEARLY_INFINITE),
            DVec3::splat(NEARLY_INFINITE),
        )
    }

    /// The rounding error, in metres, to expect between this ray and geometry around `place`.
    pub fn tolerance(&self, place: DVec3) -> f64 {
        ROUNDINGS * f64::EPSILON * self.origin.abs().max(place.abs()).max_element().max(1e-3)
    }
}

/// A ray prepared for testing many triangles.
pub struct RaySpace {
    ray: Ray,
    across: (DVec3, DVec3),
    tolerance: f64,
}

impl RaySpace {
    pub fn new(ray: Ray, tolerance: f64) -> Self {
        Self {
            ray,
            across: ray.direction.any_orthonormal_pair(),
            tolerance,
        }
    }

    /// The distance to the triangle, on either face, and the weight of each corner at the hit.
    pub fn intersect(&self, corners: [DVec3; 3]) -> Option<(f64, DVec3)> {
        let relative = corners.map(|corner| corner - self.ray.origin);
        let [a, b, c] = relative.map(|p| DVec2::new(p.dot(self.across.0), p.dot(self.across.1)));
        if a.min(b).min(c).max_element() > self.tolerance
            || a.max(b).max(c).min_element() < -self.tolerance
        {
            return None;
        }
        let areas = DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b));
        let total = areas.element_sum();
        let slack = DVec3::new(b.distance(c), c.distance(a), a.distance(b)) * self.tolerance;
        let inward = areas * total.signum();
        // A triangle seen edge-on has no one point of contact; its neighbours take the ray.
        if total.abs() <= slack.max_element() || !inward.cmpge(-slack).all() {
            return None;
        }
        let weights = inward.max(DVec3::ZERO);
        let weights = weights / weights.element_sum();
        let distance = weights.dot(DVec3::from(relative.map(|p| p.dot(self.ray.direction))));
        (distance >= -self.tolerance).then_some((distance.max(0.0), weights))
    }
}
