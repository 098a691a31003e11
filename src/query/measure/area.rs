//! The area within a polygon: on the map, in its own plane, and over the surface.

use glam::{DVec2, DVec3};
use serde::Serialize;

use super::distance::path_length;
use super::footprint::Footprint;
use super::result::{MeasureResult, MeasureValues};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::polygon;
use crate::stream::LayerSet;

#[derive(Clone, Debug, Serialize)]
pub struct Area {
    pub horizontal_area: f64,
    pub plane_area: f64,
    pub surface_area: f64,
    pub perimeter: f64,
    /// The share of the polygon that has terrain.
    pub covered: f64,
}

pub fn area(layer_set: &LayerSet, points: &[DVec3], progress: &Progress) -> Result<MeasureResult> {
    let footprint = Footprint::new(layer_set, points)?;
    let integrals = footprint.integrate(progress)?;
    let map_from_world = layer_set
        .frame()
        .compass(footprint.fitted.centre)
        .axes()
        .transpose();
    let on_map: Vec<DVec2> = footprint
        .corners
        .iter()
        .map(|corner| (map_from_world * (corner - points[0])).truncate())
        .collect();
    let area = Area {
        horizontal_area: polygon::signed_area(&on_map).abs(),
        plane_area: footprint.area(),
        surface_area: integrals.surface_area,
        perimeter: path_length(&[&footprint.corners[..], &points[..1]].concat()),
        covered: integrals.covered,
    };
    Ok(MeasureResult::new(MeasureValues::Area(area))
        .with_coverage(integrals.covered, "polygon")
        .with_warning(integrals.doubt))
}
