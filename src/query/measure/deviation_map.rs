//! Deviations averaged in cells of the unrolled design surface, and the volumes that follow.
//!
//! Sums are of whole numbers, so the order in which the threads add to them changes no digit.

use std::sync::atomic::{AtomicI32, AtomicI64, AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use glam::{DVec2, DVec3};

use crate::base::error::{Result, fail};
use crate::base::limits::MAP_CELLS;
use crate::base::units::grouped;
use crate::design::{Alignment, DesignProfile, ProfilePlace};
use crate::query::cloud::Raster;

const USUAL_CELL_METRES: f64 = 0.25;
/// The cell is halved until so many go round the profile.
const LEAST_CELLS_ROUND: f64 = 48.0;
/// Whatever the data covers, the alignment has no more rings than this.
const MOST_RINGS: f64 = 4e6;
const STEPS_PER_METRE: f64 = 1e6;
/// A cell whose deviations differ by more holds two surfaces. If one lies over half of this inside
/// the design, it is no side of a cavity.
const TWO_SURFACES_METRES: f64 = 0.5;
/// Half the angle of a sharper corner has a tangent that means nothing at the size of a cell.
const SHARPEST_CORNER_RADIANS: f64 = 2.4;

struct Cell {
    sum: AtomicI64,
    count: AtomicU32,
    least: AtomicI32,
    greatest: AtomicI32,
}

impl Cell {
    fn empty() -> Self {
        Self {
            sum: 0.into(),
            count: 0.into(),
            least: i32::MAX.into(),
            greatest: i32::MIN.into(),
        }
    }

    /// NaN if it is empty.
    fn mean(&self) -> f32 {
        (self.sum.load(Relaxed) as f64 / STEPS_PER_METRE / f64::from(self.count.load(Relaxed)))
            as f32
    }

    fn has_clutter(&self) -> bool {
        let [least, greatest] = [&self.least, &self.greatest]
            .map(|steps| f64::from(steps.load(Relaxed)) / STEPS_PER_METRE);
        greatest - least > TWO_SURFACES_METRES && least < -TWO_SURFACES_METRES / 2.0
    }
}

/// Where the cells lie. A *ring* is those at one station; it runs from the middle of the floor up
/// the right wall, so that the crown is in its middle.
#[derive(Clone, Copy, Debug)]
pub struct MapLayout {
    /// Where the first ring begins, and where each ring's first cell does.
    pub first_running: f64,
    pub first_run: f64,
    /// Along the axis, and round the profile.
    pub cell_size: DVec2,
    pub cells_round: usize,
}

/// Any thread may add to it.
pub struct MapBuilder {
    layout: MapLayout,
    cells_per_metre: DVec2,
    /// Each is made when a point first falls in it.
    rings: Vec<OnceLock<Box<[Cell]>>>,
    made_cells: AtomicUsize,
}

impl MapBuilder {
    /// For points between two running stations.
    pub fn new(profile: &DesignProfile, [from, to]: [f64; 2]) -> Self {
        let halvings = (USUAL_CELL_METRES * LEAST_CELLS_ROUND / profile.perimeter)
            .log2()
            .ceil()
            .max(0.0);
        let side = USUAL_CELL_METRES / halvings.exp2();
        let length = side.max((to - from) / MOST_RINGS);
        let cells_round = (profile.perimeter / side).round();
        let layout = MapLayout {
            first_running: (from / length).floor() * length,
            first_run: (profile.crown_run() - profile.perimeter / 2.0)
                .rem_euclid(profile.perimeter),
            cell_size: DVec2::new(length, profile.perimeter / cells_round),
            cells_round: cells_round as usize,
        };
        let ring_count = ((to - layout.first_running) / length).ceil().max(1.0) as usize;
        Self {
            layout,
            cells_per_metre: layout.cell_size.recip(),
            rings: (0..ring_count).map(|_| OnceLock::new()).collect(),
            made_cells: 0.into(),
        }
    }

    pub fn cell_side(&self) -> f64 {
        self.layout.cell_size.min_element()
    }

    #[inline]
    fn ring_at(&self, running: f64) -> usize {
        (((running - self.layout.first_running) * self.cells_per_metre.x) as usize)
            .min(self.rings.len() - 1)
    }

    #[inline]
    pub fn add(&self, running: f64, ProfilePlace { run, deviation }: ProfilePlace) {
        let cells_round = self.layout.cells_round;
        let ring = self.rings[self.ring_at(running)].get_or_init(|| {
            // Past the limit, `finish` refuses the map.
            let is_allowed = self.made_cells.fetch_add(cells_round, Relaxed) < MAP_CELLS;
            (0..if is_allowed { cells_round } else { 0 })
                .map(|_| Cell::empty())
                .collect()
        });
        let steps_round = (run - self.layout.first_run) * self.cells_per_metre.y;
        let steps_round = if steps_round < 0.0 {
            steps_round + cells_round as f64
        } else {
            steps_round
        };
        let Some(cell) = ring.get((steps_round as usize).min(cells_round - 1)) else {
            return;
        };
        let steps = (deviation * STEPS_PER_METRE) as i32;
        cell.sum.fetch_add(steps.into(), Relaxed);
        cell.count.fetch_add(1, Relaxed);
        // Reading is far cheaper than writing, and seldom finds a new extreme.
        if steps < cell.least.load(Relaxed) {
            cell.least.fetch_min(steps, Relaxed);
        }
        if steps > cell.greatest.load(Relaxed) {
            cell.greatest.fetch_max(steps, Relaxed);
        }
    }

    /// Of the cells in which something stands in front of the rock.
    pub fn cluttered_area(&self) -> f64 {
        let cells = self.rings.iter().filter_map(OnceLock::get).flatten();
        cells.filter(|cell| cell.has_clutter()).count() as f64
            * self.layout.cell_size.element_product()
    }

    /// Between two running stations, with gaps up to so many metres bridged.
    pub fn finish(
        self,
        alignment: &Arc<Alignment>,
        profile: &Arc<DesignProfile>,
        range: [f64; 2],
        gap: f64,
    ) -> Result<DeviationMap> {
        let mut layout = self.layout;
        let round = layout.cells_round;
        let [first, last] = range.map(|running| self.ring_at(running));
        // A ring closes on itself, so each has a copy of its other end on either side.
        let margin = ((gap / layout.cell_size.y).ceil() as usize + 1).min(round);
        let width = round + 2 * margin;
        if (last - first + 1) * round > MAP_CELLS {
            fail!(
                OverLimit,
                "the map would have over {} cells; measure between two locators that are closer",
                grouped(MAP_CELLS)
            );
        }
        let mut values: Vec<f32> = Vec::with_capacity((last - first + 1) * width);
        for ring in self.rings.into_iter().take(last + 1).skip(first) {
            let cells = ring.into_inner().unwrap_or_default();
            let mean = |column: usize| {
                cells
                    .get((column + round - margin) % round)
                    .map_or(f32::NAN, Cell::mean)
            };
            values.extend((0..width).map(mean));
        }
        let mut padded = Raster { width, values };
        padded.bridge_gaps(gap / layout.cell_size.y);
        let values = padded
            .values
            .chunks(width)
            .flat_map(|ring| &ring[margin..margin + round]);
        layout.first_running += first as f64 * layout.cell_size.x;
        Ok(DeviationMap {
            alignment: alignment.clone(),
            profile: profile.clone(),
            layout,
            range,
            deviations: Raster {
                width: round,
                values: values.copied().collect(),
            },
        })
    }
}

/// What one ring, or the whole map, comes to.
#[derive(Clone, Copy, Default)]
pub struct Breaks {
    pub over: f64,
    pub under: f64,
    /// The share that has no hole.
    pub covered: f64,
}

#[derive(Clone)]
pub struct DeviationMap {
    pub alignment: Arc<Alignment>,
    pub profile: Arc<DesignProfile>,
    pub layout: MapLayout,
    /// The running stations that were measured. The first and the last ring may reach beyond them.
    pub range: [f64; 2],
    /// A row for each ring.
    pub deviations: Raster,
}

impl std::fmt::Debug for DeviationMap {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.layout.fmt(out)
    }
}

impl DeviationMap {
    /// For each cell of a ring, what a deviation d adds to its area beside d times its width, in
    /// halves of d²: outside the profile, and inside it.
    fn turns(&self) -> Vec<[f64; 2]> {
        let MapLayout {
            first_run,
            cell_size,
            cells_round,
            ..
        } = self.layout;
        let turn_up_to = |cell: usize| {
            self.profile
                .turn_of_arcs(first_run + cell as f64 * cell_size.y)
        };
        let mut turns: Vec<[f64; 2]> = (0..cells_round)
            .map(|cell| [turn_up_to(cell + 1) - turn_up_to(cell); 2])
            .collect();
        for (run, angle) in self.profile.corners() {
            let cell =
                ((run - first_run).rem_euclid(self.profile.perimeter) / cell_size.y) as usize;
            // Round the outside of a corner lies a sector; on its inside, the two strips overlap.
            let overlap =
                2.0 * (angle.clamp(-SHARPEST_CORNER_RADIANS, SHARPEST_CORNER_RADIANS) / 2.0).tan();
            let [outside, inside] = &mut turns[cell.min(cells_round - 1)];
            *outside += angle.min(overlap);
            *inside += angle.max(overlap);
        }
        turns
    }

    /// The areas of each ring.
    pub fn areas(&self) -> Vec<Breaks> {
        let turns = self.turns();
        let width = self.layout.cell_size.y;
        let of_ring = |ring: &[f32]| {
            let mut areas = Breaks::default();
            for (&deviation, [outside, inside]) in
                ring.iter().zip(&turns).filter(|(value, _)| !value.is_nan())
            {
                let [over, under] = [deviation, -deviation].map(|part| f64::from(part.max(0.0)));
                areas.over += over * (width + outside * over / 2.0);
                areas.under += under * (width - inside * under / 2.0);
                areas.covered += 1.0;
            }
            Breaks {
                over: areas.over.max(0.0),
                under: areas.under.max(0.0),
                covered: areas.covered / ring.len() as f64,
            }
        };
        self.deviations
            .values
            .chunks(self.deviations.width)
            .map(of_ring)
            .collect()
    }

    /// Where a ring begins, or with a fraction, where a place within it lies.
    pub fn running_of(&self, ring: f64) -> f64 {
        self.layout.first_running + ring * self.layout.cell_size.x
    }

    /// The areas, integrated over the station.
    pub fn volumes(&self) -> Breaks {
        let [from, to] = self.range;
        let mut volumes = Breaks::default();
        let mut missing_length = 0.0;
        for (ring, areas) in self.areas().into_iter().enumerate() {
            let [start, end] =
                [ring, ring + 1].map(|ring| self.running_of(ring as f64).clamp(from, to));
            volumes.over += areas.over * (end - start);
            volumes.under += areas.under * (end - start);
            missing_length += (1.0 - areas.covered) * (end - start);
        }
        volumes.covered = if to > from {
            (1.0 - missing_length / (to - from)).max(0.0)
        } else {
            0.0
        };
        volumes
    }

    /// On the design surface. `share_round` runs from 0 to 1 through a ring.
    pub fn position(&self, running: f64, share_round: f64) -> DVec3 {
        let run = self.layout.first_run + share_round * self.profile.perimeter;
        self.alignment.position(running, self.profile.point(run))
    }

    /// `None` in a hole or outside the map.
    pub fn deviation_at(&self, running: f64, share_round: f64) -> Option<f64> {
        let ring = ((running - self.layout.first_running) / self.layout.cell_size.x).floor();
        let cell = (share_round * self.layout.cells_round as f64).floor();
        self.deviations
            .get(cell as isize, ring as isize)
            .map(f64::from)
    }
}
