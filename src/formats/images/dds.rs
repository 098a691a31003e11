//! DirectDraw surfaces: block-compressed, or 8 bits a channel.

use ddsfile::{Dds, DxgiFormat as Dxgi};

use crate::base::error::{Context, Result, fail};
use crate::model::{BlockFormat, Blocks, Image, Stored};

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(b"DDS ")
}

pub fn decode(bytes: &[u8]) -> Result<Stored> {
    let file = Dds::read(bytes).at("cannot read the DDS header")?;
    let width = file.get_width();
    let height = file.get_height();
    super::check_size(width as usize, height as usize)?;
    let format = match file.get_dxgi_format() {
        Some(Dxgi::BC1_UNorm | Dxgi::BC1_UNorm_sRGB | Dxgi::BC1_Typeless) => BlockFormat::Bc1,
        Some(Dxgi::BC2_UNorm | Dxgi::BC2_UNorm_sRGB | Dxgi::BC2_Typeless) => BlockFormat::Bc2,
        Some(Dxgi::BC3_UNorm | Dxgi::BC3_UNorm_sRGB | Dxgi::BC3_Typeless) => BlockFormat::Bc3,
        Some(Dxgi::BC7_UNorm | Dxgi::BC7_UNorm_sRGB | Dxgi::BC7_Typeless) => BlockFormat::Bc7,
        _ => return uncompressed(&file).map(Stored::Plain),
    };
    let mut rest = &file.data[..];
    let count = file
        .get_num_mipmap_levels()
        .clamp(1, width.max(height).ilog2() + 1);
    let level = |level: u32| {
        rest.split_off(..format.bytes((width >> level).max(1), (height >> level).max(1)))
            .map(<[u8]>::to_vec)
    };
    let levels: Vec<Vec<u8>> = (0..count).map_while(level).collect();
    if levels.is_empty() {
        fail!(Malformed, "the DDS image is cut short");
    }
    Ok(Stored::Blocks(Blocks {
        width,
        height,
        format,
        levels,
    }))
}

fn uncompressed(file: &Dds) -> Result<Image> {
    let layout = &file.header.spf;
    let byte_of = |mask: Option<u32>| {
        mask.filter(|mask| mask.count_ones() == 8)
            .map(|mask| mask.trailing_zeros() as usize / 8)
    };
    // The bytes of a pixel, and which of them are red, green, blue and alpha.
    let (size, [red, green, blue, alpha]) = match (file.get_dxgi_format(), layout.rgb_bit_count) {
        (Some(Dxgi::R8G8B8A8_UNorm | Dxgi::R8G8B8A8_UNorm_sRGB), _) => (4, [0, 1, 2, 3].map(Some)),
        (Some(Dxgi::B8G8R8A8_UNorm | Dxgi::B8G8R8A8_UNorm_sRGB), _) => (4, [2, 1, 0, 3].map(Some)),
        (Some(Dxgi::R8_UNorm), _) | (_, Some(8)) => (1, [Some(0), Some(0), Some(0), None]),
        (_, Some(bits @ (24 | 32))) => (
            bits as usize / 8,
            [
                layout.r_bit_mask,
                layout.g_bit_mask,
                layout.b_bit_mask,
                layout.a_bit_mask,
            ]
            .map(byte_of),
        ),
        _ => (0, [None; 4]),
    };
    if [red, green, blue].contains(&None) {
        fail!(
            Unsupported,
            "this kind of DDS is not read; use BC1, BC2, BC3, BC7 or 8 bits a channel"
        );
    }
    let width = file.get_width();
    let height = file.get_height();
    let Some(data) = file.data.get(..width as usize * height as usize * size) else {
        fail!(Malformed, "the DDS image is cut short")
    };
    let pixel = |bytes: &[u8]| {
        [red, green, blue, alpha].map(|at| at.and_then(|at| bytes.get(at)).copied().unwrap_or(255))
    };
    Ok(Image::colour(
        width,
        height,
        data.chunks_exact(size).map(pixel).collect(),
    ))
}
