//! Tables of numbers as people, spreadsheets and instruments save them.
//!
//! A caller says which columns it wants by looking at the headings. It gets each data row's numbers
//! in metres or degrees. Titles, comments, rules, rows of units and totals are passed over. What
//! could be read in two ways is an error that names the line, and a row that is left out is a
//! warning.

mod cells;
mod heading;
mod quantity;
mod summary;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use self::cells::{Line, Lines, Separator};
use self::quantity::DecimalMarks;
use self::summary::{Summaries, Summary};
use super::{Location, decode_text, detect_placeholder_file, gunzip_if_needed, is_zip};
use crate::base::error::{Context, Result, fail};
use crate::base::limits::FILE_BYTES;

pub use heading::Heading;
pub use quantity::{Quantity, Unit, parse_angle};

/// A title and notes may stand above the header.
const HEADER_WITHIN_LINES: usize = 50;
const LABEL_NAMES: [&str; 8] = [
    "name",
    "id",
    "label",
    "point",
    "pointname",
    "pointid",
    "pt",
    "no",
];
const OLD_WORKBOOK_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0";

/// One that the caller wants.
#[derive(Clone, Copy)]
pub struct Column {
    pub index: usize,
    pub quantity: Quantity,
}

pub struct Row<'a> {
    /// One for each wanted column.
    pub numbers: &'a [f64],
    /// From a column such as `name` or `id`.
    pub label: Option<&'a str>,
}

pub struct Table<'a> {
    headings: Vec<Heading>,
    columns: Vec<Column>,
    header: Line<'a>,
    /// The lines below the header.
    body: Lines<'a>,
}

/// Fails for what people give in the place of a table.
pub fn require_text(bytes: &[u8]) -> Result<()> {
    if let Some(what) = detect_placeholder_file(bytes) {
        fail!(Placeholder, "{what}");
    } else if is_zip(bytes) || bytes.starts_with(OLD_WORKBOOK_MAGIC) {
        fail!(Malformed, "this is a workbook; save the sheet as CSV");
    }
    Ok(())
}

/// The file's text in any usual encoding, gzipped or not.
pub fn read_text(file: &Location) -> Result<String> {
    let bytes = gunzip_if_needed(file.read()?, FILE_BYTES).at(file)?;
    require_text(&bytes).at(file)?;
    Ok(decode_text(&bytes)
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// The one column that has any of these names; an earlier name goes first. Fails if two have the
/// same.
pub fn find_column(
    headings: &[Heading],
    names: &[&str],
    quantity: Quantity,
) -> Result<Option<Column>> {
    for name in names {
        let mut indices = (0..headings.len()).filter(|&index| headings[index].name == *name);
        match (indices.next(), indices.next()) {
            (Some(index), None) => return Ok(Some(Column { index, quantity })),
            (Some(first), Some(second)) => {
                let [first, second] = [first, second].map(|index| &headings[index].title);
                fail!(
                    Malformed,
                    "the columns '{first}' and '{second}' both mean {name}; rename one"
                );
            }
            _ => {}
        }
    }
    Ok(None)
}

impl<'a> Table<'a> {
    /// The header is the first line in which `choose` finds its columns. What it says beside them
    /// is passed on. The text's lines end in LF.
    pub fn find<T>(
        text: &'a str,
        choose: impl Fn(&[Heading]) -> Result<Option<(Vec<Column>, T)>>,
    ) -> Result<Option<(Self, T)>> {
        let mut candidates = Separator::ALL.map(|separator| Lines::new(text, separator));
        for _ in 0..HEADER_WITHIN_LINES {
            for lines in &mut candidates {
                let Some(header) = lines.next_as_header() else {
                    continue;
                };
                let headings: Vec<Heading> = header
                    .cells
                    .iter()
                    .map(|cell| Heading::new(&cell.text))
                    .collect();
                if let Some((columns, meaning)) =
                    choose(&headings).at(format_args!("line {}", header.number))?
                {
                    let mut table = Self {
                        headings,
                        columns,
                        header,
                        body: lines.clone(),
                    };
                    table.take_row_of_units();
                    return Ok(Some((table, meaning)));
                }
            }
        }
        Ok(None)
    }

    /// A table of two columns whose header, if it has one, may be in any language.
    pub fn of_two_lengths(text: &'a str) -> Option<Self> {
        // Commas come last, since they may be decimal marks.
        const PLAIN_HEADERS: [(Separator, &str); 5] = [
            (Separator::Letter(';'), "first;second"),
            (Separator::Letter('\t'), "first\tsecond"),
            (Separator::Letter('|'), "first|second"),
            (Separator::Spaces, "first second"),
            (Separator::Letter(','), "first,second"),
        ];
        let is_number = |cell: &Cow<str>| {
            let digits = cell.replace(',', ".").replace('\u{2212}', "-");
            !cell.ends_with(',') && digits.parse::<f64>().is_ok()
        };
        let is_row = |line: &Line| {
            let mut cells = line.texts();
            cells.retain(|cell| !cell.is_empty());
            cells.len() == 2 && cells.iter().all(is_number)
        };
        let first_row = |&(separator, titles): &(Separator, &'static str)| {
            let mut lines = Lines::new(text, separator)
                .take(HEADER_WITHIN_LINES)
                .flatten();
            Some((lines.find(is_row)?.number, separator, titles))
        };
        let (row, separator, titles) = PLAIN_HEADERS
            .iter()
            .filter_map(first_row)
            .min_by_key(|found| found.0)?;
        let mut header = Lines::new(titles, separator).next_as_header()?;
        let mut body = Lines::new(text, separator);
        let mut lines = body.clone();
        while let Some(line) = lines.next_as_header().filter(|line| line.number < row) {
            if line.cells.len() == 2 {
                header = line;
                body = lines.clone();
            }
        }
        Some(Self {
            headings: header
                .cells
                .iter()
                .map(|cell| Heading::new(&cell.text))
                .collect(),
            columns: [0, 1]
                .map(|index| Column {
                    index,
                    quantity: Quantity::Length,
                })
                .into(),
            header,
            body,
        })
    }

    fn take_row_of_units(&mut self) {
        let mut below = self.body.clone();
        let Some(line) = below.by_ref().flatten().find(|line| !line.is_blank()) else {
            return;
        };
        // Among spaces, a column with no unit leaves no cell.
        let cells = line
            .under(&self.header, &self.columns)
            .unwrap_or_else(|_| line.texts());
        let cell = |column: &Column| text_at(&cells, column.index);
        let filled = || {
            self.columns
                .iter()
                .map(cell)
                .filter(|text| !text.is_empty())
        };
        if filled().next().is_some() && filled().all(Heading::is_unit) {
            for column in &self.columns {
                self.headings[column.index].add_unit(cell(column));
            }
            self.body = below;
        }
    }

    /// Visits the data rows in order. `warn` hears of each row that is left out, and of each
    /// assumption.
    pub fn for_each_row(
        &self,
        warn: &mut dyn FnMut(String),
        mut visit: impl FnMut(Row),
    ) -> Result<()> {
        for column in &self.columns {
            self.headings[column.index].check_unit(column.quantity, warn)?;
        }
        let survey = self.survey();
        let label_column = self.label_column();
        let mut summaries = Summaries::new(self.columns.len());
        for line in self.body.clone() {
            let line = line?;
            let place = format!("line {}", line.number);
            if line.is_blank() || line.texts() == self.header.texts() || line.is_plain_comment() {
                continue;
            }
            let cells = line.under(&self.header, &self.columns);
            let numbers = cells
                .clone()
                .and_then(|cells| self.numbers(&cells, survey.marks, warn));
            let is_comment = line.has_comment_mark() && !survey.all_rows_have_a_comment_mark;
            let summary = summaries.judge(&self.text_cells(&line), numbers.as_deref().ok());
            match (numbers, summary) {
                (Ok(_), _) if is_comment => warn(format!(
                    "{place} is left out, since it begins like a comment"
                )),
                (Err(_), _) if is_comment => {}
                (_, Some(Summary::Verified)) => {}
                (_, Some(Summary::Likely)) => {
                    warn(format!("{place} is left out, since it sums up other rows"))
                }
                (Ok(numbers), None) => {
                    let cells = cells?;
                    summaries.add(&numbers);
                    visit(Row {
                        numbers: &numbers,
                        label: label_column.map(|index| text_at(&cells, index)),
                    });
                }
                (Err(_), None) if line.is_note() => {
                    warn(format!("{place} is left out, since it has no numbers"))
                }
                (Err(cause), None) => return Err(cause).at(place),
            }
        }
        Ok(())
    }

    fn label_column(&self) -> Option<usize> {
        self.headings
            .iter()
            .position(|heading| LABEL_NAMES.contains(&heading.name.as_str()))
    }

    /// The cells that could say "Total": the first, which may stand in a column of numbers, and the
    /// label.
    fn text_cells<'l>(&self, line: &'l Line) -> Vec<&'l str> {
        let first = line
            .cells
            .iter()
            .map(|cell| &*cell.text)
            .find(|text| !text.is_empty());
        let label = self
            .label_column()
            .map(|index| line.cells.get(index).map_or("", |cell| &cell.text));
        first.into_iter().chain(label).collect()
    }

    /// What only the rows together can tell.
    fn survey(&self) -> Survey {
        let mut survey = Survey {
            marks: DecimalMarks::new(self.body.separator),
            all_rows_have_a_comment_mark: true,
        };
        let mut has_marked_row = false;
        for line in self
            .body
            .clone()
            .flatten()
            .filter(|line| !line.is_blank() && !line.is_plain_comment())
        {
            let Ok(cells) = line.under(&self.header, &self.columns) else {
                continue;
            };
            let wanted = || {
                self.columns
                    .iter()
                    .map(|column| text_at(&cells, column.index))
            };
            if wanted().all(|cell| cells::has_digit(cell) && !cells::has_comment_mark(cell)) {
                for cell in wanted() {
                    survey.marks.note(cell);
                }
                survey.all_rows_have_a_comment_mark &= line.has_comment_mark();
                has_marked_row |= line.has_comment_mark();
            }
        }
        survey.all_rows_have_a_comment_mark &= has_marked_row;
        survey
    }

    fn numbers(
        &self,
        cells: &[Cow<str>],
        marks: DecimalMarks,
        warn: &mut dyn FnMut(String),
    ) -> Result<Vec<f64>> {
        let number = |column: &Column| {
            let heading = &self.headings[column.index];
            let cell = |index: usize| text_at(cells, index);
            let next_is_hemisphere = self
                .headings
                .get(column.index + 1)
                .is_some_and(Heading::is_of_hemispheres);
            let text = if next_is_hemisphere && column.quantity != Quantity::Length {
                format!("{} {}", cell(column.index), cell(column.index + 1))
            } else {
                cell(column.index).to_owned()
            };
            quantity::parse(&text, column.quantity, heading, marks, warn)
                .at(format_args!("column {}", heading.title))
        };
        self.columns.iter().map(number).collect()
    }
}

struct Survey {
    marks: DecimalMarks,
    /// Then the mark is part of the points' names, as in "#1".
    all_rows_have_a_comment_mark: bool,
}

fn text_at<'c>(cells: &'c [Cow<str>], index: usize) -> &'c str {
    cells.get(index).map_or("", |cell| cell)
}
