//! The lists of a Performer file, as records of words. Nothing in it is aligned.

use std::collections::HashMap;

use crate::base::error::{Result, fail};
use crate::store::{ByteOrder, Reader};

pub const MAGIC: u32 = 0xdb0a_ce00;
pub const KNOWN_VERSION: i32 = 26;
const TEXTURE_WORDS: usize = 58;

const HEADER_BYTES: u32 = 16;
/// The kinds of list.
const TEXTURE_LIST: u32 = 1;
const STATE_LIST: u32 = 3;
const LENGTH_LIST: u32 = 4;
const POSITION_LIST: u32 = 5;
const COORDINATE_LIST: u32 = 8;
const INDEX_LIST: u32 = 9;
const GEOSET_LIST: u32 = 10;
const NODE_LIST: u32 = 12;
const LEAST_GEOSET_WORDS: usize = 19;
/// Unless these are zero, more follows a texture's record.
const TEXTURE_EXTENSION_WORDS: [usize; 3] = [52, 54, 56];
const TEXTURE_KEY: u32 = 17;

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
    let count = reader.count(0, "an array's length")?;
    let order = reader.order;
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
        reader.offset = header[3].max(HEADER_BYTES) as usize;
        let mut places: HashMap<u32, (usize, Reader)> = HashMap::new();
        while reader.remaining() > 0 {
            let kind = reader.u32("a list")?;
            let count = reader.count(0, "a list's count")?;
            let size = reader.count(0, "a list's size")?;
            let start = reader.offset;
            reader.take(size, format_args!("the list of kind {kind}"))?;
            let mut within = Reader::new(&bytes[..reader.offset], reader.order);
            within.offset = start;
            places.insert(kind, (count, within));
        }
        if !places.contains_key(&NODE_LIST) {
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
            .get(&GEOSET_LIST)
            .map_or(0, |(count, reader)| reader.remaining() / 4 / count.max(&1))
            .max(LEAST_GEOSET_WORDS);
        let mut lists = Self {
            version: header[1] as i32,
            big_endian,
            lengths: records(LENGTH_LIST, &|reader| array(reader, 1))?,
            positions: records(POSITION_LIST, &|reader| array(reader, 3))?,
            coordinates: records(COORDINATE_LIST, &|reader| array(reader, 2))?,
            indices: records(INDEX_LIST, &|reader| array(reader, 0))?,
            states: records(STATE_LIST, &|reader| counted_words(reader, "a state"))?,
            geosets: records(GEOSET_LIST, &|reader| {
                words(reader, geoset_words, "a geoset")
            })?,
            nodes: records(NODE_LIST, &|reader| {
                counted_words(reader, "a node").and_then(|node| name(reader).map(|_| node))
            })?,
            ..Self::default()
        };
        if let Some((count, mut reader)) = places.remove(&TEXTURE_LIST) {
            while lists.textures.len() < count && !lists.textures_cut_short {
                lists.textures.push(name(&mut reader)?);
                let record = words(&mut reader, TEXTURE_WORDS, "a texture")?;
                lists.textures_cut_short = lists.textures.len() < count
                    && TEXTURE_EXTENSION_WORDS
                        .into_iter()
                        .any(|word| record[word] != 0);
            }
        }
        Ok(lists)
    }

    /// A state is a run of keys, each with a number of values that only the key tells.
    pub fn texture_of(&self, state: u32) -> Option<usize> {
        let mut rest = &self.states.get(state as usize)?[..];
        loop {
            rest = rest.get(match *rest.first()? {
                TEXTURE_KEY => return Some(*rest.get(1)? as usize),
                1 | 2 | 4 | 5 | 7..=12 | 14..=16 | 19 | 20 | 22..=24 => 2..,
                3 => 4..,
                6 | 13 | 18 | 25 | 26 | 28 | 29 => 5..,
                _ => return None,
            })?;
        }
    }
}
