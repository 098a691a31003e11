//! The GeoTIFF keys that state a system: by its code where it has one, or else spelled out.

use std::collections::BTreeMap;

use super::geo_keys::{
    GEOGRAPHIC_CODE, GEOGRAPHIC_MODEL, IN_DOUBLES, IN_KEY, LINEAR_UNIT, MODEL_TYPE, PROJECTED_CODE,
    RASTER_TYPE, VERTICAL_UNIT,
};
use super::projection::parameter;
use super::user_defined::{
    DATUM, EASTINGS, ELLIPSOID, FIRST_PARALLEL, LATITUDES, LONGITUDES, METHOD, METHODS, NORTHINGS,
    POLAR_STEREOGRAPHIC, PROJECTION_CODE, SCALES, SECOND_PARALLEL, SEMI_MAJOR_AXIS,
    SEMI_MINOR_AXIS, TO_WGS84, UTM_NORTH, UTM_SOUTH,
};
use super::{Crs, Projection};
use crate::geometry::Ellipsoid;

const USER_DEFINED: u16 = 32_767;
const PROJECTED_MODEL: u16 = 1;
const PIXEL_IS_AREA: u16 = 1;
const ANGULAR_UNIT: u16 = 2054;
const WGS84_CODE: u16 = 4326;
const METRE_CODE: u16 = 9001;
const DEGREE_CODE: u16 = 9102;
const ONE_PARALLEL_LAMBERT: u32 = 9;

pub struct WrittenKeys {
    /// Each key's place, count, and value or offset.
    keys: BTreeMap<u16, [u16; 3]>,
    pub doubles: Vec<f64>,
    /// Of the map that the keys state.
    pub metres_per_unit: f64,
}

impl WrittenKeys {
    fn new(model: u16) -> Self {
        let mut keys = Self {
            keys: BTreeMap::new(),
            doubles: Vec::new(),
            metres_per_unit: 1.0,
        };
        keys.set(&[
            (MODEL_TYPE, model),
            (RASTER_TYPE, PIXEL_IS_AREA),
            (VERTICAL_UNIT, METRE_CODE),
        ]);
        keys
    }

    fn set(&mut self, codes: &[(u16, u16)]) {
        self.keys
            .extend(codes.iter().map(|&(key, code)| (key, [IN_KEY, 1, code])));
    }

    fn set_doubles(&mut self, key: u16, values: &[f64]) {
        if !values.is_empty() {
            self.keys.insert(
                key,
                [IN_DOUBLES, values.len() as u16, self.doubles.len() as u16],
            );
            self.doubles.extend(values);
        }
    }

    fn set_ellipsoid(&mut self, body: Ellipsoid) {
        if (body.radii() - Ellipsoid::WGS84.radii()).length() < 1e-6 {
            return self.set(&[(GEOGRAPHIC_CODE, WGS84_CODE)]);
        }
        self.set(&[
            (GEOGRAPHIC_CODE, USER_DEFINED),
            (DATUM, USER_DEFINED),
            (ELLIPSOID, USER_DEFINED),
            (ANGULAR_UNIT, DEGREE_CODE),
        ]);
        self.set_doubles(SEMI_MAJOR_AXIS, &[body.equatorial]);
        self.set_doubles(SEMI_MINOR_AXIS, &[body.polar]);
    }

    /// Longitude and latitude.
    pub fn of_body(body: Ellipsoid) -> Self {
        let mut keys = Self::new(GEOGRAPHIC_MODEL);
        keys.set_ellipsoid(body);
        keys
    }

    /// `None` if the keys cannot say it.
    pub fn of_map(crs: &Crs) -> Option<Self> {
        let Some(code) = crs
            .epsg
            .and_then(|code| u16::try_from(code).ok())
            .filter(|&code| Crs::from_epsg(code.into()).unit == crs.unit)
        else {
            return Self::spelled_out(&crs.projection().ok()?);
        };
        let mut keys = Self {
            metres_per_unit: crs.unit.metres(),
            ..Self::new(PROJECTED_MODEL)
        };
        keys.set(&[(PROJECTED_CODE, code)]);
        Some(keys)
    }

    fn spelled_out(projection: &Projection) -> Option<Self> {
        let definition = projection.definition();
        let numbers = |name: &str| -> Vec<f64> {
            parameter(definition, name)
                .unwrap_or_default()
                .split(',')
                .filter_map(|text| text.parse().ok())
                .collect()
        };
        let name =
            parameter(definition, "proj").filter(|_| parameter(definition, "pm").is_none())?;
        let mut keys = Self::new(PROJECTED_MODEL);
        keys.set_ellipsoid(projection.own_ellipsoid());
        keys.set_doubles(TO_WGS84, &numbers("towgs84"));
        keys.set(&[
            (PROJECTED_CODE, USER_DEFINED),
            (PROJECTION_CODE, USER_DEFINED),
            (LINEAR_UNIT, METRE_CODE),
        ]);
        if name == "utm" {
            let first = if definition.contains("+south") {
                UTM_SOUTH
            } else {
                UTM_NORTH
            };
            keys.set(&[(
                PROJECTION_CODE,
                first as u16 + *numbers("zone").first()? as u16,
            )]);
            return Some(keys);
        }
        let is_polar = name == "stere"
            && numbers("lat_0")
                .first()
                .is_some_and(|latitude| latitude.abs() == 90.0);
        let method = match name {
            _ if is_polar => POLAR_STEREOGRAPHIC,
            "lcc" if numbers("lat_2").is_empty() => ONE_PARALLEL_LAMBERT,
            _ => METHODS.iter().find(|known| known.1 == name)?.0,
        };
        keys.set(&[(METHOD, method as u16)]);
        let latitude = if is_polar && !numbers("lat_ts").is_empty() {
            "lat_ts"
        } else {
            "lat_0"
        };
        // Each method reads its own key for a parameter, so all are given.
        let parameters: [(&[u16], &[&str]); 7] = [
            (&LONGITUDES, &["lon_0"]),
            (&LATITUDES, &[latitude]),
            (&[FIRST_PARALLEL], &["lat_1", "lat_ts"]),
            (&[SECOND_PARALLEL], &["lat_2"]),
            (&SCALES, &["k_0", "k"]),
            (&EASTINGS, &["x_0"]),
            (&NORTHINGS, &["y_0"]),
        ];
        for (ids, names) in parameters {
            let value: Vec<f64> = names
                .iter()
                .flat_map(|name| numbers(name))
                .take(1)
                .collect();
            for &id in ids {
                keys.set_doubles(id, &value);
            }
        }
        Some(keys)
    }

    pub fn directory(&self) -> Vec<u16> {
        const VERSIONS: [u16; 3] = [1, 1, 0];
        let keys = self
            .keys
            .iter()
            .flat_map(|(&id, &[place, count, value])| [id, place, count, value]);
        VERSIONS
            .into_iter()
            .chain([self.keys.len() as u16])
            .chain(keys)
            .collect()
    }
}
