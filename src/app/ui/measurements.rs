//! The tools, and the list of measurements.

use clap::ValueEnum;
use egui::{Button, Color32, RichText, Ui};

use super::plots::Plots;
use super::selected;
use super::widgets::{SCROLL_BAR_CLEARANCE, button, heading, help_of};
use crate::app::commands::{Command, Commands, Edit, MeasurementEdit};
use crate::app::state::{Action, AppState, DialogPurpose};
use crate::ops::MeasurementFile;
use crate::query::{MeasureKind, MeasureOptions, MeasureRequest};
use crate::report::headline;
use crate::scene::{Measurement, Scene};

const LIST_HEIGHT: f32 = 110.0;
const SWATCH_RADIUS: f32 = 5.0;

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands, plots: &mut Plots) {
    let tool = state.tool.kind;
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().button_padding.x = 4.0;
        ui.spacing_mut().item_spacing.x = 4.0;
        for &kind in MeasureKind::value_variants() {
            let button = Button::new(kind.to_string()).selected(tool == kind);
            if ui.add(button).on_hover_text(help_of(&kind)).clicked() {
                commands.push(Command::ChooseTool(kind));
            }
        }
    });
    if !state.tool.is_open {
        ui.weak(instruction(tool));
    }
    if let Some((label, options)) = without_clicks(tool, &state.scene)
        && ui.button(label).clicked()
    {
        let request = MeasureRequest {
            kind: tool,
            points: Vec::new(),
            options,
        };
        commands.push(Edit::Measurement(MeasurementEdit::Start(request.into())));
    }
    if !state.scene.measurements.is_empty() {
        list(ui, state, commands);
        selected::show(ui, state, commands, plots);
    }
}

fn instruction(tool: MeasureKind) -> &'static str {
    match tool {
        MeasureKind::Point => "Click the terrain to mark a point.",
        MeasureKind::Distance => "Click the terrain to pick a point. More clicks measure.",
        MeasureKind::Profile => "Click along the line.",
        MeasureKind::Area | MeasureKind::Volume => "Click the corners in turn.",
        MeasureKind::Plane => "Click three or more points on the bed.",
        MeasureKind::Thickness => "Click three or more points on one bed, then one on the other.",
        MeasureKind::Angle => "Click one end, the corner, and the other end.",
        MeasureKind::Section => "Click a tunnel's wall once, or two points for an upright cut.",
        MeasureKind::Change => "Compares two layers or epochs.",
        MeasureKind::Deviation => {
            "Click the two ends of a stretch. It needs the files under Design."
        }
    }
}

/// The button of a tool that can measure with no points, and what it measures.
fn without_clicks(tool: MeasureKind, scene: &Scene) -> Option<(&'static str, MeasureOptions)> {
    let mut options = MeasureOptions::default();
    match tool {
        MeasureKind::Change => {
            let mut surfaces = selected::surfaces(scene).into_iter();
            options.base = Some(surfaces.next()?);
            options.other = Some(surfaces.next()?);
            Some(("Compare", options))
        }
        MeasureKind::Section => {
            options.interval = Some(selected::SUGGESTED_INTERVAL);
            Some(("Series along the tunnel", options))
        }
        MeasureKind::Deviation => scene
            .design()
            .is_whole()
            .then_some(("All along the tunnel", options)),
        _ => None,
    }
}

pub fn export_menu(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let is_on_body = state.frame().body().is_some();
    for kind in [
        MeasurementFile::ListCsv,
        MeasurementFile::Json,
        MeasurementFile::GeoJson,
    ] {
        let is_possible = !state.scene.measurements.is_empty()
            && (is_on_body || kind != MeasurementFile::GeoJson);
        let button = ui
            .add_enabled(is_possible, Button::new(selected::export_label(kind)))
            .on_disabled_hover_text("Needs measurements and, for GeoJSON, data on a body");
        if button.clicked() {
            commands.push(Command::AskForPath(DialogPurpose::Export(kind)));
        }
    }
}

fn list(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    heading(ui, "Measurements");
    let scroll = egui::ScrollArea::vertical()
        .id_salt("measurements")
        .max_height(LIST_HEIGHT)
        .auto_shrink([false, true]);
    scroll.show(ui, |ui| {
        for index in 0..state.scene.measurements.len() {
            ui.horizontal(|ui| line(ui, state, commands, index));
        }
    });
    ui.horizontal(|ui| {
        for action in [Action::Finish, Action::Undo, Action::Copy, Action::Delete] {
            button(ui, state, commands, action);
        }
        ui.menu_button("Export", |ui| export_menu(ui, state, commands));
    });
}

fn line(ui: &mut Ui, state: &AppState, commands: &mut Commands, index: usize) {
    let measurement = &state.scene.measurements[index];
    let mut is_shown = !measurement.hidden;
    if ui
        .checkbox(&mut is_shown, ())
        .on_hover_text("Show or hide")
        .changed()
    {
        let edited = Measurement {
            hidden: !is_shown,
            ..measurement.clone()
        };
        commands.push(Edit::Measurement(MeasurementEdit::Replace(
            index,
            edited.into(),
        )));
    }
    let [red, green, blue] = measurement.colour;
    let (swatch, _) =
        ui.allocate_exact_size(egui::Vec2::splat(2.0 * SWATCH_RADIUS), egui::Sense::hover());
    ui.painter().circle_filled(
        swatch.center(),
        SWATCH_RADIUS,
        Color32::from_rgb(red, green, blue),
    );
    let value = state
        .results
        .of(measurement)
        .map(|result| headline(&result.values))
        .unwrap_or_default();
    let item = Button::selectable(state.tool.selected == Some(index), &measurement.name)
        .right_text(RichText::new(value))
        .truncate()
        .min_size(egui::vec2(ui.available_width() - SCROLL_BAR_CLEARANCE, 0.0));
    if ui.add(item).clicked() {
        commands.push(Command::SelectMeasurement(index));
    }
}
