//! Taking what has been opened into the window.

use std::collections::BTreeSet;

use super::edit::{self, Edit};
use super::measurement_edit::basis_for;
use super::{camera, framing, indexing, saving};
use crate::app::state::{AppState, FirstView, OpenRequest, Opened, Topic, lens_of};
use crate::scene::Scene;

pub fn adopt(state: &mut AppState, request: OpenRequest, opened: &Opened) {
    let Opened {
        scene,
        first_new,
        failures,
        site,
        new_data,
    } = opened;
    for cause in failures {
        state.notices.error(cause);
    }
    if matches!(request, OpenRequest::Instead(_))
        && scene.entries.is_empty()
        && !failures.is_empty()
    {
        return;
    }
    let old_names: BTreeSet<String> = state
        .scene
        .layers()
        .map(|layer| layer.name.clone())
        .collect();
    let was_demo = state.work.is_demo;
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

    state.site.current = Some(site.clone());
    let is_replaced = first_new.is_none();
    if is_replaced {
        settle_bases(state);
    }
    match request {
        OpenRequest::Paths(mut paths) | OpenRequest::Instead(mut paths) => {
            paths.retain(|path| scene.paths.contains(path) || scene.file.as_ref() == Some(path));
            saving::note_recent(state, &paths);
            if is_replaced {
                saving::mark_saved(state);
            }
        }
        OpenRequest::Demo(_) => {
            state.work.is_demo = true;
            saving::mark_saved(state);
        }
        OpenRequest::Recovered(file) => saving::take_over(state, file),
        OpenRequest::Again(_) => {
            state.work.is_demo = was_demo;
            follow_renamed_layer(&mut state.scene, &old_names);
        }
        OpenRequest::Imagery(_) | OpenRequest::Design { .. } => {}
    }

    let uses_settings = is_replaced || !state.opening.flags_used;
    if uses_settings && let Err(cause) = state.scene.validate() {
        state.notices.error(&cause);
    }
    if uses_settings || was_empty {
        let mut first_view = FirstView {
            uses_settings,
            camera: state.view.camera,
            is_provisional: !state.scene.layer_set().is_prepared()
                || !state.site.is_of(&state.scene.layer_set()),
            site: None,
        };
        indexing::show_first_view(state, &mut first_view);
        state.indexing.first_view = Some(first_view);
    } else if let Some(subject) = new_data {
        camera::glide_to(
            state,
            framing::camera_for(state, subject, &lens_of(&state.scene)),
        );
    }
    state.opening.flags_used = true;
}

/// A measurement of a version 1 scene names no layers. It keeps those that the scene opens with.
fn settle_bases(state: &mut AppState) {
    if !state.scene.missing.is_empty() {
        return;
    }
    for index in 0..state.scene.measurements.len() {
        if state.scene.measurements[index].basis.is_none() {
            let basis = basis_for(state, &state.scene.measurements[index].request);
            state.scene.measurements[index].basis = Some(basis);
        }
    }
}

/// Data that was located under another name is still what the measurements were made on.
fn follow_renamed_layer(scene: &mut Scene, old_names: &BTreeSet<String>) {
    let names: BTreeSet<String> = scene.layers().map(|layer| layer.name.clone()).collect();
    let bases = scene
        .measurements
        .iter()
        .flat_map(|measurement| &measurement.basis);
    let used: BTreeSet<String> = bases.flat_map(|basis| basis.layers.clone()).collect();
    let lost: Vec<&String> = used.difference(&names).collect();
    let found: Vec<&String> = names
        .difference(&used)
        .filter(|name| !old_names.contains(*name))
        .collect();
    if let ([lost], [found]) = (&lost[..], &found[..]) {
        let bases = scene
            .measurements
            .iter_mut()
            .flat_map(|measurement| &mut measurement.basis);
        for name in bases
            .flat_map(|basis| &mut basis.layers)
            .filter(|name| name == lost)
        {
            name.clone_from(found);
        }
    }
}

/// A file that was opened or dropped has become no layer, so the user is shown where it went.
fn show_new_design(state: &mut AppState, opened: &Scene) {
    state.tool.select(None);
    state.preferences.topic = Topic::Design;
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
    state.tool = Default::default();
    state.results = Default::default();
    state.undo = Default::default();
    state.probe = Default::default();
    state.diagnostics = Default::default();
    state.site = Default::default();
    state.travel = Default::default();
    state.plot = Default::default();
    state.pictures.thumbnails.clear();
    state.clip_anchors.clear();
    state.drive = None;
    state.work.is_demo = false;
    state.switches.drawer = None;
    state.switches.renaming = None;
    state.preferences.topic = Topic::Look;
}
