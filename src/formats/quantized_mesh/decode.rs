//! Decoding one tile: a quantized mesh, or the older heightmap, into the same form.

use glam::{DVec3, Vec3};

use super::availability::{Availability, Rectangle};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::TILE_BYTES;
use crate::store::{ByteOrder, Reader, detect_placeholder_file, gunzip_if_needed};

pub const HEADER_BYTES: usize = 88;
pub const QUANTUM_STEPS: u16 = 32_767;
/// In the order of their flags in [`DecodedTile::extensions`].
pub const EXTENSIONS: [&str; 3] = ["octvertexnormals", "watermask", "metadata"];
pub const MASK_SIDE: usize = 256;
const HEIGHTMAP_SIDE: usize = 65;
const HEIGHTMAP_BYTES: usize = 2 * HEIGHTMAP_SIDE * HEIGHTMAP_SIDE;

const MOST_SHORT_INDEXED_VERTICES: usize = 1 << 16;
const HEIGHTS_OFFSET: usize = 24;
const HEIGHTMAP_STEPS_PER_METRE: f64 = 5.0;
const HEIGHTMAP_ZERO_DEPTH: f64 = 1000.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Header {
    pub centre: DVec3,
    pub sphere_centre: DVec3,
    pub sphere_radius: f64,
    pub horizon_point: DVec3,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct DecodedTile {
    /// A heightmap has none.
    pub header: Option<Header>,
    pub heights: [f64; 2],
    /// East, north and up, each from 0 to its number in `steps`.
    pub vertices: Vec<[u16; 3]>,
    pub steps: [u16; 3],
    pub indices: Vec<u32>,
    /// West, south, east and north, as listed.
    pub edges: [Vec<u32>; 4],
    /// Oct-encoded; empty if absent.
    pub normals: Vec<[u8; 2]>,
    /// One value for the whole tile or a grid from the north-west; empty if absent.
    pub water: Vec<u8>,
    pub metadata: Option<Availability>,
    /// A heightmap's children, from the south-west in the lowest bit.
    pub child_mask: Option<u8>,
    /// What is wrong with an extension that was left out.
    pub damage: Option<String>,
}

impl DecodedTile {
    /// From a file or a server's answer, gzipped or not.
    pub fn unpack(bytes: Vec<u8>) -> Result<Self> {
        let bytes = gunzip_if_needed(bytes, TILE_BYTES)?;
        Self::decode(&bytes).map_err(|cause| {
            detect_placeholder_file(&bytes)
                .map_or(cause, |what| Error::new(ErrorKind::Placeholder, what))
        })
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let sized_as_heightmap = [1, MASK_SIDE * MASK_SIDE]
            .map(|mask| HEIGHTMAP_BYTES + 1 + mask)
            .contains(&bytes.len());
        decode_mesh(bytes).or_else(|cause| {
            if sized_as_heightmap {
                Ok(decode_heightmap(bytes))
            } else {
                Err(cause)
            }
        })
    }

    pub fn height(&self, vertex: [u16; 3]) -> f64 {
        self.heights[0]
            + f64::from(vertex[2])
                * ((self.heights[1] - self.heights[0]) / f64::from(self.steps[2]))
    }

    pub fn extensions(&self) -> [bool; 3] {
        [
            !self.normals.is_empty(),
            !self.water.is_empty() && self.header.is_some(),
            self.metadata.is_some(),
        ]
    }

    /// One bit for each of the west, south, east and north edges that a vertex lies on. Some tilers
    /// stop a step short.
    pub fn rim(&self, [u, v, _]: [u16; 3]) -> u8 {
        let slack = u16::from(self.header.is_some());
        let far = self.steps[0] - slack;
        u8::from(u <= slack)
            | u8::from(v <= slack) << 1
            | u8::from(u >= far) << 2
            | u8::from(v >= far) << 3
    }

    /// The children that a heightmap promises.
    pub fn masked_children(&self, address: super::Address) -> Option<Availability> {
        let mask = self.child_mask?;
        let children = address
            .children()
            .into_iter()
            .zip(0..)
            .filter(|(_, bit)| mask >> bit & 1 == 1);
        Some(Availability(vec![
            children.map(|(child, _)| Rectangle::of(child)).collect(),
        ]))
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + 6 * self.vertices.len()
            + 4 * self.indices.len()
            + 2 * self.normals.len()
            + self.water.len()
    }
}

pub fn extension_names(found: [bool; 3]) -> Vec<&'static str> {
    EXTENSIONS
        .into_iter()
        .zip(found)
        .filter_map(|(name, found)| found.then_some(name))
        .collect()
}

pub fn decode_normal([x, y]: [u8; 2]) -> Vec3 {
    let x = f32::from(x) / 127.5 - 1.0;
    let y = f32::from(y) / 127.5 - 1.0;
    let z = 1.0 - x.abs() - y.abs();
    let folded = Vec3::new((1.0 - y.abs()).copysign(x), (1.0 - x.abs()).copysign(y), z);
    if z < 0.0 { folded } else { Vec3::new(x, y, z) }.normalize()
}

fn decode_mesh(bytes: &[u8]) -> Result<DecodedTile> {
    let mut reader = Reader::new(bytes, ByteOrder::Little);
    let (header, heights) = read_header(&mut reader)?;
    let count = reader.u32("the vertex count")? as usize;
    let codes = reader.items::<2>(count.saturating_mul(3), "the vertex coordinates")?;
    let mut vertices = vec![[0u16; 3]; count];
    for (axis, codes) in codes.chunks_exact(count.max(1)).enumerate() {
        let mut value: u16 = 0;
        for (vertex, &code) in vertices.iter_mut().zip(codes) {
            let code = u16::from_le_bytes(code);
            value = value.wrapping_add(code >> 1 ^ (code & 1).wrapping_neg());
            vertex[axis] = value;
        }
    }
    let wide = count > MOST_SHORT_INDEXED_VERTICES;
    reader.offset = reader.offset.next_multiple_of(if wide { 4 } else { 2 });
    let list = |reader: &mut Reader, per_item: usize, what: &str| -> Result<Vec<u32>> {
        let count = (reader.u32(what)? as usize).saturating_mul(per_item);
        Ok(if wide {
            reader
                .items::<4>(count, what)?
                .iter()
                .map(|&index| u32::from_le_bytes(index))
                .collect()
        } else {
            reader
                .items::<2>(count, what)?
                .iter()
                .map(|&index| u16::from_le_bytes(index).into())
                .collect()
        })
    };
    let start = reader.offset;
    let mut indices = list(&mut reader, 3, "the triangles")?;
    // Some tilers do not order their vertices by first use, and count on the codes wrapping.
    let mut highest = 0u32;
    let mask = if wide { u32::MAX } else { 0xffff };
    for index in &mut indices {
        (*index, highest) = (
            highest.wrapping_sub(*index) & mask,
            highest + u32::from(*index == 0),
        );
    }
    match indices.iter().copied().max() {
        None => return Err(Reader::fault(start, "the tile has no triangles")),
        Some(index) if index as usize >= count => {
            return Err(Reader::fault(
                start,
                format_args!("a triangle has index {index}, but there are {count} vertices"),
            ));
        }
        _ => {}
    }
    let mut tile = DecodedTile {
        header: Some(header),
        heights,
        vertices,
        steps: [QUANTUM_STEPS; 3],
        indices,
        ..DecodedTile::default()
    };
    for edge in &mut tile.edges {
        *edge = list(&mut reader, 1, "an edge list")?;
    }
    while reader.remaining() > 0 {
        let start = reader.offset;
        match next_extension(&mut reader) {
            Ok((id, data)) => {
                tile.damage = tile
                    .take_extension(id, data)
                    .map(|cause| format!("byte {start}: {cause}"))
                    .or(tile.damage)
            }
            Err(cause) => {
                return Ok(DecodedTile {
                    damage: Some(cause.to_string()),
                    ..tile
                });
            }
        }
    }
    Ok(tile)
}

fn read_header(reader: &mut Reader) -> Result<(Header, [f64; 2])> {
    let vector = |reader: &mut Reader| -> Result<DVec3> {
        Ok(DVec3::new(
            reader.f64("the header")?,
            reader.f64("the header")?,
            reader.f64("the header")?,
        ))
    };
    let centre = vector(reader)?;
    let heights = [reader.f32("the header")?, reader.f32("the header")?].map(f64::from);
    if !heights.iter().all(|height| height.is_finite()) {
        return Err(Reader::fault(
            HEIGHTS_OFFSET,
            "the height range is not finite",
        ));
    }
    let sphere_centre = vector(reader)?;
    let sphere_radius = reader.f64("the header")?;
    Ok((
        Header {
            centre,
            sphere_centre,
            sphere_radius,
            horizon_point: vector(reader)?,
        },
        heights,
    ))
}

fn next_extension<'a>(reader: &mut Reader<'a>) -> Result<(u8, &'a [u8])> {
    let id = reader.u8("an extension")?;
    let length = reader.u32("an extension's length")?;
    // Tiles from the days of `vertexnormals` give their lengths big-endian.
    let fitting = [length, length.swap_bytes()]
        .into_iter()
        .find(|&length| length as usize <= reader.remaining());
    Ok((
        id,
        reader.take(
            fitting.unwrap_or(length) as usize,
            format_args!("extension {id}"),
        )?,
    ))
}

impl DecodedTile {
    /// Returns what is wrong with it, if anything.
    fn take_extension(&mut self, id: u8, data: &[u8]) -> Option<&'static str> {
        match id {
            1 if data.len() == 2 * self.vertices.len() => {
                self.normals = data.as_chunks().0.to_vec()
            }
            1 => return Some("the normals are not two bytes a vertex"),
            2 if [1, MASK_SIDE * MASK_SIDE].contains(&data.len()) => self.water = data.to_vec(),
            2 => return Some("the water mask is neither 1 nor 65,536 bytes"),
            4 => {
                let text = data
                    .split_first_chunk()
                    .and_then(|(length, rest)| rest.get(..u32::from_le_bytes(*length) as usize));
                match text.and_then(|text| serde_json::from_slice::<serde_json::Value>(text).ok()) {
                    Some(json) => self.metadata = Some(Availability::from_json(&json["available"])),
                    None => return Some("the metadata is not JSON"),
                }
            }
            _ => {}
        }
        None
    }
}

fn decode_heightmap(bytes: &[u8]) -> DecodedTile {
    const LAST: u16 = HEIGHTMAP_SIDE as u16 - 1;
    let samples = || {
        bytes[..HEIGHTMAP_BYTES]
            .as_chunks()
            .0
            .iter()
            .map(|&sample| u16::from_le_bytes(sample))
    };
    let low = samples().min().unwrap_or(0);
    let high = samples().max().unwrap_or(0);
    let vertex =
        |(sample, index): (u16, u16)| [index % (LAST + 1), LAST - index / (LAST + 1), sample - low];
    let side = HEIGHTMAP_SIDE as u32;
    let north_west_corners = (0..side * (side - 1)).filter(|index| index % side < side - 1);
    DecodedTile {
        heights: [low, high]
            .map(|sample| f64::from(sample) / HEIGHTMAP_STEPS_PER_METRE - HEIGHTMAP_ZERO_DEPTH),
        vertices: samples().zip(0..).map(vertex).collect(),
        steps: [LAST, LAST, (high - low).max(1)],
        indices: north_west_corners
            .flat_map(|i| [i + side, i + side + 1, i + 1, i + side, i + 1, i])
            .collect(),
        child_mask: Some(bytes[HEIGHTMAP_BYTES]),
        water: bytes[HEIGHTMAP_BYTES + 1..].to_vec(),
        ..DecodedTile::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Three vertices and one triangle, coded by hand.
    fn by_hand(index_codes: [u16; 3], tail: &[u8]) -> Vec<u8> {
        let mut bytes = vec![0; HEADER_BYTES];
        bytes[28..32].copy_from_slice(&100f32.to_le_bytes());
        let words = [
            &[3, 0][..],
            &[0, 65_534, 65_533],
            &[0, 0, 65_534],
            &[20, 1, 4],
            &[1, 0],
            &index_codes,
            &[0; 8],
        ];
        bytes.extend(
            words
                .concat()
                .iter()
                .flat_map(|word: &u16| word.to_le_bytes()),
        );
        [&bytes, tail].concat()
    }

    #[test]
    fn deltas_and_high_water_marks_decode() {
        let tile = DecodedTile::decode(&by_hand([0, 0, 0], &[])).unwrap();
        assert_eq!(tile.vertices, [[0, 0, 10], [32_767, 0, 9], [0, 32_767, 11]]);
        assert_eq!(tile.indices, [0, 1, 2]);
        assert_eq!(
            DecodedTile::decode(&by_hand([65_534, 0, 0], &[]))
                .unwrap()
                .indices,
            [2, 0, 1]
        );
        assert!(
            DecodedTile::decode(&by_hand([65_533, 0, 0], &[]))
                .unwrap_err()
                .to_string()
                .contains("index 3")
        );
    }

    #[test]
    fn extensions_may_be_unknown_big_endian_or_damaged() {
        let tail = [
            &[9, 2, 0, 0, 0, 7, 7][..],
            &[2, 0, 0, 0, 1, 255],
            &[1, 6, 0, 0, 0, 1],
        ]
        .concat();
        let tile = DecodedTile::decode(&by_hand([0, 0, 0], &tail)).unwrap();
        assert_eq!(
            (tile.extensions(), &tile.water[..]),
            ([false, true, false], &[255][..])
        );
        assert!(tile.damage.unwrap().contains("extension 1"));
    }

    #[test]
    fn a_heightmap_starts_in_the_north_west() {
        let mut bytes = [5000u16; 65 * 65 + 1].map(u16::to_le_bytes).concat();
        bytes[..2].copy_from_slice(&5505u16.to_le_bytes());
        let tile = DecodedTile::decode(&bytes).unwrap();
        assert_eq!(
            (&tile.vertices[0][..2], tile.height(tile.vertices[0])),
            (&[0, 64][..], 101.0)
        );
        assert_eq!(
            (tile.height(tile.vertices[1]), tile.indices.len()),
            (0.0, 3 * 8192)
        );
    }
}
