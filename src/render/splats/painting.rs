//! What colours a cloud's points get. It is settled once for each tile, when that is uploaded, so
//! that both ways of drawing only copy a colour.

use crate::model::{AttributeKind, Layer, Patch, Topology};
use crate::model::{linear_from_srgb, srgb_from_linear};
use crate::render::draw_list::height_range;
use crate::render::ramps::{Ramp, class_colour, level_colour};
use crate::render::settings::{RenderSettings, Shading};
use crate::stream::{LayerSet, LoadedTile};

const PLAIN_COLOUR: [u8; 4] = [226, 218, 206, 255];
/// For a point that lacks the value that is shown. No colour map has it.
const UNKNOWN_COLOUR: [u8; 4] = [150, 120, 150, 255];
const RAMP_STEPS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Paint {
    /// A point that has no colour shows its intensity, over this range.
    OwnColours([f64; 2]),
    Intensity(Ramp, [f64; 2]),
    Class,
    Height([f64; 2]),
    Plain([u8; 4]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Painting {
    pub paint: Paint,
    pub has_eye_dome_lighting: bool,
    /// sRGB.
    pub tint: Option<[u8; 4]>,
}

fn are_splats(tile: &LoadedTile, settings: &RenderSettings) -> bool {
    let shows_values = matches!(
        settings.shading_of(&tile.layer),
        Shading::Intensity | Shading::Classification
    );
    let is_plain_cloud =
        |patch: &Patch| patch.topology == Topology::Points && patch.textures.is_empty();
    (tile.layer.colouring.is_scan || settings.splats || shows_values)
        && tile.patches().iter().all(is_plain_cloud)
}

/// Of one that has only a single value, that value is mid grey.
fn intensity_range(layer: &Layer) -> Option<[f64; 2]> {
    let [low, high] = layer.framing_hint().point_values.intensities?;
    Some(if low < high {
        [low, high]
    } else {
        [low - 0.5, high + 0.5]
    })
}

impl Painting {
    /// `None` if the tile is not drawn as splats.
    pub fn of(tile: &LoadedTile, layer_set: &LayerSet, settings: &RenderSettings) -> Option<Self> {
        if !are_splats(tile, settings) {
            return None;
        }
        let layer = &tile.layer;
        let values = layer.framing_hint().point_values;
        let own_range = intensity_range(layer).unwrap_or([0.0, 1.0]);
        let intensity = |ramp: Ramp| Paint::Intensity(ramp, settings.range.unwrap_or(own_range));
        let has_colours =
            values.has_colours || tile.patches().iter().any(|patch| !patch.colours.is_empty());
        let has_intensities = values.intensities.is_some_and(|[low, high]| low < high);
        let paint = match settings.shading_of(&tile.layer) {
            Shading::Auto | Shading::Texture | Shading::Lit if has_colours => {
                Paint::OwnColours(own_range)
            }
            // The lighting darkens it further, so it does not begin at black.
            Shading::Auto | Shading::Lit if has_intensities => intensity(Ramp::LightGrey),
            Shading::Texture if has_intensities => intensity(Ramp::Grey),
            Shading::Intensity => intensity(Ramp::Grey),
            Shading::Classification => Paint::Class,
            Shading::Auto | Shading::Height => Paint::Height(height_range(layer_set, settings)),
            Shading::Lod => {
                let depth = tile
                    .octree_node
                    .map_or(tile.level + tile.derived_steps(), |node| node.depth);
                Paint::Plain(level_colour(depth))
            }
            _ => Paint::Plain(PLAIN_COLOUR),
        };
        let is_unlit = matches!(
            settings.shading_of(&tile.layer),
            Shading::Texture | Shading::Intensity | Shading::Classification
        );
        Some(Self {
            paint,
            has_eye_dome_lighting: !is_unlit,
            tint: settings.look_of(layer).tint,
        })
    }

    /// One for each point, in sRGB.
    pub fn colours(&self, layer: &Layer, patch: &Patch) -> Vec<[u8; 4]> {
        let mut colours = self.untinted(layer, patch);
        if let Some(tint) = self.tint.map(linear_from_srgb) {
            for colour in &mut colours {
                *colour = srgb_from_linear(linear_from_srgb(*colour) * tint);
            }
        }
        colours
    }

    fn untinted(&self, layer: &Layer, patch: &Patch) -> Vec<[u8; 4]> {
        let values = |kind: AttributeKind| {
            let values = patch
                .attribute(kind)
                .map_or(&[][..], |attribute| &attribute.values);
            (0..patch.positions.len()).map(|point| values.get(point).copied().unwrap_or(f32::NAN))
        };
        match self.paint {
            Paint::OwnColours(range) => {
                let map = colour_map(Ramp::LightGrey, range);
                let own = |point: usize| {
                    patch
                        .colours
                        .get(point)
                        .copied()
                        .filter(|colour| colour[3] > 0)
                };
                let colour = |(point, intensity): (usize, f32)| {
                    own(point).unwrap_or_else(|| map(intensity.into()))
                };
                values(AttributeKind::Intensity)
                    .enumerate()
                    .map(colour)
                    .collect()
            }
            Paint::Intensity(ramp, range) => values(AttributeKind::Intensity)
                .map(f64::from)
                .map(colour_map(ramp, range))
                .collect(),
            Paint::Class => {
                let colour = |class: f32| {
                    if class.is_nan() {
                        UNKNOWN_COLOUR
                    } else {
                        class_colour(class as u8)
                    }
                };
                values(AttributeKind::Class).map(colour).collect()
            }
            Paint::Height(range) => {
                let height =
                    |position: &glam::Vec3| layer.frame.height(patch.origin + position.as_dvec3());
                patch
                    .positions
                    .iter()
                    .map(height)
                    .map(colour_map(Ramp::Values, range))
                    .collect()
            }
            Paint::Plain(colour) => vec![colour; patch.positions.len()],
        }
    }
}

/// So that a change of it makes the tiles upload anew.
impl std::hash::Hash for Painting {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        std::mem::discriminant(&self.paint).hash(state);
        (self.has_eye_dome_lighting, self.tint).hash(state);
        match self.paint {
            Paint::OwnColours(range) | Paint::Height(range) => range.map(f64::to_bits).hash(state),
            Paint::Intensity(ramp, range) => (ramp as u8, range.map(f64::to_bits)).hash(state),
            Paint::Plain(colour) => colour.hash(state),
            Paint::Class => {}
        }
    }
}

fn colour_map(ramp: Ramp, [low, high]: [f64; 2]) -> impl Fn(f64) -> [u8; 4] {
    let last = (RAMP_STEPS - 1) as f64;
    let table: [[u8; 4]; RAMP_STEPS] = std::array::from_fn(|step| ramp.colour(step as f64 / last));
    let steps_per_unit = last / (high - low);
    move |value| match value.is_nan() {
        true => UNKNOWN_COLOUR,
        false => table[usize::from(((value - low) * steps_per_unit + 0.5) as u8)],
    }
}
