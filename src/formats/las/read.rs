//! From a LAS or LAZ file's records to points, a chunk at a time.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::DVec3;
use parking_lot::Mutex;

use crate::base::error::{Result, fail};
use crate::base::units::{counted, grouped};
use crate::crs::Crs;
use crate::geometry::Aabb;
use crate::lod::mesh::is_usable;
use crate::model::{BATCH_POINTS, Emit, Fields, Lattice, PointReader, Points, ScanFault, Severity};
use crate::store::ByteSource;

use super::header::{COPC_INFO, HAS_WKT, Header};
use super::hierarchy::Hierarchy;
use super::laz_chunks::{Chunk, LazCodec};
use super::placement::{Placement, is_on_the_globe};
use super::record;

/// Records may be very long, so a batch has a limit in bytes too.
const MOST_BATCH_BYTES: usize = 8 << 20;

/// A point lies far outside the header's bounds if it is this share of their size away.
const FAR_OUTSIDE_SHARE: f64 = 0.25;

/// What reading one chunk brought to light.
#[derive(Clone, Default, PartialEq)]
struct Findings {
    unusable: u64,
    outside: u64,
    far_outside: u64,
    /// The number of points lost, and why.
    damage: Option<(u64, String)>,
}

pub struct LasReader {
    pub header: Header,
    pub crs: Option<Crs>,
    pub placement: Placement,
    /// For a COPC. Its nodes are the chunks, in the same order.
    pub hierarchy: Option<Hierarchy>,
    pub chunks: Vec<Chunk>,
    source: Arc<dyn ByteSource>,
    codec: Option<LazCodec>,
    header_faults: Vec<ScanFault>,
    findings: Mutex<BTreeMap<usize, Findings>>,
}

fn header_fault(severity: Severity, text: impl ToString) -> ScanFault {
    ScanFault::new(severity, "the header", text)
}

/// Copies get cut short, and a writer that dies leaves a count of 0.
fn plain_chunks(header: &Header, faults: &mut Vec<ScanFault>) -> Vec<Chunk> {
    let length = header.layout.length as u64;
    let present = (header.points_end - header.points_start) / length;
    let [stated, held] = [header.count, present].map(|count| grouped(count as usize));
    if header.count > present {
        let text = format!("it counts {stated} points, but the file is cut short after {held}");
        faults.push(header_fault(Severity::LosesPoints, text));
    } else if header.count == 0 && present > 0 {
        let text = format!("it counts no points, so the {held} records that follow are read");
        faults.push(header_fault(Severity::Doubtful, text));
    } else if header.count < present {
        let text = format!(
            "it counts {stated} points, and there is room for {held}; the rest is left out"
        );
        faults.push(header_fault(Severity::Doubtful, text));
    }
    let total = if header.count == 0 {
        present
    } else {
        header.count.min(present)
    };
    let per_chunk = BATCH_POINTS.min(MOST_BATCH_BYTES / header.layout.length);
    let chunk = |first: u64| {
        let count = (total - first).min(per_chunk as u64);
        let start = header.points_start + first * length;
        let bytes = start..start + count * length;
        Chunk { bytes, count }
    };
    (0..total).step_by(per_chunk).map(chunk).collect()
}

impl LasReader {
    pub fn open(source: Arc<dyn ByteSource>, is_remote: bool) -> Result<Self> {
        let mut faults: Vec<ScanFault> = Vec::new();
        let header = Header::read(&*source, &mut faults)?;
        let mut crs = header.crs();
        let is_geographic = crs.as_ref().is_some_and(Crs::is_geographic);
        if is_geographic && !is_on_the_globe(header.bounds.centre()) {
            let text = "its system is in degrees, but its bounds cannot be, so metres are assumed";
            faults.push(header_fault(Severity::Doubtful, text));
            crs = None;
        } else if header.layout.is_extended()
            && crs.is_some()
            && header.global_encoding & HAS_WKT == 0
        {
            faults.push(header_fault(
                Severity::Harmless,
                "point formats from 6 on need the WKT bit",
            ));
        }
        let mut reader = Self {
            codec: header
                .is_compressed
                .then(|| LazCodec::new(&header))
                .transpose()?,
            placement: Placement::of(crs.as_ref()),
            header,
            crs,
            hierarchy: None,
            chunks: Vec::new(),
            source,
            header_faults: faults,
            findings: Mutex::default(),
        };
        reader.find_chunks(is_remote)?;
        if reader.likely_count() == 0 {
            fail!(Malformed, "it has no points that can be read");
        } else if reader.codec.is_some() && reader.likely_count() != reader.header.count {
            let [stated, held] =
                [reader.header.count, reader.likely_count()].map(|count| grouped(count as usize));
            let text = format!("it counts {stated} points, and the chunks hold {held}");
            reader
                .header_faults
                .push(header_fault(Severity::Doubtful, text));
        }
        Ok(reader)
    }

    fn find_chunks(&mut self, is_remote: bool) -> Result<()> {
        // A cube of degrees and metres is of no use on a globe, so such a file is indexed.
        if self.codec.is_some()
            && self.header.vlr(COPC_INFO).is_some()
            && !self.placement.is_geographic
        {
            let Err(cause) = self.use_hierarchy(is_remote) else {
                return Ok(());
            };
            let text = format!("{}; the file is read as a plain LAZ", cause.if_malformed()?);
            self.header_faults.push(ScanFault::new(
                Severity::Doubtful,
                "the COPC hierarchy",
                text,
            ));
            self.hierarchy = None;
        }
        self.chunks = match &self.codec {
            Some(codec) => codec.chunks(&self.header, &self.source, &mut self.header_faults)?,
            None => plain_chunks(&self.header, &mut self.header_faults),
        };
        Ok(())
    }

    fn use_hierarchy(&mut self, is_remote: bool) -> Result<()> {
        let hierarchy = Hierarchy::read(&self.header, self.placement, &*self.source, is_remote)?;
        self.chunks = hierarchy
            .nodes
            .iter()
            .map(|node| node.chunk.clone())
            .collect();
        let root_box = hierarchy.bounds(0);
        self.hierarchy = Some(hierarchy);
        self.read_chunk(0, Fields::Shown, &mut |points| {
            if !points
                .positions
                .iter()
                .all(|&position| root_box.contains(position))
            {
                fail!(Malformed, "the points lie outside its cube");
            }
            Ok(())
        })
    }

    /// Empty where the header plainly has none.
    pub fn stated_bounds(&self) -> Aabb {
        let bounds = self.header.bounds;
        let corners = bounds
            .corners()
            .map(|corner| self.placement.to_metres(corner));
        let is_unset = bounds.min == DVec3::ZERO && bounds.max == DVec3::ZERO;
        if is_unset || bounds.is_empty() || !corners.into_iter().all(is_usable) {
            return Aabb::EMPTY;
        }
        Aabb::around(corners)
    }

    fn own_lattice(&self) -> Lattice {
        Lattice {
            steps_per_metre: (self.header.scale * self.placement.units).recip(),
            origin: self.header.offset * self.placement.units,
        }
    }

    /// Unlike `read_part`, this fails on damage.
    pub fn read_chunk(&self, index: usize, fields: Fields, emit: Emit) -> Result<()> {
        self.decode(index, fields, &mut Findings::default(), emit)
    }

    fn decode(
        &self,
        index: usize,
        fields: Fields,
        findings: &mut Findings,
        emit: Emit,
    ) -> Result<()> {
        let chunk = &self.chunks[index];
        let mut take = |records: Vec<u8>| {
            self.count_outside(&records, findings);
            let all = self.to_points(records, fields);
            let count = all.len();
            let usable = all.filtered(|points, index| is_usable(points.positions[index]));
            findings.unusable += (count - usable.len()) as u64;
            emit(usable)
        };
        match &self.codec {
            _ if chunk.count == 0 => Ok(()),
            Some(codec) => codec.decode(&self.source, chunk, fields, &mut take),
            None => take(self.source.read_range(chunk.bytes.clone())?),
        }
    }

    fn count_outside(&self, records: &[u8], findings: &mut Findings) {
        let header = &self.header;
        let near = header.bounds.padded(header.scale.abs().max_element());
        let far = near.padded(FAR_OUTSIDE_SHARE * near.size().max_element());
        for record in records.chunks_exact(header.layout.length) {
            let coordinates = record::steps(record).as_dvec3() * header.scale + header.offset;
            if !near.contains(coordinates) {
                findings.outside += 1;
                findings.far_outside += u64::from(!far.contains(coordinates));
            }
        }
    }

    fn to_points(&self, records: Vec<u8>, fields: Fields) -> Points {
        let Header {
            layout,
            scale,
            offset,
            ..
        } = self.header;
        let lattice = self.own_lattice();
        let position = |record: &[u8]| {
            let steps = record::steps(record).as_dvec3();
            match self.placement.is_geographic {
                true => self.placement.to_metres(steps * scale + offset),
                false => lattice.position(steps),
            }
        };
        let each = || records.chunks_exact(layout.length);
        Points {
            positions: each().map(position).collect(),
            intensities: each()
                .map(|record| record::intensity(record).into())
                .collect(),
            classes: each().map(|record| layout.class(record)).collect(),
            colours: each().map_while(|record| layout.colour(record)).collect(),
            normals: Vec::new(),
            records: if fields == Fields::All {
                records
            } else {
                Vec::new()
            },
        }
    }

    fn faults_of_points(&self) -> Vec<ScanFault> {
        let findings = self.findings.lock();
        let total =
            |count: fn(&Findings) -> u64| findings.values().map(count).sum::<u64>() as usize;
        let mut faults: Vec<ScanFault> = Vec::new();
        let mut damaged = findings
            .iter()
            .filter_map(|(&chunk, found)| Some((chunk, found.damage.as_ref()?)));
        if let Some((first, (_, cause))) = damaged.next() {
            let lost = total(|found| found.damage.as_ref().map_or(0, |damage| damage.0));
            let chunks = counted(damaged.count() + 1, "chunk");
            let place = format!("byte {}", self.chunks[first].bytes.start);
            let text = format!("{cause}; {} points of {chunks} are left out", grouped(lost));
            faults.push(ScanFault::new(Severity::LosesPoints, place, text));
        }
        let unusable = total(|found| found.unusable);
        if unusable > 0 {
            let text = format!(
                "left out: {} whose coordinates can be no place",
                counted(unusable, "point")
            );
            faults.push(ScanFault::new(Severity::LosesPoints, "the points", text));
        }
        let outside = total(|found| found.outside);
        let far_outside = total(|found| found.far_outside);
        // Bounds are often stale. But damage to a LAZ chunk may show in nothing else.
        let is_suspect =
            self.codec.is_some() && far_outside > 0 && (outside as u64) < self.likely_count() / 2;
        if is_suspect {
            let text = format!(
                "its bounds miss {} by far, so the file may be damaged",
                counted(far_outside, "point")
            );
            faults.push(header_fault(Severity::Doubtful, text));
        } else if outside > 0 {
            faults.push(header_fault(
                Severity::Harmless,
                format!("its bounds miss {}", counted(outside, "point")),
            ));
        }
        faults
    }
}

impl PointReader for LasReader {
    fn part_count(&self) -> usize {
        self.chunks.len()
    }

    fn read_part(&self, part: usize, fields: Fields, emit: Emit) -> Result<()> {
        let mut findings = Findings::default();
        let mut given: u64 = 0;
        let outcome = self.decode(part, fields, &mut findings, &mut |points| {
            given += points.len() as u64;
            emit(points)
        });
        if let Err(cause) = outcome {
            findings.damage = Some((
                self.chunks[part].count - given,
                cause.if_malformed()?.to_string(),
            ));
        }
        if findings != Findings::default() {
            self.findings.lock().insert(part, findings);
        }
        Ok(())
    }

    fn likely_count(&self) -> u64 {
        self.chunks.iter().map(|chunk| chunk.count).sum()
    }

    fn faults(&self) -> Vec<ScanFault> {
        [self.header_faults.clone(), self.faults_of_points()].concat()
    }

    fn lattice(&self) -> Option<Lattice> {
        (!self.placement.is_geographic).then(|| self.own_lattice())
    }

    fn has_colours_of_unknown_depth(&self) -> bool {
        true
    }

    fn part_extent(&self, part: usize) -> Option<(usize, Aabb)> {
        let hierarchy = self.hierarchy.as_ref()?;
        Some((
            hierarchy.nodes[part].key.depth as usize,
            hierarchy.bounds(part),
        ))
    }
}
