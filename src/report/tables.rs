//! Measurements as CSV, JSON and GeoJSON.

use glam::DVec3;
use serde_json::{Map, Value, json};

use super::antimeridian::{cut_line, cut_polygon};
use crate::base::error::{Error, ErrorKind, Result};
use crate::geometry::{Frame, polygon};
use crate::query::{Chart, MeasureKind, MeasureRequest, MeasureResult};

/// A measurement with its result.
pub struct Record<'a> {
    pub name: &'a str,
    pub note: &'a str,
    pub request: &'a MeasureRequest,
    pub result: &'a Result<MeasureResult>,
}

impl Record<'_> {
    pub fn json(&self) -> Value {
        let mut json = json!({ "name": self.name, "note": self.note, "kind": self.request.kind, "points": self.request.points });
        match self.result {
            Ok(result) => result
                .json
                .as_object()
                .into_iter()
                .flatten()
                .for_each(|(key, value)| json[key] = value.clone()),
            Err(cause) => json["error"] = json!(cause.to_string()),
        }
        json
    }
}

/// One cell for each number or text, named by its path. Vectors become `_x`, `_y` and `_z`; longer lists are left out.
fn flatten(name: &str, value: &Value, cells: &mut Map<String, Value>) {
    let below = |key: &str| {
        if name.is_empty() {
            key.to_owned()
        } else {
            format!("{name}_{key}")
        }
    };
    match value {
        Value::Object(fields) => fields
            .iter()
            .for_each(|(key, value)| flatten(&below(key), value, cells)),
        Value::Array(parts) if parts.len() <= 4 && parts.iter().all(Value::is_number) => {
            parts
                .iter()
                .zip(["x", "y", "z", "w"])
                .for_each(|(part, axis)| flatten(&below(axis), part, cells));
        }
        Value::Array(_) => {}
        _ => drop(cells.insert(name.to_owned(), value.clone())),
    }
}

/// A row for each object, with a column for every value that any of them has.
pub fn csv(objects: impl IntoIterator<Item = Value>) -> Vec<u8> {
    let flat = |object: Value| {
        let mut cells = Map::new();
        flatten("", &object, &mut cells);
        cells
    };
    let (rows, mut columns): (Vec<Map<String, Value>>, Vec<&String>) =
        (objects.into_iter().map(flat).collect(), Vec::new());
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
        // A spreadsheet would run these as formulas.
        Some(Value::String(text))
            if text.trim_start().starts_with(['=', '+', '-', '@'])
                || text.starts_with(['\t', '\r']) =>
        {
            format!("'{text}")
        }
        Some(Value::String(text)) => text.clone(),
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

/// A row for each measurement.
pub fn list_csv(records: &[Record]) -> Vec<u8> {
    csv(records.iter().map(|record| {
        let points: Vec<String> = record
            .request
            .points
            .iter()
            .map(|point| format!("({} {} {})", point.x, point.y, point.z))
            .collect();
        let mut json = record.json();
        json["points"] = json!(points.join(" "));
        json
    }))
}

/// What one measurement is made of: a profile's samples, a section's points, a series' stations or a histogram.
pub fn detail_csv(result: &MeasureResult) -> Vec<u8> {
    let listed = |key: &str| result.json[key].as_array().cloned().unwrap_or_default();
    match &result.chart {
        Some(Chart::Profile(_)) => csv(listed("samples")),
        Some(Chart::Sections(_)) if result.json["sections"].is_array() => csv(listed("sections")),
        Some(Chart::Sections(sections)) => csv(sections.iter().flat_map(|section| {
            let outlines = section.layer_sections.iter().flat_map(|layer_section| layer_section.outlines.iter().map(|line| (&layer_section.name, line))).zip(1..);
            outlines.flat_map(move |((layer, line), outline): (_, usize)| {
                let row = move |&point: &DVec3| {
                    let flat = section.flat(point);
                    json!({ "layer": layer, "outline": outline, "offset": flat.x, "height": flat.y, "x": point.x, "y": point.y, "z": point.z })
                };
                line.iter().map(row)
            })
        })),
        Some(Chart::Histogram(bins)) => csv(bins.counts.iter().zip(0..).map(|(count, bin): (_, u32)| {
            let from = bins.from + bins.bin_width * f64::from(bin);
            json!({ "from": from, "to": from + bins.bin_width, "count": count })
        })),
        None => csv([result.json.clone()]),
    }
}

fn closed_anticlockwise(mut ring: Vec<DVec3>) -> Vec<DVec3> {
    if polygon::signed_area(
        &ring
            .iter()
            .map(|place| place.truncate())
            .collect::<Vec<_>>(),
    ) < 0.0
    {
        ring.reverse();
    }
    ring.push(ring[0]);
    ring
}

fn one_or_many<T: serde::Serialize>(geometry_type: &str, parts: Vec<T>) -> Value {
    match &parts[..] {
        [only] => json!({ "type": geometry_type, "coordinates": only }),
        _ => json!({ "type": format!("Multi{geometry_type}"), "coordinates": parts }),
    }
}

pub fn geojson(frame: &Frame, records: &[Record]) -> Result<Vec<u8>> {
    let body = frame.body().ok_or_else(|| {
        Error::new(
            ErrorKind::InvalidRequest,
            "GeoJSON needs longitude and latitude, but this data has a local frame",
        )
    })?;
    let places = |points: &[DVec3]| {
        points
            .iter()
            .map(|&point| body.geodetic(point))
            .map(|place| DVec3::new(place.lon, place.lat, place.height))
            .collect::<Vec<_>>()
    };
    let feature = |record: &Record| {
        let (line, kind) = (places(&record.request.points), record.request.kind);
        let geometry = match (record.result, line.len()) {
            (Ok(result), _) if kind == MeasureKind::Section => {
                let parts: Vec<Vec<DVec3>> = result
                    .lines
                    .iter()
                    .flat_map(|line| cut_line(&places(line)))
                    .collect();
                json!({ "type": "MultiLineString", "coordinates": parts })
            }
            (_, 0) => Value::Null,
            (_, 1) => json!({ "type": "Point", "coordinates": line[0] }),
            (_, 3..) if kind.is_polygon() => one_or_many(
                "Polygon",
                cut_polygon(&line)
                    .into_iter()
                    .map(|ring| [closed_anticlockwise(ring)])
                    .collect(),
            ),
            _ if matches!(kind, MeasureKind::Plane | MeasureKind::Thickness) => {
                json!({ "type": "MultiPoint", "coordinates": line })
            }
            _ => one_or_many("LineString", cut_line(&line)),
        };
        let mut properties = Map::new();
        flatten("", &record.json(), &mut properties);
        json!({ "type": "Feature", "geometry": geometry, "properties": properties })
    };
    let features: Vec<Value> = records.iter().map(feature).collect();
    Ok(format!(
        "{:#}\n",
        json!({ "type": "FeatureCollection", "ellipsoid": [body.equatorial, body.polar], "features": features })
    )
    .into_bytes())
}
