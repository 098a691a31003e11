//! One draw's shaded vertices, and its triangles sorted into bins. A line becomes two triangles.

use std::ops::Range;

use glam::{IVec2, Vec2, Vec4};
use wgpu::PrimitiveTopology;

use super::bin::BIN_SIDE;
use super::clipping::{self, Corner, UNUSABLE};
use super::coverage::{SamplePattern, snapped};
use super::graph::Input;
use super::operation::LANES;
use super::pipeline::{
    DEPTH_COLUMN, FIRST_VARYING_COLUMN, INVERSE_W_COLUMN, PLACE_COLUMN, SNAPPED_COLUMN,
};
use super::{Canvas, Draw};
use crate::model::RESTART;

const LINE_WIDTH_PIXELS: f32 = 1.0;

/// Where the rows of its corners begin.
pub type Triangle = [u32; 3];

pub struct Primitives {
    pub rows: Vec<u32>,
    /// Bin by bin, and in the order of the draw within each.
    pub triangles: Vec<Triangle>,
    /// Each bin that has any, with their places above.
    pub bins: Vec<(usize, Range<usize>)>,
}

struct Assembly {
    size: Vec2,
    last_pixel: IVec2,
    pattern: SamplePattern,
    bins_across: usize,
    row_words: usize,
    rows: Vec<u32>,
    /// By vertex.
    clips: Vec<Vec4>,
    outcodes: Vec<u8>,
    /// Each with its bin.
    binned: Vec<(u32, Triangle)>,
}

impl Primitives {
    pub fn of(draw: &Draw, canvas: &Canvas) -> Self {
        let size = glam::UVec2::from(canvas.size);
        let [bins_across, bins_down] = canvas.bin_counts();
        let row_words = draw.pipeline.row_words;
        let mut assembly = Assembly {
            size: size.as_vec2(),
            last_pixel: size.as_ivec2() - 1,
            pattern: SamplePattern::of(canvas),
            bins_across,
            row_words,
            rows: vec![0; draw.vertex_count * row_words],
            clips: Vec::with_capacity(draw.vertex_count),
            outcodes: Vec::with_capacity(draw.vertex_count),
            binned: Vec::with_capacity(2 * draw.vertex_count),
        };
        assembly.shade_vertices(draw);
        let topology = draw.pipeline.state.topology;
        if draw.indices.is_empty() {
            assembly.add(
                topology,
                &(0..draw.vertex_count as u32).collect::<Vec<u32>>(),
            );
        }
        for indices in &draw.indices {
            assembly.add(topology, indices);
        }
        assembly.sorted(bins_across * bins_down)
    }
}

#[inline]
fn write_place(row: &mut [u32], place: Vec2) {
    let snapped = snapped(place);
    row[SNAPPED_COLUMN] = snapped.x.cast_unsigned();
    row[SNAPPED_COLUMN + 1] = snapped.y.cast_unsigned();
    row[PLACE_COLUMN] = place.x.to_bits();
    row[PLACE_COLUMN + 1] = place.y.to_bits();
}

#[inline]
fn write_position(row: &mut [u32], clip: Vec4, size: Vec2) {
    write_place(row, clipping::place(clip, size));
    row[DEPTH_COLUMN] = (clip.z * clip.w.recip()).to_bits();
    row[INVERSE_W_COLUMN] = clip.w.recip().to_bits();
}

impl Assembly {
    fn shade_vertices(&mut self, draw: &Draw) {
        let program = &draw.pipeline.vertex;
        let vertex_words = draw.pipeline.state.words_per_vertex;
        let (position, varyings) = program.outputs.split_at(4);
        let mut registers = program.start(&draw.resources);
        for (batch, rows) in self.rows.chunks_mut(LANES * self.row_words).enumerate() {
            let first = batch * LANES;
            for &(input, register) in &program.inputs {
                let lanes = registers[register].lanes_mut();
                if let Input::VertexWord(word) = input {
                    let vertices =
                        draw.vertex_words[first * vertex_words..].chunks_exact(vertex_words);
                    for (lane, vertex) in lanes.iter_mut().zip(vertices) {
                        *lane = vertex[word];
                    }
                } else {
                    *lanes = std::array::from_fn(|lane| (first + lane) as u32);
                }
            }
            program.run(&mut registers, &draw.resources);

            let [x, y, z, w] = [0, 1, 2, 3].map(|part| registers[position[part]].lanes());
            for (lane, row) in (0..LANES).zip(rows.chunks_exact_mut(self.row_words)) {
                let clip: Vec4 = bytemuck::cast([x[lane], y[lane], z[lane], w[lane]]);
                write_position(row, clip, self.size);
                self.clips.push(clip);
                self.outcodes.push(clipping::outcode(clip));
            }
            for (column, &register) in (FIRST_VARYING_COLUMN..).zip(varyings) {
                for (row, &value) in rows
                    .chunks_exact_mut(self.row_words)
                    .zip(registers[register].lanes())
                {
                    row[column] = value;
                }
            }
        }
    }

    fn add(&mut self, topology: PrimitiveTopology, indices: &[u32]) {
        match topology {
            PrimitiveTopology::LineList => {
                for &ends in indices.as_chunks().0 {
                    self.add_line(ends);
                }
            }
            PrimitiveTopology::TriangleStrip => {
                for strip in indices.split(|&index| index == RESTART) {
                    for (number, three) in strip.windows(3).enumerate() {
                        self.add_triangle([three[number % 2], three[1 - number % 2], three[2]]);
                    }
                }
            }
            _ => {
                for &corners in indices.as_chunks().0 {
                    self.add_triangle(corners);
                }
            }
        }
    }

    #[inline(always)]
    fn add_triangle(&mut self, [a, b, c]: [u32; 3]) {
        let codes = [
            self.outcodes[a as usize],
            self.outcodes[b as usize],
            self.outcodes[c as usize],
        ];
        if codes[0] | codes[1] | codes[2] == 0 {
            let words = self.row_words as u32;
            self.put_in_bins([a * words, b * words, c * words]);
        } else if codes[0] & codes[1] & codes[2] == 0 {
            self.add_clipped_triangle([a, b, c]);
        }
    }

    #[cold]
    fn add_clipped_triangle(&mut self, vertices: [u32; 3]) {
        let corners = self.clipped(&vertices);
        let rows: Vec<u32> = corners
            .iter()
            .map(|corner| self.add_row(corner, Vec2::ZERO))
            .collect();
        for last in 2..rows.len() {
            self.put_in_bins([rows[0], rows[last - 1], rows[last]]);
        }
    }

    fn add_line(&mut self, ends: [u32; 2]) {
        let [from, to] = &self.clipped(&ends)[..] else {
            return;
        };
        let along = clipping::place(to.clip, self.size) - clipping::place(from.clip, self.size);
        let aside = along.normalize_or_zero().perp() * LINE_WIDTH_PIXELS / 2.0;
        let [a, b, c, d] = [(from, aside), (from, -aside), (to, -aside), (to, aside)]
            .map(|(end, shift)| self.add_row(end, shift));
        self.put_in_bins([a, b, c]);
        self.put_in_bins([a, c, d]);
    }

    fn clipped(&self, vertices: &[u32]) -> Vec<Corner> {
        let outcodes = vertices
            .iter()
            .fold(0, |all, &vertex| all | self.outcodes[vertex as usize]);
        if outcodes & UNUSABLE != 0 {
            return Vec::new();
        }
        let corner = |&vertex: &u32| {
            let row = &self.rows[vertex as usize * self.row_words..][..self.row_words];
            Corner {
                clip: self.clips[vertex as usize],
                varyings: bytemuck::cast_slice(&row[FIRST_VARYING_COLUMN..]).to_vec(),
            }
        };
        clipping::clipped(vertices.iter().map(corner).collect(), outcodes)
    }

    /// Returns where it begins.
    fn add_row(&mut self, corner: &Corner, shift_pixels: Vec2) -> u32 {
        let start = self.rows.len();
        self.rows.extend([0; FIRST_VARYING_COLUMN]);
        self.rows
            .extend_from_slice(bytemuck::cast_slice(&corner.varyings));
        let row = &mut self.rows[start..];
        write_position(row, corner.clip, self.size);
        write_place(row, clipping::place(corner.clip, self.size) + shift_pixels);
        start as u32
    }

    #[inline(always)]
    fn put_in_bins(&mut self, triangle: Triangle) {
        let corner = |row: u32| {
            let snapped = &self.rows[row as usize + SNAPPED_COLUMN..][..2];
            IVec2::new(snapped[0].cast_signed(), snapped[1].cast_signed())
        };
        let corners = [
            corner(triangle[0]),
            corner(triangle[1]),
            corner(triangle[2]),
        ];
        let [first, last] = self.pattern.pixels_reached(corners);
        let [first, last] = [first.max(IVec2::ZERO), last.min(self.last_pixel)];
        if first.x > last.x || first.y > last.y {
            return;
        }
        let [first, last] = [
            first.as_usizevec2() / BIN_SIDE,
            last.as_usizevec2() / BIN_SIDE,
        ];
        for row in first.y..last.y + 1 {
            for column in first.x..last.x + 1 {
                self.binned
                    .push(((row * self.bins_across + column) as u32, triangle));
            }
        }
    }

    fn sorted(self, bin_count: usize) -> Primitives {
        let mut places: Vec<usize> = vec![0; bin_count];
        for &(bin, _) in &self.binned {
            places[bin as usize] += 1;
        }
        let mut bins: Vec<(usize, Range<usize>)> = Vec::new();
        let mut end: usize = 0;
        for (bin, place) in places.iter_mut().enumerate() {
            let count = std::mem::replace(place, end);
            bins.extend((count > 0).then_some((bin, end..end + count)));
            end += count;
        }
        let mut triangles: Vec<Triangle> = vec![[0; 3]; end];
        for (bin, triangle) in self.binned {
            triangles[places[bin as usize]] = triangle;
            places[bin as usize] += 1;
        }
        Primitives {
            rows: self.rows,
            triangles,
            bins,
        }
    }
}
