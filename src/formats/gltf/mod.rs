//! glTF 2.0, which is written as GLB.

mod schema;
mod write;

use super::registry::{Format, Writer};

pub struct Gltf;

impl Format for Gltf {
    fn title(&self) -> Option<&'static str> {
        None
    }

    fn writers(&self) -> &'static [Writer] {
        const { &[Writer::new("glTF", "glb", |job, _| write::write(job))] }
    }
}
