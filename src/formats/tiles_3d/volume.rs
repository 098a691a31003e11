//! A tile's bounding volume, as an oriented box in the world.

use std::f64::consts::TAU;

use glam::{DAffine3, DMat3, DVec3};

use super::schema::BoundingVolume;
use crate::base::error::{Result, fail};
use crate::geometry::{Ellipsoid, Frame, Obb};
use crate::lod::mesh::is_usable;

/// Content may lie on a face, and rounding or compression moves it a little beyond.
const PADDING_SHARE: f64 = 0.01;
/// A region's box is fitted to so many steps along each of its sides.
const REGION_STEPS: usize = 4;

#[derive(Clone, Copy)]
pub enum Volume {
    /// It takes the cube from −1 to 1 to the box in the world.
    Box(DAffine3),
    /// The least and greatest longitude and latitude in radians, and height.
    Region([DVec3; 2]),
}

/// Any two of the half axes may be zero, and they need not be at right angles.
fn axes_along(half_axes: DMat3) -> DMat3 {
    let mut longest_first = [half_axes.x_axis, half_axes.y_axis, half_axes.z_axis];
    longest_first.sort_by(|a, b| b.length_squared().total_cmp(&a.length_squared()));
    let first = longest_first[0].normalize_or(DVec3::X);
    let third = first
        .cross(longest_first[1])
        .try_normalize()
        .unwrap_or_else(|| first.any_orthonormal_vector());
    let second = third
        .cross(first)
        .normalize_or(first.any_orthonormal_vector());
    DMat3::from_cols(first, second, first.cross(second))
}

fn region_box([low, high]: [DVec3; 2], body: Ellipsoid) -> Obb {
    let at = |share: DVec3| {
        let place = low + (high - low) * share;
        body.position(place.x.to_degrees(), place.y.to_degrees(), place.z)
    };
    let steps = (0..=REGION_STEPS).map(|step| step as f64 / REGION_STEPS as f64);
    let columns = steps
        .clone()
        .flat_map(|x| steps.clone().map(move |y| (x, y)));
    let points = columns.flat_map(|(x, y)| [0.0, 1.0].map(|z| at(DVec3::new(x, y, z))));
    let axes = Frame::Body(body).compass(at(DVec3::splat(0.5))).axes();
    // The surface bulges between the samples.
    let step_radians = (high - low).truncate().length() / REGION_STEPS as f64;
    let bulge = (body.equatorial + high.z.max(0.0)) * step_radians.min(TAU).powi(2) / 8.0;
    Obb::around(axes, points).padded(bulge)
}

impl Volume {
    /// Boxes and spheres are transformed, and regions are not.
    pub fn of(stated: &BoundingVolume, world_from_tile: &DAffine3) -> Result<Self> {
        let volume = if let Some(numbers) = &stated.oriented_box {
            let (centre, half_axes) = numbers.split_at(3);
            Self::Box(
                world_from_tile
                    * DAffine3::from_mat3_translation(
                        DMat3::from_cols_slice(half_axes),
                        DVec3::from_slice(centre),
                    ),
            )
        } else if let Some([west, south, east, north, lowest, highest]) = stated.region {
            let east = if east < west { east + TAU } else { east };
            Self::Region([
                DVec3::new(west, south, lowest),
                DVec3::new(east, north, highest),
            ])
        } else if let Some([x, y, z, radius]) = stated.sphere {
            Self::Box(
                world_from_tile
                    * DAffine3::from_mat3_translation(
                        DMat3::IDENTITY * radius,
                        DVec3::new(x, y, z),
                    ),
            )
        } else {
            fail!(
                Unsupported,
                "a tile's bounding volume is no box, region or sphere"
            )
        };
        let vectors = match volume {
            Self::Box(own) => [own.translation, own.x_axis, own.y_axis, own.z_axis],
            Self::Region([low, high]) => [low, high, low, high],
        };
        if !vectors.into_iter().all(is_usable) {
            fail!(
                Malformed,
                "a tile's bounding volume lies beyond any finite place"
            );
        }
        Ok(volume)
    }

    /// The part between two shares of each of its sides.
    pub fn part(&self, from: DVec3, to: DVec3) -> Self {
        match *self {
            Self::Box(own) => Self::Box(
                own * DAffine3::from_mat3_translation(
                    DMat3::from_diagonal(to - from),
                    from + to - 1.0,
                ),
            ),
            Self::Region([low, high]) => {
                Self::Region([from, to].map(|share| low + (high - low) * share))
            }
        }
    }

    /// As it is stated.
    pub fn exact_box(&self, body: Ellipsoid) -> Obb {
        match *self {
            Self::Region(corners) => region_box(corners, body),
            Self::Box(own) => {
                let axes = axes_along(own.matrix3);
                let within = axes.transpose() * own.matrix3;
                Obb {
                    centre: own.translation,
                    axes,
                    half_size: within.abs() * DVec3::ONE,
                }
            }
        }
    }

    pub fn padded_box(&self, body: Ellipsoid) -> Obb {
        let exact = self.exact_box(body);
        exact.padded(PADDING_SHARE * exact.half_size.max_element())
    }
}
