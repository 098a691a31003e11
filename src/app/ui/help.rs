//! The list of mouse gestures and keys.

use egui::{Grid, KeyboardShortcut, RichText, ScrollArea, Window};

use super::shortcuts::SHORTCUTS;
use crate::app::commands::Commands;
use crate::app::state::{Action, AppState};

const GESTURES: &[(&str, &str)] = &[
    ("Left drag", "Orbit about the point under the cursor"),
    (
        "Right, middle or Shift drag",
        "Pan; on a touchpad, Shift and two fingers too",
    ),
    // winit tells of a pinch on macOS alone.
    (
        if cfg!(target_os = "macos") {
            "Wheel, two fingers, pinch"
        } else {
            "Wheel, two fingers"
        },
        "Zoom towards the cursor",
    ),
    ("Click", "Pick a point; more clicks measure"),
    ("Drag a point", "Move it, in the selected measurement"),
    ("Double click", "Centre on that point"),
    (
        "W A S D, Q E",
        "Fly ahead, left, back and right, down and up; Shift is faster",
    ),
];

/// The title bar, and a margin above and below.
const HEIGHT_ROUND_LIST: f32 = 110.0;

pub fn show(context: &egui::Context, state: &AppState, commands: &mut Commands) {
    let mut is_open = state.switches.help;
    let window = Window::new("Mouse and keys")
        .open(&mut is_open)
        .collapsible(false)
        .resizable(false)
        .anchor(egui::Align2::CENTER_CENTER, [0.0, 0.0]);
    window.show(context, |ui| {
        let room = context.content_rect().height() - HEIGHT_ROUND_LIST;
        let scroll = ScrollArea::vertical()
            .min_scrolled_height(room)
            .max_height(room);
        scroll.show(ui, |ui| {
            Grid::new("keys")
                .striped(true)
                .spacing([18.0, 2.0])
                .show(ui, table)
        });
    });
    if is_open != state.switches.help {
        commands.push(Action::Help);
    }
}

fn table(ui: &mut egui::Ui) {
    for (gesture, effect) in GESTURES {
        line(ui, gesture, effect);
    }
    for &(action, modifiers, key) in SHORTCUTS {
        let keys = ui
            .ctx()
            .format_shortcut(&KeyboardShortcut::new(modifiers, key));
        line(ui, &keys, action.words().1);
    }
}

fn line(ui: &mut egui::Ui, input: &str, effect: &str) {
    ui.label(RichText::new(input).strong());
    ui.label(effect);
    ui.end_row();
}
