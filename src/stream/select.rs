//! Choosing the nodes to draw: a function of the view and of what is loaded, with no GPU and no waiting.
//!
//! Children replace their parent only when all of them are loaded, those out of view too. That costs some loading,
//! but turning the camera then never uncovers a hole, and a broken child is known before its siblings are shown.

use std::collections::HashSet;
use std::sync::Arc;

use super::{Key, Lod, Piece, Shown};
use crate::error::{Error, Result};
use crate::geometry::{Obb, Plane, View};
use crate::terrain::{Content, Layer, Node, Refine, VERTEX_BLUR};

/// The geometric error allowed on screen at detail 1.
const ALLOWED_PIXELS: f64 = 2.0;
/// In the window, a refined node stays so until this far past its threshold.
const HYSTERESIS: f64 = 1.05;
/// Points are drawn wider than the box that holds them.
const FRUSTUM_MARGIN_PIXELS: f64 = 32.0;

pub enum Need {
    Load(Arc<Layer>, Node),
    Upload(Piece),
}

pub struct Want {
    pub need: Need,
    /// Roughly, the pixels of error that are on screen until this arrives.
    pub urgency: f64,
}

/// What the window adds to a selection. A frame drawn with no display has none of it, and so no history.
pub struct Streaming<'a> {
    pub refined_before: &'a HashSet<Key>,
    /// Multiplies the allowed error while memory is short.
    pub coarsening: f64,
    /// An error if its upload has failed.
    pub is_uploaded: &'a mut dyn FnMut(&Piece) -> Result<bool>,
}

#[derive(Default)]
pub struct Selection {
    pub drawn: Vec<Piece>,
    pub wanted: Vec<Want>,
    pub refined: HashSet<Key>,
    /// Layers with a place in view where nothing can be drawn yet.
    pub unready_layers: Vec<u64>,
    /// Nodes that the view needs and cannot have.
    pub failures: Vec<Error>,
    /// How many roots failed, and how many there are.
    pub failed_roots: (usize, usize),
    /// Nodes for which coarser data stands in until a server answers.
    pub provisional: Vec<(Arc<Layer>, Node)>,
    /// Everything that was looked at, kept from eviction.
    held: Vec<Arc<Content>>,
}

pub fn select(shown: &Shown, view: &View, streaming: Option<Streaming>) -> Selection {
    let planes = view
        .frustum(FRUSTUM_MARGIN_PIXELS)
        .into_iter()
        .chain(shown.clips.iter().copied())
        .collect();
    let mut walk = Walk {
        shown,
        view,
        planes,
        streaming,
        selection: Selection::default(),
    };
    for layer in &shown.layers {
        let mut ready = true;
        for root in layer.source.roots() {
            walk.selection.failed_roots.1 += 1;
            if !walk.is_visible(layer, &root.reach) {
                continue;
            }
            match walk.loaded(layer, &root) {
                Some(Ok(piece)) => ready &= walk.visit(piece, f64::MAX),
                Some(Err(cause)) => {
                    walk.selection.failures.push(cause);
                    walk.selection.failed_roots.0 += 1;
                }
                None => {
                    let urgency = 1e12 / (1.0 + root.reach.distance(view.camera.eye));
                    walk.selection.wanted.push(Want {
                        need: Need::Load(layer.clone(), root),
                        urgency,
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
pub fn select_loaded(shown: &Shown, view: &View) -> Selection {
    let (remote, mut selection) = (
        shown.layers.iter().any(|layer| layer.remote),
        select(shown, view, None),
    );
    if !selection.provisional.is_empty() {
        // Only what an earlier picture left is tried again, or a dead server would keep this from ending.
        crate::parallel::map(&selection.provisional, remote, |(layer, node)| {
            shown.load(layer, node).ok()
        });
        selection = select(shown, view, None);
    }
    while !selection.wanted.is_empty() {
        // Held until the next selection holds them, so that a small budget cannot undo a round.
        let _loaded = crate::parallel::map(&selection.wanted, remote, |want| match &want.need {
            Need::Load(layer, node) => shown.load(layer, node).ok(),
            Need::Upload(_) => None,
        });
        selection = select(shown, view, None);
    }
    selection
}

struct Walk<'a, 'b> {
    shown: &'a Shown,
    view: &'a View,
    planes: Vec<Plane>,
    streaming: Option<Streaming<'b>>,
    selection: Selection,
}

impl Walk<'_, '_> {
    fn loaded(&mut self, layer: &Arc<Layer>, node: &Node) -> Option<Result<Piece>> {
        let loaded = self.shown.loaded(layer, node)?;
        if loaded
            .as_ref()
            .is_ok_and(|piece| piece.content.is_provisional)
        {
            self.selection
                .provisional
                .push((layer.clone(), node.clone()));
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

    /// Returns whether all of this node's part of the view is covered.
    fn visit(&mut self, piece: Piece, urgency: f64) -> bool {
        self.selection.held.push(piece.content.clone());
        let margin = piece.content.offset_reach * self.shown.offset_scale.abs();
        if !self.is_visible(&piece.layer, &piece.content.reach.padded(margin)) {
            self.request_upload(&piece, 0.0);
            return true;
        }
        if piece.content.patches.is_empty() {
            self.selection
                .failures
                .extend(piece.content.defect.as_ref().map(Error::new));
        }
        let excess = self.excess(&piece);
        let first = self.selection.drawn.len();
        let refines = excess > 1.0 && !piece.content.children.is_empty();
        let (content, urgency_below) = (&piece.content, excess.min(urgency));
        let own = if content.drawn_otherwise.is_empty() {
            &content.otherwise
        } else {
            &content.drawn_otherwise
        };
        if refines {
            self.selection.refined.insert(piece.key);
            let covered = self.descend(&piece, &content.children, urgency_below);
            // With no display, a node's own tree is not loaded just to be replaced.
            if covered || content.patches.is_empty() && (own.is_empty() || self.streaming.is_none())
            {
                return covered;
            }
        }
        if !own.is_empty() {
            self.selection.drawn.truncate(first);
            return self.descend(&piece, own, urgency);
        }
        if self.request_upload(&piece, urgency) {
            self.selection.drawn.truncate(first);
            self.draw(piece);
            return true;
        }
        self.selection.drawn.len() == first && self.keep_finer(&piece)
    }

    fn descend(&mut self, parent: &Piece, nodes: &[Node], urgency: f64) -> bool {
        let children = self.children(parent, nodes, urgency);
        children.is_some_and(|children| {
            children
                .into_iter()
                .fold(true, |covered, child| self.visit(child, urgency) & covered)
        })
    }

    /// How many times over the node is too coarse for the view.
    fn excess(&self, piece: &Piece) -> f64 {
        let (content, eye) = (&piece.content, self.view.camera.eye);
        let mut detail = self.shown.detail;
        if self
            .streaming
            .as_ref()
            .is_some_and(|streaming| streaming.refined_before.contains(&piece.key))
        {
            detail *= HYSTERESIS;
        }
        let pixels = |metres: f64| {
            let pixel = self.view.pixel_size(
                content
                    .bounds_with_offsets(self.shown.offset_scale)
                    .distance(eye),
            );
            metres * detail
                / (pixel
                    * self
                        .streaming
                        .as_ref()
                        .map_or(1.0, |streaming| streaming.coarsening))
        };
        match (self.shown.lod, content.refine) {
            (Lod::Level(level), _) if !content.refines_towards(level) => 0.0,
            (Lod::Finest | Lod::Level(_), _) | (_, Refine::Always) => 1e6,
            _ if self
                .shown
                .max_edge
                .is_some_and(|limit| limit < content.longest_edge) =>
            {
                1e6
            }
            (
                _,
                Refine::Nearer {
                    centre,
                    distance,
                    units,
                },
            ) => distance * detail / (units * (eye - centre)).length(),
            (_, Refine::Spacing(metres)) => pixels(metres) / self.shown.point_spacing,
            (_, Refine::Error(metres)) => {
                let stretch = if content.derivation > 0 {
                    self.view.stretch.factor.max(1.0)
                } else {
                    1.0
                };
                let blur = if self.shown.reads_vertices {
                    content.vertex_spacing * VERTEX_BLUR
                } else {
                    0.0
                };
                pixels((metres * stretch).max(blur)) / ALLOWED_PIXELS
            }
        }
    }

    /// The children, once all have loaded. One that failed leaves its parent in place, if that has anything to show.
    fn children(&mut self, parent: &Piece, nodes: &[Node], urgency: f64) -> Option<Vec<Piece>> {
        let is_group = parent.content.patches.is_empty();
        let (mut children, mut complete) = (Vec::new(), true);
        for node in nodes {
            if is_group && !self.is_visible(&parent.layer, &node.reach) {
                continue;
            }
            match self.loaded(&parent.layer, node) {
                Some(Ok(child)) => {
                    self.selection.held.push(child.content.clone());
                    children.push(child);
                }
                Some(Err(cause)) => {
                    self.selection.failures.push(cause);
                    complete &= is_group;
                }
                None => {
                    self.selection.wanted.push(Want {
                        need: Need::Load(parent.layer.clone(), node.clone()),
                        urgency,
                    });
                    complete = false;
                }
            }
        }
        complete.then_some(children)
    }

    /// Returns whether the node can be drawn now. If it never can, its parent stays in its place.
    fn request_upload(&mut self, piece: &Piece, urgency: f64) -> bool {
        let Some(streaming) = &mut self.streaming else {
            return true;
        };
        match if piece.content.patches.is_empty() {
            Ok(true)
        } else {
            (streaming.is_uploaded)(piece)
        } {
            Ok(true) => return true,
            Ok(false) => self.selection.wanted.push(Want {
                need: Need::Upload(piece.clone()),
                urgency,
            }),
            Err(cause) => self.selection.failures.push(cause),
        }
        false
    }

    fn draw(&mut self, piece: Piece) {
        if !piece.content.patches.is_empty()
            && self.is_visible(
                &piece.layer,
                &piece.content.bounds_with_offsets(self.shown.offset_scale),
            )
        {
            self.selection.drawn.push(piece);
        }
    }

    /// On zooming out, the detail that is still on the GPU stays until the coarser node is there again.
    fn keep_finer(&mut self, parent: &Piece) -> bool {
        !parent.content.children.is_empty()
            && parent.content.children.iter().all(|node| {
                match self.shown.loaded(&parent.layer, node) {
                    _ if !self.is_visible(&parent.layer, &node.reach) => true,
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
    use glam::DVec3;

    use super::*;
    use crate::geometry::Camera;
    use crate::stream::Cache;
    use crate::testing::{ChainSource, layer_of};

    fn chain() -> Shown {
        Shown::new(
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

    fn load_wanted(shown: &Shown, selection: &Selection) {
        for want in &selection.wanted {
            if let Need::Load(layer, node) = &want.need {
                shown.load(layer, node).unwrap();
            }
        }
    }

    fn levels(selection: &Selection) -> Vec<usize> {
        selection
            .drawn
            .iter()
            .map(|piece| piece.content.level)
            .collect()
    }

    #[test]
    fn a_parent_is_drawn_until_its_child_arrives() {
        let shown = chain();
        for expected in [&[][..], &[0], &[1], &[2]] {
            let selection = select(&shown, &from(5.0), None);
            assert_eq!(levels(&selection), expected);
            load_wanted(&shown, &selection);
        }
        let at = |distance| levels(&select(&shown, &from(distance), None))[0];
        assert_eq!([40.0, 39.999, 20.0, 19.999].map(at), [0, 1, 1, 2]);
    }

    #[test]
    fn a_failed_upload_is_reported_and_leaves_its_parent_in_place() {
        let shown = chain();
        (0..3).for_each(|_| load_wanted(&shown, &select(&shown, &from(5.0), None)));
        let is_uploaded = &mut |piece: &Piece| {
            if piece.content.level == 2 {
                Err(Error::new("too large"))
            } else {
                Ok(true)
            }
        };
        let streaming = Streaming {
            refined_before: &HashSet::new(),
            coarsening: 1.0,
            is_uploaded,
        };
        let selection = select(&shown, &from(5.0), Some(streaming));
        assert_eq!((levels(&selection), selection.wanted.len()), (vec![1], 0));
        assert_eq!(selection.failures, [Error::new("too large")]);
    }

    #[test]
    fn the_window_does_not_flicker_at_a_threshold_and_keeps_detail_until_it_is_replaced() {
        let shown = chain();
        (0..3).for_each(|_| load_wanted(&shown, &select(&shown, &from(5.0), None)));
        let mut refined = HashSet::new();
        let mut step = |distance, uploaded: &[usize]| {
            let is_uploaded = &mut |piece: &Piece| Ok(uploaded.contains(&piece.content.level));
            let selection = select(
                &shown,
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
