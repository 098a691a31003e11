//! KTX2 with Basis Universal data, which is how glTF holds compressed images.

use basisu::{DecodeFlags, TargetFormat, Transcoder};

use super::{check_expansion, check_size};
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::model::Image;

const MAGIC: &[u8] = b"\xabKTX 20\xbb";

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

fn fault(cause: basisu::Error) -> Error {
    let text = match cause {
        basisu::Error::Truncated => "it is cut short",
        basisu::Error::InvalidData => "it is damaged, or is not Basis Universal",
        _ => "it holds a kind of image that is not read",
    };
    Error::new(ErrorKind::Malformed, text).at("cannot decode the KTX2")
}

/// Its largest level.
pub fn decode(bytes: &[u8]) -> Result<Image> {
    let transcoder = Transcoder::new(bytes).map_err(fault)?;
    let (width, height) = transcoder.base_dimensions();
    check_size(width as usize, height as usize)?;
    let pixel_count = width as usize * height as usize;
    check_expansion(pixel_count * size_of::<[u8; 4]>(), bytes.len())?;
    let decoded = transcoder
        .transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE)
        .map_err(fault)?;
    let pixels: Vec<[u8; 4]> = decoded.as_chunks().0.to_vec();
    if pixels.len() != pixel_count {
        fail!(
            Malformed,
            "the KTX2's first level is not of the size that it states"
        );
    }
    Ok(Image::colour(width, height, pixels))
}
