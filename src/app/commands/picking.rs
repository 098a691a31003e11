//! From the cursor and from clicks to exact points, and from those to measurements.

use std::sync::Arc;

use glam::DVec2;

use super::edit::{self, Edit, MeasurementEdit};
use crate::app::state::{AppState, Click, Picked, Task};
use crate::ops;
use crate::query::Locator;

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
    let layer_set = state.pickable();
    let view = state.view;
    // The ray goes through the middle of the pixel, as that of `pick --pixel` does.
    let locator = Locator::Pixel(pixel.floor(), radius_in_pixels(state));
    let task = Task::spawn(&state.waker, move |_| {
        let hit = ops::pick_one(&layer_set, locator, Some(&view))?;
        Ok(hit.map(|hit| Arc::new(Picked::new(&layer_set, &hit))))
    });
    state.probe.clicks.push_back(Click::Pick { task, moved });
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
            Click::Pick { task, moved } if let Some(Some(picked)) = task.value() => {
                let point = picked.report.position;
                let change = match *moved {
                    Some(index) => MeasurementEdit::MovePoint(index, point),
                    None => MeasurementEdit::AddPoint(point),
                };
                state.probe.last_click_edited = edit::apply(state, Edit::Measurement(change));
                state.probe.picked = Some(picked.clone());
            }
            Click::Pick { .. } if state.indexing.running.is_some() => state
                .notices
                .tell("Picking must wait until the scan is indexed"),
            _ => {}
        }
    }
}
