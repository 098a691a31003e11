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

/// What precedes a patch's arrays.
#[derive(Clone, Copy, Default)]
pub struct PatchHead {
    pub is_points: bool,
    pub texture: usize,
    pub arrays: usize,
    pub indices: usize,
    pub primitives: usize,
    pub bounds: Aabb,
}

impl PatchHead {
    pub fn of(patch: &StoredPatch, vertices: &[Vertex]) -> Self {
        Self {
            is_points: patch.is_points,
            texture: patch.texture,
            arrays: patch.lengths.len(),
            indices: patch.indices.len(),
            primitives: patch.primitive_count(),
            bounds: Aabb::around(
                patch
                    .indices
                    .iter()
                    .map(|&index| vertices[index as usize].position.as_dvec3()),
            ),
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        write_words(
            out,
            [
                0,
                0,
                self.is_points.into(),
                self.texture as u32,
                self.arrays as u32,
                self.indices as u32,
            ],
        )
    }
}

/// What precedes a level's patches.
#[derive(Clone, Default)]
pub struct LevelHead {
    /// `None` takes the one that section 10.6 suggests.
    pub threshold: Option<f64>,
    pub vertex_count: usize,
    pub highest_index: u32,
    pub patches: Vec<PatchHead>,
}

/// All of a file but its vertices and indices, which may then come from anywhere.
pub struct Outline<'a> {
    pub placement: Placement,
    pub texture_paths: &'a [String],
    pub vertex_count: usize,
    /// Coarsest first.
    pub levels: Vec<LevelHead>,
}

pub fn too_large() -> io::Error {
    io::Error::other(
        "the terrain does not fit ViSTa's limit of 2 GiB; choose a coarser level or clip it",
    )
}

impl Outline<'_> {
    fn terrain_box(&self) -> Aabb {
        let patches = self.levels.iter().flat_map(|level| &level.patches);
        patches
            .map(|patch| patch.bounds)
            .fold(Aabb::EMPTY, Aabb::union)
    }

    fn level_bytes(&self, level: &LevelHead) -> usize {
        let patches = level
            .patches
            .iter()
            .map(|patch| PATCH_HEADER_BYTES + 4 * (patch.arrays + patch.indices));
        LOD_HEADER_BYTES + self.texture_paths.len() * BOX_BYTES + patches.sum::<usize>()
    }

    /// The vertices come next.
    pub fn write_head(&self, out: &mut dyn Write) -> io::Result<()> {
        let front = TEXTURE_REFS_OFFSET
            + self.texture_paths.len() * TEXTURE_REF_BYTES
            + COORDINATE_SYSTEM_BYTES
            + self.vertex_count * VERTEX_BYTES;
        if front
            + self
                .levels
                .iter()
                .map(|level| self.level_bytes(level))
                .sum::<usize>()
            > LARGEST_FILE
        {
            return Err(too_large());
        }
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
                self.vertex_count as u32,
                self.levels.len() as u32,
            ],
        )?;
        write_box(out, self.terrain_box())?;
        for path in self.texture_paths {
            write_text(out, path, TEXTURE_REF_BYTES)?;
        }
        write_text(out, &self.placement.text(), COORDINATE_SYSTEM_BYTES)
    }

    /// It is no greater than any before it.
    fn threshold(&self, number: usize) -> f64 {
        if number + 1 == self.levels.len() {
            return 0.0;
        }
        let mean_side = self.terrain_box().size().element_sum() / 3.0;
        let own = |level: &LevelHead| {
            // The distance at which an average triangle subtends one degree.
            let primitives: usize = level.patches.iter().map(|patch| patch.primitives).sum();
            let width = mean_side / (primitives.max(1) as f64).sqrt();
            level
                .threshold
                .unwrap_or(0.5 * width / 0.5f64.to_radians().tan())
        };
        self.levels[..=number]
            .iter()
            .map(own)
            .fold(f64::from(f32::MAX), f64::min)
            .max(0.0)
    }

    /// Its patches come next.
    pub fn write_level_head(&self, out: &mut dyn Write, number: usize) -> io::Result<()> {
        let level = &self.levels[number];
        let threshold = (self.threshold(number) as f32).to_bits();
        write_words(
            out,
            [
                self.level_bytes(level) as u32,
                0,
                0,
                level.vertex_count as u32,
                threshold,
                level.patches.len() as u32,
                level.highest_index,
            ],
        )?;
        let mut boxes = vec![Aabb::EMPTY; self.texture_paths.len()];
        for patch in &level.patches {
            boxes[patch.texture] = boxes[patch.texture].union(patch.bounds);
        }
        boxes
            .into_iter()
            .try_for_each(|bounds| write_box(out, bounds))
    }
}

/// The vertices that some levels use, those of the coarser ones first.
pub struct VertexOrder {
    pub order: Vec<u32>,
    /// Each vertex's place in that.
    pub places: Vec<u32>,
}

impl VertexOrder {
    const UNUSED: u32 = u32::MAX;

    pub fn new(vertex_count: usize) -> Self {
        Self {
            order: Vec::new(),
            places: vec![Self::UNUSED; vertex_count],
        }
    }

    pub fn include(&mut self, indices: impl Iterator<Item = u32>) {
        for index in indices {
            if self.places[index as usize] == Self::UNUSED {
                self.places[index as usize] = self.order.len() as u32;
                self.order.push(index);
            }
        }
    }
}

impl Draft {
    pub fn vertex_order(&self) -> VertexOrder {
        let mut order = VertexOrder::new(self.vertices.len());
        order.include(self.levels.iter().flat_map(DraftLevel::indices));
        order
    }

    pub fn outline(&self, order: &VertexOrder) -> Outline<'_> {
        let head = |level: &DraftLevel| {
            let mut used = VertexOrder::new(self.vertices.len());
            used.include(level.indices());
            LevelHead {
                threshold: level.threshold,
                vertex_count: used.order.len(),
                highest_index: used
                    .order
                    .iter()
                    .map(|&index| order.places[index as usize])
                    .max()
                    .unwrap_or(0),
                patches: level
                    .patches
                    .iter()
                    .map(|patch| PatchHead::of(patch, &self.vertices))
                    .collect(),
            }
        };
        Outline {
            placement: self.placement,
            texture_paths: &self.texture_paths,
            vertex_count: order.order.len(),
            levels: self.levels.iter().map(head).collect(),
        }
    }

    pub fn write_vertices(&self, out: &mut dyn Write, order: &VertexOrder) -> io::Result<()> {
        write_words(
            out,
            order
                .order
                .iter()
                .flat_map(|&index| self.vertices[index as usize].words()),
        )
    }

    /// They are the first of the outline's.
    pub fn write_levels(
        &self,
        out: &mut dyn Write,
        outline: &Outline,
        order: &VertexOrder,
    ) -> io::Result<()> {
        for (number, level) in self.levels.iter().enumerate() {
            outline.write_level_head(out, number)?;
            for (patch, head) in level.patches.iter().zip(&outline.levels[number].patches) {
                head.write(out)?;
                write_words(out, patch.lengths.iter().copied())?;
                write_words(
                    out,
                    patch
                        .indices
                        .iter()
                        .map(|&index| order.places[index as usize]),
                )?;
            }
        }
        Ok(())
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let order = self.vertex_order();
        let outline = self.outline(&order);
        outline.write_head(out)?;
        self.write_vertices(out, &order)?;
        self.write_levels(out, &outline, &order)
    }
}

pub fn write_words(out: &mut dyn Write, words: impl IntoIterator<Item = u32>) -> io::Result<()> {
    let bytes: Vec<[u8; 4]> = words.into_iter().map(u32::to_le_bytes).collect();
    out.write_all(bytes.as_flattened())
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
