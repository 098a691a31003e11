//! Projected, blended and numeric textures as one plain image, which is all that other formats
//! hold.

use glam::{DVec2, DVec3, Vec4};
use rayon::prelude::*;

use crate::model::{Image, Mapping, Patch, linear_from_srgb, srgb_from_linear};
use crate::query::TextureSampler;
use crate::render::Ramp;

const SHORTEST_SIDE: f64 = 8.0;
const SMALLEST_CELL_PIXELS: f64 = 5.0;
/// Missing values are stored below this.
const LEAST_REAL_VALUE: f32 = -1e38;

const LONGEST_SIDE: f64 = 4096.0;
const MID_GREY: [u8; 4] = [128, 128, 128, 255];

/// A patch laid out on an image.
pub struct Chart {
    /// The patch's vertex, and its pixel.
    pub corners: Vec<(u32, DVec2)>,
    pub triangles: Vec<[u32; 3]>,
    size: DVec2,
}

pub fn needs_baking(sampler: &TextureSampler) -> bool {
    sampler.decoded_layers.len() > 1
        || sampler.decoded_layers.iter().any(|decoded| {
            let layer = decoded.layer;
            let is_weighted =
                layer.uses_alpha || layer.coverage.is_some() || !layer.weights.is_empty();
            is_weighted
                || layer.is_tinted
                || matches!(layer.mapping, Mapping::Projected(_))
                || decoded.image.value_range().is_some()
        })
}

/// The colour that a patch shows at any of its points.
pub struct Painter<'a> {
    sampler: &'a TextureSampler<'a>,
    patch: &'a Patch,
    /// For each image of numbers, the ends of its colour map.
    ranges: Vec<Option<[f32; 2]>>,
}

impl<'a> Painter<'a> {
    pub fn new(sampler: &'a TextureSampler<'a>, patch: &'a Patch) -> Self {
        let ranges = sampler.decoded_layers.iter().map(|decoded| {
            decoded
                .image
                .value_range()
                .map(|own| decoded.layer.value_range.unwrap_or(own))
        });
        Self {
            sampler,
            patch,
            ranges: ranges.collect(),
        }
    }

    fn image_colour(&self, decoded: usize, pixel: DVec2) -> Option<Vec4> {
        let image = &self.sampler.decoded_layers[decoded].image;
        let Some([low, high]) = self.ranges[decoded] else {
            return Some(image.sample(pixel));
        };
        let value =
            Some(image.sample(pixel.round()).x).filter(|&value| value > LEAST_REAL_VALUE)?;
        let share = f64::from((value - low) / (high - low).max(f32::MIN_POSITIVE));
        Some(linear_from_srgb(Ramp::Values.colour(share.clamp(0.0, 1.0))))
    }

    /// Linear and opaque, between vertices that each come with their weight. `None` where it has none.
    pub fn colour(&self, corners: &[(u32, f64)]) -> Option<Vec4> {
        let patch = self.patch;
        let local: DVec3 = corners
            .iter()
            .map(|&(vertex, share)| patch.local(vertex, 0.0) * share)
            .sum();
        let own = |&(vertex, share): &(u32, f64)| {
            Some(linear_from_srgb(*patch.colours.get(vertex as usize)?) * share as f32)
        };
        let painted = self.sampler.blend(corners, local, |decoded, pixel| {
            self.image_colour(decoded, pixel)
        });
        Some(
            painted
                .or_else(|| corners.iter().map(own).sum())?
                .with_w(1.0),
        )
    }
}

/// The pixels that the sharpest image would spend on the whole patch.
fn pixels_wanted(sampler: &TextureSampler, patch: &Patch, triangles: &[[u32; 3]]) -> f64 {
    let of_coats = sampler.decoded_layers.iter().map(|decoded| {
        let pixel = |vertex: u32| {
            decoded.layer.pixel(
                &[(vertex, 1.0)],
                patch.local(vertex, 0.0),
                decoded.image.size(),
            )
        };
        let area = |&[a, b, c]: &[u32; 3]| {
            Some(
                (pixel(b)? - pixel(a)?)
                    .perp_dot(pixel(c)? - pixel(a)?)
                    .abs()
                    / 2.0,
            )
        };
        let (sum, count) = triangles
            .iter()
            .filter_map(area)
            .fold((0.0, 0.0), |(sum, count), area| (sum + area, count + 1.0));
        if count > 0.0 {
            sum / count * triangles.len() as f64
        } else {
            decoded.image.size().element_product()
        }
    });
    of_coats.fold(2.0 * triangles.len() as f64, f64::max)
}

impl Chart {
    pub fn new(sampler: &TextureSampler, patch: &Patch, triangles: Vec<[u32; 3]>) -> Self {
        let pixels = pixels_wanted(sampler, patch, &triangles);
        if patch.coordinates.is_empty() {
            Self::of_cells(pixels, &triangles)
        } else {
            Self::of_grid(pixels, patch, triangles)
        }
    }

    fn of_grid(pixels: f64, patch: &Patch, triangles: Vec<[u32; 3]>) -> Self {
        // Metres per unit of each coordinate, from the edges that run along it.
        let mut metres = DVec2::ZERO;
        let mut units = DVec2::ZERO;
        for [a, b] in triangles
            .iter()
            .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]])
            .map(|edge| edge.map(|end| end as usize))
        {
            let step = (patch.coordinates[a] - patch.coordinates[b])
                .abs()
                .as_dvec2();
            if step.min_element() == 0.0 {
                metres += step.normalize_or_zero()
                    * f64::from(patch.positions[a].distance(patch.positions[b]));
                units += step;
            }
        }
        let aspect = Some((metres.x / units.x / (metres.y / units.y)).sqrt())
            .filter(|aspect| aspect.is_normal())
            .unwrap_or(1.0);
        let size = (DVec2::new(aspect, 1.0 / aspect) * pixels.sqrt())
            .ceil()
            .clamp(DVec2::splat(SHORTEST_SIDE), DVec2::splat(LONGEST_SIDE));
        let corners = patch
            .coordinates
            .iter()
            .zip(0..)
            .map(|(across, vertex)| (vertex, across.as_dvec2() * (size - 1.0)));
        Self {
            corners: corners.collect(),
            triangles,
            size,
        }
    }

    /// With no coordinates to go by, each triangle gets a square of its own.
    fn of_cells(pixels: f64, triangles: &[[u32; 3]]) -> Self {
        let columns = (triangles.len() as f64).sqrt().ceil().max(1.0);
        let cell = ((2.0 * pixels).sqrt().min(LONGEST_SIDE) / columns + 3.0)
            .floor()
            .max(SMALLEST_CELL_PIXELS);
        let corners = triangles.iter().zip(0u32..).flat_map(|(triangle, number)| {
            let start = DVec2::new(
                f64::from(number) % columns,
                (f64::from(number) / columns).floor(),
            ) * cell
                + 1.0;
            triangle
                .iter()
                .zip([DVec2::ZERO, DVec2::X, DVec2::Y])
                .map(move |(&vertex, side)| (vertex, start + side * (cell - 3.0)))
        });
        let own =
            (0..triangles.len() as u32).map(|number| [0, 1, 2].map(|corner| 3 * number + corner));
        Self {
            corners: corners.collect(),
            triangles: own.collect(),
            size: DVec2::splat(columns * cell),
        }
    }

    fn weights(&self, triangle: usize, pixel: DVec2) -> DVec3 {
        let [p, q, r] =
            self.triangles[triangle].map(|corner| self.corners[corner as usize].1 - pixel);
        let areas = DVec3::new(q.perp_dot(r), r.perp_dot(p), p.perp_dot(q));
        areas / areas.element_sum()
    }

    /// Each pixel's triangle. One just outside takes the nearest, since filtering reaches there.
    fn owners(&self) -> Vec<(f32, u32)> {
        let mut owners = vec![(f32::MIN, u32::MAX); self.size.element_product() as usize];
        for (number, triangle) in self.triangles.iter().enumerate() {
            let [a, b, c] = triangle.map(|corner| self.corners[corner as usize].1);
            let low = (a.min(b).min(c) - 1.0).as_uvec2();
            let high = (a.max(b).max(c) + 1.0).min(self.size - 1.0).as_uvec2();
            for (x, y) in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| (x, y))) {
                let inwards = self
                    .weights(number, DVec2::new(x.into(), y.into()))
                    .min_element() as f32;
                let owner = &mut owners[y as usize * self.size.x as usize + x as usize];
                if inwards > owner.0 {
                    *owner = (inwards, number as u32);
                }
            }
        }
        owners
    }

    pub fn bake(&self, sampler: &TextureSampler, patch: &Patch) -> Image {
        let painter = Painter::new(sampler, patch);
        let width = self.size.x as usize;
        let paint = |(index, (_, triangle)): (usize, (f32, u32))| {
            let Some(ends) = self.triangles.get(triangle as usize) else {
                return MID_GREY;
            };
            let weights = self
                .weights(
                    triangle as usize,
                    DVec2::new((index % width) as f64, (index / width) as f64),
                )
                .max(DVec3::ZERO);
            let corners = [0, 1, 2].map(|end| {
                (
                    self.corners[ends[end] as usize].0,
                    weights[end] / weights.element_sum(),
                )
            });
            painter.colour(&corners).map_or(MID_GREY, srgb_from_linear)
        };
        Image::colour(
            width as u32,
            self.size.y as u32,
            self.owners()
                .into_par_iter()
                .enumerate()
                .map(paint)
                .collect(),
        )
    }
}
