//! Where to cut, and what to say of one section or of a series along a tunnel.

use glam::DVec3;
use serde_json::{Value, json};

use super::attitude::FittedPlane;
use super::axis::Axis;
pub use super::cut::Section;
use super::cut::{Design, Knife, Trace};
use super::measure::{Chart, Finding, Options};
use crate::error::{Error, Result, counted, fail};
use crate::geometry::Plane;
use crate::limits::SECTIONS;
use crate::parallel;
use crate::progress::Progress;
use crate::stream::Shown;
use crate::units::{cubic_metres, metres, or_dash, square_metres};

pub fn section(shown: &Shown, points: &[DVec3], options: &Options, progress: &Progress) -> Result<Finding> {
    if options.radius.is_some_and(|radius| radius <= 0.0 || options.design.is_some()) {
        fail!("the design is either a radius greater than 0 or a layer");
    }
    let layers = options.design.as_deref().map(|name| shown.named(name)).transpose()?.unwrap_or_default();
    let design = Design { layers, radius: options.radius, centre: options.centre };
    let by_plane = |plane: Plane| Knife { plane, region: Vec::new(), on_axis: None };
    let knife = match (options.plane, options.interval, options.station, points) {
        (Some(numbers), ..) => {
            by_plane(Plane::from_coefficients(numbers).ok_or_else(|| Error::new("the plane has no normal"))?)
        }
        (_, Some(interval), ..) => return series(shown, points, interval, &design, progress),
        (_, _, Some(station), _) => {
            let axis = Axis::of(shown, progress)?;
            if !(0.0..=axis.length()).contains(&station) {
                fail!("station {station} is not in the tunnel, which runs from 0 to {}", metres(axis.length()));
            }
            square_to(&axis, station)
        }
        (.., &[point]) => {
            let axis = Axis::of(shown, progress)
                .map_err(|cause| Error::new(format_args!("{cause}; two points give an upright cut")))?;
            square_to(&axis, axis.station_of(point))
        }
        (.., &[from, to]) => {
            let up = shown.frame().up(from.midpoint(to));
            let Some(along) = (to - from).reject_from_normalized(up).try_normalize() else {
                fail!("the two points lie one above the other")
            };
            let near_side = shown.frame().body().map(|_| Plane::through(DVec3::ZERO, up));
            let region =
                [Plane::through(from, along), Plane::through(to, -along)].into_iter().chain(near_side).collect();
            Knife { region, ..by_plane(Plane::through(from, up.cross(along))) }
        }
        _ => by_plane(FittedPlane::new(&shown.frame(), points)?.plane()),
    };
    Ok(single(Section::new(shown, &knife, &design, progress)?, &knife.plane))
}

/// Near the axis only, since a plane may meet a winding tunnel again.
fn square_to(axis: &Axis, station: f64) -> Knife {
    let (centre, normal) = (axis.point(station), axis.direction(station));
    let (a, b) = normal.any_orthonormal_pair();
    let region = [a, -a, b, -b].map(|way| Plane::through(centre - way * 2.5 * axis.radius, way)).into();
    Knife { plane: Plane::through(centre, normal), region, on_axis: Some((station, centre)) }
}

fn values(section: &Section) -> Value {
    let (traces, principal) = (&section.traces, section.principal().cloned().unwrap_or_default());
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

fn lines(sections: &[Section]) -> Vec<Vec<DVec3>> {
    sections.iter().flat_map(|section| &section.traces).flat_map(|trace| trace.outlines.clone()).collect()
}

impl Section {
    pub fn rows(&self) -> Vec<(&'static str, String)> {
        let mut rows: Vec<(&str, String)> =
            self.station.map(|station| ("station", metres(station))).into_iter().collect();
        for trace in &self.traces {
            rows.push((if trace.is_design { "design" } else { "layer" }, trace.name.clone()));
            rows.push(("area", trace.area.map_or_else(|| "unknown: no outline closes".to_owned(), square_metres)));
            rows.push(("perimeter", metres(trace.perimeter)));
            rows.extend(
                trace
                    .circle
                    .map(|circle| ("best-fit radius", format!("{} ± {}", metres(circle.radius), metres(circle.rms)))),
            );
            rows.extend(
                [("overbreak", trace.overbreak), ("underbreak", trace.underbreak)]
                    .into_iter()
                    .filter_map(|(label, area)| Some((label, square_metres(area?)))),
            );
        }
        rows
    }
}

fn single(section: Section, plane: &Plane) -> Finding {
    let (mut json, sections) = (values(&section), [section]);
    (json["plane"], json["outlines"]) = (json!(plane.normal.extend(plane.offset) + 0.0), json!(lines(&sections)));
    let headline =
        sections[0].principal().map(|trace| trace.area.map_or_else(|| metres(trace.perimeter), square_metres));
    let caveat = headline.is_none().then(|| "the plane meets no terrain".to_owned());
    let finding = Finding::new(json, headline.unwrap_or_default(), sections[0].rows());
    Finding { lines: lines(&sections), chart: Some(Chart::Sections(sections.into())), caveat, ..finding }
}

/// At every multiple of the interval, between two points or all along.
fn series(shown: &Shown, points: &[DVec3], interval: f64, design: &Design, progress: &Progress) -> Result<Finding> {
    let axis = Axis::of(shown, progress)?;
    let [from, to] =
        if let &[a, b] = points { [a, b].map(|point| axis.station_of(point)) } else { [0.0, axis.length()] };
    // A cut through the very portal would meet only a part of the ring.
    let margin = (axis.radius * 0.005).min(axis.length() / 2.0);
    let (first, last) =
        ((from.min(to).max(0.0) / interval).ceil(), ((from.max(to).min(axis.length()) + margin) / interval).floor());
    if interval <= 0.0 || !(0.0..SECTIONS as f64).contains(&(last - first)) {
        fail!("an interval of {interval} m gives no sections, or more than {SECTIONS}");
    }
    let stations: Vec<f64> = (first as usize..=last as usize)
        .map(|step| (step as f64 * interval).clamp(margin, axis.length() - margin))
        .collect();
    let cuts =
        parallel::map(&stations, false, |&station| Section::new(shown, &square_to(&axis, station), design, progress));
    let sections: Vec<Section> = cuts.into_iter().collect::<Result<_>>()?;
    // The mean of two end areas times their spacing.
    let between = |area: fn(&Trace) -> Option<f64>| -> Vec<Option<f64>> {
        let ends = sections.windows(2).zip(stations.windows(2));
        ends.map(|(pair, at)| Some((area(pair[0].principal()?)? + area(pair[1].principal()?)?) / 2.0 * (at[1] - at[0])))
            .collect()
    };
    let volumes = [between(|trace| trace.area), between(|trace| trace.overbreak), between(|trace| trace.underbreak)];
    const KEYS: [&str; 3] = ["volume", "overbreak_volume", "underbreak_volume"];
    let totals = volumes.each_ref().map(|spans| spans.iter().flatten().copied().reduce(|a, b| a + b));
    let mut json =
        json!({ "axis_length": axis.length(), "sections": sections.iter().map(values).collect::<Vec<Value>>() });
    for ((key, spans), total) in KEYS.into_iter().zip(&volumes).zip(totals) {
        json[key] = json!(total);
        (0..sections.len()).for_each(|index| {
            json["sections"][index][key] = json!(index.checked_sub(1).and_then(|before| spans[before]))
        });
    }
    let span = format!(
        "{} from {} to {}",
        counted(sections.len(), "section"),
        metres(stations[0]),
        metres(stations[stations.len() - 1])
    );
    let mut rows = vec![("series", span), ("volume", or_dash(totals[0], cubic_metres))];
    rows.extend(
        [("overbreak", totals[1]), ("underbreak", totals[2])]
            .into_iter()
            .filter_map(|(label, total)| Some((label, cubic_metres(total?)))),
    );
    let covered =
        if volumes[0].is_empty() { 1.0 } else { volumes[0].iter().flatten().count() as f64 / volumes[0].len() as f64 };
    let finding = Finding::new(json, or_dash(totals[0], cubic_metres), rows).covering(covered, "series");
    Ok(Finding { lines: lines(&sections), chart: Some(Chart::Sections(sections)), ..finding })
}
