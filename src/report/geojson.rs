//! Measurements as GeoJSON, for a GIS. It needs longitude and latitude, so the data must lie on a
//! body.

use glam::DVec3;
use serde_json::{Value, json};

use super::antimeridian::{cut_line, cut_polygon};
use super::record::Record;
use super::tables::cells;
use crate::base::error::{Error, ErrorKind, Result};
use crate::geometry::{Frame, polygon};
use crate::query::MeasureKind;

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
        let line = places(&record.request.points);
        let kind = record.request.kind;
        let geometry = match (&record.result, line.len()) {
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
        let properties = cells(record);
        json!({ "type": "Feature", "geometry": geometry, "properties": properties })
    };
    let features: Vec<Value> = records.iter().map(feature).collect();
    Ok(format!(
        "{:#}\n",
        json!({ "type": "FeatureCollection", "ellipsoid": [body.equatorial, body.polar], "features": features })
    )
    .into_bytes())
}
