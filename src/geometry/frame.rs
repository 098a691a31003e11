//! Which way is up and which north: the same everywhere in local data, and by place on a body.

use glam::{DMat3, DVec3};

use super::{Ellipsoid, Geodetic};

/// What up and north mean in a layer's coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Frame {
    Local { up: DVec3 },
    Body(Ellipsoid),
}

/// Unit vectors at one place.
#[derive(Clone, Copy, Debug)]
pub struct Compass {
    pub east: DVec3,
    pub north: DVec3,
    pub up: DVec3,
}

impl Frame {
    pub const Z_UP: Self = Self::Local { up: DVec3::Z };

    pub fn name(&self) -> &'static str {
        match self {
            Self::Local { .. } => "local",
            Self::Body(_) => "body-fixed",
        }
    }

    pub fn body(&self) -> Option<Ellipsoid> {
        match self {
            Self::Local { .. } => None,
            Self::Body(body) => Some(*body),
        }
    }

    pub fn geodetic(&self, point: DVec3) -> Option<Geodetic> {
        self.body().map(|body| body.geodetic(point))
    }

    pub fn up(&self, point: DVec3) -> DVec3 {
        match self {
            Self::Local { up } => *up,
            Self::Body(body) => {
                let place = body.geodetic(point);
                Ellipsoid::normal(place.lon, place.lat)
            }
        }
    }

    /// On a body, the whole view is stretched along the up of this one place.
    pub fn exaggeration(&self, pivot: DVec3, factor: f64) -> super::VerticalExaggeration {
        if factor == 1.0 {
            super::VerticalExaggeration::NONE
        } else {
            super::VerticalExaggeration {
                pivot,
                up: self.up(pivot),
                factor,
            }
        }
    }

    pub fn height(&self, point: DVec3) -> f64 {
        match self {
            Self::Local { up } => up.dot(point),
            Self::Body(body) => body.geodetic(point).height,
        }
    }

    /// The direction that gives north once it is made level.
    pub fn pole(&self) -> DVec3 {
        match self {
            Self::Body(_) => DVec3::Z,
            Self::Local { up } => match up.abs().max_position() {
                2 if up.z < 0.0 => DVec3::X,
                2 => DVec3::Y,
                1 => DVec3::NEG_Z,
                _ => DVec3::Z,
            },
        }
    }

    pub fn compass(&self, point: DVec3) -> Compass {
        let up = self.up(point);
        let east = self.pole().cross(up).normalize_or(DVec3::Y);
        Compass {
            east,
            north: up.cross(east),
            up,
        }
    }
}

impl Compass {
    pub fn axes(&self) -> DMat3 {
        DMat3::from_cols(self.east, self.north, self.up)
    }

    /// Degrees clockwise from north, from 0 up to 360. `None` for a vertical direction.
    pub fn bearing(&self, direction: DVec3) -> Option<f64> {
        let east = direction.dot(self.east);
        let north = direction.dot(self.north);
        let degrees = (east.atan2(north).to_degrees() + 360.0) % 360.0;
        (east.hypot(north) > 1e-12 * direction.length()).then_some(degrees)
    }

    /// The unit vector with this bearing and this angle above the horizon, in degrees.
    pub fn direction(&self, bearing: f64, elevation: f64) -> DVec3 {
        let (east, north) = bearing.to_radians().sin_cos();
        let (rise, run) = elevation.to_radians().sin_cos();
        (self.east * east + self.north * north) * run + self.up * rise
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn north_and_east_follow_the_up_axis() {
        for (up, north, east) in [
            (DVec3::Z, DVec3::Y, DVec3::X),
            (DVec3::NEG_Z, DVec3::X, DVec3::Y),
            (DVec3::Y, DVec3::NEG_Z, DVec3::X),
        ] {
            let compass = Frame::Local { up }.compass(DVec3::ZERO);
            assert_eq!(compass.bearing(north), Some(0.0));
            assert_eq!(compass.bearing(-east), Some(270.0));
            assert_eq!(compass.bearing(up), None);
        }
    }
}
