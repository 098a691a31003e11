//! A cloud as heights over a plane, for areas and volumes.
//!
//! The points are read three times: for their spacing, for the sheet that is nearest the plane, and
//! for that sheet's mean in each cell. Sums are of whole numbers, so the order in which the threads
//! add to them changes no digit.

use std::sync::atomic::{AtomicI64, AtomicU32, Ordering::Relaxed};

use glam::{DMat2, DMat3, DVec2, DVec3};

use super::spacing::CountGrid;
use super::{Raster, usual_gap, widest_gap};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Aabb, Obb};
use crate::query::vertices::TilePoints;
use crate::stream::{LayerSet, LoadedTile, Purpose, map_tiles};

/// A cell holds about nine points.
const CELL_PER_SPACING: f64 = 3.0;
const MOST_CELLS_ACROSS: f64 = 1024.0;
/// The search for stray cells takes longer for each cell that a gap is wide.
const MOST_CELLS_PER_GAP: f64 = 64.0;
/// A sheet is so many cells thick, which allows for steep slopes, and at least this share of a gap,
/// which allows for noise.
const SHEET_CELLS: f64 = 4.0;
const LEAST_SHEET_SHARE: f64 = 0.125;
const STEPS_PER_METRE: f64 = 1e6;
/// Keeps a slope from growing wild where the neighbours lie in a line. In cells squared.
const SLOPE_DAMPING: f64 = 0.01;

/// The points that lie over a rectangle of a plane.
struct Prism<'a> {
    layer_set: &'a LayerSet,
    centre: DVec3,
    plane_from_world: DMat3,
    extent: Aabb,
    progress: &'a Progress,
}

impl Prism<'_> {
    fn local(&self, point: DVec3) -> DVec3 {
        self.plane_from_world * (point - self.centre)
    }

    /// In the plane's coordinates, and from any thread.
    fn for_each_point(&self, visit: impl Fn(DVec3) + Sync) -> Result<()> {
        let meets = |bounds: &Obb| {
            Aabb::around(bounds.corners().map(|corner| self.local(corner))).meets(&self.extent)
        };
        let visit_tile = |tile: &LoadedTile| {
            let is_within = |point: DVec3| self.extent.contains(self.local(point));
            for point in TilePoints::of(self.layer_set, tile, is_within)?.inner {
                visit(self.local(point));
            }
            Ok(())
        };
        for layer in &self.layer_set.layers {
            map_tiles(
                self.layer_set,
                layer,
                Purpose::Everything,
                &meets,
                self.progress,
                &visit_tile,
            )?;
        }
        Ok(())
    }
}

pub struct HeightField {
    /// Of the first cell, in the plane's coordinates.
    pub corner: DVec2,
    pub cell_side: f64,
    /// At the middles of the cells.
    pub heights: Raster,
}

impl HeightField {
    /// `axes` are the plane's, with its normal last, and `extent` is in their coordinates. `None` if
    /// there are hardly any points.
    pub fn new(
        layer_set: &LayerSet,
        centre: DVec3,
        axes: DMat3,
        extent: Aabb,
        progress: &Progress,
    ) -> Result<Option<Self>> {
        // Points round the rectangle bridge the gaps at its edge.
        let mut prism = Prism {
            layer_set,
            centre,
            plane_from_world: axes.transpose(),
            extent: extent.padded(usual_gap(layer_set)),
            progress,
        };
        let counts = CountGrid::new([prism.extent.min.truncate(), prism.extent.max.truncate()]);
        prism.for_each_point(|point| counts.add(point.truncate()))?;
        let Some(spacing) = counts.density().map(|density| density.spacing_on_surface()) else {
            return Ok(None);
        };
        let gap = widest_gap(layer_set, spacing);
        prism.extent = extent.padded(gap);
        let size = prism.extent.size().truncate();
        let least_side = (size.max_element() / MOST_CELLS_ACROSS).max(gap / MOST_CELLS_PER_GAP);
        let cell_side = (CELL_PER_SPACING * spacing).max(least_side);
        let [width, height] = (size / cell_side)
            .to_array()
            .map(|cells| cells as usize + 1);
        let mut field = Self {
            corner: prism.extent.min.truncate(),
            cell_side,
            heights: Raster {
                width,
                values: vec![f32::NAN; width * height],
            },
        };
        let nearest = field.nearest_sheet(&prism, gap)?;
        let thickness = (SHEET_CELLS * cell_side).max(LEAST_SHEET_SHARE * gap);
        let means = field.means(&prism, &nearest, thickness)?;
        field.heights.values = (0..means.len())
            .map(|cell| field.height_at_middle(&means, cell))
            .collect();
        field.heights.bridge_gaps(gap / cell_side);
        Ok(Some(field))
    }

    /// The cell, and the way to the point from that cell's middle.
    fn cell_of(&self, point: DVec3) -> (usize, DVec3) {
        let steps = ((point.truncate() - self.corner) / self.cell_side).floor();
        let middle = self.corner + (steps + 0.5) * self.cell_side;
        (
            steps.y as usize * self.heights.width + steps.x as usize,
            point - middle.extend(0.0),
        )
    }

    /// For each cell, the height that is nearest the plane. A cell in which a far sheet shows through
    /// a gap of the near one is left empty.
    fn nearest_sheet(&self, prism: &Prism, gap: f64) -> Result<Vec<f32>> {
        // With the sign in its last bit, a number sorts by its size.
        let keys: Vec<AtomicU32> = self
            .heights
            .values
            .iter()
            .map(|_| AtomicU32::new(u32::MAX))
            .collect();
        prism.for_each_point(|point| {
            keys[self.cell_of(point).0]
                .fetch_min((point.z as f32).to_bits().rotate_left(1), Relaxed);
        })?;
        let heights: Vec<f32> = keys
            .into_iter()
            .map(|key| f32::from_bits(key.into_inner().rotate_right(1)))
            .collect();
        let distances = Raster {
            width: self.heights.width,
            values: heights.iter().map(|height| height.abs()).collect(),
        };
        let without_spikes = distances.opened((gap / self.cell_side / 2.0).ceil() as usize);
        let most_step = gap.max(SHEET_CELLS * self.cell_side) as f32;
        let kept = |(height, level): (f32, f32)| {
            if height.abs() - level <= most_step {
                height
            } else {
                f32::NAN
            }
        };
        Ok(heights
            .into_iter()
            .zip(without_spikes.values)
            .map(kept)
            .collect())
    }

    /// For each cell, the mean of the sheet's points, from the cell's middle in the plane.
    fn means(&self, prism: &Prism, nearest: &[f32], thickness: f64) -> Result<Vec<Option<DVec3>>> {
        let sums: Vec<[AtomicI64; 4]> = nearest.iter().map(|_| Default::default()).collect();
        prism.for_each_point(|point| {
            let (cell, way) = self.cell_of(point);
            let way = way.with_z(way.z - f64::from(nearest[cell]));
            if way.z.abs() <= thickness {
                let terms = (way * STEPS_PER_METRE).extend(1.0).to_array();
                for (sum, term) in sums[cell].iter().zip(terms) {
                    sum.fetch_add(term as i64, Relaxed);
                }
            }
        })?;
        let mean = |(sums, &nearest): ([AtomicI64; 4], &f32)| {
            let [x, y, z, count] = sums.map(|sum| sum.into_inner() as f64);
            let way = DVec3::new(x, y, z) / (count * STEPS_PER_METRE);
            (count > 0.0).then(|| way + DVec3::Z * f64::from(nearest))
        };
        Ok(sums.into_iter().zip(nearest).map(mean).collect())
    }

    /// A cell's points seldom lie round its middle, so their mean is moved there along the slope
    /// that its neighbours give.
    fn height_at_middle(&self, means: &[Option<DVec3>], cell: usize) -> f32 {
        let Some(own) = means[cell] else {
            return f32::NAN;
        };
        let width = self.heights.width;
        let (column, row) = (cell % width, cell / width);
        let mut scatter = DMat2::IDENTITY * SLOPE_DAMPING * self.cell_side.powi(2);
        let mut rises = DVec2::ZERO;
        for other_row in row.saturating_sub(1)..(row + 2).min(means.len() / width) {
            for other_column in column.saturating_sub(1)..(column + 2).min(width) {
                let Some(other) = means[other_row * width + other_column] else {
                    continue;
                };
                let steps = DVec2::new(
                    other_column as f64 - column as f64,
                    other_row as f64 - row as f64,
                );
                let way = steps * self.cell_side + (other - own).truncate();
                scatter += DMat2::from_cols(way * way.x, way * way.y);
                rises += way * (other.z - own.z);
            }
        }
        (own.z - (scatter.inverse() * rises).dot(own.truncate())) as f32
    }

    /// The height and the slope of a cell, unless it lies in a hole.
    pub fn surface(&self, column: usize, row: usize) -> Option<(f64, DVec2)> {
        let height = |[right, up]: [isize; 2]| {
            self.heights
                .get(column as isize + right, row as isize + up)
                .map(f64::from)
        };
        let own = height([0, 0])?;
        let rise = |[right, up]: [isize; 2]| match (height([-right, -up]), height([right, up])) {
            (Some(before), Some(after)) => (after - before) / 2.0,
            (before, after) => after.unwrap_or(own) - before.unwrap_or(own),
        };
        Some((own, DVec2::new(rise([1, 0]), rise([0, 1])) / self.cell_side))
    }
}
