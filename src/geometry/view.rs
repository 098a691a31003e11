//! A camera applied to a picture: rays, projection and culling.
//!
//! View space has x to the right, y up and z along the line of sight. Pixel coordinates are
//! continuous, with 0,0 at the top left corner, so the middle of the first pixel is 0.5,0.5.

use glam::{DMat3, DMat4, DVec2, DVec3, DVec4};

use super::{Camera, Obb, Plane, Ray, VerticalExaggeration};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub camera: Camera,
    pub size: [u32; 2],
    pub exaggeration: VerticalExaggeration,
    /// From a world offset from the eye to view space.
    view_from_offset: DMat3,
    offset_from_view: DMat3,
    /// Half the picture's width and height: in metres if orthographic, else at unit depth.
    half_extent: DVec2,
}

impl View {
    pub fn new(camera: Camera, size: [u32; 2]) -> Self {
        Self::exaggerated(camera, size, VerticalExaggeration::NONE)
    }

    pub fn exaggerated(camera: Camera, size: [u32; 2], exaggeration: VerticalExaggeration) -> Self {
        let size = size.map(|side| side.max(1));
        let half_height = camera
            .ortho
            .map_or(camera.half_tangent(), |height| height / 2.0);
        let half_extent = DVec2::new(
            half_height * f64::from(size[0]) / f64::from(size[1]),
            half_height,
        );
        let axes = exaggeration.camera(camera).axes();
        let view_from_offset = axes.transpose() * exaggeration.matrix();
        let offset_from_view = exaggeration.inverse().matrix() * axes;
        Self {
            camera,
            size,
            exaggeration,
            view_from_offset,
            offset_from_view,
            half_extent,
        }
    }

    /// The same picture through another camera.
    pub fn through(&self, camera: Camera) -> Self {
        Self::exaggerated(camera, self.size, self.exaggeration)
    }

    pub fn resized(&self, size: [u32; 2]) -> Self {
        Self::exaggerated(self.camera, size, self.exaggeration)
    }

    pub fn pixels(&self) -> DVec2 {
        DVec2::from(self.size.map(f64::from))
    }

    pub fn in_view_space(&self, point: DVec3) -> DVec3 {
        self.view_from_offset * (point - self.camera.eye)
    }

    /// Its product with an offset from the eye is that offset's depth.
    pub fn depth_axis(&self) -> DVec3 {
        self.view_from_offset.row(2)
    }

    /// The point that lies under a pixel at this depth.
    pub fn unproject(&self, pixel: DVec2, depth: f64) -> DVec3 {
        self.camera.eye + self.offset_from_view * self.view_point(pixel, depth)
    }

    fn view_point(&self, pixel: DVec2, depth: f64) -> DVec3 {
        let across = (pixel / self.pixels() * 2.0 - 1.0) * DVec2::new(1.0, -1.0) * self.half_extent;
        (across * self.spread(depth)).extend(depth)
    }

    fn spread(&self, depth: f64) -> f64 {
        if self.camera.ortho.is_some() {
            1.0
        } else {
            depth
        }
    }

    pub fn ray(&self, pixel: DVec2) -> Ray {
        let along = self.view_point(pixel, 1.0) - self.view_point(pixel, 0.0);
        Ray {
            origin: self.unproject(pixel, 0.0),
            direction: (self.offset_from_view * along).normalize(),
        }
    }

    /// The pixel of a point, unless it is behind the eye.
    pub fn project(&self, point: DVec3) -> Option<DVec2> {
        let seen = self.in_view_space(point);
        let across = seen.truncate() / self.spread(seen.z) / self.half_extent;
        (seen.z > 0.0).then(|| (across * DVec2::new(1.0, -1.0) + 1.0) / 2.0 * self.pixels())
    }

    /// How many metres a pixel covers at this distance.
    pub fn pixel_size(&self, distance: f64) -> f64 {
        2.0 * self.half_extent.y * self.spread(distance) / self.pixels().y
    }

    /// Planes that keep what lies in front of the eye and within this rectangle of pixels.
    pub fn frustum_of(&self, top_left: DVec2, bottom_right: DVec2) -> [Plane; 5] {
        let high = self.view_point(top_left, 1.0);
        let low = self.view_point(bottom_right, 1.0);
        let side = |inward: DVec3, limit: f64| {
            let (normal, offset) = if self.camera.ortho.is_some() {
                (inward, -limit)
            } else {
                (inward - DVec3::Z * limit, 0.0)
            };
            let normal = self.view_from_offset.transpose() * normal;
            let plane = Plane::through(self.camera.eye, normal);
            Plane {
                offset: plane.offset + offset / normal.length(),
                ..plane
            }
        };
        [
            side(DVec3::X, high.x),
            side(DVec3::NEG_X, -low.x),
            side(DVec3::Y, low.y),
            side(DVec3::NEG_Y, -high.y),
            side(DVec3::Z, 0.0),
        ]
    }

    /// The least and greatest depth of a box.
    pub fn depth_span(&self, bounds: &Obb) -> (f64, f64) {
        let depths = bounds.corners().map(|corner| self.in_view_space(corner).z);
        depths
            .into_iter()
            .fold((f64::MAX, f64::MIN), |(low, high), depth| {
                (low.min(depth), high.max(depth))
            })
    }

    /// No part of the box that is in a perspective picture is at a lesser depth, though it may
    /// reach behind the eye.
    pub fn least_depth_in_sight(&self, bounds: &Obb) -> f64 {
        let shrinkage = self.view_from_offset.determinant().abs().min(1.0);
        bounds.distance(self.camera.eye) * shrinkage / self.half_extent.extend(1.0).length()
    }

    /// The frustum, wider by `margin` pixels on each side.
    pub fn frustum(&self, margin: f64) -> [Plane; 5] {
        self.frustum_of(DVec2::splat(-margin), self.pixels() + margin)
    }

    /// From a world offset from the eye to clip space, with depth reversed: 1 at `near`, and 0 at
    /// infinity or, if orthographic, at `far`.
    pub fn clip_from_offset(&self, near: f64, far: f64) -> DMat4 {
        let (z_axis, w_axis) = match self.camera.ortho {
            Some(_) => (
                DVec4::Z * (-1.0 / (far - near)),
                DVec4::new(0.0, 0.0, far / (far - near), 1.0),
            ),
            None => (DVec4::W, DVec4::Z * near),
        };
        DMat4::from_cols(
            DVec4::X / self.half_extent.x,
            DVec4::Y / self.half_extent.y,
            z_axis,
            w_axis,
        ) * DMat4::from_mat3(self.view_from_offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_on_a_pixels_ray_projects_to_that_pixel() {
        for ortho in [None, Some(12.0)] {
            let view = View::new(
                Camera {
                    ortho,
                    ..Camera::default()
                },
                [300, 200],
            );
            let pixel = DVec2::new(20.5, 150.5);
            let point = view.ray(pixel).at(7.0);
            assert!(view.project(point).unwrap().distance(pixel) < 1e-9);
            assert!(
                view.frustum(0.0)
                    .iter()
                    .all(|side| side.distance(point) > 0.0)
            );
            let outside = view.ray(DVec2::new(-1.0, 100.0)).at(7.0);
            assert!(
                view.frustum(0.0)
                    .iter()
                    .any(|side| side.distance(outside) < 0.0)
            );
        }
    }

    #[test]
    fn framing_shows_every_point_and_wastes_little() {
        let points = [
            DVec3::new(100.0, 0.0, 0.0),
            DVec3::new(140.0, 5.0, 2.0),
            DVec3::new(120.0, 60.0, 9.0),
        ];
        for ortho in [None, Some(1.0)] {
            let view = View::new(
                Camera {
                    ortho,
                    ..Camera::default()
                }
                .framing(&points, 1.5),
                [300, 200],
            );
            let reach = points.map(|point| {
                (view.project(point).unwrap() / view.pixels() - 0.5)
                    .abs()
                    .max_element()
            });
            let widest = reach.into_iter().fold(0.0, f64::max);
            assert!((0.45..0.5).contains(&widest), "{widest}");
        }
    }
}
