//! Placing and turning clipping planes.

use egui::{DragValue, Ui};

use super::widgets::{heading, row};
use crate::app::state::AppState;
use crate::geometry::Plane;
use crate::render::MAX_CLIPS;

pub fn show(ui: &mut Ui, state: &mut AppState) {
    ui.weak("A plane hides one side, from picks and measurements too. It goes through the last picked point, or else the middle of the view. Drag its handle to move it.");
    let (compass, forward) = (
        state.scene.layer_set().frame().compass(state.clip_place()),
        state.view.camera.forward(),
    );
    let ahead = compass.up.cross(state.view.camera.axes().x_axis);
    let choices = [
        ("Level", "Hide what is above", -compass.up),
        ("Upright", "Hide what is nearer", ahead),
        ("Facing", "Square to the line of sight", forward),
    ];
    ui.add_enabled_ui(state.scene.settings.clip.len() < MAX_CLIPS, |ui| {
        row(ui, "add a plane", |ui| {
            for (label, help, kept_side) in choices {
                if ui.button(label).on_hover_text(help).clicked() {
                    state.add_clip(kept_side);
                }
            }
        })
    });
    if !state.scene.settings.clip.is_empty() {
        ui.checkbox(&mut state.guides.planes_hidden, "Hide the handles");
    }
    let removed = (0..state.scene.settings.clip.len())
        .filter(|&index| ui.push_id(index, |ui| plane(ui, state, index)).inner)
        .last();
    if let Some(index) = removed {
        state.remove_clip(index);
    }
}

/// Returns whether it is to be removed.
fn plane(ui: &mut Ui, state: &mut AppState, index: usize) -> bool {
    heading(ui, &format!("Plane {}", index + 1));
    let anchor = state.clip_anchor(index);
    let (compass, pace) = (
        state.scene.layer_set().frame().compass(anchor),
        state.view.pixel_size(state.view.camera.distance()),
    );
    let plane = &mut state.scene.settings.clip[index].0;
    let mut bearing = compass.bearing(plane.normal).unwrap_or(0.0);
    let mut elevation = plane
        .normal
        .dot(compass.up)
        .clamp(-1.0, 1.0)
        .asin()
        .to_degrees();
    let turned = row(ui, "keeps towards", |ui| {
        let angle = |value| DragValue::new(value).suffix("°").max_decimals(2).speed(0.5);
        ui.add(angle(&mut bearing))
            .on_hover_text("Bearing")
            .changed()
            | ui.add(angle(&mut elevation).range(-90.0..=90.0))
                .on_hover_text("Elevation")
                .changed()
    });
    if turned {
        *plane = Plane::through(anchor, compass.direction(bearing, elevation));
    }
    row(ui, "offset", |ui| {
        let mut offset = plane.offset;
        if ui
            .add(
                DragValue::new(&mut offset)
                    .speed(pace)
                    .suffix(" m")
                    .max_decimals(3),
            )
            .on_hover_text("The d of --clip a,b,c,d")
            .changed()
        {
            plane.offset = offset;
        }
    });
    row(ui, "", |ui| {
        if ui
            .button("Flip")
            .on_hover_text("Keep the other side")
            .clicked()
        {
            *plane = plane.flipped();
        }
        ui.button("Remove").clicked()
    })
}
