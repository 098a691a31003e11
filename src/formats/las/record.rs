//! Where each field lies in the records of point formats 0 to 10.

use glam::IVec3;

use crate::base::error::{Result, fail};
use crate::model::PointColour;

/// By format, without extra bytes.
const STANDARD_LENGTHS: [usize; 11] = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67];

/// From here on, returns have four bits each and the class has a byte to itself.
pub const FIRST_EXTENDED_FORMAT: u8 = 6;

const INTENSITY: usize = 12;
const RETURNS: usize = 14;
const LEGACY_CLASS: usize = 15;
const LEGACY_SCAN_ANGLE: usize = 16;
const LEGACY_SOURCE_ID: usize = 18;
const FLAGS: usize = 15;
const CLASS: usize = 16;
const USER_DATA: usize = 17;
const SCAN_ANGLE: usize = 18;
const SOURCE_ID: usize = 20;

/// The other three bits of its byte are flags.
const LEGACY_CLASS_BITS: u8 = 0x1f;
/// The scan's direction and the edge of the flight line.
const DIRECTION_AND_EDGE_BITS: u8 = 0xc0;
const SCAN_ANGLE_STEP_DEGREES: f64 = 0.006;
const FIRST_OF_ONE_RETURN: u8 = 0x11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub format: u8,
    pub length: usize,
}

#[inline]
fn field<const N: usize>(record: &[u8], offset: usize) -> [u8; N] {
    record[offset..].first_chunk().copied().unwrap_or([0; N])
}

fn set_field(record: &mut [u8], offset: usize, bytes: &[u8]) {
    record[offset..][..bytes.len()].copy_from_slice(bytes);
}

#[inline]
pub fn steps(record: &[u8]) -> IVec3 {
    IVec3::from([0, 4, 8].map(|offset| i32::from_le_bytes(field(record, offset))))
}

pub fn set_steps(record: &mut [u8], steps: IVec3) {
    set_field(
        record,
        0,
        steps.to_array().map(i32::to_le_bytes).as_flattened(),
    );
}

#[inline]
pub fn intensity(record: &[u8]) -> u16 {
    u16::from_le_bytes(field(record, INTENSITY))
}

/// For a blank record of an extended format, whose source has no returns.
pub fn set_plain_fields(record: &mut [u8], intensity: u16, class: u8) {
    set_field(record, INTENSITY, &intensity.to_le_bytes());
    record[RETURNS] = FIRST_OF_ONE_RETURN;
    record[CLASS] = class;
}

impl Layout {
    pub fn new(format: u8, length: usize) -> Result<Self> {
        match STANDARD_LENGTHS.get(usize::from(format)) {
            None => fail!(
                Unsupported,
                "it has point format {format}, and 0 to 10 are read"
            ),
            Some(&least) if length < least => {
                fail!(
                    Malformed,
                    "its records have {length} bytes, and format {format} needs {least}"
                )
            }
            Some(_) => Ok(Self { format, length }),
        }
    }

    /// Format 6, 7 or 8.
    pub fn extended(has_colour: bool, has_infrared: bool, extra_bytes: usize) -> Self {
        let format =
            FIRST_EXTENDED_FORMAT + u8::from(has_colour || has_infrared) + u8::from(has_infrared);
        let length = STANDARD_LENGTHS[usize::from(format)] + extra_bytes;
        Self { format, length }
    }

    pub fn is_extended(&self) -> bool {
        self.format >= FIRST_EXTENDED_FORMAT
    }

    pub fn has_waveforms(&self) -> bool {
        matches!(self.format, 4 | 5 | 9 | 10)
    }

    pub fn extra_bytes(&self) -> usize {
        self.length - STANDARD_LENGTHS[usize::from(self.format)]
    }

    fn time_offset(&self) -> Option<usize> {
        match self.format {
            0 | 2 => None,
            1 | 3..=5 => Some(20),
            _ => Some(22),
        }
    }

    pub fn colour_offset(&self) -> Option<usize> {
        match self.format {
            2 => Some(20),
            3 | 5 => Some(28),
            7 | 8 | 10 => Some(30),
            _ => None,
        }
    }

    pub fn infrared_offset(&self) -> Option<usize> {
        matches!(self.format, 8 | 10).then_some(36)
    }

    #[inline]
    pub fn class(&self, record: &[u8]) -> u8 {
        if self.is_extended() {
            record[CLASS]
        } else {
            record[LEGACY_CLASS] & LEGACY_CLASS_BITS
        }
    }

    /// Counted from 1.
    pub fn return_number(&self, record: &[u8]) -> u8 {
        record[RETURNS] & if self.is_extended() { 0b1111 } else { 0b111 }
    }

    pub fn time(&self, record: &[u8]) -> Option<f64> {
        Some(f64::from_le_bytes(field(record, self.time_offset()?)))
    }

    #[inline]
    pub fn colour(&self, record: &[u8]) -> Option<PointColour> {
        let offset = self.colour_offset()?;
        let [red, green, blue] =
            [0, 2, 4].map(|channel| u16::from_le_bytes(field(record, offset + channel)));
        Some([red, green, blue, 1])
    }

    pub fn set_colour(&self, record: &mut [u8], [red, green, blue, _]: PointColour) {
        if let Some(offset) = self.colour_offset() {
            set_field(
                record,
                offset,
                [red, green, blue].map(u16::to_le_bytes).as_flattened(),
            );
        }
    }

    /// Fills a blank record of the layout `to`, which is this one or an extended one. Position and
    /// colour are left to the caller.
    pub fn convert(&self, record: &[u8], to: &Self, out: &mut [u8]) {
        if self == to {
            return out.copy_from_slice(record);
        }
        set_field(out, 0, &record[..SOURCE_ID]);
        if self.is_extended() {
            set_field(out, SOURCE_ID, &field::<2>(record, SOURCE_ID));
        } else {
            let returns = record[RETURNS];
            out[RETURNS] = returns & 0b111 | (returns >> 3 & 0b111) << 4;
            out[FLAGS] = record[LEGACY_CLASS] >> 5 | returns & DIRECTION_AND_EDGE_BITS;
            out[CLASS] = self.class(record);
            out[USER_DATA] = record[USER_DATA];
            let degrees = f64::from(record[LEGACY_SCAN_ANGLE] as i8);
            let angle = (degrees / SCAN_ANGLE_STEP_DEGREES).round() as i16;
            set_field(out, SCAN_ANGLE, &angle.to_le_bytes());
            set_field(out, SOURCE_ID, &field::<2>(record, LEGACY_SOURCE_ID));
        }
        if let Some((from, to)) = self.time_offset().zip(to.time_offset()) {
            set_field(out, to, &field::<8>(record, from));
        }
        if let Some((from, to)) = self.infrared_offset().zip(to.infrared_offset()) {
            set_field(out, to, &field::<2>(record, from));
        }
        let extra_bytes = to.extra_bytes();
        set_field(
            out,
            to.length - extra_bytes,
            &record[self.length - extra_bytes..],
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_legacy_record_keeps_every_field_in_an_extended_format() {
        let mut legacy = vec![1; 14];
        // Return 2 of 3 at the edge; withheld, class 9; -30 degrees; user data; source 258.
        legacy.extend([0b1001_1010, 0b1000_1001, -30i8 as u8, 77, 2, 1]);
        legacy.extend(5.5f64.to_le_bytes());
        legacy.extend([41, 42]);
        let to = Layout::extended(false, false, 2);
        let mut out = vec![0; to.length];
        Layout::new(1, 30).unwrap().convert(&legacy, &to, &mut out);

        let mut expected = vec![1; 14];
        expected.extend([0x32, 0b1000_0100, 9, 77]);
        expected.extend((-5000i16).to_le_bytes());
        expected.extend([2, 1]);
        expected.extend(5.5f64.to_le_bytes());
        expected.extend([41, 42]);
        assert_eq!(out, expected);
    }
}
