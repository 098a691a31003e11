//! A large PLY's rows, a few megabytes of whole rows at a time.

use super::header::{Element, Header};
use super::read::Elements;
use super::values::decode;
use crate::base::error::{Context, Result, fail};
use crate::base::limits::TILE_BYTES;
use crate::store::{ByteOrder, ByteSource};

const WINDOW_BYTES: u64 = 3 << 20;

/// Some rows of one element, with a header that lists only those.
pub struct Window {
    pub header: Header,
    pub bytes: Vec<u8>,
    offset: u64,
    /// The number of its first row in the element.
    pub first_row: usize,
}

impl Window {
    pub fn place(&self) -> String {
        format!("the rows from byte {}", self.offset)
    }

    pub fn read(&self) -> Result<Elements> {
        Elements::read(&self.bytes, &self.header).at(self.place())
    }
}

#[derive(Clone)]
pub struct Windows<'a> {
    source: &'a dyn ByteSource,
    header: &'a Header,
    pub offset: u64,
}

/// The length of the binary row at the start of `bytes`, if all of it is there.
fn binary_row(bytes: &[u8], element: &Element, order: ByteOrder) -> Option<usize> {
    let mut length: usize = 0;
    for property in &element.properties {
        let mut count: usize = 1;
        if let Some(number) = property.length {
            count = decode(bytes.get(length..length + number.0)?, number, order) as usize;
            length += number.0;
        }
        length = length
            .checked_add(count.checked_mul(property.number.0)?)
            .filter(|&end| end <= bytes.len())?;
    }
    Some(length)
}

/// The same for a line of text, with any blank ones before it.
fn text_row(bytes: &[u8], is_last: bool) -> Option<usize> {
    let start = bytes.iter().position(|&byte| byte > b' ')?;
    let length = bytes[start..]
        .iter()
        .position(|byte| matches!(byte, b'\n' | b'\r'));
    length
        .map(|length| start + length + 1)
        .or(is_last.then_some(bytes.len()))
}

impl<'a> Windows<'a> {
    pub fn new(source: &'a dyn ByteSource, header: &'a Header) -> Self {
        Self {
            source,
            header,
            offset: (header.length as u64).min(source.size()),
        }
    }

    /// Whether anything but padding is left.
    pub fn has_more(&self) -> Result<bool> {
        let end = self.source.size().min(self.offset + WINDOW_BYTES);
        Ok(self
            .source
            .read_range(self.offset..end)?
            .iter()
            .any(|&byte| byte > b' '))
    }

    /// Takes at least one row, starting at `first_row` of the element.
    pub fn next(&mut self, element: &Element, first_row: usize) -> Result<Window> {
        let mut wanted = WINDOW_BYTES;
        loop {
            let end = self.source.size().min(self.offset + wanted);
            let is_last = end == self.source.size();
            let mut bytes = self.source.read_range(self.offset..end)?;
            let row_at = |start: usize| match self.header.order {
                Some(order) => binary_row(&bytes[start..], element, order),
                None => text_row(&bytes[start..], is_last),
            };
            let mut length: usize = 0;
            let mut count: usize = 0;
            while first_row + count < element.count
                && let Some(row) = row_at(length)
            {
                length += row;
                count += 1;
            }
            if count > 0 {
                bytes.truncate(length);
                let elements = vec![Element {
                    count,
                    ..element.clone()
                }];
                let header = Header {
                    elements,
                    order: self.header.order,
                    length: 0,
                    images: self.header.images.clone(),
                };
                let window = Window {
                    header,
                    bytes,
                    offset: self.offset,
                    first_row,
                };
                self.offset += length as u64;
                return Ok(window);
            } else if is_last {
                fail!(
                    Malformed,
                    "the data is cut short, after {first_row} of {} of element {}",
                    element.count,
                    element.name
                );
            } else if wanted > TILE_BYTES {
                fail!(
                    OverLimit,
                    "byte {}: a row is longer than {} MiB",
                    self.offset,
                    TILE_BYTES >> 20
                );
            }
            wanted *= 2;
        }
    }
}
