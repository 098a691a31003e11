//! eyepoint is a terrain viewer: it opens rover meshes, elevation grids, tilesets and tunnels, draws them with or
//! without a display, and picks and measures on them.
//!
//! The command line and its JSON are the interface; [`run`] is that program as a function.

// Each module uses only those above it.
mod error;

mod limits;

mod memory;

mod parallel;

mod progress;

mod units;

mod geometry;

mod terrain;

mod store;

mod formats;

mod stream;

mod query;

mod compare;

mod render;

mod export;

mod scene;

mod overlay;
mod samples;

mod app;

mod cli;

#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod bench;
#[cfg(test)]
mod testing;

pub use cli::run;
