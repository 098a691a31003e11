//! How settings are written to scene files, where that is not serde's own way. Each form is one
//! that the flag of the same name accepts, since files are read by the flags' parser.

use std::fmt::Display;
use std::path::PathBuf;

use glam::DVec3;
use serde::{Serialize, Serializer};

use crate::geometry::Ellipsoid;
use crate::stream::Lod;

use super::values::{Clip, UP_AXES};

type Written<S> = Result<<S as Serializer>::Ok, <S as Serializer>::Error>;

/// Adding zero turns −0 into 0.
fn tidy<const N: usize>(numbers: [f64; N]) -> [f64; N] {
    numbers.map(|number| number + 0.0)
}

pub fn text<S: Serializer>(value: &Option<impl Display>, out: S) -> Written<S> {
    value.as_ref().map(ToString::to_string).serialize(out)
}

pub fn lod<S: Serializer>(lod: &Option<Lod>, out: S) -> Written<S> {
    match *lod {
        None => out.serialize_none(),
        Some(Lod::Auto) => out.serialize_str("auto"),
        Some(Lod::Finest) => out.serialize_str("finest"),
        Some(Lod::Level(level)) => out.serialize_i64(i64::try_from(level).unwrap_or(i64::MAX)),
    }
}

pub fn clips<S: Serializer>(clips: &[Clip], out: S) -> Written<S> {
    let coefficients = |Clip(plane): &Clip| tidy(plane.normal.extend(plane.offset).to_array());
    out.collect_seq(clips.iter().map(coefficients))
}

pub fn path<S: Serializer>(path: &Option<PathBuf>, out: S) -> Written<S> {
    path.as_ref()
        .map(|path| path.to_string_lossy())
        .serialize(out)
}

pub fn paths<S: Serializer>(paths: &[PathBuf], out: S) -> Written<S> {
    out.collect_seq(paths.iter().map(|path| path.to_string_lossy()))
}

pub fn up_axis<S: Serializer>(up: &Option<DVec3>, out: S) -> Written<S> {
    let named = UP_AXES.iter().find(|(_, axis)| Some(*axis) == *up);
    named.map(|(name, _)| name).serialize(out)
}

pub fn ellipsoid<S: Serializer>(body: &Option<Ellipsoid>, out: S) -> Written<S> {
    body.map(|body| [body.equatorial, body.polar])
        .serialize(out)
}

pub fn vector<S: Serializer>(vector: &Option<DVec3>, out: S) -> Written<S> {
    vector.map(|vector| tidy(vector.to_array())).serialize(out)
}

pub fn pair<S: Serializer>(pair: &Option<[f64; 2]>, out: S) -> Written<S> {
    pair.map(tidy).serialize(out)
}

pub fn size<S: Serializer>(size: &Option<[u32; 2]>, out: S) -> Written<S> {
    size.map(|[width, height]| format!("{width}x{height}"))
        .serialize(out)
}

pub fn colour<S: Serializer>(colour: &Option<[u8; 4]>, out: S) -> Written<S> {
    let digits = |[red, green, blue, _]: [u8; 4]| format!("{red:02x}{green:02x}{blue:02x}");
    colour.map(digits).serialize(out)
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use crate::model::EpochMode;
    use crate::query::MeasureKind;
    use crate::render::Shading;

    /// As serde writes them, each of which the flags' parser must read back.
    fn stored_names<T: ValueEnum + serde::Serialize + PartialEq>() -> String {
        let name = |value: &T| {
            let name = serde_json::to_string(value).unwrap().replace('"', "");
            assert!(T::from_str(&name, false).unwrap() == *value);
            name
        };
        T::value_variants()
            .iter()
            .map(name)
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn stored_names_do_not_follow_a_renaming_in_the_code() {
        assert_eq!(
            stored_names::<EpochMode>(),
            "never always older last younger"
        );
        assert_eq!(
            stored_names::<Shading>(),
            "auto texture lit relief height slope normals offsets lod wireframe intensity classification deviation"
        );
        assert_eq!(
            stored_names::<MeasureKind>(),
            "point distance profile area volume plane thickness angle section change deviation"
        );
    }
}
