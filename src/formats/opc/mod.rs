//! Ordered point clouds: the tunnels of the 2009 VILMA specification, and the surfaces that PRo3D reads.

mod aara;
mod camera;
mod geometry;
mod groups;
mod hierarchy;
mod labels;
mod library;
mod patch_file;
mod source;
mod survey;
mod textures;
mod xml;

use std::collections::HashSet;
use std::sync::Arc;

pub use self::aara::Array;
use self::hierarchy::Hierarchy;
use self::labels::Labels;
use self::library::Library;
use self::source::{Known, Opc};
use super::OpenOptions;
use crate::error::{Context, Error, Result, Warnings};
use crate::geometry::{Ellipsoid, Frame};
use crate::limits::{SEARCH_DEPTH, SEARCHED_FOLDERS};
use crate::parallel;
use crate::store::Location;
use crate::terrain::{Layer, parse_time};

/// An OPC's folder, and its hierarchy file.
pub struct Found(Location, Location);

/// The folder that a user means who names one of an OPC's own files.
pub fn folder_of(file: &Location) -> Option<Location> {
    let (name, folder) = (file.name().to_lowercase(), file.parent());
    let within_patches = name == hierarchy::FILE_NAME && folder.name().eq_ignore_ascii_case("patches");
    (name == hierarchy::FILE_NAME || name.ends_with(".opcx"))
        .then(|| if within_patches { folder.parent() } else { folder })
}

/// The OPCs at or below a folder, sorted by name.
pub fn search(top: &Location) -> Vec<Found> {
    let (mut found, mut open, mut seen) = (Vec::new(), vec![(top.clone(), 0)], HashSet::new());
    while let Some((folder, depth)) = open.pop().filter(|_| seen.len() < SEARCHED_FOLDERS) {
        // Links may lead in a circle.
        if !seen.insert(folder.identity()) {
            continue;
        }
        let file = folder
            .find("patches")
            .and_then(|patches| patches.find(hierarchy::FILE_NAME).or_else(|| folder.find(hierarchy::FILE_NAME)));
        match file {
            Some(file) => found.push(Found(folder, file)),
            None if depth < SEARCH_DEPTH => {
                open.extend(
                    folder
                        .list()
                        .iter()
                        .filter(|entry| entry.is_folder)
                        .filter_map(|entry| Some((folder.join(&entry.name)?, depth + 1))),
                );
            }
            None => {}
        }
    }
    found.sort_by_cached_key(|Found(folder, _)| (folder.name(), folder.to_string()));
    found
}

/// An OPC that cannot be opened is a warning, unless none can.
pub fn open(found: &[Found], options: &OpenOptions) -> Result<Vec<Layer>> {
    let (library, mut layers, mut failures) = (Arc::<Library>::default(), Vec::new(), Vec::new());
    for (result, Found(folder, _)) in
        parallel::map(found, false, |found| open_one(found, &library, options)).into_iter().zip(found)
    {
        match result {
            Ok(layer) => layers.push((folder, layer)),
            Err(cause) => failures.push(cause.to_string()),
        }
    }
    let warnings = layers.first().ok_or_else(|| Error::new(failures.join("; ")))?.1.warnings.clone();
    failures.iter().for_each(|cause| warnings.push(format_args!("{cause}; that OPC is left out")));
    for neighbours in layers.chunk_by_mut(|a, b| a.0.parent().to_string() == b.0.parent().to_string()) {
        let groups = groups::read(&tunnel_folders(neighbours[0].0), &warnings);
        for (_, layer) in neighbours {
            let own = groups.iter().filter(|(_, members)| members.contains(&layer.name.to_lowercase()));
            layer.survey.get_or_insert_default().groups = own.map(|(group, _)| group.clone()).collect();
        }
    }
    Ok(layers.into_iter().map(|(_, layer)| layer).collect())
}

/// The folder that holds an OPC and, if that is `opcs`, the tunnel's own.
fn tunnel_folders(opc: &Location) -> Vec<Location> {
    let holder = opc.parent();
    if holder.name().eq_ignore_ascii_case("opcs") { vec![holder.parent(), holder] } else { vec![holder] }
}

fn open_one(Found(folder, file): &Found, library: &Arc<Library>, options: &OpenOptions) -> Result<Layer> {
    let (hierarchy, warnings) = (Hierarchy::parse(&file.read_text()?).at(file)?, Warnings::default());
    let acquired = hierarchy.acquired.as_deref().and_then(|text| {
        parse_time(text)
            .map_err(|cause| warnings.push(format_args!("{file}: the AcquisitionDate is ignored: {cause}")))
            .ok()
    });
    let labels =
        hierarchy.spacings.as_ref().and_then(|_| Labels::read(folder).map_err(|cause| warnings.push(cause)).ok());
    let owners = [folder.clone()].into_iter().chain(tunnel_folders(folder));
    let mut opc = Opc {
        place: folder.to_string(),
        patches: folder.find("patches").ok_or_else(|| Error::at(folder, "there is no patches folder"))?,
        image_folders: owners.filter_map(|owner| owner.find("images")).chain(options.texture_locations()).collect(),
        library: library.clone(),
        labels: labels.unwrap_or_default(),
        warnings: warnings.clone(),
        frame: options.local_frame(glam::DVec3::Z),
        known: hierarchy.branches.iter().map(|_| Known::default()).collect(),
        hierarchy,
    };
    let texture_layers = opc.file(0)?.slots.iter().filter_map(|slot| opc.label(slot)).collect();
    // This also reads the boxes that the window asks for in every frame.
    if opc.with_children(0).is_empty() {
        opc.geometry(0)?;
    }
    let centre = opc.bounds(0).centre();
    // Map coordinates may be as large as a radius, but their z is small.
    let lies_on =
        |body: &Ellipsoid| centre.z.abs() > 10_000.0 && body.geodetic(centre).height.abs() < body.equatorial * 0.01;
    let inferred = [Ellipsoid::MARS, Ellipsoid::WGS84, Ellipsoid::MOON].into_iter().find(lies_on);
    opc.frame = options.ellipsoid.or(inferred).map_or(opc.frame, Frame::Body);
    let (level_count, tags) = (opc.hierarchy.level_count(), opc.hierarchy.tags.clone());
    let uneven =
        opc.hierarchy.branches.iter().any(|branch| branch.children.is_empty() && branch.depth + 1 < level_count);
    let mut layer = Layer::new(folder.name(), folder.to_string(), "opc", opc.frame, opc);
    (layer.warnings, layer.level_count, layer.texture_layers) = (warnings, level_count, texture_layers);
    (layer.children_stand_together, layer.leaves_differ_in_level) = (true, uneven);
    layer.survey = Some(crate::terrain::Survey { acquired, groups: Vec::new(), tags });
    Ok(layer)
}
