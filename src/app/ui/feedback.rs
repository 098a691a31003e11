//! What the view shows about the user's own doing: the live line, the centre cross, the first-run
//! card and the warning that the terrain is seen from below.

use egui::{Align2, Color32, Pos2, Rect, Role, Sense, Stroke, Ui, Vec2, WidgetInfo, vec2};
use glam::DVec3;

use super::view_cube::PLATE;
use crate::app::commands::{Commands, Observation};
use crate::app::state::{AppState, MouseGesture};
use crate::base::units::fixed;
use crate::overlay::{WorldPainter, pill};
use crate::query::MeasureKind;
use crate::report::readable_length;

const DRAFT_COLOUR: Color32 = Color32::WHITE;
const LEAST_HEIGHT_FOR_CARD: f32 = 250.0;
const GESTURES: [(MouseGesture, &str); 3] = [
    (MouseGesture::Orbit, "Drag to orbit"),
    (MouseGesture::Pan, "Right drag to pan"),
    (MouseGesture::Zoom, "Wheel to zoom"),
];

/// So that a screen reader, too, has what is painted there.
fn announce(ui: &Ui, rect: Rect, name: &str, text: &str) {
    ui.interact(rect, ui.scope_id().with(name), Sense::hover())
        .widget_info(|| WidgetInfo::labeled(Role::Label, true, text));
}

/// Straight from point to point; the measurement itself follows the terrain.
fn live_value(kind: MeasureKind, points: &[DVec3]) -> String {
    let length: f64 = points.windows(2).map(|leg| leg[0].distance(leg[1])).sum();
    match (kind, points) {
        (MeasureKind::Angle, &[from, corner, to]) => format!(
            "{}°",
            fixed((from - corner).angle_between(to - corner).to_degrees(), 1)
        ),
        (MeasureKind::Area | MeasureKind::Volume, &[first, _, _, ..]) => {
            let twice: DVec3 = points
                .windows(2)
                .map(|leg| (leg[0] - first).cross(leg[1] - first))
                .sum();
            format!("about {} m²", fixed(twice.length() / 2.0, 2))
        }
        (MeasureKind::Plane | MeasureKind::Thickness, &[.., last, next]) => {
            readable_length(last.distance(next))
        }
        _ => readable_length(length),
    }
}

/// `next` is where a click would land.
pub fn drawing(ui: &Ui, painter: &WorldPainter, state: &AppState, next: Option<DVec3>) {
    let Some(drafted) = state.tool.drafted().filter(|_| state.tool.is_drawing()) else {
        return;
    };
    let open = state.selected_measurement().filter(|_| state.tool.is_open);
    let mut points = open.map_or(drafted.points, |measurement| {
        measurement.request.points.clone()
    });
    painter.line(&state.tool.draft, 2.0, DRAFT_COLOUR);
    for &point in &state.tool.draft {
        painter.dot(point, 4.5, DRAFT_COLOUR);
    }
    let Some(((next, place), &last)) = next
        .and_then(|next| Some((next, painter.place(next)?)))
        .zip(points.last())
    else {
        return;
    };
    if painter
        .place(last)
        .is_some_and(|last| last.distance(place) < 4.0)
    {
        return;
    }
    let closing = points.first().filter(|_| drafted.kind.is_polygon());
    painter.line(
        &[last, next]
            .into_iter()
            .chain(closing.copied())
            .collect::<Vec<DVec3>>(),
        1.5,
        DRAFT_COLOUR,
    );
    points.push(next);
    let text = live_value(drafted.kind, &points);
    let beside = |size: Vec2| {
        Rect::from_min_size(
            (place + vec2(16.0, 14.0)).min(painter.rect.max - size),
            size,
        )
    };
    announce(
        ui,
        pill(&painter.painter, place, &text, DRAFT_COLOUR, beside),
        "live value",
        &format!("Live: {text}"),
    );
}

pub fn centre_cross(painter: &WorldPainter) {
    for stroke in [
        Stroke::new(3.5, Color32::from_black_alpha(170)),
        Stroke::new(1.5, Color32::WHITE),
    ] {
        for way in [Vec2::X, Vec2::Y, -Vec2::X, -Vec2::Y] {
            painter.painter.line_segment(
                [4.0, 13.0].map(|reach| painter.rect.center() + way * reach),
                stroke,
            );
        }
    }
}

/// At the top, in the middle.
pub fn banner(ui: &Ui, painter: &WorldPainter, text: &str) {
    let place: Pos2 = painter.rect.center_top() + Vec2::Y * 12.0;
    painter.label(
        place,
        Align2::CENTER_TOP,
        text,
        15.0,
        Color32::from_rgb(255, 200, 110),
    );
    announce(
        ui,
        painter.plate(place, Align2::CENTER_TOP, text, 15.0),
        "banner",
        text,
    );
}

/// Until each gesture has been used, or the card is clicked.
pub fn first_run_card(
    ui: &Ui,
    canvas: Rect,
    state: &AppState,
    commands: &mut Commands,
) -> Option<Rect> {
    const LINE_HEIGHT: f32 = 22.0;
    let known = &state.preferences.known_gestures;
    if GESTURES.iter().all(|(gesture, _)| known.contains(gesture))
        || state.drive.is_some()
        || canvas.height() < LEAST_HEIGHT_FOR_CARD
    {
        return None;
    }
    let rect = Rect::from_min_size(
        canvas.min + Vec2::splat(10.0),
        vec2(150.0, 3.0 * LINE_HEIGHT + 12.0),
    );
    let painter = ui.painter_at(canvas);
    painter.rect_filled(rect, 7.0, PLATE);
    for (line, (gesture, text)) in GESTURES.into_iter().enumerate() {
        let colour = if known.contains(&gesture) {
            Color32::from_gray(125)
        } else {
            Color32::WHITE
        };
        let mouse = Rect::from_center_size(
            rect.min + vec2(17.0, 6.0 + LINE_HEIGHT * (line as f32 + 0.5)),
            vec2(12.0, 17.0),
        );
        painter.rect_stroke(
            mouse,
            5.0,
            Stroke::new(1.0, colour),
            egui::StrokeKind::Middle,
        );
        let pressed = [-2.6, 2.6, 0.0][line];
        painter.rect_filled(
            Rect::from_center_size(
                mouse.center() + vec2(pressed, -3.8),
                vec2(if pressed == 0.0 { 2.5 } else { 4.5 }, 6.0),
            ),
            2.0,
            colour,
        );
        painter.text(
            mouse.right_center() + Vec2::X * 9.0,
            Align2::LEFT_CENTER,
            text,
            egui::FontId::proportional(13.0),
            colour,
        );
    }
    let response = ui.interact(rect, ui.scope_id().with("first run"), Sense::CLICK);
    response.widget_info(|| {
        WidgetInfo::labeled(
            Role::Button,
            true,
            "Drag to orbit, right drag to pan, wheel to zoom",
        )
    });
    if response.on_hover_text("Click to put this away").clicked() {
        GESTURES
            .into_iter()
            .for_each(|(gesture, _)| commands.push(Observation::Used(gesture)));
    }
    Some(rect)
}
