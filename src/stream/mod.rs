//! Which nodes a view needs, and getting them into memory within a budget.

mod cache;
mod select;
mod shown;
mod workers;

pub use cache::{Cache, Key, Weighed};
pub use select::{Need, Selection, Streaming, Want, select, select_loaded};
pub use shown::{Lod, Piece, Shown};
pub use workers::{Job, Workers};
