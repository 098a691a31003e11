//! A tunnel's axis: a part of its alignment, or else one that is found from its walls.
//!
//! The walls' normals are all square to the axis, which gives its direction, and a circle fitted to
//! a cut gives its place. From a first cut, the axis is followed both ways in steps of half a
//! radius. Coarse geometry is enough.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::cloud::surfels;
use super::measure::REGION_RADII;
use super::surveyed_range::surveyed_range;
use crate::base::cache::{ByteSize, Key};
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::design::{Alignment, TunnelDesign};
use crate::geometry::{Circle, principal_axes};
use crate::model::Layer;
use crate::stream::{LayerSet, Lod, Purpose, map_tiles};

/// Of each layer, the coarsest level with this many triangles is used.
const ENOUGH_TRIANGLES: usize = 1500;
const MOST_STEPS: usize = 100_000;

/// Of the normals' spreads, the second must be this share of the greatest, or they do not wrap
/// round an axis.
const LEAST_FAN_IN_A_CUT: f64 = 0.1;
const LEAST_FAN_AT_A_SEED: f64 = 0.3;
/// A cut takes the walls within this many radii of its centre.
const REACH_RADII: f64 = 2.2;
const MOST_SEED_TRIANGLES: usize = 100_000;
/// The search round a seed begins with so many triangles, and cuts this many times as far out as
/// they lie.
const FIRST_NEIGHBOURS: usize = 12;
const SEED_REACH_FACTOR: f64 = 2.5;
/// Where in the list of triangles the seeds lie.
const SEED_SHARES: [f64; 5] = [0.47, 0.29, 0.71, 0.11, 0.89];
/// A step is taken if the axis turns by under 45°, and the cut meets this share of the first cut's
/// wall.
const LEAST_STEP_COSINE: f64 = 0.7;
const LEAST_WALL_SHARE: f64 = 0.6;
const SAME_POINT_RADII: f64 = 1e-3;
const END_BISECTIONS: usize = 30;
const STATION_ITERATIONS: usize = 6;

pub struct Axis {
    pub points: Vec<DVec3>,
    /// The distance along the axis to each point.
    stations: Vec<f64>,
    /// The tunnel's usual radius.
    pub radius: f64,
    /// If it follows an alignment, that and the running station of its own station 0.
    pub alignment: Option<(Arc<Alignment>, f64)>,
}

impl ByteSize for Axis {
    fn bytes(&self) -> usize {
        self.points.len() * (size_of::<DVec3>() + size_of::<f64>())
    }
}

impl Axis {
    /// Through the middle of the profile, between two running stations.
    pub fn along(design: &TunnelDesign, alignment: &Arc<Alignment>, range: [f64; 2]) -> Self {
        let (middle, radius) = design.middle_and_radius();
        Self::beside(alignment, range, middle, radius)
    }

    /// At this offset from an alignment and this height above it.
    pub fn beside(
        alignment: &Arc<Alignment>,
        [from, to]: [f64; 2],
        middle: DVec2,
        radius: f64,
    ) -> Self {
        const STEP_METRES: f64 = 0.5;
        let steps = (((to - from) / STEP_METRES) as usize).clamp(1, MOST_STEPS);
        let stations: Vec<f64> = (0..=steps)
            .map(|step| (to - from) * step as f64 / steps as f64)
            .collect();
        Self {
            points: stations
                .iter()
                .map(|station| alignment.position(from + station, middle))
                .collect(),
            stations,
            radius,
            alignment: Some((alignment.clone(), from)),
        }
    }

    /// `None` if the alignment has no such station.
    pub fn station_labelled(&self, label: f64) -> Option<f64> {
        match &self.alignment {
            Some((alignment, first)) => Some(alignment.running(label).ok()? - first),
            None => Some(label),
        }
    }

    /// What people call one of its stations.
    pub fn label(&self, station: f64) -> f64 {
        match &self.alignment {
            Some((alignment, first)) => alignment.stationing.station(first + station),
            None => station,
        }
    }

    /// Of all shown layers together, whatever is clipped. It starts at the end nearer to the first
    /// point of the data.
    pub fn of(layer_set: &LayerSet, progress: &Progress) -> Result<Arc<Self>> {
        let layer_set = LayerSet {
            clips: Vec::new(),
            cutaway: false,
            max_edge: None,
            offset_scale: 0.0,
            ..layer_set.clone()
        };
        let key = Key::new(0, 0).with(layer_set.fingerprint());
        if let Some(known) = layer_set.cache.get(key) {
            return known;
        }
        let groups = layer_set.layers.iter().map(|layer| match layer.is_cloud() {
            true => surfels(&layer_set.for_one_pass(), layer, progress),
            false => coarse_triangles(&layer_set, layer, progress),
        });
        let walls = Walls::new(groups.collect::<Result<Vec<_>>>()?.concat());
        let Some(axis) = walls.follow(progress)? else {
            fail!(
                InvalidRequest,
                "no tunnel was found: the surface does not wrap round an axis"
            )
        };
        layer_set.cache.get_or_load(key, || Ok(axis))
    }

    /// The part of the alignment that has data, or else the axis that the walls give.
    pub fn surveyed(layer_set: &LayerSet, progress: &Progress) -> Result<Arc<Self>> {
        let design = &layer_set.design;
        let Some(alignment) = &design.alignment else {
            return Self::of(layer_set, progress);
        };
        let (middle, radius) = design.middle_and_radius();
        let reach = middle.x.abs() + REGION_RADII * radius;
        match surveyed_range(layer_set, alignment, reach, progress)? {
            Some(range) => Ok(Self::along(design, alignment, range).into()),
            None => fail!(
                InvalidRequest,
                "{}: no data lies along this alignment",
                alignment.source.location
            ),
        }
    }

    pub fn length(&self) -> f64 {
        self.stations[self.stations.len() - 1]
    }

    pub fn point(&self, station: f64) -> DVec3 {
        let after = self
            .stations
            .partition_point(|&known| known < station)
            .clamp(1, self.points.len() - 1);
        let share = (station - self.stations[after - 1])
            / (self.stations[after] - self.stations[after - 1]);
        self.points[after - 1].lerp(self.points[after], share)
    }

    /// Taken over a diameter, so that it turns smoothly.
    pub fn direction(&self, station: f64) -> DVec3 {
        (self.point(station + self.radius) - self.point(station - self.radius))
            .normalize_or(DVec3::X)
    }

    /// The station whose cross-section holds this point.
    pub fn station_of(&self, point: DVec3) -> f64 {
        if let Some((alignment, first)) = &self.alignment {
            return alignment.nearest_running(point) - first;
        }
        let nearest = (0..self.points.len()).min_by(|&a, &b| {
            self.points[a]
                .distance(point)
                .total_cmp(&self.points[b].distance(point))
        });
        let step = |station: f64, _: usize| {
            station + (point - self.point(station)).dot(self.direction(station))
        };
        (0..STATION_ITERATIONS).fold(self.stations[nearest.unwrap_or(0)], step)
    }
}

fn coarse_triangles(
    layer_set: &LayerSet,
    layer: &Arc<Layer>,
    progress: &Progress,
) -> Result<Vec<[DVec3; 3]>> {
    let mut triangles = Vec::new();
    for level in 0..layer.levels.count {
        let at_level = LayerSet {
            lod: Lod::Level(level),
            ..layer_set.clone()
        };
        let tiles = map_tiles(
            &at_level,
            layer,
            Purpose::Surface,
            &|_| true,
            progress,
            &|tile| {
                let corners = tile.patches().iter().flat_map(|patch| {
                    patch.triangles(None).into_iter().map(|triangle| {
                        triangle.map(|vertex| patch.origin + patch.local(vertex, 0.0))
                    })
                });
                Ok(corners.collect::<Vec<_>>())
            },
        )?;
        triangles = tiles.concat();
        if triangles.len() >= ENOUGH_TRIANGLES {
            break;
        }
    }
    Ok(triangles)
}

/// A cut across the tunnel.
#[derive(Clone, Copy)]
struct Ring {
    centre: DVec3,
    direction: DVec3,
    radius: f64,
    /// Of wall that the cut met.
    length: f64,
}

/// Triangles in runs, each with a sphere round it, so that a cut looks only at those nearby.
struct Walls {
    triangles: Vec<[DVec3; 3]>,
    spheres: Vec<(DVec3, f64)>,
}

fn area_vector([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a)
}

/// The direction square to all these normals, if they fan out round one.
fn common_direction(normals: impl Iterator<Item = (DVec3, f64)>, fan: f64) -> Option<DVec3> {
    let (spreads, axes) = principal_axes(normals);
    (spreads.y > fan * spreads.z && spreads.x < 0.5 * spreads.y).then_some(axes.x_axis)
}

impl Walls {
    const RUN: usize = 64;

    fn new(triangles: Vec<[DVec3; 3]>) -> Self {
        let sphere = |run: &[[DVec3; 3]]| {
            let bounds = crate::geometry::Aabb::around(run.as_flattened().iter().copied());
            (bounds.centre(), bounds.size().length() / 2.0)
        };
        Self {
            spheres: triangles.chunks(Self::RUN).map(sphere).collect(),
            triangles,
        }
    }

    /// Of the walls within `reach` of `near`.
    fn cut(&self, near: DVec3, direction: DVec3, reach: f64) -> Option<Ring> {
        let (across, upward) = direction.any_orthonormal_pair();
        let runs = self.triangles.chunks(Self::RUN).zip(&self.spheres);
        let runs = runs.filter(|(_, (centre, radius))| {
            centre.distance(near) < reach + radius
                && (centre - near).dot(direction).abs() <= *radius
        });
        let mut places = Vec::new();
        let mut normals = Vec::new();
        for &corners in runs.flat_map(|(run, _)| run) {
            let sides = corners.map(|corner| (corner - near).dot(direction));
            let crossing = |i: usize| {
                let j = (i + 1) % 3;
                ((sides[i] < 0.0) != (sides[j] < 0.0))
                    .then(|| corners[i].lerp(corners[j], sides[i] / (sides[i] - sides[j])) - near)
            };
            let mut ends = (0..3).filter_map(crossing);
            if let (Some(a), Some(b)) = (ends.next(), ends.next())
                && a.midpoint(b).length() < reach
            {
                places.extend([a, b].map(|end| {
                    (
                        DVec2::new(end.dot(across), end.dot(upward)),
                        a.distance(b) / 2.0,
                    )
                }));
                normals.push((area_vector(corners).normalize_or_zero(), a.distance(b)));
            }
        }
        let circle = Circle::fit(&places).filter(|circle| circle.radius < reach)?;
        let length = normals.iter().map(|normal| normal.1).sum();
        let found = common_direction(normals.into_iter(), LEAST_FAN_IN_A_CUT)?;
        let centre = near + across * circle.centre.x + upward * circle.centre.y;
        Some(Ring {
            centre,
            direction: found * found.dot(direction).signum(),
            radius: circle.radius,
            length,
        })
    }

    fn settled(&self, near: DVec3, direction: DVec3, reach: f64) -> Option<Ring> {
        let again =
            |ring: Ring, _: usize| self.cut(ring.centre, ring.direction, ring.radius * REACH_RADII);
        (0..2).try_fold(self.cut(near, direction, reach)?, again)
    }

    /// Round a few triangles in turn, the neighbourhood grows until it wraps round an axis.
    fn first_ring(&self) -> Option<Ring> {
        let sample: Vec<&[DVec3; 3]> = self
            .triangles
            .iter()
            .step_by((self.triangles.len() / MOST_SEED_TRIANGLES) | 1)
            .collect();
        let around = |seed: DVec3| {
            let mut sorted = sample.clone();
            sorted.sort_by_cached_key(|corners| corners[0].distance(seed).to_bits());
            let counts = std::iter::successors(Some(FIRST_NEIGHBOURS), |count| {
                (*count < sorted.len()).then_some(count * 2)
            });
            let ring = |count: usize| {
                let near = &sorted[..count.min(sorted.len())];
                let normals = near
                    .iter()
                    .map(|&&corners| area_vector(corners).normalize_and_length());
                self.settled(
                    seed,
                    common_direction(normals, LEAST_FAN_AT_A_SEED)?,
                    near[near.len() - 1][0].distance(seed) * SEED_REACH_FACTOR,
                )
            };
            counts
                .filter_map(ring)
                .find(|ring| ring.length > 2.0 * ring.radius)
        };
        let seeds = SEED_SHARES
            .into_iter()
            .filter_map(|share| sample.get((sample.len() as f64 * share) as usize));
        seeds
            .filter_map(|corners| around((corners[0] + corners[1] + corners[2]) / 3.0))
            .max_by(|a, b| a.length.total_cmp(&b.length))
    }

    /// The centres ahead of a ring, up to where the walls end.
    fn march(&self, first: Ring, progress: &Progress) -> Result<Vec<DVec3>> {
        const STEPS_OVER_A_GAP: usize = 6;
        let mut centres = Vec::new();
        let mut last = first;
        let step = first.radius / 2.0;
        while centres.len() < MOST_STEPS {
            progress.step()?;
            let ahead = |steps: usize| {
                let next = self.settled(
                    last.centre + last.direction * step * steps as f64,
                    last.direction,
                    last.radius * REACH_RADII,
                )?;
                let onward = (next.centre - last.centre).dot(last.direction) > step / 2.0
                    && next.direction.dot(last.direction) > LEAST_STEP_COSINE;
                (onward && next.length > LEAST_WALL_SHARE * first.length).then_some(next)
            };
            let Some(next) = (1..=STEPS_OVER_A_GAP).find_map(ahead) else {
                break;
            };
            if centres.len() > 4 && next.centre.distance(first.centre) < step {
                return Ok(centres);
            }
            centres.push(next.centre);
            last = next;
        }
        let mut inside = 0.0;
        let mut outside = step;
        for _ in 0..END_BISECTIONS {
            let middle = (inside + outside) / 2.0;
            let ring = self.cut(
                last.centre + last.direction * middle,
                last.direction,
                last.radius * REACH_RADII,
            );
            *if ring.is_some_and(|ring| ring.length > 0.5 * last.length) {
                &mut inside
            } else {
                &mut outside
            } = middle;
        }
        // The last ring is replaced, so that no step is too short to have a direction.
        centres.pop();
        centres.push(last.centre + last.direction * inside);
        Ok(centres)
    }

    fn follow(&self, progress: &Progress) -> Result<Option<Axis>> {
        let Some(first) = self.first_ring() else {
            return Ok(None);
        };
        let ahead = self.march(first, progress)?;
        let behind = self.march(
            Ring {
                direction: -first.direction,
                ..first
            },
            progress,
        )?;
        let is_loop =
            ahead.len() > 4 && ahead[ahead.len() - 1].distance(first.centre) < first.radius;
        let behind = behind.into_iter().rev().filter(|_| !is_loop);
        let mut points: Vec<DVec3> = behind.chain([first.centre]).chain(ahead).collect();
        points.dedup_by(|a, b| a.distance(*b) < first.radius * SAME_POINT_RADII);
        let start = self.triangles[0][0];
        if points[points.len() - 1].distance(start) < points[0].distance(start) {
            points.reverse();
        }
        let legs = points.windows(2).map(|leg| leg[0].distance(leg[1]));
        let stations = [0.0]
            .into_iter()
            .chain(legs)
            .scan(0.0, |sum, leg| {
                Some(*sum + leg).inspect(|next| *sum = *next)
            })
            .collect();
        Ok((points.len() > 1).then_some(Axis {
            points,
            stations,
            radius: first.radius,
            alignment: None,
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{layer_set_of, surface};

    #[test]
    fn the_axis_of_a_bent_tunnel_is_its_arc_even_without_a_floor() {
        for wrap in [std::f64::consts::TAU, 4.0] {
            let on_arc = |station: f64, out: f64| {
                (DVec2::from_angle(station / 60.0) * (60.0 + out)).extend(0.0)
            };
            let wall = |column: f64, row: f64| {
                let (out, up) = ((column / 40.0 - 0.5) * wrap).sin_cos();
                on_arc(row, out * 4.0) + DVec3::Z * up * 4.0
            };
            let axis = Axis::of(
                &layer_set_of(vec![surface(41, 91, wall)]),
                &Progress::default(),
            )
            .unwrap();
            assert!(
                (axis.length() - 90.0).abs() < 0.1 && (axis.radius - 4.0).abs() < 0.02,
                "{}",
                axis.length()
            );
            assert!(axis.point(30.0).distance(on_arc(30.0, 0.0)) < 0.05);
            assert!((axis.station_of(wall(9.0, 70.0)) - 70.0).abs() < 0.1);
            assert!(
                axis.direction(45.0)
                    .angle_between(on_arc(46.0, 0.0) - on_arc(44.0, 0.0))
                    < 2e-3
            );
        }
    }

    #[test]
    fn hilly_ground_has_no_axis() {
        let ground = surface(60, 60, |x, y| {
            DVec3::new(x, y, (x * 0.3).sin() + (y * 0.2).cos())
        });
        assert!(Axis::of(&layer_set_of(vec![ground]), &Progress::default()).is_err());
    }
}
