//! What a pick says, for JSON and for people.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use serde::Serialize;

use super::{Hit, source_pixel};
use crate::crs::Projection;
use crate::design::ByDesign;
use crate::geometry::Geodetic;
use crate::model::{AttributeKind, Topology};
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
    /// In metres on the layer's own map, where that is not the frame.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub map: Option<DVec2>,
    pub texture: Option<TexturePixel>,
    /// The change from the base there, on a layer that is painted with it.
    #[serde(skip)]
    pub change: Option<f64>,
    /// What the source says about the tile or patch.
    #[serde(serialize_with = "as_object")]
    pub details: Vec<(String, String)>,
    /// Where there is an alignment.
    #[serde(flatten)]
    pub by_design: Option<ByDesign>,
    /// For a hit on an isolated point.
    #[serde(flatten)]
    pub point: Option<PointReport>,
}

/// Each is `None` where it is not stored.
#[derive(Clone, Serialize)]
pub struct PointReport {
    pub intensity: Option<f64>,
    pub classification: Option<u8>,
    pub colour: Option<[u8; 3]>,
}

impl PointReport {
    fn new(hit: &Hit) -> Self {
        let vertex = hit.corners[0].0 as usize;
        let value = |kind: AttributeKind| {
            Some(hit.patch().attribute(kind)?.values[vertex]).filter(|value| value.is_finite())
        };
        let colour = hit
            .patch()
            .colours
            .get(vertex)
            .filter(|colour| colour[3] > 0);
        Self {
            // By way of its text, 0.1 in 32 bits becomes 0.1 in 64.
            intensity: value(AttributeKind::Intensity)
                .and_then(|value| value.to_string().parse().ok()),
            classification: value(AttributeKind::Class).map(|class| class as u8),
            colour: colour.map(|&[red, green, blue, _]| [red, green, blue]),
        }
    }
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
        let geodetic = layer
            .georeference()
            .and_then(|place| place.geodetic(hit.position));
        let in_imagery = layer_set
            .imagery
            .pixel_at(layer, hit.position)
            .map(|found| TexturePixel {
                name: found.name,
                pixel: found.pixel,
            });
        let in_own_image = || {
            source_pixel(layer_set, hit).map(|source| TexturePixel {
                name: source.texture.name.clone(),
                pixel: source.pixel,
            })
        };
        let is_another_map = |map: &&Arc<Projection>| {
            !map.is_geographic() && layer.info.frame_projection.as_ref() != Some(map)
        };
        let own_map = layer.info.own_projection.as_ref().filter(is_another_map);
        Self {
            position: hit.position,
            distance: hit.distance,
            // Adding zero turns -0 into 0.
            normal: hit.normal.map(|normal| normal + 0.0),
            layer: layer.name.clone(),
            level: layer_set.asked_level(layer).unwrap_or(tile.level),
            patch: hit.patch().name.clone(),
            geodetic,
            map: own_map
                .zip(geodetic)
                .and_then(|(map, at)| map.place(DVec2::new(at.lon, at.lat))),
            texture: in_imagery.or_else(in_own_image),
            change: hit
                .patch()
                .attribute(AttributeKind::Change)
                .and_then(|change| change.interpolate(&hit.corners)),
            details: tile.metadata.clone(),
            by_design: layer_set.design.describe(hit.position),
            point: (hit.patch().topology == Topology::Points).then(|| PointReport::new(hit)),
        }
    }
}
