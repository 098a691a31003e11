//! The list of measurements, in their folders.

use std::collections::{BTreeSet, HashSet};

use egui::{Color32, TextEdit, Ui};

use super::buttons::menu_item;
use super::icons;
use super::tree_row::TreeRow;
use super::widgets::readable;
use crate::app::commands::{Command, Commands, Edit, MeasurementEdit, Observation, Selecting};
use crate::app::state::{Action, AppState, Renamed};
use crate::report::{caveat, summary};
use crate::scene::Measurement;

/// With more than this, there is a filter.
const MOST_WITHOUT_FILTER: usize = 5;

#[derive(Default)]
pub struct Measurements {
    filter: String,
    folded: HashSet<String>,
    /// The selection that the list last scrolled to.
    followed: Option<usize>,
    hovered: Option<usize>,
}

/// A row must leave room for the name.
fn shortened(summary: &str) -> String {
    summary
        .trim_start_matches("greatest ")
        .replace(" towards ", "/")
        .replace(" m³,", ",")
}

/// Its value in a few words, and why that is incomplete.
pub fn outcome(state: &AppState, measurement: &Measurement) -> (String, Option<String>) {
    match state
        .results
        .task(measurement)
        .and_then(|task| task.result())
    {
        Some(Ok(result)) => (
            shortened(&summary(&result.values)),
            caveat(result).map(str::to_owned),
        ),
        Some(Err(cause)) => ("–".to_owned(), Some(cause.to_string())),
        None if measurement.request.points.len() < measurement.request.point_counts()[0] => {
            ("–".to_owned(), Some("it has too few points".to_owned()))
        }
        None => ("…".to_owned(), None),
    }
}

fn folders(state: &AppState) -> BTreeSet<&str> {
    state
        .scene
        .measurements
        .iter()
        .map(|measurement| &*measurement.folder)
        .collect()
}

impl Measurements {
    pub fn filter_field(&mut self, ui: &mut Ui, state: &AppState) {
        if state.scene.measurements.len() > MOST_WITHOUT_FILTER {
            ui.add(
                TextEdit::singleline(&mut self.filter)
                    .hint_text("Filter")
                    .desired_width(f32::INFINITY),
            )
            .accessible_name("Filter");
        } else {
            self.filter.clear();
        }
    }

    pub fn show(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let measurements = &state.scene.measurements;
        if measurements.is_empty() {
            ui.weak("None yet. Choose a tool above.");
        }
        let is_newly_selected =
            std::mem::replace(&mut self.followed, state.tool.selected) != state.tool.selected;
        if let Some(selected) = state.selected_measurement().filter(|_| is_newly_selected) {
            self.folded.remove(&selected.folder);
        }
        let filter = self.filter.to_lowercase();
        let passes = |index: usize| {
            state.tool.is_selected(index)
                || measurements[index].name.to_lowercase().contains(&filter)
        };
        let hovered_before = self.hovered.take();
        for folder in folders(state) {
            let members: Vec<usize> = (0..measurements.len())
                .filter(|&index| measurements[index].folder == folder)
                .collect();
            if folder.is_empty() || self.folder(ui, state, commands, folder, &members) {
                for index in members.into_iter().filter(|&index| passes(index)) {
                    self.line(ui, state, commands, index, is_newly_selected);
                }
            }
        }
        commands.push(Observation::HoveredMeasurement(self.hovered));
        if self.hovered != hovered_before {
            ui.ctx().request_repaint();
        }
    }

    /// Returns whether it is open.
    fn folder(
        &mut self,
        ui: &mut Ui,
        state: &AppState,
        commands: &mut Commands,
        name: &str,
        members: &[usize],
    ) -> bool {
        let is_open = !self.folded.contains(name);
        let is_shown = members
            .iter()
            .any(|&index| !state.scene.measurements[index].hidden);
        let renamed_as = Some(Renamed::Folder(name.to_owned()));
        let row = TreeRow {
            name,
            is_open: Some(is_open),
            is_shown: Some(is_shown),
            icon: Some((icons::FOLDER, None)),
            renamed_as: renamed_as.clone(),
            ..TreeRow::default()
        };
        let answer = row.show(ui, state, commands);
        let move_to = |folder: String| {
            Edit::Measurement(MeasurementEdit::MoveToFolder(members.to_vec(), folder))
        };
        if let Some(name) = answer.new_name {
            commands.push(move_to(name));
        } else if answer.toggled_eye {
            commands.push(Edit::Measurement(MeasurementEdit::SetHidden(
                members.to_vec(),
                is_shown,
            )));
        } else if answer.response.clicked() && !self.folded.remove(name) {
            self.folded.insert(name.to_owned());
        }
        answer.response.context_menu(|ui| {
            if ui.button("Rename").clicked() {
                commands.push(Command::Rename(renamed_as));
            }
            if ui
                .button("Remove the folder")
                .on_hover_text("Its measurements stay")
                .clicked()
            {
                commands.push(move_to(String::new()));
            }
        });
        is_open
    }

    fn line(
        &mut self,
        ui: &mut Ui,
        state: &AppState,
        commands: &mut Commands,
        index: usize,
        is_newly_selected: bool,
    ) {
        let measurement = &state.scene.measurements[index];
        let (value, warning) = outcome(state, measurement);
        let [red, green, blue] = measurement.colour;
        let row = TreeRow {
            name: &measurement.name,
            depth: if measurement.folder.is_empty() { 0 } else { 2 },
            is_shown: Some(!measurement.hidden),
            icon: Some((
                icons::of_kind(measurement.request.kind),
                Some(readable(ui, Color32::from_rgb(red, green, blue))),
            )),
            value: &value,
            warning: warning.as_deref(),
            is_selected: state.tool.is_selected(index),
            renamed_as: Some(Renamed::Measurement(index)),
            ..TreeRow::default()
        };
        let answer = row.show(ui, state, commands);
        let response = answer.response;
        if is_newly_selected && state.tool.selected == Some(index) {
            response.scroll_to_me(None);
        }
        self.hovered = self.hovered.or(response.hovered().then_some(index));
        let modifiers = ui.input(|input| input.modifiers);
        if let Some(name) = answer.new_name.filter(|name| !name.is_empty()) {
            commands.push(Edit::Measurement(MeasurementEdit::Replace(
                index,
                Measurement {
                    name,
                    ..measurement.clone()
                }
                .into(),
            )));
        } else if answer.toggled_eye {
            commands.push(Edit::Measurement(MeasurementEdit::SetHidden(
                vec![index],
                !measurement.hidden,
            )));
        } else if response.double_clicked() && state.tool.selected == Some(index) {
            commands.push(Action::FrameSelection);
        } else if response.clicked()
            || response.secondary_clicked() && !state.tool.is_selected(index)
        {
            let how = match (modifiers.shift, modifiers.command) {
                (true, _) => Selecting::Range,
                (_, true) => Selecting::Also,
                _ => Selecting::Alone,
            };
            commands.push(Command::SelectMeasurement(index, how));
        }
        response.context_menu(|ui| {
            for action in [
                Action::FrameSelection,
                Action::Rename,
                Action::Copy,
                Action::Delete,
            ] {
                menu_item(ui, state, commands, action);
            }
            ui.menu_button("Move to folder", |ui| folder_menu(ui, state, commands));
        });
    }
}

pub fn folder_menu(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let known = folders(state);
    let mut move_to = |folder: &str| {
        commands.push(Edit::Measurement(MeasurementEdit::MoveToFolder(
            state.tool.selection().into_iter().collect(),
            folder.to_owned(),
        )));
    };
    for folder in known
        .iter()
        .copied()
        .filter(|folder| !folder.is_empty())
        .chain([""])
    {
        if ui
            .button(if folder.is_empty() {
                "No folder"
            } else {
                folder
            })
            .clicked()
        {
            move_to(folder);
        }
    }
    if ui.button("New folder").clicked() {
        let mut names = (1..).map(|number: usize| format!("Folder {number}"));
        let name = names
            .find(|name| !known.contains(name.as_str()))
            .unwrap_or_default();
        move_to(&name);
        commands.push(Command::Rename(Some(Renamed::Folder(name))));
    }
}
