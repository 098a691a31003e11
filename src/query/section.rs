//! Where to cut, and what to say of one section.

use glam::DVec3;
use serde_json::{Value, json};

use super::attitude::FittedPlane;
use super::axis::Axis;
pub use super::cut::Section;
use super::cut::{Design, Knife};
use super::measure::{Chart, Finding, Options};
use super::series::series;
use crate::error::{Error, Result, fail};
use crate::geometry::Plane;
use crate::progress::Progress;
use crate::stream::Shown;
use crate::units::{metres, square_metres};

pub fn section(
    shown: &Shown,
    points: &[DVec3],
    options: &Options,
    progress: &Progress,
) -> Result<Finding> {
    if options
        .radius
        .is_some_and(|radius| radius <= 0.0 || options.design.is_some())
    {
        fail!("the design is either a radius greater than 0 or a layer");
    }
    let layers = options
        .design
        .as_deref()
        .map(|name| shown.named(name))
        .transpose()?
        .unwrap_or_default();
    let design = Design {
        layers,
        radius: options.radius,
        centre: options.centre,
    };
    let by_plane = |plane: Plane| Knife {
        plane,
        region: Vec::new(),
        on_axis: None,
    };
    let mut doubt: Option<&str> = None;
    let knife = match (options.plane, options.interval, options.station, points) {
        (Some(numbers), ..) => by_plane(
            Plane::from_coefficients(numbers)
                .ok_or_else(|| Error::new("the plane has no normal"))?,
        ),
        (_, Some(interval), ..) => return series(shown, points, interval, &design, progress),
        (_, _, Some(station), _) => {
            let axis = Axis::of(shown, progress)?;
            if !(0.0..=axis.length()).contains(&station) {
                fail!(
                    "station {station} is not in the tunnel, which runs from 0 to {}",
                    metres(axis.length())
                );
            }
            square_to(&axis, station)
        }
        (.., &[point]) => {
            let axis = Axis::of(shown, progress).map_err(|cause| {
                Error::new(format_args!("{cause}; two points give an upright cut"))
            })?;
            square_to(&axis, axis.station_of(point))
        }
        (.., &[from, to]) => {
            let up = shown.frame().up(from.midpoint(to));
            let Some(along) = (to - from).reject_from_normalized(up).try_normalize() else {
                fail!("the two points lie one above the other")
            };
            let near_side = shown
                .frame()
                .body()
                .map(|_| Plane::through(DVec3::ZERO, up));
            let region = [Plane::through(from, along), Plane::through(to, -along)]
                .into_iter()
                .chain(near_side)
                .collect();
            Knife {
                region,
                ..by_plane(Plane::through(from, up.cross(along)))
            }
        }
        _ => {
            let fitted = FittedPlane::new(&shown.frame(), points)?;
            doubt = fitted.doubt;
            by_plane(fitted.plane())
        }
    };
    Ok(single(
        Section::new(shown, &knife, &design, progress)?,
        &knife.plane,
    )
    .with_caveat(doubt))
}

/// Near the axis only, since a plane may meet a winding tunnel again.
pub(super) fn square_to(axis: &Axis, station: f64) -> Knife {
    let (centre, normal) = (axis.point(station), axis.direction(station));
    let (a, b) = normal.any_orthonormal_pair();
    let region = [a, -a, b, -b]
        .map(|way| Plane::through(centre - way * 2.5 * axis.radius, way))
        .into();
    Knife {
        plane: Plane::through(centre, normal),
        region,
        on_axis: Some((station, centre)),
    }
}

pub(super) fn values(section: &Section) -> Value {
    let (traces, principal) = (
        &section.traces,
        section.principal().cloned().unwrap_or_default(),
    );
    json!({
        "station": section.station,
        "perimeter": traces.iter().filter(|trace| !trace.is_design).fold(0.0, |sum, trace| sum + trace.perimeter),
        "area": principal.area,
        "overbreak": principal.overbreak,
        "underbreak": principal.underbreak,
        "circle": principal.circle,
        "layers": traces,
    })
}

pub(super) fn lines(sections: &[Section]) -> Vec<Vec<DVec3>> {
    sections
        .iter()
        .flat_map(|section| &section.traces)
        .flat_map(|trace| trace.outlines.clone())
        .collect()
}

impl Section {
    pub fn rows(&self) -> Vec<(&'static str, String)> {
        let mut rows: Vec<(&str, String)> = self
            .station
            .map(|station| ("station", metres(station)))
            .into_iter()
            .collect();
        for trace in &self.traces {
            rows.push((
                if trace.is_design { "design" } else { "layer" },
                trace.name.clone(),
            ));
            rows.push((
                "area",
                trace
                    .area
                    .map_or_else(|| "unknown: no outline closes".to_owned(), square_metres),
            ));
            rows.push(("perimeter", metres(trace.perimeter)));
            rows.extend(trace.circle.map(|circle| {
                (
                    "best-fit radius",
                    format!("{} ± {}", metres(circle.radius), metres(circle.rms)),
                )
            }));
            rows.extend(
                [
                    ("overbreak", trace.overbreak),
                    ("underbreak", trace.underbreak),
                ]
                .into_iter()
                .filter_map(|(label, area)| Some((label, square_metres(area?)))),
            );
        }
        rows
    }
}

fn single(section: Section, plane: &Plane) -> Finding {
    let (mut json, sections) = (values(&section), [section]);
    (json["plane"], json["outlines"]) = (
        json!(plane.normal.extend(plane.offset) + 0.0),
        json!(lines(&sections)),
    );
    let headline = sections[0].principal().map(|trace| {
        trace
            .area
            .map_or_else(|| metres(trace.perimeter), square_metres)
    });
    let caveat = headline
        .is_none()
        .then(|| "the plane meets no terrain".to_owned());
    let finding = Finding::new(json, headline.unwrap_or_default(), sections[0].rows());
    Finding {
        lines: lines(&sections),
        chart: Some(Chart::Sections(sections.into())),
        caveat,
        ..finding
    }
}
