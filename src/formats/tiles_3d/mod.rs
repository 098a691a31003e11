//! 3D Tiles 1.0 and 1.1: a manifest with a tree of tiles, whose content is glTF or points.

mod content;
mod feature_table;
mod implicit;
mod node;
mod point_cloud;
mod read;
mod schema;
mod source;
mod survey;
mod volume;
mod write;

pub use read::open_granted;

use super::folder::FolderOpening;
use super::registry::{FolderFormat, Format, Match, Writer, extension_of};
use super::{Input, Opener, json};
use crate::base::error::Result;
use crate::base::limits::TILESET_FILE_BYTES;
use crate::model::Layer;
use crate::store::{Entry, Location};

const MANIFEST: &str = "tileset.json";
/// Of the files that a tileset is made of.
const PART_EXTENSIONS: [&str; 9] = [
    "b3dm", "pnts", "cmpt", "i3dm", "glb", "gltf", "bin", "ktx2", "subtree",
];

pub struct Tiles3d;

impl Format for Tiles3d {
    fn title(&self) -> Option<&'static str> {
        Some("3D Tiles")
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["b3dm", "pnts", "cmpt"]
    }

    fn claims(&self, file: &Location) -> bool {
        let name = file.name();
        name.eq_ignore_ascii_case(MANIFEST) || self.extensions().contains(&&*extension_of(&name))
    }

    fn probe(&self, start: &[u8]) -> Match {
        (content::is_tile(start) || schema::is_manifest(start)).into()
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        input.read_whole(|file, bytes| read::open(file, bytes, &opener.options))
    }

    fn writers(&self) -> &'static [Writer] {
        const {
            &[Writer {
                writes_folder: true,
                ..Writer::new("3D Tiles", "3d-tiles", |job, _| write::write(job))
            }]
        }
    }

    fn most_bytes(&self) -> u64 {
        TILESET_FILE_BYTES
    }

    fn as_folder_format(&self) -> Option<&dyn FolderFormat> {
        Some(self)
    }

    fn read_found(&self, found: Vec<Location>, opening: &mut FolderOpening) {
        for location in found {
            let Some(manifest) = location.find(MANIFEST).filter(|_| location.is_folder()) else {
                let layer = opening.opener.open_file(&location);
                opening.keep(layer);
                continue;
            };
            let name = opening.as_named(&location).name();
            let mut layer = opening.opener.open_file(&manifest);
            if let Ok(layer) = &mut layer {
                layer.name = name;
            }
            opening.keep(layer);
        }
    }
}

impl FolderFormat for Tiles3d {
    /// One within another is taken to be an external tileset of it.
    fn probe_folder(&self, _folder: &Location, entries: &[Entry], is_nested: bool) -> bool {
        !is_nested
            && entries
                .iter()
                .any(|entry| entry.name.eq_ignore_ascii_case(MANIFEST))
    }

    fn owns(&self, entry: &Entry, _is_at_top: bool) -> bool {
        match entry.is_folder {
            true => entry.name.bytes().all(|byte| byte.is_ascii_digit()),
            false => PART_EXTENSIONS.contains(&&*extension_of(&entry.name)),
        }
    }

    fn open_served(&self, folder: &Location, opener: &Opener) -> Result<Option<Layer>> {
        let manifest = json::locate_in(folder, MANIFEST)?;
        let Some(bytes) = content::fetch(&manifest)?.filter(|bytes| schema::is_manifest(bytes))
        else {
            return Ok(None);
        };
        let layer = read::open(&manifest, bytes, &opener.options);
        layer.map(Some).map_err(|cause| cause.at(&manifest))
    }
}
