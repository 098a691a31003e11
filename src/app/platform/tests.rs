//! The panels, driven by their labels with no GPU.

use std::path::{Path, PathBuf};

use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use glam::DVec3;

use super::application::Application;
use super::autosave::Autosave;
use super::stored_files::StoredFiles;
use crate::app::commands::{Command, Edit, MeasurementEdit};
use crate::app::state::{Action, DialogPurpose};
use crate::ops::MeasurementFile;
use crate::samples::{Extent, Sample};
use crate::scene::Settings;
use crate::store::Staged;

type Window = Harness<'static, Option<Application>>;

fn window(folder: &Path) -> Window {
    let folder = folder.join("state");
    let frame = move |ui: &mut egui::Ui, application: &mut Option<Application>| match application {
        Some(application) => application.frame(ui),
        None => {
            *application = Some(Application::new(
                ui.ctx(),
                Settings::default(),
                StoredFiles {
                    folder: Some(folder.clone()),
                },
            ))
        }
    };
    Harness::builder()
        .with_size([1280.0, 720.0])
        .build_ui_state(frame, None)
}

fn choose_path(window: &mut Window, purpose: DialogPurpose, path: &Path) {
    application(window).execute(Command::AskForPath(purpose));
    application(window).execute(Command::PathsChosen {
        paths: vec![path.to_owned()],
        folder: PathBuf::new(),
    });
}

fn recovery_files(folder: &Path) -> Vec<PathBuf> {
    Autosave::new(Some(&folder.join("state"))).recovery_files()
}

fn application(window: &mut Window) -> &mut Application {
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
    application(&mut window).execute(Command::Open(paths));
    wait_for(&mut window, "Show island");
    window
}

fn measure_five_metres(window: &mut Window) {
    for point in [DVec3::new(6e6, 0.0, 0.0), DVec3::new(6e6, 3.0, 4.0)] {
        application(window).execute(Edit::Measurement(MeasurementEdit::AddPoint(point)));
    }
    wait_for(window, "5.000 m");
}

#[test]
fn a_failed_opening_leaves_the_scene_and_layers_can_be_hidden_inspected_and_removed() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = with_island(folder.path());
    application(&mut window).execute(Command::Open(vec![folder.path().join("absent.vst")]));
    wait_for(&mut window, "absent.vst: ");
    press(&mut window, "Dismiss");
    press(&mut window, "Show island");
    assert!(
        application(&mut window)
            .state
            .scene
            .layer_set()
            .layers
            .is_empty()
    );
    press(&mut window, "Inspect");
    wait_for(&mut window, "EPSG:4326");
    press(&mut window, "Display");
    press(&mut window, "Skirts");
    press(&mut window, "Clip");
    press(&mut window, "Level");
    let settings = application(&mut window).state.scene.settings.clone();
    assert!(settings.no_skirts && settings.clip.len() == 1);
    press(&mut window, "×");
    wait_for(&mut window, "Drop terrain here");

    // The layer, the plane, the skirts and the tick come back in turn.
    for _ in 0..4 {
        window.key_press_modifiers(egui::Modifiers::COMMAND, egui::Key::Z);
        window.run_steps(3);
    }
    let state = &application(&mut window).state;
    assert_eq!(state.scene.visible_layers().len(), 1);
    assert!(state.scene.settings == Settings::default() && !state.undo.can_undo());
}

#[test]
fn a_sliders_drag_is_undone_in_one_step() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = with_island(folder.path());
    press(&mut window, "Display");
    let track = window
        .get_all_by_role(egui::accesskit::Role::Slider)
        .next()
        .unwrap()
        .rect();
    window.hover_at(track.center());
    window.run_steps(2);
    window.drag_at(track.center());
    for step in 1..5 {
        window.run_steps(2);
        window.hover_at(track.center() - egui::vec2(8.0 * step as f32, 0.0));
    }
    window.drop_at(track.left_center());
    window.run_steps(3);
    let application = application(&mut window);
    assert!(application.state.scene.settings.sun.is_some());
    application.execute(Action::Undo);
    assert!(application.state.scene.settings.sun.is_none() && !application.state.undo.can_undo());
}

#[test]
fn closing_asks_first_and_a_moved_scene_asks_where_its_data_is() {
    let folder = tempfile::tempdir().unwrap();
    let (mut window, file) = (
        with_island(folder.path()),
        folder.path().join("a.eyepoint.toml"),
    );
    measure_five_metres(&mut window);
    application(&mut window).execute(Action::CloseAll);
    press(&mut window, "Cancel");
    choose_path(&mut window, DialogPurpose::SaveScene, &file);
    application(&mut window).execute(Action::CloseAll);
    wait_for(&mut window, "Drop terrain here");
    std::fs::rename(folder.path().join("island"), folder.path().join("moved")).unwrap();
    let recent = application(&mut window).state.work.recent_files[0].clone();
    application(&mut window).execute(Command::Open(vec![recent]));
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
        recovery_files(folder.path()).is_empty(),
        "the window still lives"
    );
    drop(first);
    // The copy is written in the background.
    (0..500).find(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        !recovery_files(folder.path()).is_empty()
    });
    let mut second = window(folder.path());
    press(&mut second, "Recover");
    wait_for(&mut second, "5.000 m");
    assert!(application(&mut second).state.title().starts_with('*'));
}

#[test]
fn nothing_that_the_window_writes_replaces_its_data() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = with_island(folder.path());
    let manifest = folder.path().join("island/layer.json");
    let before = std::fs::read(&manifest).unwrap();
    for purpose in [
        DialogPurpose::Export(MeasurementFile::Json),
        DialogPurpose::ExportTerrain("ply"),
        DialogPurpose::Screenshot,
        DialogPurpose::SaveScene,
    ] {
        choose_path(&mut window, purpose, &manifest);
        let picture = crate::model::Image::colour(1, 1, vec![[0; 4]]);
        application(&mut window).execute(Command::SaveScreenshot(Ok(picture)));
        wait_for(&mut window, "this is an input");
        press(&mut window, "Dismiss");
    }
    assert_eq!(std::fs::read(&manifest).unwrap(), before);
}
