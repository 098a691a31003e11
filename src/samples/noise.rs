//! Repeatable noise from integer hashing.

use glam::Vec2;

/// From 0 up to 1.
pub fn hash(x: i32, y: i32, seed: u32) -> f32 {
    let mut bits = (x as u32).wrapping_mul(0x85eb_ca6b)
        ^ (y as u32).wrapping_mul(0xc2b2_ae35)
        ^ seed.wrapping_mul(0x27d4_eb2f);
    bits = (bits ^ bits >> 15).wrapping_mul(0x2c1b_3c6d);
    bits = (bits ^ bits >> 12).wrapping_mul(0x297a_2d39);
    ((bits ^ bits >> 15) >> 8) as f32 / (1 << 24) as f32
}

/// The cell of the unit grid that holds a point within a million of zero. A cast is much quicker
/// than `floor`.
pub fn cell(point: Vec2) -> [i32; 2] {
    point
        .to_array()
        .map(|value| (f64::from(value) + 1e6) as i32 - 1_000_000)
}

/// Smooth, from −1 to 1, with features about one unit wide.
pub fn noise(point: Vec2, seed: u32) -> f32 {
    let [x, y] = cell(point);
    let share = point - Vec2::new(x as f32, y as f32);
    let ease = share * share * (3.0 - 2.0 * share);
    let row = |y: i32| hash(x, y, seed) * (1.0 - ease.x) + hash(x + 1, y, seed) * ease.x;
    2.0 * (row(y) * (1.0 - ease.y) + row(y + 1) * ease.y) - 1.0
}

/// Octaves of noise, each half as wide and half as strong, and turned so that no grid shows.
pub fn fractal(mut point: Vec2, octaves: u32, seed: u32) -> f32 {
    let mut sum = 0.0;
    for octave in 0..octaves {
        sum += noise(point, seed + octave) / (1 << octave) as f32;
        point = point.rotate(Vec2::new(1.6, 1.2));
    }
    sum
}

pub fn smoothstep(from: f32, to: f32, value: f32) -> f32 {
    let share = ((value - from) / (to - from)).clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}
