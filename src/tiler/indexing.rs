//! From a scan to its index: found in the cache folder, or built and put there.

use std::sync::atomic::{AtomicUsize, Ordering};

use glam::DVec3;
use parking_lot::Mutex;

use super::preparation::require_unchanged;
use crate::base::error::Result;
use crate::base::parallel;
use crate::base::progress::{Meter, PERCENT, Progress};
use crate::lod::mesh_source::framing_step;
use crate::model::Fields;

use super::index_file::{IndexFile, IndexWriter, SHAPE, Summary};
use super::index_folder::IndexSlot;
use super::indexed_scan::{Look, Scan};
use super::octree::{Workspace, build_octree};
use super::preview::PreviewMaker;
use super::spill::{Block, Spill};
use super::survey::ScanSurvey;

/// Of the time that indexing takes, about so much goes on reading the scan.
const READING_PERCENT: usize = 60;

pub fn find_or_build(
    scan: &Scan,
    slot: &IndexSlot,
    previews: PreviewMaker,
    progress: &Progress,
) -> Result<IndexFile> {
    slot.find_or_build(
        scan.index_budget_bytes,
        progress,
        IndexFile::open,
        |bytes| {
            let writer = IndexWriter::new(bytes, scan.reader.lattice())?;
            build(scan, slot, &writer, previews, progress)?;
            require_unchanged(&scan.location, &scan.version)?;
            Ok(writer.bytes)
        },
    )
}

fn build(
    scan: &Scan,
    slot: &IndexSlot,
    writer: &IndexWriter,
    previews: PreviewMaker,
    progress: &Progress,
) -> Result<()> {
    let reading = Meter::new(progress, READING_PERCENT, scan.reader.likely_count());
    let mut sorting = Meter::new(progress, PERCENT - READING_PERCENT, 0);
    let spill = Spill::new(&slot.folder, scan.reader.lattice());
    let (blocks, survey) = read_into(&spill, scan, &previews, &reading)?;
    drop((spill, reading));
    previews.finish();
    let survey = survey.completed(&*scan.reader)?;
    let framed_points = match scan.look {
        Look::Scan => Vec::new(),
        Look::Mesh => every_nth_position(&blocks, framing_step(survey.count as usize))?,
    };

    sorting.total = survey.count;
    let workspace = Workspace {
        folder: &slot.folder,
        lattice: scan.reader.lattice(),
        meter: &sorting,
    };
    let root = parallel::on_own_threads(false, || build_octree(blocks, SHAPE, workspace, writer))?;
    writer.finish(&Summary {
        source: scan.location.identity(),
        root,
        survey,
        framed_points,
    })
}

/// Each part once, in an order that soon covers the whole file, for the preview's sake.
fn spread_order(count: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_unstable_by_key(|part| part.reverse_bits());
    order
}

/// The blocks are in the file's order.
fn read_into(
    spill: &Spill,
    scan: &Scan,
    previews: &PreviewMaker,
    meter: &Meter,
) -> Result<(Vec<Block>, ScanSurvey)> {
    let order = spread_order(scan.reader.part_count());
    let next = AtomicUsize::new(0);
    let blocks: Mutex<Vec<(usize, Block)>> = Mutex::default();
    let survey: Mutex<ScanSurvey> = Mutex::default();
    let read_part = |part: usize| {
        scan.reader.read_part(part, Fields::Shown, &mut |points| {
            if !points.is_empty() {
                let own_survey = ScanSurvey::of(&points);
                survey.lock().include(&own_survey);
                let block = spill.add(&points)?;
                blocks.lock().push((part, block));
                previews.add(&points);
            }
            meter.advance(points.len() as u64)
        })
    };
    let read_until_done = |_: rayon::BroadcastContext| -> Result<()> {
        while let Some(&part) = order.get(next.fetch_add(1, Ordering::Relaxed)) {
            read_part(part).inspect_err(|_| next.store(order.len(), Ordering::Relaxed))?;
        }
        Ok(())
    };
    let is_remote = scan.location.is_remote();
    let outcomes = parallel::on_own_threads(is_remote, || rayon::broadcast(read_until_done));
    outcomes.into_iter().collect::<Result<()>>()?;

    let mut blocks = blocks.into_inner();
    blocks.sort_by_key(|(part, _)| *part);
    let blocks = blocks.into_iter().map(|(_, block)| block).collect();
    Ok((blocks, survey.into_inner()))
}

fn every_nth_position(blocks: &[Block], step: usize) -> Result<Vec<DVec3>> {
    let mut positions: Vec<DVec3> = Vec::new();
    let mut passed: usize = 0;
    for block in blocks {
        let first = passed.next_multiple_of(step) - passed;
        if first < block.count {
            positions.extend(block.read()?.positions[first..].iter().step_by(step));
        }
        passed += block.count;
    }
    Ok(positions)
}
