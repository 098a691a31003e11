//! Moving the camera, freely or along a tunnel's axis. No move is an edit, so none is undone.

use std::sync::Arc;

use glam::{DQuat, DVec2, DVec3};

use crate::app::state::{AppState, Drive, Task, clear_of};
use crate::geometry::{Camera, VerticalExaggeration};
use crate::model::Layer;
use crate::query::Axis;
use crate::scene::{Standpoint, frame_layers, upright};

/// Wide enough to see the walls beside the eye.
const DRIVING_FOV: f64 = 70.0;
/// In radii of the tunnel: how far ahead the target lies, how far a key drives in a second, and how
/// far the wheel drives for each factor of e that it would zoom.
const TARGET_RADII: f64 = 2.0;
const RADII_PER_SECOND: f64 = 2.0;
const RADII_PER_ZOOM: f64 = 2.0;
/// The speed of flight is fitted to the ground this often, and at this share of the canvas.
const PACE_SECONDS: f64 = 0.3;
const PACE_PLACE: DVec2 = DVec2::new(0.5, 0.8);
/// Of the distance to that ground.
const FLIGHT_SHARE_PER_SECOND: f64 = 0.7;
const LEAST_FLIGHT_SCALE_METRES: f64 = 0.5;

/// Angles are radians to the right and down.
pub enum CameraMove {
    Orbit {
        pivot: DVec3,
        angles: DVec2,
    },
    Look {
        angles: DVec2,
    },
    /// Brings a point under a pixel.
    Pan {
        grabbed: DVec3,
        pixel: DVec2,
    },
    /// Brings what is under one pixel under another.
    Slide {
        from: DVec2,
        to: DVec2,
    },
    /// Multiplies the distance to what is under the pixel.
    Zoom {
        pixel: DVec2,
        factor: f64,
    },
    CentreOn {
        pixel: DVec2,
    },
    /// `way` is to the right, upwards and ahead, and `time` is the interface's clock.
    Fly {
        way: DVec3,
        seconds: f64,
        time: f64,
    },
    GoTo(Camera),
    /// Likewise, and a drag then looks around.
    LookThrough(Camera),
    FrameLayer(Arc<Layer>),
    DriveTo {
        station: f64,
    },
    Cruise(bool),
}

pub fn apply(state: &mut AppState, camera_move: CameraMove) {
    let controller = state.camera_controller();
    let is_driving = state.drive.is_some();
    match camera_move {
        CameraMove::Orbit { pivot, angles } => steer(state, controller.orbit(pivot, angles)),
        CameraMove::Look { angles } => {
            steer(state, controller.orbit(state.view.camera.eye, angles))
        }
        CameraMove::Pan { grabbed, pixel } => steer(state, controller.pan(grabbed, pixel)),
        CameraMove::Slide { .. } | CameraMove::CentreOn { .. } if is_driving => {}
        CameraMove::Slide { from, to } => steer(state, controller.pan(state.grab(from), to)),
        CameraMove::CentreOn { pixel } => {
            if let Some(point) = state.drawn_point(pixel) {
                steer(state, controller.centre_on(point));
            }
        }
        CameraMove::Zoom { factor, .. } if state.driving().is_some() => {
            drive_by(state, -RADII_PER_ZOOM * factor.ln())
        }
        CameraMove::Zoom { pixel, factor } => {
            steer(state, controller.zoom(state.grab(pixel), factor))
        }
        CameraMove::Fly { way, seconds, .. } if state.driving().is_some() => {
            drive_by(state, way.z * seconds * RADII_PER_SECOND)
        }
        CameraMove::Fly { way, seconds, time } => fly(state, way, seconds, time),
        CameraMove::GoTo(camera) => go_to(state, camera),
        CameraMove::LookThrough(camera) => {
            state.switches.flying = true;
            go_to(state, camera);
        }
        CameraMove::FrameLayer(layer) => frame(state, &[layer], Standpoint::Overview),
        CameraMove::DriveTo { station } => drive_to(state, station),
        CameraMove::Cruise(is_cruising) => {
            if let Some(drive) = &mut state.drive {
                drive.cruising = is_cruising;
            }
        }
    }
}

/// A camera that is not finite is ignored.
pub fn set_camera(state: &mut AppState, camera: Camera) {
    if !camera.eye.is_finite() || !camera.up.is_finite() || !camera.distance().is_normal() {
        return;
    }
    let frame = state.frame();
    // A bookmark need not say which way is up.
    let camera = if camera.up == DVec3::ZERO {
        upright(camera, &frame)
    } else {
        camera
    };
    state.view = state.scene.settings.view(&frame, camera, state.view.size);
    (state.waker)();
}

/// Takes a camera from navigation, and keeps an orthographic one in front of the data.
pub fn steer(state: &mut AppState, mut camera: Camera) {
    if camera.ortho.is_some() {
        let layers = state.scene.visible_layers();
        camera = clear_of(
            camera,
            layers
                .iter()
                .flat_map(|layer| layer.framing_hint().points.clone()),
        );
    }
    set_camera(state, camera);
}

fn go_to(state: &mut AppState, camera: Camera) {
    state.drive = None;
    set_camera(state, camera);
}

pub fn frame_all(state: &mut AppState, standpoint: Standpoint) {
    frame(state, &state.scene.visible_layers(), standpoint);
}

fn frame(state: &mut AppState, layers: &[Arc<Layer>], standpoint: Standpoint) {
    state.drive = None;
    // Not the field of view of a drive or of a projection camera.
    let fov = state.scene.settings.fov.unwrap_or(Camera::default().fov);
    let lens = Camera {
        fov,
        ..state.view.camera
    };
    steer(
        state,
        frame_layers(layers, &state.frame(), &lens, standpoint, &state.view),
    );
}

/// The picture turns and tilts as before, and only the heights in it change.
pub fn follow_exaggeration(state: &mut AppState) {
    let camera = state.view.camera;
    let old = VerticalExaggeration {
        pivot: camera.target,
        ..state.view.exaggeration
    };
    let new = state.frame().exaggeration(
        camera.target,
        state.scene.settings.exaggeration.unwrap_or(1.0),
    );
    if new.factor != old.factor {
        set_camera(state, new.inverse().camera(old.camera(camera)));
    }
}

/// The speed follows the distance to the ground in view, so one set of keys serves a pebble and a
/// planet.
fn fly(state: &mut AppState, way: DVec3, seconds: f64, time: f64) {
    if time - state.flight_paced_at > PACE_SECONDS {
        state.flight_paced_at = time;
        if let Some(ground) = state.drawn_point(state.view.pixels() * PACE_PLACE) {
            set_camera(state, state.camera_controller().at_depth_of(ground));
        }
    }
    let camera = state.view.camera;
    let scale_metres = camera
        .ortho
        .unwrap_or(camera.distance().max(LEAST_FLIGHT_SCALE_METRES));
    steer(
        state,
        state
            .camera_controller()
            .fly(way * seconds * FLIGHT_SHARE_PER_SECOND * scale_metres),
    );
    if camera.ortho.is_some() {
        // Going ahead changes nothing in such a view, so it zooms instead.
        let factor = (-way.z * seconds).exp();
        steer(
            state,
            state
                .camera_controller()
                .zoom(state.view.camera.target, factor),
        );
    }
}

pub fn toggle_drive(state: &mut AppState) {
    if let Some(drive) = state.drive.take() {
        return set_camera(state, drive.outside);
    }
    let layer_set = state.measured();
    let axis = Task::spawn(&state.waker, move |feedback| {
        layer_set.prepare(&feedback.progress)?;
        Axis::of(&layer_set, &feedback.progress)
    });
    state.drive = Some(Drive {
        axis,
        station: None,
        cruising: false,
        outside: state.view.camera,
    });
}

pub fn go_on_driving(state: &mut AppState, seconds: f64) {
    let Some(drive) = &mut state.drive else {
        return;
    };
    match (drive.axis.result().cloned(), drive.station) {
        (Some(Err(cause)), _) => {
            state.drive = None;
            state.notices.error(cause);
        }
        (Some(Ok(axis)), None) => {
            let station = entry_station(&axis, state.view.camera.eye);
            drive.station = Some(station);
            let eye = axis.point(station);
            let target = eye + axis.direction(station) * axis.radius * TARGET_RADII;
            set_camera(
                state,
                Camera {
                    eye,
                    target,
                    up: state.frame().up(eye),
                    fov: DRIVING_FOV,
                    ortho: None,
                },
            );
        }
        (Some(Ok(axis)), Some(station)) if drive.cruising => {
            drive.cruising = station < axis.length();
            drive_to(state, station + axis.radius * seconds);
        }
        _ => {}
    }
}

/// A drive begins where the eye is, if that is in the tunnel, and else at the portal.
fn entry_station(axis: &Axis, eye: DVec3) -> f64 {
    let station = axis.station_of(eye);
    let is_inside = axis.point(station.clamp(0.0, axis.length())).distance(eye) < axis.radius;
    if is_inside { station } else { 0.0 }
}

/// Keeps the way that the eye looks relative to the axis.
fn drive_to(state: &mut AppState, station: f64) {
    let Some((axis, before)) = state.driving() else {
        return;
    };
    let station = station.clamp(0.0, axis.length());
    if let Some(drive) = &mut state.drive {
        drive.station = Some(station);
    }
    let camera = state.view.camera;
    let eye = axis.point(station);
    let turn = DQuat::from_rotation_arc(axis.direction(before), axis.direction(station));
    set_camera(
        state,
        Camera {
            eye,
            target: eye + turn * (camera.target - camera.eye),
            up: turn * camera.up,
            ..camera
        },
    );
    // An orbit by nothing levels the horizon.
    set_camera(state, state.camera_controller().orbit(eye, DVec2::ZERO));
}

/// Moves the way that the eye looks.
fn drive_by(state: &mut AppState, radii: f64) {
    if let Some((axis, station)) = state.driving() {
        let way = axis
            .direction(station)
            .dot(state.view.camera.forward())
            .signum();
        drive_to(state, station + radii * axis.radius * way);
    }
}
