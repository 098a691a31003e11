//! TODO
pub mod compare;
pub mod points_file;
pub mod render;
pub mod suite_file;

pub use render::{PictureFlags, RenderResult};
