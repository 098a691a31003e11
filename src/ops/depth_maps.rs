//! The depth and the position of each pixel of a picture, as float TIFFs. NaN marks the pixels that
//! have no terrain.

use glam::DVec2;
use tiff::encoder::{TiffEncoder, TiffValue, colortype};

use super::render::RenderResult;
use crate::base::error::{Error, Result};
use crate::geometry::View;
use crate::model::SOFTWARE;
use crate::render::Renderer;

fn encode_tiff<C: colortype::ColorType>(
    [width, height]: [u32; 2],
    samples: &[C::Inner],
) -> tiff::TiffResult<Vec<u8>>
where
    [C::Inner]: TiffValue,
{
    let mut bytes = std::io::Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes)?;
    let mut image = encoder.new_image::<C>(width, height)?;
    image
        .encoder()
        .write_tag(tiff::tags::Tag::Software, SOFTWARE)?;
    image.write_data(samples)?;
    Ok(bytes.into_inner())
}

pub struct DepthMap {
    /// Along the line of sight, row by row.
    depths: Vec<f32>,
    view: View,
}

impl DepthMap {
    pub fn new(renderer: &mut Renderer, picture: &RenderResult) -> Result<Self> {
        Ok(Self {
            depths: renderer.depths(picture.frame_input())?,
            view: picture.view,
        })
    }

    pub fn depth_tiff(&self) -> Result<Vec<u8>> {
        encode_tiff::<colortype::Gray32Float>(self.view.size, &self.depths).map_err(Error::wrapping)
    }

    pub fn xyz_tiff(&self) -> Result<Vec<u8>> {
        let width = self.view.size[0];
        let point = |(&depth, index): (&f32, u32)| {
            let pixel = DVec2::new((index % width).into(), (index / width).into()) + 0.5;
            self.view.unproject(pixel, depth.into()).to_array()
        };
        let points: Vec<f64> = self.depths.iter().zip(0..).flat_map(point).collect();
        encode_tiff::<colortype::RGB64Float>(self.view.size, &points).map_err(Error::wrapping)
    }
}
