//! An alignment as a table of points, and a profile as a table of corners.

use glam::{DVec2, DVec3};

use super::DesignPart;
use crate::base::error::{Result, fail};
use crate::base::limits::{ALIGNMENT_PIECES, PROFILE_SIDES};
use crate::base::units::metres;
use crate::design::{
    Alignment, DesignProfile, DesignSource, Element, GradeBreak, Plan, Rounding, Side, Stationing,
    VerticalAlignment,
};
use crate::store::table::{Column, Heading, Quantity, Table, find_column};

const X: &[&str] = &["x", "easting", "east", "e"];
const Y: &[&str] = &["y", "northing", "north", "n"];
const Z: &[&str] = &["z", "elevation", "height", "h"];
const STATION: &[&str] = &["station", "chainage", "sta"];
const OFFSET: &[&str] = &["offset", "x"];
const HEIGHT: &[&str] = &["height", "y", "z", "elevation", "h"];
/// Stated stations that stray further from the measured ones get a warning.
const STATION_SLACK_METRES: f64 = 0.05;
const LEAST_STEP_METRES: f64 = 1e-6;

/// `None` unless all are there.
fn columns(headings: &[Heading], wanted: &[&[&str]]) -> Result<Option<Vec<Column>>> {
    let found = wanted
        .iter()
        .map(|names| find_column(headings, names, Quantity::Length));
    Ok(found
        .collect::<Result<Vec<Option<Column>>>>()?
        .into_iter()
        .collect())
}

/// A table with any further column may as well be a cloud.
pub fn part_by_header(start: &str) -> Option<DesignPart> {
    let layouts: [(&[&[&str]], DesignPart); 2] = [
        (&[X, Y, Z, STATION], DesignPart::Alignment),
        (&[&OFFSET[..1], HEIGHT], DesignPart::Profile),
    ];
    let choose = |headings: &[Heading]| {
        let layout = layouts
            .iter()
            .find(|(wanted, _)| wanted.len() == headings.len());
        let Some(&(wanted, part)) = layout else {
            return Ok(None);
        };
        Ok(columns(headings, wanted)?.map(|columns| (columns, part)))
    };
    Some(Table::find(start, choose).ok()??.1)
}

fn rows_of(table: &Table, most: usize, warnings: &mut Vec<String>) -> Result<Vec<Vec<f64>>> {
    let mut rows: Vec<Vec<f64>> = Vec::new();
    table.for_each_row(&mut |warning| warnings.push(warning), |row| {
        rows.extend((rows.len() <= most).then(|| row.numbers.to_vec()));
    })?;
    if rows.len() > most {
        fail!(OverLimit, "it has more than {most} rows");
    }
    Ok(rows)
}

pub fn parse_alignment(text: &str, mut source: DesignSource) -> Result<Alignment> {
    let choose = |headings: &[Heading]| {
        let found = columns(headings, &[X, Y, Z, STATION])?.or(columns(headings, &[X, Y, Z])?);
        Ok(found.map(|columns| (columns, ())))
    };
    let Some((table, ())) = Table::find(text, choose)? else {
        fail!(
            Malformed,
            "an alignment is LandXML, or a table with the header x,y,z and perhaps station"
        );
    };
    let rows = rows_of(&table, ALIGNMENT_PIECES, &mut source.warnings)?;
    let station_of = |row: &[f64]| row.get(3).copied();
    let mut builder = Plan::builder(rows.first().and_then(|row| station_of(row)).unwrap_or(0.0));
    let mut breaks: Vec<GradeBreak> = Vec::new();
    let mut last: Option<DVec2> = None;
    let mut worst_station: f64 = 0.0;
    for row in &rows {
        let point = DVec3::from_slice(row);
        if let Some(last) = last {
            let step = Element::straight(last, point.truncate());
            let Some(step) = step.filter(|step| step.length >= LEAST_STEP_METRES) else {
                continue;
            };
            builder.add(step)?;
        }
        last = Some(point.truncate());
        let running = builder.running();
        breaks.push(GradeBreak {
            running,
            height: point.z,
            rounding: Rounding::Sharp,
        });
        worst_station = worst_station.max((station_of(row).unwrap_or(running) - running).abs());
    }
    if worst_station > STATION_SLACK_METRES {
        source.warnings.push(format!(
            "its stations differ by up to {} from the lengths in plan; only the first row's is used",
            metres(worst_station)
        ));
    }
    let plan = builder.finish()?;
    Ok(Alignment {
        vertical: VerticalAlignment::new(&breaks, &mut |warning| source.warnings.push(warning))?,
        stationing: Stationing::new(plan.range, Vec::new()),
        plan,
        source,
    })
}

pub fn parse_profile(text: &str, mut source: DesignSource) -> Result<DesignProfile> {
    let choose = |headings: &[Heading]| {
        Ok(columns(headings, &[OFFSET, HEIGHT])?.map(|columns| (columns, ())))
    };
    let named = Table::find(text, choose)?.map(|(table, ())| table);
    let Some(table) = named.or_else(|| Table::of_two_lengths(text)) else {
        fail!(
            Malformed,
            "a profile is a DXF, or a table of two columns: offset and height"
        );
    };
    let rows = rows_of(&table, PROFILE_SIDES, &mut source.warnings)?;
    let corners: Vec<DVec2> = rows.iter().map(|row| DVec2::from_slice(row)).collect();
    let ends = corners.iter().cycle().skip(1);
    let sides = corners
        .iter()
        .zip(ends)
        .map(|(&start, &end)| Side::straight(start, end));
    DesignProfile::new(sides.collect(), source)
}
