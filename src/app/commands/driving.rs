//! Driving the camera along a tunnel: its alignment if the scene has one, and else the axis that
//! its walls give.

use glam::{DQuat, DVec2, DVec3};

use super::camera::{arrive, glide_to, set_camera};
use crate::app::state::{AppState, Drive, find_axis};
use crate::base::units::metres;
use crate::geometry::Camera;
use crate::query::Axis;
use crate::scene::TUNNEL_FOV;

/// In radii of the tunnel: how far ahead the target lies, how far a key drives in a second, how far
/// the wheel drives for each factor of e that it would zoom, and how far the eye stays before a
/// point that it is sent to look at.
const TARGET_RADII: f64 = 2.0;
const RADII_PER_SECOND: f64 = 2.0;
const RADII_PER_ZOOM: f64 = 2.0;
const STAND_BACK_RADII: f64 = 1.2;

fn start(state: &mut AppState) {
    arrive(state);
    state.travel.remember(state.view.camera);
    let axis = find_axis(&state.waker, state.measured());
    state.drive = Some(Drive {
        axis,
        station: None,
        wanted_label: None,
        cruising: false,
        outside: state.view.camera,
    });
}

pub fn toggle(state: &mut AppState) {
    match state.drive.take() {
        Some(drive) => glide_to(state, drive.outside),
        None => start(state),
    }
}

/// Whether it follows the scene's alignment, or has none as the scene has none.
fn is_current(state: &AppState, axis: &Axis) -> bool {
    let own = axis
        .alignment
        .as_ref()
        .map(|(alignment, _)| alignment.source.id);
    own == state
        .scene
        .design()
        .alignment
        .map(|alignment| alignment.source.id)
}

pub fn go_on(state: &mut AppState, seconds: f64) {
    let Some(drive) = &state.drive else {
        return;
    };
    match (drive.axis.result().cloned(), drive.station) {
        (Some(Err(cause)), _) => {
            state.drive = None;
            state.notices.error(&cause);
        }
        (Some(Ok(axis)), _) if !is_current(state, &axis) => state.drive = None,
        (Some(Ok(axis)), _) if let Some(label) = drive.wanted_label => {
            stand_at_label(state, &axis, label)
        }
        (Some(Ok(axis)), None) => stand_at(state, &axis, entry_station(state, &axis), None),
        (Some(Ok(axis)), Some(station)) if drive.cruising => {
            if let Some(drive) = &mut state.drive {
                drive.cruising = station < axis.length();
            }
            drive_to(state, station + axis.radius * seconds);
        }
        _ => {}
    }
}

/// A drive begins where the eye is, if that is in the tunnel, and else where the data begins.
fn entry_station(state: &AppState, axis: &Axis) -> f64 {
    let eye = state.view.camera.eye;
    let station = axis.station_of(eye);
    let is_inside = axis.point(station.clamp(0.0, axis.length())).distance(eye) < axis.radius;
    if is_inside {
        return station;
    } else if axis.alignment.is_none() {
        return 0.0;
    }
    let layers = state.scene.visible_layers();
    let points = layers
        .iter()
        .flat_map(|layer| layer.framing_hint().points.clone());
    points
        .map(|point| axis.station_of(point))
        .reduce(f64::min)
        .unwrap_or(0.0)
}

fn stand_at(state: &mut AppState, axis: &Axis, station: f64, look_at: Option<DVec3>) {
    if let Some(drive) = &mut state.drive {
        drive.station = Some(station);
    }
    let eye = axis.point(station);
    let target = look_at.unwrap_or(eye + axis.direction(station) * axis.radius * TARGET_RADII);
    set_camera(
        state,
        Camera {
            eye,
            target,
            up: state.frame().up(eye),
            fov: TUNNEL_FOV,
            ortho: None,
        },
    );
}

/// A station as the user types it. The axis may have to be found first.
pub fn go_to_label(state: &mut AppState, label: f64) {
    if state.drive.is_none() {
        start(state);
    }
    if let Some(drive) = &mut state.drive {
        drive.wanted_label = Some(label);
    }
}

fn stand_at_label(state: &mut AppState, axis: &Axis, label: f64) {
    if let Some(drive) = &mut state.drive {
        drive.wanted_label = None;
    }
    match axis
        .station_labelled(label)
        .filter(|station| (0.0..=axis.length()).contains(station))
    {
        Some(station) => stand_at(state, axis, station, None),
        None => {
            let [first, last] = [0.0, axis.length()].map(|station| metres(axis.label(station)));
            state.notices.trouble(format_args!(
                "Station {label} is not in the tunnel, which runs from {first} to {last}."
            ));
            state.drive.take_if(|drive| drive.station.is_none());
            (state.waker)();
        }
    }
}

pub fn go_to_station(state: &mut AppState, running: f64, look_at: Option<DVec3>) {
    let Some(alignment) = state.scene.design().alignment else {
        return;
    };
    if state
        .driving()
        .is_none_or(|(axis, _)| !is_current(state, &axis))
    {
        start(state);
    }
    let Some(axis) = state
        .drive
        .as_ref()
        .and_then(|drive| drive.axis.value().cloned())
    else {
        return;
    };
    let stand_back = if look_at.is_some() {
        STAND_BACK_RADII * axis.radius
    } else {
        0.0
    };
    stand_at(
        state,
        &axis,
        (running - alignment.range()[0] - stand_back).max(0.0),
        look_at,
    );
}

pub fn zoom(state: &mut AppState, factor: f64) {
    drive_by(state, -RADII_PER_ZOOM * factor.ln());
}

/// Backwards, if the seconds are negative.
pub fn move_for(state: &mut AppState, seconds: f64) {
    drive_by(state, seconds * RADII_PER_SECOND);
}

/// Keeps the way that the eye looks relative to the axis.
pub fn drive_to(state: &mut AppState, station: f64) {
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
