//! A model's buffers and views. Each is loaded when it is first needed, so the fallback of a
//! compressed one, and those of animations, never are.

use std::collections::HashMap;

use super::container::Bytes;
use super::meshopt;
use super::schema::{Root, item};
use crate::base::error::{Context, Result, fail};
use crate::base::limits::{GRAPH_VERTICES, MODEL_EXPANSION};
use crate::formats::json;
use crate::store::Location;

/// However small a model is, it may decode to so many vertices and indices.
const LEAST_ALLOWANCE: usize = 1 << 20;

pub struct Buffers<'a> {
    pub root: &'a Root,
    pub file: &'a Location,
    binary: Option<Bytes>,
    loaded: HashMap<usize, Bytes>,
    decoded_views: HashMap<usize, Bytes>,
    stored_bytes: usize,
    spent: usize,
}

impl<'a> Buffers<'a> {
    pub fn new(root: &'a Root, file: &'a Location, binary: Option<Bytes>) -> Self {
        Self {
            root,
            file,
            binary,
            loaded: HashMap::new(),
            decoded_views: HashMap::new(),
            stored_bytes: 0,
            spent: 0,
        }
    }

    /// Counts vertices or indices that are about to be made. Many primitives may share an
    /// accessor, and an accessor may have no data, so their counts alone bound nothing.
    pub fn spend(&mut self, count: usize) -> Result<()> {
        let allowed = (LEAST_ALLOWANCE + MODEL_EXPANSION * self.stored_bytes).min(GRAPH_VERTICES);
        self.spent = self.spent.saturating_add(count);
        if self.spent > allowed {
            fail!(
                OverLimit,
                "it comes to more than {allowed} vertices and indices, the limit for its size"
            );
        }
        Ok(())
    }

    fn load(&self, index: usize) -> Result<Bytes> {
        let buffer = item(&self.root.buffers, index, "buffer")?;
        let (bytes, name): (Bytes, String) = match (&buffer.uri, &self.binary) {
            (Some(uri), _) if let Some(data) = json::data_in(uri) => {
                (data?.into(), format!("buffer {index}"))
            }
            (Some(uri), _) => (
                json::locate(self.file, uri)?.read()?.into(),
                json::path_in(uri),
            ),
            (None, Some(binary)) => (binary.clone(), "the binary chunk".to_owned()),
            (None, None) => fail!(
                Malformed,
                "buffer {index} has no data: it is missing, or the file is cut short"
            ),
        };
        if bytes.len() < buffer.byte_length {
            fail!(
                Malformed,
                "{name} is cut short: it has {} bytes of {}",
                bytes.len(),
                buffer.byte_length
            );
        }
        Ok(bytes)
    }

    fn part(&mut self, buffer: usize, offset: usize, length: usize) -> Result<Bytes> {
        if !self.loaded.contains_key(&buffer) {
            let bytes = self.load(buffer)?;
            self.stored_bytes += bytes.len();
            self.loaded.insert(buffer, bytes);
        }
        match self.loaded[&buffer].part(offset, length) {
            Some(part) => Ok(part),
            None => fail!(Malformed, "it is out of range of buffer {buffer}"),
        }
    }

    pub fn view(&mut self, index: usize) -> Result<Bytes> {
        let view = item(&self.root.buffer_views, index, "buffer view")?;
        let place = format_args!("buffer view {index}");
        let Some(packed) = &view.extensions.meshopt else {
            return self
                .part(view.buffer, view.byte_offset, view.byte_length)
                .at(place);
        };
        if !self.decoded_views.contains_key(&index) {
            let bytes = self
                .part(packed.buffer, packed.byte_offset, packed.byte_length)
                .at(place)?;
            let words = packed
                .count
                .saturating_mul(packed.byte_stride.div_ceil(size_of::<u32>()));
            self.spend(words).at(place)?;
            let decoded = meshopt::decode(packed, &bytes).at(place)?;
            self.decoded_views.insert(index, decoded.into());
        }
        Ok(self.decoded_views[&index].clone())
    }
}
