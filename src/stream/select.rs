//! Choosing the tiles to draw: a function of the view and of what is loaded, with no GPU and no
//! waiting.
//!
//! Children that replace their parent do so only when all of them are loaded, those out of view
//! too. That costs some loading, but turning the camera then never uncovers a hole, and a broken
//! child is known before its siblings are shown.
//!
//! Children that add to their parent can leave no hole. They come one by one, the largest on screen
//! first, until the point budget is spent.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::HashMap;
use std::sync::Arc;

use foldhash::HashSet;

use super::layer_set::Lod;
use super::occlusion::{Withheld, withheld_roots};
use super::screen_error::{Tolerance, error_ratio, ratio_within};
use super::traversal::{TileRefs, step};
use super::{LayerSet, LoadedTile};
use crate::base::cache::Key;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::parallel;
use crate::geometry::{Obb, Plane, View};
use crate::model::{Layer, LodRule, Refinement, Tile, TileRef, Topology, Usage, octant};

/// In the window, a refined tile stays so until this far past its threshold.
const HYSTERESIS: f64 = 1.05;
/// Points are drawn wider than the box that holds them.
const FRUSTUM_MARGIN_PIXELS: f64 = 32.0;
/// Far above any error in pixels: a layer shows nothing until its root has loaded.
const ROOT_PRIORITY: f64 = 1e12;
/// For a tile out of view, which is uploaded only in case the camera turns.
const LOWEST_PRIORITY: f64 = 0.0;

pub enum Need {
    Load(Arc<Layer>, TileRef),
    Upload(LoadedTile),
}

pub struct TileRequest {
    pub need: Need,
    /// Roughly, the pixels of error that are on screen until this arrives.
    pub priority: f64,
}

/// What the window adds to a selection. A frame drawn with no display has none of it, and so no
/// history.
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
    pub root_count: usize,
    pub failed_roots: usize,
    /// Tiles for which coarser data stands in until a server answers.
    pub provisional: Vec<(Arc<Layer>, TileRef)>,
    /// Everything that was looked at, kept from eviction.
    held: Vec<Arc<Tile>>,
}

pub fn select(layer_set: &LayerSet, view: &View, streaming: Option<Streaming>) -> Selection {
    let frustum = view.frustum(FRUSTUM_MARGIN_PIXELS);
    let mut walk = Walk {
        layer_set,
        view,
        planes: frustum
            .into_iter()
            .chain(layer_set.clips.iter().copied())
            .collect(),
        withheld: withheld_roots(layer_set, view, &frustum),
        streaming,
        selection: Selection::default(),
        additions: Vec::new(),
        has_stand_in: false,
    };
    for layer in &layer_set.layers {
        let mut is_covered = true;
        for root in layer_set.drawn_roots(layer) {
            is_covered &= walk.visit_root(layer, root);
        }
        if !is_covered {
            walk.selection.unready_layers.push(layer.id);
        }
    }
    walk.add_within_budget();
    walk.selection
}

/// Loads all that the view needs, waiting as long as it takes.
pub fn select_loaded(layer_set: &LayerSet, view: &View) -> Selection {
    let remote = layer_set
        .layers
        .iter()
        .any(|layer| layer_set.is_drawn_from_afar(layer));
    let mut selection = select(layer_set, view, None);
    if !selection.provisional.is_empty() {
        // Only what an earlier picture left is tried again, or a dead server would keep this from
        // ending.
        parallel::map(&selection.provisional, remote, |(layer, tile_ref)| {
            layer_set.load(layer, tile_ref).ok()
        });
        selection = select(layer_set, view, None);
    }
    while !selection.wanted.is_empty() {
        // Held until the next selection holds them, so that a small budget cannot undo a round.
        let _loaded = parallel::map(&selection.wanted, remote, |request| match &request.need {
            Need::Load(layer, tile_ref) => layer_set.load(layer, tile_ref).ok(),
            Need::Upload(_) => None,
        });
        selection = select(layer_set, view, None);
    }
    selection
}

/// A child that would add to its parent, which is drawn.
struct Addition {
    /// How far apart its parent's points are on screen, where it is nearest.
    pixels: f64,
    /// Where its parent is among the drawn tiles, and the bit of its octant there.
    octant_of_parent: Option<(usize, u16)>,
    layer: Arc<Layer>,
    tile_ref: TileRef,
    /// Its parent's, which stands for its own until it has loaded.
    likely_points: usize,
}

impl Ord for Addition {
    fn cmp(&self, other: &Self) -> Ordering {
        self.pixels.total_cmp(&other.pixels)
    }
}

impl PartialOrd for Addition {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Addition {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Addition {}

fn point_count(tile: &Tile) -> usize {
    let clouds = tile
        .patches()
        .iter()
        .filter(|patch| patch.topology == Topology::Points);
    clouds.map(|patch| patch.positions.len()).sum()
}

/// 0 unless the parent is an octree's node.
fn octant_bit(parent: &Tile, child: &TileRef) -> u16 {
    parent.octree_node.map_or(0, |node| {
        1 << octant(child.subtree_bounds.centre, node.centre)
    })
}

enum Availability {
    Loaded(LoadedTile),
    Failed,
    Requested,
}

/// How far a walk had come, so that what an incomplete set of children added can be taken back.
#[derive(Clone, Copy)]
struct Checkpoint {
    drawn: usize,
    additions: usize,
}

struct Walk<'a, 'b> {
    layer_set: &'a LayerSet,
    view: &'a View,
    /// The frustum's and the clips'.
    planes: Vec<Plane>,
    withheld: HashMap<Key, Withheld>,
    streaming: Option<Streaming<'b>>,
    selection: Selection,
    /// They wait until every layer has been walked, since all share one budget.
    additions: Vec<Addition>,
    /// Whether a tile above the one being visited would take the place of one that failed.
    has_stand_in: bool,
}

/// The methods that visit tiles return whether those tiles' part of the view is covered.
impl Walk<'_, '_> {
    fn visit_root(&mut self, layer: &Arc<Layer>, root: TileRef) -> bool {
        self.selection.root_count += 1;
        if !self.is_visible(layer, &root.subtree_bounds) {
            return true;
        }
        if !self.withheld.is_empty()
            && let Some(&cause) = self.withheld.get(&self.layer_set.key_of(layer, &root))
        {
            return cause == Withheld::Hidden;
        }
        let distance_metres = root.subtree_bounds.distance(self.view.camera.eye);
        match self.loaded_or_requested(layer, &root, ROOT_PRIORITY / (1.0 + distance_metres)) {
            Availability::Loaded(tile) => self.visit(tile, f64::MAX),
            Availability::Failed => {
                self.selection.failed_roots += 1;
                true
            }
            Availability::Requested => false,
        }
    }

    fn visit(&mut self, mut tile: LoadedTile, priority: f64) -> bool {
        let margin = tile.max_displacement * self.layer_set.offset_scale.abs();
        if !self.is_visible(&tile.layer, &tile.subtree_bounds.padded(margin)) {
            self.request_upload(&tile, LOWEST_PRIORITY);
            return true;
        }
        if tile.patches().is_empty()
            && let Some(missing) = &tile.missing
        {
            self.selection
                .failures
                .push(Error::new(ErrorKind::NotFound, &missing.cause));
        }
        let error_ratio = error_ratio(&tile, self.layer_set, self.view, self.tolerance(&tile));
        let is_too_coarse = error_ratio > 1.0;
        let children = step(&tile, Usage::DRAW, |_| !is_too_coarse).children;
        let start = self.checkpoint();
        if children.is_empty() {
            if tile.octree_node.is_some() {
                let unused = step(&tile, Usage::DRAW, |_| false).children;
                tile.coarse_octants = unused
                    .iter()
                    .fold(0, |bits, child| bits | octant_bit(&tile, child));
            }
            return self.visit_content(&tile, priority, start);
        }

        self.selection.refined.insert(tile.key);
        if tile.refinement == Refinement::Add {
            let is_covered = self.visit_content(&tile, priority, start);
            if is_covered {
                self.propose_additions(&tile, children);
            }
            return is_covered;
        }
        let had_stand_in = self.has_stand_in;
        self.has_stand_in |=
            tile.layer.levels.children_stand_together && !tile.patches().is_empty();
        let is_covered = self.visit_together(&tile, children, error_ratio.min(priority));
        self.has_stand_in = had_stand_in;
        if is_covered {
            return true;
        }
        // With no display, a tile's own tree is not loaded just to be replaced.
        let has_subtree = !step(&tile, Usage::DRAW, |_| true).subtree.is_empty();
        let can_stand_in = !tile.patches().is_empty() || has_subtree && self.streaming.is_some();
        can_stand_in && self.visit_content(&tile, priority, start)
    }

    /// Shows the tile's own content in the place of whatever was chosen since `start`.
    fn visit_content(&mut self, tile: &LoadedTile, priority: f64, start: Checkpoint) -> bool {
        let subtree = step(tile, Usage::DRAW, |_| true).subtree;
        if !subtree.is_empty() {
            self.roll_back(start);
            return self.visit_together(tile, subtree, priority);
        }
        if self.request_upload(tile, priority) {
            self.roll_back(start);
            self.draw(tile.clone());
            return true;
        }
        let has_drawn_nothing = self.selection.drawn.len() == start.drawn;
        has_drawn_nothing && tile.refinement == Refinement::Replace && self.keep_finer(tile)
    }

    /// Visits them once all have loaded. One that failed leaves its parent in place, if that has
    /// anything to show.
    fn visit_together(&mut self, parent: &LoadedTile, tile_refs: TileRefs, priority: f64) -> bool {
        let is_group = parent.patches().is_empty();
        let mut tiles: Vec<LoadedTile> = Vec::new();
        let mut is_complete = true;
        for tile_ref in tile_refs.iter() {
            if is_group && !self.is_visible(&parent.layer, &tile_ref.subtree_bounds) {
                continue;
            }
            match self.loaded_or_requested(&parent.layer, tile_ref, priority) {
                Availability::Loaded(tile) => tiles.push(tile),
                Availability::Failed => is_complete &= is_group && !self.has_stand_in,
                Availability::Requested => is_complete = false,
            }
        }
        if !is_complete {
            return false;
        }
        let mut is_covered = true;
        for tile in tiles {
            is_covered &= self.visit(tile, priority);
        }
        is_covered
    }

    /// On zooming out, the detail that is still on the GPU stays until the coarser tile is there
    /// again.
    fn keep_finer(&mut self, parent: &LoadedTile) -> bool {
        let children = step(parent, Usage::DRAW, |_| false).children;
        for tile_ref in children.iter() {
            if !self.is_visible(&parent.layer, &tile_ref.subtree_bounds) {
                continue;
            }
            let Some(Ok(child)) = self.layer_set.loaded(&parent.layer, tile_ref) else {
                return false;
            };
            if self
                .streaming
                .as_mut()
                .is_some_and(|streaming| (streaming.is_uploaded)(&child) == Ok(true))
            {
                self.draw(child);
            } else if !self.keep_finer(&child) {
                return false;
            }
        }
        !children.is_empty()
    }

    fn propose_additions(&mut self, parent: &LoadedTile, children: TileRefs) {
        let drawn_at = self
            .selection
            .drawn
            .len()
            .checked_sub(1)
            .filter(|&last| self.selection.drawn[last].key == parent.key);
        for tile_ref in children.iter() {
            let bounds = &tile_ref.subtree_bounds;
            if !self.is_visible(&parent.layer, bounds) {
                continue;
            }
            let (metres, distance) = match parent.rule {
                LodRule::PointSpacing(spacing) => {
                    (spacing, bounds.distance(self.view.camera.eye).max(spacing))
                }
                _ => (
                    bounds.half_size.length(),
                    bounds.centre.distance(self.view.camera.eye),
                ),
            };
            let bit = octant_bit(parent, tile_ref);

            if let Some(index) = drawn_at {
                self.selection.drawn[index].coarse_octants |= bit;
            }
            // The parent may be too coarse only at its near end.
            if ratio_within(
                bounds,
                parent,
                self.layer_set,
                self.view,
                self.tolerance(parent),
            ) <= 1.0
            {
                continue;
            }
            self.additions.push(Addition {
                pixels: metres / self.view.pixel_size(distance),
                octant_of_parent: drawn_at.map(|index| (index, bit)),
                layer: parent.layer.clone(),
                tile_ref: tile_ref.clone(),
                likely_points: point_count(parent),
            });
        }
    }

    /// Once nothing is wanted any more, no estimate has played a part. So the outcome does not
    /// depend on what the cache happened to hold.
    fn add_within_budget(&mut self) {
        if self.additions.is_empty() {
            return;
        }
        // A level that is asked for is drawn whole, except in the window, which must stay alive.
        let is_limited = self.layer_set.lod == Lod::Auto || self.streaming.is_some();
        let budget = if is_limited {
            self.layer_set.point_budget
        } else {
            usize::MAX
        };
        let mut points: usize = self
            .selection
            .drawn
            .iter()
            .map(|tile| point_count(tile))
            .sum();
        let mut largest_first: BinaryHeap<Addition> = self.additions.drain(..).collect();
        // Each added tile's place among those drawn, with its parent's and its octant there.
        let mut added: Vec<(usize, usize, u16)> = Vec::new();
        while points < budget
            && let Some(next) = largest_first.pop()
        {
            match self.loaded_or_requested(&next.layer, &next.tile_ref, next.pixels) {
                Availability::Loaded(tile) => {
                    points += point_count(&tile);
                    if points <= budget {
                        let place = self.selection.drawn.len();
                        let is_covered = self.visit(tile, next.pixels);
                        if let Some((parent, bit)) = next.octant_of_parent.filter(|_| is_covered) {
                            self.selection.drawn[parent].coarse_octants &= !bit;
                            added.extend(
                                (self.selection.drawn.len() > place)
                                    .then_some((place, parent, bit)),
                            );
                        }
                        largest_first.extend(self.additions.drain(..));
                    }
                }
                Availability::Failed => {}
                Availability::Requested => points += next.likely_points,
            }
        }
        if points >= budget {
            self.widen_parents_of_coarse_tiles(&added);
        }
    }

    /// A parent has taken some of its child's points, which must be as wide as the rest.
    fn widen_parents_of_coarse_tiles(&mut self, added: &[(usize, usize, u16)]) {
        let drawn = &mut self.selection.drawn;
        for &(child, parent, bit) in added {
            if drawn[child].coarse_octants.to_le_bytes()[0] != 0 {
                drawn[parent].coarse_octants |= bit << u8::BITS;
            }
        }
    }

    /// With no display, a tile that will not be drawn is not made. The window needs it, to show
    /// while its children load and when the camera turns.
    fn sufficient_outline(&self, layer: &Arc<Layer>, tile_ref: &TileRef) -> Option<LoadedTile> {
        if self.streaming.is_some() {
            return None;
        }
        self.layer_set.outline(layer, tile_ref).filter(|outline| {
            let is_too_coarse =
                error_ratio(outline, self.layer_set, self.view, self.tolerance(outline)) > 1.0;
            let gives_way = !step(outline, Usage::DRAW, |_| !is_too_coarse)
                .children
                .is_empty();
            gives_way || !self.is_visible(layer, &outline.subtree_bounds)
        })
    }

    /// A failure is noted in the selection.
    fn loaded_or_requested(
        &mut self,
        layer: &Arc<Layer>,
        tile_ref: &TileRef,
        priority: f64,
    ) -> Availability {
        if let Some(outline) = self.sufficient_outline(layer, tile_ref) {
            return Availability::Loaded(outline);
        }
        let selection = &mut self.selection;
        match self.layer_set.loaded(layer, tile_ref) {
            Some(Ok(tile)) => {
                if tile.is_provisional {
                    selection
                        .provisional
                        .push((layer.clone(), tile_ref.clone()));
                }
                selection.held.push(tile.tile.clone());
                Availability::Loaded(tile)
            }
            Some(Err(cause)) => {
                selection.failures.push(cause);
                Availability::Failed
            }
            None => {
                let need = Need::Load(layer.clone(), tile_ref.clone());
                selection.wanted.push(TileRequest { need, priority });
                Availability::Requested
            }
        }
    }

    /// Returns whether the tile can be drawn now. If it never can, its parent stays in its place.
    fn request_upload(&mut self, tile: &LoadedTile, priority: f64) -> bool {
        let Some(streaming) = &mut self.streaming else {
            return true;
        };
        if tile.patches().is_empty() {
            return true;
        }
        match (streaming.is_uploaded)(tile) {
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
        if !tile.patches().is_empty()
            && self.is_visible(
                &tile.layer,
                &tile.bounds_with_offsets(self.layer_set.offset_scale),
            )
        {
            self.selection.drawn.push(tile);
        }
    }

    fn is_visible(&self, layer: &Layer, bounds: &Obb) -> bool {
        let camera = &self.view.camera;
        let is_below_horizon = || {
            camera.ortho.is_none()
                && layer
                    .frame
                    .body()
                    .is_some_and(|body| body.hides(camera.eye, bounds))
        };
        bounds.touches(&self.planes) && !is_below_horizon()
    }

    fn tolerance(&self, tile: &LoadedTile) -> Tolerance {
        let mut tolerance = Tolerance {
            detail: self.layer_set.detail,
            coarsening: 1.0,
        };
        if let Some(streaming) = &self.streaming {
            tolerance.coarsening = streaming.coarsening;
            if streaming.refined_before.contains(&tile.key) {
                tolerance.detail *= HYSTERESIS;
            }
        }
        tolerance
    }

    fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            drawn: self.selection.drawn.len(),
            additions: self.additions.len(),
        }
    }

    fn roll_back(&mut self, checkpoint: Checkpoint) {
        self.selection.drawn.truncate(checkpoint.drawn);
        self.additions.truncate(checkpoint.additions);
    }
}
