//! The files beside a raster: its label or samples, its world file and its `.prj`.

use glam::{DAffine2, DVec2};

use crate::base::error::{Context, Result, fail};
use crate::crs::Crs;
use crate::raster::Raster;
use crate::store::{ByteSource, Location, decode_text};

const MOST_BYTES: u64 = 1 << 20;

/// In any case. A server cannot be listed, so there three spellings are tried.
pub fn beside(file: &Location, name: &str) -> Result<Option<(Location, Box<dyn ByteSource>)>> {
    let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
    let mut names = vec![name.to_owned()];
    if file.is_remote() {
        for other in [
            name.to_lowercase(),
            name.to_uppercase(),
            format!("{stem}.{}", extension.to_uppercase()),
        ] {
            names.extend((!names.contains(&other)).then_some(other));
        }
    }
    for found in names.iter().filter_map(|name| file.parent().find(name)) {
        match found.find_source() {
            Ok(Some(source)) => return Ok(Some((found, source))),
            // Object stores refuse what does not exist.
            Err(cause) if cause.kind() != crate::base::error::ErrorKind::Forbidden => {
                return Err(cause);
            }
            _ => {}
        }
    }
    Ok(None)
}

fn text_beside(file: &Location, extension: &str) -> Result<Option<(Location, String)>> {
    let Some((found, source)) = beside(file, &format!("{}.{extension}", file.stem()))? else {
        return Ok(None);
    };
    let text = decode_text(&source.read_start(MOST_BYTES).at(&found)?).into_owned();
    Ok(Some((found, text)))
}

/// With either decimal mark.
pub fn number(word: &str) -> Option<f64> {
    word.parse()
        .ok()
        .or_else(|| word.replace(',', ".").parse().ok())
}

pub fn world_file(file: &Location) -> Result<Option<DAffine2>> {
    let own = crate::formats::registry::extension_of(&file.name());
    let short: String = own.chars().take(1).chain(own.chars().last()).collect();
    for extension in [format!("{short}w"), format!("{own}w"), "wld".to_owned()] {
        let Some((found, text)) = text_beside(file, &extension)? else {
            continue;
        };
        let numbers: Vec<f64> = text.split_whitespace().map_while(number).collect();
        let Ok(numbers) = <[f64; 6]>::try_from(numbers) else {
            fail!(Malformed, "{found}: a world file has six numbers");
        };
        return Ok(Some(DAffine2::from_cols(
            DVec2::from_slice(&numbers),
            DVec2::from_slice(&numbers[2..]),
            DVec2::from_slice(&numbers[4..]),
        )));
    }
    Ok(None)
}

/// For a raster that states no system of its own.
pub fn add_prj(raster: &mut Raster) -> Result<()> {
    if raster.crs.is_none()
        && let Some((found, text)) = text_beside(&raster.location, "prj")?
    {
        raster.crs = Crs::from_wkt(&text);
        if raster.crs.is_none() {
            raster
                .warnings
                .push(format!("{} holds no WKT, and is left out", found.name()));
        }
    }
    Ok(())
}
