//! Elevation rasters: GeoTIFF, PDS3 and PDS4, ISIS cubes, ASCII grids and SRTM tiles. Each reader
//! gives a `Raster`, and `raster` makes the terrain.

mod ascii_grid;
mod float_blocks;
mod geotiff;
mod hgt;
mod image_tiles;
mod isis;
pub(super) mod label;
mod map_label;
pub(super) mod pds3;
mod pds4;
mod picture;
pub(super) mod raw;
mod sidecars;
mod tiff_blocks;
mod tiff_write;
mod write;

use super::registry::{Companion, Format, Match, Writer};
use super::{Input, Opener};
use crate::base::error::{Context, Result};
use crate::imagery::MapImage;
use crate::model::Layer;
use crate::raster::{Raster, map_image, terrain_layer};

use crate::store::Location;
pub use image_tiles::is_template;
pub use tiff_write::{GeoTiffWriter, TILE_SIDE};

/// What differs between the formats.
pub struct RasterFormat {
    title: &'static str,
    extensions: &'static [&'static str],
    /// Those that textures and other files have too.
    companion_extensions: &'static [&'static str],
    probe: fn(&[u8]) -> bool,
    claims: fn(&Location) -> bool,
    in_a_folder: fn(&Location) -> Companion,
    read: fn(Input) -> Result<Raster>,
    writers: &'static [Writer],
}

const PLAIN: RasterFormat = RasterFormat {
    title: "",
    extensions: &[],
    companion_extensions: &[],
    probe: |_| false,
    claims: |_| false,
    in_a_folder: |_| Companion::Other,
    read: hgt::read,
    writers: &[],
};

pub static GEOTIFF: RasterFormat = RasterFormat {
    title: "GeoTIFF",
    companion_extensions: &["tif", "tiff"],
    probe: geotiff::recognises,
    in_a_folder: geotiff::in_a_folder,
    read: geotiff::read,
    writers: &[Writer {
        takes_spacing: true,
        ..Writer::new("GeoTIFF of heights", "tif", write::write)
    }],
    ..PLAIN
};

pub static PDS: RasterFormat = RasterFormat {
    title: "PDS",
    companion_extensions: &["img", "lbl", "xml"],
    probe: |start| pds3::recognises(start) || pds4::recognises(start),
    claims: |file| label_beside(file).is_some(),
    in_a_folder: |file| {
        let start = file
            .read_start(super::input::PROBED_BYTES)
            .unwrap_or_default();
        if pds3::is_map(&start) || pds4::is_map(&start) {
            Companion::Data
        } else {
            Companion::Other
        }
    },
    read: read_pds,
    ..PLAIN
};

pub static ISIS: RasterFormat = RasterFormat {
    title: "ISIS",
    extensions: &["cub"],
    probe: isis::recognises,
    read: isis::read,
    ..PLAIN
};

pub static ASCII_GRID: RasterFormat = RasterFormat {
    title: "ASCII grid",
    probe: ascii_grid::recognises,
    read: ascii_grid::read,
    ..PLAIN
};

pub static HGT: RasterFormat = RasterFormat {
    title: "SRTM",
    extensions: &["hgt"],
    claims: hgt::claims,
    ..PLAIN
};

/// Any raster, a plain image with a world file, or a template of tiles.
pub fn open_imagery(path: &std::path::Path, opener: &Opener) -> Result<MapImage> {
    let options = &opener.options;
    if image_tiles::is_template(path) {
        return image_tiles::open(path, options);
    }
    let location = Location::open(path, &options.network, &options.inputs)?;
    if location.is_folder() {
        crate::base::error::fail!(
            InvalidRequest,
            "{location}: imagery is a file, or a template such as FOLDER/{{z}}/{{x}}/{{y}}.png"
        );
    }
    let input = Input::new(&location, location.open_source()?)?;
    let formats = [&GEOTIFF, &PDS, &ISIS, &ASCII_GRID, &HGT];
    let raster = match formats
        .into_iter()
        .find(|format| (format.probe)(&input.start) || (format.claims)(&location))
    {
        Some(format) => (format.read)(input).at(&location)?,
        None => picture::read(input)?,
    };
    map_image(raster, &opener.raster_options())
}

/// The detached label of a file of samples.
pub(super) fn label_beside(file: &Location) -> Option<Input> {
    const DATA_EXTENSIONS: [&str; 4] = ["img", "dat", "raw", "bin"];
    if !DATA_EXTENSIONS.contains(&&*super::registry::extension_of(&file.name())) {
        return None;
    }
    let open = |extension: &str| {
        let (label, source) =
            sidecars::beside(file, &format!("{}.{extension}", file.stem())).ok()??;
        Input::new(&label, source)
            .ok()
            .filter(|input| (PDS.probe)(&input.start))
    };
    open("lbl").or_else(|| open("xml"))
}

fn read_pds(input: Input) -> Result<Raster> {
    let location = input.location.clone();
    let label = match (PDS.probe)(&input.start) {
        true => input,
        false => label_beside(&location).unwrap_or(input),
    };
    let raster = if pds4::recognises(&label.start) {
        pds4::read(&label)?
    } else {
        pds3::read(&label)?
    };
    Ok(Raster { location, ..raster })
}

impl Format for RasterFormat {
    fn title(&self) -> Option<&'static str> {
        Some(self.title)
    }

    fn extensions(&self) -> &'static [&'static str] {
        self.extensions
    }

    fn companion_extensions(&self) -> &'static [&'static str] {
        self.companion_extensions
    }

    fn judge_companion(&self, file: &Location) -> Companion {
        (self.in_a_folder)(file)
    }

    fn probe(&self, start: &[u8]) -> Match {
        (self.probe)(start).into()
    }

    fn claims(&self, file: &Location) -> bool {
        (self.claims)(file)
    }

    fn writers(&self) -> &'static [Writer] {
        self.writers
    }

    fn most_bytes(&self) -> u64 {
        crate::base::limits::SCAN_BYTES
    }

    fn is_read_by_range(&self) -> bool {
        true
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        let location = input.location.clone();
        terrain_layer((self.read)(input).at(location)?, &opener.raster_options())
    }
}
