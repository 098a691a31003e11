//! An E57 file's scans as parts. A scan can only be read from its start, so each is one part.

use std::collections::BTreeMap;
use std::sync::Arc;

use e57::{E57Reader, PointCloud};
use parking_lot::Mutex;

use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::base::panics::catch_quietly;
use crate::base::units::grouped;
use crate::crs::Crs;
use crate::model::{BATCH_POINTS, Emit, Fields, PointReader, Points, ScanFault, Severity};
use crate::store::{ByteSource, SourceReader, parse_xml};

use super::scan_fields::ScanFields;

pub struct E57Points {
    pub crs: Option<Crs>,
    pub image_count: usize,
    source: Arc<dyn ByteSource>,
    scans: Vec<PointCloud>,
    /// Opening one parses all the XML, so they are used again.
    idle_readers: Mutex<Vec<E57Reader<SourceReader>>>,
    faults: Mutex<BTreeMap<usize, ScanFault>>,
}

/// The crate's own text names only the step that failed. The cause lies at the end of the chain,
/// and may be one of ours, such as the network's.
fn failure(error: e57::Error) -> Error {
    let mut cause: &(dyn std::error::Error + 'static) = &error;
    loop {
        let within_io = cause
            .downcast_ref::<std::io::Error>()
            .and_then(|io| io.get_ref());
        if let Some(own) = within_io.and_then(|inner| inner.downcast_ref::<Error>()) {
            return own.clone();
        }
        match cause.source() {
            Some(deeper) => cause = deeper,
            None => break,
        }
    }
    let text = cause.to_string();
    let text = match text.rsplit_once("for page ") {
        Some((_, page)) if text.contains("checksum") => format!("page {page} fails its checksum"),
        _ if text.contains("truncated") => format!("it is cut short ({text})"),
        _ => text,
    };
    Error::new(ErrorKind::Malformed, text)
}

fn guarded<T>(work: impl FnOnce() -> e57::Result<T>) -> Result<T> {
    match catch_quietly(work) {
        Ok(outcome) => outcome.map_err(failure),
        Err(_) => fail!(Malformed, "it is damaged, and the decoder stopped"),
    }
}

impl E57Points {
    pub fn open(source: Arc<dyn ByteSource>) -> Result<Self> {
        // The crate's parser has no limit on nesting.
        let xml = guarded(|| E57Reader::raw_xml(SourceReader::new(source.clone())))?;
        parse_xml(&String::from_utf8_lossy(&xml))?;
        let reader = guarded(|| E57Reader::new(SourceReader::new(source.clone())))?;
        let points = Self {
            crs: reader.coordinate_metadata().and_then(Crs::from_text),
            image_count: reader.images().len(),
            source,
            scans: reader.pointclouds(),
            idle_readers: Mutex::new(vec![reader]),
            faults: Mutex::default(),
        };
        if points.likely_count() == 0 {
            fail!(Malformed, "it has no points");
        }
        Ok(points)
    }

    /// `read` counts the records that were decoded.
    fn read_scan(
        &self,
        reader: &mut E57Reader<SourceReader>,
        scan: &PointCloud,
        read: &mut u64,
        emit: Emit,
    ) -> Result<()> {
        let fields = ScanFields::new(scan)?;
        let mut records = guarded(|| reader.pointcloud_raw(scan))?;
        while *read < scan.records {
            let mut points = Points::default();
            let outcome = guarded(|| {
                for record in records.by_ref().take(BATCH_POINTS) {
                    fields.add(&record?, &mut points);
                    *read += 1;
                }
                Ok(())
            });
            // What came before a bad page has passed its checksums.
            emit(points)?;
            outcome?;
        }
        Ok(())
    }
}

impl PointReader for E57Points {
    fn part_count(&self) -> usize {
        self.scans.len()
    }

    fn read_part(&self, part: usize, _: Fields, emit: Emit) -> Result<()> {
        let scan = &self.scans[part];
        if scan.records == 0 {
            return Ok(());
        }
        let idle = self.idle_readers.lock().pop();
        let open = || guarded(|| E57Reader::new(SourceReader::new(self.source.clone())));
        let mut reader = idle.map_or_else(open, Ok)?;
        let mut read: u64 = 0;
        if let Err(cause) = self.read_scan(&mut reader, scan, &mut read, emit) {
            let lost = grouped((scan.records - read) as usize);
            let text = format!(
                "{}; {lost} of its records are left out",
                cause.if_malformed()?
            );
            let fault = ScanFault::new(Severity::LosesPoints, format!("scan {}", part + 1), text);
            self.faults.lock().insert(part, fault);
        }
        self.idle_readers.lock().push(reader);
        Ok(())
    }

    fn likely_count(&self) -> u64 {
        self.scans
            .iter()
            .map(|scan| scan.records)
            .fold(0, u64::saturating_add)
    }

    fn faults(&self) -> Vec<ScanFault> {
        self.faults.lock().values().cloned().collect()
    }
}
