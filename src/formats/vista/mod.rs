//! ViSTa 0.8, the Visible Scalable Terrain format of the Mars Exploration Rovers.

mod check;
mod decode;
mod encode;
mod eyep;
pub mod file;
mod large;
mod levels;
mod mer;
mod pool;
mod read;
mod strips;
mod write;

use super::Input;
use super::opener::Opener;
use super::registry::{Format, Match, Writer};
use crate::base::error::Result;
use crate::model::Layer;

pub use encode::{Draft, DraftLevel};
pub use eyep::Placement;
pub use file::{StoredPatch, Vertex};

pub struct Vista;

impl Format for Vista {
    fn title(&self) -> Option<&'static str> {
        Some("ViSTa")
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["vst"]
    }

    fn probe(&self, start: &[u8]) -> Match {
        read::recognises(start).into()
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        input.read_whole(|file, bytes| read::open(file, &bytes, &opener.options, &mut opener.sites))
    }

    fn writers(&self) -> &'static [Writer] {
        const { &[Writer::new("ViSTa", "vst", |job, _| write::write(job))] }
    }
}
