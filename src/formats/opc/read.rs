//! Opening OPCs as layers. Only the hierarchy and the first patches are read here; the rest waits
//! until a view or a query needs it.

use std::sync::Arc;

use super::hierarchy::{self, Hierarchy};
use super::labels::Labels;
use super::library::Library;
use super::source::{Known, Opc};
use super::{dates, groups};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Error, Result};
use crate::base::parallel;
use crate::formats::OpenOptions;
use crate::geometry::{Ellipsoid, Frame, principal_axes};
use crate::model::Layer;
use crate::store::Location;

pub struct Found {
    folder: Location,
    /// The hierarchy's.
    file: Location,
    /// Its text, where finding it meant fetching it.
    text: Option<String>,
}

/// The folder that a user means who names one of an OPC's own files.
pub fn folder_of(file: &Location) -> Option<Location> {
    let name = file.name().to_lowercase();
    let folder = file.parent();
    let within_patches =
        name == hierarchy::FILE_NAME && folder.name().eq_ignore_ascii_case("patches");
    (name == hierarchy::FILE_NAME || name.ends_with(".opcx")).then(|| {
        if within_patches {
            folder.parent()
        } else {
            folder
        }
    })
}

impl Found {
    /// `None` if the folder is no OPC.
    pub fn at(folder: &Location) -> Option<Self> {
        let patches = folder.find("patches")?;
        let file = patches
            .find(hierarchy::FILE_NAME)
            .or_else(|| folder.find(hierarchy::FILE_NAME))?;
        Some(Self {
            folder: folder.clone(),
            file,
            text: None,
        })
    }

    pub fn served(folder: &Location, file: Location, text: String) -> Self {
        Self {
            folder: folder.clone(),
            file,
            text: Some(text),
        }
    }

    /// A server's may be spelled in any of these ways.
    fn patch_folders(&self) -> Vec<Location> {
        let holder = self.file.parent();
        match self.folder.is_remote() {
            true if holder.name().eq_ignore_ascii_case("patches") => vec![holder],
            _ => subfolders(&self.folder, "patches"),
        }
    }
}

/// The layers, sorted by name, and why each of the other OPCs cannot be opened.
pub fn open(mut found: Vec<Found>, options: &OpenOptions) -> (Vec<Layer>, Vec<Error>) {
    found.sort_by_cached_key(|Found { folder, .. }| (folder.name(), folder.to_string()));
    let library = Arc::<Library>::default();
    let results = parallel::map(&found, false, |found| open_one(found, &library, options));
    let mut layers: Vec<(&Location, Layer)> = Vec::new();
    let mut failures: Vec<Error> = Vec::new();
    for (result, Found { folder, .. }) in results.into_iter().zip(&found) {
        match result {
            Ok(layer) => layers.push((folder, layer)),
            Err(cause) => failures.push(cause),
        }
    }
    let warnings = layers
        .first()
        .map(|(_, layer)| layer.diagnostics.clone())
        .unwrap_or_default();
    for neighbours in
        layers.chunk_by_mut(|a, b| a.0.parent().to_string() == b.0.parent().to_string())
    {
        let groups = groups::read(&tunnel_folders(neighbours[0].0), &warnings);
        for (_, layer) in neighbours {
            let own = groups
                .iter()
                .filter(|listing| listing.has_member(&layer.name));
            layer.info.survey.get_or_insert_default().groups =
                own.map(|listing| listing.group.clone()).collect();
        }
    }
    (
        layers.into_iter().map(|(_, layer)| layer).collect(),
        failures,
    )
}

/// The one of this name or, on a server, each that it may be.
fn subfolders(owner: &Location, name: &str) -> Vec<Location> {
    if !owner.is_remote() {
        return owner.find(name).into_iter().collect();
    }
    let [plain, _, capital] = super::spelling::cases(name);
    [plain, capital]
        .iter()
        .filter_map(|name| owner.join(&format!("{name}/")))
        .collect()
}

/// The folder that holds an OPC and, if that is `opcs`, the tunnel's own.
fn tunnel_folders(opc: &Location) -> Vec<Location> {
    let holder = opc.parent();
    if holder.name().eq_ignore_ascii_case("opcs") {
        vec![holder.parent(), holder]
    } else {
        vec![holder]
    }
}

pub fn open_one(found: &Found, library: &Arc<Library>, options: &OpenOptions) -> Result<Layer> {
    let Found { folder, file, text } = found;
    let hierarchy =
        Hierarchy::parse(&text.clone().map_or_else(|| file.read_text(), Ok)?).at(file)?;
    let warnings = Diagnostics::default();
    let acquired = hierarchy.acquired.as_deref().and_then(|text| {
        dates::parse(text, |doubt| warnings.warn(format_args!("{file}: {doubt}")))
            .map_err(|cause| {
                warnings.warn(format_args!(
                    "{file}: the AcquisitionDate is ignored: {cause}"
                ))
            })
            .ok()
    });
    // Images are looked for only as their patches load, so all that could be one is kept from being
    // overwritten.
    for searched in options.texture_locations().chain([folder.clone()]) {
        searched.mark_as_input();
    }
    let labels = hierarchy.spacings.as_ref().and_then(|_| {
        Labels::read(folder)
            .map_err(|cause| warnings.warn(cause))
            .ok()
    });
    let owners = [folder.clone()].into_iter().chain(tunnel_folders(folder));
    let mut opc = Opc {
        place: folder.to_string(),
        patch_folders: found.patch_folders(),
        is_remote: folder.is_remote(),
        image_folders: owners
            .flat_map(|owner| library.image_folders(&owner, || subfolders(&owner, "images")))
            .chain(options.texture_locations())
            .collect(),
        library: library.clone(),
        labels: labels.unwrap_or_default(),
        warnings: warnings.clone(),
        frame: options.local_frame(glam::DVec3::Z),
        known: hierarchy
            .branches
            .iter()
            .map(|_| Known::default())
            .collect(),
        hierarchy,
    };
    let texture_layers = opc
        .file(0)?
        .slots
        .iter()
        .filter_map(|slot| opc.label(slot))
        .collect();
    // This also reads the boxes that the window asks for in every frame.
    if opc.with_children(0).is_empty() {
        opc.geometry(0)?;
    }
    opc.frame = options
        .ellipsoid
        .or_else(|| body_under(&opc))
        .map_or(opc.frame, Frame::Body);
    let level_count = opc.hierarchy.level_count();
    let tags = opc.hierarchy.tags.clone();
    let uneven = opc
        .hierarchy
        .branches
        .iter()
        .any(|branch| branch.children.is_empty() && branch.depth + 1 < level_count);
    let mut layer = Layer::new(
        folder.name(),
        folder.to_string(),
        super::FORMAT_NAME,
        opc.frame,
        opc,
    );
    layer.diagnostics = warnings;
    layer.info.remote = folder.is_remote();
    layer.levels.count = level_count;
    layer.colouring.texture_layers = texture_layers;
    layer.levels.children_stand_together = true;
    layer.levels.leaves_differ = uneven;
    layer.levels.has_guessed_bounds = true;
    layer.info.survey = Some(crate::model::Survey {
        acquired,
        groups: Vec::new(),
        tags,
    });
    Ok(layer)
}

/// No file says whether its coordinates are body-fixed. Map coordinates may be as large as a
/// radius, but their z is small.
fn body_under(opc: &Opc) -> Option<Ellipsoid> {
    let centre = opc.bounds(0).centre();
    let body = Ellipsoid::near(centre)?;
    (Ellipsoid::is_beyond_maps(centre) || opc.is_pro3d() && faces_away_from_the_z_axis(opc))
        .then_some(body)
}

/// Near the equator z is small too. But ground there faces outwards, and on a map it faces along z.
fn faces_away_from_the_z_axis(opc: &Opc) -> bool {
    let bounds = opc.bounds(0);
    let Ok(root) = opc.geometry(0) else {
        return bounds.size().z > 0.5 * bounds.size().truncate().length();
    };
    let points = root
        .patch
        .positions
        .iter()
        .map(|position| position.as_dvec3());
    let mean = points.clone().sum::<glam::DVec3>() / root.patch.positions.len().max(1) as f64;
    let (_, axes) = principal_axes(points.map(|point| (point - mean, 1.0)));
    let normal = axes.x_axis;
    normal.dot(bounds.centre().normalize()).abs() > normal.z.abs()
}
