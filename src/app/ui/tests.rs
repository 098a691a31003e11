//! The panels, driven by their labels with no GPU.

use std::path::Path;

use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use glam::DVec3;

use crate::app::commands::Action;
use crate::app::platform::Autosave;
use crate::app::state::AppState;
use crate::samples::{Extent, Sample};
use crate::scene::Settings;
use crate::store::Staged;

type Window = Harness<'static, Option<AppState>>;

fn window(folder: &Path) -> Window {
    let state_folder = folder.join("state");
    let frame = move |ui: &mut egui::Ui, state: &mut Option<AppState>| match state {
        Some(state) => state.ui(ui),
        None => {
            *state = Some(AppState::new(
                ui.ctx(),
                Settings::default(),
                Autosave::new(Some(state_folder.clone())),
            ))
        }
    };
    Harness::builder()
        .with_size([1280.0, 720.0])
        .build_ui_state(frame, None)
}

fn state(window: &mut Window) -> &mut AppState {
    window.state_mut().as_mut().unwrap()
}

#[track_caller]
fn wait_for(window: &mut Window, label: &str) {
    for _ in 0..6000 {
        window.run_steps(2);
        if window.query_all_by_label_contains(label).next().is_some() {
            return window.run_steps(2);
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    panic!("nothing says '{label}'");
}

#[track_caller]
fn press(window: &mut Window, label: &str) {
    wait_for(window, label);
    window.get_all_by_label(label).last().unwrap().click();
    window.run_steps(3);
}

fn with_island(folder: &Path) -> Window {
    let (mut window, mut files) = (window(folder), Staged::default());
    let paths = Sample::Tileset
        .write(
            &folder.join("island"),
            Extent {
                depth: Some(1),
                length: None,
            },
            &mut files,
            &Default::default(),
        )
        .unwrap();
    files.commit().unwrap();
    state(&mut window).open(paths);
    wait_for(&mut window, "Show island");
    window
}

fn measure_five_metres(window: &mut Window) {
    let state = state(window);
    for point in [DVec3::new(6e6, 0.0, 0.0), DVec3::new(6e6, 3.0, 4.0)] {
        state
            .workbench
            .add_point(&mut state.scene.measurements, point);
    }
    wait_for(window, "5.000 m");
}

#[test]
fn a_failed_opening_leaves_the_scene_and_layers_can_be_hidden_inspected_and_removed() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = with_island(folder.path());
    state(&mut window).open(vec![folder.path().join("absent.vst")]);
    wait_for(&mut window, "absent.vst: ");
    press(&mut window, "Dismiss");
    press(&mut window, "Show island");
    assert!(state(&mut window).scene.layer_set().layers.is_empty());
    press(&mut window, "Inspect");
    wait_for(&mut window, "EPSG:4326");
    press(&mut window, "Display");
    press(&mut window, "Skirts");
    press(&mut window, "Clip");
    press(&mut window, "Level");
    let settings = state(&mut window).scene.settings.clone();
    assert!(settings.no_skirts && settings.clip.len() == 1);
    press(&mut window, "×");
    wait_for(&mut window, "Drop terrain here");
}

#[test]
fn closing_asks_first_and_a_moved_scene_asks_where_its_data_is() {
    let folder = tempfile::tempdir().unwrap();
    let (mut window, file) = (
        with_island(folder.path()),
        folder.path().join("a.eyepoint.toml"),
    );
    measure_five_metres(&mut window);
    state(&mut window).perform(Action::CloseAll);
    press(&mut window, "Cancel");
    state(&mut window).save_scene(&file);
    state(&mut window).perform(Action::CloseAll);
    wait_for(&mut window, "Drop terrain here");
    std::fs::rename(folder.path().join("island"), folder.path().join("moved")).unwrap();
    let recent = state(&mut window).autosave.recent[0].clone();
    state(&mut window).open(vec![recent]);
    press(&mut window, "Locate…");
    window.event(egui::Event::Text(
        folder.path().join("moved").display().to_string(),
    ));
    window.key_press(egui::Key::Enter);
    wait_for(&mut window, "Show moved");
    wait_for(&mut window, "5.000 m");
}

#[test]
fn work_that_was_never_saved_is_offered_again() {
    let folder = tempfile::tempdir().unwrap();
    let mut first = with_island(folder.path());
    measure_five_metres(&mut first);
    assert!(
        Autosave::new(Some(folder.path().join("state")))
            .recovery_files
            .is_empty(),
        "the window still lives"
    );
    drop(first);
    // The copy is written in the background.
    (0..500).find(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        !Autosave::new(Some(folder.path().join("state")))
            .recovery_files
            .is_empty()
    });
    let mut second = window(folder.path());
    press(&mut second, "Recover");
    wait_for(&mut second, "5.000 m");
    assert!(state(&mut second).title().starts_with('*'));
}

#[test]
fn nothing_that_the_window_writes_replaces_its_data() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = with_island(folder.path());
    let manifest = folder.path().join("island/layer.json");
    let before = std::fs::read(&manifest).unwrap();
    let writers: [fn(&mut AppState, &Path); 4] = [
        |state, path| state.export(crate::app::commands::Export::ListJson, path.to_owned()),
        |state, path| state.export_terrain(path.to_owned()),
        |state, path| {
            state.save_screenshot(
                path.to_owned(),
                crate::model::Image::colour(1, 1, vec![[0; 4]]),
            )
        },
        |state, path| state.save_scene(path),
    ];
    for write in writers {
        write(state(&mut window), &manifest);
        wait_for(&mut window, "this is an input");
        press(&mut window, "Dismiss");
    }
    assert_eq!(std::fs::read(&manifest).unwrap(), before);
}
