//! LAS 1.0 to 1.4, compressed as LAZ or not, and COPC, which is a LAZ whose chunks form an octree.

mod copc;
mod header;
mod hierarchy;
mod laz_chunks;
mod placement;
mod read;
mod record;
mod write;

use serde_json::json;

use crate::base::error::{Context, Result};
use crate::base::limits::SCAN_BYTES;
use crate::model::{Layer, PointReader};
use crate::tiler::{IndexedScan, Scan};

use super::registry::{Format, Match, Writer};
use super::{Input, Opener};
use read::LasReader;

pub struct Las;

impl Format for Las {
    fn title(&self) -> Option<&'static str> {
        Some("LAS, LAZ, COPC")
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["las", "laz"]
    }

    fn probe(&self, start: &[u8]) -> Match {
        start.starts_with(header::SIGNATURE).into()
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        open(&input, opener).at(&input.location)
    }

    fn writers(&self) -> &'static [Writer] {
        const {
            &[
                Writer::new("LAS", "las", |job, _| write::las(job)),
                Writer::new("LAZ", "laz", |job, _| write::laz(job)),
                Writer::new("COPC", "copc.laz", |job, _| write::copc(job)),
            ]
        }
    }

    fn most_bytes(&self) -> u64 {
        SCAN_BYTES
    }

    fn is_read_by_range(&self) -> bool {
        true
    }
}

fn open(input: &Input, opener: &Opener) -> Result<Layer> {
    let reader = std::sync::Arc::new(LasReader::open(
        input.source.clone(),
        input.location.is_remote(),
    )?);
    let header = &reader.header;
    let [major, minor] = header.version;
    let details = json!({
        "version": format!("{major}.{minor}"),
        "point_format": header.layout.format,
        "record_length": header.layout.length,
        "compressed": header.is_compressed,
        "copc": reader.hierarchy.is_some(),
        "scale": header.scale,
        "offset": header.offset,
        "software": header.software,
    });
    let mut scan = Scan {
        crs: reader.crs.clone(),
        stated_count: Some(reader.likely_count()),
        stated_bounds: reader.stated_bounds(),
        details,
        ..input.scan("las", reader.clone(), &opener.options)
    };
    if let Some(body) = reader.placement.body() {
        scan.frame = body;
    }
    if reader.hierarchy.is_some() {
        copc::layer(scan, reader)
    } else {
        Ok(IndexedScan::layer(scan))
    }
}
