//! The tree of a mesh.
