//! The imagery's colours at given points, for a writer that makes it a texture.

use glam::{DVec2, DVec3, Vec4};

use super::Imagery;
use super::compose::{Sampler, over, straight_bytes};
use super::ground::{Ground, PlacedImage};
use crate::base::error::Result;
use crate::model::Layer;

/// How far apart the points lie in an image is judged by so many pairs.
const FOOTPRINT_SAMPLES: usize = 101;

/// In an image's pixels.
fn distance(placed: &PlacedImage, ground: Ground, ends: [DVec3; 2]) -> Option<f64> {
    let pixel = |point: DVec3| -> Option<DVec2> { placed.pixel(ground.place(point)) };
    Some(pixel(ends[0])?.distance(pixel(ends[1])?)).filter(|distance| distance.is_finite())
}

impl Imagery {
    /// Of the sharpest image, round a point of a layer. `None` if no image can be placed on it.
    pub fn pixels_per_metre(&self, layer: &Layer, point: DVec3) -> Option<f64> {
        let ground = Ground::of(layer)?;
        let ends = [point, point + layer.frame.compass(point).east];
        let images = self.placed_on(layer);
        images
            .iter()
            .map(|placed| distance(placed, ground, ends).unwrap_or(0.0))
            .reduce(f64::max)
    }

    /// Lays the images over the colours of points that lie in rows of this length. NaN is no point.
    pub fn paint(
        &self,
        layer: &Layer,
        points: &[DVec3],
        columns: usize,
        colours: &mut [[u8; 4]],
    ) -> Result<()> {
        let Some(ground) = Ground::of(layer) else {
            return Ok(());
        };
        let pairs = points
            .chunks(columns)
            .flat_map(|row| row.windows(2))
            .filter(|pair| (pair[0] + pair[1]).is_finite());
        let pairs: Vec<&[DVec3]> = pairs.collect();
        for placed in self.placed_on(layer) {
            let sample = pairs.iter().step_by((pairs.len() / FOOTPRINT_SAMPLES) | 1);
            let mut footprints: Vec<f64> = sample
                .filter_map(|pair| distance(&placed, ground, [pair[0], pair[1]]))
                .collect();
            footprints.sort_by(f64::total_cmp);
            let Some(&footprint) = footprints.get(footprints.len() / 2) else {
                continue;
            };
            let mut sampler = Sampler::new(&placed.image, footprint);
            for (colour, &point) in colours
                .iter_mut()
                .zip(points)
                .filter(|(_, point)| point.is_finite())
            {
                let Some(pixel) = placed.pixel(ground.place(point)) else {
                    continue;
                };
                let below = Vec4::from(colour.map(f32::from));
                *colour = straight_bytes(over(sampler.sample(pixel)? * placed.opacity, below));
            }
        }
        Ok(())
    }
}
