//! How one cloud is placed and sized in one frame. Both ways of drawing read the same values.

use bytemuck::{Pod, Zeroable};
use glam::{DMat4, DVec2, DVec3, DVec4};

use crate::geometry::View;
use crate::render::renderer::{FrameInput, Pass};
use crate::render::settings::MAX_CLIPS;
use crate::stream::LoadedTile;

use super::cloud::SplatCloud;

/// A disc of this radius covers the middle of some pixel wherever it lies.
const ONE_PIXEL_RADIUS: f64 = 0.71;
/// Where the sizes are ours to choose, the least is this share of the usual size of a point.
const LEAST_SIZE_SHARE: f64 = 0.8;
/// Wider gaps than this are left open. The splat image has seven bits for a quarter of a pixel.
const MOST_RADIUS_PIXELS: f64 = 24.0;

/// A disc must reach the corners of its cube, in which its point is not quite in the middle.
const COARSE_RADIUS_PER_SPACING: f64 = 0.85;

pub const EDGE_FLAG: u32 = 1 << 31;

/// The part of the view that the splat image covers.
#[derive(Clone, Copy)]
pub struct Window {
    /// In the view's pixels.
    pub corner: DVec2,
    pub size: [u32; 2],
    pub near: f64,
    /// 0 in perspective.
    pub far: f64,
}

/// As in `splats.wgsl`, and padded to a multiple of any alignment of a dynamic offset.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct SplatDraw {
    /// It gives the pixel times w, the depth in metres, and w.
    pub pixel_from_local: [f32; 16],
    pub clips: [[f32; 4]; MAX_CLIPS],
    /// Of the tile's octants.
    pub centre: [f32; 3],
    /// In metres, for the points of the first byte of `coarse_octants`. Those of the second get half.
    pub coarse_radius: f32,
    pub size: [f32; 2],
    pub near: f32,
    pub far: f32,
    /// Metres in a pixel, where w is 1.
    pub pixel_size: f32,
    /// In pixels.
    pub least_radius: f32,
    pub most_radius: f32,
    /// How far a wide disc's rim lies behind its middle, in radii. Neighbours then meet half way,
    /// where flat discs would cover each other like scales.
    pub bulge: f32,
    pub coarse_octants: u32,
    pub clip_count: u32,
    pub edge_flag: u32,
    padding: [u32; 1],
    more_padding: [u32; 32],
}

fn pixel_from_offset(frame: FrameInput, window: &Window) -> DMat4 {
    let view = frame.view;
    // Its depth is not used, so any range will do.
    let clip = view.clip_from_offset(1.0, 2.0);
    let half_size = view.pixels() / 2.0;
    let middle = half_size - window.corner;
    let rows = [
        clip.row(0) * half_size.x + clip.row(3) * middle.x,
        clip.row(1) * -half_size.y + clip.row(3) * middle.y,
        view.depth_axis().extend(0.0),
        clip.row(3),
    ];
    DMat4::from_cols_array_2d(&rows.map(DVec4::into)).transpose()
}

/// Towards the edges of a wide view, perspective pulls points apart by this factor.
fn stretch_at(view: &View, point: DVec3) -> f64 {
    const MOST_STRETCH: f64 = 1.4;
    let seen = view.in_view_space(point);
    if view.camera.ortho.is_some() || seen.z <= 0.0 {
        return 1.0;
    }
    (seen.length() / seen.z).min(MOST_STRETCH)
}

impl SplatDraw {
    pub fn new(
        frame: FrameInput,
        window: &Window,
        pass: Pass,
        tile: &LoadedTile,
        cloud: &SplatCloud,
    ) -> Self {
        let FrameInput {
            view,
            layer_set,
            render_settings,
            ..
        } = frame;
        let offset_from_local = DMat4::from_translation(cloud.origin - view.camera.eye);
        let mut clips = [[0.0; 4]; MAX_CLIPS];
        for (slot, plane) in clips.iter_mut().zip(&layer_set.clips) {
            *slot = plane
                .normal
                .extend(plane.distance(cloud.origin))
                .as_vec4()
                .into();
        }
        let usual_radius = render_settings.point_size / 2.0;
        let [least_radius, most_radius] = match render_settings.closes_gaps {
            true => [
                usual_radius * LEAST_SIZE_SHARE,
                MOST_RADIUS_PIXELS.max(usual_radius),
            ],
            false => [usual_radius; 2],
        };
        let node = tile.octree_node;
        Self {
            pixel_from_local: (pixel_from_offset(frame, window) * offset_from_local)
                .as_mat4()
                .to_cols_array(),
            clips,
            centre: node
                .map_or(DVec3::ZERO, |node| node.centre - cloud.origin)
                .as_vec3()
                .into(),
            coarse_radius: node.map_or(0.0, |node| node.spacing * COARSE_RADIUS_PER_SPACING) as f32,
            size: window.size.map(|side| side as f32),
            near: window.near as f32,
            far: window.far as f32,
            pixel_size: (view.pixel_size(1.0) / stretch_at(view, tile.bounds.centre)) as f32,
            least_radius: least_radius.max(ONE_PIXEL_RADIUS) as f32,
            most_radius: most_radius.max(ONE_PIXEL_RADIUS) as f32,
            // A depth map has the depths of the points themselves.
            bulge: f32::from(pass == Pass::Colour),
            coarse_octants: tile.coarse_octants.into(),
            clip_count: layer_set.clips.len().min(MAX_CLIPS) as u32,
            edge_flag: if cloud.painting.has_eye_dome_lighting {
                EDGE_FLAG
            } else {
                0
            },
            ..Self::zeroed()
        }
    }
}
