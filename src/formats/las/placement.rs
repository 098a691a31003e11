//! Between a file's own coordinates and metres.

use glam::DVec3;

use crate::crs::Crs;
use crate::geometry::{Ellipsoid, Frame};

const MOST_LATITUDE: f64 = 90.0;
/// Some files count east from 0 to 360.
const MOST_LONGITUDE: f64 = 360.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    /// Metres in a unit of each axis; 1 for degrees.
    pub units: DVec3,
    /// Degrees are put on WGS 84, with heights taken as ellipsoidal.
    pub is_geographic: bool,
}

pub fn is_on_the_globe(coordinates: DVec3) -> bool {
    coordinates.x.abs() <= MOST_LONGITUDE && coordinates.y.abs() <= MOST_LATITUDE
}

impl Placement {
    pub fn of(crs: Option<&Crs>) -> Self {
        let units = |crs: &Crs| {
            DVec3::from([crs.unit, crs.unit, crs.vertical_unit].map(|unit| unit.metres()))
        };
        Self {
            units: crs.map_or(DVec3::ONE, units),
            is_geographic: crs.is_some_and(Crs::is_geographic),
        }
    }

    pub fn body(&self) -> Option<Frame> {
        self.is_geographic.then_some(Frame::Body(Ellipsoid::WGS84))
    }

    /// NaN for degrees that are no place.
    pub fn to_metres(self, coordinates: DVec3) -> DVec3 {
        let scaled = coordinates * self.units;
        match self.is_geographic {
            false => scaled,
            true if is_on_the_globe(scaled) => {
                Ellipsoid::WGS84.position(scaled.x, scaled.y, scaled.z)
            }
            true => DVec3::NAN,
        }
    }

    pub fn to_file(self, position: DVec3) -> DVec3 {
        if !self.is_geographic {
            return position / self.units;
        }
        let place = Ellipsoid::WGS84.geodetic(position);
        DVec3::new(place.lon, place.lat, place.height) / self.units
    }
}
