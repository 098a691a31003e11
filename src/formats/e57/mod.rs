//! E57, as terrestrial scanners write it. One layer holds all of a file's scans, each in its pose.
//! The e57 crate reads the pages and the packets; its images are ignored.

mod read;
mod scan_fields;

use std::sync::Arc;

use serde_json::json;

use crate::base::error::{Context, Result};
use crate::base::limits::SCAN_BYTES;
use crate::model::{Layer, PointReader};
use crate::tiler::{IndexedScan, Scan};

use super::registry::{Format, Match};
use super::{Input, Opener};
use read::E57Points;

pub struct E57;

impl Format for E57 {
    fn title(&self) -> Option<&'static str> {
        Some("E57")
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["e57"]
    }

    fn probe(&self, start: &[u8]) -> Match {
        start.starts_with(b"ASTM-E57").into()
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        let reader = Arc::new(E57Points::open(input.source.clone()).at(&input.location)?);
        Ok(IndexedScan::layer(Scan {
            crs: reader.crs.clone(),
            stated_count: Some(reader.likely_count()),
            details: json!({ "scans": reader.part_count(), "images": reader.image_count }),
            ..input.scan("e57", reader, &opener.options)
        }))
    }

    fn most_bytes(&self) -> u64 {
        SCAN_BYTES
    }

    fn is_read_by_range(&self) -> bool {
        true
    }
}
