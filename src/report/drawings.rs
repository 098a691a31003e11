//! Sections as SVG, to look at, and as DXF, for CAD.

use std::fmt::Write;

use glam::DVec2;

use super::rows::section_rows;
use crate::base::units::{markup, metres, round_length};
use crate::geometry::Aabb;
use crate::query::Section;

const LONGEST_SCALE_BAR: f64 = 150.0;
const SAME_POINT_METRES: f64 = 1e-9;

const PANEL: f64 = 640.0;
const MARGIN: f64 = 30.0;
const LINE_HEIGHT: f64 = 17.0;
const COLOURS: [&str; 6] = [
    "#1f66b0", "#d9530f", "#2a8a3c", "#8a4fb5", "#b3282d", "#0f8a8a",
];

/// One panel for each section, all at one scale.
pub fn svg(sections: &[Section]) -> Vec<u8> {
    let flat = sections.iter().flat_map(|section| {
        let design = section
            .design_circle
            .into_iter()
            .flat_map(|circle| section.circle_points(circle));
        section
            .layer_sections
            .iter()
            .flat_map(|layer_section| layer_section.outlines.concat())
            .chain(design)
            .map(|point| section.flat(point).extend(0.0))
    });
    let extent = Aabb::around(flat)
        .non_empty()
        .unwrap_or(Aabb::around([glam::DVec3::ZERO, glam::DVec3::ONE]));
    let scale = (PANEL - 2.0 * MARGIN) / extent.size().max_element().max(1e-9);
    let drawing_height = extent.size().y * scale + 2.0 * MARGIN;
    let most_rows = sections
        .iter()
        .map(|section| section_rows(section).len())
        .max()
        .unwrap_or(0);
    let columns = sections.len().clamp(1, 3);
    let height = drawing_height + LINE_HEIGHT * (most_rows as f64 + 3.0);
    let width = PANEL * columns as f64;
    let whole_height = height * sections.len().div_ceil(columns) as f64;
    let mut text = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {whole_height:.0}\" width=\"{width}\" font-family=\"sans-serif\" font-size=\"13\">\n"
    );
    text += "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n";
    for (index, section) in sections.iter().enumerate() {
        writeln!(
            text,
            "<g transform=\"translate({} {:.0})\">",
            PANEL * (index % columns) as f64,
            height * (index / columns) as f64
        )
        .ok();
        let mut line = |points: &[glam::DVec3], style: &str| {
            let on_page = points
                .iter()
                .map(|&point| section.flat(point))
                .map(|place| {
                    DVec2::new(place.x - extent.min.x, extent.max.y - place.y) * scale + MARGIN
                });
            let list: Vec<String> = on_page
                .map(|place| format!("{:.3},{:.3}", place.x, place.y))
                .collect();
            writeln!(
                text,
                "<polyline fill=\"none\" {style} points=\"{}\"/>",
                list.join(" ")
            )
            .ok();
        };
        section.design_circle.inspect(|&circle| {
            line(
                &section.circle_points(circle),
                "stroke=\"#777\" stroke-dasharray=\"6 4\"",
            )
        });
        for (layer_section, colour) in section.layer_sections.iter().zip(COLOURS.iter().cycle()) {
            for outline in &layer_section.outlines {
                line(
                    outline,
                    &format!("stroke=\"{colour}\" stroke-width=\"1.3\""),
                );
            }
        }
        let bar = round_length(LONGEST_SCALE_BAR / scale);
        writeln!(
            text,
            "<path d=\"M{MARGIN} {drawing_height:.0}h{:.3}\" stroke=\"black\" stroke-width=\"2\"/>",
            bar * scale
        )
        .ok();
        writeln!(
            text,
            "<text x=\"{:.0}\" y=\"{:.0}\">{}</text>",
            MARGIN + bar * scale + 8.0,
            drawing_height + 4.0,
            metres(bar)
        )
        .ok();
        let mut colours = COLOURS.into_iter().cycle();
        let mut colour = "black";
        for ((label, value), row) in section_rows(section).into_iter().zip(2..) {
            colour = if matches!(&*label, "layer" | "design") {
                colours.next().unwrap_or(colour)
            } else {
                colour
            };
            let y = drawing_height + LINE_HEIGHT * f64::from(row);
            writeln!(
                text,
                "<text x=\"{MARGIN}\" y=\"{y:.0}\" fill=\"{colour}\">{label}: {}</text>",
                markup(&value)
            )
            .ok();
        }
        text += "</g>\n";
    }
    (text + "</svg>\n").into_bytes()
}

/// Each of our layers with its DXF layer. The design circle's has no name of ours.
#[derive(Default)]
struct DxfLayers<'a>(Vec<(Option<&'a str>, String)>);

impl<'a> DxfLayers<'a> {
    /// In release 12.
    const LONGEST_NAME: usize = 31;

    /// CAD programs ignore case, so names that would then be alike are numbered.
    fn name_for(&mut self, layer: Option<&'a str>) -> String {
        if let Some((_, known)) = self.0.iter().find(|(own, _)| *own == layer) {
            return known.clone();
        }
        let numbered = |number: usize| {
            let suffix = if number > 1 {
                format!("-{number}")
            } else {
                String::new()
            };
            let letters = layer
                .unwrap_or("design")
                .chars()
                .take(Self::LONGEST_NAME - suffix.len());
            letters
                .map(Self::escaped)
                .chain([suffix])
                .collect::<String>()
        };
        let is_free = |name: &String| {
            self.0
                .iter()
                .all(|(_, taken)| !taken.eq_ignore_ascii_case(name))
        };
        let name = (1..).map(numbered).find(is_free).unwrap_or_default();
        self.0.push((layer, name.clone()));
        name
    }

    /// The file has no encoding of its own, so other scripts are written as AutoCAD writes them
    /// there.
    fn escaped(letter: char) -> String {
        match u16::try_from(letter) {
            _ if letter.is_ascii_alphanumeric() || letter == '-' => letter.to_string(),
            Ok(code) if letter.is_alphanumeric() => format!("\\U+{code:04X}"),
            _ => "_".to_owned(),
        }
    }
}

/// Release 12, which every CAD program reads: 3D polylines in the data's own coordinates, on a
/// layer for each layer.
pub fn dxf(sections: &[Section]) -> Vec<u8> {
    let mut text =
        "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n"
            .to_owned();
    let mut layers = DxfLayers::default();
    for section in sections {
        let design = section
            .design_circle
            .map(|circle| (None, section.circle_points(circle)));
        let outlines = section.layer_sections.iter().flat_map(|layer_section| {
            layer_section
                .outlines
                .iter()
                .map(|line| (Some(&*layer_section.name), line.clone()))
        });
        for (name, line) in outlines.chain(design) {
            let layer = layers.name_for(name);
            let closed =
                line.len() > 3 && line[0].distance(line[line.len() - 1]) < SAME_POINT_METRES;
            write!(
                text,
                "0\nPOLYLINE\n8\n{layer}\n66\n1\n10\n0\n20\n0\n30\n0\n70\n{}\n",
                8 + u8::from(closed)
            )
            .ok();
            for point in &line[usize::from(closed)..] {
                write!(
                    text,
                    "0\nVERTEX\n8\n{layer}\n10\n{:.6}\n20\n{:.6}\n30\n{:.6}\n70\n32\n",
                    point.x, point.y, point.z
                )
                .ok();
            }
            write!(text, "0\nSEQEND\n8\n{layer}\n").ok();
        }
    }
    (text + "0\nENDSEC\n0\nEOF\n").into_bytes()
}
