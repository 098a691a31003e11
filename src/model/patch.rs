//! A piece of geometry of one topology. Its positions are `f32` round an `f64` origin, which is
//! what a GPU wants, and it keeps what that rounding lost, which is what a measurement wants.

use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3, Vec3A, Vec4};

use super::attribute::{Attribute, AttributeKind};
use super::{DetailMap, Mapping, Side, Texture, TextureLayer};
use crate::geometry::Aabb;

/// Ends one strip and starts the next.
pub const RESTART: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Topology {
    Strips,
    #[default]
    Triangles,
    Lines,
    /// Every vertex is a point, and there are no indices.
    Points,
}

impl Topology {
    /// Of one triangle, line or point.
    pub fn corner_count(self) -> usize {
        match self {
            Self::Strips | Self::Triangles => 3,
            Self::Lines => 2,
            Self::Points => 1,
        }
    }

    pub fn is_surface(self) -> bool {
        matches!(self, Self::Strips | Self::Triangles)
    }
}

/// A curtain below a patch's rim that hides cracks. It is drawn, never measured.
#[derive(Clone, Debug)]
pub struct Skirt {
    /// Pairs of vertex indices.
    pub edges: Vec<[u32; 2]>,
    pub depth: f64,
    /// For each vertex, its share of the depth in 255ths. With none, all hang the whole of it.
    pub shares: Vec<u8>,
    pub hang: Hang,
    /// Needed only beside a patch of another size, since neighbours of one size meet exactly.
    pub only_between_levels: bool,
    /// Where these are known, the skirt hangs only on the sides that have a neighbour.
    pub sides: Vec<Side>,
}

impl Skirt {
    pub fn between_levels(edges: Vec<[u32; 2]>, depth: f64, hang: Hang) -> Self {
        Self {
            edges,
            depth,
            shares: Vec::new(),
            hang,
            only_between_levels: true,
            sides: Vec::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hang {
    Down,
    /// Along the normal, away from the eye: a tunnel wall has no down, and is seen from both sides.
    Behind,
}

/// Geometry of one topology. Each array but `indices` is empty or has an entry for every position.
#[derive(Clone, Debug, Default)]
pub struct Patch {
    pub name: String,
    pub origin: DVec3,
    /// Relative to the origin.
    pub positions: Vec<Vec3>,
    /// What rounding the positions to `f32` lost. Measurements add it back.
    pub residuals: Vec<Vec3>,
    pub topology: Topology,
    pub indices: Vec<u32>,
    pub normals: Vec<Vec3>,
    /// sRGB and alpha.
    pub colours: Vec<[u8; 4]>,
    /// Where the data's own heights say more than the positions do, as on a sagging tile.
    pub heights: Vec<f32>,
    /// From 0 to 1 across the patch, for masks.
    pub coordinates: Vec<Vec2>,
    /// The displacement at scale 1, and the stored value that it came from.
    pub offsets: Vec<Vec4>,
    /// At most one of each kind.
    pub attributes: Vec<Attribute>,
    pub textures: Vec<TextureLayer>,
    /// It lies over whatever colour the patch has, and is only drawn.
    pub imagery: Option<TextureLayer>,
    /// A mask by patch coordinates.
    pub water: Option<Arc<Texture>>,
    pub skirt: Option<Skirt>,
    /// Takes the place of the normals and colours. A patch with one has no water.
    pub detail: Option<DetailMap>,
}

/// A fold or a clockwise triangle would otherwise cancel its neighbours.
#[inline]
pub fn add_alike(sum: &mut Vec3A, face: Vec3A) {
    *sum += if sum.dot(face) < 0.0 { -face } else { face };
}

impl Patch {
    /// A patch of these world positions, with its origin in their middle.
    pub fn from_world(world: &[DVec3]) -> Self {
        let origin = Aabb::around(world.iter().copied())
            .non_empty()
            .map_or(DVec3::ZERO, |bounds| bounds.centre());
        let positions: Vec<Vec3> = world
            .iter()
            .map(|&point| (point - origin).as_vec3())
            .collect();
        let lost =
            |(&point, rounded): (&DVec3, &Vec3)| (point - origin - rounded.as_dvec3()).as_vec3();
        let residuals = world.iter().zip(&positions).map(lost);
        let is_exact = residuals.clone().all(|residual| residual == Vec3::ZERO);
        Self {
            origin,
            residuals: if is_exact {
                Vec::new()
            } else {
                residuals.collect()
            },
            positions,
            ..Self::default()
        }
    }

    /// A vertex relative to the origin, at full precision, with its offset at this scale.
    #[inline]
    pub fn local(&self, vertex: u32, offset_scale: f64) -> DVec3 {
        let vertex = vertex as usize;
        let mut position = self.positions[vertex].as_dvec3();
        if let Some(residual) = self.residuals.get(vertex) {
            position += residual.as_dvec3();
        }
        if let Some(offset) = self.offsets.get(vertex) {
            position += offset.truncate().as_dvec3() * offset_scale;
        }
        position
    }

    pub fn attribute(&self, kind: AttributeKind) -> Option<&Attribute> {
        self.attributes
            .iter()
            .find(|attribute| attribute.kind == kind)
    }

    pub fn vertices(&self) -> std::ops::Range<u32> {
        0..self.positions.len() as u32
    }

    /// In world coordinates, without offsets.
    pub fn bounds(&self) -> Aabb {
        if !self.residuals.is_empty() || self.positions.is_empty() {
            return Aabb::around(self.vertices().map(|vertex| self.local(vertex, 0.0)))
                .moved(self.origin);
        }
        // The same in single precision, which is several times quicker on a large mesh.
        let widen = |[min, max]: [Vec3A; 2], &position: &Vec3| {
            [
                Vec3A::from(position).min(min),
                Vec3A::from(position).max(max),
            ]
        };
        let [min, max] = self
            .positions
            .iter()
            .fold([Vec3A::INFINITY, Vec3A::NEG_INFINITY], widen);
        Aabb {
            min: min.as_dvec3(),
            max: max.as_dvec3(),
        }
        .moved(self.origin)
    }

    /// Calls `visit` with each triangle, counter-clockwise from its front. Those that repeat an
    /// index are joins, and are left out.
    pub fn for_each_triangle(&self, mut visit: impl FnMut([u32; 3])) {
        let mut visit = |a: u32, b: u32, c: u32| {
            if a != b && b != c && a != c {
                visit([a, b, c]);
            }
        };
        match self.topology {
            Topology::Triangles => {
                for t in self.indices.chunks_exact(3) {
                    visit(t[0], t[1], t[2]);
                }
            }
            Topology::Strips => {
                for strip in self.indices.split(|&index| index == RESTART) {
                    for (k, t) in strip.windows(3).enumerate() {
                        visit(t[k & 1], t[1 - (k & 1)], t[2]);
                    }
                }
            }
            Topology::Lines | Topology::Points => {}
        }
    }

    /// The triangles that have no edge longer than `max_edge`.
    pub fn triangles(&self, max_edge: Option<f64>) -> Vec<[u32; 3]> {
        let mut triangles = Vec::with_capacity(self.triangle_count());
        self.for_each_triangle(|triangle| {
            if !self.is_too_long(triangle, max_edge) {
                triangles.push(triangle);
            }
        });
        triangles
    }

    pub fn is_too_long(&self, triangle: [u32; 3], max_edge: Option<f64>) -> bool {
        max_edge.is_some_and(|limit| {
            let [a, b, c] = triangle.map(|vertex| self.positions[vertex as usize]);
            f64::from(a.distance(b).max(b.distance(c)).max(c.distance(a))) > limit
        })
    }

    /// The first that has both these vertices, of a patch that is not in strips.
    pub fn triangle_with_edge(&self, [from, to]: [u32; 2]) -> Option<[u32; 3]> {
        let is_whole = |&[a, b, c]: &[u32; 3]| a != b && b != c && a != c;
        let mut triangles = self.indices.as_chunks::<3>().0.iter().copied();
        triangles
            .find(|corners| corners.contains(&from) && corners.contains(&to) && is_whole(corners))
    }

    /// The edges that only one triangle has.
    pub fn open_edges(&self) -> Vec<[u32; 2]> {
        let mut edges: Vec<[u32; 2]> = Vec::new();
        self.for_each_triangle(|[a, b, c]| {
            edges.extend([[a, b], [b, c], [c, a]].map(|[a, b]| [a.min(b), a.max(b)]))
        });
        edges.sort_unstable();
        edges
            .chunk_by(|a, b| a == b)
            .filter(|same| same.len() == 1)
            .map(|same| same[0])
            .collect()
    }

    /// As stored, joins included.
    pub fn triangle_count(&self) -> usize {
        match self.topology {
            Topology::Triangles => self.indices.len() / 3,
            Topology::Strips => self
                .indices
                .split(|&index| index == RESTART)
                .map(|strip| strip.len().saturating_sub(2))
                .sum(),
            Topology::Lines | Topology::Points => 0,
        }
    }

    /// Area-weighted normals, zero where a vertex has no triangle.
    pub fn smooth_normals(&self) -> Vec<Vec3> {
        let mut sums = vec![Vec3A::ZERO; self.positions.len()];
        self.for_each_triangle(|triangle| {
            let corner = |corner: usize| Vec3A::from(self.positions[triangle[corner] as usize]);
            let face = (corner(1) - corner(0)).cross(corner(2) - corner(0));
            for vertex in triangle {
                add_alike(&mut sums[vertex as usize], face);
            }
        });
        sums.into_iter()
            .map(|sum| sum.as_dvec3().normalize_or_zero().as_vec3())
            .collect()
    }

    /// The layers to draw: all that are blended, or the one chosen of several alternatives.
    pub fn textures_in_use(&self, choice: Option<&str>) -> &[TextureLayer] {
        if self
            .textures
            .first()
            .is_none_or(|layer| layer.label.is_none())
        {
            return &self.textures;
        }
        let chosen = |layer: &TextureLayer| {
            layer
                .label
                .as_deref()
                .zip(choice)
                .is_some_and(|(a, b)| a.eq_ignore_ascii_case(b))
        };
        std::slice::from_ref(
            self.textures
                .iter()
                .find(|layer| chosen(layer))
                .unwrap_or(&self.textures[0]),
        )
    }

    pub fn bytes(&self) -> usize {
        let layer_bytes = |layer: &TextureLayer| match &layer.mapping {
            Mapping::Coordinates(values, _) => {
                size_of_val(&values[..]) / Arc::strong_count(values)
                    + size_of_val(&layer.weights[..])
            }
            Mapping::Projected(_) => size_of_val(&layer.weights[..]),
        };
        let arrays = [
            size_of_val(&self.positions[..]),
            size_of_val(&self.residuals[..]),
            size_of_val(&self.normals[..]),
            size_of_val(&self.indices[..]),
            size_of_val(&self.colours[..]),
            size_of_val(&self.heights[..]),
            size_of_val(&self.coordinates[..]),
            size_of_val(&self.offsets[..]),
            self.skirt
                .as_ref()
                .map_or(0, |skirt| size_of_val(&skirt.edges[..])),
            self.water.as_ref().map_or(0, |mask| mask.bytes()),
        ];
        let attributes = self
            .attributes
            .iter()
            .map(|attribute| size_of_val(&attribute.values[..]));
        let textures = self.textures.iter().chain(&self.imagery).map(layer_bytes);
        let images = self
            .textures
            .iter()
            .map(|layer| layer.texture.bytes() / Arc::strong_count(&layer.texture));
        size_of::<Self>()
            + arrays
                .into_iter()
                .chain(attributes)
                .chain(textures)
                .chain(images)
                .sum::<usize>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strips_alternate_winding_and_skip_joins() {
        let indices = vec![0, 1, 2, 3, 3, 4, 5, RESTART, 6, 7, 8];
        let patch = Patch {
            topology: Topology::Strips,
            indices,
            ..Patch::default()
        };
        assert_eq!(
            patch.triangles(None),
            [[0, 1, 2], [2, 1, 3], [3, 4, 5], [6, 7, 8]]
        );
        assert_eq!(patch.triangle_count(), 6);
    }
}
