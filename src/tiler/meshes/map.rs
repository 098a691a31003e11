//! Painting the look of a tile's children into one map, seen along the tile's mean normal.

use std::borrow::Cow;

use glam::{DVec2, DVec3, Vec2, Vec3, Vec3A, Vec4};

use super::piece::Shown;
use crate::lod::derived::{Chart, spread};
use crate::model::NEUTRAL_COLOUR;
use crate::model::{Baked, Image, Wrap, linear_from_srgb, srgb_from_linear};
use glam::DVec4;

/// The byte of a normal's part that stands for zero.
const ZERO_BYTE: f32 = 128.0;
/// A texel with less weight is blank.
const LEAST_WEIGHT: f32 = 1e-3;

/// A child's colours and normals, ready to be sampled.
pub struct Look<'a> {
    pub shown: &'a Shown,
    image: Option<Cow<'a, Image>>,
}

impl Shown {
    /// The metres that a pixel of its image covers.
    pub fn texel(&self) -> Option<f64> {
        let image = self.image.as_ref()?;
        let shares = self
            .piece
            .triangles()
            .iter()
            .map(|&triangle| f64::from(self.piece.image_share(triangle)));
        let pixels = shares.sum::<f64>() * image.size().element_product();
        Some((self.piece.area() / pixels).sqrt()).filter(|texel| texel.is_normal())
    }
}

fn normal_at(Baked { size, normals, .. }: &Baked, place: Vec2) -> Vec3 {
    let last = Vec2::new(size[0] as f32, size[1] as f32) - 1.0;
    let pixel = (place * (last + 1.0) - 0.5).clamp(Vec2::ZERO, last);
    let at = |step: Vec2| {
        let texel = (pixel + step).min(last).as_uvec2();
        Vec4::from(normals[(texel.y * size[0] + texel.x) as usize].map(f32::from)).truncate()
    };
    let share = pixel.fract();
    let upper = at(Vec2::ZERO).lerp(at(Vec2::X), share.x);
    let lower = at(Vec2::Y).lerp(at(Vec2::ONE), share.x);
    upper.lerp(lower, share.y) - ZERO_BYTE
}

impl<'a> Look<'a> {
    /// The image is reduced so that samples `texel` metres apart miss nothing of it.
    pub fn new(shown: &'a Shown, texel: f64) -> Self {
        const MOST_PIXELS_PER_SAMPLE: f64 = 2.5;
        let mut image = shown.image.as_deref().map(Cow::Borrowed);
        let mut own_texel = shown.texel().unwrap_or(texel);
        while own_texel * MOST_PIXELS_PER_SAMPLE < texel
            && let Some(larger) = image
                .as_ref()
                .filter(|image| image.width.min(image.height) > 1)
        {
            image = Some(Cow::Owned(larger.halved()));
            own_texel *= 2.0;
        }
        Self { shown, image }
    }

    pub fn has_colours(&self) -> bool {
        self.image.is_some() || !self.shown.piece.colours.is_empty()
    }

    fn place(&self, corners: [u32; 3], shares: Vec3) -> Vec2 {
        let [a, b, c] = corners.map(|vertex| self.shown.piece.coordinates[vertex as usize]);
        a * shares.x + b * shares.y + c * shares.z
    }

    /// Linear.
    pub fn colour(&self, corners: [u32; 3], shares: Vec3) -> Vec4 {
        let piece = &self.shown.piece;
        let own = (!piece.colours.is_empty()).then(|| {
            let [a, b, c] = corners.map(|vertex| linear_from_srgb(piece.colours[vertex as usize]));
            a * shares.x + b * shares.y + c * shares.z
        });
        let Some(image) = &self.image else {
            return own
                .unwrap_or(DVec4::from(NEUTRAL_COLOUR).as_vec4())
                .with_w(1.0);
        };
        let pixel: DVec2 = self.place(corners, shares).as_dvec2() * image.size() - 0.5;
        let sampled = image.sample(Wrap::apply(piece.material.wrap, pixel, image.size()));
        (sampled * own.unwrap_or(Vec4::ONE)).with_w(1.0)
    }

    pub fn colour_at(&self, vertex: u32) -> [u8; 4] {
        srgb_from_linear(self.colour([vertex; 3], Vec3::X))
    }

    fn normal(&self, corners: [u32; 3], shares: Vec3) -> Vec3 {
        if let Some(map) = &self.shown.detail {
            return normal_at(map, self.place(corners, shares)).normalize_or_zero();
        }
        let [a, b, c] = corners.map(|vertex| self.shown.piece.normals[vertex as usize]);
        let blended = a * shares.x + b * shares.y + c * shares.z;
        blended.try_normalize().unwrap_or_else(|| {
            let [a, b, c] = self.shown.piece.corners(corners);
            (b - a).cross(c - a).normalize_or_zero().as_vec3()
        })
    }
}

/// The means, with blank texels filled so that no filter or mip level meets a blank.
fn finished(mut sums: Vec<Vec4>, width: usize) -> impl Iterator<Item = Vec4> {
    let total: Vec4 = sums.iter().sum();
    spread(&mut sums, width);
    sums.into_iter().map(move |sum| {
        if sum.w < LEAST_WEIGHT {
            total / total.w.max(LEAST_WEIGHT)
        } else {
            sum / sum.w
        }
    })
}

/// The chart's positions are about `origin`.
fn each_texel(
    chart: &Chart,
    origin: DVec3,
    looks: &[Look],
    value: impl Fn(&Look, [u32; 3], Vec3) -> Vec4,
) -> impl Iterator<Item = Vec4> {
    let mut sums = vec![Vec4::ZERO; chart.size[0] * chart.size[1]];
    for look in looks {
        let piece = &look.shown.piece;
        let places: Vec<Vec3A> = piece
            .positions
            .iter()
            .map(|&position| chart.place((position - origin).as_vec3a()))
            .collect();
        for &triangle in piece.triangles() {
            chart.rasterise(
                triangle.map(|vertex| places[vertex as usize]),
                |texel, shares| sums[texel] += value(look, triangle, shares),
            );
        }
    }
    finished(sums, chart.size[0])
}

pub fn colours(chart: &Chart, origin: DVec3, looks: &[Look]) -> Image {
    let pixels = each_texel(chart, origin, looks, |look, triangle, shares| {
        look.colour(triangle, shares)
    });
    Image::colour(
        chart.size[0] as u32,
        chart.size[1] as u32,
        pixels
            .map(|pixel| srgb_from_linear(pixel.with_w(1.0)))
            .collect(),
    )
}

/// They are on the side that the chart is seen from.
pub fn normals(chart: &Chart, origin: DVec3, looks: &[Look]) -> Baked {
    let facing = Vec3::from(chart.normal);
    let means = each_texel(chart, origin, looks, |look, triangle, shares| {
        let normal = look.normal(triangle, shares);
        (if normal.dot(facing) < 0.0 {
            -normal
        } else {
            normal
        })
        .extend(1.0)
    });
    Baked {
        size: chart.size.map(|side| side as u32),
        normals: means
            .map(|mean| Baked::normal(mean.truncate().normalize_or(facing)))
            .collect(),
        colours: Vec::new(),
    }
}
