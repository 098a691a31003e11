//! Choosing the tiles to draw: a function of the view and of what is loaded, with no GPU and no waiting.
//!
//! Children replace their parent only when all of them are loaded, those out of view too. That costs some loading,
//! but turning the camera then never uncovers a hole, and a broken child is known before its siblings are shown.

use std::collections::HashSet;
use std::sync::Arc;

use super::{LayerSet, LoadedTile, Lod};
use crate::base::cache::Key;
use crate::base::error::{Error, ErrorKind, Result};
use crate::geometry::{Obb, Plane, View};
use crate::model::{Layer, LodRule, Tile, TileRef, VERTEX_BLUR};

/// The geometric error allowed on screen at detail 1.
const ALLOWED_PIXELS: f64 = 2.0;
/// In the window, a refined tile stays so until this far past its threshold.
const HYSTERESIS: f64 = 1.05;
/// Points are drawn wider than the box that holds them.
const FRUSTUM_MARGIN_PIXELS: f64 = 32.0;

pub enum Need {
    Load(Arc<Layer>, TileRef),
    Upload(LoadedTile),
}

pub struct TileRequest {
    pub need: Need,
    /// Roughly, the pixels of error that are on screen until this arrives.
    pub priority: f64,
}

/// What the window adds to a selection. A frame drawn with no display has none of it, and so no history.
pub struct Streaming<'a> {
    pub refined_before: &'a HashSet<Key>,
    /// Multiplies the allowed error while memory is short.
    pub coarsening: f64,
    /// An error if its upload has failed.
    pub is_uploaded: &'a mut dyn FnMut(&LoadedTile) -> Result<bool>,
}

#[derive(Default)]
pub struct Selection {
    pub drawn: Vec<LoadedTile>,
    pub wanted: Vec<TileRequest>,
    pub refined: HashSet<Key>,
    /// Layers with a place in view where nothing can be drawn yet.
    pub unready_layers: Vec<u64>,
    /// Tiles that the view needs and cannot have.
    pub failures: Vec<Error>,
    /// How many roots failed, and how many there are.
    pub failed_roots: (usize, usize),
    /// Tiles for which coarser data stands in until a server answers.
    pub provisional: Vec<(Arc<Layer>, TileRef)>,
    /// Everything that was looked at, kept from eviction.
    held: Vec<Arc<Tile>>,
}

pub fn select(layer_set: &LayerSet, view: &View, streaming: Option<Streaming>) -> Selection {
    let planes = view
        .frustum(FRUSTUM_MARGIN_PIXELS)
        .into_iter()
        .chain(layer_set.clips.iter().copied())
        .collect();
    let mut walk = Walk {
        layer_set,
        view,
        planes,
        streaming,
        selection: Selection::default(),
    };
    for layer in &layer_set.layers {
        let mut ready = true;
        for root in layer.source.roots() {
            walk.selection.failed_roots.1 += 1;
            if !walk.is_visible(layer, &root.reach) {
                continue;
            }
            match walk.loaded(layer, &root) {
                Some(Ok(tile)) => ready &= walk.visit(tile, f64::MAX),
                Some(Err(cause)) => {
                    walk.selection.failures.push(cause);
                    walk.selection.failed_roots.0 += 1;
                }
                None => {
                    let priority = 1e12 / (1.0 + root.reach.distance(view.camera.eye));
                    walk.selection.wanted.push(TileRequest {
                        need: Need::Load(layer.clone(), root),
                        priority,
                    });
                    ready = false;
                }
            }
        }
        if !ready {
            walk.selection.unready_layers.push(layer.id);
        }
    }
    walk.selection
}

/// Loads all that the view needs, waiting as long as it takes.
pub fn select_loaded(layer_set: &LayerSet, view: &View) -> Selection {
    let (remote, mut selection) = (
        layer_set.layers.iter().any(|layer| layer.remote),
        select(layer_set, view, None),
    );
    if !selection.provisional.is_empty() {
        // Only what an earlier picture left is tried again, or a dead server would keep this from ending.
        crate::base::parallel::map(&selection.provisional, remote, |(layer, tile_ref)| {
            layer_set.load(layer, tile_ref).ok()
        });
        selection = select(layer_set, view, None);
    }
    while !selection.wanted.is_empty() {
        // Held until the next selection holds them, so that a small budget cannot undo a round.
        let _loaded =
            crate::base::parallel::map(&selection.wanted, remote, |want| match &want.need {
                Need::Load(layer, tile_ref) => layer_set.load(layer, tile_ref).ok(),
                Need::Upload(_) => None,
            });
        selection = select(layer_set, view, None);
    }
    selection
}

struct Walk<'a, 'b> {
    layer_set: &'a LayerSet,
    view: &'a View,
    planes: Vec<Plane>,
    streaming: Option<Streaming<'b>>,
    selection: Selection,
}

impl Walk<'_, '_> {
    fn loaded(&mut self, layer: &Arc<Layer>, tile_ref: &TileRef) -> Option<Result<LoadedTile>> {
        let loaded = self.layer_set.loaded(layer, tile_ref)?;
        if loaded
            .as_ref()
            .is_ok_and(|tile| tile.content.is_provisional)
        {
            self.selection
                .provisional
                .push((layer.clone(), tile_ref.clone()));
        }
        Some(loaded)
    }

    fn is_visible(&self, layer: &Layer, bounds: &Obb) -> bool {
        let camera = &self.view.camera;
        let below_horizon = || {
            camera.ortho.is_none()
                && layer
                    .frame
                    .body()
                    .is_some_and(|body| body.hides(camera.eye, bounds))
        };
        bounds.touches(&self.planes) && !below_horizon()
    }

    /// Returns whether all of this tile's part of the view is covered.
    fn visit(&mut self, tile: LoadedTile, priority: f64) -> bool {
        self.selection.held.push(tile.content.clone());
        let margin = tile.content.max_displacement * self.layer_set.offset_scale.abs();
        if !self.is_visible(&tile.layer, &tile.content.reach.padded(margin)) {
            self.request_upload(&tile, 0.0);
            return true;
        }
        if tile.content.patches.is_empty() {
            self.selection.failures.extend(
                tile.content
                    .defect
                    .as_ref()
                    .map(|cause| Error::new(ErrorKind::NotFound, cause)),
            );
        }
        let error_ratio = self.error_ratio(&tile);
        let first = self.selection.drawn.len();
        let refines = error_ratio > 1.0 && !tile.content.children.is_empty();
        let (content, priority_below) = (&tile.content, error_ratio.min(priority));
        let own = if content.drawn_otherwise.is_empty() {
            &content.otherwise
        } else {
            &content.drawn_otherwise
        };
        if refines {
            self.selection.refined.insert(tile.key);
            let covered = self.descend(&tile, &content.children, priority_below);
            // With no display, a tile's own tree is not loaded just to be replaced.
            if covered || content.patches.is_empty() && (own.is_empty() || self.streaming.is_none())
            {
                return covered;
            }
        }
        if !own.is_empty() {
            self.selection.drawn.truncate(first);
            return self.descend(&tile, own, priority);
        }
        if self.request_upload(&tile, priority) {
            self.selection.drawn.truncate(first);
            self.draw(tile);
            return true;
        }
        self.selection.drawn.len() == first && self.keep_finer(&tile)
    }

    fn descend(&mut self, parent: &LoadedTile, tile_refs: &[TileRef], priority: f64) -> bool {
        let children = self.children(parent, tile_refs, priority);
        children.is_some_and(|children| {
            children
                .into_iter()
                .fold(true, |covered, child| self.visit(child, priority) & covered)
        })
    }

    /// How many times over the tile is too coarse for the view.
    fn error_ratio(&self, tile: &LoadedTile) -> f64 {
        let (content, eye) = (&tile.content, self.view.camera.eye);
        let mut detail = self.layer_set.detail;
        if self
            .streaming
            .as_ref()
            .is_some_and(|streaming| streaming.refined_before.contains(&tile.key))
        {
            detail *= HYSTERESIS;
        }
        let pixels = |metres: f64| {
            let pixel = self.view.pixel_size(
                content
                    .bounds_with_offsets(self.layer_set.offset_scale)
                    .distance(eye),
            );
            metres * detail
                / (pixel
                    * self
                        .streaming
                        .as_ref()
                        .map_or(1.0, |streaming| streaming.coarsening))
        };
        match (self.layer_set.lod, content.refine) {
            (Lod::Level(level), _) if !content.refines_towards(level) => 0.0,
            (Lod::Finest | Lod::Level(_), _) | (_, LodRule::Always) => 1e6,
            _ if self
                .layer_set
                .max_edge
                .is_some_and(|limit| limit < content.longest_edge) =>
            {
                1e6
            }
            (
                _,
                LodRule::Distance {
                    centre,
                    distance,
                    units,
                },
            ) => distance * detail / (units * (eye - centre)).length(),
            (_, LodRule::PointSpacing(metres)) => pixels(metres) / self.layer_set.point_spacing,
            (_, LodRule::GeometricError(metres)) => {
                let exaggeration = if content.derivation > 0 {
                    self.view.exaggeration.factor.max(1.0)
                } else {
                    1.0
                };
                let blur = if self.layer_set.reads_vertices {
                    content.vertex_spacing * VERTEX_BLUR
                } else {
                    0.0
                };
                pixels((metres * exaggeration).max(blur)) / ALLOWED_PIXELS
            }
        }
    }

    /// The children, once all have loaded. One that failed leaves its parent in place, if that has anything to show.
    fn children(
        &mut self,
        parent: &LoadedTile,
        tile_refs: &[TileRef],
        priority: f64,
    ) -> Option<Vec<LoadedTile>> {
        let is_group = parent.content.patches.is_empty();
        let (mut children, mut complete) = (Vec::new(), true);
        for tile_ref in tile_refs {
            if is_group && !self.is_visible(&parent.layer, &tile_ref.reach) {
                continue;
            }
            match self.loaded(&parent.layer, tile_ref) {
                Some(Ok(child)) => {
                    self.selection.held.push(child.content.clone());
                    children.push(child);
                }
                Some(Err(cause)) => {
                    self.selection.failures.push(cause);
                    complete &= is_group;
                }
                None => {
                    self.selection.wanted.push(TileRequest {
                        need: Need::Load(parent.layer.clone(), tile_ref.clone()),
                        priority,
                    });
                    complete = false;
                }
            }
        }
        complete.then_some(children)
    }

    /// Returns whether the tile can be drawn now. If it never can, its parent stays in its place.
    fn request_upload(&mut self, tile: &LoadedTile, priority: f64) -> bool {
        let Some(streaming) = &mut self.streaming else {
            return true;
        };
        match if tile.content.patches.is_empty() {
            Ok(true)
        } else {
            (streaming.is_uploaded)(tile)
        } {
            Ok(true) => return true,
            Ok(false) => self.selection.wanted.push(TileRequest {
                need: Need::Upload(tile.clone()),
                priority,
            }),
            Err(cause) => self.selection.failures.push(cause),
        }
        false
    }

    fn draw(&mut self, tile: LoadedTile) {
        if !tile.content.patches.is_empty()
            && self.is_visible(
                &tile.layer,
                &tile
                    .content
                    .bounds_with_offsets(self.layer_set.offset_scale),
            )
        {
            self.selection.drawn.push(tile);
        }
    }

    /// On zooming out, the detail that is still on the GPU stays until the coarser tile is there again.
    fn keep_finer(&mut self, parent: &LoadedTile) -> bool {
        !parent.content.children.is_empty()
            && parent.content.children.iter().all(|tile_ref| {
                match self.layer_set.loaded(&parent.layer, tile_ref) {
                    _ if !self.is_visible(&parent.layer, &tile_ref.reach) => true,
                    Some(Ok(child))
                        if self.streaming.as_mut().is_some_and(|streaming| {
                            (streaming.is_uploaded)(&child) == Ok(true)
                        }) =>
                    {
                        self.draw(child);
                        true
                    }
                    Some(Ok(child)) => self.keep_finer(&child),
                    _ => false,
                }
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::cache::Cache;
    use crate::geometry::Camera;
    use crate::testing::{ChainSource, layer_of};
    use glam::DVec3;

    fn chain() -> LayerSet {
        LayerSet::new(
            vec![layer_of(ChainSource {
                thresholds: vec![40.0, 20.0],
            })],
            Cache::new(1 << 30),
        )
    }

    fn from(distance: f64) -> View {
        View::new(
            Camera {
                eye: DVec3::Z * distance,
                up: DVec3::Y,
                ..Camera::default()
            },
            [64, 64],
        )
    }

    fn load_wanted(layer_set: &LayerSet, selection: &Selection) {
        for want in &selection.wanted {
            if let Need::Load(layer, tile_ref) = &want.need {
                layer_set.load(layer, tile_ref).unwrap();
            }
        }
    }

    fn levels(selection: &Selection) -> Vec<usize> {
        selection
            .drawn
            .iter()
            .map(|tile| tile.content.level)
            .collect()
    }

    #[test]
    fn a_parent_is_drawn_until_its_child_arrives() {
        let layer_set = chain();
        for expected in [&[][..], &[0], &[1], &[2]] {
            let selection = select(&layer_set, &from(5.0), None);
            assert_eq!(levels(&selection), expected);
            load_wanted(&layer_set, &selection);
        }
        let at = |distance| levels(&select(&layer_set, &from(distance), None))[0];
        assert_eq!([40.0, 39.999, 20.0, 19.999].map(at), [0, 1, 1, 2]);
    }

    #[test]
    fn a_failed_upload_is_reported_and_leaves_its_parent_in_place() {
        let layer_set = chain();
        (0..3).for_each(|_| load_wanted(&layer_set, &select(&layer_set, &from(5.0), None)));
        let is_uploaded = &mut |tile: &LoadedTile| {
            if tile.content.level == 2 {
                Err(Error::new(ErrorKind::OverLimit, "too large"))
            } else {
                Ok(true)
            }
        };
        let streaming = Streaming {
            refined_before: &HashSet::new(),
            coarsening: 1.0,
            is_uploaded,
        };
        let selection = select(&layer_set, &from(5.0), Some(streaming));
        assert_eq!((levels(&selection), selection.wanted.len()), (vec![1], 0));
        assert_eq!(
            selection.failures,
            [Error::new(ErrorKind::OverLimit, "too large")]
        );
    }

    #[test]
    fn the_window_does_not_flicker_at_a_threshold_and_keeps_detail_until_it_is_replaced() {
        let layer_set = chain();
        (0..3).for_each(|_| load_wanted(&layer_set, &select(&layer_set, &from(5.0), None)));
        let mut refined = HashSet::new();
        let mut step = |distance, uploaded: &[usize]| {
            let is_uploaded = &mut |tile: &LoadedTile| Ok(uploaded.contains(&tile.content.level));
            let selection = select(
                &layer_set,
                &from(distance),
                Some(Streaming {
                    refined_before: &refined,
                    coarsening: 1.0,
                    is_uploaded,
                }),
            );
            refined = selection.refined.clone();
            levels(&selection)
        };
        assert_eq!(
            [20.1, 19.9, 20.1, 19.9, 20.9, 21.1].map(|distance| step(distance, &[0, 1, 2])[0]),
            [1, 2, 2, 2, 2, 1]
        );
        assert_eq!(step(100.0, &[2]), [2]);
        assert_eq!(step(5.0, &[0]), [0]);
    }
}
