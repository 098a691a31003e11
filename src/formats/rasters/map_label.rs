//! The map projection that a planetary label describes.
//!
//! Planetocentric labels are projected on a sphere, even where they list two radii. That is what
//! ISIS and GDAL do.

use crate::crs::Crs;

#[derive(Default)]
pub struct MapLabel {
    pub target: String,
    pub projection: String,
    /// Equatorial and polar, in metres.
    pub radii: [f64; 2],
    pub is_planetographic: bool,
    /// East.
    pub centre_longitude: f64,
    /// On an equirectangular map, this is the standard parallel.
    pub centre_latitude: f64,
    pub parallels: [Option<f64>; 2],
    pub scale_factor: Option<f64>,
}

impl MapLabel {
    /// Its letters, in lower case.
    fn method(&self) -> String {
        self.projection
            .to_lowercase()
            .matches(char::is_alphabetic)
            .collect()
    }

    pub fn is_simple_cylindrical(&self) -> bool {
        self.method() == "simplecylindrical"
    }

    pub fn is_equirectangular(&self) -> bool {
        self.method() == "equirectangular"
    }

    /// One whose method is unknown still has its name and its metres.
    pub fn crs(&self) -> Crs {
        let [equatorial, polar] = self.radii;
        let latitude = self.centre_latitude;
        let scale = self.scale_factor.unwrap_or(1.0);
        let [first, second] = self.parallels.map(|parallel| parallel.unwrap_or(latitude));
        // Each with whether it uses the ellipsoid where the label is planetographic.
        let (method, takes_ellipsoid) = match &*self.method() {
            "simplecylindrical" => ("eqc".to_owned(), false),
            "equirectangular" => (format!("eqc +lat_ts={latitude}"), false),
            "sinusoidal" => ("sinu".to_owned(), false),
            "orthographic" => (format!("ortho +lat_0={latitude}"), false),
            "polarstereographic" => (
                format!(
                    "stere +lat_0={} +lat_ts={latitude} +k_0={scale}",
                    90f64.copysign(latitude)
                ),
                true,
            ),
            "stereographic" => (format!("stere +lat_0={latitude}"), false),
            "mercator" => (format!("merc +lat_ts={latitude}"), true),
            "transversemercator" => (format!("tmerc +lat_0={latitude} +k_0={scale}"), true),
            "lambertconformal" | "lambertconformalconic" => (
                format!("lcc +lat_0={latitude} +lat_1={first} +lat_2={second}"),
                true,
            ),
            "lambertazimuthalequalarea" => (format!("laea +lat_0={latitude}"), false),
            other => (other.to_owned(), false),
        };
        let [a, b] = match takes_ellipsoid && self.is_planetographic {
            true => self.radii,
            false if self.method() == "polarstereographic" => [polar; 2],
            false => [equatorial; 2],
        };
        let name = format!("{} {}", self.target, self.projection).to_lowercase();
        Crs::from_proj(
            name.trim(),
            &format!(
                "+proj={method} +lon_0={} +a={a} +b={b}",
                self.centre_longitude
            ),
        )
    }
}
