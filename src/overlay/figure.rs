//! A measurement, drawn and labelled in the scene.

use std::sync::Arc;

use egui::{Align2, Color32, vec2};

use super::Sheet;
use crate::query::Finding;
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
        let Measurement { name, colour: [red, green, blue], request, .. } = &self.measurement;
        let (colour, points) = (Color32::from_rgb(*red, *green, *blue), &request.points);
        for line in self.finding.iter().flat_map(|finding| &finding.lines) {
            sheet.line(line, 1.2, colour.lerp_to_gamma(Color32::WHITE, 0.7));
        }
        sheet.line(points, if self.selected { 2.2 } else { 1.5 }, colour);
        for &point in points {
            sheet.dot(point, if self.selected { 4.5 } else { 3.0 }, colour);
        }
        if self.selected && points.len() > 2 {
            self.label_legs(sheet);
        }
        let headline = self.finding.as_ref().map_or("", |finding| &finding.headline);
        if let Some(place) = points.last().and_then(|&last| sheet.place(last)).filter(|_| self.finding.is_some()) {
            let text = if headline.is_empty() { name.clone() } else { format!("{name}: {headline}") };
            let leftward = place.x > sheet.rect.right() - 180.0;
            let (shift, align) = if leftward { (-8.0, Align2::RIGHT_BOTTOM) } else { (8.0, Align2::LEFT_BOTTOM) };
            sheet.label(place + vec2(shift, -8.0), align, &text, 14.0, colour);
        }
    }

    fn label_legs(&self, sheet: &Sheet) {
        for leg in self.measurement.request.points.windows(2) {
            if let (Some(from), Some(to)) = (sheet.place(leg[0]), sheet.place(leg[1]))
                && from.distance(to) > 110.0
            {
                let length = metres(leg[0].distance(leg[1]));
                sheet.label(from.lerp(to, 0.5), Align2::CENTER_CENTER, &length, 11.0, Color32::WHITE);
            }
        }
    }
}
