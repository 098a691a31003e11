//! PLY, text or binary: meshes, strips, point clouds and edges, with colours, normals and images.

mod faces;
mod header;
mod read;
mod values;
mod vertices;
mod write;

pub use read::{open, recognises};
pub use write::write;
