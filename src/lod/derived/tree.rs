//! The tiles that stand in for one patch.

use std::sync::{Arc, OnceLock};

use glam::Vec3A;

use super::cloud::Cloud;
use super::fragment::Fragment;
use super::partition::{Cell, Extent, Partition};
use super::surface::Surface;
use crate::base::parallel;
use crate::geometry::Aabb;
use crate::model::{LodRule, Patch, Tile, TileRef, Topology};

/// Smaller patches are drawn and searched quickly as they are, unless there is a batch of them.
pub const LARGE_PRIMITIVES: usize = 100_000;
const BATCHED_TRIANGLES: usize = 1500;
/// One of a batch is small on screen, so its root has this many coarser copies above it, each half as fine.
const BATCHED_LIFTS: usize = 3;

pub fn is_large(patch: &Patch) -> bool {
    patch.topology != Topology::Lines && patch.primitive_count() > LARGE_PRIMITIVES
}

pub fn needs_levels(patch: &Patch, owner: &Tile) -> bool {
    is_large(patch) || owner.is_batched && patch.triangle_count() > BATCHED_TRIANGLES
}

/// A key has this bit, then the tree's number, the use, the lift above the root, and the cell.
const OWN_KEY: u64 = 1 << 63;

#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Measuring,
    Drawing,
    /// The patch whole.
    Export,
}

pub struct Tree {
    number: usize,
    patch: Patch,
    bounds: Aabb,
    has_levels: bool,
    lifts: usize,
    /// What the tile that had the patch says of itself.
    blank: Tile,
    partition: OnceLock<Partition>,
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
            (patch.indices, patch.topology) =
                (patch.triangles(None).into_flattened(), Topology::Triangles);
        }
        let bounds = patch.bounds();
        let blank = Tile::new(
            &TileRef {
                key: 0,
                level: owner.level,
                reach: bounds.into(),
            },
            Vec::new(),
        );
        let blank = Tile {
            metadata: owner.metadata.clone(),
            is_batched: owner.is_batched,
            refine: LodRule::GeometricError(0.0),
            ..blank
        };
        let (partition, surface, cloud) = Default::default();
        Self {
            number,
            patch,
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
        (tile_ref.key >= OWN_KEY).then(|| ((tile_ref.key - OWN_KEY) >> 32) as usize)
    }

    fn tile_ref(&self, usage: Use, lift: usize, cell: Cell, bounds: Aabb) -> TileRef {
        let key = OWN_KEY
            | (self.number as u64) << 32
            | (usage as u64) << 30
            | (lift as u64) << 28
            | cell.0 as u64;
        TileRef {
            key,
            level: self.blank.level,
            reach: bounds.into(),
        }
    }

    pub fn root(&self, usage: Use) -> TileRef {
        let usage = if self.has_levels { usage } else { Use::Export };
        self.tile_ref(
            usage,
            if usage == Use::Drawing { self.lifts } else { 0 },
            Cell::ROOT,
            self.bounds,
        )
    }

    fn partition(&self) -> &Partition {
        let (positions, triangles) = (
            &self.patch.positions[..],
            self.patch.indices.as_chunks::<3>().0,
        );
        let triangle = |item: usize| {
            let [a, b, c] = triangles[item].map(|vertex| Vec3A::from(positions[vertex as usize]));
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
        })
    }

    pub fn load(&self, tile_ref: &TileRef) -> Tile {
        let usage = [Use::Measuring, Use::Drawing, Use::Export][(tile_ref.key >> 30 & 3) as usize];
        let blank = Tile {
            bounds: tile_ref.reach,
            reach: tile_ref.reach,
            ..self.blank.clone()
        };
        if usage == Use::Export {
            return Tile {
                patches: vec![self.patch.clone()],
                ..blank
            };
        }
        let (cell, patch, partition) = (
            Cell(tile_ref.key as usize % (1 << 28)),
            &self.patch,
            self.partition(),
        );
        let below = |lift: usize, cell: Cell| {
            self.tile_ref(
                usage,
                lift,
                cell,
                partition.extent(cell).bounds().moved(patch.origin),
            )
        };
        let lift = (tile_ref.key >> 28 & 3) as usize;
        let children = match lift {
            0 => partition
                .children(cell)
                .map(|child| below(0, child))
                .collect(),
            _ => vec![below(lift - 1, cell)],
        };
        let blank = Tile { children, ..blank };
        let is_leaf = partition.height(cell) == 0;
        match (usage, patch.topology) {
            (Use::Measuring, _) if !is_leaf => Tile {
                refine: LodRule::Always,
                ..blank
            },
            (_, Topology::Points) if is_leaf => Tile {
                patches: vec![patch.subset(partition.items(cell), Vec::new())],
                ..blank
            },
            (_, Topology::Points) => {
                let cloud = self.cloud.get_or_init(|| {
                    parallel::run_on_separate_pool(|| Cloud::new(patch, partition))
                });
                cloud.tile(patch, partition, cell, blank)
            }
            (Use::Measuring, _) => Tile {
                patches: vec![Fragment::of(patch, partition.items(cell)).patch(patch)],
                ..blank
            },
            _ => {
                let surface = self.surface.get_or_init(|| {
                    parallel::run_on_separate_pool(|| Surface::new(patch, partition).into())
                });
                surface.tile(patch, partition, cell, lift, blank)
            }
        }
    }
}
