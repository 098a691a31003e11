//! Sorts more triangles than memory holds into a tree of tiles, with simplified tiles above them.
//!
//! The triangles are put aside as they come, and then dealt into cells that fit in memory. Each
//! cell is cut into leaves, and each leaf gets the parts of the images that it shows. A parent is
//! its children thinned, with the vertices that other tiles share left in place, so no level cracks.
//! The same tree is a large mesh's index in the cache folder, and a written 3D Tiles tileset.

mod atlas;
mod coarse;
mod image_store;
mod index;
mod indexed_mesh;
mod map;
mod piece;
mod sorter;
mod table;
mod tree;

pub use coarse::Maps;
pub use image_store::ImageStore;
pub use index::SIGNATURE as MESH_SIGNATURE;
pub use indexed_mesh::{IndexedMesh, LargeMesh, MeshReader, MeshReport};
pub use piece::{Material, Piece, Shown};
pub use sorter::{MeshSorter, Region};
pub use table::{Table, distinct};
pub use tree::{MeshNode, MeshSink, TreeShape, build_tree};
