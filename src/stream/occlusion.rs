//! Which of very many roots are hidden behind nearer ones, as most of a long tunnel is behind its first
//! bend. The nearest roots' occluders are drawn into a small depth buffer, and the boxes of the others
//! are tested against that. A hidden root is neither loaded nor drawn.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::LayerSet;
use crate::base::cache::Key;
use crate::geometry::{Obb, Plane, View};
use crate::model::{Layer, Occluder, TileRef, places};

/// With fewer layers or roots in view, drawing them all costs less than this does.
const LEAST_ROOTS: usize = 64;
const MOST_OCCLUDERS: usize = 256;
/// So many roots load at once. Those behind them wait, since they may turn out to be hidden.
const LOADED_TOGETHER: usize = 16;
const BUFFER_ROWS: u32 = 96;
const MOST_BUFFER_COLUMNS: u32 = 512;
/// The buffer has the depths at the middles of its cells, so a box counts as so many cells wider.
const MARGIN_CELLS: f64 = 1.5;
const NEAREST_DEPTH_METRES: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
pub enum Withheld {
    Hidden,
    /// Nearer roots must load first.
    Undecided,
}

struct DepthBuffer {
    view: View,
    size: [usize; 2],
    /// Their inverses, which change evenly across a triangle. 0 where nothing is drawn.
    inverse_depths: Vec<f64>,
    /// The greatest of its occluders'.
    error: f64,
}

impl DepthBuffer {
    fn new(view: &View) -> Self {
        let columns = (f64::from(BUFFER_ROWS) * view.pixels().x / view.pixels().y).ceil() as u32;
        let size = [columns.min(MOST_BUFFER_COLUMNS), BUFFER_ROWS].map(|count| count as usize);
        Self {
            view: *view,
            size,
            inverse_depths: vec![0.0; size[0] * size[1]],
            error: 0.0,
        }
    }

    fn cells_per_pixel(&self) -> DVec2 {
        DVec2::from(self.size.map(|count| count as f64)) / self.view.pixels()
    }

    /// The column and row, with 0,0 in the middle of the first cell, and the inverse of the depth.
    fn project(&self, point: DVec3) -> Option<DVec3> {
        let cell = self.view.project(point)? * self.cells_per_pixel() - 0.5;
        Some(cell.extend(self.view.in_view_space(point).z.recip()))
    }

    /// Those whose middles lie in a rectangle.
    fn cells_within(&self, low: DVec2, high: DVec2) -> impl Iterator<Item = [usize; 2]> + use<> {
        let first = low.ceil().to_array().map(|part| part as usize);
        let end = [0, 1].map(|axis| ((high[axis] + 1.0) as usize).min(self.size[axis]));
        let counts = [0, 1].map(|axis| end[axis].saturating_sub(first[axis]));
        places(counts).map(move |[column, row]| [first[0] + column, first[1] + row])
    }

    fn draw(&mut self, occluder: &Occluder) {
        self.error = self.error.max(occluder.error);
        let eye = self.view.camera.eye;
        let axis = self.view.depth_axis();
        let past_near = |point: &DVec3| (point - eye).dot(axis) - NEAREST_DEPTH_METRES;
        let projected = |point: &DVec3| self.project(*point).filter(|_| past_near(point) > 0.0);
        let seen: Vec<Option<DVec3>> = occluder.points.iter().map(projected).collect();
        for triangle in &occluder.triangles {
            match triangle.map(|corner| seen[corner as usize]) {
                [Some(a), Some(b), Some(c)] => self.fill([a, b, c]),
                [None, None, None] => {}
                _ => {
                    let corners = triangle.map(|corner| occluder.points[corner as usize]);
                    let kept = Plane::clip_polygon(&corners, past_near, |from, to, share| {
                        from.lerp(*to, share)
                    });
                    let kept: Vec<DVec3> = kept
                        .into_iter()
                        .filter_map(|corner| self.project(corner))
                        .collect();
                    for last in 2..kept.len() {
                        self.fill([kept[0], kept[last - 1], kept[last]]);
                    }
                }
            }
        }
    }

    fn fill(&mut self, corners: [DVec3; 3]) {
        let [a, b, c] = corners.map(DVec3::truncate);
        let area = (b - a).perp_dot(c - a);
        for [column, row] in self.cells_within(a.min(b).min(c), a.max(b).max(c)) {
            let [p, q, r] = [a, b, c].map(|corner| corner - DVec2::new(column as f64, row as f64));
            let weights = DVec3::new(q.perp_dot(r), r.perp_dot(p), p.perp_dot(q)) / area;
            if weights.cmpge(DVec3::ZERO).all() && area != 0.0 {
                let known = &mut self.inverse_depths[row * self.size[0] + column];
                *known = known.max(weights.dot(corners.map(|corner| corner.z).into()));
            }
        }
    }

    /// The inverse of the least depth within a rectangle. `None` unless all are less than this one.
    fn nearest_if_before(&self, low: DVec2, high: DVec2, depth: f64) -> Option<f64> {
        let least_inverse = depth.recip();
        self.cells_within(low, high)
            .try_fold(0.0, |nearest: f64, [column, row]| {
                let inverse = self.inverse_depths[row * self.size[0] + column];
                (inverse > least_inverse).then_some(nearest.max(inverse))
            })
    }

    fn hides(&self, bounds: &Obb) -> bool {
        let depth = self.view.depth_span(bounds).0 - self.error;
        if depth <= NEAREST_DEPTH_METRES {
            return false;
        }
        let corners = bounds
            .corners()
            .map(|corner| self.project(corner).unwrap_or_default().truncate());
        let low = corners.into_iter().fold(DVec2::MAX, DVec2::min) - MARGIN_CELLS;
        let high = corners.into_iter().fold(DVec2::MIN, DVec2::max) + MARGIN_CELLS;
        let Some(nearest) = self.nearest_if_before(low, high, depth) else {
            return false;
        };
        // An occluder's outline may lie beside that of the surface that is drawn.
        let error_cells =
            self.cells_per_pixel() * (self.error * nearest / self.view.pixel_size(1.0));
        self.nearest_if_before(low - error_cells, high + error_cells, depth)
            .is_some()
    }
}

fn are_walls_opaque(layer_set: &LayerSet) -> bool {
    layer_set.clips.is_empty()
        && layer_set.max_edge.is_none()
        && !layer_set.cutaway
        && !layer_set.is_see_through
}

/// The roots in view that are not to be visited. `frustum` is the view's.
pub fn withheld_roots(
    layer_set: &LayerSet,
    view: &View,
    frustum: &[Plane],
) -> HashMap<Key, Withheld> {
    let mut withheld: HashMap<Key, Withheld> = HashMap::new();
    if layer_set.layers.len() < LEAST_ROOTS
        || view.camera.ortho.is_some()
        || !are_walls_opaque(layer_set)
    {
        return withheld;
    }
    let roots = layer_set.layers.iter().flat_map(|layer| {
        layer_set
            .drawn_roots(layer)
            .into_iter()
            .map(move |root| (layer, root))
    });
    let mut in_view: Vec<(&Arc<Layer>, TileRef)> = roots
        .filter(|(_, root)| root.subtree_bounds.touches(frustum))
        .collect();
    if in_view.len() < LEAST_ROOTS {
        return withheld;
    }
    in_view.sort_by_cached_key(|(_, root)| {
        root.subtree_bounds
            .centre
            .distance(view.camera.eye)
            .to_bits()
    });
    let mut buffer = DepthBuffer::new(view);
    let mut candidates = 0;
    let mut loading = 0;
    for (layer, root) in in_view {
        if buffer.hides(&root.subtree_bounds) {
            withheld.insert(layer_set.key_of(layer, &root), Withheld::Hidden);
        } else if candidates < MOST_OCCLUDERS {
            match layer_set.loaded(layer, &root) {
                None if loading >= LOADED_TOGETHER => {
                    withheld.insert(layer_set.key_of(layer, &root), Withheld::Undecided);
                }
                None => loading += 1,
                Some(tile) => {
                    candidates += 1;
                    if let Some(occluder) = tile.ok().and_then(|tile| tile.occluder.clone()) {
                        buffer.draw(&occluder);
                    }
                }
            }
        }
    }
    withheld
}
