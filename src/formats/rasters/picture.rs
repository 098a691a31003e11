//! A PNG, a JPEG or another plain image that a world file places.

use super::sidecars::{add_prj, world_file};
use crate::base::error::{Context, Result};
use crate::formats::Input;
use crate::formats::images::{BitDepthScaling, decode};
use crate::model::Image;
use crate::raster::{Bands, BlockReader, Conversion, Raster, Resolution, SampleType};

const BLOCK_SIDE: usize = 256;

/// The image and its mip levels.
struct Picture {
    levels: Vec<Image>,
    resolutions: Vec<Resolution>,
}

impl BlockReader for Picture {
    fn resolutions(&self) -> &[Resolution] {
        &self.resolutions
    }

    fn read(
        &self,
        resolution: usize,
        block: [usize; 2],
        band: usize,
        _: &Conversion,
    ) -> Result<Vec<f32>> {
        let own = self.resolutions[resolution];
        let [columns, rows] = own.extent_of(block);
        let colours = self.levels[resolution].colours();
        let lines = rows.flat_map(|row| &colours[row * own.size[0]..][columns.clone()]);
        Ok(lines.map(|colour| colour[band].into()).collect())
    }
}

pub fn read(input: Input) -> Result<Raster> {
    let (location, bytes) = input.into_bytes()?;
    let mut levels = vec![decode(&bytes, BitDepthScaling::Stretched).at(&location)?];
    while let Some(last) = levels
        .last()
        .filter(|last| last.width.max(last.height) as usize > BLOCK_SIDE)
    {
        levels.push(last.halved());
    }
    let resolution = |level: &Image| Resolution {
        size: [level.width as usize, level.height as usize],
        block_size: [BLOCK_SIDE; 2],
    };
    let picture = Picture {
        resolutions: levels.iter().map(resolution).collect(),
        levels,
    };
    let mut raster = Raster::new(&location, "image", picture, SampleType::U8);
    raster.bands = Bands {
        count: 4,
        alpha: Some(3),
        palette: Vec::new(),
    };
    raster.map_from_sample = world_file(&location)?;
    add_prj(&mut raster)?;
    Ok(raster)
}
