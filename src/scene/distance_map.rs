//! A change or a deviation painted on the terrain: layers that have other layers' tiles, coloured
//! as they load. So they stream within the budgets like any other.

use super::Settings;
use std::sync::Arc;

use glam::DVec3;

use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::design::{Alignment, DesignProfile};
use crate::geometry::{Aabb, Obb, symmetric_limit};
use crate::model::{
    Attribute, AttributeKind, Description, DistanceScale, FramingHint, Layer, LevelInfo, Readiness,
    Tile, TileRef, TileSource, Violations,
};
use crate::query::{ChangeField, Chart, Comparison, MeasureOptions, MeasureResult, MeasureValues};
use crate::render::distance_colour;
use crate::stream::LayerSet;

#[derive(Clone)]
pub struct DistanceMap {
    layers: Vec<Arc<Layer>>,
    /// The ids of the layers that these stand in for, and of those that would hide them.
    replaced: Vec<u64>,
    /// Those that show through the paint.
    beneath: Vec<Arc<Layer>>,
}

/// Where the distances come from.
enum Distances {
    /// Every vertex of every level is compared with the finest base.
    ToSurface(Box<Comparison>),
    Measured(Arc<ChangeField>),
    ToDesign(Arc<Alignment>, Arc<DesignProfile>),
}

impl Distances {
    /// For each point its distance, and the one to colour it by.
    fn at(&self, points: &[DVec3]) -> Result<Vec<[f64; 2]>> {
        Ok(match self {
            Self::ToSurface(comparison) => {
                let distances = comparison.base.distances(points, &Progress::default())?;
                distances
                    .into_iter()
                    .map(|distance| [distance; 2])
                    .collect()
            }
            Self::Measured(field) => {
                let changes = points.iter().map(|&point| field.at(point));
                changes
                    .map(|change| {
                        [
                            change.distance,
                            change.distance * f64::from(change.is_significant),
                        ]
                    })
                    .collect()
            }
            Self::ToDesign(alignment, profile) => {
                let places = points
                    .iter()
                    .copied()
                    .map(alignment.locator_within(&Aabb::around(points.iter().copied())));
                let deviations =
                    places.map(|at| at.map_or(f64::NAN, |at| profile.locate(at.place).deviation));
                deviations.map(|deviation| [deviation; 2]).collect()
            }
        })
    }
}

struct PaintedSource {
    layer: Arc<Layer>,
    distances: Arc<Distances>,
    scale: DistanceScale,
    /// A smaller distance has the colour of none.
    least_shown: f64,
    offset_scale: f64,
}

impl DistanceMap {
    /// Of these measurements with their results, the one to paint: the last change that has
    /// compared anything.
    pub fn choose<'a>(
        visible: impl DoubleEndedIterator<Item = (&'a MeasureOptions, &'a Arc<MeasureResult>)>,
    ) -> Option<(&'a MeasureOptions, &'a Arc<MeasureResult>)> {
        visible
            .rev()
            .find(|(_, result)| matches!(result.chart(), Some(Chart::Histogram(_))))
    }

    /// `None` unless the result is of a change.
    pub fn of_change(
        layer_set: &LayerSet,
        options: &MeasureOptions,
        result: &MeasureResult,
        settings: &Settings,
    ) -> Option<Self> {
        let MeasureValues::Change(change) = &result.values else {
            return None;
        };
        let own_limit = change.histogram.as_ref()?.limit;
        let limit = settings.range.map_or(own_limit, symmetric_limit);
        let comparison = Comparison::new(layer_set, options).ok()?;
        let mut painted = comparison.other.clone();
        let mut hidden = comparison.base.layer_set.layers.clone();
        // M3C2's core points lie on the base.
        if options.is_m3c2() {
            std::mem::swap(&mut painted.layers, &mut hidden);
        }
        let distances = match &change.field {
            Some(field) => Distances::Measured(field.clone()),
            None => Distances::ToSurface(comparison.into()),
        };
        let scale = DistanceScale {
            limit,
            tolerance: None,
        };
        let mut map = Self::new(
            &painted,
            &hidden,
            distances,
            scale,
            settings.change_tolerance.unwrap_or(0.0),
        );
        if settings.change_opacity.is_some_and(|opacity| opacity < 1.0) {
            map.beneath = painted
                .layers
                .into_iter()
                .filter(|layer| !layer.is_cloud())
                .collect();
        }
        Some(map)
    }

    pub fn of_deviation(layer_set: &LayerSet, scale: DistanceScale) -> Result<Self> {
        let (alignment, profile) = layer_set.design.whole("--shading deviation")?;
        Ok(Self::new(
            layer_set,
            &[],
            Distances::ToDesign(alignment.clone(), profile.clone()),
            scale,
            0.0,
        ))
    }

    fn new(
        painted: &LayerSet,
        hidden: &[Arc<Layer>],
        distances: Distances,
        scale: DistanceScale,
        least_shown: f64,
    ) -> Self {
        let distances = Arc::new(distances);
        let paint = |own: &Arc<Layer>| {
            let source = PaintedSource {
                layer: own.clone(),
                distances: distances.clone(),
                scale,
                least_shown,
                offset_scale: painted.offset_scale,
            };
            let mut layer = Layer::new(
                own.name.clone(),
                own.location.clone(),
                own.format,
                own.frame,
                source,
            );
            layer.diagnostics = own.diagnostics.clone();
            layer.levels = LevelInfo {
                are_whole: false,
                ..own.levels
            };
            layer.info.remote = own.info.remote;
            layer.info.own_projection = own.info.own_projection.clone();
            layer.info.frame_projection = own.info.frame_projection.clone();
            layer.colouring.distance_scale = Some(scale);
            layer.colouring.is_scan = own.colouring.is_scan;
            // The colours come of the hidden layers' data too.
            let sources = painted.with_layers([std::slice::from_ref(own), hidden].concat());
            layer.info.attribution =
                Some(sources.credits().join(" · ")).filter(|credit| !credit.is_empty());
            Arc::new(layer)
        };
        Self {
            beneath: Vec::new(),
            layers: painted.layers.iter().map(paint).collect(),
            replaced: painted
                .layers
                .iter()
                .chain(hidden)
                .map(|layer| layer.id)
                .collect(),
        }
    }

    /// Of the layers that carry the colours.
    pub fn names(&self) -> Vec<&str> {
        self.layers.iter().map(|layer| &*layer.name).collect()
    }

    pub fn over(&self, layer_set: LayerSet) -> LayerSet {
        let mut painted = self.in_place_of(layer_set);
        let first_painted = painted.layers.len() - self.layers.len();
        painted
            .layers
            .splice(first_painted..first_painted, self.beneath.iter().cloned());
        painted
    }

    /// For picks: without the layers that show through, which have no values.
    pub fn in_place_of(&self, mut layer_set: LayerSet) -> LayerSet {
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

impl TileSource for PaintedSource {
    fn prepare(&self, progress: &Progress) -> Result<()> {
        self.layer.source.prepare(progress)
    }

    fn prepare_drawing(&self, progress: &Progress) -> Result<()> {
        self.layer.source.prepare_drawing(progress)
    }

    fn readiness(&self) -> Readiness {
        self.layer.source.readiness()
    }

    fn roots(&self) -> Vec<TileRef> {
        self.layer.source.roots()
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        let mut tile = self.layer.source.load(tile_ref)?;
        for patch in tile
            .patches_mut()
            .iter_mut()
            .filter(|patch| !patch.positions.is_empty())
        {
            let points = patch
                .vertices()
                .map(|vertex| patch.origin + patch.local(vertex, self.offset_scale));
            let distances = self.distances.at(&points.collect::<Vec<DVec3>>())?;
            patch.colours = distances
                .iter()
                .map(|&[_, shown]| {
                    distance_colour(
                        self.scale,
                        if shown.abs() < self.least_shown {
                            0.0
                        } else {
                            shown
                        },
                    )
                })
                .collect();
            patch.textures = Vec::new();
            patch.detail = None;
            // A pick works out a deviation for itself.
            if self.scale.tolerance.is_none() {
                let values = distances
                    .into_iter()
                    .map(|[distance, _]| distance as f32)
                    .collect();
                patch
                    .attributes
                    .retain(|attribute| attribute.kind != AttributeKind::Change);
                patch.attributes.push(Attribute {
                    kind: AttributeKind::Change,
                    values,
                });
            }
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
