//! The options that each kind of measurement has.

use egui::{ComboBox, DragValue, Ui};

use super::widgets::{
    edit_settings, heading, help_of, length, optional_length, row, slider, station_field,
};
use crate::app::commands::{
    Command, Commands, SUGGESTED_CYLINDER_RADIUS, SUGGESTED_INTERVAL_METRES,
    SUGGESTED_MAX_DISTANCE, SUGGESTED_NORMAL_RADIUS, with_method,
};
use crate::app::state::{AppState, DialogPurpose};
use crate::geometry::symmetric_limit;
use crate::query::{
    ChangeMethod, Chart, MeasureKind, MeasureOptions, MeasureRequest, MeasureValues,
    USUAL_INTERVAL_METRES,
};
use crate::store::short_name;

/// In metres, for when an option is first switched on.
const SUGGESTED_TOLERANCE: f64 = 0.01;
const SUGGESTED_RADIUS: f64 = 5.0;

const SUGGESTED_SLAB: f64 = 0.2;

const SUGGESTED_REGISTRATION_ERROR: f64 = 0.002;

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands, request: &mut MeasureRequest) {
    let MeasureRequest {
        kind,
        points,
        options,
    } = request;
    match kind {
        MeasureKind::Distance | MeasureKind::Profile if points.len() > 1 => {
            row(ui, "draped", |ui| drape(ui, state, options))
        }
        MeasureKind::Thickness if points.len() <= 2 => row(ui, "", |ui| {
            _ = ui.horizontal_wrapped(|ui| known_dip(ui, state, options))
        }),
        MeasureKind::Section => {
            if options.interval.is_some() {
                length(
                    ui,
                    "every",
                    &mut options.interval,
                    SUGGESTED_INTERVAL_METRES,
                );
            } else if options.plane.is_none() && points.len() < 2 {
                let cut_at = state
                    .selected_result()
                    .and_then(|result| result.sections().first()?.station);
                if let Some(station) = row(ui, "station", |ui| {
                    station_field(ui, commands, "Station", options.station.or(cut_at), false)
                }) {
                    points.clear();
                    options.station = Some(station);
                }
            }
            design(ui, state, options);
        }
        MeasureKind::Change => {
            surface_choice(ui, state, "base", &mut options.base, None);
            surface_choice(ui, state, "other", &mut options.other, None);
            change_method(ui, commands, options);
            if options.is_m3c2() {
                towards(ui, state, options);
            }
            change_colours(ui, state, commands);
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

fn change_colours(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let Some(Chart::Histogram(bins)) = state.selected_result().and_then(|result| result.chart())
    else {
        return;
    };
    heading(ui, "Colours");
    edit_settings(state, commands, |settings| {
        let known = settings.range.map(symmetric_limit);
        let mut limit = known;
        length(ui, "range ±", &mut limit, bins.limit);
        if limit != known {
            settings.range = limit.map(|limit| [-limit, limit]);
        }
        optional_length(
            ui,
            "tolerance ±",
            &mut settings.change_tolerance,
            SUGGESTED_TOLERANCE,
        );
        slider(
            ui,
            "over the texture",
            &mut settings.change_opacity,
            1.0,
            0.0..=1.0,
            "",
        );
    });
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
        *options = with_method(options, is_m3c2);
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

pub fn known_dip(ui: &mut Ui, state: &AppState, options: &mut MeasureOptions) {
    let mut is_known = options.dip.is_some();
    let tick = ui
        .checkbox(&mut is_known, "Known dip")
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
        state,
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
    state: &AppState,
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
            for name in state.surfaces() {
                ui.selectable_value(chosen, Some(name.clone()), name);
            }
        });
    });
}
