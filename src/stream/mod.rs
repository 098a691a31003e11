//! Walking tile trees, and getting the tiles into memory within a budget.

mod exact;
mod layer_set;
mod occlusion;
mod screen_error;
mod select;
mod streamer;
#[cfg(test)]
mod tests;
mod traversal;
mod workers;

pub use exact::{
    Boxes, Purpose, for_each_tile, map_tiles, nearest_first, nearest_first_by, require_readable,
    warn_if_stand_in,
};
pub use layer_set::{LayerSet, LoadedTile, Lod, USUAL_POINT_BUDGET};
pub use select::{Selection, select_loaded};
pub use streamer::{StreamStatus, Streamer, TileUploader};
pub use workers::Workers;

#[cfg(feature = "bench")]
pub use select::select;
