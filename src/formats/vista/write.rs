//! Export as ViSTa. Levels that switch by distance are kept; other sources get levels made by
//! simplifying.

use glam::DVec3;

use super::encode::{Draft, DraftLevel};
use super::eyep::Placement;
use super::large::LargeWriter;
use super::levels::{self, Groups};
use super::pool::{Pool, Textures};
use super::strips::patches;
use crate::base::error::Result;
use crate::export::{Job, Part, Written, bake, each_part};
use crate::geometry::Aabb;
use crate::model::Wrap;
use crate::stream::{LayerSet, Lod};

/// More are sorted on disk, and simplified a cell at a time.
const MOST_PRIMITIVES_IN_MEMORY: usize = 600_000;

/// A level with its threshold, if it has one.
type StoredLevel = (Option<f64>, Vec<Part>);

pub fn placement(job: &Job, centre: DVec3) -> Placement {
    // Whole metres keep exact the coordinates that were exact.
    Placement {
        origin: centre.round(),
        up: job.layer_set.frame().up(centre),
    }
}

/// The parts that ViSTa can hold, without their decoded images.
fn each_usable_part(
    layer_set: &LayerSet,
    job: &mut Job,
    mut visit: impl FnMut(&mut Job, Part) -> Result<()>,
) -> Result<()> {
    for layer in &layer_set.layers {
        // ViSTa's shapes all have a texture if any has.
        let has_camera_image = layer
            .info
            .camera
            .as_ref()
            .is_some_and(|camera| camera.image.is_some());
        each_part(
            &layer_set.with_layers(vec![layer.clone()]),
            job.progress,
            |part| {
                if part.relies_on(Wrap::Repeat) || part.relies_on(Wrap::Mirror) {
                    job.warn("ViSTa's textures do not repeat");
                }
                if !part.lines.is_empty() {
                    job.warn("lines are left out");
                    return Ok(());
                } else if has_camera_image && part.texture.is_none() {
                    job.warn("the triangles that lie outside their camera's image are left out");
                    return Ok(());
                }
                visit(
                    job,
                    Part {
                        image: None,
                        ..part
                    },
                )
            },
        )?;
    }
    Ok(())
}

/// Empty unless the source switches its levels by distance.
fn stored_levels(job: &mut Job) -> Result<Vec<StoredLevel>> {
    let layer_set = job.layer_set;
    let ([layer], Lod::Auto) = (&layer_set.layers[..], layer_set.lod) else {
        return Ok(Vec::new());
    };
    let described = layer.source.describe(false, job.progress)?.levels;
    let has_thresholds = described
        .first()
        .is_some_and(|coarsest| coarsest.threshold.is_some());
    let mut levels: Vec<StoredLevel> = Vec::new();
    for (index, stored) in described.iter().enumerate().filter(|_| has_thresholds) {
        let mut parts: Vec<Part> = Vec::new();
        each_usable_part(
            &LayerSet {
                lod: Lod::Level(index),
                ..layer_set.clone()
            },
            job,
            |_, part| {
                parts.push(part);
                Ok(())
            },
        )?;
        levels.push((stored.threshold, parts));
    }
    Ok(levels)
}

pub fn write(job: &mut Job) -> Result<()> {
    let layer_set = job.layer_set;
    layer_set.prepare(job.progress)?;
    let stored = stored_levels(job)?;
    if !stored.is_empty() {
        return write_from_memory(job, stored);
    }
    let mut parts: Vec<Part> = Vec::new();
    let mut count: usize = 0;
    let mut large = LargeWriter::new(job)?;
    each_usable_part(layer_set, job, |job, part| {
        count += part.triangles.len() + part.points.len();
        parts.push(part);
        match count > MOST_PRIMITIVES_IN_MEMORY {
            true => parts.drain(..).try_for_each(|part| large.add(&part, job)),
            false => Ok(()),
        }
    })?;
    if count > MOST_PRIMITIVES_IN_MEMORY {
        large.write(job)
    } else {
        write_from_memory(job, vec![(None, parts)])
    }
}

fn write_from_memory(job: &mut Job, mut stored: Vec<StoredLevel>) -> Result<()> {
    stored.retain(|(_, parts)| !parts.is_empty());
    let corners = stored
        .iter()
        .flat_map(|(_, parts)| parts)
        .flat_map(|part| &part.corners);
    let Some(bounds) = Aabb::around(corners.map(|corner| corner.position)).non_empty() else {
        return Err(job.nothing_to_write());
    };
    let placement = placement(job, bounds.centre());
    let mut pool = Pool::about(placement.origin);
    let mut textures = Textures::default();
    let mut levels: Vec<(Option<f64>, Groups)> = Vec::new();
    for (threshold, mut parts) in stored {
        bake::texture_from_colours(&mut parts, &job.layer_set.frame());
        let mut groups = Groups::new();
        for part in parts {
            let number = textures.number(part.texture.as_ref(), job)?;
            pool.add(&part, number, textures.sizes[number], &mut groups);
        }
        levels.push((threshold, groups));
    }
    job.worst_rounding = pool.worst_rounding;

    let mut draft = Draft {
        placement,
        texture_paths: textures.paths,
        vertices: pool.vertices,
        levels: Vec::new(),
    };
    if levels.len() == 1 {
        let generated = levels::all_above(levels.remove(0).1, &draft.vertices, job.progress)?;
        levels.extend(generated.into_iter().map(|groups| (None, groups)));
    }
    for (threshold, groups) in levels {
        draft.levels.push(DraftLevel {
            threshold,
            patches: patches(&groups, draft.vertices.len())?,
        });
    }
    job.files.add(job.path, |out| draft.write(out))?;
    let count = |points: bool| draft.levels.last().map_or(0, |finest| finest.count(points));
    job.written = Written {
        triangles: count(false),
        points: count(true),
        ..Written::default()
    };
    Ok(())
}
