//! Export as ViSTa. Levels that switch by distance are kept; other sources get levels made by
//! simplifying.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::Arc;

use glam::{DVec2, DVec3, Vec2, Vec3};
use meshopt::SimplifyOptions;

use super::{Draft, DraftLevel, Placement, StoredPatch, Vertex};
use crate::base::error::{Context, Result};
use crate::base::interner::Interner;
use crate::export::{Job, Part, Written, bake, each_part};
use crate::geometry::Aabb;
use crate::model::{RESTART, Texture, encode_png};
use crate::store::Staged;
use crate::stream::{LayerSet, Lod};

/// Section 6 asks for a coarsest level of 100 to 1000 vertices.
const COARSEST_VERTICES: usize = 1000;

/// A texture coordinate further than this from the middle relies on repeating.
const IMAGE_REACH: f64 = 0.51;
/// As a share of the mesh's size.
const MOST_SIMPLIFICATION_ERROR: f32 = 0.1;

/// The triangles and points of one level that share a texture, as indices into the draft's
/// vertices.
#[derive(Clone, Default)]
struct Group {
    triangles: Vec<u32>,
    points: Vec<u32>,
}

/// By texture number.
type Groups = BTreeMap<usize, Group>;

pub fn write(job: &mut Job) -> Result<()> {
    let layer_set = job.layer_set;
    let path = job.path;
    let progress = job.progress;
    let mut stored = stored_levels(job)?;
    stored.retain(|(_, parts)| !parts.is_empty());
    let corners = stored
        .iter()
        .flat_map(|(_, parts)| parts)
        .flat_map(|part| &part.corners);
    let Some(bounds) = Aabb::around(corners.map(|corner| corner.position)).non_empty() else {
        return Err(job.nothing_to_write());
    };
    // Whole metres keep exact the coordinates that were exact.
    let placement = Placement {
        origin: bounds.centre().round(),
        up: layer_set.frame().up(bounds.centre()),
    };
    let mut pool = Pool {
        draft: Draft {
            placement,
            ..Draft::default()
        },
        ..Pool::default()
    };
    let mut levels: Vec<(Option<f64>, Groups)> = Vec::new();
    for (threshold, mut parts) in stored {
        bake::texture_from_colours(&mut parts, &layer_set.frame());
        let mut groups = Groups::new();
        for part in parts {
            let (number, size) = pool.texture(part.texture.as_ref(), path, job.files)?;
            pool.add(&part, size, groups.entry(number).or_default());
        }
        levels.push((threshold, groups));
    }
    job.worst_rounding = pool.worst_rounding;
    let mut draft = pool.into_draft();
    if levels.len() == 1 {
        while let Some(coarser) = simplified(&levels[0].1, &draft.vertices) {
            progress.step()?;
            levels.insert(0, (None, coarser));
        }
    }
    for (threshold, groups) in levels {
        draft.levels.push(DraftLevel {
            threshold,
            patches: patches(&groups, draft.vertices.len())?,
        });
    }
    job.files.add(path, |out| draft.write(out))?;
    let count = |points: bool| draft.levels.last().map_or(0, |finest| finest.count(points));
    job.written = Written {
        triangles: count(false),
        points: count(true),
        ..Written::default()
    };
    Ok(())
}

/// Each level with its threshold if the source switches levels by distance, else the one chosen
/// level.
fn stored_levels(job: &Job) -> Result<Vec<(Option<f64>, Vec<Part>)>> {
    let layer_set = job.layer_set;
    let progress = job.progress;
    if let ([layer], Lod::Auto) = (&layer_set.layers[..], layer_set.lod) {
        let levels = layer.source.describe(false, progress)?.levels;
        if levels
            .first()
            .is_some_and(|coarsest| coarsest.threshold.is_some())
        {
            let level = |index: usize| {
                gather(
                    &LayerSet {
                        lod: Lod::Level(index),
                        ..layer_set.clone()
                    },
                    job,
                )
            };
            return levels
                .iter()
                .enumerate()
                .map(|(index, stored)| Ok((stored.threshold, level(index)?)))
                .collect();
        }
    }
    Ok(vec![(None, gather(layer_set, job)?)])
}

/// Simplifying and ordering need all the vertices at once.
fn gather(layer_set: &LayerSet, job: &Job) -> Result<Vec<Part>> {
    let mut parts = Vec::new();
    each_part(layer_set, job.progress, |part| {
        if part.repeat != [false; 2]
            && part
                .texture_coordinates()
                .any(|place| (place - 0.5).abs().max_element() > IMAGE_REACH)
        {
            job.warn("ViSTa's textures do not repeat");
        }
        if part.lines.is_empty() {
            parts.push(Part {
                image: None,
                ..part
            })
        } else {
            job.warn("lines are left out")
        }
        Ok(())
    })?;
    Ok(parts)
}

/// The vertices and textures of the file, each once.
#[derive(Default)]
struct Pool {
    draft: Draft,
    vertices: Interner<[u32; 5]>,
    textures: HashMap<Option<u64>, (usize, DVec2)>,
    worst_rounding: f64,
}

impl Pool {
    /// Frees the table, since simplifying needs the memory.
    fn into_draft(self) -> Draft {
        self.draft
    }

    /// The texture's number and size. On first use, it is staged as a PNG beside the output.
    fn texture(
        &mut self,
        texture: Option<&Arc<Texture>>,
        path: &Path,
        files: &mut Staged,
    ) -> Result<(usize, DVec2)> {
        let id = texture.map(|texture| texture.id);
        if let Some(&known) = self.textures.get(&id) {
            return Ok(known);
        }
        let number = self.draft.texture_paths.len();
        let mut name = String::new();
        let mut size = DVec2::ONE;
        if let Some(texture) = texture {
            let image = texture.load()?;
            let stem = path
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .replace([':', '\\'], "_");
            name = format!("{stem}_texture{number}.png");
            size = image.size();
            let png = encode_png(&image, &[])?;
            files.add(&path.with_file_name(&name), |out| out.write_all(&png))?;
        }
        self.draft.texture_paths.push(name);
        Ok(*self.textures.entry(id).or_insert((number, size)))
    }

    fn add(&mut self, part: &Part, image_size: DVec2, group: &mut Group) {
        let mut renumbered = vec![None; part.corners.len()];
        let mut index = |own: &u32| {
            let corner = &part.corners[*own as usize];
            // The specification ends them at the middle of the last pixel.
            let st = corner.pixel.max(DVec2::ZERO).min(image_size - 1.0) / image_size;
            *renumbered[*own as usize].get_or_insert_with(|| self.vertex(corner.position, st))
        };
        group
            .triangles
            .extend(part.triangles.as_flattened().iter().map(&mut index));
        group.points.extend(part.points.iter().map(&mut index));
    }

    fn vertex(&mut self, world: DVec3, st: DVec2) -> u32 {
        let exact = world - self.draft.placement.origin;
        let position: Vec3 = exact.as_vec3();
        let st: Vec2 = st.to_array().map(rounded_down).into();
        self.worst_rounding = self.worst_rounding.max(position.as_dvec3().distance(exact));
        let number = self
            .vertices
            .number([st.x, st.y, position.x, position.y, position.z].map(f32::to_bits));
        self.draft
            .vertices
            .resize(self.vertices.keys.len(), Vertex { st, position });
        number
    }
}

/// So that a value at the top of its range does not round past it.
fn rounded_down(value: f64) -> f32 {
    let nearest = value as f32;
    if f64::from(nearest) > value {
        nearest.next_down()
    } else {
        nearest
    }
}

/// A level with about half the vertices, all of them taken from this one. `None` once that is no
/// longer worthwhile.
fn simplified(finer: &Groups, vertices: &[Vertex]) -> Option<Groups> {
    let distinct = |groups: &Groups| {
        let mut seen: Vec<bool> = vec![false; vertices.len()];
        let indices = groups
            .values()
            .flat_map(|group| group.triangles.iter().chain(&group.points));
        indices
            .filter(|&&index| !std::mem::replace(&mut seen[index as usize], true))
            .count()
    };
    let before = distinct(finer);
    if before <= COARSEST_VERTICES {
        return None;
    }
    let positions: Vec<[f32; 3]> = vertices
        .iter()
        .map(|vertex| vertex.position.into())
        .collect();
    let positions =
        meshopt::VertexDataAdapter::new(bytemuck::cast_slice(&positions), size_of::<[f32; 3]>(), 0)
            .ok()?;
    // Where two textures meet, both sides must keep the same edge.
    let options = if finer.len() > 1 {
        SimplifyOptions::LockBorder | SimplifyOptions::Sparse
    } else {
        SimplifyOptions::Sparse
    };
    let halve = |group: &Group| {
        let fewer = meshopt::simplify(
            &group.triangles,
            &positions,
            group.triangles.len() / 6 * 3,
            MOST_SIMPLIFICATION_ERROR,
            options,
            None,
        );
        let triangles = if fewer.is_empty() {
            group.triangles.clone()
        } else {
            fewer
        };
        Group {
            triangles,
            points: group.points.iter().copied().step_by(2).collect(),
        }
    };
    let coarser: Groups = finer
        .iter()
        .map(|(&texture, group)| (texture, halve(group)))
        .collect();
    (distinct(&coarser) * 5 <= before * 4).then_some(coarser)
}

fn patches(groups: &Groups, vertex_count: usize) -> Result<Vec<StoredPatch>> {
    let mut patches = Vec::new();
    for (&texture, group) in groups {
        let mut strips = StoredPatch {
            texture,
            ..StoredPatch::default()
        };
        let mut points = StoredPatch {
            texture,
            is_points: true,
            ..StoredPatch::default()
        };
        if !group.triangles.is_empty() {
            let joined = meshopt::stripify(&group.triangles, vertex_count, RESTART)
                .at("cannot make strips")?;
            for strip in joined.split(|&index| index == RESTART) {
                push_without_joins(&mut strips, strip);
            }
        }
        if !group.points.is_empty() {
            points.push_array(&group.points);
        }
        patches.extend(
            [strips, points]
                .into_iter()
                .filter(|patch| !patch.indices.is_empty()),
        );
    }
    Ok(patches)
}

/// Splits a strip where it repeats an index to turn a corner, so that the file's count of triangles
/// is the true one.
fn push_without_joins(patch: &mut StoredPatch, strip: &[u32]) {
    let is_join = |t: &[u32]| t[0] == t[1] || t[1] == t[2] || t[0] == t[2];
    let mut first = 0;
    while first + 3 <= strip.len() {
        let run = strip[first..]
            .windows(3)
            .take_while(|triangle| !is_join(triangle))
            .count();
        if run > 0 && first.is_multiple_of(2) {
            patch.push_array(&strip[first..first + run + 2]);
            first += run;
            continue;
        }
        // A strip cannot begin with a clockwise triangle, so that one stands alone.
        if run > 0 {
            patch.push_array(&[strip[first + 1], strip[first], strip[first + 2]]);
        }
        first += 1;
    }
}
