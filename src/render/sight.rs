//! What a picture's terrain hides, so that lines behind it can be drawn faintly.

use glam::DVec3;

use super::{FrameInput, Renderer};
use crate::base::error::Result;
use crate::geometry::View;
use crate::model::places;

/// A point lies on the terrain within so many pixels' widths and this share of its depth. What is
/// drawn may be coarser than what was measured.
const SLACK_PIXELS: f64 = 8.0;
const SLACK_SHARE: f64 = 0.01;
/// It is hidden only if it is in all the pixels of a square of this side round it.
const NEIGHBOURHOOD: usize = 3;

pub struct Sight {
    pub view: View,
    /// NaN where there is no terrain.
    depths: Vec<f32>,
}

impl Sight {
    /// Waits for the GPU.
    pub fn take(renderer: &mut Renderer, frame_input: FrameInput) -> Result<Self> {
        Ok(Self {
            view: *frame_input.view,
            depths: renderer.depths(frame_input)?,
        })
    }

    pub fn hides(&self, point: DVec3) -> bool {
        let Some(pixel) = self.view.project(point) else {
            return false;
        };
        let depth = self.view.in_view_space(point).z;
        let limit = depth * (1.0 - SLACK_SHARE) - SLACK_PIXELS * self.view.pixel_size(depth);
        let corner = pixel - (NEIGHBOURHOOD / 2) as f64;
        let [width, height] = self.view.size.map(|side| side as usize);
        let is_nearer = |[across, down]: [usize; 2]| {
            let [column, row] = [corner.x as usize + across, corner.y as usize + down];
            column < width && row < height && f64::from(self.depths[row * width + column]) < limit
        };
        corner.min_element() >= 0.0
            && corner.cmplt(self.view.pixels()).all()
            && places([NEIGHBOURHOOD; 2]).all(is_nearer)
    }
}
