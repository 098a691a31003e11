//! Cards over the canvas: errors until they are dismissed, news for a moment, progress, and what to do first.

use std::fmt::Display;
use std::time::{Duration, Instant};

use clap::ValueEnum;
use egui::{Align2, Area, Frame, Rect, RichText, Ui, vec2};

use super::widgets::{button, progress_bar};
use crate::app::commands::Action;
use crate::app::state::AppState;
use crate::samples::Sample;

const NEWS_LASTS: Duration = Duration::from_secs(3);
const MOST_ERRORS: usize = 5;

#[derive(Default)]
pub struct Notices {
    pub errors: Vec<String>,
    news: Option<(String, Instant)>,
}

impl Notices {
    pub fn error(&mut self, cause: impl Display) {
        let text = cause.to_string();
        if !self.errors.contains(&text) {
            self.errors.push(text);
        }
    }

    pub fn tell(&mut self, news: impl Display) {
        self.news = Some((news.to_string(), Instant::now() + NEWS_LASTS));
    }
}

pub fn show(canvas: Rect, state: &mut AppState) {
    let context = state.context.clone();
    let card = |name: &'static str, pivot: Align2, content: &mut dyn FnMut(&mut Ui)| {
        let place = pivot.pos_in_rect(&canvas.shrink2(vec2(0.0, 14.0)));
        Area::new(egui::Id::unique(name))
            .pivot(pivot)
            .fixed_pos(place)
            .show(&context, |ui| {
                ui.set_max_width((canvas.width() - 180.0).clamp(200.0, 560.0));
                Frame::popup(ui.style())
                    .inner_margin(10.0)
                    .show(ui, content);
            });
    };
    if !state.notices.errors.is_empty() {
        card("errors", Align2::CENTER_TOP, &mut |ui| {
            errors(ui, &mut state.notices.errors)
        });
    }
    state
        .notices
        .news
        .take_if(|(_, end)| *end <= Instant::now());
    if let Some((news, end)) = &state.notices.news {
        card("news", Align2::CENTER_BOTTOM, &mut |ui| {
            drop(ui.add(egui::Label::new(news).extend()))
        });
        context.request_repaint_after(end.saturating_duration_since(Instant::now()));
    }
    if context.input(|input| !input.raw.hovered_files.is_empty()) {
        card("drop", Align2::CENTER_CENTER, &mut |ui| {
            drop(ui.heading("Drop to open"))
        });
    } else if let Some((name, progress)) = state.opening.current() {
        card("opening", Align2::CENTER_CENTER, &mut |ui| {
            ui.label(format!("Opening {name}…"));
            progress_bar(ui, &progress);
            if ui.button("Cancel").clicked() {
                state.opening.cancel();
            }
        });
    } else if let Some(task) = state
        .export_tasks
        .first()
        .filter(|task| task.progress.counts().1 > 0)
    {
        card("writing", Align2::CENTER_CENTER, &mut |ui| {
            ui.label("Writing…");
            progress_bar(ui, &task.progress);
            if ui.button("Cancel").clicked() {
                task.progress.cancel();
            }
        });
    } else if !state.scene.missing.is_empty() {
        card("missing", Align2::CENTER_CENTER, &mut |ui| {
            super::questions::missing_data(ui, state)
        });
    } else if !state.autosave.recovery_files.is_empty() {
        card("recovery", Align2::CENTER_CENTER, &mut |ui| {
            super::questions::recovery(ui, state)
        });
    } else if state.scene.entries.is_empty() {
        card("welcome", Align2::CENTER_CENTER, &mut |ui| {
            ui.heading(if state.takes_drops {
                "Drop terrain here"
            } else {
                "Open terrain"
            });
            ui.weak(crate::formats::NAMES);
            ui.add_space(6.0);
            ui.horizontal(|ui| {
                button(ui, state, Action::Open);
                ui.weak("or try a demo:");
                Sample::value_variants()
                    .iter()
                    .for_each(|&sample| button(ui, state, Action::Demo(sample)));
            });
        });
    }
}

fn errors(ui: &mut Ui, errors: &mut Vec<String>) {
    for error in errors.iter().take(MOST_ERRORS) {
        ui.add(
            egui::Label::new(RichText::new(error).color(ui.visuals().error_fg_color))
                .wrap()
                .selectable(true),
        );
    }
    if errors.len() > MOST_ERRORS {
        ui.weak(format!("and {} more", errors.len() - MOST_ERRORS));
    }
    if ui.button("Dismiss").clicked() {
        errors.drain(..errors.len().min(MOST_ERRORS));
    }
}
