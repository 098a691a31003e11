//! Painting a figure's sheet, in the window or into a picture.

use egui::{Align, Align2, Color32, FontId, Mesh, Painter, Pos2, Rect, Shape, Stroke, vec2};
use glam::Vec2;

use crate::model::Image;
use crate::report::figure::{Colour, Mark, Sheet, TEXT_SIZE};

const DASH: [f32; 2] = [6.0, 4.0];

fn opaque([red, green, blue]: Colour) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

fn paint_marks(painter: &Painter, corner: Pos2, marks: &[(Mark, Colour)]) {
    let at = |place: &Vec2| corner + vec2(place.x, place.y);
    // Quads are one mesh with hard edges, or seams would show between them.
    let mut quads = Mesh::default();
    for (mark, colour) in marks {
        let colour = opaque(*colour);
        if !matches!(mark, Mark::Quad(_)) && !quads.is_empty() {
            painter.add(std::mem::take(&mut quads));
        }
        match mark {
            Mark::Quad(corners) => {
                let first = quads.vertices.len() as u32;
                corners
                    .iter()
                    .for_each(|place| quads.colored_vertex(at(place), colour));
                quads
                    .indices
                    .extend([0, 1, 2, 0, 2, 3].map(|step| first + step));
            }
            Mark::Line {
                points,
                width,
                is_dashed,
            } => {
                let points: Vec<Pos2> = points.iter().map(at).collect();
                let stroke = Stroke::new(*width, colour);
                painter.extend(if *is_dashed {
                    Shape::dashed_line(&points, stroke, DASH[0], DASH[1])
                } else {
                    vec![Shape::line(points, stroke)]
                });
            }
            Mark::Dot { centre, radius } => _ = painter.circle_filled(at(centre), *radius, colour),
            Mark::Text {
                place,
                anchor,
                text,
            } => {
                let across = [Align::Min, Align::Center, Align::Max][(2.0 * anchor) as usize];
                painter.text(
                    at(place),
                    Align2([across, Align::Center]),
                    text,
                    FontId::proportional(TEXT_SIZE),
                    colour,
                );
            }
        }
    }
    painter.add(quads);
}

pub fn paint_sheet(painter: &Painter, corner: Pos2, sheet: &Sheet) {
    let rect = |[low, high]: [Vec2; 2]| {
        Rect::from_min_max(corner + vec2(low.x, low.y), corner + vec2(high.x, high.y))
    };
    let painter = painter.with_clip_rect(rect([Vec2::ZERO, sheet.size]));
    painter.rect_filled(painter.clip_rect(), 0.0, opaque(sheet.ink.paper()));
    paint_marks(
        &painter.with_clip_rect(rect(sheet.area)),
        corner,
        &sheet.inner,
    );
    paint_marks(&painter, corner, &sheet.outer);
}

/// `scale` is the number of pixels to a point.
pub fn sheet_picture(sheet: &Sheet, scale: f32) -> Image {
    let [width, height] = (sheet.size * scale).round().as_uvec2().to_array();
    let [red, green, blue] = sheet.ink.paper();
    let paper = Image::colour(
        width,
        height,
        vec![[red, green, blue, u8::MAX]; width as usize * height as usize],
    );
    super::rasterise::painted_onto(&paper, scale, true, |painter, rect| {
        paint_sheet(painter, rect.min, sheet)
    })
}
