//! Levels of detail for any source that has very large patches.
//!
//! Such a patch is sorted into a tree of small ones when it is first looked into. Queries walk that
//! tree to its exact leaves. Drawing walks a twin whose inner tiles are coarser copies, which are
//! made when it is first drawn.

mod bake;
mod chart;
mod cloud;
mod fragment;
mod leaf;
mod partition;
mod surface;
#[cfg(test)]
mod tests;
mod tree;
mod vertex_clustering;

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use self::tree::{Tree, needs_levels};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::model::{Content, Description, FramingHint, Tile, TileRef, TileSource, Violations};

pub use bake::spread;
pub use chart::Chart;
pub use fragment::{Fragment, on_open_edges};
pub use partition::Extent;
pub use surface::{COLLAPSE_SPACING_FACTOR, CUBES_ACROSS, TEXELS_ACROSS, simplified};
pub use tree::{LARGE_PRIMITIVES, is_large};
pub use vertex_clustering::thin;

/// Wraps a source that holds its data in memory, since what is split here is never evicted.
pub struct Derived<S> {
    inner: S,
    split: Mutex<Split>,
}

#[derive(Default)]
struct Split {
    /// By the inner source's keys, the tiles whose patches have become trees.
    tiles: HashMap<u64, Tile>,
    trees: Vec<Arc<Tree>>,
}

impl<S: TileSource> Derived<S> {
    pub fn new(inner: S) -> Self {
        Self {
            inner,
            split: Mutex::default(),
        }
    }

    /// Takes over the content of a tile, so that the inner source need keep no copy. It is never
    /// asked for that tile.
    pub fn holding(self, tile_ref: &TileRef, tile: Tile) -> Self {
        self.split(tile_ref, tile);
        self
    }

    fn split(&self, tile_ref: &TileRef, mut tile: Tile) -> Tile {
        let Split { tiles, trees } = &mut *self.split.lock();
        if let Some(known) = tiles.get(&tile_ref.id) {
            return known.clone();
        }
        let mut roots: Vec<TileRef> = Vec::new();
        if let Content::Patches(patches) = std::mem::replace(&mut tile.content, Content::Empty) {
            for patch in patches {
                let tree = Tree::new(trees.len(), patch, &tile);
                roots.extend(tree.roots());
                trees.push(tree.into());
            }
        }
        tile.content = Content::Subtree(roots);
        tiles.insert(tile_ref.id, tile.clone());
        tile
    }
}

impl<S: TileSource> TileSource for Derived<S> {
    fn roots(&self) -> Vec<TileRef> {
        self.inner.roots()
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        if let Some(number) = Tree::number_of(tile_ref) {
            let tree = self.split.lock().trees[number].clone();
            return Ok(tree.load(tile_ref));
        } else if let Some(known) = self.split.lock().tiles.get(&tile_ref.id) {
            return Ok(known.clone());
        }
        let tile = self.inner.load(tile_ref)?;
        let is_wanted = tile
            .patches()
            .iter()
            .any(|patch| needs_levels(patch, &tile));
        Ok(if is_wanted {
            self.split(tile_ref, tile)
        } else {
            tile
        })
    }

    fn outline(&self, tile_ref: &TileRef) -> Option<Tile> {
        let tree = self.split.lock().trees[Tree::number_of(tile_ref)?].clone();
        tree.outline(tile_ref)
    }

    fn describe(&self, scan: bool, progress: &Progress) -> Result<Description> {
        self.inner.describe(scan, progress)
    }

    fn check(&self, progress: &Progress) -> Result<Violations> {
        self.inner.check(progress)
    }

    fn framing_hint(&self) -> FramingHint {
        self.inner.framing_hint()
    }
}
