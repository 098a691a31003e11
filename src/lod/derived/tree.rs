//! The tiles that stand in for one patch.

use std::sync::{Arc, OnceLock};

use glam::Vec3A;

use super::cloud::Cloud;
use super::fragment::Fragment;
use super::partition::{Cell, Extent, Partition};
use super::surface::{Surface, texel_of};
use crate::base::parallel;
use crate::geometry::Aabb;
use crate::model::{LodRule, Patch, Tile, TileRef, Topology, Usage};

/// Smaller patches are drawn and searched quickly as they are, unless there is a batch of them.
pub const LARGE_PRIMITIVES: usize = 100_000;
const BATCHED_TRIANGLES: usize = 1500;
/// One of a batch is small on screen, so its root has this many coarser copies above it, each half
/// as fine.
const BATCHED_LIFTS: usize = 3;

pub fn is_large(patch: &Patch) -> bool {
    patch.topology != Topology::Lines && patch.primitive_count() > LARGE_PRIMITIVES
}

pub fn needs_levels(patch: &Patch, owner: &Tile) -> bool {
    is_large(patch) || owner.is_batched && patch.triangle_count() > BATCHED_TRIANGLES
}

/// An id of ours has this bit, and then, from the top: the tree's number, the twin, the lift above
/// the root, and the cell.
const OWN_ID: u64 = 1 << 63;
const NUMBER_SHIFT: u32 = 32;
const TWIN_SHIFT: u32 = 30;
const LIFT_SHIFT: u32 = 28;
const TWO_BITS: u64 = 0b11;
const CELL_MASK: u64 = (1 << LIFT_SHIFT) - 1;

/// The patch has a tree for each usage.
#[derive(Clone, Copy, PartialEq)]
enum Twin {
    /// Exact leaves below empty groups.
    Measuring,
    /// The same leaves below coarser copies.
    Drawing,
    /// The patch as it is, in one tile.
    Whole,
}

pub struct Tree {
    number: usize,
    patch: Arc<Patch>,
    bounds: Aabb,
    has_levels: bool,
    lifts: usize,
    /// What the tile that had the patch says of itself.
    blank: Tile,
    partition: OnceLock<Arc<Partition>>,
    surface: OnceLock<Arc<Surface>>,
    cloud: OnceLock<Cloud>,
}

impl Tree {
    pub fn new(number: usize, mut patch: Patch, owner: &Tile) -> Self {
        let has_levels = needs_levels(&patch, owner);
        let lifts = if owner.is_batched && patch.topology.is_surface() {
            BATCHED_LIFTS
        } else {
            0
        };
        if has_levels && patch.topology == Topology::Strips {
            patch.indices = patch.triangles(None).into_flattened();
            patch.topology = Topology::Triangles;
        }
        let bounds = patch.bounds();
        let blank = Tile::new(&TileRef::new(0, owner.level, bounds), Vec::new());
        let blank = Tile {
            metadata: owner.metadata.clone(),
            is_batched: owner.is_batched,
            rule: LodRule::GeometricError(0.0),
            ..blank
        };
        let partition = Default::default();
        let surface = Default::default();
        let cloud = Default::default();
        Self {
            number,
            patch: patch.into(),
            bounds,
            has_levels,
            lifts,
            blank,
            partition,
            surface,
            cloud,
        }
    }

    pub fn number_of(tile_ref: &TileRef) -> Option<usize> {
        let own_bits = tile_ref.id.checked_sub(OWN_ID)?;
        Some((own_bits >> NUMBER_SHIFT) as usize)
    }

    fn tile_ref(&self, twin: Twin, lift: usize, cell: Cell, bounds: Aabb) -> TileRef {
        let id = OWN_ID
            | (self.number as u64) << NUMBER_SHIFT
            | (twin as u64) << TWIN_SHIFT
            | (lift as u64) << LIFT_SHIFT
            | cell.0 as u64;
        TileRef::new(id, self.blank.level, bounds)
    }

    pub fn roots(&self) -> Vec<TileRef> {
        let root = |twin: Twin, lift: usize| self.tile_ref(twin, lift, Cell::ROOT, self.bounds);
        if !self.has_levels {
            return vec![root(Twin::Whole, 0)];
        }
        vec![
            root(Twin::Measuring, 0).only_for(Usage::MEASURE),
            root(Twin::Drawing, self.lifts).only_for(Usage::DRAW),
            root(Twin::Whole, 0).only_for(Usage::EXPORT),
        ]
    }

    fn partition(&self) -> &Arc<Partition> {
        let positions = &self.patch.positions[..];
        let triangles = self.patch.indices.as_chunks::<3>().0;
        let triangle = |item: usize| {
            let corner = |corner: usize| Vec3A::from(positions[triangles[item][corner] as usize]);
            let [a, b, c] = [corner(0), corner(1), corner(2)];
            Extent {
                min: a.min(b).min(c),
                max: a.max(b).max(c),
            }
        };
        self.partition.get_or_init(|| {
            parallel::run_on_separate_pool(|| match self.patch.topology {
                Topology::Points => {
                    Partition::new(positions.len(), |item| Extent::of(positions[item].into()))
                }
                _ => Partition::new(triangles.len(), triangle),
            })
            .into()
        })
    }

    /// Its twin, its lift and its cell.
    fn place_of(tile_ref: &TileRef) -> (Twin, usize, Cell) {
        let twin = [Twin::Measuring, Twin::Drawing, Twin::Whole]
            [(tile_ref.id >> TWIN_SHIFT & TWO_BITS) as usize];
        let lift = (tile_ref.id >> LIFT_SHIFT & TWO_BITS) as usize;
        (twin, lift, Cell((tile_ref.id & CELL_MASK) as usize))
    }

    /// With its bounds and children.
    fn blank(&self, tile_ref: &TileRef) -> Tile {
        let (twin, lift, cell) = Self::place_of(tile_ref);
        let below = |lift: usize, cell: Cell| {
            let bounds = self
                .partition()
                .extent(cell)
                .bounds()
                .moved(self.patch.origin);
            self.tile_ref(twin, lift, cell, bounds)
        };
        let children = match (twin, lift) {
            (Twin::Whole, _) => Vec::new(),
            (_, 0) => self
                .partition()
                .children(cell)
                .map(|child| below(0, child))
                .collect(),
            _ => vec![below(lift - 1, cell)],
        };
        Tile {
            bounds: tile_ref.subtree_bounds,
            subtree_bounds: tile_ref.subtree_bounds,
            children,
            ..self.blank.clone()
        }
    }

    /// Small patches are better sorted in parallel, as they load. Offsets would widen the bounds.
    pub fn outline(&self, tile_ref: &TileRef) -> Option<Tile> {
        let (twin, lift, cell) = Self::place_of(tile_ref);
        let patch = &self.patch;
        let has_outline = twin == Twin::Drawing
            && patch.topology.is_surface()
            && is_large(patch)
            && patch.offsets.is_empty();
        has_outline.then(|| Tile {
            rule: LodRule::GeometricError(texel_of(self.partition(), cell, lift).into()),
            ..self.blank(tile_ref)
        })
    }

    pub fn load(&self, tile_ref: &TileRef) -> Tile {
        let (twin, lift, cell) = Self::place_of(tile_ref);
        let patch = &self.patch;
        let blank = self.blank(tile_ref);
        if twin == Twin::Whole {
            return blank.with_patch(Patch::clone(patch));
        }
        let partition = self.partition();
        let is_leaf = partition.height(cell) == 0;
        match (twin, patch.topology) {
            (Twin::Measuring, _) if !is_leaf => Tile {
                rule: LodRule::Always,
                ..blank
            },
            (_, Topology::Points) if is_leaf => {
                blank.with_patch(patch.subset(&partition.items(cell), Vec::new()))
            }
            (_, Topology::Points) => {
                let make = || parallel::run_on_separate_pool(|| Cloud::new(patch, partition));
                self.cloud
                    .get_or_init(make)
                    .tile(patch, partition, cell, blank)
            }
            (Twin::Measuring, _) => {
                blank.with_patch(Fragment::of(patch, &partition.items(cell)).patch(patch))
            }
            _ => {
                let make = || {
                    parallel::run_on_separate_pool(|| {
                        Surface::new(patch.clone(), partition.clone()).into()
                    })
                };
                self.surface.get_or_init(make).tile(cell, lift, blank)
            }
        }
    }
}
