//! The sample rover site: a ring of wedges round the mast, in a frame with Z down, as a real
//! rover's is.
//!
//! A wedge's image runs by bearing from left to right and by range from bottom to top. Its far rows
//! are isolated points, as stereo gives where it can no longer mesh.

use std::path::{Path, PathBuf};

use glam::{DVec3, Vec2, Vec3};
use rayon::prelude::*;

use super::noise::{hash, smoothstep};
use super::rover_ground::{Ground, ground};
use crate::base::error::Result;
use crate::formats::vista::{Draft, DraftLevel, Placement, StoredPatch, Vertex};
use crate::model::{Image, encode_png, srgb_from_linear};
use crate::store::Staged;

const WEDGES: usize = 6;
/// The last column and row of an image.
const LAST: [usize; 2] = [512, 768];
/// Rows above this one hold the points.
const FIRST_MESH_ROW: usize = 64;
const RANGE: [f32; 2] = [0.5, 13.5];
/// Pixels between vertices, and the threshold in metres, coarsest first.
const LEVELS: [(usize, f64); 4] = [(32, 160.0), (16, 90.0), (8, 50.0), (4, 0.0)];
/// North, east and up.
const SUN: Vec3 = Vec3::new(-0.25, -0.82, 0.515);

pub fn write(folder: &Path, files: &mut Staged) -> Result<Vec<PathBuf>> {
    let shadows = ShadowMap::new();
    let wedges: Vec<(Draft, Result<Vec<u8>>)> = (0..WEDGES)
        .into_par_iter()
        .map(|number| {
            let wedge = Wedge::survey(number);
            (wedge.draft(), encode_png(&wedge.image(&shadows), &[]))
        })
        .collect();
    let stage = |(draft, png): (Draft, Result<Vec<u8>>)| {
        let image_path = folder.join(&draft.texture_paths[0]);
        let png = png?;
        files.add(&image_path, |out| out.write_all(&png))?;
        let path = image_path.with_extension("vst");
        files.add(&path, |out| draft.write(out)).map(|()| path)
    };
    wedges.into_iter().map(stage).collect()
}

struct Wedge {
    number: usize,
    /// For each pixel: north and east, and the ground there.
    samples: Vec<(Vec2, Ground)>,
}

impl Wedge {
    fn survey(number: usize) -> Self {
        let bearing = |column: usize| {
            ((number * LAST[0] + column) % (WEDGES * LAST[0])) as f32 / (WEDGES * LAST[0]) as f32
        };
        let directions: Vec<Vec2> = (0..=LAST[0])
            .map(|column| Vec2::from_angle(bearing(column) * std::f32::consts::TAU))
            .collect();
        let row = |row: usize| {
            let range =
                RANGE[0] + (RANGE[1] - RANGE[0]) * (1.0 - row as f32 / LAST[1] as f32).powf(1.5);
            directions
                .iter()
                .map(move |&direction| (direction * range, ground(direction * range)))
        };
        Self {
            number,
            samples: (0..=LAST[1]).flat_map(row).collect(),
        }
    }

    /// North, east and up.
    fn point(&self, column: usize, row: usize) -> Vec3 {
        let (place, ground) = self.samples[row.min(LAST[1]) * (LAST[0] + 1) + column.min(LAST[0])];
        place.extend(ground.height)
    }

    fn image(&self, shadows: &ShadowMap) -> Image {
        let pixel = |(index, (_, ground)): (usize, &(Vec2, Ground))| {
            let column = index % (LAST[0] + 1);
            let row = index / (LAST[0] + 1);
            let across = self.point(column + 1, row) - self.point(column.saturating_sub(1), row);
            let outward = self.point(column, row.saturating_sub(1)) - self.point(column, row + 1);
            let normal = outward.cross(across).normalize();
            let sun = normal.dot(SUN).max(0.0) * shadows.sunlit(self.point(column, row));
            let light = Vec3::new(1.35, 1.33, 1.3) * sun
                + Vec3::new(0.36, 0.33, 0.34) * (0.55 + 0.45 * normal.z);
            srgb_from_linear((ground.albedo * light).extend(1.0))
        };
        Image::colour(
            LAST[0] as u32 + 1,
            LAST[1] as u32 + 1,
            self.samples.iter().enumerate().map(pixel).collect(),
        )
    }

    fn draft(&self) -> Draft {
        let finest = LEVELS[LEVELS.len() - 1].0;
        let index = |column: usize, row: usize| {
            (row / finest * (LAST[0] / finest + 1) + column / finest) as u32
        };
        let grid = |step: usize| {
            (0..=LAST[1])
                .step_by(step)
                .flat_map(move |row| (0..=LAST[0]).step_by(step).map(move |column| (column, row)))
        };
        let vertex = |(column, row): (usize, usize)| Vertex {
            st: Vec2::new(
                column as f32 / (LAST[0] + 1) as f32,
                row as f32 / (LAST[1] + 1) as f32,
            ),
            position: self.point(column, row) * Vec3::new(1.0, 1.0, -1.0),
        };
        let level = |(step, threshold): (usize, f64)| {
            let mut strips = StoredPatch::default();
            let mut points = StoredPatch {
                is_points: true,
                ..StoredPatch::default()
            };
            for row in (FIRST_MESH_ROW..LAST[1]).step_by(step) {
                let columns = (0..=LAST[0]).step_by(step);
                strips.push_array(
                    &columns
                        .flat_map(|column| [index(column, row), index(column, row + step)])
                        .collect::<Vec<u32>>(),
                );
            }
            let matched = |&(column, row): &(usize, usize)| {
                row < FIRST_MESH_ROW
                    && hash(column as i32, row as i32, self.number as u32)
                        < (row as f32 / FIRST_MESH_ROW as f32).powi(2) * 0.8 + 0.03
            };
            points.push_array(
                &grid(step)
                    .filter(matched)
                    .map(|(column, row)| index(column, row))
                    .collect::<Vec<u32>>(),
            );
            DraftLevel {
                threshold: Some(threshold),
                patches: [strips, points]
                    .into_iter()
                    .filter(|patch| !patch.indices.is_empty())
                    .collect(),
            }
        };
        Draft {
            placement: Placement {
                origin: DVec3::ZERO,
                up: DVec3::NEG_Z,
            },
            texture_paths: vec![format!("wedge_{}.png", self.number + 1)],
            vertices: grid(finest).map(vertex).collect(),
            levels: LEVELS.map(level).into(),
        }
    }
}

/// For each place, the height below which the sun is hidden. Its rows run away from the sun.
struct ShadowMap(Vec<Vec<f32>>);

impl ShadowMap {
    const SIDE: usize = 900;
    const PITCH: f32 = 2.0 * RANGE[1] / (Self::SIDE - 2) as f32;

    fn away() -> Vec2 {
        -SUN.truncate().normalize()
    }

    fn new() -> Self {
        let fall = Self::PITCH * SUN.z / SUN.truncate().length();
        let row = |row: usize| {
            let place = move |step: usize| {
                (Vec2::new(step as f32, row as f32) * Self::PITCH - RANGE[1]).rotate(Self::away())
            };
            let sweep = |shadow: &mut f32, step: usize| {
                let cast = *shadow - fall;
                *shadow = cast.max(ground(place(step)).height);
                Some(cast)
            };
            (0..Self::SIDE).scan(-10.0, sweep).collect()
        };
        Self((0..Self::SIDE).into_par_iter().map(row).collect())
    }

    fn sunlit(&self, point: Vec3) -> f32 {
        let on_map =
            (point.truncate().rotate(Self::away() * Vec2::new(1.0, -1.0)) + RANGE[1]) / Self::PITCH;
        let [x, y] = on_map
            .to_array()
            .map(|value| (value as usize).min(Self::SIDE - 2));
        let share = on_map - Vec2::new(x as f32, y as f32);
        let row = |y: usize| self.0[y][x] * (1.0 - share.x) + self.0[y][x + 1] * share.x;
        smoothstep(
            -0.025,
            0.0,
            point.z - row(y) * (1.0 - share.y) - row(y + 1) * share.y,
        )
    }
}
