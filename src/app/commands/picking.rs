//! From the cursor and from clicks to exact points, and from those to measurements.

use std::sync::Arc;

use glam::DVec2;

use super::edit::{self, Edit, MeasurementEdit};
use crate::app::state::{AppState, Click, Picked, Task};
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
        Click::TakeBack => true,
    };
    while let Some(click) = state.probe.clicks.pop_front_if(is_finished) {
        let follows_an_edit = std::mem::take(&mut state.probe.last_click_edited);
        match &click {
            Click::TakeBack if follows_an_edit => edit::take_back_last(state),
            Click::Pick { task, moved, .. } if let Some(Some(picked)) = task.value() => {
                let point = picked.report.position;
                let change = match *moved {
                    Some(index) => MeasurementEdit::MovePoint(index, point),
                    None => MeasurementEdit::AddPoint(point),
                };
                state.probe.last_click_edited = edit::apply(state, Edit::Measurement(change));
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
            _ => {}
        }
    }
}
