//! One layer as the scanner sees it: how fine it is, and what its rays meet there.

use std::sync::Arc;

use glam::Vec4;

use super::rays::Rays;
use super::window::Window;
use super::{cloud_hits, mesh_hits};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Obb, Plane};
use crate::model::{Layer, Patch, Topology, Usage, point_spacings};
use crate::stream::{LayerSet, LoadedTile, Purpose, nearest_first, warn_if_stand_in};

/// A layer's spacing is judged by so many tiles near its middle, and so many triangles of each patch.
const JUDGED_TILES: usize = 4;
const JUDGED_TRIANGLES: usize = 1000;

/// What each ray of a window meets first.
pub struct Hits {
    /// Infinite where it meets nothing.
    pub ranges: Vec<f64>,
    /// Linear. Alpha is 1, or 0 where the surface has no colour.
    pub colours: Vec<Vec4>,
}

impl Hits {
    pub fn none(window: &Window) -> Self {
        Self {
            ranges: vec![f64::INFINITY; window.ray_count()],
            colours: vec![Vec4::ZERO; window.ray_count()],
        }
    }
}

#[derive(Clone)]
pub struct ScannedLayer {
    /// With this layer alone.
    pub layer_set: LayerSet,
    /// Between its points, in metres. Infinite if it has none.
    pub spacing: f64,
    pub is_textured: bool,
    pub progress: Progress,
}

pub fn median(mut values: Vec<f64>) -> Option<f64> {
    values.retain(|value| value.is_normal());
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

fn spacings(tile: &LoadedTile, patch: &Patch) -> Vec<f64> {
    if patch.topology == Topology::Points {
        let is_cloud = tile.layer.is_cloud();
        return point_spacings(tile, patch)
            .into_iter()
            .filter(|_| is_cloud)
            .map(f64::from)
            .collect();
    }
    // The middle side of a triangle is the longer side of its cell.
    let side = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|vertex| patch.local(vertex, 0.0));
        let mut sides = [a.distance(b), b.distance(c), c.distance(a)];
        sides.sort_by(f64::total_cmp);
        sides[1]
    };
    let triangles = patch.triangles(None);
    triangles
        .iter()
        .step_by((triangles.len() / JUDGED_TRIANGLES) | 1)
        .map(side)
        .collect()
}

impl ScannedLayer {
    pub fn new(all: &LayerSet, layer: &Arc<Layer>, progress: &Progress) -> Result<Self> {
        progress.check()?;
        let layer_set = all.with_layers(vec![layer.clone()]);
        let middle = layer_set.bounds().centre();
        let mut found: Vec<f64> = Vec::new();
        let mut is_textured = false;
        let mut tiles = 0;
        nearest_first(
            &layer_set,
            Purpose::Surface,
            f64::INFINITY,
            |bounds| Some(bounds.distance(middle)),
            |tile, limit| {
                for patch in tile.patches() {
                    found.extend(spacings(tile, patch));
                    is_textured |= !patch.textures.is_empty();
                }
                tiles += usize::from(!tile.patches().is_empty());
                if tiles >= JUDGED_TILES {
                    *limit = f64::NEG_INFINITY;
                }
            },
        );
        Ok(Self {
            layer_set,
            spacing: median(found).unwrap_or(f64::INFINITY),
            is_textured,
            progress: progress.clone(),
        })
    }

    pub fn layer(&self) -> &Arc<Layer> {
        &self.layer_set.layers[0]
    }

    /// Only what lies on the kept side of these too.
    pub fn within(&self, planes: &[Plane]) -> Self {
        let mut clipped = self.clone();
        clipped.layer_set.clips.extend(planes);
        clipped
    }

    pub fn may_lie_in(&self, rays: &dyn Rays, window: &Window) -> bool {
        let layer = self.layer();
        let roots = layer.roots(Usage::MEASURE);
        let mut boxes = roots.iter().map(|root| {
            layer
                .source
                .conservative_bounds(root, self.layer_set.offset_scale)
        });
        boxes.any(|bounds| bounds.touches(&self.layer_set.clips) && rays.may_meet(window, &bounds))
    }

    /// Visits the finest tiles that the window's rays may meet.
    pub fn for_each_tile(
        &self,
        rays: &dyn Rays,
        window: &Window,
        mut visit: impl FnMut(&LoadedTile),
    ) -> Result<()> {
        let nearness = |bounds: &Obb| rays.may_meet(window, bounds).then_some(0.0);
        nearest_first(
            &self.layer_set,
            Purpose::Surface,
            0.0,
            nearness,
            |tile, limit| {
                warn_if_stand_in(tile);
                visit(tile);
                if self.progress.check().is_err() {
                    *limit = f64::NEG_INFINITY;
                }
            },
        );
        self.progress.check()
    }

    /// `None` if no ray meets it. The rays lie about this far apart.
    pub fn hits(&self, rays: &dyn Rays, window: &Window, ray_spacing: f64) -> Result<Option<Hits>> {
        let hits = match self.layer().is_cloud() {
            true => cloud_hits::of(self, rays, window, ray_spacing)?,
            false => mesh_hits::of(self, rays, window)?,
        };
        Ok(hits.filter(|hits| hits.ranges.iter().any(|range| range.is_finite())))
    }
}
