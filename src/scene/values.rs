//! The values that settings take, and how each is read from text.

use glam::{DVec2, DVec3};

use crate::base::limits::{COORDINATE, PICTURE_PIXELS, PICTURE_SIDE};
use crate::crs::{Crs, Unit};
use crate::formats::quantized_mesh::Address;
use crate::geometry::{Ellipsoid, Plane};
use crate::model::{Time, parse_time};
use crate::store::table::{Quantity, parse_angle};
use crate::stream::Lod;

pub type Parsed<T> = Result<T, String>;

pub fn number(text: &str) -> Parsed<f64> {
    match text.trim().replace('\u{2212}', "-").parse::<f64>() {
        Ok(value) if value.abs() <= COORDINATE => Ok(value),
        Ok(value) if value.is_finite() => Err(format!("'{text}' is too large")),
        _ => Err(format!("'{text}' is not a finite number")),
    }
}

pub fn numbers<const N: usize>(text: &str) -> Parsed<[f64; N]> {
    let found: Vec<f64> = text.split(',').map(number).collect::<Parsed<_>>()?;
    found.try_into().map_err(|found: Vec<f64>| {
        format!(
            "{N} numbers with commas between them are needed, not {}",
            found.len()
        )
    })
}

pub fn vector(text: &str) -> Parsed<DVec3> {
    numbers(text).map(DVec3::from_array)
}

/// Each may have a degree sign, minutes and seconds, and a hemisphere.
pub fn lon_lat(text: &str) -> Parsed<DVec2> {
    let [lon, lat] = text.split(',').collect::<Vec<&str>>()[..] else {
        return numbers(text).map(DVec2::from_array);
    };
    let angle = |text: &str, quantity: Quantity| {
        parse_angle(text, quantity).map_err(|cause| cause.to_string())
    };
    Ok(DVec2::new(
        angle(lon, Quantity::Longitude)?,
        angle(lat, Quantity::Latitude)?,
    ))
}

/// Lets a parser of angles take degree signs.
pub fn in_degrees<T>(
    parser: impl Fn(&str) -> Parsed<T> + Clone,
) -> impl Fn(&str) -> Parsed<T> + Clone {
    move |text| parser(&text.replace(['°', 'º'], ""))
}

pub fn positive(text: &str) -> Parsed<f64> {
    number(text).and_then(|value| {
        if value > 0.0 {
            Ok(value)
        } else {
            Err("it must be greater than 0".into())
        }
    })
}

pub fn within(low: f64, high: f64) -> impl Fn(&str) -> Parsed<f64> + Clone {
    move |text| {
        number(text).and_then(|value| {
            if (low..=high).contains(&value) {
                Ok(value)
            } else {
                Err(format!("it must lie between {low} and {high}"))
            }
        })
    }
}

pub fn range(text: &str) -> Parsed<[f64; 2]> {
    numbers(text).and_then(|[low, high]| {
        if low < high {
            Ok([low, high])
        } else {
            Err("the first number must be the lower".into())
        }
    })
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clip(pub Plane);

pub fn plane(text: &str) -> Parsed<Plane> {
    Plane::from_coefficients(numbers(text)?).ok_or_else(|| "a, b and c cannot all be 0".into())
}

pub fn clip(text: &str) -> Parsed<Clip> {
    plane(text).map(Clip)
}

pub fn size(text: &str) -> Parsed<[u32; 2]> {
    let sides = text
        .split_once(['x', 'X', '×'])
        .and_then(|(width, height)| {
            Some([width.trim().parse().ok()?, height.trim().parse().ok()?])
        });
    let [width, height]: [u32; 2] = sides.ok_or("a size looks like 1280x720")?;
    if width.min(height) == 0
        || width.max(height) > PICTURE_SIDE
        || u64::from(width) * u64::from(height) > PICTURE_PIXELS
    {
        return Err(format!(
            "each side must be 1 to {PICTURE_SIDE} pixels, and the whole at most {} million",
            PICTURE_PIXELS / 1_000_000
        ));
    }
    Ok([width, height])
}

pub fn colour(text: &str) -> Parsed<[u8; 4]> {
    let digits = text.trim().trim_start_matches('#');
    let value = u32::from_str_radix(digits, 16)
        .ok()
        .filter(|_| digits.len() == 6 && !digits.starts_with('+'));
    value
        .map(|rgb| (rgb << 8 | 255).to_be_bytes())
        .ok_or_else(|| "a colour is six hexadecimal digits, as in 3a4452".into())
}

pub fn lod(text: &str) -> Parsed<Lod> {
    match &*text.trim().to_lowercase() {
        "auto" => Ok(Lod::Auto),
        "finest" => Ok(Lod::Finest),
        "coarsest" => Ok(Lod::Level(0)),
        other => other
            .parse()
            .map(Lod::Level)
            .map_err(|_| "it must be auto, coarsest, finest or a level's number".into()),
    }
}

pub const UP_AXES: [(&str, DVec3); 3] = [("z", DVec3::Z), ("-z", DVec3::NEG_Z), ("y", DVec3::Y)];

pub fn up_axis(text: &str) -> Parsed<DVec3> {
    UP_AXES
        .iter()
        .find(|axis| axis.0.eq_ignore_ascii_case(text.trim()))
        .map(|axis| axis.1)
        .ok_or_else(|| "it must be z, -z or y".into())
}

pub fn ellipsoid(text: &str) -> Parsed<Ellipsoid> {
    match (&*text.trim().to_lowercase(), numbers(text)) {
        ("wgs84" | "earth", _) => Ok(Ellipsoid::WGS84),
        ("mars", _) => Ok(Ellipsoid::MARS),
        ("moon", _) => Ok(Ellipsoid::MOON),
        (_, Ok([equatorial, polar])) if equatorial.min(polar) > 0.0 => {
            Ok(Ellipsoid { equatorial, polar })
        }
        _ => {
            Err("it must be wgs84, mars, moon, or the equatorial and polar radius in metres".into())
        }
    }
}

pub fn tile(text: &str) -> Parsed<Address> {
    let address = Address::parse(text.split('/')).filter(|_| text.split('/').count() == 3);
    address.ok_or_else(|| "it must be a tile's zoom, column and row, as in 11/2107/1608".into())
}

pub fn end_time(text: &str) -> Parsed<Time> {
    parse_time(text).map(|time| {
        if text.contains(':') {
            time
        } else {
            time.end_of_day()
        }
    })
}

/// It is kept as it was typed.
pub fn crs(text: &str) -> Parsed<String> {
    Crs::from_flag(text)
        .map(|_| text.to_owned())
        .map_err(|cause| cause.to_string())
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum HeightUnit {
    M,
    Ft,
    UsFt,
}

impl HeightUnit {
    pub fn unit(self) -> Unit {
        match self {
            Self::M => Unit::Metre,
            Self::Ft => Unit::Foot,
            Self::UsFt => Unit::UsSurveyFoot,
        }
    }
}
