//! Edits and their undoing, with no interface.

use std::sync::Arc;

use glam::DVec3;

use super::*;
use crate::app::state::{Preferences, Tool, Work};
use crate::geometry::Plane;
use crate::scene::{Document, Settings};

fn empty() -> AppState {
    AppState::new(
        Settings::default(),
        Preferences::default(),
        Work::default(),
        Arc::new(|| ()),
    )
}

fn open_triangle(state: &mut AppState, path: PathBuf) {
    std::fs::write(&path, "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n").unwrap();
    open(state, vec![path]);
}

fn open(state: &mut AppState, paths: Vec<PathBuf>) {
    execute(state, Command::Open(paths));
    while state.opening.current().is_some() {
        std::thread::sleep(std::time::Duration::from_millis(2));
        end_frame(state);
    }
}

fn add_point(state: &mut AppState, point: DVec3) {
    execute(state, Command::PlacePoint(point));
}

fn set_contrast(state: &mut AppState, contrast: f64) {
    let settings = Settings {
        contrast: Some(contrast),
        ..state.scene.settings.clone()
    };
    execute(state, Edit::Settings(settings.into()));
}

fn standing(state: &AppState) -> (Document, Vec<u64>, Vec<DVec3>) {
    (
        state.scene.document(),
        state.scene.layers().map(|layer| layer.id).collect(),
        state.clip_anchors.clone(),
    )
}

#[test]
fn every_kind_of_edit_is_undone_and_redone() {
    let folder = tempfile::tempdir().unwrap();
    let state = &mut empty();
    open_triangle(state, folder.path().join("a.obj"));
    assert!(!state.undo.can_undo());
    let first = state.scene.entries[0].layer.clone();
    let mut history = vec![standing(state)];
    open_triangle(state, folder.path().join("b.obj"));
    history.push(standing(state));
    execute(state, Action::Use(Tool::Measure(MeasureKind::Point)));
    execute(state, Action::TunnelTools);
    let commands: [Command; 12] = [
        Edit::ShowLayers {
            layers: vec![first.clone()],
            is_shown: false,
        }
        .into(),
        Action::Cutaway.into(),
        Edit::AddClip {
            kept_side: DVec3::X,
        }
        .into(),
        Edit::SetClip(0, Plane::through(DVec3::ONE, DVec3::Y)).into(),
        Edit::RemoveClip(0).into(),
        Action::Bookmark.into(),
        Edit::Bookmark(BookmarkEdit::Rename(0, "portal".into())).into(),
        Edit::Bookmark(BookmarkEdit::Remove(0)).into(),
        Command::PlacePoint(DVec3::X),
        Edit::Measurement(MeasurementEdit::MovePoint(0, DVec3::Y)).into(),
        Action::Delete.into(),
        Edit::RemoveLayers(vec![first]).into(),
    ];
    for command in commands {
        execute(state, command);
        assert_ne!(history.last(), Some(&standing(state)));
        history.push(standing(state));
    }
    for expected in history.iter().rev().skip(1) {
        execute(state, Action::Undo);
        assert_eq!(standing(state), *expected);
    }
    assert!(!state.undo.can_undo());
    for expected in &history[1..] {
        execute(state, Action::Redo);
        assert_eq!(standing(state), *expected);
    }
}

#[test]
fn one_drag_is_one_step_and_the_next_drag_of_that_slider_another() {
    let state = &mut empty();
    for drag in [[1.1, 1.2, 1.3], [2.1, 2.2, 2.3]] {
        for contrast in drag {
            execute(state, Observation::Gesture(Some(7)));
            set_contrast(state, contrast);
        }
        execute(state, Observation::Gesture(None));
    }
    for expected in [Some(1.3), None] {
        execute(state, Action::Undo);
        assert_eq!(state.scene.settings.contrast, expected);
    }
}

#[test]
fn undo_leaves_the_camera_the_budgets_and_the_file_alone() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.eyepoint.toml");
    let state = &mut empty();
    set_contrast(state, 2.0);
    execute(
        state,
        Command::SetBudgets {
            memory: Some(99.0),
            gpu_memory: None,
        },
    );
    execute(state, Action::Orthographic);
    saving::save_scene(state, &file);
    let camera = state.view.camera;
    execute(state, Action::Undo);
    assert_eq!(
        (state.scene.settings.contrast, state.scene.settings.memory),
        (None, Some(99.0))
    );
    assert_eq!(
        (state.view.camera, &state.scene.file),
        (camera, &Some(file))
    );
    assert!(state.work.is_unsaved(&state.scene));
}

#[test]
fn undo_reopens_a_measurement_and_a_new_point_ends_redo() {
    let state = &mut empty();
    state.tool.active = Tool::Measure(MeasureKind::Distance);
    for point in [DVec3::X, DVec3::Y, DVec3::Z] {
        add_point(state, point);
    }
    execute(state, Action::Finish);
    add_point(state, DVec3::Z);
    add_point(state, DVec3::X);
    assert_eq!(state.scene.measurements[1].name, "Distance 2");
    execute(state, Action::Undo);
    execute(state, Action::Undo);
    add_point(state, DVec3::ONE);
    assert_eq!(
        state.scene.measurements[0].request.points,
        [DVec3::X, DVec3::Y, DVec3::ONE]
    );
    assert!(!state.undo.can_redo());
}

#[test]
fn a_scan_is_indexed_in_the_background_then_framed_and_cancelling_closes_it_until_undone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.xyz");
    let rows: Vec<String> = (0..250_000)
        .map(|row| format!("{} {} 7\n", 1000 + row % 500, row / 500))
        .collect();
    std::fs::write(&path, rows.concat()).unwrap();
    let state = &mut empty();
    state.scene = crate::scene::Scene::new(Settings {
        index_cache: Some(0.0),
        ..Settings::default()
    });
    let run_until = |state: &mut AppState, is_reached: fn(&AppState) -> bool| {
        while !is_reached(state) {
            assert_eq!(state.notices.errors, []);

            std::thread::sleep(std::time::Duration::from_millis(1));
            end_frame(state);
        }
    };
    execute(state, Command::Open(vec![path]));
    run_until(state, |state| state.indexing.running.is_some());
    let progress = state
        .indexing
        .running
        .as_ref()
        .unwrap()
        .task
        .progress
        .clone();
    execute(state, Command::Cancel(progress));
    run_until(state, |state| state.indexing.running.is_none());
    assert!(state.scene.entries.is_empty() && state.notices.errors.is_empty());

    execute(state, Action::Undo);
    run_until(state, |state| {
        state.measured().is_prepared()
            && state.indexing.running.is_none()
            && state.site.is_of(&state.measured())
    });
    end_frame(state);
    assert!(
        state
            .view
            .camera
            .target
            .distance(DVec3::new(1250.0, 250.0, 7.0))
            < 100.0,
        "{:?}",
        state.view.camera
    );
}

#[test]
fn an_opened_design_is_an_edit_paints_the_layers_and_can_be_driven_along() {
    let folder = tempfile::tempdir().unwrap();
    let state = &mut empty();
    open_triangle(state, folder.path().join("a.obj"));
    let files = [
        ("axis.csv", "station,x,y,z\n100,0,-20,0\n140,0,20,0\n"),
        ("ring.csv", "offset,height\n-2,0\n2,0\n2,4\n-2,4\n"),
    ];
    let paths = files.map(|(name, text)| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name)
    });
    open(state, paths.into());
    assert!(state.scene.design().is_whole() && state.scene.entries.len() == 1);
    assert_eq!(state.topic(), Topic::Design);

    let settings = Settings {
        shading: Some(crate::render::Shading::Deviation),
        ..state.scene.settings.clone()
    };
    execute(state, Edit::Settings(settings.into()));
    end_frame(state);
    assert!(state.painted().layers[0].colouring.distance_scale.is_some());

    execute(
        state,
        CameraMove::GoToStation {
            running: 110.0,
            look_at: None,
        },
    );
    assert!(state.view.camera.eye.distance(DVec3::new(0.0, -10.0, 2.0)) < 1e-9);
    execute(state, CameraMove::DriveTo { station: 25.0 });
    assert!(state.view.camera.eye.distance(DVec3::new(0.0, 5.0, 2.0)) < 1e-9);

    execute(state, Action::Undo);
    execute(state, Action::Undo);
    execute(state, Observation::SecondsPassed(0.1));
    end_frame(state);
    assert!(state.scene.design().alignment.is_none() && state.drive.is_none());
    assert!(state.painted().layers[0].colouring.distance_scale.is_none());
}
