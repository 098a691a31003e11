//! A tiled, deflated GeoTIFF of floats, written a band of tiles at a time. The `tiff` crate writes
//! only strips, and has no predictor for floats.

use std::fs::File;
use std::io::{self, Seek, Write};

use glam::{DVec2, UVec2};
use rayon::prelude::*;

use super::geotiff::{GDAL_NODATA, GEO_DOUBLES, GEO_KEYS, PIXEL_SCALE, TIE_POINTS};
use crate::crs::WrittenKeys;

pub const TILE_SIDE: u32 = 256;
/// No terrain lies so low, on any body.
const NODATA: f32 = -32767.0;
/// With more samples, the file might pass 4 GB.
const MOST_CLASSIC_SAMPLES: u64 = 900_000_000;
const HEADER_BYTES: usize = 16;

const WIDTH: u16 = 256;
const HEIGHT: u16 = 257;
const TILE_WIDTH: u16 = 322;
const TILE_HEIGHT: u16 = 323;
const TILE_OFFSETS: u16 = 324;
const TILE_BYTE_COUNTS: u16 = 325;
/// 32 bits, Deflate, black is zero, one band, chunky, the predictor for floats, and floats.
const FIXED_TAGS: [(u16, u16); 7] = [
    (258, 32),
    (259, 8),
    (262, 1),
    (277, 1),
    (284, 1),
    (317, 3),
    (339, 3),
];

/// Each type's code, and its size in bytes.
type FieldType = (u16, usize);
const ASCII: FieldType = (2, 1);
const SHORT: FieldType = (3, 2);
const LONG: FieldType = (4, 4);
const DOUBLE: FieldType = (12, 8);
const LONG8: FieldType = (16, 8);

struct Field {
    tag: u16,
    kind: FieldType,
    bytes: Vec<u8>,
}

fn field(tag: u16, kind: FieldType, values: impl IntoIterator<Item = u64>) -> Field {
    Field {
        tag,
        kind,
        bytes: values
            .into_iter()
            .flat_map(|value| value.to_le_bytes().into_iter().take(kind.1))
            .collect(),
    }
}

fn doubles(tag: u16, values: &[f64]) -> Field {
    field(tag, DOUBLE, values.iter().map(|value| value.to_bits()))
}

pub struct GeoTiffWriter {
    file: File,
    size: UVec2,
    /// The offset and the length of each.
    tiles: Vec<[u64; 2]>,
}

/// Each row has the bytes of its floats sorted by significance, and then as differences.
fn packed_tile(band: &[f32], width: usize, first_column: usize) -> io::Result<Vec<u8>> {
    let side = TILE_SIDE as usize;
    let mut packed = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    let mut planes = vec![0u8; side * size_of::<f32>()];
    for row in 0..side {
        let line = band
            .chunks(width)
            .nth(row)
            .map_or(&[][..], |line| &line[first_column..]);
        for column in 0..side {
            let height = line
                .get(column)
                .copied()
                .filter(|height| !height.is_nan())
                .unwrap_or(NODATA);
            for (plane, byte) in height.to_be_bytes().into_iter().enumerate() {
                planes[plane * side + column] = byte;
            }
        }
        for index in (1..planes.len()).rev() {
            planes[index] = planes[index].wrapping_sub(planes[index - 1]);
        }
        packed.write_all(&planes)?;
    }
    packed.finish()
}

impl GeoTiffWriter {
    pub fn new(mut file: File, size: UVec2) -> io::Result<Self> {
        file.write_all(&[0; HEADER_BYTES])?;
        Ok(Self {
            file,
            size,
            tiles: Vec::new(),
        })
    }

    /// The next `TILE_SIDE` rows from the north, or the last few. NaN is missing.
    pub fn add_band(&mut self, heights: &[f32]) -> io::Result<()> {
        let width = self.size.x as usize;
        let firsts = (0..width).into_par_iter().step_by(TILE_SIDE as usize);
        for tile in firsts
            .map(|first| packed_tile(heights, width, first))
            .collect::<io::Result<Vec<Vec<u8>>>>()?
        {
            let offset = self.append(&tile)?;
            self.tiles.push([offset, tile.len() as u64]);
        }
        Ok(())
    }

    /// At an even offset, which is returned.
    fn append(&mut self, bytes: &[u8]) -> io::Result<u64> {
        let offset = self.file.stream_position()?;
        self.file.write_all(bytes)?;
        self.file.write_all(&[0][..bytes.len() % 2])?;
        Ok(offset)
    }

    /// The outer corner of the first sample and the cell's size are in metres or degrees.
    pub fn finish(
        mut self,
        corner: DVec2,
        cell: DVec2,
        keys: Option<&WrittenKeys>,
    ) -> io::Result<()> {
        let is_big = self.size.as_u64vec2().element_product() > MOST_CLASSIC_SAMPLES;
        let offset_type = if is_big { LONG8 } else { LONG };
        let [corner, cell] =
            [corner, cell].map(|pair| pair / keys.map_or(1.0, |keys| keys.metres_per_unit));
        let sizes = [
            (WIDTH, self.size.x),
            (HEIGHT, self.size.y),
            (TILE_WIDTH, TILE_SIDE),
            (TILE_HEIGHT, TILE_SIDE),
        ];
        let mut fields: Vec<Field> = sizes
            .into_iter()
            .map(|(tag, count)| field(tag, LONG, [count.into()]))
            .collect();
        fields.extend(FIXED_TAGS.map(|(tag, value)| field(tag, SHORT, [value.into()])));
        fields.extend([
            field(
                TILE_OFFSETS,
                offset_type,
                self.tiles.iter().map(|tile| tile[0]),
            ),
            field(
                TILE_BYTE_COUNTS,
                offset_type,
                self.tiles.iter().map(|tile| tile[1]),
            ),
            doubles(PIXEL_SCALE, &[cell.x, cell.y, 0.0]),
            doubles(TIE_POINTS, &[0.0, 0.0, 0.0, corner.x, corner.y, 0.0]),
            field(
                GDAL_NODATA,
                ASCII,
                format!("{NODATA}\0").bytes().map(u64::from),
            ),
        ]);
        if let Some(keys) = keys {
            fields.push(field(
                GEO_KEYS,
                SHORT,
                keys.directory().into_iter().map(u64::from),
            ));
            fields.extend((!keys.doubles.is_empty()).then(|| doubles(GEO_DOUBLES, &keys.doubles)));
        }
        fields.sort_by_key(|field| field.tag);

        let word = offset_type.1;
        let count_bytes = if is_big { LONG8.1 } else { SHORT.1 };
        let mut directory: Vec<u8> = (fields.len() as u64).to_le_bytes()[..count_bytes].to_vec();
        for Field {
            tag,
            kind,
            mut bytes,
        } in fields
        {
            directory.extend([tag, kind.0].map(u16::to_le_bytes).as_flattened());
            directory.extend(&((bytes.len() / kind.1) as u64).to_le_bytes()[..word]);
            if bytes.len() > word {
                bytes = self.append(&bytes)?.to_le_bytes().to_vec();
            }
            bytes.resize(word, 0);
            directory.extend(bytes);
        }
        directory.resize(directory.len() + word, 0);
        let offset = self.append(&directory)?;
        let magic: &[u8] = if is_big { b"II+\0\x08\0\0\0" } else { b"II*\0" };
        self.file.rewind()?;
        self.file
            .write_all(&[magic, &offset.to_le_bytes()[..word]].concat())
    }
}
