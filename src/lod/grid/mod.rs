//! A quadtree of chunks over a regular height grid, with coarser levels derived for drawing.
//!
//! A chunk of depth d takes every 2^d-th sample for its vertices, and eight times as many across
//! for its detail map. Its error is the furthest that the full grid strays from it. The exact tree
//! has the same leaves, and above them only empty groups, so a query never waits for the errors.

mod errors;
mod maps;
mod skirts;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use crate::base::error::Result;
use crate::geometry::Aabb;
use crate::model::{
    DerivedInfo, LodRule, MAPPED_ERROR_SHARE, Patch, RESTART, Tile, TileRef, Topology, Usage,
};
use crate::model::{GridBlock, OrderedGrid, places};

/// Cells along a chunk's side.
const CHUNK_CELLS: usize = 32;
/// A detail map has the samples of this many depths further down.
const MAP_DEPTHS: usize = 3;

/// A chunk's id holds whether it is exact, its depth, its column and its row.
const EXACT_SHIFT: u32 = 56;
const DEPTH_SHIFT: u32 = 48;
const COLUMN_SHIFT: u32 = 24;

/// Heights with Z up, rows from the south, and each cell cut from south-west to north-east.
pub trait HeightField: Send + Sync + 'static {
    /// Columns and rows of samples.
    fn size(&self) -> [usize; 2];
    fn spacing(&self) -> f64;
    fn height(&self, x: usize, y: usize) -> f32;
    fn colour(&self, x: usize, y: usize) -> [u8; 4];

    /// The least and greatest height in part of a row.
    fn range(&self, columns: Range<usize>, y: usize) -> [f32; 2] {
        let heights = columns.map(|x| self.height(x, y));
        heights.fold([f32::MAX, f32::MIN], |[low, high], height| {
            [low.min(height), high.max(height)]
        })
    }

    /// Rise over run to the east and north, from samples `step` apart on each side; one-sided at
    /// the border.
    #[inline(always)]
    fn gradient(&self, x: usize, y: usize, step: usize) -> [f32; 2] {
        let [columns, rows] = self.size();
        let west = x.saturating_sub(step);
        let east = (x + step).min(columns - 1);
        let south = y.saturating_sub(step);
        let north = (y + step).min(rows - 1);
        let per_cell = (self.spacing() as f32).recip();
        [
            (self.height(east, y) - self.height(west, y))
                * (per_cell / (east - west) as i32 as f32),
            (self.height(x, north) - self.height(x, south))
                * (per_cell / (north - south) as i32 as f32),
        ]
    }
}

/// A height field as an ordered grid.
pub struct OrderedField<F>(pub Arc<F>);

impl<F: HeightField> OrderedGrid for OrderedField<F> {
    fn size(&self) -> [usize; 2] {
        self.0.size()
    }

    fn spacing(&self) -> f64 {
        self.0.spacing()
    }

    fn faces_backwards(&self) -> bool {
        true
    }

    fn block(&self, [columns, rows]: [Range<usize>; 2]) -> Result<Option<GridBlock>> {
        let field = &self.0;
        let size = [columns.len(), rows.len()];
        let samples = places(size).map(|[column, row]| (columns.start + column, rows.start + row));
        let point = |(x, y): (usize, usize)| {
            DVec3::new(
                x as f64 * field.spacing(),
                y as f64 * field.spacing(),
                field.height(x, y).into(),
            )
        };
        Ok(Some(GridBlock {
            colours: samples.clone().map(|(x, y)| field.colour(x, y)).collect(),
            ..GridBlock::of_points(size, samples.map(point).collect())
        }))
    }
}

#[derive(Clone, Copy)]
pub struct Chunk {
    /// 0 for the leaves.
    depth: usize,
    x: usize,
    y: usize,
    /// Part of the tree that queries walk.
    exact: bool,
}

impl Chunk {
    fn key(self) -> u64 {
        u64::from(self.exact && self.depth > 0) << EXACT_SHIFT
            | (self.depth as u64) << DEPTH_SHIFT
            | (self.x as u64) << COLUMN_SHIFT
            | self.y as u64
    }

    fn from_key(key: u64) -> Self {
        let field = |shift: u32, bits: u32| (key >> shift & ((1 << bits) - 1)) as usize;
        Self {
            exact: field(EXACT_SHIFT, 1) == 1,
            depth: field(DEPTH_SHIFT, EXACT_SHIFT - DEPTH_SHIFT),
            x: field(COLUMN_SHIFT, DEPTH_SHIFT - COLUMN_SHIFT),
            y: field(0, COLUMN_SHIFT),
        }
    }
}

pub struct GridTree<F> {
    pub field: Arc<F>,
    /// For each depth, the least and greatest height of its chunks, row by row.
    ranges: Vec<Vec<[f32; 2]>>,
    /// Likewise. Only drawing needs them.
    errors: OnceLock<Vec<Vec<f32>>>,
}

impl<F: HeightField> GridTree<F> {
    pub fn new(field: F) -> Self {
        let mut tree = Self {
            field: field.into(),
            ranges: Vec::new(),
            errors: OnceLock::new(),
        };
        while tree.ranges.last().is_none_or(|coarsest| coarsest.len() > 1) {
            tree.ranges
                .push(tree.each_chunk(tree.ranges.len(), |chunk| tree.find_range(chunk)));
        }
        tree
    }

    fn each_chunk<T: Send>(&self, depth: usize, work: impl Fn(Chunk) -> T + Sync) -> Vec<T> {
        let [across, down] = self.chunk_counts(depth);
        let chunk = |index: usize| Chunk {
            depth,
            x: index % across,
            y: index / across,
            exact: false,
        };
        (0..across * down)
            .into_par_iter()
            .map(|index| work(chunk(index)))
            .collect()
    }

    fn chunk_counts(&self, depth: usize) -> [usize; 2] {
        self.field
            .size()
            .map(|samples| (samples - 1).div_ceil(CHUNK_CELLS << depth))
    }

    /// The first and last sample of a chunk on each axis.
    fn extent(&self, chunk: Chunk) -> [[usize; 2]; 2] {
        let cells = CHUNK_CELLS << chunk.depth;
        let size = self.field.size();
        [(chunk.x, size[0]), (chunk.y, size[1])]
            .map(|(at, samples)| [at * cells, ((at + 1) * cells).min(samples - 1)])
    }

    /// The columns and rows of a chunk that are `step` apart, the last always among them.
    fn samples(&self, chunk: Chunk, step: usize) -> [Vec<usize>; 2] {
        self.extent(chunk)
            .map(|[first, last]| (first..last).step_by(step).chain([last]).collect())
    }

    fn children(&self, chunk: Chunk) -> Vec<Chunk> {
        let Some(depth) = chunk.depth.checked_sub(1) else {
            return Vec::new();
        };
        let [across, down] = self.chunk_counts(depth);
        (0..4)
            .map(|i| Chunk {
                depth,
                x: chunk.x * 2 + i % 2,
                y: chunk.y * 2 + i / 2,
                ..chunk
            })
            .filter(|child| child.x < across && child.y < down)
            .collect()
    }

    fn index(&self, chunk: Chunk) -> usize {
        chunk.y * self.chunk_counts(chunk.depth)[0] + chunk.x
    }

    fn find_range(&self, chunk: Chunk) -> [f32; 2] {
        let nothing = [f32::MAX, f32::MIN];
        let [[west, east], [south, north]] = self.extent(chunk);
        let both = |a: [f32; 2], b: [f32; 2]| {
            [
                if b[0] < a[0] { b[0] } else { a[0] },
                if b[1] > a[1] { b[1] } else { a[1] },
            ]
        };
        if chunk.depth > 0 {
            return self
                .children(chunk)
                .into_iter()
                .map(|child| self.ranges[child.depth][self.index(child)])
                .fold(nothing, both);
        }
        let row = |y: usize| self.field.range(west..east + 1, y);
        (south..=north).map(row).fold(nothing, both)
    }

    fn chunk_bounds(&self, chunk: Chunk) -> Aabb {
        let [xs, ys] = self.extent(chunk);
        let [low, high] = self.ranges[chunk.depth][self.index(chunk)];
        let corner = |end: usize, z: f32| {
            DVec3::new(
                xs[end] as f64 * self.field.spacing(),
                ys[end] as f64 * self.field.spacing(),
                z.into(),
            )
        };
        Aabb {
            min: corner(0, low),
            max: corner(1, high),
        }
    }

    fn top(&self, exact: bool) -> Chunk {
        Chunk {
            depth: self.ranges.len() - 1,
            x: 0,
            y: 0,
            exact,
        }
    }

    fn tile_ref(&self, chunk: Chunk) -> TileRef {
        TileRef::new(chunk.key(), 0, self.chunk_bounds(chunk))
    }

    pub fn bounds(&self) -> Aabb {
        self.chunk_bounds(self.top(false))
    }

    /// One for drawing, and one for the exact tree.
    pub fn roots(&self) -> Vec<TileRef> {
        vec![
            self.tile_ref(self.top(false)).only_for(Usage::DRAW),
            self.tile_ref(self.top(true)).only_for(Usage::EXACT),
        ]
    }

    pub fn load(&self, tile_ref: &TileRef) -> Tile {
        let chunk = Chunk::from_key(tile_ref.id);
        let children = self
            .children(chunk)
            .into_iter()
            .map(|child| self.tile_ref(child))
            .collect();
        if chunk.exact && chunk.depth > 0 {
            return Tile::within(tile_ref, Vec::new(), tile_ref.subtree_bounds)
                .refined_by(LodRule::Always, children);
        }
        let tile = Tile::within(tile_ref, vec![self.patch(chunk)], tile_ref.subtree_bounds);
        let spacing = self.field.spacing();
        if chunk.depth == 0 {
            return tile.refined_by(LodRule::GeometricError(0.0), children);
        }
        let vertex_spacing = spacing * f64::from(1 << chunk.depth);
        let error = (f64::from(self.error(chunk)) * MAPPED_ERROR_SHARE)
            .max(vertex_spacing / f64::from(1 << MAP_DEPTHS));
        let longest_edge =
            DVec3::new(spacing, spacing, 2.0 * tile_ref.subtree_bounds.half_size.z).length();
        let derived = DerivedInfo {
            steps: chunk.depth,
            vertex_spacing,
            longest_edge,
        };
        Tile {
            derived: Some(derived),
            ..tile
        }
        .refined_by(LodRule::GeometricError(error), children)
    }

    fn patch(&self, chunk: Chunk) -> Patch {
        let step = 1 << chunk.depth;
        let [columns, rows] = self.samples(chunk, step);
        let spacing = self.field.spacing();
        let mut patch = Patch {
            name: format!("samples from column {}, row {}", columns[0], rows[0]),
            origin: DVec3::new(columns[0] as f64, rows[0] as f64, 0.0) * spacing,
            topology: Topology::Strips,
            detail: (chunk.depth > 0).then(|| self.detail(chunk)),
            skirt: self.skirt(chunk, &columns, &rows),
            ..Patch::default()
        };
        for &y in &rows {
            for &x in &columns {
                let along = |samples: usize| (samples as f64 * spacing) as f32;
                let [east, north] = self.field.gradient(x, y, step);
                patch.positions.push(Vec3::new(
                    along(x - columns[0]),
                    along(y - rows[0]),
                    self.field.height(x, y),
                ));
                patch
                    .normals
                    .push(Vec3::new(-east, -north, 1.0).normalize());
                patch.colours.push(self.field.colour(x, y));
            }
        }
        let width = columns.len() as u32;
        for row in 0..rows.len() as u32 - 1 {
            patch.indices.extend(
                (0..width)
                    .flat_map(|x| [(row + 1) * width + x, row * width + x])
                    .chain([RESTART]),
            );
        }
        patch
    }
}

fn map_step(chunk: Chunk) -> usize {
    1 << chunk.depth.saturating_sub(MAP_DEPTHS)
}
