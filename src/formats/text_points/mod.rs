//! Points as rows of text: XYZ, PTS and CSV. The text has no magic number, so it is tried last.
//!
//! A scan may have billions of rows, so they are not read by `store::table`, which holds the whole
//! text and stops at a bad row. The headings, with their units, are understood in the same way.

mod layout;
mod read;
mod row;

use std::sync::Arc;

use serde_json::json;

use crate::base::error::{Context, Result, fail};
use crate::base::limits::SCAN_BYTES;
use crate::base::progress::Progress;
use crate::model::{Layer, PointReader};
use crate::tiler::{IndexedScan, Scan, survey_scan};

use super::registry::{Format, Match};
use super::{Input, Opener};
pub use read::TextReader;
pub use row::{Columns, RowLayout};

pub struct TextPoints;

impl Format for TextPoints {
    fn title(&self) -> Option<&'static str> {
        Some("points as text")
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["xyz", "pts"]
    }

    fn shared_extensions(&self) -> &'static [&'static str] {
        &["asc", "csv", "txt"]
    }

    fn probe(&self, start: &[u8]) -> Match {
        match layout::detect(start) {
            Ok(None) => Match::No,
            Ok(Some(_)) | Err(_) => Match::Possible,
        }
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        open(&input, opener).at(&input.location)
    }

    fn most_bytes(&self) -> u64 {
        SCAN_BYTES
    }

    fn is_read_by_range(&self) -> bool {
        true
    }
}

fn open(input: &Input, opener: &Opener) -> Result<Layer> {
    let Some(found) = layout::detect(&input.start)? else {
        fail!(Malformed, "it has no rows of x, y and z");
    };
    let details = json!({ "header": found.header });
    let mut reader = TextReader::new(input.source.clone(), &input.start, found.rows);
    reader.skipped_lines = found.lines_above_data;
    reader.header = found.header;
    reader.layout_faults = found.faults;
    // A small file is counted at once, since text has no count to go by.
    let is_small = reader.part_count() == 1;
    let survey = is_small
        .then(|| survey_scan(&reader, false, &Progress::default()))
        .transpose()?;
    Ok(IndexedScan::layer(Scan {
        stated_count: survey.as_ref().map(|survey| survey.count),
        stated_bounds: survey.map(|survey| survey.bounds()).unwrap_or_default(),
        details,
        ..input.scan("points", Arc::new(reader), &opener.options)
    }))
}
