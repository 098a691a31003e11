//! What a coarse chunk leaves out: how far the finer samples stray from it, and their normals as a
//! detail map.

use std::sync::Arc;

use glam::{DMat3, DVec2, Mat3A, Vec3A};

use super::chunk::{Chunk, Vertices, Window};
use super::elevation::Elevation;
use crate::model::{Baked, DetailMap, Patch};

/// A detail map has the samples of this many depths further down.
pub const MAP_DEPTHS: usize = 3;
/// On a curved chunk, the directions of the grid are worked out at every so many texels.
const BASIS_EVERY_TEXELS: usize = 16;

/// The furthest that a sample of the window lies above or below the triangles, with the body's
/// curvature.
pub fn deviation(elevation: &Elevation, vertices: &Vertices) -> f64 {
    let window = vertices.window;
    let mut worst: f32 = 0.0;
    for corners in vertices.cells() {
        let [[left, top], [right, bottom]] =
            [corners[0], corners[3]].map(|corner| vertices.place_of(corner));
        let [first, across, down, last] =
            corners.map(|corner| window.height(vertices.place_of(corner)));
        let [per_column, per_row] =
            [right - left, bottom - top].map(|cells| (cells as f32).recip());
        for row in top..=bottom {
            let v = (row - top) as f32 * per_row;
            for column in left..=right {
                let u = (column - left) as i32 as f32 * per_column;
                let on_triangle = match u > v {
                    true => first + u * (across - first) + v * (last - across),
                    false => first + v * (down - first) + u * (last - down),
                };
                let stray = (on_triangle - window.height([column, row])).abs();
                worst = if stray > worst { stray } else { worst };
            }
        }
    }
    let sag = |corners: [usize; 4]| {
        let [first, last] =
            [corners[0], corners[3]].map(|corner| window.sample(vertices.place_of(corner)));
        let ground = |sample: DVec2| Some(elevation.placement.ground(sample)?.0);
        Some(ground(first.midpoint(last))?.distance(ground(first)?.midpoint(ground(last)?)))
    };
    let cells: Vec<[usize; 4]> = vertices.cells().collect();
    let some = cells.iter().step_by(cells.len() / 3 + 1);
    f64::from(worst) + some.filter_map(|&corners| sag(corners)).fold(0.0, f64::max)
}

/// From the rise for each column, that for each row, and 1, to a normal of any length.
fn normal_from_gradient(basis: DMat3) -> Mat3A {
    let [across, down, up] = [basis.x_axis, basis.y_axis, basis.z_axis];
    let area = across.cross(down).length() * basis.determinant().signum();
    let matrix = DMat3::from_cols(up.cross(down), across.cross(up), across.cross(down)) / area;
    (if matrix.is_finite() {
        matrix
    } else {
        DMat3::from_cols(up * 0.0, up * 0.0, up)
    })
    .as_mat3()
    .into()
}

fn bake(elevation: &Elevation, window: &Window) -> Baked {
    let [width, height] = window.size();
    let step = if elevation.placement.is_affine() {
        width.max(height)
    } else {
        BASIS_EVERY_TEXELS
    };
    let exact = |column: usize, row: usize| {
        let basis = elevation
            .placement
            .basis(window.sample([column.min(width - 1), row.min(height - 1)]));
        normal_from_gradient(basis.unwrap_or(DMat3::IDENTITY))
    };
    let line = |row: usize| -> Vec<Mat3A> {
        (0..=width.div_ceil(step))
            .map(|index| exact(index * step, row))
            .collect()
    };
    let mut normals: Vec<[u8; 4]> = Vec::with_capacity(width * height);
    for first_row in (0..height).step_by(step) {
        let [upper, lower] = [first_row, first_row + step].map(line);
        for row in first_row..height.min(first_row + step) {
            let at_row = |index: usize| {
                upper[index]
                    + (lower[index] - upper[index]) * ((row - first_row) as f32 / step as f32)
            };
            for (index, first_column) in (0..width).step_by(step).enumerate() {
                let mut matrix = at_row(index);
                let change = (at_row(index + 1) - matrix) / step as f32;
                normals.extend(
                    (first_column..width.min(first_column + step)).map(|column| {
                        let [across, down] = window.gradient([column, row]);
                        let normal =
                            (matrix * Vec3A::new(across, down, 1.0)).normalize_or(matrix.z_axis);
                        matrix += change;
                        Baked::normal(normal.into())
                    }),
                );
            }
        }
    }
    Baked {
        size: [width as u32, height as u32],
        normals,
        colours: Vec::new(),
    }
}

/// The map follows the grid, however that is curved, so it is laid on by coordinates.
pub fn add_detail_map(
    elevation: &Arc<Elevation>,
    chunk: Chunk,
    vertices: &Vertices,
    patch: &mut Patch,
) {
    let in_texels = |place: [usize; 2]| glam::Vec2::from(place.map(|count| count as f32));
    let coordinates = |vertex: usize| {
        (in_texels(vertices.place_of(vertex)) + 0.5) / in_texels(vertices.window.size())
    };
    patch.coordinates = vertices.used().into_iter().map(coordinates).collect();
    let elevation = elevation.clone();
    let plain = Baked::normal(patch.normals[0]);
    let bake = move || match Window::new(&elevation, chunk, chunk.depth.saturating_sub(MAP_DEPTHS))
    {
        Ok(window) => bake(&elevation, &window),
        Err(cause) => {
            elevation.diagnostics.warn(cause);
            Baked {
                size: [1, 1],
                normals: vec![plain],
                colours: Vec::new(),
            }
        }
    };
    patch.detail = Some(DetailMap {
        axes: Default::default(),
        bake: Arc::new(bake),
    });
}
