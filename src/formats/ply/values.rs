//! The numbers after a PLY's header.

use rayon::prelude::*;

use super::header::{Element, Number};
use crate::error::{Error, Result};
use crate::memory;
use crate::store::{ByteOrder, Reader, line_and_column, word_number};

#[inline(always)]
fn decode(bytes: &[u8], number: Number, order: ByteOrder) -> f64 {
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

pub struct Table<'a> {
    bytes: &'a [u8],
    stride: usize,
    /// For each property, where in a row its first value is.
    columns: Vec<(usize, Number)>,
    order: ByteOrder,
}

impl Table<'_> {
    /// From three single values of each row.
    pub fn map<T: bytemuck::Zeroable + Send>(
        &self,
        columns: [usize; 3],
        make: impl Fn([f64; 3]) -> T + Sync,
    ) -> Vec<T> {
        self.map_places(columns.map(|column| self.columns[column]), make)
    }

    /// From one list of each row.
    pub fn map_list<T: bytemuck::Zeroable + Send>(&self, column: usize, make: impl Fn([f64; 3]) -> T + Sync) -> Vec<T> {
        let (first, number) = self.columns[column];
        self.map_places([0, 1, 2].map(|entry| (first + entry * number.0, number)), make)
    }

    fn map_places<T: bytemuck::Zeroable + Send>(
        &self,
        [a, b, c]: [(usize, Number); 3],
        make: impl Fn([f64; 3]) -> T + Sync,
    ) -> Vec<T> {
        const ROWS: usize = 1 << 16;
        let (mut all, order) = (memory::zeroed(self.bytes.len() / self.stride), self.order);
        all.par_chunks_mut(ROWS).zip(self.bytes.par_chunks(ROWS * self.stride)).for_each(|(made, rows)| {
            for (made, row) in made.iter_mut().zip(rows.chunks_exact(self.stride)) {
                *made = make([
                    decode(&row[a.0..], a.1, order),
                    decode(&row[b.0..], b.1, order),
                    decode(&row[c.0..], c.1, order),
                ]);
            }
        });
        all
    }

    pub fn first(&self, columns: [usize; 3]) -> [f64; 3] {
        columns
            .map(|column| self.columns[column])
            .map(|(at, number)| decode(self.bytes.get(at..).unwrap_or_default(), number, self.order))
    }
}

pub struct Values<'a> {
    bytes: &'a [u8],
    reader: Reader<'a>,
    is_text: bool,
}

impl<'a> Values<'a> {
    /// With no byte order, they are text.
    pub fn new(bytes: &'a [u8], order: Option<ByteOrder>, start: usize) -> Self {
        let mut reader = Reader::new(bytes, order.unwrap_or(ByteOrder::Little));
        reader.offset = start;
        Self { bytes, reader, is_text: order.is_none() }
    }

    /// Takes the element's rows if they are binary and every list in them has three entries, so that they are all of
    /// one length and can be read in parallel.
    pub fn table(&mut self, element: &Element) -> Option<Table<'a>> {
        let (mut stride, mut columns, mut lengths) = (0, Vec::new(), Vec::new());
        for property in &element.properties {
            lengths.extend(property.length.map(|length| (stride, length)));
            stride += property.length.map_or(0, |length| length.0);
            columns.push((stride, property.number));
            stride += property.number.0 * if property.length.is_some() { 3 } else { 1 };
        }
        let bytes = self.bytes.get(self.reader.offset..)?.get(..element.count.checked_mul(stride)?)?;
        let order = self.reader.order;
        let has_threes = |row: &[u8]| lengths.iter().all(|&(at, length)| decode(&row[at..], length, order) == 3.0);
        if self.is_text || stride == 0 || !(lengths.is_empty() || bytes.par_chunks_exact(stride).all(has_threes)) {
            return None;
        }
        self.reader.offset += bytes.len();
        Some(Table { bytes, stride, columns, order })
    }

    #[inline]
    fn next(&mut self, (size, kind): Number) -> Result<f64> {
        if self.is_text {
            let start =
                self.bytes.len() - self.bytes.get(self.reader.offset..).unwrap_or_default().trim_ascii_start().len();
            self.reader.offset = start + self.bytes[start..].iter().take_while(|&&byte| byte > b' ').count();
            let word = &self.bytes[start..self.reader.offset];
            let fault = || {
                if word.is_empty() {
                    "the data is cut short".to_owned()
                } else {
                    format!("'{}' is not a number with a decimal point", word[..word.len().min(30)].escape_ascii())
                }
            };
            return word_number(word).ok_or_else(|| Error::at(line_and_column(self.bytes, start), fault()));
        }
        Ok(decode(self.reader.take(size, "the data")?, (size, kind), self.reader.order))
    }

    /// Gives `visit` each row's single values by property, and its list of vertex indices.
    pub fn rows(&mut self, element: &Element, mut visit: impl FnMut(&[f64], &[f64])) -> Result<()> {
        let least: usize = element
            .properties
            .iter()
            .map(|property| if self.is_text { 2 } else { property.length.unwrap_or(property.number).0 })
            .sum();
        if element.count.saturating_mul(least) > self.reader.remaining() + 1 {
            return Err(Reader::fault(
                self.reader.offset,
                format_args!("the file is too short for {} of element {}", element.count, element.name),
            ));
        }
        let (mut singles, mut indices) = (vec![0.0; element.properties.len()], Vec::new());
        for _ in 0..if least == 0 { 0 } else { element.count } {
            for (single, property) in singles.iter_mut().zip(&element.properties) {
                *single = self.next(property.length.unwrap_or(property.number))?;
                let is_indices = property.is_indices();
                indices.truncate(if is_indices { 0 } else { usize::MAX });
                for _ in 0..property.length.map_or(0, |_| *single as usize) {
                    indices.extend(Some(self.next(property.number)?).filter(|_| is_indices));
                }
            }
            visit(&singles, &indices);
        }
        Ok(())
    }
}
