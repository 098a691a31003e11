//! The panels round the canvas and the dialogs over it.

mod appearance;
pub mod canvas;
mod clipping;
mod file_dialog;
mod guides;
mod help;
mod inspector;
mod layers;
mod measurements;
mod notices;
mod pick;
mod plots;
mod questions;
mod selected;
mod status;
#[cfg(test)]
mod tests;
mod timeline;
mod toolbar;
mod widgets;

use egui::{Panel, Rect, ScrollArea, Ui};

use super::state::AppState;

pub use file_dialog::{DialogPurpose, FileDialog};
pub use guides::{Guides, projectors};
pub use notices::Notices;
pub use widgets::set_style;

#[derive(
    Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize, strum::Display,
)]
#[serde(rename_all = "lowercase")]
pub enum Tab {
    #[default]
    Measure,
    Inspect,
    Display,
    Clip,
}

#[derive(Default)]
pub struct Panels {
    pub hidden: bool,
    pub help: bool,
    pub dialog: Option<FileDialog>,
    pub plots: plots::Plots,
    /// The id of the layer that the inspector shows.
    chosen_layer: Option<u64>,
    inspector: inspector::Inspector,
}

pub fn around_canvas(ui: &mut Ui, state: &mut AppState) {
    if state.panels.hidden {
        return;
    }
    Panel::top("toolbar").show(ui, |ui| toolbar::show(ui, state));
    Panel::bottom("status").show(ui, |ui| status::show(ui, state));
    let side = Panel::left("side")
        .default_size(state.preferences.side_width)
        .size_range(280.0..=640.0)
        .show(ui, |ui| {
            // In a low window, the tab would be left no room below the layers.
            if ui.available_height() < 480.0 {
                ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                    layers_and_tabs(ui, state);
                    chosen_tab(ui, state);
                });
            } else {
                layers_and_tabs(ui, state);
                let scroll = ScrollArea::vertical()
                    .id_salt(state.preferences.tab as u8)
                    .auto_shrink(false);
                scroll.show(ui, |ui| chosen_tab(ui, state));
            }
        });
    state.preferences.side_width = side.response.rect.width();
}

fn layers_and_tabs(ui: &mut Ui, state: &mut AppState) {
    layers::show(ui, state);
    timeline::show(ui, &mut state.scene);
    ui.separator();
    ui.horizontal(|ui| {
        for tab in [Tab::Measure, Tab::Inspect, Tab::Display, Tab::Clip] {
            ui.selectable_value(
                &mut state.preferences.tab,
                tab,
                egui::RichText::new(tab.to_string()).size(14.5),
            );
        }
    });
    ui.separator();
}

fn chosen_tab(ui: &mut Ui, state: &mut AppState) {
    match state.preferences.tab {
        Tab::Measure => {
            measurements::show(ui, state);
            pick::show(ui, state);
        }
        Tab::Inspect => inspector::show(ui, state),
        Tab::Display => appearance::show(ui, state),
        Tab::Clip => clipping::show(ui, state),
    }
}

pub fn over_canvas(canvas: Rect, state: &mut AppState) {
    plots::show(canvas, state);
    notices::show(canvas, state);
    questions::unsaved_work(state);
    help::show(state);
    file_dialog::show(state);
}
