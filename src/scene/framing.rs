//! Cameras that frame the data the right way up.

use std::sync::Arc;

use glam::DVec3;

use super::Settings;
use super::best_view::{FirstView, Subject};
use crate::base::error::{Result, fail};
use crate::geometry::{Aabb, Camera, Compass, Frame, View, principal_axes};
use crate::model::Layer;
use crate::stream::LayerSet;

/// How far below the horizon the first view looks, in degrees.
const OVERVIEW_PITCH: f64 = 35.0;

/// Data whose middle lies deeper than this share of the radius goes round the body.
const WHOLE_BODY_DEPTH: f64 = 0.9;
/// The mean of the layers' headings must be this long to count.
const LEAST_AGREEMENT: f64 = 0.2;
/// Framing moves the eye anyway.
const ANY_DISTANCE: f64 = 10.0;
const LEAST_UP_SINE: f64 = 1e-3;

/// A camera like `lens`, placed to show these layers in a picture of this size and exaggeration: from
/// above and behind, along the data's own heading or to the north.
pub fn frame_layers(layers: &[Arc<Layer>], frame: &Frame, lens: &Camera, picture: &View) -> Camera {
    let points: Vec<DVec3> = layers
        .iter()
        .flat_map(|layer| layer.framing_hint().points.clone())
        .collect();
    frame_points(points, layers, frame, lens, picture)
}

/// The same for some points of those layers, or near them.
pub fn frame_points(
    points: Vec<DVec3>,
    layers: &[Arc<Layer>],
    frame: &Frame,
    lens: &Camera,
    picture: &View,
) -> Camera {
    let middle = Aabb::around(points.iter().copied())
        .non_empty()
        .map_or(DVec3::ZERO, |bounds| bounds.centre());
    let (middle, whole_body) = match frame.body() {
        Some(body) if middle.length() < body.polar * WHOLE_BODY_DEPTH => {
            (middle.normalize_or(DVec3::X) * body.polar, true)
        }
        _ => (middle, false),
    };
    let compass = frame.compass(middle);
    let (bearing, pitch) = if whole_body {
        (0.0, 90.0)
    } else {
        // Headings that cancel out, as in a panorama, favour no side.
        let heading: DVec3 = layers
            .iter()
            .filter_map(|layer| layer.framing_hint().heading)
            .map(DVec3::normalize_or_zero)
            .sum();
        let agreed = heading.reject_from_normalized(compass.up).length()
            > LEAST_AGREEMENT * layers.len() as f64;
        let bearing = compass.bearing(heading).filter(|_| agreed).unwrap_or(0.0);
        let front: DVec3 = layers
            .iter()
            .map(|layer| layer.framing_hint().front.normalize_or_zero())
            .sum();
        (
            bearing_onto_face(&points, front, &compass, bearing).unwrap_or(bearing),
            OVERVIEW_PITCH,
        )
    };
    let forward = compass.direction(bearing, -pitch);
    let up = compass.direction(bearing, 90.0 - pitch);
    let exaggeration = frame.exaggeration(middle, picture.exaggeration.factor);
    let points: Vec<DVec3> = points
        .into_iter()
        .map(|point| exaggeration.point(point))
        .collect();
    let camera = Camera {
        eye: middle - forward * ANY_DISTANCE,
        target: middle,
        up,
        ..*lens
    };
    let mut framed = camera.framing(&points, picture.pixels().x / picture.pixels().y);
    // With the target deep in the body, its up would turn the picture. Tilesets keep their released view.
    if whole_body && layers.iter().any(|layer| layer.info.grid.is_some()) {
        framed.eye = middle - forward * (middle - framed.eye).dot(forward);
        framed.target = middle;
    }
    exaggeration.inverse().camera(framed)
}

pub fn camera(settings: &Settings, layer_set: &LayerSet, size: [u32; 2]) -> Result<Camera> {
    let frame = layer_set.frame();
    let lens = Camera {
        fov: settings.fov.unwrap_or(Camera::default().fov),
        ortho: settings.ortho,
        ..Camera::default()
    };
    if settings.view == Some(FirstView::Best) && settings.eye.or(settings.target).is_none() {
        let best = Subject::of(layer_set, &lens).camera(
            layer_set,
            &lens,
            &settings.view(&frame, lens, size),
        );
        let camera = Camera {
            up: settings.up.unwrap_or(best.up),
            fov: settings.fov.unwrap_or(best.fov),
            ortho: settings.ortho.or(best.ortho),
            ..best
        };
        return Ok(upright(camera, &frame));
    }
    let overview = || {
        frame_layers(
            &layer_set.layers,
            &frame,
            &lens,
            &settings.view(&frame, lens, size),
        )
    };
    let (eye, target) = match (settings.eye, settings.target) {
        (Some(eye), Some(target)) => (eye, target),
        (Some(eye), None) => (eye, overview().target),
        (None, target) => {
            let framed = overview();
            let target = target.unwrap_or(framed.target);
            (framed.eye + (target - framed.target), target)
        }
    };
    if (target - eye).try_normalize().is_none() {
        fail!(
            InvalidRequest,
            "the eye is at the target, so it looks in no direction"
        );
    }
    if settings.up == Some(DVec3::ZERO) {
        fail!(InvalidRequest, "--up has no direction");
    }
    Ok(upright(
        Camera {
            eye,
            target,
            up: settings.up.unwrap_or_default(),
            ..lens
        },
        &frame,
    ))
}

/// Where the camera's own up is absent or along its line of sight, it takes the frame's up, or else
/// north.
pub fn upright(camera: Camera, frame: &Frame) -> Camera {
    let compass = frame.compass(camera.target);
    let is_across_the_view =
        |up: &DVec3| camera.forward().cross(up.normalize_or_zero()).length() > LEAST_UP_SINE;
    Camera {
        up: [camera.up, compass.up]
            .into_iter()
            .find(is_across_the_view)
            .unwrap_or(compass.north),
        ..camera
    }
}

/// The bearing from which to see flat data, such as a wall, that this one would show edge-on.
fn bearing_onto_face(
    points: &[DVec3],
    front: DVec3,
    compass: &Compass,
    bearing: f64,
) -> Option<f64> {
    const FLAT_SHARE: f64 = 0.15;
    /// The sine of 8°.
    const EDGE_ON: f64 = 0.14;
    let mean = points.iter().sum::<DVec3>() / points.len() as f64;
    let (spreads, axes) = principal_axes(points.iter().map(|&point| (point - mean, 1.0)));
    let normal = axes.x_axis;
    let is_flat = spreads.x.sqrt() < FLAT_SHARE * spreads.y.sqrt();
    let is_edge_on = normal
        .dot(compass.direction(bearing, -OVERVIEW_PITCH))
        .abs()
        < EDGE_ON;
    // A slope is seen from above. A wall is seen from its front if that is known, else from the
    // sunny west.
    let is_wall = normal.dot(compass.up).abs() < EDGE_ON;
    let sides = if is_wall {
        [front, -compass.east]
    } else {
        [compass.up; 2]
    };
    let side = sides
        .into_iter()
        .map(|side| side.dot(normal))
        .find(|&lean| lean != 0.0)?;
    compass
        .bearing(-normal * side.signum())
        .filter(|_| is_flat && is_edge_on)
}
