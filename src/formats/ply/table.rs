//! Binary rows that are all of one length, because every list in them has three entries. They are
//! read in parallel, and from a file a few at a time, so that it is never held whole.

use std::borrow::Cow;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::header::{Element, Number};
use super::values::decode;
use crate::base::error::Result;
use crate::base::memory;
use crate::store::{ByteOrder, ByteSource};

/// So much stays in the processor's cache between being read and being decoded.
const CHUNK_BYTES: usize = 256 << 10;
const LIST_LENGTH: usize = 3;

#[derive(Clone, Copy)]
enum Rows<'a> {
    InMemory(&'a [u8]),
    /// From this offset.
    InFile(&'a dyn ByteSource, u64),
}

pub struct Table<'a> {
    rows: Rows<'a>,
    count: usize,
    stride: usize,
    /// For each property, where in a row its first value is.
    columns: Vec<(usize, Number)>,
    /// Likewise for the length of each list.
    lengths: Vec<(usize, Number)>,
    order: ByteOrder,
}

impl<'a> Table<'a> {
    fn new(
        element: &Element,
        rows: Rows<'a>,
        available_bytes: u64,
        order: ByteOrder,
    ) -> Option<Self> {
        let mut table = Self {
            rows,
            count: element.count,
            stride: 0,
            columns: Vec::new(),
            lengths: Vec::new(),
            order,
        };
        for property in &element.properties {
            table
                .lengths
                .extend(property.length.map(|length| (table.stride, length)));
            table.stride += property.length.map_or(0, |length| length.0);
            table.columns.push((table.stride, property.number));
            table.stride += property.number.0
                * if property.length.is_some() {
                    LIST_LENGTH
                } else {
                    1
                };
        }
        let bytes = table.count.checked_mul(table.stride)?;
        (table.stride > 0 && bytes as u64 <= available_bytes).then_some(table)
    }

    /// `None` unless `bytes` begin with such rows.
    pub fn in_memory(element: &Element, bytes: &'a [u8], order: ByteOrder) -> Option<Self> {
        let table = Self::new(element, Rows::InMemory(bytes), bytes.len() as u64, order)?;
        let chunks = bytes[..table.bytes() as usize].par_chunks(table.chunk_rows() * table.stride);
        (table.lengths.is_empty() || chunks.all(|rows| table.has_threes(rows))).then_some(table)
    }

    /// `None` if the file is too short. Only `map_list` tells whether the lists are of three.
    pub fn in_file(
        element: &Element,
        source: &'a dyn ByteSource,
        offset: u64,
        order: ByteOrder,
    ) -> Option<Self> {
        Self::new(
            element,
            Rows::InFile(source, offset),
            source.size().checked_sub(offset)?,
            order,
        )
    }

    pub fn bytes(&self) -> u64 {
        (self.count * self.stride) as u64
    }

    pub fn has_lists(&self) -> bool {
        !self.lengths.is_empty()
    }

    fn chunk_rows(&self) -> usize {
        CHUNK_BYTES.div_ceil(self.stride)
    }

    fn has_threes(&self, rows: &[u8]) -> bool {
        self.lengths.iter().all(|&(at, length)| {
            let mut rows = rows.chunks_exact(self.stride);
            match length.0 {
                1 => rows.all(|row| usize::from(row[at]) == LIST_LENGTH),
                _ => rows.all(|row| decode(&row[at..], length, self.order) == LIST_LENGTH as f64),
            }
        })
    }

    fn read(&self, first_row: usize, count: usize) -> Result<Cow<'a, [u8]>> {
        let [start, end] = [first_row, first_row + count].map(|row| row * self.stride);
        Ok(match self.rows {
            Rows::InMemory(bytes) => bytes[start..end].into(),
            Rows::InFile(source, offset) => source
                .read_range(offset + start as u64..offset + end as u64)?
                .into(),
        })
    }

    /// `fill` gets each chunk of the result with its rows.
    fn map_chunks<T: Zeroable + Send>(
        &self,
        fill: impl Fn(&mut [T], &[u8]) + Sync,
    ) -> Result<Vec<T>> {
        let mut all: Vec<T> = memory::zeroed(self.count);
        let chunks = all.par_chunks_mut(self.chunk_rows()).enumerate();
        chunks.try_for_each(|(number, made)| {
            let rows = self.read(number * self.chunk_rows(), made.len())?;
            fill(made, &rows);
            Result::Ok(())
        })?;
        Ok(all)
    }

    /// Nearly every file has its three values side by side, as 32 bits of this kind in little-endian
    /// order. Those are decoded with no choice to make for each.
    #[inline(always)]
    fn decode_rows<T>(
        &self,
        places: [(usize, Number); 3],
        made: &mut [T],
        rows: &[u8],
        make: impl Fn([f64; 3]) -> T,
    ) {
        let [(first, number), ..] = places;
        let is_usual = self.order == ByteOrder::Little
            && number.0 == 4
            && places == [0, 4, 8].map(|at| (first + at, number));
        let pairs = made.iter_mut().zip(rows.chunks_exact(self.stride));
        let usual = |row: &[u8], number: Number| {
            let value =
                |at: usize| decode(&row[first..first + 12][at..], number, ByteOrder::Little);
            [value(0), value(4), value(8)]
        };
        match number.1 {
            b'f' if is_usual => pairs.for_each(|(made, row)| *made = make(usual(row, (4, b'f')))),
            b'i' if is_usual => pairs.for_each(|(made, row)| *made = make(usual(row, (4, b'i')))),
            _ => {
                for (made, row) in pairs {
                    let value =
                        |(at, number): (usize, Number)| decode(&row[at..], number, self.order);
                    *made = make([value(places[0]), value(places[1]), value(places[2])]);
                }
            }
        }
    }

    /// From three single values of each row.
    pub fn map<T: Zeroable + Send>(
        &self,
        columns: [usize; 3],
        make: impl Fn([f64; 3]) -> T + Sync,
    ) -> Result<Vec<T>> {
        let places = columns.map(|column| self.columns[column]);
        self.map_chunks(|made, rows| self.decode_rows(places, made, rows, &make))
    }

    /// From one list of each row. `None` if some list is not of three.
    pub fn map_list<T: Zeroable + Send>(
        &self,
        column: usize,
        make: impl Fn([f64; 3]) -> T + Sync,
    ) -> Result<Option<Vec<T>>> {
        let (first, number) = self.columns[column];
        let places = [0, 1, 2].map(|entry| (first + entry * number.0, number));
        let is_uneven = AtomicBool::new(false);
        let all = self.map_chunks(|made, rows| match self.has_threes(rows) {
            true => self.decode_rows(places, made, rows, &make),
            false => is_uneven.store(true, Relaxed),
        })?;
        Ok((!is_uneven.into_inner()).then_some(all))
    }

    /// Zeros if there is no row.
    pub fn first(&self, columns: [usize; 3]) -> Result<[f64; 3]> {
        let row = self.read(0, self.count.min(1))?;
        let places = columns.map(|column| self.columns[column]);
        Ok(
            places
                .map(|(at, number)| decode(row.get(at..).unwrap_or_default(), number, self.order)),
        )
    }
}
