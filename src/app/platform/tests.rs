//! Opening, saving and the layout, driven as a user would.

use std::path::{Path, PathBuf};

use egui::{Key, Modifiers, vec2};
use egui_kittest::kittest::Queryable;

use super::autosave::Autosave;
use super::testing::{Window, renderer, sample, square};
use crate::app::commands::Command;
use crate::app::state::{Action, DialogPurpose, PlotFile};
use crate::ops::MeasurementFile;
use crate::samples::Sample;
use crate::scene::Settings;

fn recovery_files(folder: &Path) -> Vec<PathBuf> {
    Autosave::new(Some(&folder.join("state"))).recovery_files()
}

fn with_island(folder: &Path) -> Window {
    Window::with(folder, sample(folder, Sample::Tileset))
}

fn measure_five_metres(window: &mut Window) {
    window.measure(Key::Num2, &[[6e6, 0.0, 0.0], [6e6, 3.0, 4.0]]);
    window.wait_for("5.000 m");
}

fn layer_names(window: &Window) -> Vec<&str> {
    window
        .app()
        .scene
        .layers()
        .map(|layer| &*layer.name)
        .collect()
}

#[test]
fn real_data_replaces_the_demo_new_data_is_framed_and_mixing_frames_asks() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::with(folder.path(), sample(folder.path(), Sample::Rover));
    // As if it were the demo, which lives in the user's cache.
    window.state_mut().as_mut().unwrap().state.work.is_demo = true;
    window.wait_for("This is a demo");
    window.open(vec![square(folder.path(), "large.obj", 1000.0, 0.0)]);
    assert_eq!(layer_names(&window), ["large"]);
    assert!(!window.app().title().contains("demo") && window.app().view.camera.distance() > 500.0);

    window.open(vec![square(folder.path(), "small.obj", 2.0, 1.0)]);
    assert!(window.app().view.camera.distance() < 10.0);

    window.open(sample(folder.path(), Sample::Tileset));
    window.wait_for("another frame");
    assert_eq!(layer_names(&window), ["large", "small"]);
    window.press("Replace the scene");
    assert_eq!(layer_names(&window), ["island"]);
}

#[test]
fn hiding_clipping_and_removing_a_layer_are_undone_in_one_history() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = with_island(folder.path());
    window.press("Show island");
    assert!(window.app().scene.visible_layers().is_empty());
    window.press("Detail");
    window.get_by_label("Skirts").click_accesskit();
    window.press("Clip");
    window.press("Level");
    window.wait_for("Clip 1");
    let settings = &window.app().scene.settings;
    assert!(settings.no_skirts && settings.clip.len() == 1);
    window.press("island");
    window.press("Details");
    window.wait_for("EPSG:4326");
    window.keys(&[Key::Delete]);
    window.wait_for("Drop terrain here");

    for _ in 0..4 {
        window.key_with(Modifiers::COMMAND, Key::Z);
    }
    let state = window.app();
    assert_eq!(state.scene.visible_layers().len(), 1);
    assert!(state.scene.settings == Settings::default() && !state.undo.can_undo());
}

#[test]
fn a_sliders_drag_is_undone_in_one_step() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    let track = window
        .get_all_by_role(egui::accesskit::Role::Slider)
        .next()
        .unwrap()
        .rect();
    window.drag(track.center(), vec2(-32.0, 0.0));
    assert!(window.app().scene.settings.sun.is_some());
    window.execute(Action::Undo);
    assert!(window.app().scene.settings.sun.is_none() && !window.app().undo.can_undo());
}

#[test]
fn closing_asks_first_and_a_moved_scene_asks_where_its_data_is() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = with_island(folder.path());
    measure_five_metres(&mut window);
    window.execute(Action::CloseAll);
    window.press("Cancel");
    window.choose_path(
        DialogPurpose::SaveScene,
        &folder.path().join("a.eyepoint.toml"),
    );
    window.execute(Action::CloseAll);
    std::fs::rename(folder.path().join("island"), folder.path().join("moved")).unwrap();
    window.press("a.eyepoint.toml");
    window.press("Locate…");
    window.enter(&folder.path().join("moved").display().to_string());
    window.press("Open this folder");
    window.wait_for("Show moved");
    window.wait_for("5.000 m");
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
    let mut second = Window::new(folder.path());
    second.press("Recover");
    second.wait_for("5.000 m");
    assert!(second.app().title().starts_with('*'));
}

#[test]
fn nothing_that_the_window_writes_replaces_its_data() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    let data = folder.path().join("ground.obj");
    let before = std::fs::read(&data).unwrap();
    window.measure(Key::Num3, &[[10.0, 10.0, 0.0], [90.0, 10.0, 0.0]]);
    window.wait_for("Save as");
    window.keys(&[Key::F12, Key::Enter]);
    let mut renderer = renderer();
    let purposes = [
        DialogPurpose::Picture,
        DialogPurpose::Export(MeasurementFile::Json),
        DialogPurpose::ExportTerrain("ply"),
        DialogPurpose::Plot(PlotFile::Svg),
        DialogPurpose::SaveScene,
    ];
    for purpose in purposes {
        window.choose_path(purpose, &data);
        window.draw(&mut renderer);
        window.wait_for("this is an input");
        window.press("Dismiss");
    }
    assert_eq!(std::fs::read(&data).unwrap(), before);
}

#[test]
fn a_typed_name_takes_the_place_of_the_suggested_stem_and_the_scene_opens_again() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    window
        .state_mut()
        .as_mut()
        .unwrap()
        .state
        .preferences
        .folder = folder.path().to_owned();
    window.measure(
        Key::Num4,
        &[[10.0, 10.0, 0.0], [30.0, 10.0, 0.0], [30.0, 30.0, 0.0]],
    );
    window.key_with(Modifiers::COMMAND, Key::S);
    window.enter("site");
    let mut window = Window::with(
        folder.path(),
        vec![folder.path().join("site.eyepoint.toml")],
    );
    window.wait_for("Area 1: 200.000 m²");
    assert!(!window.app().title().starts_with('*'));
}

#[test]
fn the_file_dialog_enters_a_typed_folder_filters_gives_sizes_and_makes_folders() {
    let folder = tempfile::tempdir().unwrap();
    square(folder.path(), "ground.obj", 100.0, 0.0);
    std::fs::write(folder.path().join("letter.docx"), "Dear").unwrap();
    let mut window = Window::new(folder.path());
    window.press("Open files…");
    window.enter(&folder.path().display().to_string());
    window.wait_for("ground.obj");
    assert!(
        window.says(" B")
            && window.says("Start folder")
            && !window.says("letter.docx")
            && window.app().scene.entries.is_empty()
    );
    window.press("All files");
    window.wait_for("letter.docx");
    window.enter("ground.obj");
    assert_eq!(layer_names(&window), ["ground"]);

    window.key_with(Modifiers::COMMAND, Key::S);
    window.press("New folder");
    window.enter("work");
    window.enter("a");
    assert!(folder.path().join("work/a.eyepoint.toml").is_file());
}

#[test]
fn an_error_names_its_file_and_a_plain_cause_and_esc_dismisses_it() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    std::fs::write(
        folder.path().join("noise.ply"),
        [0x93, 7, 0xf1, 0, 0x55].repeat(99),
    )
    .unwrap();
    window.open(vec![folder.path().join("absent.vst")]);
    window.open(vec![folder.path().join("noise.ply")]);
    let headline = &window.app().notices.errors[1].headline;
    assert!(
        headline.starts_with("noise.ply: its name says PLY"),
        "{headline}"
    );
    assert!(window.says("and 1 more") && !window.says("absent.vst"));
    window.press("Details");
    window.keys(&[Key::Escape]);
    assert!(!window.says("Dismiss") && window.says("absent.vst: "));
    assert_eq!(layer_names(&window), ["ground"]);
}

#[test]
fn an_open_menu_and_a_focused_button_get_the_keys_before_the_scene() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    window.measure(Key::Num1, &[[5.0, 5.0, 0.0]]);
    window.press("File");
    window.keys(&[Key::Delete]);
    assert!(window.measurements().len() == 1 && window.says("Close all"));
    window.keys(&[Key::Escape]);
    assert!(!window.says("Close all") && window.app().tool.selected.is_some());

    // The first of the Edit menu is Undo.
    window.keys(&[Key::F10, Key::ArrowRight, Key::Enter]);
    assert!(window.measurements().is_empty());

    window.get_by_label("Redo").focus();
    window.keys(&[Key::Enter]);
    assert_eq!(window.measurements().len(), 1);

    window.keys(&[Key::Escape]);
    let before = window.app().view.camera;
    window.keys(&[Key::ArrowLeft, Key::Plus]);
    let after = window.app().view.camera;
    assert!((after.forward().angle_between(before.forward()).to_degrees() - 4.1).abs() < 0.1);
    assert!((after.distance() / before.distance() - 0.8).abs() < 1e-6);

    window.keys(&[Key::F6]);
    assert!(window.get_by_label("Layers").is_focused());
    window.key_with(Modifiers::COMMAND, Key::K);
    window.enter("ortho");
    assert!(window.app().view.camera.ortho.is_some());
}

#[test]
fn many_views_scroll_within_the_tree_and_get_thumbnails() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    for _ in 0..40 {
        window.keys(&[Key::ArrowLeft, Key::B]);
    }
    assert!(window.query_by_label("View 40").is_none());
    window.hover_at(window.rect_of("View 1").center());
    let wheel = egui::Event::MouseWheel {
        unit: egui::MouseWheelUnit::Point,
        delta: vec2(0.0, -5000.0),
        phase: egui::TouchPhase::Move,
        source: egui::MouseWheelSource::Wheel,
        modifiers: Modifiers::NONE,
    };
    window.event(wheel);
    window.wait_until("the last view", |window| {
        window.query_by_label("View 40").is_some()
    });
    assert!(window.rect_of("View 40").center().y < 720.0);
    window.press("View 38");
    assert!(
        window
            .app()
            .view
            .camera
            .eye
            .distance(window.app().scene.bookmarks[37].camera.eye)
            < 1e-9
    );

    let mut renderer = renderer();
    window.draw(&mut renderer);
    window.draw(&mut renderer);
    assert_eq!(
        window.app().pictures.thumbnails[0]
            .1
            .as_ref()
            .unwrap()
            .width,
        96
    );
}

#[test]
fn in_a_small_window_the_panels_fold_and_leave_the_view_its_room() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    window.measure(Key::Num3, &[[10.0, 10.0, 0.0], [90.0, 10.0, 0.0]]);
    for (size, least_view, panels) in [
        (vec2(800.0, 500.0), vec2(440.0, 170.0), 1),
        (vec2(640.0, 400.0), vec2(580.0, 110.0), 0),
        (vec2(1280.0, 720.0), vec2(690.0, 300.0), 2),
    ] {
        window.set_size(size);
        window.wait_for("Figure");
        let view = window.rect_of("Terrain");
        assert!(
            view.width() >= least_view.x && view.height() >= least_view.y,
            "{view:?} in {size}"
        );
        assert!(!view.shrink(1.0).intersects(window.rect_of("Figure")));
        assert_eq!(
            usize::from(window.says("Layers")) + usize::from(window.says("made on")),
            panels
        );
        assert!(window.rect_of("Picture…").right() <= size.x);
    }
}

#[test]
fn a_picture_has_the_size_background_and_plot_that_were_chosen() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    window.measure(Key::Num3, &[[10.0, 10.0, 0.0], [90.0, 10.0, 0.0]]);
    window.wait_for("Figure");
    window.keys(&[Key::F12]);
    for label in ["1920 × 1080", "Transparent", "Save as PNG…"] {
        window.press(label);
    }
    window.enter(&folder.path().join("view").display().to_string());
    let mut renderer = renderer();
    window.draw(&mut renderer);
    let picture = image::open(folder.path().join("view.png"))
        .unwrap()
        .into_rgba8();
    assert!(picture.width() == 1920 && picture.height() > 1300);
    assert_eq!(
        [
            picture[(2, 2)][3],
            picture[(960, 540)][3],
            picture[(2, 1300)][3]
        ],
        [0, 255, 255]
    );

    window.keys(&[Key::F12]);
    window.press("Copy to the clipboard");
    window.draw(&mut renderer);
    window.wait_for("Copied the picture");
}

#[test]
fn a_missing_image_is_found_by_a_button_and_no_flag() {
    let folder = tempfile::tempdir().unwrap();
    sample(folder.path(), Sample::Rover);
    std::fs::rename(
        folder.path().join("rover/wedge_1.vst"),
        folder.path().join("wedge_1.vst"),
    )
    .unwrap();
    let mut window = Window::with(folder.path(), vec![folder.path().join("wedge_1.vst")]);
    window.press("1 warning");
    assert!(window.says("was not found") && !window.says("--textures"));
    window.press("Find the image…");
    window.execute(Command::PathsChosen {
        paths: vec![folder.path().join("rover/wedge_1.png")],
        folder: PathBuf::new(),
    });
    assert_eq!(window.app().warnings(), [""; 0]);
}

#[test]
fn a_level_that_looks_coarse_gives_way_unless_the_files_thresholds_are_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::with(folder.path(), sample(folder.path(), Sample::Rover));
    // A long lens from afar: the thresholds know only the distance.
    let camera = window.app().view.camera;
    let eye = camera.target - camera.forward() * 400.0;
    window.execute(crate::app::commands::CameraMove::Jump(
        crate::geometry::Camera {
            eye,
            fov: 0.3,
            ..camera
        },
    ));
    let mut renderer = renderer();
    let mut finest = |window: &mut Window| {
        window.draw(&mut renderer);
        window
            .app()
            .last_frame
            .list
            .tiles()
            .map(|tile| tile.level)
            .max()
            .unwrap()
    };
    let by_looks = finest(&mut window);
    window.press("Detail");
    window
        .get_by_label("The file's thresholds")
        .click_accesskit();
    window.settle();
    assert!(by_looks > finest(&mut window));
}

#[test]
fn a_folder_of_tiles_is_draped_with_its_rows_the_right_way() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = with_island(folder.path());
    let state = window.app();
    let is_north = state
        .frame()
        .geodetic(state.view.camera.target)
        .unwrap()
        .lat
        > 0.0;
    for (row, template) in [
        (u8::from(!is_north), "{y}.png"),
        (u8::from(is_north), "{-y}.png"),
    ] {
        let tiles = folder.path().join(format!("tiles-{row}"));
        std::fs::create_dir_all(tiles.join("1/0")).unwrap();
        image::RgbImage::new(256, 256)
            .save(tiles.join(format!("1/0/{row}.png")))
            .unwrap();
        window.choose_path(DialogPurpose::Imagery, &tiles);
        assert!(
            window
                .app()
                .scene
                .settings
                .imagery
                .last()
                .unwrap()
                .ends_with(template)
        );
    }
}
