//! A scan's index as bytes: a signature, the nodes, a summary, and where that begins.
//!
//! Each node holds its children's places, so opening reads only the summary, whatever the size of
//! the scan.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::records::{append_record, append_summary, read_record, read_summary};
use crate::base::error::Result;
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

pub struct IndexWriter {
    pub bytes: Scratch,
    lattice: Option<Lattice>,
}

impl IndexWriter {
    pub fn new(bytes: Scratch, lattice: Option<Lattice>) -> Result<Self> {
        bytes.append(SIGNATURE)?;
        Ok(Self { bytes, lattice })
    }

    pub fn finish(&self, summary: &Summary) -> Result<()> {
        append_summary(&self.bytes, summary)
    }
}

impl NodeSink for IndexWriter {
    type Written = NodeRef;

    fn write(&self, node: Node<NodeRef>) -> Result<NodeRef> {
        let offset = append_record(&self.bytes, |record| {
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

impl IndexFile {
    pub fn open(bytes: Box<dyn ByteSource>) -> Result<Self> {
        let summary = read_summary(&*bytes, SIGNATURE)?;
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
