//! One function for each thing that a user can ask for, with a typed request and a typed result.
//!
//! The command line, the suite, the library and the window all come through here, so they cannot
//! differ. Nothing here prints, and files are only staged: the caller commits them.
//!
//! Picking, measuring and converting take a `LayerSet` and not a `Scene`, since callers differ in
//! which level and which painted layers they mean.

mod cache;
mod convert;
mod depth_maps;
mod describe;
mod flights;
mod frame_times;
mod measure;
mod measure_flags;
mod merge;
mod open;
mod pick;
pub mod picture_difference;
pub mod points_file;
mod render;
mod suite;
mod suite_file;

pub use cache::{CacheReport, CacheRequest, cache};
pub use convert::{ConvertRequest, convert};
pub use depth_maps::DepthMap;
pub use describe::{
    DescribeRequest, LayerCheck, LayerDescription, check, describe, describe_layer,
};
pub use flights::{Flight, FlightReport, FlightRequest, time_flights};
pub use frame_times::{FrameTimes, time_orbit};
pub use measure::{MeasurementFile, measure, measure_all, measure_saved, measure_with_core_table};
pub use measure_flags::{ChangeFlags, OptionFlags};
pub use merge::{MergeFlags, MergeRequest, PatchFlags, merge};
pub use open::{OpenRequest, add_paths, open, open_even_if_missing, open_unindexed};
pub use pick::{NamedLocator, PickRequest, locate, pick, pick_one};
pub use render::{PictureFlags, RenderResult, matching_by_driver, render};
pub use suite::{SuiteRequest, run_suite};
