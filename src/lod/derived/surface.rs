//! Coarser copies of a large mesh.
//!
//! Each tile is thinned to about 128 vertices across. Where a plane can map it, its look goes into
//! a detail map, and it is then cut down to the triangles that its shape alone needs.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use glam::Vec3;
use meshopt::{SimplifyOptions, VertexDataAdapter};
use rayon::prelude::*;

use super::bake::bake;
use super::chart::Chart;
use super::fragment::{Fragment, VertexFans};
use super::leaf::{self, Leaf};
use super::partition::{Cell, Extent, Partition};
use super::vertex_clustering::{ClusteredMesh, thin, thin_with_fans};
use crate::base::parallel;
use crate::model::{DerivedInfo, DetailMap, LodRule, MAPPED_ERROR_SHARE, Patch, Tile, VERTEX_BLUR};

pub const CUBES_ACROSS: f32 = 128.0;
pub const TEXELS_ACROSS: f32 = 512.0;
/// Tiles this high are thinned at once. Higher ones are thinned from them, and lower ones from the
/// leaves, when they are wanted.
const KEPT_HEIGHT: usize = 3;

/// About how much further apart edge collapse leaves the vertices.
pub const COLLAPSE_SPACING_FACTOR: f32 = 4.0;
const LEAST_COLLAPSED_INDICES: usize = 384;

pub struct Surface {
    patch: Arc<Patch>,
    partition: Arc<Partition>,
    leaves: Vec<Leaf>,
    kept: HashMap<Cell, ClusteredMesh>,
    above_kept: OnceLock<HashMap<Cell, ClusteredMesh>>,
}

fn width_of(partition: &Partition, cell: Cell, lift: usize) -> f32 {
    partition.extent(cell).width() * (1 << lift) as f32
}

/// Of a tile's detail map. Its error is never less.
pub fn texel_of(partition: &Partition, cell: Cell, lift: usize) -> f32 {
    width_of(partition, cell, lift) / TEXELS_ACROSS
}

fn joined<'a>(
    patch: &Patch,
    extent: Extent,
    parts: impl Iterator<Item = &'a ClusteredMesh>,
) -> ClusteredMesh {
    let whole = parts.fold(ClusteredMesh::default(), ClusteredMesh::and);
    whole.further(patch, extent.min, extent.width() / CUBES_ACROSS)
}

impl Surface {
    pub fn new(patch: Arc<Patch>, partition: Arc<Partition>) -> Self {
        let thin_for_kept = |leaf: Cell, fragment: &Fragment, fans: &VertexFans| {
            let cell = partition.ancestor(leaf, KEPT_HEIGHT)?;
            let extent = partition.extent(cell);
            Some((
                cell,
                thin_with_fans(
                    &patch,
                    fragment,
                    fans,
                    extent.min,
                    extent.width() / CUBES_ACROSS,
                ),
            ))
        };
        let (leaves, thinned) = leaf::all(&patch, &partition, thin_for_kept);
        let thinned: Vec<(Cell, ClusteredMesh)> = thinned.into_iter().flatten().collect();
        let join = |parts: &[(Cell, ClusteredMesh)]| {
            let cell = parts[0].0;
            (
                cell,
                joined(
                    &patch,
                    partition.extent(cell),
                    parts.iter().map(|(_, part)| part),
                ),
            )
        };
        let kept = thinned.par_chunk_by(|a, b| a.0 == b.0).map(join).collect();
        Self {
            patch,
            partition,
            leaves,
            kept,
            above_kept: OnceLock::new(),
        }
    }

    /// `None` for a cell that is lower than those that are kept.
    fn thinned(&self, cell: Cell) -> Option<&ClusteredMesh> {
        if self.partition.height(cell) <= KEPT_HEIGHT {
            return self.kept.get(&cell);
        }
        let make = || parallel::run_on_separate_pool(|| self.thin_above_kept(Cell::ROOT));
        self.above_kept.get_or_init(make).get(&cell)
    }

    fn thin_above_kept(&self, cell: Cell) -> HashMap<Cell, ClusteredMesh> {
        if self.partition.height(cell) <= KEPT_HEIGHT {
            return HashMap::new();
        }
        let children: Vec<Cell> = self.partition.children(cell).collect();
        let mut all: HashMap<Cell, ClusteredMesh> = children
            .par_iter()
            .flat_map_iter(|&child| self.thin_above_kept(child))
            .collect();
        let parts = children
            .iter()
            .filter_map(|child| all.get(child).or(self.kept.get(child)));
        let own = joined(&self.patch, self.partition.extent(cell), parts);
        all.insert(cell, own);
        all
    }

    /// It is made anew each time, since keeping them would take more memory than the rest of the leaves.
    fn leaf_fragment(&self, number: usize) -> Fragment {
        Fragment::of(
            &self.patch,
            &self.partition.items(self.partition.leaf(number)),
        )
    }

    /// Leaf by leaf, which stays in the processor's cache, and then along the seams between them.
    fn thin_leaves(&self, cell: Cell, side: f32) -> ClusteredMesh {
        let patch = &self.patch;
        let corner = self.partition.extent(cell).min;
        let parts = self
            .partition
            .leaves(cell)
            .map(|number| thin(patch, &self.leaf_fragment(number), corner, side));
        parts
            .fold(ClusteredMesh::default(), |all, part| all.and(&part))
            .further(patch, corner, side)
    }

    /// Each `lift` makes it half as fine as the cell's own level.
    pub fn tile(self: &Arc<Self>, cell: Cell, lift: usize, blank: Tile) -> Tile {
        let Self {
            patch, partition, ..
        } = &**self;
        let range = partition.leaves(cell);
        let width = width_of(partition, cell, lift);
        let leaves = &self.leaves[range.clone()];
        let steps = partition.height(cell) + lift;
        if steps == 0 {
            let leaf = &leaves[0];
            let mut exact = self.leaf_fragment(range.start).patch(patch);
            if exact.normals.is_empty() {
                exact.normals = (0..exact.positions.len())
                    .map(|vertex| leaf.normal(vertex).into())
                    .collect();
            }
            return blank.with_patch(exact);
        }
        let mut vertex_spacing = width / CUBES_ACROSS;
        let texel = texel_of(partition, cell, lift);
        let thinned = match self.thinned(cell).cloned() {
            Some(own) if lift == 0 => own,
            Some(own) => own.further(patch, partition.extent(cell).min, vertex_spacing),
            None => self.thin_leaves(cell, vertex_spacing),
        };
        let mut fragment = Fragment::new(patch, thinned.triangles);
        let mut error = thinned.error;
        let finest = leaves
            .iter()
            .map(|leaf| leaf.spacing)
            .fold(f32::MAX, f32::min);
        let chart = Chart::of(&fragment, texel.max(finest / 2.0));
        // Texture coordinates need their vertices.
        if let Some(chart) = chart.filter(|_| patch.textures.is_empty()) {
            let is_shared = |&position: &Vec3| {
                blank.is_batched || partition.may_be_shared(cell, position.into())
            };
            let locked: Vec<bool> = fragment
                .rim()
                .into_iter()
                .zip(&fragment.positions)
                .map(|(open, at)| open && is_shared(at))
                .collect();
            (fragment, error) = simplified(patch, &fragment, &locked, texel);
            // That is only a mean over planes, but it covers the rim, where the chart cannot
            // measure.
            error =
                error.max(chart.furthest(&fragment, leaves.iter().flat_map(Leaf::rough_positions)));
            vertex_spacing *= COLLAPSE_SPACING_FACTOR;
        }
        let mut coarse = fragment.patch(patch);
        coarse.normals = fragment.normals();
        let mut blur = f64::from(vertex_spacing) * VERTEX_BLUR;
        let mut share = 1.0;
        if let Some(chart) = chart {
            for (turned, &triangle) in coarse
                .indices
                .as_chunks_mut::<3>()
                .0
                .iter_mut()
                .zip(&fragment.triangles)
            {
                if fragment.face(triangle).dot(chart.normal) < 0.0 {
                    turned.swap(1, 2);
                }
            }
            let surface = self.clone();
            let axes = chart.texture_axes(coarse.origin - patch.origin);
            coarse.detail = Some(DetailMap {
                axes,
                bake: Arc::new(move || {
                    let triangles_of =
                        |leaf: usize| surface.leaf_fragment(range.start + leaf).triangles;
                    bake(&chart, &surface.leaves[range.clone()], &triangles_of)
                }),
            });
            blur = texel.into();
            share = MAPPED_ERROR_SHARE;
        }
        let derived = DerivedInfo {
            steps,
            vertex_spacing: vertex_spacing.into(),
            longest_edge: leaves
                .iter()
                .map(|leaf| f64::from(leaf.longest_edge))
                .fold(0.0, f64::max),
        };
        Tile {
            derived: Some(derived),
            rule: LodRule::GeometricError(blur.max(f64::from(error) * share)),
            ..blank.with_patch(coarse)
        }
    }
}

/// By edge collapse, to within `tolerance`. It gives its own estimate of the error too.
pub fn simplified(
    patch: &Patch,
    fragment: &Fragment,
    locked: &[bool],
    tolerance: f32,
) -> (Fragment, f32) {
    let Ok(positions) = VertexDataAdapter::new(
        bytemuck::cast_slice(&fragment.positions),
        size_of::<Vec3>(),
        0,
    ) else {
        return (fragment.clone(), 0.0);
    };
    let options = SimplifyOptions::ErrorAbsolute;
    let mut own_error = 0.0;
    let all = fragment.triangles.as_flattened();
    let few = meshopt::simplify_with_locks(
        all,
        &positions,
        locked,
        LEAST_COLLAPSED_INDICES,
        tolerance,
        options,
        Some(&mut own_error),
    );

    (
        Fragment::new(patch, fragment.in_patch(few.as_chunks().0.to_vec())),
        own_error,
    )
}
