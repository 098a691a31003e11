//! Changes to the scene. Each one that changes anything can be undone.

use std::path::PathBuf;
use std::sync::Arc;

use glam::DVec3;

use crate::app::state::{AppState, MeasureTool, Snapshot};
use crate::geometry::Plane;
use crate::model::Layer;
use crate::query::MeasureRequest;
use crate::scene::values::Clip;
use crate::scene::{Bookmark, Measurement, Scene, Settings};

pub enum Edit {
    Settings(Box<Settings>),
    ShowLayer {
        layer: Arc<Layer>,
        is_shown: bool,
    },
    RemoveLayer(Arc<Layer>),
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

pub enum MeasurementEdit {
    /// To the open measurement, or else as the first of a new one.
    AddPoint(DVec3),
    /// Of the selected measurement.
    MovePoint(usize, DVec3),
    /// Likewise.
    SetCorePoints(PathBuf),
    Start(Box<MeasureRequest>),
    Replace(usize, Box<Measurement>),
    DeleteSelected,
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

pub fn take_back_last(state: &mut AppState) {
    if let Some(earlier) = state.undo.take_last_step() {
        restore(state, earlier);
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
    state.tool.selected = snapshot.selected;
    state.tool.is_open = snapshot.is_open;
    state.clip_anchors = snapshot.clip_anchors;
}

/// `None` if what the edit names is not there.
fn change(state: &mut AppState, edit: Edit) -> Option<()> {
    let scene = &mut state.scene;
    match edit {
        Edit::Settings(settings) => scene.settings = *settings,
        Edit::ShowLayer { layer, is_shown } => scene.set_shown(&layer, is_shown),
        Edit::RemoveLayer(layer) => scene.remove(&layer),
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
        Edit::Measurement(edit) => {
            change_measurement(&mut scene.measurements, &mut state.tool, edit)?
        }
        Edit::Bookmark(BookmarkEdit::Add) => {
            let mut names = (1..).map(|number: usize| format!("View {number}"));
            let name =
                names.find(|name| scene.bookmarks.iter().all(|other| other.name != *name))?;
            state.notices.tell(format_args!("Bookmarked as {name}"));
            scene.bookmarks.push(Bookmark {
                name,
                camera: state.view.camera,
            });
        }
        Edit::Bookmark(BookmarkEdit::Rename(index, name)) => {
            scene.bookmarks.get_mut(index)?.name = name
        }
        Edit::Bookmark(BookmarkEdit::Remove(index)) => _ = remove(&mut scene.bookmarks, index)?,
    }
    Some(())
}

fn change_measurement(
    measurements: &mut Vec<Measurement>,
    tool: &mut MeasureTool,
    edit: MeasurementEdit,
) -> Option<()> {
    match edit {
        MeasurementEdit::AddPoint(point) => {
            if !tool.is_open {
                let request = MeasureRequest {
                    kind: tool.kind,
                    ..MeasureRequest::default()
                };
                if !request.has_room_for_a_point() {
                    return None;
                }
                start(measurements, tool, request);
            }
            let request = &mut measurements[tool.selected?].request;
            request.points.push(point);
            tool.is_open = request.has_room_for_a_point();
        }
        MeasurementEdit::MovePoint(index, to) => {
            *measurements[tool.selected?].request.points.get_mut(index)? = to
        }
        MeasurementEdit::SetCorePoints(path) => {
            measurements[tool.selected?].request.options.core = Some(path)
        }
        MeasurementEdit::Start(request) => start(measurements, tool, *request),
        MeasurementEdit::Replace(index, edited) => {
            if tool.selected == Some(index) {
                tool.is_open &= edited.request.has_room_for_a_point();
            }
            *measurements.get_mut(index)? = *edited;
        }
        MeasurementEdit::DeleteSelected => {
            measurements.remove(tool.selected.take()?);
            tool.is_open = false;
        }
    }
    Some(())
}

fn start(measurements: &mut Vec<Measurement>, tool: &mut MeasureTool, request: MeasureRequest) {
    let blank = Measurement::new(request.kind, measurements);
    tool.selected = Some(measurements.len());
    tool.is_open = false;
    measurements.push(Measurement { request, ..blank });
}

fn remove<T>(list: &mut Vec<T>, index: usize) -> Option<T> {
    (index < list.len()).then(|| list.remove(index))
}
