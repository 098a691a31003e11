//! A small plan of the tunnel while driving, with north at the top. A click goes there.

use egui::{Align2, Color32, FontId, Pos2, Rect, Sense, Stroke, Ui, Vec2, vec2};
use glam::{DVec2, DVec3};

use super::view_cube::PLATE;
use crate::app::commands::{CameraMove, Commands};
use crate::app::state::AppState;
use crate::base::units::{fixed, round_length};
use crate::geometry::rectangle_round;

const SIZE: Vec2 = vec2(180.0, 110.0);
const INSET: Vec2 = vec2(26.0, 16.0);
const MARGIN: f32 = 10.0;
const STEPS: usize = 120;
const MOST_TICKS: f64 = 2.0;
const EYE_COLOUR: Color32 = Color32::from_rgb(255, 214, 10);

pub fn show(ui: &Ui, canvas: Rect, state: &AppState, commands: &mut Commands) -> Option<Rect> {
    let (axis, here) = state.driving()?;
    let rect = Rect::from_min_size(canvas.min + Vec2::splat(MARGIN), SIZE);
    let start = axis.point(0.0);
    let compass = state.frame().compass(start);
    let flat = |point: DVec3| {
        DVec2::new(
            (point - start).dot(compass.east),
            -(point - start).dot(compass.north),
        )
    };
    let stations: Vec<f64> = (0..=STEPS)
        .map(|step| axis.length() * step as f64 / STEPS as f64)
        .collect();
    let [low, high] = rectangle_round(stations.iter().map(|&station| flat(axis.point(station))));
    let room = SIZE - 2.0 * INSET;
    let scale = (DVec2::new(room.x.into(), room.y.into())
        / (high - low).max(DVec2::splat(f64::EPSILON)))
    .min_element();
    let place = |station: f64| -> Pos2 {
        let offset = ((flat(axis.point(station)) - low.midpoint(high)) * scale).as_vec2();
        rect.center() + vec2(offset.x, offset.y)
    };

    let painter = ui.painter_at(rect);
    painter.rect_filled(rect, 7.0, PLATE);
    painter.line(
        stations.iter().map(|&station| place(station)).collect(),
        Stroke::new(4.0, Color32::from_gray(150)),
    );
    let step = round_length(axis.length() / MOST_TICKS);
    let labels = (0..=4 * MOST_TICKS as usize)
        .map(|count| ((axis.label(0.0) / step).ceil() + count as f64) * step);
    for (label, station) in labels.filter_map(|label| {
        Some((
            label,
            axis.station_labelled(label)
                .filter(|&station| station <= axis.length())?,
        ))
    }) {
        painter.circle_filled(place(station), 2.5, Color32::WHITE);
        painter.text(
            place(station) + vec2(4.0, 3.0),
            Align2::LEFT_TOP,
            fixed(label, 0),
            FontId::proportional(10.0),
            Color32::WHITE,
        );
    }
    painter.circle(
        place(here),
        5.0,
        EYE_COLOUR,
        Stroke::new(1.0, Color32::BLACK),
    );

    let response = ui.interact(rect, ui.scope_id().with("plan"), Sense::CLICK | Sense::DRAG);
    response
        .widget_info(|| egui::WidgetInfo::labeled(egui::Role::Canvas, true, "Plan of the tunnel"));
    if let Some(pointer) = response.interact_pointer_pos()
        && let Some(&station) = stations.iter().min_by(|&&a, &&b| {
            place(a)
                .distance(pointer)
                .total_cmp(&place(b).distance(pointer))
        })
    {
        commands.push(CameraMove::DriveTo { station });
    }
    Some(rect)
}
