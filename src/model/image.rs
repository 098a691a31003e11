//! Decoded images, top row first, and their reduction in linear light.

use std::borrow::Cow;
use std::sync::LazyLock;

use glam::{DVec2, Vec4};

#[derive(Clone, Debug)]
pub struct Image {
    pub width: u32,
    pub height: u32,
    pub pixels: Pixels,
}

#[derive(Clone, Debug)]
pub enum Pixels {
    /// sRGB and alpha.
    Colour(Vec<[u8; 4]>),
    /// Linear weights.
    Mask(Vec<u8>),
    /// Values to show through a colour map. [`NO_VALUE`] marks those that are missing.
    Numbers(Vec<f32>),
}

/// Linear, as a surface with no colours of its own is drawn.
pub const NEUTRAL_COLOUR: [f64; 4] = [0.52, 0.47, 0.41, 1.0];
const NO_VALUE: f32 = f32::MIN;

impl Pixels {
    /// A value that is not finite counts as missing, and so does one near the ends of the type, as
    /// rasters mark them.
    pub fn numbers(values: impl Iterator<Item = f32>) -> Self {
        const LARGEST: f32 = 1e37;
        Self::Numbers(
            values
                .map(|value| {
                    if value.abs() < LARGEST {
                        value
                    } else {
                        NO_VALUE
                    }
                })
                .collect(),
        )
    }
}

static LINEAR: LazyLock<[f32; 256]> = LazyLock::new(|| {
    std::array::from_fn(|byte| {
        let value = byte as f32 / 255.0;
        if value <= 0.04045 {
            value / 12.92
        } else {
            ((value + 0.055) / 1.055).powf(2.4)
        }
    })
});

/// Fine enough that every byte survives a round trip.
const SRGB_STEPS: usize = 8192;

static SRGB: LazyLock<[u8; SRGB_STEPS]> = LazyLock::new(|| {
    std::array::from_fn(|step| {
        let value = step as f32 / (SRGB_STEPS - 1) as f32;
        let encoded = if value <= 0.003_130_8 {
            value * 12.92
        } else {
            1.055 * value.powf(1.0 / 2.4) - 0.055
        };
        (encoded * 255.0).round() as u8
    })
});

/// From red, green and blue between 0 and 1.
pub fn colour_bytes(colour: glam::DVec3) -> [u8; 4] {
    (colour * 255.0 + 0.5)
        .extend(255.0)
        .to_array()
        .map(|part| part as u8)
}

/// By sRGB byte.
pub fn linear_levels() -> &'static [f32; 256] {
    &LINEAR
}

pub fn linear_from_srgb(colour: [u8; 4]) -> Vec4 {
    decode(&LINEAR, colour)
}

pub fn srgb_from_linear(colour: Vec4) -> [u8; 4] {
    encode(&SRGB, colour)
}

#[inline]
fn decode(table: &[f32; 256], [r, g, b, a]: [u8; 4]) -> Vec4 {
    Vec4::new(
        table[r as usize],
        table[g as usize],
        table[b as usize],
        f32::from(a) * (1.0 / 255.0),
    )
}

#[inline]
fn encode(table: &[u8; SRGB_STEPS], colour: Vec4) -> [u8; 4] {
    let last = (SRGB_STEPS - 1) as f32;
    let steps = (colour * Vec4::new(last, last, last, 255.0) + 0.5).as_ivec4();
    let channel = |step: i32| table[(step.max(0) as usize).min(SRGB_STEPS - 1)];
    [
        channel(steps.x),
        channel(steps.y),
        channel(steps.z),
        steps.w.clamp(0, 255) as u8,
    ]
}

/// A function for the mean of four pixels in linear light. The channels are summed at once, in 16
/// bits each of one integer.
#[inline]
pub fn mean_of_four() -> impl Fn([[u8; 4]; 4]) -> [u8; 4] {
    const HALVES: u64 = 0x0002_0004_0004_0004;
    static LANES: LazyLock<[[u64; 256]; 3]> = LazyLock::new(|| {
        [0, 16, 32].map(|shift| {
            LINEAR.map(|value| ((value * (2 * (SRGB_STEPS - 1)) as f32).round() as u64) << shift)
        })
    });
    let [reds, greens, blues] = &*LANES;
    let srgb = &*SRGB;
    move |[first, second, third, fourth]| {
        let spread = |[r, g, b, a]: [u8; 4]| {
            reds[r as usize] + greens[g as usize] + blues[b as usize] + (u64::from(a) << 48)
        };
        let sum = spread(first) + spread(second) + spread(third) + spread(fourth) + HALVES;
        let channel = |shift: u32| srgb[(sum >> (shift + 3)) as usize % SRGB_STEPS];
        [channel(0), channel(16), channel(32), (sum >> 50) as u8]
    }
}

fn halved_evenly(pixels: &[[u8; 4]], width: usize) -> Vec<[u8; 4]> {
    let mean = mean_of_four();
    let mut halved = vec![[0; 4]; pixels.len() / 4];
    for (out, rows) in halved
        .chunks_exact_mut(width / 2)
        .zip(pixels.chunks_exact(2 * width))
    {
        let upper = rows[..width].as_chunks::<2>().0;
        let lower = rows[width..].as_chunks::<2>().0;
        for ((out, &[a, b]), &[c, d]) in out.iter_mut().zip(upper).zip(lower) {
            *out = mean([a, b, c, d]);
        }
    }
    halved
}

/// A box filter. An odd side takes three taps, so that the picture does not drift from level to
/// level.
fn reduce<T: Copy, V>(
    size: [u32; 2],
    pixels: &[T],
    read: impl Fn(T) -> V,
    write: impl Fn(V) -> T,
) -> Vec<T>
where
    V: Copy + Default + std::ops::Add<Output = V> + std::ops::Mul<f32, Output = V>,
{
    let [width, height] = size.map(|side| side as usize);
    let taps = |side: usize, index: usize| -> [(usize, f32); 3] {
        let half = side / 2;
        let first = 2 * index;
        match side {
            1 => [(0, 1.0), (0, 0.0), (0, 0.0)],
            _ if side.is_multiple_of(2) => [(first, 0.5), (first + 1, 0.5), (first, 0.0)],
            _ => [
                (first, half - index),
                (first + 1, half),
                (first + 2, index + 1),
            ]
            .map(|(at, share)| (at, share as f32 / side as f32)),
        }
    };
    let mut reduced = Vec::with_capacity((width / 2).max(1) * (height / 2).max(1));
    for y in 0..(height / 2).max(1) {
        let rows = taps(height, y);
        reduced.extend((0..(width / 2).max(1)).map(|x| {
            let mut sum = V::default();
            for (column, column_share) in taps(width, x) {
                for (row, row_share) in rows {
                    sum = sum + read(pixels[row * width + column]) * (row_share * column_share);
                }
            }
            write(sum)
        }));
    }
    reduced
}

/// The next mip level of bytes that are no colours.
pub fn halved_plainly(texels: &[[u8; 4]], size: [u32; 2]) -> Vec<[u8; 4]> {
    reduce(
        size,
        texels,
        |texel| Vec4::from(texel.map(f32::from)),
        |mean| (mean + 0.5).to_array().map(|part| part as u8),
    )
}

impl Image {
    pub fn colour(width: u32, height: u32, pixels: Vec<[u8; 4]>) -> Self {
        Self {
            width,
            height,
            pixels: Pixels::Colour(pixels),
        }
    }

    pub fn size(&self) -> DVec2 {
        DVec2::new(f64::from(self.width), f64::from(self.height))
    }

    pub fn bytes(&self) -> usize {
        match &self.pixels {
            Pixels::Colour(pixels) => pixels.len() * 4,
            Pixels::Mask(pixels) => pixels.len(),
            Pixels::Numbers(pixels) => pixels.len() * 4,
        }
    }

    /// The picture as sRGB and alpha.
    pub fn colours(&self) -> Cow<'_, [[u8; 4]]> {
        match &self.pixels {
            Pixels::Colour(pixels) => Cow::Borrowed(pixels),
            Pixels::Mask(pixels) => pixels
                .iter()
                .map(|&value| [value, value, value, 255])
                .collect(),
            Pixels::Numbers(pixels) => {
                let [low, high] = self.value_range().unwrap_or_default();
                let grey = |value: &f32| ((value - low) / (high - low) * 255.0) as u8;
                pixels
                    .iter()
                    .map(grey)
                    .map(|grey| [grey, grey, grey, 255])
                    .collect()
            }
        }
    }

    /// The least and greatest value of an image of numbers.
    pub fn value_range(&self) -> Option<[f32; 2]> {
        let Pixels::Numbers(pixels) = &self.pixels else {
            return None;
        };
        let ranges = pixels
            .iter()
            .filter(|&&value| value != NO_VALUE)
            .map(|&value| [value; 2]);
        Some(
            ranges
                .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
                .unwrap_or([0.0, 1.0]),
        )
    }

    /// As weights from 0 to 1.
    pub fn first_channel(&self) -> Self {
        let values = match &self.pixels {
            Pixels::Numbers(pixels) => pixels
                .iter()
                .map(|value| (value * 255.0 + 0.5) as u8)
                .collect(),
            _ => self.colours().iter().map(|pixel| pixel[0]).collect(),
        };
        Self {
            width: self.width,
            height: self.height,
            pixels: Pixels::Mask(values),
        }
    }

    fn texel(&self, x: u32, y: u32) -> Vec4 {
        let index = y as usize * self.width as usize + x as usize;
        match &self.pixels {
            Pixels::Colour(pixels) => linear_from_srgb(pixels[index]),
            Pixels::Mask(pixels) => Vec4::splat(f32::from(pixels[index]) / 255.0),
            Pixels::Numbers(pixels) => Vec4::splat(pixels[index]),
        }
    }

    /// The linear value at a place where 0,0 is the middle of the first pixel: bilinear, clamped to
    /// the edge.
    pub fn sample(&self, pixel: DVec2) -> Vec4 {
        let pixel = pixel.max(DVec2::ZERO).min(self.size() - 1.0);
        let x = pixel.x as u32;
        let y = pixel.y as u32;
        let right = (x + 1).min(self.width - 1);
        let below = (y + 1).min(self.height - 1);
        let share = pixel.fract().as_vec2();
        let row = |y: u32| self.texel(x, y).lerp(self.texel(right, y), share.x);
        row(y).lerp(row(below), share.y)
    }

    /// The next mip level.
    pub fn halved(&self) -> Self {
        let width = (self.width / 2).max(1);
        let height = (self.height / 2).max(1);
        let linear = &*LINEAR;
        let srgb = &*SRGB;
        let pixels = match &self.pixels {
            Pixels::Colour(pixels) if (self.width | self.height).is_multiple_of(2) => {
                Pixels::Colour(halved_evenly(pixels, self.width as usize))
            }
            Pixels::Colour(pixels) => Pixels::Colour(reduce(
                [self.width, self.height],
                pixels,
                |p| decode(linear, p),
                |mean| encode(srgb, mean),
            )),
            Pixels::Mask(pixels) => Pixels::Mask(reduce(
                [self.width, self.height],
                pixels,
                f32::from,
                |mean| (mean + 0.5) as u8,
            )),
            // A mean would mix in the mark of missing values.
            Pixels::Numbers(pixels) => {
                let rows = pixels
                    .chunks_exact(self.width as usize)
                    .step_by(2)
                    .take(height as usize);
                Pixels::Numbers(
                    rows.flat_map(|row| row.iter().step_by(2).take(width as usize).copied())
                        .collect(),
                )
            }
        };
        Self {
            width,
            height,
            pixels,
        }
    }

    /// Halved until no side exceeds `side`.
    pub fn fitting(&self, side: u32) -> Cow<'_, Self> {
        let mut image = Cow::Borrowed(self);
        while image.width.max(image.height) > side.max(1) {
            image = Cow::Owned(image.halved());
        }
        image
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_level_of_a_plain_colour_is_that_colour() {
        for value in 0..=255 {
            let colour = [value, 255 - value, value / 2, value];
            assert_eq!(super::halved_evenly(&[colour; 8], 4), [colour; 2]);
        }
    }

    use super::*;

    #[test]
    fn every_byte_survives_linear_light() {
        for byte in 0..=255 {
            assert_eq!(srgb_from_linear(linear_from_srgb([byte; 4])), [byte; 4]);
        }
    }

    #[test]
    fn black_and_white_average_in_linear_light() {
        let (black, white) = ([0, 0, 0, 255], [255; 4]);
        assert_eq!(
            Image::colour(2, 2, vec![black, white, white, black])
                .halved()
                .colours()[..],
            [[188, 188, 188, 255]]
        );
        // One third white is 156 in sRGB; dropping the odd column would give black.
        assert_eq!(
            Image::colour(3, 1, vec![black, black, white])
                .halved()
                .colours()[..],
            [[156, 156, 156, 255]]
        );
    }
}
