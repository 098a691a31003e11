//! Indexing the scene's scans in the background, one at a time. Each shows a growing sample of its
//! points meanwhile.

use std::sync::Arc;

use super::edit::{self, Edit};
use super::{camera, framing};
use crate::app::state::{AppState, FirstView, IndexingTask, Task, Travel, lens_of};
use crate::base::error::ErrorKind;
use crate::geometry::Camera;
use crate::model::Layer;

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
    edit::apply(state, Edit::RemoveLayers(vec![layer.clone()]));
}

/// The camera that the flags or the scene file give, or else the best view.
pub fn show_first_view(state: &mut AppState, first_view: &mut FirstView) {
    let settings = &state.scene.settings;
    let names_a_camera = settings.eye.or(settings.target).or(settings.up).is_some()
        || settings.bookmark.is_some()
        || settings.camera.is_some()
        || settings.view == Some(crate::scene::FirstView::Overview);
    state.travel = Travel::default();
    if first_view.uses_settings && names_a_camera {
        match state.scene.camera(state.view.size) {
            Ok(camera) => camera::set_camera(state, camera),
            Err(cause) => state.notices.error(&cause),
        }
    } else if let Some(site) = &state.site.current {
        let best = framing::camera_for(state, &site.subject, &lens_of(&state.scene));
        let camera = Camera {
            fov: settings.fov.unwrap_or(best.fov),
            ortho: settings.ortho.or(best.ortho),
            ..best
        };
        camera::set_camera(state, camera);
    }
    first_view.site = state.site.current.as_ref().map(|site| site.key);
    first_view.camera = state.view.camera;
}

/// Until the user moves the camera, it goes on framing what is known of the scans.
fn follow_with_camera(state: &mut AppState) {
    let is_open = |first_view: &FirstView| {
        first_view.is_provisional && first_view.camera == state.view.camera
    };
    let Some(mut first_view) = state.indexing.first_view.take().filter(is_open) else {
        return;
    };
    let layer_set = state.scene.layer_set();
    if state.site.current.as_ref().map(|site| site.key) != first_view.site {
        first_view.is_provisional = !(layer_set.is_prepared() && state.site.is_of(&layer_set));
        show_first_view(state, &mut first_view);
    }
    state.indexing.first_view = Some(first_view);
}
