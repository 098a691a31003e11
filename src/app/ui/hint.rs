//! The bar over the view: what to do next, and the controls of the tool in hand.

use egui::{Align, Label, Layout, RichText, Ui};

use super::buttons::{button, labelled_button};
use super::measure_options::known_dip;
use super::widgets::{progress_bar, station_field};
use crate::app::commands::{CameraMove, Command, Commands};
use crate::app::state::{Action, AppState, Tool};
use crate::query::MeasureKind;

pub const HEIGHT: f32 = 30.0;

fn instruction(state: &AppState) -> String {
    let tool = &state.tool;
    let kind = match tool.active {
        Tool::Select if state.work.is_demo && tool.selected.is_none() => {
            return "This is a demo, on synthetic data. What you open takes its place.".to_owned();
        }
        Tool::Select if tool.selected.is_some() => {
            return "Drag a point to move it. F frames it, and Delete removes it.".to_owned();
        }
        Tool::Select => {
            return "Click the terrain to pick a point, or choose a tool to measure.".to_owned();
        }
        Tool::UprightCut => MeasureKind::Deviation,
        Tool::Measure(kind) => kind,
    };
    let next = match (kind, tool.draft.len(), tool.is_open) {
        (MeasureKind::Point, ..) => "Click the terrain to mark a point.",
        (MeasureKind::Section, ..) => return "Click the wall, or type a station.".to_owned(),
        (MeasureKind::Distance | MeasureKind::Profile, 0, false) => "Click the start of the line.",
        (MeasureKind::Distance | MeasureKind::Profile, ..) => "Click the next point.",
        (MeasureKind::Area | MeasureKind::Volume, 0, false) => "Click the first corner.",
        (MeasureKind::Area | MeasureKind::Volume, ..) => "Click the next corner.",
        (MeasureKind::Plane, 0, false) => "Click three or more points on the bed.",
        (MeasureKind::Plane, ..) => "Click another point on the bed.",
        (MeasureKind::Thickness, ..) if tool.options.dip.is_some() => {
            "Click one point on each bed."
        }
        (MeasureKind::Thickness, ..) => {
            "Click three or more points on one bed, and last one on the other."
        }
        (MeasureKind::Angle, 1, _) => "Click the corner.",
        (_, 0, _) => "Click one end.",
        _ => "Click the other end.",
    };
    let keys = match (tool.is_open, tool.draft.is_empty()) {
        (true, _) => "Enter finishes, Esc cancels.",
        (false, false) => "Esc cancels.",
        (false, true) => "Space clicks at the centre.",
    };
    format!("{next} {keys}")
}

#[derive(Default)]
pub struct Hint {
    /// So that the station field takes the keys when the tool is chosen by one.
    last_tool: Tool,
}

impl Hint {
    pub fn show(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let is_new_tool =
            std::mem::replace(&mut self.last_tool, state.tool.active) != state.tool.active;
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            match state.tool.active {
                _ if state.tool.is_drawing() => {
                    button(ui, state, commands, Action::Escape);
                    ui.add_enabled_ui(state.tool.is_open, |ui| {
                        button(ui, state, commands, Action::Finish)
                    });
                }
                Tool::Measure(MeasureKind::Section) => {
                    labelled_button(ui, state, commands, Action::Series, "Series");
                    if let Some(station) =
                        station_field(ui, commands, "Section at station", None, is_new_tool)
                    {
                        commands.push(Command::SectionAt(station));
                    }
                    ui.weak("Station");
                }
                Tool::Measure(MeasureKind::Deviation) => labelled_button(
                    ui,
                    state,
                    commands,
                    Action::MeasureDeviation,
                    "All along the tunnel",
                ),
                Tool::Measure(MeasureKind::Thickness) => {
                    let mut options = state.tool.options.clone();
                    known_dip(ui, state, &mut options);
                    if options != state.tool.options {
                        commands.push(Command::SetToolOptions(options.into()));
                    }
                }
                _ => drive_controls(ui, state, commands),
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                let text = RichText::new(instruction(state));
                ui.add(
                    Label::new(if state.tool.active == Tool::Select {
                        text.weak()
                    } else {
                        text
                    })
                    .truncate(),
                );
            });
        });
    }
}

/// From the right.
fn drive_controls(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let Some(drive) = &state.drive else {
        return;
    };
    let Some((axis, station)) = state.driving() else {
        progress_bar(ui, &drive.axis.progress);
        ui.label("Finding the axis…");
        return;
    };
    if ui
        .add(egui::Button::new("Cruise").selected(drive.cruising))
        .on_hover_text("Roll on to the far end")
        .clicked()
    {
        commands.push(CameraMove::Cruise(!drive.cruising));
    }
    if let Some(label) = station_field(
        ui,
        commands,
        "Drive to station",
        Some(axis.label(station)),
        false,
    ) {
        commands.push(Command::GoTo(label.to_string()));
    }
    ui.weak("Station");
}
