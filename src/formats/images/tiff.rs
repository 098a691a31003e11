//! The usual TIFF, of interleaved 8-bit colours, read straight into its pixels. The general decoder copies it twice more.

use std::io::Cursor;

use tiff::ColorType;
use tiff::decoder::Decoder;
use tiff::tags::Tag;

use crate::terrain::Image;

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
    let is_unsigned =
        decoder.find_tag_unsigned_vec::<u16>(Tag::SampleFormat).ok()?.into_iter().flatten().all(|format| format == 1);
    let layout = decoder.image_buffer_layout().ok()?;
    if !is_unsigned || layout.planes != 1 || layout.complete_len != channels * count {
        return None;
    }
    let mut samples: Vec<u8> = vec![0; channels * count];
    decoder.read_image_bytes(&mut samples).ok()?;
    Some(Image::colour(
        width,
        height,
        if channels == 3 { super::opaque(&samples) } else { bytemuck::cast_vec(samples) },
    ))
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
        for (picture, is_usual) in
            [(picture.to_rgb8().into(), true), (picture.to_rgb16().into(), false), (picture, true)]
        {
            let mut file = Cursor::new(Vec::new());
            picture.write_to(&mut file, ImageFormat::Tiff).unwrap();
            let found = decode_usual(file.get_ref()).map(|image| image.colours().concat());
            assert_eq!(found, is_usual.then(|| picture.into_rgba8().into_raw()));
        }
    }
}
