//! The list of layers, in their groups.

use std::collections::HashSet;
use std::sync::Arc;

use egui::collapsing_header::CollapsingState;
use egui::{Align, Button, ComboBox, Layout, ScrollArea, Ui};

use super::inspector::Inspector;
use super::widgets::{SCROLL_BAR_CLEARANCE, edit_settings};
use crate::app::commands::{CameraMove, Command, Commands, Edit};
use crate::app::state::{AppState, Tab};
use crate::model::{Group, Layer, Survey};
use crate::scene::Settings;

const ROW_HEIGHT: f32 = 20.0;

const LIST_HEIGHT: f32 = 150.0;

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands, inspector: &mut Inspector) {
    let scene = &state.scene;
    ui.add_space(4.0);
    ui.horizontal(|ui| {
        ui.strong("Layers");
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            edit_settings(state, commands, |settings| {
                tag_filter(ui, scene.tags(), &mut settings.tag)
            })
        });
    });
    if scene.entries.is_empty() {
        ui.weak("Nothing is open.");
    }
    let scroll = ScrollArea::vertical()
        .id_salt("layers")
        .max_height(LIST_HEIGHT)
        .auto_shrink([false, true]);
    scroll.show(ui, |ui| list(ui, state, commands, inspector));
}

fn groups_of(layer: &Layer) -> &[Group] {
    layer
        .info
        .survey
        .as_ref()
        .map_or(&[], |survey| &survey.groups)
}

fn list(ui: &mut Ui, state: &AppState, commands: &mut Commands, inspector: &mut Inspector) {
    ui.spacing_mut().item_spacing.y = 1.0;
    ui.spacing_mut().button_padding.y = 1.0;
    let tags = &state.scene.settings.tag;
    let is_tagged =
        |survey: &Survey| tags.is_empty() || survey.tags.iter().any(|tag| tags.contains(tag));
    let layers: Vec<&Arc<Layer>> = state
        .scene
        .layers()
        .filter(|layer| layer.info.survey.as_ref().is_none_or(is_tagged))
        .collect();
    let visible: HashSet<u64> = state
        .scene
        .visible_layers()
        .iter()
        .map(|layer| layer.id)
        .collect();
    let mut groups: Vec<&Group> = layers.iter().flat_map(|layer| groups_of(layer)).collect();
    groups.sort_by(|a, b| a.name.cmp(&b.name));
    groups.dedup_by(|a, b| a.name == b.name);
    for group in groups {
        let members: Vec<&Arc<Layer>> = layers
            .iter()
            .copied()
            .filter(|layer| groups_of(layer).contains(group))
            .collect();
        let shown = members
            .iter()
            .filter(|layer| visible.contains(&layer.id))
            .count();
        let collapsing = CollapsingState::load_with_default_open(
            ui.ctx(),
            ui.scope_id().with(&group.name),
            false,
        );
        let header = collapsing.show_header(ui, |ui| {
            edit_settings(state, commands, |settings| {
                group_line(ui, settings, group, [shown, members.len()])
            })
        });
        header.body(|ui| {
            for layer in members {
                line(
                    ui,
                    state,
                    commands,
                    inspector,
                    layer,
                    visible.contains(&layer.id),
                );
            }
        });
    }
    for layer in layers
        .into_iter()
        .filter(|layer| groups_of(layer).is_empty())
    {
        line(
            ui,
            state,
            commands,
            inspector,
            layer,
            visible.contains(&layer.id),
        );
    }
}

fn toggle(list: &mut Vec<String>, name: &str) {
    match list.iter().position(|known| known == name) {
        Some(index) => drop(list.remove(index)),
        None => list.push(name.to_owned()),
    }
}

fn tag_filter(ui: &mut Ui, tags: Vec<String>, chosen: &mut Vec<String>) {
    if tags.is_empty() {
        return;
    }

    let text = if chosen.is_empty() {
        "Any tag".to_owned()
    } else {
        chosen.join(", ")
    };
    ComboBox::from_id_salt("tags")
        .selected_text(text)
        .truncate()
        .show_ui(ui, |ui| {
            if ui.selectable_label(chosen.is_empty(), "Any tag").clicked() {
                chosen.clear();
            }
            for tag in tags {
                if ui.selectable_label(chosen.contains(&tag), &tag).clicked() {
                    toggle(chosen, &tag);
                }
            }
        });
}

fn group_line(ui: &mut Ui, settings: &mut Settings, group: &Group, [shown, all]: [usize; 2]) {
    let name = ui.selectable_label(settings.group.contains(&group.name), &group.name);
    if name
        .on_hover_text("Show only the chosen groups; with none chosen, all count")
        .clicked()
    {
        toggle(&mut settings.group, &group.name);
        settings.layer.clear();
    }
    ui.weak(
        format!(
            "{}, {shown} of {all} shown",
            settings.epochs.unwrap_or(group.mode)
        )
        .to_lowercase(),
    );
}

fn line(
    ui: &mut Ui,
    state: &AppState,
    commands: &mut Commands,
    inspector: &mut Inspector,
    layer: &Arc<Layer>,
    mut shown: bool,
) {
    // A tunnel may have thousands, so those scrolled out of sight only take their space.
    if !ui.is_rect_visible(egui::Rect::from_min_size(
        ui.cursor().min,
        egui::vec2(1.0, ROW_HEIGHT),
    )) {
        ui.allocate_space(egui::vec2(1.0, ROW_HEIGHT));
        return;
    }
    ui.horizontal(|ui| {
        ui.set_height(ROW_HEIGHT);
        let tick = ui.checkbox(&mut shown, ()).on_hover_text("Show or hide");
        tick.widget_info(|| {
            egui::WidgetInfo::selected(
                egui::Role::CheckBox,
                true,
                shown,
                format!("Show {}", layer.name),
            )
        });
        if tick.changed() {
            commands.push(Edit::ShowLayer {
                layer: layer.clone(),
                is_shown: shown,
            });
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.add_space(SCROLL_BAR_CLEARANCE);
            if ui
                .small_button("×")
                .on_hover_text("Remove from the scene; the file stays")
                .clicked()
            {
                commands.push(Edit::RemoveLayer(layer.clone()));
            }
            if ui
                .small_button("Frame")
                .on_hover_text("Bring this layer into view")
                .clicked()
            {
                commands.push(CameraMove::FrameLayer(layer.clone()));
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                let chosen = state.preferences.tab == Tab::Inspect
                    && inspector.chosen_layer == Some(layer.id);
                if ui
                    .add(Button::selectable(chosen, &layer.name).truncate())
                    .on_hover_text(&layer.location)
                    .clicked()
                {
                    inspector.chosen_layer = Some(layer.id);
                    commands.push(Command::ShowTab(Tab::Inspect));
                }
            });
        });
    });
}
