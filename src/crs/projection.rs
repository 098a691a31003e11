//! Between a map's metres, or degrees, and longitude and latitude on its body.
//!
//! On Earth those are WGS 84's, by the datum's shift if it states one. Elsewhere they are on the
//! map's own sphere or ellipsoid. Heights are never converted.

use std::f64::consts::TAU;

use glam::DVec2;
use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;

use crate::base::error::{Error, ErrorKind, Result};
use crate::geometry::{Ellipsoid, FULL_TURN_DEGREES, degrees_near};

/// Bodies whose radii differ by less are one.
const SAME_BODY_SHARE: f64 = 0.02;
/// Every frame is in metres, heights stay as they are, and no grid of shifts is at hand.
const DROPPED_PARAMETERS: [&str; 7] = [
    "units",
    "to_meter",
    "vunits",
    "vto_meter",
    "geoidgrids",
    "nadgrids",
    "type",
];
/// Its own definition is a grid. This is the mean shift over the United States.
const NAD27: &str = "+ellps=clrk66 +towgs84=-8,160,176";

pub fn is_one_body(first: Ellipsoid, second: Ellipsoid) -> bool {
    (first.equatorial / second.equatorial - 1.0).abs() < SAME_BODY_SHARE
}

#[derive(Clone)]
pub struct Projection {
    definition: String,
    own: Proj,
    geographic: Proj,
    pub body: Ellipsoid,
    /// On a cylindrical map, how far x runs in one turn of the body.
    pub period: Option<f64>,
    /// Of the x that are a period apart, that nearest to this is meant.
    pub middle_x: f64,
}

impl PartialEq for Projection {
    fn eq(&self, other: &Self) -> bool {
        self.definition == other.definition
    }
}

/// The value of a parameter, as in `+lat_ts=25`.
pub(super) fn parameter<'a>(definition: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = definition
        .split_whitespace()
        .filter_map(|word| word.trim_start_matches('+').split_once('='));
    Some(pairs.find(|(key, _)| *key == name)?.1)
}

impl Projection {
    /// From a PROJ string.
    pub fn new(definition: &str) -> Result<Self> {
        let is_kept = |word: &&str| {
            DROPPED_PARAMETERS
                .iter()
                .all(|name| parameter(word, name).is_none())
        };
        let definition = definition
            .split_whitespace()
            .filter(is_kept)
            .collect::<Vec<&str>>()
            .join(" ");
        let definition = definition.replace("+datum=NAD27", NAD27);
        let parse = |text: &str| {
            let failure = |cause| {
                Error::new(
                    ErrorKind::Unsupported,
                    format_args!("'{text}' cannot be computed: {cause}"),
                )
            };
            Proj::from_proj_string(text).map_err(failure)
        };
        let own = parse(&definition)?;
        let (equatorial, polar) = own.ellipse_parameters();
        let own_body = Ellipsoid { equatorial, polar };
        let (body, geographic) = match is_one_body(own_body, Ellipsoid::WGS84) {
            true => (Ellipsoid::WGS84, "+proj=longlat +datum=WGS84".to_owned()),
            false => (
                own_body,
                format!("+proj=longlat +a={equatorial} +b={polar}"),
            ),
        };
        let parallel: Option<f64> =
            parameter(&definition, "lat_ts").and_then(|text| text.parse().ok());
        let period = match own.projname() {
            _ if own.is_latlong() => Some(FULL_TURN_DEGREES),
            "eqc" => Some(TAU * equatorial * parallel.unwrap_or(0.0).to_radians().cos()),
            _ => None,
        };
        Ok(Self {
            geographic: parse(&geographic)?,
            definition,
            own,
            body,
            period,
            middle_x: 0.0,
        })
    }

    /// On Earth it is that of its datum, which need not be WGS 84's.
    pub fn own_ellipsoid(&self) -> Ellipsoid {
        let (equatorial, polar) = self.own.ellipse_parameters();
        Ellipsoid { equatorial, polar }
    }

    pub fn definition(&self) -> &str {
        &self.definition
    }

    pub fn is_geographic(&self) -> bool {
        self.own.is_latlong()
    }

    /// In degrees. `None` where the map shows no place.
    pub fn lon_lat(&self, place: DVec2) -> Option<DVec2> {
        let own = match self.is_geographic() {
            true => DVec2::new(within_half_a_turn(place.x), place.y.clamp(-90.0, 90.0))
                .map(f64::to_radians),
            false => place,
        };
        let radians = DVec2::from(transform_xy(&self.own, &self.geographic, own.x, own.y).ok()?);
        radians.is_finite().then(|| {
            DVec2::new(
                within_half_a_turn(radians.x.to_degrees()),
                radians.y.to_degrees(),
            )
        })
    }

    /// `None` where the map has no place for it.
    pub fn place(&self, lon_lat: DVec2) -> Option<DVec2> {
        let radians = DVec2::new(within_half_a_turn(lon_lat.x), lon_lat.y).map(f64::to_radians);
        let mut place =
            DVec2::from(transform_xy(&self.geographic, &self.own, radians.x, radians.y).ok()?);
        if self.is_geographic() {
            place = place.map(f64::to_degrees);
        }
        if let Some(period) = self.period {
            place.x -= ((place.x - self.middle_x) / period).round() * period;
        }
        place.is_finite().then_some(place)
    }

    /// How many of the map's units a metre on the body is, along x and along y.
    pub fn scales_at(&self, place: DVec2) -> Option<DVec2> {
        let step = if self.is_geographic() { 1e-5 } else { 1.0 };
        let on_body = |place: DVec2| {
            self.lon_lat(place)
                .map(|at| self.body.position(at.x, at.y, 0.0))
        };
        let scale = |way: DVec2| {
            Some(
                step / on_body(place - way * step / 2.0)?
                    .distance(on_body(place + way * step / 2.0)?),
            )
        };
        Some(DVec2::new(scale(DVec2::X)?, scale(DVec2::Y)?))
    }
}

fn within_half_a_turn(degrees: f64) -> f64 {
    if degrees.abs() <= FULL_TURN_DEGREES / 2.0 {
        return degrees;
    }
    degrees_near(degrees, 0.0)
}
