//! A camera as the user states it, and framing points with one. `view` adds the picture that it is
//! seen in.

use glam::{DMat3, DVec3};

use super::Aabb;

/// Shares of the points' radius, for points that lie on the line of sight.
const LEAST_STAND_OFF: f64 = 0.1;
const LEAST_HEIGHT: f64 = 0.01;
/// In degrees.
pub const LEAST_FOV: f64 = 0.001;
pub const MOST_FOV: f64 = 179.0;

/// Where the viewer stands and looks, in world coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    pub eye: DVec3,
    pub target: DVec3,
    /// Need not be square to the line of sight.
    pub up: DVec3,
    /// Vertical, in degrees.
    pub fov: f64,
    /// The height of an orthographic view, in metres.
    pub ortho: Option<f64>,
}

impl Default for Camera {
    fn default() -> Self {
        Self {
            eye: DVec3::new(0.0, -10.0, 7.0),
            target: DVec3::ZERO,
            up: DVec3::Z,
            fov: 45.0,
            ortho: None,
        }
    }
}

impl Camera {
    pub fn forward(&self) -> DVec3 {
        (self.target - self.eye).normalize_or(DVec3::Y)
    }

    pub fn distance(&self) -> f64 {
        self.eye.distance(self.target)
    }

    /// Columns: the picture's right, its up, and the line of sight.
    pub fn axes(&self) -> DMat3 {
        let forward = self.forward();
        let right = forward
            .cross(self.up)
            .try_normalize()
            .unwrap_or_else(|| forward.any_orthonormal_vector());
        DMat3::from_cols(right, right.cross(forward), forward)
    }

    /// The tangent of half the vertical field of view.
    pub fn half_tangent(&self) -> f64 {
        (self.fov.to_radians() / 2.0).tan()
    }

    /// This camera, moved without turning until the points just fill a picture of this width ÷
    /// height.
    pub fn framing(&self, points: &[DVec3], aspect: f64) -> Self {
        const MARGIN: f64 = 1.08;
        let Some(&anchor) = points.first() else {
            return *self;
        };
        let axes = self.axes();
        let seen: Vec<DVec3> = points
            .iter()
            .map(|&point| axes.transpose() * (point - anchor))
            .collect();
        let extent = Aabb::around(seen.iter().copied());
        let radius = Some(extent.size().length() / 2.0)
            .filter(|&radius| radius > 0.0)
            .unwrap_or(1.0);

        // On each axis, the two sides of the frustum close in until they touch a point; the eye is
        // where they meet.
        let fit = |axis: usize, tangent: f64| {
            let most = |sign: f64| {
                seen.iter()
                    .map(|p| sign * p[axis] - tangent * p.z)
                    .fold(f64::MIN, f64::max)
            };
            (
                (most(1.0) - most(-1.0)) / 2.0,
                -(most(1.0) + most(-1.0)) / (2.0 * tangent),
            )
        };
        let tangent = self.half_tangent() / MARGIN;
        let (x, depth_for_x) = fit(0, tangent * aspect);
        let (y, depth_for_y) = fit(1, tangent);
        let depth = depth_for_x
            .min(depth_for_y)
            .min(extent.min.z - radius * LEAST_STAND_OFF);
        let middle = extent.centre();
        let (x, y) = if self.ortho.is_some() {
            (middle.x, middle.y)
        } else {
            (x, y)
        };
        let height =
            (extent.size().y.max(extent.size().x / aspect) * MARGIN).max(radius * LEAST_HEIGHT);
        Self {
            eye: anchor + axes * DVec3::new(x, y, depth),
            target: anchor + axes * DVec3::new(x, y, middle.z),
            ortho: self.ortho.map(|_| height),
            ..*self
        }
    }
}
