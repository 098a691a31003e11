//! Faces, lines or points in the manner of an IndexedFaceSet, to which every geometry node comes, and their mesh.

use glam::{DAffine2, DVec2, DVec3, Vec3};

use crate::geometry::Aabb;
use crate::terrain::mesh::{Corner, Mesh, MeshBuilder, face_normal};
use crate::terrain::{Topology, colour_bytes};

#[derive(Default)]
pub struct Attribute<T> {
    pub values: Vec<T>,
    /// With none, those of the points serve, or the faces are counted.
    pub indices: Vec<i32>,
    pub per_face: bool,
}

impl<T: Copy> Attribute<T> {
    /// `Err` if an index leads nowhere.
    fn at(&self, face: usize, position: usize, point: usize) -> Result<Option<T>, ()> {
        let (place, plain) = if self.per_face { (face, face) } else { (position, point) };
        let index =
            if self.indices.is_empty() { Some(plain) } else { self.indices.get(place).map(|&index| index as usize) };
        if self.values.is_empty() {
            Ok(None)
        } else {
            index.and_then(|index| self.values.get(index)).map(|&value| Some(value)).ok_or(())
        }
    }
}

#[derive(Default)]
pub struct Faces {
    pub topology: Topology,
    pub points: Vec<DVec3>,
    /// A negative one ends a face or line.
    pub corners: Vec<i32>,
    pub colours: Attribute<DVec3>,
    pub normals: Attribute<DVec3>,
    pub coordinates: Attribute<DVec2>,
    pub clockwise: bool,
    pub maybe_concave: bool,
    pub crease_angle: f64,
}

impl Faces {
    /// Each with the position of its first corner in the list.
    fn each(&self) -> impl Iterator<Item = (usize, &[i32])> {
        let faces = self
            .corners
            .split(|&index| index < 0)
            .scan(0, |next, face| Some((std::mem::replace(next, *next + face.len() + 1), face)));
        faces.filter(|(_, face)| !face.is_empty())
    }

    /// s runs along the longest side of the box, and t along the next, at the same scale.
    pub fn fill_in_coordinates(&mut self) {
        if self.coordinates.values.is_empty() {
            let (bounds, mut axes) = (Aabb::around(self.points.iter().copied()), [0, 1, 2]);
            axes.sort_by(|&a, &b| bounds.size()[b].total_cmp(&bounds.size()[a]));
            let shares =
                self.points.iter().map(|point| (point - bounds.min) / bounds.size()[axes[0]].max(f64::MIN_POSITIVE));
            self.coordinates = Attribute {
                values: shares.map(|share| DVec2::new(share[axes[0]], share[axes[1]])).collect(),
                ..Attribute::default()
            };
        }
    }

    /// For a face and one of its points, the mean normal of the faces there that meet it at less than the crease angle.
    fn creased_normals(&self) -> impl Fn(usize, usize) -> Vec3 {
        const MOST_NEIGHBOURS: usize = 64;
        let (mut normals, mut around) =
            (Vec::new(), vec![Vec::new(); if self.crease_angle > 0.0 { self.points.len() } else { 0 }]);
        for (number, (_, face)) in self.each().enumerate().filter(|_| self.crease_angle > 0.0) {
            let normal =
                face_normal(face.len(), |corner| self.points.get(face[corner] as usize).copied().unwrap_or_default());
            normals.push(normal.normalize_or_zero().as_vec3() * if self.clockwise { -1.0 } else { 1.0 });
            face.iter().for_each(|&point| {
                around.get_mut(point as usize).into_iter().for_each(|faces: &mut Vec<usize>| faces.push(number))
            });
        }
        let least_cosine = self.crease_angle.min(3.2).cos() as f32 - 1e-6;
        move |face, point| {
            let neighbours = around.get(point).into_iter().flatten().take(MOST_NEIGHBOURS).map(|&other| normals[other]);
            neighbours.filter(|normal| normal.dot(normals[face]) >= least_cosine).sum::<Vec3>().normalize_or_zero()
        }
    }

    /// The mesh, and how many faces were left out for an index that leads nowhere.
    pub fn mesh(&self, image_from_given: Option<DAffine2>) -> (Mesh, usize) {
        let (mut builder, creased, mut dropped) =
            (MeshBuilder::new(self.topology, &self.points), self.creased_normals(), 0);
        for (face, (start, points)) in self.each().enumerate() {
            let corner = |(offset, &point): (usize, &i32)| {
                let (position, point) = (start + offset, point as usize);
                let given = self.normals.at(face, position, point)?.map(|normal| normal.normalize_or_zero().as_vec3());
                let coordinates = image_from_given.map(|transform| {
                    Ok(self.coordinates.at(face, position, point)?.map(|place| transform.transform_point2(place)))
                });
                Ok(Corner {
                    point,
                    normal: given.or_else(|| self.topology.is_surface().then(|| creased(face, point))),
                    colour: self.colours.at(face, position, point)?.map(colour_bytes),
                    coordinates: coordinates.transpose()?.flatten(),
                })
            };
            let mut corners: Result<Vec<Corner>, ()> = points.iter().enumerate().map(corner).collect();
            corners.iter_mut().filter(|_| self.clockwise).for_each(|corners| corners[1..].reverse());
            dropped += usize::from(!corners.is_ok_and(|corners| builder.add(&corners, !self.maybe_concave)));
        }
        (builder.finish(), dropped)
    }
}
