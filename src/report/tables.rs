//! Results as CSV, with every digit. Text is kept from being run as a formula.

use std::fmt::Write;

use glam::DVec3;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::Quantity;
use super::record::{Measured, Record};
use crate::geometry::{Frame, Geodetic};
use crate::query::CoreChange;
use crate::query::{
    Chart, Histogram, MeasureRequest, MeasureResult, MeasureValues, PickReport, Section,
};

/// One cell for each number or text, named by its path. Vectors become `_x`, `_y` and `_z`; longer
/// lists are left out.
fn flatten(name: &str, value: &Value, cells: &mut Map<String, Value>) {
    let below = |key: &str| {
        if name.is_empty() {
            key.to_owned()
        } else {
            format!("{name}_{key}")
        }
    };
    match value {
        Value::Object(fields) => {
            for (key, value) in fields.iter() {
                flatten(&below(key), value, cells);
            }
        }
        Value::Array(parts) if parts.len() <= 4 && parts.iter().all(Value::is_number) => {
            let axes = if name == "colour" {
                ["red", "green", "blue", "alpha"]
            } else {
                ["x", "y", "z", "w"]
            };
            for (part, axis) in parts.iter().zip(axes) {
                flatten(&below(axis), part, cells);
            }
        }
        Value::Array(_) => {}
        _ => drop(cells.insert(name.to_owned(), value.clone())),
    }
}

/// A row for each object, with a column for every value that any of them has.
pub(super) fn csv(objects: impl IntoIterator<Item = impl Serialize>) -> Vec<u8> {
    let rows: Vec<Map<String, Value>> = objects.into_iter().map(cells).collect();
    let mut columns: Vec<&String> = Vec::new();
    for key in rows.iter().flat_map(Map::keys) {
        if !columns.contains(&key) {
            columns.push(key);
        }
    }
    // A vector that is missing in some rows must not get a column of its own.
    let all = columns.clone();
    columns.retain(|&key| {
        rows.iter()
            .any(|row| row.get(key).is_some_and(|cell| !cell.is_null()))
            || !all
                .iter()
                .any(|other| other.starts_with(&format!("{key}_")))
    });
    let cell = |value: Option<&Value>| match value {
        Some(Value::String(text)) => not_a_formula(text),
        None | Some(Value::Null) => String::new(),
        Some(other) => other.to_string(),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(&columns).ok();
    for row in &rows {
        writer
            .write_record(columns.iter().map(|&key| cell(row.get(key))))
            .ok();
    }
    writer.into_inner().unwrap_or_default()
}

/// The columns of a table are the keys of the JSON, so both are made from the same serialisation.
pub(super) fn cells(object: impl Serialize) -> Map<String, Value> {
    let mut cells = Map::new();
    flatten("", &json!(object), &mut cells);
    cells
}

/// A row for each measurement.
pub fn list_csv(records: &[Record]) -> Vec<u8> {
    csv(records.iter().map(|record| {
        let points: Vec<String> = record
            .request
            .points
            .iter()
            .map(|point| format!("({} {} {})", point.x, point.y, point.z))
            .collect();
        record.with_points(points.join(" "))
    }))
}

#[derive(Serialize)]
struct OutlineRow<'a> {
    layer: &'a str,
    outline: usize,
    offset: f64,
    height: f64,
    x: f64,
    y: f64,
    z: f64,
}

#[derive(Serialize)]
struct BinRow {
    from: f64,
    to: f64,
    count: usize,
}

/// What one measurement is made of: a profile's samples, a section's points, a series' stations or
/// a histogram. For the other kinds, its values.
pub fn detail_csv(request: &MeasureRequest, result: &MeasureResult) -> Vec<u8> {
    match (&result.values, result.chart()) {
        (MeasureValues::Profile(profile), _) => csv(&profile.samples),
        (MeasureValues::Series(series), _) => csv(&series.sections),
        (MeasureValues::Deviation(deviation), _) => csv(&deviation.sections),
        (MeasureValues::Section(single), _) => csv(outline_rows(&single.section)),
        (_, Some(Chart::Histogram(histogram))) => csv(bin_rows(histogram)),
        _ => csv([Measured::new(request, result)]),
    }
}

pub const CORE_CSV_HEADER: &str =
    "x,y,z,distance,uncertainty,significant,nx,ny,nz,count_base,count_other\n";

/// A core point that was left out has only its position.
pub fn core_csv_rows(changes: &[CoreChange]) -> String {
    let mut text = String::new();
    for change in changes {
        let DVec3 { x, y, z } = change.position;
        write!(text, "{x},{y},{z},").ok();
        let Some((distance, normal)) = change.distance.zip(change.normal) else {
            text += ",,,,,,,\n";
            continue;
        };
        let uncertainty = change
            .uncertainty
            .map(|level| level.to_string())
            .unwrap_or_default();
        let significant = u8::from(change.is_significant());
        let DVec3 { x, y, z } = normal + 0.0;
        let [base, other] = change.counts;
        writeln!(
            text,
            "{distance},{uncertainty},{significant},{x},{y},{z},{base},{other}"
        )
        .ok();
    }
    text
}

fn outline_rows(section: &Section) -> Vec<OutlineRow<'_>> {
    let mut rows: Vec<OutlineRow> = Vec::new();
    let mut outline: usize = 0;
    for layer in &section.layer_sections {
        for line in &layer.outlines {
            outline += 1;
            for &point in line {
                let flat = section.flat(point);
                rows.push(OutlineRow {
                    layer: &layer.name,
                    outline,
                    offset: flat.x,
                    height: flat.y,
                    x: point.x,
                    y: point.y,
                    z: point.z,
                });
            }
        }
    }
    rows
}

fn bin_rows(histogram: &Histogram) -> impl Iterator<Item = BinRow> {
    histogram.counts.iter().enumerate().map(|(bin, &count)| {
        let from = histogram.from + histogram.bin_width * bin as f64;
        BinRow {
            from,
            to: from + histogram.bin_width,
            count,
        }
    })
}

#[derive(Serialize)]
struct PickRow<'a> {
    locator: usize,
    name: Option<&'a str>,
    hit: bool,
    #[serde(flatten)]
    report: Option<PickReport>,
}

#[derive(Serialize)]
struct PointRow<'a> {
    name: &'a str,
    kind: crate::query::MeasureKind,
    point: usize,
    x: f64,
    y: f64,
    z: f64,
    #[serde(flatten)]
    place: Option<Geodetic>,
    value: Option<f64>,
    unit: Option<&'static str>,
    dip_direction: Option<f64>,
}

/// A row for each point of each measurement, to a tenth of a millimetre.
pub fn points_csv(records: &[Record], frame: &Frame) -> Vec<u8> {
    const PER_METRE: f64 = 1e4;
    const PER_DEGREE: f64 = 1e9;
    let rounded = |value: f64, steps: f64| (value * steps).round() / steps + 0.0;
    let rows = records.iter().flat_map(|record| {
        let quantity = record
            .result
            .as_ref()
            .ok()
            .and_then(|result| Quantity::of(&result.values));
        record
            .request
            .points
            .iter()
            .zip(1..)
            .map(move |(&position, point)| {
                let [x, y, z] = position.to_array().map(|part| rounded(part, PER_METRE));
                let place = frame.geodetic(position).map(|at| Geodetic {
                    lon: rounded(at.lon, PER_DEGREE),
                    lat: rounded(at.lat, PER_DEGREE),
                    height: rounded(at.height, PER_METRE),
                });
                PointRow {
                    name: &record.name,
                    kind: record.request.kind,
                    point,
                    x,
                    y,
                    z,
                    place,
                    value: quantity.map(|quantity| rounded(quantity.value, PER_METRE)),
                    unit: quantity.map(|quantity| quantity.unit.symbol()),
                    dip_direction: quantity
                        .and_then(|quantity| quantity.direction)
                        .map(|degrees| rounded(degrees, PER_METRE)),
                }
            })
    });
    csv(rows)
}

/// A row for each locator, which comes with its name if it has one.
pub fn picks_csv<'a>(
    picks: impl Iterator<Item = (Option<&'a str>, &'a Option<PickReport>)>,
) -> Vec<u8> {
    csv(picks.zip(1..).map(|((name, report), locator)| PickRow {
        locator,
        name,
        hit: report.is_some(),
        // They differ from tile to tile, and would not make columns.
        report: report.clone().map(|report| PickReport {
            details: Vec::new(),
            ..report
        }),
    }))
}

/// With a quote in front if a spreadsheet would run it.
pub fn not_a_formula(text: &str) -> String {
    let is_risky =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if is_risky {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}
