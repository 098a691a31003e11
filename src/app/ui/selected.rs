//! The selected measurement: its values, its options and its name.

use egui::{CollapsingHeader, ComboBox, DragValue, TextEdit, Ui};

use super::DialogPurpose;
use super::appearance::optional_length;
use super::widgets::{progress_bar, row, rows, warning};
use crate::app::commands::Export;
use crate::app::state::AppState;
use crate::base::units::{counted, vector};
use crate::query::{Chart, MeasureKind, MeasureRequest};
use crate::scene::{Measurement, Scene};

/// What can be compared: each epoch by its day, if there are several, and then each layer.
pub fn surfaces(scene: &Scene) -> Vec<String> {
    let mut days: Vec<String> = scene
        .surveys()
        .filter_map(|survey| Some(survey.acquired?.date().to_string()))
        .collect();
    days.sort();
    days.dedup();
    let several = days.len() > 1;
    days.into_iter()
        .filter(|_| several)
        .chain(scene.layers().map(|layer| layer.name.clone()))
        .collect()
}

pub fn show(ui: &mut Ui, state: &mut AppState) {
    let Some(index) = state.workbench.selected else {
        return;
    };
    let mut edited = state.scene.measurements[index].clone();
    ui.add_space(4.0);
    values(ui, state, &edited.request);
    options(ui, state, &mut edited.request);
    CollapsingHeader::new("Name, note and points")
        .show_unindented(ui, |ui| particulars(ui, &mut edited));
    let gesture = ui
        .ctx()
        .dragged_id()
        .or(ui.memory(|memory| memory.focused()));
    state
        .workbench
        .edit(&mut state.scene.measurements, edited, gesture);
}

fn values(ui: &mut Ui, state: &mut AppState, request: &MeasureRequest) {
    match state
        .workbench
        .task(request)
        .map(|task| (task.result().cloned(), task.progress.clone()))
    {
        Some((Some(Ok(result)), _)) => {
            result.warning.iter().for_each(|text| warning(ui, text));
            rows(ui, &result.rows);
            let exports: &[Export] = match result.chart {
                None => return,
                Some(Chart::Sections(_)) => &[Export::DetailCsv, Export::Svg, Export::Dxf],
                Some(_) => &[Export::DetailCsv],
            };
            ui.horizontal(|ui| {
                if ui
                    .selectable_label(!state.panels.plots.closed, "Plot")
                    .clicked()
                {
                    state.panels.plots.closed ^= true;
                }
                for &export in exports
                    .iter()
                    .filter(|export| ui.button(export.words().0).clicked())
                {
                    state.ask_for_path(DialogPurpose::Export(export));
                }
            });
        }
        Some((Some(Err(cause)), progress)) => {
            warning(ui, &cause.to_string());
            if progress.check().is_err() && ui.button("Start again").clicked() {
                state.workbench.retry(request);
            }
        }
        Some((None, progress)) => {
            ui.horizontal(|ui| {
                progress_bar(ui, &progress);
                if ui.small_button("Cancel").clicked() {
                    progress.cancel();
                }
            });
        }
        None => {
            if let missing @ 1.. = request.point_counts()[0].saturating_sub(request.points.len()) {
                ui.weak(format!(
                    "Click {} to measure.",
                    counted(missing, "more point")
                ));
            }
        }
    }
}

fn surface_choice(
    ui: &mut Ui,
    scene: &Scene,
    label: &str,
    chosen: &mut Option<String>,
    none: Option<&str>,
) {
    row(ui, label, |ui| {
        ComboBox::from_id_salt(label)
            .selected_text(chosen.as_deref().or(none).unwrap_or_default())
            .truncate()
            .show_ui(ui, |ui| {
                none.inspect(|none| drop(ui.selectable_value(chosen, None, *none)));
                surfaces(scene)
                    .into_iter()
                    .for_each(|name| drop(ui.selectable_value(chosen, Some(name.clone()), name)));
            });
    });
}

fn options(
    ui: &mut Ui,
    state: &AppState,
    MeasureRequest {
        kind,
        points,
        options,
    }: &mut MeasureRequest,
) {
    match kind {
        MeasureKind::Distance | MeasureKind::Profile if points.len() > 1 => {
            row(ui, "draped", |ui| {
                ui.selectable_value(&mut options.drape_from, None, "From above");
                if ui
                    .selectable_label(options.drape_from.is_some(), "From here")
                    .on_hover_text("As seen from the eye, for cliffs and walls")
                    .clicked()
                {
                    options.drape_from = Some(state.view.camera.eye);
                }
            })
        }
        MeasureKind::Thickness if points.len() <= 2 => row(ui, "known dip", |ui| {
            let mut known = options.dip.is_some();
            if ui
                .checkbox(&mut known, ())
                .on_hover_text("Give the dip and its direction, and click one point on each bed")
                .changed()
            {
                // The last plane that was fitted is the likeliest.
                let fitted = state
                    .scene
                    .measurements
                    .iter()
                    .rev()
                    .filter(|other| other.request.kind == MeasureKind::Plane)
                    .find_map(|plane| state.workbench.result(plane));
                [options.dip, options.dip_direction] = ["dip_degrees", "dip_direction_degrees"]
                    .map(|key| {
                        known.then(|| {
                            fitted
                                .and_then(|fitted| fitted.json[key].as_f64())
                                .unwrap_or(0.0)
                        })
                    });
            }
            for (angle, most, help) in [
                (&mut options.dip, 90.0, "Dip"),
                (&mut options.dip_direction, 360.0, "Dip direction"),
            ] {
                angle.iter_mut().for_each(|angle| {
                    drop(
                        ui.add(
                            DragValue::new(angle)
                                .range(0.0..=most)
                                .suffix("°")
                                .max_decimals(2),
                        )
                        .on_hover_text(help),
                    )
                });
            }
        }),
        MeasureKind::Section => {
            if options.plane.is_none() && options.station.is_none() && points.len() < 3 {
                optional_length(ui, "series, every", &mut options.interval, 5.0);
            }
            surface_choice(
                ui,
                &state.scene,
                "design",
                &mut options.design,
                Some("None, or a circle"),
            );
            options.radius.take_if(|_| options.design.is_some());
            if options.design.is_none() {
                let selected = state
                    .workbench
                    .selected
                    .and_then(|index| state.workbench.result(&state.scene.measurements[index]));
                let fitted = selected.and_then(|result| {
                    [&result.json, &result.json["sections"][0]]
                        .into_iter()
                        .find_map(|json| json["circle"]["radius"].as_f64())
                });
                optional_length(
                    ui,
                    "design radius",
                    &mut options.radius,
                    fitted.map_or(5.0, |radius| (radius * 100.0).round() / 100.0),
                );
            }
        }
        MeasureKind::Change => {
            surface_choice(ui, &state.scene, "base", &mut options.base, None);
            surface_choice(ui, &state.scene, "other", &mut options.other, None);
            optional_length(ui, "no further than", &mut options.max_distance, 0.5);
        }
        _ => {}
    }
}

fn particulars(ui: &mut Ui, measurement: &mut Measurement) {
    ui.horizontal(|ui| {
        ui.color_edit_button_srgb(&mut measurement.colour)
            .on_hover_text("Colour");
        ui.add(
            TextEdit::singleline(&mut measurement.name)
                .hint_text("Name")
                .desired_width(f32::INFINITY),
        );
    });
    ui.add(
        TextEdit::multiline(&mut measurement.note)
            .hint_text("Note")
            .desired_rows(2)
            .desired_width(f32::INFINITY),
    );
    measurement.request.points.retain(|&point| {
        let line = |ui: &mut Ui| {
            let removed = ui
                .small_button("×")
                .on_hover_text("Remove this point")
                .clicked();
            ui.add(egui::Label::new(format!("{} m", vector(point))).truncate());
            !removed
        };
        ui.horizontal(line).inner
    });
}
