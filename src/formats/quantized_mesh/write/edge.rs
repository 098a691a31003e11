//! The vertices on a tile's edge, which are the same for both tiles that share it.

use glam::{DVec2, DVec3, UVec2};

use super::super::QUANTUM_STEPS;
use super::filled::FilledGrid;
use super::terrain::Terrain;
use crate::base::error::Result;
use crate::geometry::Ellipsoid;

/// An edge is followed in so many even steps, and at the finest zoom also where it crosses the grid.
const EVEN_STEPS: u32 = 64;

#[derive(Clone, Copy)]
pub struct EdgeVertex {
    /// In quantised steps from the west or the south.
    pub along: u16,
    pub height: f64,
}

/// From a corner of the zoom's tiling to the next one east or north.
pub struct Edge<'a> {
    pub terrain: &'a Terrain,
    pub zoom: u32,
    pub start: UVec2,
    pub way: UVec2,
}

impl Edge<'_> {
    /// The two sides of the antimeridian are one place.
    fn canonical(&self, corner: UVec2) -> UVec2 {
        corner.with_x(corner.x % (2 << self.zoom))
    }

    fn degrees(&self, along: u16) -> DVec2 {
        let tiles = self.canonical(self.start).as_dvec2()
            + self.way.as_dvec2() * f64::from(along) / f64::from(QUANTUM_STEPS);
        self.terrain.globe.projection.degrees(self.zoom, tiles)
    }

    fn is_on_a_pole(&self, corner: UVec2) -> bool {
        corner.y == 0 || corner.y == 1 << self.zoom
    }

    fn rounded(&self, height: f64) -> f64 {
        (height / self.terrain.edge_step).round() * self.terrain.edge_step
    }

    /// Four edges meet there, so it has a window of its own. All of a pole is one corner.
    fn corner_height(&self, corner: UVec2) -> Result<f64> {
        let corner = if self.is_on_a_pole(corner) {
            corner.with_x(0)
        } else {
            self.canonical(corner)
        };
        let samples = self.terrain.samples_at(&[self
            .terrain
            .globe
            .projection
            .degrees(self.zoom, corner.as_dvec2())]);
        Ok(self.rounded(FilledGrid::round(self.terrain, self.zoom, &samples)?.height(samples[0])))
    }

    /// Every place at which the terrain along the edge may bend, with its height.
    fn profile(&self) -> Result<Vec<EdgeVertex>> {
        let even: Vec<u16> = (0..=EVEN_STEPS)
            .map(|step| (step * u32::from(QUANTUM_STEPS) / EVEN_STEPS) as u16)
            .collect();
        let samples = self.terrain.samples_at(
            &even
                .iter()
                .map(|&along| self.degrees(along))
                .collect::<Vec<DVec2>>(),
        );
        let grid = FilledGrid::round(self.terrain, self.zoom, &samples)?;
        let mut profile: Vec<EdgeVertex> = Vec::new();
        for (&[start, end], &[from, to]) in even.array_windows().zip(samples.array_windows()) {
            profile.push(EdgeVertex {
                along: start,
                height: grid.height(from),
            });
            if self.zoom != self.terrain.finest_zoom || (from + to).is_nan() {
                continue;
            }
            for axis in 0..2 {
                let lines = from[axis].min(to[axis]).ceil() as i64
                    ..=from[axis].max(to[axis]).floor() as i64;
                for share in lines
                    .map(|line| (line as f64 - from[axis]) / (to[axis] - from[axis]))
                    .filter(|share| share.is_finite())
                {
                    let along = start + (f64::from(end - start) * share).round() as u16;
                    profile.push(EdgeVertex {
                        along,
                        height: grid.height(from.lerp(to, share)),
                    });
                }
            }
        }
        profile.push(EdgeVertex {
            along: QUANTUM_STEPS,
            height: 0.0,
        });
        profile.sort_by_key(|vertex| vertex.along);
        profile.dedup_by_key(|vertex| vertex.along);
        Ok(profile)
    }

    /// The two ends, and then the rest in the order in which Douglas and Peucker's method finds them.
    pub fn vertices(&self) -> Result<Vec<EdgeVertex>> {
        let end = |along: u16, corner: UVec2| {
            self.corner_height(corner)
                .map(|height| EdgeVertex { along, height })
        };
        let mut kept = vec![
            end(0, self.start)?,
            end(QUANTUM_STEPS, self.start + self.way)?,
        ];
        if self.way.y == 0 && self.is_on_a_pole(self.start) {
            return Ok(kept);
        }
        let mut profile = self.profile()?;
        let last = profile.len() - 1;
        (profile[0], profile[last]) = (kept[0], kept[1]);
        let body = self.terrain.globe.body;
        let ups: Vec<DVec3> = profile
            .iter()
            .map(|vertex| self.degrees(vertex.along))
            .map(|at| Ellipsoid::normal(at.x, at.y))
            .collect();
        let points: Vec<DVec3> = profile
            .iter()
            .zip(&ups)
            .map(|(vertex, &up)| body.above(up, vertex.height))
            .collect();
        let mut open = std::collections::VecDeque::from([[0, last]]);
        while let Some([from, to]) = open.pop_front() {
            let [start, end] =
                [from, to].map(|at| body.above(ups[at], self.rounded(profile[at].height)));
            let length = f64::from(profile[to].along - profile[from].along);
            let error = |at: usize| {
                let on_chord = start.lerp(
                    end,
                    f64::from(profile[at].along - profile[from].along) / length,
                );
                (at, (on_chord - points[at]).dot(ups[at]).abs())
            };
            let worst = (from + 1..to).map(error).max_by(|a, b| a.1.total_cmp(&b.1));
            if let Some((at, _)) =
                worst.filter(|&(_, error)| error > self.terrain.error_at(self.zoom))
            {
                kept.push(EdgeVertex {
                    height: self.rounded(profile[at].height),
                    ..profile[at]
                });
                open.extend([[from, at], [at, to]]);
            }
        }
        Ok(kept)
    }
}
