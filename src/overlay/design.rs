//! A tunnel's design in the scene: its axis with stations, and its profile as a ghost of thin lines.
//!
//! An alignment may be many kilometres long, so only the stations round the eye are drawn, at a
//! spacing that suits their distance.

use egui::{Align2, Color32, Rect, vec2};
use glam::{DVec2, DVec3};

use super::WorldPainter;
use crate::base::units::{fixed, round_length};
use crate::design::{Alignment, DesignProfile, TunnelDesign};

const AXIS_COLOUR: Color32 = Color32::from_rgb(255, 214, 10);
const GHOST_COLOUR: Color32 = Color32::from_rgb(70, 235, 200);
const LABEL_SIZE: f32 = 12.0;
/// In the interface's points.
const LEAST_STATION_SPACING: f64 = 150.0;
const LABEL_CLEARANCE: f32 = 6.0;
/// So many stations are drawn to either side.
const STATIONS_AROUND: f64 = 30.0;
const AXIS_POINTS_PER_STATION: f64 = 6.0;
/// Of the whole axis, beyond those stations.
const MOST_FAR_POINTS: usize = 400;
const MOST_RING_CORNERS: usize = 64;
/// Rings lie at least this many radii apart. Lines along the tunnel join so many of their places.
const LEAST_RING_SPACING_RADII: f64 = 1.2;
const LONG_LINES: usize = 4;
/// A ring that appears smaller than the first of these, in points, is not drawn; from the second on
/// it has its full strength.
const RING_FADE: [f64; 2] = [8.0, 120.0];

struct Stations {
    step: f64,
    /// The running station and the station, the nearest first.
    marks: Vec<(f64, f64)>,
    /// The running stations between which they lie.
    range: [f64; 2],
}

fn metres_per_point(painter: &WorldPainter, point: DVec3) -> f64 {
    painter
        .view
        .pixel_size(point.distance(painter.view.camera.eye))
        * painter.pixels_per_point()
}

impl Stations {
    fn new(painter: &WorldPainter, alignment: &Alignment, radius: f64) -> Self {
        let camera = painter.view.camera;
        let nearest = alignment.nearest_running(if camera.ortho.is_some() {
            camera.target
        } else {
            camera.eye
        });
        let by_view = LEAST_STATION_SPACING
            * metres_per_point(painter, alignment.position(nearest, DVec2::ZERO));
        let step = round_length(by_view.max(LEAST_RING_SPACING_RADII * radius));
        let [first, last] = alignment.range();
        let range =
            [-1.0, 1.0].map(|side| (nearest + side * STATIONS_AROUND * step).clamp(first, last));
        let mut marks = alignment
            .stationing
            .multiples(range, step)
            .unwrap_or_default();
        marks.sort_by(|a, b| (a.0 - nearest).abs().total_cmp(&(b.0 - nearest).abs()));
        Self { step, marks, range }
    }
}

fn line_along(
    alignment: &Alignment,
    [from, to]: [f64; 2],
    count: usize,
    place: DVec2,
) -> Vec<DVec3> {
    let running = |index: usize| from + (to - from) * index as f64 / count as f64;
    (0..=count)
        .map(|index| alignment.position(running(index), place))
        .collect()
}

fn ghost(
    painter: &WorldPainter,
    alignment: &Alignment,
    profile: &DesignProfile,
    stations: &Stations,
) {
    let strength = |running: f64| {
        let size = profile.radius()
            / metres_per_point(painter, alignment.position(running, profile.centre()));
        ((size - RING_FADE[0]) / (RING_FADE[1] - RING_FADE[0]))
            .clamp(0.0, 1.0)
            .sqrt() as f32
    };
    let corners = profile.outline(MOST_RING_CORNERS);
    let places: [DVec2; LONG_LINES] = std::array::from_fn(|index| {
        profile.point(profile.crown_run() + profile.perimeter * index as f64 / LONG_LINES as f64)
    });
    for &(running, _) in stations.marks.iter().rev() {
        let opacity = strength(running);
        if opacity == 0.0 {
            continue;
        }
        let ring: Vec<DVec3> = corners
            .iter()
            .map(|&corner| alignment.position(running, corner))
            .collect();
        painter.faint_line(&ring, 1.2, GHOST_COLOUR, opacity);
        let to_next = [running, (running + stations.step).min(stations.range[1])];
        // The floor has the axis.
        for place in [places[0], places[1], places[LONG_LINES - 1]] {
            let line = line_along(alignment, to_next, AXIS_POINTS_PER_STATION as usize, place);
            painter.faint_line(&line, 1.0, GHOST_COLOUR, opacity / 2.0);
        }
    }
}

/// `taken` has the plates of the labels so far, and gets those of the stations.
pub fn paint(painter: &WorldPainter, design: &TunnelDesign, taken: &mut Vec<Rect>) {
    let Some(alignment) = &design.alignment else {
        return;
    };
    let stations = Stations::new(painter, alignment, design.middle_and_radius().1);
    if let Some(profile) = &design.profile {
        ghost(painter, alignment, profile, &stations);
    }
    let [first, last] = alignment.range();
    let [from, to] = stations.range;
    for range in [[first, from], [from, to], [to, last]] {
        let count =
            ((range[1] - range[0]) / stations.step * AXIS_POINTS_PER_STATION).ceil() as usize;
        let line = line_along(
            alignment,
            range,
            count.clamp(1, MOST_FAR_POINTS),
            DVec2::ZERO,
        );
        painter.line(&line, 1.5, AXIS_COLOUR);
    }
    let decimals = (-stations.step.log10()).ceil().max(0.0) as usize;
    for &(running, station) in &stations.marks {
        let point = alignment.position(running, DVec2::ZERO);
        let Some(place) = painter
            .place(point)
            .filter(|&place| painter.rect.contains(place))
        else {
            continue;
        };
        let text = fixed(station, decimals);
        let corner = place + vec2(LABEL_CLEARANCE, 0.0);
        let plate = painter
            .plate(corner, Align2::LEFT_CENTER, &text, LABEL_SIZE)
            .expand(LABEL_CLEARANCE / 2.0);
        if taken.iter().all(|other| !other.intersects(plate)) {
            painter.dot(point, 2.5, AXIS_COLOUR);
            painter.label(corner, Align2::LEFT_CENTER, &text, LABEL_SIZE, AXIS_COLOUR);
            taken.push(plate);
        }
    }
}
