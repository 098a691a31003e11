//! Wavefront OBJ, with its materials' colours and textures.

use std::borrow::Cow;
use std::collections::HashMap;

use glam::{DVec2, DVec3, Vec3};
use serde_json::json;

use super::mtl::{self, Material};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::formats::OpenOptions;
use crate::formats::linked::{LinkedImages, follow};
use crate::lod::mesh::{Corner, Mesh, MeshBuilder};
use crate::lod::{Graph, Item};
use crate::model::{Layer, Topology, Violations, colour_bytes, white_level};
use crate::store::{Location, decode_text, word_number};

/// What exporters write for faces that have no material.
const NO_MATERIAL: [&str; 5] = ["", "(null)", "none", "default", "off"];

/// There is no magic number: it is text whose first statements are all OBJ's.
pub fn recognises(bytes: &[u8]) -> bool {
    let start = joined_lines(decode_text(&bytes[..bytes.len().min(1 << 16)]));
    let is_statement =
        |(_, word, _): &(usize, Cow<str>, &str)| !word.is_empty() && !word.starts_with('#');
    let first: Vec<(usize, Cow<str>, &str)> =
        statements(&start).filter(is_statement).take(3).collect();
    let keywords = [
        "v", "vt", "vn", "o", "g", "s", "f", "p", "l", "mtllib", "usemtl",
    ];
    match &first[..] {
        [] => false,
        [(_, word, rest)] => word == "v" && numbers(rest, 3).is_ok(),
        _ => first.iter().all(|(_, word, _)| keywords.contains(&&**word)),
    }
}

/// A backslash continues a line, but not a comment, which may well end in a Windows folder.
fn joined_lines(text: Cow<str>) -> Cow<str> {
    if !text.contains("\\\n") && !text.contains("\\\r") {
        return text;
    }
    let mut joined = String::with_capacity(text.len());
    for line in text.split_inclusive(if text.contains('\n') { '\n' } else { '\r' }) {
        match line
            .trim_end_matches(['\r', '\n'])
            .strip_suffix('\\')
            .filter(|start| !start.contains('#'))
        {
            Some(start) => joined.extend([start, " "]),
            None => joined.push_str(line),
        }
    }
    joined.into()
}

/// Each with its line's number, its keyword in lower case and the rest.
pub fn statements(text: &str) -> impl Iterator<Item = (usize, Cow<'_, str>, &str)> {
    text.split(if text.contains('\n') { '\n' } else { '\r' })
        .map(str::trim)
        .zip(1..)
        .map(|(line, number)| {
            let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
            let has_capitals = word.bytes().any(|byte| byte.is_ascii_uppercase());
            (
                number,
                if has_capitals {
                    word.to_lowercase().into()
                } else {
                    word.into()
                },
                rest.trim_start(),
            )
        })
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split_ascii_whitespace()
        .take_while(|word| !word.starts_with('#'))
}

pub fn numbers(text: &str, least: usize) -> Result<Vec<f64>> {
    let number = |word: &str| {
        word_number(word.as_bytes()).ok_or_else(|| {
            Error::new(
                ErrorKind::Malformed,
                format_args!("'{word}' is not a number with a decimal point"),
            )
        })
    };
    let found: Vec<f64> = words(text).map(number).collect::<Result<_>>()?;
    if found.len() < least {
        fail!(Malformed, "{least} numbers are needed, not {}", found.len());
    }
    Ok(found)
}

#[derive(Default)]
struct Contents<'a> {
    points: Vec<DVec3>,
    colours: Vec<Option<[u8; 4]>>,
    coordinates: Vec<DVec2>,
    normals: Vec<Vec3>,
    libraries: Vec<&'a str>,
}

impl<'a> Contents<'a> {
    fn read(text: &'a str) -> Result<Self> {
        let mut contents = Self::default();
        let mut stored_colours: Vec<(usize, Vec3)> = Vec::new();
        for (line, word, rest) in statements(text) {
            let numbers = |least: usize| numbers(rest, least).at(format_args!("line {line}"));
            match &*word {
                "v" => {
                    let values = numbers(3)?;
                    stored_colours.extend(values.get(3..6).map(|colour| {
                        (contents.points.len(), DVec3::from_slice(colour).as_vec3())
                    }));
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
                "mtllib" => contents.libraries.push(rest),
                _ => {}
            }
        }
        let white = white_level(
            stored_colours
                .iter()
                .flat_map(|(_, colour)| colour.as_dvec3().to_array()),
        );
        contents.colours = vec![None; contents.points.len()];
        for (point, colour) in stored_colours {
            contents.colours[point] = Some(colour_bytes(colour.as_dvec3() / white));
        }
        Ok(contents)
    }

    fn corner(&self, word: &str, counts: [usize; 3]) -> Corner {
        let mut parts = word.as_bytes().split(|&byte| byte == b'/');
        let mut next = |count: usize| index(parts.next()?, count);
        let point = next(counts[0]);
        let place = next(counts[1]);
        let normal = next(counts[2]);
        let point = point.unwrap_or(usize::MAX);
        Corner {
            point,
            colour: self.colours.get(point).copied().flatten(),
            coordinates: place.and_then(|index| self.coordinates.get(index)).copied(),
            normal: normal.and_then(|index| self.normals.get(index)).copied(),
        }
    }

    /// A mesh for each material and kind of primitive. `left_out` hears the line of each that
    /// cannot be made.
    fn meshes(
        &self,
        text: &'a str,
        mut left_out: impl FnMut(usize),
    ) -> Vec<(&'a str, MeshBuilder<'_>)> {
        let mut builders: Vec<(&str, MeshBuilder)> = Vec::new();
        let mut places: HashMap<(&str, Topology), usize> = HashMap::new();
        let mut material = "";
        let mut current = None;
        let mut counts = [0; 3];
        let mut corners = Vec::new();
        for (line, word, rest) in statements(text) {
            let topology = match &*word {
                "f" => Topology::Triangles,
                "l" => Topology::Lines,
                "p" => Topology::Points,
                "usemtl" => {
                    material = rest;
                    current = None;
                    continue;
                }
                list => {
                    for (count, name) in counts.iter_mut().zip(["v", "vt", "vn"]) {
                        *count += usize::from(list == name);
                    }
                    continue;
                }
            };
            let (_, place) = *current.insert(
                current
                    .filter(|&(kind, _)| kind == topology)
                    .unwrap_or_else(|| {
                        let place = places.entry((material, topology)).or_insert_with(|| {
                            builders.push((material, MeshBuilder::new(topology, &self.points)));
                            builders.len() - 1
                        });
                        (topology, *place)
                    }),
            );
            corners.clear();
            corners.extend(words(rest).map(|word| self.corner(word, counts)));
            if !builders[place].1.add(&corners, false) {
                left_out(line);
            }
        }
        builders
    }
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

/// The libraries of one `mtllib`: a name that may have spaces, or several names, each perhaps in
/// quotes.
fn library_names<'a>(statement: &'a str, file: &Location) -> Vec<&'a str> {
    if statement.contains('"') {
        let pieces = statement.split('"').enumerate();
        pieces
            .flat_map(|(index, piece)| {
                if index % 2 == 1 {
                    vec![piece]
                } else {
                    words(piece).collect()
                }
            })
            .collect()
    } else if words(statement).nth(1).is_some()
        && follow(file, statement).is_some_and(|found| found.is_served())
    {
        vec![statement]
    } else {
        words(statement).collect()
    }
}

fn apply(material: &Material, mesh: &mut Mesh, images: &mut LinkedImages) {
    if let Some(map) = &material.map {
        mesh.texture = images.texture(&map.library, std::slice::from_ref(&map.reference));
        mesh.repeat = [map.repeats; 2];
        for place in &mut mesh.coordinates {
            *place = *place * map.scale + map.offset;
        }
    }
    if let Some(colour) = material
        .colour
        .filter(|_| mesh.colours.is_empty() && mesh.texture.is_none())
    {
        mesh.colours = vec![colour; mesh.points.len()];
    }
}

pub fn open(location: &Location, bytes: &[u8], options: &OpenOptions) -> Result<Layer> {
    let text = joined_lines(decode_text(bytes));
    let contents = Contents::read(&text)?;
    let warnings = Diagnostics::default();
    let mut violations = Violations::default();
    let mut materials: HashMap<String, Material> = HashMap::new();
    for name in contents
        .libraries
        .iter()
        .flat_map(|statement| library_names(statement, location))
    {
        let file = follow(location, name).ok_or_else(|| {
            Error::new(
                ErrorKind::NotFound,
                format_args!("the materials in {name} were not found"),
            )
            .at(location)
        });
        if let Err(cause) = file.and_then(|file| mtl::read(&file, &mut materials)) {
            warnings.warn(cause);
            violations.add(name, "a material file is missing or cannot be read");
        }
    }
    let has_all_libraries = violations.list().is_empty();
    let mut builders = contents.meshes(&text, |line| {
        let cause = "a face is left out for an index out of range or a point that is not finite";
        warnings.set(
            "index",
            format_args!("{location}: {cause}, as in line {line}"),
        );
        violations.add(
            format_args!("line {line}"),
            "an index is out of range, or a point is not finite",
        );
    });
    if builders.is_empty() {
        let mut cloud = MeshBuilder::new(Topology::Points, &contents.points);
        for (point, &colour) in contents.colours.iter().enumerate() {
            cloud.add(
                &[Corner {
                    point,
                    colour,
                    ..Corner::default()
                }],
                true,
            );
        }
        builders.push(("", cloud));
    }
    let mut images = LinkedImages::new(options, &warnings);
    let mut undefined: Vec<&str> = Vec::new();
    let mut shapes = Vec::new();
    for (name, builder) in builders {
        let mut mesh = Mesh {
            name: if name.is_empty() { "mesh" } else { name }.to_owned(),
            ..builder.finish()
        };
        match materials.get(name) {
            Some(material) => apply(material, &mut mesh, &mut images),
            None if has_all_libraries && !NO_MATERIAL.contains(&&*name.to_lowercase()) => {
                undefined.push(name)
            }
            None => {}
        }
        shapes.push(Item::shape(mesh)?);
    }
    let in_effect = materials
        .values()
        .filter(|material| material.colour.is_some() || material.map.is_some());
    let details = json!({ "vertices": contents.points.len(), "materials": in_effect.count() });
    let mut graph = Graph::new(Item::group(shapes)?, options.local_frame(DVec3::Z), details)?;
    graph.missing = warnings.list().pop();
    // No picture could show more than it does, so this is no defect.
    for name in undefined {
        warnings.warn(format_args!(
            "{location}: no library defines the material '{name}', so its faces are plain"
        ));
    }
    graph.textures = images.list;
    graph.violations = violations;
    Ok(graph.into_layer(location, "obj", warnings))
}
