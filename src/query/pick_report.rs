//! What a pick says, for JSON and for people.

use glam::{DVec2, DVec3};
use serde::Serialize;

use super::{Hit, source_pixel};
use crate::geometry::Geodetic;
use crate::model::AttributeKind;
use crate::stream::LayerSet;

#[derive(Clone, Serialize)]
pub struct PickReport {
    pub position: DVec3,
    pub distance: Option<f64>,
    pub normal: Option<DVec3>,
    pub layer: String,
    pub level: usize,
    pub patch: String,
    pub geodetic: Option<Geodetic>,
    pub texture: Option<TexturePixel>,
    /// The change from the base there, on a layer that is painted with it.
    #[serde(skip)]
    pub change: Option<f64>,
    /// What the source says about the tile or patch.
    #[serde(serialize_with = "as_object")]
    pub details: Vec<(String, String)>,
}

#[derive(Clone, Serialize)]
pub struct TexturePixel {
    pub name: String,
    pub pixel: DVec2,
}

fn as_object<S: serde::Serializer>(
    pairs: &[(String, String)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(key, value)| (key, value)))
}

impl PickReport {
    pub fn new(layer_set: &LayerSet, hit: &Hit) -> Self {
        let tile = &hit.tile;
        let layer = &tile.layer;
        Self {
            position: hit.position,
            distance: hit.distance,
            // Adding zero turns -0 into 0.
            normal: hit.normal.map(|normal| normal + 0.0),
            layer: layer.name.clone(),
            level: layer_set.asked_level(layer).unwrap_or(tile.level),
            patch: hit.patch().name.clone(),
            geodetic: layer.frame.geodetic(hit.position),
            texture: source_pixel(layer_set, hit).map(|source| TexturePixel {
                name: source.texture.name.clone(),
                pixel: source.pixel,
            }),
            change: hit
                .patch()
                .attribute(AttributeKind::Change)
                .and_then(|change| change.interpolate(&hit.corners)),
            details: tile.metadata.clone(),
        }
    }
}
