//! Meshes in groups, transforms and levels of detail, as VRML, Performer and OBJ describe them.
//! Items are shared, so limits count what they come to with every use.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::batching;
use super::mesh::Mesh;
use crate::base::error::{Result, fail};
use crate::base::limits::{GRAPH_DEPTH, GRAPH_NODES, GRAPH_VERTICES};

pub enum Branch {
    Shape(Arc<Mesh>),
    Group(DAffine3, Vec<Arc<Item>>),
    /// Coarsest first.
    Levels {
        centre: DVec3,
        steps: Vec<Step>,
    },
}

pub struct Step {
    pub item: Arc<Item>,
    /// Nearer than this, the next step is shown.
    pub within: f64,
    /// How many levels it stands for.
    pub levels: usize,
}

/// Items may be shared, so each knows how much it comes to once that is undone.
pub struct Item {
    pub branch: Branch,
    pub levels: usize,
    depth: usize,
    nodes: usize,
    pub vertices: usize,
    /// How many meshes lie outside any levels, and their primitives.
    meshes: usize,
    primitives: usize,
    pub has_steps: bool,
}

/// What a shape counts for among a graph's `vertices`.
pub fn shape_weight(point_count: usize, index_count: usize) -> usize {
    point_count + index_count / 6
}

/// The first view frames every so many of a shape's points. A small shape may be a large thing, so
/// it is not thinned.
pub fn shape_framing_step(graph_vertices: usize, point_count: usize) -> usize {
    const SMALL_SHAPE_POINTS: usize = 24;
    if point_count <= SMALL_SHAPE_POINTS {
        1
    } else {
        super::mesh_source::framing_step(graph_vertices).min(point_count / 8)
    }
}

impl Item {
    pub fn new(branch: Branch) -> Result<Arc<Self>> {
        let (below, levels, own): (Vec<&Arc<Self>>, usize, usize) = match &branch {
            Branch::Shape(mesh) => (
                Vec::new(),
                1,
                shape_weight(mesh.points.len(), mesh.indices.len()),
            ),
            Branch::Group(_, items) => (
                items.iter().collect(),
                items.iter().map(|item| item.levels).max().unwrap_or(1),
                0,
            ),
            Branch::Levels { steps, .. } => (
                steps.iter().map(|step| &step.item).collect(),
                steps.iter().map(|step| step.levels).sum::<usize>().max(1),
                0,
            ),
        };
        let sum = |count: fn(&Self) -> usize| below.iter().map(|item| count(item)).sum::<usize>();
        let depth = 1 + below.iter().map(|item| item.depth).max().unwrap_or(0);
        let nodes = 1 + sum(|item| item.nodes);
        let vertices = own + sum(|item| item.vertices);
        if depth > GRAPH_DEPTH + 8 || levels > GRAPH_DEPTH {
            fail!(
                OverLimit,
                "nodes or levels are nested too deeply: the limit is {GRAPH_DEPTH}"
            );
        } else if nodes > GRAPH_NODES || vertices > GRAPH_VERTICES {
            fail!(
                OverLimit,
                "with each use counted, there are more than {GRAPH_NODES} nodes or {GRAPH_VERTICES} vertices"
            );
        }
        let has_steps =
            matches!(branch, Branch::Levels { .. }) || below.iter().any(|item| item.has_steps);
        let (meshes, primitives) = match &branch {
            Branch::Shape(mesh) => (usize::from(vertices > 0), mesh.primitive_count()),
            Branch::Group(..) => (sum(|item| item.meshes), sum(|item| item.primitives)),
            Branch::Levels { .. } => (0, 0),
        };
        Ok(Arc::new(Self {
            branch,
            levels,
            depth,
            nodes,
            vertices,
            meshes,
            primitives,
            has_steps,
        }))
    }

    pub fn group(items: Vec<Arc<Self>>) -> Result<Arc<Self>> {
        Self::new(Branch::Group(DAffine3::IDENTITY, items))
    }

    pub fn shape(mesh: Mesh) -> Result<Arc<Self>> {
        Self::new(Branch::Shape(mesh.into()))
    }

    pub fn is_empty(&self) -> bool {
        self.vertices == 0
    }

    pub fn needs_batching(&self) -> bool {
        batching::needs_batching(self.meshes, self.primitives)
    }

    /// Visits the shapes of one level. Where an item has fewer, its finest counts.
    pub fn visit(
        &self,
        level: usize,
        placed: &DAffine3,
        visit: &mut impl FnMut(&Arc<Mesh>, &DAffine3),
    ) {
        match &self.branch {
            _ if self.is_empty() => {}
            Branch::Shape(mesh) => visit(mesh, placed),
            Branch::Group(own, items) => {
                for item in items.iter() {
                    item.visit(level, &(placed * own), visit);
                }
            }
            Branch::Levels { steps, .. } => {
                let mut rest = level;
                let mut steps = &steps[..];
                while steps.len() > 1 && rest >= steps[0].levels {
                    rest -= steps[0].levels;
                    steps = &steps[1..];
                }
                steps[0].item.visit(rest, placed, visit);
            }
        }
    }
}
