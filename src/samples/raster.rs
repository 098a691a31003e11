//! The sample raster: a made-up cratered plain on Mars as a GeoTIFF, and its image with a world file.

use std::ops::Range;
use std::path::{Path, PathBuf};

use glam::{DVec2, UVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::noise::{cell, fractal, hash, noise, smoothstep};
use crate::base::error::{Context, Result};
use crate::base::progress::Progress;
use crate::crs::{Crs, WrittenKeys};
use crate::formats::rasters::{GeoTiffWriter, TILE_SIDE};
use crate::model::{Image, colour_bytes, encode_png};
use crate::store::Staged;

pub const IMAGE_NAME: &str = "ortho.png";
const SYSTEM: &str = "+proj=eqc +lat_ts=0 +lon_0=137 +a=3396190 +b=3396190";
const NORTH_WEST: DVec2 = DVec2::new(20_000.0, -270_000.0);
const SIDE_METRES: u32 = 1280;
const CELL_METRES: u32 = 2;
const BASE_HEIGHT: f32 = -4400.0;
/// For each size of crater, the side in metres of the squares that have one or none.
const CRATER_SQUARES: [f32; 4] = [640.0, 210.0, 70.0, 24.0];

/// Its depth is a share of its radius, and it has a raised rim.
fn crater(distance_in_radii: f32) -> f32 {
    let bowl = (distance_in_radii.powi(2) - 1.0).min(0.0) * 0.26;
    let rim = (-(4.0 * (distance_in_radii - 1.0)).powi(2)).exp() * 0.05;
    bowl + rim
}

/// At so many metres east and south of the corner.
fn height(place: Vec2) -> f32 {
    let of_size = |(side, seed): (f32, u32)| {
        let [x, y] = cell(place / side);
        let [east, south, size, age] = [0, 1, 2, 3].map(|part| hash(x, y, 4 * seed + part));
        let radius = side * (0.08 + 0.14 * size);
        let centre = (Vec2::new(x as f32, y as f32) + 0.35 + 0.3 * Vec2::new(east, south)) * side;
        let ragged = 1.0 + 0.05 * noise(place / radius * 2.5, seed);
        radius
            * crater(place.distance(centre) / radius * ragged)
            * smoothstep(0.15 * seed as f32 - 0.4, 1.0, age)
    };
    let craters: f32 = CRATER_SQUARES.into_iter().zip(1..).map(of_size).sum();
    BASE_HEIGHT + 22.0 * fractal(place / 520.0, 7, 40) + craters
}

/// Dust, dark sand and bright rock on slopes, under an afternoon sun.
fn colour(place: Vec2) -> [u8; 4] {
    let own = height(place);
    let slope = Vec2::new(height(place + Vec2::X) - own, height(place + Vec2::Y) - own);
    let light = 0.3
        + 0.95
            * (-slope)
                .extend(1.0)
                .normalize()
                .dot(Vec3::new(-0.62, -0.36, 0.7))
                .max(0.0);
    let sand = smoothstep(0.2, 0.7, fractal(place / 260.0, 5, 60))
        * (0.85 + 0.15 * (place.dot(Vec2::new(0.7, 0.3)) + 6.0 * noise(place / 30.0, 70)).sin());
    let ground = Vec3::new(0.72, 0.52, 0.37).lerp(Vec3::new(0.38, 0.33, 0.31), sand);
    let rock = ground.lerp(
        Vec3::new(0.8, 0.69, 0.56),
        smoothstep(0.2, 0.5, slope.length()),
    );
    colour_bytes(
        (rock * light * (1.0 + 0.05 * fractal(place / 5.0, 2, 80)))
            .min(Vec3::ONE)
            .as_dvec3(),
    )
}

/// For some rows of a grid that has so many columns, each so many metres wide.
fn on_grid<T: Send>(side: u32, step_metres: f32, rows: Range<u32>, value: fn(Vec2) -> T) -> Vec<T> {
    let middle =
        |index: u32| (UVec2::new(index % side, index / side).as_vec2() + 0.5) * step_metres;
    (rows.start * side..rows.end * side)
        .into_par_iter()
        .map(middle)
        .map(value)
        .collect()
}

pub fn write_model(path: &Path, side: u32, files: &mut Staged) -> Result<()> {
    let cell_metres = f64::from(SIDE_METRES) / f64::from(side);
    let mut out = GeoTiffWriter::new(files.create(path)?, UVec2::splat(side)).at(path.display())?;
    for first in (0..side).step_by(TILE_SIDE as usize) {
        out.add_band(&on_grid(
            side,
            cell_metres as f32,
            first..side.min(first + TILE_SIDE),
            height,
        ))
        .at(path.display())?;
    }
    let keys = WrittenKeys::of_map(&Crs::from_proj("Mars", SYSTEM));
    out.finish(NORTH_WEST, DVec2::splat(cell_metres), keys.as_ref())
        .at(path.display())
}

pub fn write(folder: &Path, files: &mut Staged, progress: &Progress) -> Result<Vec<PathBuf>> {
    let model = folder.join("dtm.tif");
    write_model(&model, SIDE_METRES / CELL_METRES, files)?;
    progress.check()?;

    let image = folder.join(IMAGE_NAME);
    files.add_bytes(
        &image,
        &encode_png(
            &Image::colour(
                SIDE_METRES,
                SIDE_METRES,
                on_grid(SIDE_METRES, 1.0, 0..SIDE_METRES, colour),
            ),
            &[],
        )?,
    )?;
    let world = format!(
        "1\n0\n0\n-1\n{}\n{}\n",
        NORTH_WEST.x + 0.5,
        NORTH_WEST.y - 0.5
    );
    files.add_bytes(&image.with_extension("pgw"), world.as_bytes())?;
    Ok(vec![model])
}
