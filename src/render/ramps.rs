//! Colour maps, shared by the shader and the legends.

use super::textures::Texels;
use crate::model::DistanceScale;
use crate::model::{linear_from_srgb, srgb_from_linear};

const LIGHT_GREYS: [f64; 2] = [0.38, 0.9];

/// The first are in the order of the rows of the ramp texture.

#[derive(Clone, Copy, Debug, PartialEq, strum::Display)]
#[strum(serialize_all = "UPPERCASE")]
pub enum Ramp {
    Values,
    Slope,
    /// Blue below zero, red above.
    Signed,
    /// The tints of a physical map.
    Landscape,
    /// From black to white. The greys are for splats, which are coloured on the CPU.
    Grey,
    LightGrey,
}

impl Ramp {
    /// Those of the ramp texture.
    pub const ALL: [Self; 4] = [Self::Values, Self::Slope, Self::Signed, Self::Landscape];

    /// sRGB, for a share from 0 to 1.
    pub fn colour(self, share: f64) -> [u8; 4] {
        let share = share.clamp(0.0, 1.0);
        let colour = match self {
            Self::Values => colorous::VIRIDIS.eval_continuous(share),
            Self::Slope => colorous::INFERNO.eval_continuous(0.98 - 0.88 * share),
            Self::Signed => colorous::RED_BLUE.eval_continuous(1.0 - share),
            Self::Grey => return grey(share),
            Self::LightGrey => {
                return grey(LIGHT_GREYS[0] + (LIGHT_GREYS[1] - LIGHT_GREYS[0]) * share);
            }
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

fn grey(share: f64) -> [u8; 4] {
    let level = (share * 255.0).round() as u8;
    [level, level, level, 255]
}

/// The sRGB colour of a class of points. The standard ones look like what they stand for.
pub fn class_colour(class: u8) -> [u8; 4] {
    const STANDARD: [u32; 19] = [
        0x9aa0a8, 0xd0d0d0, 0xb98a54, 0xb4de7a, 0x66bd54, 0x2a8f45, 0xe4572e, 0xff4fd8, 0xf2e394,
        0x3f9be8, 0x8e6bbf, 0x74787f, 0xe6d36a, 0xf7b32b, 0xffe135, 0xc9703a, 0x7fdbda, 0x5c7cfa,
        0xff2e63,
    ];
    const OTHERS: [u32; 8] = [
        0x86b6d8, 0xf6c244, 0xd96c9f, 0x5fc9a8, 0xb49be0, 0xf08a5d, 0xa3c14a, 0xe8e1c8,
    ];
    let class = usize::from(class);
    let colour = STANDARD.get(class).unwrap_or(&OTHERS[class % OTHERS.len()]);
    (colour << 8 | 255).to_be_bytes()
}

/// Where nothing was compared. No colour map has a dark grey.
pub const LEFT_OUT_COLOUR: [u8; 4] = [70, 70, 70, 255];

/// The sRGB colour of a signed distance, which is NaN where there is none.
pub fn distance_colour(scale: DistanceScale, distance: f64) -> [u8; 4] {
    const WITHIN_TOLERANCE: [u8; 4] = [232, 232, 226, 255];
    /// Beyond the tolerance the colours begin and end at these shares of each half of the ramp, so
    /// that the first stands out from neutral and the last from a hole.
    const SHARES: [f64; 2] = [0.28, 0.85];
    match scale.tolerance {
        _ if distance.is_nan() => LEFT_OUT_COLOUR,
        None => Ramp::Signed.colour(0.5 + 0.5 * distance / scale.limit),
        Some(tolerance) if distance.abs() <= tolerance => WITHIN_TOLERANCE,
        Some(tolerance) => {
            let beyond = (distance.abs() - tolerance) / (scale.limit - tolerance).max(0.0);
            let share = SHARES[0] + (SHARES[1] - SHARES[0]) * beyond.min(1.0);
            Ramp::Signed.colour(0.5 + 0.5 * share.copysign(distance))
        }
    }
}

/// One row for each ramp, as `paint.wgsl` reads them.
pub fn texels() -> Texels<'static> {
    const STEPS: u32 = 256;
    let row = |ramp: &'static Ramp| {
        (0..STEPS).flat_map(|step| ramp.colour(f64::from(step) / f64::from(STEPS - 1)))
    };
    let bytes: Vec<u8> = Ramp::ALL.iter().flat_map(row).collect();
    Texels::of_one_level(
        [STEPS, Ramp::ALL.len() as u32],
        wgpu::TextureFormat::Rgba8UnormSrgb,
        bytes,
    )
}
