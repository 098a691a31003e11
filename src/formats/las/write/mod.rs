//! Export as LAS, LAZ and COPC. A scan streams from its own file and not from its index, so every
//! field of a LAS record comes along.

mod copc;
mod head;
mod plan;
mod sources;

use std::io::{BufWriter, Seek, Write};

use laz::{LazItemRecordBuilder, LazVlr, LazVlrBuilder, ParLasZipCompressor};

use crate::base::error::{Context, Result};
use crate::export::Job;

pub use copc::write as copc;

use super::header::{LASZIP, Vlr};
use head::{Head, Tally};
use plan::Plan;

/// The compressor works on as many chunks at once as it is given.
const BYTES_COMPRESSED_AT_ONCE: usize = 24 << 20;

/// How the points are compressed, and the record that says so.
fn laszip(plan: &Plan, has_variable_chunks: bool) -> Result<(LazVlr, Vlr)> {
    const WHAT: &str = "the LASzip record";
    let extra_bytes = plan.layout.extra_bytes() as u16;
    let items = LazItemRecordBuilder::default_for_point_format_id(plan.layout.format, extra_bytes);
    let builder = LazVlrBuilder::new(items.at(WHAT)?);
    let codec = match has_variable_chunks {
        true => builder.with_variable_chunk_size().build(),
        false => builder.build(),
    };
    let mut data: Vec<u8> = Vec::new();
    codec.write_to(&mut data).at(WHAT)?;
    Ok((codec, Vlr::new(LASZIP, data)))
}

pub fn las(job: &mut Job) -> Result<()> {
    let plan = Plan::new(job, false)?;
    let head = Head::new(&plan, plan.vlrs.clone());
    let cannot_write = job.cannot_write();
    let mut out = BufWriter::new(job.files.create(job.path)?);
    out.write_all(&head.bytes(&Tally::default())?)
        .at(&cannot_write)?;
    let tally = plan.each_batch(job, |records| out.write_all(&records).at(&cannot_write))?;
    rewrite_head(out, &head.bytes(&tally)?).at(cannot_write)
}

pub fn laz(job: &mut Job) -> Result<()> {
    let plan = Plan::new(job, false)?;
    let (codec, record) = laszip(&plan, false)?;
    let head = Head::new(&plan, [plan.vlrs.clone(), vec![record]].concat());
    let cannot_write = job.cannot_write();
    let mut out = BufWriter::new(job.files.create(job.path)?);
    out.write_all(&head.bytes(&Tally::default())?)
        .at(&cannot_write)?;

    let mut compressor = ParLasZipCompressor::new(out, codec).at(&cannot_write)?;
    let mut waiting: Vec<u8> = Vec::new();
    let tally = plan.each_batch(job, |records| {
        waiting.extend(records);
        if waiting.len() >= BYTES_COMPRESSED_AT_ONCE {
            compressor.compress_many(&waiting).at(&cannot_write)?;
            waiting.clear();
        }
        Ok(())
    })?;
    compressor.compress_many(&waiting).at(&cannot_write)?;
    compressor.done().at(&cannot_write)?;
    rewrite_head(compressor.into_inner(), &head.bytes(&tally)?).at(cannot_write)
}

/// The counts and bounds are known only at the end.
fn rewrite_head(mut out: impl Write + Seek, head: &[u8]) -> std::io::Result<()> {
    out.rewind()?;
    out.write_all(head)?;
    out.flush()
}
