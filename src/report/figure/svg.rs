//! A figure's files: its sheet as SVG, and its curves as CSV.

use glam::Vec2;

use super::{Colour, Figure, Mark, Sheet, Stroke, TEXT_SIZE};
use crate::base::units::markup;

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn list(points: &[Vec2]) -> String {
    let pairs: Vec<String> = points
        .iter()
        .map(|point| format!("{:.2},{:.2}", point.x, point.y))
        .collect();
    pairs.join(" ")
}

fn element((mark, colour): &(Mark, Colour)) -> String {
    let colour = hex(*colour);
    match mark {
        Mark::Line {
            points,
            width,
            is_dashed,
        } => {
            let dashes = if *is_dashed {
                r#" stroke-dasharray="6 4""#
            } else {
                ""
            };
            format!(
                r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="{width}"{dashes}/>"#,
                list(points)
            )
        }
        Mark::Quad(corners) => format!(
            r#"<polygon points="{}" fill="{colour}" shape-rendering="crispEdges"/>"#,
            list(corners)
        ),
        Mark::Dot { centre, radius } => format!(
            r#"<circle cx="{:.2}" cy="{:.2}" r="{radius}" fill="{colour}"/>"#,
            centre.x, centre.y
        ),
        Mark::Text {
            place,
            anchor,
            text,
        } => {
            let anchor = ["start", "middle", "end"][(2.0 * anchor) as usize];
            format!(
                r#"<text x="{:.2}" y="{:.2}" dy="0.35em" text-anchor="{anchor}" fill="{colour}">{}</text>"#,
                place.x,
                place.y,
                markup(text)
            )
        }
    }
}

impl Sheet {
    pub fn svg(&self) -> Vec<u8> {
        let [width, height] = self.size.to_array();
        let [x, y] = self.area[0].to_array();
        let [area_width, area_height] = (self.area[1] - self.area[0]).to_array();
        let mut lines = vec![
            format!(
                r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="{TEXT_SIZE}">"#
            ),
            format!(
                r#"<rect width="100%" height="100%" fill="{}"/>"#,
                hex(self.ink.paper())
            ),
            format!(
                r#"<clipPath id="area"><rect x="{x}" y="{y}" width="{area_width}" height="{area_height}"/></clipPath>"#
            ),
            r##"<g clip-path="url(#area)">"##.to_owned(),
        ];
        lines.extend(self.inner.iter().map(element));
        lines.push("</g>".to_owned());
        lines.extend(self.outer.iter().map(element));
        lines.push("</svg>\n".to_owned());
        lines.join("\n").into_bytes()
    }
}

impl Figure {
    /// A row for each point of each curve that has a name, as it is drawn.
    pub fn csv(&self) -> Vec<u8> {
        let [x_label, y_label] = self.labels.clone().unwrap_or(["x", "y"].map(str::to_owned));
        let curves = self
            .curves
            .iter()
            .filter(|curve| curve.stroke != Stroke::Guide && !curve.name.is_empty());
        let points = curves.flat_map(|curve| {
            curve
                .runs
                .iter()
                .flatten()
                .map(move |point| (&curve.name, point))
        });
        crate::report::tables::csv(points.map(|(name, point)| serde_json::json!({ "curve": name, &x_label: point.x, &y_label: point.y })))
    }
}
