//! Synthetic terrain, made by code and written in the real formats.

mod noise;
mod raster;
mod rover;
mod rover_ground;
mod scan;
mod scan_design;
mod scan_shape;
mod tileset;
mod tunnel;
mod tunnel_shape;

use std::path::{Path, PathBuf};

use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::store::Staged;

#[cfg(feature = "bench")]
pub use {
    raster::write_model,
    scan::write_epoch,
    scan_shape::{ScannedTunnel, WALL_RUN, rock},
};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Sample {
    /// A rover's panorama of a rocky site: six textured ViSTa wedges
    Rover,
    /// A mountainous island as a quantized-mesh tileset, with normals and a water mask
    Tileset,
    /// A curved tunnel as OPCs: two epochs, a bulge, and photographs projected from the axis
    Tunnel,
    /// Two epochs of a laser-scanned rock tunnel as LAZ, with its alignment and design profile
    Scan,
    /// A cratered plain on Mars as a GeoTIFF, with its image
    Raster,
}

/// How large the samples are that come in any size.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Extent {
    /// For the tileset: zooms below the island's own tile; each has four times the tiles [default: 4]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(0..=9))]
    pub depth: Option<u32>,
    /// For the tunnel and the scan: its length. The tunnel has stretches of 24 m, and the scan 20,000 points in a metre [default: 72]
    #[arg(long, value_name = "METRES", value_parser = crate::scene::values::within(1.0, 20_000.0))]
    pub length: Option<f64>,
}

impl Sample {
    /// Stages the sample's files, and returns the paths to open.
    pub fn write(
        self,
        folder: &Path,
        extent: Extent,
        files: &mut Staged,
        progress: &Progress,
    ) -> Result<Vec<PathBuf>> {
        match self {
            Self::Raster => raster::write(folder, files, progress),
            Self::Rover => rover::write(folder, files),
            Self::Tileset => tileset::write(folder, extent.depth.unwrap_or(4), files, progress),
            Self::Scan => scan::write(folder, extent.length.unwrap_or(72.0), files, progress),
            Self::Tunnel => tunnel::write(folder, extent.length.unwrap_or(72.0), files, progress),
        }
    }

    /// Those that the demo opens hidden. Two scans of one tunnel would be measured as one.
    pub fn hidden_layers(self) -> Vec<String> {
        (self == Self::Scan)
            .then(|| "epoch-2".to_owned())
            .into_iter()
            .collect()
    }

    /// What is to be draped on it.
    pub fn imagery(self, folder: &Path) -> Vec<PathBuf> {
        (self == Self::Raster)
            .then(|| folder.join(raster::IMAGE_NAME))
            .into_iter()
            .collect()
    }

    pub fn demo_folder(self) -> PathBuf {
        crate::store::cache_folder()
            .join("samples")
            .join(self.to_string())
    }

    /// Writes the sample to the user's cache folder, for the window's demo.
    pub fn write_for_demo(self, progress: &Progress) -> Result<Vec<PathBuf>> {
        let mut files = Staged::default();
        let folder = self.demo_folder();
        let paths = self.write(&folder, Extent::default(), &mut files, progress)?;
        files.commit().map(|()| paths)
    }
}
