//! Where to cut, and what to say of one section.

use glam::DVec3;
use serde_json::{Value, json};

use super::attitude::FittedPlane;
use super::cut::{Design, Section, SectionPlane};
use super::series::series;
use super::{Chart, MeasureOptions, MeasureResult};
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::base::progress::Progress;
use crate::base::units::{metres, square_metres};
use crate::geometry::Plane;
use crate::query::axis::Axis;
use crate::stream::LayerSet;

pub fn section(
    layer_set: &LayerSet,
    points: &[DVec3],
    options: &MeasureOptions,
    progress: &Progress,
) -> Result<MeasureResult> {
    if options
        .radius
        .is_some_and(|radius| radius <= 0.0 || options.design.is_some())
    {
        fail!(
            InvalidRequest,
            "the design is either a radius greater than 0 or a layer"
        );
    }
    let layers = options
        .design
        .as_deref()
        .map(|name| layer_set.named(name))
        .transpose()?
        .unwrap_or_default();
    let design = Design {
        layers,
        radius: options.radius,
        centre: options.centre,
    };
    let by_plane = |plane: Plane| SectionPlane {
        plane,
        region: Vec::new(),
        on_axis: None,
    };
    let mut doubt: Option<&str> = None;
    let section_plane = match (options.plane, options.interval, options.station, points) {
        (Some(numbers), ..) => by_plane(
            Plane::from_coefficients(numbers)
                .ok_or_else(|| Error::new(ErrorKind::InvalidRequest, "the plane has no normal"))?,
        ),
        (_, Some(interval), ..) => return series(layer_set, points, interval, &design, progress),
        (_, _, Some(station), _) => {
            let axis = Axis::of(layer_set, progress)?;
            if !(0.0..=axis.length()).contains(&station) {
                fail!(
                    InvalidRequest,
                    "station {station} is not in the tunnel, which runs from 0 to {}",
                    metres(axis.length())
                );
            }
            square_to(&axis, station)
        }
        (.., &[point]) => {
            let axis = Axis::of(layer_set, progress)
                .map_err(|cause| cause.and("two points give an upright cut"))?;
            square_to(&axis, axis.station_of(point))
        }
        (.., &[from, to]) => {
            let up = layer_set.frame().up(from.midpoint(to));
            let Some(along) = (to - from).reject_from_normalized(up).try_normalize() else {
                fail!(InvalidRequest, "the two points lie one above the other")
            };
            let near_side = layer_set
                .frame()
                .body()
                .map(|_| Plane::through(DVec3::ZERO, up));
            let region = [Plane::through(from, along), Plane::through(to, -along)]
                .into_iter()
                .chain(near_side)
                .collect();
            SectionPlane {
                region,
                ..by_plane(Plane::through(from, up.cross(along)))
            }
        }
        _ => {
            let fitted = FittedPlane::new(&layer_set.frame(), points)?;
            doubt = fitted.doubt;
            by_plane(fitted.plane())
        }
    };
    Ok(single(
        Section::new(layer_set, &section_plane, &design, progress)?,
        &section_plane.plane,
    )
    .with_warning(doubt))
}

/// Near the axis only, since a plane may meet a winding tunnel again.
pub fn square_to(axis: &Axis, station: f64) -> SectionPlane {
    let (centre, normal) = (axis.point(station), axis.direction(station));
    let (a, b) = normal.any_orthonormal_pair();
    let region = [a, -a, b, -b]
        .map(|way| Plane::through(centre - way * 2.5 * axis.radius, way))
        .into();
    SectionPlane {
        plane: Plane::through(centre, normal),
        region,
        on_axis: Some((station, centre)),
    }
}

pub fn values(section: &Section) -> Value {
    let (layer_sections, principal) = (
        &section.layer_sections,
        section.principal().cloned().unwrap_or_default(),
    );
    json!({
        "station": section.station,
        "perimeter": layer_sections.iter().filter(|layer_section| !layer_section.is_design).fold(0.0, |sum, layer_section| sum + layer_section.perimeter),
        "area": principal.area,
        "overbreak": principal.overbreak,
        "underbreak": principal.underbreak,
        "circle": principal.circle,
        "layers": layer_sections,
    })
}

pub fn lines(sections: &[Section]) -> Vec<Vec<DVec3>> {
    sections
        .iter()
        .flat_map(|section| &section.layer_sections)
        .flat_map(|layer_section| layer_section.outlines.clone())
        .collect()
}

impl Section {
    pub fn rows(&self) -> Vec<(&'static str, String)> {
        let mut rows: Vec<(&str, String)> = self
            .station
            .map(|station| ("station", metres(station)))
            .into_iter()
            .collect();
        for layer_section in &self.layer_sections {
            rows.push((
                if layer_section.is_design {
                    "design"
                } else {
                    "layer"
                },
                layer_section.name.clone(),
            ));
            rows.push((
                "area",
                layer_section
                    .area
                    .map_or_else(|| "unknown: no outline closes".to_owned(), square_metres),
            ));
            rows.push(("perimeter", metres(layer_section.perimeter)));
            rows.extend(layer_section.circle.map(|circle| {
                (
                    "best-fit radius",
                    format!("{} ± {}", metres(circle.radius), metres(circle.rms)),
                )
            }));
            rows.extend(
                [
                    ("overbreak", layer_section.overbreak),
                    ("underbreak", layer_section.underbreak),
                ]
                .into_iter()
                .filter_map(|(label, area)| Some((label, square_metres(area?)))),
            );
        }
        rows
    }
}

fn single(section: Section, plane: &Plane) -> MeasureResult {
    let (mut json, sections) = (values(&section), [section]);
    (json["plane"], json["outlines"]) = (
        json!(plane.normal.extend(plane.offset) + 0.0),
        json!(lines(&sections)),
    );
    let headline = sections[0].principal().map(|layer_section| {
        layer_section
            .area
            .map_or_else(|| metres(layer_section.perimeter), square_metres)
    });
    let warning = headline
        .is_none()
        .then(|| "the plane meets no terrain".to_owned());
    let result = MeasureResult::new(json, headline.unwrap_or_default(), sections[0].rows());
    MeasureResult {
        lines: lines(&sections),
        chart: Some(Chart::Sections(sections.into())),
        warning,
        ..result
    }
}
