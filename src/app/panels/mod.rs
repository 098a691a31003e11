//! The panels round the canvas and the dialogs over it.

mod appearance;
mod clipping;
mod file_dialog;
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
pub use file_dialog::{Errand, FileDialog};
pub use notices::Notices;
pub use widgets::set_style;

use super::viewer::Viewer;

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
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

pub fn around_canvas(ui: &mut Ui, viewer: &mut Viewer) {
    if viewer.panels.hidden {
        return;
    }
    Panel::top("toolbar").show(ui, |ui| toolbar::show(ui, viewer));
    Panel::bottom("status").show(ui, |ui| status::show(ui, viewer));
    let side = Panel::left("side")
        .default_size(viewer.preferences.side_width)
        .size_range(280.0..=640.0)
        .show(ui, |ui| {
            // In a low window, the tab would be left no room below the layers.
            if ui.available_height() < 480.0 {
                ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                    layers_and_tabs(ui, viewer);
                    chosen_tab(ui, viewer);
                });
            } else {
                layers_and_tabs(ui, viewer);
                let scroll = ScrollArea::vertical()
                    .id_salt(viewer.preferences.tab as u8)
                    .auto_shrink(false);
                scroll.show(ui, |ui| chosen_tab(ui, viewer));
            }
        });
    viewer.preferences.side_width = side.response.rect.width();
}

fn layers_and_tabs(ui: &mut Ui, viewer: &mut Viewer) {
    layers::show(ui, viewer);
    timeline::show(ui, &mut viewer.scene);
    ui.separator();
    ui.horizontal(|ui| {
        for tab in [Tab::Measure, Tab::Inspect, Tab::Display, Tab::Clip] {
            ui.selectable_value(
                &mut viewer.preferences.tab,
                tab,
                egui::RichText::new(format!("{tab:?}")).size(14.5),
            );
        }
    });
    ui.separator();
}

fn chosen_tab(ui: &mut Ui, viewer: &mut Viewer) {
    match viewer.preferences.tab {
        Tab::Measure => {
            measurements::show(ui, viewer);
            pick::show(ui, viewer);
        }
        Tab::Inspect => inspector::show(ui, viewer),
        Tab::Display => appearance::show(ui, viewer),
        Tab::Clip => clipping::show(ui, viewer),
    }
}

pub fn over_canvas(canvas: Rect, viewer: &mut Viewer) {
    plots::show(canvas, viewer);
    notices::show(canvas, viewer);
    questions::unsaved_work(viewer);
    help::show(viewer);
    file_dialog::show(viewer);
}
