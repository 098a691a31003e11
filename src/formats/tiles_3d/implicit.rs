//! Implicit tiling: a quadtree or octree whose subtree files say, bit by bit, which tiles exist.

use std::sync::Arc;

use glam::{DVec3, UVec3};
use serde::Deserialize;
use serde_json::Value;

use super::content;
use super::schema::ImplicitTiling;
use super::volume::Volume;
use crate::base::error::{Context, Result, fail};
use crate::base::limits::{IMPLICIT_LEVELS, SUBTREE_TILES};
use crate::formats::json;
use crate::store::{ByteOrder, Location, Reader};

const MAGIC: &[u8] = b"subt";

pub struct Tiling {
    /// Two for a quadtree, three for an octree.
    dimensions: u32,
    subtree_levels: u32,
    pub levels: u32,
    subtree_template: String,
    content_templates: Vec<String>,
    volume: Volume,
}

#[derive(Clone)]
pub struct ImplicitTile {
    pub tiling: Arc<Tiling>,
    pub level: u32,
    cell: UVec3,
    /// `None` for the root of a subtree, until that is read.
    subtree: Option<Arc<Subtree>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SubtreeJson {
    #[serde(default)]
    buffers: Vec<Value>,
    #[serde(default)]
    buffer_views: Vec<BufferView>,
    tile_availability: Value,
    /// A list, or before version 1.1 a single one.
    #[serde(default)]
    content_availability: Value,
    child_subtree_availability: Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct BufferView {
    buffer: usize,
    #[serde(default)]
    byte_offset: usize,
    byte_length: usize,
}

enum Availability {
    Constant(bool),
    Bits(Vec<u8>),
}

impl Availability {
    fn has(&self, index: u64) -> bool {
        match self {
            Self::Constant(all) => *all,
            Self::Bits(bytes) => bytes[(index / 8) as usize] >> (index % 8) & 1 == 1,
        }
    }
}

struct Subtree {
    tiles: Availability,
    contents: Vec<Availability>,
    children: Availability,
}

struct SubtreeReader<'a> {
    file: &'a Location,
    stored: SubtreeJson,
    binary: &'a [u8],
}

impl<'a> SubtreeReader<'a> {
    fn new(file: &'a Location, bytes: &'a [u8]) -> Result<Self> {
        if !bytes.starts_with(MAGIC) {
            return Ok(Self {
                file,
                stored: json::parse(bytes)?,
                binary: &[],
            });
        }
        let mut reader = Reader::new(bytes, ByteOrder::Little);
        reader.take(MAGIC.len() + size_of::<u32>(), "the header")?;
        let json_length = reader.u64("the header")? as usize;
        let binary_length = reader.u64("the header")? as usize;
        let stored = json::parse(reader.take(json_length, "the JSON")?)?;
        Ok(Self {
            file,
            stored,
            binary: reader.take(binary_length, "the binary chunk")?,
        })
    }

    fn availability(&self, stated: &Value, bits: u64) -> Result<Availability> {
        let Some(index) = stated["bitstream"]
            .as_u64()
            .or(stated["bufferView"].as_u64())
        else {
            return match stated["constant"].as_u64() {
                Some(constant) => Ok(Availability::Constant(constant != 0)),
                None => fail!(
                    Malformed,
                    "an availability has no bitstream and no constant"
                ),
            };
        };
        let view = self.stored.buffer_views.get(index as usize);
        let Some((view, buffer)) =
            view.and_then(|view| Some((view, self.stored.buffers.get(view.buffer)?)))
        else {
            fail!(
                Malformed,
                "buffer view {index} or its buffer is out of range"
            );
        };
        let external = buffer["uri"]
            .as_str()
            .map(|uri| json::locate(self.file, uri)?.read())
            .transpose()?;
        let mut reader = Reader::new(
            external.as_deref().unwrap_or(self.binary),
            ByteOrder::Little,
        );
        reader.offset = view.byte_offset;
        let length = bits.div_ceil(8) as usize;
        if view.byte_length < length {
            fail!(
                Malformed,
                "a bitstream is cut short: {bits} bits are needed"
            );
        }
        Ok(Availability::Bits(
            reader.take(length, "a bitstream")?.to_vec(),
        ))
    }

    fn subtree(&self, tiling: &Tiling) -> Result<Subtree> {
        let tile_count = tiling.tiles_above(tiling.subtree_levels);
        let contents = match &self.stored.content_availability {
            Value::Array(list) => list,
            Value::Null => &[][..],
            single => std::slice::from_ref(single),
        };
        let contents = contents.iter().take(tiling.content_templates.len());
        Ok(Subtree {
            tiles: self.availability(&self.stored.tile_availability, tile_count)?,
            contents: contents
                .map(|stated| self.availability(stated, tile_count))
                .collect::<Result<_>>()?,
            children: self.availability(
                &self.stored.child_subtree_availability,
                tiling.tiles_in(tiling.subtree_levels),
            )?,
        })
    }
}

impl Tiling {
    fn tiles_in(&self, level: u32) -> u64 {
        1 << (self.dimensions * level)
    }

    fn tiles_above(&self, level: u32) -> u64 {
        (self.tiles_in(level) - 1) / (self.tiles_in(1) - 1)
    }
}

impl ImplicitTile {
    pub fn root(
        stated: &ImplicitTiling,
        content_templates: Vec<String>,
        volume: Volume,
    ) -> Result<Self> {
        let dimensions: u32 = match &*stated.subdivision_scheme {
            "QUADTREE" => 2,
            "OCTREE" => 3,
            other => fail!(Malformed, "'{other}' is no subdivision scheme"),
        };
        let levels = stated
            .available_levels
            .or(stated.maximum_level.map(|last| last.saturating_add(1)))
            .unwrap_or(0);
        let most_subtree_levels = SUBTREE_TILES.ilog2() / dimensions + 1;
        if !(1..=IMPLICIT_LEVELS).contains(&levels)
            || !(1..=most_subtree_levels).contains(&stated.subtree_levels)
        {
            fail!(
                OverLimit,
                "this implicit tiling may have 1 to {IMPLICIT_LEVELS} levels, and 1 to {most_subtree_levels} in a subtree"
            );
        }
        // Otherwise one small file could stand for tiles without end.
        let template = stated.subtrees.uri().unwrap_or_default();
        let placeholders = &["{level}", "{x}", "{y}", "{z}"][..=dimensions as usize];
        if levels > stated.subtree_levels
            && !placeholders.iter().all(|name| template.contains(name))
        {
            fail!(
                Malformed,
                "the URI of the subtrees must have {}",
                placeholders.join(", ")
            );
        }
        let tiling = Tiling {
            dimensions,
            subtree_levels: stated.subtree_levels,
            levels,
            subtree_template: template.to_owned(),
            content_templates,
            volume,
        };
        Ok(Self {
            tiling: tiling.into(),
            level: 0,
            cell: UVec3::ZERO,
            subtree: None,
        })
    }

    fn fill_in(&self, template: &str) -> String {
        let values = [
            ("{level}", self.level),
            ("{x}", self.cell.x),
            ("{y}", self.cell.y),
            ("{z}", self.cell.z),
        ];
        values
            .iter()
            .fold(template.to_owned(), |uri, (name, value)| {
                uri.replace(name, &value.to_string())
            })
    }

    /// Its place in Morton order among the tiles that are so many levels below a subtree's root.
    fn morton_index(&self, depth: u32) -> u64 {
        let dimensions = self.tiling.dimensions;
        let bit = |place: u32| {
            u64::from(self.cell[(place % dimensions) as usize] >> (place / dimensions) & 1) << place
        };
        (0..depth * dimensions).map(bit).sum()
    }

    fn index_in_subtree(&self) -> u64 {
        let depth = self.level % self.tiling.subtree_levels;
        self.tiling.tiles_above(depth) + self.morton_index(depth)
    }

    pub fn volume(&self) -> Volume {
        let mut counts = DVec3::splat(f64::from(self.level).exp2());
        if self.tiling.dimensions == 2 {
            counts.z = 1.0;
        }
        let cell = self.cell.as_dvec3();
        self.tiling
            .volume
            .part(cell / counts, (cell + 1.0) / counts)
    }

    fn read_subtree(&self, manifest: &Location) -> Result<Arc<Subtree>> {
        let file = json::locate(manifest, &self.fill_in(&self.tiling.subtree_template))?;
        let bytes = content::fetch(&file)?.ok_or_else(|| file.not_found())?;
        let subtree =
            SubtreeReader::new(&file, &bytes).and_then(|reader| reader.subtree(&self.tiling));
        subtree.map(Arc::new).at(&file)
    }

    fn child(&self, number: u32, subtree: &Arc<Subtree>) -> Option<Self> {
        let mut child = Self {
            tiling: self.tiling.clone(),
            level: self.level + 1,
            cell: self.cell * 2 + UVec3::new(number & 1, number >> 1 & 1, number >> 2),
            subtree: None,
        };
        let subtree_levels = self.tiling.subtree_levels;
        if child.level.is_multiple_of(subtree_levels) {
            return subtree
                .children
                .has(child.morton_index(subtree_levels))
                .then_some(child);
        }
        child.subtree = Some(subtree.clone());
        subtree.tiles.has(child.index_in_subtree()).then_some(child)
    }

    /// The URIs of its contents, and its children.
    pub fn open(&self, manifest: &Location) -> Result<(Vec<String>, Vec<Self>)> {
        let subtree = match &self.subtree {
            Some(known) => known.clone(),
            None => self.read_subtree(manifest)?,
        };
        let contents = self.tiling.content_templates.iter().zip(&subtree.contents);
        let available =
            contents.filter(|(_, availability)| availability.has(self.index_in_subtree()));
        let child_count = if self.level + 1 < self.tiling.levels {
            self.tiling.tiles_in(1) as u32
        } else {
            0
        };
        Ok((
            available
                .map(|(template, _)| self.fill_in(template))
                .collect(),
            (0..child_count)
                .filter_map(|number| self.child(number, &subtree))
                .collect(),
        ))
    }
}
