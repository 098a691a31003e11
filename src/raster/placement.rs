//! From a raster's columns, rows and heights to the frame that it is shown in.

use std::sync::Arc;

use glam::{DAffine2, DMat3, DVec2, DVec3};

use crate::crs::{Georeference, Projection};
use crate::geometry::{Frame, Geodetic, Obb};

/// A box round a curved part of the grid is fitted to so many points each way.
const BOX_STEPS: usize = 4;

pub struct Placement {
    /// To metres on the map, or to degrees.
    pub map_from_sample: DAffine2,
    pub projection: Option<Arc<Projection>>,
    /// The frame, if that is not the map itself.
    pub target: Option<Georeference>,
}

impl Placement {
    pub fn frame(&self) -> Frame {
        self.target
            .as_ref()
            .map_or(Frame::Z_UP, Georeference::frame)
    }

    pub fn georeference(&self) -> Option<Georeference> {
        self.target
            .clone()
            .or_else(|| self.projection.clone().map(Georeference::Map))
    }

    pub fn is_affine(&self) -> bool {
        self.target.is_none()
    }

    pub fn lon_lat(&self, sample: DVec2) -> Option<DVec2> {
        self.projection
            .as_ref()?
            .lon_lat(self.map_from_sample.transform_point2(sample))
    }

    /// The point at height 0, and the way up from it. `None` where the frame has no such place.
    pub fn ground(&self, sample: DVec2) -> Option<(DVec3, DVec3)> {
        let Some(target) = &self.target else {
            return Some((
                self.map_from_sample.transform_point2(sample).extend(0.0),
                DVec3::Z,
            ));
        };
        let DVec2 { x: lon, y: lat } = self.lon_lat(sample)?;
        Some(match target {
            Georeference::BodyFixed(body) => {
                let up = crate::geometry::Ellipsoid::normal(lon, lat);
                (body.above(up, 0.0), up)
            }
            Georeference::Map(_) => (
                target.position(Geodetic {
                    lon,
                    lat,
                    height: 0.0,
                })?,
                DVec3::Z,
            ),
        })
    }

    pub fn position(&self, sample: DVec2, height: f64) -> Option<DVec3> {
        self.ground(sample).map(|(ground, up)| ground + up * height)
    }

    /// A step of one column, a step of one row, and a metre up.
    pub fn basis(&self, sample: DVec2) -> Option<DMat3> {
        const HALF_STEP: f64 = 0.25;
        let step = |way: DVec2| {
            let [before, after] =
                [-HALF_STEP, HALF_STEP].map(|side| self.ground(sample + way * side));
            Some((after?.0 - before?.0) / (2.0 * HALF_STEP))
        };
        Some(DMat3::from_cols(
            step(DVec2::X)?,
            step(DVec2::Y)?,
            self.ground(sample)?.1,
        ))
    }

    /// Holds the samples between two corners, at any height within a range. `None` if none of them
    /// has a place.
    pub fn bounds(&self, [first, last]: [DVec2; 2], [low, high]: [f64; 2]) -> Option<Obb> {
        let steps = if self.is_affine() { 1 } else { BOX_STEPS };
        let sample = |shares: [usize; 2], of: usize| {
            first + (last - first) * DVec2::from(shares.map(|share| share as f64)) / of as f64
        };
        let corners = (0..=steps).flat_map(|row| (0..=steps).map(move |column| [column, row]));
        let grounds: Vec<(DVec3, DVec3)> = corners
            .filter_map(|shares| self.ground(sample(shares, steps)))
            .collect();
        let (middle, _) = *grounds.get(grounds.len() / 2)?;
        let axes = match self.frame() {
            Frame::Local { .. } => DMat3::IDENTITY,
            on_body => on_body.compass(middle).axes(),
        };
        let points = grounds
            .iter()
            .flat_map(|&(ground, up)| [ground + up * low, ground + up * high]);
        let fitted = Obb::around(axes, points);
        if self.is_affine() {
            return Some(fitted);
        }
        // Between those points, the surface bulges as much as it does in the middle of their cells.
        let bulge = |cell: usize| {
            let [column, row] = [cell % steps, cell / steps];
            let corners = [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[right, down]| {
                self.position(sample([column + right, row + down], steps), high)
            });
            let mean = corners.into_iter().sum::<Option<DVec3>>()? / 4.0;
            Some(
                self.position(sample([2 * column + 1, 2 * row + 1], 2 * steps), high)?
                    .distance(mean),
            )
        };
        Some(fitted.padded(2.0 * (0..steps * steps).filter_map(bulge).fold(0.0, f64::max)))
    }
}
