//! Cards over the canvas: errors until they are dismissed, news for a moment, progress, and what to
//! do first.

use clap::ValueEnum;
use egui::{Align2, Area, Frame, Rect, RichText, Ui, vec2};

use super::questions;
use super::widgets::{button, progress_bar};
use crate::app::commands::{Command, Commands};
use crate::app::state::{Action, AppState, IndexingTask};
use crate::base::progress::Progress;
use crate::samples::Sample;

const MOST_ERRORS: usize = 5;
const EDGE_MARGIN: f32 = 14.0;
/// The north arrow and the legend lie beside a card.
const WIDTH_BESIDE_CARD: f32 = 180.0;
const CARD_WIDTHS: [f32; 2] = [200.0, 560.0];

struct Cards<'a> {
    context: &'a egui::Context,
    canvas: Rect,
}

impl Cards<'_> {
    fn show<R>(&self, name: &'static str, pivot: Align2, content: impl FnOnce(&mut Ui) -> R) {
        let place = pivot.pos_in_rect(&self.canvas.shrink2(vec2(0.0, EDGE_MARGIN)));
        Area::new(egui::Id::unique(name))
            .pivot(pivot)
            .fixed_pos(place)
            .show(self.context, |ui| {
                ui.set_max_width(
                    (self.canvas.width() - WIDTH_BESIDE_CARD).clamp(CARD_WIDTHS[0], CARD_WIDTHS[1]),
                );
                Frame::popup(ui.style())
                    .inner_margin(10.0)
                    .show(ui, content);
            });
    }
}

pub fn show(
    context: &egui::Context,
    canvas: Rect,
    state: &AppState,
    commands: &mut Commands,
    takes_drops: bool,
) {
    let cards = Cards { context, canvas };
    if !state.notices.errors.is_empty() {
        cards.show("errors", Align2::CENTER_TOP, |ui| {
            errors(ui, &state.notices.errors, commands)
        });
    }
    if let Some((news, remaining)) = state.notices.news() {
        cards.show("news", Align2::CENTER_BOTTOM, |ui| {
            ui.add(egui::Label::new(news).extend())
        });
        context.request_repaint_after(remaining);
    }
    // At the edge, since the scan's first sample is there to be looked at.
    if let Some(IndexingTask { layer, task }) = &state.indexing.running {
        let pivot = if state.notices.errors.is_empty() {
            Align2::CENTER_TOP
        } else {
            Align2::CENTER_CENTER
        };
        cards.show("indexing", pivot, |ui| {
            let label = format!("Indexing {}, once; a sample is shown meanwhile", layer.name);
            if work_in_progress(ui, &label, &task.progress) {
                commands.push(Command::Cancel(task.progress.clone()));
            }
        });
    }
    let middle = Align2::CENTER_CENTER;
    if context.input(|input| !input.raw.hovered_files.is_empty()) {
        cards.show("drop", middle, |ui| ui.heading("Drop to open"));
    } else if let Some((name, progress)) = state.opening.current() {
        cards.show("opening", middle, |ui| {
            if work_in_progress(ui, &format!("Opening {name}…"), &progress) {
                commands.push(Command::CancelOpening);
            }
        });
    } else if let Some(task) = state
        .export_tasks
        .first()
        .filter(|task| task.progress.counts().1 > 0)
    {
        cards.show("writing", middle, |ui| {
            if work_in_progress(ui, "Writing…", &task.progress) {
                commands.push(Command::Cancel(task.progress.clone()));
            }
        });
    } else if !state.scene.missing.is_empty() {
        cards.show("missing", middle, |ui| {
            questions::missing_data(ui, state, commands)
        });
    } else if let Some(file) = state.work.recovery_files.last() {
        cards.show("recovery", middle, |ui| {
            questions::recovery(ui, file, commands)
        });
    } else if state.scene.entries.is_empty() {
        cards.show("welcome", middle, |ui| {
            welcome(ui, state, commands, takes_drops)
        });
    }
}

/// Returns whether Cancel was clicked.
fn work_in_progress(ui: &mut Ui, label: &str, progress: &Progress) -> bool {
    ui.label(label);
    progress_bar(ui, progress);
    ui.button("Cancel").clicked()
}

fn welcome(ui: &mut Ui, state: &AppState, commands: &mut Commands, takes_drops: bool) {
    ui.heading(if takes_drops {
        "Drop terrain here"
    } else {
        "Open terrain"
    });
    ui.weak(crate::formats::readable_titles());
    ui.add_space(6.0);
    ui.horizontal(|ui| {
        button(ui, state, commands, Action::Open);
        ui.weak("or try a demo:");
        for &sample in Sample::value_variants() {
            button(ui, state, commands, Action::Demo(sample));
        }
    });
}

fn errors(ui: &mut Ui, errors: &[String], commands: &mut Commands) {
    for error in errors.iter().take(MOST_ERRORS) {
        let text = RichText::new(error).color(ui.visuals().error_fg_color);
        ui.add(egui::Label::new(text).wrap().selectable(true));
    }
    if errors.len() > MOST_ERRORS {
        ui.weak(format!("and {} more", errors.len() - MOST_ERRORS));
    }
    if ui.button("Dismiss").clicked() {
        commands.push(Command::DismissErrors(MOST_ERRORS));
    }
}
