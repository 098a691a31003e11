//! glTF 2.0, which is read as JSON or GLB and written as GLB. The tiles of 3D Tiles are read and
//! written here too.

mod accessor;
mod buffers;
mod container;
pub(super) mod draco;
mod material;
mod meshopt;
mod primitive;
mod read;
mod schema;
mod write;

pub(super) use accessor::{Component, Elements};
pub(super) use read::Model;
pub(super) use write::tile_of;

use super::registry::{Format, Match, Writer};
use super::{Input, Opener};
use crate::base::error::Result;
use crate::model::Layer;

pub struct Gltf;

impl Format for Gltf {
    fn title(&self) -> Option<&'static str> {
        Some("glTF")
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["glb", "gltf"]
    }

    fn claims(&self, file: &crate::store::Location) -> bool {
        self.extensions()
            .contains(&&*super::registry::extension_of(&file.name()))
    }

    fn probe(&self, start: &[u8]) -> Match {
        container::recognises(start).into()
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        input.read_whole(|file, bytes| read::open(file, bytes, &opener.options))
    }

    fn writers(&self) -> &'static [Writer] {
        const { &[Writer::new("glTF", "glb", |job, _| write::write(job))] }
    }
}
