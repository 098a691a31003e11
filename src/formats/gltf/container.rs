//! A glTF's JSON, and in a GLB the binary chunk that follows it.

use std::ops::{Deref, Range};
use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use super::schema::Root;
use crate::base::error::{Result, fail};
use crate::formats::json;
use crate::store::{ByteOrder, Reader};

pub const MAGIC: &[u8; 4] = b"glTF";
pub const VERSION: u32 = 2;
pub const JSON_CHUNK: &[u8; 4] = b"JSON";
pub const BINARY_CHUNK: &[u8; 4] = b"BIN\0";

const READ_EXTENSIONS: [&str; 10] = [
    "CESIUM_RTC",
    "EXT_mesh_gpu_instancing",
    "EXT_meshopt_compression",
    "EXT_texture_webp",
    "KHR_draco_mesh_compression",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_texture_basisu",
    "KHR_texture_transform",
    "KHR_materials_pbrSpecularGlossiness",
];
/// It says only that no light is wanted.
const UNLIT_EXTENSION: &str = "KHR_materials_unlit";

/// A part of some bytes that are shared, so that a large file is not copied.
#[derive(Clone, Default)]
pub struct Bytes {
    whole: Arc<Vec<u8>>,
    range: Range<usize>,
}

impl From<Vec<u8>> for Bytes {
    fn from(whole: Vec<u8>) -> Self {
        Self {
            range: 0..whole.len(),
            whole: whole.into(),
        }
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.whole[self.range.clone()]
    }
}

impl Bytes {
    /// `None` if it would pass the end.
    pub fn part(&self, offset: usize, length: usize) -> Option<Self> {
        let end = offset
            .checked_add(length)
            .filter(|&end| end <= self.len())?;
        Some(Self {
            whole: self.whole.clone(),
            range: self.range.start + offset..self.range.start + end,
        })
    }
}

pub fn recognises(start: &[u8]) -> bool {
    const OWN_KEYS: [&str; 5] = ["accessors", "bufferViews", "buffers", "meshes", "scenes"];
    // A zero in the version tells a GLB from a text that starts with the word.
    let is_binary = start.starts_with(MAGIC) && start.get(7) == Some(&0);
    is_binary || json::has_any_key(start, &OWN_KEYS)
}

pub struct Container {
    pub root: Root,
    pub binary: Option<Bytes>,
}

fn refuse_version_1<T>() -> Result<T> {
    fail!(Unsupported, "this is glTF 1, and only glTF 2 is read")
}

/// The JSON, and the binary chunk if there is one.
fn chunks(file: &Bytes) -> Result<(Bytes, Option<Bytes>)> {
    let mut reader = Reader::new(file, ByteOrder::Little);
    reader.take(MAGIC.len(), "the header")?;
    match reader.u32("the header")? {
        VERSION => {}
        1 => return refuse_version_1(),
        other => fail!(Unsupported, "GLB version {other} is not read"),
    }
    let length = reader.u32("the header")? as usize;
    let mut json: Option<Bytes> = None;
    let mut binary: Option<Bytes> = None;
    while reader.offset < length && binary.is_none() {
        let chunk_length = reader.u32("a chunk's header")? as usize;
        let kind = reader.take(JSON_CHUNK.len(), "a chunk's header")?;
        let chunk = file.part(reader.offset, chunk_length);
        reader.take(chunk_length, "a chunk")?;
        if kind == BINARY_CHUNK {
            binary = chunk;
        } else if kind == JSON_CHUNK && json.is_none() {
            json = chunk;
        }
    }
    match json {
        Some(json) => Ok((json, binary)),
        None => fail!(Malformed, "the GLB has no JSON"),
    }
}

/// The lists of glTF 1 are objects, so it fails to parse, and its version must be asked apart.
fn is_version_1(text: &[u8]) -> bool {
    #[derive(Deserialize)]
    struct Head {
        asset: Value,
    }
    let version = |head: Head| head.asset["version"].to_string();
    json::parse(text).is_ok_and(|head| version(head).trim_matches('"').starts_with(['0', '1']))
}

pub fn read(file: Bytes) -> Result<Container> {
    let (text, binary) = if file.starts_with(MAGIC) {
        chunks(&file)?
    } else {
        (file, None)
    };
    let parsed: Result<Root> = json::parse(&text);
    let is_version_2 = parsed
        .as_ref()
        .is_ok_and(|root| root.asset.version.starts_with('2'));
    if !is_version_2 && is_version_1(&text) {
        return refuse_version_1();
    }
    let root = parsed?;
    if !is_version_2 {
        fail!(
            Unsupported,
            "its asset.version is '{}', and only glTF 2 is read",
            root.asset.version
        );
    }
    let is_unknown =
        |name: &&String| !READ_EXTENSIONS.contains(&name.as_str()) && *name != UNLIT_EXTENSION;
    if let Some(name) = root.extensions_required.iter().find(is_unknown) {
        fail!(
            Unsupported,
            "it requires the extension {name}, which is not read"
        );
    }
    Ok(Container { root, binary })
}
