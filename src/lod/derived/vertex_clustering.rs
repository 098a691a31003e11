//! Quick simplification: vertices that are joined within a small cube become the most central of
//! them.
//!
//! Vertices on open edges never move, so a fragment still meets its neighbours exactly, at whatever
//! level they are.

use glam::Vec3A;

use super::fragment::{Fragment, VertexFans, renamed_triangles};
use crate::base::interner::FastHash;
use crate::base::simd::truncated;
use crate::model::{Patch, add_alike};

/// How far a vertex may lie from the plane of its cluster, as a share of the cube's side. Others
/// stay.
const FLATNESS: f32 = 0.12;

/// A fragment is rough if more than one vertex in so many strays.
const ROUGH_DIVISOR: usize = 5;

/// Triangles in the patch's vertex numbers.
#[derive(Clone, Default)]
pub struct ClusteredMesh {
    pub triangles: Vec<[u32; 3]>,
    /// The sum, over each thinning that led here, of the furthest that a vertex lay from its
    /// cluster's plane.
    pub error: f32,
}

impl ClusteredMesh {
    pub fn and(mut self, other: &Self) -> Self {
        self.triangles.extend_from_slice(&other.triangles);
        Self {
            error: self.error.max(other.error),
            ..self
        }
    }

    pub fn further(self, patch: &Patch, corner: Vec3A, side: f32) -> Self {
        let thinner = thin(patch, &Fragment::new(patch, self.triangles), corner, side);
        Self {
            error: self.error + thinner.error,
            ..thinner
        }
    }
}

/// The cubes have this side, and one of them this corner.
pub fn thin(patch: &Patch, fragment: &Fragment, corner: Vec3A, side: f32) -> ClusteredMesh {
    thin_with_fans(patch, fragment, &VertexFans::of(fragment), corner, side)
}

/// The same, for a caller that has the fans already.
pub fn thin_with_fans(
    patch: &Patch,
    fragment: &Fragment,
    fans: &VertexFans,
    corner: Vec3A,
    side: f32,
) -> ClusteredMesh {
    let welded = fragment
        .welded(patch, &fans.rim)
        .map(|welded| (VertexFans::of(&welded), welded));
    let (fans, fragment) = welded
        .as_ref()
        .map_or((fans, fragment), |(fans, welded)| (fans, welded));
    let at = |vertex: u32| Vec3A::from(fragment.positions[vertex as usize]);
    let clusters = clusters(fragment, &fans.rim, corner, side);

    // By each cluster's first vertex: the sums of its positions and of its faces, and its size.
    let mut sums = vec![(Vec3A::ZERO, Vec3A::ZERO, 0.0f32); clusters.len()];
    for ((vertex, &cluster), &faces) in (0..).zip(&clusters).zip(&fans.face_sums) {
        let (middle, normal, count) = &mut sums[cluster as usize];
        *middle += at(vertex) - at(cluster);
        *count += 1.0;
        add_alike(normal, faces.into());
    }
    let mut central = vec![(f32::MAX, 0); clusters.len()];
    for (vertex, &cluster) in (0..).zip(&clusters) {
        let (middle, normal, count) = &mut sums[cluster as usize];
        let best = &mut central[cluster as usize];
        if vertex == cluster {
            *middle = at(cluster) + *middle / *count;
            *normal = normal.normalize_or_zero();
            best.1 = vertex;
        }
        let away = at(vertex).distance_squared(*middle);
        *best = if away < best.0 { (away, vertex) } else { *best };
    }
    let stray = |(vertex, &cluster): (u32, &u32)| {
        let way = at(vertex) - at(central[cluster as usize].1);
        let normal = sums[cluster as usize].1;
        if normal == Vec3A::ZERO {
            way.length()
        } else {
            way.dot(normal).abs()
        }
    };
    let strays: Vec<f32> = (0..).zip(&clusters).map(stray).collect();
    // Where little is flat, as in foliage, keeping every such vertex would save nothing.
    let is_rough = strays
        .iter()
        .filter(|&&stray| stray > FLATNESS * side)
        .count()
        > strays.len() / ROUGH_DIVISOR;
    let allowed = if is_rough { f32::MAX } else { FLATNESS * side };
    let name = |vertex: usize| {
        fragment.vertices[if strays[vertex] > allowed {
            vertex
        } else {
            central[clusters[vertex] as usize].1 as usize
        }]
    };
    ClusteredMesh {
        triangles: renamed_triangles(
            &fragment.triangles,
            &(0..strays.len()).map(name).collect::<Vec<u32>>(),
        ),
        error: strays
            .iter()
            .copied()
            .filter(|&stray| stray <= allowed)
            .fold(0.0, f32::max),
    }
}

/// For each vertex, the first of those that edges within its cube lead to. So two sheets, or two
/// charts of a texture, are never mixed.
fn clusters(fragment: &Fragment, rim: &[bool], corner: Vec3A, side: f32) -> Vec<u32> {
    let cube = |vertex: usize| {
        let place = (Vec3A::from(fragment.positions[vertex]) - corner) * side.recip();
        if rim[vertex] {
            (vertex as u32) << 1
        } else {
            let whole = |cubes: f32| truncated(cubes).max(0) as u32;
            [whole(place.x), whole(place.y), whole(place.z)].fast_hash() | 1
        }
    };
    let cubes: Vec<u32> = (0..rim.len()).map(cube).collect();
    let mut firsts: Vec<u32> = (0..rim.len() as u32).collect();
    let mut joins = vec![[0; 2]; 3 * fragment.triangles.len() + 1];
    let mut count = 0;
    for &[a, b, c] in &fragment.triangles {
        for edge in [[a, b], [b, c], [c, a]] {
            // An inner edge is met once each way. No branch here, since none could be predicted.
            joins[count] = edge;
            count += usize::from(
                (edge[0] < edge[1]) & (cubes[edge[0] as usize] == cubes[edge[1] as usize]),
            );
        }
    }
    for &[from, to] in &joins[..count] {
        let a = first_of_cluster(&mut firsts, from);
        let b = first_of_cluster(&mut firsts, to);
        firsts[a.max(b) as usize] = a.min(b);
    }
    for vertex in 0..firsts.len() {
        firsts[vertex] = firsts[firsts[vertex] as usize];
    }
    firsts
}

/// It shortens the way as it goes.
#[inline]
fn first_of_cluster(firsts: &mut [u32], mut vertex: u32) -> u32 {
    while firsts[vertex as usize] != vertex {
        firsts[vertex as usize] = firsts[firsts[vertex as usize] as usize];
        vertex = firsts[vertex as usize];
    }
    vertex
}
