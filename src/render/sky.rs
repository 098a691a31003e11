//! What the pass that paints the sky, before the terrain, is given.

use glam::{DVec2, DVec3, Vec4};

use super::style::Sky;
use crate::geometry::{Camera, Frame, View};

/// From higher than this share of its radius, a body hangs in space.
const SPACE_HEIGHT_SHARE: f64 = 0.05;

/// As in `sky.wgsl`.
pub type SkyUniform = [Vec4; 7];

/// The sky that is seen from this eye, and the sine of the horizon's dip.
pub fn seen_from(sky: Sky, frame: &Frame, eye: DVec3) -> (Sky, f64) {
    let Some(body) = frame.body() else {
        return (sky, 0.0);
    };
    let share = frame.height(eye).max(0.0) / body.polar;
    let is_in_space = share > SPACE_HEIGHT_SHARE && matches!(sky, Sky::Earth | Sky::Mars);
    (
        if is_in_space { Sky::Space } else { sky },
        (1.0 - (1.0 + share).powi(-2)).sqrt(),
    )
}

/// `corner` is the pixel of the view at which the target begins.
pub fn uniform(sky: Sky, frame: &Frame, view: &View, corner: DVec2) -> SkyUniform {
    let (sky, dip) = seen_from(sky, frame, view.camera.eye);
    // Parallel rays would all have one colour.
    let spread = view.through(Camera {
        ortho: None,
        ..view.camera
    });
    let way = |step: DVec2| spread.unproject(corner + step, 1.0) - view.camera.eye;
    let per_pixel =
        |axis: DVec2| (way(axis * view.pixels()) - way(DVec2::ZERO)) / axis.dot(view.pixels());
    let [zenith, horizon, nadir] = sky.colours().map(|colour| colour.extend(0.0));
    [
        way(DVec2::ZERO).extend(dip).as_vec4(),
        per_pixel(DVec2::X).extend(0.0).as_vec4(),
        per_pixel(DVec2::Y).extend(0.0).as_vec4(),
        frame.up(view.camera.eye).extend(0.0).as_vec4(),
        zenith,
        horizon,
        nadir,
    ]
}
