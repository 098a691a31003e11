//! The selected measurement: its name, values, options and points.

use egui::{CollapsingHeader, RichText, TextEdit, Ui};

use super::buttons::{SMALL_SIDE, button, small_icon};
use super::pick::PickedImages;
use super::widgets::{first_few, heading, progress_bar, row, rows, typed_field, warning};
use super::{icons, measure_options, measurements, menus};
use crate::app::commands::{Command, Commands, Edit, MeasurementEdit};
use crate::app::state::{Action, AppState};
use crate::base::error::ErrorKind;
use crate::base::units::{counted, vector};
use crate::query::{MeasureKind, MeasureRequest};
use crate::report::{caveat, summary};
use crate::scene::{Basis, Measurement, values};

const HEADLINE_SIZE: f32 = 20.0;

pub fn show(
    ui: &mut Ui,
    state: &AppState,
    commands: &mut Commands,
    picked_images: &mut PickedImages,
) {
    let Some((index, measurement)) = state.tool.selected.zip(state.selected_measurement()) else {
        return;
    };
    let mut edited = measurement.clone();
    ui.horizontal(|ui| {
        ui.color_edit_button_srgb(&mut edited.colour)
            .on_hover_text("Colour");
        ui.add(
            TextEdit::singleline(&mut edited.name)
                .hint_text("Name")
                .desired_width(f32::INFINITY),
        )
        .accessible_name("Name");
    });
    if !state.tool.also_selected.is_empty() {
        ui.weak(format!(
            "{} selected too",
            counted(state.tool.also_selected.len(), "other")
        ));
    }
    outcome(ui, state, commands, measurement);
    ui.horizontal_wrapped(|ui| {
        ui.menu_button("Export…", |ui| menus::export_menu(ui, state, commands));
        for action in [Action::Copy, Action::FrameSelection, Action::Delete] {
            button(ui, state, commands, action);
        }
    });
    ui.add_space(4.0);
    measure_options::show(ui, state, commands, &mut edited.request);
    made_on(ui, state, commands, measurement);
    row(ui, "folder", |ui| {
        let name = if measurement.folder.is_empty() {
            "None"
        } else {
            &measurement.folder
        };
        ui.menu_button(name, |ui| measurements::folder_menu(ui, state, commands));
    });
    ui.add(
        TextEdit::multiline(&mut edited.note)
            .hint_text("Note")
            .desired_rows(1)
            .desired_width(f32::INFINITY),
    )
    .accessible_name("Note");
    if !edited.request.points.is_empty() {
        heading(ui, "Points");
        points(ui, commands, &mut edited.request);
    }
    if state
        .probe
        .picked
        .as_ref()
        .is_some_and(|picked| measurement.request.points.contains(&picked.report.position))
    {
        CollapsingHeader::new("The last picked point")
            .default_open(true)
            .show_unindented(ui, |ui| picked_images.show(ui, state, commands));
    }
    if edited != *measurement {
        commands.push(Edit::Measurement(MeasurementEdit::Replace(
            index,
            edited.into(),
        )));
    }
}

fn outcome(ui: &mut Ui, state: &AppState, commands: &mut Commands, measurement: &Measurement) {
    let Some(task) = state.results.task(measurement) else {
        let missing =
            measurement.request.point_counts()[0].saturating_sub(measurement.request.points.len());
        if missing > 0 {
            warning(ui, &format!("It needs {}.", counted(missing, "more point")));
        }
        return;
    };
    match task.result() {
        Some(Ok(result)) => {
            let headline = summary(&result.values);
            if !headline.is_empty() {
                ui.label(RichText::new(headline).strong().size(HEADLINE_SIZE));
            }
            if let Some(text) = caveat(result) {
                warning(ui, text);
            } else if result.warning.is_some() {
                ui.weak("The sections at its ends do not close, and are left out.");
            }
            rows(ui, &state.value_rows(measurement));
        }
        Some(Err(cause)) => {
            warning(ui, &cause.to_string());
            if cause.kind() == ErrorKind::Cancelled && ui.button("Start again").clicked() {
                commands.push(Command::MeasureAgain);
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

fn made_on(ui: &mut Ui, state: &AppState, commands: &mut Commands, measurement: &Measurement) {
    let Some(basis) = measurement
        .basis
        .as_ref()
        .filter(|_| measurement.request.kind != MeasureKind::Change)
    else {
        return;
    };
    let names: Vec<&str> = basis
        .layers
        .iter()
        .map(|name| state.scene.settings.label_of(name))
        .collect();
    let clips = if basis.clips.is_empty() {
        String::new()
    } else {
        format!(", with {}", counted(basis.clips.len(), "clip"))
    };
    rows(ui, &[("made on", first_few(&names) + &clips)]);
    let shown = Basis::of(&state.measured());
    if *basis != shown
        && !shown.layers.is_empty()
        && row(ui, "", |ui| ui.button("Use what is shown now").clicked())
    {
        commands.push(Edit::Measurement(MeasurementEdit::TakeShownLayers));
    }
}

fn points(ui: &mut Ui, commands: &mut Commands, request: &mut MeasureRequest) {
    let can_lose_one = request.points.len() > request.point_counts()[0];
    let can_gain_one = request.has_room_for_a_point() && request.kind.joins_its_points()
        || request.kind == MeasureKind::Plane;
    for (index, point) in request.points.clone().into_iter().enumerate() {
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 0.0;
            // Map coordinates are long.
            ui.style_mut().override_text_style = Some(egui::TextStyle::Small);
            let width = ui.available_width()
                - f32::from(u8::from(can_gain_one) + u8::from(can_lose_one)) * SMALL_SIDE
                - 10.0;
            match typed_field(
                ui,
                &format!("Point {}", index + 1),
                &vector(point),
                width,
                false,
            )
            .map(|text| values::vector(&text.replace(' ', "")))
            {
                Some(Ok(typed)) => request.points[index] = typed,
                Some(Err(cause)) => commands.push(Command::ShowError(format!(
                    "A point is x, y, z in metres: {cause}"
                ))),
                None => {}
            }
            if can_gain_one
                && small_icon(
                    ui,
                    icons::PLUS,
                    &format!("Insert a point after point {}", index + 1),
                )
                .clicked()
            {
                let next = request.points[(index + 1) % request.points.len()];
                let is_last_of_line =
                    index + 1 == request.points.len() && !request.kind.is_polygon();
                let before = request.points[index.saturating_sub(1)];
                request.points.insert(
                    index + 1,
                    if is_last_of_line {
                        point + (point - before) / 2.0
                    } else {
                        point.midpoint(next)
                    },
                );
            }
            if can_lose_one
                && small_icon(ui, icons::CROSS, &format!("Delete point {}", index + 1)).clicked()
            {
                request.points.remove(index);
            }
        });
        if request.points.len() <= index + 1 {
            break;
        }
    }
}
