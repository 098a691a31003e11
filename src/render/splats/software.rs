//! Splats drawn by the CPU, as `splats.wgsl` draws them on a GPU.
//!
//! A texel has the inverted bits of its depth above its colour, so the greatest value is the
//! nearest point. Threads keep that by an atomic maximum, and their order does not matter.

use crate::base::parallel;
use crate::render::textures::Texels;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use glam::{Mat4, Vec2, Vec3A, Vec4, Vec4Swizzles};

use super::cloud::Splats;
use super::cloud::{Splat, radius_of_code};
use super::draw::SplatDraw;
use super::image::{IMAGE_FORMAT, SplatFrame};

/// As in `splats.wgsl`.
const MOST_FLAT_RADIUS: f32 = 2.0;
const RADIUS_STEPS_PER_PIXEL: f32 = 4.0;
const MOST_RADIUS_STEPS: u32 = 127;

/// Kept between frames, since fresh memory costs more than the drawing.
#[derive(Default)]
pub struct SplatCanvas {
    texels: Vec<AtomicU64>,
    finished: Vec<u64>,
}

struct Disc {
    middle: Vec2,
    radius: f32,
    depth: f32,
    /// How much deeper the rim lies than the middle.
    sag: f32,
    look: u32,
}

impl SplatCanvas {
    /// It is quickest with the nearest cloud first.
    pub fn draw(&mut self, frame: &SplatFrame) -> Texels<'_> {
        let [width, height] = frame.size;
        self.texels
            .resize_with(width as usize * height as usize, AtomicU64::default);
        let radii: [f32; 256] = std::array::from_fn(|code| radius_of_code(code as u8));
        let next = AtomicUsize::new(0);
        let draw_until_done = || {
            while let Some((draw, cloud)) = frame.clouds.get(next.fetch_add(1, Relaxed)) {
                if let Splats::InMemory(splats) = &cloud.splats {
                    draw_cloud(&self.texels, draw, splats, &radii);
                }
            }
        };
        parallel::on_frame_threads(|| rayon::broadcast(|_| draw_until_done()));
        self.finished.clear();
        self.finished.extend(
            self.texels
                .iter_mut()
                .map(|texel| std::mem::take(texel.get_mut())),
        );
        Texels::of_one_level(
            frame.size,
            IMAGE_FORMAT,
            bytemuck::cast_slice(&self.finished),
        )
    }
}

fn draw_cloud(texels: &[AtomicU64], draw: &SplatDraw, splats: &[Splat], radii: &[f32; 256]) {
    let pixel_from_local = Mat4::from_cols_array(&draw.pixel_from_local);
    let clips = &draw.clips[..draw.clip_count as usize];
    let centre = Vec3A::from(draw.centre);
    let size = Vec2::from(draw.size);
    let coarse_radii: [f32; 8] = std::array::from_fn(|octant| {
        let bits = draw.coarse_octants >> octant;
        draw.coarse_radius * ((bits & 1) as f32).max(0.5 * (bits >> u8::BITS & 1) as f32)
    });
    let pixels_per_metre = draw.pixel_size.recip();
    for splat in splats {
        let position = Vec3A::from(splat.position);
        let seen = pixel_from_local * position.extend(1.0);
        let is_clipped = |&plane: &[f32; 4]| Vec4::from(plane).dot(position.extend(1.0)) < 0.0;
        if seen.z <= draw.near || clips.iter().any(is_clipped) {
            continue;
        }
        let shrinking = seen.w.recip();
        let octant = position.cmpge(centre).bitmask() as usize % coarse_radii.len();
        let radius_metres = radii[usize::from(splat.size_code)].max(coarse_radii[octant]);
        let radius = (radius_metres * pixels_per_metre * shrinking)
            .max(draw.least_radius)
            .min(draw.most_radius);
        let middle = seen.xy() * shrinking;
        if !(middle.cmpgt(Vec2::splat(-radius)) & middle.cmplt(size + radius)).all() {
            continue;
        }
        let [red, green, blue] = splat.colour;
        let radius_steps = ((radius * RADIUS_STEPS_PER_PIXEL) as u32).min(MOST_RADIUS_STEPS);
        let disc = Disc {
            middle,
            radius,
            depth: seen.z,
            sag: if radius > MOST_FLAT_RADIUS {
                draw.bulge * radius * draw.pixel_size * seen.w
            } else {
                0.0
            },
            look: u32::from_le_bytes([red, green, blue, radius_steps as u8]) | draw.edge_flag,
        };
        fill(texels, size, &disc);
    }
}

/// Covers each pixel whose middle lies within the disc.
#[inline]
fn fill(texels: &[AtomicU64], size: Vec2, disc: &Disc) {
    let first = (disc.middle - disc.radius + 0.5).max(Vec2::ZERO).as_ivec2();
    let end = (disc.middle + disc.radius + 0.5).min(size).as_ivec2();
    let squared_radius = disc.radius * disc.radius;
    let sag_per_square = disc.sag / squared_radius;
    let width = size.x as i32;
    for y in first.y..end.y {
        let down = y as f32 + 0.5 - disc.middle.y;
        let row = &texels[(y * width + first.x) as usize..(y * width + end.x) as usize];
        let mut across = first.x as f32 + 0.5 - disc.middle.x;
        for texel in row {
            let square = across * across + down * down;
            let depth = disc.depth + sag_per_square * square;
            let value = u64::from(!depth.to_bits()) << 32 | u64::from(disc.look);
            // Most points are hidden, and a load is far cheaper than an exchange.
            if (square <= squared_radius) & (value > texel.load(Relaxed)) {
                texel.fetch_max(value, Relaxed);
            }
            across += 1.0;
        }
    }
}
