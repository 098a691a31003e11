//! PLY, text or binary: meshes, point clouds and edges, with colours and normals.

mod header;
mod values;

use glam::{DVec3, Vec3};
use rayon::prelude::*;
use serde_json::json;

use self::header::{Element, Property, read_header};
use self::values::Values;
use super::OpenOptions;
use crate::error::{Result, counted, fail};
use crate::store::{Location, decode_text};
use crate::terrain::mesh::{is_usable, triangulate};
use crate::terrain::plain::Plain;
use crate::terrain::{Layer, Patch, Topology, colour_bytes};

pub fn recognises(bytes: &[u8]) -> bool {
    let start = decode_text(&bytes[..bytes.len().min(64)]).to_lowercase();
    start.trim_start().strip_prefix("ply").is_some_and(|rest| rest.starts_with(['\r', '\n', ' ']))
}

/// A point that is not usable is NaN.
fn read_vertices(element: &Element, values: &mut Values) -> Result<Patch> {
    let Some(position) = element.columns(["x", "y", "z"]) else { fail!("the vertices have no x, y and z") };
    let normal = element.columns(["nx", "ny", "nz"]);
    let colour = element.columns(["red", "green", "blue"]).or(element.columns(["r", "g", "b"]));
    let white = colour.map_or(1.0, |[red, ..]| match element.properties[red].number {
        (_, b'f') => 1.0,
        (2, _) => 65_535.0,
        _ => 255.0,
    });
    let as_normal = |parts: [f64; 3]| DVec3::from(parts).normalize_or_zero().as_vec3();
    let as_colour = |parts: [f64; 3]| colour_bytes(DVec3::from(parts) / white);
    let split = |parts: [f64; 3], origin: DVec3| {
        let way = if is_usable(parts.into()) { DVec3::from(parts) - origin } else { DVec3::NAN };
        (way.as_vec3(), (way - way.as_vec3().as_dvec3()).as_vec3())
    };
    let near = |parts: [f64; 3]| Some(DVec3::from(parts).round()).filter(|&point| is_usable(point));

    let mut patch = Patch { name: "mesh".to_owned(), ..Patch::default() };
    if let Some(table) = values.table(element) {
        // Single precision is held as it is.
        if position.iter().any(|&column| element.properties[column].number != (4, b'f')) {
            patch.origin = near(table.first(position)).unwrap_or_default();
            patch.residuals = table.map(position, |parts| split(parts, patch.origin).1);
        }
        patch.positions = table.map(position, |parts| split(parts, patch.origin).0);
        patch.normals = normal.map(|columns| table.map(columns, as_normal)).unwrap_or_default();
        patch.colours = colour.map(|columns| table.map(columns, as_colour)).unwrap_or_default();
    } else {
        let mut origin = None;
        values.rows(element, |row, _| {
            let parts = |columns: [usize; 3]| columns.map(|column| row[column]);
            origin = origin.or_else(|| near(parts(position)));
            let (rounded, residual) = split(parts(position), origin.unwrap_or_default());
            patch.positions.push(rounded);
            patch.residuals.push(residual);
            patch.normals.extend(normal.map(parts).map(as_normal));
            patch.colours.extend(colour.map(parts).map(as_colour));
        })?;
        patch.origin = origin.unwrap_or_default();
    }
    if patch.normals.iter().all(|&normal| normal == Vec3::ZERO) {
        patch.normals = Vec::new();
    }
    Ok(patch)
}

fn index(value: f64) -> u32 {
    if value >= 0.0 { value as u32 } else { u32::MAX }
}

#[derive(Default)]
struct Faces {
    count: usize,
    triangles: Vec<[u32; 3]>,
    /// The others, end to end, and the length of each.
    corners: Vec<u32>,
    lengths: Vec<u32>,
}

impl Faces {
    fn read(element: &Element, values: &mut Values) -> Result<Self> {
        let mut faces = Self { count: element.count, ..Self::default() };
        let list = element.properties.iter().position(Property::is_indices);
        if let Some((list, table)) = list.and_then(|list| Some((list, values.table(element)?))) {
            faces.triangles = table.map_list(list, |corners| corners.map(index));
            return Ok(faces);
        }
        values.rows(element, |_, list| match *list {
            [a, b, c] => faces.triangles.push([a, b, c].map(index)),
            _ => {
                faces.corners.extend(list.iter().copied().map(index));
                faces.lengths.push(list.len() as u32);
            }
        })?;
        Ok(faces)
    }

    /// The triangles, and how many faces were left out.
    fn triangulate(self, vertices: &Patch, usable: impl Fn(&[u32]) -> bool + Sync) -> (Vec<u32>, usize) {
        let (mut triangles, mut rest, mut dropped) = (self.triangles, &self.corners[..], 0);
        if !triangles.par_iter().all(|triangle| usable(triangle)) {
            dropped = triangles.extract_if(.., |triangle| !usable(triangle)).count();
        }
        for face in self.lengths.iter().filter_map(|&length| rest.split_off(..length as usize)) {
            if usable(face) {
                let parts = triangulate(face.len(), false, |corner| vertices.local(face[corner], 0.0));
                triangles.extend(parts.into_iter().map(|part| part.map(|corner| face[corner])));
            } else {
                dropped += 1;
            }
        }
        (triangles.into_flattened(), dropped)
    }
}

pub fn open(location: &Location, bytes: Vec<u8>, options: &OpenOptions) -> Result<Layer> {
    let is_plain = !bytes[..4].contains(&0);
    let bytes = if is_plain { bytes } else { decode_text(&bytes).into_owned().into_bytes() };
    let (elements, order, start) = read_header(&bytes)?;
    let mut values = Values::new(&bytes, order, start);
    let (mut vertices, mut faces, mut edges) = (Patch::default(), Faces::default(), Vec::new());
    for element in &elements {
        match (&*element.name, element.columns(["vertex1", "vertex2"])) {
            ("vertex", _) => vertices = read_vertices(element, &mut values)?,
            ("face", _) => faces = Faces::read(element, &mut values)?,
            ("edge", Some(ends)) => values.rows(element, |row, _| edges.push(ends.map(|end| index(row[end]))))?,
            _ => values.rows(element, |_, _| ())?,
        }
    }
    drop(bytes);
    let (count, is_cloud) = (vertices.positions.len(), faces.count == 0 && edges.is_empty());
    let details = json!({ "encoding": order.map_or(json!("ascii"), |order| json!(order)), "vertices": count, "faces": faces.count });
    let all_finite = vertices.positions.par_iter().all(|position| position.is_finite());
    let is_there =
        |&corner: &u32| (corner as usize) < count && (all_finite || vertices.positions[corner as usize].is_finite());
    let (triangles, dropped) = faces.triangulate(&vertices, |corners| corners.iter().all(is_there));
    let dropped = dropped + edges.extract_if(.., |edge| !edge.iter().all(is_there)).count();
    let fault = (dropped > 0)
        .then(|| format!("{} with an index out of range or a point that is not finite", counted(dropped, "face")));

    let mut patches = Vec::new();
    if !edges.is_empty() {
        patches.push(Patch { topology: Topology::Lines, indices: edges.into_flattened(), ..vertices.clone() });
    }
    if is_cloud {
        patches.push(Patch { topology: Topology::Points, ..vertices });
    } else {
        patches.insert(0, Patch { indices: triangles, ..vertices });
    }
    let frame = options.local_frame(DVec3::Z);
    let Some(mut plain) = Plain::new(patches, frame, details) else {
        fail!("there is nothing to draw{}", fault.map_or(String::new(), |fault| format!(": {fault}")))
    };
    let defect = fault.as_ref().map(|fault| format!("{location}: left out: {fault}"));
    fault.iter().for_each(|fault| plain.departures.add("element face", fault));
    let layer = Layer::new(location.stem(), location.to_string(), "ply", frame, plain.into_source(defect.clone()));
    defect.into_iter().for_each(|defect| layer.warnings.push(defect));
    Ok(layer)
}
