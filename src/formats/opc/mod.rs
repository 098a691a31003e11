//! Ordered point clouds: the tunnels of the 2009 VILMA specification, and the surfaces that PRo3D reads.

mod aara;
mod camera;
mod dates;
mod geometry;
mod groups;
mod hierarchy;
mod labels;
mod library;
mod patch_file;
mod read;
mod source;
mod survey;
mod textures;
mod xml;

pub use aara::Array;
pub use read::{Found, folder_of, open};
