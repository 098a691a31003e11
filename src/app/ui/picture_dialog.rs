//! The choices for a picture of the view.

use egui::{DragValue, Key, Ui};

use super::widgets::row;
use crate::app::commands::Command;
use crate::app::state::{AppState, Backdrop, PictureOptions};

const SIDES: std::ops::RangeInclusive<u32> = 16..=8192;

pub fn show(
    ui: &mut Ui,
    state: &AppState,
    options: &mut Option<PictureOptions>,
) -> Option<Command> {
    let [width, height] = state.view.size;
    let usual = PictureOptions {
        size: [2 * width, 2 * height],
        backdrop: Backdrop::AsShown,
        has_measurements: true,
        has_map_marks: true,
        has_plot: true,
    };
    let options = options.get_or_insert(state.pictures.options.unwrap_or(usual));
    let was_unfocused = ui.memory(egui::Memory::focused).is_none();
    ui.set_width(420.0);
    ui.heading("Picture");
    row(ui, "size", |ui| {
        for (side, name) in options.size.iter_mut().zip(["Width", "Height"]) {
            ui.add(
                DragValue::new(side)
                    .range(SIDES)
                    .suffix(" px")
                    .update_while_editing(false),
            )
            .accessible_name(name);
        }
    });
    row(ui, "", |ui| {
        for (label, size) in [
            ("As shown", [width, height]),
            ("Twice", usual.size),
            ("1920 × 1080", [1920, 1080]),
            ("4K", [3840, 2160]),
        ] {
            ui.selectable_value(&mut options.size, size, label);
        }
    });
    row(ui, "background", |ui| {
        for backdrop in [Backdrop::AsShown, Backdrop::White, Backdrop::Transparent] {
            ui.radio_value(&mut options.backdrop, backdrop, backdrop.to_string());
        }
    });
    row(ui, "with", |ui| {
        ui.vertical(|ui| {
            ui.checkbox(&mut options.has_measurements, "Measurements and labels");
            ui.checkbox(
                &mut options.has_map_marks,
                "North arrow, scale bar and legend",
            );
            ui.add_enabled(
                state.figure_in_drawer().is_some(),
                egui::Checkbox::new(&mut options.has_plot, "The plot, below the view"),
            );
        })
    });
    ui.add_space(6.0);
    let is_entered = was_unfocused && ui.input(|input| input.key_pressed(Key::Enter));
    ui.horizontal(|ui| {
        let [save, copy, cancel] = ["Save as PNG…", "Copy to the clipboard", "Cancel"]
            .map(|label| ui.button(label).clicked());
        if save || is_entered {
            Some(Command::SavePicture(*options))
        } else if copy {
            Some(Command::CopyPicture(*options))
        } else {
            cancel.then_some(Command::ShowPrompt(None))
        }
    })
    .inner
}
