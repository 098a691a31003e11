//! Walking a layer down to the level that a query is to use, loading whatever it takes.

use std::sync::Arc;

use crate::error::{Result, fail};
use crate::geometry::Obb;
use crate::parallel;
use crate::progress::Progress;
use crate::stream::{Lod, Piece, Shown};
use crate::terrain::{Layer, Node};

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// A finest level of points alone gives way to the finest with triangles.
    Surface,
    Everything,
}

fn level_limit(shown: &Shown, layer: &Layer, purpose: Purpose) -> usize {
    match shown.lod {
        Lod::Level(level) => level,
        Lod::Auto | Lod::Finest => layer
            .finest_surface
            .filter(|_| purpose == Purpose::Surface)
            .unwrap_or(usize::MAX),
    }
}

/// The nodes that stand in this one's place, if any do.
fn successors<'a>(shown: &Shown, piece: &'a Piece, level_limit: usize) -> Option<&'a [Node]> {
    let content = &piece.content;
    let all_readable = || {
        content
            .children
            .iter()
            .all(|child| shown.load(&piece.layer, child).is_ok())
    };
    let gives_way = !content.children.is_empty()
        && content.refines_towards(level_limit)
        && (!piece.layer.children_stand_together || all_readable());
    Some(if gives_way {
        &content.children[..]
    } else {
        &content.otherwise
    })
    .filter(|nodes| !nodes.is_empty())
}

/// Says so when a result rests on coarser data than the source has.
pub fn note_shortfall(piece: &Piece) {
    if let Some(shortfall) = &piece.content.shortfall {
        piece
            .layer
            .warnings
            .append(shortfall, "a pick or measurement used coarser data there");
    }
}

/// Visits the pieces that `nearness` puts within the limit, nearest first. `visit` may lower the limit.
pub fn nearest_first(
    shown: &Shown,
    purpose: Purpose,
    mut limit: f64,
    nearness: impl Fn(&Obb) -> Option<f64>,
    mut visit: impl FnMut(&Piece, &mut f64),
) {
    let rate = |bounds: Obb| nearness(&bounds).filter(|_| bounds.touches(&shown.clips));
    let mut open: Vec<(f64, &Arc<Layer>, Node)> = Vec::new();
    let add = |open: &mut Vec<_>, layer, nodes: &[Node]| {
        let layer: &Arc<Layer> = layer;
        for node in nodes {
            if let Some(near) = rate(layer.source.certain_reach(node, shown.offset_scale)) {
                let place = open.partition_point(|other: &(f64, _, _)| other.0 >= near);
                open.insert(place, (near, layer, node.clone()));
            }
        }
    };
    for layer in shown.layers.iter().rev() {
        add(&mut open, layer, &layer.source.exact_roots());
    }
    while let Some((_, layer, node)) = open.pop().filter(|next| next.0 <= limit) {
        let Ok(piece) = shown.load(layer, &node) else {
            continue;
        };
        if let Some(nodes) = successors(shown, &piece, level_limit(shown, layer, purpose)) {
            add(&mut open, layer, nodes);
        } else if rate(piece.content.bounds_with_offsets(shown.offset_scale))
            .is_some_and(|near| near <= limit)
        {
            visit(&piece, &mut limit);
        }
    }
}

/// Does `work` on every piece of a layer whose box passes `wanted`, on all cores, and returns the results in the
/// order of the tree. Only the pieces being worked on, and their ancestors, are held in memory.
pub fn map_pieces<T: Send>(
    shown: &Shown,
    layer: &Arc<Layer>,
    purpose: Purpose,
    wanted: &(impl Fn(&Obb) -> bool + Sync),
    progress: &Progress,
    work: &(impl Fn(&Piece) -> Result<T> + Sync),
) -> Result<Vec<T>> {
    let wanted = |bounds: Obb| bounds.touches(&shown.clips) && wanted(&bounds);
    let walk = Mapping {
        shown,
        layer,
        level_limit: level_limit(shown, layer, purpose),
        wanted: &wanted,
        progress,
        work,
    };
    walk.below(&layer.source.exact_roots())
}

/// Visits a layer's pieces one by one, in the order of the tree and as they are stored. Siblings are loaded together.
pub fn for_each_piece(
    shown: &Shown,
    layer: &Arc<Layer>,
    progress: &Progress,
    mut visit: impl FnMut(&Piece) -> Result<()>,
) -> Result<()> {
    const AHEAD: usize = 8;
    let mut open: Vec<Node> = layer.source.exact_roots().into_iter().rev().collect();
    progress.expect(open.len());
    while let Some(node) = open.pop() {
        progress.step()?;
        let kept = |node: &Node| {
            layer
                .source
                .certain_reach(node, shown.offset_scale)
                .touches(&shown.clips)
        };
        let Some(piece) = kept(&node).then(|| shown.load(layer, &node).ok()).flatten() else {
            continue;
        };
        let Some(nodes) = successors(
            shown,
            &piece,
            level_limit(shown, layer, Purpose::Everything),
        ) else {
            note_shortfall(&piece);
            visit(&piece)?;
            continue;
        };
        let is_cut = std::ptr::eq(nodes, &piece.content.otherwise[..])
            && !piece.content.stored_otherwise.is_empty();
        let nodes = if is_cut {
            &piece.content.stored_otherwise
        } else {
            nodes
        };
        parallel::map(&nodes[..nodes.len().min(AHEAD)], layer.remote, |node| {
            kept(node).then(|| shown.load(layer, node))
        });
        progress.expect(nodes.len());
        open.extend(nodes.iter().rev().cloned());
    }
    Ok(())
}

struct Mapping<'a, T> {
    shown: &'a Shown,
    layer: &'a Arc<Layer>,
    level_limit: usize,
    wanted: &'a (dyn Fn(Obb) -> bool + Sync),
    progress: &'a Progress,
    work: &'a (dyn Fn(&Piece) -> Result<T> + Sync),
}

impl<T: Send> Mapping<'_, T> {
    fn below(&self, nodes: &[Node]) -> Result<Vec<T>> {
        let scale = self.shown.offset_scale;
        let nodes: Vec<&Node> = nodes
            .iter()
            .filter(|node| (self.wanted)(self.layer.source.certain_reach(node, scale)))
            .collect();
        self.progress.expect(nodes.len());
        let results = parallel::map(&nodes, self.layer.remote, |node| {
            self.progress.step()?;
            let Ok(piece) = self.shown.load(self.layer, node) else {
                return Ok(Vec::new());
            };
            if let Some(nodes) = successors(self.shown, &piece, self.level_limit) {
                self.below(nodes)
            } else if !piece.content.patches.is_empty()
                && (self.wanted)(piece.content.bounds_with_offsets(scale))
            {
                note_shortfall(&piece);
                Ok(vec![(self.work)(&piece)?])
            } else {
                Ok(Vec::new())
            }
        });
        Ok(results
            .into_iter()
            .collect::<Result<Vec<Vec<T>>>>()?
            .into_iter()
            .flatten()
            .collect())
    }
}

/// Fails if there are layers and not one of them can be read.
pub fn require_readable(shown: &Shown) -> Result<()> {
    let mut causes: Vec<String> = Vec::new();
    for layer in &shown.layers {
        for root in layer.source.exact_roots() {
            match shown.load(layer, &root) {
                Ok(_) => return Ok(()),
                Err(cause) => causes.push(cause.to_string()),
            }
        }
    }
    if !causes.is_empty() {
        fail!("{}", causes.join("; "));
    }
    Ok(())
}
