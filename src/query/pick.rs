//! Casting rays at the surface, and picking isolated points near a pixel.

use glam::{DVec2, DVec3};

use super::index::PatchIndex;
use super::point_pick::{Clouds, cast_at_all, drawn_point};
use super::seam;
use crate::geometry::{Aabb, Obb, Ray, RaySpace, View};
use crate::model::{Patch, Topology};
use crate::stream::{Boxes, LayerSet, LoadedTile, Purpose, nearest_first_by, warn_if_stand_in};

/// How far behind the surface a point may lie and still count as on it, in pick radii.
const DEPTH_SLACK_RADII: f64 = 8.0;
/// A pixel beside the cursor counts as so many pixels of depth.
const OFF_CURSOR_WEIGHT: f64 = 4.0;

#[derive(Clone)]
pub struct Hit {
    pub position: DVec3,
    /// From the ray's origin. `None` where the ray was not the user's own.
    pub distance: Option<f64>,
    /// Faces the ray. An isolated point has none.
    pub normal: Option<DVec3>,
    pub tile: LoadedTile,
    pub patch: usize,
    /// The vertices round the hit, each with its weight.
    pub corners: [(u32, f64); 3],
}

impl Hit {
    pub fn on_point(
        tile: &LoadedTile,
        patch: usize,
        vertex: u32,
        position: DVec3,
        origin: DVec3,
    ) -> Self {
        Self {
            position,
            distance: Some(position.distance(origin)),
            normal: None,
            tile: tile.clone(),
            patch,
            corners: [1.0, 0.0, 0.0].map(|weight| (vertex, weight)),
        }
    }

    pub fn patch(&self) -> &Patch {
        &self.tile.patches()[self.patch]
    }
}

/// The nearest hit within `reach` of the ray's origin.
pub fn cast(layer_set: &LayerSet, ray: &Ray, reach: f64) -> Option<Hit> {
    let cast_by = |boxes: Boxes| {
        let mut nearest: Option<Hit> = None;
        nearest_first_by(
            boxes,
            layer_set,
            Purpose::Surface,
            reach,
            |bounds| bounds.entry(ray),
            |tile, limit| {
                cast_tile(layer_set, tile, ray, limit, &mut nearest, PatchIndex::of);
            },
        );
        nearest
    };
    let mut nearest = cast_by(Boxes::Likely);
    if nearest.is_none()
        && layer_set
            .layers
            .iter()
            .any(|layer| layer.levels.has_guessed_bounds)
    {
        nearest = cast_by(Boxes::Sure);
    }
    // A ray that has slipped through a seam meets nothing, or the ground from below.
    let is_from_above = |hit: &Hit| {
        hit.normal
            .is_some_and(|normal| normal.dot(hit.tile.layer.frame.up(hit.position)) > 0.0)
    };
    if seam::has_seams(layer_set) && !nearest.as_ref().is_some_and(is_from_above) {
        let reach = nearest
            .as_ref()
            .and_then(|hit| hit.distance)
            .unwrap_or(reach);
        nearest = seam::cast(layer_set, ray, reach).or(nearest);
    }
    nearest.inspect(|hit: &Hit| warn_if_stand_in(&hit.tile))
}

/// The nearest hit on what is being drawn. It loads and builds nothing, so the window can steer by
/// it.
pub fn cast_drawn(layer_set: &LayerSet, drawn: &[LoadedTile], ray: &Ray) -> Option<DVec3> {
    let entry = |tile: &LoadedTile| tile.bounds_with_offsets(layer_set.offset_scale).entry(ray);
    let mut entered: Vec<(f64, &LoadedTile)> = drawn
        .iter()
        .filter_map(|tile| Some((entry(tile)?, tile)))
        .collect();
    entered.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut nearest = None;
    let mut limit = f64::INFINITY;
    for (near, tile) in entered {
        if near <= limit {
            cast_tile(
                layer_set,
                tile,
                ray,
                &mut limit,
                &mut nearest,
                PatchIndex::if_built,
            );
        }
    }
    nearest
        .map(|hit| hit.position)
        .or_else(|| drawn_point(layer_set, drawn, ray))
}

/// The nearest hit on one tile's triangles, within `reach` of the ray's origin.
pub fn cast_at_tile(
    layer_set: &LayerSet,
    tile: &LoadedTile,
    ray: &Ray,
    mut reach: f64,
) -> Option<Hit> {
    let mut nearest = None;
    cast_tile(
        layer_set,
        tile,
        ray,
        &mut reach,
        &mut nearest,
        PatchIndex::of,
    );
    nearest
}

fn cast_tile(
    layer_set: &LayerSet,
    tile: &LoadedTile,
    ray: &Ray,
    limit: &mut f64,
    nearest: &mut Option<Hit>,
    index_of: fn(&LayerSet, &LoadedTile, usize) -> Option<std::sync::Arc<PatchIndex>>,
) {
    let bounds = &tile.bounds;
    let tolerance = ray.tolerance(bounds.centre.abs() + bounds.half_size);
    for (number, patch) in tile.patches().iter().enumerate() {
        if matches!(patch.topology, Topology::Points | Topology::Lines) {
            continue;
        }
        let local = Ray {
            origin: ray.origin - patch.origin,
            ..*ray
        };
        let space = RaySpace::new(local, tolerance);
        let mut test = |triangle: [u32; 3], limit: &mut f64| {
            let [a, b, c] = triangle.map(|vertex| patch.local(vertex, layer_set.offset_scale));
            let Some((distance, weights)) = space.intersect([a, b, c]) else {
                return;
            };
            let position = ray.at(distance);
            let Some(normal) = (b - a).cross(c - a).try_normalize() else {
                return;
            };
            let cut_away = normal.dot(ray.direction) * layer_set.visible_side(&tile.layer) > 0.0;
            if distance < *limit
                && !cut_away
                && layer_set
                    .clips
                    .iter()
                    .all(|clip| clip.distance(position) >= -tolerance)
            {
                *limit = distance;
                *nearest = Some(Hit {
                    position,
                    distance: Some(distance),
                    normal: Some(if normal.dot(ray.direction) > 0.0 {
                        -normal
                    } else {
                        normal
                    }),
                    tile: tile.clone(),
                    patch: number,
                    corners: [0, 1, 2].map(|corner| (triangle[corner], weights[corner])),
                });
            }
        };
        if let Some(index) = index_of(layer_set, tile, number) {
            let inverse = local.inverse_direction();
            let entry = |bounds: &Aabb| bounds.padded(2.0 * tolerance).entry(local.origin, inverse);
            index.tree.search(*limit, entry, |item, within| {
                test(index.triangles[item], limit);
                *within = *limit;
            });
        } else {
            for triangle in patch.triangles(tile.max_edge(layer_set)) {
                test(triangle, limit);
            }
        }
    }
}

/// What lies under a pixel: an isolated point within `radius` pixels that the surface does not
/// hide, or the surface.
pub fn pick_pixel(layer_set: &LayerSet, view: &View, pixel: DVec2, radius: f64) -> Option<Hit> {
    let clouds = if radius > 0.0 {
        Clouds::Scans
    } else {
        Clouds::All
    };
    let surface = cast_at_all(layer_set, &view.ray(pixel), f64::INFINITY, clouds);
    // On a scan, that is the point nearest the cursor already.
    if radius <= 0.0
        || layer_set.reach.is_some()
        || surface.as_ref().is_some_and(|hit| hit.normal.is_none())
    {
        return surface;
    }
    // A point that lies on the surface, but beside the ray, may be a little further away than the
    // hit.
    let hidden_beyond = surface
        .as_ref()
        .and_then(|hit| hit.distance)
        .map_or(f64::INFINITY, |far| {
            far + DEPTH_SLACK_RADII * radius * view.pixel_size(far)
        });
    let sides = view.frustum_of(pixel - radius, pixel + radius);
    let origin = view.ray(pixel).origin;
    let mut best = None;
    let nearness = |bounds: &Obb| bounds.touches(&sides).then(|| bounds.distance(origin));
    nearest_first_by(
        Boxes::Likely,
        layer_set,
        Purpose::Everything,
        hidden_beyond,
        nearness,
        |tile, limit| {
            for (number, patch) in tile
                .patches()
                .iter()
                .enumerate()
                .filter(|(_, patch)| patch.topology == Topology::Points)
            {
                let Some(index) = PatchIndex::of(layer_set, tile, number) else {
                    continue;
                };
                index.tree.search(
                    *limit,
                    |bounds| nearness(&bounds.moved(patch.origin).into()),
                    |vertex, within| {
                        let position =
                            patch.origin + patch.local(vertex as u32, layer_set.offset_scale);
                        let Some(off_by) = view
                            .project(position)
                            .map(|seen| seen.distance(pixel))
                            .filter(|&off_by| off_by <= radius)
                        else {
                            return;
                        };
                        let distance = position.distance(origin);
                        // The front-most wins, but among neighbours the one nearest the cursor.
                        let score =
                            distance + OFF_CURSOR_WEIGHT * off_by * view.pixel_size(distance);
                        if score < *limit && layer_set.is_within_clips(position) {
                            *limit = score;
                            *within = score;
                            best =
                                Some(Hit::on_point(tile, number, vertex as u32, position, origin));
                        }
                    },
                );
            }
        },
    );
    best.or(surface)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::geometry::Camera;
    use crate::testing::{layer_set_of, seeded, surface};

    const FAR: DVec3 = DVec3::new(2_264_000.123, -2_264_000.456, 1_132_000.789);

    fn point(size: f64) -> impl Strategy<Value = DVec3> {
        prop::array::uniform3(-size..size).prop_map(DVec3::from)
    }

    /// The textbook method, on purpose unlike the product's.
    fn brute_force(corners: &[DVec3], ray: &Ray) -> Option<f64> {
        let hits = corners.chunks(3).filter_map(|t| {
            let solved = glam::DMat3::from_cols(t[1] - t[0], t[2] - t[0], -ray.direction).inverse()
                * (ray.origin - t[0]);
            (solved.min_element() >= 0.0 && solved.x + solved.y <= 1.0).then_some(solved.z)
        });
        hits.min_by(f64::total_cmp)
    }

    proptest! {
        #![proptest_config(seeded(48))]

        #[test]
        fn picks_agree_with_brute_force(
            triangles in prop::collection::vec((point(10.0), point(3.0), point(3.0)), 1..300),
            rays in prop::collection::vec((point(15.0), point(8.0)), 40),
        ) {
            let corners: Vec<DVec3> = triangles.iter().flat_map(|&(a, b, c)| [a, a + b, a + c]).map(|p| p + FAR).collect();
            let patches = corners.chunks(240).map(|part| Patch { indices: (0..part.len() as u32).collect(), ..Patch::from_world(part) });
            let layer_set = layer_set_of(patches.collect());
            for (from, towards) in rays {
                let ray = Ray::new(from + FAR, towards - from).unwrap();
                match (cast(&layer_set, &ray, f64::INFINITY), brute_force(&corners, &ray)) {
                    (Some(hit), Some(expected)) => {
                        prop_assert!((hit.distance.unwrap() - expected).abs() < 1e-6);
                        prop_assert!(hit.normal.unwrap().dot(ray.direction) < 0.0);
                    }
                    (hit, expected) => prop_assert_eq!(hit.is_some(), expected.is_some()),
                }
            }
        }

        #[test]
        fn no_ray_slips_between_triangles_or_patches(lean in point(0.4), along in 0.0..1.0, column in 1..10u32, row in 1..4u32) {
            let ground = |x: f64, y: f64| FAR + DVec3::new(x * 0.37, y * 0.41, (x * 1.3 + y).sin() * 0.1);
            let layer_set = layer_set_of(vec![surface(6, 6, ground), surface(7, 6, |x, y| ground(x + 5.0, y))]);
            let (x, y) = (f64::from(column), f64::from(row));
            for end in [ground(x, y), ground(x + 1.0, y), ground(x, y + 1.0), ground(x + 1.0, y + 1.0)] {
                let target = ground(x, y).lerp(end, along);
                let origin = target + (DVec3::Z + lean) * 20.0;
                let hit = cast(&layer_set, &Ray::new(origin, target - origin).unwrap(), f64::INFINITY);
                prop_assert!(hit.is_some_and(|hit| hit.position.distance(target) < 1e-6));
            }
        }
    }

    #[test]
    fn a_point_near_the_cursor_is_picked_unless_the_surface_hides_it() {
        let points = [DVec3::new(0.0, 0.0, 1.0), DVec3::new(2.0, 0.0, -3.0)];
        let cloud = Patch {
            topology: Topology::Points,
            ..Patch::from_world(&points)
        };
        let layer_set = layer_set_of(vec![
            cloud,
            surface(2, 2, |x, y| DVec3::new(x * 10.0 - 5.0, y * 10.0 - 5.0, 0.0)),
        ]);
        let view = View::new(
            Camera {
                eye: DVec3::Z * 10.0,
                up: DVec3::Y,
                ortho: Some(10.0),
                ..Camera::default()
            },
            [1000, 1000],
        );
        let pick = |x: f64| {
            pick_pixel(&layer_set, &view, DVec2::new(x, 500.0), 5.0)
                .unwrap()
                .position
        };
        assert_eq!(pick(504.0), points[0]);
        assert_eq!((pick(507.0).z, pick(700.0).z), (0.0, 0.0));
    }
}
