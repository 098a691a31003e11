//! A PROJ string for GeoTIFF keys that spell their system out instead of naming it by a code.

use super::geo_keys::{GEOGRAPHIC_CODE, GeoKeys};
use super::proj_of_code;

pub const DATUM: u16 = 2050;
pub const ELLIPSOID: u16 = 2056;
pub const SEMI_MAJOR_AXIS: u16 = 2057;
pub const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const PRIME_MERIDIAN: u16 = 2061;
pub const TO_WGS84: u16 = 2062;
pub const PROJECTION_CODE: u16 = 3074;
pub const METHOD: u16 = 3075;
pub const FIRST_PARALLEL: u16 = 3078;
pub const SECOND_PARALLEL: u16 = 3079;
/// Each method has its own key for one parameter, and files mix them up.
pub const LONGITUDES: [u16; 4] = [3080, 3084, 3088, 3095];
pub const LATITUDES: [u16; 3] = [3081, 3085, 3089];
pub const EASTINGS: [u16; 3] = [3082, 3086, 3090];
pub const NORTHINGS: [u16; 3] = [3083, 3087, 3091];
pub const SCALES: [u16; 2] = [3092, 3093];

/// A datum's code less this is that of its geographic system.
const DATUM_CODE_SHIFT: u32 = 2000;
/// The zone is added to these.
pub const UTM_NORTH: u32 = 16_000;
pub const UTM_SOUTH: u32 = 16_100;
const UTM_ZONES: std::ops::RangeInclusive<u32> = 1..=60;
pub const POLAR_STEREOGRAPHIC: u32 = 15;
pub const METHODS: [(u32, &str); 14] = [
    (1, "tmerc"),
    (7, "merc"),
    (8, "lcc"),
    (9, "lcc"),
    (10, "laea"),
    (11, "aea"),
    (12, "aeqd"),
    (14, "stere"),
    (POLAR_STEREOGRAPHIC, "stere"),
    (16, "sterea"),
    (17, "eqc"),
    (21, "ortho"),
    (24, "sinu"),
    (28, "cea"),
];
const ELLIPSOIDS: [(u32, &str); 6] = [
    (7001, "airy"),
    (7004, "bessel"),
    (7008, "clrk66"),
    (7019, "GRS80"),
    (7022, "intl"),
    (7030, "WGS84"),
];

impl GeoKeys<'_> {
    fn first_of(&self, ids: &[u16]) -> Option<f64> {
        ids.iter()
            .find_map(|&id| self.doubles_of(id).first().copied())
    }

    fn ellipsoid(&self) -> Option<String> {
        let Some(equatorial) = self.first_of(&[SEMI_MAJOR_AXIS]) else {
            let code = self.code(ELLIPSOID)?;
            return Some(format!(
                "+ellps={}",
                ELLIPSOIDS.iter().find(|known| known.0 == code)?.1
            ));
        };
        let flattening = self
            .first_of(&[INVERSE_FLATTENING])
            .filter(|&inverse| inverse > 0.0)
            .map_or(0.0, f64::recip);
        let polar = self
            .first_of(&[SEMI_MINOR_AXIS])
            .unwrap_or(equatorial * (1.0 - flattening));
        Some(format!("+a={equatorial} +b={polar}"))
    }

    fn datum(&self) -> Option<String> {
        let of_datum = || self.code(DATUM)?.checked_sub(DATUM_CODE_SHIFT);
        if let Some(known) = self
            .code(GEOGRAPHIC_CODE)
            .or_else(of_datum)
            .and_then(proj_of_code)
        {
            return Some(known.replace("+proj=longlat", ""));
        }
        let mut datum = self.ellipsoid()?;
        let shift: Vec<String> = self
            .doubles_of(TO_WGS84)
            .iter()
            .map(f64::to_string)
            .collect();
        datum.extend((!shift.is_empty()).then(|| format!(" +towgs84={}", shift.join(","))));
        let meridian = self
            .first_of(&[PRIME_MERIDIAN])
            .filter(|&longitude| longitude != 0.0);
        datum.extend(meridian.map(|longitude| format!(" +pm={longitude}")));
        Some(datum)
    }

    fn utm(&self) -> Option<String> {
        let code = self.code(PROJECTION_CODE)?;
        let (zone, side) = if code > UTM_SOUTH {
            (code - UTM_SOUTH, " +south")
        } else {
            (code.checked_sub(UTM_NORTH)?, "")
        };
        UTM_ZONES
            .contains(&zone)
            .then(|| format!("+proj=utm +zone={zone}{side}"))
    }

    fn method(&self, metres_per_unit: f64) -> Option<String> {
        let code = self.code(METHOD)?;
        let name = METHODS.iter().find(|known| known.0 == code)?.1;
        let mut latitude = self.first_of(&LATITUDES);
        let mut first_parallel = self.first_of(&[FIRST_PARALLEL]);
        let is_conic = matches!(name, "lcc" | "aea");
        if code == POLAR_STEREOGRAPHIC {
            // Its latitude is that of true scale, and only its sign says which pole.
            first_parallel = latitude;
            latitude = latitude.map(|latitude| 90f64.copysign(latitude));
        } else if is_conic {
            first_parallel = first_parallel.or(latitude);
        }
        let in_metres = |ids: &[u16]| self.first_of(ids).map(|length| length * metres_per_unit);
        let parameters = [
            ("lon_0", self.first_of(&LONGITUDES)),
            ("lat_0", latitude),
            (if is_conic { "lat_1" } else { "lat_ts" }, first_parallel),
            ("lat_2", self.first_of(&[SECOND_PARALLEL])),
            ("k_0", self.first_of(&SCALES)),
            ("x_0", in_metres(&EASTINGS)),
            ("y_0", in_metres(&NORTHINGS)),
        ];
        let stated = parameters
            .into_iter()
            .filter_map(|(key, value)| Some(format!(" +{key}={}", value?)));
        Some(format!("+proj={name}{}", stated.collect::<String>()))
    }

    /// `None` if the keys do not tell enough.
    pub(super) fn spelled_out(&self, is_geographic: bool, metres_per_unit: f64) -> Option<String> {
        let projection = match is_geographic {
            true => "+proj=longlat".to_owned(),
            false => self.utm().or_else(|| self.method(metres_per_unit))?,
        };
        Some(format!("{projection} {}", self.datum()?))
    }
}
