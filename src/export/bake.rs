//! Vertex colours as an image seen from above, for a format that has textures but no colours.

use glam::{DVec2, DVec3, Vec3Swizzles};

use super::parts::{Corner, Part};
use crate::geometry::{Aabb, Frame};
use crate::model::{Image, Texture, srgb_from_linear};

const LONGEST_SIDE: f64 = 8191.0;

const LEAST_METRES: f64 = 1e-9;
const EDGE_SLACK: f64 = 1e-9;
const EMPTY_COLOUR: [u8; 4] = [128, 128, 128, 255];

/// Gives all the coloured parts that have no image one that they share.
pub fn texture_from_colours(parts: &mut [Part], frame: &Frame) {
    let mut parts: Vec<&mut Part> = parts
        .iter_mut()
        .filter(|part| part.coloured && part.texture.is_none())
        .collect();
    let Some(anchor) = parts
        .iter()
        .flat_map(|part| &part.corners)
        .next()
        .map(|corner| corner.position)
    else {
        return;
    };
    let map_from_world = frame.compass(anchor).axes().transpose();
    let on_map = |corner: &Corner| map_from_world * (corner.position - anchor);
    let extent = Aabb::around(parts.iter().flat_map(|part| &part.corners).map(on_map));
    let span = extent.size().xy();
    let vertices = parts.iter().map(|part| part.corners.len()).sum::<usize>();
    // About two pixels from one vertex to the next.
    let pitch = ((span.x * span.y / vertices as f64).sqrt() / 2.0)
        .max(span.max_element() / LONGEST_SIDE)
        .max(LEAST_METRES);
    let last = (span / pitch).ceil().max(DVec2::ONE);
    let mut canvas = Canvas::new(last.x as usize + 1, last.y as usize + 1);
    for part in &mut parts {
        for corner in &mut part.corners {
            let seen = on_map(corner);
            corner.pixel = DVec2::new(seen.x - extent.min.x, extent.max.y - seen.y)
                / span.max(DVec2::splat(LEAST_METRES))
                * last;
        }
        let lifted = |index: u32| {
            (
                part.corners[index as usize],
                on_map(&part.corners[index as usize]).z,
            )
        };
        for triangle in &part.triangles {
            canvas.fill(triangle.map(lifted));
        }
        for corner in &part.corners {
            canvas.surround(corner);
        }
    }
    let texture = Texture::in_memory(
        "colours",
        Image::colour(canvas.width as u32, canvas.height as u32, canvas.colours),
    );
    for part in parts {
        part.texture = Some(texture.clone());
    }
}

struct Canvas {
    width: usize,
    height: usize,
    colours: Vec<[u8; 4]>,
    /// The height of what each pixel shows.
    tops: Vec<f32>,
}

impl Canvas {
    fn new(width: usize, height: usize) -> Self {
        Self {
            width,
            height,
            colours: vec![EMPTY_COLOUR; width * height],
            tops: vec![f32::MIN; width * height],
        }
    }

    fn pixels_within(
        &self,
        low: DVec2,
        high: DVec2,
    ) -> impl Iterator<Item = (usize, usize)> + use<> {
        let columns = low.x as usize..=(high.x as usize).min(self.width - 1);
        (low.y as usize..=(high.y as usize).min(self.height - 1))
            .flat_map(move |y| columns.clone().map(move |x| (x, y)))
    }

    fn fill(&mut self, [(a, za), (b, zb), (c, zc)]: [(Corner, f64); 3]) {
        for (x, y) in self.pixels_within(
            a.pixel.min(b.pixel).min(c.pixel).ceil(),
            a.pixel.max(b.pixel).max(c.pixel),
        ) {
            let [p, q, r] = [a, b, c].map(|corner| corner.pixel - DVec2::new(x as f64, y as f64));
            let areas = DVec3::new(q.perp_dot(r), r.perp_dot(p), p.perp_dot(q));
            let weights = areas / areas.element_sum();
            let top = weights.dot(DVec3::new(za, zb, zc)) as f32;
            let index = y * self.width + x;
            if weights.cmpge(DVec3::splat(-EDGE_SLACK)).all() && top > self.tops[index] {
                let weights = weights.as_vec3();
                let colour = a.colour * weights.x + b.colour * weights.y + c.colour * weights.z;
                self.colours[index] = srgb_from_linear(colour.with_w(1.0));
                self.tops[index] = top;
            }
        }
    }

    /// Colours the empty pixels that filtering would mix in at a point or a rim.
    fn surround(&mut self, corner: &Corner) {
        for (x, y) in self.pixels_within(corner.pixel.floor(), corner.pixel.ceil()) {
            if self.tops[y * self.width + x] == f32::MIN {
                self.colours[y * self.width + x] = srgb_from_linear(corner.colour.with_w(1.0));
            }
        }
    }
}
