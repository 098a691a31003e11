//! The selected measurement: its values, its options and its name.

use egui::{CollapsingHeader, ComboBox, DragValue, TextEdit, Ui};

use super::plots::Plots;
use super::widgets::{help_of, length};
use super::widgets::{optional_length, progress_bar, row, rows, warning};
use crate::app::commands::{Command, Commands, Edit, MeasurementEdit};
use crate::app::state::{AppState, DialogPurpose};
use crate::base::error::ErrorKind;
use crate::base::units::{counted, vector};
use crate::ops::MeasurementFile;
use crate::query::{ChangeMethod, USUAL_INTERVAL_METRES};
use crate::query::{
    Chart, MeasureKind, MeasureOptions, MeasureRequest, MeasureResult, MeasureValues,
};
use crate::report::measurement_rows;
use crate::scene::{Measurement, Scene};
use crate::store::short_name;

/// In metres, for when an option is first switched on.
pub const SUGGESTED_INTERVAL: f64 = 5.0;
const SUGGESTED_RADIUS: f64 = 5.0;
const SUGGESTED_MAX_DISTANCE: f64 = 0.5;
const SUGGESTED_SLAB: f64 = 0.2;
const SUGGESTED_NORMAL_RADIUS: f64 = 0.3;
const SUGGESTED_CYLINDER_RADIUS: f64 = 0.15;
const SUGGESTED_REGISTRATION_ERROR: f64 = 0.002;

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

pub fn export_label(kind: MeasurementFile) -> &'static str {
    match kind {
        MeasurementFile::ListCsv | MeasurementFile::DetailCsv => "CSV…",
        MeasurementFile::Json => "JSON…",
        MeasurementFile::GeoJson => "GeoJSON…",
        MeasurementFile::Svg => "SVG…",
        MeasurementFile::Dxf => "DXF…",
        MeasurementFile::Map => "Map…",
        MeasurementFile::Report => "Report…",
    }
}

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands, plots: &mut Plots) {
    let Some(index) = state.tool.selected else {
        return;
    };
    let measurement = &state.scene.measurements[index];
    ui.add_space(4.0);
    outcome(ui, state, commands, plots, &measurement.request);
    let mut edited = measurement.clone();
    options(ui, state, commands, &mut edited.request);
    CollapsingHeader::new("Name, note and points")
        .show_unindented(ui, |ui| particulars(ui, &mut edited));
    if edited != *measurement {
        commands.push(Edit::Measurement(MeasurementEdit::Replace(
            index,
            edited.into(),
        )));
    }
}

fn outcome(
    ui: &mut Ui,
    state: &AppState,
    commands: &mut Commands,
    plots: &mut Plots,
    request: &MeasureRequest,
) {
    let Some(task) = state.results.task(request) else {
        let missing = request.point_counts()[0].saturating_sub(request.points.len());
        if missing > 0 {
            ui.weak(format!(
                "Click {} to measure.",
                counted(missing, "more point")
            ));
        }
        return;
    };
    match task.result() {
        Some(Ok(result)) => values(ui, commands, plots, result),
        Some(Err(cause)) => {
            warning(ui, &cause.to_string());
            if cause.kind() == ErrorKind::Cancelled && ui.button("Start again").clicked() {
                commands.push(Command::MeasureAgain(request.clone().into()));
            }
        }
        None => {
            ui.horizontal(|ui| {
                progress_bar(ui, &task.progress);
                if ui.small_button("Cancel").clicked() {
                    commands.push(Command::Cancel(task.progress.clone()));
                }
            });
        }
    }
}

fn values(ui: &mut Ui, commands: &mut Commands, plots: &mut Plots, result: &MeasureResult) {
    if let Some(text) = &result.warning {
        warning(ui, text);
    }
    rows(ui, &measurement_rows(&result.values));
    let exports: &[MeasurementFile] = match result.chart() {
        None => return,
        Some(Chart::Sections(_)) => &[
            MeasurementFile::DetailCsv,
            MeasurementFile::Svg,
            MeasurementFile::Dxf,
        ],
        Some(Chart::Deviation(_)) => &[
            MeasurementFile::Report,
            MeasurementFile::Map,
            MeasurementFile::DetailCsv,
            MeasurementFile::Dxf,
        ],
        Some(_) => &[MeasurementFile::DetailCsv],
    };
    ui.horizontal_wrapped(|ui| {
        if ui.selectable_label(!plots.closed, "Plot").clicked() {
            plots.closed = !plots.closed;
        }
        for &kind in exports {
            if ui.button(export_label(kind)).clicked() {
                commands.push(Command::AskForPath(DialogPurpose::Export(kind)));
            }
        }
    });
}

fn options(ui: &mut Ui, state: &AppState, commands: &mut Commands, request: &mut MeasureRequest) {
    let MeasureRequest {
        kind,
        points,
        options,
    } = request;
    match kind {
        MeasureKind::Distance | MeasureKind::Profile if points.len() > 1 => {
            row(ui, "draped", |ui| drape(ui, state, options))
        }
        MeasureKind::Thickness if points.len() <= 2 => {
            row(ui, "known dip", |ui| known_dip(ui, state, options))
        }
        MeasureKind::Section => {
            if options.plane.is_none() && options.station.is_none() && points.len() < 3 {
                optional_length(
                    ui,
                    "series, every",
                    &mut options.interval,
                    SUGGESTED_INTERVAL,
                );
            }
            design(ui, state, options);
        }
        MeasureKind::Change => {
            surface_choice(ui, &state.scene, "base", &mut options.base, None);
            surface_choice(ui, &state.scene, "other", &mut options.other, None);
            change_method(ui, commands, options);
            if options.is_m3c2() {
                towards(ui, state, options);
            }
        }
        MeasureKind::Deviation => {
            optional_length(
                ui,
                "no further than",
                &mut options.max_distance,
                SUGGESTED_MAX_DISTANCE,
            );
            length(
                ui,
                "sections every",
                &mut options.interval,
                USUAL_INTERVAL_METRES,
            );
        }
        _ => {}
    }
    let cuts = matches!(
        kind,
        MeasureKind::Section | MeasureKind::Profile | MeasureKind::Deviation
    );
    if cuts && state.scene.layers().any(|layer| layer.colouring.is_scan) {
        optional_length(ui, "own slab", &mut options.slab, SUGGESTED_SLAB);
    }
}

fn change_method(ui: &mut Ui, commands: &mut Commands, options: &mut MeasureOptions) {
    let mut is_m3c2 = options.is_m3c2();
    row(ui, "method", |ui| {
        ui.selectable_value(&mut is_m3c2, false, "Nearest")
            .on_hover_text(help_of(&ChangeMethod::Nearest));
        ui.selectable_value(&mut is_m3c2, true, "M3C2")
            .on_hover_text(help_of(&ChangeMethod::M3c2));
    });
    if is_m3c2 != options.is_m3c2() {
        *options = MeasureOptions {
            base: options.base.take(),
            other: options.other.take(),
            max_distance: options
                .max_distance
                .or(is_m3c2.then_some(SUGGESTED_MAX_DISTANCE)),
            method: is_m3c2.then_some(ChangeMethod::M3c2),
            normal_radius: is_m3c2.then_some(SUGGESTED_NORMAL_RADIUS),
            cylinder_radius: is_m3c2.then_some(SUGGESTED_CYLINDER_RADIUS),
            ..MeasureOptions::default()
        };
    }
    if !is_m3c2 {
        return optional_length(
            ui,
            "no further than",
            &mut options.max_distance,
            SUGGESTED_MAX_DISTANCE,
        );
    }
    length(
        ui,
        "normal radius",
        &mut options.normal_radius,
        SUGGESTED_NORMAL_RADIUS,
    );
    length(
        ui,
        "cylinder radius",
        &mut options.cylinder_radius,
        SUGGESTED_CYLINDER_RADIUS,
    );
    length(
        ui,
        "no further than",
        &mut options.max_distance,
        SUGGESTED_MAX_DISTANCE,
    );
    optional_length(
        ui,
        "registration error",
        &mut options.registration_error,
        SUGGESTED_REGISTRATION_ERROR,
    );
    row(ui, "core points", |ui| {
        match options.core.as_deref().map(short_name) {
            Some(name) => {
                options.core.take_if(|_| {
                    ui.small_button("×")
                        .on_hover_text("Use every point of the base")
                        .clicked()
                });
                ui.add(egui::Label::new(name).truncate());
            }
            None if ui.button("All; choose a file…").clicked() => {
                commands.push(Command::AskForPath(DialogPurpose::CorePoints))
            }
            None => {}
        }
    });
}

/// Without it, M3C2's normals face the alignment, or else up.
fn towards(ui: &mut Ui, state: &AppState, options: &mut MeasureOptions) {
    let usual = if state.scene.design().alignment.is_some() {
        "The axis"
    } else {
        "Up"
    };
    row(ui, "normals face", |ui| {
        ui.selectable_value(&mut options.towards, None, usual);
        if ui
            .selectable_label(options.towards.is_some(), "The eye")
            .on_hover_text("Where it is now")
            .clicked()
        {
            options.towards = Some(state.view.camera.eye);
        }
    });
}

fn drape(ui: &mut Ui, state: &AppState, options: &mut MeasureOptions) {
    ui.selectable_value(&mut options.drape_from, None, "From above");
    let from_here = ui
        .selectable_label(options.drape_from.is_some(), "From here")
        .on_hover_text("As seen from the eye, for cliffs and walls");
    if from_here.clicked() {
        options.drape_from = Some(state.view.camera.eye);
    }
}

fn known_dip(ui: &mut Ui, state: &AppState, options: &mut MeasureOptions) {
    let mut is_known = options.dip.is_some();
    let tick = ui
        .checkbox(&mut is_known, ())
        .on_hover_text("Give the dip and its direction, and click one point on each bed");
    if tick.changed() {
        // The last plane that was fitted is the likeliest.
        let fitted = state.scene.measurements.iter().rev().find_map(|other| {
            match &state.results.of(other)?.values {
                MeasureValues::Plane(plane) => Some(plane),
                _ => None,
            }
        });
        options.dip = is_known.then(|| fitted.map_or(0.0, |plane| plane.dip_degrees));
        options.dip_direction = is_known.then(|| {
            fitted
                .and_then(|plane| plane.dip_direction_degrees)
                .unwrap_or(0.0)
        });
    }
    for (angle, most, help) in [
        (&mut options.dip, 90.0, "Dip"),
        (&mut options.dip_direction, 360.0, "Dip direction"),
    ] {
        if let Some(angle) = angle {
            let field = DragValue::new(angle)
                .range(0.0..=most)
                .clamp_existing_to_range(false)
                .suffix("°")
                .max_decimals(2);
            ui.add(field).on_hover_text(help);
        }
    }
}

fn design(ui: &mut Ui, state: &AppState, options: &mut MeasureOptions) {
    let before = options.design.clone();
    surface_choice(
        ui,
        &state.scene,
        "design",
        &mut options.design,
        Some(if state.scene.design().is_whole() {
            "The profile, or a circle"
        } else {
            "None, or a circle"
        }),
    );
    if options.design.is_none() {
        let result = state
            .selected_measurement()
            .and_then(|selected| state.results.of(selected));
        let fitted = result.and_then(|result| result.sections().first()?.principal()?.circle);
        let to_the_centimetre = fitted.map(|circle| (circle.radius * 100.0).round() / 100.0);
        optional_length(
            ui,
            "design radius",
            &mut options.radius,
            to_the_centimetre.unwrap_or(SUGGESTED_RADIUS),
        );
    } else if options.design != before {
        options.radius = None;
    }
}

/// `none` labels the choice of no surface, where that is allowed.
fn surface_choice(
    ui: &mut Ui,
    scene: &Scene,
    label: &str,
    chosen: &mut Option<String>,
    none: Option<&str>,
) {
    let combo = ComboBox::from_id_salt(label)
        .selected_text(chosen.as_deref().or(none).unwrap_or_default())
        .truncate();
    row(ui, label, |ui| {
        combo.show_ui(ui, |ui| {
            if let Some(none) = none {
                ui.selectable_value(chosen, None, none);
            }
            for name in surfaces(scene) {
                ui.selectable_value(chosen, Some(name.clone()), name);
            }
        });
    });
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
