//! A raster on its globe, and what is decided once for all of its tiles.

use std::sync::Arc;

use glam::{DAffine2, DVec2, DVec3};

use super::super::address::DEEPEST_ZOOM;
use super::super::{Globe, Projection, QUANTUM_STEPS};
use crate::base::error::{Result, fail};
use crate::crs::is_one_body;
use crate::export::Job;
use crate::geometry::Ellipsoid;
use crate::model::{HeightGrid, Layer};

/// A tile of the finest zoom spans no more cells.
const MOST_CELLS_ACROSS: f64 = 256.0;
/// Of a cell's shorter side.
const USUAL_ERROR_SHARE: f64 = 0.1;
/// Of the error that Cesium assumes of a coarser zoom.
const COARSE_ERROR_SHARE: f64 = 0.25;
/// Edge heights are rounded by at most this share of the error allowed.
const MOST_STEP_SHARE: f64 = 0.25;
const LEAST_STEP_METRES: f64 = 1.0 / 1024.0;
/// Where the error allows, a step of edge heights is at least so many of any tile's own steps.
pub const STEPS_PER_EDGE_STEP: f64 = 8.0;
/// Further out than so many times the raster's size, the land is level.
const REACH_PER_SIZE: f64 = 4.0;

pub struct Terrain {
    pub grid: Arc<dyn HeightGrid>,
    pub globe: Globe,
    pub finest_zoom: u32,
    pub max_error: f64,
    /// A power of two. Heights on edges are multiples of it, which both tiles can hold exactly.
    pub edge_step: f64,
    /// Of the land far from any sample.
    pub usual_height: f32,
    map: Arc<crate::crs::Projection>,
    sample_from_map: DAffine2,
    /// The normal at the raster's middle, and the cosine of the angle within which its map is used.
    reach: (DVec3, f64),
}

impl Terrain {
    pub fn new(layer: &Layer, max_error: Option<f64>, job: &Job) -> Result<Self> {
        let Some(grid) = layer.info.grid.clone() else {
            fail!(
                InvalidRequest,
                "a tileset is made of a raster; convert this to .tif first"
            );
        };
        let Some(map) = layer.info.own_projection.clone() else {
            fail!(
                InvalidRequest,
                "it states no coordinate system that can be computed; give one with --crs"
            );
        };
        let known = [Ellipsoid::WGS84, Ellipsoid::MARS_SPHERE, Ellipsoid::MOON];
        let body = known
            .into_iter()
            .find(|&known| is_one_body(known, map.body))
            .unwrap_or(map.body);
        if !known.contains(&body) {
            job.warn(format_args!(
                "a tileset cannot name its body; open it with --ellipsoid {},{}",
                body.equatorial, body.polar
            ));
        } else if body.equatorial == body.polar && map.body.equatorial != map.body.polar {
            job.warn("the raster's latitudes are on an ellipsoid, and are taken unchanged to the tileset's sphere");
        }

        let map_from_sample = grid.map_from_sample();
        let last = DVec2::from(grid.size().map(|count| (count - 1) as f64));
        let normal = |sample: DVec2| {
            map.lon_lat(map_from_sample.transform_point2(sample))
                .map(|at| Ellipsoid::normal(at.x, at.y))
        };
        let side = |way: DVec2| {
            Some(
                normal((last - way) / 2.0)?.distance(normal((last + way) / 2.0)?) * body.equatorial,
            )
        };
        let (Some(middle), Some(across), Some(down)) =
            (normal(last / 2.0), side(DVec2::X), side(DVec2::Y))
        else {
            fail!(Malformed, "its middle has no longitude and latitude");
        };
        let cells_in_a_root = std::f64::consts::PI * body.equatorial / across.max(down);
        let reach = (REACH_PER_SIZE * last.length() * across.max(down) / body.equatorial)
            .min(std::f64::consts::PI);

        layer.source.prepare_drawing(job.progress)?;
        let [low, high] = layer.framing_hint().heights;
        let [low, high] = if low <= high { [low, high] } else { [0.0; 2] };
        let max_error = max_error.unwrap_or(USUAL_ERROR_SHARE * across.min(down));
        let wanted_step =
            (STEPS_PER_EDGE_STEP * (high - low) / f64::from(QUANTUM_STEPS)).max(LEAST_STEP_METRES);
        Ok(Self {
            grid,
            globe: Globe {
                projection: Projection::Geographic,
                body,
            },
            finest_zoom: ((cells_in_a_root / MOST_CELLS_ACROSS).log2().ceil() as u32)
                .min(DEEPEST_ZOOM),
            max_error,
            edge_step: wanted_step
                .log2()
                .ceil()
                .min((MOST_STEP_SHARE * max_error).log2().floor())
                .exp2(),
            usual_height: low.midpoint(high) as f32,
            map,
            sample_from_map: map_from_sample.inverse(),
            reach: (middle, reach.cos()),
        })
    }

    pub fn last_sample(&self) -> DVec2 {
        self.grid.size().map(|count| (count - 1) as f64).into()
    }

    pub fn error_at(&self, zoom: u32) -> f64 {
        match zoom == self.finest_zoom {
            true => self.max_error,
            false => self
                .max_error
                .max(COARSE_ERROR_SHARE * self.globe.error(zoom)),
        }
    }

    /// Of the grid that a zoom's heights come from.
    pub fn depth_at(&self, zoom: u32) -> usize {
        if zoom == self.finest_zoom {
            0
        } else {
            (self.finest_zoom - zoom + 1) as usize
        }
    }

    pub fn degrees_of(&self, sample: DVec2) -> Option<DVec2> {
        self.map
            .lon_lat(self.grid.map_from_sample().transform_point2(sample))
    }

    /// Columns and rows, which may lie outside the grid. NaN for a place that is far from it. On a
    /// cylindrical map they all lie in one turn of the body.
    pub fn samples_at(&self, degrees: &[DVec2]) -> Vec<DVec2> {
        let is_within_reach = |at: &DVec2| {
            self.reach.1 <= -1.0 || Ellipsoid::normal(at.x, at.y).dot(self.reach.0) >= self.reach.1
        };
        let on_map = |at: &DVec2| {
            Some(at)
                .filter(|at| is_within_reach(at))
                .and_then(|&at| self.map.place(at))
        };
        let places: Vec<Option<DVec2>> = degrees.iter().map(on_map).collect();
        let middle = places[places.len() / 2]
            .or_else(|| places.iter().find_map(|&place| place))
            .unwrap_or_default();
        let limit = REACH_PER_SIZE * self.last_sample().max_element();
        let sample = |mut place: DVec2| {
            if let Some(period) = self.map.period {
                place.x -= ((place.x - middle.x) / period).round() * period;
            }
            Some(self.sample_from_map.transform_point2(place))
                .filter(|sample| sample.abs().max_element() <= limit)
        };
        places
            .into_iter()
            .map(|place| place.and_then(sample).unwrap_or(DVec2::NAN))
            .collect()
    }
}
