//! An OBJ of more triangles than memory should hold. One pass puts its vertices into tables on
//! disk, and a second makes meshes of its primitives, a window of lines at a time.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use glam::{DVec2, DVec3, Vec3};
use serde_json::json;

use super::contents::{
    Contents, LeftOut, Meshes, NO_INDEX, Primitive, Start, each_primitive, white_of,
};
use super::libraries::Libraries;
use super::read::{joined_lines, report, statements};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Result, fail};
use crate::base::parallel;
use crate::base::progress::Meter;
use crate::formats::framed_vertices::{FramedVertices, HeldAs};
use crate::formats::linked::LinkedImages;
use crate::formats::{Input, OpenOptions};
use crate::lod::mesh::{Mesh, face_normal};
use crate::lod::mesh_source::framing_step;
use crate::model::gather;
use crate::model::{Layer, Texture, Topology};
use crate::store::{ByteSource, decode_text};
use crate::tiler::meshes::{IndexedMesh, LargeMesh, MeshReader, MeshReport, Table, distinct};

/// A file does not state its triangles. It takes about so much for each, and more with textures.
const BYTES_PER_TRIANGLE: u64 = 40;
const WINDOW_BYTES: u64 = 4 << 20;
/// So many windows are read at once.
const BATCH_WINDOWS: usize = 4;
const CLOUD_BATCH_POINTS: usize = 1 << 18;
/// Which way the mesh faces is judged by one triangle in so many.
const SAMPLE_STEP: usize = 61;

struct LargeObj {
    source: Arc<dyn ByteSource>,
    /// Those that the start of the file names.
    library_statements: Vec<String>,
    libraries: Libraries,
    textures: HashMap<String, Arc<Texture>>,
}

struct Tables {
    points: Table<DVec3>,
    colours: Table<Vec3>,
    coordinates: Table<DVec2>,
    normals: Table<Vec3>,
    white: f64,
}

impl Tables {
    fn new(folder: &Path) -> Self {
        Self {
            points: Table::new(folder),
            colours: Table::new(folder),
            coordinates: Table::new(folder),
            normals: Table::new(folder),
            white: 1.0,
        }
    }

    fn counts(&self) -> [usize; 3] {
        [
            self.points.count,
            self.coordinates.count,
            self.normals.count,
        ]
    }

    fn append(&mut self, contents: &Contents) -> Result<()> {
        self.colours
            .append_at(self.points.count, &contents.colours, Vec3::NAN)?;
        self.points.append(&contents.points)?;
        self.coordinates.append(&contents.coordinates)?;
        self.normals.append(&contents.normals)?;
        if self
            .counts()
            .iter()
            .any(|&count| count >= NO_INDEX as usize)
        {
            fail!(OverLimit, "a mesh may have {} vertices", NO_INDEX - 1);
        }
        Ok(())
    }

    /// An entry that is not there is NaN.
    fn gather(&self, [points, coordinates, normals]: [&[u32]; 3]) -> Result<Contents> {
        Ok(Contents {
            points: self.points.gather(points, DVec3::NAN)?,
            colours: self.colours.gather(points, Vec3::NAN)?,
            coordinates: self.coordinates.gather(coordinates, DVec2::NAN)?,
            normals: self.normals.gather(normals, Vec3::NAN)?,
            white: self.white,
            ..Contents::default()
        })
    }
}

struct NamedMesh {
    material: String,
    /// Before its material is applied.
    mesh: Mesh,
    /// The file's point behind each vertex.
    points: Vec<u32>,
}

struct Window {
    range: Range<u64>,
    start: Start,
}

/// After the last line end that no backslash continues.
fn end_of_statements(bytes: &[u8]) -> Option<usize> {
    let line_end = if bytes.contains(&b'\n') { b'\n' } else { b'\r' };
    let is_end = |&place: &usize| {
        bytes[place] == line_end
            && !bytes[..place]
                .strip_suffix(b"\r")
                .unwrap_or(&bytes[..place])
                .ends_with(b"\\")
    };
    (0..bytes.len()).rev().find(is_end).map(|place| place + 1)
}

fn text_of(bytes: &[u8]) -> String {
    joined_lines(decode_text(bytes)).into_owned()
}

impl LargeObj {
    fn next_window(&self, offset: u64) -> Result<Vec<u8>> {
        let end = self.source.size().min(offset + WINDOW_BYTES);
        let mut bytes = self.source.read_range(offset..end)?;
        match end_of_statements(&bytes) {
            _ if end == self.source.size() => {}
            Some(length) => bytes.truncate(length),
            None => fail!(
                OverLimit,
                "byte {offset}: a line is longer than {} MiB",
                WINDOW_BYTES >> 20
            ),
        }
        Ok(bytes)
    }

    fn read_vertices(
        &self,
        tables: &mut Tables,
        meter: &Meter,
        warnings: &mut BTreeSet<String>,
    ) -> Result<Vec<Window>> {
        let mut windows: Vec<Window> = Vec::new();
        let mut next = Start::default();
        let mut offset: u64 = 0;
        while offset < self.source.size() {
            let mut batch: Vec<(Range<u64>, usize, String)> = Vec::new();
            while batch.len() < BATCH_WINDOWS && offset < self.source.size() {
                let bytes = self.next_window(offset)?;
                let range = offset..offset + bytes.len() as u64;
                let text = text_of(&bytes);
                let line_count = text
                    .matches(if text.contains('\n') { '\n' } else { '\r' })
                    .count();
                meter.advance(bytes.len() as u64 / 2)?;
                offset = range.end;
                batch.push((range, next.lines, text));
                next.lines += line_count;
            }
            let outcomes = parallel::map(&batch, false, |(_, lines, text)| {
                Contents::read(text, *lines)
            });
            for ((range, lines, _), contents) in batch.into_iter().zip(outcomes) {
                let contents = contents?;
                windows.push(Window {
                    range,
                    start: Start {
                        lines,
                        counts: tables.counts(),
                        material: next.material.clone(),
                    },
                });
                tables.append(&contents)?;
                for late in contents
                    .libraries
                    .iter()
                    .filter(|named| !self.library_statements.contains(named))
                {
                    warnings.insert(format!("the materials in {late} are left out: a mesh that is indexed must name them in its first 64 KiB"));
                }
                next.material = contents.material.unwrap_or(next.material);
            }
        }
        tables.white = white_of(
            &tables
                .colours
                .every_nth(framing_step(tables.colours.count))?,
        );
        Ok(windows)
    }

    fn read_primitives(
        &self,
        window: &Window,
        tables: &Tables,
    ) -> Result<(Vec<NamedMesh>, Option<LeftOut>)> {
        let text = text_of(&self.source.read_range(window.range.clone())?);
        let mut corners: Vec<[u32; 3]> = Vec::new();
        let mut primitives: Vec<(usize, &str, Topology, Range<usize>)> = Vec::new();
        each_primitive(&text, &window.start, |own| {
            primitives.push((
                own.line,
                own.material,
                own.topology,
                corners.len()..corners.len() + own.corners.len(),
            ));
            corners.extend(own.corners);
        });
        let used = [0, 1, 2]
            .map(|list| distinct(corners.iter_mut().map(|corner| &mut corner[list]).collect()));
        let contents = tables.gather(used.each_ref().map(Vec::as_slice))?;

        let mut meshes = Meshes::new(&contents);
        for (line, material, topology, own) in primitives {
            meshes.add(Primitive {
                line,
                material,
                topology,
                corners: &corners[own],
            });
        }
        let finished = meshes
            .builders
            .into_iter()
            .map(|(name, builder)| NamedMesh {
                material: name.to_owned(),
                points: gather(&used[0], &builder.source_points()),
                mesh: builder.finish(),
            });
        Ok((finished.collect(), meshes.left_out))
    }
}

fn front_of_sample(mesh: &Mesh) -> DVec3 {
    let triangles = if mesh.topology.is_surface() {
        mesh.indices.as_chunks::<3>().0
    } else {
        &[]
    };
    let sample = triangles.iter().step_by(SAMPLE_STEP);
    sample
        .map(|triangle| face_normal(3, |corner| mesh.points[triangle[corner] as usize]))
        .sum()
}

impl MeshReader for LargeObj {
    fn read(
        &self,
        folder: &Path,
        meter: &Meter,
        emit: &mut dyn FnMut(Mesh) -> Result<()>,
    ) -> Result<MeshReport> {
        let mut tables = Tables::new(folder);
        let mut warnings: BTreeSet<String> = BTreeSet::new();
        let windows = self.read_vertices(&mut tables, meter, &mut warnings)?;
        let mut own = MeshReport {
            violations: self.libraries.violations.clone(),
            ..MeshReport::default()
        };
        let mut left_out: Option<LeftOut> = None;
        let mut has_primitives = false;
        let mut framed = FramedVertices::new();
        for batch in windows.chunks(BATCH_WINDOWS) {
            meter.advance(
                batch
                    .iter()
                    .map(|window| (window.range.end - window.range.start) / 2)
                    .sum(),
            )?;
            for outcome in
                parallel::map(batch, false, |window| self.read_primitives(window, &tables))
            {
                let (meshes, more) = outcome?;
                left_out = more.map(|more| LeftOut::and(left_out, more)).or(left_out);
                for NamedMesh {
                    material,
                    mesh,
                    points,
                } in meshes
                {
                    framed.add((material.clone(), mesh.topology), &mesh, &points);
                    let mesh = self.libraries.applied(
                        &material,
                        self.textures.get(&material).cloned(),
                        mesh,
                    );
                    has_primitives = true;
                    warnings.extend(self.libraries.warning_for(&material));
                    own.front += front_of_sample(&mesh);
                    emit(mesh)?;
                }
            }
        }
        let point_count = tables.points.count;
        for first in (0..point_count)
            .step_by(CLOUD_BATCH_POINTS)
            .filter(|_| !has_primitives)
        {
            meter.advance(0)?;
            let numbers: Vec<u32> =
                (first as u32..(first + CLOUD_BATCH_POINTS).min(point_count) as u32).collect();
            emit(tables.gather([&numbers, &[], &[]])?.cloud().finish())?;
        }

        own.missing = left_out.map(|left_out| report(left_out, &mut own.violations));
        own.warnings = warnings.into_iter().chain(own.missing.clone()).collect();
        own.framed_points = framed.sample(&tables.points, HeldAs::Shapes)?;
        own.details =
            json!({ "vertices": point_count, "materials": self.libraries.count_in_effect() });
        Ok(own)
    }
}

/// `None` if the file is not such a mesh.
pub fn open(input: &Input, options: &OpenOptions) -> Option<Layer> {
    if input.source.size() / BYTES_PER_TRIANGLE <= options.most_triangles_in_memory as u64
        || input.is_wide_text()
    {
        return None;
    }
    let start = text_of(&input.start[..end_of_statements(&input.start).unwrap_or(0)]);
    let named = statements(&start).filter(|(_, word, _)| word == "mtllib");
    let library_statements: Vec<String> = named.map(|(.., rest)| rest.to_owned()).collect();
    let diagnostics = Diagnostics::default();
    let libraries = Libraries::read(&library_statements, &input.location, &diagnostics);
    let mut images = LinkedImages::new(options, &diagnostics);
    let textures = libraries
        .materials
        .keys()
        .filter_map(|name| Some((name.clone(), libraries.texture(name, &mut images)?)))
        .collect();
    let side_files = libraries
        .files
        .iter()
        .cloned()
        .chain(images.files)
        .collect();
    let reader = LargeObj {
        source: input.source.clone(),
        library_statements,
        libraries,
        textures,
    };
    Some(IndexedMesh::layer(LargeMesh {
        textures: images.list,
        side_files,
        diagnostics,
        ..input.large_mesh("obj", Box::new(reader), options)
    }))
}
