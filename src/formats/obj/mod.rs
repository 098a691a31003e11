//! Wavefront OBJ, with the colours and textures of its MTL materials.

mod contents;
mod large_mesh;
mod libraries;
mod mtl;
mod read;
mod write;

use super::Input;
use super::opener::Opener;
use super::registry::{Format, Match, Writer};
use crate::base::error::Result;
use crate::model::Layer;

pub struct Obj;

impl Format for Obj {
    fn title(&self) -> Option<&'static str> {
        Some("OBJ")
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["obj"]
    }

    fn probe(&self, start: &[u8]) -> Match {
        read::recognises(start).into()
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        if let Some(layer) = large_mesh::open(&input, &opener.options) {
            return Ok(layer);
        }
        input.read_whole(|file, bytes| read::open(file, &bytes, &opener.options))
    }

    fn writers(&self) -> &'static [Writer] {
        const { &[Writer::new("OBJ", "obj", |job, _| write::write(job))] }
    }
}
