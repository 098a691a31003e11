use std::sync::Arc;

use egui::{Align, Button, Layout, ScrollArea, Ui};

use super::Tab;
use super::widgets::heading;
use crate::app::viewer::Viewer;
use crate::scene::Standpoint;
use crate::terrain::Layer;

pub fn show(ui: &mut Ui, viewer: &mut Viewer) {
    heading(ui, "Layers");
    let layers: Vec<Arc<Layer>> = viewer.scene.layers().cloned().collect();
    if layers.is_empty() {
        ui.weak("Nothing is open.");
    }
    ScrollArea::vertical().id_salt("layers").max_height(150.0).show(ui, |ui| {
        layers.iter().for_each(|layer| line(ui, viewer, layer));
    });
}

pub fn line(ui: &mut Ui, viewer: &mut Viewer, layer: &Arc<Layer>) {
    ui.horizontal(|ui| {
        let mut shown = viewer.scene.is_shown(layer);
        let tick = ui.checkbox(&mut shown, ()).on_hover_text("Show or hide");
        tick.widget_info(|| {
            egui::WidgetInfo::selected(egui::Role::CheckBox, true, shown, format!("Show {}", layer.name))
        });
        if tick.changed() {
            viewer.scene.set_shown(layer, shown);
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            // Clear of the scroll bar.
            ui.add_space(8.0);
            if ui.small_button("×").on_hover_text("Remove from the scene; the file stays").clicked() {
                viewer.scene.remove(layer);
            }
            if ui.small_button("Frame").on_hover_text("Bring this layer into view").clicked() {
                viewer.frame(std::slice::from_ref(layer), Standpoint::Overview);
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                let chosen = viewer.panels.tab == Tab::Inspect && viewer.panels.chosen_layer == Some(layer.id);
                if ui.add(Button::selectable(chosen, &layer.name).truncate()).on_hover_text(&layer.place).clicked() {
                    (viewer.panels.tab, viewer.panels.chosen_layer) = (Tab::Inspect, Some(layer.id));
                }
            });
        });
    });
}
