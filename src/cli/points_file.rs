//! Locators from a table, as a spreadsheet or a person would save it.

use std::path::Path;

use glam::{DVec2, DVec3};

use super::locators::Named;
use crate::error::{Context, Result, fail};
use crate::query::Locator;
use crate::scene::values;
use crate::store::{Location, impostor};

type Make = fn(&[f64]) -> Locator;

/// The columns of each kind of locator. A column may have any of the names between the bars.
const KINDS: [(&[&str], Make); 4] = [
    (&["ox", "oy", "oz", "dx", "dy", "dz"], |n| Locator::Ray {
        origin: DVec3::from_slice(n),
        direction: DVec3::from_slice(&n[3..]),
    }),
    (&["lon|longitude|long|lng", "lat|latitude"], |n| Locator::LonLat(DVec2::from_slice(n))),
    (&["x", "y"], |n| Locator::At(DVec2::from_slice(n))),
    (&["x", "z"], |n| Locator::At(DVec2::from_slice(n))),
];
const SEPARATORS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];
/// A title and notes may stand above the header.
const HEADER_WITHIN_ROWS: usize = 50;

pub fn read(path: &Path) -> Result<Vec<Named>> {
    let bytes = Location::Disk(path.to_owned()).read()?;
    match impostor(&bytes) {
        Some(what) => Err(what).at(path.display()),
        None if bytes.starts_with(b"PK\x03\x04") => Err("this is a workbook; save the sheet as CSV").at(path.display()),
        None => parse(&crate::store::decode_text(&bytes)).at(path.display()),
    }
}

fn parse(text: &str) -> Result<Vec<Named>> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    for separator in SEPARATORS {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .from_reader(text.as_bytes());
        let mut rows = reader.records().map_while(|row| row.ok()).map(|row| {
            let cells = row.iter().filter(|cell| separator != b' ' || !cell.is_empty());
            let cells: Vec<String> = cells.map(|cell| cell.trim().trim_matches('"').to_owned()).collect();
            // The reader's position is where it began to look, before any blank lines.
            let (line, start) = row.position().map_or((0, 0), |position| (position.line(), position.byte() as usize));
            (line + text.as_bytes()[start..].iter().take_while(|&&byte| byte == b'\n').count() as u64, cells)
        });
        if let Some(header) =
            rows.by_ref().take(HEADER_WITHIN_ROWS).find_map(|(_, cells)| Header::find(cells, separator))
        {
            let is_data = |cells: &[String]| {
                cells.iter().any(|cell| !cell.is_empty()) && (cells.len() > 1 || !cells[0].starts_with('#'))
            };
            let rows: Vec<(u64, Vec<String>)> = rows.filter(|(_, cells)| is_data(cells)).collect();
            let mut numbers =
                rows.iter().flat_map(|(_, cells)| header.columns.iter().filter_map(|&column| cells.get(column)));
            let marks = Marks { separator, decimal_commas: numbers.any(|cell| cell.rfind(',') > cell.rfind('.')) };
            return rows
                .iter()
                .map(|(line, cells)| header.read(cells, marks).at(format_args!("line {line}")))
                .collect();
        }
    }
    fail!("no header names the columns; the first row should have x,y or lon,lat or ox,oy,oz,dx,dy,dz")
}

/// What the file as a whole says of its commas and points.
#[derive(Clone, Copy)]
struct Marks {
    separator: u8,
    decimal_commas: bool,
}

struct Header {
    titles: Vec<String>,
    columns: Vec<usize>,
    name_column: Option<usize>,
    make: Make,
}

impl Header {
    fn find(mut titles: Vec<String>, separator: u8) -> Option<Self> {
        if titles.first().is_some_and(|first| first == "#") && separator == b' ' {
            titles.remove(0);
        }
        // "X [m]" and "# x" both mean x.
        let bare =
            |title: &String| title.split(['(', '[']).next().unwrap_or("").trim_matches(['#', ' ']).to_lowercase();
        let column = |names: &&str| titles.iter().position(|title| names.split('|').any(|name| name == bare(title)));
        let (columns, make) =
            KINDS.iter().find_map(|(names, make)| Some((names.iter().map(column).collect::<Option<_>>()?, *make)))?;
        Some(Self { columns, name_column: column(&"name|id|label|point"), make, titles })
    }

    fn read(&self, cells: &[String], marks: Marks) -> Result<Named> {
        if cells.iter().skip(self.titles.len()).any(|cell| !cell.is_empty()) {
            fail!(
                "it has {} cells under a header of {}; with decimal commas, separate the cells with semicolons",
                cells.len(),
                self.titles.len()
            );
        }
        let value = |&column: &usize| {
            number(cells.get(column).map_or("", |cell| cell), marks).at(format_args!("column {}", self.titles[column]))
        };
        let numbers: Vec<f64> = self.columns.iter().map(value).collect::<Result<_>>()?;
        Ok(Named {
            locator: (self.make)(&numbers),
            name: self.name_column.and_then(|column| cells.get(column).cloned()),
        })
    }
}

fn number(cell: &str, Marks { separator, decimal_commas }: Marks) -> values::Parsed<f64> {
    let digits = cell.replace([' ', '\u{a0}', '\u{202f}', '\''], "");
    let may_group = |mark: usize| {
        digits.len() - mark == 4
            && mark <= 3 + usize::from(digits.starts_with('-'))
            && !digits.trim_start_matches('-').starts_with('0')
    };
    let plain = match (digits.rfind(','), digits.rfind('.')) {
        (Some(comma), Some(point)) if comma < point => digits.replace(',', ""),
        (Some(_), Some(_)) => digits.replace('.', "").replace(',', "."),
        (None, Some(point)) if decimal_commas && may_group(point) => {
            return Err(format!(
                "among decimal commas, the point in '{cell}' may mark thousands; write the number without it"
            ));
        }
        (Some(comma), None) if separator != b';' && may_group(comma) => {
            return Err(format!(
                "the comma in '{cell}' may mark decimals or thousands; write the number with a decimal point"
            ));
        }
        _ => digits.replace(',', "."),
    };
    values::number(&plain).map_err(|_| format!("'{cell}' is not a number"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_read_alike_however_they_were_saved() {
        for text in [
            "x,y\n1100.5,-2\n",
            "sep=;\r\nX [m];Y [m]\r\n1.100,5;\u{2212}2\r\n;\r\n",
            "Week 12\n\nname\ty\tx\n\"a\tb\"\t-2\t1100,5",
            "# x  y\n 1100.5   -2e0\n",
            "x,y,\r\"1,100.5\", \"-2\",\r",
        ] {
            let locators: Vec<Locator> = parse(text).unwrap().iter().map(|named| named.locator).collect();
            assert_eq!(locators, [Locator::At(DVec2::new(1100.5, -2.0))], "{text}");
        }
    }

    #[test]
    fn a_doubtful_row_is_named_not_guessed() {
        let error = |text| parse(text).err().unwrap().to_string();
        assert_eq!(error("x,y\n1,2\n\n5,abc\n"), "line 4: column y: 'abc' is not a number");
        assert!(error("x,y\n1,5,2,5\n").contains("decimal commas"));
        assert!(error("x\ty\n1,500\t2\n").contains("thousands"));
        assert!(error("x;y\n3.000;2,5\n").contains("thousands"));
        assert!(error("1,2\n").contains("header"));
    }
}
