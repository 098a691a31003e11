//! Cutting a primitive to what can be rasterised, in clip coordinates.

use glam::{Vec2, Vec4};

/// A primitive may reach this far from the middle of the picture, whose edge is at 1, without being
/// cut. Further out, the arithmetic of coverage could overflow.
const GUARD_BAND: f32 = 1.5;

/// A vertex is inside where its product with each is not negative.
pub const PLANES: [Vec4; 6] = [
    Vec4::new(0.0, 0.0, -1.0, 1.0),
    Vec4::new(0.0, 0.0, 1.0, 0.0),
    Vec4::new(1.0, 0.0, 0.0, GUARD_BAND),
    Vec4::new(0.0, 1.0, 0.0, GUARD_BAND),
    Vec4::new(-1.0, 0.0, 0.0, GUARD_BAND),
    Vec4::new(0.0, -1.0, 0.0, GUARD_BAND),
];

/// Of a vertex that is not finite. Its primitives are left out.
pub const UNUSABLE: u8 = 1 << PLANES.len();

/// One bit for each plane that the vertex is outside of.
#[inline]
pub fn outcode(clip: Vec4) -> u8 {
    let band = GUARD_BAND * clip.w;
    let beside = Vec4::new(clip.x, clip.y, -clip.x, -clip.y).cmplt(Vec4::splat(-band));
    let in_depth = u8::from(clip.z > clip.w) | u8::from(clip.z < 0.0) << 1;
    let unusable = if clip.is_finite() { 0 } else { UNUSABLE };
    in_depth | (beside.bitmask() as u8) << 2 | unusable
}

/// In pixels from the top left corner. Rounding may have left a cut vertex outside the band.
#[inline]
pub fn place(clip: Vec4, size: Vec2) -> Vec2 {
    let in_picture = Vec2::new(clip.x, clip.y) * clip.w.recip();
    let within = in_picture
        .max(Vec2::splat(-GUARD_BAND))
        .min(Vec2::splat(GUARD_BAND));
    within * size * Vec2::new(0.5, -0.5) + size * 0.5
}

#[derive(Clone)]
pub struct Corner {
    pub clip: Vec4,
    pub varyings: Vec<f32>,
}

/// Always from the inside, so that two triangles with one edge cut it at the same point.
fn crossing(inside: &Corner, outside: &Corner, plane: Vec4) -> Corner {
    let plane = plane.as_dvec4();
    let [from, to] = [inside.clip.as_dvec4(), outside.clip.as_dvec4()];
    let share = plane.dot(from) / plane.dot(from - to);
    let between =
        |(&from, &to): (&f32, &f32)| (f64::from(from) + f64::from(to - from) * share) as f32;
    Corner {
        clip: from.lerp(to, share).as_vec4(),
        varyings: inside
            .varyings
            .iter()
            .zip(&outside.varyings)
            .map(between)
            .collect(),
    }
}

/// What is left of a polygon, or of a line, inside the planes of these bits.
pub fn clipped(mut corners: Vec<Corner>, outcodes: u8) -> Vec<Corner> {
    let is_line = corners.len() == 2;
    let planes = PLANES
        .into_iter()
        .enumerate()
        .filter(|(bit, _)| outcodes >> bit & 1 == 1);
    for (_, plane) in planes {
        let is_inside = |corner: &Corner| plane.dot(corner.clip) >= 0.0;
        let mut kept: Vec<Corner> = Vec::new();
        for (index, corner) in corners.iter().enumerate() {
            kept.extend(is_inside(corner).then(|| corner.clone()));
            let next = &corners[(index + 1) % corners.len()];
            match (is_inside(corner), is_inside(next)) {
                _ if is_line && index == 1 => {}
                (true, false) => kept.push(crossing(corner, next, plane)),
                (false, true) => kept.push(crossing(next, corner, plane)),
                _ => {}
            }
        }
        corners = kept;
    }
    corners
}
