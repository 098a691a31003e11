//! The window. [`state::AppState`] holds all the state and knows no GPU, so it can be driven without one; the shell
//! feeds it events and has the display draw what it asks for.

mod commands;
mod platform;
mod state;
mod ui;

#[cfg(feature = "bench")]
pub use platform::frame_times;
pub use platform::run;
