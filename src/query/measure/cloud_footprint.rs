//! The area and the volumes of a cloud's surface within a polygon.

use glam::{DVec2, DVec4};
use rayon::prelude::*;

use super::attitude::FittedPlane;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Aabb, Plane, polygon};
use crate::query::cloud::HeightField;
use crate::stream::LayerSet;

/// A polygon with fewer cells than this says little of the surface.
const LEAST_CELLS: f64 = 16.0;

/// The part of a polygon that lies in one column (axis 0) or row (axis 1) of cells.
fn within_strip(field: &HeightField, corners: &[DVec2], axis: usize, strip: usize) -> Vec<DVec2> {
    let low = field.corner[axis] + strip as f64 * field.cell_side;
    let mix = |from: &DVec2, to: &DVec2, share: f64| from.lerp(*to, share);
    let above = Plane::clip_polygon(corners, |corner| corner[axis] - low, mix);
    Plane::clip_polygon(&above, |corner| low + field.cell_side - corner[axis], mix)
}

/// The area in the plane, the true area, and the volumes above and below; and why not to trust them.
pub fn cloud_sums(
    clouds: &LayerSet,
    fitted: &FittedPlane,
    outline: &[DVec2],
    extent: Aabb,
    progress: &Progress,
) -> Result<(DVec4, Option<&'static str>)> {
    let Some(field) = HeightField::new(clouds, fitted.centre, fitted.axes, extent, progress)?
    else {
        return Ok((DVec4::ZERO, None));
    };
    let of_row = |row: usize| {
        let in_row = within_strip(&field, outline, 1, row);
        let of_cell = |column: usize| {
            let (height, slope) = field.surface(column, row)?;
            let area = polygon::signed_area(&within_strip(&field, &in_row, 0, column)).abs();
            Some(
                area * DVec4::new(
                    1.0,
                    slope.extend(1.0).length(),
                    height.max(0.0),
                    (-height).max(0.0),
                ),
            )
        };
        (0..field.heights.width).filter_map(of_cell).sum::<DVec4>()
    };
    let rows: Vec<DVec4> = (0..field.heights.height())
        .into_par_iter()
        .map(of_row)
        .collect();
    let is_sparse = polygon::signed_area(outline).abs() < LEAST_CELLS * field.cell_side.powi(2);
    let doubt =
        is_sparse.then_some("the cloud has few points in the polygon, so the values are rough");
    Ok((rows.into_iter().sum(), doubt))
}
