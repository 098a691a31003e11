//! The scanned sample tunnel: its axis, its designed horseshoe, and how the blasted rock departs
//! from that.
//!
//! A place in a cross-section is an offset to the right of the axis and a height above it. The
//! axis lies on the floor.

use std::f64::consts::PI;

use glam::{DVec2, DVec3, Vec2};

use super::noise::fractal;

pub const PORTAL: DVec3 = DVec3::new(2_684_300.0, 1_175_800.0, 720.0);
/// Radians from east towards north.
pub const FIRST_HEADING: f64 = 0.5;
pub const GRADE: f64 = 0.012;

/// The axis is a straight and then an arc, again and again, with the arcs to the left and to the
/// right by turns.
pub const STRAIGHT_METRES: f64 = 30.0;
pub const ARC_METRES: f64 = 90.0;
pub const BEND_RADIUS: f64 = 160.0;

/// The walls rise straight to the springline, and a half circle joins them.
pub const HALF_WIDTH: f64 = 4.2;
pub const SPRINGLINE: f64 = 2.2;

/// Blasting leaves the rock a little outside the design, and more so at the end of each round.
const USUAL_OVERBREAK: f64 = 0.07;
const ROUND_METRES: f64 = 3.0;
const LOOK_OUT_METRES: f64 = 0.07;
/// Of a round, in which the rock steps back in.
const STEP_SHARE: f64 = 0.06;
const ROUGHNESS_METRES: f64 = 0.035;

/// A smooth departure of the wall. It comes again after so many metres.
struct Feature {
    station: f64,
    /// Radians from the right springline, over the crown.
    angle: f64,
    /// Half its length, and half its width along the wall.
    reach: DVec2,
    /// Outwards.
    depth: f64,
}

const FEATURES_REPEAT_METRES: f64 = 80.0;
const CAVITY: Feature = Feature {
    station: 22.0,
    angle: 1.2,
    reach: DVec2::new(3.0, 1.8),
    depth: 0.65,
};
const TIGHT_SPOT: Feature = Feature {
    station: 38.0,
    angle: 2.9,
    reach: DVec2::new(2.5, 1.3),
    depth: -0.36,
};
/// By the second epoch.
const CONVERGENCE: Feature = Feature {
    station: 52.0,
    angle: 0.5,
    reach: DVec2::new(6.0, 3.2),
    depth: -0.05,
};

impl Feature {
    fn at(&self, station: f64, angle: f64) -> f64 {
        let way = DVec2::new(
            station % FEATURES_REPEAT_METRES - self.station,
            (angle - self.angle) * HALF_WIDTH,
        );
        self.depth * (1.0 - (way / self.reach).length_squared()).max(0.0).powi(2)
    }
}

/// A straight or an arc of the axis in plan.
#[derive(Clone, Copy)]
pub struct Element {
    pub start: DVec2,
    pub heading: f64,

    /// Positive to the left.
    pub curvature: f64,
}

impl Element {
    /// The point and the heading so far along it.
    pub fn at(&self, distance: f64) -> (DVec2, f64) {
        let turn = self.curvature * distance;
        let chord = if turn == 0.0 {
            distance
        } else {
            2.0 * (turn / 2.0).sin() / self.curvature
        };
        (
            self.start + DVec2::from_angle(self.heading + turn / 2.0) * chord,
            self.heading + turn,
        )
    }
}

pub struct ScannedTunnel {
    pub elements: Vec<Element>,
}

impl ScannedTunnel {
    pub fn new(length: f64) -> Self {
        let mut elements: Vec<Element> = Vec::new();
        let mut start = PORTAL.truncate();
        let mut heading = FIRST_HEADING;
        let pairs = (length / (STRAIGHT_METRES + ARC_METRES)) as usize + 1;
        for side in [1.0, -1.0].into_iter().cycle().take(pairs) {
            for (length, curvature) in [(STRAIGHT_METRES, 0.0), (ARC_METRES, side / BEND_RADIUS)] {
                let element = Element {
                    start,
                    heading,
                    curvature,
                };
                (start, heading) = element.at(length);
                elements.push(element);
            }
        }
        Self { elements }
    }

    pub fn position(&self, station: f64, place: DVec2) -> DVec3 {
        let pair = (station / (STRAIGHT_METRES + ARC_METRES)) as usize;
        let distance = station - pair as f64 * (STRAIGHT_METRES + ARC_METRES);
        let (point, heading) = match distance < STRAIGHT_METRES {
            true => self.elements[2 * pair].at(distance),
            false => self.elements[2 * pair + 1].at(distance - STRAIGHT_METRES),
        };
        let right = -DVec2::from_angle(heading).perp();
        (point + right * place.x).extend(PORTAL.z + GRADE * station + place.y)
    }
}

/// From the foot of the right wall, over the crown, to the foot of the left.
pub const WALL_RUN: f64 = 2.0 * SPRINGLINE + PI * HALF_WIDTH;

/// The rock, so far along the designed wall.
pub fn rock(station: f64, run: f64, is_second_epoch: bool) -> DVec2 {
    let angle = (run - SPRINGLINE) / HALF_WIDTH;
    let on_arch = angle.clamp(0.0, PI);
    let outward = DVec2::from_angle(on_arch);
    let below_springline = (angle - on_arch).abs() * HALF_WIDTH;
    let designed = outward * HALF_WIDTH + DVec2::Y * (SPRINGLINE - below_springline);

    let flat = Vec2::new(station as f32, run as f32);
    let within_round = (station / ROUND_METRES).fract();
    let look_out = (within_round / (1.0 - STEP_SHARE)).min((1.0 - within_round) / STEP_SHARE);
    let mut departure = USUAL_OVERBREAK + LOOK_OUT_METRES * look_out;
    departure += ROUGHNESS_METRES * f64::from(fractal(flat * 1.1, 4, 11));
    departure += CAVITY.at(station, angle) + TIGHT_SPOT.at(station, angle);
    if is_second_epoch {
        departure += CONVERGENCE.at(station, angle);
    }
    designed + outward * departure
}

/// It reaches to the rock on both sides, and has two ruts.
pub fn floor(station: f64, share_across: f64) -> DVec2 {
    const RUT_OFFSET: f64 = 1.1;
    const RUT_DEPTH: f64 = 0.04;
    let offset = (2.0 * share_across - 1.0) * (HALF_WIDTH + USUAL_OVERBREAK + LOOK_OUT_METRES);
    let rut = RUT_DEPTH * (-((offset.abs() - RUT_OFFSET) * 4.0).powi(2)).exp();
    let gravel = 0.012
        * f64::from(fractal(
            Vec2::new(station as f32, offset as f32) * 2.0,
            3,
            21,
        ));
    DVec2::new(offset, gravel - rut - 0.03)
}
