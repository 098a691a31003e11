//! A tile's content, told by its bytes, as patches in the world.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};

use super::feature_table::FeatureTable;
use super::point_cloud;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Result, fail};
use crate::base::limits::{COMPOSITE_DEPTH, TILE_VERTICES, TILESET_FILE_BYTES};
use crate::formats::OpenOptions;
use crate::formats::gltf::Model;
use crate::lod::mesh::{Mesh, is_usable};
use crate::model::{Patch, Texture, Violations};
use crate::store::{ByteOrder, Location, Reader, gunzip_if_needed};

const MAGICS: [&[u8]; 4] = [b"b3dm", b"pnts", b"cmpt", b"i3dm"];
const MAGIC_BYTES: usize = 4;
/// The magic, the version and the length.
const COMMON_HEADER_BYTES: usize = 12;
/// A word whose last byte is a quote or above is text, which an older, shorter header lets in.
const LEAST_TEXT_WORD: u32 = (b'"' as u32) << 24;

/// Which way is up in a tileset's glTF.
#[derive(Clone, Copy, PartialEq)]
pub enum UpAxis {
    X,
    Y,
    Z,
}

impl UpAxis {
    fn to_z_up(self) -> DMat3 {
        match self {
            Self::X => DMat3::from_cols(DVec3::Z, DVec3::Y, DVec3::NEG_X),
            Self::Y => DMat3::from_cols(DVec3::X, DVec3::Z, DVec3::NEG_Y),
            Self::Z => DMat3::IDENTITY,
        }
    }
}

/// What a tile's contents come to.
#[derive(Default)]
pub struct Contents {
    pub patches: Vec<Patch>,
    pub textures: Vec<Arc<Texture>>,
    pub violations: Violations,
    pub copyright: Option<String>,
    /// It has an `i3dm`, which is left out.
    pub has_instances: bool,
}

pub struct ContentReader<'a> {
    pub file: &'a Location,
    pub world_from_tile: DAffine3,
    pub up: UpAxis,
    pub options: &'a OpenOptions,
    pub warnings: &'a Diagnostics,
    pub out: &'a mut Contents,
}

pub fn is_tile(start: &[u8]) -> bool {
    // A zero in the version tells it from a text that starts with the word.
    MAGICS.iter().any(|magic| start.starts_with(magic)) && start.get(7) == Some(&0)
}

/// Inflated, if it is gzipped. `None` if there is no such file.
pub fn fetch(file: &Location) -> Result<Option<Vec<u8>>> {
    let bytes = file.fetch(TILESET_FILE_BYTES, "*/*")?;
    let inflated = bytes.map(|bytes| gunzip_if_needed(bytes, TILESET_FILE_BYTES));
    inflated.transpose().map_err(|cause| cause.at(file))
}

/// The tile that starts at the reader, by its own stated length.
fn take_tile<'a>(reader: &mut Reader<'a>) -> Result<&'a [u8]> {
    let mut header = reader.clone();
    header.take(MAGIC_BYTES + size_of::<u32>(), "the header")?;
    let length = header.u32("the header")? as usize;
    reader.take(length.max(COMMON_HEADER_BYTES), "the tile")
}

impl ContentReader<'_> {
    fn add(&mut self, mesh: &Mesh, world_from_mesh: &DAffine3) -> Result<()> {
        let placed = mesh.placed(world_from_mesh);
        if !placed.points.iter().all(|&point| is_usable(point)) {
            fail!(
                Malformed,
                "its transforms put points beyond any finite place"
            );
        }
        if !placed.points.is_empty() {
            self.out.patches.push(placed.into_patch());
        }
        Ok(())
    }

    fn model(&mut self, bytes: &[u8], centre: Option<DVec3>) -> Result<()> {
        let model = Model::read(self.file, bytes.to_vec(), self.options, self.warnings)?;
        if model.top.vertices > TILE_VERTICES {
            fail!(
                OverLimit,
                "a tile may have {TILE_VERTICES} vertices, with each use of a mesh counted"
            );
        }
        let centre = centre.or(model.centre).unwrap_or_default();
        let placed =
            self.world_from_tile * DAffine3::from_mat3_translation(self.up.to_z_up(), centre);
        let mut outcome: Result<()> = Ok(());
        model.top.visit(0, &placed, &mut |mesh, placed| {
            if outcome.is_ok() {
                outcome = self.add(mesh, placed);
            }
        });
        self.out.textures.extend(model.textures);
        self.out.violations.append(&model.violations);
        self.out.copyright = self.out.copyright.take().or(model.copyright);
        outcome
    }

    fn batched_model(&mut self, mut reader: Reader) -> Result<()> {
        let start = reader.offset;
        let mut lengths = [0; 4];
        for length in &mut lengths {
            *length = reader.u32("the header")?;
        }
        let (header_words, [table_json, table_binary, batch_json, batch_binary]) = match lengths {
            [_, batch_json, text, _] if text >= LEAST_TEXT_WORD => (2, [0, 0, batch_json, 0]),
            [batch_json, batch_binary, _, text] if text >= LEAST_TEXT_WORD => {
                (3, [0, 0, batch_json, batch_binary])
            }
            _ => (lengths.len(), lengths),
        };
        if header_words < lengths.len() {
            self.out
                .violations
                .add(self.file, "a b3dm's header must have 28 bytes");
        }
        reader.offset = start + header_words * size_of::<u32>();
        let table = FeatureTable::read(&mut reader, table_json, table_binary)?;
        reader.take(
            batch_json as usize + batch_binary as usize,
            "the batch table",
        )?;
        self.model(
            reader.take(reader.remaining(), "the model")?,
            table.centre()?,
        )
    }

    fn points(&mut self, mut reader: Reader) -> Result<()> {
        let json_length = reader.u32("the header")?;
        let binary_length = reader.u32("the header")?;
        reader.take(2 * size_of::<u32>(), "the header")?;
        let table = FeatureTable::read(&mut reader, json_length, binary_length)?;
        let placed =
            self.world_from_tile * DAffine3::from_translation(table.centre()?.unwrap_or_default());
        self.add(&point_cloud::read(&table)?, &placed)
    }

    fn composite(&mut self, mut reader: Reader, depth: usize) -> Result<()> {
        if depth >= COMPOSITE_DEPTH {
            fail!(
                OverLimit,
                "composites are nested too deeply: the limit is {COMPOSITE_DEPTH}"
            );
        }
        for _ in 0..reader.u32("the header")? {
            self.read_within(take_tile(&mut reader)?, depth + 1)?;
        }
        Ok(())
    }

    fn read_within(&mut self, bytes: &[u8], depth: usize) -> Result<()> {
        if !MAGICS.iter().any(|magic| bytes.starts_with(magic)) {
            return self.model(bytes, None);
        }
        // Old programs left the header, or the padding, out of the length.
        take_tile(&mut Reader::new(bytes, ByteOrder::Little))?;
        let mut reader = Reader::new(bytes, ByteOrder::Little);
        reader.offset = COMMON_HEADER_BYTES;
        match &bytes[..MAGIC_BYTES] {
            b"b3dm" => self.batched_model(reader),
            b"pnts" => self.points(reader),
            b"cmpt" => self.composite(reader, depth),
            _ => {
                self.out.has_instances = true;
                Ok(())
            }
        }
    }

    /// Errors do not name the file.
    pub fn read(&mut self, bytes: &[u8]) -> Result<()> {
        if bytes.len() < COMMON_HEADER_BYTES {
            fail!(Malformed, "it is cut short: it has {} bytes", bytes.len());
        }
        self.read_within(bytes, 0)
    }
}
