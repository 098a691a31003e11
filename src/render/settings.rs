//! How the terrain is painted. Nothing here changes a measured value.

use std::collections::BTreeMap;

use super::{LayerLook, RichLook};
use crate::model::Layer;

pub const MAX_CLIPS: usize = 16;

#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Hash,
    clap::ValueEnum,
    serde::Serialize,
    strum::Display,
)]
#[serde(rename_all = "lowercase")]
pub enum Shading {
    /// Images as they are; anything else lit
    #[default]
    Auto,
    /// The images' or vertices' own colours, unlit
    Texture,
    /// The images' or vertices' own colours, lit
    Lit,
    /// One neutral colour, lit, to show the shape alone
    Relief,
    /// Coloured by height
    Height,
    /// Coloured by slope, from 0 to 90 degrees
    Slope,
    /// The normal's east, north and up as red, green and blue
    Normals,
    /// Coloured by the stored offsets, where the data has them
    Offsets,
    /// One colour for each level of detail
    Lod,
    /// The edges of the triangles, with hidden ones removed
    Wireframe,
    /// A scan's intensities, from black to white and unlit
    Intensity,
    /// One colour for each class of a scan's points, unlit
    Classification,
    /// Red outside the design profile, blue inside it, and neutral within the tolerance
    Deviation,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RenderSettings {
    pub shading: Shading,
    /// sRGB and alpha.
    pub background: [u8; 4],
    /// In pixels.
    pub point_size: f64,
    /// Splats grow where the points are sparse.
    pub closes_gaps: bool,
    /// Every cloud is drawn as splats, and not only scans.
    pub splats: bool,
    pub skirts: bool,
    /// Outlines each tile or patch.
    pub borders: bool,
    /// Darkens what lies just behind a step in depth.
    pub depth_edges: bool,
    /// Bearing and elevation, in degrees.
    pub sun: [f64; 2],
    /// The heights or offsets at the ends of the colour map. Without it, the data's own.
    pub range: Option<[f64; 2]>,
    /// Metres between contour lines.
    pub contours: Option<f64>,
    /// In photographic stops.
    pub brightness: f64,
    pub contrast: f64,
    pub rich: Option<RichLook>,
    /// By the layer's name.
    pub looks: BTreeMap<String, LayerLook>,
    /// Below 1, a painted change lets the surface's own colours through.
    pub change_opacity: f64,
}

impl RenderSettings {
    pub fn look_of(&self, layer: &Layer) -> LayerLook {
        match layer.colouring.distance_scale {
            Some(scale) if scale.tolerance.is_none() => LayerLook {
                opacity: self.change_opacity,
                ..LayerLook::default()
            },
            Some(_) => LayerLook::default(),
            None => self.looks.get(&layer.name).copied().unwrap_or_default(),
        }
    }

    pub fn shading_of(&self, layer: &Layer) -> Shading {
        self.look_of(layer).shading.unwrap_or(self.shading)
    }
}

impl Default for RenderSettings {
    fn default() -> Self {
        Self {
            shading: Shading::Auto,
            background: [0x3a, 0x44, 0x52, 255],
            point_size: 3.0,
            closes_gaps: true,
            splats: false,
            skirts: true,
            borders: false,
            depth_edges: false,
            // From the north-west, as on a shaded map.
            sun: [315.0, 45.0],
            range: None,
            contours: None,
            brightness: 0.0,
            contrast: 1.0,
            rich: None,
            looks: BTreeMap::new(),
            change_opacity: 1.0,
        }
    }
}
