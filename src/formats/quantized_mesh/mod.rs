//! Cesium terrain: quantized-mesh-1.0 and heightmap-1.0, as a tileset or a lone tile.

mod address;
mod availability;
mod check;
mod decode;
mod encode;
mod listing;
mod manifest;
mod overview;
mod placing;
mod provider;
mod pyramid;
mod read;
mod surface;
mod survey;
mod tileset;
mod write;

use super::Input;
use super::folder::FolderOpening;
use super::opener::Opener;
use super::registry::{FolderFormat, Format, Match};
use crate::base::error::Result;
use crate::base::limits::TILE_BYTES;
use crate::formats::registry::Writer;
use crate::model::Layer;
use crate::store::{Entry, Location};

pub use address::{Address, Globe, Projection};
pub use decode::{DecodedTile, MASK_SIDE, QUANTUM_STEPS};
pub use encode::{encode, encode_normal};
pub use manifest::MANIFEST;
pub use read::open_granted;
#[cfg(feature = "bench")]
pub use surface::positions;

pub struct QuantizedMesh;

impl Format for QuantizedMesh {
    fn title(&self) -> Option<&'static str> {
        Some("quantized-mesh, heightmap")
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["terrain"]
    }

    fn probe(&self, _start: &[u8]) -> Match {
        // Neither a tile nor a manifest has a magic number.
        Match::Possible
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        read::open_file(input, &opener.options)
    }

    fn writers(&self) -> &'static [Writer] {
        const {
            &[Writer {
                writes_folder: true,
                takes_max_error: true,
                ..Writer::new("Cesium tileset", "quantized-mesh", write::write)
            }]
        }
    }

    fn most_bytes(&self) -> u64 {
        TILE_BYTES
    }

    fn media_types(&self) -> String {
        provider::accept_header("octvertexnormals-watermask-metadata")
    }

    fn as_folder_format(&self) -> Option<&dyn FolderFormat> {
        Some(self)
    }

    fn read_found(&self, found: Vec<Location>, opening: &mut FolderOpening) {
        for location in found {
            let layer = if !location.is_folder() {
                opening.opener.open_file(&location)
            } else if opening.is_part_of_a_layer(&location) {
                continue;
            } else {
                read::open_folder(
                    &opening.as_named(&location),
                    &location,
                    &opening.opener.options,
                )
            };
            opening.keep(layer);
        }
    }
}

impl FolderFormat for QuantizedMesh {
    fn probe_folder(&self, folder: &Location, entries: &[Entry], is_nested: bool) -> bool {
        let has_manifest = entries
            .iter()
            .any(|entry| entry.name.eq_ignore_ascii_case(MANIFEST));
        has_manifest || !is_nested && read::has_tiles(folder)
    }

    fn owns(&self, entry: &Entry, _is_at_top: bool) -> bool {
        if entry.is_folder {
            entry.name.bytes().all(|byte| byte.is_ascii_digit())
        } else {
            read::is_tile_name(&entry.name)
        }
    }

    fn open_served(&self, folder: &Location, opener: &Opener) -> Result<Option<Layer>> {
        read::open_manifest_in(folder, folder, &opener.options)
    }

    fn guess_served(&self, folder: &Location, opener: &Opener) -> Option<Result<Layer>> {
        Some(read::open_bare(folder, folder, &opener.options))
    }
}
