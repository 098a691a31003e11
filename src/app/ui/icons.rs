//! The icons, as strokes on a square of 20 points.

use egui::{Color32, Painter, Pos2, Shape, Stroke, vec2};

use crate::app::state::{Action, Tool};
use crate::query::MeasureKind;

pub const SIDE: f32 = 20.0;
const STROKE_WIDTH: f32 = 1.4;
const DOT_RADIUS: f32 = 1.9;

/// Parts with `;` between them. `L` is a line through points and `P` a closed one.
/// `D` is dots, and `C` a circle's centre and radius.
#[derive(Clone, Copy)]
pub struct Icon(&'static str);

pub const FOLDER: Icon = Icon("P 2 4 8 4 10 7 18 7 18 16 2 16");
pub const EYE: Icon = Icon("P 2 10 5 6.5 10 5 15 6.5 18 10 15 13.5 10 15 5 13.5;D 10 10");
pub const CLOSED_EYE: Icon =
    Icon("L 2 9 5 12 10 13.5 15 12 18 9;L 5 12 3.5 15;L 10 13.5 10 16.5;L 15 12 16.5 15");
pub const OPEN_FOLD: Icon = Icon("L 5 8 10 13 15 8");
pub const CLOSED_FOLD: Icon = Icon("L 8 5 13 10 8 15");
pub const WARNING: Icon = Icon("P 10 2 19 18 1 18;L 10 8 10 12.5;L 10 14.4 10 16");
pub const MESH: Icon = Icon("P 2 16 7 5 13 8 18 16;L 7 5 10 16 13 8");
pub const CLOUD: Icon = Icon("D 4 14 8 6 10 12 15 7 16 15");
pub const GRID: Icon = Icon("P 3 3 17 3 17 17 3 17;L 10 3 10 17;L 3 10 17 10");
pub const DATE: Icon = Icon("P 3 5 17 5 17 17 3 17;L 3 9 17 9;L 7 2 7 6;L 13 2 13 6");
pub const PLUS: Icon = Icon("L 10 4 10 16;L 4 10 16 10");
pub const CROSS: Icon = Icon("L 5 5 15 15;L 15 5 5 15");
pub const TREE: Icon = Icon("P 10 3 18 7 10 11 2 7;L 2 11 10 15 18 11;L 2 14.5 10 18.5 18 14.5");
pub const SLIDERS: Icon = Icon("L 3 5 17 5;L 3 10 17 10;L 3 15 17 15;D 7 5 14 10 9 15");
pub const CAMERA: Icon = Icon("P 2 6 6 6 8 3.5 12 3.5 14 6 18 6 18 16 2 16;C 10 10.8 3");

pub fn of_kind(kind: MeasureKind) -> Icon {
    Icon(match kind {
        MeasureKind::Point => {
            "C 10 10 5;D 10 10;L 10 1 10 5;L 10 15 10 19;L 1 10 5 10;L 15 10 19 10"
        }
        MeasureKind::Distance => "L 3.5 16 16.5 4;D 3.5 16 16.5 4",
        MeasureKind::Profile => "L 2 2 2 17 19 17;L 4 13 8 6 11 11 14 8 18 12",
        MeasureKind::Area => "P 3 7 13 3 17 13 6 17;D 3 7 13 3 17 13 6 17",
        MeasureKind::Volume => "P 10 2 17 6 17 14 10 18 3 14 3 6;L 3 6 10 10 17 6;L 10 10 10 18",
        MeasureKind::Plane => "L 2 11 16 3;L 9 7 14 16;L 10 14.5 14 16 15 12",
        MeasureKind::Thickness => "L 2 7 18 2;L 2 18 18 13;L 9 5 12 15;D 9 5 12 15",
        MeasureKind::Angle => "L 13 3 3 16 18 16;L 7.5 10.3 10 12.5 11 16",
        MeasureKind::Section => "P 3 17 3 9 5 5 10 3 15 5 17 9 17 17;D 10 11",
        MeasureKind::Change => "L 2 15 18 15;L 2 12 6 11 10 4 14 11 18 12;L 10 8 10 12",
        MeasureKind::Deviation => "C 10 10 5.5;P 10 1.5 15 4.5 18.5 10 15 17 9 17.5 3 15 2.5 6",
    })
}

pub fn of_action(action: Action) -> Option<Icon> {
    Some(match action {
        Action::Open => FOLDER,
        Action::Save => {
            Icon("P 3 3 14 3 17 6 17 17 3 17;L 6 3 6 7.5 13 7.5 13 3;L 6 17 6 11.5 14 11.5 14 17")
        }
        Action::Undo => Icon("L 7 3 3 7 7 11;L 3 7 12 7 15.5 8.5 17 11.5 15.5 14.5 12 16 7 16"),
        Action::Redo => Icon("L 13 3 17 7 13 11;L 17 7 8 7 4.5 8.5 3 11.5 4.5 14.5 8 16 13 16"),
        Action::Use(Tool::Select) => {
            Icon("P 5 2 16 11.5 11.3 12.2 13.8 17.3 11.5 18.3 9 13.2 5 16")
        }
        Action::Use(Tool::Measure(kind)) => of_kind(kind),
        Action::Use(Tool::UprightCut) => Icon("P 3 3 17 6 17 18 3 15;L 3 11 7 8 12 13 17 11"),
        Action::Compare => of_kind(MeasureKind::Change),
        Action::Clip => Icon("C 5.5 15 2.6;C 14.5 15 2.6;L 7 13 15 2;L 13 13 5 2"),
        Action::DesignPage => Icon("P 3 2 18 17 3 17;P 6.5 10.5 10 14 6.5 14"),
        Action::Picture => CAMERA,
        Action::Home => Icon("L 2 10 10 3 18 10;L 4.5 8.5 4.5 17 15.5 17 15.5 8.5"),
        Action::FrameSelection => {
            Icon("L 3 7 3 3 7 3;L 13 3 17 3 17 7;L 17 13 17 17 13 17;L 7 17 3 17 3 13;D 10 10")
        }
        Action::Orthographic => {
            Icon("P 3 7 13 7 13 17 3 17;L 3 7 7 3 17 3 17 13 13 17;L 13 7 17 3")
        }
        Action::Orbit => Icon("C 10 10 7;D 10 10 15 5"),
        Action::Fly => Icon("P 2 9 18 3 13 17 9 12;L 9 12 18 3"),
        Action::Drive => Icon("L 3 17 8 3;L 17 17 12 3;L 10 17 10 13;L 10 10 10 7"),
        Action::Cutaway => Icon("L 3 6 3 11 5 15 10 17 15 15 17 11 17 6;L 7 3 10 8 13 3"),
        Action::FromRover => Icon(
            "P 3 10 17 10 17 13.5 3 13.5;D 5 16.5 10 16.5 15 16.5;L 13 10 13 5;P 11 2.5 16.5 2.5 16.5 5 11 5",
        ),
        Action::Bookmark => PLUS,
        Action::PreviousStation => Icon("L 12 5 7 10 12 15"),
        Action::NextStation => CLOSED_FOLD,
        _ => return None,
    })
}

impl Icon {
    pub fn paint(self, painter: &Painter, centre: Pos2, side: f32, colour: Color32) {
        let scale = side / SIDE;
        let stroke = Stroke::new(STROKE_WIDTH * scale.sqrt(), colour);
        for (kind, numbers) in self.0.split(';').filter_map(|part| part.split_once(' ')) {
            let numbers: Vec<f32> = numbers
                .split(' ')
                .filter_map(|number| number.parse().ok())
                .collect();
            let place =
                |&[x, y]: &[f32; 2]| centre + (vec2(x, y) - egui::Vec2::splat(SIDE / 2.0)) * scale;
            let points: Vec<Pos2> = numbers.as_chunks().0.iter().map(place).collect();
            match kind {
                "L" => _ = painter.line(points, stroke),
                "P" => _ = painter.add(Shape::closed_line(points, stroke)),
                "C" => _ = painter.circle_stroke(points[0], numbers[2] * scale, stroke),
                _ => painter.extend(
                    points
                        .into_iter()
                        .map(|point| Shape::circle_filled(point, DOT_RADIUS * scale, colour)),
                ),
            }
        }
    }
}
