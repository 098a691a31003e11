//! The layers as a tree: file or group, then epoch, then layer.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use egui::{ComboBox, Ui};

use super::icons::{self, Icon};
use super::tree_row::TreeRow;
use super::widgets::edit_settings;
use crate::app::commands::{CameraMove, Command, Commands, Edit};
use crate::app::state::{AppState, Renamed};
use crate::model::{Layer, Survey};
use crate::store::short_name;

/// With more layers than this, the branches start folded.
const MOST_UNFOLDED: usize = 8;

#[derive(Default)]
pub struct Layers {
    /// The branches that are not as they started.
    toggled: HashSet<String>,
}

/// What every row needs.
struct Rows<'a> {
    state: &'a AppState,
    commands: &'a mut Commands,
    visible: HashSet<u64>,
    toggled: &'a mut HashSet<String>,
}

fn icon_of(layer: &Layer) -> Icon {
    match (layer.is_cloud(), layer.info.grid.is_some()) {
        (true, _) => icons::CLOUD,
        (_, true) => icons::GRID,
        _ => icons::MESH,
    }
}

fn toggle(list: &mut Vec<String>, name: &str) {
    match list.iter().position(|known| known == name) {
        Some(index) => drop(list.remove(index)),
        None => list.push(name.to_owned()),
    }
}

impl Layers {
    pub fn show(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let tags = &state.scene.settings.tag;
        let is_tagged =
            |survey: &Survey| tags.is_empty() || survey.tags.iter().any(|tag| tags.contains(tag));
        let mut groups: BTreeMap<&str, Vec<Arc<Layer>>> = BTreeMap::new();
        let mut files: Vec<(&std::path::Path, Vec<Arc<Layer>>)> = Vec::new();
        for entry in state
            .scene
            .entries
            .iter()
            .filter(|entry| entry.layer.info.survey.as_ref().is_none_or(is_tagged))
        {
            match (
                entry
                    .layer
                    .info
                    .survey
                    .as_ref()
                    .map_or(&[][..], |survey| &survey.groups),
                files.last_mut(),
            ) {
                ([], Some((path, layers))) if *path == entry.path => {
                    layers.push(entry.layer.clone())
                }
                ([], _) => files.push((&entry.path, vec![entry.layer.clone()])),
                (own, _) => own.iter().for_each(|group| {
                    groups
                        .entry(&group.name)
                        .or_default()
                        .push(entry.layer.clone())
                }),
            }
        }
        let visible = state
            .scene
            .visible_layers()
            .iter()
            .map(|layer| layer.id)
            .collect();
        let mut rows = Rows {
            state,
            commands,
            visible,
            toggled: &mut self.toggled,
        };
        let starts_open = state.scene.entries.len() <= MOST_UNFOLDED && groups.len() <= 1;
        for (name, layers) in groups {
            rows.top_branch(ui, name, &layers, starts_open);
        }
        for (path, layers) in files {
            match &layers[..] {
                [only] => rows.layer(ui, only, 0),
                _ => rows.top_branch(ui, &short_name(path), &layers, starts_open),
            }
        }
        let painted = state.results.painted_layers();
        if !painted.is_empty() {
            ui.add_space(3.0);
            ui.small(format!(
                "Drawn in the comparison's colours: {}",
                super::widgets::first_few(&painted)
            ));
        }
    }
}

impl Rows<'_> {
    fn top_branch(&mut self, ui: &mut Ui, name: &str, layers: &[Arc<Layer>], starts_open: bool) {
        let row = TreeRow {
            name,
            icon: Some((icons::FOLDER, None)),
            ..TreeRow::default()
        };
        if !self.branch(ui, row, name, layers, starts_open) {
            return;
        }
        let mut epochs: BTreeMap<Option<String>, Vec<Arc<Layer>>> = BTreeMap::new();
        for layer in layers {
            let day = layer
                .info
                .survey
                .as_ref()
                .and_then(|survey| Some(survey.acquired?.date().to_string()));
            epochs.entry(day).or_default().push(layer.clone());
        }
        let has_several = epochs.len() > 1;
        for (day, layers) in epochs {
            let day = day.filter(|_| has_several);
            let is_open = day.as_deref().is_none_or(|day| {
                let row = TreeRow {
                    name: day,
                    depth: 1,
                    icon: Some((icons::DATE, None)),
                    ..TreeRow::default()
                };
                self.branch(
                    ui,
                    row,
                    &format!("{name}/{day}"),
                    &layers,
                    layers.len() <= MOST_UNFOLDED,
                )
            });
            for layer in layers.iter().filter(|_| is_open) {
                self.layer(ui, layer, if day.is_some() { 3 } else { 2 });
            }
        }
    }

    /// Returns whether it is open.
    fn branch(
        &mut self,
        ui: &mut Ui,
        row: TreeRow,
        key: &str,
        layers: &[Arc<Layer>],
        starts_open: bool,
    ) -> bool {
        let shown = layers
            .iter()
            .filter(|layer| self.visible.contains(&layer.id))
            .count();
        let is_open = starts_open != self.toggled.contains(key);
        let value = format!("{shown}/{}", layers.len());
        let row = TreeRow {
            is_open: Some(is_open),
            is_shown: Some(shown > 0),
            value: &value,
            ..row
        };
        let response = self.common(ui, row, layers).0;
        if response.clicked() && !self.toggled.remove(key) {
            self.toggled.insert(key.to_owned());
        }
        is_open
    }

    fn layer(&mut self, ui: &mut Ui, layer: &Arc<Layer>, depth: usize) {
        let state = self.state;
        let is_in_sight = ui.is_rect_visible(egui::Rect::from_min_size(
            ui.cursor().min,
            egui::Vec2::splat(super::tree_row::HEIGHT),
        ));
        let warnings = if is_in_sight {
            layer.diagnostics.list()
        } else {
            Vec::new()
        };
        let warning = warnings
            .first()
            .map(|text| super::messages::without_flags(text));
        let row = TreeRow {
            name: state.scene.settings.label_of(&layer.name),
            depth,
            is_shown: Some(self.visible.contains(&layer.id)),
            icon: Some((icon_of(layer), None)),
            warning,
            is_selected: is_in_sight
                && state
                    .chosen_layer()
                    .is_some_and(|chosen| chosen.id == layer.id),
            renamed_as: Some(Renamed::Layer(layer.name.clone())),
            ..TreeRow::default()
        };
        let (response, new_name) = self.common(ui, row, std::slice::from_ref(layer));
        if let Some(label) = new_name {
            edit_settings(state, self.commands, |settings| {
                settings.set_label(&layer.name, &label)
            });
        }
        if response.on_hover_text(&layer.location).clicked() {
            self.commands.push(Command::SelectLayer(layer.id));
        }
    }

    /// The eye, the double click and the menu.
    fn common(
        &mut self,
        ui: &mut Ui,
        row: TreeRow,
        layers: &[Arc<Layer>],
    ) -> (egui::Response, Option<String>) {
        let is_shown = row.is_shown == Some(true);
        let renamed = row.renamed_as.clone();
        let answer = row.show(ui, self.state, self.commands);
        let commands = &mut *self.commands;
        if answer.toggled_eye && ui.input(|input| input.modifiers.alt) {
            commands.push(Edit::ShowAlone(layers.to_vec()));
        } else if answer.toggled_eye {
            commands.push(Edit::ShowLayers {
                layers: layers.to_vec(),
                is_shown: !is_shown,
            });
        } else if answer.response.double_clicked() {
            commands.push(CameraMove::FrameLayers(layers.to_vec()));
        }
        answer.response.context_menu(|ui| {
            if ui.button("Frame").clicked() {
                commands.push(CameraMove::FrameLayers(layers.to_vec()));
            }
            if ui.button("Show alone").clicked() {
                commands.push(Edit::ShowAlone(layers.to_vec()));
            }
            if renamed.is_some() && ui.button("Rename").clicked() {
                commands.push(Command::Rename(renamed));
            }
            if ui
                .button("Remove")
                .on_hover_text("From the scene; the file stays")
                .clicked()
            {
                commands.push(Edit::RemoveLayers(layers.to_vec()));
            }
        });
        (answer.response, answer.new_name)
    }
}

/// By the groups and tags of OPCs.
pub fn tag_filter(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let [groups, tags] = [state.scene.group_names(), state.scene.tags()];
    if groups.is_empty() && tags.is_empty() {
        return;
    }
    edit_settings(state, commands, |settings| {
        let chosen = [&settings.group[..], &settings.tag].concat();
        let text = if chosen.is_empty() {
            "No filter".to_owned()
        } else {
            chosen.join(", ")
        };
        ComboBox::from_id_salt("tags")
            .selected_text(text)
            .truncate()
            .show_ui(ui, |ui| {
                if ui
                    .selectable_label(chosen.is_empty(), "No filter")
                    .clicked()
                {
                    settings.group.clear();
                    settings.tag.clear();
                }
                for (kind, names, list) in [
                    ("Group", groups, &mut settings.group),
                    ("Tag", tags, &mut settings.tag),
                ] {
                    for name in names {
                        if ui
                            .selectable_label(list.contains(&name), format!("{kind} {name}"))
                            .clicked()
                        {
                            toggle(list, &name);
                            settings.layer.clear();
                        }
                    }
                }
            });
    });
}
