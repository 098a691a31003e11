//! A scan's index as bytes: a signature, the nodes, a summary, and where that begins.
//!
//! Each node holds its children's places, so opening reads only the summary, whatever the size of
//! the scan. Every record has a checksum, so damage never becomes a wrong point.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result, fail};
use crate::geometry::Aabb;
use crate::model::{Lattice, OctreeNode, Points, octant};
use crate::store::{ByteOrder, ByteSource, Reader};

use super::block::{self, write_vector};
use super::octree::{Node, NodeSink, Shape};
use super::scratch::Scratch;
use super::survey::ScanSurvey;

/// The number is the version. It rises with any change to the layout, to `SHAPE`, or to what a
/// reader makes of a file; an index of another version is built anew.
pub const SIGNATURE: &[u8] = b"eyepoint point index 1\n";

/// Small nodes are culled closely and load quickly, and a frame still has only hundreds.
pub const SHAPE: Shape = Shape {
    grid: 64,
    most_leaf_points: 24_000,
    most_depth: 44,
    most_points_in_memory: 400_000,
};

/// A record's length and checksum.
const RECORD_HEAD_BYTES: u64 = 8;
const OFFSET_BYTES: u64 = 8;

/// What a parent knows of a node.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct NodeRef {
    pub offset: u64,
    /// Of its points and of all below it, as is `count`.
    corners: [DVec3; 2],
    count: u64,
}

impl NodeRef {
    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.corners)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Summary {
    /// The scan's path or address, for people.
    pub source: String,
    pub root: NodeRef,
    pub survey: ScanSurvey,
    /// Empty unless the scan is framed by a sample in the file's order.
    pub framed_points: Vec<DVec3>,
}

pub struct StoredNode {
    pub place: OctreeNode,
    pub points: Points,
    pub children: Vec<NodeRef>,
}

fn checksum(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}

pub struct IndexWriter {
    pub bytes: Scratch,
    lattice: Option<Lattice>,
}

impl IndexWriter {
    pub fn new(bytes: Scratch, lattice: Option<Lattice>) -> Result<Self> {
        bytes.append(SIGNATURE)?;
        Ok(Self { bytes, lattice })
    }

    /// Returns its offset.
    fn add_record(&self, fill: impl FnOnce(&mut Vec<u8>)) -> Result<u64> {
        let mut record = vec![0; RECORD_HEAD_BYTES as usize];
        fill(&mut record);
        let (head, body) = record.split_at_mut(RECORD_HEAD_BYTES as usize);
        head.copy_from_slice(
            [body.len() as u32, checksum(body)]
                .map(u32::to_le_bytes)
                .as_flattened(),
        );
        Ok(self.bytes.append(&record)?.start)
    }

    pub fn finish(&self, summary: &Summary) -> Result<()> {
        let json = serde_json::to_vec(summary).map_err(Error::wrapping)?;
        let offset = self.add_record(|record| record.extend(json))?;
        self.bytes.append(&offset.to_le_bytes()).map(drop)
    }
}

impl NodeSink for IndexWriter {
    type Written = NodeRef;

    fn write(&self, node: Node<NodeRef>) -> Result<NodeRef> {
        let offset = self.add_record(|record| {
            record.extend(node.cube.depth.to_le_bytes());
            write_vector(record, node.cube.centre());
            record.extend((node.cube.side / f64::from(SHAPE.grid)).to_le_bytes());
            record.extend((node.children.len() as u32).to_le_bytes());
            for child in &node.children {
                record.extend(child.offset.to_le_bytes());
                write_vector(record, child.corners[0]);
                write_vector(record, child.corners[1]);
                record.extend(child.count.to_le_bytes());
            }
            block::encode(&node.points, self.lattice, record);
        })?;
        let below = node.children.iter();
        let bounds = below
            .clone()
            .map(NodeRef::bounds)
            .fold(node.points.bounds(), Aabb::union);
        Ok(NodeRef {
            offset,
            corners: [bounds.min, bounds.max],
            count: node.points.len() as u64 + below.map(|child| child.count).sum::<u64>(),
        })
    }
}

pub struct IndexFile {
    bytes: Box<dyn ByteSource>,
    pub summary: Summary,
}

fn read_record(bytes: &dyn ByteSource, offset: u64) -> Result<Vec<u8>> {
    let start = offset.saturating_add(RECORD_HEAD_BYTES);
    let head = bytes.read_range(offset..start)?;
    let mut head = Reader::new(&head, ByteOrder::Little);
    let length = head.u32("a record's length")?;
    let body = bytes.read_range(start..start + u64::from(length))?;
    if body.is_empty() || checksum(&body) != head.u32("a record's checksum")? {
        fail!(Malformed, "a record fails its checksum");
    }
    Ok(body)
}

impl IndexFile {
    pub fn open(bytes: Box<dyn ByteSource>) -> Result<Self> {
        if bytes.read_start(SIGNATURE.len() as u64)? != SIGNATURE {
            fail!(Unsupported, "it is no index of this version");
        }
        let end = bytes.read_range(bytes.size() - OFFSET_BYTES..bytes.size())?;
        let offset = Reader::new(&end, ByteOrder::Little).u64("the summary's offset")?;
        let json = read_record(&*bytes, offset)?;
        let summary = serde_json::from_slice(&json).map_err(Error::wrapping)?;
        Ok(Self { bytes, summary })
    }

    pub fn node(&self, offset: u64) -> Result<StoredNode> {
        let record = read_record(&*self.bytes, offset)?;
        let mut reader = Reader::new(&record, ByteOrder::Little);
        let mut place = OctreeNode {
            depth: reader.u32("a node")? as usize,
            centre: reader.vector("a node")?,
            spacing: reader.f64("a node")?,
            points_below: [0; 8],
        };
        let mut children: Vec<NodeRef> = Vec::new();
        for _ in 0..reader.u32("a node")? {
            let child = NodeRef {
                offset: reader.u64("a child")?,
                corners: [reader.vector("a child")?, reader.vector("a child")?],
                count: reader.u64("a child")?,
            };
            place.points_below[octant(child.corners[0], place.centre)] += child.count;
            children.push(child);
        }
        Ok(StoredNode {
            place,
            points: block::decode(&mut reader)?,
            children,
        })
    }
}
