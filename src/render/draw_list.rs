//! What one frame draws.

use std::sync::Arc;

use super::ramps::distance_colour;
use super::splats::{Paint, SplatCloud};
use super::uniforms::Ranges;
use super::upload::{GpuPatch, GpuTile};
use super::{Ramp, RenderSettings, Shading};
use crate::base::error::Error;
use crate::geometry::{View, symmetric_limit};
use crate::model::DistanceScale;
use crate::model::{ClassSet, Layer, LodRule, Topology};
use crate::stream::{LayerSet, LoadedTile, Lod};

/// The near plane comes no nearer than this share of the distance to the target, or so many metres
/// if that is less.
const LEAST_NEAR_SHARE: f64 = 1e-3;
const LEAST_NEAR_METRES: f64 = 0.02;
const LEAST_RANGE_METRES: f64 = 1e-6;

#[derive(Clone, Default)]
pub struct DrawList {
    /// Nearest first, so that the depth test spares the shading of what is hidden.
    pub tiles: Vec<(LoadedTile, Arc<GpuTile>)>,
    /// What the view needed and could not have.
    pub failures: Vec<Error>,
}

/// What the colours of a frame mean.
#[derive(Clone, Debug, PartialEq)]
pub struct Legend {
    pub title: String,
    pub unit: &'static str,
    pub ramp: Ramp,
    pub range: [f64; 2],
    /// If there are any, the colours are those of these classes, and not of the ramp.
    pub classes: ClassSet,
    /// Likewise.
    pub distances: Option<DistanceScale>,
}

impl Legend {
    pub fn of_distances(scale: DistanceScale) -> Self {
        Self {
            title: if scale.tolerance.is_some() {
                "Deviation, + outside"
            } else {
                "Change"
            }
            .to_owned(),
            unit: "m",
            ramp: Ramp::Signed,
            range: [-scale.limit, scale.limit],
            classes: ClassSet::default(),
            distances: Some(scale),
        }
    }

    /// At a share of its range.
    pub fn colour(&self, share: f64) -> [u8; 4] {
        match self.distances.filter(|scale| scale.tolerance.is_some()) {
            Some(scale) => distance_colour(scale, (2.0 * share - 1.0) * scale.limit),
            None => self.ramp.colour(share),
        }
    }
}

/// The heights at the ends of the colour map.
pub(super) fn height_range(layer_set: &LayerSet, render_settings: &RenderSettings) -> [f64; 2] {
    let own = || {
        let ranges = layer_set
            .layers
            .iter()
            .map(|layer| layer.framing_hint().heights);
        ranges.fold([f64::MAX, f64::MIN], |a, b| {
            [a[0].min(b[0]), a[1].max(b[1])]
        })
    };
    match render_settings.range.unwrap_or_else(own) {
        [low, high] if high - low > LEAST_RANGE_METRES => [low, high],
        [low, high] if low <= high => [low - 0.5, high + 0.5],
        _ => [0.0, 1.0],
    }
}

impl DrawList {
    pub fn new(
        mut tiles: Vec<(LoadedTile, Arc<GpuTile>)>,
        mut failures: Vec<Error>,
        view: &View,
    ) -> Self {
        // The sort is stable, so the order never depends on which load finished first.
        tiles.sort_by_cached_key(|(tile, _)| tile.bounds.distance(view.camera.eye).to_bits());
        failures.extend(
            tiles
                .iter()
                .flat_map(|(_, gpu_tile)| gpu_tile.failures.iter().cloned()),
        );
        Self { tiles, failures }
    }

    pub fn tiles(&self) -> impl Iterator<Item = &LoadedTile> {
        self.tiles.iter().map(|(tile, _)| tile)
    }

    fn patches(&self) -> impl Iterator<Item = &GpuPatch> {
        self.tiles
            .iter()
            .flat_map(|(_, gpu_tile)| &gpu_tile.patches)
    }

    pub(super) fn clouds(&self) -> impl Iterator<Item = (&LoadedTile, &SplatCloud)> {
        self.tiles
            .iter()
            .flat_map(|(tile, gpu_tile)| gpu_tile.clouds.iter().map(move |cloud| (tile, cloud)))
    }

    /// Of the points that are drawn as splats.
    pub fn classes(&self) -> ClassSet {
        self.clouds()
            .map(|(_, cloud)| cloud.classes)
            .fold(ClassSet::default(), ClassSet::union)
    }

    /// Whether every surface has an image, which brings shadows of its own.
    pub(super) fn is_photographed(&self) -> bool {
        self.patches()
            .filter(|patch| patch.features.is_surface())
            .all(|patch| patch.features.layers > 0)
    }

    pub fn triangles(&self) -> usize {
        self.patches()
            .filter(|patch| patch.features.is_surface())
            .map(|patch| patch.primitives)
            .sum()
    }

    pub fn points(&self) -> usize {
        self.patches()
            .filter(|patch| patch.features.topology == Topology::Points)
            .map(|patch| patch.primitives)
            .chain(self.clouds().map(|(_, cloud)| cloud.count))
            .sum()
    }

    /// The coarsest and finest level drawn of a layer.
    pub fn levels(&self, layer_set: &LayerSet, layer: &Layer) -> Option<[usize; 2]> {
        let asked = layer_set
            .asked_level(layer)
            .filter(|_| layer_set.lod != Lod::Auto);
        // There, a mesh that is in every level says nothing of which is drawn.
        let counts = |tile: &&LoadedTile| {
            !layer.levels.are_whole
                || layer.levels.count == 1
                || asked.is_some()
                || tile.rule != LodRule::Always
        };
        let levels = || {
            self.tiles()
                .filter(|tile| tile.layer.id == layer.id)
                .filter(counts)
                .map(|tile| asked.unwrap_or(tile.level))
        };
        Some([levels().min()?, levels().max()?])
    }

    /// What is drawn coarser or barer than the data has it, because something could not be loaded.
    pub fn missing(&self) -> impl Iterator<Item = String> {
        self.tiles()
            .filter_map(|tile| Some(tile.missing.as_ref()?.cause.clone()))
    }

    pub fn draws_the_same(&self, other: &Self) -> bool {
        self.tiles.len() == other.tiles.len()
            && self
                .tiles
                .iter()
                .zip(&other.tiles)
                .all(|(a, b)| Arc::ptr_eq(&a.1, &b.1) && a.0.coarse_octants == b.0.coarse_octants)
    }

    /// The near and far planes. The near one is as far out as the terrain allows, which matters on
    /// OpenGL, where reversed depth gains nothing.
    pub fn depth_range(&self, layer_set: &LayerSet, view: &View) -> (f64, f64) {
        let mut near = f64::MAX;
        let mut far = 0.0f64;
        for tile in self.tiles() {
            let skirt = tile
                .patches()
                .iter()
                .filter_map(|patch| patch.skirt.as_ref())
                .map(|skirt| skirt.depth)
                .fold(0.0, f64::max);
            let bounds = tile.bounds_with_offsets(layer_set.offset_scale);
            let (mut from, to) = view.depth_span(&bounds.padded(skirt));
            if view.camera.ortho.is_none() {
                from = from.max(view.least_depth_in_sight(&bounds));
            }
            near = near.min(from);
            far = far.max(to);
        }
        match view.camera.ortho {
            Some(height) => ((near.min(far) - height).max(0.0), far + height),
            None => (
                (near.min(far) * 0.5)
                    .max((view.camera.distance() * LEAST_NEAR_SHARE).min(LEAST_NEAR_METRES)),
                f64::INFINITY,
            ),
        }
    }

    pub fn ranges(&self, layer_set: &LayerSet, render_settings: &RenderSettings) -> Ranges {
        let is_by_height = |layer: &Arc<Layer>| match render_settings.shading_of(layer) {
            Shading::Auto => layer.colouring.by_height,
            other => other == Shading::Height,
        };
        let by_height =
            render_settings.shading == Shading::Height || layer_set.layers.iter().any(is_by_height);
        let is_needed = by_height || render_settings.range.is_some();
        let heights = if is_needed {
            height_range(layer_set, render_settings)
        } else {
            [0.0, 1.0]
        };
        let largest = || {
            self.tiles()
                .map(|tile| tile.max_displacement)
                .fold(LEAST_RANGE_METRES, f64::max)
        };
        Ranges {
            heights,
            offsets: render_settings.range.map_or_else(largest, symmetric_limit),
        }
    }

    fn splat_legend(&self) -> Option<Legend> {
        let has_meaning = |paint: Paint| {
            matches!(
                paint,
                Paint::Intensity(..) | Paint::Height(_) | Paint::Class
            )
        };
        let meaningful = || {
            self.clouds()
                .filter(|(_, cloud)| has_meaning(cloud.painting.paint))
        };
        let (tile, cloud) = meaningful().min_by_key(|(tile, _)| tile.layer.id)?;
        let (title, unit, ramp, range) = match cloud.painting.paint {
            Paint::Intensity(ramp, range) => ("Intensity", "", ramp, range),
            Paint::Height(range) => ("Height", "m", Ramp::Values, range),
            _ => ("Class", "", Ramp::Values, [0.0, 1.0]),
        };
        // Each layer has its own range of intensities.
        let is_for_all = meaningful().all(|(_, other)| other.painting == cloud.painting);
        let classes = if cloud.painting.paint == Paint::Class {
            self.classes()
        } else {
            ClassSet::default()
        };
        let legend = Legend {
            title: if is_for_all {
                title.to_owned()
            } else {
                format!("{title} of {}", tile.layer.name)
            },
            unit,
            ramp,
            range,
            classes,
            distances: None,
        };
        (cloud.painting.paint != Paint::Class || !classes.is_empty()).then_some(legend)
    }

    pub fn legend(&self, layer_set: &LayerSet, render_settings: &RenderSettings) -> Option<Legend> {
        let Ranges { heights, offsets } = self.ranges(layer_set, render_settings);
        let legend = |title: &str, unit: &'static str, ramp: Ramp, range: [f64; 2]| {
            Some(Legend {
                title: title.to_owned(),
                unit,
                ramp,
                range,
                classes: ClassSet::default(),
                distances: None,
            })
        };
        let distances = layer_set
            .layers
            .iter()
            .find_map(|layer| layer.colouring.distance_scale);
        match render_settings.shading {
            Shading::Auto | Shading::Texture | Shading::Lit if let Some(scale) = distances => {
                Some(Legend::of_distances(scale))
            }
            Shading::Height => legend("Height", "m", Ramp::Values, heights),
            Shading::Slope => legend("Slope", "°", Ramp::Slope, [0.0, 90.0]),
            Shading::Offsets if self.patches().any(|patch| patch.features.displaced) => {
                legend("Offset", "m", Ramp::Signed, [-offsets, offsets])
            }
            Shading::Auto
                if self.tiles().any(|tile| tile.layer.colouring.by_height)
                    && !self.patches().any(|patch| patch.features.draped) =>
            {
                legend("Height", "m", Ramp::Landscape, heights)
            }
            _ if let Some(of_splats) = self.splat_legend() => Some(of_splats),
            Shading::Auto | Shading::Texture | Shading::Lit => {
                let range = self.patches().find_map(|patch| patch.value_range)?;
                let mut layers = self
                    .tiles()
                    .flat_map(|tile| tile.patches())
                    .flat_map(|patch| patch.textures_in_use(layer_set.texture.as_deref()));
                legend(
                    layers
                        .find_map(|layer| layer.label.as_deref())
                        .unwrap_or("Value"),
                    "",
                    Ramp::Values,
                    range.map(f64::from),
                )
            }
            _ => None,
        }
    }
}
