//! Keeping the eye above the ground, and telling when it is not.

use glam::{DVec2, DVec3};

use crate::app::state::AppState;
use crate::geometry::{Camera, Ray};

/// Away from all drawn terrain, the eye stays this far above its pivot's level: the sine of 2°.
const LEAST_ELEVATION_SINE: f64 = 0.035;
/// Of the distance to the pivot.
const CLEARANCE_SHARE: f64 = 0.02;
/// The last tilt that is allowed is found by halving so many times.
const HALVINGS: usize = 6;

fn meets_terrain(state: &AppState, origin: DVec3, direction: DVec3) -> bool {
    state.drawn_hit(&Ray { origin, direction }).is_some()
}

fn is_too_low(state: &AppState, camera: &Camera, pivot: DVec3) -> bool {
    let up = state.frame().up(camera.eye);
    let feet = camera.eye - up * CLEARANCE_SHARE * camera.eye.distance(pivot);
    let way = if camera.ortho.is_some() {
        -camera.forward()
    } else {
        (camera.eye - pivot).normalize_or_zero()
    };
    let is_below_pivot = way.dot(state.frame().up(pivot)) < LEAST_ELEVATION_SINE;
    meets_terrain(state, feet, up) || is_below_pivot && !meets_terrain(state, feet, -up)
}

/// A tunnel has no underside, and is seen from all round.
pub fn orbit_above_ground(state: &AppState, pivot: DVec3, angles: DVec2) -> Camera {
    let controller = state.camera_controller();
    let tilted = |share: f64| controller.orbit(pivot, angles * DVec2::new(1.0, share));
    let is_free = angles.y >= 0.0 || state.switches.orbits_below_ground || state.is_tunnel();
    if is_free || !is_too_low(state, &tilted(1.0), pivot) {
        return tilted(1.0);
    }
    let [mut allowed, mut refused] = [0.0, 1.0];
    if !is_too_low(state, &tilted(0.0), pivot) {
        for _ in 0..HALVINGS {
            let middle = f64::midpoint(allowed, refused);
            *(if is_too_low(state, &tilted(middle), pivot) {
                &mut refused
            } else {
                &mut allowed
            }) = middle;
        }
    }
    tilted(allowed)
}

/// Whether terrain lies over the air just before the middle of the view.
pub fn is_from_below(state: &AppState) -> bool {
    let camera = state.view.camera;
    let up = state.frame().up(camera.target);
    if state.is_tunnel() || camera.forward().dot(up) <= LEAST_ELEVATION_SINE {
        return false;
    }
    let seen = state.probe.centre.point().unwrap_or(camera.target);
    meets_terrain(state, seen.lerp(camera.eye, CLEARANCE_SHARE), up)
}
