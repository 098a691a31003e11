//! A grid as a tree of patches, made depth first so that only a few are ever in memory.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::border::Rim;
use super::coarser::{self, Merging};
use super::documents::Node;
use super::files::{OpcFiles, PatchContent};
use super::{Counts, GridOutput, USUAL_PATCH_SIZE};
use crate::base::error::Result;
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::export::Job;
use crate::geometry::Aabb;
use crate::model::{GridBlock, places};

/// A side of no more points is not subsampled, or a long tunnel's ring would shrink to nothing.
const LEAST_SIDE_POINTS: usize = 17;

/// How the columns, or the rows, are shared out among the patches.
struct Division {
    points: usize,
    patch_size: usize,
    /// For each height above the leaves, the points along each patch.
    sides: Vec<Vec<usize>>,
}

impl Division {
    fn new(points: usize, patch_size: usize) -> Self {
        let mut division = Self {
            points,
            patch_size,
            sides: Vec::new(),
        };
        let leaves = 0..(points - 1).div_ceil(patch_size - 1);
        division
            .sides
            .push(leaves.map(|leaf| division.leaf_range(leaf).len()).collect());
        division
    }

    fn leaf_range(&self, leaf: usize) -> Range<usize> {
        let first = leaf * (self.patch_size - 1);
        first..(first + self.patch_size).min(self.points)
    }

    fn top_count(&self) -> usize {
        self.sides.last().map_or(0, Vec::len)
    }

    fn merging(&self, height: usize, patch: usize) -> Merging {
        let below = &self.sides[height - 1];
        let first_side = below[2 * patch];
        let joined = first_side + below.get(2 * patch + 1).map_or(0, |side| side - 1);
        Merging::new(
            first_side - 1,
            joined,
            joined > LEAST_SIDE_POINTS.min(self.patch_size),
        )
    }

    fn add_level(&mut self) {
        let height = self.sides.len();
        let patches = 0..self.top_count().div_ceil(2);
        self.sides.push(
            patches
                .map(|patch| self.merging(height, patch).kept.len())
                .collect(),
        );
    }
}

/// A patch that has been written, with what its parent is made from.
struct Built {
    node: Node,
    block: GridBlock,
    bounds: Aabb,
    rim: Rim,
}

struct Builder<'a> {
    output: &'a GridOutput<'a>,
    files: OpcFiles<'a>,
    progress: &'a Progress,
    /// Of the OPC's columns and rows.
    divisions: [Division; 2],
    points: AtomicUsize,
    triangles: AtomicUsize,
}

/// `None` if the grid has no triangle.
pub fn write(job: &mut Job, output: &GridOutput) -> Result<Option<Counts>> {
    let mut size = output.grid.size();
    if size[0].min(size[1]) < 2 {
        return Ok(None);
    } else if output.grid.faces_backwards() {
        size.reverse();
    }
    let patch_size = output.patch_size.unwrap_or(USUAL_PATCH_SIZE);
    let mut divisions = size.map(|points| Division::new(points, patch_size));
    job.progress
        .expect(divisions.iter().map(Division::top_count).product());
    while divisions.iter().any(|division| division.top_count() > 1) {
        divisions.iter_mut().for_each(Division::add_level);
    }
    let height = divisions[0].sides.len() - 1;
    let builder = Builder {
        output,
        files: OpcFiles::new(output.folder, job.files, output.grid.spacing()),
        progress: job.progress,
        divisions,
        points: AtomicUsize::new(0),
        triangles: AtomicUsize::new(0),
    };
    // The window's queries do not queue behind it there.
    let Some(root) = parallel::on_own_threads(false, || builder.build(height, [0, 0]))? else {
        return Ok(None);
    };
    let finest = Counts {
        points: builder.points.into_inner(),
        triangles: builder.triangles.into_inner(),
        ..Counts::default()
    };
    builder
        .files
        .finish(&root.node, &output.survey, finest)
        .map(Some)
}

impl Builder<'_> {
    fn build(&self, height: usize, place: [usize; 2]) -> Result<Option<Built>> {
        if (0..2).any(|axis| place[axis] >= self.divisions[axis].sides[height].len()) {
            return Ok(None);
        }
        let level = self.divisions[0].sides.len() - 1 - height;
        let name = format!("{level}-{}-{}", place[0], place[1]);
        if height == 0 {
            self.leaf(name, place)
        } else {
            self.parent(name, height, place)
        }
    }

    fn leaf(&self, name: String, place: [usize; 2]) -> Result<Option<Built>> {
        self.progress.step()?;
        let grid = self.output.grid;
        let [columns, rows] = [0, 1].map(|axis| self.divisions[axis].leaf_range(place[axis]));
        let block = match grid.faces_backwards() {
            true => grid.block([rows, columns])?.map(GridBlock::transposed),
            false => grid.block([columns, rows])?,
        };
        let Some(block) = block else { return Ok(None) };
        // A row that two patches share counts for the second.
        let is_last = |axis: usize| place[axis] + 1 == self.divisions[axis].sides[0].len();
        let own = places([0, 1].map(|axis| block.size[axis] - usize::from(!is_last(axis))));
        self.points.fetch_add(
            own.filter(|&at| block.points[block.index(at)].is_finite())
                .count(),
            Relaxed,
        );
        let content = PatchContent::of_block(&block);
        if content.indices.is_empty() {
            return Ok(None);
        }
        self.triangles.fetch_add(content.indices.len() / 3, Relaxed);
        let rim = self
            .output
            .border
            .map(|plane| Rim::of(&content, &plane, grid.spacing()));
        let node = Node {
            name,
            tile: None,
            children: Vec::new(),
        };
        self.add(
            Built {
                node,
                block,
                bounds: Aabb::EMPTY,
                rim: rim.unwrap_or_default(),
            },
            content,
        )
    }

    fn parent(&self, name: String, height: usize, place: [usize; 2]) -> Result<Option<Built>> {
        let quarters: Vec<[usize; 2]> = places([2, 2]).collect();
        let results = parallel::map(&quarters, false, |quarter| {
            self.build(
                height - 1,
                [0, 1].map(|axis| 2 * place[axis] + quarter[axis]),
            )
        });
        let mut node = Node {
            name,
            tile: None,
            children: Vec::new(),
        };
        let mut blocks: Vec<([usize; 2], GridBlock)> = Vec::new();
        let mut bounds = Aabb::EMPTY;
        let mut rim = Rim::default();
        for (number, result) in results.into_iter().enumerate() {
            let Some(child) = result? else { continue };
            node.children.push((number, child.node));
            blocks.push((quarters[number], child.block));
            bounds = bounds.union(child.bounds);
            rim.append(child.rim);
        }
        if blocks.is_empty() {
            return Ok(None);
        }
        let mergings = [0, 1].map(|axis| self.divisions[axis].merging(height, place[axis]));
        let block = coarser::parent(&blocks, &mergings, self.output.grid.texels_per_cell());
        let mut content = PatchContent::of_block(&block);
        if let Some(plane) = &self.output.border {
            rim.restore_in(&mut content, plane, self.output.grid.spacing());
        }
        self.add(
            Built {
                node,
                block,
                bounds,
                rim,
            },
            content,
        )
    }

    fn add(&self, mut built: Built, content: PatchContent) -> Result<Option<Built>> {
        if let Some(image) = &built.block.image {
            built.node.tile = self.files.add_tile(&built.node.name, image)?;
        }
        built.bounds = self.files.add_patch(&built.node, content, built.bounds)?;
        Ok(Some(built))
    }
}
