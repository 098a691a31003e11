//! What kind of place the terrain is, judged from the points that frame it: which sky it has, and
//! whether it is a tunnel.

use glam::{DVec2, DVec3};

use crate::geometry::{Aabb, Camera, Circle, Ellipsoid, Frame, principal_axes};
use crate::render::Sky;
use crate::stream::LayerSet;

const MOST_POINTS: usize = 12_000;
/// The search for a tube begins with so many neighbours, and doubles them.
const FIRST_NEIGHBOURS: usize = 48;
/// A tube's wall lies within this share of its radius for most points, and in so many of its sectors.
const WALL_SHARE: f64 = 0.3;
const LEAST_ON_WALL: f64 = 0.85;
const SECTORS: usize = 12;
const LEAST_SECTORS: usize = 9;
/// It is looked for at so many places.
const SEEDS: usize = 5;
/// Haze takes hold at so many times the terrain's size or the eye's distance, or a tunnel's radius.
const HAZE_SIZES: f64 = 5.0;
const HAZE_DISTANCES: f64 = 12.0;
const HAZE_RADII: f64 = 45.0;
/// A body is told by its radius, to this share.
const RADIUS_SHARE: f64 = 0.02;

/// A piece of a tunnel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tube {
    pub centre: DVec3,
    pub direction: DVec3,
    pub radius: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Surroundings {
    pub sky: Sky,
    pub tube: Option<Tube>,
    /// The diagonal of the box round the terrain, in metres.
    pub size: f64,
}

/// An even sample of those of all the layers.
pub fn framing_points(layer_set: &LayerSet) -> Vec<DVec3> {
    let count: usize = layer_set
        .layers
        .iter()
        .map(|layer| layer.framing_hint().points.len())
        .sum();
    let step = (count / MOST_POINTS) | 1;
    let mut points: Vec<DVec3> = Vec::new();
    for (number, layer) in layer_set.layers.iter().enumerate() {
        points.extend(
            layer
                .framing_hint()
                .points
                .iter()
                .skip(number % step)
                .step_by(step),
        );
    }
    points
}

impl Tube {
    /// `None` unless these points lie round their longest axis.
    fn fitted(points: &[DVec3]) -> Option<Self> {
        let mean = points.iter().sum::<DVec3>() / points.len() as f64;
        let (_, axes) = principal_axes(points.iter().map(|&point| (point - mean, 1.0)));
        let across = |point: &DVec3| {
            (
                DVec2::new(
                    (point - mean).dot(axes.x_axis),
                    (point - mean).dot(axes.y_axis),
                ),
                1.0,
            )
        };
        let places: Vec<(DVec2, f64)> = points.iter().map(across).collect();
        let Circle { centre, radius } = Circle::fit(&places)?;
        let ways = places.iter().map(|(place, _)| place - centre);
        let on_wall: Vec<DVec2> = ways
            .filter(|way| (way.length() - radius).abs() < WALL_SHARE * radius)
            .collect();
        let mut is_met = [false; SECTORS];
        for way in &on_wall {
            is_met[((way.to_angle() / std::f64::consts::TAU + 0.5) * SECTORS as f64) as usize
                % SECTORS] = true;
        }
        let is_tube = on_wall.len() as f64 >= LEAST_ON_WALL * points.len() as f64
            && is_met.into_iter().filter(|&is_met| is_met).count() >= LEAST_SECTORS;
        is_tube.then(|| Self {
            centre: mean + axes.x_axis * centre.x + axes.y_axis * centre.y,
            direction: axes.z_axis,
            radius,
        })
    }

    /// A tower or a tree is a tube too, so most places must have one, and of one size.
    fn throughout(points: &[DVec3]) -> Option<Self> {
        let seeds = (1..=SEEDS).filter_map(|part| points.get(part * points.len() / (SEEDS + 1)));
        let mut tubes: Vec<Self> = seeds.filter_map(|&seed| Self::near(points, seed)).collect();
        tubes.sort_by(|a, b| a.radius.total_cmp(&b.radius));
        let middle = *tubes.get(tubes.len() / 2)?;
        let alike = tubes
            .iter()
            .filter(|tube| (tube.radius / middle.radius - 1.0).abs() < WALL_SHARE);
        (alike.count() > SEEDS / 2).then_some(middle)
    }

    /// The smallest neighbourhood of a point that is one.
    pub fn near(points: &[DVec3], seed: DVec3) -> Option<Self> {
        let mut nearest_first = points.to_vec();
        nearest_first.sort_by_cached_key(|point| point.distance_squared(seed).to_bits());
        let counts = std::iter::successors(Some(FIRST_NEIGHBOURS), |&count| {
            (count < points.len()).then_some(2 * count)
        });
        let mut counts = counts
            .map(|count| count.min(points.len()))
            .filter(|&count| count >= FIRST_NEIGHBOURS);
        counts.find_map(|count| Self::fitted(&nearest_first[..count]))
    }
}

fn sky_over(body: Ellipsoid) -> Sky {
    let is_like =
        |other: Ellipsoid| (body.equatorial / other.equatorial - 1.0).abs() < RADIUS_SHARE;
    if is_like(Ellipsoid::WGS84) {
        Sky::Earth
    } else if is_like(Ellipsoid::MARS) {
        Sky::Mars
    } else {
        Sky::Space
    }
}

/// Only the rovers have Z down.
pub fn is_rover_site(frame: &Frame) -> bool {
    *frame == Frame::Local { up: DVec3::NEG_Z }
}

impl Surroundings {
    pub fn of(layer_set: &LayerSet) -> Self {
        let points = framing_points(layer_set);
        let frame = layer_set.frame();
        let may_be_a_tube = layer_set
            .layers
            .iter()
            .all(|layer| layer.info.ordered_grid.is_none())
            && frame.body().is_none();
        let tube = may_be_a_tube.then(|| Tube::throughout(&points)).flatten();
        let sky = match layer_set.georeference() {
            _ if tube.is_some() || layer_set.layers.is_empty() => Sky::Dark,
            Some(place) => sky_over(place.body()),
            None if is_rover_site(&frame) => Sky::Mars,
            None => Sky::Earth,
        };
        let size = Aabb::around(points)
            .non_empty()
            .map_or(0.0, |bounds| bounds.size().length());
        Self { sky, tube, size }
    }

    pub fn haze_metres(&self, camera: &Camera) -> f64 {
        let own = self
            .tube
            .map_or(HAZE_SIZES * self.size, |tube| HAZE_RADII * tube.radius);
        own.max(HAZE_DISTANCES * camera.distance())
    }
}
