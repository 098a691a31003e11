//! The terrain as plain meshes in world coordinates, with clips and offsets applied and no skirts.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use glam::{DVec2, DVec3, Vec3, Vec4};

use super::blend::{Chart, needs_baking};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Aabb, Plane};
use crate::model::Wrap;
use crate::model::{Image, Layer, Patch, Texture, Topology, linear_from_srgb};
use crate::query::TextureSampler;
use crate::stream::{LayerSet, for_each_tile};

#[derive(Clone, Copy)]
pub struct Corner {
    pub position: DVec3,
    /// Zero where the surface is faceted.
    pub normal: Vec3,
    /// In the part's image, with 0,0 in the middle of the first pixel.
    pub pixel: DVec2,
    /// Linear.
    pub colour: Vec4,
}

/// It has triangles, lines or points, and every corner is in use.
#[derive(Default)]
pub struct Part {
    pub corners: Vec<Corner>,
    pub triangles: Vec<[u32; 3]>,
    pub lines: Vec<[u32; 2]>,
    pub points: Vec<u32>,
    pub texture: Option<Arc<Texture>>,
    pub image: Option<Arc<Image>>,
    pub wrap: [Wrap; 2],
    pub coloured: bool,
    /// The colours multiply the image. Only coarse tiles are so; other tints are baked.
    pub is_tinted: bool,
}

/// One at a time, so that the whole terrain is never held.
pub fn each_part(
    layer_set: &LayerSet,
    progress: &Progress,
    mut visit: impl FnMut(Part) -> Result<()>,
) -> Result<()> {
    layer_set.prepare(progress)?;
    for layer in &layer_set.layers {
        for_each_tile(layer_set, layer, progress, |tile| {
            let parts = tile
                .patches()
                .iter()
                .map(|patch| part(layer_set, layer, patch));
            parts
                .filter(|part| !part.corners.is_empty())
                .try_for_each(&mut visit)
        })?;
    }
    Ok(())
}

pub(super) fn part(layer_set: &LayerSet, layer: &Layer, patch: &Patch) -> Part {
    let sampler = TextureSampler::new(layer_set, layer, patch);
    let is_smoothed = patch.normals.is_empty() && patch.topology.is_surface();
    let normals = if is_smoothed {
        Cow::Owned(patch.smooth_normals())
    } else {
        Cow::Borrowed(&patch.normals)
    };
    let corner = |(vertex, pixel): (u32, DVec2)| Corner {
        position: patch.origin + patch.local(vertex, layer_set.offset_scale),
        normal: normals.get(vertex as usize).copied().unwrap_or_default(),
        pixel,
        colour: patch
            .colours
            .get(vertex as usize)
            .map_or(Vec4::ONE, |&colour| linear_from_srgb(colour)),
    };
    let mut part = Part {
        triangles: patch.triangles(layer_set.max_edge),
        lines: if patch.topology == Topology::Lines {
            patch.indices.as_chunks().0.to_vec()
        } else {
            Vec::new()
        },
        points: if patch.topology == Topology::Points {
            patch.vertices().collect()
        } else {
            Vec::new()
        },
        coloured: !patch.colours.is_empty(),
        ..Part::default()
    };
    if !part.triangles.is_empty() && needs_baking(&sampler) {
        let chart = Chart::new(&sampler, patch, part.triangles);
        let image = chart.bake(&sampler, patch);
        part.texture = Some(Texture::in_memory("baked", image.clone()));
        part.image = Some(image.into());
        part.corners = chart.corners.into_iter().map(corner).collect();
        part.triangles = chart.triangles;
    } else {
        let decoded = sampler.decoded_layers.first();
        let pixel = |vertex: u32| {
            decoded.and_then(|decoded| {
                decoded.layer.pixel(
                    &[(vertex, 1.0)],
                    patch.local(vertex, 0.0),
                    decoded.image.size(),
                )
            })
        };
        part.corners = patch
            .vertices()
            .map(|vertex| corner((vertex, pixel(vertex).unwrap_or_default())))
            .collect();
        (part.texture, part.image) = decoded
            .map(|decoded| (decoded.layer.texture.clone(), decoded.image.clone()))
            .unzip();
        part.wrap = decoded
            .map(|decoded| decoded.layer.wrap)
            .unwrap_or_default();
    }
    for plane in &layer_set.clips {
        part.clip(plane);
    }
    part.drop_unused_corners();
    part
}

impl Part {
    pub fn primitives(&self) -> (Topology, &[u32]) {
        if !self.triangles.is_empty() {
            (Topology::Triangles, self.triangles.as_flattened())
        } else if !self.lines.is_empty() {
            (Topology::Lines, self.lines.as_flattened())
        } else {
            (Topology::Points, &self.points)
        }
    }

    fn clip(&mut self, plane: &Plane) {
        let distances: Vec<f64> = self
            .corners
            .iter()
            .map(|corner| plane.distance(corner.position))
            .collect();
        let distance = |&vertex: &u32| distances[vertex as usize];
        self.points.retain(|point| distance(point) >= 0.0);
        let mut crossings: HashMap<(u32, u32), u32> = HashMap::new();
        let mut crossing = |&from: &u32, &to: &u32, share: f64| {
            *crossings.entry((from, to)).or_insert_with(|| {
                let a = self.corners[from as usize];
                let b = self.corners[to as usize];
                self.corners.push(Corner {
                    position: a.position.lerp(b.position, share),
                    normal: a.normal.lerp(b.normal, share as f32),
                    pixel: a.pixel.lerp(b.pixel, share),
                    colour: a.colour.lerp(b.colour, share as f32),
                });
                self.corners.len() as u32 - 1
            })
        };
        for triangle in std::mem::take(&mut self.triangles) {
            let kept = Plane::clip_polygon(&triangle, distance, &mut crossing);
            self.triangles
                .extend((2..kept.len()).map(|last| [kept[0], kept[last - 1], kept[last]]));
        }
        self.lines
            .retain(|ends| ends.iter().any(|end| distance(end) >= 0.0));
        for [a, b] in &mut self.lines {
            let from = distance(a);
            let to = distance(b);
            if from.min(to) < 0.0 {
                let cut = crossing(a, b, from / (from - to));
                *(if from < 0.0 { a } else { b }) = cut;
            }
        }
    }

    fn drop_unused_corners(&mut self) {
        let all = self.corners.split_off(0);
        let mut numbers = Vec::new();
        numbers.resize(all.len(), None);
        for index in self
            .triangles
            .as_flattened_mut()
            .iter_mut()
            .chain(self.lines.as_flattened_mut())
            .chain(&mut self.points)
        {
            *index = *numbers[*index as usize].get_or_insert_with(|| {
                self.corners.push(all[*index as usize]);
                self.corners.len() as u32 - 1
            });
        }
    }

    /// For a format that has no textures, or none for points.
    pub fn colour_from_image(&mut self) {
        let Some(image) = self.image.take() else {
            return;
        };
        for corner in &mut self.corners {
            let pixel = Wrap::apply(self.wrap, corner.pixel, image.size());
            corner.colour = image.sample(pixel).with_w(1.0);
        }
        self.texture = None;
        self.coloured = true;
    }

    /// With 0,0 at the image's top left corner.
    pub fn texture_coordinates(&self) -> impl Iterator<Item = DVec2> {
        self.image.iter().flat_map(|image| {
            self.corners
                .iter()
                .map(|corner| (corner.pixel + 0.5) / image.size())
        })
    }

    /// Whether some corner lies so far outside the image that its wrapping shows.
    pub fn relies_on(&self, wrap: Wrap) -> bool {
        const IMAGE_REACH: f64 = 0.51;
        let is_outside = |place: DVec2| (place - 0.5).abs().max_element() > IMAGE_REACH;
        self.wrap.contains(&wrap) && self.texture_coordinates().any(is_outside)
    }

    /// Whole metres that 32 bits hold, near the middle.
    pub fn origin(&self) -> DVec3 {
        Aabb::around(self.corners.iter().map(|corner| corner.position))
            .centre()
            .round()
            .as_vec3()
            .as_dvec3()
    }
}
