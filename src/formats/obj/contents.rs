//! An OBJ's vertices and primitives, from all of its text or from a part.

use std::collections::HashMap;

use glam::{DVec2, DVec3, Vec3};

use super::read::{numbers, statements, words};
use crate::base::error::{Context, Result};
use crate::lod::mesh::{Corner, MeshBuilder};
use crate::model::{Topology, colour_bytes, white_level};

/// No list is so long.
pub const NO_INDEX: u32 = u32::MAX;
const LISTS: [&str; 3] = ["v", "vt", "vn"];

/// What the statements before some text have left in force.
#[derive(Clone, Default)]
pub struct Start {
    pub lines: usize,
    /// Of the points, the texture coordinates and the normals.
    pub counts: [usize; 3],
    pub material: String,
}

#[derive(Default)]
pub struct Contents {
    pub points: Vec<DVec3>,
    /// As stored. There are fewer than points, or NaN, where a point has none.
    pub colours: Vec<Vec3>,
    pub white: f64,
    pub coordinates: Vec<DVec2>,
    pub normals: Vec<Vec3>,
    pub libraries: Vec<String>,
    /// The last that is named.
    pub material: Option<String>,
}

/// A face, a line or some points.
pub struct Primitive<'a, 'b> {
    pub line: usize,
    pub material: &'a str,
    pub topology: Topology,
    /// For each corner, an index into each of the three lists.
    pub corners: &'b [[u32; 3]],
}

pub fn white_of(colours: &[Vec3]) -> f64 {
    white_level(
        colours
            .iter()
            .flat_map(|colour| colour.as_dvec3().to_array()),
    )
}

/// Counted from 1, or if negative back from the `count` that have come so far.
fn index(word: &[u8], count: usize) -> Option<usize> {
    let digits = word
        .strip_prefix(b"-")
        .or(word.strip_prefix(b"+"))
        .unwrap_or(word);
    let append = |number: usize, digit: &u8| {
        number
            .checked_mul(10)?
            .checked_add(digit.is_ascii_digit().then(|| usize::from(digit - b'0'))?)
    };
    let number = digits
        .iter()
        .try_fold(0, append)
        .filter(|&number| number > 0)?;
    if word[0] == b'-' {
        count.checked_sub(number)
    } else {
        Some(number - 1)
    }
}

pub fn each_primitive<'a>(
    text: &'a str,
    start: &'a Start,
    mut visit: impl FnMut(Primitive<'a, '_>),
) {
    let mut material: &str = &start.material;
    let mut counts = start.counts;
    let mut corners: Vec<[u32; 3]> = Vec::new();
    for (line, word, rest) in statements(text) {
        let topology = match &*word {
            "f" => Topology::Triangles,
            "l" => Topology::Lines,
            "p" => Topology::Points,
            "usemtl" => {
                material = rest;
                continue;
            }
            list => {
                for (count, name) in counts.iter_mut().zip(LISTS) {
                    *count += usize::from(list == name);
                }
                continue;
            }
        };
        corners.clear();
        corners.extend(words(rest).map(|word| {
            let mut parts = word.as_bytes().split(|&byte| byte == b'/');
            counts.map(|count| {
                parts
                    .next()
                    .and_then(|part| u32::try_from(index(part, count)?).ok())
                    .unwrap_or(NO_INDEX)
            })
        }));
        visit(Primitive {
            line: start.lines + line,
            material,
            topology,
            corners: &corners,
        });
    }
}

impl Contents {
    pub fn read(text: &str, lines_before: usize) -> Result<Self> {
        let mut contents = Self::default();
        for (line, word, rest) in statements(text) {
            let numbers = |least: usize| {
                numbers(rest, least).at(format_args!("line {}", lines_before + line))
            };
            match &*word {
                "v" => {
                    let values = numbers(3)?;
                    if let Some(colour) = values.get(3..6) {
                        contents.colours.resize(contents.points.len(), Vec3::NAN);
                        contents.colours.push(DVec3::from_slice(colour).as_vec3());
                    }
                    contents.points.push(DVec3::from_slice(&values));
                }
                "vt" => {
                    let values = numbers(1)?;
                    let place = DVec2::new(values[0], values.get(1).copied().unwrap_or(0.0));
                    contents.coordinates.push(if place.is_finite() {
                        place
                    } else {
                        DVec2::ZERO
                    });
                }
                "vn" => contents.normals.push(
                    DVec3::from_slice(&numbers(3)?)
                        .normalize_or_zero()
                        .as_vec3(),
                ),
                "mtllib" => contents.libraries.push(rest.to_owned()),
                "usemtl" => contents.material = Some(rest.to_owned()),
                _ => {}
            }
        }
        contents.white = white_of(&contents.colours);
        Ok(contents)
    }

    fn corner(&self, [point, place, normal]: [u32; 3]) -> Corner {
        let colour = self
            .colours
            .get(point as usize)
            .filter(|colour| !colour.is_nan());
        Corner {
            point: point as usize,
            colour: colour.map(|colour| colour_bytes(colour.as_dvec3() / self.white)),
            coordinates: self
                .coordinates
                .get(place as usize)
                .copied()
                .filter(|place| !place.is_nan()),
            normal: self
                .normals
                .get(normal as usize)
                .copied()
                .filter(|normal| !normal.is_nan()),
        }
    }

    /// For a file with no primitives.
    pub fn cloud(&self) -> MeshBuilder<'_> {
        let mut cloud = MeshBuilder::new(Topology::Points, &self.points);
        for point in 0..self.points.len() as u32 {
            cloud.add(&[self.corner([point, NO_INDEX, NO_INDEX])], true);
        }
        cloud
    }
}

/// A mesh for each material and kind of primitive.
pub struct Meshes<'a> {
    contents: &'a Contents,
    pub builders: Vec<(&'a str, MeshBuilder<'a>)>,
    places: HashMap<(&'a str, Topology), usize>,
    /// The key and the place of the last primitive's mesh, which is mostly the next one's.
    latest: Option<((&'a str, Topology), usize)>,
    corners: Vec<Corner>,
    /// The lines of the first and the last primitive that could not be made, and how many.
    pub left_out: Option<LeftOut>,
}

#[derive(Clone, Copy)]
pub struct LeftOut {
    pub lines: [usize; 2],
    pub count: usize,
}

impl LeftOut {
    pub fn and(earlier: Option<Self>, later: Self) -> Self {
        earlier.map_or(later, |earlier| Self {
            lines: [earlier.lines[0], later.lines[1]],
            count: earlier.count + later.count,
        })
    }
}

impl<'a> Meshes<'a> {
    pub fn new(contents: &'a Contents) -> Self {
        Self {
            contents,
            builders: Vec::new(),
            places: HashMap::new(),
            latest: None,
            corners: Vec::new(),
            left_out: None,
        }
    }

    fn place_of(&mut self, key: (&'a str, Topology)) -> usize {
        if let Some((_, place)) = self.latest.filter(|&(latest, _)| latest == key) {
            return place;
        }
        let place = *self.places.entry(key).or_insert(self.builders.len());
        if place == self.builders.len() {
            self.builders
                .push((key.0, MeshBuilder::new(key.1, &self.contents.points)));
        }
        self.latest = Some((key, place));
        place
    }

    pub fn add(
        &mut self,
        Primitive {
            line,
            material,
            topology,
            corners,
        }: Primitive<'a, '_>,
    ) {
        let place = self.place_of((material, topology));
        self.corners.clear();
        self.corners
            .extend(corners.iter().map(|&corner| self.contents.corner(corner)));
        if !self.builders[place].1.add(&self.corners, false) {
            self.left_out = Some(LeftOut::and(
                self.left_out,
                LeftOut {
                    lines: [line; 2],
                    count: 1,
                },
            ));
        }
    }
}
