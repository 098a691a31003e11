//! Images in the form in which they are sampled, with their mip levels.

use std::borrow::Cow;

use wgpu::TextureFormat;

use super::gpu::Gpu;
use crate::base::error::Result;
use crate::model::{BlockFormat, Blocks, Image, Pixels, Stored, Wrap, halved_plainly};

const BLOCK_FORMATS: [(BlockFormat, TextureFormat); 4] = [
    (BlockFormat::Bc1, TextureFormat::Bc1RgbaUnormSrgb),
    (BlockFormat::Bc2, TextureFormat::Bc2RgbaUnormSrgb),
    (BlockFormat::Bc3, TextureFormat::Bc3RgbaUnormSrgb),
    (BlockFormat::Bc7, TextureFormat::Bc7RgbaUnormSrgb),
];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Sampling {
    /// Across and down.
    pub wrap: [Wrap; 2],
    /// For images with one level. Saying so spares a software driver the choice of one.
    pub is_plain: bool,
}

impl Sampling {
    pub const PLAIN: Self = Self {
        wrap: [Wrap::Clamp; 2],
        is_plain: true,
    };
}

pub struct Texels<'a> {
    pub size: [u32; 2],
    pub format: TextureFormat,
    pub levels: Vec<Cow<'a, [u8]>>,
}

/// What shading needs to know of an image, beside its texels.
#[derive(Clone, Copy, Default)]
pub struct ImageTraits {
    /// Of the source image, which may be larger.
    pub source_size: glam::Vec2,
    pub has_alpha: bool,
    /// The least and greatest value, for an image of numbers.
    pub value_range: Option<[f32; 2]>,
}

impl<'a> Texels<'a> {
    pub fn of_one_level(
        size: [u32; 2],
        format: TextureFormat,
        bytes: impl Into<Cow<'a, [u8]>>,
    ) -> Self {
        Self {
            size,
            format,
            levels: vec![bytes.into()],
        }
    }

    /// Fills the bindings that a patch does not use.
    pub fn blank() -> Self {
        Self::of_one_level([1, 1], TextureFormat::R8Unorm, vec![u8::MAX])
    }

    pub fn bytes(&self) -> usize {
        self.levels.iter().map(|level| level.len()).sum()
    }

    pub fn block_format(&self) -> Option<BlockFormat> {
        let known = BLOCK_FORMATS
            .iter()
            .find(|(_, format)| *format == self.format);
        known.map(|&(blocks, _)| blocks)
    }

    /// Blocks stay as they are where the adapter can sample them. An image that the adapter cannot
    /// hold is scaled down.
    pub fn of_stored(gpu: &Gpu, stored: Stored) -> Result<(Self, ImageTraits)> {
        let longest_side = gpu.device.limits().max_texture_dimension_2d;
        let samples_blocks = gpu
            .device
            .features()
            .contains(wgpu::Features::TEXTURE_COMPRESSION_BC);
        let fits = |size: [u32; 2]| {
            samples_blocks
                && size
                    .iter()
                    .all(|&side| side.is_multiple_of(4) && side <= longest_side)
        };
        let image = match stored {
            Stored::Blocks(blocks) if fits([blocks.width, blocks.height]) => {
                return Ok(Self::of_blocks(blocks, true));
            }
            // A CPU samples plain pixels sooner than it decodes blocks.
            Stored::Universal(universal)
                if !gpu.is_software && fits(universal.size()) && universal.has_mip_levels() =>
            {
                return Ok(Self::of_blocks(universal.blocks()?, universal.has_alpha()));
            }
            other => other.expand()?,
        };
        let traits = ImageTraits {
            source_size: image.size().as_vec2(),
            has_alpha: has_alpha(&image),
            value_range: image.value_range(),
        };
        let fitting = match image.fitting(longest_side) {
            Cow::Owned(reduced) => reduced,
            Cow::Borrowed(_) => image,
        };
        Ok((Self::of_image(fitting), traits))
    }

    fn of_blocks(blocks: Blocks, has_alpha: bool) -> (Self, ImageTraits) {
        let size = [blocks.width, blocks.height];
        let texels = Self {
            size,
            format: BLOCK_FORMATS[blocks.format as usize].1,
            levels: blocks.levels.into_iter().map(Cow::Owned).collect(),
        };
        let source_size = glam::UVec2::from(size).as_vec2();
        (
            texels,
            ImageTraits {
                source_size,
                has_alpha,
                value_range: None,
            },
        )
    }

    pub fn of_image(image: Image) -> Self {
        let size = [image.width, image.height];
        let (format, level_count) = match image.pixels {
            Pixels::Colour(_) => (
                TextureFormat::Rgba8UnormSrgb,
                size[0].max(size[1]).ilog2() + 1,
            ),
            Pixels::Mask(_) => (TextureFormat::R8Unorm, 1),
            // The bits of each float, since not every adapter lets a float texture stand where a
            // colour one does.
            Pixels::Numbers(_) => (TextureFormat::Rgba8Unorm, 1),
        };
        let mut images: Vec<Image> = vec![image];
        for level in 1..level_count as usize {
            images.push(images[level - 1].halved());
        }
        let bytes = |image: Image| match image.pixels {
            Pixels::Colour(pixels) => pixels.into_flattened(),
            Pixels::Mask(pixels) => pixels,
            Pixels::Numbers(pixels) => bytemuck::cast_slice(&pixels).to_vec(),
        };
        Self {
            size,
            format,
            levels: images.into_iter().map(bytes).map(Cow::Owned).collect(),
        }
    }

    /// The shader gets the bytes as they are.
    pub fn undecoded(size: [u32; 2], texels: Vec<[u8; 4]>, is_mipmapped: bool) -> Self {
        let mut levels: Vec<Vec<[u8; 4]>> = vec![texels];
        let halvings = if is_mipmapped {
            size[0].min(size[1]).ilog2()
        } else {
            0
        };
        for level in 0..halvings {
            levels.push(halved_plainly(
                &levels[level as usize],
                size.map(|side| side >> level),
            ));
        }
        Self {
            size,
            format: TextureFormat::Rgba8Unorm,
            levels: levels
                .into_iter()
                .map(|level| level.into_flattened().into())
                .collect(),
        }
    }
}

fn has_alpha(image: &Image) -> bool {
    let Pixels::Colour(pixels) = &image.pixels else {
        return false;
    };
    let in_all = pixels
        .iter()
        .fold(u32::MAX, |all, &pixel| all & u32::from_le_bytes(pixel));
    in_all.to_le_bytes()[3] < u8::MAX
}
