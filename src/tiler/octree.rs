//! Builds an octree in which each point lies in one node, and each node adds to its parent.
//!
//! Cells are split from the top down: by handing on whole blocks while a cell has too many points
//! for memory, and then point by point. Nodes are filled from the bottom up: a parent takes from
//! its children the point nearest the middle of each cube of its grid. So every level is an even
//! sample, and the result does not depend on the number of threads.

use std::path::Path;

use glam::{DVec3, U64Vec3};
use rayon::prelude::*;

use crate::base::error::Result;
use crate::base::progress::Meter;
use crate::geometry::Aabb;
use crate::model::{Lattice, Points, octant};

use super::spill::{Block, Spill};

/// Blocks that span several children are cut this many levels down at once, which spares most of
/// them a second cut.
const LEVELS_CUT_AT_ONCE: u32 = 3;

/// For a cloud that is one point.
const LEAST_SIDE_METRES: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct Shape {
    /// Cubes along a side of a node's grid.
    pub grid: u32,
    pub most_leaf_points: usize,
    /// Points that coincide cannot be parted, so a leaf at this depth may be of any size.
    pub most_depth: u32,
    /// For each thread.
    pub most_points_in_memory: usize,
}

/// A cell of the octree.
#[derive(Clone, Copy, Debug)]
pub struct Cube {
    pub depth: u32,
    /// Among the cells of its depth.
    pub index: U64Vec3,
    root_corner: DVec3,
    pub side: f64,
}

impl Cube {
    fn around(bounds: Aabb) -> Self {
        Self {
            depth: 0,
            index: U64Vec3::ZERO,
            root_corner: bounds.min,
            side: bounds.size().max_element().max(LEAST_SIDE_METRES),
        }
    }

    fn corner(&self) -> DVec3 {
        self.root_corner + self.index.as_dvec3() * self.side
    }

    pub fn centre(&self) -> DVec3 {
        self.root_corner + (self.index.as_dvec3() + 0.5) * self.side
    }

    fn child(&self, octant: usize) -> Self {
        let step = U64Vec3::from([0, 1, 2].map(|axis| octant as u64 >> axis & 1));
        Self {
            depth: self.depth + 1,
            index: self.index * 2 + step,
            side: self.side / 2.0,
            ..*self
        }
    }

    /// The indices of the points in each octant, in their order.
    fn split(&self, positions: &[DVec3], indices: &[u32]) -> [Vec<u32>; 8] {
        let centre = self.centre();
        let mut octants: [Vec<u32>; 8] = Default::default();
        for &index in indices {
            octants[octant(positions[index as usize], centre)].push(index);
        }
        octants
    }
}

pub struct Node<Child> {
    pub cube: Cube,
    pub points: Points,
    pub children: Vec<Child>,
}

/// Takes the finished nodes from many threads, children before their parent.
pub trait NodeSink: Sync {
    /// What a parent keeps of a child.
    type Written: Send;

    fn write(&self, node: Node<Self::Written>) -> Result<Self::Written>;
}

/// Where the work is done, and who hears of it.
pub struct Workspace<'a> {
    /// For temporary files.
    pub folder: &'a Path,
    pub lattice: Option<Lattice>,
    pub meter: &'a Meter,
}

/// Returns the root. There must be at least one point.
pub fn build_octree<S: NodeSink>(
    blocks: Vec<Block>,
    shape: Shape,
    workspace: Workspace,
    sink: &S,
) -> Result<S::Written> {
    let bounds = blocks
        .iter()
        .fold(Aabb::EMPTY, |all, block| all.union(block.bounds));
    let builder = Builder {
        shape,
        workspace,
        sink,
    };
    sink.write(builder.node_of_blocks(Cube::around(bounds), blocks)?)
}

struct Builder<'a, S> {
    shape: Shape,
    workspace: Workspace<'a>,
    sink: &'a S,
}

fn read_all(blocks: Vec<Block>) -> Result<Points> {
    let mut points = Points::default();
    points
        .positions
        .reserve(blocks.iter().map(|block| block.count).sum());
    for block in blocks {
        points.append(&block.read()?);
    }
    Ok(points)
}

/// The nodes that these methods return are not yet written, since their parent has still to take
/// its points from them.
impl<S: NodeSink> Builder<'_, S> {
    fn node_of_blocks(&self, cube: Cube, blocks: Vec<Block>) -> Result<Node<S::Written>> {
        let count: usize = blocks.iter().map(|block| block.count).sum();
        if count <= self.shape.most_points_in_memory {
            let points = read_all(blocks)?;
            let node = self.node_of_points(cube, &points, (0..count as u32).collect())?;
            self.workspace.meter.advance(count as u64)?;
            return Ok(node);
        }
        if cube.depth >= self.shape.most_depth {
            return self.node_of_coinciding_points(cube, blocks);
        }
        let octants = self.split_blocks(cube, blocks)?.into_par_iter().enumerate();
        let children = octants
            .filter(|(_, blocks)| !blocks.is_empty())
            .map(|(octant, blocks)| self.node_of_blocks(cube.child(octant), blocks));
        self.parent_of(cube, children.collect::<Result<_>>()?)
    }

    fn node_of_points(
        &self,
        cube: Cube,
        all: &Points,
        indices: Vec<u32>,
    ) -> Result<Node<S::Written>> {
        if indices.len() <= self.shape.most_leaf_points || cube.depth >= self.shape.most_depth {
            return Ok(Node {
                cube,
                points: all.subset(&indices),
                children: Vec::new(),
            });
        }
        let octants = cube.split(&all.positions, &indices);
        drop(indices);
        let mut children: Vec<Node<S::Written>> = Vec::new();
        for (octant, indices) in octants.into_iter().enumerate() {
            if !indices.is_empty() {
                children.push(self.node_of_points(cube.child(octant), all, indices)?);
            }
        }
        self.parent_of(cube, children)
    }

    /// Scanners write 0,0,0 for every ray that met nothing. Each block becomes a leaf of this cube.
    fn node_of_coinciding_points(
        &self,
        cube: Cube,
        blocks: Vec<Block>,
    ) -> Result<Node<S::Written>> {
        let mut children: Vec<S::Written> = Vec::new();
        for block in blocks {
            self.workspace.meter.advance(block.count as u64)?;
            children.push(self.sink.write(Node {
                cube,
                points: block.read()?,
                children: Vec::new(),
            })?);
        }
        Ok(Node {
            cube,
            points: Points::default(),
            children,
        })
    }

    fn parent_of(&self, cube: Cube, children: Vec<Node<S::Written>>) -> Result<Node<S::Written>> {
        let mut parent = Node {
            cube,
            points: Points::default(),
            children: Vec::new(),
        };
        for mut child in children {
            let (taken, left) = sample(&child.points.positions, child.cube, self.shape.grid / 2);
            parent.points.append(&child.points.subset(&taken));
            child.points = child.points.subset(&left);
            if !child.points.is_empty() || !child.children.is_empty() {
                parent.children.push(self.sink.write(child)?);
            }
        }
        Ok(parent)
    }

    /// A block that lies within one octant is handed on unread.
    fn split_blocks(&self, cube: Cube, blocks: Vec<Block>) -> Result<[Vec<Block>; 8]> {
        let centre = cube.centre();
        let is_within_one =
            |block: &Block| octant(block.bounds.min, centre) == octant(block.bounds.max, centre);
        let (whole, spanning): (Vec<Block>, Vec<Block>) =
            blocks.into_iter().partition(is_within_one);

        let spill = Spill::new(self.workspace.folder, self.workspace.lattice);
        let cut_group = |group: Vec<Block>| {
            self.workspace.meter.advance(0)?;
            let points = read_all(group)?;
            let mut pieces: Vec<Block> = Vec::new();
            let indices: Vec<u32> = (0..points.len() as u32).collect();
            cut(cube, LEVELS_CUT_AT_ONCE, &points, &indices, &mut |piece| {
                pieces.push(spill.add(&piece)?);
                Ok(())
            })?;
            Ok(pieces)
        };
        let groups = self.in_groups(spanning).into_par_iter();
        let pieces: Vec<Vec<Block>> = groups.map(cut_group).collect::<Result<_>>()?;

        let mut octants: [Vec<Block>; 8] = Default::default();
        for block in whole.into_iter().chain(pieces.into_iter().flatten()) {
            octants[octant(block.bounds.min, centre)].push(block);
        }
        Ok(octants)
    }

    /// Each fits in memory. Cutting many blocks together keeps the pieces from being tiny.
    fn in_groups(&self, blocks: Vec<Block>) -> Vec<Vec<Block>> {
        let mut groups: Vec<Vec<Block>> = Vec::new();
        let mut room: usize = 0;
        for block in blocks {
            let count = block.count;
            match groups.last_mut() {
                Some(group) if count <= room => group.push(block),
                _ => {
                    room = self.shape.most_points_in_memory;
                    groups.push(vec![block]);
                }
            }
            room = room.saturating_sub(count);
        }
        groups
    }
}

/// Gives the points of each cell that lies so many levels below this one.
fn cut(
    cube: Cube,
    levels: u32,
    all: &Points,
    indices: &[u32],
    take: &mut impl FnMut(Points) -> Result<()>,
) -> Result<()> {
    if indices.is_empty() {
        return Ok(());
    } else if levels == 0 {
        return take(all.subset(indices));
    }
    for (octant, indices) in cube.split(&all.positions, indices).iter().enumerate() {
        cut(cube.child(octant), levels - 1, all, indices, take)?;
    }
    Ok(())
}

/// The indices of the points that lie nearest the middles of a grid's cubes, and of all others.
fn sample(positions: &[DVec3], cube: Cube, across: u32) -> (Vec<u32>, Vec<u32>) {
    const NONE: u32 = u32::MAX;
    let corner = cube.corner();
    let cubes_per_metre = f64::from(across) / cube.side;
    // For each cube, the nearest point's squared distance and index.
    let mut nearest: Vec<(f32, u32)> = vec![(f32::INFINITY, NONE); across.pow(3) as usize];
    let mut cubes: Vec<u32> = Vec::with_capacity(positions.len());
    for (&position, index) in positions.iter().zip(0..) {
        let place = ((position - corner) * cubes_per_metre).as_vec3a();
        let cell = place.as_uvec3().min(glam::UVec3::splat(across - 1));
        let distance = (place - cell.as_vec3a() - 0.5).length_squared();
        let number = (cell.z * across + cell.y) * across + cell.x;
        cubes.push(number);
        let best = &mut nearest[number as usize];
        if distance < best.0 {
            *best = (distance, index);
        }
    }
    let indices = 0..positions.len() as u32;
    indices.partition(|&index| nearest[cubes[index as usize] as usize].1 == index)
}
