//! TODO
mod adaptive_quality;
mod autosave;
mod display;
#[cfg(feature = "bench")]
mod frame_benchmark;
mod frame_clock;
mod screen;
mod shell;

pub use autosave::{Autosave, PendingClose};
#[cfg(feature = "bench")]
pub use frame_benchmark::frame_times;
pub use shell::run;
