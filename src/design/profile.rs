//! The design profile: a closed outline of straights and arcs, and the distance of a point from it.
//!
//! It runs anticlockwise for someone who looks along the stations. A *run* is a length along it.

use glam::DVec2;

use super::{DesignSource, Side};
use crate::base::error::{Result, fail};
use crate::base::limits::PROFILE_SIDES;
use crate::base::units::fixed;
use crate::geometry::{polygon, rectangle_round};

/// Arcs are cut into parts that turn no more. Then a point's angle in one comes of a short series.
const MOST_PART_RADIANS: f64 = 0.25;
/// The polygon that stands for it in sections strays no further, as a share of its size.
const POLYGON_ERROR_SHARE: f64 = 4e-5;
const SAME_POINT_METRES: f64 = 1e-9;
/// A grid of so many cells each way lists the sides that can be nearest. It reaches this share of
/// the profile's size beyond it.
const GRID_CELLS: usize = 64;
const GRID_MARGIN_SHARE: f64 = 0.25;

#[derive(Clone, Copy, Debug)]
pub struct ProfilePlace {
    /// Of the nearest point of the outline.
    pub run: f64,
    /// Positive outside.
    pub deviation: f64,
}

/// A side, with what a search needs of it.
struct Part {
    side: Side,
    run: f64,
    length: f64,
    circle: Option<(DVec2, f64)>,
    /// At the start and at the end.
    directions: [DVec2; 2],
    /// The angle of the corner at its start, positive where it is convex.
    corner: f64,
    /// At the corners of its start and its end, half way between the two sides' normals.
    outwards: [DVec2; 2],
}

/// For a tangent of at most `MOST_PART_RADIANS`, to a millionth of a radian.
#[inline]
fn small_arctangent(tangent: f64) -> f64 {
    let square = tangent * tangent;
    tangent * (1.0 - square * (1.0 / 3.0 - square * (1.0 / 5.0 - square * (1.0 / 7.0))))
}

impl Part {
    #[inline]
    fn locate(&self, point: DVec2) -> ProfilePlace {
        let from_start = point - self.side.start;
        let from_end = point - self.side.end;
        let along = from_start.dot(self.directions[0]);
        if along < 0.0 || from_end.dot(self.directions[1]) > 0.0 {
            let end = usize::from(from_end.length_squared() < from_start.length_squared());
            let way = [from_start, from_end][end];
            return ProfilePlace {
                run: self.run + end as f64 * self.length,
                deviation: way.length().copysign(way.dot(self.outwards[end])),
            };
        }
        let rightwards = from_start.perp_dot(self.directions[0]);
        let Some((centre, radius)) = self.circle else {
            return ProfilePlace {
                run: self.run + along,
                deviation: rightwards,
            };
        };
        let angle = small_arctangent(along / (radius + rightwards));
        ProfilePlace {
            // At the very centre the angle is no number, and `max` drops that.
            run: self.run + (angle * radius).max(0.0).min(self.length),
            deviation: point.distance(centre).copysign(radius) - radius,
        }
    }
}

pub struct DesignProfile {
    pub source: DesignSource,
    pub area: f64,
    pub perimeter: f64,
    /// The least and the greatest offset and height.
    pub bounds: [DVec2; 2],
    /// It has the profile's area, and its last corner joins the first.
    pub polygon: Vec<DVec2>,
    parts: Vec<Part>,
    grid_corner: DVec2,
    cells_per_metre: f64,
    /// For each cell, indices into `parts`.
    grid: Vec<Vec<u16>>,
}

/// Sides that stay apart by a little are made to meet.
fn closed_anticlockwise(mut sides: Vec<Side>) -> Vec<Side> {
    for index in 0..sides.len() {
        sides[index].end = sides[(index + 1) % sides.len()].start;
    }
    sides.retain(|side| side.start.distance(side.end) > SAME_POINT_METRES);
    if sides.iter().map(Side::area_term).sum::<f64>() < 0.0 {
        sides = sides.into_iter().rev().map(Side::reversed).collect();
    }
    sides
}

fn parts_of(sides: &[Side]) -> Vec<Part> {
    let divided = |side: &Side| side.divided((side.turn.abs() / MOST_PART_RADIANS) as usize + 1);
    let sides: Vec<Side> = sides.iter().flat_map(divided).collect();
    let mut parts: Vec<Part> = Vec::new();
    let mut run = 0.0;
    for (index, &side) in sides.iter().enumerate() {
        let directions = [side.direction(0.0), side.direction(1.0)];
        let before = sides[(index + sides.len() - 1) % sides.len()].direction(1.0);
        let after = sides[(index + 1) % sides.len()].direction(0.0);
        parts.push(Part {
            side,
            run,
            length: side.length(),
            circle: side.circle(),
            directions,
            corner: before
                .perp_dot(directions[0])
                .atan2(before.dot(directions[0])),
            outwards: [
                -(before + directions[0]).perp(),
                -(directions[1] + after).perp(),
            ],
        });
        run += side.length();
    }
    parts
}

fn polygon_of(parts: &[Part], most_error: f64) -> Vec<DVec2> {
    let mut corners: Vec<DVec2> = Vec::new();
    for Part {
        side,
        length,
        circle,
        ..
    } in parts
    {
        corners.push(side.start);
        let Some((centre, _)) = *circle else {
            continue;
        };
        let sagitta = length * side.turn.abs() / 8.0;
        let count = (sagitta / most_error).sqrt().ceil().max(2.0);
        // The inner corners stand out by as much as gives back what the chords cut off.
        let growth = (side.turn / count).powi(2) / 12.0 * count / (count - 1.0);
        let inner = (1..count as usize).map(|step| side.point(step as f64 / count));
        corners.extend(inner.map(|corner| corner + (corner - centre) * growth));
    }
    corners
}

impl DesignProfile {
    /// The sides follow each other, either way round.
    pub fn new(sides: Vec<Side>, source: DesignSource) -> Result<Self> {
        let parts = parts_of(&closed_anticlockwise(sides));
        if parts.len() > PROFILE_SIDES {
            fail!(OverLimit, "the profile has more than {PROFILE_SIDES} sides");
        }
        let perimeter: f64 = parts.iter().map(|part| part.length).sum();
        let area: f64 = parts.iter().map(|part| part.side.area_term()).sum();
        let encloses_something = perimeter.is_finite() && area > SAME_POINT_METRES * perimeter;
        let size = perimeter / std::f64::consts::PI;
        let polygon = polygon_of(&parts, POLYGON_ERROR_SHARE * size);
        if polygon.len() > 3
            && let Some([first, _]) = polygon::crossing(&polygon)
        {
            let [offset, height] = polygon[first].to_array().map(|part| fixed(part, 3));
            fail!(
                Malformed,
                "the profile crosses itself, after its corner at {offset}, {height}"
            );
        } else if !encloses_something {
            fail!(Malformed, "the profile encloses no area");
        }
        let [low, high] = rectangle_round(polygon.iter().copied());
        let grid_side = (high - low).max_element() * (1.0 + 2.0 * GRID_MARGIN_SHARE);
        let mut profile = Self {
            source,
            area,
            perimeter,
            bounds: [low, high],
            polygon,
            parts,
            grid_corner: low.midpoint(high) - grid_side / 2.0,
            cells_per_metre: GRID_CELLS as f64 / grid_side,
            grid: Vec::new(),
        };
        profile.grid = (0..GRID_CELLS * GRID_CELLS)
            .map(|cell| profile.parts_near(cell))
            .collect();
        Ok(profile)
    }

    fn parts_near(&self, cell: usize) -> Vec<u16> {
        let steps = DVec2::new((cell % GRID_CELLS) as f64, (cell / GRID_CELLS) as f64);
        let middle = self.grid_corner + (steps + 0.5) / self.cells_per_metre;
        let distances = self
            .parts
            .iter()
            .map(|part| part.locate(middle).deviation.abs());
        let distances: Vec<f64> = distances.collect();
        let least = distances.iter().copied().fold(f64::INFINITY, f64::min);
        let limit = least + std::f64::consts::SQRT_2 / self.cells_per_metre;
        let near = (0..)
            .zip(distances)
            .filter(|&(_, distance)| distance <= limit);
        near.map(|(index, _)| index).collect()
    }

    /// `place` is an offset and a height.
    #[inline]
    pub fn locate(&self, place: DVec2) -> ProfilePlace {
        let mut nearest = ProfilePlace {
            run: 0.0,
            deviation: f64::INFINITY,
        };
        let mut offer = |part: &Part| {
            let found = part.locate(place);
            if found.deviation.abs() < nearest.deviation.abs() {
                nearest = found;
            }
        };
        let steps = (place - self.grid_corner) * self.cells_per_metre;
        if steps.min_element() >= 0.0 && steps.max_element() < GRID_CELLS as f64 {
            for &index in &self.grid[steps.y as usize * GRID_CELLS + steps.x as usize] {
                offer(&self.parts[usize::from(index)]);
            }
        } else {
            self.parts.iter().for_each(offer);
        }
        nearest
    }

    /// The run may lie outside the first round.
    pub fn point(&self, run: f64) -> DVec2 {
        let run = run.rem_euclid(self.perimeter);
        let after = self.parts.partition_point(|part| part.run <= run);
        let part = &self.parts[after.saturating_sub(1)];
        part.side.point((run - part.run) / part.length)
    }

    /// A closed line for drawing, with its corners, and about so many more points on its arcs.
    pub fn outline(&self, points_on_arcs: usize) -> Vec<DVec2> {
        let most_turn = std::f64::consts::TAU / points_on_arcs as f64;
        let divided = |part: &Part| {
            part.side
                .divided((part.side.turn.abs() / most_turn) as usize + 1)
        };
        let starts = self.parts.iter().flat_map(divided).map(|side| side.start);
        starts.chain([self.parts[0].side.start]).collect()
    }

    /// The middle of its box.
    pub fn centre(&self) -> DVec2 {
        self.bounds[0].midpoint(self.bounds[1])
    }

    /// Half its width or its height, whichever is more.
    pub fn radius(&self) -> f64 {
        (self.bounds[1] - self.bounds[0]).max_element() / 2.0
    }

    /// Of its highest point, or of the middle of a flat roof.
    pub fn crown_run(&self) -> f64 {
        const RADII_ABOVE: f64 = 1000.0;
        self.locate(self.centre() + DVec2::Y * RADII_ABOVE * self.radius())
            .run
    }

    /// The run and the angle of each corner, positive where it is convex.
    pub fn corners(&self) -> impl Iterator<Item = (f64, f64)> {
        self.parts.iter().map(|part| (part.run, part.corner))
    }

    /// How far its arcs have turned up to a run, which may lie outside the first round.
    pub fn turn_of_arcs(&self, run: f64) -> f64 {
        let rounds = (run / self.perimeter).floor();
        let rest = run - rounds * self.perimeter;
        let share = |part: &Part| rounds + ((rest - part.run) / part.length).clamp(0.0, 1.0);
        self.parts
            .iter()
            .map(|part| part.side.turn * share(part))
            .sum()
    }
}
