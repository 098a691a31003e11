//! Cards over the canvas: errors until they are dismissed, news for a moment, progress, and what to do first.

use std::fmt::Display;
use std::time::{Duration, Instant};

use clap::ValueEnum;
use egui::{Align2, Area, Frame, Rect, RichText, Ui, vec2};

use super::widgets::{button, progress_bar};
use crate::app::actions::Action;
use crate::app::viewer::Viewer;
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

pub fn show(canvas: Rect, viewer: &mut Viewer) {
    let context = viewer.context.clone();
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
    if !viewer.notices.errors.is_empty() {
        card("errors", Align2::CENTER_TOP, &mut |ui| {
            errors(ui, &mut viewer.notices.errors)
        });
    }
    viewer
        .notices
        .news
        .take_if(|(_, end)| *end <= Instant::now());
    if let Some((news, end)) = &viewer.notices.news {
        card("news", Align2::CENTER_BOTTOM, &mut |ui| {
            drop(ui.add(egui::Label::new(news).extend()))
        });
        context.request_repaint_after(end.saturating_duration_since(Instant::now()));
    }
    if context.input(|input| !input.raw.hovered_files.is_empty()) {
        card("drop", Align2::CENTER_CENTER, &mut |ui| {
            drop(ui.heading("Drop to open"))
        });
    } else if let Some((name, progress)) = viewer.opening.current() {
        card("opening", Align2::CENTER_CENTER, &mut |ui| {
            ui.label(format!("Opening {name}…"));
            progress_bar(ui, &progress);
            if ui.button("Cancel").clicked() {
                viewer.opening.cancel();
            }
        });
    } else if let Some(chore) = viewer
        .chores
        .first()
        .filter(|chore| chore.progress.counts().1 > 0)
    {
        card("writing", Align2::CENTER_CENTER, &mut |ui| {
            ui.label("Writing…");
            progress_bar(ui, &chore.progress);
            if ui.button("Cancel").clicked() {
                chore.progress.cancel();
            }
        });
    } else if !viewer.scene.missing.is_empty() {
        card("missing", Align2::CENTER_CENTER, &mut |ui| {
            super::questions::missing_data(ui, viewer)
        });
    } else if !viewer.keeper.orphans.is_empty() {
        card("recovery", Align2::CENTER_CENTER, &mut |ui| {
            super::questions::recovery(ui, viewer)
        });
    } else if viewer.scene.entries.is_empty() {
        card("welcome", Align2::CENTER_CENTER, &mut |ui| {
            ui.heading(if viewer.takes_drops {
                "Drop terrain here"
            } else {
                "Open terrain"
            });
            ui.weak(crate::formats::NAMES);
            ui.add_space(6.0);
            ui.horizontal(|ui| {
                button(ui, viewer, Action::Open);
                ui.weak("or try a demo:");
                Sample::value_variants()
                    .iter()
                    .for_each(|&sample| button(ui, viewer, Action::Demo(sample)));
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
