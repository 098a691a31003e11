//! What touches the machine: the event loop, the GPU, and the files that the window keeps between
//! runs.

mod adaptive_quality;
mod application;
mod autosave;
mod display;
#[cfg(feature = "bench")]
mod frame_benchmark;
mod frame_clock;
#[cfg(test)]
mod measuring_tests;
mod screen;
mod shell;
mod stored_files;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

#[cfg(feature = "bench")]
pub use frame_benchmark::frame_times;
pub use shell::run;
