//! Sorts more points than memory holds into an octree on disk, and serves that as a layer. `meshes`
//! does the like for triangles.
//!
//! A scan is decoded once, since that takes most of the time, into compact blocks in a temporary
//! file. No header is trusted for bounds. The octree is then built from the blocks, a part that
//! fits in memory at a time and on all cores.

mod block;
mod framing;
mod index_file;
mod index_folder;
mod indexed_scan;
mod indexing;
pub mod meshes;
mod octree;
mod preparation;
mod preview;
mod records;
mod scratch;
mod spill;
mod survey;
#[cfg(test)]
mod tests;

pub use framing::{LEAST_SAMPLE_POINTS, framing_hint_of};
pub use index_folder::{IndexSlot, StoredIndex, clear_indexes, stored_indexes};
pub use indexed_scan::{IndexedScan, Look, Scan};
pub use octree::{Cube, Node, NodeSink, Shape, Workspace, build_octree};
pub use records::{OVERVIEW_SIGNATURE, append_record, append_summary, read_record, read_summary};
pub use scratch::Scratch;
pub use spill::{Block, Spill};
pub use survey::{ScanSurvey, survey_scan, violations_of};
