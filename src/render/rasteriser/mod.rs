//! Our own rasteriser, which stands in for a software driver.
//!
//! Such a driver shades 16 pixels for a triangle that touches one, and takes about a microsecond for
//! each triangle. This shades only the fragments that pass the depth test, 64 at a time from any
//! number of triangles. It runs the same WGSL as a GPU, and follows Vulkan's rules for coverage.
//!
//! A shader is translated into a `Graph` of scalar operations, and scheduled as a `Program`. A pass
//! shades the vertices of each draw, and sorts its triangles into square *bins* of the picture. Each
//! bin is then drawn by one thread, in the order of the draws, so timing changes no pixel.

mod bin;
mod builtins;
mod clipping;
mod coverage;
mod expressions;
mod graph;
mod operation;
mod pipeline;
mod primitives;
mod program;
mod sampling;
mod statements;
#[cfg(test)]
mod tests;
mod value;

use std::ops::Range;

use rayon::prelude::*;

use self::bin::{BIN_SIDE, Bin};
pub use self::pipeline::Pipeline;
use self::primitives::Primitives;
use super::textures::{Sampling, Texels};
use crate::base::parallel;

/// Draws are taken in rounds of about so many vertices, which bounds the memory for shaded ones.
const VERTICES_PER_ROUND: usize = 400_000;

#[derive(Clone, Copy)]
pub enum Resource<'a> {
    Uniform(&'a [u8]),
    Texture(&'a Texels<'a>),
    Sampler(Sampling),
}

pub struct Draw<'a> {
    pub pipeline: &'a Pipeline,
    /// By group, and then by binding.
    pub resources: Vec<Vec<Resource<'a>>>,
    pub vertex_words: &'a [u32],
    pub vertex_count: usize,
    /// Runs of indices. With none, the vertices are taken in order.
    pub indices: Vec<&'a [u32]>,
}

/// What a pass draws on.
#[derive(Clone, Copy)]
pub enum Backdrop<'a> {
    Colour([u8; 4]),
    Picture(&'a [[u8; 4]]),
}

#[derive(Clone, Copy)]
pub struct Canvas<'a> {
    pub size: [u32; 2],
    pub is_multisampled: bool,
    pub backdrop: Backdrop<'a>,
}

impl Canvas<'_> {
    fn bin_counts(&self) -> [usize; 2] {
        self.size.map(|side| (side as usize).div_ceil(BIN_SIDE))
    }

    /// Returns the rows from the top.
    pub fn draw(&self, draws: &[Draw]) -> Vec<[u8; 4]> {
        let [across, down] = self.bin_counts();
        let corner = |number: usize| [number % across * BIN_SIDE, number / across * BIN_SIDE];
        let mut bins: Vec<Bin> = (0..across * down).map(corner).map(Bin::new).collect();
        let width = self.size[0] as usize;
        let mut pixels: Vec<[u8; 4]> = vec![[0; 4]; width * self.size[1] as usize];
        parallel::on_frame_threads(|| {
            let mut rest = draws;
            while !rest.is_empty() {
                let (round, later) = rest.split_at(round_length(rest));
                self.draw_round(round, &mut bins, later.is_empty());
                rest = later;
            }
            let bands = pixels.par_chunks_mut(width * BIN_SIDE);
            bands.zip(bins.par_chunks(across)).for_each(|(band, bins)| {
                for bin in bins {
                    bin.copy_into(band, self);
                }
            });
        });
        pixels
    }

    fn draw_round(&self, draws: &[Draw], bins: &mut [Bin], is_last: bool) {
        let assembled: Vec<Primitives> = draws
            .par_iter()
            .with_max_len(1)
            .map(|draw| Primitives::of(draw, self))
            .collect();
        let mut contents: Vec<Vec<(usize, Range<usize>)>> = vec![Vec::new(); bins.len()];
        for (number, primitives) in assembled.iter().enumerate() {
            for (bin, triangles) in &primitives.bins {
                contents[*bin].push((number, triangles.clone()));
            }
        }
        let work = bins.par_iter_mut().zip(contents).with_max_len(1);
        work.for_each(|(bin, content)| {
            for (number, triangles) in content {
                let primitives = &assembled[number];
                let triangles = &primitives.triangles[triangles];
                bin.draw(self, &draws[number], &primitives.rows, triangles);
            }
            // At once, while its samples are in the processor's cache.
            if is_last {
                bin.resolve();
            }
        });
    }
}

fn round_length(draws: &[Draw]) -> usize {
    let mut vertices: usize = 0;
    let fits = |draw: &&Draw| {
        let has_room = vertices < VERTICES_PER_ROUND;
        vertices += draw.vertex_count;
        has_room
    };
    draws.iter().take_while(fits).count()
}
