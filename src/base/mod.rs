//! What every other folder uses: errors, warnings, progress, limits, number formatting, thread
//! pools and the cache.

pub mod cache;
pub mod diagnostics;
pub mod error;
pub mod interner;
pub mod limits;
pub mod memory;
pub mod panics;
pub mod parallel;
pub mod progress;
pub mod secrets;
pub mod simd;
pub mod units;
