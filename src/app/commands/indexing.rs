//! Indexing the scene's scans in the background, one at a time. Each shows a growing sample of its
//! points meanwhile.

use std::sync::Arc;

use super::camera;
use super::edit::{self, Edit};
use crate::app::state::{AppState, FirstView, IndexingTask, Task};
use crate::base::error::ErrorKind;
use crate::model::{Layer, Readiness};
use crate::scene::Standpoint;

pub fn follow(state: &mut AppState) {
    let layers = state.scene.visible_layers();
    let is_shown = |running: &IndexingTask| layers.iter().any(|layer| layer.id == running.layer.id);
    if let Some(ended) = state
        .indexing
        .running
        .take_if(|running| running.task.is_done() || !is_shown(running))
    {
        if let Some(Err(cause)) = ended.task.result() {
            give_up(state, &ended.layer, cause);
        }
        return (state.waker)();
    }
    if state.indexing.running.is_none()
        && let Some(layer) = layers.iter().find(|layer| !layer.is_prepared())
    {
        let own = layer.clone();
        let task = Task::spawn(&state.waker, move |feedback| {
            own.source.prepare(&feedback.progress)
        });
        state.indexing.running = Some(IndexingTask {
            layer: layer.clone(),
            task,
        });
        (state.waker)();
    }
    follow_with_camera(state);
}

/// A sample is never left standing for the scan, since nothing can be measured on it. Undo brings
/// the layer back, and with it the indexing.
fn give_up(state: &mut AppState, layer: &Arc<Layer>, cause: &crate::base::error::Error) {
    if cause.kind() == ErrorKind::Cancelled {
        state.notices.tell(format_args!(
            "{} was closed; Undo opens it again",
            layer.name
        ));
    } else {
        state.notices.error(cause);
    }
    edit::apply(state, Edit::RemoveLayer(layer.clone()));
}

fn readiness_of_layers(state: &AppState) -> Vec<Readiness> {
    let layers = state.scene.visible_layers();
    layers
        .iter()
        .map(|layer| layer.source.readiness())
        .collect()
}

pub fn show_first_view(state: &mut AppState, first_view: &mut FirstView) {
    first_view.readiness = readiness_of_layers(state);
    if first_view.uses_settings {
        match state.scene.camera(state.view.size) {
            Ok(camera) => camera::set_camera(state, camera),
            Err(cause) => state.notices.error(cause),
        }
    } else {
        camera::frame_all(state, Standpoint::Overview);
    }
    first_view.camera = state.view.camera;
}

/// Until the user moves the camera, it goes on framing what is known of the scans.
fn follow_with_camera(state: &mut AppState) {
    let is_open = |first_view: &FirstView| {
        let is_final = first_view
            .readiness
            .iter()
            .all(|&readiness| readiness == Readiness::Prepared);
        !is_final && first_view.camera == state.view.camera
    };
    let Some(mut first_view) = state.indexing.first_view.take().filter(is_open) else {
        return;
    };
    let readiness = readiness_of_layers(state);
    if !readiness.is_empty() && readiness != first_view.readiness {
        show_first_view(state, &mut first_view);
    }
    state.indexing.first_view = Some(first_view);
}
