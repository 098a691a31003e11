//! The vertices of a large mesh, packed small and laid out for reading straight through.

use glam::{I16Vec3, U16Vec3, Vec3, Vec3A};
use rayon::prelude::*;

use super::fragment::{Fragment, VertexFans};
use super::partition::{Cell, Extent, Partition};
use crate::model::{Patch, add_alike, gather};

pub struct Leaf {
    corner: Vec3A,
    step: Vec3A,
    /// Steps from the corner, which are exact enough for a map.
    places: Vec<U16Vec3>,
    normals: Vec<I16Vec3>,
    pub colours: Vec<[u8; 4]>,
    pub longest_edge: f32,
    /// The usual distance between vertices.
    pub spacing: f32,
}

pub fn longest_edge_squared([a, b, c]: [Vec3A; 3]) -> f32 {
    Vec3A::new(
        a.distance_squared(b),
        b.distance_squared(c),
        c.distance_squared(a),
    )
    .max_element()
}

/// The patch's own normal comes first.
fn packed_normal(patch: &Patch, vertex: u32, faces: Vec3) -> I16Vec3 {
    let given = patch
        .normals
        .get(vertex as usize)
        .filter(|given| **given != Vec3::ZERO);
    (given.unwrap_or(&faces).as_dvec3().normalize_or_zero() * f64::from(i16::MAX)).as_i16vec3()
}

impl Leaf {
    fn new(patch: &Patch, fragment: Fragment, Extent { min, max }: Extent, faces: &[Vec3]) -> Self {
        let edges = fragment
            .triangles
            .iter()
            .map(|&triangle| longest_edge_squared(fragment.corners(triangle)));
        let (longest, sum) = edges.fold((0.0, 0.0), |(longest, sum), edge| {
            (if edge > longest { edge } else { longest }, sum + edge)
        });
        let step = (max - min) / f32::from(u16::MAX);
        let Fragment {
            vertices,
            positions,
            triangles,
        } = fragment;

        Self {
            corner: min,
            step,
            places: positions
                .iter()
                .map(|&at| ((Vec3A::from(at) - min) / step + 0.5).as_u16vec3())
                .collect(),
            normals: vertices
                .iter()
                .zip(faces)
                .map(|(&vertex, &faces)| packed_normal(patch, vertex, faces))
                .collect(),
            colours: gather(&patch.colours, &vertices),
            longest_edge: f32::sqrt(longest),
            spacing: (sum / (2 * triangles.len()) as f32).sqrt(),
        }
    }

    pub fn rough_positions(&self) -> impl Iterator<Item = Vec3A> {
        self.places
            .iter()
            .map(|place| self.corner + place.as_vec3a() * self.step)
    }

    #[inline]
    pub fn normal(&self, vertex: usize) -> Vec3A {
        self.normals[vertex].as_vec3a() * f32::from(i16::MAX).recip()
    }
}

/// A vertex that other leaves may have too.
#[derive(Clone, Copy)]
struct Shared {
    in_patch: u32,
    leaf: u32,
    in_leaf: u32,
    faces: Vec3,
}

type Seam = Vec<Shared>;

/// Their normals are those of the whole mesh, so that no seam shows. `also` is done to each
/// leaf's cell while its triangles are at hand.
pub fn all<T: Send>(
    patch: &Patch,
    partition: &Partition,
    also: impl Fn(Cell, &Fragment, &VertexFans) -> T + Sync,
) -> (Vec<Leaf>, Vec<T>) {
    let split = |number: usize| {
        let cell = partition.leaf(number);
        let fragment = Fragment::of(patch, &partition.items(cell));
        let fans = VertexFans::of(&fragment);
        let extra = also(cell, &fragment, &fans);
        let VertexFans {
            rim,
            face_sums: faces,
        } = fans;
        let on_seam = |&vertex: &usize| {
            rim[vertex] && partition.may_be_shared(cell, fragment.positions[vertex].into())
        };
        let shared = |vertex: usize| Shared {
            in_patch: fragment.vertices[vertex],
            leaf: number as u32,
            in_leaf: vertex as u32,
            faces: faces[vertex],
        };
        let seam: Seam = (0..rim.len()).filter(on_seam).map(shared).collect();
        (
            Leaf::new(patch, fragment, partition.extent(cell), &faces),
            (seam, extra),
        )
    };
    let (mut leaves, (seams, extras)): (Vec<Leaf>, (Vec<Seam>, Vec<T>)) = partition
        .leaves(Cell::ROOT)
        .into_par_iter()
        .map(split)
        .unzip();
    let mut seams = seams.concat();
    seams.par_sort_unstable_by_key(|shared| (shared.in_patch, shared.leaf));
    for copies in seams.chunk_by(|a, b| a.in_patch == b.in_patch) {
        let mut faces = Vec3A::ZERO;
        for copy in copies.iter() {
            add_alike(&mut faces, copy.faces.into());
        }
        let normal = packed_normal(patch, copies[0].in_patch, faces.into());
        for copy in copies.iter() {
            leaves[copy.leaf as usize].normals[copy.in_leaf as usize] = normal;
        }
    }
    (leaves, extras)
}
