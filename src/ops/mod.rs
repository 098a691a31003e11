//! TODO
pub mod compare;
pub mod points_file;
pub mod render;
pub mod suite_file;

pub use compare::compare;
pub use render::{PictureFlags, RenderResult};
