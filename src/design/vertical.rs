//! The vertical alignment: straight grades, and the curves that round their corners.

use glam::DVec2;

use crate::base::error::{Result, fail};
use crate::base::units::metres;

/// Curves that overlap by less were meant to touch.
const OVERLAP_METRES: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub enum Rounding {
    Sharp,
    /// The lengths in plan before and after the corner.
    Parabolas([f64; 2]),
    Circle {
        radius: f64,
    },
}

/// Where two grades meet.
#[derive(Clone, Copy, Debug)]
pub struct GradeBreak {
    pub running: f64,
    pub height: f64,
    pub rounding: Rounding,
}

#[derive(Clone, Copy)]
struct Corner {
    at: GradeBreak,
    /// Before and after it.
    slopes: [f64; 2],
    /// How far in plan its curve reaches, back and ahead.
    reach: [f64; 2],
}

impl Corner {
    fn new(at: GradeBreak, slopes: [f64; 2]) -> Self {
        let reach = match at.rounding {
            Rounding::Sharp => [0.0; 2],
            Rounding::Parabolas(lengths) => lengths,
            Rounding::Circle { radius } => {
                let angles = slopes.map(f64::atan);
                let tangent_length = radius * ((angles[1] - angles[0]).abs() / 2.0).tan();
                angles.map(|angle| tangent_length * angle.cos())
            }
        };
        Self { at, slopes, reach }
    }

    /// Relative to the corner, at this distance after it.
    #[inline]
    fn rise(&self, run: f64) -> f64 {
        let side = usize::from(run > 0.0);
        let on_grade = self.slopes[side] * run;
        let into_curve = self.reach[side] - run.abs();
        let change = self.slopes[1] - self.slopes[0];
        match self.at.rounding {
            Rounding::Parabolas([before, after]) if into_curve > 0.0 => {
                let at_corner = change * before * after / (2.0 * (before + after));
                on_grade + at_corner * (into_curve / self.reach[side]).powi(2)
            }
            Rounding::Circle { radius } if into_curve > 0.0 => {
                let grade = DVec2::new(1.0, self.slopes[0]);
                let signed_radius = radius.copysign(change);
                let centre = -self.reach[0] * grade + grade.normalize().perp() * signed_radius;
                let sine = (run - centre.x) / radius;
                centre.y - signed_radius * (1.0 - sine * sine).max(0.0).sqrt()
            }
            _ => on_grade,
        }
    }
}

/// With no grade breaks, the axis lies at height 0.
#[derive(Default)]
pub struct VerticalAlignment {
    corners: Vec<Corner>,
}

impl VerticalAlignment {
    pub fn new(breaks: &[GradeBreak], warn: &mut dyn FnMut(String)) -> Result<Self> {
        let mut slopes: Vec<f64> = Vec::new();
        for &[from, to] in breaks.array_windows() {
            if to.running <= from.running {
                fail!(
                    Malformed,
                    "the stations of the heights do not rise: {} follows {}",
                    metres(to.running),
                    metres(from.running)
                );
            }
            slopes.push((to.height - from.height) / (to.running - from.running));
        }
        // The first and the last grade carry on.
        let slope = |index: usize| slopes.get(index).or(slopes.last()).copied().unwrap_or(0.0);
        let corner = |(index, &at): (usize, &GradeBreak)| {
            Corner::new(at, [slope(index.saturating_sub(1)), slope(index)])
        };
        let corners: Vec<Corner> = breaks.iter().enumerate().map(corner).collect();
        let overlap = corners.array_windows().find(|[from, to]| {
            from.reach[1] + to.reach[0] > to.at.running - from.at.running + OVERLAP_METRES
        });
        if let Some([from, to]) = overlap {
            warn(format!(
                "the vertical curves between {} and {} overlap, so the heights there are in doubt",
                metres(from.at.running),
                metres(to.at.running)
            ));
        }
        Ok(Self { corners })
    }

    pub fn has_heights(&self) -> bool {
        !self.corners.is_empty()
    }

    #[inline]
    pub fn height(&self, running: f64) -> f64 {
        let next = self
            .corners
            .partition_point(|corner| corner.at.running < running);
        let rounded = self
            .corners
            .get(next)
            .filter(|corner| corner.at.running - running < corner.reach[0]);
        let corner = rounded.or(self.corners.get(next.saturating_sub(1)));
        corner.map_or(0.0, |corner| {
            corner.at.height + corner.rise(running - corner.at.running)
        })
    }
}
