//! The terrain's triangles cut exactly to a polygon's outline, which areas and volumes both sum
//! over.
//!
//! All is seen along the normal of the plane fitted to the corners. A first pass finds where more
//! than one sheet of surface lies over that plane; only there do rays decide which is the nearest.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use glam::{DVec2, DVec3, DVec4};

use super::attitude::FittedPlane;
use super::cloud_footprint::cloud_sums;
use crate::base::cache::Key;
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::geometry::Frame;
use crate::geometry::{Aabb, Obb, Plane, Ray, polygon};
use crate::query::pick::cast;
use crate::query::seam;
use crate::stream::{LayerSet, LoadedTile, Purpose, map_tiles};

/// Sheets are counted at so many places across the polygon.
const GRID: usize = 512;

/// Less than this share of the polygon is rounding, and no hole.
const COVERAGE_SLACK_WITH_SHEETS: f64 = 2e-3;
const COVERAGE_SLACK: f64 = 1e-5;
const GRID_SHIFT: DVec2 = DVec2::new(0.514_29, 0.473_11);
/// A corner is tested a little inside, since on the edge a neighbour is as near.
const CORNER_INSET: f64 = 0.02;
/// In cells of the grid. A smaller triangle is not divided, nor one below the second if its corners
/// agree.
const SMALLEST_CELLS: f64 = 0.7;
const LARGEST_UNDIVIDED_CELLS: f64 = 32.0;
const REACH_MARGIN_METRES: f64 = 1e-6;

/// A triangle of the terrain: its tile, its patch and its vertices.
type Identity = (Key, usize, [u32; 3]);

/// Of the terrain within a polygon.
pub struct Integrals {
    pub surface_area: f64,
    pub above: f64,
    pub below: f64,
    /// The share of the polygon that has terrain.
    pub covered: f64,
    /// Why the polygon's plane is not to be trusted, if it is not.
    pub doubt: Option<&'static str>,
}

pub struct Footprint {
    /// The meshes.
    layer_set: LayerSet,
    clouds: LayerSet,
    frame: Frame,
    pub fitted: FittedPlane,
    pub corners: Vec<DVec3>,
    /// In the plane's coordinates, as is all that follows.
    outline: Vec<DVec2>,
    /// The polygon's triangles, each as its box and the planes of its sides.
    parts: Vec<(Aabb, [Plane; 3])>,
    extent: Aabb,
    clips: Vec<Plane>,
    sheets: Vec<AtomicU8>,
}

fn cut(corners: &[DVec3], plane: &Plane) -> Vec<DVec3> {
    Plane::clip_polygon(
        corners,
        |&corner| plane.distance(corner),
        |a, b, share| a.lerp(*b, share),
    )
}

fn fan(corners: &[DVec3]) -> impl Iterator<Item = [DVec3; 3]> {
    (2..corners.len()).map(|last| [corners[0], corners[last - 1], corners[last]])
}

/// The area in the plane, the true area, and the volumes above and below.
fn sums_of(triangle: [DVec3; 3]) -> DVec4 {
    let area = |[a, b, c]: [DVec3; 3]| (b - a).cross(c - a) / 2.0;
    let prism = |part: [DVec3; 3]| area(part).z.abs() * (part[0].z + part[1].z + part[2].z) / 3.0;
    let above = match triangle.map(|corner| corner.z >= 0.0) {
        [true, true, true] => prism(triangle),
        [false, false, false] => 0.0,
        _ => fan(&cut(
            &triangle,
            &Plane {
                normal: DVec3::Z,
                offset: 0.0,
            },
        ))
        .map(prism)
        .sum(),
    };
    DVec4::new(
        area(triangle).z.abs(),
        area(triangle).length(),
        above,
        (above - prism(triangle)).max(0.0),
    )
}

impl Footprint {
    pub fn new(layer_set: &LayerSet, points: &[DVec3]) -> Result<Self> {
        let mut corners = points.to_vec();
        corners.dedup();
        corners.pop_if(|last| *last == points[0] && points.iter().any(|point| *point != points[0]));
        let fitted = FittedPlane::new(&layer_set.frame(), &corners)?;
        let outline: Vec<DVec2> = corners
            .iter()
            .map(|&corner| fitted.local(corner).truncate())
            .collect();
        if let Some([first, second]) = polygon::crossing(&outline) {
            fail!(
                InvalidRequest,
                "the polygon crosses itself: the side after point {} meets the side after point {}",
                first + 1,
                second + 1
            );
        }
        // On a body, the far side is no part of it.
        let depth = layer_set
            .frame()
            .body()
            .map_or(f64::MAX, |body| body.polar / 2.0);
        let prism = |corners: &[DVec2]| {
            Aabb::around(
                corners
                    .iter()
                    .flat_map(|corner| [corner.extend(-depth), corner.extend(depth)]),
            )
        };
        let part = |triangle: [usize; 3]| {
            let corners = triangle.map(|index| outline[index]);
            (
                prism(&corners),
                [0, 1, 2].map(|i| {
                    Plane::through(
                        corners[i].extend(0.0),
                        (corners[(i + 1) % 3] - corners[i]).perp().extend(0.0),
                    )
                }),
            )
        };
        let in_plane = |clip: &Plane| Plane {
            normal: fitted.axes.transpose() * clip.normal,
            offset: clip.distance(fitted.centre),
        };
        let [clouds, meshes] = layer_set.clouds_and_meshes();
        Ok(Self {
            layer_set: meshes,
            clouds: clouds.for_one_pass(),
            frame: layer_set.frame(),
            parts: polygon::triangulate(&outline)
                .into_iter()
                .map(part)
                .collect(),
            extent: prism(&outline),
            clips: layer_set.clips.iter().map(in_plane).collect(),
            sheets: (0..GRID * GRID).map(|_| AtomicU8::new(0)).collect(),
            fitted,
            corners,
            outline,
        })
    }

    pub fn area(&self) -> f64 {
        polygon::signed_area(&self.outline).abs()
    }

    pub fn integrate(&self, progress: &Progress) -> Result<Integrals> {
        /// The cosine of a dip of 87°.
        const UPRIGHT: f64 = 0.05;
        /// No wall has this much more surface than its outline, but ground that an upright plane
        /// cuts has.
        const EDGE_ON_RATIO: f64 = 1.4;
        let (sums, doubt) = self.sums_of_meshes_or_clouds(progress)?;
        let is_upright = self
            .fitted
            .axes
            .z_axis
            .dot(self.frame.up(self.fitted.centre))
            .abs()
            < UPRIGHT;
        let edge_on = (is_upright && sums.y > EDGE_ON_RATIO * sums.x).then_some(
            "the corners lie nearly in a line on the map, so their plane stands upright and sees the terrain edge-on",
        );
        let covered = if self.is_whole(sums) {
            1.0
        } else {
            sums.x / self.area()
        };
        Ok(Integrals {
            surface_area: sums.y,
            above: sums.z,
            below: sums.w,
            covered,
            doubt: self.fitted.doubt.or(edge_on).or(doubt),
        })
    }

    /// The two kinds of surface cannot be joined, so the one that covers more is taken.
    fn sums_of_meshes_or_clouds(
        &self,
        progress: &Progress,
    ) -> Result<(DVec4, Option<&'static str>)> {
        let of_meshes = self.sums(progress)?;
        if self.clouds.layers.is_empty() {
            return Ok((of_meshes, None));
        }
        let (of_clouds, doubt) = cloud_sums(
            &self.clouds,
            &self.fitted,
            &self.outline,
            self.extent,
            progress,
        )?;
        Ok(if of_meshes.x == 0.0 {
            (of_clouds, doubt)
        } else if of_clouds.x == 0.0 {
            (of_meshes, None)
        } else if self.is_whole(of_meshes) || of_meshes.x >= of_clouds.x {
            (
                of_meshes,
                Some("a cloud lies there too, and only the meshes are measured"),
            )
        } else {
            (
                of_clouds,
                Some("a mesh lies there too, and only the clouds are measured"),
            )
        })
    }

    fn is_whole(&self, sums: DVec4) -> bool {
        // Where sheets overlap, their borders are only as exact as the grid.
        let slack = if self.sheets.iter().any(|count| count.load(Relaxed) > 1) {
            COVERAGE_SLACK_WITH_SHEETS
        } else {
            COVERAGE_SLACK
        };
        sums.x / self.area() > 1.0 - slack
    }

    fn sums(&self, progress: &Progress) -> Result<DVec4> {
        let sums = self.sums_of_triangles(progress)?;
        let lacks_only_seams =
            sums.x > 0.0 && !self.is_whole(sums) && self.lacks_only_seams(progress)?;
        // The ground in the seams is taken to be like the rest.
        Ok(if lacks_only_seams {
            sums * (self.area() / sums.x)
        } else {
            sums
        })
    }

    fn lacks_only_seams(&self, progress: &Progress) -> Result<bool> {
        let is_clipped = self.layer_set.clips.iter().any(|clip| {
            self.corners
                .iter()
                .any(|&corner| clip.distance(corner) < 0.0)
        });
        if !seam::has_seams(&self.layer_set) || is_clipped || self.layer_set.max_edge.is_some() {
            return Ok(false);
        }
        let mut tiles = Vec::new();
        for layer in self
            .layer_set
            .layers
            .iter()
            .filter(|layer| layer.levels.have_seams)
        {
            let wanted = |bounds: &Obb| self.meets_box(bounds);
            tiles.extend(map_tiles(
                &self.layer_set,
                layer,
                Purpose::Surface,
                &wanted,
                progress,
                &|tile| Ok(tile.clone()),
            )?);
        }
        let within = |edge: [DVec3; 2]| {
            let local = edge.map(|end| self.fitted.local(end));
            let clipped = |sides: &[Plane; 3]| {
                sides
                    .iter()
                    .try_fold(local, |rest, side| side.clip_segment(rest))
            };
            let [from, to] = self.parts.iter().find_map(|(_, sides)| clipped(sides))?;
            Some(self.fitted.centre + self.fitted.axes * from.midpoint(to))
        };
        let is_cut_by_a_clip = |tile: &LoadedTile| {
            let corners = tile.bounds.corners();
            self.layer_set
                .clips
                .iter()
                .any(|clip| corners.iter().any(|&corner| clip.distance(corner) < 0.0))
        };
        Ok(!tiles.is_empty()
            && !tiles.iter().any(is_cut_by_a_clip)
            && seam::only_seams_are_open(&tiles, within))
    }

    fn meets_box(&self, bounds: &Obb) -> bool {
        Aabb::around(bounds.corners().map(|corner| self.fitted.local(corner))).meets(&self.extent)
    }

    fn sums_of_triangles(&self, progress: &Progress) -> Result<DVec4> {
        let overlap = |triangle: [DVec3; 3], _: Identity| {
            self.count_sheet(triangle);
            sums_of(triangle)
        };
        let single = self.sum_over_triangles(progress, &overlap)?;
        if self.sheets.iter().all(|count| count.load(Relaxed) < 2) {
            return Ok(single);
        }
        self.sum_over_triangles(progress, &|triangle, identity| {
            self.nearest_part(triangle, identity)
        })
    }

    /// Adds up `work` over the parts of the terrain's triangles that lie within the polygon and the
    /// clips.
    fn sum_over_triangles(
        &self,
        progress: &Progress,
        work: &(impl Fn([DVec3; 3], Identity) -> DVec4 + Sync),
    ) -> Result<DVec4> {
        let wanted = |bounds: &Obb| self.meets_box(bounds);
        let mut total = DVec4::ZERO;
        for layer in &self.layer_set.layers {
            let tiles = map_tiles(
                &self.layer_set,
                layer,
                Purpose::Surface,
                &wanted,
                progress,
                &|tile| {
                    let mut sum = DVec4::ZERO;
                    for (number, patch) in tile.patches().iter().enumerate() {
                        let place = |vertex: u32| {
                            self.fitted.local(
                                patch.origin + patch.local(vertex, self.layer_set.offset_scale),
                            )
                        };
                        let places: Vec<DVec3> = patch.vertices().map(place).collect();
                        for triangle in patch.triangles(self.layer_set.max_edge) {
                            let corners = triangle.map(|vertex| places[vertex as usize]);
                            let identity = (tile.key, number, triangle);
                            for (_, sides) in self
                                .parts
                                .iter()
                                .filter(|(bounds, _)| bounds.meets(&Aabb::around(corners)))
                            {
                                let cutting = || {
                                    sides.iter().chain(&self.clips).filter(|side| {
                                        corners.iter().any(|&corner| side.distance(corner) < 0.0)
                                    })
                                };
                                sum += match cutting().next() {
                                    None => work(corners, identity),
                                    Some(_) => fan(&cutting()
                                        .fold(corners.to_vec(), |rest, side| cut(&rest, side)))
                                    .map(|part| work(part, identity))
                                    .sum(),
                                };
                            }
                        }
                    }
                    Ok(sum)
                },
            )?;
            total += tiles.into_iter().sum::<DVec4>();
        }
        Ok(total)
    }

    /// Whole numbers are the places where sheets are counted. They are shifted so that none lies on
    /// a regular edge.
    fn on_grid(&self, point: DVec3) -> DVec2 {
        (point.truncate() - self.extent.min.truncate())
            / (self.extent.max.truncate() - self.extent.min.truncate())
            * GRID as f64
            - GRID_SHIFT
    }

    fn cells(low: DVec2, high: DVec2) -> impl Iterator<Item = (usize, usize)> {
        let range =
            |axis: usize| low[axis].ceil() as usize..((high[axis] + 1.0) as usize).min(GRID);
        let columns = range(0);
        range(1).flat_map(move |y| columns.clone().map(move |x| (x, y)))
    }

    fn count_sheet(&self, triangle: [DVec3; 3]) {
        let [a, b, c] = triangle.map(|corner| self.on_grid(corner));
        for (x, y) in Self::cells(a.min(b).min(c), a.max(b).max(c)) {
            let [p, q, r] = [a, b, c].map(|corner| corner - DVec2::new(x as f64, y as f64));
            let areas = DVec3::new(p.perp_dot(q), q.perp_dot(r), r.perp_dot(p));
            if areas.min_element() > 0.0 || areas.max_element() < 0.0 {
                self.sheets[y * GRID + x]
                    .fetch_update(Relaxed, Relaxed, |count| count.checked_add(1))
                    .ok();
            }
        }
    }

    /// The sums of as much of a triangle as is the sheet nearest the plane.
    fn nearest_part(&self, triangle: [DVec3; 3], identity: Identity) -> DVec4 {
        let [a, b, c] = triangle.map(|corner| self.on_grid(corner));
        let low = a.min(b).min(c);
        let high = a.max(b).max(c);
        if Self::cells(low - 1.0, high + 1.0)
            .all(|(x, y)| self.sheets[y * GRID + x].load(Relaxed) < 2)
        {
            return sums_of(triangle);
        }
        let middle = triangle.iter().sum::<DVec3>() / 3.0;
        let size = (high - low).max_element();
        let nearest = self.is_nearest(middle, identity);
        let agrees = |corner: &DVec3| {
            self.is_nearest(corner.lerp(middle, CORNER_INSET), identity) == nearest
        };
        if size < SMALLEST_CELLS || size < LARGEST_UNDIVIDED_CELLS && triangle.iter().all(agrees) {
            return if nearest {
                sums_of(triangle)
            } else {
                DVec4::ZERO
            };
        }
        let [a, b, c] = triangle;
        let [ab, bc, ca] = [0, 1, 2].map(|i| triangle[i].midpoint(triangle[(i + 1) % 3]));
        [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
            .into_iter()
            .map(|part| self.nearest_part(part, identity))
            .sum()
    }

    fn is_nearest(&self, point: DVec3, identity: Identity) -> bool {
        let foot = self.fitted.centre + self.fitted.axes * point.with_z(0.0);
        let normal = self.fitted.axes.z_axis;
        let direction = normal * point.z.signum();
        let reach = point.z.abs() + REACH_MARGIN_METRES;
        let hits = [direction, -direction].map(|direction| {
            cast(
                &self.layer_set,
                &Ray {
                    origin: foot,
                    direction,
                },
                reach,
            )
        });
        let nearest = hits
            .into_iter()
            .flatten()
            .reduce(|a, b| if b.distance < a.distance { b } else { a });
        nearest.is_none_or(|hit| {
            (hit.tile.key, hit.patch, hit.corners.map(|corner| corner.0)) == identity
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::query::measure::area::area;
    use crate::query::measure::result::MeasureValues;
    use crate::query::measure::volume::volume;
    use crate::testing::{layer_set_of, surface};

    fn corners(list: &[[f64; 3]]) -> Vec<DVec3> {
        list.iter().map(|&corner| corner.into()).collect()
    }

    #[test]
    fn a_pyramid_and_a_pit_have_their_volumes() {
        let cone = |x: f64, y: f64, at: f64| (3.0 - (x - at).abs() - (y - 5.0).abs()).max(0.0);
        let ground = surface(161, 81, |x, y| {
            DVec3::new(
                x / 8.0,
                y / 8.0,
                cone(x / 8.0, y / 8.0, 5.0) - 0.5 * cone(x / 8.0, y / 8.0, 14.0),
            )
        });
        let outline = corners(&[
            [0.5, 0.5, 0.0],
            [19.3, 0.7, 0.0],
            [19.0, 9.5, 0.0],
            [9.7, 8.4, 0.0],
            [0.5, 9.5, 0.0],
        ]);
        let found = volume(&layer_set_of(vec![ground]), &outline, &Progress::default()).unwrap();
        let MeasureValues::Volume(found) = found.values else {
            panic!()
        };
        assert!(
            (found.above - 18.0).abs() < 0.04 && (found.below - 9.0).abs() < 0.02,
            "{found:?}"
        );
        assert_eq!(found.covered, 1.0);
    }

    #[test]
    fn a_concave_polygon_on_a_wall_takes_the_nearest_sheet_and_reports_a_hole() {
        let wall = |x: f64, width: u32| surface(width, 11, move |y, z| DVec3::new(x, y, z));
        let ell = corners(&[
            [0.0, 1.0, 1.0],
            [0.0, 9.0, 1.0],
            [0.0, 9.0, 4.5],
            [0.0, 4.0, 4.5],
            [0.0, 4.0, 9.0],
            [0.0, 1.0, 9.0],
        ]);
        let slanted = surface(4, 4, |y, z| {
            DVec3::new(5.0 + y * 9.0, y * 4.0 - 0.3, z * 4.0 - 0.2)
        });
        let found = area(
            &layer_set_of(vec![wall(0.1, 11), slanted, wall(-0.3, 11)]),
            &ell,
            &Progress::default(),
        )
        .unwrap();
        let MeasureValues::Area(values) = found.values else {
            panic!()
        };
        assert!(
            (values.surface_area - 41.5).abs() < 1e-6 && values.horizontal_area == 0.0,
            "{values:?}"
        );
        let found = area(
            &layer_set_of(vec![wall(0.0, 8)]),
            &ell,
            &Progress::default(),
        )
        .unwrap();
        let MeasureValues::Area(values) = found.values else {
            panic!()
        };
        assert!(
            (values.covered - 34.5 / 41.5).abs() < 1e-9 && found.warning.unwrap().contains("83.1%")
        );
    }
}
