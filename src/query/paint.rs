//! Which image paints a surface point, and where. It follows the rules of `shaders/surface.wgsl` on the CPU.

use std::sync::Arc;

use glam::DVec2;

use super::Hit;
use crate::stream::Shown;
use crate::terrain::{Image, Texture};

/// Below this total weight, the textures give way to the vertex colour.
const LEAST_WEIGHT: f32 = 0.02;

#[derive(Clone)]
pub struct SourcePixel {
    pub texture: Arc<Texture>,
    pub image: Arc<Image>,
    /// 0,0 is the middle of the top left pixel.
    pub pixel: DVec2,
    weight: f32,
}

/// The pixel under a hit in the image of greatest weight there.
pub fn source_pixel(shown: &Shown, hit: &Hit) -> Option<SourcePixel> {
    let (patch, layer) = (hit.patch(), &hit.piece.layer);
    let blend = |value: &dyn Fn(usize) -> DVec2| {
        hit.corners.iter().map(|&(vertex, share)| value(vertex as usize) * share).sum::<DVec2>()
    };
    let candidates = patch.textures_in_use(shown.texture.as_deref()).iter().filter_map(|candidate| {
        let image = shown.image(layer, &candidate.texture)?;
        let pixel = candidate.pixel(&hit.corners, hit.position - patch.origin, image.size())?;
        let mut weight = if candidate.uses_alpha { image.sample(pixel).w } else { 1.0 };
        if !candidate.weights.is_empty() {
            weight *= blend(&|vertex| DVec2::splat(candidate.weights[vertex].into())).x as f32;
        }
        if let Some(mask) = candidate.coverage.as_ref().and_then(|mask| shown.image(layer, mask)) {
            let across = blend(&|vertex| patch.coordinates.get(vertex).map_or(DVec2::ZERO, |uv| uv.as_dvec2()));
            weight *= mask.sample(across * mask.size() - 0.5).x;
        }
        Some(SourcePixel { texture: candidate.texture.clone(), image, pixel, weight })
    });
    let candidates: Vec<SourcePixel> = candidates.collect();
    let total: f32 = candidates.iter().map(|candidate| candidate.weight).sum();
    candidates.into_iter().rev().max_by(|a, b| a.weight.total_cmp(&b.weight)).filter(|_| total >= LEAST_WEIGHT)
}
