//! One OPC as a tree of tiles, one for each patch.

use std::sync::{Arc, OnceLock};

use glam::{DMat3, DQuat, DVec3};

use super::geometry::Geometry;
use super::hierarchy::Hierarchy;
use super::labels::Labels;
use super::library::Library;
use super::patch_file::PatchFile;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::ErrorKind;
use crate::base::error::Result;
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::base::units::metres;
use crate::geometry::{Aabb, Frame, Obb, principal_axes};
use crate::model::Occluder;
use crate::model::{
    Description, FramingHint, Hang, LodRule, Missing, Patch, Side, Skirt, Tile, TileRef,
    TileSource, Violations,
};
use crate::store::Location;

/// A patch gives way once its cells are four pixels wide, which is where the usual image has a
/// pixel for each.
const ERROR_PER_SPACING: f64 = 0.5;
/// For drawing, so many stored boxes of a subtree are read. Below those, a margin stands for the
/// rest.
const BOXES_FOR_DRAWING: usize = 21;

/// Shares of a box's radius by which it is widened: where all boxes below it were read, and where
/// not.
const KNOWN_BOUNDS_MARGIN: f64 = 1e-3;
const GUESSED_BOUNDS_MARGIN: f64 = 0.25;
const ROUNDING_MARGIN: f64 = 1e-6;
const STORED_BOX_MARGIN: f64 = 0.01;
const STORED_BOX_MARGIN_METRES: f64 = 1e-3;
const SKIRT_SPACINGS: f64 = 0.75;
const FRAMING_SAMPLES: usize = 400;
/// Chooses between an axis's two directions, the same way every time.
const PREFERRED_WAY: DVec3 = DVec3::new(1.0, 0.1, 0.01);
/// A patch is a tube if its least spread is this share of the next, or if this share of its faces
/// look the same way round.
const TUBE_THICKNESS_SHARE: f64 = 0.15;
const TUBE_FLUX_SHARE: f64 = 0.9;

/// Of a patch's own tags, among a tile's metadata.
pub const TAGS_LABEL: &str = "tags";

pub struct Opc {
    pub place: String,
    /// One, unless a server may have it in several spellings.
    pub patch_folders: Vec<Location>,
    pub is_remote: bool,
    pub hierarchy: Hierarchy,
    pub image_folders: Vec<Location>,
    pub library: Arc<Library>,
    pub labels: Labels,
    pub warnings: Diagnostics,
    pub frame: Frame,
    /// One for each branch.
    pub known: Vec<Known>,
}

/// What has been found out about a patch so far.
#[derive(Default)]
pub struct Known {
    file: OnceLock<Result<PatchFile>>,
    bounds: OnceLock<Aabb>,
    /// The box round the patch and all below it, and their largest offset.
    subtree: OnceLock<(Aabb, f64)>,
}

impl Opc {
    pub fn is_pro3d(&self) -> bool {
        self.hierarchy.spacings.is_some()
    }

    pub fn file(&self, index: usize) -> Result<&PatchFile> {
        let known = &self.known[index].file;
        if known.get().is_none() {
            let name = &self.hierarchy.branches[index].name;
            match PatchFile::read(&self.patch_folders, name, &self.library) {
                // It may be there the next time.
                Err(cause) if cause.kind() == ErrorKind::Network => return Err(cause),
                read => drop(known.set(read)),
            }
        }
        known.wait().as_ref().map_err(Clone::clone)
    }

    /// Whether asking for its file again would give the same.
    fn is_settled(&self, index: usize) -> bool {
        self.known[index].file.get().is_some()
    }

    pub fn geometry(&self, index: usize) -> Result<Geometry> {
        Geometry::read(self.file(index)?, self.is_pro3d())
    }

    /// As stored or, failing that, from the points. Empty for a patch that cannot be read.
    pub fn bounds(&self, index: usize) -> Aabb {
        let stored = || self.file(index).ok()?.bounds;
        let measured = || {
            self.geometry(index)
                .map_or(Aabb::EMPTY, |geometry| geometry.patch.bounds())
        };
        let known = &self.known[index].bounds;
        if let Some(bounds) = known.get() {
            return *bounds;
        }
        let bounds = stored().unwrap_or_else(measured);
        if self.is_settled(index) {
            *known.get_or_init(|| bounds)
        } else {
            bounds
        }
    }

    /// A server is asked for several at once.
    fn fetch_files(&self, indices: impl Iterator<Item = usize>) {
        if self.is_remote {
            let unknown: Vec<usize> = indices.filter(|&index| !self.is_settled(index)).collect();
            parallel::map(&unknown, true, |&index| self.file(index).is_ok());
        }
    }

    pub fn with_children(&self, index: usize) -> Aabb {
        self.hierarchy.branches[index]
            .children
            .clone()
            .fold(self.bounds(index), |all, child| {
                all.union(self.bounds(child))
            })
    }

    fn subtree(&self, index: usize) -> (Aabb, f64) {
        if let Some(known) = self.known[index].subtree.get() {
            return *known;
        }
        let own_offset = || {
            let file = self.file(index).ok()?;
            let largest = file
                .array(file.offsets.as_ref()?)
                .ok()?
                .numbers()
                .ok()?
                .into_iter()
                .map(f64::abs)
                .fold(0.0, f64::max);
            // Twice, for normals that are not quite of unit length.
            Some(2.0 * largest * file.global_from_local.determinant().abs().cbrt())
        };
        let mut children = self.hierarchy.branches[index].children.clone();
        let own = (self.bounds(index), own_offset().unwrap_or(0.0));
        let all = children
            .clone()
            .map(|child| self.subtree(child))
            .fold(own, |all, one| (all.0.union(one.0), all.1.max(one.1)));
        if self.is_settled(index) && children.all(|child| self.known[child].subtree.get().is_some())
        {
            self.known[index].subtree.get_or_init(|| all);
        }
        all
    }

    /// On the patch or its children. Offsets can leave any box.
    fn has_offsets_near(&self, index: usize) -> bool {
        let mut family = self.hierarchy.branches[index]
            .children
            .clone()
            .chain([index]);
        family.any(|member| self.file(member).is_ok_and(|file| file.offsets.is_some()))
    }

    /// Children often reach outside their parent's box, so theirs count too.
    fn likely_subtree_bounds(&self, index: usize, own: Aabb) -> Obb {
        let mut all = own.union(self.with_children(index));
        let mut subtree = self.hierarchy.subtree(index).skip(1);
        let mut certain = true;
        for file in subtree
            .by_ref()
            .take(BOXES_FOR_DRAWING - 1)
            .filter_map(|below| self.file(below).ok())
        {
            all = all.union(file.bounds.unwrap_or_default());
            certain &= file.bounds.is_some() && file.offsets.is_none();
        }
        let reach = Obb::from(all);
        reach.padded(
            reach.half_size.length()
                * if certain && subtree.next().is_none() {
                    KNOWN_BOUNDS_MARGIN
                } else {
                    GUESSED_BOUNDS_MARGIN
                },
        )
    }
}

impl TileSource for Opc {
    fn roots(&self) -> Vec<TileRef> {
        // Generous, since it rests on the first two levels alone.
        let reach = Obb::from(self.with_children(0));
        vec![TileRef::new(0, 0, reach.padded(reach.half_size.length()))]
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        let index = tile_ref.id as usize;
        let branch = &self.hierarchy.branches[index];
        let file = self.file(index)?;
        let geometry = self.geometry(index)?;
        let mut missing = None;
        let textures = self.texture_layers(file, &geometry, &mut |cause| {
            self.warnings.warn(missing.insert(cause.to_string()))
        });
        // The list of spacings begins at the finest level, and may be longer or shorter than the
        // hierarchy is deep.
        let stated = self.hierarchy.spacings.as_ref().and_then(|spacings| {
            spacings
                .get((spacings.len() + branch.depth).checked_sub(self.hierarchy.level_count())?)
                .copied()
        });
        let measured = geometry.spacing();
        let spacing = stated.filter(|&stated| stated > 0.0).unwrap_or(measured);
        let occluder = (index == 0)
            .then(|| geometry.occluder(measured * ERROR_PER_SPACING))
            .flatten();
        let sides = Side::all_of(&geometry.patch, &geometry.rim);
        let skirt = Skirt {
            sides,
            ..Skirt::between_levels(geometry.rim, measured * SKIRT_SPACINGS, Hang::Behind)
        };
        let skirt = Some(skirt)
            .filter(|skirt| !skirt.sides.is_empty() || index > 0 && !skirt.edges.is_empty());
        let patch = Patch {
            name: branch.name.clone(),
            textures,
            skirt,
            ..geometry.patch
        };
        let own = Aabb::around(patch.positions.iter().map(|position| position.as_dvec3()))
            .moved(patch.origin);
        let bounds = Obb::from(own).padded(Obb::from(own).half_size.length() * ROUNDING_MARGIN);
        let reach = self.likely_subtree_bounds(index, own);
        let children = branch
            .children
            .clone()
            .map(|child| TileRef::new(child as u64, branch.depth + 1, reach));
        let tags = [(TAGS_LABEL, &file.tags), ("OPC tags", &self.hierarchy.tags)]
            .map(|(label, tags)| (label, tags.join(", ")));
        let metadata = tags
            .into_iter()
            .chain([("point spacing", metres(spacing))])
            .filter(|(_, value)| !value.is_empty());
        let patches = if patch.positions.is_empty() {
            Vec::new()
        } else {
            vec![patch]
        };
        let rule = if patches.is_empty() {
            LodRule::Always
        } else {
            LodRule::GeometricError(spacing * ERROR_PER_SPACING)
        };
        let metadata = metadata
            .map(|(label, value)| (label.to_owned(), value))
            .collect();
        Ok(Tile {
            subtree_bounds: reach,
            other_bytes: occluder.as_ref().map_or(0, Occluder::bytes),
            occluder: occluder.map(Arc::new),
            metadata,
            missing: missing.map(Missing::from),
            ..Tile::within(tile_ref, patches, bounds)
        }
        .refined_by(rule, children.collect()))
    }

    fn conservative_bounds(&self, tile_ref: &TileRef, offset_scale: f64) -> Obb {
        let index = tile_ref.id as usize;
        if self.known[index].subtree.get().is_none() {
            self.fetch_files(self.hierarchy.subtree(index));
        }
        let (bounds, offset) = self.subtree(index);
        let reach = Obb::from(bounds);
        // Boxes are written with few digits.
        reach.padded(
            offset * offset_scale.abs()
                + reach.half_size.length() * STORED_BOX_MARGIN
                + STORED_BOX_MARGIN_METRES,
        )
    }

    fn likely_bounds(
        &self,
        tile_ref: &TileRef,
        offset_scale: f64,
        is_reached: &dyn Fn(Obb) -> bool,
    ) -> Option<Obb> {
        let index = tile_ref.id as usize;
        let sure = || Some(self.conservative_bounds(tile_ref, offset_scale));
        if self.known[index].subtree.get().is_some()
            || offset_scale != 0.0 && self.has_offsets_near(index)
        {
            return sure();
        }
        if !is_reached(tile_ref.subtree_bounds) {
            return None;
        }
        if self
            .hierarchy
            .subtree(index)
            .nth(BOXES_FOR_DRAWING)
            .is_none()
        {
            return sure();
        }
        self.fetch_files(self.hierarchy.subtree(index).take(BOXES_FOR_DRAWING));
        Some(self.likely_subtree_bounds(index, Aabb::EMPTY))
    }

    fn describe(&self, scan: bool, progress: &Progress) -> Result<Description> {
        super::survey::describe(self, scan, progress)
    }

    fn check(&self, progress: &Progress) -> Result<Violations> {
        super::survey::violations(self, progress)
    }

    fn framing_hint(&self) -> FramingHint {
        let Some(Geometry { patch, .. }) = self
            .geometry(0)
            .ok()
            .filter(|root| !root.patch.positions.is_empty())
        else {
            return FramingHint::on(
                self.bounds(0)
                    .non_empty()
                    .iter()
                    .flat_map(Aabb::corners)
                    .collect(),
                &self.frame,
            );
        };
        let sample = patch
            .positions
            .iter()
            .step_by((patch.positions.len() / FRAMING_SAMPLES) | 1)
            .map(|position| position.as_dvec3());
        let sample: Vec<DVec3> = sample.collect();
        let mean = sample.iter().sum::<DVec3>() / sample.len() as f64;
        // Round a tube, normals that point inwards add up towards its middle.
        let mut inward = 0.0;
        let mut total = 0.0;
        patch.for_each_triangle(|triangle| {
            let [a, b, c] = triangle.map(|vertex| patch.local(vertex, 0.0));
            let flux = (b - a).cross(c - a).dot(mean - a);
            inward += flux;
            total += flux.abs();
        });
        // Something long is seen from the side, and a little from one end.
        let (spreads, axes): (DVec3, DMat3) =
            principal_axes(sample.iter().map(|&point| (point - mean, 1.0)));
        let along = axes.z_axis * axes.z_axis.dot(PREFERRED_WAY).signum();
        let heading = (spreads.z > 3.0 * spreads.y)
            .then(|| DQuat::from_axis_angle(self.frame.up(patch.origin), 1.0) * along);
        let is_tube = spreads.x > TUBE_THICKNESS_SHARE * spreads.y
            || spreads.x > 0.0 && heading.is_some() && inward.abs() > TUBE_FLUX_SHARE * total;
        let points = sample
            .into_iter()
            .map(|point| point + patch.origin)
            .collect();
        FramingHint {
            heading,
            faces_outwards: is_tube && inward < 0.0,
            ..FramingHint::on(points, &self.frame)
        }
    }
}
