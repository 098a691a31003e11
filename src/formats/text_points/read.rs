//! Text in parts of a few megabytes, each of which has the lines that begin in it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::base::error::Result;
use crate::base::units::{counted, grouped};
use crate::model::{BATCH_POINTS, Emit, Fields, PointReader, Points, ScanFault, Severity};
use crate::store::{ByteOrder, ByteSource, decode_text};

use super::row::{self, RowLayout};

const PART_CHARACTERS: u64 = 2 << 20;
/// A longer line is no row.
const MOST_LINE_CHARACTERS: u64 = 1 << 16;

/// The first field of a row that sums up the others.
const SUMMARY_WORDS: [&str; 6] = ["total", "totals", "sum", "mean", "average", "avg"];

/// What one part held.
#[derive(Default)]
struct Findings {
    lines: u64,
    rows: u64,
    unreadable_rows: u64,
    /// Counted from 1 within the part.
    first_unreadable_line: Option<u64>,
    /// The sum of its lines that are counts.
    stated_rows: Option<u64>,
}

pub struct TextReader {
    source: Arc<dyn ByteSource>,
    layout: RowLayout,
    /// For UTF-16. Every other encoding has numbers as ASCII has them.
    wide: Option<ByteOrder>,
    likely_count: u64,
    findings: Mutex<BTreeMap<usize, Findings>>,
    /// A header, and whatever stands round it.
    pub skipped_lines: usize,
    /// Files that were joined repeat it.
    pub header: Option<String>,
    /// As a header says.
    pub stated_rows: Option<u64>,
    pub layout_faults: Vec<ScanFault>,
}

/// Without the characters that word processors and spreadsheets put among numbers.
pub fn plain_text(text: &str) -> String {
    text.replace('\u{2212}', "-")
        .replace(['\u{a0}', '\u{202f}', '\u{feff}'], " ")
}

fn narrowed(unit: u16) -> u8 {
    match unit {
        0..0x80 => unit as u8,
        0x2212 => b'-',
        0xa0 | 0x202f | 0xfeff => b' ',
        _ => b'?',
    }
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Where the line after this place begins, with any kind of line end.
fn next_line(text: &[u8], from: usize) -> Option<usize> {
    let end = from + text[from..].iter().position(is_line_end)?;
    Some(
        end + if text[end..].starts_with(b"\r\n") {
            2
        } else {
            1
        },
    )
}

fn is_summary(fields: &[&[u8]]) -> bool {
    let first = fields.first().copied().unwrap_or_default();
    SUMMARY_WORDS
        .iter()
        .any(|word| first.eq_ignore_ascii_case(word.as_bytes()))
}

impl TextReader {
    /// `start` is the first bytes of the source.
    pub fn new(source: Arc<dyn ByteSource>, start: &[u8], layout: RowLayout) -> Self {
        let wide = match start {
            [0xff, 0xfe, ..] | [1..=255, 0, _, 0, ..] => Some(ByteOrder::Little),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, _, ..] => Some(ByteOrder::Big),
            _ => None,
        };
        let lines = start
            .split(is_line_end)
            .filter(|line| line.len() > 1)
            .count();
        Self {
            likely_count: source.size() / (start.len() / lines.max(1)).max(1) as u64,
            source,
            layout,
            wide,
            findings: Mutex::default(),
            skipped_lines: 0,
            header: None,
            stated_rows: None,
            layout_faults: Vec::new(),
        }
    }

    fn character_bytes(&self) -> u64 {
        if self.wide.is_some() { 2 } else { 1 }
    }

    fn characters(&self) -> u64 {
        self.source.size() / self.character_bytes()
    }

    /// One byte for each character.
    fn read_text(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let width = self.character_bytes();
        let bytes = self
            .source
            .read_range(range.start * width..range.end * width)?;
        let Some(order) = self.wide else {
            return Ok(bytes);
        };
        let units = bytes.as_chunks::<2>().0.iter();
        Ok(units
            .map(|&unit| narrowed(u16::from_le_bytes(order.little(unit))))
            .collect())
    }

    fn is_header_again(&self, line: &[u8]) -> bool {
        self.header
            .as_ref()
            .is_some_and(|header| header.trim().as_bytes() == line.trim_ascii())
    }

    fn read_line<'a>(
        &self,
        line: &'a [u8],
        fields: &mut Vec<&'a [u8]>,
        points: &mut Points,
        findings: &mut Findings,
    ) {
        row::split(line, self.layout.separator, fields);
        let trimmed = line.trim_ascii_start();
        if row::is_comment(trimmed) {
            return;
        }
        if !is_summary(fields) && self.layout.add(fields, points).is_some() {
            findings.rows += 1;
        } else if let Some(count) = row::as_count(trimmed) {
            findings.stated_rows = Some(findings.stated_rows.unwrap_or(0).saturating_add(count));
        } else if !line.is_ascii() {
            let plain =
                plain_text(&decode_text(line)).replace(|letter: char| !letter.is_ascii(), "?");
            self.read_line(plain.as_bytes(), &mut Vec::new(), points, findings);
        } else if !row::is_blank(line) && !self.is_header_again(line) {
            findings.note_unreadable();
        }
    }
}

impl Findings {
    fn note_unreadable(&mut self) {
        self.unreadable_rows += 1;
        self.first_unreadable_line.get_or_insert(self.lines);
    }
}

impl PointReader for TextReader {
    fn part_count(&self) -> usize {
        self.characters().div_ceil(PART_CHARACTERS) as usize
    }

    fn read_part(&self, part: usize, _: Fields, emit: Emit) -> Result<()> {
        // The character before the part tells whether a line begins with it.
        let from = (part as u64 * PART_CHARACTERS).saturating_sub(1);
        let own_end = ((part as u64 + 1) * PART_CHARACTERS).min(self.characters());
        let end = (own_end + MOST_LINE_CHARACTERS).min(self.characters());
        let text = self.read_text(from..end)?;

        let mut findings = Findings::default();
        let mut points = Points::default();
        let mut fields: Vec<&[u8]> = Vec::new();
        let mut next = if part == 0 {
            Some(0)
        } else {
            next_line(&text, 0)
        };
        while let Some(start) = next.filter(|&start| (start as u64) < own_end - from) {
            next = next_line(&text, start);
            findings.lines += 1;
            let line = &text[start..next.unwrap_or(text.len())];
            let line = line.strip_suffix(b"\x1a").unwrap_or(line);
            if next.is_none() && end < self.characters() {
                findings.note_unreadable();
            } else if part > 0 || findings.lines > self.skipped_lines as u64 {
                self.read_line(line, &mut fields, &mut points, &mut findings);
            }
            if points.len() == BATCH_POINTS {
                emit(std::mem::take(&mut points))?;
            }
        }
        self.findings.lock().insert(part, findings);
        emit(points)
    }

    fn likely_count(&self) -> u64 {
        self.likely_count
    }

    fn faults(&self) -> Vec<ScanFault> {
        let mut faults = self.layout_faults.clone();
        let findings = self.findings.lock();
        if findings.len() < self.part_count() {
            return faults;
        }
        let mut all = Findings {
            stated_rows: self.stated_rows,
            ..Findings::default()
        };
        for part in findings.values() {
            let first_here = part.first_unreadable_line.map(|line| all.lines + line);
            all.first_unreadable_line = all.first_unreadable_line.or(first_here);
            all.lines += part.lines;
            all.rows += part.rows;
            all.unreadable_rows += part.unreadable_rows;
            all.stated_rows = all
                .stated_rows
                .into_iter()
                .chain(part.stated_rows)
                .reduce(u64::saturating_add);
        }
        if let Some(line) = all.first_unreadable_line {
            let text = format!(
                "left out: {} that cannot be read, of which this is the first",
                counted(all.unreadable_rows as usize, "row")
            );
            faults.push(ScanFault::new(
                Severity::Doubtful,
                format!("line {line}"),
                text,
            ));
        }
        if let Some(stated) = all
            .stated_rows
            .filter(|stated| !(all.rows..=all.rows + all.unreadable_rows).contains(stated))
        {
            let [stated, found] = [stated, all.rows].map(|count| grouped(count as usize));
            faults.push(ScanFault::new(
                Severity::Doubtful,
                "the count",
                format!("it says {stated} points, and there are {found}"),
            ));
        }
        faults
    }

    fn has_colours_of_unknown_depth(&self) -> bool {
        self.layout.colour_scale.is_none()
    }
}
