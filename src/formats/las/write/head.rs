//! All that comes before the points of a file that is being written.

use crate::base::error::{Result, fail};
use crate::formats::las::header::{
    COMPRESSED_BIT, HEADER_BYTES_1_2, HEADER_BYTES_1_4, LASZIP, SIGNATURE, VLR_HEAD_BYTES, Vlr,
};
use crate::formats::las::record::{self, Layout};
use crate::geometry::Aabb;
use crate::model::SOFTWARE;

use super::plan::Plan;

const RETURNS_COUNTED: usize = 15;
const LEGACY_RETURNS_COUNTED: usize = 5;

/// What the header says of the records.
#[derive(Clone, Default)]
pub struct Tally {
    pub count: u64,
    by_return: [u64; RETURNS_COUNTED],
    /// In the steps of the records.
    bounds: Aabb,
    /// The earliest and the latest.
    pub times: Option<[f64; 2]>,
}

impl Tally {
    pub fn add(&mut self, records: &[u8], layout: &Layout) {
        for record in records.chunks_exact(layout.length) {
            self.count += 1;
            if let Some(index) = layout.return_number(record).checked_sub(1) {
                self.by_return[usize::from(index)] += 1;
            }
            self.bounds = self.bounds.including(record::steps(record).as_dvec3());
            if let Some(time) = layout.time(record) {
                let [earliest, latest] = self.times.unwrap_or([time; 2]);
                self.times = Some([earliest.min(time), latest.max(time)]);
            }
        }
    }
}

pub struct Head<'a> {
    plan: &'a Plan,
    pub vlrs: Vec<Vlr>,
    /// Where the one extended record lies, if there is one.
    pub extended_vlr_start: Option<u64>,
}

fn push_text(out: &mut Vec<u8>, text: &str, length: usize) {
    out.extend(text.bytes().chain(std::iter::repeat(0)).take(length));
}

/// `length` is in two bytes, or in eight for an extended record.
pub fn push_vlr(out: &mut Vec<u8>, vlr: &Vlr, length: &[u8]) {
    out.extend([0; 2]);
    push_text(out, &vlr.user, 16);
    out.extend(vlr.number.to_le_bytes());
    out.extend(length);
    push_text(out, "", 32);
    out.extend(&vlr.data);
}

impl<'a> Head<'a> {
    pub fn new(plan: &'a Plan, vlrs: Vec<Vlr>) -> Self {
        Self {
            plan,
            vlrs,
            extended_vlr_start: None,
        }
    }

    fn header_bytes(&self) -> usize {
        if self.plan.is_version_1_4 {
            HEADER_BYTES_1_4
        } else {
            HEADER_BYTES_1_2
        }
    }

    pub fn length(&self) -> usize {
        let records = self.vlrs.iter().map(|vlr| VLR_HEAD_BYTES + vlr.data.len());
        self.header_bytes() + records.sum::<usize>()
    }

    pub fn bytes(&self, tally: &Tally) -> Result<Vec<u8>> {
        let plan = self.plan;
        let fits_32_bits = tally.count <= u32::MAX.into();
        if !plan.is_version_1_4 && !fits_32_bits {
            fail!(OverLimit, "LAS 1.2 cannot count {} points", tally.count);
        }
        let is_compressed = self.vlrs.iter().any(|vlr| vlr.is(LASZIP));
        let mut out: Vec<u8> = SIGNATURE.to_vec();
        out.extend([0; 2]); // The source's id.
        out.extend(plan.global_encoding.to_le_bytes());
        out.extend([0; 16]); // The project's id.
        out.extend([1, if plan.is_version_1_4 { 4 } else { 2 }]);
        push_text(&mut out, "EXTRACTION", 32);
        push_text(&mut out, SOFTWARE, 32);
        out.extend([0; 4]); // No date, so that the same input gives the same file.
        out.extend((self.header_bytes() as u16).to_le_bytes());
        out.extend((self.length() as u32).to_le_bytes());
        out.extend((self.vlrs.len() as u32).to_le_bytes());
        out.push(plan.layout.format | if is_compressed { COMPRESSED_BIT } else { 0 });
        out.extend((plan.layout.length as u16).to_le_bytes());

        let has_legacy_counts = fits_32_bits && !plan.layout.is_extended();
        for &count in [tally.count]
            .iter()
            .chain(&tally.by_return[..LEGACY_RETURNS_COUNTED])
        {
            out.extend(if has_legacy_counts { count as u32 } else { 0 }.to_le_bytes());
        }
        let corners = [tally.bounds.min, tally.bounds.max];
        let Aabb { min, max } = Aabb::around(corners.map(|steps| steps * plan.scale + plan.offset));
        let bounds = [max.x, min.x, max.y, min.y, max.z, min.z];
        for number in [&plan.scale.to_array()[..], &plan.offset.to_array(), &bounds].concat() {
            out.extend(number.to_le_bytes());
        }
        if plan.is_version_1_4 {
            out.extend([0; 8]); // No waveforms.
            out.extend(self.extended_vlr_start.unwrap_or(0).to_le_bytes());
            out.extend(u32::from(self.extended_vlr_start.is_some()).to_le_bytes());
            out.extend(tally.count.to_le_bytes());
            out.extend(tally.by_return.map(u64::to_le_bytes).as_flattened());
        }
        for vlr in &self.vlrs {
            let Ok(length) = u16::try_from(vlr.data.len()) else {
                fail!(
                    OverLimit,
                    "record {} of '{}' is too long to write",
                    vlr.number,
                    vlr.user
                );
            };
            push_vlr(&mut out, vlr, &length.to_le_bytes());
        }
        Ok(out)
    }
}
