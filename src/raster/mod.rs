//! Rasters: grids of samples that are read a block at a time, and the terrain that is made of them.
//!
//! A format gives a [`Raster`]. Picks and measurements read only the blocks that they need, at full
//! resolution. Drawing also needs coarser grids, which are the file's overviews or are built once.

mod blocks;
mod chunk;
mod detail;
mod elevation;
mod image;
mod ordered;
mod overviews;
mod placement;
mod reprojected;
mod samples;
mod survey;
mod terrain;

use std::sync::Arc;

use glam::{DAffine2, DVec2};

use crate::base::error::Result;
use crate::crs::{Crs, Unit};
use crate::store::Location;

pub use elevation::RasterOptions;
pub use image::map_image;
pub use reprojected::lined_up;
pub use samples::{Conversion, SampleType};
pub use terrain::terrain_layer;

/// The full grid, or an overview of it.
#[derive(Clone, Copy, Debug)]
pub struct Resolution {
    /// Columns and rows.
    pub size: [usize; 2],
    pub block_size: [usize; 2],
}

pub trait BlockReader: Send + Sync {
    /// The full grid first, and then ever coarser ones.
    fn resolutions(&self) -> &[Resolution];

    /// Whether the file has no bytes for a block, all of whose samples are then missing.
    fn is_absent(&self, _resolution: usize, _block: [usize; 2]) -> bool {
        false
    }

    /// One band of a block, row by row and without what overhangs the grid. Missing samples are NaN.
    fn read(
        &self,
        resolution: usize,
        block: [usize; 2],
        band: usize,
        conversion: &Conversion,
    ) -> Result<Vec<f32>>;
}

/// What matters of them in imagery.
pub struct Bands {
    pub count: usize,
    pub alpha: Option<usize>,
    pub palette: Vec<[u8; 4]>,
}

pub struct Raster {
    pub location: Location,
    /// Changes when the samples do. `None` if that cannot be told.
    pub version: Option<String>,
    pub format: &'static str,
    pub reader: Arc<dyn BlockReader>,
    pub sample_type: SampleType,
    pub conversion: Conversion,
    /// From a column and a row, which are whole at a sample's centre, to the system's own units.
    pub map_from_sample: Option<DAffine2>,
    pub crs: Option<Crs>,
    /// If the file states it.
    pub height_unit: Option<Unit>,
    pub bands: Bands,
    pub credit: Option<String>,
    pub warnings: Vec<String>,
}

impl Raster {
    /// Of which nothing more is known yet.
    pub fn new(
        location: &Location,
        format: &'static str,
        reader: impl BlockReader + 'static,
        sample_type: SampleType,
    ) -> Self {
        Self {
            location: location.clone(),
            version: None,
            format,
            reader: Arc::new(reader),
            sample_type,
            conversion: Conversion::default(),
            map_from_sample: None,
            crs: None,
            height_unit: None,
            bands: Bands {
                count: 1,
                alpha: None,
                palette: Vec::new(),
            },
            credit: None,
            warnings: Vec::new(),
        }
    }

    pub fn is_picture(&self) -> bool {
        !self.bands.palette.is_empty()
            || self.bands.count >= 3 && self.sample_type == SampleType::U8
    }

    pub fn size(&self) -> [usize; 2] {
        self.reader.resolutions()[0].size
    }
}

/// For rows that run from the north, from the outer corner of the first sample.
pub fn north_up(corner: DVec2, cell: DVec2) -> DAffine2 {
    let steps = DVec2::new(cell.x, -cell.y);
    DAffine2::from_cols(DVec2::X * steps, DVec2::Y * steps, corner + steps / 2.0)
}
