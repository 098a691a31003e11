//! The rules of the specification that reading alone does not test.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::file::{
    BOX_BYTES, LOD_HEADER_BYTES, Lod, TEXTURE_REF_BYTES, TEXTURE_REFS_OFFSET, VistaFile,
};
use super::{eyep, mer};
use crate::model::Violations;
use crate::store::until_nul;

/// Offsets in a LOD's header.
const VERTEX_COUNT_OFFSET: usize = 12;
const THRESHOLD_OFFSET: usize = 16;
const HIGHEST_INDEX_OFFSET: usize = 24;

pub fn violations(file: &VistaFile, name: &str) -> Violations {
    let mut found = file.violations.clone();
    if !name.to_ascii_lowercase().ends_with(".vst") {
        found.add("the name", "a ViSTa file's name must end in .vst");
    }
    check_references(file, &mut found);
    check_vertices(file, &mut found);
    let textures_of = |lod: &Lod| {
        lod.patches
            .iter()
            .map(|patch| patch.texture)
            .collect::<BTreeSet<usize>>()
    };
    for (number, lod) in file.lods.iter().enumerate() {
        let mut depart = |field: usize, rule: &str| {
            found.add(
                format_args!("byte {}, LOD {number}", lod.offset + field),
                rule,
            )
        };
        if number + 1 < file.lods.len() {
            if lod.threshold.is_nan() || lod.threshold < 0.0 {
                depart(
                    THRESHOLD_OFFSET,
                    "a threshold must be a number that is not negative",
                );
            } else if number > 0 && lod.threshold > file.lods[number - 1].threshold {
                depart(
                    THRESHOLD_OFFSET,
                    "thresholds must not rise from one LOD to the next",
                );
            }
        }
        if lod.whole {
            check_counts(lod, &mut depart);
            if textures_of(lod) != textures_of(&file.lods[0]) {
                depart(0, "every LOD must use the same set of textures");
            }
        }
        check_boxes(file, lod, &mut depart);
        if repeats_between_patches(lod) {
            depart(0, "no triangle or point may be in two patches of a LOD");
        }
    }
    found
}

fn check_references(file: &VistaFile, found: &mut Violations) {
    let mut seen: HashSet<&[u8]> = HashSet::new();
    for (number, field) in file.texture_refs.iter().enumerate() {
        let reference = match &file.implementation {
            mer::IDENTIFIER => &field[mer::PRODUCT_ID],
            eyep::IDENTIFIER => until_nul(field),
            _ => field,
        };
        if !reference.is_empty() && !seen.insert(reference) {
            let place = format_args!(
                "byte {}, texture {number}",
                TEXTURE_REFS_OFFSET + number * TEXTURE_REF_BYTES
            );
            found.add(place, "no two references may name the same texture");
        }
    }
}

fn check_vertices(file: &VistaFile, found: &mut Violations) {
    let mut used = vec![false; file.vertices.len()];
    for &index in file
        .lods
        .iter()
        .flat_map(|lod| &lod.patches)
        .flat_map(|patch| &patch.indices)
    {
        used[index as usize] = true;
    }
    for (index, vertex) in file
        .vertices
        .iter()
        .enumerate()
        .filter(|(_, vertex)| vertex.is_finite())
    {
        let mut depart = |rule: &str| {
            found.add(
                format_args!("byte {}, vertex {index}", file.vertex_offset(index)),
                rule,
            )
        };
        if vertex.st.min_element() < 0.0 || vertex.st.max_element() > 1.0 {
            depart("texture coordinates must lie between 0 and 1");
        }
        if used[index]
            && file.has_finite_box()
            && !file.terrain_box.contains(vertex.position.as_dvec3())
        {
            depart("every vertex must lie inside the terrain box");
        }
    }
}

fn check_counts(lod: &Lod, depart: &mut impl FnMut(usize, &str)) {
    let distinct: HashSet<u32> = lod
        .patches
        .iter()
        .flat_map(|patch| patch.indices.iter().copied())
        .collect();
    if usize::try_from(lod.stated_vertices) != Ok(distinct.len()) {
        depart(
            VERTEX_COUNT_OFFSET,
            "a LOD's stated number of vertices must be the number that its patches use",
        );
    }
    if u32::try_from(lod.stated_highest_index).ok() != distinct.into_iter().max() {
        depart(
            HIGHEST_INDEX_OFFSET,
            "a LOD's stated highest index must be the highest that its patches use",
        );
    }
}

fn check_boxes(file: &VistaFile, lod: &Lod, depart: &mut impl FnMut(usize, &str)) {
    let field = |texture: usize| LOD_HEADER_BYTES + texture * BOX_BYTES;
    for (texture, _) in lod
        .boxes
        .iter()
        .enumerate()
        .filter(|(_, bounds)| !bounds.size().is_finite())
    {
        depart(field(texture), "a box must not hold NaN or infinity");
    }
    for patch in &lod.patches {
        let bounds = lod.boxes[patch.texture];
        let mut vertices = patch
            .indices
            .iter()
            .map(|&index| file.vertices[index as usize]);
        if bounds.size().is_finite()
            && vertices
                .any(|vertex| vertex.is_finite() && !bounds.contains(vertex.position.as_dvec3()))
        {
            depart(
                field(patch.texture),
                "a texture's box must hold every vertex that uses the texture",
            );
        }
    }
}

fn repeats_between_patches(lod: &Lod) -> bool {
    let mut owners: HashMap<[u32; 3], usize> = HashMap::new();
    lod.patches.len() > 1
        && lod.patches.iter().enumerate().any(|(number, patch)| {
            let mut taken =
                |primitive: [u32; 3]| *owners.entry(primitive).or_insert(number) != number;
            if patch.is_points {
                return patch.indices.iter().any(|&index| taken([index; 3]));
            }
            patch
                .arrays()
                .flat_map(|strip| strip.windows(3))
                .any(|corners| {
                    let mut triangle = [corners[0], corners[1], corners[2]];
                    triangle.sort_unstable();
                    triangle[0] != triangle[1] && triangle[1] != triangle[2] && taken(triangle)
                })
        })
}
