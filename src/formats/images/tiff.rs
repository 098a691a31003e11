//! The kinds of TIFF that the image crate reads slowly or not at all.
//!
//! The usual one, of interleaved 8-bit colours, is read straight into its pixels, which the image
//! crate would copy twice more. The unusual ones are YCbCr, palette, float, and grey with alpha.

use std::io::Cursor;

use glam::{DVec3, Vec3};
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::{PhotometricInterpretation, Tag};

use super::BitDepthScaling;
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::base::limits::IMAGE_BYTES;
use crate::model::{Image, Pixels, colour_bytes, white_level};
use crate::store::{ByteOrder, Reader};

const FLOAT_SAMPLES: u16 = 3;
const LUMA_COEFFICIENTS: Tag = Tag::Unknown(529);
const REFERENCE_BLACK_WHITE: Tag = Tag::Unknown(532);

const REC_601_LUMA: [f64; 3] = [0.299, 0.587, 0.114];

type TiffDecoder<'a> = Decoder<Cursor<&'a [u8]>>;

/// `None` for anything else, and for a fault, which the general decoder then names.
pub fn decode_usual(bytes: &[u8]) -> Option<Image> {
    let mut decoder = Decoder::new(Cursor::new(bytes)).ok()?;
    let channels: usize = match decoder.colortype().ok()? {
        ColorType::RGB(8) => 3,
        ColorType::RGBA(8) => 4,
        _ => return None,
    };
    let (width, height) = decoder.dimensions().ok()?;
    let count = width as usize * height as usize;
    super::check_size(width as usize, height as usize).ok()?;
    super::check_expansion(channels * count, bytes.len()).ok()?;
    let is_unsigned = decoder
        .find_tag_unsigned_vec::<u16>(Tag::SampleFormat)
        .ok()?
        .into_iter()
        .flatten()
        .all(|format| format == 1);
    let layout = decoder.image_buffer_layout().ok()?;
    if !is_unsigned || layout.planes != 1 || layout.complete_len != channels * count {
        return None;
    }
    let mut samples: Vec<u8> = vec![0; channels * count];
    decoder.read_image_bytes(&mut samples).ok()?;
    Some(Image::colour(
        width,
        height,
        if channels == 3 {
            super::opaque(&samples)
        } else {
            bytemuck::cast_vec(samples)
        },
    ))
}

/// `None` for what is no TIFF, or one for the image crate.
pub fn decode_unusual(bytes: &[u8], scaling: BitDepthScaling) -> Option<Result<Image>> {
    let mut decoder = Decoder::new(Cursor::new(bytes)).ok()?;
    let interpretation = decoder
        .get_tag_unsigned(Tag::PhotometricInterpretation)
        .ok()?;
    let is_float = decoder
        .find_tag_unsigned_vec(Tag::SampleFormat)
        .ok()?
        .is_some_and(|formats| formats.contains(&FLOAT_SAMPLES));
    match PhotometricInterpretation::from_u16(interpretation)? {
        PhotometricInterpretation::RGBPalette => Some(from_palette(bytes, decoder)),
        PhotometricInterpretation::YCbCr => Some(from_ycbcr(bytes, decoder)),
        _ if is_float || matches!(decoder.colortype(), Ok(ColorType::Multiband { .. })) => {
            Some(Samples::read(bytes).map(|samples| samples.into_image(is_float, scaling)))
        }
        _ => None,
    }
}

/// Interleaved, and with the values that they were stored with.
struct Samples {
    width: u32,
    height: u32,
    channels: usize,
    bits: u8,
    values: Vec<f32>,
}

impl Samples {
    fn read(bytes: &[u8]) -> Result<Self> {
        let mut limits = Limits::default();
        limits.decoding_buffer_size = IMAGE_BYTES as usize;
        let mut decoder = Decoder::new(Cursor::new(bytes))
            .map_err(Error::wrapping)?
            .with_limits(limits);
        let (width, height) = decoder.dimensions().map_err(Error::wrapping)?;
        let colour = decoder.colortype().map_err(Error::wrapping)?;
        let channels = usize::from(colour.num_samples());
        let bits = colour.bit_depth();
        super::check_size(width as usize, height as usize)?;
        let count = width as usize * height as usize;
        let layout = decoder.image_buffer_layout().map_err(Error::wrapping)?;
        super::check_expansion(layout.complete_len, bytes.len())?;
        if (count * channels * size_of::<f32>()) as u64 > 2 * IMAGE_BYTES {
            fail!(
                OverLimit,
                "its {channels} channels of {width} × {height} samples are over the limit"
            );
        }
        let mut stored = DecodingResult::U8(Vec::new());
        decoder
            .read_image_to_buffer(&mut stored)
            .map_err(Error::wrapping)?;
        let mut values: Vec<f32> = match stored {
            DecodingResult::U8(packed) if bits < 8 => {
                unpacked(&packed, width as usize * channels, bits)
            }
            DecodingResult::U8(values) => values.into_iter().map(f32::from).collect(),
            DecodingResult::U16(values) => values.into_iter().map(f32::from).collect(),
            DecodingResult::F16(values) => values.into_iter().map(f32::from).collect(),
            DecodingResult::F32(values) => values,
            DecodingResult::F64(values) => values.into_iter().map(|value| value as f32).collect(),
            _ => fail!(Unsupported, "signed and 32-bit integers are not read"),
        };
        if values.len() != count * channels {
            fail!(
                Malformed,
                "it has {} samples, not {}",
                values.len(),
                count * channels
            );
        }
        if layout.planes > 1 {
            values = (0..values.len())
                .map(|index| values[index % channels * count + index / channels])
                .collect();
        }
        Ok(Self {
            width,
            height,
            channels,
            bits,
            values,
        })
    }

    fn map(&self, pixel: impl Fn(&[f32]) -> [u8; 4]) -> Image {
        Image::colour(
            self.width,
            self.height,
            self.values.chunks_exact(self.channels).map(pixel).collect(),
        )
    }

    /// Of grey or of red, green and blue, each perhaps with alpha.
    fn into_image(self, is_float: bool, scaling: BitDepthScaling) -> Image {
        if is_float && scaling == BitDepthScaling::AsValues && self.channels < 3 {
            let pixels = Pixels::numbers(self.values.iter().copied().step_by(self.channels));
            return Image {
                width: self.width,
                height: self.height,
                pixels,
            };
        }
        let valid = self
            .values
            .iter()
            .map(|&value| f64::from(value))
            .filter(|&value| value >= 0.0);
        let white = if is_float {
            white_level(valid)
        } else {
            f64::from(self.bits).exp2() - 1.0
        };
        self.map(|samples| {
            let colour = if samples.len() < 3 {
                Vec3::splat(samples[0])
            } else {
                Vec3::from_slice(samples)
            };
            let [red, green, blue, _] = colour_bytes(colour.as_dvec3() / white);
            let alpha = if matches!(samples.len(), 2 | 4) {
                f64::from(samples[samples.len() - 1]) / white
            } else {
                1.0
            };
            [red, green, blue, (alpha * 255.0 + 0.5) as u8]
        })
    }
}

/// Samples of 1, 2 or 4 bits. Each row begins on a whole byte.
fn unpacked(packed: &[u8], per_row: usize, bits: u8) -> Vec<f32> {
    let bits = usize::from(bits.max(1));
    let sample = |row: &[u8], index: usize| {
        let shift = 8usize.saturating_sub(index * bits % 8 + bits);
        f32::from(row[index * bits / 8] >> shift & ((1 << bits) - 1))
    };
    let rows = packed.chunks_exact((per_row * bits).div_ceil(8));
    rows.flat_map(|row| (0..per_row).map(move |index| sample(row, index)))
        .collect()
}

fn from_ycbcr(bytes: &[u8], mut decoder: TiffDecoder) -> Result<Image> {
    let mut rationals = |tag: Tag| -> Option<Vec<f64>> {
        let parts = decoder.get_tag_u32_vec(tag).ok()?;
        Some(
            parts
                .chunks_exact(2)
                .map(|ratio| f64::from(ratio[0]) / f64::from(ratio[1].max(1)))
                .collect(),
        )
    };
    let luma = rationals(LUMA_COEFFICIENTS).and_then(|list| list.try_into().ok());
    let [red_share, green_share, blue_share] = luma.unwrap_or(REC_601_LUMA);
    let range = rationals(REFERENCE_BLACK_WHITE).and_then(|list| <[f64; 6]>::try_from(list).ok());
    let range = range.unwrap_or([0.0, 255.0, 128.0, 255.0, 128.0, 255.0]);
    let zero = DVec3::new(range[0], range[2], range[4]);
    let scale = DVec3::new(255.0, 127.0, 127.0) / (DVec3::new(range[1], range[3], range[5]) - zero);
    let samples = Samples::read(bytes)?;
    if samples.bits != 8 || samples.channels != 3 {
        fail!(
            Unsupported,
            "YCbCr is read only with three samples of 8 bits"
        );
    }
    Ok(samples.map(|stored| {
        let [y, cb, cr] = ((Vec3::from_slice(stored).as_dvec3() - zero) * scale).to_array();
        let red = y + cr * (2.0 - 2.0 * red_share);
        let blue = y + cb * (2.0 - 2.0 * blue_share);
        let green = (y - red_share * red - blue_share * blue) / green_share;
        colour_bytes(DVec3::new(red, green, blue) / 255.0)
    }))
}

fn from_palette(bytes: &[u8], mut decoder: TiffDecoder) -> Result<Image> {
    let palette = decoder
        .get_tag_u16_vec(Tag::ColorMap)
        .map_err(Error::wrapping)?;
    let directory = decoder
        .ifd_pointer()
        .ok_or_else(|| Error::new(ErrorKind::Malformed, "it has no directory"))?;
    let indices = Samples::read(&relabelled_as_grey(bytes, directory.0 as usize)?)?;
    // Some writers put bytes into the palette's 16 bits.
    let white = white_level(palette.iter().map(|&value| f64::from(value))).max(255.0);
    let entries = palette.len() / 3;
    let channel = |band: usize, index: f32| {
        palette
            .get(band * entries + index as usize)
            .map_or(0.0, |&value| f64::from(value))
    };
    Ok(indices.map(|index| {
        colour_bytes(DVec3::from([0, 1, 2].map(|band| channel(band, index[0]))) / white)
    }))
}

/// The tiff crate refuses a palette image, but gives its indices if a copy calls them grey values.
fn relabelled_as_grey(bytes: &[u8], directory: usize) -> Result<Vec<u8>> {
    const BIG_TIFF_VERSION: u16 = 43;
    let order = if bytes.starts_with(b"II") {
        ByteOrder::Little
    } else {
        ByteOrder::Big
    };
    let mut reader = Reader::new(bytes, order);
    reader.offset = 2;
    let is_big = reader.u16("the version")? == BIG_TIFF_VERSION;
    // The bytes of the directory's count, of an entry, and before an entry's value.
    let (count_bytes, entry_bytes, value_offset) = if is_big { (8, 20, 12) } else { (2, 12, 8) };
    let mut entry = directory.saturating_add(count_bytes);
    loop {
        reader.offset = entry;
        if reader.u16("the directory")? == Tag::PhotometricInterpretation.to_u16() {
            break;
        }
        entry += entry_bytes;
    }
    let mut copy = bytes.to_vec();
    let value = copy
        .get_mut(entry + value_offset..entry + value_offset + 2)
        .ok_or_else(|| Error::new(ErrorKind::Malformed, "it is cut short"))?;
    value.copy_from_slice(
        &order.little(
            PhotometricInterpretation::BlackIsZero
                .to_u16()
                .to_le_bytes(),
        ),
    );
    Ok(copy)
}

#[cfg(test)]
mod tests {
    use image::{DynamicImage, ImageFormat, RgbaImage};

    use super::*;

    #[test]
    fn it_agrees_with_the_general_decoder_or_leaves_the_file_to_it() {
        let picture = DynamicImage::from(RgbaImage::from_fn(7, 5, |x, y| {
            [x * 30, y * 50, x + y, 200].map(|part| part as u8).into()
        }));
        for (picture, is_usual) in [
            (picture.to_rgb8().into(), true),
            (picture.to_rgb16().into(), false),
            (picture, true),
        ] {
            let mut file = Cursor::new(Vec::new());
            picture.write_to(&mut file, ImageFormat::Tiff).unwrap();
            let found = decode_usual(file.get_ref()).map(|image| image.colours().concat());
            assert_eq!(found, is_usual.then(|| picture.into_rgba8().into_raw()));
        }
    }
}
