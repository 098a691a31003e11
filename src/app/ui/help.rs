//! Help: the mouse and keys, the manual's page on the window, and About.

use egui::{Align, KeyboardShortcut, Label, Layout, RichText, ScrollArea, Ui};

use super::shortcuts::SHORTCUTS;
use super::widgets::heading;
use super::words::words;
use crate::app::commands::Command;
use crate::app::state::{Action, AppState, Prompt};

const MANUAL: &str = include_str!("../../../docs/window.md");
const MOST_SIZE: egui::Vec2 = egui::vec2(680.0, 640.0);
/// The tabs, and a margin all round.
const ROOM_ROUND_TEXT: egui::Vec2 = egui::vec2(60.0, 100.0);
const FIRST_COLUMN_WIDTH: f32 = 190.0;

const WITHOUT_ACTIONS: &[(&str, &[(&str, &str)])] = &[
    (
        "Mouse",
        &[
            ("Left drag", "Orbit about the point under the cursor"),
            (
                "Right, middle or Shift drag",
                "Pan; on a touchpad, Shift and two fingers too",
            ),
            ("Wheel, two fingers", "Zoom towards the cursor"),
            (
                "Click",
                "Pick a point or select a measurement; with a tool, add a point",
            ),
            (
                "Double click",
                "Centre on that point; with a tool, add it and finish",
            ),
            ("Drag a point", "Move it, in the selected measurement"),
        ],
    ),
    (
        "Moving without a mouse",
        &[
            ("Arrows", "Orbit; with Shift, pan"),
            ("+ and −", "Zoom"),
            (
                "W A S D, Q E",
                "Fly ahead, left, back and right, down and up; Shift is faster",
            ),
            (
                "F6, Tab",
                "Go to the next panel, or the next control; Esc returns to the view",
            ),
            ("F10, Alt+F", "Open the menus"),
        ],
    ),
];

pub fn show(ui: &mut Ui, state: &AppState, page: Prompt) -> Option<Command> {
    let size = MOST_SIZE.min(ui.ctx().content_rect().size() - ROOM_ROUND_TEXT);
    ui.set_width(size.x);
    let mut answer: Option<Command> = None;
    ui.horizontal(|ui| {
        for (own, action) in [
            (Prompt::Keys, Action::Help),
            (Prompt::Manual, Action::Manual),
            (Prompt::About, Action::About),
        ] {
            if ui.selectable_label(page == own, words(action).0).clicked() {
                answer = Some(action.into());
            }
        }
        if ui
            .with_layout(Layout::right_to_left(Align::Center), |ui| {
                ui.button("Close")
            })
            .inner
            .clicked()
        {
            answer = Some(Command::ShowPrompt(None));
        }
    });
    ui.separator();
    ScrollArea::vertical()
        .auto_shrink(false)
        .min_scrolled_height(size.y)
        .max_height(size.y)
        .show(ui, |ui| {
            let pages = ui.input(|input| {
                input.num_presses(egui::Key::PageUp) as f32
                    - input.num_presses(egui::Key::PageDown) as f32
            });
            ui.scroll_with_delta(egui::Vec2::Y * pages * size.y * 0.8);
            match page {
                Prompt::Manual => manual(ui),
                Prompt::About => about(ui, state),
                _ => keys(ui),
            }
        });
    answer
}

fn line(ui: &mut Ui, input: &str, effect: &str) {
    ui.horizontal_top(|ui| {
        ui.allocate_ui_with_layout(
            egui::vec2(FIRST_COLUMN_WIDTH, 0.0),
            Layout::top_down(Align::Min),
            |ui| {
                ui.set_width(FIRST_COLUMN_WIDTH);
                ui.add(Label::new(RichText::new(input).weak()).wrap());
            },
        );
        ui.add(Label::new(effect).wrap());
    });
}

fn keys(ui: &mut Ui) {
    for (title, gestures) in WITHOUT_ACTIONS {
        heading(ui, title);
        gestures
            .iter()
            .for_each(|(gesture, effect)| line(ui, gesture, effect));
    }
    for (title, shortcuts) in SHORTCUTS {
        heading(ui, title);
        for &(action, modifiers, key) in *shortcuts {
            let (name, help) = words(action);
            line(
                ui,
                &ui.ctx()
                    .format_shortcut(&KeyboardShortcut::new(modifiers, key)),
                &format!("{}: {help}", name.trim_end_matches('…')),
            );
        }
    }
}

/// Without Markdown's marks and the targets of its links.
fn plain(markdown: &str) -> String {
    let mut parts = markdown.split("](");
    let first = parts.next().unwrap_or_default().to_owned();
    let linked = parts.fold(first, |text, part| {
        let (before, words) = text.rsplit_once('[').unwrap_or(("", &text));
        [
            before,
            words,
            part.split_once(')').map_or(part, |(_, rest)| rest),
        ]
        .concat()
    });
    linked.replace(['`', '*'], "").replace('\n', " ")
}

fn manual(ui: &mut Ui) {
    for block in MANUAL
        .replace('\r', "")
        .split("\n\n")
        .filter(|block| !block.starts_with("!["))
    {
        if block.starts_with('#') {
            heading(ui, block.trim_start_matches(['#', ' ']));
        } else if block.starts_with('|') {
            let rows = block
                .lines()
                .skip(2)
                .filter_map(|row| row.trim_matches('|').split_once('|'));
            rows.for_each(|(first, rest)| line(ui, plain(first).trim(), plain(rest).trim()));
        } else {
            ui.label(plain(block));
        }
        ui.add_space(4.0);
    }
}

fn about(ui: &mut Ui, state: &AppState) {
    ui.heading(concat!("eyepoint ", env!("CARGO_PKG_VERSION")));
    ui.label(env!("CARGO_PKG_DESCRIPTION"));
    ui.add_space(6.0);
    line(ui, "Licence", env!("CARGO_PKG_LICENSE"));
    line(ui, "Graphics", &state.last_frame.adapter);
    line(ui, "Opens", &crate::formats::readable_titles());
}
