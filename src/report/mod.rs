//! Results as text, tables and drawings. Nothing here measures, and nothing here writes a file.

mod antimeridian;
mod deviation;
mod drawings;
pub mod figure;
mod geojson;
mod record;
mod rows;
pub mod suite;
mod summary;
mod tables;

pub use deviation::{SIDE_NAMES, deviation_report, map_image, map_picture};
pub use drawings::{dxf, svg};
pub use geojson::geojson;
pub use record::{Measured, Record, RecordList};
pub use rows::{Row, aligned, detail_rows, headline, measurement_rows, pick_rows, tab_separated};
pub use summary::{Quantity, caveat, closed_range, readable_length, summary};
pub use tables::{
    CORE_CSV_HEADER, core_csv_rows, detail_csv, list_csv, not_a_formula, picks_csv, points_csv,
};
