//! Export as COPC: the records go through the same out-of-core octree as an index, and each node
//! becomes a chunk.

use std::io::{self, Cursor, Write};
use std::ops::Range;

use laz::LazVlr;
use laz::laszip::{ChunkTable, ChunkTableEntry};
use laz::record::{LayeredPointRecordCompressor, RecordCompressor};
use parking_lot::Mutex;

use crate::base::error::{Context, Error, Result, fail};
use crate::base::limits::{COPC_DEPTH, COPC_NODE_POINTS};
use crate::base::progress::{Meter, PERCENT};
use crate::export::Job;
use crate::formats::las::header::{COPC_HIERARCHY, COPC_INFO, EXTENDED_VLR_HEAD_BYTES, Vlr};
use crate::formats::las::hierarchy::NodeKey;
use crate::formats::las::laz_chunks::TABLE_OFFSET_BYTES;
use crate::formats::las::record;
use crate::model::{Lattice, Points};
use crate::store::ByteSource;
use crate::tiler::{Block, Cube, Node, NodeSink, Scratch, Shape, Spill, Workspace, build_octree};

use super::head::{Head, Tally, push_vlr};
use super::laszip;
use super::plan::Plan;

/// As other writers have it. Each node is one request to a server, so they are not small.
const SHAPE: Shape = Shape {
    grid: 128,
    most_leaf_points: 100_000,
    most_depth: COPC_DEPTH,
    most_points_in_memory: 1_000_000,
};

const INFO_BYTES: usize = 160;

struct CompressedNode {
    key: NodeKey,
    count: u64,
    /// Among the chunks in the order in which they were finished.
    bytes: Range<u64>,
}

struct Chunks {
    codec: LazVlr,
    bytes: Scratch,
    nodes: Mutex<Vec<CompressedNode>>,
}

impl Chunks {
    fn compress(&self, records: &[u8]) -> Result<Vec<u8>> {
        let mut compressor = LayeredPointRecordCompressor::new(Cursor::new(Vec::<u8>::new()));
        compressor
            .set_fields_from(self.codec.items())
            .map_err(Error::wrapping)?;
        compressor.compress_many(records).map_err(Error::wrapping)?;
        compressor.done().map_err(Error::wrapping)?;
        Ok(compressor.into_inner().into_inner())
    }
}

impl NodeSink for Chunks {
    type Written = Cube;

    fn write(&self, node: Node<Cube>) -> Result<Cube> {
        let count = node.points.len() as u64;
        let is_split_in_place = node
            .children
            .iter()
            .any(|child| child.depth == node.cube.depth);
        if is_split_in_place || count > COPC_NODE_POINTS {
            let most = SHAPE.most_points_in_memory;
            fail!(
                OverLimit,
                "over {most} points lie at {}, which COPC cannot part; clip them",
                node.cube.centre()
            );
        }
        let bytes = match count {
            0 => 0..0,
            _ => self.bytes.append(&self.compress(&node.points.records)?)?,
        };
        let key = NodeKey {
            depth: node.cube.depth,
            index: node.cube.index.as_uvec3().into(),
        };
        self.nodes.lock().push(CompressedNode { key, count, bytes });
        Ok(node.cube)
    }
}

pub fn write(job: &mut Job) -> Result<()> {
    let plan = Plan::new(job, true)?;
    let folder = job.files.make_folder_of(job.path)?;
    // The octree is in the file's own units.
    let lattice = Lattice {
        steps_per_metre: plan.scale.recip(),
        origin: plan.offset,
    };
    let spill = Spill::new(&folder, Some(lattice));
    let mut blocks: Vec<Block> = Vec::new();
    let tally = plan.each_batch(job, |records| {
        let position = |record: &[u8]| lattice.position(record::steps(record).as_dvec3());
        let points = Points {
            positions: records
                .chunks_exact(plan.layout.length)
                .map(position)
                .collect(),
            records,
            ..Points::default()
        };
        blocks.push(spill.add(&points)?);
        Ok(())
    })?;
    drop(spill);

    let (codec, laszip_record) = laszip(&plan, true)?;
    let chunks = Chunks {
        codec,
        bytes: Scratch::new(&folder, None),
        nodes: Mutex::default(),
    };
    let workspace = Workspace {
        folder: &folder,
        lattice: Some(lattice),
        meter: &Meter::new(job.progress, PERCENT, tally.count),
    };
    let root = build_octree(blocks, SHAPE, workspace, &chunks).at(job.path.display())?;
    let info = Vlr::new(COPC_INFO, vec![0; INFO_BYTES]);
    let head = Head::new(
        &plan,
        [vec![info, laszip_record], plan.vlrs.clone()].concat(),
    );
    assemble(job, head, &tally, root, chunks)
}

/// The chunks go coarsest first, so the file is the same whatever the threads did.
fn assemble(
    job: &mut Job,
    mut head: Head,
    tally: &Tally,
    root: Cube,
    chunks: Chunks,
) -> Result<()> {
    let mut nodes = chunks.nodes.into_inner();
    nodes.sort_by_key(|node| node.key);
    let mut table = ChunkTable::default();
    let mut page: Vec<u8> = Vec::new();
    let mut end = head.length() as u64 + TABLE_OFFSET_BYTES;
    for node in &nodes {
        let byte_count = node.bytes.end - node.bytes.start;
        page.extend(node.key.depth.to_le_bytes());
        page.extend(node.key.index.map(u32::to_le_bytes).as_flattened());
        page.extend(if node.count > 0 { end } else { 0 }.to_le_bytes());
        page.extend((byte_count as u32).to_le_bytes());
        page.extend((node.count as u32).to_le_bytes());
        end += byte_count;
        if node.count > 0 {
            let point_count = node.count;
            table.push(ChunkTableEntry {
                point_count,
                byte_count,
            });
        }
    }
    let mut tail: Vec<u8> = Vec::new();
    table
        .write_to(&mut tail, &chunks.codec)
        .at(job.cannot_write())?;
    let hierarchy_start = end + tail.size();
    let page_start = hierarchy_start + EXTENDED_VLR_HEAD_BYTES as u64;
    head.extended_vlr_start = Some(hierarchy_start);
    head.vlrs[0].data = info_record(root, page_start..page_start + page.size(), tally);
    let page_length = page.size().to_le_bytes();
    push_vlr(&mut tail, &Vlr::new(COPC_HIERARCHY, page), &page_length);

    let head = head.bytes(tally)?;
    job.files.add(job.path, |out: &mut dyn Write| {
        out.write_all(&head)?;
        out.write_all(&end.to_le_bytes())?;
        for node in nodes {
            out.write_all(
                &chunks
                    .bytes
                    .read_range(node.bytes)
                    .map_err(io::Error::other)?,
            )?;
        }
        out.write_all(&tail)
    })
}

fn info_record(root: Cube, page: Range<u64>, tally: &Tally) -> Vec<u8> {
    let [x, y, z] = root.centre().into();
    let cube = [x, y, z, root.side / 2.0, root.side / f64::from(SHAPE.grid)];
    let mut data: Vec<u8> = cube.map(f64::to_le_bytes).as_flattened().to_vec();
    data.extend(
        [page.start, page.end - page.start]
            .map(u64::to_le_bytes)
            .as_flattened(),
    );
    data.extend(
        tally
            .times
            .unwrap_or_default()
            .map(f64::to_le_bytes)
            .as_flattened(),
    );
    data.resize(INFO_BYTES, 0);
    data
}
