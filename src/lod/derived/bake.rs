//! Painting the normals and colours of the full mesh into a tile's detail map.

use glam::{Vec3A, Vec4};

use super::chart::Chart;
use super::leaf::{Leaf, longest_edge_squared};
use crate::model::{Baked, linear_from_srgb, srgb_from_linear};

/// In texels. Inside a triangle with no longer edge, every texel is reached from a vertex.
const SMALL_EDGE: f32 = 1.7;

/// A texel with less is blank.
const LEAST_WEIGHT: f32 = 1e-3;
const SPREAD_TEXELS: usize = 3;

/// Gives the triangles of one of the leaves.
type TrianglesOf<'a> = &'a dyn Fn(usize) -> Vec<[u32; 3]>;

pub fn bake(chart: &Chart, leaves: &[Leaf], triangles_of: TrianglesOf) -> Baked {
    let normals = paint(chart, leaves, triangles_of, |leaf, vertex| {
        let normal = leaf.normal(vertex);
        if normal.dot(chart.normal) < 0.0 {
            -normal
        } else {
            normal
        }
    });
    let normals = normals
        .map(|normal| Baked::normal(normal.normalize_or(chart.normal).into()))
        .collect();
    let colours = leaves.iter().any(|leaf| !leaf.colours.is_empty()).then(|| {
        let linear = paint(chart, leaves, triangles_of, |leaf, vertex| {
            Vec3A::from_vec4(linear_from_srgb(leaf.colours[vertex]))
        });
        linear
            .map(|colour| srgb_from_linear(colour.extend(1.0)))
            .collect()
    });
    Baked {
        size: chart.size.map(|side| side as u32),
        normals,
        colours: colours.unwrap_or_default(),
    }
}

/// For each texel, the mean of a value that the vertices have.
fn paint<F: Fn(&Leaf, usize) -> Vec3A>(
    chart: &Chart,
    leaves: &[Leaf],
    triangles_of: TrianglesOf,
    value: F,
) -> impl Iterator<Item = Vec3A> + use<F> {
    let [width, height] = chart.size;
    // The last part is the weight.
    let mut sums = vec![Vec4::ZERO; width * height];
    let mut places: Vec<Vec3A> = Vec::new();
    for (number, leaf) in leaves.iter().enumerate() {
        places.clear();
        places.extend(leaf.rough_positions().map(|position| chart.place(position)));
        for (vertex, place) in places.iter().enumerate() {
            let x = (place.x as u32 as usize).min(width - 2);
            let y = (place.y as u32 as usize).min(height - 2);
            let right = (place.x - x as f32).clamp(0.0, 1.0);
            let below = (place.y - y as f32).clamp(0.0, 1.0);
            let value = value(leaf, vertex).extend(1.0);
            for (row, part) in [(y, value * (1.0 - below)), (y + 1, value * below)] {
                sums[row * width + x] += part * (1.0 - right);
                sums[row * width + x + 1] += part * right;
            }
        }
        let has_large = leaf.longest_edge > SMALL_EDGE * chart.texel();
        for triangle in if has_large {
            triangles_of(number)
        } else {
            Vec::new()
        } {
            let corners = triangle.map(|vertex| places[vertex as usize]);
            if longest_edge_squared(corners.map(|corner| corner.with_z(0.0)))
                > SMALL_EDGE * SMALL_EDGE
            {
                let [a, b, c] =
                    triangle.map(|vertex| value(leaf, vertex as usize).extend(1.0) * 4.0);
                chart.rasterise(corners, |texel, share| {
                    sums[texel] += a * share.x + b * share.y + c * share.z
                });
            }
        }
    }
    spread(&mut sums, width);
    sums.into_iter()
        .map(|sum| Vec3A::from_vec4(sum) / sum.w.max(1e-9))
}

/// Gives blank texels their neighbours' values, so that filtering at the rim meets no blank.
pub fn spread(sums: &mut [Vec4], width: usize) {
    let mut blanks: Vec<usize> = (0..sums.len())
        .filter(|&texel| sums[texel].w < LEAST_WEIGHT)
        .collect();
    for _ in 0..SPREAD_TEXELS {
        let around = |texel: usize| {
            let beside = [
                texel.wrapping_sub(1),
                texel + 1,
                texel.wrapping_sub(width),
                texel + width,
            ];
            beside
                .into_iter()
                .filter_map(|other| sums.get(other))
                .sum::<Vec4>()
        };
        let found: Vec<Vec4> = blanks.iter().copied().map(around).collect();
        for (&texel, sum) in blanks.iter().zip(found) {
            sums[texel] = sum;
        }
        blanks.retain(|&texel| sums[texel].w < LEAST_WEIGHT);
    }
}
