//! Vista DEM, the landscape file of Vista and VistaPro: a header, a palette and a grid of heights.

mod heights;
mod palette;
pub mod read;

pub use read::{open, recognises};
