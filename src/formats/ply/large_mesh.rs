//! A PLY of more faces than memory should hold. Its vertices go into tables on disk, and its faces
//! are read a window at a time, by the same code as those of a small one.

use std::path::Path;
use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3};
use serde_json::json;

use super::faces::BAD_INDEX;
use super::faces::ImageMesh;
use super::header::{Element, Header, read_header};
use super::read::{Elements, dropped_fault, surplus_fault};
use super::values::Values;
use super::vertices::Vertices;
use super::windows::{Window, Windows};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Result, fail};
use crate::base::parallel;
use crate::base::progress::Meter;
use crate::formats::framed_vertices::{FramedVertices, HeldAs};
use crate::formats::linked::LinkedImages;
use crate::formats::{Input, OpenOptions};
use crate::lod::mesh::{FRONT_SAMPLES, Mesh, face_normal};
use crate::model::{Layer, Patch, Texture, Topology, Wrap, gather, white_level};
use crate::store::ByteSource;
use crate::tiler::meshes::{IndexedMesh, LargeMesh, MeshReader, MeshReport, Table, distinct};

/// So many windows are read at once.
const BATCH_WINDOWS: usize = 4;
/// What white is, is judged by one row in so many.
const WHITE_SAMPLE_STEP: usize = 61;

struct LargePly {
    source: Arc<dyn ByteSource>,
    header: Header,
    /// By `texnumber`.
    textures: Vec<Option<Arc<Texture>>>,
}

struct VertexTables {
    positions: Table<DVec3>,
    normals: Table<Vec3>,
    colours: Table<[u8; 4]>,
    coordinates: Table<Vec2>,
}

impl VertexTables {
    fn new(folder: &Path) -> Self {
        Self {
            positions: Table::new(folder),
            normals: Table::new(folder),
            colours: Table::new(folder),
            coordinates: Table::new(folder),
        }
    }

    fn append(&mut self, Vertices { patch, coordinates }: &Vertices) -> Result<()> {
        let positions: Vec<DVec3> = patch
            .vertices()
            .map(|vertex| patch.origin + patch.local(vertex, 0.0))
            .collect();
        self.normals
            .append_at(self.positions.count, &patch.normals, Vec3::ZERO)?;
        self.colours.append(&patch.colours)?;
        self.coordinates.append(coordinates)?;
        self.positions.append(&positions)
    }

    /// One that is not there is NaN. The origin is always the same, so a vertex is too, to the bit.
    fn gather(&self, numbers: &[u32]) -> Result<Vertices> {
        let mut world = self.positions.gather(numbers, DVec3::NAN)?;
        world.resize(numbers.len(), DVec3::NAN);
        let patch = Patch {
            positions: world.iter().map(|point| point.as_vec3()).collect(),
            residuals: world
                .iter()
                .map(|point| (point - point.as_vec3().as_dvec3()).as_vec3())
                .collect(),
            normals: self.normals.gather(numbers, Vec3::ZERO)?,
            colours: self.colours.gather(numbers, [0; 4])?,
            ..Patch::default()
        };
        Ok(Vertices {
            patch,
            coordinates: self.coordinates.gather(numbers, Vec2::NAN)?,
        })
    }
}

/// With only the vertices that these indices use.
fn plain_mesh(vertices: &Patch, topology: Topology, mut indices: Vec<u32>) -> Mesh {
    let used = distinct(indices.iter_mut().collect());
    Mesh {
        topology,
        points: used
            .iter()
            .map(|&vertex| vertices.local(vertex, 0.0))
            .collect(),
        normals: gather(&vertices.normals, &used),
        colours: gather(&vertices.colours, &used),
        indices,
        ..Mesh::default()
    }
}

/// What a window of rows came to.
#[derive(Default)]
struct Rows {
    vertices: Vertices,
    meshes: Vec<Mesh>,
    /// The file's vertex at each corner of the triangles among those.
    shared_points: Vec<u32>,
    with_own_vertices: Vec<ImageMesh>,
    faces: usize,
    dropped: usize,
    mismatches: Vec<(String, String)>,
}

impl LargePly {
    /// Its type does not say, unless that is a byte.
    fn white_of(
        &self,
        element: &Element,
        mut windows: Windows,
        meter: &Meter,
    ) -> Result<Option<f64>> {
        let Some(columns) = element
            .colour_columns()
            .filter(|columns| element.properties[columns[0]].number.0 > 1)
        else {
            return Ok(None);
        };
        let mut channels: Vec<f64> = Vec::new();
        let mut row_count: usize = 0;
        while row_count < element.count {
            meter.advance(0)?;
            let window = windows.next(element, row_count)?;
            Values::new(&window.bytes, &window.header).rows(&window.header.elements[0], |row| {
                if row_count.is_multiple_of(WHITE_SAMPLE_STEP) {
                    channels.extend(columns.map(|column| row.singles[column]));
                }
                row_count += 1;
            })?;
        }
        Ok(Some(white_level(channels.into_iter())))
    }

    fn read_window(&self, window: &Window, tables: &VertexTables) -> Result<Rows> {
        let Elements {
            vertices,
            mut faces,
            mut edges,
            mismatches,
        } = window.read()?;
        let mut rows = Rows {
            vertices,
            faces: faces.count(),
            mismatches,
            ..Rows::default()
        };
        let numbers = distinct(
            faces
                .indices_mut()
                .chain(edges.as_flattened_mut())
                .collect(),
        );
        let used = tables.gather(&numbers)?;
        let is_there = |&corner: &u32| used.patch.positions[corner as usize].is_finite();

        rows.dropped = edges
            .extract_if(.., |edge| !edge.iter().all(is_there))
            .count();
        rows.meshes.push(plain_mesh(
            &used.patch,
            Topology::Lines,
            edges.into_flattened(),
        ));
        if faces.need_own_vertices(&used) {
            let (meshes, dropped) = faces.into_meshes(&used);
            let textured = |ImageMesh {
                                image,
                                mesh,
                                points,
                            }| {
                let texture = self.textures.get(image as usize).cloned().flatten();
                ImageMesh {
                    image,
                    mesh: Mesh {
                        texture,
                        wrap: [Wrap::Repeat; 2],
                        ..mesh
                    },
                    points: gather(&numbers, &points),
                }
            };
            rows.with_own_vertices = meshes.into_iter().map(textured).collect();
            rows.dropped += dropped;
        } else {
            let (indices, dropped) =
                faces.triangulate(&used.patch, |corners| corners.iter().all(is_there));
            rows.shared_points = gather(&numbers, &indices);
            rows.meshes
                .push(plain_mesh(&used.patch, Topology::Triangles, indices));
            rows.dropped += dropped;
        }
        Ok(rows)
    }
}

/// Of the same triangles that a mesh in memory is judged by.
fn front_of_sample(mesh: &Mesh, first_face: usize, face_count: usize) -> DVec3 {
    let step = face_count / FRONT_SAMPLES + 1;
    let triangles = if mesh.topology.is_surface() {
        mesh.indices.as_chunks::<3>().0
    } else {
        &[]
    };
    let sample = triangles
        .iter()
        .skip(first_face.next_multiple_of(step) - first_face)
        .step_by(step);
    sample
        .map(|triangle| face_normal(3, |corner| mesh.points[triangle[corner] as usize]))
        .sum()
}

impl MeshReader for LargePly {
    fn read(
        &self,
        folder: &Path,
        meter: &Meter,
        emit: &mut dyn FnMut(Mesh) -> Result<()>,
    ) -> Result<MeshReport> {
        let mut report = MeshReport::default();
        let mut tables = VertexTables::new(folder);
        let mut windows = Windows::new(&*self.source, &self.header);
        let mut framed = FramedVertices::new();
        let mut faces: usize = 0;
        let mut dropped: usize = 0;
        let mut mismatches: Vec<(String, String)> = Vec::new();
        for element in self
            .header
            .elements
            .iter()
            .filter(|element| !element.properties.is_empty())
        {
            let element = Element {
                white: self.white_of(element, windows.clone(), meter)?,
                ..element.clone()
            };
            let mut row_count: usize = 0;
            while row_count < element.count {
                let mut batch: Vec<Window> = Vec::new();
                while batch.len() < BATCH_WINDOWS && row_count < element.count {
                    let window = windows.next(&element, row_count)?;
                    row_count += window.header.elements[0].count;
                    meter.advance(window.bytes.len() as u64)?;
                    batch.push(window);
                }
                let outcomes =
                    parallel::map(&batch, false, |window| self.read_window(window, &tables));
                for (window, rows) in batch.iter().zip(outcomes) {
                    let rows = rows?;
                    tables.append(&rows.vertices)?;
                    faces += rows.faces;
                    dropped += rows.dropped;
                    let first_mismatch = rows
                        .mismatches
                        .into_iter()
                        .next()
                        .filter(|_| mismatches.is_empty());
                    mismatches.extend(
                        first_mismatch
                            .map(|(place, fault)| (format!("{}: {place}", window.place()), fault)),
                    );
                    framed.add_shared(rows.shared_points.into_iter());
                    for own in &rows.with_own_vertices {
                        framed.add(own.image, &own.mesh, &own.points);
                    }
                    let with_own_vertices = rows.with_own_vertices.into_iter().map(|own| own.mesh);
                    for mesh in rows.meshes.into_iter().chain(with_own_vertices) {
                        report.front += front_of_sample(&mesh, window.first_row, element.count);
                        emit(mesh)?;
                    }
                }
            }
            if tables.positions.count >= BAD_INDEX as usize {
                fail!(OverLimit, "a mesh may have {} vertices", BAD_INDEX - 1);
            }
        }

        mismatches.extend(windows.has_more()?.then(surplus_fault));
        if let Some(fault) = dropped_fault(dropped) {
            report.violations.add("element face", &fault);
            report.missing = Some(format!("left out: {fault}"));
            report.warnings.extend(report.missing.clone());
        }
        for (place, fault) in mismatches {
            report.warnings.push(format!("{place}: {fault}"));
            report.violations.add(place, &fault);
        }
        let vertex_count = tables.positions.count;
        report.framed_points = framed.sample(&tables.positions, HeldAs::Patches)?;
        report.details =
            json!({ "encoding": self.header.encoding(), "vertices": vertex_count, "faces": faces });
        Ok(report)
    }
}

/// `None` if the file is not such a mesh.
pub fn open(input: &Input, options: &OpenOptions) -> Option<Layer> {
    let header = read_header(&input.start)
        .ok()
        .filter(|_| !input.is_wide_text())?;
    let place_of = |name: &str| {
        header
            .elements
            .iter()
            .position(|element| element.name == name)
    };
    let faces = place_of("face")?;
    let is_large = header.elements[faces].count > options.most_triangles_in_memory;
    let vertex_elements = header
        .elements
        .iter()
        .filter(|element| element.name == "vertex");
    if !is_large || vertex_elements.count() != 1 || place_of("vertex")? > faces {
        return None;
    }
    let diagnostics = Diagnostics::default();
    let mut images = LinkedImages::new(options, &diagnostics);
    let textures = header
        .images
        .iter()
        .map(|name| images.texture(&input.location, std::slice::from_ref(name)))
        .collect();
    let reader = LargePly {
        source: input.source.clone(),
        header,
        textures,
    };
    Some(IndexedMesh::layer(LargeMesh {
        textures: images.list,
        side_files: images.files,
        diagnostics,
        ..input.large_mesh("ply", Box::new(reader), options)
    }))
}
