//! The image that splats are drawn into, and what the pass that lights it is given.

use bytemuck::{Pod, Zeroable};
use glam::DVec2;

use super::cloud::SplatCloud;
use super::draw::{SplatDraw, Window};
use crate::render::renderer::{FrameInput, Pass};

pub const IMAGE_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rg32Uint;
/// The lighting looks this far, so a tile of a large picture needs an image so much wider.
const MARGIN_PIXELS: u32 = 48;

/// As in `splat_image.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Settings {
    margin: [u32; 2],
    near: f32,
    far: f32,
    pixel_size: f32,
    fills_pinholes: u32,
    padding: [f32; 2],
}

/// The splats of one pass.
pub struct SplatFrame<'a> {
    /// Of the image.
    pub size: [u32; 2],
    pub settings: Settings,
    pub clouds: Vec<(SplatDraw, &'a SplatCloud)>,
}

impl<'a> SplatFrame<'a> {
    /// For a target of this size that begins at `corner` of the view. `None` if there are no splats.
    pub fn new(
        frame: FrameInput<'a>,
        size: [u32; 2],
        corner: DVec2,
        pass: Pass,
        longest_side: u32,
    ) -> Option<Self> {
        frame.list.clouds().next()?;
        let room = longest_side - size[0].max(size[1]);
        let margin = if size == frame.view.size {
            0
        } else {
            MARGIN_PIXELS.min(room / 2)
        };
        let (near, far) = frame.list.depth_range(frame.layer_set, frame.view);
        let window = Window {
            corner: corner - f64::from(margin),
            size: size.map(|side| side + 2 * margin),
            near,
            far: if far.is_finite() { far } else { 0.0 },
        };
        let settings = Settings {
            margin: [margin; 2],
            near: window.near as f32,
            far: window.far as f32,
            pixel_size: frame.view.pixel_size(1.0) as f32,
            fills_pinholes: frame.render_settings.closes_gaps.into(),
            padding: [0.0; 2],
        };
        let clouds = frame
            .list
            .clouds()
            .map(|(tile, cloud)| (SplatDraw::new(frame, &window, pass, tile, cloud), cloud));
        Some(Self {
            size: window.size,
            settings,
            clouds: clouds.collect(),
        })
    }
}
