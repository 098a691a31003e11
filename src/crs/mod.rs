//! Coordinate reference systems, as files state them in WKT or in GeoTIFF keys. Nothing is
//! reprojected: a system says what the units are, and whether two layers can be compared.

mod geo_keys;
mod unit;
mod wkt;

use serde::Serialize;

pub use geo_keys::GeoKeys;
pub use unit::Unit;

/// It describes the file. Every flag and result is in metres.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Crs {
    pub name: String,
    /// The code that the file gives the horizontal system. It is never guessed from the name.
    pub epsg: Option<u32>,
    pub unit: Unit,
    pub vertical_unit: Unit,
    /// As the file has it.
    #[serde(skip)]
    stated_wkt: Option<String>,
}

impl Crs {
    pub fn from_epsg(code: u32) -> Self {
        let known = wkt::of_code(code).and_then(Self::from_wkt);
        let unknown = || Self {
            name: format!("EPSG:{code}"),
            epsg: None,
            unit: Unit::Metre,
            vertical_unit: Unit::Metre,
            stated_wkt: None,
        };
        Self {
            epsg: Some(code),
            stated_wkt: None,
            ..known.unwrap_or_else(unknown)
        }
    }

    /// From WKT, or from a code as in `EPSG:2056`.
    pub fn from_text(text: &str) -> Option<Self> {
        let upper = text.trim().to_ascii_uppercase();
        match upper.strip_prefix("EPSG:") {
            Some(codes) => {
                let horizontal = codes.split('+').next()?;
                Some(Self::from_epsg(horizontal.trim().parse().ok()?))
            }
            None => Self::from_wkt(text),
        }
    }

    /// Keys that name no code cannot be written as WKT, so a WKT beside them is kept for that if
    /// it has the same units.
    pub fn completed_by(self, of_wkt: Option<Self>) -> Self {
        let units = |crs: &Self| (crs.unit, crs.vertical_unit);
        let agreeing = of_wkt.filter(|other| self.epsg.is_none() && units(other) == units(&self));
        Self {
            stated_wkt: agreeing.and_then(|other| other.stated_wkt),
            ..self
        }
    }

    pub fn is_geographic(&self) -> bool {
        self.unit == Unit::Degree
    }

    /// Whether positions in the two mean the same places, as far as codes or names tell.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let letters = |name: &str| name.to_lowercase().replace([' ', '_', '/'], "");
        match self.epsg.zip(other.epsg) {
            Some((own, others)) => own == others,
            None => letters(&self.name) == letters(&other.name),
        }
    }
}

impl std::fmt::Display for Crs {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.epsg.map(|code| format!("EPSG:{code}")) {
            Some(code) if code != self.name => write!(out, "{} ({code})", self.name),
            _ => out.write_str(&self.name),
        }
    }
}
