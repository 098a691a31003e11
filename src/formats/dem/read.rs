//! Reading the header and the grid. Heights stay 16-bit in memory, and are meshed chunk by chunk
//! when they are needed.

use std::ops::Range;

use glam::DVec3;
use serde_json::{Value, json};

use super::heights;
use super::palette::Palette;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::formats::OpenOptions;
use crate::geometry::Frame;
use crate::lod::grid::OrderedField;
use crate::lod::grid::{GridTree, HeightField};
use crate::model::{
    Description, FramingHint, Layer, Level, Tile, TileRef, TileSource, Topology, Violations,
};
use crate::store::{ByteOrder, Location, Reader, until_nul};

const IDENTIFIER: &[u8] = b"Vista DEM File\0";
const HEADER_BYTES: usize = 2048;
const SPACING: u32 = 30;
const DEFAULT_SIDE: usize = 258;
const SIDES: std::ops::RangeInclusive<usize> = 2..=crate::base::limits::DEM_SIDE;

/// The fields of the header.
const NAME: Range<usize> = 32..64;
const COMMENT: Range<usize> = 64..128;
const COMPRESSION: Range<usize> = 128..132;
const GRID_SIZE: Range<usize> = 136..144;
const PALETTE_OFFSET: usize = 1024;
const CLIFF_GRADIENT_SQUARED: f32 = 1.000_01;

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(IDENTIFIER)
}

pub fn open(location: &Location, bytes: &[u8], options: &OpenOptions) -> Result<Layer> {
    let mut reader = Reader::new(bytes, ByteOrder::Big);
    let header = reader.take(HEADER_BYTES, "the header")?;
    let size = grid_size(header)?;
    let compressed = header[COMPRESSION] != [0; 4];
    let mut violations = header_violations(header);
    let (heights, order) = if compressed {
        (
            heights::decompress(&mut reader, size, &mut violations)?,
            ByteOrder::Big,
        )
    } else {
        heights::read_plain(&mut reader, size)?
    };
    if reader.remaining() > 0 {
        violations.add(
            format_args!("byte {}", reader.offset),
            "spare bytes follow the last row",
        );
    }
    let latin1 = |field: &[u8]| {
        until_nul(field)
            .iter()
            .map(|&byte| char::from(byte))
            .collect::<String>()
    };
    let details = json!({
        "name": latin1(&header[NAME]), "comment": latin1(&header[COMMENT]), "compressed": compressed,
        "byte_order": order, "columns": size[0], "rows": size[1], "spacing": SPACING,
    });
    let palette = Palette::new(&header[PALETTE_OFFSET..], &heights);
    let frame = options.local_frame(DVec3::Z);
    let source = Dem {
        tree: GridTree::new(Samples {
            size,
            heights,
            palette,
        }),
        frame,
        details,
        violations,
    };
    let ordered = OrderedField(source.tree.field.clone());
    let mut layer = Layer::new(
        location.stem(),
        location.to_string(),
        "vista-dem",
        frame,
        source,
    );
    layer.levels.may_have_points = false;
    layer.info.ordered_grid = Some(std::sync::Arc::new(ordered));
    Ok(layer)
}

/// Big-endian as Vista writes it, or little-endian as a PC program that follows the C structure
/// would.
fn grid_size(header: &[u8]) -> Result<[usize; 2]> {
    let fields: &[[u8; 4]] = header[GRID_SIZE].as_chunks().0;
    let read = |order: ByteOrder| {
        [0, 1].map(|axis| u32::from_le_bytes(order.little(fields[axis])) as usize)
    };
    let stated = read(ByteOrder::Big);
    if stated == [0, 0] {
        return Ok([DEFAULT_SIDE; 2]);
    }
    [stated, read(ByteOrder::Little)]
        .into_iter()
        .find(|size| size.iter().all(|side| SIDES.contains(side)))
        .ok_or_else(|| {
            Reader::fault(
                GRID_SIZE.start,
                format_args!(
                    "a grid of {} × {} samples is outside 2 to {}",
                    stated[0],
                    stated[1],
                    SIDES.end()
                ),
            )
        })
}

fn header_violations(header: &[u8]) -> Violations {
    let mut violations = Violations::default();
    if header[IDENTIFIER.len()..NAME.start]
        .iter()
        .any(|&byte| byte != 0)
    {
        violations.add(
            format_args!("byte {}", IDENTIFIER.len()),
            "the identifier must be padded with NULs",
        );
    }
    for (field, rule) in [
        (NAME, "the name must end with a NUL"),
        (COMMENT, "the comment must end with a NUL"),
    ] {
        if !header[field.clone()].contains(&0) {
            violations.add(format_args!("byte {}", field.start), rule);
        }
    }
    violations
}

struct Samples {
    size: [usize; 2],
    heights: Vec<i16>,
    palette: Palette,
}

impl HeightField for Samples {
    fn size(&self) -> [usize; 2] {
        self.size
    }

    fn spacing(&self) -> f64 {
        SPACING.into()
    }

    #[inline]
    fn height(&self, x: usize, y: usize) -> f32 {
        self.heights[y * self.size[0] + x].into()
    }

    /// In integers, which vectorise.
    fn range(&self, columns: std::ops::Range<usize>, y: usize) -> [f32; 2] {
        let heights = self.heights[y * self.size[0]..][columns].iter().copied();
        [
            heights.clone().fold(i16::MAX, i16::min),
            heights.fold(i16::MIN, i16::max),
        ]
        .map(f32::from)
    }

    #[inline(always)]
    fn colour(&self, x: usize, y: usize) -> [u8; 4] {
        let [columns, rows] = self.size;
        let at = y * self.size[0] + x;
        let is_steep = if (1..columns - 1).contains(&x) && (1..rows - 1).contains(&y) {
            let rise = |stride: usize| {
                i64::from(self.heights[at + stride]) - i64::from(self.heights[at - stride])
            };
            rise(1).pow(2) + rise(columns).pow(2) > i64::from(2 * SPACING).pow(2)
        } else {
            // The margin keeps a slope of exactly 45°, which whole metres often give, from rounding
            // into a cliff.
            glam::Vec2::from(self.gradient(x, y, 1)).length_squared() > CLIFF_GRADIENT_SQUARED
        };
        self.palette.colour(self.heights[at], is_steep)
    }
}

struct Dem {
    tree: GridTree<Samples>,
    frame: Frame,
    details: Value,
    violations: Violations,
}

impl TileSource for Dem {
    fn roots(&self) -> Vec<TileRef> {
        self.tree.roots()
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        Ok(self.tree.load(tile_ref))
    }

    fn describe(&self, _scan: bool, _progress: &Progress) -> Result<Description> {
        let [columns, rows] = self.tree.field.size;
        let mut level = Level::EMPTY;
        level.add(Topology::Triangles, 2 * (columns - 1) * (rows - 1));
        Ok(Description {
            bounds: self.tree.bounds(),
            levels: vec![level],
            textures: Vec::new(),
            details: self.details.clone(),
        })
    }

    fn check(&self, _progress: &Progress) -> Result<Violations> {
        Ok(self.violations.clone())
    }

    fn framing_hint(&self) -> FramingHint {
        const STEPS: usize = 16;
        let field = &self.tree.field;
        let sample = |index: usize| {
            let x = index % (STEPS + 1) * (field.size[0] - 1) / STEPS;
            let y = index / (STEPS + 1) * (field.size[1] - 1) / STEPS;
            DVec3::new(
                x as f64 * field.spacing(),
                y as f64 * field.spacing(),
                field.height(x, y).into(),
            )
        };
        FramingHint {
            points: (0..(STEPS + 1).pow(2)).map(sample).collect(),
            ..FramingHint::on(self.tree.bounds().corners().into(), &self.frame)
        }
    }
}
