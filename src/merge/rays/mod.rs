//! The scanners: each is a grid of rays. Seen from the scanner, columns run right and rows down.

mod parallel;
mod rings;
mod tripod;

use glam::{DVec3, I64Vec2};

use super::window::Window;
use crate::base::error::{Result, fail};
use crate::base::limits::SCAN_RAYS;
use crate::geometry::{Obb, Ray};
pub use parallel::{Extent, Parallel};
pub use rings::Rings;
pub use tripod::Tripod;

/// A full turn has a multiple of so many rays, so that the squares in which a cloud's points are
/// gathered fit round it.
pub const TURN_MULTIPLE: usize = 16;

pub trait Rays: Send + Sync {
    /// Columns and rows.
    fn size(&self) -> [usize; 2];

    /// Whether its columns make a full turn, so that the last is the first again.
    fn is_fan(&self) -> bool;

    /// Also for a place beyond the grid.
    fn ray(&self, place: I64Vec2) -> Ray;

    /// Nothing further is hit.
    fn reach(&self) -> f64 {
        f64::INFINITY
    }

    /// How far apart neighbouring rays are at this range.
    fn pitch(&self, range: f64) -> f64;

    /// False only if none of the window's rays meets the box.
    fn may_meet(&self, window: &Window, bounds: &Obb) -> bool;

    /// A point's column, row and range. It may be `None` if its row is not among the window's.
    fn locate(&self, point: DVec3, window: &Window) -> Option<DVec3>;
}

/// How closely rays lie.
#[derive(Clone, Copy)]
pub struct Density {
    /// Of the points that are written, in metres.
    pub spacing: f64,
    /// Along a cell's side. Those between its corners give it its texture.
    pub rays_per_cell: usize,
}

impl Density {
    pub fn ray_spacing(self) -> f64 {
        self.spacing / self.rays_per_cell as f64
    }

    /// Fails if a grid of these lengths has too many points.
    pub fn require_feasible(self, lengths: [f64; 2]) -> Result<()> {
        let [columns, rows] = lengths.map(|length| length / self.spacing + 1.0);
        let rays = columns * rows;
        if rays > SCAN_RAYS || rays.is_nan() {
            fail!(
                OverLimit,
                "--spacing {} takes {rays:.1e} rays, and the limit is {SCAN_RAYS}; give a wider spacing, or fewer layers",
                self.spacing
            );
        }
        Ok(())
    }

    /// The rays that cover a length, with one at each end.
    fn count_along(self, length: f64) -> usize {
        ((length / self.spacing).ceil() as usize).max(1) * self.rays_per_cell + 1
    }

    /// The steps from ray to ray round a circle.
    fn count_round(self, circumference: f64) -> usize {
        let multiples = (circumference / self.ray_spacing() / TURN_MULTIPLE as f64).round();
        (multiples as usize).max(1) * TURN_MULTIPLE
    }
}

/// Whether an angle, in radians, lies within so much of another.
fn is_within(angle: f64, middle: f64, reach: f64) -> bool {
    use std::f64::consts::{PI, TAU};
    ((angle - middle + PI).rem_euclid(TAU) - PI).abs() <= reach
}

/// Half the angle that a ball fills from this far from its centre. From inside, it fills all.
fn half_angle(radius: f64, distance: f64) -> f64 {
    if radius < distance {
        (radius / distance).asin()
    } else {
        std::f64::consts::PI
    }
}
