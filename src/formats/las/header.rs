//! The public header block, and the variable-length records before and after the points.

use glam::DVec3;

use crate::base::error::{Result, fail};
use crate::base::limits::{LAS_RECORD_BYTES, LAS_RECORDS};
use crate::crs::{Crs, GeoKeys};
use crate::geometry::Aabb;
use crate::model::{ScanFault, Severity};
use crate::store::{ByteOrder, ByteSource, Reader, decode_text, until_nul};

use super::record::Layout;

pub const SIGNATURE: &[u8] = b"LASF";

pub const HEADER_BYTES_1_2: usize = 227;
const HEADER_BYTES_1_3: usize = 235;
pub const HEADER_BYTES_1_4: usize = 375;
pub const VLR_HEAD_BYTES: usize = 54;
pub const EXTENDED_VLR_HEAD_BYTES: usize = 60;

/// Bits of the global encoding.
pub const HAS_STANDARD_GPS_TIME: u16 = 1;
const HAS_INTERNAL_WAVEFORMS: u16 = 2;
pub const HAS_WKT: u16 = 16;

/// In the byte of the point format. Old LASzip set the bit below it too.
pub const COMPRESSED_BIT: u8 = 0x80;
const FORMAT_BITS: u8 = 0x3f;

/// A record's user and number.
pub type VlrKind = (&'static str, u16);

pub const PROJECTION_USER: &str = "LASF_Projection";
pub const WKT: VlrKind = (PROJECTION_USER, 2112);
const LIBLAS_WKT: VlrKind = ("liblas", 2112);
const GEO_KEYS: VlrKind = (PROJECTION_USER, 34_735);
const GEO_TEXT: VlrKind = (PROJECTION_USER, 34_737);
pub const EXTRA_BYTES: VlrKind = ("LASF_Spec", 4);
pub const LASZIP: VlrKind = ("laszip encoded", 22_204);
pub const COPC_INFO: VlrKind = ("copc", 1);
pub const COPC_HIERARCHY: VlrKind = ("copc", 1000);

#[derive(Clone, Debug, PartialEq)]
pub struct Vlr {
    pub user: String,
    pub number: u16,
    pub data: Vec<u8>,
}

impl Vlr {
    pub fn new((user, number): VlrKind, data: Vec<u8>) -> Self {
        let user = user.to_owned();
        Self { user, number, data }
    }

    pub fn is(&self, (user, number): VlrKind) -> bool {
        self.user == user && self.number == number
    }

    pub fn is_of_the_crs(&self) -> bool {
        self.user == PROJECTION_USER || self.is(LIBLAS_WKT)
    }
}

pub struct Header {
    pub version: [u8; 2],
    pub global_encoding: u16,
    pub software: String,
    pub layout: Layout,
    pub is_compressed: bool,
    pub count: u64,
    pub scale: DVec3,
    pub offset: DVec3,
    /// In the file's units.
    pub bounds: Aabb,
    pub points_start: u64,
    /// Where whatever follows the points begins, or else the file's size.
    pub points_end: u64,
    /// Only those that are of use here.
    pub vlrs: Vec<Vlr>,
}

fn text(reader: &mut Reader, length: usize, what: &str) -> Result<String> {
    let bytes = until_nul(reader.take(length, what)?);
    Ok(decode_text(bytes).trim().to_owned())
}

/// A run of records, of the usual kind or the extended one.
struct VlrList {
    start: u64,
    end: u64,
    count: u32,
    is_extended: bool,
}

impl VlrList {
    fn read(&self, source: &dyn ByteSource, vlrs: &mut Vec<Vlr>) -> Result<()> {
        let head_bytes = if self.is_extended {
            EXTENDED_VLR_HEAD_BYTES
        } else {
            VLR_HEAD_BYTES
        };
        let mut start = self.start;
        for index in 0..self.count {
            let data_start = start.saturating_add(head_bytes as u64);
            if data_start > self.end || index == LAS_RECORDS {
                fail!(
                    Malformed,
                    "only {index} of the {} that the header lists are read",
                    self.count
                );
            }
            let head = source.read_range(start..data_start)?;
            let mut head = Reader::new(&head, ByteOrder::Little);
            head.u16("a record")?;
            let user = text(&mut head, 16, "a record")?;
            let number = head.u16("a record")?;
            let length = match self.is_extended {
                true => head.u64("a record")?,
                false => head.u16("a record")?.into(),
            };
            start = data_start.saturating_add(length);
            if start > self.end {
                fail!(
                    Malformed,
                    "record {number} of '{}' is cut short",
                    user.escape_debug()
                );
            }
            let data = Vec::new();
            let mut vlr = Vlr { user, number, data };
            let is_of_use = vlr.is_of_the_crs()
                || [EXTRA_BYTES, LASZIP, COPC_INFO]
                    .iter()
                    .any(|&kind| vlr.is(kind));
            let is_known = vlrs
                .iter()
                .any(|known| known.user == vlr.user && known.number == number);
            let held: u64 = vlrs.iter().map(|known| known.data.size()).sum();
            if is_of_use && !is_known && held + length <= LAS_RECORD_BYTES {
                vlr.data = source.read_range(data_start..start)?;
                vlrs.push(vlr);
            }
        }
        Ok(())
    }
}

impl Header {
    pub fn read(source: &dyn ByteSource, faults: &mut Vec<ScanFault>) -> Result<Self> {
        const WHAT: &str = "the header";
        let start = source.read_start(HEADER_BYTES_1_4 as u64)?;
        let mut reader = Reader::new(&start, ByteOrder::Little);
        reader.take(6, "the signature and the source's id")?;
        let global_encoding = reader.u16(WHAT)?;
        reader.take(16, "the project's id")?;
        let version = [reader.u8(WHAT)?, reader.u8(WHAT)?];
        if !(version[0] == 1 && version[1] <= 4) {
            fail!(
                Unsupported,
                "it is LAS {}.{}, and versions 1.0 to 1.4 are read",
                version[0],
                version[1]
            );
        }
        reader.take(32, "the system's name")?;
        let software = text(&mut reader, 32, WHAT)?;
        reader.take(4, "the date")?;
        let header_bytes = usize::from(reader.u16(WHAT)?);
        let points_start = u64::from(reader.u32(WHAT)?);
        let vlr_count = reader.u32(WHAT)?;
        let format = reader.u8(WHAT)?;
        let layout = Layout::new(format & FORMAT_BITS, reader.u16(WHAT)?.into())?;
        let legacy_count = reader.u32(WHAT)?;
        reader.take(20, "the counts by return")?;
        let mut header = Self {
            version,
            // Before 1.2 these bytes were reserved.
            global_encoding: if version[1] >= 2 { global_encoding } else { 0 },
            software,
            layout,
            is_compressed: format & !FORMAT_BITS != 0,
            count: legacy_count.into(),
            scale: reader.vector(WHAT)?,
            offset: reader.vector(WHAT)?,
            bounds: Aabb::EMPTY,
            points_start,
            points_end: source.size(),
            vlrs: Vec::new(),
        };
        for axis in 0..3 {
            header.bounds.max[axis] = reader.f64(WHAT)?;
            header.bounds.min[axis] = reader.f64(WHAT)?;
        }
        header.validate(header_bytes)?;

        let mut lists = vec![VlrList {
            start: header_bytes as u64,
            end: points_start,
            count: vlr_count,
            is_extended: false,
        }];
        lists.extend(header.read_later_fields(&mut reader, header_bytes, faults)?);
        for list in lists {
            if let Err(cause) = list.read(source, &mut header.vlrs) {
                let text = format!(
                    "{}, so the coordinate system may be unknown",
                    cause.if_malformed()?
                );
                faults.push(ScanFault::new(
                    Severity::Doubtful,
                    "the variable-length records",
                    text,
                ));
            }
        }
        Ok(header)
    }

    fn validate(&self, header_bytes: usize) -> Result<()> {
        if header_bytes < HEADER_BYTES_1_2 || self.points_start < header_bytes as u64 {
            fail!(
                Malformed,
                "the header of {header_bytes} bytes puts the points at byte {}",
                self.points_start
            );
        } else if self.points_start > self.points_end {
            fail!(
                Malformed,
                "it is cut short: the points would begin at byte {}",
                self.points_start
            );
        } else if !self.scale.to_array().iter().all(|scale| scale.is_normal())
            || !self.offset.is_finite()
        {
            fail!(
                Malformed,
                "the header's scale is {} and its offset {}",
                self.scale,
                self.offset
            );
        }
        Ok(())
    }

    /// Those of 1.3 and 1.4. Returns the extended records' list.
    fn read_later_fields(
        &mut self,
        reader: &mut Reader,
        header_bytes: usize,
        faults: &mut Vec<ScanFault>,
    ) -> Result<Option<VlrList>> {
        const WHAT: &str = "the header";
        let file_size = self.points_end;
        if self.version[1] >= 3 && header_bytes >= HEADER_BYTES_1_3 {
            let waveforms_start = reader.u64(WHAT)?;
            if self.global_encoding & HAS_INTERNAL_WAVEFORMS != 0 {
                self.end_points_at(waveforms_start);
            }
        }
        if self.version[1] < 4 || header_bytes < HEADER_BYTES_1_4 {
            return Ok(None);
        }
        let list = VlrList {
            start: reader.u64(WHAT)?,
            end: file_size,
            count: reader.u32(WHAT)?,
            is_extended: true,
        };
        if list.count > 0 {
            self.end_points_at(list.start);
        }
        let count = reader.u64(WHAT)?;
        if self.count != 0 && self.count != count {
            let text = format!("its two counts differ: {} and {count}", self.count);
            faults.push(ScanFault::new(Severity::Harmless, WHAT, text));
        }
        if count > 0 {
            self.count = count;
        }
        Ok(Some(list))
    }

    fn end_points_at(&mut self, offset: u64) {
        if offset >= self.points_start {
            self.points_end = self.points_end.min(offset);
        }
    }

    pub fn vlr(&self, kind: VlrKind) -> Option<&[u8]> {
        let found = self.vlrs.iter().find(|vlr| vlr.is(kind));
        found.map(|vlr| &vlr.data[..])
    }

    /// Files hold both WKT and keys, and the two may disagree.
    pub fn crs(&self) -> Option<Crs> {
        let wkt = self.vlr(WKT).or(self.vlr(LIBLAS_WKT));
        let of_wkt = wkt.and_then(|text| Crs::from_wkt(&decode_text(until_nul(text))));
        let of_keys = self.vlr(GEO_KEYS).and_then(|bytes| {
            let numbers = bytes
                .as_chunks::<2>()
                .0
                .iter()
                .map(|&pair| u16::from_le_bytes(pair));
            let keys = GeoKeys {
                directory: &numbers.collect::<Vec<u16>>(),
                doubles: &[],
                text: self.vlr(GEO_TEXT).unwrap_or_default(),
            };
            keys.crs()
        });
        match of_keys {
            Some(of_keys) if self.global_encoding & HAS_WKT == 0 || of_wkt.is_none() => {
                Some(of_keys.completed_by(of_wkt))
            }
            _ => of_wkt,
        }
    }
}
