//! A tile as a patch on its body, whole or cut down to the place of an absent descendant.

use std::collections::HashMap;

use glam::{DVec2, DVec3, Vec2, Vec3};

use super::address::{Address, Globe};
use super::decode::{DecodedTile, MASK_SIDE, QUANTUM_STEPS, decode_normal};
use crate::geometry::Plane;
use crate::model::{Hang, Image, Patch, Pixels, Skirt, Texture};

/// Twice the error still leaks in steep mountains.
const SKIRT_ERRORS: f64 = 5.0;

/// Sine and cosine across a tile. Within a small one, a short series about its middle is exact to
/// rounding and several times quicker than the library's.
struct Angles {
    middle: f64,
    at_middle: (f64, f64),
    half_steps: f64,
    per_step: f64,
}

impl Angles {
    fn new(from: f64, to: f64, steps: u16) -> Self {
        let middle = ((from + to) / 2.0).to_radians();
        Self {
            middle,
            at_middle: middle.sin_cos(),
            half_steps: f64::from(steps) / 2.0,
            per_step: (to - from).to_radians() / f64::from(steps),
        }
    }

    #[inline]
    fn sin_cos(&self, step: u16) -> (f64, f64) {
        let angle = (f64::from(step) - self.half_steps) * self.per_step;
        let square = angle * angle;
        if square > 1e-3 {
            return (self.middle + angle).sin_cos();
        }
        let sin = angle
            * (1.0 + square * (-1.0 / 6.0 + square * (1.0 / 120.0 + square * (-1.0 / 5040.0))));
        let cos = 1.0 + square * (-0.5 + square * (1.0 / 24.0 + square * (-1.0 / 720.0)));
        (
            self.at_middle.0 * cos + self.at_middle.1 * sin,
            self.at_middle.1 * cos - self.at_middle.0 * sin,
        )
    }
}

pub fn positions(tile: &DecodedTile, address: Address, globe: &Globe) -> Vec<DVec3> {
    let [from, to] = globe.projection.rectangle(address);
    let [lons, lats] = [0, 1].map(|axis| Angles::new(from[axis], to[axis], tile.steps[axis]));
    let position = |&vertex: &[u16; 3]| {
        let (sin_lon, cos_lon) = lons.sin_cos(vertex[0]);
        let (sin_lat, cos_lat) = lats.sin_cos(vertex[1]);
        globe.body.above(
            DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
            tile.height(vertex),
        )
    };
    tile.vertices.iter().map(position).collect()
}

#[derive(Clone, Copy)]
struct Vertex {
    position: DVec3,
    /// From 0 to 1 across the tile, to the east and north.
    place: DVec2,
    height: f32,
    normal: Vec3,
    /// As [`DecodedTile::rim`], with cuts counted as edges.
    rim: u8,
}

pub struct Surface<'a> {
    tile: &'a DecodedTile,
    address: Address,
    globe: &'a Globe,
    vertices: Vec<Vertex>,
    indices: Vec<u32>,
}

impl<'a> Surface<'a> {
    pub fn new(tile: &'a DecodedTile, address: Address, globe: &'a Globe) -> Self {
        let positions = positions(tile, address, globe);
        let normals: Vec<Vec3> = if tile.normals.is_empty() {
            Patch {
                indices: tile.indices.clone(),
                ..Patch::from_world(&positions)
            }
            .smooth_normals()
        } else {
            tile.normals
                .iter()
                .map(|&code| decode_normal(code))
                .collect()
        };
        let vertex = |((&stored, position), normal): ((&[u16; 3], DVec3), Vec3)| Vertex {
            position,
            place: DVec2::new(stored[0].into(), stored[1].into()) / f64::from(tile.steps[0]),
            height: tile.height(stored) as f32,
            normal,
            rim: tile.rim(stored),
        };
        let vertices = tile
            .vertices
            .iter()
            .zip(positions)
            .zip(normals)
            .map(vertex)
            .collect();
        Self {
            tile,
            address,
            globe,
            vertices,
            indices: tile.indices.clone(),
        }
    }

    /// How far below its lowest vertex a flat triangle may sag.
    pub fn sag(&self) -> f64 {
        let side = |a: u32, b: u32| {
            self.vertices[a as usize]
                .position
                .distance_squared(self.vertices[b as usize].position)
        };
        let longest = self
            .indices
            .as_chunks()
            .0
            .iter()
            .map(|&[a, b, c]| side(a, b).max(side(b, c)).max(side(c, a)));
        longest.fold(0.0, f64::max) / (3.0 * self.globe.body.polar)
    }

    /// From the triangles, since edge lists are often wrong and would bridge the holes of a partial
    /// tile.
    fn rim_edges(&self) -> impl Iterator<Item = [u32; 2]> {
        let sides = self
            .indices
            .as_chunks()
            .0
            .iter()
            .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        sides.filter(|&[a, b]| {
            a != b && self.vertices[a as usize].rim & self.vertices[b as usize].rim != 0
        })
    }

    /// How far inside its rectangle the rim may lie. Tilers stop a step short, and a straight edge
    /// leaves its parallel.
    pub fn seam_width(&self) -> f64 {
        const STEPS_SHORT: f64 = 1.5;
        let [from, to] = self.globe.projection.rectangle(self.address);
        let radius = self.globe.body.equatorial;
        let step = (to - from).max_element().to_radians() * radius / f64::from(QUANTUM_STEPS);
        let widest_turn = self.rim_edges().map(|edge| {
            let [a, b] = edge.map(|vertex| self.vertices[vertex as usize].place.x);
            ((a - b) * (to.x - from.x)).to_radians().abs()
        });
        // The sagitta in the parallel's plane, of which this much is level.
        let level_share = [from.y, to.y]
            .map(|lat| (2.0 * lat).to_radians().sin().abs() / 2.0)
            .into_iter()
            .fold(0.0, f64::max);
        STEPS_SHORT * step + radius * level_share * widest_turn.fold(0.0, f64::max).powi(2) / 8.0
    }

    /// Keeps the part over a descendant's rectangle. The pieces stay in the planes of their
    /// triangles.
    pub fn cut_to(&mut self, descendant: Address) {
        let own = self.globe.projection.rectangle(self.address);
        let kept = self.globe.projection.rectangle(descendant);
        for (axis, end) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            if kept[end][axis] != own[end][axis] {
                self.cut(axis, end, kept[end][axis]);
            }
        }
        let mut renumbered: HashMap<u32, u32> = HashMap::new();
        let all = std::mem::take(&mut self.vertices);
        for index in &mut self.indices {
            *index = *renumbered.entry(*index).or_insert_with(|| {
                self.vertices.push(all[*index as usize]);
                self.vertices.len() as u32 - 1
            });
        }
    }

    /// Cuts along a meridian (axis 0) or a parallel, which becomes the low end (0) or the high end
    /// of what is left.
    fn cut(&mut self, axis: usize, end: usize, degrees: f64) {
        let [from, to] = self.globe.projection.rectangle(self.address);
        let body = self.globe.body;
        let limit = (degrees - from[axis]) / (to[axis] - from[axis]);
        let rim = 1 << (axis + 2 * end);
        let inside: Vec<f64> = self
            .vertices
            .iter()
            .map(|vertex| (vertex.place[axis] - limit) * [1.0, -1.0][end])
            .collect();
        for (vertex, _) in self
            .vertices
            .iter_mut()
            .zip(&inside)
            .filter(|(_, inside)| **inside == 0.0)
        {
            vertex.rim |= rim;
        }
        let east = DVec3::new(-degrees.to_radians().sin(), degrees.to_radians().cos(), 0.0);
        let beyond = |point: DVec3| {
            if axis == 0 {
                point.dot(east)
            } else {
                body.geodetic(point).lat - degrees
            }
        };
        let mut crossings: HashMap<(u32, u32), u32> = HashMap::new();
        for triangle in std::mem::take(&mut self.indices).as_chunks::<3>().0 {
            let cross = |&kept: &u32, &lost: &u32, _: f64| {
                *crossings.entry((kept, lost)).or_insert_with(|| {
                    let a = self.vertices[kept as usize];
                    let b = self.vertices[lost as usize];
                    // Longitude and latitude are not linear along a long edge, so the true crossing
                    // is looked for.
                    let share = root(|share| beyond(a.position.lerp(b.position, share)));
                    let position = a.position.lerp(b.position, share);
                    let mut place = a.place.lerp(b.place, share);
                    place.y = (body.geodetic(position).lat - from.y) / (to.y - from.y);
                    place[axis] = limit;
                    let height = a.height + (b.height - a.height) * share as f32;
                    let normal = a.normal.lerp(b.normal, share as f32);
                    self.vertices.push(Vertex {
                        position,
                        place,
                        height,
                        normal,
                        rim: a.rim & b.rim | rim,
                    });
                    self.vertices.len() as u32 - 1
                })
            };
            let kept = Plane::clip_polygon(triangle, |&vertex| inside[vertex as usize], cross);
            self.indices
                .extend((2..kept.len()).flat_map(|last| [kept[0], kept[last - 1], kept[last]]));
        }
    }

    pub fn into_patch(self, skirted: bool) -> Patch {
        let vertices = &self.vertices;
        let water = &self.tile.water;
        let side = if water.len() == 1 {
            1
        } else {
            MASK_SIDE as u32
        };
        let mask = || {
            Texture::in_memory(
                "water mask",
                Image {
                    width: side,
                    height: side,
                    pixels: Pixels::Mask(water.clone()),
                },
            )
        };
        let edges = self.rim_edges().collect();
        let depth = SKIRT_ERRORS * self.globe.error(self.address.zoom);
        Patch {
            name: format!("tile {}", self.address),
            normals: vertices.iter().map(|vertex| vertex.normal).collect(),
            heights: vertices.iter().map(|vertex| vertex.height).collect(),
            coordinates: vertices
                .iter()
                .map(|vertex| Vec2::new(vertex.place.x as f32, 1.0 - vertex.place.y as f32))
                .collect(),
            water: water.iter().any(|&value| value > 0).then(mask),
            skirt: skirted.then_some(Skirt {
                edges,
                depth,
                shares: Vec::new(),
                hang: Hang::Down,
                only_between_levels: false,
                sides: Vec::new(),
            }),
            indices: self.indices,
            ..Patch::from_world(
                &vertices
                    .iter()
                    .map(|vertex| vertex.position)
                    .collect::<Vec<_>>(),
            )
        }
    }
}

/// Where between 0 and 1 a nearly linear function is zero.
fn root(function: impl Fn(f64) -> f64) -> f64 {
    let mut before = (0.0, function(0.0));
    let mut last = (1.0, function(1.0));
    for _ in 0..6 {
        if (last.1 - before.1).abs() < 1e-13 {
            break;
        }
        let share = (last.0 - last.1 * (last.0 - before.0) / (last.1 - before.1)).clamp(0.0, 1.0);
        before = last;
        last = (share, function(share));
    }
    last.0
}

#[cfg(test)]
mod tests {
    use super::super::address::Projection;
    use super::*;
    use crate::geometry::Ellipsoid;

    const GLOBE: Globe = Globe {
        projection: Projection::Mercator,
        body: Ellipsoid::WGS84,
    };

    fn two_triangles() -> DecodedTile {
        let vertices = vec![[0, 0, 0], [64, 0, 3], [64, 64, 10], [0, 64, 1]];
        DecodedTile {
            vertices,
            indices: vec![0, 1, 2, 0, 2, 3],
            steps: [64, 64, 10],
            heights: [0.0, 1000.0],
            ..DecodedTile::default()
        }
    }

    #[test]
    fn the_series_places_vertices_as_the_library_would() {
        for zoom in 3..12 {
            let address = Address { zoom, x: 5, y: 6 };
            let [_, corner] = GLOBE.projection.rectangle(address);
            assert!(
                positions(&two_triangles(), address, &GLOBE)[2]
                    .distance(GLOBE.body.position(corner.x, corner.y, 1000.0))
                    < 1e-8
            );
        }
    }

    #[test]
    fn the_four_cuts_make_up_the_parent_and_end_at_its_childrens_edges() {
        let (tile, address) = (
            two_triangles(),
            Address {
                zoom: 6,
                x: 33,
                y: 44,
            },
        );
        let area = |patch: &Patch| -> f64 {
            let corners = patch
                .triangles(None)
                .into_iter()
                .map(|triangle| triangle.map(|vertex| patch.local(vertex, 0.0)));
            corners
                .map(|[a, b, c]| (b - a).cross(c - a).length() / 2.0)
                .sum()
        };
        let mut total = 0.0;
        for child in address.children() {
            let mut surface = Surface::new(&tile, address, &GLOBE);
            surface.cut_to(child);
            let [from, to] = GLOBE.projection.rectangle(child);
            for place in surface
                .vertices
                .iter()
                .map(|vertex| GLOBE.body.geodetic(vertex.position))
            {
                assert!(
                    (from.x - 1e-9..=to.x + 1e-9).contains(&place.lon)
                        && (from.y - 1e-9..=to.y + 0.04).contains(&place.lat)
                );
            }
            let patch = surface.into_patch(true);
            assert!(patch.skirt.as_ref().unwrap().edges.len() >= 4);
            total += area(&patch);
        }
        assert!(
            (total / area(&Surface::new(&tile, address, &GLOBE).into_patch(true)) - 1.0).abs()
                < 1e-9
        );
    }
}
