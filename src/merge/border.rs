//! Two layers cut on a plane and joined there, as section 6 of the specification describes.
//!
//! Both are scanned with the same rays, and each is bent towards the other near the plane. Where a
//! triangle's side then crosses the plane, its nearer end moves onto it. So no triangle crosses, the
//! grid stays a grid, and both OPCs have the same points on the plane.

use std::ops::Range;

use glam::{DVec3, I64Vec2};

use super::agreement::{Agreement, Distances};
use super::layers::{Hits, ScannedLayer};
use super::samples::PatchWindow;
use super::scan::VirtualScan;
use super::window::Window;
use crate::base::error::{Result, fail};
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::formats::opc::write::lies_on;
use crate::geometry::{Aabb, Plane};
use crate::model::GRID_NEIGHBOURS;
use crate::model::{GridBlock, OrderedGrid, places};

/// Each layer is scanned so far past the plane.
const OVERRUN_SPACINGS: f64 = 8.0;
const LEAST_OVERRUN_METRES: f64 = 0.5;
/// The plane is looked for in squares of so many rays.
const SEARCHED_TOGETHER: usize = 256;

/// A point on the plane, half way between the two layers.
#[derive(Clone, Copy)]
struct Crossing {
    point: DVec3,
    /// How far the second layer lies behind the first along the ray.
    gap: f64,
}

pub struct Border<'a> {
    scan: &'a VirtualScan,
    plane: Plane,
    blend: f64,
    /// Each ends a little past the plane.
    layers: [ScannedLayer; 2],
    crossings: Vec<Crossing>,
}

impl<'a> Border<'a> {
    /// The scan must have two layers.
    pub fn find(
        scan: &'a VirtualScan,
        plane: Plane,
        blend: f64,
        progress: &Progress,
    ) -> Result<Self> {
        let overrun = (OVERRUN_SPACINGS * scan.spacing).max(LEAST_OVERRUN_METRES);
        let limits = [plane, plane.flipped()].map(|side| Plane {
            offset: side.offset + overrun,
            ..side
        });
        let layers = [0, 1].map(|number| scan.layers[number].within(&limits[number..=number]));
        let mut border = Self {
            scan,
            plane,
            blend,
            layers,
            crossings: Vec::new(),
        };
        let near_plane = [0, 1].map(|number| scan.layers[number].within(&limits));
        let parts: Vec<Window> = Window {
            first: I64Vec2::ZERO,
            size: scan.rays.size(),
        }
        .parts(SEARCHED_TOGETHER)
        .collect();
        progress.expect(parts.len());
        let search = |part: &Window| {
            progress
                .step()
                .and_then(|()| border.crossings_in(part, &near_plane))
        };
        let found: Vec<Vec<Crossing>> = parallel::map(&parts, false, search)
            .into_iter()
            .collect::<Result<_>>()?;
        border.crossings = found.concat();
        if border.crossings.is_empty() {
            let [first, second] = border.layers.each_ref().map(|layer| &layer.layer().name);
            fail!(
                InvalidRequest,
                "--border: the plane does not cut both {first} and {second} where they overlap"
            );
        }
        Ok(border)
    }

    fn crossings_in(&self, part: &Window, layers: &[ScannedLayer; 2]) -> Result<Vec<Crossing>> {
        let window = part.grown(1);
        let Some(first) = self.scan.hits(&layers[0], &window)? else {
            return Ok(Vec::new());
        };
        let Some(second) = self.scan.hits(&layers[1], &window)? else {
            return Ok(Vec::new());
        };
        let between = |ray: I64Vec2| {
            let [near, far] = [&first, &second].map(|hits| hits.ranges[window.index(ray)]);
            (near + far).is_finite().then(|| Crossing {
                point: self.scan.rays.ray(ray).at(near.midpoint(far)),
                gap: far - near,
            })
        };
        let crossing = |ray: I64Vec2| {
            let from = between(ray)?;
            if self.distance(from.point) == 0.0 {
                return Some(from);
            }
            [I64Vec2::X, I64Vec2::Y].into_iter().find_map(|way| {
                let to = between(ray + way)?;
                let share = self.share_to_plane(from.point, to.point)?;
                Some(Crossing {
                    point: from.point.lerp(to.point, share),
                    gap: from.gap + (to.gap - from.gap) * share,
                })
            })
        };
        Ok(part.rays().filter_map(crossing).collect())
    }

    pub fn agreement(&self) -> Agreement {
        Distances::of(self.crossings.iter().map(|crossing| crossing.gap.abs())).agreement()
    }

    /// The OPC of the first or the second layer.
    pub fn side(&self, number: usize) -> Side<'_> {
        Side {
            border: self,
            number,
        }
    }

    /// Exactly 0 for a point that lies on the plane.
    fn distance(&self, point: DVec3) -> f64 {
        if lies_on(&self.plane, point, self.scan.spacing) {
            0.0
        } else {
            self.plane.distance(point)
        }
    }

    /// `None` unless the two lie on different sides.
    fn share_to_plane(&self, from: DVec3, to: DVec3) -> Option<f64> {
        let [from, to] = [from, to].map(|end| self.distance(end));
        (from * to < 0.0).then(|| from / (from - to))
    }

    /// How far a point of the first layer moves along its ray. One of the second moves the other way.
    fn shift(&self, point: DVec3, crossings: &[Crossing]) -> f64 {
        let from_plane = self.plane.distance(point).abs();
        if from_plane >= self.blend {
            return 0.0;
        }
        let apart = |crossing: &Crossing| crossing.point.distance_squared(point);
        let Some(nearest) = crossings
            .iter()
            .min_by(|a, b| apart(a).total_cmp(&apart(b)))
        else {
            return 0.0;
        };
        // Along the plane too, it fades away beyond where the layers overlap.
        let from_crossing = apart(nearest).sqrt() - nearest.gap.abs() - self.scan.spacing;
        nearest.gap / 2.0 * (1.0 - from_plane.max(from_crossing) / self.blend).max(0.0)
    }

    /// Each ray has the layer of its own side or, failing that, the other. The flags say which rays
    /// have only the other.
    fn joined(&self, both: &[Hits; 2], window: &Window) -> (Hits, Vec<bool>) {
        let rays = &*self.scan.rays;
        let points = window.rays().enumerate().flat_map(|(index, ray)| {
            both.iter()
                .map(move |hits| rays.ray(ray).at(hits.ranges[index]))
        });
        let bounds = Aabb::around(points.filter(|point| point.is_finite()));
        let is_near = |crossing: &Crossing| {
            bounds.distance_squared(crossing.point).sqrt()
                <= self.blend + crossing.gap.abs() + self.scan.spacing
        };
        let crossings: Vec<Crossing> = self.crossings.iter().copied().filter(is_near).collect();
        let mut joined = Hits::none(window);
        let mut is_past_the_plane = vec![false; window.ray_count()];
        for (index, ray) in window.rays().map(|ray| rays.ray(ray)).enumerate() {
            let ranges = both.each_ref().map(|hits| hits.ranges[index]);
            let number = match ranges.map(f64::is_finite) {
                [true, true] => {
                    usize::from(self.distance(ray.at(ranges[0].midpoint(ranges[1]))) < 0.0)
                }
                [false, false] => continue,
                [_, has_second] => usize::from(has_second),
            };
            let range =
                ranges[number] + sign_of(number) * self.shift(ray.at(ranges[number]), &crossings);
            joined.ranges[index] = range;
            joined.colours[index] = both[number].colours[index];
            is_past_the_plane[index] = ranges[1 - number].is_infinite()
                && sign_of(number) * self.distance(ray.at(range)) < 0.0;
        }
        (joined, is_past_the_plane)
    }

    /// Where a point goes if it is the nearer end of a side that crosses the plane.
    fn moved_onto_plane(
        &self,
        point: DVec3,
        neighbours: impl Iterator<Item = DVec3>,
    ) -> Option<DVec3> {
        let own = self.distance(point);
        let is_nearer =
            |other: f64| own.abs() < other.abs() || own.abs() == other.abs() && own > 0.0;
        let crossing = |other: DVec3| {
            Some(point.lerp(other, self.share_to_plane(point, other)?))
                .filter(|_| is_nearer(self.distance(other)))
        };
        neighbours.filter_map(crossing).min_by(|a, b| {
            a.distance_squared(point)
                .total_cmp(&b.distance_squared(point))
        })
    }
}

/// Of the distance from the plane, on the side of the first or the second layer.
fn sign_of(number: usize) -> f64 {
    if number == 0 { 1.0 } else { -1.0 }
}

pub struct Side<'a> {
    border: &'a Border<'a>,
    number: usize,
}

impl OrderedGrid for Side<'_> {
    fn size(&self) -> [usize; 2] {
        self.border.scan.size()
    }

    fn spacing(&self) -> f64 {
        self.border.scan.spacing
    }

    fn texels_per_cell(&self) -> usize {
        self.border.scan.texels_per_cell()
    }

    fn block(&self, ranges: [Range<usize>; 2]) -> Result<Option<GridBlock>> {
        let Self { border, number } = *self;
        let scan = border.scan;
        let patch = PatchWindow::new(&ranges, scan.rays_per_cell);
        let Some(own) = scan.hits(&border.layers[number], &patch.window)? else {
            return Ok(None);
        };
        let other = scan
            .hits(&border.layers[1 - number], &patch.window)?
            .unwrap_or_else(|| Hits::none(&patch.window));
        let both = if number == 0 {
            [own, other]
        } else {
            [other, own]
        };
        let (joined, is_past_the_plane) = border.joined(&both, &patch.window);
        let kept_point = |place: [usize; 2]| {
            let point_beside =
                |cells: [i64; 2]| patch.point_beside(&*scan.rays, &joined, place, cells.into());
            let point = point_beside([0, 0]);
            let is_kept = !is_past_the_plane[patch.at(place)]
                && sign_of(number) * border.distance(point) >= 0.0;
            let moved =
                border.moved_onto_plane(point, GRID_NEIGHBOURS.into_iter().map(point_beside));
            moved.or(is_kept.then_some(point)).unwrap_or(DVec3::NAN)
        };
        let mut block = patch.block(
            &*scan.rays,
            &joined,
            places(patch.size).map(kept_point).collect(),
        );
        if number == 1 {
            // A sliver with all its corners on the plane belongs to the first.
            block.keep_triangles(|corners| {
                corners.iter().any(|&corner| border.distance(corner) != 0.0)
            });
        }
        block.tags = vec![border.layers[number].layer().name.clone()];
        Ok(Some(block))
    }
}
