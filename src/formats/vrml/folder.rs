//! The VRML files of one folder, which are usually one scene and its parts.
//!
//! The file that reaches the most others is the scene; on a tie, the first by name. If it reaches
//! any, the remaining files are taken for its spare parts and variants, which would be drawn over
//! it.

use std::cmp::Reverse;

use super::files::Files;
use crate::base::error::Result;
use crate::formats::folder::FolderOpening;
use crate::model::Layer;
use crate::store::Location;

const UNUSED: &str = "the folder's VRML scene does not use it; name it to open it";

pub fn read(mut files: Vec<Location>, opening: &mut FolderOpening) {
    let folder = files[0].parent();
    files.retain(|file| !opening.is_part_of_a_layer(file));
    if opening.is_within_a_scene(&folder) {
        for file in files {
            opening.leave_out(file, UNUSED);
        }
        return;
    }
    let mut parsed = Files::default();
    let open = |file: Location| {
        (
            super::read::open(&file, &opening.opener.options, &mut parsed),
            file,
        )
    };
    let mut layers: Vec<(Result<Layer>, Location)> = files.into_iter().map(open).collect();
    let files_reached =
        |layer: &Result<Layer>| layer.as_ref().map_or(0, |layer| layer.info.parts.len());
    layers.sort_by_key(|(layer, _)| Reverse(files_reached(layer)));
    let has_several_files = layers
        .first()
        .is_some_and(|(layer, _)| files_reached(layer) > 1);
    if let Some((Ok(scene), _)) = layers.first_mut() {
        scene.name = opening.as_named(&folder).name();
    }
    for (index, (layer, file)) in layers.into_iter().enumerate() {
        if index == 0 || !has_several_files {
            opening.keep(layer);
        } else if !opening.is_part_of_a_layer(&file) {
            opening.leave_out(file, UNUSED);
        }
    }
    if has_several_files {
        opening.mark_as_scene(&folder);
    }
}
