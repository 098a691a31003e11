//! Cutting a table's text into lines and cells, and putting each cell under its heading.
//!
//! The csv crate reads a quote that never closes as one cell to the end of the file, and knows no
//! aligned columns.

use std::borrow::Cow;
use std::ops::Range;

use super::Column;
use crate::base::error::{Error, ErrorKind, Result, fail};

const COMMENT_MARKS: [&str; 3] = ["#", "//", "%"];
/// What a spreadsheet shows for a formula that failed. These begin like comments.
const FORMULA_ERRORS: [&str; 7] = [
    "#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NUM!", "#NAME?", "#NULL!",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Letter(char),
    /// Two or more spaces part the titles, so a title may have one in it.
    Gaps,
    Spaces,
}

impl Separator {
    /// In the order in which they are tried.
    pub const ALL: [Self; 6] = [
        Self::Letter(','),
        Self::Letter(';'),
        Self::Letter('\t'),
        Self::Letter('|'),
        Self::Gaps,
        Self::Spaces,
    ];

    fn is_blank_space(self) -> bool {
        !matches!(self, Self::Letter(_))
    }

    fn parts_at(self, letter: char) -> bool {
        match self {
            Self::Letter(own) => letter == own,
            Self::Gaps | Self::Spaces => letter == ' ' || letter == '\t',
        }
    }
}

#[derive(Clone)]
pub struct Cell<'a> {
    /// Trimmed, and without its quotes.
    pub text: Cow<'a, str>,
    /// The letters of the line that it covers.
    span: Range<usize>,
}

#[derive(Clone)]
pub struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    pub cells: Vec<Cell<'a>>,
    raw: &'a str,
    separator: Separator,
}

#[derive(Clone)]
pub struct Lines<'a> {
    rest: &'a str,
    next_number: usize,
    pub separator: Separator,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str, separator: Separator) -> Self {
        Self {
            rest: text,
            next_number: 1,
            separator,
        }
    }

    /// The next line that has anything in it, without a comment mark, and with each title in one
    /// cell.
    pub fn next_as_header(&mut self) -> Option<Line<'a>> {
        let mut line = self
            .find(|line| !line.as_ref().is_ok_and(Line::is_blank))?
            .ok()?;
        if self.separator.is_blank_space() {
            line.cells
                .retain(|cell| !COMMENT_MARKS.contains(&&*cell.text));
            line.cells = merged(line.cells, |before, next| {
                let is_in_brackets = before.text.matches(['(', '[']).count()
                    > before.text.matches([')', ']']).count();
                let is_one_title =
                    self.separator == Separator::Gaps && next.span.start == before.span.end + 1;
                is_one_title || is_in_brackets || next.text.starts_with(['(', '['])
            });
        }
        Some(line)
    }

    /// Reads the cell at the start of `rest`, and returns its text and its length in bytes.
    fn cell(&self, rest: &'a str) -> Result<(Cow<'a, str>, usize)> {
        let ends_cell = |letter: char| letter == '\n' || self.separator.parts_at(letter);
        let plain_length = |text: &str| text.find(ends_cell).unwrap_or(text.len());
        let Some(quoted) = rest.strip_prefix('"') else {
            let length = plain_length(rest);
            return Ok((rest[..length].trim().into(), length));
        };
        let mut inside: usize = 0;
        loop {
            let Some(quote) = quoted[inside..].find('"') else {
                fail!(Malformed, "a quote opens here and never closes")
            };
            inside += quote;
            if !quoted[inside..].starts_with("\"\"") {
                break;
            }
            inside += 2;
        }
        let content = &quoted[..inside];
        let after = &quoted[inside + 1..];
        let tail = &after[..plain_length(after)];
        if content.contains('\n')
            && (!tail.trim().is_empty()
                || content.lines().skip(1).any(|line| self.is_like_a_row(line)))
        {
            fail!(
                Malformed,
                "a quote opens here and takes in the rows below; close it on this line"
            );
        }
        let text = format!("{}{tail}", content.replace("\"\"", "\""));
        Ok((text.trim().to_owned().into(), inside + 2 + tail.len()))
    }

    fn is_like_a_row(&self, line: &str) -> bool {
        let cells = line.split(|letter| self.separator.parts_at(letter));
        cells
            .filter(|cell| cell.trim().replace(',', ".").parse::<f64>().is_ok())
            .count()
            >= 2
    }

    fn split(&self) -> Result<(Vec<Cell<'a>>, usize)> {
        let is_padding = |letter: char| {
            letter == ' ' || letter == '\t' && self.separator != Separator::Letter('\t')
        };
        let mut cells: Vec<Cell> = Vec::new();
        let mut rest = self.rest;
        let mut column: usize = 0;
        loop {
            let padded = rest;
            rest = rest.trim_start_matches(is_padding);
            // A tab counts as a gap.
            column += padded[..padded.len() - rest.len()]
                .chars()
                .map(|letter| 1 + usize::from(letter == '\t'))
                .sum::<usize>();
            let (text, length) = self.cell(rest)?;
            let end = column + rest[..length].chars().count();
            if length > 0 || !self.separator.is_blank_space() {
                cells.push(Cell {
                    text,
                    span: column..end,
                });
            }
            rest = &rest[length..];
            column = end;
            if rest.is_empty() || rest.starts_with('\n') {
                return Ok((cells, self.rest.len() - rest.len()));
            }
            if !self.separator.is_blank_space() {
                rest = &rest[1..];
                column += 1;
            }
        }
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Result<Line<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let first_line = self.rest.lines().next()?;
        // A quote in a comment means nothing.
        let own = if has_comment_mark(first_line) {
            Self {
                rest: first_line,
                ..self.clone()
            }
        } else {
            self.clone()
        };
        let split = own.split().or_else(|cause| {
            if has_comment_mark(first_line) {
                Ok((Vec::new(), first_line.len()))
            } else {
                Err(cause)
            }
        });
        let length = split
            .as_ref()
            .map_or(first_line.len(), |(_, length)| *length);
        let number = self.next_number;
        let raw = &self.rest[..length];
        self.next_number += 1 + raw.matches('\n').count();
        self.rest = self.rest.get(length + 1..).unwrap_or_default();
        Some(match split {
            Ok((cells, _)) => Ok(Line {
                number,
                cells,
                raw,
                separator: self.separator,
            }),
            Err(cause) => {
                Err(Error::new(ErrorKind::Malformed, cause).at(format_args!("line {number}")))
            }
        })
    }
}

pub fn has_comment_mark(line: &str) -> bool {
    let line = line.trim_start();
    let starts_with = |start: &&str| line.starts_with(start);
    COMMENT_MARKS.iter().any(starts_with) && !FORMULA_ERRORS.iter().any(starts_with)
}

/// Joins each cell to the one before it where `belongs_to` says so.
fn merged<'a>(
    cells: Vec<Cell<'a>>,
    mut belongs_to: impl FnMut(&Cell, &Cell) -> bool,
) -> Vec<Cell<'a>> {
    let mut joined: Vec<Cell> = Vec::new();
    for cell in cells {
        match joined.last_mut() {
            Some(before) if belongs_to(before, &cell) => {
                before.text.to_mut().extend([" ", &cell.text]);
                before.span.end = cell.span.end;
            }
            _ => joined.push(cell),
        }
    }
    joined
}

pub fn has_digit(text: &str) -> bool {
    text.contains(|letter: char| letter.is_ascii_digit())
}

fn starts_like_a_number(text: &str) -> bool {
    text.trim_start_matches(['-', '+', '\u{2212}', '.', ',', '('])
        .starts_with(|letter: char| letter.is_ascii_digit())
}

impl Line<'_> {
    pub fn texts(&self) -> Vec<Cow<'_, str>> {
        self.cells
            .iter()
            .map(|cell| Cow::Borrowed(&*cell.text))
            .collect()
    }

    /// Empty, or a rule of dashes.
    pub fn is_blank(&self) -> bool {
        self.cells
            .iter()
            .all(|cell| cell.text.chars().all(|letter| "-=_:+| ".contains(letter)))
    }

    pub fn has_comment_mark(&self) -> bool {
        has_comment_mark(self.raw)
    }

    /// A comment that cannot be a row whose name begins with the mark.
    pub fn is_plain_comment(&self) -> bool {
        let after_mark = self.raw.trim_start().trim_start_matches(['#', '/', '%']);
        self.has_comment_mark() && (after_mark.is_empty() || after_mark.starts_with([' ', '\t']))
    }

    /// Words alone, such as a footnote or a point that was not measured.
    pub fn is_note(&self) -> bool {
        let mut filled = self.cells.iter().filter(|cell| !cell.text.is_empty());
        let starts_with_a_word = filled.next().is_some_and(|cell| {
            cell.text
                .starts_with(|letter: char| letter.is_alphabetic() || letter == '*')
        });
        let numbers = filled
            .filter(|cell| starts_like_a_number(&cell.text))
            .count();
        starts_with_a_word
            && numbers <= usize::from(self.separator.is_blank_space() && self.cells.len() > 3)
    }

    /// The text under each of the header's cells. Those at the end may be missing.
    pub fn under(&self, header: &Line, wanted: &[Column]) -> Result<Vec<Cow<'_, str>>> {
        let mut cells: Vec<Cell> = self.cells.clone();
        match self.separator {
            Separator::Letter('\t') => align_tabs(&mut cells, header),
            Separator::Letter(_) => {}
            Separator::Gaps | Separator::Spaces => cells = align_words(cells, header, wanted)?,
        }
        let surplus = cells
            .get(header.cells.len()..)
            .unwrap_or_default()
            .iter()
            .find(|cell| !cell.text.is_empty());
        if surplus.is_some_and(|cell| !has_comment_mark(&cell.text)) {
            let found = cells.len();
            let expected = header.cells.len();
            fail!(
                Malformed,
                "it has {found} cells under a header of {expected}; with decimal commas, separate the cells with semicolons"
            );
        }
        Ok(cells.into_iter().map(|cell| cell.text).collect())
    }
}

/// People line columns up with as many tabs as it takes. An untitled first column, as pandas
/// writes, is a real one.
fn align_tabs(cells: &mut Vec<Cell>, header: &Line) {
    let titled: Vec<usize> = (0..header.cells.len())
        .filter(|&index| index == 0 || !header.cells[index].text.is_empty())
        .collect();
    let filled: Vec<Cell> = cells
        .iter()
        .filter(|cell| !cell.text.is_empty())
        .cloned()
        .collect();
    let has_untitled = titled.last().is_some_and(|&last| last + 1 > titled.len());
    if filled.len() == titled.len() && (has_untitled || cells.len() > header.cells.len()) {
        *cells = vec![
            Cell {
                text: "".into(),
                span: 0..0
            };
            header.cells.len()
        ];
        for (index, cell) in titled.into_iter().zip(filled) {
            cells[index] = cell;
        }
    }
}

/// Among spaces a cell may be empty or have several words, so counting does not always tell whose a
/// word is.
fn align_words<'a>(
    mut words: Vec<Cell<'a>>,
    header: &Line,
    wanted: &[Column],
) -> Result<Vec<Cell<'a>>> {
    let comment = words
        .iter()
        .skip(1)
        .position(|word| has_comment_mark(&word.text));
    words.truncate(comment.map_or(usize::MAX, |index| index + 1));
    let titles = &header.cells;
    let is_wanted = |index: usize| wanted.iter().any(|column| column.index == index);
    let fits = |cells: &[Cell]| {
        wanted.iter().all(|column| {
            cells
                .get(column.index)
                .is_some_and(|cell| has_digit(&cell.text))
        })
    };
    let between_gaps = merged(words.clone(), |before, next| {
        next.span.start == before.span.end + 1
    });
    if header.separator == Separator::Gaps
        && between_gaps.len() == titles.len()
        && fits(&between_gaps)
    {
        return Ok(between_gaps);
    }
    // A unit or a hemisphere belongs to the number before it.
    let words = if words.len() > titles.len() {
        merged(words, |before, next| {
            has_digit(&before.text) && super::Heading::is_unit(&next.text)
        })
    } else {
        words
    };
    if words.len() == titles.len() {
        return Ok(words);
    }
    if let Some(placed) = by_position(&words, titles)
        .filter(|cells| header.separator == Separator::Gaps && fits(cells))
    {
        return Ok(placed);
    }
    // In order, if the columns before the last wanted one are sure to be in their places.
    let last_wanted = wanted.iter().map(|column| column.index).max().unwrap_or(0);
    let is_in_place = |index: usize| {
        is_wanted(index)
            || words
                .get(index)
                .is_some_and(|word| !starts_like_a_number(&word.text))
    };
    let ends_in_words = last_wanted + 1 < titles.len()
        && words
            .get(titles.len() - 1)
            .is_some_and(|word| !starts_like_a_number(&word.text));
    if words.len() < titles.len() && (0..last_wanted).all(is_in_place)
        || words.len() > titles.len() && ends_in_words
    {
        return Ok(words.into_iter().take(titles.len()).collect());
    }
    fail!(
        Malformed,
        "it has {} cells under a header of {}; separate the cells with commas, semicolons or tabs",
        words.len(),
        titles.len()
    )
}

/// Puts each word under the one title that it overlaps, or with the word just before it. `None` if
/// that fails.
fn by_position<'a>(words: &[Cell<'a>], titles: &[Cell]) -> Option<Vec<Cell<'a>>> {
    let mut cells: Vec<Cell> = vec![
        Cell {
            text: "".into(),
            span: 0..0
        };
        titles.len()
    ];
    let mut last: Option<usize> = None;
    for word in words {
        let overlaps = |&index: &usize| {
            titles[index].span.start < word.span.end && word.span.start < titles[index].span.end
        };
        let continued = last.filter(|&index| cells[index].span.end + 1 == word.span.start);
        let index = match (0..titles.len()).filter(overlaps).collect::<Vec<usize>>()[..] {
            [index] => index,
            [] => continued?,
            _ => return None,
        };
        let text = format!("{} {}", cells[index].text, word.text)
            .trim()
            .to_owned();
        cells[index] = Cell {
            text: text.into(),
            span: word.span.clone(),
        };
        last = Some(index);
    }
    Some(cells)
}
