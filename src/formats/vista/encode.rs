//! Writing little-endian ViSTa in the `EYEP` implementation.

use std::io::{self, Write};

use super::eyep::{self, Placement};
use super::file::{
    BOX_BYTES, COORDINATE_SYSTEM_BYTES, LARGEST_FILE, LITTLE_ENDIAN_MARK, LOD_HEADER_BYTES, MAGIC,
    PATCH_HEADER_BYTES, StoredPatch, TEXTURE_REF_BYTES, TEXTURE_REFS_OFFSET, VERSION, VERTEX_BYTES,
    Vertex,
};
use crate::geometry::Aabb;

/// What to write. The writer works out every box, count and size, and puts the vertices in order of
/// first use.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub placement: Placement,
    /// Relative to the file; empty for no image.
    pub texture_paths: Vec<String>,
    pub vertices: Vec<Vertex>,
    /// Coarsest first.
    pub levels: Vec<DraftLevel>,
}

#[derive(Clone, Debug, Default)]
pub struct DraftLevel {
    /// `None` takes the one that section 10.6 suggests.
    pub threshold: Option<f64>,
    pub patches: Vec<StoredPatch>,
}

impl DraftLevel {
    pub fn count(&self, points: bool) -> usize {
        self.patches
            .iter()
            .filter(|patch| patch.is_points == points)
            .map(StoredPatch::primitive_count)
            .sum()
    }

    fn indices(&self) -> impl Iterator<Item = u32> {
        self.patches
            .iter()
            .flat_map(|patch| patch.indices.iter().copied())
    }
}

impl Draft {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let (order, renumbered) = self.vertex_order();
        let front = TEXTURE_REFS_OFFSET
            + self.texture_paths.len() * TEXTURE_REF_BYTES
            + COORDINATE_SYSTEM_BYTES
            + order.len() * VERTEX_BYTES;
        if front
            + self
                .levels
                .iter()
                .map(|level| self.level_bytes(level))
                .sum::<usize>()
            > LARGEST_FILE
        {
            return Err(io::Error::other(
                "the terrain does not fit ViSTa's limit of 2 GiB; choose a coarser level or clip it",
            ));
        }
        let terrain_box = self.bounds(order.iter().copied());
        out.write_all(
            &[
                *MAGIC,
                LITTLE_ENDIAN_MARK,
                VERSION[0].to_le_bytes(),
                VERSION[1].to_le_bytes(),
                *eyep::IDENTIFIER,
            ]
            .concat(),
        )?;
        write_words(
            out,
            [
                0,
                0,
                self.texture_paths.len() as u32,
                order.len() as u32,
                self.levels.len() as u32,
            ],
        )?;
        write_box(out, terrain_box)?;
        for path in &self.texture_paths {
            write_text(out, path, TEXTURE_REF_BYTES)?;
        }
        write_text(out, &self.placement.text(), COORDINATE_SYSTEM_BYTES)?;
        for Vertex { st, position } in order.iter().map(|&index| self.vertices[index as usize]) {
            write_words(
                out,
                [st.x, st.y, position.x, position.y, position.z].map(f32::to_bits),
            )?;
        }
        let mut threshold = f64::from(f32::MAX);
        for (number, level) in self.levels.iter().enumerate() {
            // The distance at which an average triangle subtends one degree.
            let width = terrain_box.size().element_sum()
                / 3.0
                / ((level.count(false) + level.count(true)).max(1) as f64).sqrt();
            let suggested = 0.5 * width / 0.5f64.to_radians().tan();
            threshold = if number + 1 == self.levels.len() {
                0.0
            } else {
                threshold.min(level.threshold.unwrap_or(suggested)).max(0.0)
            };
            self.write_level(out, level, threshold as f32, &renumbered)?;
        }
        Ok(())
    }

    /// The vertices in use, those of coarser levels first, and each vertex's place in that order.
    fn vertex_order(&self) -> (Vec<u32>, Vec<u32>) {
        let mut order = Vec::new();
        let mut renumbered = vec![u32::MAX; self.vertices.len()];
        for index in self.levels.iter().flat_map(DraftLevel::indices) {
            if renumbered[index as usize] == u32::MAX {
                renumbered[index as usize] = order.len() as u32;
                order.push(index);
            }
        }
        (order, renumbered)
    }

    fn bounds(&self, indices: impl Iterator<Item = u32>) -> Aabb {
        Aabb::around(indices.map(|index| self.vertices[index as usize].position.as_dvec3()))
    }

    fn level_bytes(&self, level: &DraftLevel) -> usize {
        let patches = level
            .patches
            .iter()
            .map(|patch| PATCH_HEADER_BYTES + 4 * (patch.lengths.len() + patch.indices.len()));
        LOD_HEADER_BYTES + self.texture_paths.len() * BOX_BYTES + patches.sum::<usize>()
    }

    fn write_level(
        &self,
        out: &mut dyn Write,
        level: &DraftLevel,
        threshold: f32,
        renumbered: &[u32],
    ) -> io::Result<()> {
        let mut used: Vec<u32> = level
            .indices()
            .map(|index| renumbered[index as usize])
            .collect();
        used.sort_unstable();
        used.dedup();
        let size = self.level_bytes(level) as u32;
        let highest = used.last().copied().unwrap_or(0);
        write_words(
            out,
            [
                size,
                0,
                0,
                used.len() as u32,
                threshold.to_bits(),
                level.patches.len() as u32,
                highest,
            ],
        )?;
        let mut boxes = vec![Aabb::EMPTY; self.texture_paths.len()];
        for patch in &level.patches {
            boxes[patch.texture] =
                boxes[patch.texture].union(self.bounds(patch.indices.iter().copied()));
        }
        boxes
            .into_iter()
            .try_for_each(|bounds| write_box(out, bounds))?;
        for patch in &level.patches {
            write_words(
                out,
                [
                    0,
                    0,
                    patch.is_points.into(),
                    patch.texture as u32,
                    patch.lengths.len() as u32,
                    patch.indices.len() as u32,
                ],
            )?;
            write_words(out, patch.lengths.iter().copied())?;
            write_words(
                out,
                patch
                    .indices
                    .iter()
                    .map(|&index| renumbered[index as usize]),
            )?;
        }
        Ok(())
    }
}

fn write_words(out: &mut dyn Write, words: impl IntoIterator<Item = u32>) -> io::Result<()> {
    words
        .into_iter()
        .try_for_each(|word| out.write_all(&word.to_le_bytes()))
}

fn write_box(out: &mut dyn Write, bounds: Aabb) -> io::Result<()> {
    let corners = bounds.non_empty().map_or([[0.0; 3]; 2], |bounds| {
        [bounds.min, bounds.max].map(|corner| corner.as_vec3().to_array())
    });
    write_words(
        out,
        corners.as_flattened().iter().map(|value| value.to_bits()),
    )
}

fn write_text(out: &mut dyn Write, text: &str, field_bytes: usize) -> io::Result<()> {
    if text.len() >= field_bytes {
        return Err(io::Error::other(format!("'{text}' is too long for ViSTa")));
    }
    out.write_all(text.as_bytes())?;
    out.write_all(&vec![0; field_bytes - text.len()])
}
