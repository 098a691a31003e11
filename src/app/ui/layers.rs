use std::collections::HashSet;
use std::sync::Arc;

use egui::collapsing_header::CollapsingState;
use egui::{Align, Button, ComboBox, Layout, ScrollArea, Ui};

use super::Tab;
use crate::app::state::AppState;
use crate::model::{Group, Layer};
use crate::scene::{Scene, Settings, Standpoint};

const ROW_HEIGHT: f32 = 20.0;

pub fn show(ui: &mut Ui, state: &mut AppState) {
    ui.add_space(4.0);
    ui.horizontal(|ui| {
        ui.strong("Layers");
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            tag_filter(ui, &mut state.scene)
        });
    });
    let tags = &state.scene.settings.tag;
    let tagged = |layer: &&Arc<Layer>| {
        tags.is_empty()
            || layer
                .info
                .survey
                .as_ref()
                .is_none_or(|survey| survey.tags.iter().any(|tag| tags.contains(tag)))
    };
    let layers: Vec<Arc<Layer>> = state.scene.layers().filter(tagged).cloned().collect();
    let visible: HashSet<u64> = state
        .scene
        .visible_layers()
        .iter()
        .map(|layer| layer.id)
        .collect();
    if state.scene.entries.is_empty() {
        ui.weak("Nothing is open.");
    }
    let groups_of = |layer: &Layer| {
        layer
            .info
            .survey
            .iter()
            .flat_map(|survey| survey.groups.clone())
            .collect::<Vec<Group>>()
    };
    ScrollArea::vertical()
        .id_salt("layers")
        .max_height(150.0)
        .auto_shrink([false, true])
        .show(ui, |ui| {
            (
                ui.spacing_mut().item_spacing.y,
                ui.spacing_mut().button_padding.y,
            ) = (1.0, 1.0);
            let mut groups: Vec<Group> = layers.iter().flat_map(|layer| groups_of(layer)).collect();
            groups.sort_by(|a, b| a.name.cmp(&b.name));
            groups.dedup_by(|a, b| a.name == b.name);
            for group in groups {
                let members: Vec<&Arc<Layer>> = layers
                    .iter()
                    .filter(|layer| groups_of(layer).contains(&group))
                    .collect();
                let collapsing = CollapsingState::load_with_default_open(
                    ui.ctx(),
                    ui.scope_id().with(&group.name),
                    false,
                );
                let shown = members
                    .iter()
                    .filter(|layer| visible.contains(&layer.id))
                    .count();
                let header = collapsing.show_header(ui, |ui| {
                    group_line(
                        ui,
                        &mut state.scene.settings,
                        &group,
                        [shown, members.len()],
                    )
                });
                header.body(|ui| {
                    members
                        .into_iter()
                        .for_each(|layer| line(ui, state, layer, visible.contains(&layer.id)))
                });
            }
            for layer in layers.iter().filter(|layer| groups_of(layer).is_empty()) {
                line(ui, state, layer, visible.contains(&layer.id));
            }
        });
}

fn toggle(list: &mut Vec<String>, name: &str) {
    match list.iter().position(|known| known == name) {
        Some(index) => drop(list.remove(index)),
        None => list.push(name.to_owned()),
    }
}

fn tag_filter(ui: &mut Ui, scene: &mut Scene) {
    let tags = scene.tags();
    if tags.is_empty() {
        return;
    }
    let chosen = &mut scene.settings.tag;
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

fn line(ui: &mut Ui, state: &mut AppState, layer: &Arc<Layer>, mut shown: bool) {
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
            state.scene.set_shown(layer, shown);
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            // Clear of the scroll bar.
            ui.add_space(8.0);
            if ui
                .small_button("×")
                .on_hover_text("Remove from the scene; the file stays")
                .clicked()
            {
                state.scene.remove(layer);
            }
            if ui
                .small_button("Frame")
                .on_hover_text("Bring this layer into view")
                .clicked()
            {
                state.frame(std::slice::from_ref(layer), Standpoint::Overview);
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                let chosen = state.preferences.tab == Tab::Inspect
                    && state.panels.chosen_layer == Some(layer.id);
                if ui
                    .add(Button::selectable(chosen, &layer.name).truncate())
                    .on_hover_text(&layer.location)
                    .clicked()
                {
                    (state.preferences.tab, state.panels.chosen_layer) =
                        (Tab::Inspect, Some(layer.id));
                }
            });
        });
    });
}
