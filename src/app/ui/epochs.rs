//! The dates of the surveys, as chips.

use egui::{Button, Ui};

use super::widgets::edit_settings;
use crate::app::commands::Commands;
use crate::app::state::AppState;
use crate::model::EpochMode;

/// Those of the OPC specification, in plain words.
const RULES: [(Option<EpochMode>, &str); 5] = [
    (None, "Each group's own choice"),
    (Some(EpochMode::Always), "All dates"),
    (Some(EpochMode::Older), "The chosen dates"),
    (Some(EpochMode::Last), "The latest of the chosen dates"),
    (Some(EpochMode::Younger), "What came after the chosen dates"),
];

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let days = state.scene.epoch_days();
    if days.len() < 2 {
        return;
    }
    let shown = state.scene.shown_days();
    edit_settings(state, commands, |settings| {
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing = egui::Vec2::splat(4.0);
            for &day in &days {
                let chip = ui.add(
                    Button::new(day.to_string())
                        .selected(shown.contains(&day))
                        .corner_radius(10.0),
                );
                if chip
                    .accessible_name(format!("Epoch {day}"))
                    .on_hover_text("Show this date; with Shift, all dates up to it")
                    .clicked()
                {
                    let kept = shown.iter().copied().filter(|_| {
                        ui.input(|input| input.modifiers.shift || input.modifiers.command)
                    });
                    settings.show_days(kept.fold([day; 2], |[first, last], other| {
                        [first.min(other), last.max(other)]
                    }));
                }
            }
            ui.menu_button("More", |ui| {
                for (rule, words) in RULES {
                    if ui
                        .selectable_label(settings.epochs == rule, words)
                        .clicked()
                    {
                        settings.epochs = rule;
                        settings.layer.clear();
                        settings.from.take_if(|_| rule.is_none());
                        settings.to.take_if(|_| rule.is_none());
                    }
                }
            });
        });
    });
    ui.add_space(4.0);
}
