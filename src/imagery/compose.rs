//! Resampling the images into one texture for a rectangle of ground.

use glam::{DVec2, UVec2, Vec4};

use super::ground::PlacedImage;
use super::{Block, MapImage};
use crate::base::error::Result;
use crate::model::Image;

/// Projections are computed exactly at every so many texels, and interpolated between.
const EXACT_EVERY_TEXELS: u32 = 8;
/// Where that misses by more than this share of a texel, every texel is exact.
const MOST_MISFIT_TEXELS: f64 = 0.25;
/// A rectangle is judged by so many places each way.
const PROBES: u32 = 5;

/// Reads an image at one depth, and keeps the blocks that it has met.
pub struct Sampler<'a> {
    image: &'a MapImage,
    size: DVec2,
    depth: u32,
    /// The latest is first.
    blocks: Vec<Block>,
}

/// Of the finest level whose pixels are no wider than so many of the image's own.
pub fn depth_for(footprint: f64) -> u32 {
    (footprint as u64).max(1).ilog2()
}

impl<'a> Sampler<'a> {
    pub fn new(image: &'a MapImage, footprint: f64) -> Self {
        Self {
            image,
            size: image.source.size(),
            depth: depth_for(footprint),
            blocks: Vec::new(),
        }
    }

    /// Times its alpha, from 0 to 255.
    #[inline]
    fn nearest(&mut self, place: DVec2) -> Result<Vec4> {
        let colour = match self.blocks.first().and_then(|block| block.colour_at(place)) {
            Some(colour) => colour,
            None => self.nearest_in_another_block(place)?,
        };
        let colour = Vec4::from(colour.map(f32::from));
        Ok((colour * (colour.w / 255.0)).with_w(colour.w))
    }

    fn nearest_in_another_block(&mut self, place: DVec2) -> Result<[u8; 4]> {
        let known = self
            .blocks
            .iter()
            .position(|block| block.colour_at(place).is_some());
        let block = match known {
            Some(index) => self.blocks.remove(index),
            None => self.image.source.block(self.depth, place)?,
        };
        let colour = block.colour_at(place).unwrap_or_default();
        self.blocks.insert(0, block);
        Ok(colour)
    }

    /// Bilinear. Like a map program, it mixes the stored values and not their light.
    #[inline]
    pub fn sample(&mut self, place: DVec2) -> Result<Vec4> {
        if !(place.cmpge(DVec2::ZERO).all() && place.cmplt(self.size).all()) {
            return Ok(Vec4::ZERO);
        }
        if self
            .blocks
            .first()
            .is_none_or(|block| block.colour_at(place).is_none())
        {
            self.nearest_in_another_block(place)?;
        }
        let side = self.blocks[0].pixel_side;
        let own = place / side + 0.5;
        let after = own.as_i64vec2().as_dvec2();
        let share = (own - after).as_vec2();
        let [first, last] = [after - 0.5, after + 0.5]
            .map(|own| (own * side).max(DVec2::ZERO).min(self.size - 0.5));
        let mut row = |y: f64| -> Result<Vec4> {
            Ok(self
                .nearest(first.with_y(y))?
                .lerp(self.nearest(last.with_y(y))?, share.x))
        };
        Ok(row(first.y)?.lerp(row(last.y)?, share.y))
    }
}

/// Both are multiplied by their alpha.
pub fn over(upper: Vec4, lower: Vec4) -> Vec4 {
    upper + lower * (1.0 - upper.w / 255.0)
}

pub fn straight_bytes(colour: Vec4) -> [u8; 4] {
    let straight = (colour * (255.0 / colour.w.max(f32::MIN_POSITIVE.sqrt()))).with_w(colour.w);
    (straight + 0.5).to_array().map(|part| part as u8)
}

/// Texels on a rectangle of places.
#[derive(Clone, Copy)]
pub struct Canvas {
    pub rectangle: [DVec2; 2],
    pub size: UVec2,
}

impl Canvas {
    /// From the outer corner of the first texel.
    fn place(&self, texel: DVec2) -> DVec2 {
        let [low, high] = self.rectangle;
        low + (high - low) * texel / self.size.as_dvec2()
    }

    fn probes(&self) -> impl Iterator<Item = DVec2> + Clone + use<> {
        let step = self.size.as_dvec2() / f64::from(PROBES - 1);
        (0..PROBES * PROBES)
            .map(move |index| UVec2::new(index % PROBES, index / PROBES).as_dvec2() * step)
    }

    pub fn probed_pixels(&self, placed: &PlacedImage) -> Vec<DVec2> {
        self.probes()
            .filter_map(|texel| placed.pixel(self.place(texel)))
            .collect()
    }

    /// How many of the image's pixels a texel usually spans. `None` if the image lies elsewhere.
    pub fn footprint(&self, placed: &PlacedImage) -> Option<f64> {
        let at = |texel: DVec2| {
            let [own, across, down] = [DVec2::ZERO, DVec2::X, DVec2::Y]
                .map(|step| placed.pixel(self.place(texel + step)));
            Some(own?.distance(across?).max(own?.distance(down?)))
        };
        let mut footprints: Vec<f64> = self.probes().filter_map(at).collect();
        footprints.sort_by(f64::total_cmp);
        let usual = footprints.get(footprints.len() / 2).copied();
        usual.filter(|_| placed.image.meets(self.probed_pixels(placed).into_iter()))
    }

    /// Calls `visit` with each texel's number and its pixel.
    fn for_each_texel(
        &self,
        placed: &PlacedImage,
        footprint: f64,
        mut visit: impl FnMut(usize, DVec2) -> Result<()>,
    ) -> Result<()> {
        let exact = |texel: DVec2| placed.pixel(self.place(texel));
        let side = f64::from(EXACT_EVERY_TEXELS);
        let cells = (self.size + EXACT_EVERY_TEXELS - 1) / EXACT_EVERY_TEXELS;
        let line = |row: u32| -> Vec<Option<DVec2>> {
            (0..=cells.x)
                .map(|column| exact(UVec2::new(column, row).as_dvec2() * side))
                .collect()
        };
        let mut lower = line(0);
        for row in 0..cells.y {
            let upper = std::mem::replace(&mut lower, line(row + 1));
            for column in 0..cells.x {
                let first = UVec2::new(column, row) * EXACT_EVERY_TEXELS;
                let at = column as usize;
                let interpolated = |share: DVec2| {
                    let along =
                        |line: &[Option<DVec2>]| Some(line[at]?.lerp(line[at + 1]?, share.x));
                    Some(along(&upper)?.lerp(along(&lower)?, share.y))
                };
                let middles =
                    interpolated(DVec2::splat(0.5)).zip(exact(first.as_dvec2() + side / 2.0));
                let is_smooth = middles.is_some_and(|(guess, real)| {
                    guess.distance(real) <= MOST_MISFIT_TEXELS * footprint
                });
                let end = (first + EXACT_EVERY_TEXELS).min(self.size);
                for texel in
                    (first.y..end.y).flat_map(|y| (first.x..end.x).map(move |x| UVec2::new(x, y)))
                {
                    let pixel = match is_smooth {
                        true => interpolated(((texel - first).as_dvec2() + 0.5) / side),
                        false => exact(texel.as_dvec2() + 0.5),
                    };
                    if let Some(pixel) = pixel {
                        visit((texel.y * self.size.x + texel.x) as usize, pixel)?;
                    }
                }
            }
        }
        Ok(())
    }

    pub fn compose(&self, images: &[PlacedImage]) -> Result<Image> {
        let mut colours = vec![Vec4::ZERO; self.size.element_product() as usize];
        // From the top, so that nothing is fetched for what an opaque image hides.
        for placed in images.iter().rev() {
            let Some(footprint) = self.footprint(placed) else {
                continue;
            };
            let mut sampler = Sampler::new(&placed.image, footprint);
            self.for_each_texel(placed, footprint, |texel, pixel| {
                if colours[texel].w < 255.0 {
                    colours[texel] = over(colours[texel], sampler.sample(pixel)? * placed.opacity);
                }
                Ok(())
            })?;
        }
        // Transparent texels take the mean colour, since the GPU's filter mixes them into the rim.
        let [red, green, blue, _] = straight_bytes(colours.iter().sum());
        let bytes = |colour: Vec4| {
            if colour.w > 0.0 {
                straight_bytes(colour)
            } else {
                [red, green, blue, 0]
            }
        };
        Ok(Image::colour(
            self.size.x,
            self.size.y,
            colours.into_iter().map(bytes).collect(),
        ))
    }
}
