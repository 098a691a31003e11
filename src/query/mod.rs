//! Picking and measuring: on the CPU, in `f64`, from the finest data and never from the screen.

mod attitude;
mod axis;
mod change;
mod cut;
mod distance;
mod drape;
mod footprint;
mod index;
mod locator;
mod measure;
mod nearest;
mod outline;
mod paint;
mod pick;
mod profile;
mod report;
mod seam;
mod section;
mod series;
mod slice;
mod walk;

pub use axis::Axis;
pub use change::{Comparison, Histogram};
pub use cut::Section;
pub use locator::Locator;
pub use measure::{Chart, MeasureKind, MeasureOptions, MeasureRequest, MeasureResult, measure};
pub use paint::{SourcePixel, TextureSampler, source_pixel};
#[cfg(any(test, feature = "bench"))]
pub use pick::cast;
pub use pick::{Hit, cast_drawn, pick_pixel};
pub use profile::Sample;
pub use report::PickReport;
pub use walk::{for_each_tile, require_readable};
