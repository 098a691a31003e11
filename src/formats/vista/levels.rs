//! Coarser levels as the specification advises: each has about half the vertices of the next, and
//! takes them from that.

use std::collections::BTreeMap;

use glam::Vec3;
use meshopt::{SimplifyOptions, VertexDataAdapter};

use super::file::Vertex;
use crate::base::error::Result;
use crate::base::interner::Interner;
use crate::base::progress::Progress;
use crate::model::gather;

/// Section 6 asks for a coarsest level of 100 to 1000 vertices.
const COARSEST_VERTICES: usize = 1000;
/// As a share of the mesh's size.
const MOST_SIMPLIFICATION_ERROR: f32 = 0.1;
/// The share of the vertices that counts as about half.
const LEAST_SHARE: f64 = 0.42;
const MOST_SHARE: f64 = 0.6;
/// A level that keeps more is not worth its room.
const MOST_WORTHWHILE_SHARE: f64 = 0.7;
const CLUSTERING_TRIES: usize = 8;

/// The triangles and points of one level that share a texture, as indices into the vertices.
#[derive(Clone, Default)]
pub struct Group {
    pub triangles: Vec<u32>,
    pub points: Vec<u32>,
}

/// By texture number.
pub type Groups = BTreeMap<usize, Group>;

pub fn indices(groups: &Groups) -> impl Iterator<Item = u32> {
    groups
        .values()
        .flat_map(|group| group.triangles.iter().chain(&group.points))
        .copied()
}

fn count_distinct(indices: impl Iterator<Item = u32>, vertex_count: usize) -> usize {
    let mut seen: Vec<bool> = vec![false; vertex_count];
    indices
        .filter(|&index| !std::mem::replace(&mut seen[index as usize], true))
        .count()
}

fn adapter(positions: &[Vec3]) -> Option<VertexDataAdapter<'_>> {
    VertexDataAdapter::new(bytemuck::cast_slice(positions), size_of::<Vec3>(), 0).ok()
}

pub struct Simplifier {
    positions: Vec<Vec3>,
    /// For each vertex, whether it must stay.
    locked: Vec<bool>,
}

impl Simplifier {
    pub fn new(vertices: &[Vertex], locked: Vec<bool>) -> Self {
        Self {
            positions: vertices.iter().map(|vertex| vertex.position).collect(),
            locked,
        }
    }

    fn vertex_count(&self, groups: &Groups) -> usize {
        count_distinct(indices(groups), self.positions.len())
    }

    /// By edge collapse, of all textures at once, so that both sides of a seam keep the same edge.
    fn collapsed(&self, finer: &Groups) -> Groups {
        let mut texture_of: Vec<usize> = vec![0; self.positions.len()];
        let mut all: Vec<u32> = Vec::new();
        let mut coarser = Groups::new();
        for (&texture, group) in finer {
            for &vertex in &group.triangles {
                texture_of[vertex as usize] = texture;
            }
            all.extend(&group.triangles);
            coarser.insert(
                texture,
                Group {
                    triangles: Vec::new(),
                    points: group.points.iter().copied().step_by(2).collect(),
                },
            );
        }
        let few = adapter(&self.positions)
            .filter(|_| !all.is_empty())
            .map(|positions| {
                meshopt::simplify_with_locks(
                    &all,
                    &positions,
                    &self.locked,
                    all.len() / 6 * 3,
                    MOST_SIMPLIFICATION_ERROR,
                    SimplifyOptions::Sparse,
                    None,
                )
            });
        for triangle in few.unwrap_or_default().chunks_exact(3) {
            coarser
                .entry(texture_of[triangle[0] as usize])
                .or_default()
                .triangles
                .extend(triangle);
        }
        coarser
    }

    /// By clustering, which closes the small holes that edge collapse must keep.
    fn clustered(&self, triangles: &[u32]) -> Vec<u32> {
        let mut numbering: Interner<u32> = Interner::default();
        let own: Vec<u32> = triangles
            .iter()
            .map(|&vertex| numbering.number(vertex))
            .collect();
        let vertices = &numbering.keys;
        let own_positions = gather(&self.positions, vertices);
        let locked = gather(&self.locked, vertices);
        let Some(positions) = adapter(&own_positions).filter(|_| !own.is_empty()) else {
            return Vec::new();
        };
        // It is given a count of triangles, and the vertices that it leaves are found by trying.
        let mut bracket = [0, own.len() / 3];
        let mut best = (1.0, own.clone());
        for _ in 0..CLUSTERING_TRIES {
            let target = bracket[0].midpoint(bracket[1]);
            let few = meshopt::simplify_sloppy_with_locks(
                &own,
                &positions,
                &locked,
                3 * target,
                1.0,
                None,
            );
            let share =
                count_distinct(few.iter().copied(), vertices.len()) as f64 / vertices.len() as f64;
            bracket[usize::from(share > 0.5)] = target;
            if (share - 0.5).abs() < (best.0 - 0.5f64).abs() {
                best = (share, few);
            }
            if (LEAST_SHARE..=1.0 - LEAST_SHARE).contains(&share) {
                break;
            }
        }
        gather(vertices, &best.1)
    }

    pub fn halved(&self, finer: &Groups) -> Groups {
        let mut coarser = self.collapsed(finer);
        let has_stalled =
            self.vertex_count(&coarser) as f64 > MOST_SHARE * self.vertex_count(finer) as f64;
        for (texture, group) in &mut coarser {
            let triangles = &finer[texture].triangles;
            if has_stalled {
                group.triangles = self.clustered(triangles);
            }
            // Every level must use every texture.
            if group.triangles.is_empty() {
                group.triangles.extend(triangles.iter().take(3));
            }
        }
        coarser
    }
}

/// Coarsest first, ending with `finest`.
pub fn all_above(finest: Groups, vertices: &[Vertex], progress: &Progress) -> Result<Vec<Groups>> {
    let simplifier = Simplifier::new(vertices, vec![false; vertices.len()]);
    let mut count = simplifier.vertex_count(&finest);
    let mut levels = vec![finest];
    while count > COARSEST_VERTICES {
        progress.check()?;
        let coarser = simplifier.halved(&levels[0]);
        let fewer = simplifier.vertex_count(&coarser);
        if fewer as f64 > MOST_WORTHWHILE_SHARE * count as f64 {
            break;
        }
        levels.insert(0, coarser);
        count = fewer;
    }
    Ok(levels)
}
