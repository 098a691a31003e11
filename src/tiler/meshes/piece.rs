//! Triangles, lines or points of one material, in world coordinates, and their bytes on disk.

use std::sync::Arc;

use bytemuck::Pod;
use glam::{DVec3, Vec2, Vec3, Vec3A};

use crate::base::error::{Result, fail};
use crate::base::interner::Interner;
use crate::geometry::Aabb;
use crate::lod::mesh::Mesh;
use crate::model::{Baked, Image, Topology, Wrap, add_alike, gather};
use crate::store::Reader;

const TOPOLOGIES: [Topology; 3] = [Topology::Triangles, Topology::Lines, Topology::Points];
const NO_IMAGE: u32 = u32::MAX;
const NORMAL_SCALE: f32 = i16::MAX as f32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Material {
    /// Not strips.
    pub topology: Topology,
    /// A number that the caller gave to an image.
    pub image: Option<u32>,
    pub wrap: [Wrap; 2],
}

/// Each array but `indices` is empty or has an entry for every position.
#[derive(Clone, Default)]
pub struct Piece {
    pub material: Material,
    pub positions: Vec<DVec3>,
    pub normals: Vec<Vec3>,
    pub colours: Vec<[u8; 4]>,
    /// With 0,0 at the image's top left corner.
    pub coordinates: Vec<Vec2>,
    /// Points have them too.
    pub indices: Vec<u32>,
}

/// A piece as a tile shows it. Its coordinates are in this image and these normals, and its colours
/// multiply the image.
#[derive(Default)]
pub struct Shown {
    pub piece: Piece,
    pub image: Option<Arc<Image>>,
    pub detail: Option<Baked>,
}

impl From<Piece> for Shown {
    fn from(piece: Piece) -> Self {
        Self {
            piece,
            ..Self::default()
        }
    }
}

pub fn write_array<T: Pod>(out: &mut Vec<u8>, values: &[T]) {
    out.extend((values.len() as u32).to_le_bytes());
    out.extend_from_slice(bytemuck::cast_slice(values));
}

pub fn read_array<T: Pod>(reader: &mut Reader) -> Result<Vec<T>> {
    let count = reader.u32("an array")? as usize;
    Ok(bytemuck::pod_collect_to_vec(
        reader.take(count * size_of::<T>(), "an array")?,
    ))
}

impl Piece {
    pub fn of_mesh(mesh: Mesh, image: Option<u32>) -> Self {
        let image = image.filter(|_| !mesh.coordinates.is_empty());
        let from_top = mesh
            .coordinates
            .iter()
            .map(|place| Vec2::new(place.x as f32, (1.0 - place.y) as f32));
        Self {
            material: Material {
                topology: mesh.topology,
                image,
                wrap: mesh.wrap,
            },
            coordinates: if image.is_some() {
                from_top.collect()
            } else {
                Vec::new()
            },
            indices: if mesh.topology == Topology::Points {
                (0..mesh.points.len() as u32).collect()
            } else {
                mesh.indices
            },
            positions: mesh.points,
            normals: mesh.normals,
            colours: if image.is_some() {
                Vec::new()
            } else {
                mesh.colours
            },
        }
    }

    pub fn is_surface(&self) -> bool {
        self.material.topology.is_surface()
    }

    pub fn primitives(&self) -> std::slice::ChunksExact<'_, u32> {
        self.indices
            .chunks_exact(self.material.topology.corner_count())
    }

    pub fn primitive(&self, number: usize) -> &[u32] {
        let corners = self.material.topology.corner_count();
        &self.indices[number * corners..][..corners]
    }

    pub fn count(&self) -> usize {
        self.primitives().len()
    }

    pub fn triangles(&self) -> &[[u32; 3]] {
        if self.is_surface() {
            self.indices.as_chunks().0
        } else {
            &[]
        }
    }

    pub fn corners(&self, triangle: [u32; 3]) -> [DVec3; 3] {
        triangle.map(|vertex| self.positions[vertex as usize])
    }

    pub fn area(&self) -> f64 {
        let doubled = self.triangles().iter().map(|&triangle| {
            let [a, b, c] = self.corners(triangle);
            (b - a).cross(c - a).length()
        });
        doubled.sum::<f64>() / 2.0
    }

    /// The share of its image that a triangle covers.
    pub fn image_share(&self, triangle: [u32; 3]) -> f32 {
        let [a, b, c] = triangle.map(|vertex| self.coordinates[vertex as usize]);
        (b - a).perp_dot(c - a).abs() / 2.0
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.positions.iter().copied())
    }

    /// These indices of its vertices, with only the vertices that they use.
    pub fn with_indices(&self, mut indices: Vec<u32>) -> Self {
        let mut numbering: Interner<u32> = Interner::with_capacity(indices.len() / 5);
        for index in &mut indices {
            *index = numbering.number(*index);
        }
        let vertices = &numbering.keys;
        Self {
            material: self.material,
            positions: gather(&self.positions, vertices),
            normals: gather(&self.normals, vertices),
            colours: gather(&self.colours, vertices),
            coordinates: gather(&self.coordinates, vertices),
            indices,
        }
    }

    /// What pieces must agree in to be joined.
    pub fn kind(&self) -> (Material, [bool; 2]) {
        (
            self.material,
            [self.normals.is_empty(), self.colours.is_empty()],
        )
    }

    /// The other must be of the same kind.
    pub fn append(&mut self, other: &Self) {
        let first = self.positions.len() as u32;
        self.material = other.material;
        self.indices
            .extend(other.indices.iter().map(|index| first + index));
        self.positions.extend(&other.positions);
        self.normals.extend(&other.normals);
        self.colours.extend(&other.colours);
        self.coordinates.extend(&other.coordinates);
    }

    /// With one vertex for all that are alike in everything.
    pub fn welded(self) -> Self {
        let mut numbering: Interner<[u32; 12]> = Interner::with_capacity(self.positions.len() / 2);
        let mut firsts: Vec<u32> = Vec::new();
        let mut first_alike = |vertex: usize| {
            let mut key = [0; 12];
            key[..6].copy_from_slice(bytemuck::cast_slice(&self.positions[vertex..=vertex]));
            key[6..9].copy_from_slice(bytemuck::cast_slice(&[self
                .normals
                .get(vertex)
                .copied()
                .unwrap_or_default()]));
            key[9..11].copy_from_slice(bytemuck::cast_slice(&[self
                .coordinates
                .get(vertex)
                .copied()
                .unwrap_or_default()]));
            key[11] = self
                .colours
                .get(vertex)
                .map_or(0, |&colour| u32::from_le_bytes(colour));
            let number = numbering.number(key) as usize;
            if number == firsts.len() {
                firsts.push(vertex as u32);
            }
            firsts[number]
        };
        let names: Vec<u32> = (0..self.positions.len()).map(&mut first_alike).collect();
        Self {
            indices: gather(&names, &self.indices),
            ..self
        }
    }

    /// For a surface that has none.
    pub fn add_smooth_normals(&mut self) {
        if !self.normals.is_empty() || !self.is_surface() {
            return;
        }
        let mut sums = vec![Vec3A::ZERO; self.positions.len()];
        for &triangle in self.triangles() {
            let [a, b, c] = self.corners(triangle);
            let face = (b - a).cross(c - a).as_vec3a();
            for vertex in triangle {
                add_alike(&mut sums[vertex as usize], face);
            }
        }
        self.normals = sums
            .iter()
            .map(|sum| sum.as_dvec3().normalize_or_zero().as_vec3())
            .collect();
    }

    /// Positions and indices take half the room where that loses nothing.
    pub fn encode(&self, out: &mut Vec<u8>) {
        let Material {
            topology,
            image,
            wrap,
        } = self.material;
        let topology = TOPOLOGIES
            .iter()
            .position(|&known| known == topology)
            .unwrap_or(0);
        write_array(
            out,
            &[
                topology as u32,
                image.unwrap_or(NO_IMAGE),
                wrap[0] as u32,
                wrap[1] as u32,
            ],
        );

        let is_single = self
            .positions
            .iter()
            .all(|position| position.as_vec3().as_dvec3() == *position);
        let (singles, doubles) =
            self.positions
                .split_at(if is_single { self.positions.len() } else { 0 });
        write_array(
            out,
            &singles
                .iter()
                .map(|position| position.as_vec3())
                .collect::<Vec<Vec3>>(),
        );
        write_array(out, doubles);

        let is_short = self.positions.len() <= usize::from(u16::MAX);
        let (short, long) = self
            .indices
            .split_at(if is_short { self.indices.len() } else { 0 });
        write_array(
            out,
            &short
                .iter()
                .map(|&index| index as u16)
                .collect::<Vec<u16>>(),
        );
        write_array(out, long);

        let packed = |normal: &Vec3| (*normal * NORMAL_SCALE).as_i16vec3().to_array();
        write_array(
            out,
            &self.normals.iter().map(packed).collect::<Vec<[i16; 3]>>(),
        );
        write_array(out, &self.colours);
        write_array(out, &self.coordinates);
    }

    pub fn decode(reader: &mut Reader) -> Result<Self> {
        let [topology, image, across, down] = read_array::<u32>(reader)?[..] else {
            fail!(Malformed, "a piece has no material");
        };
        let material = Material {
            topology: TOPOLOGIES[topology as usize % TOPOLOGIES.len()],
            image: (image != NO_IMAGE).then_some(image),
            wrap: [across, down].map(|wrap| Wrap::ALL[wrap as usize % Wrap::ALL.len()]),
        };
        let mut positions: Vec<DVec3> = read_array::<Vec3>(reader)?
            .into_iter()
            .map(Vec3::as_dvec3)
            .collect();
        positions.extend(read_array::<DVec3>(reader)?);
        let mut indices: Vec<u32> = read_array::<u16>(reader)?
            .into_iter()
            .map(u32::from)
            .collect();
        indices.extend(read_array::<u32>(reader)?);
        let unpacked = |normal: [i16; 3]| Vec3::from(normal.map(f32::from)) / NORMAL_SCALE;
        Ok(Self {
            material,
            positions,
            indices,
            normals: read_array(reader)?.into_iter().map(unpacked).collect(),
            colours: read_array(reader)?,
            coordinates: read_array(reader)?,
        })
    }
}
