//! TODO
pub mod antimeridian;
pub mod drawings;
pub mod suite;
pub mod tables;

pub use drawings::{dxf, svg};
pub use tables::{Record, detail_csv, geojson, list_csv};
