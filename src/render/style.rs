//! The rich style, and the looks that single layers may have of their own.

use glam::Vec3;

use super::Shading;
use crate::model::linear_from_srgb;

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize, strum::Display,
)]
#[serde(rename_all = "lowercase")]
pub enum Style {
    /// One background colour and even light, as reference pictures have
    #[default]
    Plain,
    /// Sky and haze, sun and sky light, and shading in hollows, as the window has
    Rich,
}

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize, strum::Display,
)]
#[serde(rename_all = "lowercase")]
pub enum Sky {
    /// Blue, with a pale horizon
    #[default]
    Earth,
    /// Dusty
    Mars,
    /// Black, for the Moon and for whole planets
    Space,
    /// A dark neutral, for tunnels
    Dark,
    /// For print
    White,
}

impl Sky {
    /// Linear: overhead, at the horizon, and straight down.
    pub fn colours(self) -> [Vec3; 3] {
        let colours: [[u8; 3]; 3] = match self {
            Self::Earth => [[74, 126, 196], [190, 206, 220], [74, 88, 104]],
            Self::Mars => [[150, 112, 84], [214, 184, 152], [78, 62, 54]],
            Self::Space => [[4, 5, 9], [16, 18, 26], [8, 9, 13]],
            Self::Dark => [[44, 48, 55], [35, 38, 44], [20, 22, 26]],
            Self::White => [[255; 3]; 3],
        };
        colours.map(|[red, green, blue]| linear_from_srgb([red, green, blue, 255]).truncate())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RichLook {
    /// `None` where the user has chosen a background.
    pub sky: Option<Sky>,
    /// A lamp at the eye takes the sun's place.
    pub is_enclosed: bool,
    /// Haze has taken most of its effect at this distance.
    pub haze_metres: f64,
    /// It costs a second pass over the terrain.
    pub shades_hollows: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LayerLook {
    pub opacity: f64,
    /// sRGB. It multiplies the layer's colours.
    pub tint: Option<[u8; 4]>,
    pub shading: Option<Shading>,
}

impl Default for LayerLook {
    fn default() -> Self {
        Self {
            opacity: 1.0,
            tint: None,
            shading: None,
        }
    }
}
