//! Drawing, with wgpu or on the CPU. Nothing here knows a window or a format.
//!
//! The window and `render` share one [`Renderer`]. They differ only in how they get a [`DrawList`]:
//! the window takes what a [`GpuStreamer`] has ready, and `render` waits until everything is.

mod adapters;
mod counts;
mod depth_edges;
mod draw_list;
mod driver;
mod gpu;
mod mesh;
mod on_cpu;
mod picture;
mod pipeline_state;
mod plan;
mod ramps;
mod rasteriser;
mod renderer;
mod settings;
mod shader;
mod sight;
mod skirts;
mod sky;
mod splats;
mod streamer;
mod style;
mod target;
#[cfg(test)]
mod tests;
mod textures;
mod traffic;
mod uniforms;
mod upload;
mod vertices;

pub use adapters::{AdapterSummary, adapters};
pub use counts::FrameCounts;
pub use draw_list::{DrawList, Legend};
pub use driver::cached_pipelines;
pub use gpu::{DeviceError, Gpu, GpuChoice, Rasteriser};
pub use ramps::{LEFT_OUT_COLOUR, Ramp, class_colour, distance_colour, level_colour};
pub use renderer::{FrameInput, Renderer};
pub use settings::{MAX_CLIPS, RenderSettings, Shading};
pub use sight::Sight;
pub use streamer::GpuStreamer;
pub use style::{LayerLook, RichLook, Sky, Style};
pub use target::{Attachment, Target};
