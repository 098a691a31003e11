//! Picking and measuring: on the CPU, in `f64`, from the finest data and never from the screen.

mod axis;
mod cloud;
mod drape;
mod index;
mod locator;
mod measure;
mod nearest;
mod outline;
mod pick;
mod pick_report;
mod point_pick;
mod seam;
mod slice;
mod surveyed_range;
mod texture_sampler;
mod vertices;

pub use axis::Axis;
pub use cloud::widest_gap;
pub use locator::Locator;
pub use measure::LayerSection;
pub use measure::{
    Breaks, ChangeField, ChangeMethod, Chart, Comparison, CoreChange, CoreSink, Cores, Deviation,
    DeviationMap, Histogram, MeasureKind, MeasureOptions, MeasureRequest, MeasureResult,
    MeasureValues, ProfileSample, Section, Summary, USUAL_INTERVAL_METRES, measure,
};
pub use pick::{Hit, cast, cast_at_tile, cast_drawn, pick_pixel};
pub use pick_report::PickReport;
pub use texture_sampler::{SourcePixel, TextureSampler, source_pixel};
