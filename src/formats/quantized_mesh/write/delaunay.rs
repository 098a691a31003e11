//! Greedy insertion (Garland and Heckbert, 1995): the point that is furthest from the mesh joins a
//! Delaunay triangulation, until none is too far.
//!
//! The triangulation is of the quantised coordinates, so its tests are exact. The error is measured
//! against the flat triangle in space, so the body's curvature counts.

use std::collections::BinaryHeap;

use glam::{I64Vec2, IVec2, Vec3};

const NONE: u32 = u32::MAX;
/// A triangle that stands steeper than this cosine says is taken to stand so steep.
const LEAST_LEVEL: f32 = 0.01;

#[derive(Clone, Copy)]
pub struct Point {
    pub place: IVec2,
    /// In metres, from somewhere near.
    pub position: Vec3,
    /// The next of the points that wait in the same triangle.
    next: u32,
}

impl Point {
    pub fn new(place: IVec2, position: Vec3) -> Self {
        Self {
            place,
            position,
            next: NONE,
        }
    }
}

#[derive(Clone, Copy)]
struct Triangle {
    /// Counter-clockwise.
    corners: [u32; 3],
    /// Across the side from each corner to the next.
    neighbours: [u32; 3],
    first_waiting: u32,
    worst: u32,
    error: f32,
    /// Its product with the way from the first corner is a point's vertical error.
    error_axis: Vec3,
    is_alive: bool,
}

pub struct Mesher<'a> {
    points: Vec<Point>,
    triangles: Vec<Triangle>,
    /// Squared lengths of a step east and a step north, in proportion.
    weights: I64Vec2,
    up_at: &'a dyn Fn(Vec3) -> Vec3,
    /// By the bits of their errors, which sort as those do.
    too_coarse: BinaryHeap<(u32, u32)>,
    /// For the point that is being inserted: the sides round it, each with what lies beyond.
    rim: Vec<([u32; 2], u32)>,
    /// The first of the waiting points of each triangle that gave way.
    freed: Vec<u32>,
}

/// Positive if the second lies to the left of the first. Coordinates have 15 bits, so it cannot overflow.
#[inline]
fn turn(first: IVec2, second: IVec2) -> i32 {
    first.perp_dot(second)
}

impl<'a> Mesher<'a> {
    /// The first four points are the corners, counter-clockwise.
    pub fn new(points: Vec<Point>, weights: I64Vec2, up_at: &'a dyn Fn(Vec3) -> Vec3) -> Self {
        let mut mesher = Self {
            points,
            triangles: Vec::new(),
            weights,
            up_at,
            too_coarse: BinaryHeap::new(),
            rim: Vec::new(),
            freed: Vec::new(),
        };
        mesher.add_triangle([0, 1, 2], [NONE, NONE, 1]);
        mesher.add_triangle([0, 2, 3], [0, NONE, NONE]);
        mesher
    }

    fn place(&self, point: u32) -> IVec2 {
        self.points[point as usize].place
    }

    fn add_triangle(&mut self, corners: [u32; 3], neighbours: [u32; 3]) {
        let [a, b, c] = corners.map(|corner| self.points[corner as usize].position);
        let up = (self.up_at)((a + b + c) / 3.0);
        let normal = (b - a).cross(c - a).normalize_or(up);
        let error_axis = normal / normal.dot(up).abs().max(LEAST_LEVEL);
        self.triangles.push(Triangle {
            corners,
            neighbours,
            first_waiting: NONE,
            worst: NONE,
            error: 0.0,
            error_axis,
            is_alive: true,
        });
    }

    /// Walks from a living triangle to the one that holds a place.
    fn locate(&self, place: IVec2, mut at: u32) -> u32 {
        loop {
            let triangle = &self.triangles[at as usize];
            let ways = triangle.corners.map(|corner| self.place(corner) - place);
            match (0..3).find(|&side| turn(ways[side], ways[(side + 1) % 3]) < 0) {
                Some(side) => at = triangle.neighbours[side],
                None => return at,
            }
        }
    }

    fn is_in_circle(&self, triangle: &Triangle, place: IVec2) -> bool {
        let [a, b, c] = triangle.corners.map(|corner| self.place(corner) - place);
        let term = |own: IVec2, next: IVec2, last: IVec2| {
            let lifted = (own.as_i64vec2() * own.as_i64vec2()).dot(self.weights);
            i128::from(lifted) * i128::from(turn(next, last))
        };
        term(a, b, c) + term(b, c, a) + term(c, a, b) > 0
    }

    /// Removes a triangle and, through its sides from `first_side` on, all others whose circles hold
    /// the place. The rim comes out counter-clockwise.
    fn dig(&mut self, at: u32, first_side: usize, sides: usize, place: IVec2) {
        let triangle = self.triangles[at as usize];
        self.triangles[at as usize].is_alive = false;
        self.freed.push(triangle.first_waiting);
        for side in (first_side..first_side + sides).map(|side| side % 3) {
            let beyond = triangle.neighbours[side];
            match self
                .triangles
                .get(beyond as usize)
                .filter(|other| self.is_in_circle(other, place))
            {
                Some(other) => {
                    let entry = other
                        .neighbours
                        .iter()
                        .position(|&neighbour| neighbour == at)
                        .unwrap_or(0);
                    self.dig(beyond, entry + 1, 2, place);
                }
                None => self.rim.push((
                    [triangle.corners[side], triangle.corners[(side + 1) % 3]],
                    beyond,
                )),
            }
        }
    }

    /// By Bowyer and Watson's method. Returns the new triangles, which form a fan.
    fn insert(&mut self, point: u32, holder: u32) -> std::ops::Range<u32> {
        let place = self.place(point);
        self.rim.clear();
        self.freed.clear();
        self.dig(holder, 0, 3, place);
        let mut rim = std::mem::take(&mut self.rim);
        // A point on the tile's edge has an open fan.
        let gap = rim.iter().position(|&([from, to], _)| {
            turn(self.place(from) - place, self.place(to) - place) == 0
        });
        if let Some(gap) = gap {
            rim.rotate_left(gap + 1);
            rim.pop();
        }
        let first = self.triangles.len() as u32;
        let last = first + rim.len() as u32 - 1;
        let [before_first, after_last] = if gap.is_some() {
            [NONE; 2]
        } else {
            [last, first]
        };
        for (&([from, to], beyond), own) in rim.iter().zip(first..) {
            let before = if own == first { before_first } else { own - 1 };
            let after = if own == last { after_last } else { own + 1 };
            self.add_triangle([point, from, to], [before, beyond, after]);
            if let Some(other) = self.triangles.get_mut(beyond as usize)
                && let Some(side) = other.corners.iter().position(|&corner| corner == to)
            {
                other.neighbours[side] = own;
            }
        }
        self.rim = rim;
        first..last + 1
    }

    #[inline]
    fn add_waiting(&mut self, point: u32, holder: u32, corner_position: Vec3) {
        let triangle = &mut self.triangles[holder as usize];
        let own = &mut self.points[point as usize];
        own.next = std::mem::replace(&mut triangle.first_waiting, point);
        let error = (own.position - corner_position)
            .dot(triangle.error_axis)
            .abs();
        if error > triangle.error {
            triangle.error = error;
            triangle.worst = point;
        }
    }

    /// Hands the points of the triangles that gave way to those of a closed fan.
    fn share_out(&mut self, centre: Point, fan: std::ops::Range<u32>, spokes: &mut Vec<IVec2>) {
        spokes.clear();
        spokes.extend(
            self.rim
                .iter()
                .map(|&([from, _], _)| self.place(from) - centre.place),
        );
        spokes.push(spokes[0]);
        let count = fan.len();
        let mut sector: usize = 0;
        while let Some(mut point) = self.freed.pop() {
            while let Some(&Point { place, next, .. }) = self.points.get(point as usize) {
                let way = place - centre.place;
                if way != IVec2::ZERO {
                    while turn(spokes[sector + 1], way) > 0 {
                        sector = if sector + 1 == count { 0 } else { sector + 1 };
                    }
                    while turn(spokes[sector], way) < 0 {
                        sector = if sector == 0 { count - 1 } else { sector - 1 };
                    }
                    self.add_waiting(point, fan.start + sector as u32, centre.position);
                }
                point = next;
            }
        }
    }

    fn queue(&mut self, triangles: std::ops::Range<u32>, max_error: f32) {
        let errors = triangles.map(|at| (self.triangles[at as usize].error, at));
        self.too_coarse.extend(
            errors
                .filter(|&(error, _)| error > max_error)
                .map(|(error, at)| (error.to_bits(), at)),
        );
    }

    /// The first `edge_count` points lie on the edges and are all used. The others lie within them.
    pub fn triangulate(mut self, edge_count: u32, max_error: f32) -> Vec<[u32; 3]> {
        const CORNERS: u32 = 4;
        let mut latest: u32 = 0;
        for point in CORNERS..edge_count {
            latest = self
                .insert(point, self.locate(self.place(point), latest))
                .start;
        }
        for point in edge_count..self.points.len() as u32 {
            latest = self.locate(self.place(point), latest);
            let corner = self.triangles[latest as usize].corners[0];
            self.add_waiting(point, latest, self.points[corner as usize].position);
        }
        self.queue(0..self.triangles.len() as u32, max_error);
        let mut spokes: Vec<IVec2> = Vec::new();
        while let Some((_, at)) = self.too_coarse.pop() {
            let Triangle {
                is_alive, worst, ..
            } = self.triangles[at as usize];
            if is_alive {
                let fan = self.insert(worst, at);
                self.share_out(self.points[worst as usize], fan.clone(), &mut spokes);
                self.queue(fan, max_error);
            }
        }
        self.triangles
            .iter()
            .filter(|triangle| triangle.is_alive)
            .map(|triangle| triangle.corners)
            .collect()
    }
}
