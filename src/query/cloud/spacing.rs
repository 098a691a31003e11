//! How far apart the points of a cloud lie, by counting them in squares, and which gaps are bridged.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use glam::DVec2;

use crate::stream::LayerSet;

const CELLS_ACROSS: usize = 128;
/// Squares are doubled until the usual one holds so many points.
const ENOUGH_POINTS: u32 = 8;
/// Shadows of bolts and cables are narrower, and those of machines are wider.
const USUAL_GAP_METRES: f64 = 1.0;
/// For a small object.
const MOST_GAP_SHARE: f64 = 0.2;
/// Among random points, a gap of this many spacings comes once in millions.
const GAP_PER_SPACING: f64 = 5.0;

/// The widest gap that is bridged where the points are dense.
pub fn usual_gap(layer_set: &LayerSet) -> f64 {
    let size = layer_set.bounds().size().max_element();
    let by_size = (MOST_GAP_SHARE * size).clamp(f64::from(f32::EPSILON), USUAL_GAP_METRES);
    layer_set.max_gap.unwrap_or(by_size)
}

/// The same, where they lie this far apart.
pub fn widest_gap(layer_set: &LayerSet, spacing: f64) -> f64 {
    layer_set
        .max_gap
        .unwrap_or_else(|| usual_gap(layer_set).max(GAP_PER_SPACING * spacing))
}

/// The side of a square, and how many points the usual one holds that has any.
#[derive(Clone, Copy)]
pub struct Density {
    side: f64,
    count: f64,
}

impl Density {
    /// If the points cover the plane.
    pub fn spacing_on_surface(self) -> f64 {
        self.side / self.count.sqrt()
    }

    /// If they lie on lines.
    pub fn spacing_on_line(self) -> f64 {
        self.side / self.count
    }
}

/// Any thread may add to it.
pub struct CountGrid {
    corner: DVec2,
    cell_side: f64,
    counts: Vec<AtomicU32>,
}

impl CountGrid {
    pub fn new([low, high]: [DVec2; 2]) -> Self {
        Self {
            corner: low,
            cell_side: (high - low).max_element().max(f64::MIN_POSITIVE) / CELLS_ACROSS as f64,
            counts: (0..CELLS_ACROSS * CELLS_ACROSS)
                .map(|_| AtomicU32::new(0))
                .collect(),
        }
    }

    pub fn add(&self, place: DVec2) {
        let steps = ((place - self.corner) / self.cell_side).to_array();
        let [column, row] = steps.map(|step| (step as usize).min(CELLS_ACROSS - 1));
        self.counts[row * CELLS_ACROSS + column].fetch_add(1, Relaxed);
    }

    /// `None` if there are too few points to tell.
    pub fn density(self) -> Option<Density> {
        let mut counts: Vec<u32> = self.counts.into_iter().map(AtomicU32::into_inner).collect();
        let mut side = self.cell_side;
        let mut across = CELLS_ACROSS;
        while across > 0 {
            let mut occupied: Vec<u32> =
                counts.iter().copied().filter(|&count| count > 0).collect();
            let middle = occupied.len().checked_sub(1)? / 2;
            let median = *occupied.select_nth_unstable(middle).1;
            if median >= ENOUGH_POINTS {
                return Some(Density {
                    side,
                    count: median.into(),
                });
            }
            let half = across / 2;
            let merged = |cell: usize| {
                let first = 2 * (cell / half * across + cell % half);
                let parts = [first, first + 1, first + across, first + across + 1];
                parts
                    .into_iter()
                    .map(|part| counts[part])
                    .fold(0, u32::saturating_add)
            };
            counts = (0..half * half).map(merged).collect();
            side *= 2.0;
            across = half;
        }
        None
    }
}
