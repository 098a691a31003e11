//! Texture images, told apart by content.

mod dds;
mod exr;
mod gif;
mod ktx2;
mod pds;
mod tiff;

use std::io::Cursor;

use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader, Limits};

use crate::base::error::{Context, Result, fail};
use crate::base::limits::{IMAGE_BYTES, IMAGE_SIDE};
use crate::model::UniversalImage;
use crate::model::{Image, Stored};
use crate::store::{Location, detect_placeholder_file};

const SGI_MAGIC: [u8; 2] = [0x01, 0xda];
/// The most that a file may grow when decoded, so that a small one cannot ask for a huge picture.
const MOST_SGI_EXPANSION: u64 = 256;
const MOST_RUN_EXPANSION: u64 = 1024;
const MOST_EXPANSION: u64 = 4096;
const SMALL_FILE_ALLOWANCE: u64 = 4096;

/// How samples of more than eight bits become sRGB.
#[derive(Clone, Copy, PartialEq)]
pub enum BitDepthScaling {
    /// The type's whole range spans black to white.
    FullRange,
    /// The largest sample is white. Rover cameras use 8 to 12 of the 16 bits, so no fixed scale
    /// suits them all.
    Stretched,
    /// Floats are measured values and no colours: the first channel is kept as numbers.
    AsValues,
}

pub fn read(location: &Location, scaling: BitDepthScaling) -> Result<Image> {
    read_stored(location, scaling)?.expand().at(location)
}

pub fn read_stored(location: &Location, scaling: BitDepthScaling) -> Result<Stored> {
    decode_stored(&location.read()?, scaling).at(location)
}

pub fn decode_stored(bytes: &[u8], scaling: BitDepthScaling) -> Result<Stored> {
    if dds::recognises(bytes) {
        dds::decode(bytes)
    } else if ktx2::recognises(bytes) {
        Ok(Stored::Universal(Box::new(ktx2::Ktx2::open(bytes)?)))
    } else {
        decode(bytes, scaling).map(Stored::Plain)
    }
}

pub fn decode(bytes: &[u8], scaling: BitDepthScaling) -> Result<Image> {
    if let Some(what) = detect_placeholder_file(bytes) {
        fail!(Placeholder, "{what}");
    }
    if pds::recognises(bytes) {
        return pds::decode(bytes);
    } else if exr::recognises(bytes) {
        return exr::decode(bytes, scaling);
    } else if ktx2::recognises(bytes) {
        return ktx2::Ktx2::open(bytes)?.pixels();
    } else if gif::recognises(bytes) {
        return gif::decode(bytes);
    } else if let Some(image) = tiff::decode_usual(bytes) {
        return Ok(image);
    } else if let Some(decoded) = tiff::decode_unusual(bytes, scaling) {
        return decoded.at("cannot decode the TIFF");
    }
    let picture = decode_common(bytes).at("cannot decode the image")?;
    let width = picture.width();
    let height = picture.height();
    check_size(width as usize, height as usize)?;
    if scaling == BitDepthScaling::Stretched
        && picture.color().bytes_per_pixel() == 2 * picture.color().channel_count()
    {
        let samples = picture.into_rgb16();
        let byte = stretch(samples.iter().copied().max().unwrap_or(0).into());
        let pixels = samples
            .pixels()
            .map(|p| [byte(p[0].into()), byte(p[1].into()), byte(p[2].into()), 255]);
        return Ok(Image::colour(width, height, pixels.collect()));
    }
    // The general conversion goes by way of colour spaces, and is several times slower.
    let pixels = match picture {
        DynamicImage::ImageLuma8(greys) => {
            greys.iter().map(|&grey| [grey, grey, grey, 255]).collect()
        }
        DynamicImage::ImageRgb8(colours) => opaque(&colours),
        other => bytemuck::cast_vec(other.into_rgba8().into_raw()),
    };
    Ok(Image::colour(width, height, pixels))
}

fn opaque(samples: &[u8]) -> Vec<[u8; 4]> {
    samples
        .as_chunks()
        .0
        .iter()
        .map(|&[r, g, b]| [r, g, b, 255])
        .collect()
}

fn decode_common(bytes: &[u8]) -> image::ImageResult<DynamicImage> {
    let mut limits = Limits::default();
    limits.max_image_width = Some(IMAGE_SIDE);
    limits.max_image_height = Some(IMAGE_SIDE);
    limits.max_alloc = Some(IMAGE_BYTES);
    if bytes.starts_with(&SGI_MAGIC) {
        let mut decoder = image_extras::sgi::SgiDecoder::new(Cursor::new(bytes))?;
        // Run-length coding packs at most 127 samples into two bytes.
        limits.max_alloc = Some(IMAGE_BYTES.min(bytes.len() as u64 * MOST_SGI_EXPANSION));
        limits.clone().reserve(decoder.total_bytes())?;
        decoder.set_limits(limits)?;
        return DynamicImage::from_decoder(decoder);
    }
    let mut reader = ImageReader::new(Cursor::new(bytes)).with_guessed_format()?;
    if reader
        .format()
        .is_none_or(|format| !format.reading_enabled())
        && is_like_tga(bytes)
    {
        reader.set_format(ImageFormat::Tga);
    }
    // Their decoders make the whole picture from the header alone. Runs pack no better than this.
    if matches!(reader.format(), Some(ImageFormat::Tga | ImageFormat::Bmp)) {
        limits.max_alloc =
            Some(IMAGE_BYTES.min((bytes.len() as u64 + SMALL_FILE_ALLOWANCE) * MOST_RUN_EXPANSION));
    }
    reader.limits(limits);
    reader.decode()
}

/// TGA has no magic number, but few values are possible in its header.
fn is_like_tga(bytes: &[u8]) -> bool {
    let has_palette = bytes.get(1);
    let image_type = bytes.get(2);
    let bits_per_pixel = bytes.get(16);
    matches!(
        (has_palette, image_type, bits_per_pixel),
        (Some(0 | 1), Some(1..=3 | 9..=11), Some(8 | 15 | 16 | 24 | 32))
    )
}

fn check_size(width: usize, height: usize) -> Result<()> {
    let sides = 1..=IMAGE_SIDE as usize;
    if !sides.contains(&width)
        || !sides.contains(&height)
        || (width * height) as u64 * 4 > IMAGE_BYTES
    {
        fail!(
            OverLimit,
            "an image of {width} × {height} pixels is outside the limits"
        );
    }
    Ok(())
}

fn check_expansion(decoded: usize, packed: usize) -> Result<()> {
    if decoded as u64 > IMAGE_BYTES.min((packed as u64 + SMALL_FILE_ALLOWANCE) * MOST_EXPANSION) {
        fail!(
            Malformed,
            "{packed} bytes cannot hold an image of {decoded} bytes"
        );
    }
    Ok(())
}

/// Maps 0 to black and `largest` to white.
fn stretch(largest: f32) -> impl Fn(f32) -> u8 {
    let scale = if largest > 0.0 { 255.0 / largest } else { 0.0 };
    move |sample| (sample * scale + 0.5) as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sgi_rows_run_from_the_bottom() {
        let mut file = vec![0x01, 0xda, 0, 1, 0, 3, 0, 1, 0, 2, 0, 1];
        file.resize(512, 0);
        file.extend([10, 200]);
        assert_eq!(
            decode(&file, BitDepthScaling::Stretched).unwrap().colours()[..],
            [[200, 200, 200, 255], [10, 10, 10, 255]]
        );
    }
}
