//! Faces, lines or points in the manner of an IndexedFaceSet, to which every geometry node comes,
//! and their mesh.

use glam::{DAffine2, DVec2, DVec3, Vec3};

use crate::geometry::Aabb;
use crate::lod::mesh::{Corner, Mesh, MeshBuilder, face_normal};
use crate::model::{Topology, colour_bytes};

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
        let (place, plain) = if self.per_face {
            (face, face)
        } else {
            (position, point)
        };
        let index = if self.indices.is_empty() {
            Some(plain)
        } else {
            self.indices.get(place).map(|&index| index as usize)
        };
        if self.values.is_empty() {
            Ok(None)
        } else {
            index
                .and_then(|index| self.values.get(index))
                .map(|&value| Some(value))
                .ok_or(())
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

/// For each point, the faces that use it.
struct FacesAround {
    starts: Vec<usize>,
    faces: Vec<u32>,
}

impl FacesAround {
    /// Each use is a point and a face.
    fn new(points: usize, uses: impl Iterator<Item = (usize, u32)> + Clone) -> Self {
        let uses = uses.filter(|&(point, _)| point < points);
        let mut starts = vec![0; points + 2];
        for (point, _) in uses.clone() {
            starts[point + 2] += 1;
        }
        for point in 1..starts.len() {
            starts[point] += starts[point - 1];
        }
        let mut faces: Vec<u32> = vec![0; starts[points + 1]];
        // Each point's start lies one place on, and filling moves it to where the next point's
        // belongs.
        for (point, face) in uses {
            faces[starts[point + 1]] = face;
            starts[point + 1] += 1;
        }
        Self { starts, faces }
    }

    fn of(&self, point: usize) -> &[u32] {
        self.starts
            .get(point..point + 2)
            .map_or(&[], |ends| &self.faces[ends[0]..ends[1]])
    }
}

impl Faces {
    /// Each with the position of its first corner in the list.
    fn each(&self) -> impl Iterator<Item = (usize, &[i32])> + Clone {
        let faces = self
            .corners
            .split(|&index| index < 0)
            .scan(0, |next, face| {
                Some((std::mem::replace(next, *next + face.len() + 1), face))
            });
        faces.filter(|(_, face)| !face.is_empty())
    }

    /// s runs along the longest side of the box, and t along the next, at the same scale.
    pub fn fill_in_coordinates(&mut self) {
        if self.coordinates.values.is_empty() {
            let bounds = Aabb::around(self.points.iter().copied());
            let mut axes = [0, 1, 2];
            axes.sort_by(|&a, &b| bounds.size()[b].total_cmp(&bounds.size()[a]));
            let shares = self
                .points
                .iter()
                .map(|point| (point - bounds.min) / bounds.size()[axes[0]].max(f64::MIN_POSITIVE));
            self.coordinates = Attribute {
                values: shares
                    .map(|share| DVec2::new(share[axes[0]], share[axes[1]]))
                    .collect(),
                ..Attribute::default()
            };
        }
    }

    /// For a face and one of its points, the mean normal of the faces there that meet it at less
    /// than the crease angle.
    fn creased_normals(&self) -> impl Fn(usize, usize) -> Vec3 {
        const MOST_NEIGHBOURS: usize = 64;
        let is_smooth =
            self.crease_angle > 0.0 && self.normals.values.is_empty() && self.topology.is_surface();
        let faces = || {
            self.each()
                .take(if is_smooth { usize::MAX } else { 0 })
                .map(|(_, face)| face)
        };
        let normal = |face: &[i32]| {
            let normal = face_normal(face.len(), |corner| {
                self.points
                    .get(face[corner] as usize)
                    .copied()
                    .unwrap_or_default()
            });
            normal.normalize_or_zero().as_vec3() * if self.clockwise { -1.0 } else { 1.0 }
        };
        let normals: Vec<Vec3> = faces().map(normal).collect();
        let uses = faces()
            .zip(0..)
            .flat_map(|(face, number)| face.iter().map(move |&point| (point as usize, number)));
        let around = FacesAround::new(if is_smooth { self.points.len() } else { 0 }, uses);
        let least_cosine = self.crease_angle.min(3.2).cos() as f32 - 1e-6;
        move |face, point| {
            let neighbours = around
                .of(point)
                .iter()
                .take(MOST_NEIGHBOURS)
                .map(|&other| normals[other as usize]);
            neighbours
                .filter(|normal| normal.dot(normals[face]) >= least_cosine)
                .sum::<Vec3>()
                .normalize_or_zero()
        }
    }

    /// The mesh, and how many faces were left out for an index that leads nowhere.
    pub fn mesh(&self, image_from_given: Option<DAffine2>) -> (Mesh, usize) {
        let mut builder = MeshBuilder::new(self.topology, &self.points);
        let creased = self.creased_normals();
        let mut dropped = 0;
        let mut corners: Vec<Corner> = Vec::new();
        for (face, (start, points)) in self.each().enumerate() {
            let corner = |(offset, &point): (usize, &i32)| -> Result<Corner, ()> {
                let position = start + offset;
                let point = point as usize;
                let given = self
                    .normals
                    .at(face, position, point)?
                    .map(|normal| normal.normalize_or_zero().as_vec3());
                let coordinates = image_from_given.map(|transform| {
                    Ok(self
                        .coordinates
                        .at(face, position, point)?
                        .map(|place| transform.transform_point2(place)))
                });
                Ok(Corner {
                    point,
                    normal: given
                        .or_else(|| self.topology.is_surface().then(|| creased(face, point))),
                    colour: self.colours.at(face, position, point)?.map(colour_bytes),
                    coordinates: coordinates.transpose()?.flatten(),
                })
            };
            corners.clear();
            corners.extend(
                points
                    .iter()
                    .enumerate()
                    .map_while(|listed| corner(listed).ok()),
            );
            let is_whole = corners.len() == points.len();
            if is_whole && self.clockwise {
                corners[1..].reverse();
            }
            dropped += usize::from(!(is_whole && builder.add(&corners, !self.maybe_concave)));
        }
        (builder.finish(), dropped)
    }
}
