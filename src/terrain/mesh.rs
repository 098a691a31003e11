//! A mesh in its own coordinates, which a graph may place many times.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3, Vec2, Vec3};

use super::{Mapping, Patch, PixelOrigin, Texture, TextureLayer, Topology};
use crate::geometry::polygon;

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
    pub repeat: [bool; 2],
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
        self.texture.as_ref().filter(|texture| texture.found && !self.coordinates.is_empty())
    }

    /// A copy in world coordinates.
    pub fn placed(&self, world_from_local: &DAffine3) -> Self {
        let (turn, mut indices) = (world_from_local.matrix3.inverse_or_zero().transpose(), self.indices.clone());
        if self.topology == Topology::Triangles && world_from_local.matrix3.determinant() < 0.0 {
            indices.as_chunks_mut::<3>().0.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
        let turned = |normal: &Vec3| (turn * normal.as_dvec3()).normalize_or_zero().as_vec3();
        Self {
            name: self.name.clone(),
            points: self.points.iter().map(|&point| world_from_local.transform_point3(point)).collect(),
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
            let from_top = self.coordinates.iter().map(|place| Vec2::new(place.x as f32, (1.0 - place.y) as f32));
            let mapping = Mapping::Coordinates(Arc::new(from_top.collect()), PixelOrigin::Corner);
            TextureLayer { repeat: self.repeat, ..TextureLayer::new(texture.clone(), mapping) }
        };
        let textures = self.shown_texture().map(layer).into_iter().collect();
        let Self { name, topology, points, indices, normals, colours, .. } = self;
        Patch { name, topology, indices, normals, colours, textures, ..Patch::from_world(&points) }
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

type CornerBits = (usize, [u32; 3], [u8; 4], [u64; 2]);

/// For formats in which each attribute has indices of its own.
pub struct MeshBuilder<'a> {
    points: &'a [DVec3],
    mesh: Mesh,
    known: HashMap<CornerBits, u32>,
}

impl<'a> MeshBuilder<'a> {
    pub fn new(topology: Topology, points: &'a [DVec3]) -> Self {
        Self { points, mesh: Mesh { topology, ..Mesh::default() }, known: HashMap::new() }
    }

    fn vertex(&mut self, Corner { point, normal, colour, coordinates }: Corner) -> u32 {
        fn set<T: Copy>(values: &mut Vec<T>, count: usize, value: Option<T>, blank: T) {
            if value.is_some() || !values.is_empty() {
                values.resize(count, blank);
                values.push(value.unwrap_or(blank));
            }
        }
        let (mesh, count) = (&mut self.mesh, self.known.len());
        let key = (
            point,
            normal.unwrap_or_default().to_array().map(f32::to_bits),
            colour.unwrap_or_default(),
            coordinates.unwrap_or_default().to_array().map(f64::to_bits),
        );
        *self.known.entry(key).or_insert_with(|| {
            mesh.points.push(self.points[point]);
            set(&mut mesh.normals, count, normal, Vec3::ZERO);
            set(&mut mesh.colours, count, colour, [255; 4]);
            set(&mut mesh.coordinates, count, coordinates, DVec2::ZERO);
            count as u32
        })
    }

    /// A face, a line through several points, or points. Returns false, and adds nothing, if a point is not there or
    /// not finite.
    pub fn add(&mut self, corners: &[Corner], convex: bool) -> bool {
        if !corners.iter().all(|corner| self.points.get(corner.point).is_some_and(|point| is_usable(*point))) {
            return false;
        }
        let order: Vec<usize> = match self.mesh.topology {
            Topology::Points => (0..corners.len()).collect(),
            Topology::Lines => (1..corners.len()).flat_map(|end| [end - 1, end]).collect(),
            _ => triangulate(corners.len(), convex, |corner| self.points[corners[corner].point]).into_flattened(),
        };
        for corner in order {
            let vertex = self.vertex(corners[corner]);
            self.mesh.indices.extend((self.mesh.topology != Topology::Points).then_some(vertex));
        }
        true
    }

    pub fn finish(self) -> Mesh {
        self.mesh
    }
}

pub fn is_usable(point: DVec3) -> bool {
    point.abs().cmplt(DVec3::splat(1e15)).all()
}

/// Twice the area, along the side from which the corners run counter-clockwise.
pub fn face_normal(count: usize, point: impl Fn(usize) -> DVec3) -> DVec3 {
    (2..count).map(|last| (point(last - 1) - point(0)).cross(point(last) - point(0))).sum()
}

/// A fan from the first corner, unless the face may be concave and is.
pub fn triangulate(count: usize, convex: bool, point: impl Fn(usize) -> DVec3) -> Vec<[usize; 3]> {
    let fan = || (2..count).map(|last| [0, last - 1, last]).collect();
    let Some(normal) = (count > 3 && !convex).then(|| face_normal(count, &point).try_normalize()).flatten() else {
        return fan();
    };
    let across = normal.any_orthonormal_vector();
    let flat: Vec<DVec2> = (0..count)
        .map(|corner| point(corner) - point(0))
        .map(|way| DVec2::new(way.dot(across), way.dot(normal.cross(across))))
        .collect();
    if (2..count).all(|last| flat[last - 1].perp_dot(flat[last]) > 0.0) { fan() } else { polygon::triangulate(&flat) }
}
