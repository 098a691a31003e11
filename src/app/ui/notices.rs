//! The bar above the view for what needs an answer: an error, data that is missing, or work to recover.

use egui::{Align, Frame, Label, Layout, Panel, RichText, Ui};

use super::questions;
use crate::app::commands::{Command, Commands};
use crate::app::state::{AppState, DrawerTab};

/// How much of the error's or warning's colour the bar has.
const TINT: f32 = 0.16;

fn bar(ui: &mut Ui, name: &'static str, colour: egui::Color32, content: impl FnOnce(&mut Ui)) {
    let fill = ui.visuals().panel_fill.lerp_to_gamma(colour, TINT);
    Panel::top(name)
        .resizable(false)
        .frame(
            Frame::NONE
                .fill(fill)
                .inner_margin(egui::Margin::symmetric(10, 6)),
        )
        .show(ui, content);
}

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let visuals = ui.visuals();
    let [error_colour, warning_colour] = [visuals.error_fg_color, visuals.warn_fg_color];
    if !state.notices.errors.is_empty() {
        bar(ui, "error", error_colour, |ui| {
            _ = ui.horizontal(|ui| error(ui, state, commands))
        });
    } else if state.opening.current().is_some() {
    } else if !state.scene.missing.is_empty() {
        bar(ui, "missing", warning_colour, |ui| {
            questions::missing_data(ui, state, commands)
        });
    } else if let Some(file) = state.work.recovery_files.last() {
        bar(ui, "recovery", warning_colour, |ui| {
            questions::recovery(ui, file, commands)
        });
    }
}

/// The latest alone. Details has them all.
fn error(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let Some((latest, earlier)) = state.notices.errors.split_last() else {
        return;
    };
    ui.with_layout(Layout::right_to_left(Align::Min), |ui| {
        if ui.button("Dismiss").on_hover_text("Esc").clicked() {
            commands.push(Command::DismissErrors);
        }
        if ui.button("Details").clicked() {
            commands.push(Command::ShowDrawer(Some(DrawerTab::Messages)));
        }
        if !earlier.is_empty() {
            ui.weak(format!("and {} more", earlier.len()));
        }
        ui.with_layout(Layout::top_down(Align::Min), |ui| {
            ui.add(Label::new(RichText::new(&latest.headline).strong()).wrap())
        });
    });
}
