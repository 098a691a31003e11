//! The `EYEP` implementation, our own: textures by relative path, and an `f64` origin.
//! `docs/formats.md` defines it.

use glam::DVec3;

use super::file::{COORDINATE_SYSTEM_BYTES, VistaFile};
use super::read::ImplementationData;
use crate::base::error::Result;
use crate::formats::images::BitDepthScaling;
use crate::formats::mer::ImageSearch;
use crate::store::{Location, Reader, decode_text, until_nul};

pub const IDENTIFIER: &[u8; 4] = b"EYEP";
const VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    /// Added to every vertex and box.
    pub origin: DVec3,
    pub up: DVec3,
}

impl Default for Placement {
    fn default() -> Self {
        Self {
            origin: DVec3::ZERO,
            up: DVec3::Z,
        }
    }
}

impl Placement {
    pub fn text(&self) -> String {
        let list = |vector: DVec3| format!("{},{},{}", vector.x, vector.y, vector.z);
        format!(
            "eyep = {VERSION}\nup = {}\norigin = {}\n",
            list(self.up),
            list(self.origin)
        )
    }

    fn parse(text: &str) -> std::result::Result<Self, String> {
        let mut placement = Self::default();
        for (key, value) in text
            .lines()
            .filter_map(|line| line.split_once('='))
            .map(|(key, value)| (key.trim(), value.trim()))
        {
            let vector = || {
                let numbers: Option<Vec<f64>> = value
                    .split(',')
                    .map(|number| number.trim().parse().ok())
                    .collect();
                Some(DVec3::from_array(numbers?.try_into().ok()?))
                    .filter(|vector| vector.abs().cmplt(DVec3::splat(1e30)).all())
            };
            match key {
                "up" => {
                    placement.up = vector()
                        .and_then(DVec3::try_normalize)
                        .ok_or_else(|| format!("up is '{value}', not a direction"))?
                }
                "origin" => {
                    placement.origin = vector()
                        .ok_or_else(|| format!("origin is '{value}', not three finite numbers"))?
                }
                _ => {}
            }
        }
        Ok(placement)
    }
}

pub fn interpret(file: &VistaFile, search: &ImageSearch) -> Result<ImplementationData> {
    let placement = Placement::parse(&decode_text(until_nul(&file.coordinate_system)))
        .map_err(|cause| Reader::fault(file.vertex_offset(0) - COORDINATE_SYSTEM_BYTES, cause))?;
    let texture = |path: &str| {
        let folder = search.file.parent();
        let name = path.rsplit(['/', '\\']).next().unwrap_or(path);
        let relative = !path.starts_with(['/', '\\']) && !path.contains(':');
        let elsewhere = || {
            search
                .options
                .texture_locations()
                .find_map(|folder| folder.find(name))
        };
        match relative
            .then(|| {
                folder
                    .find(path)
                    .filter(Location::is_served)
                    .or_else(elsewhere)
            })
            .flatten()
        {
            Some(image) => search.found(path, path.to_owned(), image, BitDepthScaling::Stretched),
            None => search.missing(path, "it"),
        }
    };
    let paths = file
        .texture_refs
        .iter()
        .map(|field| decode_text(until_nul(field)));
    let textures = paths
        .map(|path| (!path.is_empty()).then(|| texture(&path)))
        .collect();
    Ok(ImplementationData {
        placement,
        textures,
        ..ImplementationData::default()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_placement_reads_back_exactly_and_forgives_spaces() {
        let placement = Placement {
            origin: DVec3::new(2264000.123, -0.1 - 0.2, 1e-9),
            up: DVec3::NEG_Z,
        };
        assert_eq!(Placement::parse(&placement.text()), Ok(placement));
        assert_eq!(
            Placement::parse("later = x\r\n origin = 1, 2 ,3 \r\n")
                .unwrap()
                .origin,
            DVec3::new(1.0, 2.0, 3.0)
        );
        assert!(Placement::parse("origin = 1,nan,3").is_err());
    }
}
