//! A tileset or a scan in the frame of another layer, so that it lines up with a raster.
//!
//! Each vertex goes through longitude, latitude and height. A map holds only a part of the body, so
//! what lies far from the raster is left out of one.

use std::sync::Arc;

use glam::{DMat3, DVec3};

use super::elevation::check_bodies;
use crate::base::error::{Context, Result};
use crate::base::progress::Progress;
use crate::crs::Georeference;
use crate::geometry::{Aabb, Geodetic, Obb};
use crate::model::{
    Content, Description, FramingHint, Layer, LodRule, Patch, Readiness, Tile, TileRef, TileSource,
    Violations,
};

/// Of the body's radius: how far from the raster a tile may lie, and how large it may be, on a map.
const REACH_SHARE: f64 = 0.05;
/// A box is fitted to so many steps along each side of the old one.
const BOX_STEPS: usize = 2;
/// Between those, it may bulge by so much for each square metre of its size, divided by the radius.
const BULGE: f64 = 0.5;

struct Reprojected {
    layer: Layer,
    from: Georeference,
    to: Georeference,
    /// For a body on a map: the raster's middle in the old frame and in the new one, and the reach.
    region: Option<(DVec3, DVec3, f64)>,
}

/// Unchanged if it has no place, or is in that frame already. `middle` is that of the raster.
pub fn lined_up(
    layer: Layer,
    (first, to): &(String, Georeference),
    middle: Geodetic,
) -> Result<Layer> {
    let Some(from) = layer.georeference().filter(|own| own != to) else {
        return Ok(layer);
    };
    let mut warnings: Vec<String> = Vec::new();
    check_bodies(from.body(), first, to.body(), &mut warnings).at(&layer.location)?;
    for warning in warnings {
        layer
            .diagnostics
            .warn(format_args!("{}: {warning}", layer.location));
    }
    let is_flattened = layer.frame.body().is_some() && to.frame().body().is_none();
    let middles = from
        .position(middle)
        .zip(to.position(middle))
        .filter(|_| is_flattened);
    let region = middles.map(|(old, new)| (old, new, REACH_SHARE * from.body().equatorial));

    let (mut info, levels, colouring, diagnostics) = (
        layer.info.clone(),
        layer.levels,
        layer.colouring.clone(),
        layer.diagnostics.clone(),
    );
    // Its file has the old coordinates.
    info.points = None;
    info.ordered_grid = None;
    info.frame_projection = if let Georeference::Map(map) = to {
        Some(map.clone())
    } else {
        None
    };
    let (name, location, format) = (layer.name.clone(), layer.location.clone(), layer.format);
    let mut moved = Layer::new(
        name,
        location,
        format,
        to.frame(),
        Reprojected {
            layer,
            from,
            to: to.clone(),
            region,
        },
    );
    (moved.info, moved.levels, moved.colouring, moved.diagnostics) =
        (info, levels, colouring, diagnostics);
    Ok(moved)
}

impl Reprojected {
    fn point(&self, point: DVec3) -> Option<DVec3> {
        self.from.point_in(&self.to, point)
    }

    fn is_too_large(&self, bounds: &Obb) -> bool {
        self.region
            .is_some_and(|(.., reach)| bounds.half_size.length() > reach)
    }

    fn bounds(&self, bounds: &Obb) -> Obb {
        if let Some((_, middle, reach)) = self.region.filter(|_| self.is_too_large(bounds)) {
            // A tile that is just within reach may end twice as far beyond.
            return Aabb::around([middle]).padded(3.0 * reach).into();
        }
        let steps = BOX_STEPS + 1;
        let shares = (0..steps.pow(3)).map(|index| {
            DVec3::from([1, steps, steps * steps].map(|stride| (index / stride % steps) as f64))
        });
        let points = shares.filter_map(|share| {
            self.point(
                bounds.centre
                    + bounds.axes * (bounds.half_size * (share * 2.0 / BOX_STEPS as f64 - 1.0)),
            )
        });
        let axes = self
            .to
            .frame()
            .compass(self.point(bounds.centre).unwrap_or_default())
            .axes();
        Obb::around(axes, points)
            .padded(BULGE * bounds.half_size.length_squared() / self.from.body().equatorial)
    }

    fn tile_refs(&self, own: &[TileRef]) -> Vec<TileRef> {
        let is_near = |own: &&TileRef| {
            self.region
                .is_none_or(|(middle, _, reach)| own.subtree_bounds.distance(middle) <= reach)
        };
        let moved = |own: &TileRef| TileRef {
            subtree_bounds: self.bounds(&own.subtree_bounds),
            wrapped: Some(Arc::new(own.clone())),
            ..own.clone()
        };
        own.iter().filter(is_near).map(moved).collect()
    }

    fn patch(&self, patch: &Patch) -> Option<Patch> {
        let points: Vec<DVec3> = patch
            .vertices()
            .map(|vertex| self.point(patch.origin + patch.local(vertex, 0.0)))
            .collect::<Option<_>>()?;
        let [x, y, z] = DVec3::AXES
            .map(|axis| Some(self.point(patch.origin + axis)? - self.point(patch.origin)?));
        let normal_matrix = DMat3::from_cols(x?, y?, z?).inverse().transpose().as_mat3();
        let Patch {
            origin,
            positions,
            residuals,
            ..
        } = Patch::from_world(&points);
        let mut moved = Patch {
            origin,
            positions,
            residuals,
            detail: None,
            ..patch.clone()
        };
        for normal in &mut moved.normals {
            *normal = (normal_matrix * *normal).normalize_or_zero();
        }
        // They hold places in the old frame.
        moved.skirt.iter_mut().for_each(|skirt| skirt.sides.clear());
        Some(moved)
    }
}

fn unwrapped(tile_ref: &TileRef) -> &TileRef {
    tile_ref.wrapped.as_deref().unwrap_or(tile_ref)
}

impl TileSource for Reprojected {
    fn prepare(&self, progress: &Progress) -> Result<()> {
        self.layer.source.prepare(progress)
    }

    fn readiness(&self) -> Readiness {
        self.layer.source.readiness()
    }

    fn roots(&self) -> Vec<TileRef> {
        self.tile_refs(&self.layer.source.roots())
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        let mut tile = self.layer.source.load(unwrapped(tile_ref))?;
        tile.children = self.tile_refs(&tile.children);
        tile.content = match &tile.content {
            Content::Subtree(roots) => Content::Subtree(self.tile_refs(roots)),
            _ if self.is_too_large(&tile.bounds) => {
                tile.rule = LodRule::Always;
                Content::Empty
            }
            _ => {
                let patches: Vec<Patch> = tile
                    .patches()
                    .iter()
                    .filter_map(|patch| self.patch(patch))
                    .collect();
                if patches.len() < tile.patches().len() {
                    self.layer.diagnostics.warn(format_args!(
                        "{}: a part that has no place on the scene's map is left out",
                        self.layer.location
                    ));
                }
                patches.into()
            }
        };
        tile.subtree_bounds = self.bounds(&tile.subtree_bounds);
        let points = tile.patches().iter().flat_map(|patch| {
            patch
                .vertices()
                .map(|vertex| patch.origin + patch.local(vertex, 0.0))
        });
        tile.bounds = if tile.patches().is_empty() {
            self.bounds(&tile.bounds)
        } else {
            Obb::around(tile.subtree_bounds.axes, points)
        };
        if let Some(node) = &mut tile.octree_node {
            node.centre = self.point(node.centre).unwrap_or(tile.bounds.centre);
        }
        Ok(tile)
    }

    fn conservative_bounds(&self, tile_ref: &TileRef, offset_scale: f64) -> Obb {
        self.bounds(
            &self
                .layer
                .source
                .conservative_bounds(unwrapped(tile_ref), offset_scale),
        )
    }

    fn describe(&self, scan: bool, progress: &Progress) -> Result<Description> {
        let own = self.layer.source.describe(scan, progress)?;
        let bounds = own.bounds.non_empty().map_or(Aabb::EMPTY, |bounds| {
            Aabb::around(self.bounds(&bounds.into()).corners())
        });
        Ok(Description { bounds, ..own })
    }

    fn check(&self, progress: &Progress) -> Result<Violations> {
        self.layer.source.check(progress)
    }

    fn framing_hint(&self) -> FramingHint {
        let own = self.layer.framing_hint().into_owned();
        let is_near = |point: &&DVec3| {
            self.region
                .is_none_or(|(middle, _, reach)| point.distance(middle) <= reach)
        };
        let points = own
            .points
            .iter()
            .filter(is_near)
            .filter_map(|&point| self.point(point))
            .collect();
        FramingHint {
            points,
            heading: None,
            front: DVec3::ZERO,
            ..own
        }
    }

    fn statistics(&self) -> Vec<(String, String)> {
        self.layer.source.statistics()
    }
}
