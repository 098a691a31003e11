//! The vertices and the textures of a ViSTa file that is being written, each once.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DVec2, DVec3, Vec2, Vec3};

use super::file::Vertex;
use super::levels::Groups;
use crate::base::error::Result;
use crate::base::interner::Interner;
use crate::export::{Job, Part};
use crate::model::{Texture, encode_png};

#[derive(Default)]
pub struct Textures {
    /// Relative to the file; empty for no image.
    pub paths: Vec<String>,
    pub sizes: Vec<DVec2>,
    numbers: HashMap<Option<u64>, usize>,
}

impl Textures {
    /// On first use, the image is staged as a PNG beside the output.
    pub fn number(&mut self, texture: Option<&Arc<Texture>>, job: &mut Job) -> Result<usize> {
        let id = texture.map(|texture| texture.id);
        if let Some(&known) = self.numbers.get(&id) {
            return Ok(known);
        }
        let number = self.paths.len();
        let mut name = String::new();
        let mut size = DVec2::ONE;
        if let Some(texture) = texture {
            let image = texture.load()?;
            let stem = job
                .path
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .replace([':', '\\'], "_");
            name = format!("{stem}_texture{number}.png");
            size = image.size();
            job.add_beside(&name, &encode_png(&image, &[])?)?;
        }
        self.paths.push(name);
        self.sizes.push(size);
        self.numbers.insert(id, number);
        Ok(number)
    }
}

/// No vertex is shared between two textures.
#[derive(Default)]
pub struct Pool {
    pub origin: DVec3,
    pub vertices: Vec<Vertex>,
    numbering: Interner<[u32; 6]>,
    pub worst_rounding: f64,
}

impl Pool {
    pub fn about(origin: DVec3) -> Self {
        Self {
            origin,
            ..Self::default()
        }
    }

    pub fn number(&mut self, texture: usize, vertex: Vertex) -> u32 {
        let Vertex { st, position } = vertex;
        let [s, t, x, y, z] = [st.x, st.y, position.x, position.y, position.z].map(f32::to_bits);
        let number = self.numbering.number([s, t, x, y, z, texture as u32]);
        self.vertices.resize(self.numbering.keys.len(), vertex);
        number
    }

    pub fn add(&mut self, part: &Part, texture: usize, image_size: DVec2, groups: &mut Groups) {
        let mut renumbered: Vec<Option<u32>> = vec![None; part.corners.len()];
        let mut index = |own: &u32| {
            *renumbered[*own as usize].get_or_insert_with(|| {
                let corner = &part.corners[*own as usize];
                // The specification ends them at the middle of the last pixel.
                let st = corner.pixel.max(DVec2::ZERO).min(image_size - 1.0) / image_size;
                let st: Vec2 = st.to_array().map(rounded_down).into();
                let exact = corner.position - self.origin;
                let position: Vec3 = exact.as_vec3();
                self.worst_rounding = self.worst_rounding.max(position.as_dvec3().distance(exact));
                self.number(texture, Vertex { st, position })
            })
        };
        let group = groups.entry(texture).or_default();
        group
            .triangles
            .extend(part.triangles.as_flattened().iter().map(&mut index));
        group.points.extend(part.points.iter().map(&mut index));
    }
}

/// So that a value at the top of its range does not round past it.
fn rounded_down(value: f64) -> f32 {
    let nearest = value as f32;
    if f64::from(nearest) > value {
        nearest.next_down()
    } else {
        nearest
    }
}
