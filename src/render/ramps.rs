//! Colour maps, shared by the shader and the legends.

use crate::model::{linear_from_srgb, srgb_from_linear};

/// In the order of the rows of the ramp texture.
#[derive(Clone, Copy, Debug, PartialEq, strum::Display)]
#[strum(serialize_all = "UPPERCASE")]
pub enum Ramp {
    Values,
    Slope,
    /// Blue below zero, red above.
    Signed,
    /// The tints of a physical map.
    Landscape,
}

impl Ramp {
    pub const ALL: [Self; 4] = [Self::Values, Self::Slope, Self::Signed, Self::Landscape];

    /// sRGB, for a share from 0 to 1.
    pub fn colour(self, share: f64) -> [u8; 4] {
        let share = share.clamp(0.0, 1.0);
        let colour = match self {
            Self::Values => colorous::VIRIDIS.eval_continuous(share),
            Self::Slope => colorous::INFERNO.eval_continuous(0.98 - 0.88 * share),
            Self::Signed => colorous::RED_BLUE.eval_continuous(1.0 - share),
            Self::Landscape => {
                return between(
                    &[0x4f7f52, 0x7f9f5e, 0xb8b577, 0xbf9f6e, 0xa58468, 0xe4e0da],
                    share,
                );
            }
        };
        [colour.r, colour.g, colour.b, 255]
    }
}

fn between(stops: &[u32], share: f64) -> [u8; 4] {
    let place = share * (stops.len() - 1) as f64;
    let stop = |index: usize| {
        linear_from_srgb((stops[index.min(stops.len() - 1)] << 8 | 255).to_be_bytes())
    };
    srgb_from_linear(stop(place as usize).lerp(stop(place as usize + 1), place.fract() as f32))
}

/// The sRGB colour of a level of detail.
pub fn level_colour(level: usize) -> [u8; 4] {
    let colour = colorous::TABLEAU10[level % colorous::TABLEAU10.len()];
    [colour.r, colour.g, colour.b, 255]
}
