//! Points put aside in blocks until the octree needs them.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::base::error::Result;
use crate::geometry::Aabb;
use crate::model::{Lattice, Points};
use crate::store::{ByteOrder, ByteSource, Reader};

use super::block;
use super::scratch::Scratch;

/// Its file has no name, so it goes with its last block, and with the process if that is killed.
pub struct Spill {
    bytes: Arc<Scratch>,
    lattice: Option<Lattice>,
}

pub struct Block {
    pub bounds: Aabb,
    pub count: usize,
    bytes: Arc<Scratch>,
    range: Range<u64>,
}

impl Spill {
    pub fn new(folder: &Path, lattice: Option<Lattice>) -> Self {
        Self {
            bytes: Arc::new(Scratch::new(folder, None)),
            lattice,
        }
    }

    pub fn add(&self, points: &Points) -> Result<Block> {
        let mut encoded: Vec<u8> = Vec::new();
        block::encode(points, self.lattice, &mut encoded);
        Ok(Block {
            bounds: points.bounds(),
            count: points.len(),
            range: self.bytes.append(&encoded)?,
            bytes: self.bytes.clone(),
        })
    }
}

impl Block {
    pub fn read(&self) -> Result<Points> {
        let encoded = self.bytes.read_range(self.range.clone())?;
        block::decode(&mut Reader::new(&encoded, ByteOrder::Little))
    }
}
