use egui::{Grid, KeyboardShortcut, RichText, ScrollArea, Window};

use crate::app::commands::SHORTCUTS;
use crate::app::state::AppState;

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

pub fn show(state: &mut AppState) {
    let context = &state.context;
    let window = Window::new("Mouse and keys")
        .open(&mut state.panels.help)
        .collapsible(false)
        .resizable(false);
    window
        .anchor(egui::Align2::CENTER_CENTER, [0.0, 0.0])
        .show(context, |ui| {
            let keys = SHORTCUTS.iter().map(|&(action, modifiers, key)| {
                (
                    context.format_shortcut(&KeyboardShortcut::new(modifiers, key)),
                    action.words().1,
                )
            });
            let (room, grid) = (
                context.content_rect().height() - 110.0,
                Grid::new("keys").striped(true).spacing([18.0, 2.0]),
            );
            ScrollArea::vertical()
                .min_scrolled_height(room)
                .max_height(room)
                .show(ui, |ui| {
                    grid.show(ui, |ui| {
                        for (key, effect) in GESTURES
                            .iter()
                            .map(|&(gesture, effect)| (gesture.to_owned(), effect))
                            .chain(keys)
                        {
                            ui.label(RichText::new(key).strong());
                            ui.label(effect);
                            ui.end_row();
                        }
                    })
                });
        });
}
