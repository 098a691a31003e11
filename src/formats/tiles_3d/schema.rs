//! The parts of a manifest that are read, under the specification's own names.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use crate::base::error::{Result, fail};
use crate::formats::json;

const READ_EXTENSIONS: [&str; 6] = [
    "3DTILES_batch_table_hierarchy",
    "3DTILES_content_gltf",
    "3DTILES_draco_point_compression",
    "3DTILES_implicit_tiling",
    "3DTILES_metadata",
    "3DTILES_multiple_contents",
];

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Tileset {
    #[serde(default)]
    pub asset: Asset,
    pub geometric_error: Option<f64>,
    pub root: Tile,
    #[serde(default)]
    extensions_required: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Asset {
    pub version: Option<String>,
    pub gltf_up_axis: Option<String>,
    pub extras: Value,
}

/// What a tileset of ours says of its frame, as `asset.extras.eyepoint`.
#[derive(Deserialize, Serialize)]
pub struct OwnExtras {
    pub version: u32,
    pub frame: String,
    pub up: Option<[f64; 3]>,
    /// The equatorial and the polar radius.
    pub ellipsoid: Option<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub credit: Option<String>,
}

impl OwnExtras {
    pub const KEY: &str = "eyepoint";
    pub const VERSION: u32 = 1;
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Tile {
    pub bounding_volume: BoundingVolume,
    pub geometric_error: Option<f64>,
    pub refine: Option<String>,
    pub transform: Option<Box<[f64; 16]>>,
    content: Option<Content>,
    contents: Vec<Content>,
    #[serde(deserialize_with = "shared")]
    pub children: Vec<Arc<Tile>>,
    implicit_tiling: Option<Box<ImplicitTiling>>,
    extensions: Option<Box<TileExtensions>>,
}

/// A tile outlives the manifest's other parts while it is in use.
fn shared<'de, D: Deserializer<'de>>(input: D) -> std::result::Result<Vec<Arc<Tile>>, D::Error> {
    let tiles: Option<Vec<Tile>> = Option::deserialize(input)?;
    Ok(tiles.into_iter().flatten().map(Arc::new).collect())
}

/// What became part of version 1.1.
#[derive(Deserialize)]
struct TileExtensions {
    #[serde(rename = "3DTILES_implicit_tiling")]
    implicit_tiling: Option<Box<ImplicitTiling>>,
    #[serde(rename = "3DTILES_multiple_contents")]
    multiple_contents: Option<MultipleContents>,
}

#[derive(Deserialize)]
struct MultipleContents {
    #[serde(alias = "content")]
    contents: Vec<Content>,
}

#[derive(Default, Deserialize)]
pub struct BoundingVolume {
    #[serde(rename = "box")]
    pub oriented_box: Option<[f64; 12]>,
    pub region: Option<[f64; 6]>,
    pub sphere: Option<[f64; 4]>,
}

#[derive(Deserialize)]
pub struct Content {
    uri: Option<String>,
    /// Its name before version 1.0.
    url: Option<String>,
}

impl Content {
    pub fn uri(&self) -> Option<&str> {
        self.uri
            .as_deref()
            .or(self.url.as_deref())
            .filter(|uri| !uri.is_empty())
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ImplicitTiling {
    pub subdivision_scheme: String,
    pub subtree_levels: u32,
    pub available_levels: Option<u32>,
    pub maximum_level: Option<u32>,
    pub subtrees: Content,
}

impl Tile {
    pub fn uris(&self) -> impl Iterator<Item = &str> {
        let extension = self
            .extensions
            .iter()
            .flat_map(|all| &all.multiple_contents);
        let contents = self
            .content
            .iter()
            .chain(&self.contents)
            .chain(extension.flat_map(|own| &own.contents));
        contents.filter_map(Content::uri)
    }

    pub fn implicit_tiling(&self) -> Option<&ImplicitTiling> {
        self.implicit_tiling
            .as_deref()
            .or_else(|| self.extensions.as_ref()?.implicit_tiling.as_deref())
    }
}

pub fn is_manifest(start: &[u8]) -> bool {
    json::has_any_key(start, &["geometricError", "boundingVolume"])
}

pub fn parse(bytes: &[u8]) -> Result<Tileset> {
    let tileset: Tileset = json::parse(bytes)?;
    let mut required = tileset.extensions_required.iter();
    if let Some(name) = required.find(|name| !READ_EXTENSIONS.contains(&name.as_str())) {
        fail!(
            Unsupported,
            "it requires the extension {name}, which is not read"
        );
    }
    Ok(tileset)
}
