//! A folder for each format, with its reader, its checks and its writer, and the registry that
//! lists them.

pub mod dem;
pub mod design;
mod e57;
mod folder;
mod folder_search;
mod framed_vertices;
mod gltf;
pub mod images;
mod input;
mod json;
mod las;
mod linked;
mod mer;
mod obj;
pub mod opc;
mod opener;
mod performer;
mod ply;
pub mod quantized_mesh;
pub mod rasters;
mod registry;
mod rover_xyz;
mod text_points;
mod tiles_3d;
pub mod vista;
pub mod vrml;
mod write;

pub use input::Input;
pub use opener::{OpenOptions, Opened, Opener};
pub use registry::{
    Writer, folder_writer_names, has_readable_name, readable_titles, writable_extensions, writers,
};
pub use write::{WriteOptions, require_empty_folder, write};
