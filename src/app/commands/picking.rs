//! From the cursor and from clicks to exact points, and from those to measurements.

use std::sync::Arc;

use glam::DVec2;

use super::edit::{self, Edit};
use super::measurement_edit::MeasurementEdit;
use super::{actions, ground, tools};
use crate::app::state::{AppState, Click, Picked, Task, Tool, Topic};
use crate::model::Layer;
use crate::ops;
use crate::query::Locator;
use crate::stream::LayerSet;

/// An isolated point is picked within this many of the interface's points of the cursor.
const PICK_RADIUS: f64 = 5.0;

fn radius_in_pixels(state: &AppState) -> f64 {
    PICK_RADIUS * f64::from(state.display.pixels_per_point)
}

pub fn hover(state: &mut AppState, pixel: Option<DVec2>) {
    let layer_set = state.pickable();
    let radius = radius_in_pixels(state);
    let centre = Some(state.view.pixels() / 2.0);
    state
        .probe
        .centre
        .follow(&state.waker, layer_set.clone(), state.view, centre, radius);
    state
        .probe
        .cursor
        .follow(&state.waker, layer_set, state.view, pixel, radius);
    state.probe.is_from_below = ground::is_from_below(state);
}

pub fn click(state: &mut AppState, pixel: DVec2, moved: Option<usize>) {
    // The ray goes through the middle of the pixel, as that of `pick --pixel` does.
    let locator = Locator::Pixel(pixel.floor(), radius_in_pixels(state));
    pick(state, state.pickable(), locator, moved);
}

pub fn click_in_image(state: &mut AppState, layer: &Layer, pixel: DVec2) {
    let layer_set = LayerSet {
        camera_layer: Some(layer.name.clone()),
        ..state.measured()
    };
    pick(state, layer_set, Locator::ImagePixel(pixel), None);
}

fn pick(state: &mut AppState, layer_set: LayerSet, locator: Locator, moved: Option<usize>) {
    let view = state.view;
    let task = Task::spawn(&state.waker, move |_| {
        let hit = ops::pick_one(&layer_set, locator, Some(&view))?;
        Ok(hit.map(|hit| Arc::new(Picked::new(&layer_set, &hit))))
    });
    let is_in_image = matches!(locator, Locator::ImagePixel(_));
    state.probe.clicks.push_back(Click::Pick {
        task,
        moved,
        is_in_image,
    });
}

pub fn take_finished_clicks(state: &mut AppState) {
    let is_finished = |click: &mut Click| match click {
        Click::Pick { task, .. } => task.is_done(),
        Click::Then(_) => true,
    };
    while let Some(click) = state.probe.clicks.pop_front_if(is_finished) {
        match &click {
            Click::Then(action) => actions::perform(state, *action),
            Click::Pick { task, moved, .. } if let Some(Some(picked)) = task.value() => {
                let point = picked.report.position;
                match *moved {
                    Some(index) => {
                        _ = edit::apply(
                            state,
                            Edit::Measurement(MeasurementEdit::MovePoint(index, point)),
                        )
                    }
                    None => tools::add_point(state, point),
                }
                state.probe.picked = Some(picked.clone());
                let product = state
                    .stereo_layers()
                    .into_iter()
                    .find(|layer| layer.name == picked.report.layer);
                state.switches.camera_layer = product
                    .map(|layer| layer.id)
                    .or(state.switches.camera_layer);
            }
            Click::Pick {
                is_in_image: true, ..
            } => state
                .notices
                .tell("The stereo pair gave no ground at that pixel"),
            Click::Pick { .. } if state.indexing.running.is_some() => state
                .notices
                .tell("Picking must wait until the scan is indexed"),
            Click::Pick { .. } if state.tool.active == Tool::Select => {
                tools::show_topic(state, Topic::Look)
            }
            Click::Pick { .. } => state.notices.tell("There is no terrain there"),
        }
    }
}
