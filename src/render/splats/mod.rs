//! Scans are drawn as splats: discs that are as wide as it takes to close the gaps.
//!
//! They go first into an image of their own that holds each pixel's colour and depth. One pass then
//! lights that and puts it among the surfaces. On a GPU the discs are instanced squares. A software
//! driver would spend a microsecond on each, so there the image is made by our own loop, which is
//! some fifty times quicker.

mod cloud;
mod draw;
mod image;
mod painting;
mod software;
#[cfg(test)]
mod tests;

pub use cloud::{Splat, SplatCloud, Splats};
pub use draw::SplatDraw;
pub use image::{IMAGE_FORMAT, SplatFrame};
pub use painting::{Paint, Painting};
pub use software::SplatCanvas;
