//! The tools, and the list of measurements.

use clap::ValueEnum;
use egui::{Button, Color32, RichText, Ui};

use super::widgets::{button, heading, help_of};
use super::{DialogPurpose, selected};
use crate::app::commands::{Action, Export};
use crate::app::state::AppState;
use crate::query::{MeasureKind, MeasureOptions, MeasureRequest};

pub fn show(ui: &mut Ui, state: &mut AppState) {
    ui.horizontal_wrapped(|ui| {
        (
            ui.spacing_mut().button_padding.x,
            ui.spacing_mut().item_spacing.x,
        ) = (4.0, 4.0);
        for &kind in MeasureKind::value_variants() {
            let tool = Button::new(kind.to_string()).selected(state.workbench.tool == kind);
            if ui.add(tool).on_hover_text(help_of(&kind)).clicked() {
                (state.workbench.tool, state.workbench.is_open) = (kind, false);
            }
        }
    });
    let tool = state.workbench.tool;
    if !state.workbench.is_open {
        ui.weak(match tool {
            MeasureKind::Point => "Click the terrain to mark a point.",
            MeasureKind::Distance => "Click the terrain to pick a point. More clicks measure.",
            MeasureKind::Profile => "Click along the line.",
            MeasureKind::Area | MeasureKind::Volume => "Click the corners in turn.",
            MeasureKind::Plane => "Click three or more points on the bed.",
            MeasureKind::Thickness => {
                "Click three or more points on one bed, then one on the other."
            }
            MeasureKind::Angle => "Click one end, the corner, and the other end.",
            MeasureKind::Section => "Click a tunnel's wall once, or two points for an upright cut.",
            MeasureKind::Change => "Compares two layers or epochs.",
        });
    }
    let choices = selected::surfaces(&state.scene);
    let options = match (tool, &choices[..]) {
        (MeasureKind::Change, [base, other, ..]) => Some((
            "Compare",
            MeasureOptions {
                base: Some(base.clone()),
                other: Some(other.clone()),
                ..MeasureOptions::default()
            },
        )),
        (MeasureKind::Section, _) => Some((
            "Series along the tunnel",
            MeasureOptions {
                interval: Some(5.0),
                ..MeasureOptions::default()
            },
        )),
        _ => None,
    };
    if let Some((_, options)) = options.filter(|(label, _)| ui.button(*label).clicked()) {
        state.workbench.start(
            &mut state.scene.measurements,
            MeasureRequest {
                kind: tool,
                points: Vec::new(),
                options,
            },
        );
    }
    if !state.scene.measurements.is_empty() {
        list(ui, state);
        selected::show(ui, state);
    }
}

pub fn export_menu(ui: &mut Ui, state: &mut AppState) {
    let on_body = state.scene.layer_set().frame().body().is_some();
    for export in [Export::ListCsv, Export::ListJson, Export::ListGeoJson] {
        let possible =
            !state.scene.measurements.is_empty() && (on_body || export != Export::ListGeoJson);
        if ui
            .add_enabled(possible, Button::new(export.words().0))
            .on_disabled_hover_text("Needs measurements and, for GeoJSON, data on a body")
            .clicked()
        {
            state.ask_for_path(DialogPurpose::Export(export));
        }
    }
}

fn list(ui: &mut Ui, state: &mut AppState) {
    heading(ui, "Measurements");
    egui::ScrollArea::vertical()
        .id_salt("measurements")
        .max_height(110.0)
        .auto_shrink([false, true])
        .show(ui, |ui| {
            for (index, measurement) in state.scene.measurements.iter_mut().enumerate() {
                ui.horizontal(|ui| {
                    let mut shown = !measurement.hidden;
                    ui.checkbox(&mut shown, ()).on_hover_text("Show or hide");
                    measurement.hidden = !shown;
                    let [red, green, blue] = measurement.colour;
                    let (swatch, _) =
                        ui.allocate_exact_size(egui::vec2(10.0, 10.0), egui::Sense::hover());
                    ui.painter().circle_filled(
                        swatch.center(),
                        5.0,
                        Color32::from_rgb(red, green, blue),
                    );
                    let headline = state
                        .workbench
                        .result(measurement)
                        .map_or("", |result| &result.headline);
                    let item = Button::selectable(
                        state.workbench.selected == Some(index),
                        &measurement.name,
                    );
                    if ui
                        .add(
                            item.right_text(RichText::new(headline))
                                .truncate()
                                .min_size(egui::vec2(ui.available_width() - 8.0, 0.0)),
                        )
                        .clicked()
                    {
                        (state.workbench.selected, state.workbench.is_open) = (Some(index), false);
                    }
                });
            }
        });
    ui.horizontal(|ui| {
        [Action::Finish, Action::Undo, Action::Copy, Action::Delete]
            .into_iter()
            .for_each(|action| button(ui, state, action));
        ui.menu_button("Export", |ui| export_menu(ui, state));
    });
}
