//! What a coarse chunk leaves out: how far the finer samples stray from it, and their normals as a
//! detail map.

use std::sync::Arc;

use glam::{DMat3, DVec2, DVec3, Vec3A};

use super::chunk::{Chunk, Vertices, Window};
use super::elevation::Elevation;
use crate::model::{Baked, DetailMap, Patch};

/// A detail map has the samples of this many depths further down.
pub const MAP_DEPTHS: usize = 3;
/// A map is laid on a chunk by one linear function, which may miss a vertex by so many texels.
const MOST_MISFIT_TEXELS: f64 = 1.5;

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

fn bake(window: &Window, basis: DMat3) -> Baked {
    let [width, height] = window.size();
    let side = basis.determinant().signum();
    let [across, down, up] = [basis.x_axis, basis.y_axis, basis.z_axis];
    // The normal is linear in the gradient, before it is made a unit long.
    let area = across.cross(down).length() * side;
    let [level, per_across, per_down] =
        [across.cross(down), up.cross(down), across.cross(up)].map(|term| (term / area).as_vec3a());
    let mut normals: Vec<[u8; 4]> = Vec::with_capacity(width * height);
    for row in 0..height {
        normals.extend((0..width).map(|column| {
            let [across, down] = window.gradient([column, row]);
            let normal: Vec3A = (level + per_across * across + per_down * down).normalize_or(level);
            Baked::normal(normal.into())
        }));
    }
    Baked {
        size: [width as u32, height as u32],
        normals,
        colours: Vec::new(),
    }
}

/// `None` where the chunk is too curved for one.
pub fn detail_map(
    elevation: &Arc<Elevation>,
    chunk: Chunk,
    vertices: &Vertices,
    patch: &Patch,
) -> Option<DetailMap> {
    let depth = chunk.depth.saturating_sub(MAP_DEPTHS);
    let [first, last] = chunk.corners(elevation.heights.size);
    let middle = first.midpoint(last);
    let basis = elevation.placement.basis(middle)?;
    let sample_from_way = basis.try_inverse()?;
    let (ground, _) = elevation.placement.ground(middle)?;
    let sample_of = |point: DVec3| middle + (sample_from_way * (point - ground)).truncate();
    let texel = f64::from(1 << depth);
    let fits = |(vertex, position): (usize, &Option<DVec3>)| {
        let own = vertices.window.sample(vertices.place_of(vertex));
        position.is_none_or(|point| sample_of(point).distance(own) <= MOST_MISFIT_TEXELS * texel)
    };
    if !vertices.positions.iter().enumerate().all(fits) {
        return None;
    }
    let at_origin = (sample_of(patch.origin) - first) / texel + 0.5;
    let texels = vertices.window.size();
    let axis = |axis: usize| {
        ((sample_from_way.row(axis) / texel).extend(at_origin[axis]) / texels[axis] as f64)
            .as_vec4()
    };
    let elevation = elevation.clone();
    let bake = move || match Window::new(&elevation, chunk, depth) {
        Ok(window) => bake(&window, basis),
        Err(cause) => {
            elevation.diagnostics.warn(cause);
            Baked {
                size: [1, 1],
                normals: vec![Baked::normal(basis.z_axis.as_vec3())],
                colours: Vec::new(),
            }
        }
    };
    Some(DetailMap {
        axes: [axis(0), axis(1)],
        bake: Arc::new(bake),
    })
}
