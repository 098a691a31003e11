//! Surfaces from points, so that a cloud can be measured as a mesh is.
//!
//! Density varies tenfold and more within a scan, and a line through every point is far too long.
//! So points are averaged over short lengths or small cells, and each of those weighs by its size.
//! Gaps up to a stated width are bridged; wider ones are holes.

mod blocks;
mod chains;
mod corners;
mod height_field;
mod point_grid;
mod raster;
mod slab;
mod spacing;
mod surfels;
#[cfg(test)]
mod tests;
mod tracing;

pub use blocks::{Blocks, map_in_order};
pub use height_field::HeightField;
pub use point_grid::PointGrid;
pub use raster::Raster;
pub use slab::{Slab, cut_clouds, usual_slab};
pub use spacing::{usual_gap, widest_gap};
pub use surfels::surfels;
