//! Block-compressed images, which a GPU can sample as they are.

use super::Image;
use crate::base::error::Result;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BlockFormat {
    Bc1,
    Bc2,
    Bc3,
    Bc7,
}

impl BlockFormat {
    /// One block's rows of pixels.
    pub fn decode(self, block: &[u8]) -> [[[u8; 4]; 4]; 4] {
        let decode = [bcdec_rs::bc1, bcdec_rs::bc2, bcdec_rs::bc3, bcdec_rs::bc7][self as usize];
        let mut rows = [[[0u8; 4]; 4]; 4];
        let row_bytes = size_of_val(&rows[0]);
        decode(block, rows.as_flattened_mut().as_flattened_mut(), row_bytes);
        rows
    }

    /// Of a level of this size, in blocks of 4 × 4 pixels.
    pub fn bytes(self, width: u32, height: u32) -> usize {
        width.div_ceil(4) as usize
            * height.div_ceil(4) as usize
            * if self == Self::Bc1 { 8 } else { 16 }
    }
}

pub struct Blocks {
    pub width: u32,
    pub height: u32,
    pub format: BlockFormat,
    /// The whole image and the mip levels that the file has, each of its full length.
    pub levels: Vec<Vec<u8>>,
}

/// An image in the form that its file has.
pub enum Stored {
    Plain(Image),
    Blocks(Blocks),
    Universal(Box<dyn UniversalImage>),
}

/// One that becomes pixels or blocks, whichever is wanted, as Basis Universal does.
pub trait UniversalImage {
    fn size(&self) -> [u32; 2];
    fn has_alpha(&self) -> bool;
    fn has_mip_levels(&self) -> bool;
    fn pixels(&self) -> Result<Image>;
    fn blocks(&self) -> Result<Blocks>;
}

impl From<Image> for Stored {
    fn from(image: Image) -> Self {
        Self::Plain(image)
    }
}

impl Stored {
    pub fn expand(self) -> Result<Image> {
        let Blocks {
            width,
            height,
            format,
            levels,
        } = match self {
            Self::Plain(image) => return Ok(image),
            Self::Universal(universal) => return universal.pixels(),
            Self::Blocks(blocks) => blocks,
        };

        let across = width.div_ceil(4) as usize;
        let mut pixels = vec![[0; 4]; width as usize * height as usize];
        for (index, block) in levels[0].chunks_exact(format.bytes(4, 4)).enumerate() {
            let decoded = format.decode(block);
            let left = index % across * 4;
            let top = index / across * 4;

            for (row, decoded) in pixels[top * width as usize..]
                .chunks_exact_mut(width as usize)
                .zip(decoded)
            {
                for (pixel, colour) in row[left..].iter_mut().zip(decoded) {
                    *pixel = colour;
                }
            }
        }
        Ok(Image::colour(width, height, pixels))
    }
}
