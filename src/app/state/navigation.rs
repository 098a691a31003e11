//! Camera moves. Each keeps the point that was grabbed under the cursor, and the horizon level.

use glam::{DQuat, DVec2, DVec3};

use crate::geometry::{Camera, Frame, View};

/// The eye comes no nearer to the point that it zooms to.
const NEAREST: f64 = 0.03;
const FURTHEST: f64 = 1e9;

/// From further than this share of its radius, a pan turns the body.
const GLOBE_DISTANCE_SHARE: f64 = 0.02;
const LEVEL_SINE: f64 = 0.02;
const CLEARANCE_SHARE: f64 = 0.05;

pub struct Navigator {
    pub view: View,
    pub frame: Frame,
}

fn turned(camera: Camera, pivot: DVec3, turn: DQuat) -> Camera {
    let about = |point: DVec3| pivot + turn * (point - pivot);
    Camera {
        eye: about(camera.eye),
        target: about(camera.target),
        up: turn * camera.axes().y_axis,
        ..camera
    }
}

fn moved(camera: Camera, by: DVec3) -> Camera {
    Camera {
        eye: camera.eye + by,
        target: camera.target + by,
        ..camera
    }
}

impl Navigator {
    /// Rolls by the least that makes the horizon level, which is stable even when looking straight
    /// down.
    fn levelled(&self, camera: Camera, pivot: DVec3) -> Camera {
        let right = camera.axes().x_axis;
        let level = right
            .reject_from_normalized(self.frame.up(camera.eye))
            .normalize_or(right);
        let (axis, sine) = right.cross(level).normalize_and_length();
        if sine > 1e-12 {
            turned(
                camera,
                pivot,
                DQuat::from_axis_angle(axis, sine.min(1.0).asin()),
            )
        } else {
            camera
        }
    }

    /// Turns right and down by these radians, but not over the pole.
    pub fn orbit(&self, pivot: DVec3, angles: DVec2) -> Camera {
        let camera = self.levelled(self.view.camera, pivot);
        let up = self.frame.up(pivot);
        let axes = camera.axes();
        let elevation = axes.z_axis.dot(up).atan2(axes.y_axis.dot(up));
        let limit = std::f64::consts::FRAC_PI_2.max(elevation.abs());
        let tilt = (elevation - angles.y).clamp(-limit, limit) - elevation;
        let turn =
            DQuat::from_axis_angle(up, -angles.x) * DQuat::from_axis_angle(axes.x_axis, tilt);
        self.levelled(turned(camera, pivot, turn), pivot)
    }

    /// Brings `grabbed` under a pixel. From high above a body, the body turns instead of sliding
    /// away.
    pub fn pan(&self, grabbed: DVec3, pixel: DVec2) -> Camera {
        let camera = self.view.camera;
        if self
            .frame
            .body()
            .is_some_and(|body| camera.eye.distance(grabbed) > body.polar * GLOBE_DISTANCE_SHARE)
        {
            let ray = self.view.ray(pixel);
            let closest = -ray.origin.dot(ray.direction);
            let inside = (grabbed.length_squared() - ray.at(closest).length_squared())
                .max(0.0)
                .sqrt();
            let under_cursor = ray.at(closest - inside).normalize();
            let (axis, sine) = under_cursor
                .cross(grabbed.normalize())
                .normalize_and_length();
            let turn = if sine > 0.0 {
                DQuat::from_axis_angle(axis, sine.min(1.0).asin())
            } else {
                DQuat::IDENTITY
            };
            return turned(camera, DVec3::ZERO, turn);
        }
        let under_cursor = self
            .view
            .unproject(pixel, self.view.in_view_space(grabbed).z);
        self.levelled(moved(camera, grabbed - under_cursor), grabbed)
    }

    /// Multiplies the distance to a point by `factor`.
    pub fn zoom(&self, towards: DVec3, factor: f64) -> Camera {
        let camera = self.at_depth_of(towards);
        let size = camera.ortho.unwrap_or(camera.eye.distance(towards));
        let factor = factor.clamp((NEAREST / size).min(1.0), (FURTHEST / size).max(1.0));
        let scaled = |point: DVec3| towards + (point - towards) * factor;
        let ortho = camera.ortho.map(|height| height * factor);
        self.levelled(
            Camera {
                eye: scaled(camera.eye),
                target: scaled(camera.target),
                ortho,
                ..camera
            },
            towards,
        )
    }

    /// The same view, with the target as deep as this point.
    pub fn at_depth_of(&self, point: DVec3) -> Camera {
        let depth = self.view.in_view_space(point).z.max(NEAREST);
        Camera {
            target: self.view.unproject(self.view.pixels() / 2.0, depth),
            ..self.view.camera
        }
    }

    pub fn centre_on(&self, point: DVec3) -> Camera {
        let camera = self.at_depth_of(point);
        self.levelled(moved(camera, point - camera.target), point)
    }

    /// Moves by so many metres to the right, upwards and ahead.
    pub fn fly(&self, metres: DVec3) -> Camera {
        let camera = self.view.camera;
        let axes = self.view.camera.axes();
        let camera = moved(
            camera,
            axes.x_axis * metres.x + self.frame.up(camera.eye) * metres.y + axes.z_axis * metres.z,
        );
        self.levelled(camera, camera.eye)
    }

    /// Perspective for orthographic or the reverse, with what is at the target keeping its size.
    pub fn other_projection(&self) -> Camera {
        let camera = self.view.camera;
        match camera.ortho {
            None => Camera {
                ortho: Some(2.0 * camera.distance() * camera.half_tangent()),
                ..camera
            },
            Some(height) => {
                let eye = camera.target - camera.forward() * height / (2.0 * camera.half_tangent());
                Camera {
                    eye,
                    ortho: None,
                    ..camera
                }
            }
        }
    }

    /// North, or a quarter turn further if the view is level already.
    pub fn next_side(&self) -> f64 {
        let compass = self.frame.compass(self.view.camera.target);
        let forward = self.view.camera.forward();
        let level = forward.dot(compass.up).abs() < LEVEL_SINE;
        compass
            .bearing(forward)
            .filter(|_| level)
            .map_or(0.0, |bearing| ((bearing / 90.0).round() + 1.0) * 90.0)
    }
}

/// An orthographic view shows nothing behind its eye, so the eye steps back until these points are
/// in front.
pub fn clear_of(camera: Camera, points: impl Iterator<Item = DVec3>) -> Camera {
    let forward = camera.forward();
    let depths = points.map(|point| (point - camera.eye).dot(forward));
    let (near, far) = depths.fold((f64::MAX, f64::MIN), |(near, far), depth| {
        (near.min(depth), far.max(depth))
    });
    let shortfall = (far - near) * CLEARANCE_SHARE + NEAREST - near;
    if shortfall > 0.0 {
        Camera {
            eye: camera.eye - forward * shortfall,
            ..camera
        }
    } else {
        camera
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Ellipsoid;

    fn navigators() -> Vec<(Navigator, DVec3)> {
        let ground = Ellipsoid::MARS.position(137.4, -4.6, -4500.0);
        let places = [
            (Frame::Local { up: DVec3::NEG_Z }, DVec3::new(3.0, 4.0, 0.5)),
            (Frame::Body(Ellipsoid::MARS), ground),
        ];
        let each = places
            .into_iter()
            .flat_map(|place| [(place, None), (place, Some(8.0))]);
        each.map(|((frame, target), ortho)| {
            let compass = frame.compass(target);
            let eye = target - compass.direction(40.0, -30.0) * 10.0;
            let view = View::new(
                Camera {
                    eye,
                    target,
                    up: compass.up,
                    fov: 45.0,
                    ortho,
                },
                [800, 600],
            );
            (Navigator { view, frame }, target + compass.east * 1.5)
        })
        .collect()
    }

    #[test]
    fn the_grabbed_point_stays_under_the_cursor_and_the_horizon_level() {
        for (navigator, point) in navigators() {
            let (before, elsewhere) = (
                navigator.view.project(point).unwrap(),
                DVec2::new(100.0, 500.0),
            );
            for (camera, expected) in [
                (navigator.orbit(point, DVec2::new(1.0, 0.4)), before),
                (navigator.zoom(point, 0.2), before),
                (navigator.pan(point, elsewhere), elsewhere),
                (navigator.centre_on(point), DVec2::new(400.0, 300.0)),
            ] {
                assert!(
                    navigator
                        .view
                        .through(camera)
                        .project(point)
                        .unwrap()
                        .distance(expected)
                        < 1e-3
                );
                assert!(
                    camera
                        .axes()
                        .x_axis
                        .dot(navigator.frame.up(camera.eye))
                        .abs()
                        < 1e-6
                );
            }
        }
    }

    #[test]
    fn orbiting_stops_at_straight_down() {
        for (navigator, point) in navigators() {
            let camera = navigator.orbit(point, DVec2::new(0.0, 3.0));
            assert!(camera.forward().dot(navigator.frame.up(point)) < -0.999_999);
        }
    }

    #[test]
    fn panning_from_orbit_turns_the_body_and_keeps_the_height() {
        let body = Ellipsoid::MOON;
        let (eye, grabbed) = (
            body.position(10.0, 20.0, 3e6),
            body.position(10.0, 20.0, 0.0),
        );
        let view = View::new(
            Camera {
                eye,
                target: grabbed,
                ..Camera::default()
            },
            [800, 600],
        );
        let camera = Navigator {
            view,
            frame: Frame::Body(body),
        }
        .pan(grabbed, DVec2::new(500.0, 250.0));
        assert!((camera.eye.length() - eye.length()).abs() < 1e-3);
        assert!(
            view.through(camera)
                .project(grabbed)
                .unwrap()
                .distance(DVec2::new(500.0, 250.0))
                < 1e-3
        );
    }
}
