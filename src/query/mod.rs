//! Picking and measuring: on the CPU, in `f64`, from the finest data and never from the screen.

mod axis;
mod distance;
mod drape;
mod index;
mod locator;
mod measure;
mod paint;
mod pick;
mod report;
mod slice;
mod walk;

pub use axis::Axis;
pub use drape::Drape;
pub use locator::Locator;
pub use measure::{Finding, Kind, Request, measure};
pub use paint::{SourcePixel, source_pixel};
pub use pick::{Hit, cast_drawn, pick_pixel};
pub use report::PickReport;
pub use walk::{Purpose, map_pieces, require_readable};
