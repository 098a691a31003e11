//! The pass that darkens steps in depth and, in the rich style, hollows.

use bytemuck::{Pod, Zeroable};

use super::renderer::FrameInput;

const STRENGTH: f32 = 0.35;
const MOST_REACH_PIXELS: f32 = 4.0;
/// Of steps and of hollows in the rich style: on bare surfaces, and on photographs.
const BARE_STRENGTHS: [f32; 2] = [0.035, 0.85];
const PHOTOGRAPH_STRENGTHS: [f32; 2] = [0.0, 0.45];
/// As in `depth_edges.wgsl`.
pub const HOLLOW_REACH_PIXELS: usize = 20;

/// As in `depth_edges.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct DepthEdges {
    pixel_size: f32,
    ortho: f32,
    /// In pixels.
    reach: f32,
    of_steps: f32,
    of_hollows: f32,
    padding: [f32; 3],
}

impl DepthEdges {
    /// `None` if the picture needs no such pass. Splats have their own lighting.
    pub fn of(
        FrameInput {
            list,
            render_settings,
            view,
            ..
        }: FrameInput,
    ) -> Option<Self> {
        let shades_hollows =
            render_settings.rich.is_some_and(|rich| rich.shades_hollows) && list.triangles() > 0;
        let [of_steps, of_hollows] = match shades_hollows {
            true if list.is_photographed() => PHOTOGRAPH_STRENGTHS,
            true => BARE_STRENGTHS,
            false => [0.0; 2],
        };
        (shades_hollows || render_settings.depth_edges).then_some(Self {
            pixel_size: view.pixel_size(1.0) as f32,
            ortho: f32::from(view.camera.ortho.is_some()),
            reach: (render_settings.point_size as f32 / 2.0)
                .round()
                .clamp(1.0, MOST_REACH_PIXELS),
            of_steps: if render_settings.depth_edges {
                STRENGTH
            } else {
                of_steps
            },
            of_hollows,
            padding: [0.0; 3],
        })
    }
}
