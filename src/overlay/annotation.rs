//! A measurement, drawn and labelled in the scene as reference pictures have it.

use std::sync::Arc;

use egui::{Align2, Color32, Pos2, Rect, vec2};

use super::WorldPainter;
use crate::base::units::metres;
use crate::query::{MeasureKind, MeasureResult};
use crate::report::headline;
use crate::scene::Measurement;

/// Sizes are in the interface's points.
const LABEL_SIZE: f32 = 14.0;
const LEG_LABEL_SIZE: f32 = 11.0;
const SHORTEST_LABELLED_LEG: f32 = 110.0;
const LETTER_WIDTH: f32 = 7.0;
/// How far below its point a label may stand, the best first.
const LABEL_DROPS: [f32; 5] = [-8.0, 28.0, -30.0, 50.0, -52.0];

#[derive(Clone)]
pub struct Annotation {
    pub measurement: Measurement,
    /// `None` while it is being worked out, or if it cannot be.
    pub result: Option<Arc<MeasureResult>>,
    pub selected: bool,
}

impl Annotation {
    pub fn paint(&self, world_painter: &WorldPainter) {
        let Measurement {
            colour: [red, green, blue],
            request,
            ..
        } = &self.measurement;
        let colour = Color32::from_rgb(*red, *green, *blue);
        let points = &request.points;
        if let Some(result) = &self.result {
            world_painter.fill(&result.disc, colour.gamma_multiply(0.25));
            world_painter.line(&result.disc, 1.2, colour);
            let is_drape = matches!(request.kind, MeasureKind::Distance | MeasureKind::Profile);
            let (width, tint) = if is_drape {
                (1.2, colour.lerp_to_gamma(Color32::WHITE, 0.7))
            } else {
                (1.6, colour)
            };
            for line in &result.lines {
                world_painter.line(line, width, tint);
            }
        }
        if request.kind.joins_its_points() {
            let closing = points
                .first()
                .filter(|_| request.kind.is_polygon() && points.len() > 2);
            world_painter.line(
                &points.iter().chain(closing).copied().collect::<Vec<_>>(),
                if self.selected { 2.2 } else { 1.5 },
                colour,
            );
        }
        for &point in points {
            world_painter.dot(point, if self.selected { 4.5 } else { 3.0 }, colour);
        }
        if self.selected && points.len() > 2 && request.kind == MeasureKind::Distance {
            self.label_legs(world_painter);
        }
    }

    /// `taken` has the plates of the labels so far, which this one steps clear of.
    pub fn label(&self, world_painter: &WorldPainter, taken: &mut Vec<Rect>) {
        let Measurement {
            name,
            colour: [red, green, blue],
            request,
            ..
        } = &self.measurement;
        let colour = Color32::from_rgb(*red, *green, *blue);
        let points = &request.points;
        let headline = self
            .result
            .as_ref()
            .map(|result| headline(&result.values))
            .unwrap_or_default();
        if let Some(place) = points
            .last()
            .or_else(|| self.result.as_ref()?.lines.first()?.first())
            .and_then(|&last| world_painter.place(last))
            .filter(|_| self.result.is_some())
        {
            let text = if headline.is_empty() {
                name.clone()
            } else {
                format!("{name}: {headline}")
            };
            let text = if self
                .result
                .as_ref()
                .is_some_and(|result| result.warning.is_some())
            {
                format!("{text} (incomplete)")
            } else {
                text
            };
            let leftward = place.x > world_painter.rect.right() - LETTER_WIDTH * text.len() as f32;
            let (shift, align) = if leftward {
                (-8.0, Align2::RIGHT_BOTTOM)
            } else {
                (8.0, Align2::LEFT_BOTTOM)
            };
            let places = LABEL_DROPS.map(|down| place + vec2(shift, down));
            let is_clear = |place: &Pos2| {
                !taken.iter().any(|other| {
                    other.intersects(world_painter.plate(*place, align, &text, LABEL_SIZE))
                })
            };
            let place = places.into_iter().find(is_clear).unwrap_or(places[0]);
            world_painter.label(place, align, &text, LABEL_SIZE, colour);
            taken.push(world_painter.plate(place, align, &text, LABEL_SIZE));
        }
    }

    fn label_legs(&self, world_painter: &WorldPainter) {
        for leg in self.measurement.request.points.windows(2) {
            if let (Some(from), Some(to)) =
                (world_painter.place(leg[0]), world_painter.place(leg[1]))
                && from.distance(to) > SHORTEST_LABELLED_LEG
            {
                let length = metres(leg[0].distance(leg[1]));
                world_painter.label(
                    from.lerp(to, 0.5),
                    Align2::CENTER_CENTER,
                    &length,
                    LEG_LABEL_SIZE,
                    Color32::WHITE,
                );
            }
        }
    }
}
