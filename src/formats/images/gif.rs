//! The first frame of a GIF.

use crate::base::error::{Context, Error, ErrorKind, Result};
use crate::model::Image;

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(b"GIF8")
}

pub fn decode(bytes: &[u8]) -> Result<Image> {
    const FAILED: &str = "cannot decode the GIF";
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let mut decoder = options.read_info(bytes).at(FAILED)?;
    let frame = decoder
        .read_next_frame()
        .at(FAILED)?
        .ok_or_else(|| Error::new(ErrorKind::Malformed, "it has no frame").at(FAILED))?;
    super::check_size(frame.width.into(), frame.height.into())?;
    Ok(Image::colour(
        frame.width.into(),
        frame.height.into(),
        frame.buffer.as_chunks().0.to_vec(),
    ))
}
