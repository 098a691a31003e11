//! The sample tunnel's lining: a tube that bends one way and then the other, its segments, and a
//! bulge.
//!
//! A place on it is a station along the axis and an angle from the invert, rising first on the
//! right. That way round, the fronts of its grids face the air.

use std::f64::consts::{PI, TAU};

use glam::{DMat3, DVec2, DVec3, Vec2, Vec3};

use super::noise::{fractal, hash, noise, smoothstep};
use crate::model::srgb_from_linear;

pub const RADIUS: f64 = 4.5;
/// The length of one OPC.
pub const STRETCH: f64 = 24.0;
const BEND_RADIUS: f64 = 110.0;
const PORTAL: DVec3 = DVec3::new(431_200.0, 5_268_400.0, 640.0);
/// The station and angle of the bulge, and how far it has come in by the second epoch.
const BULGE: DVec2 = DVec2::new(34.0, 1.9);
const BULGE_DEPTH: f64 = 0.12;
const RING_WIDTH: f32 = 1.5;
const SEGMENTS: f32 = 7.0;

/// A part of the tunnel whose axis is one arc.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub first_station: f64,
    /// The middle of the arc's circle.
    pivot: DVec3,
    first_heading: f64,
    /// 1 if it bends to the left, −1 if to the right.
    turn: f64,
}

impl Stretch {
    pub fn all() -> impl Iterator<Item = Self> {
        let starting = |first_station: f64, start: DVec3, first_heading: f64| {
            let turn = if (first_station / STRETCH / 3.0).floor() % 2.0 == 0.0 {
                1.0
            } else {
                -1.0
            };
            let pivot =
                start + DVec2::from_angle(first_heading).perp().extend(0.0) * turn * BEND_RADIUS;
            Self {
                first_station,
                pivot,
                first_heading,
                turn,
            }
        };
        std::iter::successors(Some(starting(0.0, PORTAL, 0.1)), move |last| {
            let end = last.first_station + STRETCH;
            Some(starting(end, last.centre(end), last.heading(end)))
        })
    }

    pub fn has_bulge(&self) -> bool {
        (self.first_station..self.first_station + STRETCH).contains(&BULGE.x)
    }

    fn heading(&self, station: f64) -> f64 {
        self.first_heading + self.turn * (station - self.first_station) / BEND_RADIUS
    }

    /// Ahead, left and up.
    pub fn axes(&self, station: f64) -> DMat3 {
        DMat3::from_rotation_z(self.heading(station))
    }

    pub fn centre(&self, station: f64) -> DVec3 {
        self.pivot - self.axes(station).y_axis * self.turn * BEND_RADIUS
    }

    pub fn outward(&self, place: DVec2) -> DVec3 {
        self.axes(place.x) * DVec3::new(0.0, -place.y.sin(), -place.y.cos())
    }

    pub fn wall(&self, place: DVec2, bulged: bool) -> DVec3 {
        self.centre(place.x)
            + self.outward(place)
                * (RADIUS
                    - if bulged {
                        BULGE_DEPTH * bulge(place)
                    } else {
                        0.0
                    })
    }

    /// The place that a ray from the axis meets.
    pub fn sighted(&self, eye: DVec3, direction: DVec3) -> DVec2 {
        let across = |point: DVec3| {
            DVec2::new(
                (BEND_RADIUS - (point - self.pivot).truncate().length()) * self.turn,
                point.z - self.pivot.z,
            )
        };
        let point = (0..3).fold(eye + direction, |point, _| {
            eye + (point - eye) * RADIUS / across(point).length()
        });
        let swept = (self.centre(self.first_station) - self.pivot)
            .truncate()
            .angle_to((point - self.pivot).truncate());
        DVec2::new(
            self.first_station + swept * self.turn * BEND_RADIUS,
            (-across(point).x).atan2(-across(point).y).rem_euclid(TAU),
        )
    }
}

/// From 1 in its middle to 0 outside.
fn bulge(place: DVec2) -> f64 {
    (1.0 - ((place - BULGE) * DVec2::new(1.0, RADIUS) / DVec2::new(5.0, 3.2)).length_squared())
        .max(0.0)
        .powi(2)
}

/// `blur` is the size of a pixel in metres, so that fine lines fade instead of flickering.
pub fn colour(place: DVec2, bulged: bool, blur: f32) -> [u8; 4] {
    let station = (place.x % 3000.0) as f32;
    let angle = place.y as f32;
    let flat = Vec2::new(station, angle * RADIUS as f32);
    let off_crown = (angle - PI as f32).abs();
    let line = |distance: f32, width: f32| {
        (1.0 - distance.abs() / width.max(blur)).max(0.0) * (width / blur).min(1.0)
    };
    let ring = (station / RING_WIDTH) as i32;
    let arc = (TAU * RADIUS) as f32 / SEGMENTS;
    let round = flat.y / arc + (ring % 2) as f32 * 0.5;
    let within =
        (Vec2::new(station / RING_WIDTH, round).fract() - 0.5).abs() * Vec2::new(RING_WIDTH, arc);
    let joint = line(RING_WIDTH / 2.0 - within.x, 0.045).max(line(arc / 2.0 - within.y, 0.045));
    let pocket = line((within - Vec2::new(0.42, 1.5)).length(), 0.11)
        .max(line((within - Vec2::new(0.42, 0.5)).length(), 0.11));
    let tone = 0.9
        + 0.17 * hash(ring, round as i32 % SEGMENTS as i32, 5)
        + 0.05 * fractal(flat * 2.5, 3, 1);
    let damp = smoothstep(0.25, 0.9, fractal(flat * Vec2::new(1.3, 0.16), 2, 9))
        * smoothstep(0.3, 1.6, off_crown);
    let mut albedo =
        (Vec3::new(0.46, 0.45, 0.42) * tone).lerp(Vec3::new(0.22, 0.2, 0.15), damp * 0.55);
    albedo *= (1.0 - 0.75 * joint) * (1.0 - 0.7 * (pocket * 2.0).min(1.0));
    albedo = albedo.lerp(
        Vec3::new(0.75, 0.5, 0.04),
        (line(off_crown - 2.12, 0.035) * 3.0).min(1.0) * 0.85,
    );
    let track_bed = Vec3::new(0.17, 0.16, 0.15)
        * (1.0 + 0.25 * noise(flat * 9.0, 3))
        * (1.0 + 0.5 * smoothstep(0.25, 0.2, (station * 1.5).fract()));
    albedo = albedo.lerp(track_bed, smoothstep(2.66, 2.68, off_crown));
    albedo = albedo.lerp(
        Vec3::splat(0.6),
        (line((off_crown - 2.98) * RADIUS as f32, 0.06) * 2.0).min(1.0),
    );
    if bulged {
        let crack =
            line(fractal(flat * 0.55, 4, 70), 0.05) * smoothstep(0.0, 0.35, bulge(place) as f32);
        albedo = albedo.lerp(Vec3::new(0.3, 0.14, 0.06), bulge(place) as f32 * 0.45)
            * (1.0 - 0.85 * crack);
    }
    let from_lamp = Vec2::new(
        ((station / 6.0).fract() - 0.5) * 6.0,
        off_crown * RADIUS as f32,
    );
    let lamp = smoothstep(0.62, 0.55, from_lamp.x.abs()) * smoothstep(0.16, 0.1, from_lamp.y);
    let light = 0.72 + 0.6 / (1.0 + from_lamp.length_squared() / 5.0);
    srgb_from_linear(
        (albedo * light)
            .lerp(Vec3::new(1.0, 0.97, 0.85), lamp)
            .extend(1.0),
    )
}
