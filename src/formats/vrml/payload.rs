//! The `EYEPOINT` payload of a CompressedGeometricData node. `docs/vrml.md` defines it.

use std::io::{Read, Write};

use super::varint::{read_count, read_unsigned, write_unsigned};
use crate::base::error::{Context, Result, fail};
use crate::store::{ByteOrder, Reader};

const VERSION: u8 = 1;
/// What deflate, and then meshopt, may expand their input by.
const EXPANSION: usize = 1100;

const MOST_ITEMS_PER_BYTE: usize = 200;
const MOST_INFLATED_BYTES: usize = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Compression {
    /// Of a coordinate, a normal's part, a colour's part and a texture coordinate.
    pub bits: [u32; 4],
}

impl Compression {
    pub const METHOD: &str = "EYEPOINT";

    /// `None` for `NOCOMPRESS`.
    pub fn parse(text: &str) -> std::result::Result<Option<Self>, String> {
        let (method, counts) = text.split_once(':').unwrap_or((text, ""));
        let bits: Option<Vec<u32>> = counts
            .split(':')
            .map(|count| count.parse().ok().filter(|bits| (1..=24).contains(bits)))
            .collect();
        match (
            &*method.to_uppercase(),
            bits.and_then(|bits| bits.try_into().ok()),
        ) {
            ("NOCOMPRESS", _) => Ok(None),
            (Self::METHOD, Some(bits)) => Ok(Some(Self { bits })),
            (Self::METHOD, None) => Err(
                "four numbers of bits from 1 to 24 must follow, as in EYEPOINT:12:9:4:10"
                    .to_owned(),
            ),
            _ => Err(format!(
                "the method {method} cannot be written, as its bitstream is unpublished; use NOCOMPRESS or EYEPOINT:12:9:4:10"
            )),
        }
    }

    pub fn text(self) -> String {
        format!(
            "{}:{}",
            Self::METHOD,
            self.bits.map(|bits| bits.to_string()).join(":")
        )
    }
}

/// The numbers in a normal, a colour and a texture coordinate.
pub const ATTRIBUTE_WIDTHS: [usize; 3] = [3, 3, 2];

/// One face, line or point set.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Component {
    pub corners: Vec<i32>,
    /// Normals, colours and texture coordinates: the values, and their indices.
    pub attributes: [(Vec<f64>, Vec<i32>); 3],
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Payload {
    pub points: Vec<f64>,
    pub components: Vec<Component>,
}

fn write_block(out: &mut Vec<u8>, bytes: &[u8]) {
    write_unsigned(out, bytes.len());
    out.extend(bytes);
}

/// The coded bytes of so many items.
fn read_block<'a>(reader: &mut Reader<'a>, count: usize) -> Result<&'a [u8]> {
    let length = read_count(reader, "a block's length")?;
    if count > length * MOST_ITEMS_PER_BYTE {
        fail!(Malformed, "{length} bytes cannot hold {count} items");
    }
    reader.take(length, "a block")
}

fn write_words(out: &mut Vec<u8>, words: &[u32]) -> Result<()> {
    meshopt::encode_vertex_buffer(words)
        .map(|coded| write_block(out, &coded))
        .at("cannot compress")
}

fn read_words(reader: &mut Reader, count: usize) -> Result<Vec<u32>> {
    meshopt::decode_vertex_buffer(read_block(reader, count)?, count).at("cannot decode a block")
}

/// On a grid of one step in every direction, from the lowest corner of their box.
fn write_numbers(out: &mut Vec<u8>, values: &[f64], width: usize, bits: u32) -> Result<()> {
    write_unsigned(out, values.len() / width);
    if values.is_empty() {
        return Ok(());
    }
    let axis = |axis: usize| values.iter().skip(axis).step_by(width).copied();
    let lows: Vec<f64> = (0..width)
        .map(|index| axis(index).fold(f64::MAX, f64::min))
        .collect();
    let step = (0..width)
        .flat_map(|index| axis(index).map(move |value| (index, value)))
        .map(|(index, value)| value - lows[index])
        .fold(0.0, f64::max)
        / f64::from((1 << bits) - 1);
    out.extend(step.to_be_bytes());
    for (index, low) in lows.into_iter().enumerate() {
        out.extend(low.to_be_bytes());
        // Differences, folded so that small ones of either sign have only low bits.
        let cells = axis(index).map(|value| ((value - low) / step).round() as i32);
        let folded = cells
            .scan(0, |before, cell| {
                Some(cell - std::mem::replace(before, cell))
            })
            .map(|delta| (delta << 1 ^ delta >> 31) as u32);
        // meshopt takes differences of each byte, so it is given their running sums, byte by byte.
        let sums = folded.scan([0u8; 4], |sum, word| {
            Some(std::array::from_fn(|byte| {
                sum[byte].wrapping_add(unfold(word.to_le_bytes()[byte]))
            }))
            .inspect(|next| *sum = *next)
        });
        write_words(out, &sums.map(u32::from_le_bytes).collect::<Vec<u32>>())?;
    }
    Ok(())
}

fn unfold(byte: u8) -> u8 {
    byte >> 1 ^ (byte & 1).wrapping_neg()
}

fn read_numbers(reader: &mut Reader, width: usize) -> Result<Vec<f64>> {
    let count = read_unsigned(reader, "a count")?;
    let step = if count == 0 {
        return Ok(Vec::new());
    } else {
        reader.f64("a step")?
    };
    let mut axes: Vec<Vec<f64>> = Vec::new();
    for _ in 0..width {
        let low = reader.f64("a lowest value")?;
        let sums = read_words(reader, count)?;
        let fold = |delta: u8| delta << 1 ^ (delta as i8 >> 7) as u8;
        let folded = sums
            .into_iter()
            .map(u32::to_le_bytes)
            .scan([0u8; 4], |before, sum| {
                Some(u32::from_le_bytes(std::array::from_fn(|byte| {
                    fold(sum[byte].wrapping_sub(std::mem::replace(&mut before[byte], sum[byte])))
                })))
            });
        let cells = folded.scan(0i32, |cell, word| {
            Some(cell.wrapping_add((word >> 1 ^ (word & 1).wrapping_neg()) as i32))
                .inspect(|next| *cell = *next)
        });
        axes.push(cells.map(|cell| low + f64::from(cell) * step).collect());
    }
    Ok((0..count * width)
        .map(|index| axes[index % width][index / width])
        .collect())
}

/// How a list of indices is stored.
const LIKE_CORNERS: u8 = 0;
const AS_WORDS: u8 = 1;
const AS_TRIANGLES: u8 = 2;

fn write_list(out: &mut Vec<u8>, indices: &[i32], as_triangles: bool) -> Result<()> {
    out.push(if as_triangles { AS_TRIANGLES } else { AS_WORDS });
    let words: Vec<u32> = indices
        .iter()
        .filter(|&&index| !as_triangles || index >= 0)
        .map(|&index| index as u32)
        .collect();
    write_unsigned(out, words.len());
    match words.iter().max() {
        None => Ok(()),
        Some(&highest) if as_triangles => {
            meshopt::encode_index_buffer(&words, highest as usize + 1)
                .map(|coded| write_block(out, &coded))
                .at("cannot compress")
        }
        Some(_) => write_words(out, &words),
    }
}

fn read_list(reader: &mut Reader, corners: &[i32]) -> Result<Vec<i32>> {
    let manner = reader.u8("a list")?;
    let count = if manner == LIKE_CORNERS {
        return Ok(corners.to_vec());
    } else {
        read_unsigned(reader, "a count")?
    };
    Ok(match manner {
        _ if count == 0 => Vec::new(),
        AS_WORDS => read_words(reader, count)?
            .into_iter()
            .map(|word| word as i32)
            .collect(),
        AS_TRIANGLES if count.is_multiple_of(3) => {
            let indices: Vec<u32> = meshopt::decode_index_buffer(read_block(reader, count)?, count)
                .at("cannot decode triangles")?;
            indices
                .as_chunks()
                .0
                .iter()
                .flat_map(|&[a, b, c]| [a as i32, b as i32, c as i32, -1])
                .collect()
        }
        _ => fail!(Malformed, "a list is stored in an unknown manner"),
    })
}

impl Payload {
    /// `faces` says which components are face sets, whose triangles may start at any corner.
    pub fn encode(&self, faces: &[bool], compression: Compression) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        write_numbers(&mut out, &self.points, 3, compression.bits[0])?;
        write_unsigned(&mut out, self.components.len());
        for (
            Component {
                corners,
                attributes,
            },
            is_faces,
        ) in self.components.iter().zip(faces)
        {
            let follows = attributes
                .iter()
                .all(|(_, indices)| indices.is_empty() || indices == corners);
            let are_triangles = corners.chunks(4).all(|face| {
                face.len() >= 3
                    && face[..3].iter().all(|&index| index >= 0)
                    && face[3..].iter().all(|&index| index < 0)
            });
            write_list(&mut out, corners, *is_faces && follows && are_triangles)?;
            for (((values, indices), width), &bits) in attributes
                .iter()
                .zip(ATTRIBUTE_WIDTHS)
                .zip(&compression.bits[1..])
            {
                write_numbers(&mut out, values, width, bits)?;
                if indices == corners {
                    out.push(LIKE_CORNERS)
                } else {
                    write_list(&mut out, indices, false)?
                }
            }
        }
        let mut packed =
            flate2::write::DeflateEncoder::new(vec![VERSION], flate2::Compression::best());
        packed
            .write_all(&out)
            .and_then(|()| packed.finish())
            .at("cannot compress")
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let Some((&VERSION, packed)) = bytes.split_first() else {
            fail!(Unsupported, "its version is not {VERSION}")
        };
        let mut plain = Vec::new();
        flate2::read::DeflateDecoder::new(packed)
            .take((packed.len() * EXPANSION).min(MOST_INFLATED_BYTES) as u64)
            .read_to_end(&mut plain)
            .at("cannot inflate it")?;
        let reader = &mut Reader::new(&plain, ByteOrder::Big);
        let mut payload = Self {
            points: read_numbers(reader, 3)?,
            components: Vec::new(),
        };
        for _ in 0..read_count(reader, "a count of components")? {
            let mut component = Component {
                corners: read_list(reader, &[])?,
                ..Component::default()
            };
            for (attribute, width) in component.attributes.iter_mut().zip(ATTRIBUTE_WIDTHS) {
                *attribute = (
                    read_numbers(reader, width)?,
                    read_list(reader, &component.corners)?,
                );
            }
            payload.components.push(component);
        }
        Ok(payload)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]
        #[test]
        fn every_index_survives_and_every_point_stays_within_half_a_step(points in vec([-9e5..9e5, -9.0..9.0, 3e6..3.1e6], 1..90), corners in vec(-1..90, 0..99), colours in vec(-1..9, 0..9), bits in 1..=24u32) {
            let component = Component { corners, attributes: [Default::default(), (vec![0.0, 1.0, 1.0], colours), Default::default()] };
            let payload = Payload { points: points.concat(), components: vec![component] };
            let read = Payload::decode(&payload.encode(&[false], Compression { bits: [bits; 4] }).unwrap()).unwrap();
            let longest = crate::geometry::Aabb::around(points.into_iter().map(Into::into)).size().max_element();
            prop_assert!(read.points.len() == payload.points.len() && read.points.iter().zip(&payload.points).all(|(a, b)| (a - b).abs() <= longest / f64::from((1 << bits) - 1) / 2.0 + 1e-8));
            prop_assert_eq!((&read.components[0].corners, &read.components[0].attributes[1].1), (&payload.components[0].corners, &payload.components[0].attributes[1].1));
        }
    }
}
