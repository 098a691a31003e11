//! Writing the top surface of any layers as a GeoTIFF.

use glam::DVec2;

use super::{GeoTiffWriter, TILE_SIDE};
use crate::base::error::{Context, Result, fail};
use crate::crs::WrittenKeys;
use crate::export::top_surface::{PlanGrid, plan_extent};
use crate::export::{Job, WrittenGrid};
use crate::formats::WriteOptions;
use crate::geometry::{Aabb, Frame};
use crate::model::Layer;
use crate::stream::LayerSet;

const MOST_SIDE: f64 = 100_000.0;
/// A grid of longitude and latitude that spans more degrees has square cells in degrees, not in metres.
const MOST_LOCAL_DEGREES: f64 = 10.0;
/// Of a cell. A vertex that lies so little short of a cell's middle has that cell.
const ROUNDING_SHARE: f64 = 1e-4;

/// Of a raster, in the units of the written grid, if it has one size in those.
fn own_cell(layer: &Layer) -> Option<DVec2> {
    let steps = layer.info.grid.as_ref()?.map_from_sample().matrix2;
    let cell = DVec2::new(steps.x_axis.length(), steps.y_axis.length());
    match layer
        .info
        .own_projection
        .as_ref()
        .filter(|map| map.is_geographic() || layer.frame.body().is_some())
    {
        None => Some(cell),
        Some(_) if layer.frame.body().is_none() => None,
        Some(map) if map.is_geographic() => Some(cell),
        Some(map) => Some(DVec2::new(
            cell.x / map.period? * 360.0,
            (cell.y / map.body.equatorial).to_degrees(),
        )),
    }
}

fn cell_for(spacing: f64, frame: &Frame, extent: &Aabb) -> DVec2 {
    let Some(body) = frame.body() else {
        return DVec2::splat(spacing);
    };
    let latitude = if extent.size().y > MOST_LOCAL_DEGREES {
        0.0
    } else {
        extent.centre().y
    };
    DVec2::new(latitude.to_radians().cos().recip(), 1.0) * (spacing / body.equatorial).to_degrees()
}

/// A raster's samples stay where they are. Otherwise the cells' sides lie at multiples of their size.
fn grid_for(extent: &Aabb, cell: DVec2, follows_samples: bool) -> Result<PlanGrid> {
    let north_west = DVec2::new(extent.min.x, extent.max.y);
    let first_middle = if follows_samples {
        north_west
    } else {
        ((north_west / cell).floor() + 0.5) * cell
    };
    let reach = DVec2::new(extent.max.x - first_middle.x, first_middle.y - extent.min.y) / cell;
    let size = (reach + if follows_samples { ROUNDING_SHARE } else { 0.5 }).floor() + 1.0;
    if size.max_element() > MOST_SIDE {
        fail!(
            OverLimit,
            "it would have {} × {} cells, and a side may have {MOST_SIDE}; widen --spacing, or use --clip",
            size.x,
            size.y
        );
    }
    Ok(PlanGrid {
        first_middle,
        cell,
        size: size.as_uvec2(),
        heights: [extent.min.z, extent.max.z],
    })
}

fn keys_for(layer_set: &LayerSet) -> Option<WrittenKeys> {
    match layer_set.frame().body() {
        Some(body) => Some(WrittenKeys::of_body(body)),
        None => WrittenKeys::of_map(
            layer_set
                .opened
                .iter()
                .find_map(|layer| layer.frame_crs())?,
        ),
    }
}

pub fn write(job: &mut Job, options: &WriteOptions) -> Result<()> {
    let layer_set = job.layer_set.for_one_pass();
    let frame = layer_set.frame();
    let first = layer_set
        .layers
        .first()
        .ok_or_else(|| job.nothing_to_write())?;
    if options.spacing.is_none() && own_cell(first).is_none() {
        fail!(
            InvalidRequest,
            "{}: give the side of its cells with --spacing",
            job.path.display()
        );
    }
    layer_set.prepare(job.progress)?;
    let extent = plan_extent(&layer_set, job.progress)?
        .non_empty()
        .ok_or_else(|| job.nothing_to_write())?;
    let cell = options
        .spacing
        .map(|spacing| cell_for(spacing, &frame, &extent))
        .or(own_cell(first))
        .unwrap_or(DVec2::ONE);
    let grid = grid_for(&extent, cell, first.info.grid.is_some()).at(job.path.display())?;

    let keys = keys_for(&layer_set);
    if let Some(crs) = layer_set
        .opened
        .iter()
        .find_map(|layer| layer.frame_crs())
        .filter(|_| keys.is_none())
    {
        job.warn(format_args!("'{crs}' cannot be written as GeoTIFF keys, so the file states no system; its unit is the metre"));
    } else if frame.body().is_none() && frame != Frame::Z_UP {
        job.warn("the data is turned so that x is east, y north and the heights up");
    }
    if layer_set.layers.iter().any(|layer| layer.levels.have_seams) {
        job.warn(
            "of a tileset, the area of the finest zoom is written; --lod chooses a coarser one",
        );
    }
    let corner = grid.first_middle + cell * DVec2::new(-0.5, 0.5);
    let mut out =
        GeoTiffWriter::new(job.files.create(job.path)?, grid.size).at(job.cannot_write())?;
    let mut holes: usize = 0;
    job.progress
        .expect(grid.size.y.div_ceil(TILE_SIDE) as usize);
    for first_row in (0..grid.size.y).step_by(TILE_SIDE as usize) {
        let heights = grid.top_surface(
            &layer_set,
            first_row..grid.size.y.min(first_row + TILE_SIDE),
            &job.progress.uncounted(),
        )?;
        holes += heights.iter().filter(|height| height.is_nan()).count();
        out.add_band(&heights).at(job.cannot_write())?;
        job.progress.step()?;
    }
    out.finish(corner, cell, keys.as_ref())
        .at(job.cannot_write())?;
    job.written.grid = Some(WrittenGrid {
        columns: grid.size.x as usize,
        rows: grid.size.y as usize,
        holes,
    });
    Ok(())
}
