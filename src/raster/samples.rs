//! From stored numbers to values, with NaN for what is missing.

use crate::store::ByteOrder;

/// Larger values are markers, whatever the file says.
const LARGEST_VALUE: f64 = 1e30;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SampleType {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    F32,
    F64,
}

impl SampleType {
    pub fn of(bits: usize, is_float: bool, is_signed: bool) -> Option<Self> {
        Some(match (bits, is_float, is_signed) {
            (32, true, _) => Self::F32,
            (64, true, _) => Self::F64,
            (8, false, false) => Self::U8,
            (8, false, true) => Self::I8,
            (16, false, false) => Self::U16,
            (16, false, true) => Self::I16,
            (32, false, false) => Self::U32,
            (32, false, true) => Self::I32,
            _ => return None,
        })
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// The least and the greatest value, for the short types.
    pub fn range(self) -> Option<[f64; 2]> {
        match self {
            Self::U8 | Self::I8 => Some([i8::MIN.into(), u8::MAX.into()]),
            Self::U16 | Self::I16 => Some([i16::MIN.into(), u16::MAX.into()]),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Conversion {
    pub scale: f64,
    pub offset: f64,
    /// Stored values that mean nothing.
    pub missing: Vec<f64>,
    /// So do those outside this range.
    pub valid: [f64; 2],
    /// A value above half of this is a distance from the body's centre, and becomes a height.
    pub radius: f64,
}

impl Default for Conversion {
    fn default() -> Self {
        Self {
            scale: 1.0,
            offset: 0.0,
            missing: Vec::new(),
            valid: [-LARGEST_VALUE, LARGEST_VALUE],
            radius: f64::INFINITY,
        }
    }
}

impl Conversion {
    #[inline]
    pub fn value(&self, stored: f64) -> f32 {
        let value = stored * self.scale + self.offset;
        let value = if value > self.radius / 2.0 {
            value - self.radius
        } else {
            value
        };
        let is_valid =
            (stored >= self.valid[0]) & (stored <= self.valid[1]) & (value.abs() <= LARGEST_VALUE);
        if is_valid { value as f32 } else { f32::NAN }
    }

    fn convert<const N: usize>(
        &self,
        bytes: &[u8],
        order: ByteOrder,
        number: impl Fn([u8; N]) -> f64,
        cast: fn(f64) -> f64,
    ) -> Vec<f32> {
        let stored = || {
            bytes
                .as_chunks::<N>()
                .0
                .iter()
                .map(|&raw| number(order.little(raw)))
        };
        let mut values: Vec<f32> = stored().map(|stored| self.value(stored)).collect();
        for marker in self.missing.iter().copied().map(cast) {
            for (value, stored) in values.iter_mut().zip(stored()) {
                *value = if stored == marker { f32::NAN } else { *value };
            }
        }
        values
    }

    pub fn values(&self, bytes: &[u8], sample_type: SampleType, order: ByteOrder) -> Vec<f32> {
        let same = |marker: f64| marker;
        match sample_type {
            SampleType::U8 => self.convert(bytes, order, |raw| u8::from_le_bytes(raw).into(), same),
            SampleType::I8 => self.convert(bytes, order, |raw| i8::from_le_bytes(raw).into(), same),
            SampleType::U16 => {
                self.convert(bytes, order, |raw| u16::from_le_bytes(raw).into(), same)
            }
            SampleType::I16 => {
                self.convert(bytes, order, |raw| i16::from_le_bytes(raw).into(), same)
            }
            SampleType::U32 => {
                self.convert(bytes, order, |raw| u32::from_le_bytes(raw).into(), same)
            }
            SampleType::I32 => {
                self.convert(bytes, order, |raw| i32::from_le_bytes(raw).into(), same)
            }
            // The marker is text, which has more digits than the samples or fewer.
            SampleType::F32 => self.convert(
                bytes,
                order,
                |raw| f32::from_le_bytes(raw).into(),
                |marker| (marker as f32).into(),
            ),
            SampleType::F64 => self.convert(bytes, order, f64::from_le_bytes, same),
        }
    }
}
