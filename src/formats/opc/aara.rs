//! Aardvark array files: a type's name, one to three sizes, and little-endian data.

use std::fmt::Display;

use glam::{DVec3, Vec2};

use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::store::{ByteOrder, Location, Reader, detect_placeholder_file};

#[derive(Clone, Copy, PartialEq)]
enum Number {
    Byte,
    Int,
    Long,
    Float,
    Double,
}

/// The name, its number, and how many of those make an item.
const TYPES: [(&str, Number, usize); 13] = [
    ("byte", Number::Byte, 1),
    ("int", Number::Int, 1),
    ("long", Number::Long, 1),
    ("float", Number::Float, 1),
    ("double", Number::Double, 1),
    ("V2f", Number::Float, 2),
    ("V2d", Number::Double, 2),
    ("V3f", Number::Float, 3),
    ("V3d", Number::Double, 3),
    ("C3b", Number::Byte, 3),
    ("C3f", Number::Float, 3),
    ("C4b", Number::Byte, 4),
    ("C4f", Number::Float, 4),
];

pub struct Array {
    place: String,
    kind: (&'static str, Number, usize),
    /// As written. Which varies fastest depends on the writer.
    pub sizes: Vec<usize>,
    bytes: Vec<u8>,
    data: std::ops::Range<usize>,
}

impl Array {
    pub fn read(file: &Location) -> Result<Self> {
        Self::parse(file.read()?, file.to_string()).at(file)
    }

    fn parse(bytes: Vec<u8>, place: String) -> Result<Self> {
        if let Some(what) = detect_placeholder_file(&bytes) {
            fail!(Placeholder, "{what}");
        }
        let mut reader = Reader::new(&bytes, ByteOrder::Little);
        let length = reader.u8("the type")?;
        let name = reader.take(length.into(), "the type")?;
        let Some(kind) = TYPES
            .into_iter()
            .find(|kind| kind.0.as_bytes().eq_ignore_ascii_case(name))
        else {
            fail!(
                Malformed,
                "byte 1: the type '{}' is unknown",
                name[..name.len().min(20)].escape_ascii()
            )
        };
        let dimension = reader.u8("the dimension")?;
        if !(1..=3).contains(&dimension) {
            fail!(
                Malformed,
                "byte {}: the dimension is {dimension}, but must be 1, 2 or 3",
                reader.offset - 1
            );
        }
        let sizes: Vec<usize> = (0..dimension)
            .map(|_| reader.count(0, "a size"))
            .collect::<Result<_>>()?;
        let item_bytes = kind.2 * [1, 4, 8, 4, 8][kind.1 as usize];
        let start = reader.offset;
        reader.take(
            sizes
                .iter()
                .fold(item_bytes, |all, &size| all.saturating_mul(size)),
            format_args!("{sizes:?} of {}", kind.0),
        )?;
        let data = start..reader.offset;
        Ok(Self {
            place,
            kind,
            sizes,
            bytes,
            data,
        })
    }

    /// The header, followed by these items.
    pub fn encode(kind: &str, sizes: &[usize], data: &[u8]) -> Vec<u8> {
        let sizes: Vec<[u8; 4]> = sizes
            .iter()
            .map(|&size| (size as u32).to_le_bytes())
            .collect();
        [
            &[kind.len() as u8],
            kind.as_bytes(),
            &[sizes.len() as u8],
            sizes.as_flattened(),
            data,
        ]
        .concat()
    }

    pub fn len(&self) -> usize {
        self.sizes
            .iter()
            .fold(1, |all, &size| all.saturating_mul(size))
    }

    pub fn fault(&self, cause: impl Display) -> Error {
        Error::new(ErrorKind::Malformed, cause).at(&self.place)
    }

    /// Fails unless there is one item for each of `count` positions.
    pub fn of_length(self, count: usize) -> Result<Self> {
        if self.len() == count {
            Ok(self)
        } else {
            Err(self.fault(format_args!(
                "it has {} items for {count} positions",
                self.len()
            )))
        }
    }

    fn items<const N: usize, T>(
        &self,
        wanted: &str,
        make: impl Fn([f64; N]) -> T,
    ) -> Result<Vec<T>> {
        fn all<const N: usize, const B: usize, T>(
            data: &[u8],
            number: impl Fn([u8; B]) -> f64,
            make: impl Fn([f64; N]) -> T,
        ) -> Vec<T> {
            data.as_chunks::<B>()
                .0
                .as_chunks::<N>()
                .0
                .iter()
                .map(|item| make(item.map(&number)))
                .collect()
        }
        let data = &self.bytes[self.data.clone()];
        Ok(match self.kind.1 {
            _ if self.kind.2 != N => {
                return Err(self.fault(format_args!(
                    "it holds {}, where {wanted} is needed",
                    self.kind.0
                )));
            }
            Number::Byte => all(data, |[byte]: [u8; 1]| f64::from(byte) / 255.0, make),
            Number::Int => all(data, |bytes| i32::from_le_bytes(bytes).into(), make),
            Number::Long => all(data, |bytes| i64::from_le_bytes(bytes) as f64, make),
            Number::Float => all(data, |bytes| f32::from_le_bytes(bytes).into(), make),
            Number::Double => all(data, f64::from_le_bytes, make),
        })
    }

    pub fn vectors(&self) -> Result<Vec<DVec3>> {
        self.items("V3f or V3d", DVec3::from_array)
    }

    pub fn coordinates(&self) -> Result<Vec<Vec2>> {
        self.items("V2f or V2d", |pair: [f64; 2]| {
            pair.map(|value| if value.is_finite() { value as f32 } else { 0.0 })
                .into()
        })
    }

    /// What is not finite counts as 0.
    pub fn numbers(&self) -> Result<Vec<f64>> {
        self.items("float or double", |[value]: [f64; 1]| {
            if value.is_finite() { value } else { 0.0 }
        })
    }

    pub fn colours(&self) -> Result<Vec<[u8; 4]>> {
        let byte = |share: f64| (share * 255.0 + 0.5) as u8;
        match self.kind.2 {
            4 => self.items("a colour", |colour: [f64; 4]| colour.map(byte)),
            _ => self.items("a colour", |[red, green, blue]: [f64; 3]| {
                [red, green, blue, 1.0].map(byte)
            }),
        }
    }

    pub fn indices(&self, positions: usize) -> Result<Vec<u32>> {
        if !matches!(self.kind.1, Number::Int | Number::Long) {
            return Err(self.fault(format_args!(
                "it holds {}, where int or long is needed",
                self.kind.0
            )));
        }
        let indices = self.items("int or long", |[index]: [f64; 1]| {
            if index < 0.0 { u32::MAX } else { index as u32 }
        })?;
        match indices
            .iter()
            .position(|&index| index as usize >= positions)
        {
            None => Ok(indices),
            Some(at) => Err(self.fault(format_args!(
                "item {at} is {}, but there are {positions} positions",
                self.numbers()?[at]
            ))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn array(kind: &str, sizes: &[usize], data: &[u8]) -> Result<Array> {
        Array::parse(Array::encode(kind, sizes, data), "a.aara".into())
    }

    #[test]
    fn every_type_reads() {
        let (floats, doubles) = (
            [0.0f32, 0.5, 1.0, 1.0].map(f32::to_le_bytes).concat(),
            [0.0f64, 0.5, 1.0].map(f64::to_le_bytes).concat(),
        );
        for (kind, data) in [
            ("C3b", &[0, 128, 255][..]),
            ("C4b", &[0, 128, 255, 255]),
            ("C3f", &floats),
            ("C4f", &floats),
        ] {
            assert_eq!(
                array(kind, &[1], data).unwrap().colours().unwrap(),
                [[0, 128, 255, 255]]
            );
        }
        for (end, name, data) in [("f", "float", &floats), ("d", "double", &doubles)] {
            assert_eq!(
                array(&format!("V3{end}"), &[1, 1], data)
                    .unwrap()
                    .vectors()
                    .unwrap(),
                [DVec3::new(0.0, 0.5, 1.0)]
            );
            assert_eq!(
                array(&format!("V2{end}"), &[1], data)
                    .unwrap()
                    .coordinates()
                    .unwrap(),
                [Vec2::new(0.0, 0.5)]
            );
            assert_eq!(
                array(name, &[1, 3, 1], data).unwrap().numbers().unwrap(),
                [0.0, 0.5, 1.0]
            );
        }
        assert_eq!(
            array("long", &[1], &7i64.to_le_bytes())
                .unwrap()
                .indices(8)
                .unwrap(),
            [7]
        );
        assert!(
            array("int", &[1], &(-1i32).to_le_bytes())
                .unwrap()
                .indices(8)
                .unwrap_err()
                .to_string()
                .contains("is -1")
        );
    }

    #[test]
    fn sizes_that_the_file_cannot_hold_are_refused() {
        assert!(
            array("V3d", &[i32::MAX as usize; 3], &[0; 99])
                .is_err_and(|cause| cause.to_string().contains("cut short"))
        );
    }
}
