//! Going through every patch of an OPC, to describe or to check it.

use std::collections::HashSet;

use serde_json::json;

use super::source::Opc;
use crate::base::error::Result;
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::geometry::Aabb;
use crate::model::{Description, Level, Violations, parse_time};

fn each_patch<T: Send>(
    opc: &Opc,
    progress: &Progress,
    work: impl Fn(usize) -> T + Sync + Send,
) -> Result<Vec<T>> {
    let indices: Vec<usize> = (0..opc.known.len()).collect();
    progress.expect(indices.len());
    parallel::map(&indices, opc.is_remote, |&index| {
        progress.step().map(|()| work(index))
    })
    .into_iter()
    .collect()
}

pub fn describe(opc: &Opc, scan: bool, progress: &Progress) -> Result<Description> {
    let patches = each_patch(opc, progress, |index| -> Result<_> {
        let file = opc.file(index)?;
        let textures: Vec<_> = file
            .slots
            .iter()
            .map(|slot| opc.texture(file, slot))
            .collect();
        if !scan {
            return Ok((textures, opc.bounds(index), None));
        }
        let geometry = opc.geometry(index)?;
        opc.texture_layers(file, &geometry, &mut |cause| opc.warnings.warn(cause));
        Ok((
            textures,
            geometry.patch.bounds(),
            Some((geometry.patch.topology, geometry.patch.primitive_count())),
        ))
    })?;
    let blank = if scan {
        Level::EMPTY
    } else {
        Level {
            patches: Some(0),
            ..Level::default()
        }
    };
    let mut description = Description {
        levels: vec![blank; opc.hierarchy.level_count()],
        ..Description::default()
    };
    let mut listed: HashSet<u64> = HashSet::new();
    for (branch, patch) in opc.hierarchy.branches.iter().zip(patches) {
        let level = &mut description.levels[branch.depth];
        match patch {
            Err(cause) if branch.depth == 0 => return Err(cause),
            Err(cause) => opc.warnings.warn(cause),
            Ok((textures, bounds, primitives)) => {
                description.textures.extend(
                    textures
                        .into_iter()
                        .filter(|texture| listed.insert(texture.id)),
                );
                description.bounds = description.bounds.union(bounds);
                match primitives {
                    Some((topology, count)) => level.add(topology, count),
                    None => *level.patches.get_or_insert(0) += 1,
                }
            }
        }
    }
    if let Some(missing) = description
        .textures
        .iter()
        .find(|texture| scan && !texture.found)
    {
        let count = description
            .textures
            .iter()
            .filter(|texture| !texture.found)
            .count();
        opc.warnings.warn(format_args!(
            "{}: {count} of its images cannot be found, such as {}",
            opc.place, missing.name
        ));
    }
    let root = opc.file(0)?;
    description.details = json!({
        "dialect": if opc.is_pro3d() { "pro3d" } else { "vilma" },
        "root_patch": opc.hierarchy.branches[0].name,
        "geometry_sizes": opc.hierarchy.spacings,
        "texture_layers": root.slots.iter().filter_map(|slot| opc.label(slot)).collect::<Vec<_>>(),
        "attributes": root.attributes,
        "positions_2d": root.has_flat_positions,
    });
    Ok(description)
}

pub fn violations(opc: &Opc, progress: &Progress) -> Result<Violations> {
    opc.geometry(0)?;
    let patches = each_patch(opc, progress, |index| {
        let mut found: Vec<(String, &str)> = Vec::new();
        let (file, geometry) = match opc
            .file(index)
            .and_then(|file| Ok((file, opc.geometry(index)?)))
        {
            Ok(both) => both,
            Err(cause) => return vec![(cause.to_string(), "a listed patch cannot be read")],
        };
        let layers = opc.texture_layers(file, &geometry, &mut |cause| {
            found.push((cause.to_string(), "a texture cannot be laid on its patch"))
        });
        for texture in layers
            .iter()
            .flat_map(|layer| [Some(&layer.texture), layer.coverage.as_ref()])
            .flatten()
        {
            found.extend(
                texture
                    .load()
                    .err()
                    .map(|cause| (cause.to_string(), "an image is missing or cannot be read")),
            );
        }
        let leaves = |stored: Aabb| {
            let allowed = stored.padded(stored.size().length() * 1e-3 + 1e-3);
            let points = geometry.patch.bounds();
            !(points.is_empty() || allowed.contains(points.min) && allowed.contains(points.max))
        };
        let rules = [
            (
                file.bounds.is_some_and(leaves),
                "points lie outside their GlobalBoundingBox",
            ),
            (
                file.slots
                    .iter()
                    .any(|slot| slot.coordinates.is_some() && slot.camera.is_some()),
                "a texture must have coordinates or a camera, not both",
            ),
            (
                opc.hierarchy.branches[index].children.len() > 4,
                "a patch has more than four sub-patches",
            ),
        ];
        let place = format!("patch {}", opc.hierarchy.branches[index].name);
        found.extend(
            rules
                .into_iter()
                .filter(|rule| rule.0)
                .map(|(_, rule)| (place.clone(), rule)),
        );
        found
    })?;
    let mut violations = Violations::default();
    if opc
        .hierarchy
        .acquired
        .as_deref()
        .is_some_and(|text| parse_time(text).is_err())
    {
        violations.add(
            super::hierarchy::FILE_NAME,
            "the AcquisitionDate is not a time stamp",
        );
    }
    for (place, rule) in patches.into_iter().flatten() {
        violations.add(place, rule);
    }
    Ok(violations)
}
