//! Moving the camera. No move is an edit, so none is undone.

use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{DVec2, DVec3};

use super::ground::orbit_above_ground;
use super::{driving, framing};
use crate::app::state::{AppState, Glide, clear_of};
use crate::geometry::{Camera, VerticalExaggeration};
use crate::model::Layer;
use crate::scene::upright;

/// The speed of flight is fitted to the ground this often, and at this share of the canvas.
const PACE_SECONDS: f64 = 0.3;
const PACE_PLACE: DVec2 = DVec2::new(0.5, 0.8);
/// Of the distance to that ground.
const FLIGHT_SHARE_PER_SECOND: f64 = 0.7;
const LEAST_FLIGHT_SCALE_METRES: f64 = 0.5;
const STEERING_PAUSE: Duration = Duration::from_secs(1);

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
    /// The same at once.
    #[cfg(any(test, feature = "bench"))]
    Jump(Camera),
    /// Likewise, and a drag then looks around.
    LookThrough(Camera),
    FrameLayers(Vec<Arc<Layer>>),
    /// About the middle of the view, at the same distance. What is not given stays.
    Turn {
        bearing: Option<f64>,
        pitch: Option<f64>,
    },
    /// For the keys: about the middle of the view.
    OrbitCentre {
        angles: DVec2,
    },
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
    arrive(state);
    note_steering(state);
    let controller = state.camera_controller();
    let is_driving = state.drive.is_some();
    match camera_move {
        CameraMove::Orbit { pivot, angles } => {
            steer(state, orbit_above_ground(state, pivot, angles))
        }
        CameraMove::OrbitCentre { angles } if is_driving || state.switches.flying => {
            steer(state, controller.orbit(state.view.camera.eye, -angles))
        }
        CameraMove::OrbitCentre { angles } => {
            steer(state, orbit_above_ground(state, pivot_of(state), angles))
        }
        CameraMove::Turn { bearing, pitch } => turn_to(state, bearing, pitch),
        CameraMove::Look { angles } => {
            steer(state, controller.orbit(state.view.camera.eye, angles))
        }
        CameraMove::Pan { grabbed, pixel } => steer(state, controller.pan(grabbed, pixel)),
        CameraMove::Slide { .. } | CameraMove::CentreOn { .. } if is_driving => {}
        CameraMove::Slide { from, to } => steer(state, controller.pan(state.grab(from), to)),
        CameraMove::CentreOn { pixel } => {
            if let Some(point) = state.drawn_point(pixel) {
                glide_to(state, controller.centre_on(point));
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
        CameraMove::GoTo(camera) => glide_to(state, camera),
        #[cfg(any(test, feature = "bench"))]
        CameraMove::Jump(camera) => set_camera(state, camera),
        CameraMove::LookThrough(camera) => {
            state.switches.flying = true;
            glide_to(state, camera);
        }
        CameraMove::FrameLayers(layers) => framing::layers(state, &layers),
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
pub fn steer(state: &mut AppState, camera: Camera) {
    set_camera(state, before_the_data(state, camera));
}

fn before_the_data(state: &AppState, mut camera: Camera) -> Camera {
    if camera.ortho.is_some() {
        let layers = state.scene.visible_layers();
        camera = clear_of(
            camera,
            layers
                .iter()
                .flat_map(|layer| layer.framing_hint().points.clone()),
        );
    }
    camera
}

/// The view before each spell of steering is one to go back to.
fn note_steering(state: &mut AppState) {
    let last = state.travel.last_steered.replace(Instant::now());
    if last.is_none_or(|last| last.elapsed() > STEERING_PAUSE) {
        state.travel.remember(state.view.camera);
    }
}

pub fn glide_to(state: &mut AppState, camera: Camera) {
    arrive(state);
    state.drive = None;
    state.travel.remember(state.view.camera);
    state.travel.last_steered = None;
    let to = before_the_data(state, upright(camera, &state.frame()));
    state.travel.glide = Some(Glide {
        from: state.view.camera,
        to,
        seconds: 0.0,
    });
    (state.waker)();
}

/// Ends a glide at once, so that the next move begins where it led.
pub fn arrive(state: &mut AppState) {
    if let Some(glide) = state.travel.glide.take() {
        set_camera(state, glide.to);
    }
}

pub fn glide_on(state: &mut AppState, seconds: f64) {
    let Some(glide) = &mut state.travel.glide else {
        return;
    };
    glide.seconds += seconds;
    match glide.camera() {
        Some(camera) => set_camera(state, camera),
        None => arrive(state),
    }
    (state.waker)();
}

pub fn go_back(state: &mut AppState) {
    arrive(state);
    let here = state.view.camera;
    if let Some(earlier) =
        std::iter::from_fn(|| state.travel.earlier.pop()).find(|&earlier| earlier != here)
    {
        glide_to(state, earlier);
        state.travel.earlier.pop();
    }
}

fn pivot_of(state: &AppState) -> DVec3 {
    state.grab(state.view.pixels() / 2.0)
}

/// In degrees, of the line of sight.
pub fn turn_to(state: &mut AppState, bearing: Option<f64>, pitch: Option<f64>) {
    arrive(state);
    let old = state.camera_controller().at_depth_of(pivot_of(state));
    let compass = state.frame().compass(old.target);
    let bearing = bearing
        .or(compass.bearing(compass.up.cross(old.axes().x_axis)))
        .unwrap_or(0.0);
    let pitch = pitch.unwrap_or(
        old.forward()
            .dot(compass.up)
            .clamp(-1.0, 1.0)
            .asin()
            .to_degrees(),
    );
    let eye = old.target - compass.direction(bearing, pitch) * old.distance();
    glide_to(
        state,
        Camera {
            eye,
            up: compass.direction(bearing, pitch + 90.0),
            ..old
        },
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
