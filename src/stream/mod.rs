//! Which nodes a view needs, and getting them into memory within a budget.

mod layer_set;
mod select;
mod traversal;
mod workers;

pub use layer_set::{LayerSet, LoadedTile, Lod};
pub use select::{Need, Selection, Streaming, TileRequest, select, select_loaded};
pub use traversal::{
    Purpose, for_each_tile, map_tiles, nearest_first, note_shortfall, require_readable,
};
pub use workers::{Job, Workers};
