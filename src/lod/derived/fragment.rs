//! Some triangles of a large patch, or coarser ones between its vertices.

use glam::{Vec3, Vec3A};

use crate::base::interner::{FastHash, Interner};
use crate::model::{Mapping, Patch, add_alike, gather};

#[derive(Clone, Default)]
pub struct Fragment {
    /// Their numbers in the patch.
    pub vertices: Vec<u32>,
    pub positions: Vec<Vec3>,
    /// Indices into the two above.
    pub triangles: Vec<[u32; 3]>,
}

impl Fragment {
    /// From triangles of the patch's own vertex numbers.
    pub fn new(patch: &Patch, mut triangles: Vec<[u32; 3]>) -> Self {
        let mut numbering = Interner::with_capacity(triangles.len() * 5 / 8);
        for vertex in triangles.as_flattened_mut().iter_mut() {
            *vertex = numbering.number(*vertex);
        }
        Self {
            positions: gather(&patch.positions, &numbering.keys),
            vertices: numbering.keys,
            triangles,
        }
    }

    /// These triangles of the patch.
    pub fn of(patch: &Patch, triangles: &[u32]) -> Self {
        Self::new(patch, gather(patch.indices.as_chunks().0, triangles))
    }

    /// Triangles of this fragment's indices, in the patch's vertex numbers.
    pub fn in_patch(&self, mut triangles: Vec<[u32; 3]>) -> Vec<[u32; 3]> {
        for vertex in triangles.as_flattened_mut().iter_mut() {
            *vertex = self.vertices[*vertex as usize];
        }
        triangles
    }

    pub fn patch(&self, whole: &Patch) -> Patch {
        whole.subset(&self.vertices, self.triangles.as_flattened().to_vec())
    }

    #[inline]
    pub fn corners(&self, [a, b, c]: [u32; 3]) -> [Vec3A; 3] {
        let corner = |vertex: u32| Vec3A::from(self.positions[vertex as usize]);
        [corner(a), corner(b), corner(c)]
    }

    /// Twice the area, along the normal.
    #[inline]
    pub fn face(&self, triangle: [u32; 3]) -> Vec3A {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(c - a)
    }

    /// For each vertex, the sum of its faces.
    pub fn face_sums(&self) -> Vec<Vec3> {
        let mut sums = vec![Vec3A::ZERO; self.vertices.len()];
        for &triangle in &self.triangles {
            let face = self.face(triangle);
            for vertex in triangle {
                add_alike(&mut sums[vertex as usize], face);
            }
        }
        sums.into_iter().map(Vec3::from).collect()
    }

    /// Thinning turns some slivers over, so the side that a normal is on is left to the greater
    /// area.
    pub fn normals(&self) -> Vec<Vec3> {
        let mut sides = vec![Vec3A::ZERO; self.vertices.len()];
        for &triangle in &self.triangles {
            for vertex in triangle {
                sides[vertex as usize] += self.face(triangle);
            }
        }
        let sided = |(sum, side): (Vec3, Vec3A)| {
            (sum * sum.dot(side.into()).signum())
                .as_dvec3()
                .normalize_or_zero()
                .as_vec3()
        };
        self.face_sums().into_iter().zip(sides).map(sided).collect()
    }

    pub fn rim(&self) -> Vec<bool> {
        on_open_edges(self.triangles.iter(), self.vertices.len())
    }

    /// The same with one vertex for those that only normals or colours tell apart, if there are
    /// any.
    pub fn welded(&self, patch: &Patch, rim: &[bool]) -> Option<Self> {
        let coordinates = patch
            .textures
            .iter()
            .find_map(|layer| match &layer.mapping {
                Mapping::Coordinates(values, _) => Some(values),
                Mapping::Projected(_) => None,
            });
        let mut places = Interner::with_capacity(256);
        let mut firsts = Vec::new();
        let mut renamed = Vec::new();
        for vertex in (0..rim.len()).filter(|&vertex| rim[vertex]) {
            let at = self.positions[vertex];
            let uv = coordinates.map(|all| all[self.vertices[vertex] as usize]);
            let key = [
                at.x,
                at.y,
                at.z,
                uv.unwrap_or_default().x,
                uv.unwrap_or_default().y,
            ];
            match firsts.get(places.number(key.map(|part| (part + 0.0).to_bits())) as usize) {
                Some(&first) => renamed.push((vertex, first)),
                None => firsts.push(self.vertices[vertex]),
            }
        }
        (!renamed.is_empty()).then(|| {
            let mut names = self.vertices.clone();
            for (vertex, first) in renamed {
                names[vertex] = first;
            }
            Self::new(patch, renamed_triangles(&self.triangles, &names))
        })
    }
}

/// What is known of each vertex from the triangles round it.
pub struct VertexFans {
    pub rim: Vec<bool>,
    pub face_sums: Vec<Vec3>,
}

impl VertexFans {
    pub fn of(fragment: &Fragment) -> Self {
        Self {
            rim: fragment.rim(),
            face_sums: fragment.face_sums(),
        }
    }
}

/// Which vertices lie on an open edge. Round any other, each neighbour is met twice and cancels
/// itself.
pub fn on_open_edges<'a>(
    triangles: impl Iterator<Item = &'a [u32; 3]>,
    vertex_count: usize,
) -> Vec<bool> {
    let mut odd = vec![0u32; vertex_count];
    let mark = |vertex: u32| [vertex + 1, vertex].fast_hash();
    for &[a, b, c] in triangles {
        odd[a as usize] ^= mark(b) ^ mark(c);
        odd[b as usize] ^= mark(c) ^ mark(a);
        odd[c as usize] ^= mark(a) ^ mark(b);
    }
    odd.into_iter().map(|left| left != 0).collect()
}

/// Without those that are left with two corners alike.
pub fn renamed_triangles(triangles: &[[u32; 3]], names: &[u32]) -> Vec<[u32; 3]> {
    let name = |vertex: u32| names[vertex as usize];
    let mut renamed: Vec<[u32; 3]> = vec![[0; 3]; triangles.len()];
    let mut count: usize = 0;
    for &[a, b, c] in triangles {
        // No branch here, since none could be predicted.
        let [a, b, c] = [name(a), name(b), name(c)];
        renamed[count] = [a, b, c];
        count += usize::from((a != b) & (b != c) & (c != a));
    }
    renamed[..count].to_vec()
}
