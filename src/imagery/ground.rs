//! From a layer's points to places on the ground, and from those to an image's pixels.

use std::f64::consts::TAU;
use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::{ImagePlace, MapImage};
use crate::crs::{Projection, is_one_body};
use crate::geometry::{Ellipsoid, FULL_TURN_DEGREES, Frame, degrees_near};
use crate::model::{Layer, Patch};

/// Nearer a pole than this, a vertex has no longitude of its own.
const POLE_DEGREES: f64 = 90.0 - 1e-5;

#[derive(Clone, Copy)]
pub enum Ground {
    /// Places are x and y.
    Flat,
    /// Places are longitude and latitude.
    Body(Ellipsoid),
}

impl Ground {
    /// `None` where x and y are not east and north.
    pub fn of(layer: &Layer) -> Option<Self> {
        match layer.frame {
            Frame::Body(body) => Some(Self::Body(body)),
            local => (local == Frame::Z_UP).then_some(Self::Flat),
        }
    }

    pub fn place(self, point: DVec3) -> DVec2 {
        match self {
            Self::Flat => point.truncate(),
            Self::Body(body) => {
                let at = body.geodetic(point);
                DVec2::new(at.lon, at.lat)
            }
        }
    }

    /// The most metres that a unit of each coordinate is within a rectangle.
    pub fn metres_per_unit(self, [low, high]: [DVec2; 2]) -> DVec2 {
        let Self::Body(body) = self else {
            return DVec2::ONE;
        };
        let widest_latitude = 0f64.max(low.y).min(high.y);
        DVec2::new(widest_latitude.to_radians().cos(), 1.0) * body.equatorial.to_radians()
    }

    /// One for each vertex. Longitudes run on past the antimeridian, so that no triangle spans it.
    pub fn places(self, patch: &Patch) -> Vec<DVec2> {
        let mut places: Vec<DVec2> = patch
            .vertices()
            .map(|vertex| self.place(patch.origin + patch.local(vertex, 0.0)))
            .collect();
        if let Self::Flat = self {
            return places;
        }
        let mut is_settled = vec![false; places.len()];
        let mut latest = self.place(patch.origin).x;
        let triangles = patch.triangles(None);
        for triangle in &triangles {
            let corners = triangle.map(|vertex| vertex as usize);
            let known = corners.into_iter().find(|&corner| is_settled[corner]);
            latest = known.map_or(latest, |corner| places[corner].x);
            for corner in corners {
                if !is_settled[corner] && places[corner].y.abs() < POLE_DEGREES {
                    places[corner].x = degrees_near(places[corner].x, latest);
                    is_settled[corner] = true;
                    latest = places[corner].x;
                }
            }
            for corner in corners.into_iter().filter(|&corner| !is_settled[corner]) {
                places[corner].x = latest;
            }
        }
        places
    }
}

/// An image, and the way to it from one layer's places.
#[derive(Clone)]
pub struct PlacedImage {
    pub image: Arc<MapImage>,
    pub opacity: f32,
    /// To longitude and latitude, unless the places are those or are on the image's map already.
    from_map: Option<Arc<Projection>>,
    to_map: Option<Arc<Projection>>,
    /// Of the image's map.
    metres_per_unit: f64,
}

impl PlacedImage {
    /// `None` if the two have no system in common.
    pub fn new(image: &Arc<MapImage>, opacity: f32, layer: &Layer) -> Option<Self> {
        Ground::of(layer)?;
        let body = layer.georeference().map(|place| place.body());
        let mut placed = Self {
            image: image.clone(),
            opacity,
            from_map: layer.info.frame_projection.clone(),
            to_map: None,
            metres_per_unit: 1.0,
        };
        let ImagePlace::OnMap {
            has_system,
            projection,
            ..
        } = &image.place
        else {
            return body.map(|_| placed);
        };
        if *has_system {
            placed.to_map = projection.clone();
        } else {
            placed.to_map = layer.info.own_projection.clone();
            placed.metres_per_unit = layer.info.crs.as_ref().map_or(1.0, |crs| crs.unit.metres());
        }
        let is_possible = match (body, &placed.to_map) {
            (Some(body), Some(map)) => is_one_body(body, map.body),
            (None, Some(map)) => !map.is_geographic(),
            (_, None) => !has_system || layer.frame == Frame::Z_UP,
        };
        if body.is_none() || placed.to_map.is_none() || placed.to_map == placed.from_map {
            placed.from_map = None;
            placed.to_map = None;
        }
        is_possible.then_some(placed)
    }

    /// From the outer corner of the first pixel. It may lie outside the image.
    pub fn pixel(&self, place: DVec2) -> Option<DVec2> {
        let place = self
            .from_map
            .as_ref()
            .map_or(Some(place), |map| map.lon_lat(place))?;
        let pixel = match &self.image.place {
            ImagePlace::OnMap { pixel_from_map, .. } => {
                let on_map = self
                    .to_map
                    .as_ref()
                    .map_or(Some(place), |map| map.place(place))?;
                pixel_from_map.transform_point2(on_map / self.metres_per_unit)
            }
            ImagePlace::WebMercator => {
                let east = (place.x / FULL_TURN_DEGREES + 0.5).rem_euclid(1.0);
                let south = 0.5
                    - place
                        .y
                        .clamp(-POLE_DEGREES, POLE_DEGREES)
                        .to_radians()
                        .tan()
                        .asinh()
                        / TAU;
                DVec2::new(east, south) * self.image.source.size()
            }
        };
        pixel.is_finite().then_some(pixel)
    }
}
