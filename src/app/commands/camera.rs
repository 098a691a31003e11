//! Moving the camera. No move is an edit, so none is undone.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::driving;
use crate::app::state::{AppState, clear_of};
use crate::geometry::{Camera, VerticalExaggeration};
use crate::model::Layer;
use crate::scene::{Standpoint, frame_layers, upright};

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
    /// Begins a drive along the alignment there, and looks ahead or at a point.
    GoToStation {
        running: f64,
        look_at: Option<DVec3>,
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
            driving::zoom(state, factor)
        }
        CameraMove::Zoom { pixel, factor } => {
            steer(state, controller.zoom(state.grab(pixel), factor))
        }
        CameraMove::Fly { way, seconds, .. } if state.driving().is_some() => {
            driving::move_for(state, way.z * seconds)
        }
        CameraMove::Fly { way, seconds, time } => fly(state, way, seconds, time),
        CameraMove::GoTo(camera) => go_to(state, camera),
        CameraMove::LookThrough(camera) => {
            state.switches.flying = true;
            go_to(state, camera);
        }
        CameraMove::FrameLayer(layer) => frame(state, &[layer], Standpoint::Overview),
        CameraMove::DriveTo { station } => driving::drive_to(state, station),
        CameraMove::GoToStation { running, look_at } => {
            driving::go_to_station(state, running, look_at)
        }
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
