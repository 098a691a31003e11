//! Part of a patch as a patch of its own.

use std::sync::Arc;

use glam::{DMat4, DVec3};

use super::{Mapping, Patch, TextureLayer};

/// The values at these vertices, or none if there are none.
pub fn gather<T: Copy>(values: &[T], vertices: &[u32]) -> Vec<T> {
    if values.is_empty() {
        Vec::new()
    } else {
        vertices
            .iter()
            .map(|&vertex| values[vertex as usize])
            .collect()
    }
}

impl Patch {
    /// These vertices round an origin in their middle, with indices that count among them. It has
    /// no skirt.
    pub fn subset(&self, vertices: &[u32], indices: Vec<u32>) -> Self {
        let locals: Vec<DVec3> = vertices
            .iter()
            .map(|&vertex| self.local(vertex, 0.0))
            .collect();
        let moved = Self::from_world(&locals);
        let layer = |layer: &TextureLayer| TextureLayer {
            texture: layer.texture.clone(),
            mapping: match &layer.mapping {
                Mapping::Coordinates(values, origin) => {
                    Mapping::Coordinates(Arc::new(gather(values, vertices)), *origin)
                }
                Mapping::Projected(clip) => {
                    Mapping::Projected(*clip * DMat4::from_translation(moved.origin))
                }
            },
            weights: gather(&layer.weights, vertices),
            coverage: layer.coverage.clone(),
            label: layer.label.clone(),
            ..*layer
        };
        Self {
            name: self.name.clone(),
            origin: self.origin + moved.origin,
            topology: self.topology,
            indices,
            normals: gather(&self.normals, vertices),
            colours: gather(&self.colours, vertices),
            heights: gather(&self.heights, vertices),
            coordinates: gather(&self.coordinates, vertices),
            offsets: gather(&self.offsets, vertices),
            attributes: self
                .attributes
                .iter()
                .map(|attribute| attribute.subset(vertices))
                .collect(),
            textures: self.textures.iter().map(layer).collect(),
            water: self.water.clone(),
            ..moved
        }
    }
}
