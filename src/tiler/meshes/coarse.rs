//! A parent tile, made from its children.
//!
//! Its triangles are thinned as those of a mesh in memory are. Where a plane can map them, the
//! children's look goes into a map and only the triangles that the shape needs are shown. Elsewhere
//! the vertices hold the look.

use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3, Vec3A};
use meshopt::{SimplifyOptions, VertexDataAdapter};
use serde::{Deserialize, Serialize};

use super::map::{self, Look};
use super::piece::{Material, Piece, Shown};
use crate::base::interner::Interner;
use crate::geometry::Aabb;
use crate::lod::derived::{
    COLLAPSE_SPACING_FACTOR, CUBES_ACROSS, Chart, Extent, Fragment, TEXELS_ACROSS, simplified, thin,
};
use crate::model::{
    Image, MAPPED_ERROR_SHARE, Patch, Topology, VERTEX_BLUR, gather, srgb_from_linear,
};

/// A tile with more is simplified to the second number. None ever has more than the third.
const MANY_TRIANGLES: usize = 49_152;
const ENOUGH_TRIANGLES: usize = 32_768;
const MOST_TRIANGLES: usize = 65_536;
const MOST_POINTS: usize = 32_768;
/// Vertices within this share of a tile's size are one. Sources round the edges of their own tiles
/// each in their own way.
const WELDING_SHARE: f64 = 1.0 / (1 << 19) as f64;
/// A parent's error is at least so many times its children's.
const LEAST_ERROR_GROWTH: f64 = 1.25;

#[derive(Clone, Copy, PartialEq)]
pub enum Maps {
    /// Of the colours, and only where the source has images.
    OfImages,
    /// Of the normals and any colours.
    OfEverything,
}

/// How far a tile departs from the leaves below it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Coarseness {
    /// In metres: the greater of its error in shape and the blur of its look. Zero for a leaf.
    pub error: f64,
    pub steps: usize,
    pub vertex_spacing: f64,
    /// Of the leaves' triangles.
    pub longest_edge: f64,
    /// Whether any leaf below has an image.
    pub is_textured: bool,
}

/// What a tile shows, and what its parent is made from.
pub struct Detail {
    pub bounds: Aabb,
    pub shown: Vec<Shown>,
    pub coarseness: Coarseness,
    /// The thinned surface, with colours, where a map has let most of its vertices go.
    dense: Option<Shown>,
    /// How far the thinned surface lies from the leaves.
    shape_error: f64,
    /// No map need be finer than this.
    finest_texel: f64,
}

impl Detail {
    pub fn of_leaf(shown: Vec<Shown>) -> Self {
        let mut longest_squared: f64 = 0.0;
        let mut finest_texel = f64::MAX;
        for own in shown.iter().filter(|own| own.piece.is_surface()) {
            let piece = &own.piece;
            for [a, b, c] in piece
                .triangles()
                .iter()
                .map(|&triangle| piece.corners(triangle))
            {
                longest_squared = longest_squared
                    .max(a.distance_squared(b))
                    .max(b.distance_squared(c))
                    .max(c.distance_squared(a));
            }
            // Two texels from one vertex to the next.
            let by_vertices = (piece.area() / (2 * piece.count()) as f64).sqrt();
            finest_texel = finest_texel
                .min(by_vertices)
                .min(own.texel().unwrap_or(f64::MAX));
        }
        Self {
            bounds: shown
                .iter()
                .map(|own| own.piece.bounds())
                .fold(Aabb::EMPTY, Aabb::union),
            coarseness: Coarseness {
                longest_edge: longest_squared.sqrt(),
                is_textured: shown.iter().any(|own| own.image.is_some()),
                ..Coarseness::default()
            },
            shown,
            dense: None,
            shape_error: 0.0,
            finest_texel,
        }
    }

    /// From what the children have, before it has anything of its own.
    fn above(children: &[Self]) -> Self {
        let greatest = |value: fn(&Self) -> f64| children.iter().map(value).fold(0.0, f64::max);
        Self {
            bounds: children
                .iter()
                .map(|child| child.bounds)
                .fold(Aabb::EMPTY, Aabb::union),
            shown: Vec::new(),
            coarseness: Coarseness {
                error: LEAST_ERROR_GROWTH * greatest(|child| child.coarseness.error),
                steps: 1 + children
                    .iter()
                    .map(|child| child.coarseness.steps)
                    .max()
                    .unwrap_or(0),
                vertex_spacing: 0.0,
                longest_edge: greatest(|child| child.coarseness.longest_edge),
                is_textured: children.iter().any(|child| child.coarseness.is_textured),
            },
            dense: None,
            shape_error: greatest(|child| child.shape_error),
            finest_texel: children
                .iter()
                .map(|child| child.finest_texel)
                .fold(f64::MAX, f64::min),
        }
    }

    fn include_error(&mut self, metres: f64) {
        self.coarseness.error = self.coarseness.error.max(metres);
    }
}

/// The children's surfaces as one, about an origin.
struct Joined<'a> {
    origin: DVec3,
    /// Only its positions are filled.
    patch: Patch,
    colours: Vec<[u8; 4]>,
    triangles: Vec<[u32; 3]>,
    /// The boxes of all other tiles.
    outside: &'a [Aabb],
    welding_metres: f64,
}

impl<'a> Joined<'a> {
    fn new(surfaces: &[&Look], bounds: &Aabb, has_colours: bool, outside: &'a [Aabb]) -> Self {
        let welding_metres = (bounds.size().max_element() * WELDING_SHARE).max(f64::MIN_POSITIVE);
        let mut joined = Self {
            origin: bounds.centre(),
            patch: Patch::default(),
            colours: Vec::new(),
            triangles: Vec::new(),
            outside,
            welding_metres,
        };
        let vertex_count = surfaces
            .iter()
            .map(|look| look.shown.piece.positions.len())
            .sum::<usize>();
        let mut places: Interner<[u32; 3]> = Interner::with_capacity(vertex_count / 2);
        for look in surfaces {
            let mut number_of = |(vertex, &position): (u32, &DVec3)| {
                let number = places.number(
                    ((position - bounds.min) / welding_metres + 0.5)
                        .as_uvec3()
                        .to_array(),
                );
                if number as usize == joined.patch.positions.len() {
                    joined
                        .patch
                        .positions
                        .push((position - joined.origin).as_vec3());
                    joined
                        .colours
                        .extend(has_colours.then(|| look.colour_at(vertex)));
                }
                number
            };
            let numbers: Vec<u32> = (0..)
                .zip(&look.shown.piece.positions)
                .map(&mut number_of)
                .collect();
            let renumbered = look
                .shown
                .piece
                .triangles()
                .iter()
                .map(|triangle| triangle.map(|vertex| numbers[vertex as usize]));
            joined
                .triangles
                .extend(renumbered.filter(|&[a, b, c]| a != b && b != c && c != a));
        }
        joined
    }

    /// The vertices of open edges that another tile may have too.
    fn shared(&self, fragment: &Fragment) -> Vec<bool> {
        let is_shared = |position: Vec3| {
            let world = self.origin + position.as_dvec3();
            self.outside
                .iter()
                .any(|other| other.padded(self.welding_metres).contains(world))
        };
        let on_rim = fragment.rim().into_iter().zip(&fragment.positions);
        on_rim
            .map(|(is_open, &position)| is_open && is_shared(position))
            .collect()
    }

    /// Clustering holds every open edge, which is too many in a mesh full of holes. So this holds
    /// only the shared ones, and if even those are too many, none. Also gives the error.
    fn within_limit(&self, fragment: Fragment) -> (Fragment, f32) {
        let adapter = VertexDataAdapter::new(
            bytemuck::cast_slice(&fragment.positions),
            size_of::<Vec3>(),
            0,
        );
        let Some(positions) = adapter
            .ok()
            .filter(|_| fragment.triangles.len() > MANY_TRIANGLES)
        else {
            return (fragment, 0.0);
        };
        let all = fragment.triangles.as_flattened();
        let target = 3 * ENOUGH_TRIANGLES;
        let mut error: f32 = 0.0;
        let locked = self.shared(&fragment);
        let mut few = meshopt::simplify_with_locks(
            all,
            &positions,
            &locked,
            target,
            f32::MAX,
            SimplifyOptions::ErrorAbsolute,
            Some(&mut error),
        );
        if few.len() > 3 * MOST_TRIANGLES {
            let mut share: f32 = 0.0;
            few = meshopt::simplify_sloppy(&few, &positions, target, 1.0, Some(&mut share));
            error += share * meshopt::simplify_scale(&positions);
        }
        (
            Fragment::new(&self.patch, fragment.in_patch(few.as_chunks().0.to_vec())),
            error,
        )
    }

    fn piece(&self, fragment: &Fragment) -> Piece {
        Piece {
            positions: fragment
                .positions
                .iter()
                .map(|position| self.origin + position.as_dvec3())
                .collect(),
            normals: fragment.normals(),
            colours: gather(&self.colours, &fragment.vertices),
            indices: fragment.triangles.as_flattened().to_vec(),
            ..Piece::default()
        }
    }

    /// Its triangles are turned to face the chart, as the map's normals do.
    fn charted_piece(&self, fragment: &Fragment, chart: &Chart) -> Piece {
        let size = Vec2::new(chart.size[0] as f32, chart.size[1] as f32);
        let place = |&position: &Vec3| (chart.place(position.into()).truncate() + 0.5) / size;
        let turned = |&[a, b, c]: &[u32; 3]| {
            if fragment.face([a, b, c]).dot(chart.normal) < 0.0 {
                [a, c, b]
            } else {
                [a, b, c]
            }
        };
        Piece {
            colours: Vec::new(),
            coordinates: fragment.positions.iter().map(place).collect(),
            indices: fragment.triangles.iter().flat_map(turned).collect(),
            ..self.piece(fragment)
        }
    }
}

/// Of the vertices of these, one in each cube.
fn thinned_points(looks: &[&Look], bounds: &Aabb, cube: f64) -> Option<Piece> {
    let has_colours = looks.iter().any(|look| look.has_colours());
    let mut cubes: Interner<[u32; 3]> = Interner::default();
    let mut points = Piece {
        material: Material {
            topology: Topology::Points,
            ..Material::default()
        },
        ..Piece::default()
    };
    for look in looks {
        for (vertex, &position) in (0..).zip(&look.shown.piece.positions) {
            if cubes.number(((position - bounds.min) / cube).as_uvec3().to_array()) as usize
                == points.positions.len()
            {
                points.positions.push(position);
                points
                    .colours
                    .extend(has_colours.then(|| look.colour_at(vertex)));
            }
        }
    }
    let count = points.positions.len();
    (count > 0).then(|| {
        points.with_indices(
            (0..count as u32)
                .step_by(count.div_ceil(MOST_POINTS))
                .collect(),
        )
    })
}

/// Vertex colours that stand for an image must be as unlit as that is, so they multiply a white one.
fn as_tints(mut piece: Piece) -> Shown {
    piece.coordinates = vec![Vec2::ZERO; piece.positions.len()];
    Shown {
        piece,
        image: Some(Arc::new(Image::colour(1, 1, vec![[u8::MAX; 4]]))),
        detail: None,
    }
}

struct Maker<'a> {
    detail: Detail,
    joined: Joined<'a>,
    looks: &'a [Look<'a>],
    width: f32,
    maps: Maps,
}

impl Maker<'_> {
    fn show_vertices(&mut self, dense: &Fragment) {
        let piece = self.joined.piece(dense);
        let mut spacing = f64::from(self.width / CUBES_ACROSS);
        let is_textured = self.detail.coarseness.is_textured;
        // An image may be far finer than the triangles that it lies on.
        if is_textured {
            spacing = spacing.max((2.0 * piece.area() / piece.count() as f64).sqrt());
        }
        self.detail.coarseness.vertex_spacing = spacing;
        self.detail
            .include_error(self.detail.shape_error.max(spacing * VERTEX_BLUR));
        self.detail.shown.push(if is_textured {
            as_tints(piece)
        } else {
            piece.into()
        });
    }

    fn show_map(&mut self, dense: &Fragment, chart: &Chart) {
        let joined = &self.joined;
        let blur = self.width / TEXELS_ACROSS;
        let (sparse, estimate) = simplified(&joined.patch, dense, &joined.shared(dense), blur);
        let measured = chart.furthest(
            &sparse,
            joined
                .patch
                .positions
                .iter()
                .map(|&position| position.into()),
        );
        let image =
            (!joined.colours.is_empty()).then(|| map::colours(chart, joined.origin, self.looks));

        let mut kept = joined.piece(dense);
        if let Some(image) = &image {
            let colour = |&position: &Vec3| {
                srgb_from_linear(image.sample(chart.place(position.into()).truncate().as_dvec2()))
            };
            kept.colours = dense.positions.iter().map(colour).collect();
        }
        self.detail.dense = Some(kept.into());
        self.detail.shown.push(Shown {
            piece: joined.charted_piece(&sparse, chart),
            image: image.map(Arc::new),
            detail: (self.maps == Maps::OfEverything)
                .then(|| map::normals(chart, joined.origin, self.looks)),
        });
        self.detail.coarseness.vertex_spacing =
            f64::from(COLLAPSE_SPACING_FACTOR * self.width / CUBES_ACROSS);
        let shape_error = f64::from(estimate.max(measured)).max(self.detail.shape_error);
        self.detail
            .include_error(f64::from(blur).max(shape_error * MAPPED_ERROR_SHARE));
    }

    fn show_surface(&mut self, corner: Vec3A) {
        let all = Fragment::new(
            &self.joined.patch,
            std::mem::take(&mut self.joined.triangles),
        );
        let thinned = thin(&self.joined.patch, &all, corner, self.width / CUBES_ACROSS);
        let (dense, further_error) = self
            .joined
            .within_limit(Fragment::new(&self.joined.patch, thinned.triangles));
        self.detail.shape_error += f64::from(thinned.error + further_error);
        if dense.triangles.is_empty() {
            return;
        }
        let texel = (self.width / TEXELS_ACROSS).max(self.detail.finest_texel as f32);
        let wants_map = self.maps == Maps::OfEverything || self.detail.coarseness.is_textured;
        match wants_map.then(|| Chart::of(&dense, texel)).flatten() {
            Some(chart) => self.show_map(&dense, &chart),
            None => self.show_vertices(&dense),
        }
    }
}

/// `outside` has the boxes of all tiles that are not below it.
pub fn parent_of(children: &[Detail], outside: &[Aabb], maps: Maps) -> Detail {
    let detail = Detail::above(children);
    let bounds = detail.bounds;
    let half_size = (bounds.size() / 2.0).as_vec3a();
    let width = Extent {
        min: -half_size,
        max: half_size,
    }
    .width();
    let texel = f64::from(width / TEXELS_ACROSS);

    let looks: Vec<Look> = children
        .iter()
        .flat_map(|child| &child.shown)
        .map(|shown| Look::new(shown, texel))
        .collect();
    let dense: Vec<Look> = children
        .iter()
        .flat_map(|child| &child.dense)
        .map(|shown| Look::new(shown, texel))
        .collect();
    let has_dense = children
        .iter()
        .flat_map(|child| child.shown.iter().map(|_| child.dense.is_some()));
    let own_vertices = looks
        .iter()
        .zip(has_dense)
        .filter(|(look, has_dense)| !has_dense && look.shown.piece.is_surface());
    let surfaces: Vec<&Look> = own_vertices.map(|(look, _)| look).chain(&dense).collect();
    let has_colours = surfaces.iter().any(|look| look.has_colours());

    let joined = Joined::new(&surfaces, &bounds, has_colours, outside);
    let mut maker = Maker {
        detail,
        joined,
        looks: &looks,
        width,
        maps,
    };
    if !maker.joined.triangles.is_empty() {
        maker.show_surface(-half_size);
    }
    let mut detail = maker.detail;
    // Lines, and a surface of which thinning has left nothing, go on as points.
    let dotted: Vec<&Look> = looks
        .iter()
        .filter(|look| detail.shown.is_empty() || !look.shown.piece.is_surface())
        .collect();
    let cube = f64::from(width / CUBES_ACROSS);
    if let Some(points) = thinned_points(&dotted, &bounds, cube) {
        detail.include_error(cube);
        detail.shown.push(points.into());
    }
    detail
}
