//! The one rule for walking a tile tree.
//!
//! [`step`] says, for one loaded tile, whether to use its content, go to its children, or both.
//! Three drivers repeat it in their own order: `select` by view, and in `exact` nearest first and
//! in the order of the tree. No other code follows a tile's children, so they cannot disagree on
//! what a tree means.

use crate::model::{Content, Refinement, Tile, TileRef, Usage};

/// Those of some references that serve one usage.
#[derive(Clone, Copy)]
pub struct TileRefs<'a> {
    all: &'a [TileRef],
    usage: Usage,
}

impl<'a> TileRefs<'a> {
    pub fn iter(self) -> impl DoubleEndedIterator<Item = &'a TileRef> {
        self.all
            .iter()
            .filter(move |tile_ref| tile_ref.usage.includes(self.usage))
    }

    pub fn is_empty(self) -> bool {
        self.iter().next().is_none()
    }
}

/// What stands for a tile's region.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    /// Whether the tile's own patches do, even if it has none.
    pub uses_patches: bool,
    /// Its own content, where that is a tree.
    pub subtree: TileRefs<'a>,
    pub children: TileRefs<'a>,
}

impl<'a> Step<'a> {
    /// All the tiles to go on to.
    pub fn below(self) -> impl DoubleEndedIterator<Item = &'a TileRef> {
        self.subtree.iter().chain(self.children.iter())
    }
}

/// `is_fine_enough` is asked only if there is anything finer.
pub fn step<'a>(
    tile: &'a Tile,
    usage: Usage,
    is_fine_enough: impl FnOnce(TileRefs<'a>) -> bool,
) -> Step<'a> {
    let none = TileRefs { all: &[], usage };
    let children = TileRefs {
        all: &tile.children,
        usage,
    };
    let refines = !children.is_empty() && !is_fine_enough(children);
    let uses_content = !refines || tile.refinement == Refinement::Add;
    let subtree = match &tile.content {
        Content::Subtree(roots) if uses_content => TileRefs { all: roots, usage },
        _ => none,
    };
    Step {
        uses_patches: uses_content && subtree.is_empty(),
        subtree,
        children: if refines { children } else { none },
    }
}
