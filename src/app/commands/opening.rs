//! Opening in the background. The work is done on a copy of the scene, so a failure leaves the
//! scene as it was.

use std::path::{Path, PathBuf};

use super::{adopting, saving};
use crate::app::state::{AppState, OpenRequest, Opened, PendingClose, Site, Task, lens_of};
use crate::base::diagnostics::Feedback;
use crate::base::error::Result;
use crate::base::parallel;
use crate::formats::design::Choice;
use crate::ops;

use crate::scene::{Document, Scene, Settings, Subject, folder_of};

/// About data in another frame than the scene's.
#[derive(Clone, Copy)]
pub enum FrameAnswer {
    Replace,
    Add,
    Cancel,
}

pub fn open(state: &mut AppState, paths: Vec<PathBuf>) {
    if paths.iter().any(|path| Document::is_at(path)) {
        saving::ask_and_close(state, PendingClose::For(OpenRequest::Paths(paths)));
    } else if state.work.is_demo {
        saving::ask_and_close(state, PendingClose::For(OpenRequest::Instead(paths)));
    } else {
        enqueue(state, OpenRequest::Paths(paths));
    }
}

pub fn allow_network(state: &mut AppState) {
    let mut document = state.document();
    document.settings.allow_network = true;
    enqueue(state, OpenRequest::Again(document.into()));
}

/// Opens the scene again with one more folder of images: this one, or that of this file.
pub fn look_for_images(state: &mut AppState, path: &Path) {
    let mut document = state.document();
    document
        .settings
        .textures
        .push(if path.is_dir() { path } else { folder_of(path) }.to_owned());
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
    if state.opening.running.is_some() || state.opening.in_other_frame.is_some() {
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
        OpenRequest::Instead(paths) => (Scene::new(flags), paths),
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
            for path in paths {
                scene.add_imagery(
                    &super::tile_folder::template_for(&scene, &path).unwrap_or(path),
                )?;
            }
            first_new = Some(scene.entries.len());
            (scene, Vec::new())
        }
        OpenRequest::Demo(sample) => {
            let settings = Settings {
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
    let shown = scene.layer_set();
    let lens = lens_of(&scene);
    let mut added = shown.layers.clone();
    added.retain(|layer| {
        scene
            .layers()
            .skip(first_new.unwrap_or(usize::MAX))
            .any(|new| new.id == layer.id)
    });
    let new_data = (1..shown.layers.len())
        .contains(&added.len())
        .then(|| Subject::of(&shown.with_layers(added), &lens));
    Ok(Opened {
        site: Site::of(&shown, &lens),
        new_data,
        scene,
        first_new,
        failures,
    })
}

fn is_in_other_frame(
    Opened {
        scene, first_new, ..
    }: &Opened,
) -> bool {
    let own = scene.layers().next().filter(|_| *first_new > Some(0));
    own.is_some_and(|own| {
        scene
            .layers()
            .skip(first_new.unwrap_or(0))
            .any(|layer| layer.frame != own.frame)
    })
}

pub fn take_finished(state: &mut AppState) {
    let Some((request, task)) = state.opening.running.take_if(|(_, task)| task.is_done()) else {
        return;
    };
    match task.result() {
        Some(Ok(opened)) if is_in_other_frame(opened) => {
            state.opening.in_other_frame = Some((request, task))
        }
        Some(Ok(opened)) => adopting::adopt(state, request, opened),
        Some(Err(cause)) => state.notices.error(cause),
        None => {}
    }
    start_next(state);
    (state.waker)();
}

pub fn answer_frame(state: &mut AppState, answer: FrameAnswer) {
    let Some((request, task)) = state.opening.in_other_frame.take() else {
        return;
    };
    match (answer, request, task.value()) {
        (FrameAnswer::Add, request, Some(opened)) => adopting::adopt(state, request, opened),
        (FrameAnswer::Replace, OpenRequest::Paths(paths), _) => {
            saving::ask_and_close(state, PendingClose::For(OpenRequest::Instead(paths)))
        }
        _ => {}
    }
    start_next(state);
}
