//! Tile sources for data that is held in memory (a mesh, a scene graph, a height grid), and the
//! coarser levels that are derived to draw them. Queries and export never see those levels.

mod batching;
pub mod derived;
mod graph_source;
pub mod grid;
pub mod mesh;
pub mod mesh_source;
pub mod scene_graph;
pub use graph_source::Graph;
pub use scene_graph::{Branch, Item, Step};
