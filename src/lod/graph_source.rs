//! A scene graph as a tree of tiles. Shared items are placed once for each use, but their meshes
//! are transformed only when a tile loads.

use std::collections::HashSet;
use std::sync::Arc;

use glam::{DAffine3, DVec3};
use serde_json::Value;

use super::batching;
use super::derived::Derived;
use super::mesh::{Mesh, front_of, is_usable};
use super::scene_graph::{Branch, Item};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::geometry::{Aabb, Frame};
use crate::model::{
    Content, Description, FramingHint, Layer, Level, LodRule, Missing, Texture, Tile, TileRef,
    TileSource, Usage, Violations,
};
use crate::store::Location;

#[derive(Default)]
struct PlacedNode {
    shapes: Vec<(Arc<Mesh>, DAffine3)>,
    level: usize,
    bounds: Aabb,
    rule: LodRule,
    children: Vec<usize>,
    subtree: Vec<usize>,
    /// What is drawn in the place of `subtree`, for a batch.
    batches: Vec<usize>,
    /// The nodes whose shapes this one draws as a single mesh.
    merged: Vec<usize>,
    is_batched: bool,
}

pub struct Graph {
    top: Arc<Item>,
    /// The root is the last.
    nodes: Vec<PlacedNode>,
    pub frame: Frame,
    pub textures: Vec<Arc<Texture>>,
    pub details: Value,
    pub violations: Violations,
    /// For each level that has one.
    pub thresholds: Vec<f64>,
    /// Otherwise the bounds are of the finest level.
    pub bounds_of_all_levels: bool,
    /// Something that the file names could not be had, and so is missing from any picture.
    pub missing: Option<String>,
}

fn bounds_of(mesh: &Mesh, placed: &DAffine3) -> Aabb {
    Aabb::around(
        mesh.points
            .iter()
            .map(|&point| placed.transform_point3(point)),
    )
}

impl Graph {
    pub fn new(top: Arc<Item>, frame: Frame, details: Value) -> Result<Self> {
        let nodes = Default::default();
        let textures = Default::default();
        let violations = Default::default();
        let thresholds = Default::default();
        let bounds_of_all_levels = Default::default();
        let missing = Default::default();
        let mut graph = Self {
            top: top.clone(),
            nodes,
            frame,
            textures,
            details,
            violations,
            thresholds,
            bounds_of_all_levels,
            missing,
        };
        let root = graph.place_whole(&top, &DAffine3::IDENTITY, 0);
        let bounds = graph.nodes[root].bounds;
        if top.is_empty() {
            fail!(Malformed, "there is nothing to draw");
        } else if !is_usable(bounds.min) || !is_usable(bounds.max) {
            fail!(
                Malformed,
                "its transforms put points beyond any finite place"
            );
        }
        Ok(graph)
    }

    /// With derived levels for its large meshes.
    pub fn into_layer(
        self,
        file: &Location,
        format: &'static str,
        diagnostics: Diagnostics,
    ) -> Layer {
        let level_count = self.top.levels;
        let mut layer = Layer::new(
            file.stem(),
            file.to_string(),
            format,
            self.frame,
            Derived::new(self),
        );
        layer.diagnostics = diagnostics;
        layer.levels.count = level_count;
        layer
    }

    fn push(
        &mut self,
        shapes: Vec<(Arc<Mesh>, DAffine3)>,
        level: usize,
        rule: LodRule,
        [children, subtree]: [Vec<usize>; 2],
    ) -> usize {
        let below = children
            .iter()
            .chain(&subtree)
            .map(|&child| self.nodes[child].bounds);
        let bounds = shapes
            .iter()
            .map(|(mesh, placed)| bounds_of(mesh, placed))
            .chain(below)
            .fold(Aabb::EMPTY, Aabb::union);
        self.nodes.push(PlacedNode {
            shapes,
            level,
            bounds,
            rule,
            children,
            subtree,
            ..PlacedNode::default()
        });
        self.nodes.len() - 1
    }

    /// A batch gets a second tree, for drawing alone.
    fn place_whole(&mut self, item: &Item, placed: &DAffine3, level: usize) -> usize {
        let exact = self.place(item, placed, level);
        if !item.needs_batching() {
            return exact;
        }
        let mut open = vec![exact];
        let mut shapes = Vec::new();
        let mut batches = Vec::new();
        while let Some(index) = open.pop() {
            let node = &self.nodes[index];
            match &node.shapes[..] {
                _ if node.rule != LodRule::Always => batches.push(index),
                [(mesh, _)] => shapes.push((index, &**mesh)),
                _ => open.extend(node.children.iter().rev()),
            }
        }
        for set in batching::group_by_material(shapes.into_iter()) {
            let index = if let [only] = set[..] {
                only
            } else {
                self.push_merged(set, level)
            };
            self.nodes[index].is_batched = true;
            batches.push(index);
        }
        let whole = self.push(
            Vec::new(),
            level,
            LodRule::Always,
            [Vec::new(), vec![exact]],
        );
        self.nodes[whole].batches = batches;
        whole
    }

    fn push_merged(&mut self, merged: Vec<usize>, level: usize) -> usize {
        let bounds = merged
            .iter()
            .map(|&index| self.nodes[index].bounds)
            .fold(Aabb::EMPTY, Aabb::union);
        self.nodes.push(PlacedNode {
            level,
            bounds,
            merged,
            ..PlacedNode::default()
        });
        self.nodes.len() - 1
    }

    fn place(&mut self, item: &Item, placed: &DAffine3, level: usize) -> usize {
        match &item.branch {
            Branch::Shape(mesh) => self.push(
                vec![(mesh.clone(), *placed)],
                level,
                LodRule::Always,
                Default::default(),
            ),
            Branch::Group(own, items) => {
                let children: Vec<usize> = items
                    .iter()
                    .filter(|item| !item.is_empty())
                    .map(|item| self.place(item, &(placed * own), level))
                    .collect();
                if let [only] = children[..] {
                    only
                } else {
                    self.push(Vec::new(), level, LodRule::Always, [children, Vec::new()])
                }
            }
            Branch::Levels { centre, steps } => {
                let mut finer = None;
                let mut first = level + item.levels;
                for step in steps.iter().rev() {
                    first -= step.levels;
                    let rule = LodRule::Distance {
                        centre: placed.transform_point3(*centre),
                        distance: step.within,
                        units: placed.matrix3.inverse_or_zero(),
                    };
                    let mut shapes = Vec::new();
                    let mut subtree = Vec::new();
                    if step.item.has_steps || step.item.needs_batching() {
                        subtree.push(self.place_whole(&step.item, placed, first));
                    } else {
                        step.item.visit(0, placed, &mut |mesh, placed| {
                            shapes.push((mesh.clone(), *placed))
                        });
                    }
                    finer = Some(self.push(
                        shapes,
                        first,
                        rule,
                        [finer.into_iter().collect(), subtree],
                    ));
                }
                finer.unwrap_or_else(|| {
                    self.push(Vec::new(), level, LodRule::Always, Default::default())
                })
            }
        }
    }

    fn tile_ref(&self, index: usize) -> TileRef {
        // A level with nothing in it must still be reached, to replace the one before.
        let bounds = self.nodes[index]
            .bounds
            .non_empty()
            .unwrap_or(self.nodes[self.nodes.len() - 1].bounds);
        TileRef::new(index as u64, self.nodes[index].level, bounds)
    }
}

impl TileSource for Graph {
    fn roots(&self) -> Vec<TileRef> {
        vec![self.tile_ref(self.nodes.len() - 1)]
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        let node = &self.nodes[tile_ref.id as usize];
        let mut meshes: Vec<Mesh> = node
            .shapes
            .iter()
            .map(|(mesh, placed)| mesh.placed(placed))
            .collect();
        if !node.merged.is_empty() {
            let shapes = node
                .merged
                .iter()
                .flat_map(|&index| &self.nodes[index].shapes);
            meshes.push(batching::merge_meshes(
                shapes.map(|(mesh, placed)| (&**mesh, placed)),
            ));
        }
        let mut tile = Tile::new(tile_ref, meshes.into_iter().map(Mesh::into_patch).collect());
        if !node.subtree.is_empty() {
            let usage = if node.batches.is_empty() {
                Usage::ALL
            } else {
                Usage::EXACT
            };
            let exact = node
                .subtree
                .iter()
                .map(|&index| self.tile_ref(index).only_for(usage));
            let drawn = node
                .batches
                .iter()
                .map(|&index| self.tile_ref(index).only_for(Usage::DRAW));
            tile.content = Content::Subtree(exact.chain(drawn).collect());
        }
        tile.is_batched = node.is_batched;
        tile.missing = self.missing.clone().map(Missing::from);
        let children = node.children.iter().map(|&index| self.tile_ref(index));
        Ok(tile.refined_by(node.rule, children.collect()))
    }

    fn describe(&self, _scan: bool, _progress: &Progress) -> Result<Description> {
        let mut bounds = Aabb::EMPTY;
        let describe = |index: usize| {
            let mut level = Level {
                threshold: self.thresholds.get(index).copied(),
                ..Level::EMPTY
            };
            self.top
                .visit(index, &DAffine3::IDENTITY, &mut |mesh, placed| {
                    level.add(mesh.topology, mesh.primitive_count());
                    if self.bounds_of_all_levels || index + 1 == self.top.levels {
                        bounds = bounds.union(bounds_of(mesh, placed));
                    }
                });
            level
        };
        let levels = (0..self.top.levels).map(describe).collect();
        let mut listed = HashSet::new();
        let textures = self
            .textures
            .iter()
            .filter(|texture| listed.insert(texture.id))
            .cloned()
            .collect();
        Ok(Description {
            bounds,
            levels,
            textures,
            details: self.details.clone(),
        })
    }

    fn check(&self, _progress: &Progress) -> Result<Violations> {
        Ok(self.violations.clone())
    }

    fn framing_hint(&self) -> FramingHint {
        const SAMPLES: usize = 6000;

        let mut points = Vec::new();
        let mut front = DVec3::ZERO;
        for (mesh, placed) in self
            .nodes
            .iter()
            .flat_map(|node| &node.shapes)
            .take(4 * SAMPLES)
        {
            if mesh.topology.is_surface() {
                front += placed.transform_vector3(front_of(&mesh.indices, |vertex| {
                    mesh.points[vertex as usize]
                }));
            }
            let stride =
                super::scene_graph::shape_framing_step(self.top.vertices, mesh.points.len());
            points.extend(
                mesh.points
                    .iter()
                    .step_by(stride)
                    .map(|&point| placed.transform_point3(point)),
            );
        }
        FramingHint {
            front,
            ..FramingHint::on(points, &self.frame)
        }
    }
}
