//! Driving along a tunnel's axis.

use std::sync::Arc;

use glam::DQuat;

use super::AppState;
use super::task::Task;
use crate::geometry::Camera;
use crate::query::Axis;

/// Wide enough to see the walls beside the eye.
const DRIVING_FOV: f64 = 70.0;

pub struct Drive {
    pub axis: Task<Arc<Axis>>,
    /// `None` until the axis is known.
    pub station: Option<f64>,
    /// Rolls on with no key held.
    pub cruising: bool,
    /// The view to go back to.
    pub outside: Camera,
}

impl AppState {
    pub fn toggle_drive(&mut self) {
        match self.drive.take() {
            Some(drive) => self.set_camera(drive.outside),
            None => {
                let layer_set = self.measured();
                let axis = Task::spawn(&self.context, move |progress| {
                    Axis::of(&layer_set, progress)
                });
                self.drive = Some(Drive {
                    axis,
                    station: None,
                    cruising: false,
                    outside: self.view.camera,
                });
            }
        }
    }

    /// The axis and the station, once the drive has begun.
    pub fn driving(&self) -> Option<(Arc<Axis>, f64)> {
        self.drive
            .as_ref()
            .and_then(|drive| drive.axis.value().cloned().zip(drive.station))
    }

    pub fn go_on_driving(&mut self, seconds: f64) {
        let Some(drive) = &mut self.drive else { return };
        match (drive.axis.result().cloned(), drive.station) {
            (Some(Err(cause)), _) => {
                self.drive = None;
                self.notices.error(cause);
            }
            (Some(Ok(axis)), None) => {
                let camera = self.view.camera;
                let is_inside = axis
                    .point(axis.station_of(camera.eye).clamp(0.0, axis.length()))
                    .distance(camera.eye)
                    < axis.radius;
                let station = if is_inside {
                    axis.station_of(camera.eye)
                } else {
                    0.0
                };
                let (eye, ahead) = (axis.point(station), axis.direction(station));
                drive.station = Some(station);
                let up = self.scene.layer_set().frame().up(eye);
                self.set_camera(Camera {
                    eye,
                    target: eye + ahead * axis.radius * 2.0,
                    up,
                    fov: DRIVING_FOV,
                    ortho: None,
                });
            }
            (Some(Ok(axis)), Some(station)) if drive.cruising => {
                drive.cruising = station < axis.length();
                self.drive_to(station + axis.radius * seconds);
            }
            _ => {}
        }
    }

    /// Keeps the way that the eye looks relative to the axis.
    pub fn drive_to(&mut self, station: f64) {
        let Some((axis, before)) = self.driving() else {
            return;
        };
        let (station, camera) = (station.clamp(0.0, axis.length()), self.view.camera);
        let (eye, turn) = (
            axis.point(station),
            DQuat::from_rotation_arc(axis.direction(before), axis.direction(station)),
        );
        self.drive
            .iter_mut()
            .for_each(|drive| drive.station = Some(station));
        self.set_camera(Camera {
            eye,
            target: eye + turn * (camera.target - camera.eye),
            up: turn * camera.up,
            ..camera
        });
        self.set_camera(self.navigator().orbit(eye, glam::DVec2::ZERO));
    }

    /// Moves by so many radii, the way that the eye looks. Returns whether a drive is on.
    pub fn drive_by(&mut self, radii: f64) -> bool {
        let Some((axis, station)) = self.driving() else {
            return false;
        };
        self.drive_to(
            station
                + radii
                    * axis.radius
                    * axis
                        .direction(station)
                        .dot(self.view.camera.forward())
                        .signum(),
        );
        true
    }
}
