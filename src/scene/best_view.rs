//! The first view that the data's owner would choose.

use std::sync::Arc;

use glam::DVec3;

use super::framing::{frame_points, upright};
use super::surroundings::{Surroundings, Tube, framing_points, is_rover_site};
use crate::base::parallel;
use crate::geometry::{Aabb, Camera, View, principal_axes};
use crate::model::{Layer, TileRef, Usage};
use crate::stream::{LayerSet, LoadedTile};

/// A point is an outlier beyond so many times the distance from the middle within which this share lies.
const BULK_SHARE: f64 = 0.85;
const OUTLIER_DISTANCES: f64 = 1.6;
/// Wide enough to see the walls beside the eye.
pub const TUNNEL_FOV: f64 = 70.0;
/// In radii: how far inside its mouth a tunnel is seen from, and how far ahead the target lies.
const ENTRY_RADII: f64 = 0.6;
const TARGET_RADII: f64 = 3.0;
/// A rover site is seen from so far behind and above the rover, in units of the range within which
/// this share of its points lie. The eye looks at the ground so far ahead.
const NEAR_GROUND_SHARE: f64 = 0.6;
/// Half of a panorama's points lie within this share of its reach. On even ground it would be 0.7.
const PANORAMA_NEAR_SHARE: f64 = 0.25;
/// In a folder of several stops, the range is no more than so many times that of the nearest tenth.
const MOST_RANGE_FACTOR: f64 = 8.0;
const ROVER_STANDPOINT: [f64; 3] = [0.75, 0.72, 0.55];
/// The search for a tileset's finest area ends at a level of more tiles, or after so many in all.
const WIDEST_LEVEL: usize = 40;
const MOST_TILES: usize = 400;
/// On disk, so many times more are tried, since a manifest may promise tiles that are not there.
const TRIED_ON_DISK: usize = 4;
/// That area is framed if it is no more than this share of the whole across.
const FINEST_AREA_SHARE: f64 = 0.6;
const POINTS_PER_PATCH: usize = 200;
const DENSITY_SAMPLES: usize = 400;
const DENSITY_NEIGHBOURS: usize = 20;
/// Dense places that are further apart than so many times the reach of those neighbours are other stops.
const ONE_STOP_RADII: f64 = 8.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum FirstView {
    /// All the data, from above and behind
    #[default]
    Overview,
    /// As the window opens: the file's own viewpoint, a tunnel's inside, a rover site from near the rover, or else the bulk of the finest data
    Best,
}

/// What the best view depends on, beside the picture. Finding it may load tiles.
#[derive(Clone)]
pub enum Subject {
    Fixed(Camera),
    /// To be framed.
    Points(Vec<DVec3>),
}

fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    *values
        .select_nth_unstable_by((last as f64 * share) as usize, f64::total_cmp)
        .1
}

fn median_point(points: &[DVec3]) -> DVec3 {
    [0, 1, 2]
        .map(|axis| quantile(points.iter().map(|point| point[axis]).collect(), 0.5))
        .into()
}

fn bulk(mut points: Vec<DVec3>) -> Vec<DVec3> {
    let middle = median_point(&points);
    let reach = OUTLIER_DISTANCES
        * quantile(
            points.iter().map(|point| point.distance(middle)).collect(),
            BULK_SHARE,
        );
    points.retain(|point| point.distance(middle) <= reach || reach == 0.0);
    points
}

/// From just inside the mouth that is nearer to the start of the data.
fn inside(middle: Tube, points: &[DVec3], layer_set: &LayerSet, lens: &Camera) -> Camera {
    let (_, axes) = principal_axes(points.iter().map(|&point| (point - middle.centre, 1.0)));
    let onwards = axes.z_axis * (median_point(points) - points[0]).dot(axes.z_axis).signum();
    let first = points
        .iter()
        .copied()
        .min_by(|a, b| a.dot(onwards).total_cmp(&b.dot(onwards)))
        .unwrap_or(middle.centre);
    let (tube, start) =
        Tube::near(points, first).map_or((middle, middle.centre), |tube| (tube, first));
    let direction = tube.direction * tube.direction.dot(onwards).signum();
    let eye = tube.centre
        + direction * ((start - tube.centre).dot(direction) + ENTRY_RADII * tube.radius);
    let target = eye + direction * TARGET_RADII * tube.radius;
    upright(
        Camera {
            eye,
            target,
            up: DVec3::ZERO,
            fov: TUNNEL_FOV.max(lens.fov),
            ortho: None,
        },
        &layer_set.frame(),
    )
}

/// A stereo camera's points lie closest together at its foot.
fn densest(points: &[DVec3]) -> DVec3 {
    let sample: Vec<DVec3> = points
        .iter()
        .copied()
        .step_by((points.len() / DENSITY_SAMPLES) | 1)
        .collect();
    let share = DENSITY_NEIGHBOURS as f64 / sample.len().max(DENSITY_NEIGHBOURS) as f64;
    let mut rated: Vec<(f64, DVec3)> = sample
        .iter()
        .map(|&point| {
            (
                quantile(
                    sample.iter().map(|other| other.distance(point)).collect(),
                    share,
                ),
                point,
            )
        })
        .collect();
    rated.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (radius, first) = rated.first().copied().unwrap_or_default();
    rated.retain(|(_, point)| point.distance(first) <= ONE_STOP_RADII * radius);
    let closest: Vec<DVec3> = rated
        .into_iter()
        .take(2 * DENSITY_NEIGHBOURS)
        .map(|(_, point)| point)
        .collect();
    closest.iter().sum::<DVec3>() / closest.len() as f64
}

/// As a lander's panorama is: a mesh whose vertices crowd round one spot, and thin out far from it.
fn is_seen_from_one_place(points: &[DVec3], layer_set: &LayerSet) -> bool {
    let may_be = layer_set.frame().body().is_none()
        && layer_set
            .layers
            .iter()
            .all(|layer| !layer.is_cloud() && layer.info.ordered_grid.is_none());
    if !may_be || points.len() < DENSITY_SAMPLES {
        return false;
    }
    let foot = densest(points);
    let [near, far] = [0.5, 0.97].map(|share| {
        quantile(
            points.iter().map(|point| point.distance(foot)).collect(),
            share,
        )
    });
    near < PANORAMA_NEAR_SHARE * far
}

/// `None` if the points all lie at one place.
fn near_the_rover(points: &[DVec3], layer_set: &LayerSet, lens: &Camera) -> Option<Camera> {
    let foot = densest(points);
    let compass = layer_set.frame().compass(foot);
    let level = |point: &DVec3| (point - foot).reject_from_normalized(compass.up);
    let reach = |share: f64| {
        quantile(
            points.iter().map(|point| level(point).length()).collect(),
            share,
        )
    };
    let range = Some(reach(NEAR_GROUND_SHARE).min(MOST_RANGE_FACTOR * reach(0.1)))
        .filter(|range| range.is_normal())?;
    let beyond = points
        .iter()
        .map(level)
        .filter(|way| way.length() > range / 2.0)
        .map(DVec3::normalize);
    let mean_way = beyond.clone().sum::<DVec3>() / beyond.count() as f64;
    // A panorama favours no side.
    let ahead = if mean_way.length() > 0.2 {
        mean_way.normalize()
    } else {
        compass.north
    };
    let [behind, above, target] = ROVER_STANDPOINT.map(|share| share * range);
    Some(Camera {
        eye: foot - ahead * behind + compass.up * above,
        target: foot + ahead * target,
        up: compass.up,
        ..*lens
    })
}

/// The tile with the most vertices, and all that are joined to it by neighbours.
fn richest_area(mut tiles: Vec<LoadedTile>) -> Vec<LoadedTile> {
    tiles.sort_by_key(|tile| {
        tile.patches()
            .iter()
            .map(|patch| patch.positions.len())
            .sum::<usize>()
    });
    let mut area: Vec<LoadedTile> = tiles.pop().into_iter().collect();
    let mut searched = 0;
    while let Some(own) = area.get(searched).map(|tile| tile.bounds) {
        let touches = |other: &mut LoadedTile| {
            own.centre.distance(other.bounds.centre)
                <= own.half_size.length() + other.bounds.half_size.length()
        };
        area.extend(tiles.extract_if(.., touches));
        searched += 1;
    }
    area
}

/// Points of the deepest level that has few tiles. A tileset of a whole body may have detail in one place.
fn finest_points(layer_set: &LayerSet, layer: &Arc<Layer>) -> Vec<DVec3> {
    let mut level: Vec<TileRef> = layer.roots(Usage::DRAW);
    let mut deepest: Vec<LoadedTile> = Vec::new();
    let mut loaded = 0;
    let most_tried = if layer.info.remote {
        WIDEST_LEVEL
    } else {
        TRIED_ON_DISK * WIDEST_LEVEL
    };
    while (1..=most_tried).contains(&level.len()) && loaded < MOST_TILES {
        loaded += level.len();
        let tiles = parallel::map(&level, layer.info.remote, |tile_ref| {
            layer_set.load(layer, tile_ref).ok()
        });
        let is_own = |(tile, tile_ref): &(LoadedTile, &TileRef)| tile.level == tile_ref.level;
        let own = tiles
            .into_iter()
            .zip(&level)
            .filter_map(|(tile, tile_ref)| Some((tile?, tile_ref)))
            .filter(is_own);
        let own: Vec<LoadedTile> = own.map(|(tile, _)| tile).collect();
        if own.len() > WIDEST_LEVEL {
            break;
        }
        level = own
            .iter()
            .flat_map(|tile| &tile.children)
            .filter(|child| child.usage.includes(Usage::DRAW))
            .cloned()
            .collect();
        if own.iter().any(|tile| !tile.patches().is_empty()) {
            deepest = own;
        }
    }
    let area = richest_area(deepest);
    let patches = area.iter().flat_map(|tile| tile.patches());
    let sample = |patch: &crate::model::Patch| -> Vec<DVec3> {
        patch
            .vertices()
            .step_by((patch.positions.len() / POINTS_PER_PATCH) | 1)
            .map(|vertex| patch.origin + patch.local(vertex, 0.0))
            .collect()
    };
    patches.flat_map(sample).collect()
}

fn width(points: &[DVec3]) -> f64 {
    Aabb::around(points.iter().copied())
        .non_empty()
        .map_or(0.0, |bounds| bounds.size().length())
}

impl Subject {
    pub fn of(layer_set: &LayerSet, lens: &Camera) -> Self {
        let layers = &layer_set.layers;
        let frame = layer_set.frame();
        let points = framing_points(layer_set);
        if let Some(camera) = layers.iter().find_map(|layer| layer.info.first_viewpoint) {
            return Self::Fixed(upright(camera, &frame));
        } else if points.is_empty() {
            return Self::Points(points);
        } else if let Some(tube) = Surroundings::of(layer_set)
            .tube
            .filter(|_| !layer_set.cutaway && lens.ortho.is_none())
        {
            return Self::Fixed(inside(tube, &points, layer_set, lens));
        } else if (is_rover_site(&frame) || is_seen_from_one_place(&points, layer_set))
            && lens.ortho.is_none()
            && let Some(camera) = near_the_rover(&points, layer_set, lens)
        {
            return Self::Fixed(camera);
        }
        if let [layer] = &layers[..]
            && frame.body().is_some()
            && layer.info.grid.is_none()
        {
            let finest = finest_points(layer_set, layer);
            if (f64::MIN_POSITIVE..FINEST_AREA_SHARE * width(&points)).contains(&width(&finest)) {
                return Self::Points(finest);
            }
        }
        // A grid has no outliers.
        Self::Points(
            if layers.iter().all(|layer| layer.info.ordered_grid.is_some()) {
                points
            } else {
                bulk(points)
            },
        )
    }

    pub fn camera(&self, layer_set: &LayerSet, lens: &Camera, picture: &View) -> Camera {
        match self {
            Self::Fixed(camera) => *camera,
            Self::Points(points) => frame_points(
                points.clone(),
                &layer_set.layers,
                &layer_set.frame(),
                lens,
                picture,
            ),
        }
    }
}
