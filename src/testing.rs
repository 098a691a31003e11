//! Stand-in sources for unit tests.

use std::sync::Arc;

use glam::DVec3;

use crate::base::cache::Cache;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Aabb, Frame};
use crate::model::{
    Description, FramingHint, Layer, LodRule, Patch, Tile, TileRef, TileSource, Violations,
};
use crate::stream::LayerSet;

/// A source of which only the tree matters.
pub trait Tree: Send + Sync + 'static {
    fn root(&self) -> TileRef;
    fn tile(&self, tile_ref: &TileRef) -> Tile;
}

struct Bare<T>(T);

impl<T: Tree> TileSource for Bare<T> {
    fn roots(&self) -> Vec<TileRef> {
        vec![self.0.root()]
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        Ok(self.0.tile(tile_ref))
    }

    fn describe(&self, _: bool, _: &Progress) -> Result<Description> {
        Ok(Description::default())
    }

    fn check(&self, _: &Progress) -> Result<Violations> {
        Ok(Violations::default())
    }

    fn framing_hint(&self) -> FramingHint {
        FramingHint::on(self.0.root().subtree_bounds.corners().into(), &Frame::Z_UP)
    }
}

pub fn layer_of(tree: impl Tree) -> Arc<Layer> {
    Arc::new(Layer::new(
        "test".into(),
        "test".into(),
        "test",
        Frame::Z_UP,
        Bare(tree),
    ))
}

pub fn layer_set_of(patches: Vec<Patch>) -> LayerSet {
    LayerSet::new(vec![layer_of(patches)], Cache::new(1 << 30))
}

impl Tree for Vec<Patch> {
    fn root(&self) -> TileRef {
        TileRef::new(
            0,
            0,
            self.iter()
                .fold(Aabb::EMPTY, |all, patch| all.union(patch.bounds())),
        )
    }

    fn tile(&self, tile_ref: &TileRef) -> Tile {
        Tile::new(tile_ref, self.clone())
    }
}

/// Levels round zero that give way to each other at these distances.
pub struct ChainSource {
    pub thresholds: Vec<f64>,
}

impl Tree for ChainSource {
    fn root(&self) -> TileRef {
        TileRef::new(
            0,
            0,
            Aabb {
                min: -DVec3::ONE,
                max: DVec3::ONE,
            },
        )
    }

    fn tile(&self, tile_ref: &TileRef) -> Tile {
        let tile = Tile::new(tile_ref, vec![surface(2, 2, |x, y| DVec3::new(x, y, 0.0))]);
        let Some(&distance) = self.thresholds.get(tile_ref.level) else {
            return tile;
        };
        let next = TileRef::new(tile_ref.id + 1, tile_ref.level + 1, tile_ref.subtree_bounds);
        tile.refined_by(
            LodRule::Distance {
                centre: DVec3::ZERO,
                distance,
                units: glam::DMat3::IDENTITY,
            },
            vec![next],
        )
    }
}

/// A grid of triangles through `point(column, row)`, facing up where columns run along X and rows
/// along Y.
pub fn surface(columns: u32, rows: u32, point: impl Fn(f64, f64) -> DVec3) -> Patch {
    let points: Vec<DVec3> = (0..columns * rows)
        .map(|i| point((i % columns).into(), (i / columns).into()))
        .collect();
    let corners = (0..columns * (rows - 1)).filter(|i| i % columns < columns - 1);
    let indices = corners
        .flat_map(|i| [i, i + 1, i + columns + 1, i, i + columns + 1, i + columns])
        .collect();
    Patch {
        indices,
        ..Patch::from_world(&points)
    }
}

/// The same cases on every run, and no files left behind.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(0x6579_6570);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
