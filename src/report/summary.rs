//! A result in a few words, for lists and labels. The rows and files keep every digit that counts.

use std::ops::Range;

use crate::base::units::{cubic_metres, fixed, metres, square_metres};
use crate::query::{MeasureResult, MeasureValues, Section};

const NO_VALUE: &str = "–";
/// From here on, lengths, areas and volumes are given in kilometres.
const LONG_METRES: f64 = 1e4;
const LARGE_SQUARE_METRES: f64 = 1e6;
const LARGE_CUBIC_METRES: f64 = 1e8;
/// From here on, their decimals say nothing.
const WHOLE_UNITS: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unit {
    Metres,
    SquareMetres,
    CubicMetres,
    Degrees,
}

impl Unit {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Metres => "m",
            Self::SquareMetres => "m²",
            Self::CubicMetres => "m³",
            Self::Degrees => "°",
        }
    }
}

/// The one number that a measurement is made for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantity {
    pub value: f64,
    pub unit: Unit,
    /// Of a dip, in degrees.
    pub direction: Option<f64>,
}

impl Quantity {
    /// `None` where there is no data.
    pub fn of(values: &MeasureValues) -> Option<Self> {
        let mut direction: Option<f64> = None;
        let (value, unit) = match values {
            MeasureValues::Point(_) => return None,
            MeasureValues::Distance(distance) => (distance.length, Unit::Metres),
            MeasureValues::Profile(profile) => (profile.length, Unit::Metres),
            MeasureValues::Area(area) => (
                (area.covered > 0.0).then_some(area.surface_area)?,
                Unit::SquareMetres,
            ),
            MeasureValues::Volume(volume) => (
                (volume.covered > 0.0).then_some(volume.net)?,
                Unit::CubicMetres,
            ),
            MeasureValues::Plane(plane) => {
                direction = plane.dip_direction_degrees;
                (plane.dip_degrees, Unit::Degrees)
            }
            MeasureValues::Thickness(bed) => (bed.true_thickness, Unit::Metres),
            MeasureValues::Angle(angle) => (angle.angle_degrees, Unit::Degrees),
            MeasureValues::Section(single) => {
                let layer = single.section.principal()?;
                layer.area.map_or((layer.perimeter, Unit::Metres), |area| {
                    (area, Unit::SquareMetres)
                })
            }
            MeasureValues::Series(series) => (series.total.volume?, Unit::CubicMetres),
            MeasureValues::Change(change) => (change.sample.greatest?.1, Unit::Metres),
            MeasureValues::Deviation(deviation) => (deviation.overbreak_volume?, Unit::CubicMetres),
        };
        Some(Self {
            value,
            unit,
            direction,
        })
    }
}

pub fn readable_length(length: f64) -> String {
    if length.abs() >= LONG_METRES {
        format!("{} km", fixed(length / 1e3, 2))
    } else {
        metres(length)
    }
}

fn readable(value: f64, unit: Unit) -> String {
    match unit {
        Unit::Metres => readable_length(value),
        Unit::Degrees => format!("{}°", fixed(value, 1)),
        Unit::SquareMetres if value.abs() >= LARGE_SQUARE_METRES => {
            format!("{} km²", fixed(value / 1e6, 3))
        }
        Unit::CubicMetres if value.abs() >= LARGE_CUBIC_METRES => {
            format!("{} km³", fixed(value / 1e9, 3))
        }
        _ if value.abs() >= WHOLE_UNITS => format!("{} {}", fixed(value, 0), unit.symbol()),
        Unit::SquareMetres => square_metres(value),
        Unit::CubicMetres => cubic_metres(value),
    }
}

/// Empty for a point, and a dash where there is no data.
pub fn summary(values: &MeasureValues) -> String {
    let both = |over: f64, under: f64| {
        format!(
            "+{}, −{}",
            readable(over, Unit::CubicMetres),
            readable(under, Unit::CubicMetres)
        )
    };
    match (values, Quantity::of(values)) {
        (MeasureValues::Point(_), _) => String::new(),
        (_, None) => NO_VALUE.to_owned(),
        (MeasureValues::Plane(_), _) => super::headline(values),
        (MeasureValues::Volume(volume), _) => both(volume.above, volume.below),
        (MeasureValues::Deviation(deviation), Some(over)) => {
            both(over.value, deviation.underbreak_volume.unwrap_or(0.0))
        }
        (MeasureValues::Change(_), Some(Quantity { value, .. })) if value.abs() < 1.0 => {
            format!("greatest {:+.1} mm", value * 1e3).replace('-', "−")
        }
        (MeasureValues::Change(_), Some(Quantity { value, .. })) => {
            format!("greatest {}", readable_length(value))
        }
        (_, Some(Quantity { value, unit, .. })) => readable(value, unit),
    }
}

fn is_closed(section: &Section) -> bool {
    section
        .principal()
        .is_some_and(|layer| layer.area.is_some())
}

/// From the first section that closes to the last, or all if none does. At a portal they seldom do.
pub fn closed_range(sections: &[Section]) -> Range<usize> {
    let ends = sections
        .iter()
        .position(is_closed)
        .zip(sections.iter().rposition(is_closed));
    ends.map_or(0..sections.len(), |(first, last)| first..last + 1)
}

/// Why a result is incomplete, if it is. A series whose only open sections are at its ends is whole
/// between those.
pub fn caveat(result: &MeasureResult) -> Option<&str> {
    let has_open_ends_alone = match &result.values {
        MeasureValues::Series(series) => {
            let closed = closed_range(&series.cuts);
            closed.len() < series.cuts.len() && series.cuts[closed].iter().all(is_closed)
        }
        _ => false,
    };
    // The warning about coverage comes first.
    let warning = result.warning.as_deref()?;
    if has_open_ends_alone {
        warning.split_once("; ").map(|(_, others)| others)
    } else {
        Some(warning)
    }
}
