//! The part of a patch that lies over a rectangle of ground.

use std::iter::Sum;
use std::ops::Mul;
use std::sync::Arc;

use glam::{DMat4, DVec2, DVec3, Vec4};

use crate::geometry::{Plane, rectangle_round};
use crate::model::{DetailMap, Mapping, Patch, Skirt, TextureLayer};

/// A new vertex, as a mean of old ones.
#[derive(Clone, Copy)]
struct Blend {
    vertices: [u32; 3],
    weights: DVec3,
}

impl Blend {
    fn of<T: Mul<f64, Output = T> + Sum>(&self, value: impl Fn(usize) -> T) -> T {
        (0..3)
            .map(|corner| value(self.vertices[corner] as usize) * self.weights[corner])
            .sum()
    }
}

/// None if there are no values.
fn blended<T: Copy>(
    values: &[T],
    blends: &[Blend],
    widen: fn(T) -> Vec4,
    narrow: fn(Vec4) -> T,
) -> Vec<T> {
    let mean = |blend: &Blend| {
        narrow(
            blend
                .of(|vertex| widen(values[vertex]).as_dvec4())
                .as_vec4(),
        )
    };
    if values.is_empty() {
        Vec::new()
    } else {
        blends.iter().map(mean).collect()
    }
}

fn blended_numbers(values: &[f32], blends: &[Blend]) -> Vec<f32> {
    blended(values, blends, Vec4::splat, |mean| mean.x)
}

fn blended_pairs(values: &[glam::Vec2], blends: &[Blend]) -> Vec<glam::Vec2> {
    blended(
        values,
        blends,
        |pair| pair.extend(0.0).extend(0.0),
        |mean| mean.truncate().truncate(),
    )
}

struct Cutter<'a> {
    places: &'a [DVec2],
    rectangle: [DVec2; 2],
    blends: Vec<Blend>,
    /// For each old vertex that is kept, its new number.
    numbers: Vec<Option<u32>>,
}

impl Cutter<'_> {
    /// The new vertices round what is left of a triangle, or of an edge.
    fn clip(&mut self, vertices: [u32; 3], corner_count: usize) -> Vec<u32> {
        let [low, high] = self.rectangle;
        let places = self.places;
        let [least, most] = rectangle_round(vertices.map(|vertex| places[vertex as usize]));
        if most.cmplt(low).any() || least.cmpgt(high).any() {
            return Vec::new();
        }
        let mut polygon: Vec<DVec3> = DVec3::AXES[..corner_count].to_vec();
        for (axis, limit, side) in [
            (0, low.x, 1.0),
            (1, low.y, 1.0),
            (0, high.x, -1.0),
            (1, high.y, -1.0),
        ] {
            let distances =
                DVec3::from(vertices.map(|vertex| (places[vertex as usize][axis] - limit) * side));
            polygon = Plane::clip_polygon(
                &polygon,
                |weights: &DVec3| weights.dot(distances),
                |from: &DVec3, to: &DVec3, share: f64| from.lerp(*to, share),
            );
        }
        polygon
            .into_iter()
            .map(|weights| self.add(Blend { vertices, weights }))
            .collect()
    }

    fn add(&mut self, blend: Blend) -> u32 {
        let next = self.blends.len() as u32;
        let old = DVec3::AXES
            .iter()
            .position(|&axis| axis == blend.weights)
            .map(|corner| blend.vertices[corner]);
        let number = old.map_or(next, |vertex| {
            *self.numbers[vertex as usize].get_or_insert(next)
        });
        if number == next {
            self.blends.push(blend);
        }
        number
    }

    fn skirt_edge(&mut self, [from, to]: [u32; 2]) -> Option<[u32; 2]> {
        let kept = self.clip([from, to, to], 2);
        let along = |number: &&u32| {
            let Blend { vertices, weights } = self.blends[**number as usize];
            DVec3::from(vertices.map(|vertex| f64::from(vertex == to)))
                .dot(weights)
                .to_bits()
        };
        Some([
            *kept.iter().min_by_key(along)?,
            *kept.iter().max_by_key(along)?,
        ])
    }
}

/// With the places of its vertices. `None` if no triangle reaches the rectangle.
pub fn cut(patch: &Patch, places: &[DVec2], rectangle: [DVec2; 2]) -> Option<(Patch, Vec<DVec2>)> {
    let mut cutter = Cutter {
        places,
        rectangle,
        blends: Vec::new(),
        numbers: vec![None; places.len()],
    };
    let mut indices: Vec<u32> = Vec::new();
    patch.for_each_triangle(|triangle| {
        let kept = cutter.clip(triangle, 3);
        indices.extend((2..kept.len()).flat_map(|last| [kept[0], kept[last - 1], kept[last]]));
    });
    if indices.is_empty() {
        return None;
    }
    let rim = patch.skirt.iter().flat_map(|skirt| &skirt.edges);
    let edges: Vec<[u32; 2]> = rim.filter_map(|&edge| cutter.skirt_edge(edge)).collect();

    let blends = &cutter.blends;
    let locals: Vec<DVec3> = blends
        .iter()
        .map(|blend| blend.of(|vertex| patch.local(vertex as u32, 0.0)))
        .collect();
    let moved = Patch::from_world(&locals);
    let texture = |layer: &TextureLayer| TextureLayer {
        mapping: match &layer.mapping {
            Mapping::Coordinates(values, origin) => {
                Mapping::Coordinates(Arc::new(blended_pairs(values, blends)), *origin)
            }
            Mapping::Projected(clip) => {
                Mapping::Projected(*clip * DMat4::from_translation(moved.origin))
            }
        },
        weights: blended_numbers(&layer.weights, blends),
        ..layer.clone()
    };
    let detail = |map: &DetailMap| DetailMap {
        axes: map
            .axes
            .map(|axis| axis.with_w(axis.dot(moved.origin.as_vec3().extend(1.0)))),
        bake: map.bake.clone(),
    };
    // It hangs always, since the neighbour's edge lacks the new vertices.
    let skirt = |skirt: &Skirt| Skirt {
        shares: blended(
            &skirt.shares,
            blends,
            |share| Vec4::splat(share.into()),
            |mean| mean.x.ceil() as u8,
        ),
        only_between_levels: false,
        ..Skirt::between_levels(edges.clone(), skirt.depth, skirt.hang)
    };
    let piece = Patch {
        name: patch.name.clone(),
        origin: patch.origin + moved.origin,
        indices,
        normals: blended(
            &patch.normals,
            blends,
            |normal| normal.extend(0.0),
            Vec4::truncate,
        ),
        colours: blended(
            &patch.colours,
            blends,
            |colour| colour.map(f32::from).into(),
            |mean| (mean + 0.5).to_array().map(|part| part as u8),
        ),
        heights: blended_numbers(&patch.heights, blends),
        coordinates: blended_pairs(&patch.coordinates, blends),
        offsets: blended(&patch.offsets, blends, |offset| offset, |mean| mean),
        textures: patch.textures.iter().map(texture).collect(),
        water: patch.water.clone(),
        skirt: patch
            .skirt
            .as_ref()
            .filter(|_| !edges.is_empty())
            .map(skirt),
        detail: patch.detail.as_ref().map(detail),
        ..moved
    };
    Some((
        piece,
        blends
            .iter()
            .map(|blend| blend.of(|vertex| places[vertex]))
            .collect(),
    ))
}
