//! Pictures and depth maps of any size, drawn in tiles and read back.

use glam::DVec2;

use super::depth_edges::HOLLOW_REACH_PIXELS;
use super::renderer::{FrameInput, Pass, Renderer};
use crate::base::error::Result;
use crate::model::{Image, linear_from_srgb, srgb_from_linear};

/// Tiles also bound the memory that multisampling takes.
const TILE_SIDE: u32 = 2048;
/// Tiles overlap by this, for the passes that look at a pixel's neighbours.
const APRON: usize = 4;

impl Renderer {
    pub fn picture(&mut self, frame_input: FrameInput) -> Result<Image> {
        let mut pixels = self.tiled(frame_input, Pass::Colour)?;
        // Resolving leaves an edge's colour multiplied by its alpha, and PNG wants it plain.
        for pixel in pixels
            .iter_mut()
            .filter(|pixel| (1..255).contains(&pixel[3]))
        {
            let colour = linear_from_srgb(*pixel);
            *pixel = srgb_from_linear((colour.truncate() / colour.w).extend(colour.w));
        }
        Ok(Image::colour(
            frame_input.view.size[0],
            frame_input.view.size[1],
            pixels,
        ))
    }

    /// For the middle of each pixel, the depth along the line of sight, or NaN where there is no
    /// terrain.
    pub fn depths(&mut self, frame_input: FrameInput) -> Result<Vec<f32>> {
        let depths = self
            .tiled(frame_input, Pass::DepthMap)?
            .into_iter()
            .map(f32::from_le_bytes);
        Ok(depths
            .map(|depth| if depth > 0.0 { depth } else { f32::NAN })
            .collect())
    }

    fn tiled(&mut self, frame_input: FrameInput, pass: Pass) -> Result<Vec<[u8; 4]>> {
        let side = TILE_SIDE.min(self.gpu().device.limits().max_texture_dimension_2d);
        let tile = frame_input.view.size.map(|whole| whole.min(side));
        let [width, height] = frame_input.view.size.map(|whole| whole as usize);
        if tile == frame_input.view.size {
            return self.pixels(frame_input, tile, DVec2::ZERO, pass);
        }
        // Where each tile starts, and how much of its beginning the one before has drawn better.
        let apron = if frame_input.render_settings.rich.is_some() {
            HOLLOW_REACH_PIXELS
        } else {
            APRON
        };
        let starts = |whole: usize| {
            let step = side as usize - 2 * apron;
            (0..=whole.saturating_sub(side as usize).div_ceil(step))
                .map(move |index| (index * step, apron.min(index * apron)))
        };
        let mut pixels = vec![[0; 4]; width * height];
        for ((top, above), (left, before)) in
            starts(height).flat_map(|row| starts(width).map(move |column| (row, column)))
        {
            let corner = DVec2::new(left as f64, top as f64);
            let part = self.pixels(frame_input, tile, corner, pass)?;
            let columns = (tile[0] as usize).min(width - left);
            for (row, drawn) in pixels
                .chunks_exact_mut(width)
                .skip(top)
                .zip(part.chunks_exact(tile[0] as usize))
                .skip(above)
            {
                row[left + before..left + columns].copy_from_slice(&drawn[before..columns]);
            }
        }

        Ok(pixels)
    }
}
