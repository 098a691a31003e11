//! SRTM tiles. They have no header, so the name says where one lies and the size how fine it is.

use glam::DVec2;

use super::raw::Layout;
use crate::base::error::{Result, fail};
use crate::crs::Crs;
use crate::formats::Input;
use crate::raster::{Raster, SampleType, north_up};
use crate::store::{ByteOrder, Location};

const SIDES: [usize; 2] = [1201, 3601];
const WGS_84: u32 = 4326;

/// Of the south-west sample, from a name that begins like N44E005.
fn corner_of(name: &str) -> Option<DVec2> {
    let name = name.to_ascii_uppercase();
    let degrees = |part: &str, sides: [char; 2], most: u32| {
        let digits = part
            .strip_prefix(sides)
            .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
        let size = f64::from(digits.parse().ok().filter(|&size: &u32| size <= most)?);
        Some(if part.starts_with(sides[0]) {
            size
        } else {
            -size
        })
    };
    Some(DVec2::new(
        degrees(name.get(3..7)?, ['E', 'W'], 180)?,
        degrees(name.get(..3)?, ['N', 'S'], 90)?,
    ))
}

pub fn claims(file: &Location) -> bool {
    file.name().to_lowercase().contains(".hgt") || corner_of(&file.name()).is_some()
}

pub fn read(input: Input) -> Result<Raster> {
    let Some(corner) = corner_of(&input.location.name()) else {
        fail!(
            Malformed,
            "an SRTM tile is placed by its name, which must begin like N44E005"
        );
    };
    let bytes = input.source.size();
    let Some(side) = SIDES
        .into_iter()
        .find(|side| (2 * side * side) as u64 == bytes)
    else {
        fail!(
            Malformed,
            "an SRTM tile has 1201 or 3601 samples a side, and {bytes} bytes are neither; it may be cut short"
        );
    };
    let layout = Layout::plain(0, [side; 2], SampleType::I16, ByteOrder::Big);
    let mut raster = layout.into_raster(&input.location, input.source.clone(), "hgt")?;
    let cell = ((side - 1) as f64).recip();
    raster.map_from_sample = Some(north_up(
        corner + DVec2::new(-cell / 2.0, 1.0 + cell / 2.0),
        DVec2::splat(cell),
    ));
    raster.conversion.missing.push(i16::MIN.into());
    raster.crs = Some(Crs::from_epsg(WGS_84));
    raster.version = input.version;
    Ok(raster)
}
