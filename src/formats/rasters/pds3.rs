//! PDS3 images with a map projection, whose label is attached or detached.

use std::sync::Arc;

use glam::DVec2;

use super::label::{Object, metres_in};
use super::map_label::MapLabel;
use super::raw::{Interleave, Layout};
use super::sidecars::beside;
use crate::base::error::{Result, fail};
use crate::crs::Unit;
use crate::formats::Input;
use crate::raster::{Raster, SampleType, north_up};
use crate::store::{ByteOrder, ByteSource, decode_text};

const FIRST_WORDS: [&str; 4] = ["PDS_VERSION_ID", "ODL_VERSION_ID", "CCSD3Z", "NJPL1I"];
pub const MAP_OBJECT: &str = "IMAGE_MAP_PROJECTION";
const MISSING_KEYS: [&str; 5] = [
    "MISSING_CONSTANT",
    "INVALID_CONSTANT",
    "NULL",
    "MISSING",
    "CORE_NULL",
];
/// Its offsets count from 1, where all others' count from 0.
const MOLA_DATA_SET: &str = "MGS-M-MOLA-5-MEGDR";
const KILOMETRE: f64 = 1000.0;
const PROBED_BYTES: usize = 256;

pub fn recognises(start: &[u8]) -> bool {
    let text = decode_text(&start[..start.len().min(PROBED_BYTES)]);
    FIRST_WORDS
        .iter()
        .any(|word| text.trim_start().starts_with(word))
}

pub fn is_map(start: &[u8]) -> bool {
    recognises(start) && decode_text(start).contains(MAP_OBJECT)
}

/// The file that a label names, beside it.
pub fn named_source(label: &Input, name: &str) -> Result<Arc<dyn ByteSource>> {
    match beside(&label.location, name)? {
        Some((_, source)) => Ok(source.into()),
        None => fail!(
            NotFound,
            "its samples are in {name}, which is not beside it"
        ),
    }
}

/// Where the samples begin.
pub fn pointer(input: &Input, label: &Object) -> Result<(Arc<dyn ByteSource>, u64)> {
    let owner = label.find(&|object| object.value("^IMAGE").is_some());
    let Some((owner, pointer)) = owner.and_then(|owner| Some((owner, owner.value("^IMAGE")?)))
    else {
        fail!(Unsupported, "its label points to no IMAGE");
    };
    let place: Option<u64> = pointer.words.last().and_then(|word| word.parse().ok());
    let source = match (&pointer.words[..], place) {
        ([_], Some(_)) | ([], _) => input.source.clone(),
        ([name, ..], _) => named_source(input, name)?,
    };
    let before = place.unwrap_or(1).saturating_sub(1);
    let unit = if before == 0 || pointer.unit.starts_with("byte") {
        1
    } else {
        owner.count("RECORD_BYTES")?
    };
    Ok((source, before.saturating_mul(unit as u64)))
}

pub fn layout(image: &Object, start: u64) -> Result<Layout> {
    let kind = image.text("SAMPLE_TYPE");
    let bits = image.count("SAMPLE_BITS")?;
    let is_float = kind.ends_with("REAL") || kind == "FLOAT";
    // Labels call bytes integers, and mean them to have no sign.
    let is_signed = !kind.contains("UNSIGNED") && bits > 8;
    let Some(sample_type) = SampleType::of(bits, is_float, is_signed)
        .filter(|_| !(is_float && kind.starts_with("VAX")))
    else {
        fail!(
            Unsupported,
            "{bits}-bit samples of type {kind} are not supported"
        );
    };
    if !matches!(
        &*image.text("ENCODING_TYPE"),
        "" | "N/A" | "NONE" | "DCT_DECOMPRESSED"
    ) {
        fail!(
            Unsupported,
            "its samples are compressed as {}",
            image.text("ENCODING_TYPE")
        );
    }
    let is_little = ["LSB", "PC", "VAX"]
        .iter()
        .any(|word| kind.starts_with(word));
    let size = [image.count("LINE_SAMPLES")?, image.count("LINES")?];
    Ok(Layout {
        bands: image.count("BANDS").unwrap_or(1),
        interleave: match &*image.text("BAND_STORAGE_TYPE") {
            "LINE_INTERLEAVED" => Interleave::Line,
            "SAMPLE_INTERLEAVED" => Interleave::Sample,
            _ => Interleave::Band,
        },
        margins: ["LINE_PREFIX_BYTES", "LINE_SUFFIX_BYTES"]
            .map(|key| image.count(key).unwrap_or(0)),
        ..Layout::plain(
            start,
            size,
            sample_type,
            if is_little {
                ByteOrder::Little
            } else {
                ByteOrder::Big
            },
        )
    })
}

/// From the bits of a sample, which labels write in hexadecimal.
pub fn value_of_bits(digits: &str, sample_type: SampleType) -> Option<f64> {
    let bits = u64::from_str_radix(digits, 16).ok()?;
    Some(match sample_type {
        SampleType::F32 => f32::from_bits(bits as u32).into(),
        SampleType::F64 => f64::from_bits(bits),
        SampleType::I16 => (bits as i16).into(),
        SampleType::I32 => (bits as i32).into(),
        _ => bits as f64,
    })
}

fn place(raster: &mut Raster, label: &Object, map: &Object) -> Result<()> {
    let required = |key: &str, value: Option<f64>| match value {
        Some(value) => Ok(value),
        None => fail!(Malformed, "its label gives no number for {key}"),
    };
    if map
        .number("MAP_PROJECTION_ROTATION")
        .is_some_and(|angle| angle != 0.0)
    {
        fail!(
            Unsupported,
            "maps with a MAP_PROJECTION_ROTATION are not supported"
        );
    }
    let equatorial = required("A_AXIS_RADIUS", map.metres("A_AXIS_RADIUS", KILOMETRE))?;
    let east = if map.text("POSITIVE_LONGITUDE_DIRECTION") == "WEST" {
        -1.0
    } else {
        1.0
    };
    let map_label = MapLabel {
        target: label.text("TARGET_NAME"),
        projection: map.text("MAP_PROJECTION_TYPE"),
        radii: [
            equatorial,
            map.metres("C_AXIS_RADIUS", KILOMETRE).unwrap_or(equatorial),
        ],
        is_planetographic: map.text("COORDINATE_SYSTEM_NAME") == "PLANETOGRAPHIC",
        centre_longitude: east * map.number("CENTER_LONGITUDE").unwrap_or(0.0),
        centre_latitude: map.number("CENTER_LATITUDE").unwrap_or(0.0),
        parallels: ["FIRST_STANDARD_PARALLEL", "SECOND_STANDARD_PARALLEL"]
            .map(|key| map.number(key)),
        scale_factor: None,
    };
    // MAP_SCALE is rounded, which adds up round a globe.
    let per_degree = map
        .number("MAP_RESOLUTION")
        .filter(|_| map_label.is_simple_cylindrical());
    let of_resolution = per_degree.map(|samples| equatorial.to_radians() / samples);
    let cell = required(
        "MAP_SCALE",
        of_resolution.or(map.metres("MAP_SCALE", KILOMETRE)),
    )?;
    let [column, row] = ["SAMPLE_PROJECTION_OFFSET", "LINE_PROJECTION_OFFSET"]
        .map(|key| required(key, map.number(key)));
    let offsets =
        DVec2::new(column?, row?) - f64::from(label.text("DATA_SET_ID").starts_with(MOLA_DATA_SET));
    let corner = (offsets + 0.5) * DVec2::new(-cell, cell);
    raster.map_from_sample = Some(north_up(corner, DVec2::splat(cell)));
    raster.crs = Some(map_label.crs());

    let is_cylindrical = map_label.is_simple_cylindrical() || map_label.is_equirectangular();
    let stated_top = map.number("MAXIMUM_LATITUDE").filter(|_| is_cylindrical);
    let rows_off = stated_top.map_or(0.0, |latitude| {
        (latitude.to_radians() * equatorial - corner.y) / cell
    });
    if rows_off.abs() > 1.0 {
        raster.warnings.push(format!("its MAXIMUM_LATITUDE lies {rows_off:.1} rows from where its offsets put it, and the offsets are used"));
    }
    Ok(())
}

pub fn read(input: &Input) -> Result<Raster> {
    let label = Object::read(&*input.source)?;
    let Some(image) = label.named("IMAGE") else {
        fail!(Unsupported, "its label describes no IMAGE");
    };
    let map = label.named(MAP_OBJECT);
    let has_camera = label.find(&|object| {
        object.name.starts_with("GEOMETRIC_CAMERA_MODEL")
            || object.value("ROVER_MOTION_COUNTER").is_some()
    });
    if map.is_none() && has_camera.is_some() {
        fail!(
            Unsupported,
            "this is a rover's camera image, and no map of heights"
        );
    }
    let (source, start) = pointer(input, &label)?;
    let mut raster = layout(image, start)?.into_raster(&input.location, source, "pds")?;
    raster.conversion.scale = image.number("SCALING_FACTOR").unwrap_or(1.0);
    raster.conversion.offset = image.number("OFFSET").unwrap_or(0.0);
    for key in MISSING_KEYS {
        let text = image.text(key);
        let of_bits = text
            .strip_prefix("16#")
            .and_then(|digits| value_of_bits(digits.trim_end_matches('#'), raster.sample_type));
        raster
            .conversion
            .missing
            .extend(of_bits.or(image.number(key)));
    }
    raster.height_unit =
        metres_in(&image.text("UNIT")).and_then(|metres| Unit::of_length("", Some(metres)));
    if let Some(map) = map {
        place(&mut raster, &label, map)?;
    }
    Ok(raster)
}
