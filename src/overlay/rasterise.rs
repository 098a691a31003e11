//! Painting an overlay into a picture on the CPU, so that it is the same on every driver and at any
//! size.

use egui::epaint::{ImageData, Primitive, Vertex};
use egui::{ColorImage, Pos2, Rect, vec2};
use glam::{Vec2, Vec3, Vec4};

use super::Overlay;
use crate::model::Image;

impl Overlay {
    /// `scale` is the number of pixels to a point.
    pub fn draw_onto(&self, picture: &Image, scale: f32) -> Image {
        painted_onto(picture, scale, self.is_rich, |painter, rect| {
            drop(self.paint(painter, rect, Vec::new()))
        })
    }
}

/// `paint` is given the picture's rectangle, in points.
pub fn painted_onto(
    picture: &Image,
    scale: f32,
    has_system_fonts: bool,
    paint: impl Fn(&egui::Painter, Rect),
) -> Image {
    let context = egui::Context::default();
    context.set_fonts(super::own_font());
    if has_system_fonts {
        super::system_fonts::use_system_fonts(&context);
    }
    let rect = Rect::from_min_size(
        Pos2::ZERO,
        vec2(picture.width as f32, picture.height as f32) / scale,
    );
    let mut input = egui::RawInput {
        screen_rect: Some(rect),
        ..Default::default()
    };
    input
        .viewports
        .entry(input.viewport_id)
        .or_default()
        .native_pixels_per_point = Some(scale);
    let mut output = context.run_ui(input, |ui| paint(ui.painter(), rect));
    output.textures_delta.clear();
    let atlas = context.fonts(|fonts| fonts.image());
    let ImageData::Color(atlas) = atlas.into();
    let mut pixels = picture.colours().into_owned();
    for clipped in context.tessellate(output.shapes, scale) {
        let Primitive::Mesh(mesh) = clipped.primitive else {
            continue;
        };
        for triangle in mesh.indices.as_chunks::<3>().0 {
            let corners = triangle.map(|index| mesh.vertices[index as usize]);
            fill(
                &mut pixels,
                picture.width as usize,
                corners,
                scale,
                clipped.clip_rect * scale,
                &atlas,
            );
        }
    }
    Image::colour(picture.width, picture.height, pixels)
}

fn fill(
    pixels: &mut [[u8; 4]],
    width: usize,
    corners: [Vertex; 3],
    scale: f32,
    clip: Rect,
    atlas: &ColorImage,
) {
    // Off the middle by a little, so that no pixel lies on an edge that two triangles share.
    const SAMPLE: Vec2 = Vec2::new(0.503_17, 0.501_13);
    let shares = |bytes: [u8; 4]| Vec4::from(bytes.map(f32::from)) / 255.0;
    let places = corners.map(|corner| Vec2::new(corner.pos.x, corner.pos.y) * scale);
    let low = places[0]
        .min(places[1])
        .min(places[2])
        .max(Vec2::new(clip.min.x, clip.min.y));
    let high = places[0]
        .max(places[1])
        .max(places[2])
        .min(Vec2::new(clip.max.x, clip.max.y));
    for y in low.y as usize..(high.y.ceil() as usize).min(pixels.len() / width) {
        for x in low.x as usize..(high.x.ceil() as usize).min(width) {
            let [a, b, c] = places.map(|place| place - Vec2::new(x as f32, y as f32) - SAMPLE);
            let areas = Vec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b));
            let weights = areas / areas.element_sum();
            if !weights.cmpge(Vec3::ZERO).all() || !weights.is_finite() {
                continue;
            }
            let mut tint = Vec4::ZERO;
            let mut uv = Vec2::ZERO;
            for (corner, weight) in corners.iter().zip(weights.to_array()) {
                tint += shares(corner.color.to_array()) * weight;
                uv += Vec2::new(corner.uv.x, corner.uv.y) * weight;
            }
            let [column, row] = [0, 1].map(|axis| {
                ((uv[axis] * atlas.size[axis] as f32) as usize).min(atlas.size[axis] - 1)
            });
            // egui blends encoded values that are multiplied by their alpha.
            let ink = tint * shares(atlas[(column, row)].to_array());
            let under = shares(pixels[y * width + x]);
            let sum = ink + (under.truncate() * under.w).extend(under.w) * (1.0 - ink.w);
            let plain = (sum.truncate() / sum.w.max(1e-6)).extend(sum.w);
            pixels[y * width + x] = (plain * 255.0 + 0.5).to_array().map(|value| value as u8);
        }
    }
}
