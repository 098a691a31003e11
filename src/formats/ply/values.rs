//! The numbers after a PLY's header.

use std::cmp::Ordering;

use super::header::{Element, Header, Number};
use super::table::Table;
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::store::{ByteOrder, Reader, line_and_column, word_number};

#[inline(always)]
pub fn decode(bytes: &[u8], number: Number, order: ByteOrder) -> f64 {
    #[inline(always)]
    fn little<const N: usize>(bytes: &[u8], order: ByteOrder) -> [u8; N] {
        order.little(bytes.first_chunk().copied().unwrap_or([0; N]))
    }
    match number {
        (4, b'f') => f32::from_le_bytes(little(bytes, order)).into(),
        (4, b'i') => i32::from_le_bytes(little(bytes, order)).into(),
        (4, _) => u32::from_le_bytes(little(bytes, order)).into(),
        (1, b'i') => i8::from_le_bytes(little(bytes, order)).into(),
        (1, _) => u8::from_le_bytes(little(bytes, order)).into(),
        (2, b'i') => i16::from_le_bytes(little(bytes, order)).into(),
        (2, _) => u16::from_le_bytes(little(bytes, order)).into(),
        _ => f64::from_le_bytes(little(bytes, order)),
    }
}

/// One row of an element.
pub struct Row {
    /// By property. For a list, its length.
    pub singles: Vec<f64>,
    /// By property. Empty for a single value.
    pub lists: Vec<Vec<f64>>,
}

pub struct Values<'a> {
    bytes: &'a [u8],
    reader: Reader<'a>,
    is_text: bool,
    start: usize,
    /// Of all elements together.
    row_count: usize,
    /// How the number of lines compares with that. It is counted only once a row and a line end
    /// apart.
    lines_against_rows: Option<Ordering>,
    has_wrapped_rows: bool,
    /// The first line that has more values than the header lists, and how many do.
    pub long_rows: Option<(String, usize)>,
}

impl<'a> Values<'a> {
    pub fn new(bytes: &'a [u8], header: &Header) -> Self {
        let mut reader = Reader::new(bytes, header.order.unwrap_or(ByteOrder::Little));
        reader.offset = header.length;
        let counts = header
            .elements
            .iter()
            .filter(|element| !element.properties.is_empty())
            .map(|element| element.count);
        Self {
            bytes,
            reader,
            is_text: header.order.is_none(),
            start: header.length,
            row_count: counts.fold(0, usize::saturating_add),
            lines_against_rows: None,
            has_wrapped_rows: false,
            long_rows: None,
        }
    }

    fn rest(&self) -> &'a [u8] {
        self.bytes.get(self.reader.offset..).unwrap_or_default()
    }

    /// Whether anything but padding follows the last element.
    pub fn has_more(&self) -> bool {
        self.rest().iter().any(|&byte| byte > b' ')
    }

    fn lines_against_rows(&mut self) -> Ordering {
        let lines = self
            .bytes
            .get(self.start..)
            .unwrap_or_default()
            .split(is_line_end);
        let filled = lines.filter(|line| line.iter().any(|&byte| byte > b' '));
        *self
            .lines_against_rows
            .get_or_insert_with(|| filled.count().cmp(&self.row_count))
    }

    /// The format lets rows run on across lines. But where each has a line of its own, a row that
    /// is too long or too short must not shift all that follow.
    fn end_text_row(&mut self, row_start: usize) -> Result<()> {
        let row = self.bytes[row_start..self.reader.offset].trim_ascii_start();
        let first_value = self.reader.offset - row.len();
        if row.iter().any(is_line_end) {
            if self.lines_against_rows() == Ordering::Equal {
                fail!(
                    Malformed,
                    "{}: the row has fewer values than the header lists",
                    line_and_column(self.bytes, first_value)
                );
            }
            self.has_wrapped_rows = true;
        }
        let surplus = self.rest().split(is_line_end).next().unwrap_or_default();
        if surplus.iter().any(|&byte| byte > b' ')
            && !self.has_wrapped_rows
            && self.lines_against_rows().is_ge()
        {
            self.long_rows
                .get_or_insert_with(|| (line_and_column(self.bytes, first_value), 0))
                .1 += 1;
            self.reader.offset += surplus.len();
        }
        Ok(())
    }

    /// Takes the element's rows if they are binary and every list in them has three entries, so
    /// that they are all of one length and can be read in parallel.
    pub fn table(&mut self, element: &Element) -> Option<Table<'a>> {
        let table =
            Table::in_memory(element, self.rest(), self.reader.order).filter(|_| !self.is_text)?;
        self.reader.offset += table.bytes() as usize;
        Some(table)
    }

    #[inline]
    fn next(&mut self, (size, kind): Number) -> Result<f64> {
        if self.is_text {
            let start = self.bytes.len()
                - self
                    .bytes
                    .get(self.reader.offset..)
                    .unwrap_or_default()
                    .trim_ascii_start()
                    .len();
            self.reader.offset = start
                + self.bytes[start..]
                    .iter()
                    .take_while(|&&byte| byte > b' ')
                    .count();
            let word = &self.bytes[start..self.reader.offset];
            let fault = || {
                if word.is_empty() {
                    "the data is cut short".to_owned()
                } else {
                    format!(
                        "'{}' is not a number with a decimal point",
                        word[..word.len().min(30)].escape_ascii()
                    )
                }
            };
            return word_number(word).ok_or_else(|| {
                Error::new(ErrorKind::Malformed, fault()).at(line_and_column(self.bytes, start))
            });
        }
        Ok(decode(
            self.reader.take(size, "the data")?,
            (size, kind),
            self.reader.order,
        ))
    }

    pub fn rows(&mut self, element: &Element, mut visit: impl FnMut(&Row)) -> Result<()> {
        let least: usize = element
            .properties
            .iter()
            .map(|property| {
                if self.is_text {
                    2
                } else {
                    property.length.unwrap_or(property.number).0
                }
            })
            .sum();
        if element.count.saturating_mul(least) > self.reader.remaining() + 1 {
            return Err(Reader::fault(
                self.reader.offset,
                format_args!(
                    "the file is too short for {} of element {}",
                    element.count, element.name
                ),
            ));
        }
        let mut row = Row {
            singles: vec![0.0; element.properties.len()],
            lists: vec![Vec::new(); element.properties.len()],
        };
        for _ in 0..if least == 0 { 0 } else { element.count } {
            let row_start = self.reader.offset;
            for ((single, list), property) in row
                .singles
                .iter_mut()
                .zip(&mut row.lists)
                .zip(&element.properties)
            {
                *single = self.next(property.length.unwrap_or(property.number))?;
                list.clear();
                for _ in 0..property.length.map_or(0, |_| *single as usize) {
                    list.push(self.next(property.number)?);
                }
            }
            if self.is_text {
                self.end_text_row(row_start)?;
            }
            visit(&row);
        }
        Ok(())
    }
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}
