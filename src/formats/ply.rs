//! PLY, text or binary: meshes, point clouds and edges, with colours and normals.

use glam::{DVec3, Vec3};
use serde_json::json;

use super::{OpenOptions, graph_layer};
use crate::error::{Error, Result, Warnings, counted, fail};
use crate::store::{ByteOrder, Location, Reader, decode_text, line_and_column, word_number};
use crate::terrain::graph::{Graph, Item};
use crate::terrain::mesh::{Mesh, is_usable, triangulate};
use crate::terrain::{Layer, Topology, colour_bytes};

/// The size in bytes, and `i`, `u` or `f`.
type Number = (usize, u8);

struct Property {
    name: String,
    /// The type of a list's length.
    length: Option<Number>,
    number: Number,
}

struct Element {
    name: String,
    count: usize,
    properties: Vec<Property>,
}

pub fn recognises(bytes: &[u8]) -> bool {
    let start = decode_text(&bytes[..bytes.len().min(16)]).to_lowercase();
    start.strip_prefix("ply").is_some_and(|rest| rest.starts_with(['\r', '\n', ' ']))
}

fn number_type(name: &str) -> Option<Number> {
    let names = [
        "char int8",
        "uchar uint8",
        "short int16",
        "ushort uint16",
        "int int32",
        "uint uint32",
        "float float32",
        "double float64",
    ];
    let index = names.iter().position(|names| names.split(' ').any(|known| known == name))?;
    Some([(1, b'i'), (1, b'u'), (2, b'i'), (2, b'u'), (4, b'i'), (4, b'u'), (4, b'f'), (8, b'f')][index])
}

/// The elements, the byte order unless it is text, and where the data starts.
fn read_header(bytes: &[u8]) -> Result<(Vec<Element>, Option<ByteOrder>, usize)> {
    let Some(last) =
        bytes[..bytes.len().min(1 << 20)].windows(10).position(|word| word.eq_ignore_ascii_case(b"end_header"))
    else {
        fail!("the header has no end_header")
    };
    let (header, mut elements, mut order) =
        (String::from_utf8_lossy(&bytes[..last]).to_lowercase(), Vec::<Element>::new(), None);
    for line in header.split(['\r', '\n']) {
        let bad = || {
            Error::new(format_args!(
                "the header's line '{}' is not understood",
                line.chars().take(80).collect::<String>()
            ))
        };
        let property = |name: &str, length: Option<Number>, number: &str| {
            Some(Property { name: name.to_owned(), length, number: number_type(number)? })
        };
        let property = match line.split_whitespace().collect::<Vec<&str>>()[..] {
            ["format", format, ..] => {
                order = [None, Some(ByteOrder::Little), Some(ByteOrder::Big)][[
                    "ascii",
                    "binary_little_endian",
                    "binary_big_endian",
                ]
                .iter()
                .position(|&known| known == format)
                .ok_or_else(bad)?];
                continue;
            }
            ["element", name, count] => {
                elements.push(Element {
                    name: name.to_owned(),
                    count: count.parse().map_err(|_| bad())?,
                    properties: Vec::new(),
                });
                continue;
            }
            ["property", "list", length, number, name] => {
                number_type(length).and_then(|length| property(name, Some(length), number))
            }
            ["property", number, name] => property(name, None, number),
            ["element" | "property", ..] => None,
            _ => continue,
        };
        elements.last_mut().ok_or_else(bad)?.properties.push(property.ok_or_else(bad)?);
    }
    // Binary data may itself begin with a line feed, so a CR ends the line alone if the other lines have none.
    let after = &bytes[last + 10..];
    Ok((elements, order, last + 11 + usize::from(after.starts_with(b"\r\n") && header.contains('\n'))))
}

struct Values<'a> {
    bytes: &'a [u8],
    reader: Reader<'a>,
    is_text: bool,
}

impl Values<'_> {
    #[inline]
    fn next(&mut self, (size, kind): Number) -> Result<f64> {
        if self.is_text {
            let start =
                self.bytes.len() - self.bytes.get(self.reader.offset..).unwrap_or_default().trim_ascii_start().len();
            self.reader.offset =
                start + self.bytes[start..].iter().take_while(|byte| !byte.is_ascii_whitespace()).count();
            let word = &self.bytes[start..self.reader.offset];
            let fault = || {
                if word.is_empty() {
                    "the data is cut short".to_owned()
                } else {
                    format!("'{}' is not a number with a decimal point", word[..word.len().min(30)].escape_ascii())
                }
            };
            return word_number(word).ok_or_else(|| Error::at(line_and_column(self.bytes, start), fault()));
        }
        let reader = &mut self.reader;
        Ok(match (size, kind) {
            (1, b'i') => (reader.u8("the data")? as i8).into(),
            (1, _) => reader.u8("the data")?.into(),
            (2, b'i') => (reader.u16("the data")? as i16).into(),
            (2, _) => reader.u16("the data")?.into(),
            (4, b'i') => reader.i32("the data")?.into(),
            (4, b'u') => reader.u32("the data")?.into(),
            (4, _) => reader.f32("the data")?.into(),
            _ => reader.f64("the data")?,
        })
    }

    /// Gives `visit` each row's single values by property, and its list of vertex indices.
    fn rows(&mut self, element: &Element, mut visit: impl FnMut(&[f64], &[f64])) -> Result<()> {
        let least: usize = element
            .properties
            .iter()
            .map(|property| if self.is_text { 2 } else { property.length.unwrap_or(property.number).0 })
            .sum();
        if element.count.saturating_mul(least) > self.reader.remaining() + 1 {
            return Err(Reader::fault(
                self.reader.offset,
                format_args!("the file is too short for {} of element {}", element.count, element.name),
            ));
        }
        let (mut singles, mut indices) = (vec![0.0; element.properties.len()], Vec::new());
        for _ in 0..if least == 0 { 0 } else { element.count } {
            for (single, property) in singles.iter_mut().zip(&element.properties) {
                *single = self.next(property.length.unwrap_or(property.number))?;
                let is_indices = property.length.is_some() && property.name.starts_with("vertex_ind");
                indices.truncate(if is_indices { 0 } else { usize::MAX });
                for _ in 0..property.length.map_or(0, |_| *single as usize) {
                    indices.extend(Some(self.next(property.number)?).filter(|_| is_indices));
                }
            }
            visit(&singles, &indices);
        }
        Ok(())
    }
}

impl Element {
    fn columns<const N: usize>(&self, names: [&str; N]) -> Option<[usize; N]> {
        let column = |name: &str| {
            self.properties.iter().position(|property| property.name.trim_start_matches("diffuse_") == name)
        };
        names.iter().map(|name| column(name)).collect::<Option<Vec<usize>>>()?.try_into().ok()
    }

    fn read_vertices(&self, values: &mut Values) -> Result<Mesh> {
        let Some(position) = self.columns(["x", "y", "z"]) else { fail!("the vertices have no x, y and z") };
        let (normal, colour) = (
            self.columns(["nx", "ny", "nz"]),
            self.columns(["red", "green", "blue"]).or(self.columns(["r", "g", "b"])),
        );
        let white = colour.map_or(1.0, |[red, ..]| match self.properties[red].number {
            (_, b'f') => 1.0,
            (2, _) => 65_535.0,
            _ => 255.0,
        });
        let mut mesh = Mesh::default();
        values.rows(self, |row, _| {
            let vector = |columns: [usize; 3]| DVec3::from(columns.map(|column| row[column]));
            mesh.points.push(vector(position));
            mesh.normals.extend(normal.map(|columns| vector(columns).normalize_or_zero().as_vec3()));
            mesh.colours.extend(colour.map(|columns| colour_bytes(vector(columns) / white)));
        })?;
        mesh.normals.truncate(if mesh.normals.iter().all(|&normal| normal == Vec3::ZERO) { 0 } else { usize::MAX });
        Ok(mesh)
    }
}

/// The vertices that these indices use, or those of them that are points.
fn subset(all: &Mesh, topology: Topology, mut indices: Vec<u32>) -> Mesh {
    let (mut mesh, mut renumbered) =
        (Mesh { topology, name: "mesh".to_owned(), ..Mesh::default() }, vec![u32::MAX; all.points.len()]);
    for index in &mut indices {
        let (old, new) = (*index as usize, &mut renumbered[*index as usize]);
        if *new == u32::MAX {
            *new = mesh.points.len() as u32;
            mesh.points.push(all.points[old]);
            mesh.normals.extend(all.normals.get(old));
            mesh.colours.extend(all.colours.get(old));
        }
        *index = *new;
    }
    Mesh { indices: if topology == Topology::Points { Vec::new() } else { indices }, ..mesh }
}

pub fn open(location: &Location, bytes: &[u8], options: &OpenOptions) -> Result<Layer> {
    let decoded = (!bytes[..3].eq_ignore_ascii_case(b"ply") || bytes[3] == 0).then(|| decode_text(bytes));
    let bytes = decoded.as_ref().map_or(bytes, |text| text.as_bytes());
    let (elements, order, start) = read_header(bytes)?;
    let mut values =
        Values { bytes, reader: Reader::new(bytes, order.unwrap_or(ByteOrder::Little)), is_text: order.is_none() };
    values.reader.offset = start;
    let (mut vertices, mut corners, mut lengths, mut edges) = (Mesh::default(), Vec::new(), Vec::new(), Vec::new());
    let index = |value: &f64| if *value >= 0.0 { *value as u32 } else { u32::MAX };
    for element in &elements {
        match (&*element.name, element.columns(["vertex1", "vertex2"])) {
            ("vertex", _) => vertices = element.read_vertices(&mut values)?,
            ("face", _) => values.rows(element, |_, list| {
                corners.extend(list.iter().map(index));
                lengths.push(list.len() as u32);
            })?,
            ("edge", Some(ends)) => values.rows(element, |row, _| edges.push(ends.map(|end| index(&row[end]))))?,
            _ => values.rows(element, |_, _| ())?,
        }
    }
    let usable = |corners: &[u32]| {
        corners.iter().all(|&corner| vertices.points.get(corner as usize).is_some_and(|&point| is_usable(point)))
    };
    let (mut triangles, mut rest, mut dropped) =
        (Vec::with_capacity(corners.len()), &corners[..], edges.extract_if(.., |edge| !usable(edge)).count());
    for face in lengths.iter().filter_map(|&length| rest.split_off(..length as usize)) {
        match face {
            _ if !usable(face) => dropped += 1,
            [_, _, _] => triangles.extend_from_slice(face),
            _ => triangles.extend(
                triangulate(face.len(), false, |corner| vertices.points[face[corner] as usize])
                    .into_flattened()
                    .into_iter()
                    .map(|corner| face[corner]),
            ),
        }
    }
    let points: Vec<u32> = (0..vertices.points.len() as u32)
        .filter(|&point| lengths.is_empty() && edges.is_empty() && usable(&[point]))
        .collect();
    let parts =
        [(Topology::Triangles, triangles), (Topology::Lines, edges.into_flattened()), (Topology::Points, points)];
    let shapes = parts
        .into_iter()
        .filter(|part| !part.1.is_empty())
        .map(|(topology, indices)| Item::shape(subset(&vertices, topology, indices)));
    let details = json!({ "encoding": order.map_or(json!("ascii"), |order| json!(order)), "vertices": vertices.points.len(), "faces": lengths.len() });
    let fault = (dropped > 0)
        .then(|| format!("{} with an index out of range or a point that is not finite", counted(dropped, "face")));
    let top = Item::group(shapes.collect::<Result<_>>()?)?;
    let mut graph = Graph::new(top, options.local_frame(DVec3::Z), details)
        .map_err(|cause| fault.as_ref().map_or(cause.clone(), |fault| Error::at(cause, fault)))?;
    let warnings = Warnings::default();
    if let Some(fault) = fault {
        warnings.push(graph.defect.insert(format!("{location}: left out: {fault}")));
        graph.departures.add("element face", &fault);
    }
    Ok(graph_layer(location, "ply", graph, warnings))
}
