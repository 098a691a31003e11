//! Ordered point clouds: the tunnels of the 2009 VILMA specification, and the surfaces that PRo3D
//! reads.

mod aara;
mod camera;
mod dates;
mod geometry;
mod groups;
mod hierarchy;
mod labels;
mod library;
mod patch_file;
mod read;
mod served;
mod source;
mod spelling;
mod survey;
mod textures;
pub mod write;
mod xml;

use super::folder::FolderOpening;
use super::registry::{FolderFormat, Format, Grouping};
use crate::base::error::{Context, Result};
use crate::base::limits::TILE_BYTES;
use crate::formats::Writer;
use crate::formats::registry::extension_of;
use crate::formats::{Opened, Opener};
use crate::model::Layer;
use crate::store::ByteSource;
use crate::store::{Entry, Location};

pub use aara::Array;

/// As `info` gives it.
const FORMAT_NAME: &str = "opc";

pub struct OrderedPointCloud;

impl Format for OrderedPointCloud {
    fn title(&self) -> Option<&'static str> {
        Some("OPC")
    }

    fn writers(&self) -> &'static [Writer] {
        const {
            &[Writer {
                writes_folder: true,
                takes_patch_size: true,
                keeps_imagery: true,
                ..Writer::new("OPC", FORMAT_NAME, write::write)
            }]
        }
    }

    fn as_folder_format(&self) -> Option<&dyn FolderFormat> {
        Some(self)
    }

    /// The OPCs of a tunnel share their images and their groups.
    fn grouping(&self) -> Grouping {
        Grouping::WholeSearch
    }

    fn read_found(&self, found: Vec<Location>, opening: &mut FolderOpening) {
        let (layers, failures) = read::open(
            found.iter().filter_map(read::Found::at).collect(),
            &opening.opener.options,
        );
        for layer in layers {
            opening.keep(Ok(layer));
        }
        for cause in failures {
            let told = if opening.has_layers() {
                cause.and("that OPC is left out")
            } else {
                cause
            };
            opening.keep(Err(told));
        }
    }
}

impl FolderFormat for OrderedPointCloud {
    fn probe_folder(&self, folder: &Location, entries: &[Entry], _is_nested: bool) -> bool {
        entries
            .iter()
            .any(|entry| entry.name.eq_ignore_ascii_case("patches"))
            && read::Found::at(folder).is_some()
    }

    fn owns(&self, entry: &Entry, is_at_top: bool) -> bool {
        is_at_top && entry.is_folder && ["patches", "images"].contains(&&*entry.name.to_lowercase())
    }

    fn folder_of(&self, file: &Location) -> Option<Location> {
        read::folder_of(file)
    }

    fn open_served(&self, folder: &Location, opener: &Opener) -> Result<Option<Layer>> {
        served::open_folder(folder, &opener.options)
    }

    fn open_served_file(
        &self,
        file: &Location,
        source: &dyn ByteSource,
        opener: &Opener,
    ) -> Result<Option<Opened>> {
        if !["xml", "opcx"].contains(&&*extension_of(&file.name())) {
            return Ok(None);
        }
        served::open_file(
            file,
            &source.read_start(TILE_BYTES).at(file)?,
            &opener.options,
        )
    }
}
