//! Pieces put aside as they come, and then dealt into cells of space that each fit in memory.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::DVec3;

use super::piece::Piece;
use crate::base::error::Result;
use crate::base::parallel;
use crate::base::progress::Meter;
use crate::geometry::Aabb;
use crate::store::{ByteOrder, ByteSource, Reader};
use crate::tiler::Scratch;

const BLOCK_PRIMITIVES: usize = 1 << 18;
/// The cuts are medians of one primitive in so many. It is prime, so that it keeps to no column of
/// a grid.
const SAMPLE_STEP: usize = 251;
/// A cell may hold so many times its share, which happens where primitives coincide.
const MOST_CELL_EXCESS: usize = 3;

struct Block {
    bytes: Arc<Scratch>,
    range: Range<u64>,
    count: usize,
    bounds: Aabb,
}

impl Block {
    fn new(bytes: &Arc<Scratch>, piece: &Piece) -> Result<Self> {
        let mut encoded: Vec<u8> = Vec::new();
        piece.encode(&mut encoded);
        Ok(Self {
            range: bytes.append(&encoded)?,
            bytes: bytes.clone(),
            count: piece.count(),
            bounds: piece.bounds(),
        })
    }

    fn read(&self) -> Result<Piece> {
        let encoded = self.bytes.read_range(self.range.clone())?;
        Piece::decode(&mut Reader::new(&encoded, ByteOrder::Little))
    }
}

/// A cell, or up to four smaller regions.
pub struct Region {
    pub bounds: Aabb,
    pub parts: Vec<Region>,
    blocks: Vec<Block>,
}

impl Region {
    fn of_parts(mut parts: Vec<Self>) -> Self {
        parts.retain(|part| !part.bounds.is_empty());
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let bounds = parts
            .iter()
            .map(|part| part.bounds)
            .fold(Aabb::EMPTY, Aabb::union);
        Self {
            bounds,
            parts,
            blocks: Vec::new(),
        }
    }

    fn of_blocks(mut blocks: Vec<Block>, cell_primitives: usize) -> Self {
        let count: usize = blocks.iter().map(|block| block.count).sum();
        if count > MOST_CELL_EXCESS * cell_primitives && blocks.len() > 1 {
            let later = blocks.split_off(blocks.len() / 2);
            return Self::of_parts(
                [blocks, later]
                    .map(|half| Self::of_blocks(half, cell_primitives))
                    .into(),
            );
        }
        let bounds = blocks
            .iter()
            .map(|block| block.bounds)
            .fold(Aabb::EMPTY, Aabb::union);
        Self {
            bounds,
            parts: Vec::new(),
            blocks,
        }
    }

    /// Their number is a power of two.
    fn of_cells(cells: &mut [Vec<Block>], cell_primitives: usize) -> Self {
        if let [only] = cells {
            return Self::of_blocks(std::mem::take(only), cell_primitives);
        }
        let part_count = part_count(cells.len().ilog2());
        let parts = cells.chunks_mut(cells.len() / part_count);
        Self::of_parts(
            parts
                .map(|part| Self::of_cells(part, cell_primitives))
                .collect(),
        )
    }

    /// The cells, in the order of the tree.
    pub fn cells(&self) -> Vec<&Self> {
        if self.parts.is_empty() {
            vec![self]
        } else {
            self.parts.iter().flat_map(Self::cells).collect()
        }
    }

    /// A cell's primitives, in one piece for each material.
    pub fn read(&self) -> Result<Vec<Piece>> {
        let mut pieces: Vec<Piece> = Vec::new();
        let mut places: HashMap<_, usize> = HashMap::new();
        for block in &self.blocks {
            let piece = block.read()?;
            let place = *places.entry(piece.kind()).or_insert(pieces.len());
            match pieces.get_mut(place) {
                Some(known) => known.append(&piece),
                None => pieces.push(piece),
            }
        }
        Ok(pieces.into_iter().map(Piece::welded).collect())
    }
}

/// For what must be halved so many times. A step down is two halvings, and an odd one comes first.
pub fn part_count(halvings: u32) -> usize {
    if halvings.is_multiple_of(2) { 4 } else { 2 }
}

/// A k-d tree in an array: the halves of `n` are `2n` and `2n + 1`.
struct Cuts(Vec<(usize, f64)>);

impl Cuts {
    fn choose(&mut self, sample: &mut [DVec3], node: usize) {
        if node >= self.0.len() || sample.is_empty() {
            return;
        }
        let axis = Aabb::around(sample.iter().copied()).size().max_position();
        let half = sample.len() / 2;
        let (_, median, _) =
            sample.select_nth_unstable_by(half, |a, b| a[axis].total_cmp(&b[axis]));
        self.0[node] = (axis, median[axis]);
        self.choose(&mut sample[..half], 2 * node);
        self.choose(&mut sample[half..], 2 * node + 1);
    }

    fn cell_of(&self, point: DVec3) -> usize {
        let mut node: usize = 1;
        while let Some(&(axis, place)) = self.0.get(node) {
            node = 2 * node + usize::from(point[axis] >= place);
        }
        node - self.0.len()
    }

    fn deal(&self, block: &Block, out: &Arc<Scratch>) -> Result<Vec<(usize, Block)>> {
        let piece = block.read()?;
        let mut by_cell: Vec<Vec<u32>> = vec![Vec::new(); self.0.len()];
        for primitive in piece.primitives() {
            by_cell[self.cell_of(middle(&piece, primitive))].extend(primitive);
        }
        let filled = by_cell
            .into_iter()
            .enumerate()
            .filter(|(_, indices)| !indices.is_empty());
        filled
            .map(|(cell, indices)| Ok((cell, Block::new(out, &piece.with_indices(indices))?)))
            .collect()
    }
}

fn middle(piece: &Piece, primitive: &[u32]) -> DVec3 {
    Aabb::around(
        primitive
            .iter()
            .map(|&vertex| piece.positions[vertex as usize]),
    )
    .centre()
}

pub struct MeshSorter {
    folder: PathBuf,
    bytes: Arc<Scratch>,
    blocks: Vec<Block>,
    sample: Vec<DVec3>,
    /// Of primitives.
    pub count: usize,
}

impl MeshSorter {
    /// Its files in that folder have no names, so they go with the process if that is killed.
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            bytes: Scratch::new(folder, None).into(),
            blocks: Vec::new(),
            sample: Vec::new(),
            count: 0,
        }
    }

    /// Every vertex must be in use.
    pub fn add(&mut self, piece: &Piece) -> Result<()> {
        if piece.count() > BLOCK_PRIMITIVES {
            let mut blocks = piece
                .indices
                .chunks(BLOCK_PRIMITIVES * piece.material.topology.corner_count());
            return blocks.try_for_each(|indices| self.add(&piece.with_indices(indices.to_vec())));
        } else if piece.count() == 0 {
            return Ok(());
        }
        let first_sampled = self.count.next_multiple_of(SAMPLE_STEP) - self.count;
        let sampled = piece.primitives().skip(first_sampled).step_by(SAMPLE_STEP);
        self.sample
            .extend(sampled.map(|primitive| middle(piece, primitive)));
        self.count += piece.count();
        self.blocks.push(Block::new(&self.bytes, piece)?);
        Ok(())
    }

    /// Places all over what has been added.
    pub fn sample(&self) -> &[DVec3] {
        &self.sample
    }

    /// Into cells of up to about `cell_primitives`. The meter counts primitives.
    pub fn sort(mut self, cell_primitives: usize, meter: &Meter) -> Result<Region> {
        let cell_count = self.count.div_ceil(cell_primitives).next_power_of_two();
        if cell_count == 1 {
            return Ok(Region::of_blocks(self.blocks, cell_primitives));
        }
        let mut cuts = Cuts(vec![(0, 0.0); cell_count]);
        cuts.choose(&mut self.sample, 1);
        let out: Arc<Scratch> = Scratch::new(&self.folder, None).into();
        let dealt = parallel::map(&self.blocks, false, |block| {
            meter.advance(block.count as u64)?;
            cuts.deal(block, &out)
        });
        let mut cells: Vec<Vec<Block>> = (0..cell_count).map(|_| Vec::new()).collect();
        for blocks in dealt {
            for (cell, block) in blocks? {
                cells[cell].push(block);
            }
        }
        Ok(Region::of_cells(&mut cells, cell_primitives))
    }
}
