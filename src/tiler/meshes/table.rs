//! An array on disk, for the vertices that a large file's faces refer to by number.

use std::marker::PhantomData;
use std::path::Path;

use bytemuck::Pod;

use crate::base::error::Result;
use crate::base::interner::Interner;
use crate::store::ByteSource;
use crate::tiler::Scratch;

/// Rows that are no further apart are read together, up to the second size.
const BRIDGED_BYTES: usize = 16 << 10;
const MOST_READ_BYTES: usize = 1 << 20;
const PADDED_ROWS: usize = 1 << 16;

pub struct Table<T> {
    bytes: Scratch,
    pub count: usize,
    row: PhantomData<T>,
}

impl<T: Pod> Table<T> {
    pub fn new(folder: &Path) -> Self {
        Self {
            bytes: Scratch::new(folder, None),
            count: 0,
            row: PhantomData,
        }
    }

    pub fn append(&mut self, rows: &[T]) -> Result<()> {
        self.count += rows.len();
        self.bytes.append(bytemuck::cast_slice(rows)).map(drop)
    }

    /// For a value that only some rows have: these start at `first`, and any gap before is blank.
    pub fn append_at(&mut self, first: usize, rows: &[T], blank: T) -> Result<()> {
        while !rows.is_empty() && self.count < first {
            self.append(&vec![blank; (first - self.count).min(PADDED_ROWS)])?;
        }
        self.append(rows)
    }

    /// The rows of these rising numbers, with `blank` for any past the end. Empty if the table is.
    pub fn gather(&self, numbers: &[u32], blank: T) -> Result<Vec<T>> {
        let row_bytes = size_of::<T>();
        let present = &numbers[..numbers.partition_point(|&number| (number as usize) < self.count)];
        let is_near = |&a: &u32, &b: &u32| {
            let [a, b] = [a, b].map(|number| number as usize * row_bytes);
            b - a <= BRIDGED_BYTES && a / MOST_READ_BYTES == b / MOST_READ_BYTES
        };
        let mut rows: Vec<T> = Vec::with_capacity(present.len());
        for run in present.chunk_by(is_near) {
            let start = run[0] as usize * row_bytes;
            let end = (run[run.len() - 1] as usize + 1) * row_bytes;
            let bytes = self.bytes.read_range(start as u64..end as u64)?;
            let row = |&number: &u32| {
                bytemuck::pod_read_unaligned::<T>(
                    &bytes[number as usize * row_bytes - start..][..row_bytes],
                )
            };
            rows.extend(run.iter().map(row));
        }
        if self.count > 0 {
            rows.resize(numbers.len(), blank);
        }
        Ok(rows)
    }

    /// From the first.
    pub fn every_nth(&self, step: usize) -> Result<Vec<T>> {
        let numbers: Vec<u32> = (0..self.count as u32).step_by(step).collect();
        self.gather(&numbers, T::zeroed())
    }
}

/// The numbers that occur, rising. Each index becomes the place of its number among those.
pub fn distinct(indices: Vec<&mut u32>) -> Vec<u32> {
    let mut numbering: Interner<u32> = Interner::with_capacity(indices.len() / 5);
    let firsts: Vec<u32> = indices
        .iter()
        .map(|index| numbering.number(**index))
        .collect();
    let mut sorted: Vec<(u32, u32)> = numbering.keys.iter().copied().zip(0..).collect();
    sorted.sort_unstable();
    let mut places: Vec<u32> = vec![0; sorted.len()];
    for (place, &(_, first)) in (0..).zip(&sorted) {
        places[first as usize] = place;
    }
    for (index, first) in indices.into_iter().zip(firsts) {
        *index = places[first as usize];
    }
    sorted.into_iter().map(|(number, _)| number).collect()
}
