//! ViSTa 0.8, the Visible Scalable Terrain format of the Mars Exploration Rovers.
//!
//! Each level of detail is one tile, whose only child is the next level.

mod check;
mod decode;
mod encode;
mod eyep;
pub mod file;
mod mer;
mod read;
mod write;

pub use encode::{Draft, DraftLevel};
pub use eyep::Placement;
pub use file::{StoredPatch, Vertex};
pub use read::{open, recognises};
pub use write::write;
