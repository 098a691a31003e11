//! TODO
mod mtl;
mod read;
mod write;

pub use read::{open, recognises};
pub use write::write;
