//! Warnings and past errors, in the window's words.

use egui::{Label, RichText, ScrollArea, Ui};

use super::buttons::button;
use super::widgets::warning;
use crate::app::commands::Commands;
use crate::app::state::{Action, AppState};

const MOST_SHOWN: usize = 200;

/// The advice about an image that is missing names a flag. The window has a button for that.
pub fn without_flags(text: &str) -> &str {
    text.split_once("; put ")
        .filter(|(_, advice)| advice.contains("--textures"))
        .map_or(text, |(fact, _)| fact)
}

pub fn warning_with_remedy(ui: &mut Ui, state: &AppState, commands: &mut Commands, text: &str) {
    warning(ui, without_flags(text));
    if without_flags(text) != text {
        button(ui, state, commands, Action::FindImages);
    }
}

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let warnings = state.warnings();
    let errors = state
        .notices
        .past_errors
        .iter()
        .chain(&state.notices.errors)
        .rev();
    if warnings.is_empty() && errors.clone().next().is_none() {
        ui.weak("There are no warnings or errors.");
    }
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        for failure in errors.take(MOST_SHOWN) {
            ui.add(
                Label::new(RichText::new(&failure.details).color(ui.visuals().error_fg_color))
                    .wrap()
                    .selectable(true),
            );
        }
        for text in warnings.iter().take(MOST_SHOWN) {
            warning_with_remedy(ui, state, commands, text);
        }
        if warnings.len() > MOST_SHOWN {
            ui.weak(format!("and {} more", warnings.len() - MOST_SHOWN));
        }
    });
}
