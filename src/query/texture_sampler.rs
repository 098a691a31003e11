//! Which images paint a surface point, and where. It follows the rules of `shaders/paint.wgsl` on
//! the CPU.

use std::sync::Arc;

use glam::{DVec2, DVec3, Vec4};

use super::Hit;
use crate::model::{Image, Layer, Patch, Texture, TextureLayer};
use crate::model::{Wrap, linear_from_srgb};
use crate::stream::LayerSet;

/// Below this total weight, the textures give way to the vertex colour.
const LEAST_WEIGHT: f32 = 0.02;

#[derive(Clone)]
pub struct SourcePixel {
    pub texture: Arc<Texture>,
    pub image: Arc<Image>,
    /// 0,0 is the middle of the top left pixel.
    pub pixel: DVec2,
}

/// A texture layer with its images decoded.
pub struct DecodedLayer<'a> {
    pub layer: &'a TextureLayer,
    pub image: Arc<Image>,
    coverage: Option<Arc<Image>>,
}

pub struct TextureSampler<'a> {
    patch: &'a Patch,
    pub decoded_layers: Vec<DecodedLayer<'a>>,
}

impl<'a> TextureSampler<'a> {
    pub fn new(layer_set: &LayerSet, owner: &Layer, patch: &'a Patch) -> Self {
        let decoded = |layer: &'a TextureLayer| {
            let coverage = layer
                .coverage
                .as_ref()
                .and_then(|mask| layer_set.image(owner, mask));
            Some(DecodedLayer {
                layer,
                image: layer_set.image(owner, &layer.texture)?,
                coverage,
            })
        };
        Self {
            patch,
            decoded_layers: patch
                .textures_in_use(layer_set.texture.as_deref())
                .iter()
                .filter_map(decoded)
                .collect(),
        }
    }

    /// Each coat that reaches the point, by number, with its pixel and its weight.
    fn touches(
        &self,
        corners: &[(u32, f64)],
        local: DVec3,
    ) -> impl Iterator<Item = (usize, DVec2, f32)> {
        let blend = |value: &dyn Fn(usize) -> DVec2| {
            corners
                .iter()
                .map(|&(vertex, share)| value(vertex as usize) * share)
                .sum::<DVec2>()
        };
        self.decoded_layers.iter().enumerate().filter_map(
            move |(
                number,
                DecodedLayer {
                    layer,
                    image,
                    coverage,
                },
            )| {
                let pixel = Wrap::apply(
                    layer.wrap,
                    layer.pixel(corners, local, image.size())?,
                    image.size(),
                );
                let mut weight = if layer.uses_alpha {
                    image.sample(pixel).w
                } else {
                    1.0
                };
                if !layer.weights.is_empty() {
                    weight *= blend(&|vertex| DVec2::splat(layer.weights[vertex].into()))
                        .x
                        .max(0.0) as f32;
                }
                if let Some(mask) = coverage {
                    let across = blend(&|vertex| {
                        self.patch
                            .coordinates
                            .get(vertex)
                            .map_or(DVec2::ZERO, |uv| uv.as_dvec2())
                    });
                    weight *= mask.sample(across * mask.size() - 0.5).x;
                }
                Some((number, pixel, weight))
            },
        )
    }

    /// The linear colour, unless too little paint reaches the point. `colour_of` is given a coat's
    /// number and a pixel.
    pub fn blend(
        &self,
        corners: &[(u32, f64)],
        local: DVec3,
        colour_of: impl Fn(usize, DVec2) -> Option<Vec4>,
    ) -> Option<Vec4> {
        let weighted = |(decoded, pixel, weight): (usize, DVec2, f32)| {
            Some(colour_of(decoded, pixel)?.with_w(1.0) * weight)
        };
        let sum: Vec4 = self.touches(corners, local).filter_map(weighted).sum();
        (sum.w >= LEAST_WEIGHT).then(|| sum / sum.w * self.tint(corners))
    }

    /// What the images' colour is multiplied by.
    fn tint(&self, corners: &[(u32, f64)]) -> Vec4 {
        if !self
            .decoded_layers
            .iter()
            .any(|decoded| decoded.layer.is_tinted)
        {
            return Vec4::ONE;
        }
        let share_of = |&(vertex, share): &(u32, f64)| {
            linear_from_srgb(self.patch.colours[vertex as usize]) * share as f32
        };
        corners.iter().map(share_of).sum::<Vec4>().with_w(1.0)
    }
}

/// The pixel under a hit in the image of greatest weight there.
pub fn source_pixel(layer_set: &LayerSet, hit: &Hit) -> Option<SourcePixel> {
    let sampler = TextureSampler::new(layer_set, &hit.tile.layer, hit.patch());
    let touches: Vec<(usize, DVec2, f32)> = sampler
        .touches(&hit.corners, hit.position - hit.patch().origin)
        .collect();
    let total: f32 = touches.iter().map(|touch| touch.2).sum();
    let (decoded, pixel, _) = touches
        .into_iter()
        .rev()
        .max_by(|a, b| a.2.total_cmp(&b.2))
        .filter(|_| total >= LEAST_WEIGHT)?;
    let DecodedLayer { layer, image, .. } = &sampler.decoded_layers[decoded];
    Some(SourcePixel {
        texture: layer.texture.clone(),
        image: image.clone(),
        pixel,
    })
}
