//! A COPC's octree: its root cube, and the pages that say where each node's chunk lies.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use glam::{DVec3, UVec3};

use crate::base::error::{Result, fail};
use crate::base::limits::{COPC_DEPTH, COPC_NODES};
use crate::base::parallel;
use crate::geometry::Aabb;
use crate::lod::mesh::is_usable;
use crate::store::{ByteOrder, ByteSource, Reader};

use super::header::{COPC_INFO, Header};
use super::laz_chunks::Chunk;
use super::placement::Placement;

pub const ENTRY_BYTES: usize = 32;
/// As an entry's count.
const ANOTHER_PAGE: i32 = -1;

/// The stated spacing is believed if a node's grid then has so many cubes along a side.
const GRID_SIZES: [f64; 2] = [16.0, 1024.0];
const USUAL_GRID_SIZE: f64 = 128.0;

/// Coarsest first, when sorted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NodeKey {
    pub depth: u32,
    pub index: [u32; 3],
}

impl NodeKey {
    fn parent(self) -> Option<Self> {
        Some(Self {
            depth: self.depth.checked_sub(1)?,
            index: self.index.map(|index| index / 2),
        })
    }

    pub fn octant(self) -> usize {
        let [x, y, z] = self.index.map(|index| index as usize % 2);
        x | y << 1 | z << 2
    }
}

pub struct Node {
    pub key: NodeKey,
    pub chunk: Chunk,
    pub children: Vec<usize>,
    /// Its own points and all below it.
    pub subtree_count: u64,
}

pub struct Hierarchy {
    /// The root comes first.
    pub nodes: Vec<Node>,
    /// In metres, as all that follow.
    root: Aabb,
    root_spacing: f64,
    /// Points are rounded after they have been put in their nodes.
    margin: f64,
}

const NO_POINTS: Chunk = Chunk {
    bytes: 0..0,
    count: 0,
};

#[derive(Default)]
struct Entries {
    chunks: BTreeMap<NodeKey, Chunk>,
    pages: Vec<Range<u64>>,
}

impl Entries {
    fn add_page(&mut self, page: &[u8], file_size: u64) -> Result<()> {
        const WHAT: &str = "an entry";
        let mut reader = Reader::new(page, ByteOrder::Little);
        while reader.remaining() > 0 {
            let depth = reader.u32(WHAT)?;
            let index = [reader.u32(WHAT)?, reader.u32(WHAT)?, reader.u32(WHAT)?];
            let start = reader.u64(WHAT)?;
            let bytes = start..start.saturating_add(reader.u32(WHAT)?.into());
            let count = reader.i32(WHAT)?;
            if depth > COPC_DEPTH
                || index.iter().any(|index| index >> depth > 0)
                || count < ANOTHER_PAGE
            {
                fail!(
                    Malformed,
                    "node {depth}-{index:?} with {count} points cannot be"
                );
            } else if count != 0 && bytes.end > file_size {
                fail!(
                    Malformed,
                    "node {depth}-{index:?} lies past the end of the file"
                );
            }
            let chunk = match count {
                ANOTHER_PAGE => {
                    self.pages.push(bytes);
                    continue;
                }
                0 => NO_POINTS,
                _ => Chunk {
                    bytes,
                    count: count as u64,
                },
            };
            if self
                .chunks
                .insert(NodeKey { depth, index }, chunk)
                .is_some_and(|known| known.count > 0)
            {
                fail!(Malformed, "node {depth}-{index:?} is listed twice");
            }
        }
        Ok(())
    }

    fn read(first_page: Range<u64>, source: &dyn ByteSource, is_remote: bool) -> Result<Self> {
        let mut entries = Self::default();
        entries.pages.push(first_page);
        let mut seen: HashSet<u64> = HashSet::new();
        let mut page_bytes: u64 = 0;
        while !entries.pages.is_empty() {
            let pages = std::mem::take(&mut entries.pages);
            for page in &pages {
                page_bytes = page_bytes.saturating_add(page.end - page.start);
                if !seen.insert(page.start)
                    || page_bytes > source.size().min((COPC_NODES * ENTRY_BYTES) as u64)
                {
                    fail!(Malformed, "its pages lead in a circle, or are too large");
                }
            }
            for page in parallel::map(&pages, is_remote, |page| source.read_range(page.clone())) {
                entries.add_page(&page?, source.size())?;
            }
        }
        let chunk_bytes: u64 = entries
            .chunks
            .values()
            .map(|chunk| chunk.bytes.end - chunk.bytes.start)
            .sum();
        if chunk_bytes > source.size() || entries.chunks.is_empty() {
            fail!(Malformed, "its nodes overlap, or there are none");
        }
        Ok(entries)
    }

    /// A node whose parent is not listed gets an empty one, so that it is still reached.
    fn into_nodes(mut self) -> Result<Vec<Node>> {
        for key in self.chunks.keys().copied().collect::<Vec<NodeKey>>() {
            let mut ancestor = key.parent();
            while let Some(absent) = ancestor.filter(|key| !self.chunks.contains_key(key)) {
                self.chunks.insert(absent, NO_POINTS);
                ancestor = absent.parent();
            }
            if self.chunks.len() > COPC_NODES {
                fail!(
                    Malformed,
                    "it has more nodes than the limit of {COPC_NODES}"
                );
            }
        }
        let node = |(key, chunk): (NodeKey, Chunk)| Node {
            key,
            subtree_count: chunk.count,
            chunk,
            children: Vec::new(),
        };
        let mut nodes: Vec<Node> = self.chunks.into_iter().map(node).collect();
        for child in (0..nodes.len()).rev() {
            let find = |key: NodeKey| nodes.binary_search_by_key(&key, |node| node.key).ok();
            if let Some(parent) = nodes[child].key.parent().and_then(find)
                && nodes[child].subtree_count > 0
            {
                nodes[parent].subtree_count += nodes[child].subtree_count;
                nodes[parent].children.insert(0, child);
            }
        }
        Ok(nodes)
    }
}

impl Hierarchy {
    pub fn read(
        header: &Header,
        placement: Placement,
        source: &dyn ByteSource,
        is_remote: bool,
    ) -> Result<Self> {
        const WHAT: &str = "the COPC record";
        let mut info = Reader::new(header.vlr(COPC_INFO).unwrap_or_default(), ByteOrder::Little);
        let centre = info.vector(WHAT)?;
        let half_side = info.f64(WHAT)?;
        let stated_grid_size = 2.0 * half_side / info.f64(WHAT)?;
        let page_start = info.u64(WHAT)?;
        let first_page = page_start..page_start.saturating_add(info.u64(WHAT)?);
        let root = Aabb {
            min: placement.to_metres(centre - half_side),
            max: placement.to_metres(centre + half_side),
        };
        if !is_usable(root.min) || !is_usable(root.max) || root.is_empty() {
            fail!(Malformed, "its cube has no size, or no place");
        }
        let is_believed = (GRID_SIZES[0]..=GRID_SIZES[1]).contains(&stated_grid_size);
        Ok(Self {
            nodes: Entries::read(first_page, source, is_remote)?.into_nodes()?,
            root,
            root_spacing: root.size().x
                / if is_believed {
                    stated_grid_size
                } else {
                    USUAL_GRID_SIZE
                },
            margin: (header.scale * placement.units).abs().max_element(),
        })
    }

    fn share_of_root(&self, node: usize) -> f64 {
        0.5f64.powi(self.nodes[node].key.depth as i32)
    }

    pub fn bounds(&self, node: usize) -> Aabb {
        let size: DVec3 = self.root.size() * self.share_of_root(node);
        let min = self.root.min + UVec3::from(self.nodes[node].key.index).as_dvec3() * size;
        Aabb {
            min,
            max: min + size,
        }
        .padded(self.margin)
    }

    pub fn spacing(&self, node: usize) -> f64 {
        self.root_spacing * self.share_of_root(node)
    }

    pub fn level_count(&self) -> usize {
        self.nodes
            .last()
            .map_or(1, |deepest| deepest.key.depth as usize + 1)
    }
}
