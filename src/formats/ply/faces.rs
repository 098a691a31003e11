//! A PLY's faces and strips, as patches.
//!
//! Most files have only indices on their faces, and those become one patch with no copy of the
//! vertices. A colour or texture coordinates on a face split its vertices from those of its
//! neighbours.

use std::collections::BTreeMap;

use glam::{DVec2, DVec3, Vec2, Vec3};
use rayon::prelude::*;

use super::header::{Element, Property};
use super::table::Table;
use super::values::Values;
use super::vertices::{self, Vertices};
use crate::base::error::Result;
use crate::lod::mesh::{Corner, Mesh, MeshBuilder, triangulate};
use crate::model::{Patch, Topology};

/// No vertex has it.
pub const BAD_INDEX: u32 = u32::MAX;

pub fn index(value: f64) -> u32 {
    if value >= 0.0 {
        value as u32
    } else {
        BAD_INDEX
    }
}

fn triangles_of(table: &Table, list: usize) -> Result<Option<Vec<[u32; 3]>>> {
    table.map_list(list, |[a, b, c]| [index(a), index(b), index(c)])
}

/// The faces that have one image.
pub struct ImageMesh {
    /// Its `texnumber`.
    pub image: u32,
    pub mesh: Mesh,
    /// For each of its vertices, the one that it was made from.
    pub points: Vec<u32>,
}

#[derive(Default)]
pub struct Faces {
    /// Triangles that have nothing but their indices.
    triangles: Vec<[u32; 3]>,
    /// The other faces' indices, end to end, and the length of each face.
    corners: Vec<u32>,
    lengths: Vec<u32>,
    /// One for each of `corners`, or none. NaN where a face has none.
    coordinates: Vec<Vec2>,
    /// This and the next have one for each of `lengths`, or none.
    colours: Vec<[u8; 4]>,
    image_numbers: Vec<u32>,
}

impl Faces {
    pub fn count(&self) -> usize {
        self.triangles.len() + self.lengths.len()
    }

    /// `None` unless they are triangles that have nothing but their indices.
    pub fn of_table(element: &Element, table: &Table, has_images: bool) -> Result<Option<Self>> {
        let is_bare = !has_images && element.colour_columns().is_none();
        let Some(list) = element
            .properties
            .iter()
            .position(Property::is_indices)
            .filter(|_| is_bare)
        else {
            return Ok(None);
        };
        Ok(triangles_of(table, list)?.map(|triangles| Self {
            triangles,
            ..Self::default()
        }))
    }

    pub fn read(&mut self, element: &Element, values: &mut Values, has_images: bool) -> Result<()> {
        let column = |name: &str| {
            element
                .columns([name])
                .map(|[column]| column)
                .filter(|_| has_images)
        };
        let coordinates = column("texcoord");
        let image_number = column("texnumber");
        let colour = element.colour_columns();
        let is_bare = coordinates.is_none() && image_number.is_none() && colour.is_none();
        let Some(list) = element.properties.iter().position(Property::is_indices) else {
            return values.rows(element, |_| ());
        };
        // A second element of faces replaces the first, so that the attributes stay in step.
        *self = Self {
            triangles: std::mem::take(&mut self.triangles),
            ..Self::default()
        };
        if is_bare
            && self.triangles.is_empty()
            && let Some(table) = values.table(element)
            && let Some(triangles) = triangles_of(&table, list)?
        {
            self.triangles = triangles;
            return Ok(());
        }
        let mut stored_colours: Vec<Vec3> = Vec::new();
        values.rows(element, |row| match row.lists[list][..] {
            [a, b, c] if is_bare => self.triangles.push([a, b, c].map(index)),
            ref corners => {
                self.corners.extend(corners.iter().copied().map(index));
                self.lengths.push(corners.len() as u32);
                if let Some(column) = coordinates {
                    let pairs = row.lists[column]
                        .chunks_exact(2)
                        .map(|pair| DVec2::from_slice(pair).as_vec2());
                    self.coordinates.extend(
                        pairs
                            .chain(std::iter::repeat(Vec2::NAN))
                            .take(corners.len()),
                    );
                }
                self.image_numbers
                    .extend(image_number.map(|column| index(row.singles[column])));
                stored_colours.extend(
                    colour.map(|columns| {
                        vertices::as_vector(columns.map(|column| row.singles[column]))
                    }),
                );
            }
        })?;
        self.colours = vertices::colours(&stored_colours, element);
        Ok(())
    }

    /// An index of −1 starts another strip. A triangle that repeats an index only joins two.
    pub fn read_strips(&mut self, element: &Element, values: &mut Values) -> Result<()> {
        let list = element.properties.iter().position(Property::is_indices);
        values.rows(element, |row| {
            let indices = list.map_or(&[][..], |list| &row.lists[list]);
            for strip in indices.split(|&value| value == -1.0 || value == f64::from(u32::MAX)) {
                for (number, three) in strip.windows(3).enumerate() {
                    let [a, b, c] = [three[number % 2], three[1 - number % 2], three[2]].map(index);
                    if a != b && b != c && a != c {
                        self.triangles.push([a, b, c]);
                    }
                }
            }
        })
    }

    pub fn indices_mut(&mut self) -> impl Iterator<Item = &mut u32> {
        self.triangles
            .as_flattened_mut()
            .iter_mut()
            .chain(&mut self.corners)
    }

    /// Exporters write both kinds of colour, and leave the kind that was not used all of one shade.
    fn colours_show(&self, vertices: &Patch) -> bool {
        let varies = |colours: &[[u8; 4]]| colours.iter().any(|colour| *colour != colours[0]);
        !self.colours.is_empty()
            && (vertices.colours.is_empty() || !varies(&vertices.colours) && varies(&self.colours))
    }

    pub fn need_own_vertices(&self, vertices: &Vertices) -> bool {
        self.count() > 0
            && (self.colours_show(&vertices.patch)
                || !self.coordinates.is_empty()
                || !vertices.coordinates.is_empty())
    }

    /// The triangles' indices, and how many faces were left out.
    pub fn triangulate(
        self,
        vertices: &Patch,
        usable: impl Fn(&[u32]) -> bool + Sync,
    ) -> (Vec<u32>, usize) {
        let mut triangles = self.triangles;
        let mut dropped: usize = 0;
        if !triangles.par_iter().all(|triangle| usable(triangle)) {
            dropped = triangles
                .extract_if(.., |triangle| !usable(triangle))
                .count();
        }
        let mut rest = &self.corners[..];
        for face in self
            .lengths
            .iter()
            .filter_map(|&length| rest.split_off(..length as usize))
        {
            if usable(face) {
                let parts = triangulate(face.len(), false, |corner| {
                    vertices.local(face[corner], 0.0)
                });
                triangles.extend(
                    parts
                        .into_iter()
                        .map(|part| part.map(|corner| face[corner])),
                );
            } else {
                dropped += 1;
            }
        }
        (triangles.into_flattened(), dropped)
    }

    /// A mesh for each image's number, and how many faces were left out.
    pub fn into_meshes(
        self,
        Vertices { patch, coordinates }: &Vertices,
    ) -> (Vec<ImageMesh>, usize) {
        let points: Vec<DVec3> = patch
            .vertices()
            .map(|vertex| patch.origin + patch.local(vertex, 0.0))
            .collect();
        let face_colours = if self.colours_show(patch) {
            &self.colours[..]
        } else {
            &[]
        };
        let mut builders: BTreeMap<u32, MeshBuilder> = BTreeMap::new();
        let mut dropped: usize = 0;
        let mut corners: Vec<Corner> = Vec::new();
        let mut add =
            |indices: &[u32], own_coordinates: &[Vec2], colour: Option<[u8; 4]>, image: u32| {
                corners.clear();
                corners.extend(indices.iter().enumerate().map(|(corner, &point)| {
                    let point = point as usize;
                    let place = own_coordinates
                        .get(corner)
                        .filter(|place| place.is_finite())
                        .or(coordinates.get(point));
                    Corner {
                        point,
                        normal: patch.normals.get(point).copied(),
                        colour: colour.or(patch.colours.get(point).copied()),
                        coordinates: place
                            .filter(|place| place.is_finite())
                            .map(|place| place.as_dvec2()),
                    }
                }));
                let image = if corners.iter().any(|corner| corner.coordinates.is_some()) {
                    image
                } else {
                    BAD_INDEX
                };
                let builder = builders
                    .entry(image)
                    .or_insert_with(|| MeshBuilder::new(Topology::Triangles, &points));
                dropped += usize::from(!builder.add(&corners, false));
            };
        for triangle in &self.triangles {
            add(triangle, &[], None, 0);
        }
        let mut first: usize = 0;
        for (face, &length) in self.lengths.iter().enumerate() {
            let span = first..first + length as usize;
            let image = self.image_numbers.get(face).copied().unwrap_or(0);
            add(
                &self.corners[span.clone()],
                self.coordinates.get(span.clone()).unwrap_or_default(),
                face_colours.get(face).copied(),
                image,
            );
            first = span.end;
        }
        (
            builders
                .into_iter()
                .map(|(image, builder)| ImageMesh {
                    image,
                    points: builder.source_points(),
                    mesh: builder.finish(),
                })
                .collect(),
            dropped,
        )
    }
}
