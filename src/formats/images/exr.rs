//! OpenEXR: colours in linear light, or else its first channel as numbers.

use exr::prelude::{MetaData, ReadChannels, ReadLayers, read};
use glam::Vec4;

use super::BitDepthScaling;
use crate::base::error::{Context, Error, ErrorKind, Result};
use crate::model::{Image, Pixels, srgb_from_linear};

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x76, 0x2f, 0x31, 0x01])
}

pub fn decode(bytes: &[u8], scaling: BitDepthScaling) -> Result<Image> {
    const FAILED: &str = "cannot decode the EXR image";
    for header in MetaData::read_from_buffered(bytes, false)
        .at(FAILED)?
        .headers
    {
        super::check_size(header.layer_size.0, header.layer_size.1)?;
        super::check_expansion(
            header.layer_size.area() * header.channels.list.len() * 4,
            bytes.len(),
        )?;
    }
    let reader = read()
        .no_deep_data()
        .largest_resolution_level()
        .all_channels()
        .first_valid_layer()
        .all_attributes();
    let layer = reader
        .non_parallel()
        .from_buffered(std::io::Cursor::new(bytes))
        .at(FAILED)?
        .layer_data;
    let width = layer.size.0 as u32;
    let height = layer.size.1 as u32;
    let whole = || {
        layer
            .channel_data
            .list
            .iter()
            .filter(|channel| channel.sample_data.len() == layer.size.area())
    };
    let named = |name: &str| {
        whole()
            .find(|channel| channel.name.eq(name))
            .map(|channel| &channel.sample_data)
    };
    if let (Some(red), Some(green), Some(blue), false) = (
        named("R"),
        named("G"),
        named("B"),
        scaling == BitDepthScaling::AsValues,
    ) {
        let alpha = named("A");
        let pixel = |index: usize| {
            let [r, g, b] =
                [red, green, blue].map(|samples| samples.value_by_flat_index(index).to_f32());
            let a = alpha.map_or(1.0, |samples| samples.value_by_flat_index(index).to_f32());
            srgb_from_linear(Vec4::new(r, g, b, a).max(Vec4::ZERO).min(Vec4::ONE))
        };
        return Ok(Image::colour(
            width,
            height,
            (0..layer.size.area()).map(pixel).collect(),
        ));
    }
    // The file sorts its channels by name, which puts red last.
    let first = ["R", "X", "Y"]
        .into_iter()
        .find_map(named)
        .or(whole().next().map(|channel| &channel.sample_data));
    let values = first
        .ok_or_else(|| Error::new(ErrorKind::Malformed, "it has no whole channel").at(FAILED))?
        .values_as_f32();
    Ok(Image {
        width,
        height,
        pixels: Pixels::numbers(values),
    })
}
