//! The panels round the canvas, the canvas, and the dialogs over it. They read the state and emit
//! commands. What they keep for themselves is only about the interface: a drag, a listing, a
//! thumbnail.

mod appearance;
mod buttons;
mod canvas;
mod canvas_keys;
mod clipping;
mod design;
mod deviation_plot;
mod drawer;
mod drive_plan;
mod epochs;
mod feedback;
mod figure_view;
mod file_dialog;
mod file_list;
mod focus;
mod guides;
mod help;
mod hint;
mod icons;
mod imagery;
mod inspector;
mod layers;
mod layout;
mod measure_options;
mod measurements;
mod menus;
mod merge_options;
mod messages;
mod notices;
mod pick;
mod picture_dialog;
mod plots;
mod points;
mod prompts;
mod properties;
mod questions;
mod selected;
mod shortcuts;
mod source_image;
mod start_page;
mod status;
mod table;
mod theme;
mod toolbar;
mod tree;
mod tree_row;
mod view_cube;
mod views;
mod widgets;
mod words;

use egui::{Context, Rect, Response, Ui};

use super::commands::Commands;
use super::state::{AppState, Tool};
use crate::overlay::WorldPainter;
use shortcuts::KeyOwner;

pub use theme::set_style;

#[derive(Default)]
pub struct Interface {
    /// The terrain's picture, once the display has drawn one.
    pub canvas_texture: Option<egui::TextureId>,
    /// winit tells of no dropped files on Wayland.
    pub cannot_take_drops: bool,
    pub has_system_dialogs: bool,
    key_owner: KeyOwner,
    focus: focus::Focus,
    menus: menus::Menus,
    hint: hint::Hint,
    tree: tree::Tree,
    properties: properties::Properties,
    shared_side: layout::SharedSide,
    tree_has_pointer: bool,
    drawer: drawer::Drawer,
    gestures: canvas::Gestures,
    /// The parts of the canvas that had controls on them in the last frame.
    covered: Vec<Rect>,
    guides: guides::Guides,
    source_image: source_image::SourceImage,
    start_page: start_page::StartPage,
    prompts: prompts::Prompts,
    file_dialog: Option<file_dialog::FileDialog>,
}

impl Interface {
    pub fn take_keys(&mut self, context: &Context, state: &AppState, commands: &mut Commands) {
        // A command from elsewhere may have opened a dialog since the last frame.
        if KeyOwner::now(context, state) == KeyOwner::MenuOrDialog {
            self.key_owner = KeyOwner::MenuOrDialog;
        }
        self.gestures.note_device(context);
        canvas_keys::take(context, state, self.key_owner, commands);
        self.focus.take_keys(context);
    }

    fn shows_start_page(state: &AppState) -> bool {
        let scene = &state.scene;
        scene.entries.is_empty()
            && scene.measurements.is_empty()
            && scene.design().sources().next().is_none()
    }

    /// Takes all the room that is left. `None` if the start page has it.
    pub fn place_canvas(
        &mut self,
        ui: &mut Ui,
        state: &AppState,
        commands: &mut Commands,
    ) -> Option<Response> {
        let rect = canvas::measure(ui, commands);
        if !Self::shows_start_page(state) {
            return Some(canvas::place(ui, rect));
        }
        ui.painter()
            .rect_filled(rect, 0.0, ui.visuals().window_fill);
        self.focus.enter(ui, focus::Region::Tree);
        self.start_page
            .show(ui, state, commands, !self.cannot_take_drops);
        None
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
        &mut self,
        ui: &mut Ui,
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
        let has_controls = !state.switches.panels_hidden;
        self.guides.show(ui, &painter, state, commands);
        let mut overlay = state.overlay();
        overlay.north_arrow &= !has_controls;
        self.gestures.footprints = state
            .annotated()
            .zip(overlay.paint(ui.painter(), canvas.rect, std::mem::take(&mut self.covered)))
            .collect();
        feedback::drawing(
            ui,
            &painter,
            state,
            self.gestures.reading(state).map(|reading| reading.position),
        );
        self.gestures.paint(&painter);
        self.drawer.plots.mark_in_scene(&painter);
        if let Some(picked) = state
            .probe
            .picked
            .as_ref()
            .filter(|_| state.tool.active == Tool::Select && state.tool.selected.is_none())
            && let Some(place) = painter.place(picked.report.position)
        {
            pick::paint_mark(&painter.painter, place);
        }
        if ui.input(|input| !input.raw.hovered_files.is_empty()) {
            feedback::banner(ui, &painter, "Drop to open");
        } else if state.probe.is_from_below {
            feedback::banner(ui, &painter, "Seen from below");
        }
        if has_controls {
            if self.gestures.uses_keys {
                feedback::centre_cross(&painter);
            }
            self.covered
                .extend(feedback::first_run_card(ui, canvas.rect, state, commands));
            self.covered
                .extend(drive_plan::show(ui, canvas.rect, state, commands));
            self.covered
                .push(view_cube::show(ui, canvas.rect, state, commands));
        }
    }

    pub fn over_canvas(&mut self, context: &Context, state: &AppState, commands: &mut Commands) {
        questions::unsaved_work(context, state, commands);
        questions::other_frame(context, state, commands);
        self.prompts.show(context, state, commands);
        let uses_system = self.has_system_dialogs && state.preferences.uses_system_dialogs;
        file_dialog::show(context, &mut self.file_dialog, state, commands, uses_system);
    }

    pub fn end_frame(&mut self, context: &Context, state: &AppState) {
        focus::paint_ring(context);
        self.key_owner = KeyOwner::now(context, state);
    }
}
