//! The choices of a merge, within the dialog that asks for its folder.

use egui::Ui;

use super::widgets::{length, optional_length, row};
use crate::app::state::AppState;
use crate::merge::{MergeOptions, Scanner, USUAL_MAX_DISTANCE_METRES};

pub fn show(ui: &mut Ui, state: &AppState, options: &mut MergeOptions) {
    let tripod = Scanner::Tripod(state.view.camera.eye);
    row(ui, "Scanner", |ui| {
        ui.radio_value(&mut options.scanner, Scanner::Down, "From above");
        ui.radio_value(&mut options.scanner, Scanner::Axis, "From a tunnel's axis");
        ui.radio_value(&mut options.scanner, tripod, "From the eye")
            .on_hover_text("As from a tripod where the view now stands");
    });
    optional_length(ui, "Spacing", &mut options.spacing, 0.05);
    ui.weak("Without one, it is that of the finest layer.");

    let plane = state
        .scene
        .settings
        .clip
        .first()
        .map(|clip| clip.0)
        .filter(|_| state.scene.visible_layers().len() == 2);
    let mut has_border = options.border.is_some();
    row(ui, "Border", |ui| {
        let choice = egui::Checkbox::new(
            &mut has_border,
            "Cut at the first clipping plane, and join there",
        );
        ui.add_enabled(plane.is_some(), choice)
            .on_disabled_hover_text("It needs two visible layers and a clipping plane");
    });
    options.border = plane.filter(|_| has_border);
    if has_border {
        optional_length(ui, "Blend", &mut options.blend, 0.5);
    } else {
        options.blend = None;
        let mut within = Some(options.max_distance);
        length(ui, "Average within", &mut within, options.max_distance);
        options.max_distance = within.unwrap_or(USUAL_MAX_DISTANCE_METRES);
    }
}
