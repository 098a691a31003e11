//! PLY, text or binary: meshes, strips, point clouds and edges, with colours, normals and images.

mod faces;
mod header;
mod large_cloud;
mod large_mesh;
mod read;
mod table;
mod values;
mod vertices;
mod windows;
mod write;

use super::Input;
use super::opener::Opener;
use super::registry::{Format, Match, Writer};
use crate::base::error::Context;
use crate::base::error::Result;
use crate::model::Layer;

pub struct Ply;

impl Format for Ply {
    fn title(&self) -> Option<&'static str> {
        Some("PLY")
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["ply"]
    }

    fn probe(&self, start: &[u8]) -> Match {
        read::recognises(start).into()
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        if let Some(layer) = large_cloud::open(&input, &opener.options)
            .or_else(|| large_mesh::open(&input, &opener.options))
        {
            return Ok(layer);
        }
        if let Some(layer) = read::open_in_parts(&input, &opener.options).at(&input.location)? {
            return Ok(layer);
        }
        input.read_whole(|file, bytes| read::open(file, bytes, &opener.options))
    }

    fn writers(&self) -> &'static [Writer] {
        const { &[Writer::new("PLY", "ply", |job, _| write::write(job))] }
    }
}
