//! VRML: version 1.0 and VRML97 as text, and IBM's binary draft.

mod binary;
pub mod compressed;
mod copy;
mod encode_binary;
mod encode_text;
mod expansion;
mod faces;
mod files;
mod folder;
mod instance;
mod lexer;
pub mod model;
mod payload;
mod read;
mod scene;
mod schema;
mod shape;
mod solids;
#[cfg(test)]
mod tests;
mod text;
mod varint;
mod version1;
mod write;

use super::Input;
use super::folder::FolderOpening;
use super::opener::Opener;
use super::registry::{Format, Grouping, Match, Writer};
use crate::base::error::Result;
use crate::model::Layer;
use crate::store::Location;
#[cfg(feature = "bench")]
pub use files::parse;

pub use files::{Files, Loaded};
pub use payload::Compression;
pub use read::state_up;
pub use write::Encoding;

pub struct Vrml;

impl Format for Vrml {
    fn title(&self) -> Option<&'static str> {
        Some("VRML")
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["wrl", "wrz", "wrb", "vrml"]
    }

    fn probe(&self, start: &[u8]) -> Match {
        files::recognises(start).into()
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        let was_gzipped = input.was_gzipped;
        let (file, bytes) = input.into_bytes()?;
        read::open(
            &file,
            &opener.options,
            &mut Files::starting_with(&file, &bytes, was_gzipped)?,
        )
    }

    fn writers(&self) -> &'static [Writer] {
        const {
            &[
                Writer::new("VRML", "wrl", |job, _| write::write(job, Encoding::Text)),
                Writer {
                    takes_compression: true,
                    ..Writer::new("Binary VRML", "wrb", |job, options| {
                        write::write(job, Encoding::Binary(options.compression))
                    })
                },
            ]
        }
    }

    fn grouping(&self) -> Grouping {
        Grouping::ByFolder
    }

    fn read_found(&self, found: Vec<Location>, opening: &mut FolderOpening) {
        folder::read(found, opening);
    }
}
