//! Working out from a file's first lines whether it holds points, and how its rows are laid out.

use crate::base::error::{Result, fail};
use crate::formats::input::PROBED_BYTES;
use crate::model::{Points, ScanFault, Severity, white_level};
use crate::store::decode_text;
use crate::store::table::{Heading, Quantity, Unit, find_column};

use super::read::plain_text;
use super::row::{self, Columns, RowLayout};

/// In the order of preference. `None` is spaces.
const SEPARATORS: [Option<u8>; 5] = [Some(b';'), Some(b'\t'), Some(b','), Some(b'|'), None];

const COORDINATE_NAMES: [&[&str]; 3] = [
    &["x", "easting", "east", "e"],
    &["y", "northing", "north", "n"],
    &["z", "elevation", "height", "elev", "h"],
];
const COLOUR_NAMES: [&[&str]; 3] = [
    &["red", "r", "rf"],
    &["green", "g", "gf"],
    &["blue", "b", "bf"],
];
const INTENSITY_NAMES: &[&str] = &["intensity", "i"];
const CLASS_NAMES: &[&str] = &["classification", "class"];
const LATITUDE_NAMES: &[&str] = &["lat", "latitude"];

/// How other formats begin that also have rows of numbers.
const FOREIGN_FIRST_WORDS: [&str; 6] = ["ncols", "nrows", "off", "coff", "noff", "dsaa"];

const HEADER_WITHIN_LINES: usize = 50;
/// Rows with no header and more fields are a grid.
const MOST_UNNAMED_FIELDS: usize = 16;
/// So many rows that count up by one are taken for the points' numbers.
const LEAST_NUMBERED_ROWS: usize = 3;

pub struct FoundLayout {
    pub rows: RowLayout,
    pub header: Option<String>,
    pub lines_above_data: usize,
    pub faults: Vec<ScanFault>,
    readable_rows: usize,
}

fn is_row(line: &str) -> bool {
    let line = line.as_bytes();
    !row::is_blank(line) && !row::is_comment(line) && row::as_count(line).is_none()
}

fn fields_of(line: &str, separator: Option<u8>) -> Vec<&[u8]> {
    let mut fields: Vec<&[u8]> = Vec::new();
    row::split(line.as_bytes(), separator, &mut fields);
    fields
}

/// Among spaces, a unit in brackets belongs to the title before it.
fn titles_of(line: &str, separator: Option<u8>) -> Vec<String> {
    let mut titles: Vec<String> = Vec::new();
    for field in fields_of(line.trim_start_matches(['#', '/', '%', ' ']), separator) {
        let title = String::from_utf8_lossy(field);
        let is_in_brackets =
            |before: &str| before.matches(['(', '[']).count() > before.matches([')', ']']).count();
        match titles.last_mut() {
            Some(before)
                if separator.is_none()
                    && (title.starts_with(['(', '[']) || is_in_brackets(before)) =>
            {
                before.extend([" ", &title]);
            }
            _ => titles.push(title.into_owned()),
        }
    }
    titles
}

fn headings_of(line: &str, separator: Option<u8>) -> Vec<Heading> {
    titles_of(line, separator)
        .iter()
        .map(|title| Heading::new(title))
        .collect()
}

fn column_of(headings: &[Heading], names: &[&str]) -> Result<Option<usize>> {
    Ok(find_column(headings, names, Quantity::Length)?.map(|column| column.index))
}

fn three_columns(headings: &[Heading], names: [&[&str]; 3]) -> Result<Option<[usize; 3]>> {
    let [a, b, c] = names.map(|names| column_of(headings, names));
    Ok(a?.zip(b?).zip(c?).map(|((a, b), c)| [a, b, c]))
}

/// The line's headings, if they name the three coordinates.
fn as_header(line: &str, preferred: Option<u8>) -> Option<Vec<Heading>> {
    let mut candidates = [preferred]
        .into_iter()
        .chain(SEPARATORS)
        .map(|separator| headings_of(line, separator));
    let names_all = |headings: &Vec<Heading>| {
        COORDINATE_NAMES.iter().all(|names| {
            headings
                .iter()
                .any(|heading| names.contains(&&*heading.name))
        })
    };
    candidates.find(names_all)
}

/// A header that is a comment must be the last line above the data, counts aside.
fn find_header(lines: &[&str]) -> Option<usize> {
    let is_header = |&index: &usize| as_header(lines[index], None).is_some();
    let top = 0..lines.len().min(HEADER_WITHIN_LINES);
    let first_row = lines.iter().position(|line| is_row(line))?;
    let has_numbers = |&index: &usize| {
        let is_numbers = |separator: Option<u8>| {
            fields_of(lines[index], separator)
                .into_iter()
                .all(|field| row::number(field).is_some())
        };
        is_row(lines[index]) && SEPARATORS.into_iter().any(is_numbers)
    };
    let mut plain = top
        .take_while(|index| !has_numbers(index))
        .filter(|&index| is_row(lines[index]));
    let last_comment = (0..first_row).rfind(|&index| row::is_comment(lines[index].as_bytes()));
    plain.find(is_header).or(last_comment.filter(is_header))
}

struct Sample<'a> {
    separator: Option<u8>,
    /// The fields of each row.
    rows: Vec<Vec<&'a [u8]>>,
}

impl<'a> Sample<'a> {
    fn new(lines: &[&'a str], separator: Option<u8>) -> Self {
        let rows = lines.iter().filter(|line| is_row(line));
        let rows = rows.map(|line| fields_of(line, separator)).collect();
        Self { separator, rows }
    }

    fn numbers(&self, column: usize) -> impl Iterator<Item = f64> {
        self.rows
            .iter()
            .filter_map(move |fields| row::number(fields.get(column)?))
    }

    fn most_fields(&self) -> usize {
        self.rows.iter().map(Vec::len).max().unwrap_or(0)
    }

    fn finish(&self, rows: RowLayout, faults: Vec<ScanFault>) -> FoundLayout {
        let mut points = Points::default();
        let readable = self
            .rows
            .iter()
            .filter_map(|fields| rows.add(fields, &mut points));
        FoundLayout {
            readable_rows: readable.count(),
            rows,
            header: None,
            lines_above_data: 0,
            faults,
        }
    }

    fn layout_by_count(&self) -> FoundLayout {
        let mut layout = RowLayout::with_columns(self.separator, None);
        let of_six_or_seven = self
            .rows
            .iter()
            .filter(|fields| matches!(fields.len(), 6 | 7));
        let mut last_three = of_six_or_seven
            .flat_map(|fields| &fields[fields.len() - 3..])
            .filter_map(|field| row::number(field));
        layout.ends_in_colour = last_three.all(row::is_byte);

        let firsts: Vec<f64> = self.numbers(0).collect();
        let counts_up = firsts
            .windows(2)
            .all(|pair| pair[0].fract() == 0.0 && pair[1] == pair[0] + 1.0);
        let has_fractions = |column: usize| self.numbers(column).any(|value| value.fract() != 0.0);
        let is_numbered = firsts.len() >= LEAST_NUMBERED_ROWS
            && counts_up
            && has_fractions(1)
            && self.numbers(3).next().is_some();
        let text = "the first column is taken as x, but may number the points; a header would tell";
        let fault = is_numbered.then(|| ScanFault::new(Severity::Doubtful, "the columns", text));
        self.finish(layout, fault.into_iter().collect())
    }

    fn layout_by_name(&self, headings: &[Heading]) -> Result<FoundLayout> {
        let mut faults: Vec<ScanFault> = Vec::new();
        let mut warn =
            |text: String| faults.push(ScanFault::new(Severity::Doubtful, "the header", text));
        let position = three_columns(headings, COORDINATE_NAMES)?.unwrap_or_default();
        let has_numbers = |&column: &usize| self.numbers(column).next().is_some();
        let columns = Columns {
            position,
            intensity: column_of(headings, INTENSITY_NAMES)?,
            class: column_of(headings, CLASS_NAMES)?.filter(has_numbers),
            colour: three_columns(headings, COLOUR_NAMES)?,
            normal: None,
            most: (self.separator == Some(b',')).then_some(headings.len()),
        };
        let is_in_front = position.iter().all(|&column| column < 3);
        if self.separator.is_none() && !is_in_front && self.most_fields() != headings.len() {
            let [titles, fields] = [headings.len(), self.most_fields()];
            warn(format!(
                "it has {titles} titles over rows of {fields} fields, so columns may be mistaken; commas would tell"
            ));
        }
        let channels = || {
            columns
                .colour
                .into_iter()
                .flatten()
                .flat_map(|column| self.numbers(column))
        };
        let are_shares =
            channels().any(|value| value.fract() != 0.0) && white_level(channels()) == 1.0;
        let mut layout = RowLayout {
            colour_scale: are_shares.then_some(u16::MAX.into()),
            ..RowLayout::with_columns(self.separator, Some(columns))
        };
        for (axis, column) in position.into_iter().enumerate() {
            headings[column].check_unit(Quantity::Length, &mut warn)?;
            if let Some(Unit::Metres(metres)) = headings[column].unit {
                layout.units[axis] = metres;
            }
        }
        Ok(self.finish(layout, faults))
    }
}

fn is_rule(line: &str) -> bool {
    line.chars().all(|letter| "-=_+| \t".contains(letter))
}

/// With one separator. A row of units and a rule may follow the header.
fn try_layout(lines: &[&str], header: Option<usize>, separator: Option<u8>) -> Result<FoundLayout> {
    let Some(index) = header else {
        return Ok(Sample::new(lines, separator).layout_by_count());
    };
    let mut headings = as_header(lines[index], separator).unwrap_or_default();
    let mut first_row = index + 1;
    while let Some(line) = lines.get(first_row) {
        let units = titles_of(line, separator);
        let filled = || units.iter().filter(|unit| !unit.is_empty());
        if filled().next().is_some() && filled().all(|unit| Heading::is_unit(unit)) {
            for (heading, unit) in headings.iter_mut().zip(&units) {
                heading.add_unit(unit);
            }
        } else if !is_rule(line) {
            break;
        }
        first_row += 1;
    }
    Ok(FoundLayout {
        header: Some(lines[index].to_owned()),
        lines_above_data: first_row,
        ..Sample::new(&lines[first_row..], separator).layout_by_name(&headings)?
    })
}

/// PTX has two counts and then a pose, which would pass for points.
fn is_another_format(lines: &[&str]) -> bool {
    let filled: Vec<&str> = lines
        .iter()
        .copied()
        .filter(|line| !line.is_empty())
        .take(2)
        .collect();
    let first_word = filled
        .first()
        .and_then(|line| line.split_whitespace().next())
        .unwrap_or_default();
    let counts = filled
        .iter()
        .filter_map(|line| row::as_count(line.as_bytes()))
        .filter(|&count| count > 0);
    FOREIGN_FIRST_WORDS.contains(&&*first_word.to_lowercase()) || counts.count() == 2
}

/// `None` if most of the first rows are not points. It fails if they are, but cannot be told apart.
pub fn detect(start: &[u8]) -> Result<Option<FoundLayout>> {
    let text = plain_text(&decode_text(start)).replace("\r\n", "\n");
    let mut lines: Vec<&str> = text
        .split(['\n', '\r'])
        .map(|line| line.trim_matches(' '))
        .collect();
    if start.len() as u64 == PROBED_BYTES {
        lines.pop();
    }
    if text.contains('\0') || is_another_format(&lines) {
        return Ok(None);
    }
    let header = find_header(&lines);
    let mut best: Option<FoundLayout> = None;
    for separator in SEPARATORS {
        let found = try_layout(&lines, header, separator)?;
        if found.readable_rows > best.as_ref().map_or(0, |best| best.readable_rows) {
            best = Some(found);
        }
    }
    let Some(best) = best else {
        return Ok(None);
    };
    let sample = Sample::new(&lines[best.lines_above_data..], best.rows.separator);
    let is_grid = header.is_none() && sample.most_fields() > MOST_UNNAMED_FIELDS;
    if is_grid || 2 * best.readable_rows < sample.rows.len() {
        return Ok(None);
    }
    let names_latitude = |line: &&str| {
        let headings = headings_of(line, best.rows.separator);
        headings
            .iter()
            .any(|heading| LATITUDE_NAMES.contains(&&*heading.name))
    };
    if header.is_none()
        && lines
            .iter()
            .find(|line| is_row(line))
            .is_some_and(names_latitude)
    {
        fail!(
            Unsupported,
            "its columns are longitude and latitude; points as text must be x, y and z"
        );
    }
    Ok(Some(best))
}
