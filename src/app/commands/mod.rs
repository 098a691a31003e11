//! TODO
mod actions;
mod exports;
mod opening;
mod quoting;

pub use actions::{Action, SHORTCUTS};
pub use exports::Export;
pub use opening::{OpenRequest, Opening};
pub use quoting::Shell;
