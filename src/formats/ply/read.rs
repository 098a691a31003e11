//! From a PLY file's elements to patches. A mesh that needs no vertex of its own for any face is
//! used as it was read, with no copy.

use glam::DVec3;
use rayon::prelude::*;
use serde_json::json;

use super::faces::{self, Faces};
use super::header::{Header, read_header};
use super::table::Table;
use super::values::Values;
use super::vertices::{self, Rows, Vertices};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Result, fail};
use crate::base::limits::FILE_BYTES;
use crate::base::units::counted;
use crate::formats::linked::LinkedImages;
use crate::formats::{Input, OpenOptions};
use crate::lod::mesh::Mesh;
use crate::lod::mesh_source::MeshSource;
use crate::model::Wrap;
use crate::model::{Layer, Patch, Topology, Violations};
use crate::store::ByteSource;
use crate::store::{Location, decode_text};

pub fn recognises(bytes: &[u8]) -> bool {
    let start = decode_text(&bytes[..bytes.len().min(64)]).to_lowercase();
    start
        .trim_start()
        .strip_prefix("ply")
        .is_some_and(|rest| rest.starts_with(['\r', '\n', ' ']))
}

#[derive(Default)]
pub struct Elements {
    pub vertices: Vertices,
    pub faces: Faces,
    pub edges: Vec<[u32; 2]>,
    /// Where the data is not as the header says, and how.
    pub mismatches: Vec<(String, String)>,
}

impl Elements {
    pub fn read(bytes: &[u8], header: &Header) -> Result<Self> {
        let mut values = Values::new(bytes, header);
        let mut read = Self::default();
        let has_images = !header.images.is_empty();
        for element in &header.elements {
            match (&*element.name, element.columns(["vertex1", "vertex2"])) {
                ("vertex", _) => {
                    read.vertices =
                        vertices::read(element, Rows::next_in(&mut values, element), has_images)?
                }
                ("face", _) => read.faces.read(element, &mut values, has_images)?,
                ("tristrips", _) => read.faces.read_strips(element, &mut values)?,
                ("edge", Some(ends)) => values.rows(element, |row| {
                    read.edges
                        .push(ends.map(|end| faces::index(row.singles[end])))
                })?,
                _ => values.rows(element, |_| ())?,
            }
        }
        if let Some((place, count)) = values.long_rows.take() {
            let fault = format!(
                "{} with more values than the header lists, which are ignored",
                counted(count, "row")
            );
            read.mismatches.push((place, fault));
        }
        if values.has_more() {
            read.mismatches.push(surplus_fault());
        }
        Ok(read)
    }

    /// Without holding the file. `None` unless it is just what most are: binary vertices, and then
    /// bare triangles to its end.
    fn read_in_parts(source: &dyn ByteSource, header: &Header) -> Result<Option<Self>> {
        let tables = || {
            let [vertex, face] = &header.elements[..] else {
                return None;
            };
            let start = header.length as u64;
            let vertices = Table::in_file(vertex, source, start, header.order?)?;
            let faces = Table::in_file(face, source, start + vertices.bytes(), header.order?)?;
            let is_usual = vertex.name == "vertex" && face.name == "face" && !vertices.has_lists();
            let is_all = start + vertices.bytes() + faces.bytes() == source.size();
            (is_usual && is_all).then_some([(vertex, vertices), (face, faces)])
        };
        let Some([(vertex, vertex_table), (face, face_table)]) = tables() else {
            return Ok(None);
        };
        let has_images = !header.images.is_empty();
        let Some(faces) = Faces::of_table(face, &face_table, has_images)? else {
            return Ok(None);
        };
        let vertices = vertices::read(vertex, Rows::Even(vertex_table), has_images)?;
        Ok(Some(Self {
            vertices,
            faces,
            ..Self::default()
        }))
    }

    /// With how many faces and edges were left out. `textured` gives a mesh the image of this
    /// number.
    fn into_patches(self, textured: impl FnMut((u32, Mesh)) -> Patch) -> (Vec<Patch>, usize) {
        let Self {
            mut vertices,
            faces,
            mut edges,
            ..
        } = self;
        if faces.count() == 0 && edges.is_empty() {
            return (
                vec![Patch {
                    topology: Topology::Points,
                    ..vertices.patch
                }],
                0,
            );
        }
        // Only isolated points have an intensity or a class.
        vertices.patch.attributes.clear();
        let positions = &vertices.patch.positions;
        let all_finite = positions.par_iter().all(|position| position.is_finite());
        let is_there = |&corner: &u32| {
            (corner as usize) < positions.len()
                && (all_finite || positions[corner as usize].is_finite())
        };
        let dropped_edges = edges
            .extract_if(.., |edge| !edge.iter().all(is_there))
            .count();
        let lines = (!edges.is_empty()).then(|| Patch {
            topology: Topology::Lines,
            indices: edges.into_flattened(),
            ..vertices.patch.clone()
        });
        let (mut patches, dropped_faces) = if faces.need_own_vertices(&vertices) {
            let (meshes, dropped) = faces.into_meshes(&vertices);
            (
                meshes
                    .into_iter()
                    .map(|own| (own.image, own.mesh))
                    .map(textured)
                    .collect(),
                dropped,
            )
        } else {
            let (indices, dropped) =
                faces.triangulate(&vertices.patch, |corners| corners.iter().all(is_there));
            (
                vec![Patch {
                    indices,
                    ..vertices.patch
                }],
                dropped,
            )
        };
        patches.extend(lines);
        (patches, dropped_faces + dropped_edges)
    }
}

pub fn surplus_fault() -> (String, String) {
    let fault = "more data follows than the header lists, so the header may not describe it";
    ("the end".to_owned(), fault.to_owned())
}

pub fn dropped_fault(faces: usize) -> Option<String> {
    (faces > 0).then(|| {
        format!(
            "{} with an index out of range or a point that is not finite",
            counted(faces, "face")
        )
    })
}

pub fn open(location: &Location, bytes: Vec<u8>, options: &OpenOptions) -> Result<Layer> {
    let is_plain = !bytes[..4].contains(&0);
    let bytes = if is_plain {
        bytes
    } else {
        decode_text(&bytes).into_owned().into_bytes()
    };
    let header = read_header(&bytes)?;
    let elements = Elements::read(&bytes, &header)?;
    drop(bytes);
    layer_of(location, &header, elements, options)
}

/// `None` if the file must be read whole. A server is better asked for it once.
pub fn open_in_parts(input: &Input, options: &OpenOptions) -> Result<Option<Layer>> {
    let is_suited =
        !input.is_wide_text() && !input.location.is_remote() && input.source.size() <= FILE_BYTES;
    let Some(header) = read_header(&input.start).ok().filter(|_| is_suited) else {
        return Ok(None);
    };
    let elements = Elements::read_in_parts(&*input.source, &header)?;
    elements
        .map(|elements| layer_of(&input.location, &header, elements, options))
        .transpose()
}

fn layer_of(
    location: &Location,
    header: &Header,
    mut elements: Elements,
    options: &OpenOptions,
) -> Result<Layer> {
    let details = json!({
        "encoding": header.encoding(),
        "vertices": elements.vertices.patch.positions.len(),
        "faces": elements.faces.count(),
    });
    let mismatches = std::mem::take(&mut elements.mismatches);
    let warnings = Diagnostics::default();
    let mut images = LinkedImages::new(options, &warnings);
    let (patches, dropped) = elements.into_patches(|(image, mesh)| {
        let texture = header
            .images
            .get(image as usize)
            .and_then(|name| images.texture(location, std::slice::from_ref(name)));
        Mesh {
            name: "mesh".to_owned(),
            texture,
            wrap: [Wrap::Repeat; 2],
            ..mesh
        }
        .into_patch()
    });
    let fault = dropped_fault(dropped);
    let frame = options.local_frame(DVec3::Z);
    let Some(mut source) = MeshSource::new(patches, frame, details) else {
        fail!(
            Malformed,
            "there is nothing to draw{}",
            fault.map_or(String::new(), |fault| format!(": {fault}"))
        )
    };
    let mut violations = Violations::default();
    if let Some(fault) = fault {
        warnings.warn(format_args!("{location}: left out: {fault}"));
        violations.add("element face", &fault);
    }
    let missing = warnings.list().pop();
    for (place, fault) in mismatches {
        warnings.warn(format_args!("{location}: {place}: {fault}"));
        violations.add(place, &fault);
    }
    source.violations = violations;
    source.description.textures = images.list;
    let mut layer = Layer::new(
        location.stem(),
        location.to_string(),
        "ply",
        frame,
        source.into_source(missing),
    );
    layer.diagnostics = warnings;
    Ok(layer)
}
