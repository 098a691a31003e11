//! A raster as a layer: a quadtree of chunks, each meshed when it is needed.
//!
//! There are two trees with the same leaves. The exact one has only groups above them, so a query
//! reads just the blocks that it touches and never waits for overviews.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use serde_json::json;

use super::chunk::{Chunk, Vertices, Window};
use super::detail::{MAP_DEPTHS, add_detail_map, deviation};
use super::elevation::Elevation;
use super::survey::QUICKLY_READ_SAMPLES;
use super::{Raster, RasterOptions};
use crate::base::error::{Context, Result};
use crate::base::progress::Progress;
use crate::crs::Georeference;
use crate::geometry::Obb;
use crate::model::{
    DerivedInfo, Description, FramingHint, HeightGrid, Layer, Level, LodRule, MAPPED_ERROR_SHARE,
    Tile, TileRef, TileSource, Usage, Violations,
};

/// The samples that a chunk's map skips may lie beyond its heights by this share of their range.
const HEIGHT_MARGIN_SHARE: f64 = 0.25;
/// At the rim of a hole, a chunk is wrong by this share of the spacing of its vertices.
const RIM_ERROR_SHARE: f64 = 0.5;

const FACING_COSINE: f64 = 0.9;

struct RasterTerrain {
    elevation: Arc<Elevation>,
}

pub fn terrain_layer(raster: Raster, options: &RasterOptions) -> Result<Layer> {
    let format = raster.format;
    let elevation = Arc::new(Elevation::new(raster, options)?);
    let Elevation {
        heights, placement, ..
    } = &*elevation;
    let source = RasterTerrain {
        elevation: elevation.clone(),
    };
    let mut layer = Layer::new(
        heights.location.stem(),
        heights.location.to_string(),
        format,
        placement.frame(),
        source,
    );
    layer.diagnostics = elevation.diagnostics.clone();
    layer.info.remote = heights.location.is_remote();
    layer.info.crs = elevation.crs.clone();
    layer.info.own_projection = placement.projection.clone();
    if let Some(Georeference::Map(projection)) = placement.georeference() {
        layer.info.frame_projection = Some(projection);
    }
    layer.info.grid = Some(elevation.clone());
    layer.info.ordered_grid = Some(elevation.clone());
    layer.levels.may_have_points = false;
    layer.colouring.by_height = true;
    Ok(layer)
}

impl RasterTerrain {
    fn size(&self) -> [usize; 2] {
        self.elevation.heights.size
    }

    fn tile_ref(&self, chunk: Chunk, heights: [f64; 2]) -> Option<TileRef> {
        let bounds = self
            .elevation
            .placement
            .bounds(chunk.corners(self.size()), heights)?;
        Some(TileRef::new(chunk.id(), 0, bounds))
    }

    fn has_bytes(&self, chunk: Chunk) -> bool {
        self.elevation.may_have_samples(chunk.corners(self.size()))
    }

    fn children(&self, chunk: Chunk, heights_of: impl Fn(Chunk) -> [f64; 2]) -> Vec<TileRef> {
        let children = chunk
            .children(self.size())
            .filter(|&child| self.has_bytes(child));
        children
            .filter_map(|child| self.tile_ref(child, heights_of(child)))
            .collect()
    }

    /// Good enough for drawing.
    fn heights_within(&self, window: &Window, chunk: Chunk) -> Option<[f64; 2]> {
        let extent = chunk.extent(self.size());
        let [columns, rows] = [0, 1].map(|axis| {
            let inner = &window.samples[axis][1..window.samples[axis].len() - 1];
            inner.partition_point(|&at| at < extent[axis][0])
                ..inner.partition_point(|&at| at <= extent[axis][1])
        });
        let heights = rows.flat_map(|row| {
            columns
                .clone()
                .map(move |column| window.height([column, row]))
        });
        let [low, high] = heights
            .fold([f32::MAX, f32::MIN], |[low, high], height| {
                [low.min(height), high.max(height)]
            })
            .map(f64::from);
        let margin = HEIGHT_MARGIN_SHARE * (high - low);
        (low <= high).then_some([low - margin, high + margin])
    }

    /// The longer side of a cell, where the chunk is nearest the equator or in its middle.
    fn cell_metres(&self, chunk: Chunk) -> f64 {
        let [first, last] = chunk.corners(self.size());
        let basis = self.elevation.placement.basis(first.midpoint(last));
        basis.map_or(1.0, |basis| {
            basis.x_axis.length().max(basis.y_axis.length())
        })
    }

    fn load_chunk(&self, chunk: Chunk, tile_ref: &TileRef) -> Result<Tile> {
        let elevation = &self.elevation;
        let map_depth = chunk.depth.saturating_sub(MAP_DEPTHS);
        let window = Window::new(elevation, chunk, map_depth)?;
        let vertices = Vertices::new(elevation, &window, 1 << (chunk.depth - map_depth));
        let cell_metres = self.cell_metres(chunk);
        let vertex_spacing = cell_metres * f64::from(1 << chunk.depth);
        let strays = if chunk.depth > 0 {
            deviation(elevation, &vertices)
        } else {
            0.0
        };
        let mut patch = vertices.patch(elevation, strays, vertex_spacing);
        let heights = self.heights_within(&window, chunk);
        let own_ref = heights.and_then(|heights| self.tile_ref(chunk, heights));
        let own_ref = own_ref.as_ref().unwrap_or(tile_ref);
        let bounds = patch.as_ref().map_or(own_ref.subtree_bounds, |patch| {
            let points = patch
                .vertices()
                .map(|vertex| patch.origin + patch.local(vertex, 0.0));
            Obb::around(own_ref.subtree_bounds.axes, points)
        });
        if chunk.depth == 0 {
            return Ok(Tile::within(own_ref, patch.into_iter().collect(), bounds)
                .refined_by(LodRule::GeometricError(0.0), Vec::new()));
        }

        let mut error =
            (strays * MAPPED_ERROR_SHARE).max(vertex_spacing / f64::from(1 << MAP_DEPTHS));
        if let Some(patch) = &mut patch {
            add_detail_map(elevation, chunk, &vertices, patch);
        }
        let has_holes = window.heights.iter().any(|height| height.is_nan());
        if has_holes && heights.is_some() {
            error = error.max(vertex_spacing * RIM_ERROR_SHARE);
        }
        let rise = heights.map_or(0.0, |[low, high]| high - low);
        let derived = DerivedInfo {
            steps: chunk.depth,
            vertex_spacing,
            longest_edge: DVec2::splat(cell_metres).extend(rise).length(),
        };
        let children = self.children(chunk, |child| {
            self.heights_within(&window, child)
                .or(heights)
                .unwrap_or(elevation.height_limits)
        });
        // With holes, the triangles may be far from some of what lies below.
        let bounds = if has_holes {
            own_ref.subtree_bounds
        } else {
            bounds
        };
        let tile = Tile {
            derived: Some(derived),
            ..Tile::within(own_ref, patch.into_iter().collect(), bounds)
        };
        Ok(tile.refined_by(LodRule::GeometricError(error), children))
    }
}

impl TileSource for RasterTerrain {
    fn prepare_drawing(&self, progress: &Progress) -> Result<()> {
        let heights = &self.elevation.heights;
        heights.prepare(progress).at(&heights.location)
    }

    fn roots(&self) -> Vec<TileRef> {
        let root = |(is_exact, usage): (bool, Usage)| {
            Some(
                self.tile_ref(
                    Chunk::root(self.size(), is_exact),
                    self.elevation.height_limits,
                )?
                .only_for(usage),
            )
        };
        [(false, Usage::DRAW), (true, Usage::EXACT)]
            .into_iter()
            .filter_map(root)
            .collect()
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        let chunk = Chunk::from_id(tile_ref.id);
        if !chunk.is_exact {
            return self.load_chunk(chunk, tile_ref);
        }
        let children = self.children(chunk, |_| self.elevation.height_limits);
        Ok(Tile::within(tile_ref, Vec::new(), tile_ref.subtree_bounds)
            .refined_by(LodRule::Always, children))
    }

    fn describe(&self, scan: bool, progress: &Progress) -> Result<Description> {
        let elevation = &self.elevation;
        let [columns, rows] = elevation.stored_size();
        let is_quick =
            columns * rows <= QUICKLY_READ_SAMPLES && !elevation.heights.location.is_remote();
        let survey = (scan || is_quick)
            .then(|| elevation.survey(progress))
            .transpose()?;
        let placement = &elevation.placement;
        let steps = placement.map_from_sample.matrix2;
        let details = json!({
            "columns": columns,
            "rows": rows,
            "cell": [steps.x_axis.length(), steps.y_axis.length()],
            "overviews": elevation.heights.band.reader.resolutions().len() - 1,
            "ellipsoid": placement.georeference().map(|place| [place.body().equatorial, place.body().polar]),
            "holes": survey.map(|survey| columns * rows - survey.samples),
            "height_range": survey.map(|survey| survey.heights),
        });
        let level = Level {
            patches: Some(1),
            triangles: survey.map(|survey| 2 * survey.cells),
            ..Level::EMPTY
        };
        Ok(Description {
            bounds: survey.map(|survey| survey.bounds).unwrap_or_default(),
            levels: vec![level],
            textures: Vec::new(),
            details,
        })
    }

    fn check(&self, progress: &Progress) -> Result<Violations> {
        self.elevation
            .survey(progress)
            .map(|_| Violations::default())
    }

    fn framing_hint(&self) -> FramingHint {
        let frame = self.elevation.placement.frame();
        let mut hint = FramingHint::on(self.elevation.framed_points(), &frame);
        // A whole body has no middle, so the side of longitude 0 is framed.
        let is_on_every_side = [DVec3::X, DVec3::NEG_X].iter().all(|side| {
            hint.points
                .iter()
                .any(|point| point.normalize().dot(*side) > FACING_COSINE)
        });
        if frame.body().is_some() && is_on_every_side {
            hint.points.retain(|point| point.x > 0.0);
        }
        hint
    }
}
