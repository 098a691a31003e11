//! A deviation as one page of HTML that needs no other file, to print and hand to a client.

mod figures;
mod map;

use std::fmt::Write;

use super::Record;
use crate::base::error::{Result, fail};
use crate::base::units::{
    cubic_metres, fixed, grouped, markup, metres, or_dash, percent, square_metres,
};
use crate::model::{DistanceScale, SOFTWARE, class_label};
use crate::query::{Deviation, DeviationMap};
use crate::render::distance_colour;
use figures::{SectionDrawings, css_colour};

pub use map::{SIDE_NAMES, map_image, map_picture};

const STYLE: &str = include_str!("report.css");
const MOST_NAMED_FILES: usize = 12;

fn facts(title: &str, rows: &[(&str, Option<String>)]) -> String {
    let mut html = format!("<div><h2>{title}</h2><table class=\"facts\">\n");
    for (label, value) in rows {
        if let Some(value) = value {
            writeln!(
                html,
                "<tr><th scope=\"row\">{label}</th><td>{}</td></tr>",
                markup(value)
            )
            .ok();
        }
    }
    html + "</table></div>\n"
}

fn file_list(files: &[String]) -> String {
    let (named, others) = files.split_at(files.len().min(MOST_NAMED_FILES));
    match others.len() {
        0 => named.join(", "),
        count => format!("{} and {count} more", named.join(", ")),
    }
}

fn inputs(deviation: &Deviation, map: &DeviationMap) -> String {
    let provenance = &deviation.provenance;
    let classes: Vec<String> = provenance
        .classes
        .iter()
        .copied()
        .map(class_label)
        .collect();
    let slab = deviation
        .slab
        .map(|slab| format!(", in slabs of {slab} m"))
        .unwrap_or_default();
    let rows = [
        ("Survey", Some(file_list(&provenance.files))),
        ("System", provenance.system.clone()),
        ("Classes", (!classes.is_empty()).then(|| classes.join(", "))),
        (
            "Clipping planes",
            (provenance.clip_count > 0).then(|| provenance.clip_count.to_string()),
        ),
        ("Alignment", Some(map.alignment.source.label())),
        ("Profile", Some(map.profile.source.label())),
        ("Design area", Some(square_metres(deviation.design_area))),
        ("Tolerance", Some(format!("±{} m", deviation.tolerance))),
        (
            "Points beyond",
            provenance
                .max_distance
                .map(|limit| format!("{limit} m are left out")),
        ),
        (
            "Sections",
            Some(format!("every {} m{slab}", provenance.interval)),
        ),
    ];
    facts("Inputs", &rows)
}

fn point_statistics(deviation: &Deviation) -> String {
    let summary = &deviation.summary;
    let with_share = |count: usize| {
        format!(
            "{} ({}%)",
            grouped(count),
            fixed(100.0 * count as f64 / summary.count.max(1) as f64, 2)
        )
    };
    let rows = [
        ("Compared", grouped(summary.count)),
        ("Left out", grouped(summary.left_out)),
        ("Over the tolerance", with_share(deviation.over)),
        ("Under the tolerance", with_share(deviation.under)),
        ("Mean deviation", or_dash(summary.mean, metres)),
        ("Root mean square", or_dash(summary.rms, metres)),
        ("Least", or_dash(summary.min, metres)),
        ("Greatest", or_dash(summary.max, metres)),
    ];
    facts("Points", &rows.map(|(label, value)| (label, Some(value))))
}

fn totals(deviation: &Deviation, map: &DeviationMap) -> String {
    let cards = [
        (
            "over",
            "Overbreak",
            or_dash(deviation.overbreak_volume, cubic_metres),
        ),
        (
            "under",
            "Underbreak",
            or_dash(deviation.underbreak_volume, cubic_metres),
        ),
        ("", "Length", metres(map.range[1] - map.range[0])),
        ("", "Design surface covered", percent(deviation.covered)),
    ];
    let card = |(class, label, value): (&str, &str, String)| {
        format!("<div class=\"{class}\"><dt>{label}</dt><dd>{value}</dd></div>")
    };
    format!("<dl class=\"totals\">{}</dl>\n", cards.map(card).concat())
}

fn section_drawings(deviation: &Deviation, map: &DeviationMap) -> String {
    let drawings = SectionDrawings::new(&map.profile, &deviation.cuts);
    let mut html = format!(
        "<h2>Sections</h2><p class=\"caption\">Seen towards rising stations. Overbreak is red and underbreak blue. The cross is the axis, and the bar is {} m long.</p>\n{}<div>",
        drawings.bar_metres,
        drawings.definitions(&map.profile)
    );
    for (number, (cut, values)) in deviation.cuts.iter().zip(&deviation.sections).enumerate() {
        let areas = match values.overbreak.zip(values.underbreak) {
            Some((over, under)) => {
                format!("over {} m², under {} m²", fixed(over, 2), fixed(under, 2))
            }
            None => "the outline does not close".to_owned(),
        };
        let station = metres(values.station);
        write!(
            html,
            "<figure>{}<figcaption><b>{station}</b><br>{areas}</figcaption></figure>",
            drawings.draw(cut, number)
        )
        .ok();
    }
    html + "</div>\n"
}

fn section_table(deviation: &Deviation) -> String {
    let mut html = "<h2>Table of sections</h2><table class=\"stations\"><thead><tr><th>Station (m)</th><th>Area (m²)</th><th>Overbreak (m²)</th><th>Underbreak (m²)</th></tr></thead><tbody>\n".to_owned();
    for section in &deviation.sections {
        let values = [
            Some(section.station),
            section.area,
            section.overbreak,
            section.underbreak,
        ];
        let cells =
            values.map(|value| format!("<td>{}</td>", or_dash(value, |value| fixed(value, 3))));
        writeln!(html, "<tr>{}</tr>", cells.concat()).ok();
    }
    html + "</tbody></table>\n"
}

fn method(deviation: &Deviation, map: &DeviationMap) -> String {
    format!(
        "<footer><p>A deviation is a point's distance from the design profile within its own upright section, positive outside. Volumes are the areas of the map, whose cells are {} m long, integrated over the station with no correction for bends. The tolerance changes no area or volume. Gaps up to {} m are bridged, and wider holes add no volume.</p><p>Made by {SOFTWARE}.</p></footer>\n",
        fixed(map.layout.cell_size.x, 3),
        fixed(deviation.provenance.gap, 2)
    )
}

pub fn deviation_report(
    record: &Record,
    deviation: &Deviation,
    scale: DistanceScale,
) -> Result<String> {
    /// Of the way from the tolerance to the limit, for the colour of areas.
    const FILL_SHARE: f64 = 0.7;
    let Some(map) = &deviation.map else {
        fail!(
            InvalidRequest,
            "no point lies along the alignment, so there is nothing to report"
        );
    };
    let fill_scale = DistanceScale {
        limit: 1.0,
        tolerance: Some(0.0),
    };
    let [over, under] =
        [FILL_SHARE, -FILL_SHARE].map(|share| css_colour(distance_colour(fill_scale, share)));
    let [first, last] =
        [deviation.first_station, deviation.last_station].map(|station| or_dash(station, metres));
    let title = match record.name == record.request.kind.to_string() {
        true => "Deviation from the design".to_owned(),
        false => markup(&record.name),
    };
    let mut html = format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\"><title>{title}, {first} to {last}</title>\n<style>:root {{ --over: {over}; --under: {under}; }}\n{STYLE}</style></head><body>\n<h1>{title}</h1><p class=\"weak\">Stations {first} to {last}</p>\n"
    );
    if !record.note.is_empty() {
        writeln!(html, "<p class=\"note\">{}</p>", markup(&record.note)).ok();
    }
    html += &totals(deviation, map);
    let own_warning = record.result.iter().flat_map(|result| &result.warning);
    for warning in own_warning.chain(&deviation.provenance.warnings) {
        writeln!(
            html,
            "<p class=\"warning\"><b>Note:</b> {}.</p>",
            markup(warning)
        )
        .ok();
    }
    writeln!(
        html,
        "<div class=\"columns\">{}{}</div>",
        inputs(deviation, map),
        point_statistics(deviation)
    )
    .ok();
    html += "<h2>Unrolled map</h2><p class=\"caption\">The tunnel cut open along its floor and seen from above, by station in metres. Neutral cells are within the tolerance.</p>\n";
    html += &figures::legend(scale);
    html += &figures::map_strips(map, scale)?;
    html += "<section class=\"whole\"><h2>Area against station</h2><p class=\"caption\">Overbreak above the line, and underbreak below it. Grey marks the stations at which the survey has a hole.</p>\n";
    html += &figures::area_chart(map);
    html += "</section>\n";
    if !deviation.sections.is_empty() {
        html += &section_drawings(deviation, map);
        html += &section_table(deviation);
    }
    Ok(html + &method(deviation, map) + "</body></html>\n")
}
