//! Bringing things into view: everything, the selection, a layer, or a place that was typed.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::camera::{self, glide_to};
use super::driving;
use super::tools::{self, Selecting};
use crate::app::state::{AppState, Task, lens_of};
use crate::base::error::{Error, ErrorKind};
use crate::design::parse_station;
use crate::geometry::Camera;
use crate::model::Layer;
use crate::ops;
use crate::query::{Locator, MeasureValues, Section};
use crate::scene::{Subject, TUNNEL_FOV, frame_layers, upright};

/// A measurement is framed with so many times its size round it.
const ROOM_FACTOR: f64 = 1.6;
/// In a tunnel, a ring or a point is seen from so many radii before it.
const STAND_BACK_RADII: f64 = 2.2;

/// Not the field of view of a drive or of a projection camera.
fn lens(state: &AppState) -> Camera {
    Camera {
        fov: lens_of(&state.scene).fov,
        ..state.resting_camera()
    }
}

pub fn everything(state: &mut AppState) {
    layers(state, &state.scene.visible_layers());
}

pub fn layers(state: &mut AppState, layers: &[Arc<Layer>]) {
    if !layers.is_empty() {
        glide_to(
            state,
            frame_layers(layers, &state.frame(), &lens(state), &state.view),
        );
    }
}

pub fn camera_for(state: &AppState, subject: &Subject, lens: &Camera) -> Camera {
    let picture = state
        .scene
        .settings
        .view(&state.frame(), *lens, state.view.size);
    upright(
        subject.camera(&state.scene.layer_set(), lens, &picture),
        &state.frame(),
    )
}

pub fn best_view(state: &mut AppState) {
    if let Some(site) = &state.site.current {
        state.switches.flying = false;
        glide_to(state, camera_for(state, &site.subject, &lens(state)));
    }
}

/// Through a stereo product's own camera. A mesh names none, so it is seen from near the rover.
pub fn from_rover(state: &mut AppState) {
    match state
        .camera_layer()
        .and_then(|layer| layer.info.camera.clone())
    {
        Some(own) => camera::apply(state, camera::CameraMove::LookThrough(own.pinhole())),
        None => best_view(state),
    }
}

/// With nothing selected, everything.
pub fn selection(state: &mut AppState) {
    if let Some(layer) = state.chosen_layer().cloned() {
        return layers(state, &[layer]);
    }
    let mut points: Vec<DVec3> = Vec::new();
    for measurement in state
        .tool
        .selection()
        .into_iter()
        .map(|index| &state.scene.measurements[index])
    {
        points.extend(&measurement.request.points);
        points.extend(
            state
                .results
                .of(measurement)
                .into_iter()
                .flat_map(|result| result.lines.iter().flatten()),
        );
    }
    let result = state.selected_result().cloned();
    let is_inside = state.is_tunnel()
        && !state.scene.settings.cutaway
        && state.resting_camera().ortho.is_none();
    match (
        result
            .as_ref()
            .map(|result| (&result.values, result.sections())),
        &points[..],
    ) {
        (Some((MeasureValues::Change(change), _)), _)
            if let Some((greatest, _)) = change.sample.greatest =>
        {
            point(state, greatest)
        }
        (Some((_, sections @ [_, ..])), _) if is_inside && sections[0].station.is_some() => {
            before_ring(state, &sections[state.plot.options.section_among(sections)]);
        }
        (_, []) => everything(state),
        (_, &[only]) => point(state, only),
        (_, &[first, ..]) if is_inside && state.site.axis().is_some() => point(state, first),
        _ => {
            let middle = points.iter().sum::<DVec3>() / points.len() as f64;
            let roomy: Vec<DVec3> = points
                .iter()
                .map(|&point| middle.lerp(point, ROOM_FACTOR))
                .collect();
            glide_to(
                state,
                lens(state).framing(&roomy, state.view.pixels().x / state.view.pixels().y),
            );
        }
    }
}

fn before_ring(state: &mut AppState, section: &Section) {
    let outline = section
        .layer_sections
        .iter()
        .flat_map(|layer| layer.outlines.iter().flatten().copied());
    let Some(bounds) = crate::geometry::Aabb::around(outline).non_empty() else {
        return;
    };
    let normal = section.across[0].cross(section.across[1]);
    let ahead = normal * normal.dot(state.resting_camera().forward()).signum();
    let radius = bounds.size().max_element() / 2.0;
    let target = bounds.centre();
    let camera = Camera {
        eye: target - ahead * radius * STAND_BACK_RADII,
        target,
        up: DVec3::ZERO,
        fov: TUNNEL_FOV,
        ortho: None,
    };
    glide_to(state, upright(camera, &state.frame()));
}

/// From the same side and distance or, in a tunnel, from its axis.
pub fn point(state: &mut AppState, target: DVec3) {
    let old = state.resting_camera();
    let camera = match state.site.axis().filter(|_| old.ortho.is_none()) {
        Some(axis) => {
            let station = (axis.station_of(target) - STAND_BACK_RADII / 2.0 * axis.radius).max(0.0);
            upright(
                Camera {
                    eye: axis.point(station),
                    target,
                    up: DVec3::ZERO,
                    fov: TUNNEL_FOV,
                    ortho: None,
                },
                &state.frame(),
            )
        }
        None => {
            let frame = state.frame();
            let turn = frame.compass(target).axes() * frame.compass(old.target).axes().transpose();
            Camera {
                eye: target + turn * (old.eye - old.target),
                target,
                up: turn * old.up,
                ..old
            }
        }
    };
    glide_to(state, camera);
}

fn go_to_name(state: &mut AppState, text: &str) -> bool {
    let wanted = text.to_lowercase();
    let matchers: [&dyn Fn(&str) -> bool; 2] = [&|name| name.to_lowercase() == wanted, &|name| {
        name.to_lowercase().contains(&wanted)
    }];
    for is_meant in matchers {
        let layer = state
            .scene
            .layers()
            .find(|layer| is_meant(state.scene.settings.label_of(&layer.name)))
            .cloned();
        if let Some(index) = state
            .scene
            .measurements
            .iter()
            .position(|measurement| is_meant(&measurement.name))
        {
            tools::select(state, index, Selecting::Alone);
            selection(state);
        } else if let Some(view) = state.views().into_iter().find(|view| is_meant(&view.name)) {
            glide_to(state, view.camera);
        } else if let Some(layer) = layer {
            layers(state, &[layer]);
        } else {
            continue;
        }
        return true;
    }
    false
}

/// Two numbers are those that the status bar leads with, and three a point in the data's own frame.
pub fn go_to(state: &mut AppState, text: &str) {
    let text = text.trim();
    let parts = text
        .split([',', ';', ' ', '\t'])
        .filter(|part| !part.is_empty());
    let numbers: Option<Vec<f64>> = parts
        .map(|part| crate::scene::values::number(part).ok())
        .collect();
    let layer_set = state.measured();
    let is_on_body = layer_set.georeference().is_some();
    let locator = match numbers.as_deref() {
        Some(&[x, y, z]) => Locator::Point(DVec3::new(x, y, z)),
        Some(&[lon, lat]) if is_on_body && lon.abs() <= 360.0 && lat.abs() <= 90.0 => {
            Locator::LonLat(DVec2::new(lon, lat))
        }
        Some(&[x, y]) => Locator::At(DVec2::new(x, y)),
        _ if state.is_tunnel()
            && let Ok(station) = parse_station(text) =>
        {
            return driving::go_to_label(state, station);
        }
        _ if go_to_name(state, text) => return,
        _ => {
            return state.notices.trouble(format_args!(
                "Nothing is called '{text}', and it is no station or pair of coordinates."
            ));
        }
    };
    let nowhere = Error::new(
        ErrorKind::NotFound,
        format!("there is no terrain at {text}"),
    );
    state.travel.destination = Some(match locator {
        Locator::Point(point) => Task::finished(point),
        _ => Task::spawn(&state.waker, move |_| {
            Ok(ops::pick_one(&layer_set, locator, None)?
                .ok_or(nowhere)?
                .position)
        }),
    });
}

/// Makes the moves that waited for background work.
pub fn follow(state: &mut AppState) {
    if let Some(task) = state.travel.destination.take_if(|task| task.is_done()) {
        match task.result() {
            Some(Ok(target)) => point(state, *target),
            Some(Err(cause)) => state.notices.error(cause),
            None => {}
        }
        (state.waker)();
    }
    if state.tool.frames_result && state.selected_result().is_some() {
        state.tool.frames_result = false;
        selection(state);
    }
}
