//! Levels of detail for any source that has very large patches.
//!
//! Such a patch is sorted into a tree of small ones when it is first looked into. Queries walk that tree to its exact
//! leaves. Drawing walks a twin whose inner nodes are coarser copies, which are made when it is first drawn.

mod bake;
mod chart;
mod cloud;
mod fragment;
mod leaf;
mod partition;
mod surface;
#[cfg(test)]
mod tests;
mod thin;
mod tree;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

pub use self::tree::{LARGE_PRIMITIVES, is_large};
use self::tree::{Tree, Use, needs_levels};
use super::{Content, Departures, Description, Focus, Node, Source};
use crate::error::{Result, lock};
use crate::progress::Progress;

/// Wraps a source that holds its data in memory, since what is split here is never evicted.
pub struct Derived<S> {
    inner: S,
    split: Mutex<Split>,
}

#[derive(Default)]
struct Split {
    /// By the inner source's keys, the nodes whose patches have become trees.
    contents: HashMap<u64, Content>,
    trees: Vec<Arc<Tree>>,
}

impl<S: Source> Derived<S> {
    pub fn new(inner: S) -> Self {
        Self {
            inner,
            split: Mutex::default(),
        }
    }

    /// Takes over the content of a node, so that the inner source need keep no copy. It is never asked for that node.
    pub fn holding(self, node: &Node, content: Content) -> Self {
        self.split(node, content);
        self
    }

    fn split(&self, node: &Node, mut content: Content) -> Content {
        let Split { contents, trees } = &mut *lock(&self.split);
        let plant = || {
            for patch in std::mem::take(&mut content.patches) {
                let tree = Tree::new(trees.len(), patch, &content);
                content.otherwise.push(tree.root(Use::Measuring));
                content.drawn_otherwise.push(tree.root(Use::Drawing));
                content.stored_otherwise.push(tree.root(Use::Export));
                trees.push(tree.into());
            }
            content
        };
        contents.entry(node.key).or_insert_with(plant).clone()
    }
}

impl<S: Source> Source for Derived<S> {
    fn roots(&self) -> Vec<Node> {
        self.inner.roots()
    }

    fn load(&self, node: &Node) -> Result<Content> {
        if let Some(number) = Tree::number_of(node) {
            let tree = lock(&self.split).trees[number].clone();
            return Ok(tree.load(node));
        } else if let Some(known) = lock(&self.split).contents.get(&node.key) {
            return Ok(known.clone());
        }
        let content = self.inner.load(node)?;
        let is_wanted = content
            .patches
            .iter()
            .any(|patch| needs_levels(patch, &content));
        Ok(if is_wanted {
            self.split(node, content)
        } else {
            content
        })
    }

    fn describe(&self, scan: bool, progress: &Progress) -> Result<Description> {
        self.inner.describe(scan, progress)
    }

    fn check(&self, progress: &Progress) -> Result<Departures> {
        self.inner.check(progress)
    }

    fn focus(&self) -> Focus {
        self.inner.focus()
    }
}
