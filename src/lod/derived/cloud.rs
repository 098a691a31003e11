//! Coarser copies of a point cloud: of the points in each small cube, the one nearest its middle.

use std::collections::HashMap;

use glam::Vec3A;
use rayon::prelude::*;

use super::partition::{Cell, Partition};
use crate::base::interner::Interner;
use crate::model::{DerivedInfo, LodRule, Patch, Tile, gather};

const CUBES_ACROSS: f32 = 128.0;

/// The points of each inner tile.
pub struct Cloud(HashMap<Cell, Vec<u32>>);

fn cube_side(partition: &Partition, cell: Cell) -> f32 {
    partition.extent(cell).width() / CUBES_ACROSS
}

impl Cloud {
    pub fn new(patch: &Patch, partition: &Partition) -> Self {
        Self::below(patch, partition, Cell::ROOT)
    }

    fn below(patch: &Patch, partition: &Partition, cell: Cell) -> Self {
        let children: Vec<Cell> = partition.children(cell).collect();
        if children.is_empty() {
            return Self(HashMap::new());
        }
        let mut all: HashMap<Cell, Vec<u32>> = children
            .par_iter()
            .flat_map_iter(|&child| Self::below(patch, partition, child).0)
            .collect();
        let corner = partition.extent(cell).min;
        let per_metre = cube_side(partition, cell).recip();
        let mut cubes: Interner<[u32; 3]> =
            Interner::with_capacity(CUBES_ACROSS.powi(2) as usize * 3 / 2);
        let mut nearest: Vec<(f32, u32)> = Vec::new();
        for &child in &children {
            let points = all
                .get(&child)
                .cloned()
                .unwrap_or_else(|| partition.items(child));
            for (&point, position) in points.iter().zip(gather(&patch.positions, &points)) {
                let place = (Vec3A::from(position) - corner) * per_metre;
                let cube = place.as_uvec3();
                let rated = ((place - cube.as_vec3a() - 0.5).length_squared(), point);
                match nearest.get_mut(cubes.number(cube.to_array()) as usize) {
                    Some(best) => *best = if rated.0 < best.0 { rated } else { *best },
                    None => nearest.push(rated),
                }
            }
        }
        all.insert(cell, nearest.iter().map(|best| best.1).collect());
        Self(all)
    }

    pub fn tile(&self, patch: &Patch, partition: &Partition, cell: Cell, blank: Tile) -> Tile {
        let derived = DerivedInfo {
            steps: partition.height(cell),
            vertex_spacing: 0.0,
            longest_edge: 0.0,
        };
        Tile {
            derived: Some(derived),
            rule: LodRule::PointSpacing(cube_side(partition, cell).into()),
            ..blank.with_patch(patch.subset(&self.0[&cell], Vec::new()))
        }
    }
}
