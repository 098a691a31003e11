//! Opening in the background. The work is done on a copy of the scene, so a failure leaves the
//! scene as it was.

use std::path::{Path, PathBuf};

use super::edit::{self, Edit};
use super::{indexing, saving};
use crate::app::state::Tab;
use crate::app::state::{
    AppState, FirstView, MeasureResults, MeasureTool, OpenRequest, Opened, PendingClose, Probe,
    Task, UndoStack,
};
use crate::base::diagnostics::{Diagnostics, Feedback};
use crate::base::error::Result;
use crate::base::parallel;
use crate::formats::design::Choice;
use crate::ops;
use crate::samples::Sample;
use crate::scene::{Document, Scene, Settings, folder_of};

pub fn open(state: &mut AppState, paths: Vec<PathBuf>) {
    if paths.iter().any(|path| Document::is_at(path)) {
        saving::ask_and_close(state, PendingClose::For(OpenRequest::Paths(paths)));
    } else {
        enqueue(state, OpenRequest::Paths(paths));
    }
}

pub fn allow_network(state: &mut AppState) {
    let mut document = state.document();
    document.settings.allow_network = true;
    enqueue(state, OpenRequest::Again(document.into()));
}

/// Opens the scene again with data that has moved. Its missing neighbours have most likely moved
/// with it.
pub fn relocate(state: &mut AppState, old: &Path, new: &Path) {
    let mut document = state.document();
    for path in document
        .paths
        .iter_mut()
        .chain(document.settings.paths_mut())
    {
        let is_missing = state
            .scene
            .missing
            .iter()
            .any(|(missing, _)| missing == path);
        if path == old {
            *path = new.to_owned();
        } else if is_missing && let Ok(rest) = path.strip_prefix(folder_of(old)) {
            let beside = folder_of(new).join(rest);
            if beside.exists() {
                *path = beside;
            }
        }
    }
    enqueue(state, OpenRequest::Again(document.into()));
}

pub fn enqueue(state: &mut AppState, request: OpenRequest) {
    state.opening.waiting.push_back(request);
    start_next(state);
}

fn start_next(state: &mut AppState) {
    if state.opening.running.is_some() {
        return;
    }
    let Some(request) = state.opening.waiting.pop_front() else {
        return;
    };
    let copy = state.scene.clone();
    let flags = if state.opening.flags_used {
        copy.settings.for_other_data()
    } else {
        copy.settings.clone()
    };
    let asked = request.clone();
    let task = Task::spawn(&state.waker, |feedback| {
        execute(asked, copy, flags, feedback)
    });
    state.opening.running = Some((request, task));
}

fn execute(
    request: OpenRequest,
    copy: Scene,
    flags: Settings,
    feedback: &Feedback,
) -> Result<Opened> {
    let mut first_new: Option<usize> = None;
    let (mut scene, paths) = match request {
        OpenRequest::Paths(paths) if paths.iter().any(|path| Document::is_at(path)) => {
            Scene::from_file_among(&paths, flags)?
        }
        OpenRequest::Paths(paths) => {
            first_new = Some(copy.entries.len());
            (copy, paths)
        }
        OpenRequest::Design { part, path, name } => {
            let mut scene = copy;
            scene.read_design_file(
                part,
                &path,
                name.as_deref().map_or(Choice::First, Choice::Named),
            )?;
            first_new = Some(scene.entries.len());
            (scene, Vec::new())
        }
        OpenRequest::Imagery(paths) => {
            let mut scene = copy;
            paths.iter().try_for_each(|path| scene.add_imagery(path))?;
            first_new = Some(scene.entries.len());
            (scene, Vec::new())
        }
        OpenRequest::Demo(sample) => {
            let settings = Settings {
                cutaway: sample == Sample::Tunnel,
                hide: sample.hidden_layers(),
                imagery: sample.imagery(&sample.demo_folder()),
                ..flags
            };
            (
                Scene::new(settings),
                sample.write_for_demo(&feedback.progress)?,
            )
        }
        OpenRequest::Recovered(file) => (
            Scene::from_document(Document::read(&file)?, None, &flags)?,
            Vec::new(),
        ),
        OpenRequest::Again(document) => {
            let flags = Settings {
                allow_network: document.settings.allow_network,
                ..copy.settings.for_other_data()
            };
            (
                Scene::from_document(*document, copy.file, &flags)?,
                Vec::new(),
            )
        }
    };
    let mut failures = if first_new.is_none() {
        scene.unreadable.clone()
    } else {
        Vec::new()
    };
    failures.extend(ops::add_paths(&mut scene, &paths, feedback)?);
    for layer in scene.layers() {
        failures.extend(layer.source.prepare_drawing(&feedback.progress).err());
    }
    failures.extend(
        scene
            .imagery()
            .prepare(&scene.visible_layers(), &feedback.progress)
            .err(),
    );
    feedback.progress.check()?;
    // Worked out here, since it may read files.
    parallel::map(&scene.entries, false, |entry| {
        _ = entry.layer.framing_hint()
    });
    Ok(Opened {
        scene,
        first_new,
        failures,
    })
}

pub fn take_finished(state: &mut AppState) {
    let Some((request, task)) = state.opening.running.take_if(|(_, task)| task.is_done()) else {
        return;
    };
    match task.result() {
        Some(Ok(opened)) => adopt(state, request, opened),
        Some(Err(cause)) => state.notices.error(cause),
        None => {}
    }
    start_next(state);
    (state.waker)();
}

fn adopt(state: &mut AppState, request: OpenRequest, opened: &Opened) {
    let Opened {
        scene,
        first_new,
        failures,
    } = opened;
    for cause in failures {
        state.notices.error(cause);
    }
    let was_empty = state.scene.entries.is_empty();
    let has_new_design = scene.design().source_ids() != state.scene.design().source_ids();
    let has_new_imagery = scene.settings.imagery != state.scene.settings.imagery;
    if has_new_design && matches!(request, OpenRequest::Paths(_)) && first_new.is_some() {
        show_new_design(state, scene);
    }
    match *first_new {
        None => replace_scene(state, scene.clone()),
        Some(count) if count == scene.entries.len() && !has_new_design && !has_new_imagery => {
            return;
        }
        // The first data is no edit: undoing it would only leave an empty window.
        Some(count) if was_empty && !state.undo.can_undo() && !state.undo.can_redo() => {
            state.scene.adopt(scene.clone(), count)
        }
        Some(first_new) => {
            _ = edit::apply(
                state,
                Edit::AddLayers {
                    copy: scene.clone().into(),
                    first_new,
                },
            )
        }
    }

    let is_replaced = first_new.is_none();
    match request {
        OpenRequest::Paths(mut paths) => {
            paths.retain(|path| scene.paths.contains(path) || scene.file.as_ref() == Some(path));
            saving::note_recent(state, &paths);
            if is_replaced {
                saving::mark_saved(state);
            }
        }
        OpenRequest::Demo(_) => saving::mark_saved(state),
        OpenRequest::Recovered(file) => saving::take_over(state, file),
        OpenRequest::Again(_) | OpenRequest::Imagery(_) | OpenRequest::Design { .. } => {}
    }

    let uses_settings = is_replaced || !state.opening.flags_used;
    if uses_settings && let Err(cause) = state.scene.validate() {
        state.notices.error(cause);
    }
    if uses_settings || was_empty {
        let mut first_view = FirstView {
            uses_settings,
            camera: state.view.camera,
            readiness: Vec::new(),
        };
        indexing::show_first_view(state, &mut first_view);
        state.indexing.first_view = Some(first_view);
    }
    state.opening.flags_used = true;
}

/// A file that was opened or dropped has become no layer, so the user is shown where it went.
fn show_new_design(state: &mut AppState, opened: &Scene) {
    state.preferences.tab = Tab::Design;
    state.switches.design_hidden = false;
    for source in opened
        .design()
        .sources()
        .filter(|source| source.choices.len() > 1)
    {
        state.notices.tell(format_args!(
            "{} holds several designs, and {} is shown",
            source.file_name, source.name
        ));
    }
}

/// Nothing of the old scene can be brought back, so its memory is freed.
pub fn replace_scene(state: &mut AppState, scene: Scene) {
    state.scene = scene;
    state.tool = MeasureTool::default();
    state.results = MeasureResults::default();
    state.undo = UndoStack::default();
    state.probe = Probe::default();
    state.diagnostics = Diagnostics::default();
    state.clip_anchors.clear();
    state.drive = None;
}
