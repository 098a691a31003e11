//! Where a frame lies on its body. Layers in different systems are lined up by taking each vertex
//! through longitude, latitude and height.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::Projection;
use crate::geometry::{Ellipsoid, Frame, Geodetic};

#[derive(Clone, PartialEq)]
pub enum Georeference {
    BodyFixed(Ellipsoid),
    /// Its x and y are the map's, and its z is the height.
    Map(Arc<Projection>),
}

impl Georeference {
    pub fn body(&self) -> Ellipsoid {
        match self {
            Self::BodyFixed(body) => *body,
            Self::Map(projection) => projection.body,
        }
    }

    pub fn frame(&self) -> Frame {
        match self {
            Self::BodyFixed(body) => Frame::Body(*body),
            Self::Map(_) => Frame::Z_UP,
        }
    }

    pub fn geodetic(&self, point: DVec3) -> Option<Geodetic> {
        match self {
            Self::BodyFixed(body) => Some(body.geodetic(point)),
            Self::Map(projection) => {
                let DVec2 { x: lon, y: lat } = projection.lon_lat(point.truncate())?;
                Some(Geodetic {
                    lon,
                    lat,
                    height: point.z,
                })
            }
        }
    }

    pub fn position(&self, Geodetic { lon, lat, height }: Geodetic) -> Option<DVec3> {
        match self {
            Self::BodyFixed(body) => Some(body.position(lon, lat, height)),
            Self::Map(projection) => Some(projection.place(DVec2::new(lon, lat))?.extend(height)),
        }
    }

    /// The same place in another frame.
    pub fn point_in(&self, other: &Self, point: DVec3) -> Option<DVec3> {
        other.position(self.geodetic(point)?)
    }
}
