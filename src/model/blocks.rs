//! Block-compressed images, which a GPU can sample as they are.

use super::Image;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BlockFormat {
    Bc1,
    Bc2,
    Bc3,
    Bc7,
}

impl BlockFormat {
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
}

impl From<Image> for Stored {
    fn from(image: Image) -> Self {
        Self::Plain(image)
    }
}

impl Stored {
    pub fn expand(self) -> Image {
        let Blocks {
            width,
            height,
            format,
            levels,
        } = match self {
            Self::Plain(image) => return image,
            Self::Blocks(blocks) => blocks,
        };
        let decode = [bcdec_rs::bc1, bcdec_rs::bc2, bcdec_rs::bc3, bcdec_rs::bc7][format as usize];
        let across = width.div_ceil(4) as usize;
        let mut pixels = vec![[0; 4]; width as usize * height as usize];
        for (index, block) in levels[0].chunks_exact(format.bytes(4, 4)).enumerate() {
            let mut decoded = [[[0u8; 4]; 4]; 4];
            let left = index % across * 4;
            let top = index / across * 4;
            decode(block, decoded.as_flattened_mut().as_flattened_mut(), 16);
            for (row, decoded) in pixels[top * width as usize..]
                .chunks_exact_mut(width as usize)
                .zip(decoded)
            {
                for (pixel, colour) in row[left..].iter_mut().zip(decoded) {
                    *pixel = colour;
                }
            }
        }
        Image::colour(width, height, pixels)
    }
}
