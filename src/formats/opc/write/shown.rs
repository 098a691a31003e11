//! A grid as the scene shows it: within the clips, and with the imagery as its texture.

use std::ops::Range;

use glam::{DVec2, DVec3, DVec4, Vec4};

use super::USUAL_PATCH_SIZE;
use crate::base::error::Result;
use crate::model::{
    GridBlock, Image, Layer, NEUTRAL_COLOUR, OrderedGrid, linear_from_srgb, places,
    srgb_from_linear,
};
use crate::stream::LayerSet;

/// The specification's limit on a tile of an image pyramid.
const MOST_TILE_PIXELS: usize = 2048;
const MOST_TEXELS_PER_CELL: usize = 16;

/// As many as keep the imagery sharp, for cells of this size round a point. 0 if there is none.
pub fn texels_for_imagery(
    layer_set: &LayerSet,
    layer: &Layer,
    middle: DVec3,
    spacing: f64,
    patch_size: usize,
) -> usize {
    let most = ((MOST_TILE_PIXELS - 1) / (patch_size - 1)).clamp(1, MOST_TEXELS_PER_CELL);
    let pixels = layer_set.imagery.pixels_per_metre(layer, middle);
    pixels.map_or(0, |pixels| {
        ((pixels * spacing).ceil() as usize).clamp(1, most)
    })
}

/// Lays the imagery over whatever colours the block has.
pub fn drape(
    block: &mut GridBlock,
    layer_set: &LayerSet,
    layer: &Layer,
    texels_per_cell: usize,
) -> Result<()> {
    let size = block.image_size(texels_per_cell);
    let last = DVec2::from(size.map(|side| (side - 1) as f64));
    let own_colour = |texel: DVec2| -> Vec4 {
        let painted = block
            .image
            .as_ref()
            .map(|image| image.sample(texel / last * (image.size() - 1.0)));
        if let Some(painted) = painted.filter(|painted| painted.w > 0.0) {
            return painted.with_w(1.0);
        } else if block.colours.is_empty() {
            return DVec4::from(NEUTRAL_COLOUR).as_vec4();
        }
        let shares = block.shares_at(texel / texels_per_cell as f64);
        let sum: Vec4 = shares
            .map(|(point, share)| linear_from_srgb(block.colours[point]).with_w(1.0) * share as f32)
            .sum();
        if sum.w > 0.0 { sum / sum.w } else { Vec4::ZERO }
    };
    let own =
        places(size).map(|[x, y]| srgb_from_linear(own_colour(DVec2::new(x as f64, y as f64))));
    let mut pixels: Vec<[u8; 4]> = own.collect();
    layer_set.imagery.paint(
        layer,
        &block.texel_points(texels_per_cell),
        size[0],
        &mut pixels,
    )?;
    block.image = Some(Image::colour(size[0] as u32, size[1] as u32, pixels));
    Ok(())
}

/// Whether a triangle is within the clips, and has no edge that is too long.
pub fn is_shown(layer_set: &LayerSet, [a, b, c]: [DVec3; 3]) -> bool {
    let longest = || a.distance(b).max(b.distance(c)).max(c.distance(a));
    [a, b, c]
        .into_iter()
        .all(|corner| layer_set.is_within_clips(corner))
        && layer_set.max_edge.is_none_or(|limit| longest() <= limit)
}

pub struct Shown<'a> {
    grid: &'a dyn OrderedGrid,
    layer_set: &'a LayerSet,
    layer: &'a Layer,
    /// Of the imagery; 0 if there is none.
    texels_per_cell: usize,
}

impl<'a> Shown<'a> {
    /// The grid lies in the layer's frame.
    pub fn new(
        grid: &'a dyn OrderedGrid,
        layer_set: &'a LayerSet,
        layer: &'a Layer,
        patch_size: Option<usize>,
    ) -> Self {
        let patch_size = patch_size.unwrap_or(USUAL_PATCH_SIZE);
        let texels_per_cell = texels_for_imagery(
            layer_set,
            layer,
            layer_set.bounds().centre(),
            grid.spacing(),
            patch_size,
        );
        Self {
            grid,
            layer_set,
            layer,
            texels_per_cell,
        }
    }

    fn drop_hidden(&self, block: &mut GridBlock) {
        block.keep_triangles(|corners| is_shown(self.layer_set, corners));
        for point in block
            .points
            .iter_mut()
            .filter(|point| !self.layer_set.is_within_clips(**point))
        {
            *point = DVec3::NAN;
        }
    }
}

impl OrderedGrid for Shown<'_> {
    fn size(&self) -> [usize; 2] {
        self.grid.size()
    }

    fn spacing(&self) -> f64 {
        self.grid.spacing()
    }

    fn faces_backwards(&self) -> bool {
        self.grid.faces_backwards()
    }

    fn texels_per_cell(&self) -> usize {
        self.texels_per_cell.max(self.grid.texels_per_cell())
    }

    fn block(&self, ranges: [Range<usize>; 2]) -> Result<Option<GridBlock>> {
        let Some(mut block) = self.grid.block(ranges)? else {
            return Ok(None);
        };
        if !self.layer_set.clips.is_empty() || self.layer_set.max_edge.is_some() {
            self.drop_hidden(&mut block);
        }
        if self.texels_per_cell > 0 && block.triangles().next().is_some() {
            drape(
                &mut block,
                self.layer_set,
                self.layer,
                self.texels_per_cell(),
            )?;
        }
        Ok(Some(block))
    }
}
