//! The feature table of a `b3dm` or `pnts`: JSON whose values may stand in a binary part.

use glam::{DVec3, Vec4Swizzles};
use serde_json::Value;

use crate::base::error::{Context, Result, fail};
use crate::formats::gltf::{Component, Elements};
use crate::formats::json;
use crate::store::{ByteOrder, Reader};

pub struct FeatureTable<'a> {
    pub values: Value,
    binary: &'a [u8],
}

impl<'a> FeatureTable<'a> {
    pub fn read(reader: &mut Reader<'a>, json_length: u32, binary_length: u32) -> Result<Self> {
        let text = reader.take(json_length as usize, "the feature table")?;
        let values = if text.trim_ascii().is_empty() {
            Value::Null
        } else {
            json::parse(text).at("the feature table")?
        };
        Ok(Self {
            values,
            binary: reader.take(binary_length as usize, "the feature table")?,
        })
    }

    /// So many bytes from where `reference` says.
    pub fn bytes(&self, reference: &Value, length: usize, what: &str) -> Result<&'a [u8]> {
        let Some(offset) = reference["byteOffset"].as_u64() else {
            fail!(Malformed, "{what} has no byteOffset");
        };
        let mut reader = Reader::new(self.binary, ByteOrder::Little);
        reader.offset = offset as usize;
        reader.take(length, what)
    }

    pub fn array(
        &self,
        name: &str,
        component: Component,
        width: usize,
        count: usize,
    ) -> Result<Option<Elements>> {
        let Some(reference) = self.values.get(name) else {
            return Ok(None);
        };
        let bytes = self.bytes(
            reference,
            count.saturating_mul(width * component.bytes()),
            name,
        )?;
        Ok(Some(Elements::packed(bytes.to_vec(), component, width)))
    }

    /// The first three numbers of a value that the whole tile has.
    pub fn global(&self, name: &str, component: Component, width: usize) -> Result<Option<DVec3>> {
        let numbers: Option<Vec<f64>> = match self.values.get(name) {
            None => return Ok(None),
            Some(Value::Object(_)) => {
                return Ok(self
                    .array(name, component, width, 1)?
                    .map(|one| one.get(0).xyz()));
            }
            Some(Value::Array(parts)) => parts.iter().map(Value::as_f64).collect(),
            Some(single) => single.as_f64().map(|number| vec![number]),
        };
        let Some(mut numbers) = numbers.filter(|numbers| numbers.len() == width) else {
            fail!(Malformed, "{name} must have {width} numbers");
        };
        numbers.resize(3, 0.0);
        Ok(Some(DVec3::from_slice(&numbers)))
    }

    pub fn centre(&self) -> Result<Option<DVec3>> {
        self.global("RTC_CENTER", Component::F32, 3)
    }
}
