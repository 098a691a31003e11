//! The lists of a Performer file, as records of words. Nothing in it is aligned.

use std::collections::HashMap;

use crate::base::error::{Result, fail};
use crate::store::{ByteOrder, Reader};

pub const MAGIC: u32 = 0xdb0a_ce00;
pub const KNOWN_VERSION: i32 = 26;
const TEXTURE_WORDS: usize = 58;

#[derive(Default)]
pub struct Lists {
    pub version: i32,
    pub big_endian: bool,
    pub lengths: Vec<Vec<u32>>,
    pub positions: Vec<Vec<u32>>,
    pub coordinates: Vec<Vec<u32>>,
    pub indices: Vec<Vec<u32>>,
    pub textures: Vec<String>,
    /// Some texture has a longer record, so those after it could not be read.
    pub textures_cut_short: bool,
    pub states: Vec<Vec<u32>>,
    pub geosets: Vec<Vec<u32>>,
    pub nodes: Vec<Vec<u32>>,
}

fn words(reader: &mut Reader, count: usize, what: &str) -> Result<Vec<u32>> {
    let order = reader.order;
    Ok(reader
        .items::<4>(count, what)?
        .iter()
        .map(|&word| u32::from_le_bytes(order.little(word)))
        .collect())
}

fn counted_words(reader: &mut Reader, what: &str) -> Result<Vec<u32>> {
    reader
        .count(0, what)
        .and_then(|count| words(reader, count, what))
}

fn name(reader: &mut Reader) -> Result<String> {
    let length = reader.i32("a name")?.max(0);
    Ok(String::from_utf8_lossy(reader.take(length as usize, "a name")?).into_owned())
}

/// Items of so many words, or of half a word for 0.
fn array(reader: &mut Reader, width: usize) -> Result<Vec<u32>> {
    let (count, order) = (reader.count(0, "an array's length")?, reader.order);
    reader.take(8, "an array")?;
    match width {
        0 => Ok(reader
            .items::<2>(count, "an array")?
            .iter()
            .map(|&index| u16::from_le_bytes(order.little(index)).into())
            .collect()),
        _ => words(reader, count * width, "an array"),
    }
}

impl Lists {
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let big_endian = bytes.starts_with(&MAGIC.to_be_bytes());
        let mut reader = Reader::new(
            bytes,
            if big_endian {
                ByteOrder::Big
            } else {
                ByteOrder::Little
            },
        );
        let header = words(&mut reader, 4, "the header")?;
        reader.offset = header[3].max(16) as usize;
        let mut places: HashMap<u32, (usize, Reader)> = HashMap::new();
        while reader.remaining() > 0 {
            let (kind, count, size) = (
                reader.u32("a list")?,
                reader.count(0, "a list's count")?,
                reader.count(0, "a list's size")?,
            );
            let start = reader.offset;
            reader.take(size, format_args!("the list of kind {kind}"))?;
            let mut within = Reader::new(&bytes[..reader.offset], reader.order);
            within.offset = start;
            places.insert(kind, (count, within));
        }
        if !places.contains_key(&12) {
            fail!(
                Malformed,
                "byte {}: the file ends with no list of nodes",
                bytes.len()
            );
        }
        let records =
            |kind: u32, read: &dyn Fn(&mut Reader) -> Result<Vec<u32>>| -> Result<Vec<Vec<u32>>> {
                places
                    .get(&kind)
                    .cloned()
                    .map_or(Ok(Vec::new()), |(count, mut reader)| {
                        (0..count).map(|_| read(&mut reader)).collect()
                    })
            };
        // Other versions have geosets of other sizes.
        let geoset_words = places
            .get(&10)
            .map_or(0, |(count, reader)| reader.remaining() / 4 / count.max(&1))
            .max(19);
        let mut lists = Self {
            version: header[1] as i32,
            big_endian,
            lengths: records(4, &|reader| array(reader, 1))?,
            positions: records(5, &|reader| array(reader, 3))?,
            coordinates: records(8, &|reader| array(reader, 2))?,
            indices: records(9, &|reader| array(reader, 0))?,
            states: records(3, &|reader| counted_words(reader, "a state"))?,
            geosets: records(10, &|reader| words(reader, geoset_words, "a geoset"))?,
            nodes: records(12, &|reader| {
                counted_words(reader, "a node").and_then(|node| name(reader).map(|_| node))
            })?,
            ..Self::default()
        };
        if let Some((count, mut reader)) = places.remove(&1) {
            while lists.textures.len() < count && !lists.textures_cut_short {
                lists.textures.push(name(&mut reader)?);
                let record = words(&mut reader, TEXTURE_WORDS, "a texture")?;
                lists.textures_cut_short = lists.textures.len() < count
                    && [52, 54, 56].into_iter().any(|word| record[word] != 0);
            }
        }
        Ok(lists)
    }

    /// A state is a run of keys, each with a number of values that only the key tells.
    pub fn texture_of(&self, state: u32) -> Option<usize> {
        let mut rest = &self.states.get(state as usize)?[..];
        loop {
            rest = rest.get(match rest.first()? {
                17 => return Some(*rest.get(1)? as usize),
                1 | 2 | 4 | 5 | 7..=12 | 14..=16 | 19 | 20 | 22..=24 => 2..,
                3 => 4..,
                6 | 13 | 18 | 25 | 26 | 28 | 29 => 5..,
                _ => return None,
            })?;
        }
    }
}
