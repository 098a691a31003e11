//! The terrain as plain meshes in world coordinates, with clips and offsets applied and no skirts.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DVec2, DVec3, Vec4};

use crate::error::{Result, Warnings};
use crate::geometry::Plane;
use crate::progress::Progress;
use crate::query::{Purpose, map_pieces};
use crate::stream::Shown;
use crate::terrain::{Layer, Patch, Texture, Topology, linear_from_srgb};

#[derive(Clone, Copy)]
pub struct Corner {
    pub position: DVec3,
    /// In the part's image, with 0,0 in the middle of the first pixel.
    pub pixel: DVec2,
    /// Linear.
    pub colour: Vec4,
}

#[derive(Default)]
pub struct Part {
    pub corners: Vec<Corner>,
    pub triangles: Vec<[u32; 3]>,
    pub points: Vec<u32>,
    pub texture: Option<Arc<Texture>>,
    pub coloured: bool,
}

pub fn gather(shown: &Shown, warnings: &Warnings, progress: &Progress) -> Result<Vec<Part>> {
    let mut parts = Vec::new();
    for layer in &shown.layers {
        let pieces = map_pieces(shown, layer, Purpose::Everything, &|_| true, progress, &|piece| {
            Ok(piece.content.patches.iter().map(|patch| part(shown, layer, patch, warnings)).collect::<Vec<Part>>())
        })?;
        parts.extend(pieces.into_iter().flatten().filter(|part| !part.triangles.is_empty() || !part.points.is_empty()));
    }
    Ok(parts)
}

fn part(shown: &Shown, layer: &Layer, patch: &Patch, warnings: &Warnings) -> Part {
    let layers = patch.textures_in_use(shown.texture.as_deref());
    if layers.len() > 1 {
        warnings.push(format_args!("{}: of blended textures, only each patch's first is written", layer.place));
    }
    if patch.topology == Topology::Lines {
        warnings.push(format_args!("{}: lines are left out", layer.place));
    }
    let textured = layers.first().and_then(|first| Some((first, shown.image(layer, &first.texture)?.size())));
    let corner = |vertex: u32| {
        let local = patch.local(vertex, shown.offset_scale);
        Corner {
            position: patch.origin + local,
            pixel: textured.and_then(|(layer, size)| layer.pixel(&[(vertex, 1.0)], local, size)).unwrap_or_default(),
            colour: patch.colours.get(vertex as usize).map_or(Vec4::ONE, |&colour| linear_from_srgb(colour)),
        }
    };
    let mut part = Part {
        corners: patch.vertices().map(corner).collect(),
        triangles: patch.triangles(shown.max_edge),
        points: if patch.topology == Topology::Points { patch.vertices().collect() } else { Vec::new() },
        texture: textured.map(|(layer, _)| layer.texture.clone()),
        coloured: !patch.colours.is_empty(),
    };
    shown.clips.iter().for_each(|plane| part.clip(plane));
    part
}

impl Part {
    fn clip(&mut self, plane: &Plane) {
        let distances: Vec<f64> = self.corners.iter().map(|corner| plane.distance(corner.position)).collect();
        self.points.retain(|&point| distances[point as usize] >= 0.0);
        let mut crossings: HashMap<(u32, u32), u32> = HashMap::new();
        for triangle in std::mem::take(&mut self.triangles) {
            let kept = Plane::clip_polygon(
                &triangle,
                |&vertex| distances[vertex as usize],
                |&from, &to, share| {
                    *crossings.entry((from, to)).or_insert_with(|| {
                        let (a, b) = (self.corners[from as usize], self.corners[to as usize]);
                        let colour = a.colour.lerp(b.colour, share as f32);
                        self.corners.push(Corner {
                            position: a.position.lerp(b.position, share),
                            pixel: a.pixel.lerp(b.pixel, share),
                            colour,
                        });
                        self.corners.len() as u32 - 1
                    })
                },
            );
            self.triangles.extend((2..kept.len()).map(|last| [kept[0], kept[last - 1], kept[last]]));
        }
    }

    /// The corners that some triangle or point uses, once for each use.
    pub fn used_corners(&self) -> impl Iterator<Item = &Corner> {
        self.triangles.as_flattened().iter().chain(&self.points).map(|&index| &self.corners[index as usize])
    }
}
