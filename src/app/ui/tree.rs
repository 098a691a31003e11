//! The Scene panel: layers, measurements and views.

use egui::Ui;

use super::buttons::{SMALL_SIDE, action_icon};
use super::tree_row::{self, list, section};
use super::{epochs, imagery, layers, measurements, menus, views};
use crate::app::commands::Commands;
use crate::app::state::{Action, AppState};

/// Of the panel's height. The measurements take what is left.
const MOST_LAYERS_SHARE: f32 = 0.42;
const MOST_VIEWS_SHARE: f32 = 0.26;
const HEADING_HEIGHT: f32 = 42.0;

#[derive(Default)]
pub struct Tree {
    layers: layers::Layers,
    measurements: measurements::Measurements,
    views: views::Views,
    is_folded: [bool; 3],
}

impl Tree {
    pub fn show(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let height = ui.available_height();
        let [layers_folded, measurements_folded, views_folded] = &mut self.is_folded;
        *measurements_folded &= !matches!(
            state.switches.renaming,
            Some(crate::app::state::Renamed::Measurement(_))
        );
        if section(ui, "Layers", layers_folded, |ui| {
            layers::tag_filter(ui, state, commands)
        }) {
            list(ui, "layers", height * MOST_LAYERS_SHARE, false, |ui| {
                epochs::show(ui, state, commands);
                self.layers.show(ui, state, commands);
                imagery::show(ui, state, commands);
            });
        }
        ui.separator();

        let views = state.views();
        let views_height = (views.len() as f32 * views::ROW_HEIGHT).min(height * MOST_VIEWS_SHARE);
        let below = HEADING_HEIGHT + if *views_folded { 0.0 } else { views_height };
        let export = |ui: &mut Ui| {
            ui.add_enabled_ui(!state.scene.measurements.is_empty(), |ui| {
                ui.menu_button("Export", |ui| menus::export_menu(ui, state, commands))
            });
        };
        if section(ui, "Measurements", measurements_folded, export) {
            self.measurements.filter_field(ui, state);
            list(
                ui,
                "measurements",
                ui.available_height() - below,
                true,
                |ui| self.measurements.show(ui, state, commands),
            );
        }
        ui.separator();

        let add =
            |ui: &mut Ui| action_icon(ui, state, commands, Action::Bookmark, SMALL_SIDE, None);
        if section(ui, "Views", views_folded, add) && !views.is_empty() {
            let room = ui.available_height().max(tree_row::HEIGHT);
            list(ui, "views", room, false, |ui| {
                self.views.show(ui, state, commands, &views)
            });
        }
    }
}
