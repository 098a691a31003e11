//! One side of a patch's rim, outlined well enough to tell whether another patch lies along it.

use std::ops::Range;

use glam::DVec3;

use super::Patch;
use crate::geometry::nearest_on_segment;

/// A rim of more runs than this is no grid's, and is not told into sides.
const MOST_SIDES: usize = 32;
const OUTLINE_SEGMENTS: usize = 8;
/// Two sides adjoin within this share of the shorter's length. One that only meets a corner is five
/// times as far.
const NEAR_SHARE: f64 = 0.1;
/// The outline of a curved side strays from it by up to this share of its length.
const OUTLINE_ERROR_SHARE: f64 = 0.015;
/// Two vertices are the same within this share of an edge.
const SAME_SHARE: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Side {
    /// Of the skirt's edges.
    pub edges: Range<usize>,
    /// Some of its vertices, from end to end, in world coordinates.
    outline: Vec<DVec3>,
    length: f64,
    /// Along the surface, into the patch.
    inwards: DVec3,
}

impl Side {
    /// A side is a run of edges that each begin where the one before ended. Empty for a rim in no
    /// such order.
    pub fn all_of(patch: &Patch, rim: &[[u32; 2]]) -> Vec<Self> {
        let runs: Vec<&[[u32; 2]]> = rim
            .chunk_by(|before, next| before[1] == next[0])
            .take(MOST_SIDES + 1)
            .collect();
        if runs.len() > MOST_SIDES {
            return Vec::new();
        }
        let point = |vertex: u32| patch.origin + patch.local(vertex, 0.0);
        let mut sides: Vec<Self> = Vec::new();
        for run in runs {
            let vertex = |step: usize| {
                run.get(step * run.len() / OUTLINE_SEGMENTS)
                    .map_or(run[run.len() - 1][1], |edge| edge[0])
            };
            let outline: Vec<DVec3> = (0..=OUTLINE_SEGMENTS).map(vertex).map(point).collect();
            let [from, to] = run[run.len() / 2];
            let along = (point(to) - point(from)).normalize_or_zero();
            let inner = patch
                .triangle_with_edge([from, to])
                .into_iter()
                .flatten()
                .find(|&corner| corner != from && corner != to);
            let first = sides.last().map_or(0, |before| before.edges.end);
            sides.push(Self {
                edges: first..first + run.len(),
                length: outline.windows(2).map(|leg| leg[0].distance(leg[1])).sum(),
                inwards: inner.map_or(DVec3::ZERO, |inner| {
                    (point(inner) - point(from)).reject_from_normalized(along)
                }),
                outline,
            });
        }
        sides
    }

    pub fn ends(&self) -> [DVec3; 2] {
        [self.outline[0], self.outline[OUTLINE_SEGMENTS]]
    }

    fn middle(&self) -> DVec3 {
        let [first, last] = self.ends();
        if self.edges.len() == 1 {
            first.midpoint(last)
        } else {
            self.outline[OUTLINE_SEGMENTS / 2]
        }
    }

    /// Whether the other's patch goes on from here. One that lies over this patch, as another epoch
    /// does, does not.
    pub fn adjoins(&self, other: &Self) -> bool {
        let (short, long) = if self.length < other.length {
            (self, other)
        } else {
            (other, self)
        };
        let middle = short.middle();
        let reach = NEAR_SHARE * short.length + OUTLINE_ERROR_SHARE * long.length;
        let is_near =
            |leg: &[DVec3]| nearest_on_segment(leg[0] - middle, leg[1] - middle).length() <= reach;
        self.inwards.dot(other.inwards) <= 0.0 && long.outline.windows(2).any(is_near)
    }

    /// Whether the two have the same vertices, and so no crack between them.
    pub fn matches(&self, other: &Self) -> bool {
        let tolerance = SAME_SHARE * self.length / self.edges.len() as f64;
        let is_same = |(own, others): (&DVec3, &DVec3)| own.distance(*others) <= tolerance;
        let forwards = self.outline.iter().zip(&other.outline).all(is_same);
        let backwards = self
            .outline
            .iter()
            .zip(other.outline.iter().rev())
            .all(is_same);
        self.edges.len() == other.edges.len() && (forwards || backwards)
    }
}
