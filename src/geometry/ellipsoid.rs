//! A body's reference ellipsoid: between body-fixed metres and longitude, latitude and height.

use glam::DVec3;

use super::{Obb, Ray};

/// A plumb line starts at the greater of these, and ends this share of the radius down.
const PLUMB_HEIGHT_SHARE: f64 = 0.02;
const PLUMB_HEIGHT_METRES: f64 = 100_000.0;
const PLUMB_DEPTH_SHARE: f64 = 0.9;

/// A body's reference surface, centred on zero with its poles on the Z axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipsoid {
    pub equatorial: f64,
    pub polar: f64,
}

/// Degrees east and north, and metres above the ellipsoid.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Geodetic {
    pub lon: f64,
    pub lat: f64,
    pub height: f64,
}

impl Ellipsoid {
    pub const WGS84: Self = Self {
        equatorial: 6_378_137.0,
        polar: 6_356_752.314_245_179,
    };
    pub const MARS: Self = Self {
        equatorial: 3_396_190.0,
        polar: 3_376_200.0,
    };
    pub const MARS_SPHERE: Self = Self {
        equatorial: 3_396_190.0,
        polar: 3_396_190.0,
    };
    pub const MOON: Self = Self {
        equatorial: 1_737_400.0,
        polar: 1_737_400.0,
    };

    /// The known body whose surface a point is near. Map coordinates may be as large as a radius
    /// too, so see `is_beyond_maps`.
    pub fn near(point: DVec3) -> Option<Self> {
        const WITHIN_SHARE_OF_RADIUS: f64 = 0.01;
        let is_near = |body: &Self| {
            body.geodetic(point).height.abs() < body.equatorial * WITHIN_SHARE_OF_RADIUS
        };
        [Self::MARS, Self::WGS84, Self::MOON]
            .into_iter()
            .find(is_near)
    }

    /// Whether a point's z is too large to be a height on a map.
    pub fn is_beyond_maps(point: DVec3) -> bool {
        const HIGHEST_MAP_HEIGHT: f64 = 10_000.0;
        point.z.abs() > HIGHEST_MAP_HEIGHT
    }

    pub fn radii(&self) -> DVec3 {
        DVec3::new(self.equatorial, self.equatorial, self.polar)
    }

    pub fn normal(lon: f64, lat: f64) -> DVec3 {
        let (sin_lon, cos_lon) = lon.to_radians().sin_cos();
        let (sin_lat, cos_lat) = lat.to_radians().sin_cos();
        DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
    }

    /// The point at this height above the place where the surface has this normal.
    pub fn above(&self, normal: DVec3, height: f64) -> DVec3 {
        let stretched = self.radii() * self.radii() * normal;
        stretched / stretched.dot(normal).sqrt() + normal * height
    }

    pub fn position(&self, lon: f64, lat: f64, height: f64) -> DVec3 {
        self.above(Self::normal(lon, lat), height)
    }

    /// Bowring's iteration, which is exact to rounding after three turns anywhere near or above the
    /// surface.
    pub fn geodetic(&self, point: DVec3) -> Geodetic {
        let a = self.equatorial;
        let b = self.polar;
        let axial = point.truncate().length();
        let mut reduced = (a * point.z).atan2(b * axial);
        let mut lat = reduced;
        for _ in 0..3 {
            let (sin, cos) = reduced.sin_cos();
            let across = (axial - (a * a - b * b) / a * cos.powi(3)).max(0.0);
            lat = (point.z + (a * a - b * b) / b * sin.powi(3)).atan2(across);
            reduced = (b * lat.sin()).atan2(a * lat.cos());
        }
        let (sin, cos) = lat.sin_cos();
        let height = axial * cos + point.z * sin - (a * cos).hypot(b * sin);
        Geodetic {
            lon: point.y.atan2(point.x).to_degrees(),
            lat: lat.to_degrees(),
            height,
        }
    }

    /// A ray down the normal from above any mountain, and the length after which it would reach the
    /// far side.
    pub fn plumb_line(&self, lon: f64, lat: f64) -> (Ray, f64) {
        let start = (self.equatorial * PLUMB_HEIGHT_SHARE).max(PLUMB_HEIGHT_METRES);
        let normal = Self::normal(lon, lat);
        (
            Ray {
                origin: self.above(normal, start),
                direction: -normal,
            },
            start + self.polar * PLUMB_DEPTH_SHARE,
        )
    }

    /// Whether the body hides the whole box from the eye.
    pub fn hides(&self, eye: DVec3, bounds: &Obb) -> bool {
        // Sea floors, Martian basins and sagging coarse tiles all lie inside the ellipsoid.
        const OCCLUDER_SHARE: f64 = 0.98;
        let radii = self.radii() * OCCLUDER_SHARE;
        let eye = eye / radii;
        let horizon_squared = eye.length_squared() - 1.0;
        horizon_squared > 0.0
            && bounds.corners().iter().all(|&corner| {
                let sight = corner / radii - eye;
                let depth = -sight.dot(eye);
                depth > horizon_squared && depth * depth > horizon_squared * sight.length_squared()
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Aabb;

    #[test]
    fn geodetic_coordinates_round_trip() {
        for body in [Ellipsoid::WGS84, Ellipsoid::MARS, Ellipsoid::MOON] {
            for (lon, lat, height) in [
                (5.7, 50.8, 85.0),
                (-170.0, -89.9, -4e4),
                (0.0, 0.0, 2e7),
                (0.0, 90.0, 1.0),
            ] {
                let found = body.geodetic(body.position(lon, lat, height));
                assert!(
                    (found.lon - lon).abs() < 1e-9 && (found.lat - lat).abs() < 1e-9,
                    "{found:?}"
                );
                assert!((found.height - height).abs() < 1e-6, "{found:?}");
            }
        }
    }

    #[test]
    fn the_body_hides_its_far_side_but_not_a_deep_basin_nearby() {
        let body = Ellipsoid::MARS;
        let at =
            |lon, height| Obb::from(Aabb::around([body.position(lon, 0.0, height)])).padded(1000.0);
        let eye = body.position(0.0, 0.0, -7000.0);
        assert!(body.hides(eye, &at(120.0, 0.0)));
        assert!(!body.hides(eye, &at(1.0, -8000.0)));
    }
}
