//! Laying a straight line on the terrain.
//!
//! The terrain is cut by the curtain that hangs through the line, and one sheet of the cut is
//! followed from end to end. That is exact, where sampling would cut the corners of rough ground
//! and step over small holes.

use glam::DVec3;

use super::cloud::{cut_clouds, usual_gap};
use super::pick::cast;
use super::seam::has_seams;
use super::slice::{Segment, slice};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Frame, Plane, Ray};
use crate::stream::LayerSet;

/// Below this, the line runs along the direction of draping.
const PARALLEL_SINE: f64 = 1e-9;
const TILE_SEAM_METRES: f64 = 2e-3;
const MESH_SEAM_METRES: f64 = 1e-6;
/// As shares of the leg.
const LEAST_SLACK: f64 = 1e-7;
const MOST_SLACK: f64 = 1e-3;
const REACH_RADII: f64 = 1.5;
/// Terrain this share of the leg's length above an end is a roof over it.
const ROOF_SHARE: f64 = 1e-4;
const END_MARGIN_GAPS: f64 = 4.0;
/// Of the slack.
const SAME_BREAK_SHARE: f64 = 1e-3;
const SAME_POINT_SQUARE_METRES: f64 = 1e-18;

/// The direction along which a line is laid on the terrain.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Drape {
    #[default]
    Up,
    /// As seen from this eye.
    From(DVec3),
}

/// The plane through a line and its direction of draping. A place in it has a *share* of the way
/// along the line, and a *lift* towards the sky or the eye.
struct DrapePlane {
    start: DVec3,
    chord: DVec3,
    normal: DVec3,
    /// The direction of lift at the start and at the end. Between them it changes linearly.
    lifts: [DVec3; 2],
}

impl DrapePlane {
    fn new(frame: &Frame, drape: Drape, start: DVec3, end: DVec3) -> Option<Self> {
        let middle = (start + end) / 2.0;
        let lifts = match (drape, frame) {
            (Drape::From(eye), _) => [eye - start, eye - end],
            (Drape::Up, Frame::Local { up }) => [*up; 2],
            (Drape::Up, Frame::Body(_)) => {
                let centre = middle - frame.up(middle) * middle.length();
                [start - centre, end - centre]
            }
        };
        let normal = (end - start).cross(lifts[0]);
        let upright = normal.length() <= PARALLEL_SINE * (end - start).length() * lifts[0].length();
        (!upright).then(|| Self {
            start,
            chord: end - start,
            normal: normal.normalize(),
            lifts,
        })
    }

    fn foot(&self, share: f64) -> DVec3 {
        self.start + self.chord * share
    }

    fn lift_direction(&self, share: f64) -> DVec3 {
        self.lifts[0].lerp(self.lifts[1], share)
    }

    fn lift(&self, share: f64, point: DVec3) -> f64 {
        (point - self.foot(share)).dot(self.lift_direction(share).normalize())
    }

    /// How far a point is past the line of lift at this share. It is linear in both.
    fn past(&self, share: f64, point: DVec3) -> f64 {
        (point - self.foot(share)).dot(self.lift_direction(share).cross(self.normal))
    }

    fn share(&self, point: DVec3) -> f64 {
        let from = self.past(0.0, point);
        let to = self.past(1.0, point);
        from / (from - to)
    }

    /// Keeps what lies between the two ends.
    fn region(&self) -> [Plane; 2] {
        let side = |share: f64| {
            Plane::through(
                self.foot(share),
                self.lift_direction(share).cross(self.normal),
            )
        };
        [side(0.0), side(1.0).flipped()]
    }

    /// Where it meets the terrain between the two ends, and why not to trust that.
    fn cut(
        &self,
        layer_set: &LayerSet,
        progress: &Progress,
    ) -> Result<(Vec<Segment>, Option<&'static str>)> {
        let plane = Plane::through(self.start, self.normal);
        let region = self.region();
        let [clouds, meshes] = layer_set.clouds_and_meshes();
        let mut segments: Vec<Segment> = Vec::new();
        for layer in &meshes.layers {
            segments.extend(slice(layer_set, layer, &plane, &region, progress)?);
        }
        if clouds.layers.is_empty() {
            return Ok((segments, None));
        }
        // The points beyond an end say where the surface is at the end.
        let margin = END_MARGIN_GAPS * usual_gap(&clouds);
        let widened = region.map(|side| Plane {
            offset: side.offset + margin,
            ..side
        });
        let (outlines, slab) = cut_clouds(&clouds, &plane, &widened, progress)?;
        let within = |&leg: &Segment| {
            region
                .iter()
                .try_fold(leg, |rest, side| side.clip_segment(rest))
        };
        segments.extend(
            outlines
                .iter()
                .flat_map(|line| line.array_windows())
                .filter_map(within),
        );
        Ok((segments, slab.doubt()))
    }

    fn on_segment(&self, share: f64, [a, b]: Segment) -> DVec3 {
        let from = self.past(share, a);
        let to = self.past(share, b);
        a.lerp(
            b,
            if from == to {
                0.0
            } else {
                (from / (from - to)).clamp(0.0, 1.0)
            },
        )
    }
}

/// A straight piece of the terrain under the line.
#[derive(Clone, Copy)]
struct DrapedSegment {
    shares: [f64; 2],
    ends: Segment,
}

/// One straight leg laid on the terrain.
pub struct DrapedLeg {
    drape_plane: DrapePlane,
    /// In order along the leg.
    segments: Vec<DrapedSegment>,
    /// Gaps narrower than this share are rounding, not holes.
    slack: f64,
    /// Why a line on a cloud is not to be trusted, if it is not.
    pub doubt: Option<&'static str>,
}

impl DrapedLeg {
    /// `None` if the leg runs along the direction of draping.
    pub fn new(
        layer_set: &LayerSet,
        drape: Drape,
        start: DVec3,
        end: DVec3,
        progress: &Progress,
    ) -> Result<Option<Self>> {
        let Some(drape_plane) = DrapePlane::new(&layer_set.frame(), drape, start, end) else {
            return Ok(None);
        };
        let mut cut: Vec<DrapedSegment> = Vec::new();
        let (segments, doubt) = drape_plane.cut(layer_set, progress)?;

        for [a, b] in segments {
            let from = drape_plane.share(a).clamp(0.0, 1.0);
            let to = drape_plane.share(b).clamp(0.0, 1.0);
            cut.push(if from < to {
                DrapedSegment {
                    shares: [from, to],
                    ends: [a, b],
                }
            } else {
                DrapedSegment {
                    shares: [to, from],
                    ends: [b, a],
                }
            });
        }

        cut.retain(|segment| segment.shares[0] < segment.shares[1]);
        cut.sort_by(|a, b| a.shares[0].total_cmp(&b.shares[0]));
        // Neighbouring tiles round their shared edge differently, by up to millimetres.
        let seam = if layer_set.frame().body().is_some() {
            TILE_SEAM_METRES
        } else {
            MESH_SEAM_METRES
        };
        let slack = (seam / drape_plane.chord.length()).clamp(LEAST_SLACK, MOST_SLACK);
        let mut leg = Self {
            drape_plane,
            segments: Vec::new(),
            slack,
            doubt,
        };
        leg.follow_sheet(&cut);
        if has_seams(layer_set) {
            leg.bridge_seams(layer_set, drape, progress)?;
        }
        Ok(Some(leg))
    }

    /// Fills each gap in which picks find the ground all along, as they do in a seam between tiles.
    fn bridge_seams(
        &mut self,
        layer_set: &LayerSet,
        drape: Drape,
        progress: &Progress,
    ) -> Result<()> {
        let mut whole: Vec<DrapedSegment> = Vec::with_capacity(self.segments.len());
        for next in self.segments.iter().map(Some).chain([None]) {
            let before = whole
                .last()
                .map(|segment| (segment.shares[1], segment.ends[1]));
            let after = next.map(|segment| (segment.shares[0], segment.ends[0]));
            let gap = [
                before.map_or(0.0, |end| end.0),
                after.map_or(1.0, |end| end.0),
            ];
            if gap[1] - gap[0] > self.slack {
                progress.check()?;
                if let Some(picks) = self.picks_in_gap(layer_set, drape, gap) {
                    let first = before.unwrap_or((gap[0], picks[0].1));
                    let last = after.unwrap_or((gap[1], picks[picks.len() - 1].1));
                    // Straight across, a lone pick would only add a kink.
                    let between = if picks.len() > 1 { &picks[..] } else { &[] };
                    let bridge = [&[first], between, &[last]].concat();
                    whole.extend(bridge.windows(2).map(|leg| DrapedSegment {
                        shares: [leg[0].0, leg[1].0],
                        ends: [leg[0].1, leg[1].1],
                    }));
                }
            }
            whole.extend(next);
        }
        self.segments = whole;
        Ok(())
    }

    /// Each with its share of the way. `None` as soon as one misses.
    fn picks_in_gap(
        &self,
        layer_set: &LayerSet,
        drape: Drape,
        [from, to]: [f64; 2],
    ) -> Option<Vec<(f64, DVec3)>> {
        const METRES_APART: f64 = 1.0;
        const MOST_PICKS: f64 = 256.0;
        let count = ((to - from) * self.drape_plane.chord.length() / METRES_APART)
            .ceil()
            .clamp(1.0, MOST_PICKS);
        let pick = |index: usize| {
            let share = from + (to - from) * (index as f64 + 0.5) / count;
            let foot = self.drape_plane.foot(share);
            let lift = self.drape_plane.lift_direction(share);
            // Along up, the lift is as long as the body's radius. The ray stops short of the far
            // side.
            let reach = if drape == Drape::Up {
                REACH_RADII * lift.length()
            } else {
                f64::INFINITY
            };
            Some((
                share,
                cast(layer_set, &Ray::new(foot + lift, -lift)?, reach)?.position,
            ))
        };
        (0..count as usize).map(pick).collect()
    }

    /// Takes the top sheet, unless an end lies under it, as in a tunnel: then the sheet is kept by
    /// continuity.
    fn follow_sheet(&mut self, cut: &[DrapedSegment]) {
        let drape_plane = &self.drape_plane;
        let lift = |segment: &DrapedSegment, share: f64| {
            drape_plane.lift(share, drape_plane.on_segment(share, segment.ends))
        };
        let roofed = |share: f64| {
            let over_end = cut.iter().filter(|segment| {
                segment.shares[0] - self.slack <= share && share <= segment.shares[1] + self.slack
            });
            over_end
                .map(|segment| lift(segment, share))
                .any(|lift| lift > ROOF_SHARE * drape_plane.chord.length())
        };
        let under_roof = roofed(0.0) || roofed(1.0);
        let mut breaks: Vec<f64> = cut.iter().flat_map(|segment| segment.shares).collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|later, earlier| *later - *earlier < self.slack * SAME_BREAK_SHARE);

        let mut active = Vec::<&DrapedSegment>::new();
        let mut upcoming = cut.iter().peekable();
        let mut last_lift = 0.0;
        for (from, to) in breaks.windows(2).map(|pair| (pair[0], pair[1])) {
            let middle = (from + to) / 2.0;
            active.extend(std::iter::from_fn(|| {
                upcoming.next_if(|segment| segment.shares[0] < middle)
            }));
            active.retain(|segment| segment.shares[1] > middle);
            let cost = |segment: &DrapedSegment| {
                if under_roof {
                    (lift(segment, from) - last_lift).abs()
                } else {
                    -lift(segment, middle)
                }
            };
            let Some(chosen) = active.iter().min_by(|a, b| cost(a).total_cmp(&cost(b))) else {
                continue;
            };
            // A seam in this sheet must not hand the line over to another.
            if to - from < self.slack
                && !self.segments.is_empty()
                && (lift(chosen, from) - last_lift).abs() > self.slack * drape_plane.chord.length()
            {
                continue;
            }
            last_lift = lift(chosen, to);
            self.segments.push(DrapedSegment {
                shares: [from, to],
                ends: [from, to].map(|share| drape_plane.on_segment(share, chosen.ends)),
            });
        }
    }

    /// The draped line, in one run between each two holes.
    pub fn runs(&self) -> Vec<Vec<DVec3>> {
        let run = |segments: &[DrapedSegment]| {
            let mut points: Vec<DVec3> = segments.iter().flat_map(|segment| segment.ends).collect();
            points.dedup_by(|a, b| a.distance_squared(*b) < SAME_POINT_SQUARE_METRES);
            points
        };
        self.joined().map(run).collect()
    }

    /// How far along the leg a point of the draped line is.
    pub fn share(&self, point: DVec3) -> f64 {
        self.drape_plane.share(point).clamp(0.0, 1.0)
    }

    /// The terrain at this share of the way, unless there is a hole.
    pub fn at(&self, share: f64) -> Option<DVec3> {
        let next = self
            .segments
            .partition_point(|segment| segment.shares[1] < share);
        let near = self.segments[next.saturating_sub(1)..].iter().take(2);
        let gap =
            |segment: &DrapedSegment| (segment.shares[0] - share).max(share - segment.shares[1]);
        let segment = near
            .min_by(|a, b| gap(a).total_cmp(&gap(b)))
            .filter(|segment| gap(segment) <= self.slack)?;
        Some(self.drape_plane.on_segment(share, segment.ends))
    }

    fn joined(&self) -> impl Iterator<Item = &[DrapedSegment]> {
        self.segments
            .chunk_by(|a, b| b.shares[0] - a.shares[1] <= self.slack)
    }

    /// The share of the leg that has terrain under it: exactly 1 if there is no hole.
    pub fn covered(&self) -> f64 {
        let covered: f64 = self
            .joined()
            .map(|run| run[run.len() - 1].shares[1] - run[0].shares[0])
            .sum();
        if self.joined().count() == 1 && covered >= 1.0 - 2.0 * self.slack {
            1.0
        } else {
            covered
        }
    }
}
