//! The window, in four layers, lowest first.
//!
//! `state` is plain data, with no egui and no GPU. `commands` alone changes it. `ui` reads it and
//! emits commands. `platform` owns winit, the GPU and the stored files, and runs each frame. So
//! every change to a scene passes one place, which is what lets all of them be undone.

mod commands;
mod platform;
mod state;
mod ui;

#[cfg(feature = "bench")]
pub use platform::frame_times;
pub use platform::run;
