//! The scanner that travels along a tunnel's axis.

use std::f64::consts::TAU;
use std::sync::Arc;

use glam::{DVec2, DVec3, I64Vec2};

use super::{Density, Rays, half_angle, is_within};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Obb, Ray};
use crate::merge::window::Window;
use crate::model::trimmed_range;
use crate::query::Axis;
use crate::stream::LayerSet;

/// Rays end at so many times the tunnel's radius, short of most other tubes.
const REACH_RADII: f64 = 4.0;
/// The axis is kept as frames this share of the radius apart, and interpolated between them.
const FRAME_STEP_RADII: f64 = 0.05;
const MOST_SEARCH_STEPS: usize = 24;
/// A box is tested against a ring in so many frames.
const FRAMES_PER_TEST: f64 = 4.0;
/// The middle of the cross-section is judged from at least so many points, without these shares of
/// the outermost.
const LEAST_WALL_POINTS: usize = 16;
const OUTLYING_SHARE: f64 = 0.02;

#[derive(Clone, Copy)]
struct RingFrame {
    centre: DVec3,
    forwards: DVec3,
    /// The direction of the first column.
    down: DVec3,
}

impl RingFrame {
    fn ahead(&self, point: DVec3) -> f64 {
        (point - self.centre).dot(self.forwards)
    }

    /// Towards the first column, and a quarter turn on from there.
    fn across(&self, point: DVec3) -> DVec2 {
        let way = point - self.centre;
        DVec2::new(way.dot(self.down), way.dot(self.forwards.cross(self.down)))
    }
}

/// Each row is a ring, which begins and ends at the invert.
pub struct Rings {
    frames: Vec<RingFrame>,
    frame_step: f64,
    ring_step: f64,
    radius: f64,
    size: [usize; 2],
}

/// An alignment often runs along the floor. Rays from there would graze it, so the scanner goes
/// through the middle of the walls beside the alignment.
fn centred(axis: Arc<Axis>, layer_set: &LayerSet) -> Arc<Axis> {
    let Some((alignment, first)) = &axis.alignment else {
        return axis;
    };
    let (designed, _) = layer_set.design.middle_and_radius();
    let points = layer_set
        .layers
        .iter()
        .flat_map(|layer| layer.framing_hint().points.clone());
    let places = points.filter_map(|point| Some(alignment.locate(point)?.place));
    let places: Vec<DVec2> = places
        .filter(|place| place.distance(designed) < REACH_RADII * axis.radius)
        .collect();
    let middle_of = |part: usize| {
        trimmed_range(places.iter().map(|place| place[part]), OUTLYING_SHARE)
            .map(|[low, high]| low.midpoint(high))
    };
    let Some((offset, height)) = middle_of(0)
        .zip(middle_of(1))
        .filter(|_| places.len() >= LEAST_WALL_POINTS)
    else {
        return axis;
    };
    let middle = if layer_set.design.profile.is_some() {
        designed
    } else {
        DVec2::new(offset, height)
    };
    let radius = places
        .iter()
        .map(|place| place.distance(middle))
        .sum::<f64>()
        / places.len() as f64;
    if !radius.is_normal() {
        return axis;
    }
    Axis::beside(alignment, [*first, first + axis.length()], middle, radius).into()
}

impl Rings {
    pub fn along_tunnel(
        layer_set: &LayerSet,
        density: Density,
        progress: &Progress,
    ) -> Result<Self> {
        layer_set.require_design_nearby()?;
        let axis = centred(Axis::surveyed(layer_set, progress)?, layer_set);
        // A portal may be slanting or ragged, so the rings go on past both ends.
        let overrun = (axis.radius / density.spacing).ceil() * density.spacing;
        let length = axis.length() + 2.0 * overrun;
        density.require_feasible([TAU * axis.radius, length])?;
        let frame_step = FRAME_STEP_RADII * axis.radius;
        let mut down = -layer_set.frame().up(axis.point(0.0));
        let frame = |number: usize| {
            let station = number as f64 * frame_step - overrun;
            let forwards = axis.direction(station);
            // Carried on from ring to ring, since a shaft has no invert.
            down = down
                .reject_from_normalized(forwards)
                .normalize_or(forwards.any_orthonormal_vector());
            RingFrame {
                centre: axis.point(station),
                forwards,
                down,
            }
        };
        let frame_count = ((length + density.spacing) / frame_step) as usize + 2;
        Ok(Self {
            frames: (0..frame_count).map(frame).collect(),
            frame_step,
            ring_step: density.ray_spacing(),
            radius: axis.radius,
            size: [
                density.count_round(TAU * axis.radius) + 1,
                density.count_along(length),
            ],
        })
    }

    fn column_angle(&self) -> f64 {
        TAU / (self.size[0] - 1) as f64
    }

    fn frames_per_row(&self) -> f64 {
        self.ring_step / self.frame_step
    }

    /// The first of the two frames round a place that is counted in frames.
    fn frame_before(&self, place: f64) -> usize {
        (place as usize).min(self.frames.len() - 2)
    }

    fn frame_at(&self, place: f64) -> RingFrame {
        let before = self.frame_before(place);
        let share = place - before as f64;
        let [from, to] = [&self.frames[before], &self.frames[before + 1]];
        let turned = share.clamp(0.0, 1.0);
        RingFrame {
            centre: from.centre.lerp(to.centre, share),
            forwards: from.forwards.lerp(to.forwards, turned),
            down: from.down.lerp(to.down, turned),
        }
    }

    /// In frames, where the ring is that holds a point. The search starts at a guess.
    fn place_along(&self, point: DVec3, guess: f64) -> Option<f64> {
        let mut before = self.frame_before(guess);
        for _ in 0..MOST_SEARCH_STEPS {
            let [from, to] = [before, before + 1].map(|frame| self.frames[frame].ahead(point));
            if from >= 0.0 && to < 0.0 {
                return Some(before as f64 + from / (from - to));
            }
            let steps = if from < 0.0 {
                (from / self.frame_step).floor()
            } else {
                (from / self.frame_step).max(1.0)
            };
            before =
                Some(self.frame_before(before as f64 + steps)).filter(|&next| next != before)?;
        }
        None
    }
}

impl Rays for Rings {
    fn size(&self) -> [usize; 2] {
        self.size
    }

    fn is_fan(&self) -> bool {
        true
    }

    fn ray(&self, place: I64Vec2) -> Ray {
        let frame = self.frame_at(place.y as f64 * self.frames_per_row());
        let column = place.x.rem_euclid(self.size[0] as i64 - 1);
        let (sin, cos) = (column as f64 * self.column_angle()).sin_cos();
        let direction = frame.down * cos + frame.forwards.cross(frame.down) * sin;
        Ray {
            origin: frame.centre,
            direction: direction.normalize(),
        }
    }

    fn reach(&self) -> f64 {
        REACH_RADII * self.radius
    }

    fn pitch(&self, range: f64) -> f64 {
        (range * self.column_angle()).max(self.ring_step)
    }

    fn may_meet(&self, window: &Window, bounds: &Obb) -> bool {
        let [first, last] = [-1.0, 1.0]
            .map(|sign| (window.middle().y + sign * window.half_size().y) * self.frames_per_row());
        let tests = ((last - first) / FRAMES_PER_TEST).ceil().max(1.0);
        let test_step = (last - first) / tests;
        // Twice the way to the furthest ring that a test stands for, as rings fan out in a bend.
        let slack = test_step * self.frame_step;
        let radius = bounds.half_size.length() + slack;
        let meets = |test: usize| {
            let frame = self.frame_at(first + (test as f64 + 0.5) * test_step);
            let thickness = (bounds.axes.transpose() * frame.forwards)
                .abs()
                .dot(bounds.half_size);
            if frame.ahead(bounds.centre).abs() > thickness + slack {
                return false;
            }
            let across = frame.across(bounds.centre);
            let spread =
                window.half_size().x * self.column_angle() + half_angle(radius, across.length());
            across.length() <= self.reach() + radius
                && is_within(
                    across.to_angle(),
                    window.middle().x * self.column_angle(),
                    spread,
                )
        };
        (0..tests as usize).any(meets)
    }

    fn locate(&self, point: DVec3, window: &Window) -> Option<DVec3> {
        let middle = window.middle().y;
        let place = self.place_along(point, middle * self.frames_per_row())?;
        let row = Some(place / self.frames_per_row())
            .filter(|row| (row - middle).abs() <= window.half_size().y + 1.0)?;
        let across = self.frame_at(place).across(point);
        Some(DVec3::new(
            across.to_angle() / self.column_angle(),
            row,
            across.length(),
        ))
    }
}
