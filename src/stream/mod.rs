//! Which nodes a view needs, and getting them into memory within a budget.

mod cache;
mod select;
mod shown;
mod workers;

pub use cache::{ByteSize, Cache, Key};
pub use select::{Need, Selection, Streaming, TileRequest, select, select_loaded};
pub use shown::{LayerSet, LoadedTile, Lod};
pub use workers::{Job, Workers};
