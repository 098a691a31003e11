//! OpenEXR, of which the first channel is read as numbers.

use exr::prelude::{MetaData, ReadChannels, ReadLayers, read};

use crate::error::{Context, Error, Result};
use crate::terrain::{Image, NO_VALUE, Pixels};

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x76, 0x2f, 0x31, 0x01])
}

pub fn decode(bytes: &[u8]) -> Result<Image> {
    const FAILED: &str = "cannot decode the EXR image";
    for header in MetaData::read_from_buffered(bytes, false).at(FAILED)?.headers {
        super::check_size(header.layer_size.0, header.layer_size.1)?;
        super::check_expansion(header.layer_size.area() * header.channels.list.len() * 4, bytes.len())?;
    }
    let reader = read().no_deep_data().largest_resolution_level().all_channels().first_valid_layer().all_attributes();
    let layer = reader.non_parallel().from_buffered(std::io::Cursor::new(bytes)).at(FAILED)?.layer_data;
    // The file sorts its channels by name, which puts red last.
    let channels = &layer.channel_data.list;
    let first = ["R", "X", "Y"].into_iter().find_map(|name| channels.iter().find(|channel| channel.name.eq(name)));
    let channel = first.or(channels.first()).filter(|channel| channel.sample_data.len() == layer.size.area());
    let values = channel.ok_or_else(|| Error::at(FAILED, "it has no whole channel"))?.sample_data.values_as_f32();
    let pixels = Pixels::Numbers(values.map(|value| if value.abs() < 1e37 { value } else { NO_VALUE }).collect());
    Ok(Image { width: layer.size.0 as u32, height: layer.size.1 as u32, pixels })
}
