//! The horizontal alignment: straights, arcs and clothoids, one after another.
//!
//! All three are curves whose curvature changes evenly. Each is cut into pieces that turn so little
//! that three Gauss points integrate them to the last digit, and that the nearest point of one is
//! found in a step or two. So a clothoid of any length is exact, where a series is not.

use glam::{DVec2, DVec3};

use crate::base::error::{Result, fail};
use crate::base::limits::{ALIGNMENT_METRES, ALIGNMENT_PIECES};
use crate::geometry::{Aabb, Bvh};

const MOST_PIECE_RADIANS: f64 = 0.02;
const MOST_PIECE_METRES: f64 = 20.0;
/// Places from 0 to 1, and their weights.
const GAUSS_LEGENDRE: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];
const MOST_NEWTON_STEPS: usize = 8;
/// A step of under this leaves an error of a micrometre or less.
const LAST_STEP_METRES: f64 = 4e-3;
/// Near the centre of curvature every point of a piece is as near, and a step must not explode.
const LEAST_NEWTON_SLOPE: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
pub struct Element {
    /// Easting and northing.
    pub start: DVec2,
    /// Of unit length.
    pub direction: DVec2,
    pub length: f64,
    /// At the start and at the end. Positive turns left.
    pub curvatures: [f64; 2],
}

impl Element {
    /// `None` if the two are one point.
    pub fn straight(start: DVec2, end: DVec2) -> Option<Self> {
        Some(Self {
            start,
            direction: (end - start).try_normalize()?,
            length: start.distance(end),
            curvatures: [0.0; 2],
        })
    }
}

#[derive(Clone, Copy)]
struct Piece {
    running: f64,
    start: DVec2,
    direction: DVec2,
    length: f64,
    curvature: f64,
    /// Of the curvature, for each metre.
    rate: f64,
    end: DVec2,
}

/// The nearest point of the axis to some other point.
#[derive(Clone, Copy)]
pub struct Foot {
    pub running: f64,
    /// The distance, positive to the right.
    pub offset: f64,
    /// How far the point lies ahead of the foot. It is 0 but at an end or a kink.
    pub ahead: f64,
}

/// The cosine and sine of a small angle, by their series.
#[inline]
fn small_rotation(angle: f64) -> DVec2 {
    let square = angle * angle;
    let cosine = 1.0 - square * (1.0 / 2.0 - square * (1.0 / 24.0 - square * (1.0 / 720.0)));
    let sine = angle * (1.0 - square * (1.0 / 6.0 - square * (1.0 / 120.0)));
    DVec2::new(cosine, sine)
}

impl Piece {
    #[inline]
    fn tangent(&self, distance: f64) -> DVec2 {
        small_rotation(distance * (self.curvature + 0.5 * self.rate * distance))
    }

    /// Ahead and to the left of the start.
    #[inline]
    fn local_point(&self, distance: f64) -> DVec2 {
        let terms = GAUSS_LEGENDRE.map(|(share, weight)| self.tangent(share * distance) * weight);
        (terms[0] + terms[1] + terms[2]) * distance
    }

    fn pose(&self, distance: f64) -> (DVec2, DVec2) {
        (
            self.start + self.direction.rotate(self.local_point(distance)),
            self.direction.rotate(self.tangent(distance)),
        )
    }

    /// How far it strays from its chord, at most.
    fn sagitta(&self) -> f64 {
        self.length * MOST_PIECE_RADIANS / 4.0
    }

    #[inline]
    fn distance_squared_to_chord(&self, point: DVec2) -> f64 {
        let chord = self.end - self.start;
        let way = point - self.start;
        let share = (way.dot(chord) / (self.length * self.length)).clamp(0.0, 1.0);
        way.distance_squared(chord * share)
    }

    #[inline]
    fn foot(&self, point: DVec2) -> Foot {
        let way = point - self.start;
        let local = DVec2::new(self.direction.dot(way), self.direction.perp_dot(way));
        // Nearly right for an arc, so that one step is mostly enough.
        let mean_curvature = self.curvature + 0.5 * self.rate * local.x.clamp(0.0, self.length);
        let guess = local.x / (1.0 - mean_curvature * local.y).max(LEAST_NEWTON_SLOPE);
        let mut distance = guess.clamp(0.0, self.length);
        let mut ahead = local.x - distance;
        let mut left = local.y;
        let is_curved = self.curvature != 0.0 || self.rate != 0.0;
        for _ in 0..if is_curved { MOST_NEWTON_STEPS } else { 0 } {
            let rest = local - self.local_point(distance);
            let tangent = self.tangent(distance);
            left = tangent.perp_dot(rest);
            let curvature = self.curvature + self.rate * distance;
            let slope = (1.0 - curvature * left).max(LEAST_NEWTON_SLOPE);
            let next = (distance + tangent.dot(rest) / slope).clamp(0.0, self.length);
            let step = next - distance;
            distance = next;
            ahead = tangent.dot(rest) - step * slope;
            if step.abs() < LAST_STEP_METRES {
                break;
            }
        }
        Foot {
            running: self.running + distance,
            offset: -(left * left + ahead * ahead).sqrt().copysign(left),
            ahead,
        }
    }
}

pub struct PlanBuilder {
    pieces: Vec<Piece>,
    first_running: f64,
    running: f64,
}

impl PlanBuilder {
    /// Returns where the element ends, and in which direction.
    pub fn add(&mut self, element: Element) -> Result<(DVec2, DVec2)> {
        let [first, last] = element.curvatures;
        let most_turn = first.abs().max(last.abs()) * element.length;
        let count = (most_turn / MOST_PIECE_RADIANS).max(element.length / MOST_PIECE_METRES);
        let count = count.ceil().max(1.0);
        let length = self.running + element.length - self.first_running;
        let is_within_limits = length <= ALIGNMENT_METRES
            && count + self.pieces.len() as f64 <= ALIGNMENT_PIECES as f64;
        if !is_within_limits {
            fail!(
                OverLimit,
                "the alignment is longer than {} km, or has more than {ALIGNMENT_PIECES} bends",
                ALIGNMENT_METRES / 1000.0
            );
        }
        let step = element.length / count;
        let rate = (last - first) / element.length;
        let (mut start, mut direction) = (element.start, element.direction);
        for index in 0..count as usize {
            let distance = index as f64 * step;
            let mut piece = Piece {
                running: self.running + distance,
                start,
                direction,
                length: step,
                curvature: first + rate * distance,
                rate,
                end: start,
            };
            (start, direction) = piece.pose(step);
            piece.end = start;
            self.pieces.push(piece);
        }
        self.running += element.length;
        Ok((start, direction))
    }

    /// Of the end of the last element.
    pub fn running(&self) -> f64 {
        self.running
    }

    pub fn finish(self) -> Result<Plan> {
        let pieces = self.pieces;
        let Some(origin) = pieces.first().map(|first| first.start) else {
            fail!(Malformed, "the alignment has no length");
        };
        let bounds_of = |index: usize| {
            let piece = &pieces[index];
            let ends = [piece.start, piece.end].map(|end| (end - origin).extend(0.0));
            Aabb::around(ends).padded(piece.sagitta())
        };
        let extent = (0..pieces.len())
            .map(bounds_of)
            .fold(Aabb::EMPTY, Aabb::union);
        Ok(Plan {
            tree: Bvh::build(pieces.len(), extent, bounds_of),
            origin,
            range: [self.first_running, self.running],
            pieces,
        })
    }
}

pub struct Plan {
    pieces: Vec<Piece>,
    /// Relative to `origin`.
    tree: Bvh,
    origin: DVec2,
    /// The running stations of its ends.
    pub range: [f64; 2],
}

impl Plan {
    pub fn builder(first_running: f64) -> PlanBuilder {
        PlanBuilder {
            pieces: Vec::new(),
            first_running,
            running: first_running,
        }
    }

    /// The point and the direction. Beyond the ends it runs straight on.
    pub fn pose(&self, running: f64) -> (DVec2, DVec2) {
        let after = self
            .pieces
            .partition_point(|piece| piece.running <= running);
        let piece = &self.pieces[after.saturating_sub(1)];
        let distance = running - piece.running;
        let within = distance.clamp(0.0, piece.length);
        let (point, direction) = piece.pose(within);
        (point + direction * (distance - within), direction)
    }

    /// Running stations between which the plan is all but straight.
    pub fn joints(&self) -> impl Iterator<Item = f64> {
        let starts = self.pieces.iter().map(|piece| piece.running);
        starts.chain([self.range[1]])
    }

    fn visit_within(&self, point: DVec2, limit: f64, visit: impl FnMut(usize, &mut f64)) {
        let local: DVec3 = (point - self.origin).extend(0.0);
        let nearness = |bounds: &Aabb| Some(bounds.distance_squared(local).sqrt());
        self.tree.search(limit, nearness, visit);
    }

    /// Of equally near points, the first.
    pub fn foot(&self, point: DVec2) -> Foot {
        let mut best = self.pieces[0].foot(point);
        self.visit_within(point, best.offset.abs(), |index, limit| {
            best = nearer(best, self.pieces[index].foot(point));
            *limit = best.offset.abs();
        });
        best
    }

    /// The pieces that may be nearest to something within a circle, in order.
    pub(super) fn pieces_near(&self, centre: DVec2, radius: f64) -> Vec<usize> {
        let limit = self.foot(centre).offset.abs() + 2.0 * radius;
        let mut near: Vec<usize> = Vec::new();
        self.visit_within(centre, limit, |index, _| {
            let piece = &self.pieces[index];
            if piece.distance_squared_to_chord(centre).sqrt() <= limit + piece.sagitta() {
                near.push(index);
            }
        });
        near.sort_unstable();
        near
    }

    /// Running stations between which lie the feet of all the points within a circle.
    pub(super) fn running_bounds(&self, centre: DVec2, radius: f64) -> [f64; 2] {
        let near = self.pieces_near(centre, radius);
        match near.first().zip(near.last()) {
            Some((&first, &last)) => {
                let last = &self.pieces[last];
                [self.pieces[first].running, last.running + last.length]
            }
            None => self.range,
        }
    }

    /// As `foot`, among a few pieces.
    #[inline]
    pub(super) fn foot_among(&self, pieces: &[usize], point: DVec2) -> Foot {
        let mut nearest = (f64::INFINITY, 0);
        for &index in pieces {
            let square = self.pieces[index].distance_squared_to_chord(point);
            if square < nearest.0 {
                nearest = (square, index);
            }
        }
        let foot = self.pieces[nearest.1].foot(point);
        if foot.ahead.abs() < f64::from(f32::EPSILON) {
            return foot;
        }
        // The nearest chord need not be that of the nearest piece.
        let feet = pieces.iter().map(|&index| self.pieces[index].foot(point));
        feet.fold(foot, nearer)
    }
}

fn nearer(first: Foot, second: Foot) -> Foot {
    let rating = |foot: Foot| (foot.offset.abs(), foot.running);
    if rating(second) < rating(first) {
        second
    } else {
        first
    }
}
