//! SGI Performer's binary format, as far as the Mars Exploration Rovers' meshes use it.

mod lists;
mod read;

use super::Input;
use super::opener::Opener;
use super::registry::{Format, Match};
use crate::base::error::Result;
use crate::model::Layer;

pub struct Performer;

impl Format for Performer {
    fn title(&self) -> Option<&'static str> {
        Some("Performer")
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["pfb"]
    }

    fn probe(&self, start: &[u8]) -> Match {
        read::recognises(start).into()
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        input.read_whole(|file, bytes| read::open(file, &bytes, &opener.options, &mut opener.sites))
    }
}
