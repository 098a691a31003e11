//! Encoding images as PNG, for pictures and for the textures of exports.

use super::Image;
use crate::base::error::{Error, Result};

/// What a drawn picture's `Software` field says. `store::Inputs` knows our own pictures by it.
pub const SOFTWARE: &str = concat!("eyepoint ", env!("CARGO_PKG_VERSION"));

/// A PNG of something that was drawn, as against one of the data's own images.
pub fn encode_picture(image: &Image) -> Result<Vec<u8>> {
    encode_png(image, &[("Software", SOFTWARE.to_owned())])
}

/// An 8-bit PNG, with alpha only if some pixel needs it, and with these text chunks.
pub fn encode_png(image: &Image, notes: &[(&str, String)]) -> Result<Vec<u8>> {
    let pixels = image.colours();
    let opaque = pixels.iter().all(|pixel| pixel[3] == 255);
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, image.width, image.height);
    encoder.set_color(if opaque {
        png::ColorType::Rgb
    } else {
        png::ColorType::Rgba
    });
    encoder.set_compression(png::Compression::Fast);
    encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
    for (key, text) in notes {
        let text = text.replace(|letter: char| !letter.is_ascii(), "?");
        encoder
            .add_text_chunk((*key).to_owned(), text)
            .map_err(Error::wrapping)?;
    }
    let mut writer = encoder.write_header().map_err(Error::wrapping)?;
    if opaque {
        let without_alpha: Vec<[u8; 3]> = pixels.iter().map(|&[r, g, b, _]| [r, g, b]).collect();
        writer.write_image_data(without_alpha.as_flattened())
    } else {
        writer.write_image_data(pixels.as_flattened())
    }
    .and_then(|()| writer.finish())
    .map_err(Error::wrapping)?;
    Ok(bytes)
}
