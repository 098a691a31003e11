//! A mesh in its own coordinates, which a graph may place many times.

use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3, Vec2, Vec3};

use crate::base::interner::Interner;
use crate::geometry::polygon;
use crate::model::Wrap;
use crate::model::{Mapping, Patch, PixelOrigin, Texture, TextureLayer, Topology};

/// Each array but `indices` is empty or has an entry for every point, and every point is in use.
#[derive(Default)]
pub struct Mesh {
    pub name: String,
    /// Not strips.
    pub topology: Topology,
    pub points: Vec<DVec3>,
    pub indices: Vec<u32>,
    /// Zero for flat shading. With none, the mesh is smooth.
    pub normals: Vec<Vec3>,
    pub colours: Vec<[u8; 4]>,
    /// With 0,0 at the image's bottom left corner.
    pub coordinates: Vec<DVec2>,
    pub texture: Option<Arc<Texture>>,
    pub wrap: [Wrap; 2],
    /// The colours multiply the image.
    pub is_tinted: bool,
}

impl Mesh {
    pub fn primitive_count(&self) -> usize {
        match self.topology {
            Topology::Points => self.points.len(),
            Topology::Lines => self.indices.len() / 2,
            _ => self.indices.len() / 3,
        }
    }

    pub fn shown_texture(&self) -> Option<&Arc<Texture>> {
        self.texture
            .as_ref()
            .filter(|texture| texture.found && !self.coordinates.is_empty())
    }

    /// A copy in world coordinates.
    pub fn placed(&self, world_from_local: &DAffine3) -> Self {
        let turn = world_from_local.matrix3.inverse_or_zero().transpose();
        let mut indices = self.indices.clone();
        if self.topology == Topology::Triangles && world_from_local.matrix3.determinant() < 0.0 {
            indices
                .as_chunks_mut::<3>()
                .0
                .iter_mut()
                .for_each(|triangle| triangle.swap(1, 2));
        }
        let turned = |normal: &Vec3| (turn * normal.as_dvec3()).normalize_or_zero().as_vec3();
        Self {
            name: self.name.clone(),
            points: self
                .points
                .iter()
                .map(|&point| world_from_local.transform_point3(point))
                .collect(),
            indices,
            normals: self.normals.iter().map(turned).collect(),
            colours: self.colours.clone(),
            coordinates: self.coordinates.clone(),
            texture: self.shown_texture().cloned(),
            ..*self
        }
    }

    pub fn into_patch(self) -> Patch {
        let layer = |texture: &Arc<Texture>| {
            let from_top = self
                .coordinates
                .iter()
                .map(|place| Vec2::new(place.x as f32, (1.0 - place.y) as f32));
            let mapping = Mapping::Coordinates(Arc::new(from_top.collect()), PixelOrigin::Corner);
            TextureLayer {
                wrap: self.wrap,
                is_tinted: self.is_tinted && !self.colours.is_empty(),
                ..TextureLayer::new(texture.clone(), mapping)
            }
        };
        let textures = self.shown_texture().map(layer).into_iter().collect();
        let Self {
            name,
            topology,
            points,
            indices,
            normals,
            colours,
            ..
        } = self;
        Patch {
            name,
            topology,
            indices,
            normals,
            colours,
            textures,
            ..Patch::from_world(&points)
        }
    }
}

/// What a corner of a primitive has. Corners that are alike become one vertex.
#[derive(Clone, Copy, Default)]
pub struct Corner {
    /// An index into the source's points.
    pub point: usize,
    pub normal: Option<Vec3>,
    pub colour: Option<[u8; 4]>,
    pub coordinates: Option<DVec2>,
}

/// For formats in which each attribute has indices of its own.
pub struct MeshBuilder<'a> {
    points: &'a [DVec3],
    mesh: Mesh,
    /// A mesh may use few of the points. They are numbered in runs, which keeps the table in the
    /// processor's cache.
    used_runs: Interner<u32>,
    /// The vertices of a point are a chain: for each used point its latest, and for each vertex the
    /// one before.
    latest: Vec<u32>,
    earlier: Vec<u32>,
}

const RUN: usize = 16;
const NO_VERTEX: u32 = u32::MAX;
/// Past so many vertices of one point, a corner gets another even if an older one is alike.
const LONGEST_SEARCH: usize = 32;

impl<'a> MeshBuilder<'a> {
    pub fn new(topology: Topology, points: &'a [DVec3]) -> Self {
        let mesh = Mesh {
            topology,
            ..Mesh::default()
        };
        let used_runs = Interner::default();
        Self {
            points,
            mesh,
            used_runs,
            latest: Vec::new(),
            earlier: Vec::new(),
        }
    }

    fn vertex(
        &mut self,
        Corner {
            point,
            normal,
            colour,
            coordinates,
        }: Corner,
    ) -> u32 {
        fn holds<T: Copy + PartialEq>(
            values: &[T],
            vertex: u32,
            value: Option<T>,
            blank: T,
        ) -> bool {
            values.get(vertex as usize).copied().unwrap_or(blank) == value.unwrap_or(blank)
        }
        fn set<T: Copy>(values: &mut Vec<T>, count: usize, value: Option<T>, blank: T) {
            if value.is_some() || !values.is_empty() {
                values.resize(count, blank);
                values.push(value.unwrap_or(blank));
            }
        }
        let mesh = &mut self.mesh;
        let used = self.used_runs.number((point / RUN) as u32) as usize * RUN + point % RUN;
        self.latest
            .resize(self.used_runs.keys.len() * RUN, NO_VERTEX);
        let known = |vertex: u32| (vertex != NO_VERTEX).then_some(vertex);
        let chain = std::iter::successors(known(self.latest[used]), |&vertex| {
            known(self.earlier[vertex as usize])
        });
        let alike = chain.take(LONGEST_SEARCH).find(|&vertex| {
            holds(&mesh.normals, vertex, normal, Vec3::ZERO)
                && holds(&mesh.colours, vertex, colour, [255; 4])
                && holds(&mesh.coordinates, vertex, coordinates, DVec2::ZERO)
        });
        alike.unwrap_or_else(|| {
            let count = mesh.points.len();
            self.earlier
                .push(std::mem::replace(&mut self.latest[used], count as u32));
            mesh.points.push(self.points[point]);
            set(&mut mesh.normals, count, normal, Vec3::ZERO);
            set(&mut mesh.colours, count, colour, [255; 4]);
            set(&mut mesh.coordinates, count, coordinates, DVec2::ZERO);
            count as u32
        })
    }

    /// A face, a line through several points, or points. Returns false, and adds nothing, if a
    /// point is not there or not finite.
    pub fn add(&mut self, corners: &[Corner], convex: bool) -> bool {
        if !corners.iter().all(|corner| {
            self.points
                .get(corner.point)
                .is_some_and(|point| is_usable(*point))
        }) {
            return false;
        }
        let topology = self.mesh.topology;
        let points = self.points;
        let count = corners.len();
        let mut push = |corner: usize| {
            let vertex = self.vertex(corners[corner]);
            self.mesh
                .indices
                .extend((topology != Topology::Points).then_some(vertex));
        };
        match topology {
            Topology::Lines => (1..count).flat_map(|end| [end - 1, end]).for_each(push),
            _ if topology == Topology::Points || count == 3 => (0..count).for_each(push),
            _ => {
                for &corner in triangulate(count, convex, |corner| points[corners[corner].point])
                    .iter()
                    .flatten()
                {
                    push(corner);
                }
            }
        }
        true
    }

    /// For each vertex so far, its index into the source's points.
    pub fn source_points(&self) -> Vec<u32> {
        let mut points = vec![0; self.earlier.len()];
        for (used, &latest) in self.latest.iter().enumerate() {
            let point = self.used_runs.keys[used / RUN] as usize * RUN + used % RUN;
            let mut vertex = latest;
            while vertex != NO_VERTEX {
                points[vertex as usize] = point as u32;
                vertex = self.earlier[vertex as usize];
            }
        }
        points
    }

    pub fn finish(self) -> Mesh {
        self.mesh
    }
}

pub fn is_usable(point: DVec3) -> bool {
    point
        .abs()
        .cmplt(DVec3::splat(crate::base::limits::COORDINATE))
        .all()
}

/// Twice the area, along the side from which the corners run counter-clockwise.
pub fn face_normal(count: usize, point: impl Fn(usize) -> DVec3) -> DVec3 {
    (2..count)
        .map(|last| (point(last - 1) - point(0)).cross(point(last) - point(0)))
        .sum()
}

pub const FRONT_SAMPLES: usize = 64;

/// The side that a sample of these triangles faces on the whole; of any length.
pub fn front_of(indices: &[u32], point: impl Fn(u32) -> DVec3) -> DVec3 {
    let triangles = indices.as_chunks::<3>().0;
    let sample = triangles
        .iter()
        .step_by(triangles.len() / FRONT_SAMPLES + 1);
    sample
        .map(|triangle| face_normal(3, |corner| point(triangle[corner])))
        .sum()
}

/// A fan from the first corner, unless the face may be concave and is.
pub fn triangulate(count: usize, convex: bool, point: impl Fn(usize) -> DVec3) -> Vec<[usize; 3]> {
    let fan = || (2..count).map(|last| [0, last - 1, last]).collect();
    let Some(normal) = (count > 3 && !convex)
        .then(|| face_normal(count, &point).try_normalize())
        .flatten()
    else {
        return fan();
    };
    let across = normal.any_orthonormal_vector();
    let flat: Vec<DVec2> = (0..count)
        .map(|corner| point(corner) - point(0))
        .map(|way| DVec2::new(way.dot(across), way.dot(normal.cross(across))))
        .collect();
    if (2..count).all(|last| flat[last - 1].perp_dot(flat[last]) > 0.0) {
        fan()
    } else {
        polygon::triangulate(&flat)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn corners_share_a_vertex_only_where_all_their_values_agree() {
        let (points, red) = (
            [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::ONE],
            Some([255, 0, 0, 255]),
        );
        let mut builder = MeshBuilder::new(Topology::Triangles, &points);
        for (face, colour) in [
            ([3, 1, 2], None),
            ([0, 1, 2], red),
            ([2, 1, 0], None),
            ([1, 0, 2], red),
        ] {
            assert!(builder.add(
                &face.map(|point| Corner {
                    point,
                    colour,
                    ..Corner::default()
                }),
                true
            ));
        }
        let mesh = builder.finish();
        assert_eq!(mesh.indices, [0, 1, 2, 3, 4, 5, 2, 1, 6, 4, 3, 5]);
        assert_eq!(
            mesh.points,
            [3, 1, 2, 0, 1, 2, 0].map(|point| points[point])
        );
        assert_eq!(
            mesh.colours
                .iter()
                .map(|colour| colour[1])
                .collect::<Vec<_>>(),
            [255, 255, 255, 0, 0, 0, 255]
        );
    }
}
