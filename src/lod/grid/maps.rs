//! A chunk's detail map.

use std::sync::Arc;

use glam::{Vec3, Vec4};

use super::{Chunk, GridTree, HeightField, map_step};
use crate::model::{Baked, DetailMap};

impl<F: HeightField> GridTree<F> {
    pub fn detail(&self, chunk: Chunk) -> DetailMap {
        let field = self.field.clone();
        let step = map_step(chunk);
        let [columns, rows] = self.samples(chunk, map_step(chunk));
        let axis = |way: Vec3, texels: usize| {
            (way / (step as f64 * field.spacing()) as f32).extend(0.5) / texels as f32
        };
        let axes: [Vec4; 2] = [axis(Vec3::X, columns.len()), axis(Vec3::Y, rows.len())];
        DetailMap {
            axes,
            bake: Arc::new(move || bake(&*field, &columns, &rows, step)),
        }
    }
}

fn bake(field: &impl HeightField, columns: &[usize], rows: &[usize], step: usize) -> Baked {
    let [east_end, north_end] = field.size().map(|samples| samples - 1);
    let texels = columns.len() * rows.len();
    let mut normals = vec![[0; 4]; texels];
    let mut colours = vec![[0; 4]; texels];
    let mut slopes = vec![[0.0; 2]; columns.len()];
    for ((&y, normals), colours) in rows
        .iter()
        .zip(normals.chunks_mut(columns.len()))
        .zip(colours.chunks_mut(columns.len()))
    {
        for ((&x, slope), colour) in columns.iter().zip(&mut slopes).zip(colours) {
            *slope = field.gradient(x, y, step);
            *colour = field.colour(x, y);
            // A second sample, between the texels, evens out colours that change from one sample to
            // the next.
            if step > 1 {
                let between =
                    field.colour((x + step / 2).min(east_end), (y + step / 2).min(north_end));
                let [own, between] = [*colour, between].map(u32::from_le_bytes);
                *colour = ((own & between) + (((own ^ between) >> 1) & 0x7f7f_7f7f)).to_le_bytes();
            }
        }
        for (normal, &[east, north]) in normals.iter_mut().zip(&slopes) {
            *normal = Baked::normal(
                Vec3::new(-east, -north, 1.0) * (east * east + north * north + 1.0).sqrt().recip(),
            );
        }
    }
    Baked {
        size: [columns.len() as u32, rows.len() as u32],
        normals,
        colours,
    }
}
