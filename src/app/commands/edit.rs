//! Changes to the scene. Each one that changes anything can be undone.

use std::path::PathBuf;
use std::sync::Arc;

use glam::DVec3;

use super::measurement_edit::{self, MeasurementEdit};
use crate::app::state::{AppState, Snapshot, Tool};
use crate::geometry::Plane;
use crate::model::Layer;

use crate::scene::values::Clip;
use crate::scene::{Bookmark, Measurement, Scene, Settings};

pub enum Edit {
    Settings(Box<Settings>),
    ShowLayers {
        layers: Vec<Arc<Layer>>,
        is_shown: bool,
    },
    ShowAlone(Vec<Arc<Layer>>),
    RemoveLayers(Vec<Arc<Layer>>),
    /// Takes over what a copy of the scene has opened since it had `first_new` layers.
    AddLayers {
        copy: Box<Scene>,
        first_new: usize,
    },
    /// Gives up data that could not be opened.
    ForgetMissing(PathBuf),
    AddClip {
        kept_side: DVec3,
    },
    SetClip(usize, Plane),
    RemoveClip(usize),
    Measurement(MeasurementEdit),
    Bookmark(BookmarkEdit),
}

pub enum BookmarkEdit {
    /// Of the camera as it is.
    Add,
    Rename(usize, String),
    Remove(usize),
}

impl Edit {
    /// Whether a drag or a text field makes it anew in every frame.
    fn is_continuous(&self) -> bool {
        matches!(
            self,
            Self::Settings(_)
                | Self::SetClip(..)
                | Self::Measurement(MeasurementEdit::Replace(..))
                | Self::Bookmark(BookmarkEdit::Rename(..))
        )
    }
}

/// Returns whether the edit applied.
pub fn apply(state: &mut AppState, edit: Edit) -> bool {
    let before = snapshot(state);
    let is_continuous = edit.is_continuous();
    if change(state, edit).is_none() {
        return false;
    }
    if is_continuous {
        state.undo.push_within_gesture(before);
    } else {
        state.undo.push_snapshot(before);
    }
    true
}

pub fn undo(state: &mut AppState) {
    let current = snapshot(state);
    if let Some(earlier) = state.undo.undo(current) {
        restore(state, earlier);
    }
}

pub fn redo(state: &mut AppState) {
    let current = snapshot(state);
    if let Some(later) = state.undo.redo(current) {
        restore(state, later);
    }
}

fn snapshot(state: &AppState) -> Snapshot {
    Snapshot {
        scene: state.scene.clone(),
        selected: state.tool.selected,
        is_open: state.tool.is_open,
        clip_anchors: state.clip_anchors.clone(),
    }
}

fn restore(state: &mut AppState, snapshot: Snapshot) {
    state.scene.restore(snapshot.scene);
    state.tool.select(snapshot.selected);
    let is_in_hand =
        |measurement: &Measurement| state.tool.active == Tool::Measure(measurement.request.kind);
    state.tool.is_open = snapshot.is_open && state.selected_measurement().is_some_and(is_in_hand);
    state.clip_anchors = snapshot.clip_anchors;
}

/// `None` if what the edit names is not there.
fn change(state: &mut AppState, edit: Edit) -> Option<()> {
    let scene = &mut state.scene;
    match edit {
        Edit::Settings(settings) => scene.settings = *settings,
        Edit::ShowLayers { layers, is_shown } => layers
            .iter()
            .for_each(|layer| scene.set_shown(layer, is_shown)),
        Edit::ShowAlone(layers) => scene.show_alone(&layers),
        Edit::RemoveLayers(layers) => layers.iter().for_each(|layer| scene.remove(layer)),
        Edit::AddLayers { copy, first_new } => scene.adopt(*copy, first_new),
        Edit::ForgetMissing(path) => scene.forget_missing(&path),
        Edit::AddClip { kept_side } => {
            let place = state.clip_place();
            let clips = &mut state.scene.settings.clip;
            state.clip_anchors.resize(clips.len(), place);
            state.clip_anchors.push(place);
            clips.push(Clip(Plane::through(place, kept_side)));
        }
        Edit::SetClip(index, plane) => *scene.settings.clip.get_mut(index)? = Clip(plane),
        Edit::RemoveClip(index) => {
            remove(&mut scene.settings.clip, index)?;
            remove(&mut state.clip_anchors, index);
        }
        Edit::Measurement(edit) => measurement_edit::change(state, edit)?,
        Edit::Bookmark(BookmarkEdit::Add) => {
            let mut names = (1..).map(|number: usize| format!("View {number}"));
            let name =
                names.find(|name| scene.bookmarks.iter().all(|other| other.name != *name))?;
            state.notices.tell(format_args!("Kept as {name}"));
            let camera = state.resting_camera();
            state.scene.bookmarks.push(Bookmark { name, camera });
        }
        Edit::Bookmark(BookmarkEdit::Rename(index, name)) => {
            scene.bookmarks.get_mut(index)?.name = name
        }
        Edit::Bookmark(BookmarkEdit::Remove(index)) => _ = remove(&mut scene.bookmarks, index)?,
    }
    Some(())
}

fn remove<T>(list: &mut Vec<T>, index: usize) -> Option<T> {
    (index < list.len()).then(|| list.remove(index))
}
