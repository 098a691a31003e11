//! From a product's samples to triangles.

use std::sync::Arc;

use glam::{DVec2, DVec3, Vec2};
use rayon::prelude::*;

use crate::model::{
    CELL_TRIANGLES, FramedModel, GridBlock, Mapping, Patch, PixelOrigin, StereoCamera,
    TextureLayer, WHOLE_CELL, gather,
};

/// A triangle that is seen more obliquely would be a sheet from a rock's top to the ground behind
/// it. No limit on length could tell, since cells grow with range.
const MOST_OBLIQUE_DEGREES: f64 = 87.0;
const UNUSED: u32 = u32::MAX;

/// The cosine between a triangle's normal and the way to the eye. NaN if it has no area.
fn facing(block: &GridBlock, cell: [usize; 2], triangle: usize, eye: DVec3) -> f64 {
    let [a, b, c] = block
        .corners(cell, triangle)
        .map(|corner| block.points[corner]);
    let normal = (b - a).cross(c - a);
    let to_eye = eye - (a + b + c) / 3.0;
    normal.dot(to_eye) / (normal.length_squared() * to_eye.length_squared()).sqrt()
}

/// A cell of four samples has two triangles, and a cell of three has one.
pub fn connect(size: [usize; 2], points: Vec<DVec3>, eye: Option<DVec3>) -> GridBlock {
    let least_cosine = MOST_OBLIQUE_DEGREES.to_radians().cos();
    let mut block = GridBlock {
        size,
        points,
        ..GridBlock::default()
    };
    let [columns, rows] = block.cell_counts();
    let triangles_of = |index: usize| {
        let cell = [index % columns, index / columns];
        let is_whole = block.implied_triangles(cell) == WHOLE_CELL;
        let possible = 0..if is_whole {
            WHOLE_CELL.count_ones() as usize
        } else {
            CELL_TRIANGLES.len()
        };
        let is_seen = |triangle: usize| {
            eye.is_none_or(|eye| facing(&block, cell, triangle, eye).abs() >= least_cosine)
        };
        possible
            .filter(|&triangle| block.has_corners(cell, triangle) && is_seen(triangle))
            .map(|triangle| 1u8 << triangle)
            .sum()
    };
    block.cells = (0..columns * rows)
        .into_par_iter()
        .map(triangles_of)
        .collect();
    block
}

/// It is so only for a mirrored image. With no eye, the fronts are taken to face up.
pub fn faces_backwards(block: &GridBlock, eye: Option<DVec3>) -> bool {
    const SAMPLE_STEP: usize = 97;
    let lean = |triangle: [u32; 3]| {
        let [a, b, c] = triangle.map(|corner| block.points[corner as usize]);
        (b - a)
            .cross(c - a)
            .dot(eye.map_or(DVec3::NEG_Z, |eye| eye - a))
            .signum()
    };
    block
        .triangles()
        .step_by(SAMPLE_STEP)
        .map(lean)
        .sum::<f64>()
        < 0.0
}

/// With only the samples that these triangles use, and which those are.
fn patch_of(name: &str, points: &[DVec3], mut indices: Vec<u32>) -> (Patch, Vec<u32>) {
    let mut numbers: Vec<u32> = vec![UNUSED; points.len()];
    let mut samples: Vec<u32> = Vec::new();
    for index in &mut indices {
        if numbers[*index as usize] == UNUSED {
            numbers[*index as usize] = samples.len() as u32;
            samples.push(*index);
        }
        *index = numbers[*index as usize];
    }
    (
        Patch {
            name: name.to_owned(),
            indices,
            ..Patch::from_world(&gather(points, &samples))
        },
        samples,
    )
}

/// What the image covers, and then the rest.
pub fn patches(block: &GridBlock, is_backwards: bool, camera: Option<&StereoCamera>) -> Vec<Patch> {
    let triangles = block
        .triangles()
        .map(|[a, b, c]| if is_backwards { [a, c, b] } else { [a, b, c] });
    let Some((frame, image)) =
        camera.and_then(|camera| Some((&camera.image_frame, camera.image.clone()?)))
    else {
        return vec![patch_of("mesh", &block.points, triangles.flatten().collect()).0];
    };
    let place_of = |&point: &DVec3| {
        frame
            .place_of(point)
            .filter(|&place| FramedModel::holds(place))
            .unwrap_or(DVec2::NAN)
            .as_vec2()
    };
    let places: Vec<Vec2> = block.points.par_iter().map(place_of).collect();
    let is_covered = |triangle: &[u32; 3]| {
        triangle
            .iter()
            .all(|&corner| !places[corner as usize].is_nan())
    };
    let (covered, beyond): (Vec<[u32; 3]>, Vec<[u32; 3]>) = triangles.partition(is_covered);

    let (mut textured, samples) = patch_of("mesh", &block.points, covered.into_flattened());
    let mapping = Mapping::Coordinates(Arc::new(gather(&places, &samples)), PixelOrigin::Corner);
    textured.textures.push(TextureLayer::new(image, mapping));
    vec![
        textured,
        patch_of("beyond the image", &block.points, beyond.into_flattened()).0,
    ]
}
