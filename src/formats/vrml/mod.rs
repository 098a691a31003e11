//! VRML: version 1.0 and VRML97 as text, and IBM's binary draft.

mod binary;
pub mod compressed;
mod copy;
mod encode_binary;
mod encode_text;
mod expansion;
mod faces;
mod files;
mod instance;
mod lexer;
pub mod model;
mod payload;
mod read;
mod scene;
mod schema;
mod shape;
mod solids;
#[cfg(test)]
mod tests;
mod text;
mod varint;
mod version1;
mod write;

#[cfg(feature = "bench")]
pub use files::parse;
pub use files::{Files, Loaded, recognises};
pub use payload::Compression;
pub use read::{open, state_up};
pub use write::{Encoding, write};
