//! Esri's ASCII grid: a few keys, and then the samples as text, the northern row first.

use std::collections::HashMap;

use glam::DVec2;

use super::sidecars::{add_prj, number};
use crate::base::error::{Result, fail};
use crate::base::limits::{FILE_BYTES, RASTER_SIDE};
use crate::formats::Input;
use crate::raster::{BlockReader, Conversion, Raster, Resolution, SampleType, north_up};
use crate::store::{decode_text, word_number};

const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];
const MISSING_WORDS: [&str; 4] = ["nan", "-nan", "null", "*"];
const PROBED_BYTES: usize = 1024;
const BLOCK_SAMPLES: usize = 1 << 16;

/// The keys in lower case, and the text after them.
fn header(mut text: &str) -> (HashMap<String, &str>, &str) {
    fn word(text: &str) -> (&str, &str) {
        let text = text.trim_start();
        text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()))
    }
    let mut values: HashMap<String, &str> = HashMap::new();
    loop {
        let (key, after_key) = word(text);
        let key = key.to_lowercase();
        if !KEYS.contains(&&*key) {
            return (values, text);
        }
        let (value, rest) = word(after_key);
        values.insert(key, value);
        text = rest;
    }
}

pub fn recognises(start: &[u8]) -> bool {
    let text = decode_text(&start[..start.len().min(PROBED_BYTES)]);
    let keys = header(&text).0;
    keys.contains_key("ncols") && keys.contains_key("nrows")
}

struct Samples {
    stored: Vec<f32>,
    resolution: [Resolution; 1],
}

impl BlockReader for Samples {
    fn resolutions(&self) -> &[Resolution] {
        &self.resolution
    }

    fn read(
        &self,
        _: usize,
        block: [usize; 2],
        _: usize,
        conversion: &Conversion,
    ) -> Result<Vec<f32>> {
        let [columns, rows] = self.resolution[0].extent_of(block);
        let stored = &self.stored[rows.start * columns.len()..rows.end * columns.len()];
        Ok(stored
            .iter()
            .map(|&value| conversion.value(value.into()))
            .collect())
    }
}

fn samples_in(body: &str, [columns, rows]: [usize; 2], marker: Option<f64>) -> Result<Vec<f32>> {
    let mut stored: Vec<f32> = Vec::new();
    for word in body.split_ascii_whitespace() {
        let value = word_number(word.as_bytes()).or_else(|| number(word));
        stored.push(match value {
            Some(value) if marker.is_some_and(|marker| marker as f32 == value as f32) => f32::NAN,
            Some(value) => value as f32,
            None if MISSING_WORDS
                .iter()
                .any(|missing| missing.eq_ignore_ascii_case(word)) =>
            {
                f32::NAN
            }
            None => fail!(
                Malformed,
                "row {}, column {}: '{word:.40}' is no number",
                stored.len() / columns + 1,
                stored.len() % columns + 1
            ),
        });
    }
    if stored.len() != columns * rows {
        fail!(
            Malformed,
            "it has {} samples, and its header says {columns} × {rows}; it may be cut short",
            stored.len()
        );
    }
    Ok(stored)
}

pub fn read(input: Input) -> Result<Raster> {
    let bytes = input.source.clone().into_bytes(FILE_BYTES)?;
    let text = decode_text(&bytes);
    let (keys, body) = header(&text);
    let value = |key: &str| keys.get(key).and_then(|word| number(word));
    let required = |keys: &[&str]| match keys.iter().find_map(|key| value(key)) {
        Some(value) => Ok(value),
        None => fail!(Malformed, "its header gives no number for {}", keys[0]),
    };
    let size = [required(&["ncols"])?, required(&["nrows"])?];
    if size
        .iter()
        .any(|side| !(1.0..=RASTER_SIDE as f64).contains(side) || side.fract() != 0.0)
    {
        fail!(
            OverLimit,
            "a grid of {} × {} samples is outside the limits",
            size[0],
            size[1]
        );
    }
    let cell = DVec2::new(
        required(&["cellsize", "dx"])?,
        required(&["cellsize", "dy"])?,
    );
    let outer = |corner: &str, centre: &str, cell: f64| {
        value(centre).map_or_else(|| required(&[corner]), |centre| Ok(centre - cell / 2.0))
    };
    let corner = DVec2::new(
        outer("xllcorner", "xllcenter", cell.x)?,
        outer("yllcorner", "yllcenter", cell.y)? + size[1] * cell.y,
    );
    let size = size.map(|side| side as usize);
    let samples = Samples {
        stored: samples_in(body, size, value("nodata_value"))?,
        resolution: [Resolution {
            size,
            block_size: [size[0], BLOCK_SAMPLES.div_ceil(size[0])],
        }],
    };
    let mut raster = Raster::new(&input.location, "ascii-grid", samples, SampleType::F32);
    raster.map_from_sample = Some(north_up(corner, cell));
    add_prj(&mut raster)?;
    Ok(raster)
}
