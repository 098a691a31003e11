//! The window. [`state::AppState`] holds all the state and knows no GPU, so it can be driven without one; the shell
//! feeds it events and has the display draw what it asks for.

mod actions;
mod canvas;
mod display;
mod drive;
mod exports;
mod frame_clock;
mod guides;
mod keeping;
mod navigation;
mod opening;
mod pace;
mod panels;
mod preferences;
mod probe;
mod quoting;
#[cfg(feature = "bench")]
pub mod rehearsal;
mod screen;
mod shell;
mod state;
mod steering;
mod task;
mod workbench;

pub use shell::run;
