//! Measuring and finding one's way, driven as a user would.

use std::path::Path;

use egui::{Key, Modifiers, vec2};
use egui_kittest::kittest::Queryable;
use glam::DVec3;

use super::testing::{Window, renderer, sample};
use crate::app::commands::{CameraMove, Command, Edit};
use crate::app::state::{Action, DialogPurpose, PlotFile, Tool};
use crate::ops::MeasurementFile;
use crate::report::figure::Figure;
use crate::samples::Sample;

const TRIANGLE: [[f64; 3]; 3] = [[10.0, 10.0, 0.0], [30.0, 10.0, 0.0], [30.0, 30.0, 0.0]];

fn in_tunnel(folder: &Path) -> Window {
    Window::with(folder, sample(folder, Sample::Tunnel))
}

fn figure(window: &mut Window, caption: &str) -> Figure {
    window.wait_until(caption, |window| {
        window
            .app()
            .plot
            .figure
            .as_ref()
            .is_some_and(|figure| figure.caption.contains(caption))
    });
    Figure::clone(window.app().plot.figure.as_ref().unwrap())
}

#[test]
fn a_measurement_keeps_the_layers_that_it_was_made_on() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    window.measure(Key::Num4, &TRIANGLE);
    window.wait_for("Area 1: 200.000 m²");
    window.execute(Edit::AddClip {
        kept_side: DVec3::X,
    });
    window.press("Show ground");
    assert!(window.says("Area 1: 200.000 m²") && window.says("made on"));

    window.press("Show ground");
    window.press("Use what is shown now");
    window.wait_for("Area 1: –");
    assert!(!window.says("0.000000"));
}

#[test]
fn clicks_measure_only_with_a_tool_and_esc_drops_what_is_unfinished() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    window.click_ground(&[[20.0, 20.0]]);
    assert!(window.says("Picked point") && window.says("range"));
    window.press("Distance");
    for corners in [&[[30.0, 30.0]][..], &[[30.0, 30.0], [60.0, 30.0]]] {
        window.click_ground(corners);
        window.keys(&[Key::Escape]);
        assert!(window.measurements().is_empty() && window.app().tool.active != Tool::Select);
    }
    window.click_ground(&[[30.0, 30.0], [60.0, 30.0], [60.0, 60.0]]);
    window.keys(&[Key::Backspace, Key::Enter, Key::Escape, Key::Escape]);
    assert!(window.app().tool.active == Tool::Select && window.app().tool.selected.is_none());

    window.click_ground(&[[45.0, 30.0]]);
    assert_eq!(
        (window.measurements().len(), window.app().tool.selected),
        (1, Some(0))
    );
    assert_eq!(window.measurements()[0].request.points.len(), 2);
}

#[test]
fn a_live_value_follows_the_cursor_and_a_double_click_adds_the_last_corner() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    window.press("Area");
    window.click_ground(&[[20.0, 20.0]]);
    window.hover_at(window.place_of(DVec3::new(70.5, 20.0, 0.0)));
    window.wait_for("Live: 50.");
    assert!(window.says("Click the next corner"));
    window.click_ground(&[[70.0, 20.0], [70.0, 70.0]]);
    let camera = window.app().view.camera;
    let last = window.place_of(DVec3::new(20.0, 70.0, 0.0));
    window.click(last, 2);
    assert_eq!(window.measurements()[0].request.points.len(), 4);
    assert!(!window.app().tool.is_open && window.app().view.camera == camera);
}

#[test]
fn orbiting_stops_at_the_ground_and_a_view_from_below_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    window.draw(&mut renderer());
    let middle = window.place_of(DVec3::new(50.0, 50.0, 0.0));
    window.drag(middle, vec2(0.0, -200.0));
    let eye = window.app().view.camera.eye;
    assert!(
        eye.z > 0.0 && eye.z < 10.0 && !window.says("from below"),
        "{eye}"
    );

    window.execute(Action::BelowGround);
    window.keys(&[Key::ArrowDown; 6]);
    window.wait_for("Seen from below");
}

#[test]
fn one_click_makes_one_section_and_its_station_can_be_typed() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = in_tunnel(folder.path());
    window.press("Section");
    for share in [vec2(0.2, 0.6), vec2(0.35, 0.6)] {
        window.click(window.rect_of("Terrain").lerp_inside(share), 1);
    }
    let counts: Vec<usize> = window
        .measurements()
        .iter()
        .map(|measurement| measurement.request.points.len())
        .collect();
    assert_eq!(counts, [1, 1]);

    window.keys(&[Key::V, Key::Num9]);
    window.enter("0+020");
    figure(&mut window, "station 20.000 m");
    window.keys(&[Key::PageUp]);
    figure(&mut window, "station 21.000 m");
    assert_eq!(window.measurements().len(), 3);
}

#[test]
fn a_comparison_leads_with_its_greatest_change_and_the_section_there_shows_the_bulge() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = in_tunnel(folder.path());
    window.press("Epoch 2025-03-10");
    window.keys(&[Key::Num0]);
    window.wait_for("at station");
    window.wait_for("Drawn in the comparison's colours: september");
    let (point, change) = match &window.app().selected_result().unwrap().values {
        crate::query::MeasureValues::Change(change) => change.sample.greatest.unwrap(),
        _ => panic!("no change"),
    };
    assert!((change.abs() - 0.12).abs() < 0.005 && window.says("greatest +1"));
    window.keys(&[Key::F]);
    window.hover_at(window.place_of(point));
    window.wait_for("change ");

    let station = window.app().station_of(point).unwrap();
    window.keys(&[Key::CloseBracket]);
    window.execute(Command::SectionAt(station));
    window.wait_for("Section 1: ");
    window.wait_until("the section", |window| {
        window.app().selected_result().is_some()
    });
    let mut designed = window.measurements()[1].clone();
    designed.request.options.radius = Some(4.5);
    window.execute(Edit::Measurement(
        crate::app::commands::MeasurementEdit::Replace(1, designed.into()),
    ));
    window.wait_until("the design", |window| {
        window
            .app()
            .plot
            .figure
            .as_ref()
            .is_some_and(|figure| !figure.fills.is_empty())
    });
    let section = figure(&mut window, "deviations × 5");
    // The circle's centre follows the wall, so the bulge of 120 mm shows partly as overbreak beside it.
    let millimetres = |(_, text): &(_, String)| {
        text.trim_matches(['+', '−', ' ', 'm'])
            .parse::<f64>()
            .unwrap()
    };
    let [outwards, inwards] = [0, 1].map(|note| millimetres(&section.notes[note]));
    assert!(
        inwards > 80.0 && (outwards + inwards - 120.0).abs() < 15.0,
        "{:?}",
        section.notes
    );
    assert_ne!(section.curves[0].colour, section.curves[1].colour);
}

#[test]
fn a_series_opens_on_a_ring_that_closes() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = in_tunnel(folder.path());
    window.press("Section");
    window.press("Series");
    figure(&mut window, " m²");
    assert!(!window.says("hole"));
    window.press("Areas");
    window.wait_until("areas", |window| {
        window
            .app()
            .plot
            .figure
            .as_ref()
            .is_some_and(|figure| figure.curves[0].name == "area")
    });
}

#[test]
fn a_click_on_a_date_shows_that_date() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = in_tunnel(folder.path());
    let days = window.app().scene.epoch_days();
    for day in days.clone() {
        window.press(&format!("Epoch {day}"));
        assert_eq!(window.app().scene.shown_days(), [day]);
    }
    window.keys(&[Key::OpenBracket]);
    assert_eq!(window.app().scene.shown_days(), days[..1]);
}

#[test]
fn the_list_takes_the_free_height_follows_the_selection_and_renames() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    let top = window.rect_of("Measurements").top();
    window.keys(&[Key::Num1]);
    for number in 0..40 {
        window.execute(Command::PlacePoint(DVec3::new(number.into(), 5.0, 0.0)));
    }
    assert_eq!(window.rect_of("Measurements").top(), top);
    let last = window.rect_of("Show Point 40");
    assert!(last.center().y < window.rect_of("Views").top() && window.says("Show Point 28"));

    window.keys(&[Key::F2]);
    window.enter("boulder");
    assert_eq!(window.measurements()[39].name, "boulder");
    window
        .get_by_label("Point 38")
        .click_modifiers(Modifiers::SHIFT);
    window.settle();
    window.get_by_label("Point 39").click_secondary();
    window.press("Move to folder");
    window.press("New folder");
    window.enter("rocks");
    let folders: Vec<&str> = window.measurements()[36..]
        .iter()
        .map(|measurement| &*measurement.folder)
        .collect();
    assert_eq!(folders, ["", "rocks", "rocks", "rocks"]);
    window.keys(&[Key::Delete]);
    assert_eq!(window.measurements().len(), 37);
}

#[test]
fn labels_cover_no_point_and_no_other_label() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    window.measure(
        Key::Num6,
        &[[40.0, 40.0, 0.0], [50.0, 40.0, 2.0], [50.0, 50.0, 0.0]],
    );
    window.measure(
        Key::Num4,
        &[[42.0, 42.0, 0.0], [60.0, 42.0, 0.0], [52.0, 52.0, 0.0]],
    );
    window.measure(Key::Num2, &[[30.0, 55.0, 0.0], [51.0, 51.0, 0.0]]);
    window.wait_until("all results", |window| {
        window
            .app()
            .overlay()
            .annotations
            .iter()
            .all(|annotation| annotation.result.is_some())
    });
    let canvas = window.rect_of("Terrain");
    let painter = window.ctx.layer_painter(egui::LayerId::background());
    let footprints = window.app().overlay().paint(&painter, canvas, Vec::new());
    let labels_at = |place| {
        footprints
            .iter()
            .filter(|footprint| footprint.has_label_at(place))
            .count()
    };
    for &point in window
        .measurements()
        .iter()
        .flat_map(|measurement| &measurement.request.points)
    {
        assert_eq!(labels_at(window.place_of(point)), 0);
    }
    let places = (0..200 * 200)
        .map(|step| canvas.lerp_inside(vec2((step % 200) as f32, (step / 200) as f32) / 200.0));
    assert_eq!(places.map(labels_at).max(), Some(1));
}

#[test]
fn turning_keeps_the_place_and_go_to_and_back_lead_elsewhere_and_home_again() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::on_ground(folder.path());
    window.execute(CameraMove::Zoom {
        pixel: window.app().view.pixels() / 2.0,
        factor: 0.1,
    });
    window.key_with(Modifiers::COMMAND, Key::G);
    window.enter("20, 70");
    let there = window.app().view.camera;
    assert!(there.target.distance(DVec3::new(20.0, 70.0, 0.0)) < 1e-6);

    window.press("Face east");
    assert!(window.app().view.camera.forward().x > 0.8);
    window.keys(&[Key::T]);
    let top = window.app().view.camera;
    assert!(
        top.forward().z < -0.999
            && top.target.distance(there.target) < 1e-6
            && (top.distance() - there.distance()).abs() < 1e-6
    );
    for _ in 0..2 {
        window.key_with(Modifiers::ALT, Key::ArrowLeft);
    }
    assert!(window.app().view.camera.eye.distance(there.eye) < 1e-6);

    window.key_with(Modifiers::COMMAND, Key::G);
    window.enter("500, 500, 0");
    window.wait_until("a hole in the middle", |window| {
        window.app().probe.centre.point().is_none()
    });
    assert_eq!(
        window.app().overlay().scale_at,
        Some(DVec3::new(500.0, 500.0, 0.0))
    );
}

#[test]
fn numbers_are_readable_and_each_point_can_have_its_row() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::with(folder.path(), sample(folder.path(), Sample::Tileset));
    window.keys(&[Key::Space]);
    assert_eq!(window.app().selected_rows().unwrap()[0].0, "place");
    window.measure(Key::Num2, &[[6e6, 0.0, 0.0], [6e6, 23902.451, 0.0]]);
    window.wait_for("Distance 1: 23.90 km");
    let file = folder.path().join("points.csv");
    window.choose_path(DialogPurpose::Export(MeasurementFile::PointsCsv), &file);
    let text = std::fs::read_to_string(file).unwrap();
    assert!(
        text.lines().count() == 3
            && text.contains("Distance 1,distance,2,6000000.0,23902.451,0.0,"),
        "{text}"
    );
}

#[test]
fn tools_have_their_own_names_and_a_tunnels_are_offered_for_tunnels_alone() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::with(folder.path(), sample(folder.path(), Sample::Rover));
    window.keys(&[Key::R, Key::Num9]);
    assert!(
        window.says("From the rover")
            && !window.says("Drive")
            && !window.says("Section")
            && window.app().notices.errors.is_empty()
    );
    window.measure(
        Key::Num6,
        &[[3.0, 0.0, 0.0], [4.0, 0.0, 1.0], [3.0, 1.0, 0.0]],
    );
    window.wait_for("Dip and strike 1: 45.0°/0.0°");
    window.press("Stereonet");
    let file = folder.path().join("net.svg");
    window.choose_path(DialogPurpose::Plot(PlotFile::Svg), &file);
    assert!(
        std::fs::read_to_string(file)
            .unwrap()
            .contains("Dip and strike 1: 45°/000°")
    );

    let window = in_tunnel(folder.path());
    assert!(window.says("Drive") && window.says("Section") && !window.says("From the rover"));
}
