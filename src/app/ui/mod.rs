//! The panels round the canvas, the canvas, and the dialogs over it. They read the state and emit
//! commands. What they keep for themselves is only about the interface: a drag, a listing, a
//! thumbnail.

mod appearance;
mod canvas;
mod clipping;
mod design;
mod deviation_plot;
mod file_dialog;
mod guides;
mod help;
mod imagery;
mod inspector;
mod layers;
mod measurements;
mod merge_options;
mod notices;
mod pick;
mod plots;
mod points;
mod questions;
mod selected;
mod shortcuts;
mod source_image;
mod status;
mod timeline;
mod toolbar;
mod widgets;

use egui::{Context, Panel, Rect, Response, RichText, ScrollArea, Ui};

use super::commands::{Command, Commands, Observation};
use super::state::{AppState, Tab};
use crate::app::state::Action;
use crate::overlay::WorldPainter;

pub use shortcuts::take_shortcuts;
pub use widgets::set_style;

const SIDE_PANEL_WIDTHS: std::ops::RangeInclusive<f32> = 280.0..=640.0;
/// In a lower panel, the tab would be left no room below the layers, so they scroll together.
const LEAST_SPLIT_HEIGHT: f32 = 480.0;
/// Of the room that the side panel leaves.
const IMAGE_PANEL_SHARE: f32 = 0.38;
const MOST_IMAGE_PANEL_SHARE: f32 = 0.7;
const LEAST_IMAGE_PANEL_WIDTH: f32 = 160.0;
const TAB_TEXT_SIZE: f32 = 14.5;
const TAB_SPACING: f32 = 1.0;

#[derive(Default)]
pub struct Interface {
    /// The terrain's picture, once the display has drawn one.
    pub canvas_texture: Option<egui::TextureId>,
    /// winit tells of no dropped files on Wayland.
    pub cannot_take_drops: bool,
    design_panel: design::DesignPanel,
    gestures: canvas::Gestures,
    guides: guides::Guides,
    inspector: inspector::Inspector,
    picked_images: pick::PickedImages,
    plots: plots::Plots,
    source_image: source_image::SourceImage,
    file_dialog: Option<file_dialog::FileDialog>,
}

impl Interface {
    pub fn around_canvas(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        if state.switches.panels_hidden {
            return;
        }
        Panel::top("toolbar").show(ui, |ui| toolbar::show(ui, state, commands));
        Panel::bottom("status").show(ui, |ui| {
            status::show(ui, state, commands, &mut self.inspector)
        });
        let side = Panel::left("side")
            .default_size(state.preferences.side_width)
            .size_range(SIDE_PANEL_WIDTHS)
            .show(ui, |ui| self.side_panel(ui, state, commands));
        commands.push(Observation::SidePanelWidth(side.response.rect.width()));
        if let Some(layer) = state
            .camera_layer()
            .filter(|_| state.is_on(Action::CameraImage))
        {
            let room = ui.available_width();
            Panel::right("camera image")
                .default_size(room * IMAGE_PANEL_SHARE)
                .size_range(
                    LEAST_IMAGE_PANEL_WIDTH
                        ..=(room * MOST_IMAGE_PANEL_SHARE).max(LEAST_IMAGE_PANEL_WIDTH),
                )
                .show(ui, |ui| self.source_image.show(ui, state, commands, &layer));
        }
    }

    /// Takes all the room that is left.
    pub fn place_canvas(ui: &mut Ui, commands: &mut Commands) -> Response {
        canvas::place(ui, commands)
    }

    pub fn follow_canvas_input(
        &mut self,
        canvas: &Response,
        state: &AppState,
        commands: &mut Commands,
    ) {
        self.gestures.follow(canvas, state, commands);
    }

    pub fn paint_canvas(
        &self,
        ui: &Ui,
        canvas: &Response,
        state: &AppState,
        commands: &mut Commands,
    ) {
        if let Some(texture) = self.canvas_texture {
            let whole = Rect::from_min_max(egui::Pos2::ZERO, egui::pos2(1.0, 1.0));
            ui.painter()
                .image(texture, canvas.rect, whole, egui::Color32::WHITE);
        }
        let painter = WorldPainter::new(ui.painter(), canvas.rect, state.view);
        self.guides.show(ui, &painter, state, commands);
        state.overlay().paint(ui.painter(), canvas.rect);
        self.gestures.paint(&painter);
        self.plots.mark_in_scene(&painter);
    }

    pub fn over_canvas(
        &mut self,
        context: &Context,
        canvas: Rect,
        state: &AppState,
        commands: &mut Commands,
    ) {
        self.plots.show(context, canvas, state, commands);
        notices::show(context, canvas, state, commands, !self.cannot_take_drops);
        questions::unsaved_work(context, state, commands);
        help::show(context, state, commands);
        file_dialog::show(context, &mut self.file_dialog, state, commands);
    }

    fn side_panel(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        if ui.available_height() < LEAST_SPLIT_HEIGHT {
            ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                self.layers_and_tabs(ui, state, commands);
                self.chosen_tab(ui, state, commands);
            });
        } else {
            self.layers_and_tabs(ui, state, commands);
            let scroll = ScrollArea::vertical()
                .id_salt(state.preferences.tab as u8)
                .auto_shrink(false);
            scroll.show(ui, |ui| self.chosen_tab(ui, state, commands));
        }
    }

    fn layers_and_tabs(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        layers::show(ui, state, commands, &mut self.inspector);
        imagery::show(ui, state, commands);
        timeline::show(ui, state, commands);
        ui.separator();
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = TAB_SPACING;
            for tab in [
                Tab::Measure,
                Tab::Inspect,
                Tab::Display,
                Tab::Clip,
                Tab::Design,
            ] {
                let label = RichText::new(tab.to_string()).size(TAB_TEXT_SIZE);
                if ui
                    .selectable_label(state.preferences.tab == tab, label)
                    .clicked()
                {
                    commands.push(Command::ShowTab(tab));
                }
            }
        });
        ui.separator();
    }

    fn chosen_tab(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        match state.preferences.tab {
            Tab::Measure => {
                measurements::show(ui, state, commands, &mut self.plots);
                self.picked_images.show(ui, state, commands);
            }
            Tab::Inspect => self
                .inspector
                .show(ui, state, commands, state.switches.frusta),
            Tab::Display => appearance::show(ui, state, commands),
            Tab::Design => self.design_panel.show(ui, state, commands),
            Tab::Clip => clipping::show(ui, state, commands, &mut self.guides),
        }
    }
}
