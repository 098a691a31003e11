//! The view cube in its compass ring, and the buttons under it.

use egui::{
    Align2, Color32, FontId, Pos2, Rect, Role, Sense, Shape, Stroke, Ui, UiBuilder, Vec2,
    WidgetInfo, vec2,
};
use glam::DVec3;

use super::buttons::action_icon;
use crate::app::commands::{CameraMove, Commands};
use crate::app::state::{Action, AppState};

/// Sizes are in the interface's points.
const RING_RADIUS: f32 = 46.0;
const LETTER_RADIUS: f32 = 37.0;
const HALF_EDGE: f32 = 15.5;
const MARGIN: f32 = 10.0;
const BUTTON_SIDE: f32 = 27.0;
const BUTTONS_IN_A_ROW: usize = 3;
/// A lower view has no room for the cube.
const LEAST_HEIGHT: f32 = 250.0;
/// A face that is turned further away has no name.
const LEAST_NAMED_FACING: f64 = 0.45;
pub const PLATE: Color32 = Color32::from_rgba_premultiplied(12, 14, 18, 190);
const NORTH_COLOUR: Color32 = Color32::from_rgb(255, 110, 95);
const BUTTONS: [Action; 8] = [
    Action::Home,
    Action::FrameSelection,
    Action::Orthographic,
    Action::Orbit,
    Action::Fly,
    Action::Drive,
    Action::FromRover,
    Action::Cutaway,
];

/// Each with its name, and the bearing and pitch of the line of sight onto it.
const FACES: [(&str, f64, f64); 6] = [
    ("Top", 0.0, -90.0),
    ("S", 0.0, 0.0),
    ("W", 90.0, 0.0),
    ("N", 180.0, 0.0),
    ("E", 270.0, 0.0),
    ("Base", 0.0, 90.0),
];

/// Returns what it covers.
pub fn show(ui: &mut Ui, canvas: Rect, state: &AppState, commands: &mut Commands) -> Rect {
    let mut top = canvas.top() + MARGIN;
    let middle = canvas.right() - MARGIN - RING_RADIUS;
    if canvas.height() >= LEAST_HEIGHT {
        let centre = egui::pos2(middle, top + RING_RADIUS);
        ui.painter().circle_filled(centre, RING_RADIUS, PLATE);
        cube(ui, centre, state, commands);
        ring(ui, centre, state, commands);
        top += 2.0 * RING_RADIUS + 6.0;
    }
    let offered: Vec<Action> = BUTTONS
        .into_iter()
        .filter(|&action| state.is_offered(action))
        .collect();
    let in_a_row = if canvas.height() >= LEAST_HEIGHT {
        BUTTONS_IN_A_ROW
    } else {
        offered.len()
    };
    let size = vec2(in_a_row as f32, offered.len().div_ceil(in_a_row) as f32) * BUTTON_SIDE;
    let right = middle + BUTTONS_IN_A_ROW as f32 * BUTTON_SIDE / 2.0;
    let rect = Align2::RIGHT_TOP.anchor_size(egui::pos2(right, top + 2.0), size);
    ui.painter().rect_filled(rect.expand(2.0), 7.0, PLATE);
    let mut plate = ui.new_child(
        UiBuilder::new()
            .max_rect(rect)
            .layout(egui::Layout::top_down(egui::Align::Min)),
    );
    *plate.visuals_mut() = ui.ctx().style_of(egui::Theme::Dark).visuals.clone();
    plate.spacing_mut().item_spacing = Vec2::ZERO;
    for row in offered.chunks(in_a_row) {
        plate.horizontal(|ui| {
            row.iter()
                .for_each(|&action| action_icon(ui, state, commands, action, BUTTON_SIDE, None))
        });
    }
    rect.with_min_y(canvas.top()).expand(MARGIN)
}

fn holds(corners: &[Pos2], place: Pos2) -> bool {
    let sides = corners.iter().zip(corners.iter().cycle().skip(1));
    let turns: Vec<f32> = sides
        .map(|(from, to)| (*to - *from).rot90().dot(place - *from))
        .collect();
    turns.iter().all(|&turn| turn >= 0.0) || turns.iter().all(|&turn| turn <= 0.0)
}

fn cube(ui: &Ui, centre: Pos2, state: &AppState, commands: &mut Commands) {
    let camera = state.view.camera;
    let compass = state.frame().compass(camera.target);
    let axes = camera.axes();
    let place = |way: DVec3| {
        centre + vec2(way.dot(axes.x_axis) as f32, -way.dot(axes.y_axis) as f32) * HALF_EDGE
    };
    let response = ui.interact(
        Rect::from_center_size(centre, Vec2::splat(2.0 * RING_RADIUS)),
        ui.scope_id().with("cube"),
        Sense::CLICK,
    );
    response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "View cube"));
    for (name, bearing, pitch) in FACES {
        let normal = -compass.direction(bearing, pitch);
        let facing = -normal.dot(axes.z_axis);
        if facing < 0.01 {
            continue;
        }
        let upwards = compass.direction(bearing, pitch + 90.0);
        let across = normal.cross(upwards);
        let corners = [
            across + upwards,
            across - upwards,
            -across - upwards,
            upwards - across,
        ]
        .map(|way| place(normal + way));
        let is_hovered = response
            .hover_pos()
            .is_some_and(|pointer| holds(&corners, pointer));
        let fill = if is_hovered {
            Color32::from_rgb(130, 185, 255)
        } else {
            Color32::from_gray((150.0 + 85.0 * facing) as u8)
        };
        ui.painter()
            .add(Shape::convex_polygon(corners.to_vec(), fill, Stroke::NONE));
        for side in 0..corners.len() {
            ui.painter().line_segment(
                [corners[side], corners[(side + 1) % corners.len()]],
                Stroke::new(1.0, Color32::from_gray(60)),
            );
        }
        if facing > LEAST_NAMED_FACING {
            ui.painter().text(
                place(normal),
                Align2::CENTER_CENTER,
                name,
                FontId::proportional(11.0),
                Color32::BLACK,
            );
        }
        if is_hovered && response.clicked() {
            commands.push(CameraMove::Turn {
                bearing: Some(bearing),
                pitch: Some(pitch),
            });
        }
    }
}

/// A letter turns the view to face that way.
fn ring(ui: &Ui, centre: Pos2, state: &AppState, commands: &mut Commands) {
    let camera = state.view.camera;
    let compass = state.frame().compass(camera.target);
    let heading = compass
        .bearing(compass.up.cross(camera.axes().x_axis))
        .unwrap_or(0.0);
    for (letter, name, bearing) in [
        ("N", "north", 0.0),
        ("E", "east", 90.0),
        ("S", "south", 180.0),
        ("W", "west", 270.0),
    ] {
        let place =
            centre + Vec2::angled((bearing - heading - 90.0).to_radians() as f32) * LETTER_RADIUS;
        let response = ui.interact(
            Rect::from_center_size(place, Vec2::splat(17.0)),
            ui.scope_id().with(letter),
            Sense::CLICK,
        );
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("Face {name}")));
        let colour = match (response.hovered(), letter) {
            (true, _) => Color32::WHITE,
            (_, "N") => NORTH_COLOUR,
            _ => Color32::from_gray(190),
        };
        ui.painter().text(
            place,
            Align2::CENTER_CENTER,
            letter,
            FontId::proportional(if letter == "N" { 14.0 } else { 11.0 }),
            colour,
        );
        if response.on_hover_text(format!("Face {name}")).clicked() {
            commands.push(CameraMove::Turn {
                bearing: Some(bearing),
                pitch: None,
            });
        }
    }
}
