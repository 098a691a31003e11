//! GeoTIFF: where a TIFF lies, and what its values mean.

use glam::{DAffine2, DVec2};
use tiff_reader::Ifd;

use super::sidecars::{add_prj, number, world_file};
use super::tiff_blocks::TiffBlocks;
use crate::base::error::Result;
use crate::crs::{GeoKeys, Unit};
use crate::formats::Input;
use crate::formats::registry::Companion;
use crate::raster::{Bands, Raster, SampleType};
use crate::store::{Location, parse_xml};

const MAGICS: [&[u8]; 4] = [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"];
pub const PIXEL_SCALE: u16 = 33_550;
pub const TIE_POINTS: u16 = 33_922;
const TRANSFORMATION: u16 = 34_264;
pub const GEO_KEYS: u16 = 34_735;
pub const GEO_DOUBLES: u16 = 34_736;
const GEO_TEXT: u16 = 34_737;
const GDAL_METADATA: u16 = 42_112;
pub const GDAL_NODATA: u16 = 42_113;
const COLOUR_MAP: u16 = 320;
const EXTRA_SAMPLES: u16 = 338;
const COPYRIGHT: u16 = 33_432;
const PALETTE: u16 = 3;
/// The kinds of extra sample that are alpha.
const ALPHAS: [u16; 2] = [1, 2];

pub fn recognises(start: &[u8]) -> bool {
    MAGICS.iter().any(|magic| start.starts_with(magic))
}

/// Textures are TIFFs too, and so are the images that come with a model.
pub fn in_a_folder(file: &Location) -> Companion {
    let Ok(Some(source)) = file.unmarked_source() else {
        return Companion::Other;
    };
    let raster = Input::new(file, source).and_then(read);
    match raster {
        Ok(raster) if raster.map_from_sample.is_none() => Companion::Other,
        Ok(raster) if raster.is_picture() => {
            Companion::LeftOut("it is a picture; --imagery drapes it")
        }
        Ok(raster) if matches!(raster.sample_type, SampleType::U8 | SampleType::U16) => {
            Companion::Doubtful
        }
        Ok(_) => Companion::Data,
        Err(_) => Companion::Other,
    }
}

fn doubles(ifd: &Ifd, tag: u16) -> Vec<f64> {
    ifd.tag(tag)
        .and_then(|tag| tag.value.as_f64_vec())
        .unwrap_or_default()
}

fn text(ifd: &Ifd, tag: u16) -> &str {
    ifd.tag(tag)
        .and_then(|tag| tag.value.as_str())
        .unwrap_or_default()
        .trim_end_matches('\0')
}

fn shorts(ifd: &Ifd, tag: u16) -> &[u16] {
    ifd.tag(tag)
        .and_then(|tag| tag.value.as_u16_slice())
        .unwrap_or_default()
}

fn bands(ifd: &Ifd) -> Bands {
    let count = usize::from(ifd.samples_per_pixel());
    let from_last = shorts(ifd, EXTRA_SAMPLES)
        .iter()
        .rev()
        .position(|kind| ALPHAS.contains(kind));
    let map = if ifd.photometric_interpretation() == Some(PALETTE) {
        shorts(ifd, COLOUR_MAP)
    } else {
        &[]
    };
    let entries = map.len() / 3;
    let colour = |entry: usize| {
        let [red, green, blue] =
            [0, 1, 2].map(|channel| map[channel * entries + entry].to_be_bytes()[0]);
        [red, green, blue, u8::MAX]
    };
    Bands {
        count,
        alpha: from_last.and_then(|back| count.checked_sub(back + 1)),
        palette: (0..entries).map(colour).collect(),
    }
}

/// From the file's own columns and rows.
fn stated_place(ifd: &Ifd) -> Option<DAffine2> {
    if let [xx, xy, _, x, yx, yy, _, y, ..] = doubles(ifd, TRANSFORMATION)[..] {
        return Some(DAffine2::from_cols_array(&[xx, yx, xy, yy, x, y]));
    }
    let ([column, row, _, x, y, ..], [across, down, ..]) = (
        &doubles(ifd, TIE_POINTS)[..],
        &doubles(ifd, PIXEL_SCALE)[..],
    ) else {
        return None;
    };
    Some(DAffine2::from_cols_array(&[
        *across,
        0.0,
        0.0,
        -down,
        x - column * across,
        y + row * down,
    ]))
}

/// The first band's scale, offset and unit.
fn add_gdal_metadata(raster: &mut Raster, xml: &str) {
    let Ok(document) = parse_xml(xml) else {
        return;
    };
    let item = |role: &str| {
        let mut items = document
            .descendants()
            .filter(|item| item.attribute("sample") == Some("0"));
        items
            .find(|item| item.attribute("role") == Some(role))?
            .text()
            .map(str::trim)
    };
    raster.conversion.scale = item("scale").and_then(number).unwrap_or(1.0);
    raster.conversion.offset = item("offset").and_then(number).unwrap_or(0.0);
    let unit =
        item("unittype").and_then(|name| Unit::of_length(name, super::label::metres_in(name)));
    raster.height_unit = raster.height_unit.or(unit);
}

pub fn read(input: Input) -> Result<Raster> {
    let blocks = TiffBlocks::open(input.source.clone())?;
    let ifd = blocks.first().clone();
    let sample_type = blocks.sample_type;
    let mut raster = Raster::new(&input.location, "geotiff", blocks, sample_type);
    raster.version = input.version;
    raster.bands = bands(&ifd);
    raster.credit =
        Some(text(&ifd, COPYRIGHT).trim().to_owned()).filter(|credit| !credit.is_empty());
    raster
        .conversion
        .missing
        .extend(number(text(&ifd, GDAL_NODATA).trim()));

    let keys = GeoKeys {
        directory: shorts(&ifd, GEO_KEYS),
        doubles: &doubles(&ifd, GEO_DOUBLES),
        text: text(&ifd, GEO_TEXT).as_bytes(),
    };
    raster.crs = keys.crs();
    raster.height_unit = keys.height_unit();
    add_gdal_metadata(&mut raster, text(&ifd, GDAL_METADATA));
    let to_centre =
        DAffine2::from_translation(DVec2::splat(if keys.ties_centres() { 0.0 } else { 0.5 }));
    raster.map_from_sample = match stated_place(&ifd) {
        Some(place) => Some(place * to_centre),
        None => world_file(&input.location)?,
    };
    if raster.map_from_sample.is_some() {
        add_prj(&mut raster)?;
    }
    Ok(raster)
}
