//! SGI Performer's binary format, as far as the Mars Exploration Rovers' meshes use it.

mod lists;
mod read;

pub use read::{open, recognises};
