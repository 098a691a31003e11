//! Results as rows of label and value, rounded for people. The terminal, the panels and the
//! drawings all show these, so they cannot differ.

use crate::base::units::{
    counted, cubic_metres, degrees, fixed, grouped, metres, or_dash, percent, square_metres, vector,
};
use crate::design::ByDesign;
use crate::geometry::Geodetic;
use crate::model::{Description, Layer, class_label};
use crate::query::Summary;
use crate::query::{MeasureValues, PickReport, Section};

pub fn place(place: Geodetic) -> String {
    let side = |value: f64, names: [&str; 2]| {
        format!(
            "{}° {}",
            fixed(value.abs(), 6),
            names[usize::from(value < 0.0)]
        )
    };
    format!(
        "{}, {}, {}",
        side(place.lon, ["E", "W"]),
        side(place.lat, ["N", "S"]),
        metres(place.height)
    )
}

/// A JSON value without quotes, and with long fractions cut short.
fn plain(value: &serde_json::Value) -> String {
    use serde_json::Value;
    match value {
        Value::Null => "–".to_owned(),
        Value::String(text) => text.clone(),
        Value::Bool(yes) => if *yes { "yes" } else { "no" }.to_owned(),
        Value::Number(number) if number.is_f64() => fixed(number.as_f64().unwrap_or(0.0), 4)
            .trim_end_matches('0')
            .trim_end_matches('.')
            .to_owned(),
        Value::Number(number) => number.to_string(),
        Value::Array(items) if items.is_empty() => "none".to_owned(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        Value::Object(fields) => fields
            .iter()
            .map(|(key, value)| format!("{key}: {}", plain(value)))
            .collect::<Vec<_>>()
            .join("; "),
    }
}

/// A label and a value.
pub type Row = (String, String);

#[derive(Default)]
struct Rows(Vec<Row>);

impl Rows {
    fn add(&mut self, label: &str, value: impl Into<String>) {
        self.0.push((label.to_owned(), value.into()));
    }

    fn add_known(&mut self, label: &str, value: Option<String>) {
        self.0.extend(value.map(|value| (label.to_owned(), value)));
    }

    fn add_summary(&mut self, summary: &Summary) {
        self.add("compared", points(summary.count));
        self.add("left out", points(summary.left_out));
        self.add("mean", or_dash(summary.mean, metres));
        self.add("rms", or_dash(summary.rms, metres));
        self.add("least", or_dash(summary.min, metres));
        self.add("greatest", or_dash(summary.max, metres));
    }

    fn add_by_design(&mut self, by_design: Option<ByDesign>) {
        let Some(ByDesign {
            alignment,
            deviation,
        }) = by_design
        else {
            return;
        };
        match alignment {
            Some(chainage) => {
                self.add("station", metres(chainage.station));
                self.add("offset", metres(chainage.offset));
                self.add("above the axis", metres(chainage.height));
            }
            None => self.add("station", "beyond the alignment's ends"),
        }
        self.add_known("deviation", deviation.map(metres));
    }

    fn add_coverage(&mut self, covered: f64) {
        if covered < 1.0 {
            self.add("covered", percent(covered));
        }
    }
}

fn points(count: usize) -> String {
    format!("{} points", grouped(count))
}

pub fn measurement_rows(values: &MeasureValues) -> Vec<Row> {
    let mut rows = Rows::default();
    match values {
        MeasureValues::Point(point) => {
            rows.add("position", format!("{} m", vector(point.position)));
            rows.add("height", metres(point.height));
            rows.add_known("place", point.geodetic.map(place));
            rows.add_by_design(point.by_design);
        }
        MeasureValues::Distance(distance) => {
            rows.add("length", metres(distance.length));
            rows.add("horizontal", metres(distance.horizontal));
            rows.add("vertical", metres(distance.vertical));
            rows.add("slope", or_dash(distance.slope_degrees, degrees));
            rows.add("bearing", or_dash(distance.bearing_degrees, degrees));
            let gap = || {
                format!(
                    "unknown: {} of the line has terrain under it",
                    percent(distance.covered)
                )
            };
            rows.add(
                "over the surface",
                distance.surface_length.map_or_else(gap, metres),
            );
        }
        MeasureValues::Profile(profile) => {
            rows.add("length", metres(profile.length));
            rows.add("lowest", or_dash(profile.min_height, metres));
            rows.add("highest", or_dash(profile.max_height, metres));
            rows.add_coverage(profile.covered);
        }
        MeasureValues::Area(area) => {
            rows.add("on the surface", square_metres(area.surface_area));
            rows.add("in its plane", square_metres(area.plane_area));
            rows.add("horizontal", square_metres(area.horizontal_area));
            rows.add("perimeter", metres(area.perimeter));
            rows.add_coverage(area.covered);
        }
        MeasureValues::Volume(volume) => {
            rows.add("above", cubic_metres(volume.above));
            rows.add("below", cubic_metres(volume.below));
            rows.add("net", cubic_metres(volume.net));
            rows.add("area in its plane", square_metres(volume.plane_area));
            rows.add_coverage(volume.covered);
        }
        MeasureValues::Plane(plane) => {
            rows.add("dip", degrees(plane.dip_degrees));
            rows.add(
                "dip direction",
                or_dash(plane.dip_direction_degrees, degrees),
            );
            rows.add("strike", or_dash(plane.strike_degrees, degrees));
            rows.add("residual (rms)", metres(plane.rms));
            rows.add("largest residual", metres(plane.max_residual));
            rows.add("normal", vector(plane.normal));
        }
        MeasureValues::Thickness(bed) => {
            rows.add("true thickness", metres(bed.true_thickness));
            rows.add(
                "vertical thickness",
                or_dash(bed.vertical_thickness, metres),
            );
            rows.add("dip", degrees(bed.dip_degrees));
            rows.add("dip direction", or_dash(bed.dip_direction_degrees, degrees));
        }
        MeasureValues::Angle(angle) => {
            rows.add("angle", degrees(angle.angle_degrees));
            rows.add("first leg", metres(angle.first_leg));
            rows.add("second leg", metres(angle.second_leg));
        }
        MeasureValues::Section(single) => return section_rows(&single.section),
        MeasureValues::Series(series) => {
            let [from, to] = series.extent.map(metres);
            rows.add(
                "series",
                format!(
                    "{} from {from} to {to}",
                    counted(series.sections.len(), "section")
                ),
            );
            rows.add("volume", or_dash(series.total.volume, cubic_metres));
            rows.add_known("overbreak", series.total.overbreak_volume.map(cubic_metres));
            rows.add_known(
                "underbreak",
                series.total.underbreak_volume.map(cubic_metres),
            );
            rows.add_coverage(series.covered);
        }
        MeasureValues::Change(change) => {
            rows.add_summary(&change.summary);
            rows.add_known("significant", change.significant.map(points));
        }
        MeasureValues::Deviation(deviation) => {
            let stations = deviation.first_station.zip(deviation.last_station);
            rows.add_known(
                "stations",
                stations.map(|(from, to)| format!("{} to {}", metres(from), metres(to))),
            );
            rows.add(
                "overbreak",
                or_dash(deviation.overbreak_volume, cubic_metres),
            );
            rows.add(
                "underbreak",
                or_dash(deviation.underbreak_volume, cubic_metres),
            );
            rows.add("covered", percent(deviation.covered));
            rows.add("design area", square_metres(deviation.design_area));
            rows.add_summary(&deviation.summary);
            rows.add("tolerance", metres(deviation.tolerance));
            rows.add("over it", points(deviation.over));
            rows.add("under it", points(deviation.under));
            rows.add_known(
                "layers together",
                (deviation.layers.len() > 1).then(|| deviation.layers.join(", ")),
            );
        }
    }
    rows.0
}

/// The one value that labels a measurement in the scene. It may be empty.
pub fn headline(values: &MeasureValues) -> String {
    match values {
        MeasureValues::Point(_) => String::new(),
        MeasureValues::Distance(distance) => metres(distance.length),
        MeasureValues::Profile(profile) => metres(profile.length),
        MeasureValues::Area(area) => square_metres(area.surface_area),
        MeasureValues::Volume(volume) => format!(
            "+{}, −{}",
            cubic_metres(volume.above),
            cubic_metres(volume.below)
        ),
        MeasureValues::Plane(plane) => match plane.dip_direction_degrees {
            Some(direction) => format!(
                "{}° towards {}°",
                fixed(plane.dip_degrees, 1),
                fixed(direction, 1)
            ),
            None => "level".to_owned(),
        },
        MeasureValues::Thickness(bed) => metres(bed.true_thickness),
        MeasureValues::Angle(angle) => degrees(angle.angle_degrees),
        MeasureValues::Section(single) => match single.section.principal() {
            Some(layer) => layer
                .area
                .map_or_else(|| metres(layer.perimeter), square_metres),
            None => String::new(),
        },
        MeasureValues::Series(series) => or_dash(series.total.volume, cubic_metres),
        MeasureValues::Change(change) => format!("mean {}", or_dash(change.summary.mean, metres)),
        MeasureValues::Deviation(deviation) => format!(
            "+{}, −{}",
            or_dash(deviation.overbreak_volume, cubic_metres),
            or_dash(deviation.underbreak_volume, cubic_metres)
        ),
    }
}

pub fn section_rows(section: &Section) -> Vec<Row> {
    let mut rows = Rows::default();
    rows.add_known("station", section.station.map(metres));
    for layer in &section.layer_sections {
        rows.add(
            if layer.is_design { "design" } else { "layer" },
            &layer.name,
        );
        rows.add(
            "area",
            layer
                .area
                .map_or_else(|| "unknown: no outline closes".to_owned(), square_metres),
        );
        rows.add("perimeter", metres(layer.perimeter));
        let radius = layer
            .circle
            .map(|circle| format!("{} ± {}", metres(circle.radius), metres(circle.rms)));
        rows.add_known("best-fit radius", radius);
        rows.add_known("overbreak", layer.overbreak.map(square_metres));
        rows.add_known("underbreak", layer.underbreak.map(square_metres));
    }
    let slab = section
        .slab
        .map(|slab| format!("{}, with {}", metres(slab.thickness), points(slab.count)));
    rows.add_known("slab", slab);
    rows.0
}

pub fn pick_rows(pick: &PickReport) -> Vec<Row> {
    let mut rows = Rows::default();
    rows.add("position", format!("{} m", vector(pick.position)));
    rows.add_known("place", pick.geodetic.map(place));
    rows.add_known(
        "on its own map",
        pick.map
            .map(|at| format!("{}, {} m", fixed(at.x, 3), fixed(at.y, 3))),
    );
    rows.add_by_design(pick.by_design);
    rows.add_known("change", pick.change.map(metres));
    rows.add_known("distance", pick.distance.map(metres));
    rows.add_known("normal", pick.normal.map(vector));
    if let Some(point) = &pick.point {
        rows.add_known(
            "intensity",
            point.intensity.map(|intensity| intensity.to_string()),
        );
        rows.add_known("class", point.classification.map(class_label));
        rows.add_known(
            "colour",
            point
                .colour
                .map(|[red, green, blue]| format!("{red}, {green}, {blue}")),
        );
    }
    rows.add("layer", &pick.layer);
    rows.add("level", pick.level.to_string());
    rows.add("patch", &pick.patch);
    if let Some(texture) = &pick.texture {
        rows.add("image", &texture.name);
        rows.add(
            "pixel",
            format!(
                "{}, {}",
                fixed(texture.pixel.x, 1),
                fixed(texture.pixel.y, 1)
            ),
        );
    }
    rows.0.extend(pick.details.iter().cloned());
    rows.0
}

/// What is known of a layer's survey, and then the details that are particular to its format.
pub fn detail_rows(layer: &Layer, description: &Description) -> Vec<Row> {
    let mut rows = Rows::default();
    if let Some(survey) = &layer.info.survey {
        let groups: Vec<&str> = survey.groups.iter().map(|group| &*group.name).collect();
        rows.add_known("acquired", survey.acquired.map(|time| time.to_string()));
        rows.add("groups", groups.join(", "));
        rows.add("tags", survey.tags.join(", "));
        rows.0.retain(|(_, value)| !value.is_empty());
    }
    if let Some(crs) = &layer.info.crs {
        rows.add("system", crs.to_string());
        rows.add(
            "stored units",
            format!("{} across, {} up", crs.unit, crs.vertical_unit),
        );
    }
    let details = description.details.as_object().into_iter().flatten();
    for (key, value) in details.filter(|(_, value)| !value.is_null()) {
        let unit = match key.as_str() {
            "origin" | "spacing" | "ellipsoid" | "height_range" => " m",
            "extent" => " degrees",
            _ => "",
        };
        rows.add(&key.replace('_', " "), plain(value) + unit);
    }
    rows.0
}

/// With the values lined up, for a terminal.
pub fn aligned(rows: &[Row], indent: &str) -> String {
    let width = rows
        .iter()
        .map(|(label, _)| label.chars().count())
        .max()
        .unwrap_or(0);
    rows.iter()
        .map(|(label, value)| format!("{indent}{label:width$}  {value}\n"))
        .collect()
}

/// So that it pastes into a spreadsheet.
pub fn tab_separated(rows: &[Row]) -> String {
    rows.iter()
        .map(|(label, value)| format!("{label}\t{value}\n"))
        .collect()
}
