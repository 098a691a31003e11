//! Reading textures for all lanes at once.

use wgpu::TextureFormat;

use super::operation::{LANES, Lanes};
use crate::base::simd::{truncated, with_widest_vectors};
use crate::model::{BlockFormat, Wrap, linear_levels};
use crate::render::textures::{Sampling, Texels};

const ALPHA: usize = 3;
const BLOCK_SIDE: usize = 4;
/// Decoded blocks are remembered in a square of so many each way.
const REMEMBERED_SIDE: usize = 4;

type Floats = [f32; LANES];

/// Along one axis: the two texels that each lane lies between, and the share of the second.
struct Taps {
    texels: [Lanes; 2],
    shares: Floats,
}

#[inline(always)]
fn level_side(side: u32, level: u32) -> u32 {
    side.wrapping_shr(level).max(1)
}

#[inline(always)]
fn taps(places: &Lanes, side: u32, levels: &Lanes, wrap: Wrap) -> Taps {
    let mut wrapped: Floats = bytemuck::cast(*places);
    if wrap == Wrap::Repeat {
        for place in &mut wrapped {
            *place -= place.floor();
        }
    } else if wrap == Wrap::Mirror {
        for place in &mut wrapped {
            *place = (*place - 2.0 * (*place * 0.5).round_ties_even()).abs();
        }
    }
    let repeats = wrap == Wrap::Repeat;
    let mut taps = Taps {
        texels: [[0; LANES]; 2],
        shares: [0.0; LANES],
    };
    for lane in 0..LANES {
        let side = level_side(side, levels[lane]) as i32;
        // Unlike `clamp`, this also takes NaN to a texel.
        let within = if wrapped[lane] > 0.0 {
            wrapped[lane]
        } else {
            0.0
        }
        .min(1.0);
        let place = within * side as f32 - 0.5;
        let first = truncated(place.floor());
        let last = side - 1;
        let [before_start, after_end] = if repeats { [last, 0] } else { [0, last] };
        taps.texels[0][lane] = if first < 0 { before_start } else { first } as u32;
        taps.texels[1][lane] = if first >= last { after_end } else { first + 1 } as u32;
        taps.shares[lane] = place - place.floor();
    }
    taps
}

/// The texels at each pairing of these rows and columns, as the bytes of red, green, blue and alpha.
#[inline(always)]
fn fetch(texels: &Texels, levels: &Lanes, columns: &[Lanes; 2], rows: &[Lanes; 2]) -> [Lanes; 4] {
    if let Some(format) = texels.block_format() {
        return fetch_from_blocks(texels, format, levels, columns, rows);
    }
    let mut found: [Lanes; 4] = [[0; LANES]; 4];
    for (tap, found) in found.iter_mut().enumerate() {
        for lane in 0..LANES {
            let width = level_side(texels.size[0], levels[lane]);
            found[lane] = rows[tap / 2][lane] * width + columns[tap % 2][lane];
        }
    }
    let is_one_byte = texels.format == TextureFormat::R8Unorm;
    if let ([only], false) = (&texels.levels[..], is_one_byte) {
        let words = only.as_chunks::<4>().0;
        for texel in found.as_flattened_mut() {
            *texel = u32::from_le_bytes(words[*texel as usize]);
        }
        return found;
    }
    for (lane, &level) in levels.iter().enumerate() {
        let bytes: &[u8] = &texels.levels[level as usize];
        for found in &mut found {
            let index = found[lane] as usize;
            found[lane] = u32::from_le_bytes(match is_one_byte {
                true => [bytes[index], 0, 0, u8::MAX],
                false => bytes.as_chunks().0[index],
            });
        }
    }
    found
}

#[inline(never)]
fn fetch_from_blocks(
    texels: &Texels,
    format: BlockFormat,
    levels: &Lanes,
    columns: &[Lanes; 2],
    rows: &[Lanes; 2],
) -> [Lanes; 4] {
    /// A block's level, column and row, and its pixels.
    type Decoded = ([usize; 3], [[[u8; 4]; BLOCK_SIDE]; BLOCK_SIDE]);
    let blank: Decoded = ([usize::MAX; 3], Default::default());
    let mut remembered = [[blank; REMEMBERED_SIDE]; REMEMBERED_SIDE];
    let block_bytes = format.bytes(1, 1);
    let mut found: [Lanes; 4] = [[0; LANES]; 4];
    for (lane, &level) in levels.iter().enumerate() {
        let blocks_across = (level_side(texels.size[0], level) as usize).div_ceil(BLOCK_SIDE);
        for (tap, found) in found.iter_mut().enumerate() {
            let x = columns[tap % 2][lane] as usize;
            let y = rows[tap / 2][lane] as usize;
            let block @ [level, column, row] = [level as usize, x / BLOCK_SIDE, y / BLOCK_SIDE];
            let (known, pixels) = &mut remembered[row % REMEMBERED_SIDE][column % REMEMBERED_SIDE];
            if std::mem::replace(known, block) != block {
                let start = (row * blocks_across + column) * block_bytes;
                *pixels = format.decode(&texels.levels[level][start..start + block_bytes]);
            }
            found[lane] = u32::from_le_bytes(pixels[y % BLOCK_SIDE][x % BLOCK_SIDE]);
        }
    }
    found
}

/// One channel of these texels, in linear light.
#[inline(always)]
fn decoded(words: &Lanes, channel: usize, is_srgb: bool) -> Floats {
    let shift = u8::BITS * channel as u32;
    let mut values: Floats = [0.0; LANES];
    if is_srgb && channel != ALPHA {
        let linear = linear_levels();
        for (value, word) in values.iter_mut().zip(words) {
            *value = linear[usize::from((word >> shift) as u8)];
        }
    } else {
        for (value, word) in values.iter_mut().zip(words) {
            *value = f32::from((word >> shift) as u8) * (1.0 / 255.0);
        }
    }
    values
}

/// Fills the first channels from the texels round each lane's coordinates, in the two mip levels
/// round its level.
pub fn sample(
    texels: &Texels,
    sampling: Sampling,
    [u, v, level]: [&Lanes; 3],
    channels: &mut [Lanes],
) {
    let last_level = if sampling.is_plain {
        0
    } else {
        texels.levels.len() as u32 - 1
    };
    let is_srgb = texels.format.is_srgb();
    with_widest_vectors(
        #[inline(always)]
        || {
            let mut levels: Lanes = [0; LANES];
            let mut weights: Floats = [1.0; LANES];
            let mut needs_next_level = false;
            for lane in 0..if last_level > 0 { LANES } else { 0 } {
                let asked = f32::from_bits(level[lane]);
                let within = if asked > 0.0 { asked } else { 0.0 }.min(last_level as f32);
                levels[lane] = truncated(within) as u32;
                weights[lane] = 1.0 - (within - within.floor());
                needs_next_level |= weights[lane] < 1.0;
            }
            for _ in 0..=usize::from(needs_next_level) {
                let across = taps(u, texels.size[0], &levels, sampling.wrap[0]);
                let down = taps(v, texels.size[1], &levels, sampling.wrap[1]);
                let words = fetch(texels, &levels, &across.texels, &down.texels);
                for (channel, sums) in channels.iter_mut().enumerate() {
                    let top_left = decoded(&words[0], channel, is_srgb);
                    let top_right = decoded(&words[1], channel, is_srgb);
                    let bottom_left = decoded(&words[2], channel, is_srgb);
                    let bottom_right = decoded(&words[3], channel, is_srgb);
                    for lane in 0..LANES {
                        let share = across.shares[lane];
                        let top = top_left[lane] + (top_right[lane] - top_left[lane]) * share;
                        let bottom =
                            bottom_left[lane] + (bottom_right[lane] - bottom_left[lane]) * share;
                        let value = top + (bottom - top) * down.shares[lane];
                        sums[lane] = (f32::from_bits(sums[lane]) + value * weights[lane]).to_bits();
                    }
                }
                for (level, weight) in levels.iter_mut().zip(&mut weights) {
                    *level = last_level.min(*level + 1);
                    *weight = 1.0 - *weight;
                }
            }
        },
    );
}

/// Fills the first channels from one texel of the first level, or the nearest on its edge.
pub fn load(texels: &Texels, [columns, rows]: [&Lanes; 2], channels: &mut [Lanes]) {
    let [width, height] = texels.size;
    let bytes: &[u8] = &texels.levels[0];
    with_widest_vectors(
        #[inline(always)]
        || {
            let mut indices: Lanes = [0; LANES];
            for lane in 0..LANES {
                indices[lane] = rows[lane].min(height - 1) * width + columns[lane].min(width - 1);
            }
            let words = bytes.as_chunks::<4>().0;
            if texels.format == TextureFormat::Rg32Uint {
                for (channel, values) in channels.iter_mut().enumerate().take(2) {
                    for (value, &index) in values.iter_mut().zip(&indices) {
                        *value = u32::from_ne_bytes(words[2 * index as usize + channel]);
                    }
                }
                return;
            }
            let mut found: Lanes = [0; LANES];
            for (word, &index) in found.iter_mut().zip(&indices) {
                *word = u32::from_le_bytes(words[index as usize]);
            }
            for (channel, values) in channels.iter_mut().enumerate() {
                *values = bytemuck::cast(decoded(&found, channel, texels.format.is_srgb()));
            }
        },
    );
}
