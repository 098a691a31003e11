//! A measurement, drawn and labelled in the scene.

use std::sync::Arc;

use egui::{Align2, Color32, Pos2, Rect, vec2};

use super::Sheet;
use crate::query::{Finding, Kind};
use crate::scene::Measurement;
use crate::units::metres;

#[derive(Clone)]
pub struct Figure {
    pub measurement: Measurement,
    /// `None` while it is being worked out, or if it cannot be.
    pub finding: Option<Arc<Finding>>,
    pub selected: bool,
}

impl Figure {
    pub(super) fn paint(&self, sheet: &Sheet) {
        let Measurement {
            colour: [red, green, blue],
            request,
            ..
        } = &self.measurement;
        let (colour, points) = (Color32::from_rgb(*red, *green, *blue), &request.points);
        if let Some(finding) = &self.finding {
            sheet.fill(&finding.disc, colour.gamma_multiply(0.25));
            sheet.line(&finding.disc, 1.2, colour);
            let is_drape = matches!(request.kind, Kind::Distance | Kind::Profile);
            let (width, tint) = if is_drape {
                (1.2, colour.lerp_to_gamma(Color32::WHITE, 0.7))
            } else {
                (1.6, colour)
            };
            finding
                .lines
                .iter()
                .for_each(|line| sheet.line(line, width, tint));
        }
        let is_joined = !matches!(request.kind, Kind::Plane | Kind::Thickness | Kind::Section);
        if is_joined {
            let closing = points
                .first()
                .filter(|_| request.kind.is_polygon() && points.len() > 2);
            sheet.line(
                &points.iter().chain(closing).copied().collect::<Vec<_>>(),
                if self.selected { 2.2 } else { 1.5 },
                colour,
            );
        }
        for &point in points {
            sheet.dot(point, if self.selected { 4.5 } else { 3.0 }, colour);
        }
        if self.selected && points.len() > 2 && request.kind == Kind::Distance {
            self.label_legs(sheet);
        }
    }

    /// `taken` has the plates of the labels so far, which this one steps clear of.
    pub(super) fn label(&self, sheet: &Sheet, taken: &mut Vec<Rect>) {
        let Measurement {
            name,
            colour: [red, green, blue],
            request,
            ..
        } = &self.measurement;
        let (colour, points) = (Color32::from_rgb(*red, *green, *blue), &request.points);
        let headline = self
            .finding
            .as_ref()
            .map_or("", |finding| &finding.headline);
        if let Some(place) = points
            .last()
            .or_else(|| self.finding.as_ref()?.lines.first()?.first())
            .and_then(|&last| sheet.place(last))
            .filter(|_| self.finding.is_some())
        {
            let text = if headline.is_empty() {
                name.clone()
            } else {
                format!("{name}: {headline}")
            };
            let text = if self
                .finding
                .as_ref()
                .is_some_and(|finding| finding.caveat.is_some())
            {
                format!("{text} (incomplete)")
            } else {
                text
            };
            let leftward = place.x > sheet.rect.right() - 7.0 * text.len() as f32;
            let (shift, align) = if leftward {
                (-8.0, Align2::RIGHT_BOTTOM)
            } else {
                (8.0, Align2::LEFT_BOTTOM)
            };
            let places = [-8.0, 28.0, -30.0, 50.0, -52.0].map(|down| place + vec2(shift, down));
            let is_clear = |place: &Pos2| {
                !taken
                    .iter()
                    .any(|other| other.intersects(sheet.plate(*place, align, &text, 14.0)))
            };
            let place = places.into_iter().find(is_clear).unwrap_or(places[0]);
            sheet.label(place, align, &text, 14.0, colour);
            taken.push(sheet.plate(place, align, &text, 14.0));
        }
    }

    fn label_legs(&self, sheet: &Sheet) {
        for leg in self.measurement.request.points.windows(2) {
            if let (Some(from), Some(to)) = (sheet.place(leg[0]), sheet.place(leg[1]))
                && from.distance(to) > 110.0
            {
                let length = metres(leg[0].distance(leg[1]));
                sheet.label(
                    from.lerp(to, 0.5),
                    Align2::CENTER_CENTER,
                    &length,
                    11.0,
                    Color32::WHITE,
                );
            }
        }
    }
}
