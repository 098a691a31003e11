//! Wavefront OBJ, with its materials' colours and textures.

use std::borrow::Cow;
use std::collections::HashMap;

use glam::{DVec2, DVec3, Vec3};
use serde_json::json;

use super::linked::{LinkedImages, follow};
use super::{OpenOptions, graph_layer};
use crate::error::{Context, Error, Result, Warnings, fail};
use crate::store::{Location, decode_text, word_number};
use crate::terrain::graph::{Graph, Item};
use crate::terrain::mesh::{Corner, Mesh, MeshBuilder};
use crate::terrain::{Departures, Layer, Topology, colour_bytes};

/// There is no magic number: it is text whose first statements are all OBJ's.
pub fn recognises(bytes: &[u8]) -> bool {
    let start = decode_text(&bytes[..bytes.len().min(1 << 16)]);
    let words = start
        .split(['\r', '\n'])
        .filter_map(|line| line.split_whitespace().next())
        .filter(|word| !word.starts_with('#'));
    let words: Vec<&str> = words.take(3).collect();
    words.len() > 1
        && words.iter().all(|word| {
            ["v", "vt", "vn", "o", "g", "s", "f", "p", "l", "mtllib", "usemtl"].contains(&&*word.to_lowercase())
        })
}

/// Each with its line's number, its keyword in lower case and the rest.
fn statements(text: &str) -> impl Iterator<Item = (usize, Cow<'_, str>, &str)> {
    text.split(if text.contains('\n') { '\n' } else { '\r' }).map(str::trim).zip(1..).map(|(line, number)| {
        let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let has_capitals = word.bytes().any(|byte| byte.is_ascii_uppercase());
        (number, if has_capitals { word.to_lowercase().into() } else { word.into() }, rest.trim_start())
    })
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split_ascii_whitespace().take_while(|word| !word.starts_with('#'))
}

fn numbers(text: &str, least: usize) -> Result<Vec<f64>> {
    let number = |word: &str| {
        word_number(word.as_bytes())
            .ok_or_else(|| Error::new(format_args!("'{word}' is not a number with a decimal point")))
    };
    let found: Vec<f64> = words(text).map(number).collect::<Result<_>>()?;
    if found.len() < least {
        fail!("{least} numbers are needed, not {}", found.len());
    }
    Ok(found)
}

#[derive(Default)]
struct Material {
    colour: Option<[u8; 4]>,
    image: Option<(Location, String)>,
}

fn read_materials(file: &Location, materials: &mut HashMap<String, Material>) -> Result<()> {
    let (text, mut name) = (file.read_text()?, String::new());
    for (_, word, rest) in statements(&text) {
        match &*word {
            "newmtl" => name = rest.to_owned(),
            "kd" => {
                materials.entry(name.clone()).or_default().colour =
                    numbers(rest, 3).ok().map(|colour| colour_bytes(DVec3::from_slice(&colour)))
            }
            "map_kd" => {
                // The name comes after any options, and may have spaces.
                let is_option =
                    |word: &&str| word.starts_with('-') || word.parse::<f64>().is_ok() || ["on", "off"].contains(word);
                let image = if rest.starts_with('-') {
                    rest.split(' ').skip_while(is_option).collect::<Vec<&str>>().join(" ")
                } else {
                    rest.to_owned()
                };
                materials.entry(name.clone()).or_default().image =
                    Some((file.clone(), image.trim_matches('"').to_owned()));
            }
            _ => {}
        }
    }
    Ok(())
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
        for (line, word, rest) in statements(text) {
            let numbers = |least: usize| numbers(rest, least).at(format_args!("line {line}"));
            match &*word {
                "v" => {
                    let values = numbers(3)?;
                    contents.points.push(DVec3::from_slice(&values));
                    let colour = values.get(3..6).map(DVec3::from_slice);
                    contents.colours.push(colour.map(|colour| {
                        colour_bytes(if colour.max_element() > 1.001 { colour / 255.0 } else { colour })
                    }));
                }
                "vt" => contents
                    .coordinates
                    .push(numbers(1).map(|values| DVec2::new(values[0], values.get(1).copied().unwrap_or(0.0)))?),
                "vn" => contents.normals.push(DVec3::from_slice(&numbers(3)?).normalize_or_zero().as_vec3()),
                "mtllib" => contents.libraries.push(rest),
                _ => {}
            }
        }
        Ok(contents)
    }

    fn corner(&self, word: &str, counts: [usize; 3]) -> Corner {
        let mut parts = word.as_bytes().split(|&byte| byte == b'/');
        let mut next = |count: usize| index(parts.next()?, count);
        let (point, place, normal) = (next(counts[0]), next(counts[1]), next(counts[2]));
        let point = point.unwrap_or(usize::MAX);
        Corner {
            point,
            colour: self.colours.get(point).copied().flatten(),
            coordinates: place.and_then(|index| self.coordinates.get(index)).copied(),
            normal: normal.and_then(|index| self.normals.get(index)).copied(),
        }
    }

    /// A mesh for each material and kind of primitive. `left_out` hears the line of each that cannot be made.
    fn meshes(&self, text: &'a str, mut left_out: impl FnMut(usize)) -> Vec<(&'a str, MeshBuilder<'_>)> {
        let mut builders: Vec<(&str, MeshBuilder)> = Vec::new();
        let mut places: HashMap<(&str, Topology), usize> = HashMap::new();
        let (mut material, mut current, mut counts, mut corners) = ("", None, [0; 3], Vec::new());
        for (line, word, rest) in statements(text) {
            let topology = match &*word {
                "f" => Topology::Triangles,
                "l" => Topology::Lines,
                "p" => Topology::Points,
                "usemtl" => {
                    (material, current) = (rest, None);
                    continue;
                }
                list => {
                    counts
                        .iter_mut()
                        .zip(["v", "vt", "vn"])
                        .for_each(|(count, name)| *count += usize::from(list == name));
                    continue;
                }
            };
            let (_, place) = *current.insert(current.filter(|&(kind, _)| kind == topology).unwrap_or_else(|| {
                let place = places.entry((material, topology)).or_insert_with(|| {
                    builders.push((material, MeshBuilder::new(topology, &self.points)));
                    builders.len() - 1
                });
                (topology, *place)
            }));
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
    let digits = word.strip_prefix(b"-").or(word.strip_prefix(b"+")).unwrap_or(word);
    let append = |number: usize, digit: &u8| {
        number.checked_mul(10)?.checked_add(digit.is_ascii_digit().then(|| usize::from(digit - b'0'))?)
    };
    let number = digits.iter().try_fold(0, append).filter(|&number| number > 0)?;
    if word[0] == b'-' { count.checked_sub(number) } else { Some(number - 1) }
}

pub fn open(location: &Location, bytes: &[u8], options: &OpenOptions) -> Result<Layer> {
    let text = decode_text(bytes);
    // A backslash continues a line.
    let text = if text.contains("\\\n") || text.contains("\\\r") {
        text.replace("\\\r\n", " ").replace("\\\n", " ").into()
    } else {
        text
    };
    let (contents, warnings, mut departures, mut materials) =
        (Contents::read(&text)?, Warnings::default(), Departures::default(), HashMap::new());
    for library in &contents.libraries {
        for name in if follow(location, library).is_some() { vec![*library] } else { words(library).collect() } {
            let file = follow(location, name)
                .ok_or_else(|| Error::at(location, format_args!("the materials in {name} were not found")));
            if let Err(cause) = file.and_then(|file| read_materials(&file, &mut materials)) {
                warnings.push(cause);
                departures.add(name, "a material file is missing or cannot be read");
            }
        }
    }
    let mut builders = contents.meshes(&text, |line| {
        let cause = "a face is left out for an index out of range or a point that is not finite";
        warnings.set("index", format_args!("{location}: {cause}, as in line {line}"));
        departures.add(format_args!("line {line}"), "an index is out of range, or a point is not finite");
    });
    if builders.is_empty() {
        let mut cloud = MeshBuilder::new(Topology::Points, &contents.points);
        contents
            .colours
            .iter()
            .enumerate()
            .for_each(|(point, &colour)| _ = cloud.add(&[Corner { point, colour, ..Corner::default() }], true));
        builders.push(("", cloud));
    }
    let mut images = LinkedImages::new(options, &warnings);
    let shape = |(name, builder): (&str, MeshBuilder)| {
        let (mut mesh, material) = (
            Mesh {
                name: if name.is_empty() { "mesh" } else { name }.to_owned(),
                repeat: [true; 2],
                ..builder.finish()
            },
            materials.get(name),
        );
        mesh.texture = material
            .and_then(|material| material.image.as_ref())
            .and_then(|(file, image)| images.texture(file, std::slice::from_ref(image)));
        if let Some(colour) =
            material.and_then(|material| material.colour).filter(|_| mesh.colours.is_empty() && mesh.texture.is_none())
        {
            mesh.colours = vec![colour; mesh.points.len()];
        }
        Item::shape(mesh)
    };
    let top = Item::group(builders.into_iter().map(shape).collect::<Result<_>>()?)?;
    let mut graph = Graph::new(
        top,
        options.local_frame(DVec3::Z),
        json!({ "vertices": contents.points.len(), "materials": materials.len() }),
    )?;
    (graph.textures, graph.departures, graph.defect) = (images.list, departures, warnings.list().pop());
    Ok(graph_layer(location, "obj", graph, warnings))
}
