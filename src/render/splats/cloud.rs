//! A patch of points, ready to be drawn as splats.

use bytemuck::{Pod, Zeroable};
use glam::DVec3;

use crate::model::{AttributeKind, ClassSet, Patch, point_spacings};
use crate::render::driver::Allocation;
use crate::stream::{LayerSet, LoadedTile};

use super::painting::Painting;

/// Discs of this radius leave about one part in fifty of a randomly sampled surface open.
const RADIUS_PER_SPACING: f32 = 1.1;

/// Points that are sparser than this many times their tile's usual spacing are strays or a fringe,
/// and wide discs would make a surface of them.
const MOST_SPACING_PER_MEDIAN: f32 = 3.5;

/// A radius is stored as its logarithm, as in `splats.wgsl`.
const SIZE_STEPS_PER_OCTAVE: f32 = 8.0;
const LEAST_SIZE_OCTAVE: f32 = -16.0;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Splat {
    pub position: [f32; 3],
    /// In sRGB.
    pub colour: [u8; 3],
    /// 0 for a point that stands alone.
    pub size_code: u8,
}

pub fn radius_of_code(code: u8) -> f32 {
    match code {
        0 => 0.0,
        _ => (f32::from(code) / SIZE_STEPS_PER_OCTAVE + LEAST_SIZE_OCTAVE).exp2(),
    }
}

fn code_of_radius(metres: f32) -> u8 {
    ((metres.log2() - LEAST_SIZE_OCTAVE) * SIZE_STEPS_PER_OCTAVE + 0.5) as u8
}

/// Of a sample.
fn median(values: &[f32]) -> f32 {
    const SAMPLES: usize = 500;
    let mut sample: Vec<f32> = values
        .iter()
        .copied()
        .step_by(values.len() / SAMPLES + 1)
        .collect();
    sample.sort_unstable_by(f32::total_cmp);
    sample.get(sample.len() / 2).copied().unwrap_or(0.0)
}

pub enum Splats {
    InMemory(Vec<Splat>),
    Stored(Allocation),
}

pub struct SplatCloud {
    pub origin: DVec3,
    pub count: usize,
    pub splats: Splats,
    pub painting: Painting,
    /// For the legend.
    pub classes: ClassSet,
}

impl SplatCloud {
    /// `store` puts the splats where the adapter draws from.
    pub fn new(
        layer_set: &LayerSet,
        tile: &LoadedTile,
        patch: &Patch,
        painting: Painting,
        store: impl FnOnce(Vec<Splat>) -> Splats,
    ) -> Self {
        let colours = painting.colours(&tile.layer, patch);
        let spacings = point_spacings(tile, patch);
        let most_spacing = MOST_SPACING_PER_MEDIAN * median(&spacings);
        let splat = |vertex: u32| {
            let [red, green, blue, _] = colours[vertex as usize];
            Splat {
                position: patch.local(vertex, layer_set.offset_scale).as_vec3().into(),
                colour: [red, green, blue],
                size_code: code_of_radius(
                    spacings[vertex as usize].min(most_spacing) * RADIUS_PER_SPACING,
                ),
            }
        };
        let classes = patch
            .attribute(AttributeKind::Class)
            .into_iter()
            .flat_map(|classes| &classes.values);
        Self {
            origin: patch.origin,
            count: patch.positions.len(),
            splats: store(patch.vertices().map(splat).collect()),
            painting,
            classes: classes.map(|&class| class as u8).collect(),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.count * size_of::<Splat>()
    }
}
