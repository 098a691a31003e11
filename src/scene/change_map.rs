//! Change painted on the terrain: a layer that has another's tiles, coloured as they load. So it
//! streams within the budgets like any other, and every vertex of every level is compared with the
//! finest base.

use std::sync::Arc;

use glam::DVec3;

use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::Obb;
use crate::model::{
    Attribute, AttributeKind, Description, FramingHint, Layer, LevelInfo, Tile, TileRef,
    TileSource, Violations,
};
use crate::query::{Chart, Comparison, MeasureOptions, MeasureResult};
use crate::render::Ramp;
use crate::stream::LayerSet;

/// Where the base has no data. The colour map has no dark grey.
const LEFT_OUT: [u8; 4] = [70, 70, 70, 255];

#[derive(Clone)]
pub struct ChangeMap {
    layers: Vec<Arc<Layer>>,
    /// The ids of the layers that these stand in for, and of the base, which would hide them.
    replaced: Vec<u64>,
}

struct ChangeSource {
    layer: Arc<Layer>,
    comparison: Arc<Comparison>,
    limit: f64,
}

impl ChangeMap {
    /// Of these measurements with their results, the one to paint: the last change that has
    /// compared anything.
    pub fn choose<'a>(
        visible: impl DoubleEndedIterator<Item = (&'a MeasureOptions, &'a Arc<MeasureResult>)>,
    ) -> Option<(&'a MeasureOptions, &'a Arc<MeasureResult>)> {
        visible
            .rev()
            .find(|(_, result)| matches!(result.chart(), Some(Chart::Histogram(_))))
    }

    /// `range` is the user's choice of the colour map's ends. `None` unless the finding is of a
    /// change.
    pub fn new(
        layer_set: &LayerSet,
        options: &MeasureOptions,
        result: &MeasureResult,
        range: Option<[f64; 2]>,
    ) -> Option<Self> {
        let Some(Chart::Histogram(histogram)) = result.chart() else {
            return None;
        };
        let limit = range.map_or(histogram.limit, |[low, high]| low.abs().max(high.abs()));
        let comparison = Arc::new(Comparison::new(layer_set, options).ok()?);
        let paint = |other: &Arc<Layer>| {
            let source = ChangeSource {
                layer: other.clone(),
                comparison: comparison.clone(),
                limit,
            };
            let mut layer = Layer::new(
                other.name.clone(),
                other.location.clone(),
                other.format,
                other.frame,
                source,
            );
            layer.diagnostics = other.diagnostics.clone();
            layer.levels = LevelInfo {
                are_whole: false,
                ..other.levels
            };
            layer.info.remote = other.info.remote;
            layer.colouring.change_limit = Some(limit);
            layer.colouring.is_scan = other.colouring.is_scan;
            // The colours come of the base's data too.
            let sources = LayerSet {
                layers: [
                    std::slice::from_ref(other),
                    &comparison.base.layer_set.layers,
                ]
                .concat(),
                ..layer_set.clone()
            };
            layer.info.attribution =
                Some(sources.credits().join(" · ")).filter(|credit| !credit.is_empty());
            Arc::new(layer)
        };
        let replaced = comparison
            .others
            .iter()
            .chain(&comparison.base.layer_set.layers)
            .map(|layer| layer.id)
            .collect();
        Some(Self {
            layers: comparison.others.iter().map(paint).collect(),
            replaced,
        })
    }

    pub fn over(&self, mut layer_set: LayerSet) -> LayerSet {
        layer_set
            .layers
            .retain(|layer| !self.replaced.contains(&layer.id));
        layer_set.layers.extend(self.layers.iter().cloned());
        LayerSet {
            reads_vertices: true,
            ..layer_set
        }
    }
}

impl TileSource for ChangeSource {
    fn roots(&self) -> Vec<TileRef> {
        self.layer.source.roots()
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        let mut tile = self.layer.source.load(tile_ref)?;
        let base = &self.comparison.base;
        for patch in tile.patches_mut() {
            let points: Vec<DVec3> = patch
                .vertices()
                .map(|vertex| patch.origin + patch.local(vertex, base.layer_set.offset_scale))
                .collect();
            let distances = base.distances(&points, &Progress::default())?;
            let colour = |&distance: &f64| {
                if distance.is_nan() {
                    LEFT_OUT
                } else {
                    Ramp::Signed.colour(0.5 + 0.5 * distance / self.limit)
                }
            };
            patch.colours = distances.iter().map(colour).collect();
            patch.textures = Vec::new();
            patch.detail = None;
            let values = distances
                .into_iter()
                .map(|distance| distance as f32)
                .collect();
            patch
                .attributes
                .retain(|attribute| attribute.kind != AttributeKind::Change);
            patch.attributes.push(Attribute {
                kind: AttributeKind::Change,
                values,
            });
        }
        Ok(tile)
    }

    fn conservative_bounds(&self, tile_ref: &TileRef, offset_scale: f64) -> Obb {
        self.layer
            .source
            .conservative_bounds(tile_ref, offset_scale)
    }

    fn describe(&self, scan: bool, progress: &Progress) -> Result<Description> {
        self.layer.source.describe(scan, progress)
    }

    fn check(&self, progress: &Progress) -> Result<Violations> {
        self.layer.source.check(progress)
    }

    fn framing_hint(&self) -> FramingHint {
        self.layer.framing_hint().into_owned()
    }
}
