//! The ground of the sample rover site: a small crater, drifts of sand, and rocks. X is north and Y
//! east.

use glam::{Vec2, Vec3};

use super::noise::{cell, fractal, hash, noise, smoothstep};

const CRATER: Vec2 = Vec2::new(4.6, 4.2);
const CRATER_RADIUS: f32 = 3.1;
/// For each size of rock: the width of the cells that hold at most one each, and the share of them
/// that do.
const ROCKS: [(f32, f32); 3] = [(2.3, 0.42), (0.8, 0.3), (0.24, 0.26)];

#[derive(Clone, Copy)]
pub struct Ground {
    pub height: f32,
    /// Linear.
    pub albedo: Vec3,
}

pub fn ground(place: Vec2) -> Ground {
    let from_crater = place.distance(CRATER) / CRATER_RADIUS + 0.05 * noise(place * 0.7, 1);
    let bowl = smoothstep(1.0, 0.1, from_crater);
    let rim = smoothstep(0.55, 1.0, from_crater) * smoothstep(1.7, 1.0, from_crater);
    let rise = smoothstep(3.0, 15.0, place.x - 0.6 * place.y);
    let patchiness = noise(place * 0.22, 2);
    let drift = smoothstep(0.1, 0.6, patchiness).max(smoothstep(0.75, 0.45, from_crater));
    let phase = place.dot(Vec2::new(1.5, 2.1)) + 0.7 * noise(place * 0.8, 3) + 500.0;
    let ripple = smoothstep(0.0, 0.5, (phase - (phase as i32) as f32 - 0.5).abs());
    let soil = 0.16 * fractal(place * 0.25, 4, 4) + 0.3 * rim - 0.85 * bowl
        + 1.5 * rise
        + 0.03 * ripple * drift;

    let grain = noise(place * 31.0, 9) * 0.06 + noise(place * 4.0, 10) * 0.05;
    let sand = Vec3::new(0.47, 0.235, 0.115).lerp(Vec3::new(0.37, 0.175, 0.09), drift)
        * (1.0 + grain * (1.0 - 0.6 * drift));
    let stony = (1.0 - 0.85 * drift) * (0.75 + rim);
    let (rock, shade) = ROCKS
        .iter()
        .zip(0..)
        .map(|(&(width, share), size)| rock(place, width, share, stony, 20 + 8 * size))
        .fold((0.0, 0.0), |a, b| if b.0 > a.0 { b } else { a });
    let stone = Vec3::new(0.20, 0.135, 0.105).lerp(Vec3::new(0.40, 0.27, 0.18), shade)
        * (1.0 + 2.0 * grain);
    Ground {
        height: soil + rock,
        albedo: sand.lerp(stone, smoothstep(0.0, 0.02, rock)),
    }
}

/// The height of the rock of this cell at a place, and its tone.
fn rock(place: Vec2, width: f32, share: f32, stony: f32, seed: u32) -> (f32, f32) {
    let [x, y] = cell(place / width);
    let random = |draw: u32| hash(x, y, seed + draw);
    if random(0) > share {
        return (0.0, 0.0);
    }
    let radius = width * (0.1 + 0.2 * random(1) * random(1));
    let middle = (Vec2::new(x as f32 + random(2) * 0.3, y as f32 + random(3) * 0.3) + 0.35) * width;
    let across = ((place - middle) / radius)
        .rotate(Vec2::new(random(4) - 0.5, random(5) - 0.5).normalize_or(Vec2::X));
    if across.length_squared() > 2.0 {
        return (0.0, 0.0);
    }
    // A dome with a few faces cut from it, sunk deeper where sand has drifted.
    let dome = (1.0 - (across * Vec2::new(1.0, 1.3)).length_squared())
        .max(0.0)
        .sqrt();
    let faces = (0.8 - 0.55 * across.x)
        .min(0.95 + 0.7 * across.y)
        .min(1.1 + across.x - 0.4 * across.y);
    let shape = dome.min(faces) * (1.0 + 0.13 * fractal(across * 2.0 + middle, 2, seed))
        - 0.9 * (1.0 - stony.min(1.0));
    ((shape * radius * 0.85).max(0.0), random(6))
}
