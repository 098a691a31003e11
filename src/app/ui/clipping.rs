//! Placing and turning clipping planes.

use egui::{DragValue, Ui};

use super::guides::Guides;
use super::widgets::{heading, row};
use crate::app::commands::{Commands, Edit};
use crate::app::state::AppState;
use crate::geometry::Plane;
use crate::render::MAX_CLIPS;

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands, guides: &mut Guides) {
    ui.weak("A clip hides one side of a plane, from picks and new measurements too. It goes through the last picked point, or else the middle of the view. Drag its handle to move it.");
    let up = state.frame().compass(state.clip_place()).up;
    let camera = state.view.camera;
    let choices = [
        ("Level", "Hide what is above", -up),
        (
            "Upright",
            "Hide what is nearer",
            up.cross(camera.axes().x_axis),
        ),
        ("Facing", "Square to the line of sight", camera.forward()),
    ];
    let count = state.scene.settings.clip.len();
    ui.add_enabled_ui(count < MAX_CLIPS, |ui| {
        ui.horizontal_wrapped(|ui| {
            ui.weak("Add a clip");
            for (label, help, kept_side) in choices {
                if ui.button(label).on_hover_text(help).clicked() {
                    commands.push(Edit::AddClip { kept_side });
                }
            }
        })
    });
    if count > 0 {
        ui.checkbox(&mut guides.planes_hidden, "Hide the handles");
    }
    for index in 0..count {
        ui.push_id(index, |ui| show_plane(ui, state, commands, index));
    }
}

fn show_plane(ui: &mut Ui, state: &AppState, commands: &mut Commands, index: usize) {
    heading(ui, &format!("Clip {}", index + 1));
    let plane = state.scene.settings.clip[index].0;
    let anchor = state.clip_anchor(index);
    let compass = state.frame().compass(anchor);
    row(ui, "keeps towards", |ui| {
        let mut bearing = compass.bearing(plane.normal).unwrap_or(0.0);
        let mut elevation = plane
            .normal
            .dot(compass.up)
            .clamp(-1.0, 1.0)
            .asin()
            .to_degrees();
        let angle = |value| DragValue::new(value).suffix("°").max_decimals(2).speed(0.5);
        let turned = ui.add(angle(&mut bearing)).on_hover_text("Bearing");
        let tilted = ui
            .add(angle(&mut elevation).range(-90.0..=90.0))
            .on_hover_text("Elevation");
        if turned.changed() || tilted.changed() {
            commands.push(Edit::SetClip(
                index,
                Plane::through(anchor, compass.direction(bearing, elevation)),
            ));
        }
    });
    row(ui, "offset", |ui| {
        let mut offset = plane.offset;
        let metres_per_pixel = state.view.pixel_size(state.view.camera.distance());
        let field = DragValue::new(&mut offset)
            .speed(metres_per_pixel)
            .suffix(" m")
            .max_decimals(3);
        if ui
            .add(field)
            .on_hover_text("The d of --clip a,b,c,d")
            .changed()
        {
            commands.push(Edit::SetClip(index, Plane { offset, ..plane }));
        }
    });
    row(ui, "", |ui| {
        if ui
            .button("Flip")
            .on_hover_text("Keep the other side")
            .clicked()
        {
            commands.push(Edit::SetClip(index, plane.flipped()));
        }
        if ui.button("Remove").clicked() {
            commands.push(Edit::RemoveClip(index));
        }
    });
}
