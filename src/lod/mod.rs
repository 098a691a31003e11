//! TODO
mod batching;
pub mod derived;
pub mod grid;
pub mod mesh;
pub mod mesh_source;
pub mod scene_graph;
