//! The missions' file names, which say what a product is and which exposure it comes from.

use std::cmp::Reverse;
use std::ops::Range;

use crate::formats::mer::{EXTENSIONS, RECTIFIED, UNRECTIFIED};

/// Of Curiosity and Perseverance, best first.
const PICTURE_TYPES: [&str; 5] = ["RAS", "RAD", "FDR", "ILT", "EDR"];
const OTHER_EXTENSIONS: [&str; 3] = [".VIC", ".TIF", ".TIFF"];

struct Layout {
    length: usize,
    kind: Range<usize>,
    /// Where an `L` says that it is linearised. MER says so by the type.
    geometry: Option<usize>,
    exposure: &'static [Range<usize>],
    version: Range<usize>,
}

const LAYOUTS: [Layout; 3] = [
    Layout {
        length: 27,
        kind: 11..14,
        geometry: None,
        exposure: &[0..11, 14..25],
        version: 26..27,
    },
    Layout {
        length: 36,
        kind: 13..16,
        geometry: Some(16),
        exposure: &[0..13, 18..34],
        version: 35..36,
    },
    Layout {
        length: 54,
        kind: 23..26,
        geometry: Some(26),
        exposure: &[0..2, 4..23, 28..44],
        version: 52..54,
    },
];

/// In upper case.
pub struct ProductName {
    id: String,
    extension: String,
    layout: &'static Layout,
}

/// The better the lower: by whether its geometry differs, by its type and by its extension.
pub type Fitness = (bool, usize, usize);

impl ProductName {
    pub fn parse(file_name: &str) -> Option<Self> {
        let name = file_name.to_ascii_uppercase();
        let (id, extension) = name.split_at(name.find('.').unwrap_or(name.len()));
        let layout = LAYOUTS
            .iter()
            .find(|layout| layout.length == id.len() && id.is_ascii())?;
        Some(Self {
            id: id.to_owned(),
            extension: extension.to_owned(),
            layout,
        })
    }

    fn kind(&self) -> &str {
        &self.id[self.layout.kind.clone()]
    }

    pub fn is_linearised(&self) -> bool {
        match self.layout.geometry {
            Some(place) => self.id.as_bytes()[place] == b'L',
            None => self.kind() == "XYL" || RECTIFIED.contains(&self.kind()),
        }
    }

    fn picture_types(&self) -> Vec<&'static str> {
        match self.layout.geometry {
            Some(_) => PICTURE_TYPES.into(),
            None => [RECTIFIED, UNRECTIFIED].concat(),
        }
    }

    /// How well a file serves as this product's picture, and then by its version. `None` if it is
    /// no picture of the same exposure.
    pub fn rank(&self, file_name: &str) -> Option<(Fitness, Reverse<String>)> {
        let other = Self::parse(file_name).filter(|other| other.id.len() == self.id.len())?;
        let is_same_exposure = self
            .layout
            .exposure
            .iter()
            .all(|part| self.id[part.clone()] == other.id[part.clone()]);
        let extension = EXTENSIONS
            .iter()
            .chain(&OTHER_EXTENSIONS)
            .position(|known| *known == other.extension)?;
        // MER's meshes come with a picture that has the product's own name.
        let is_mesh_texture = other.kind() == "XYL" && other.extension == ".RGB";
        let kind = self
            .picture_types()
            .iter()
            .position(|&known| known == other.kind())
            .or(is_mesh_texture.then_some(0))?;
        let fitness = (
            other.is_linearised() != self.is_linearised(),
            kind,
            extension,
        );
        is_same_exposure.then(|| {
            (
                fitness,
                Reverse(other.id[self.layout.version.clone()].to_owned()),
            )
        })
    }

    /// Under which a server that lists nothing is asked for the picture.
    pub fn likely_picture_names(&self) -> Vec<String> {
        let kind = &self.layout.kind;
        let with_type = |picture: &str| {
            format!(
                "{}{picture}{}",
                &self.id[..kind.start],
                &self.id[kind.end..]
            )
        };
        let ids = self.picture_types().into_iter().map(with_type);
        ids.flat_map(|id| {
            [
                format!("{id}.IMG"),
                format!("{id}.png"),
                format!("{id}.img").to_lowercase(),
            ]
        })
        .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn best<'a>(product: &str, files: &[&'a str]) -> Option<&'a str> {
        let product = ProductName::parse(product).unwrap();
        files
            .iter()
            .filter_map(|file| Some((product.rank(file)?, *file)))
            .min()
            .map(|(_, file)| file)
    }

    #[test]
    fn the_picture_is_of_the_same_eye_and_geometry_and_the_latest_version() {
        let files = [
            "1n100000000xyz0102p0001r0m1.img.jpg",
            "1n100000000ffl0102p0001r0m1.img",
            "1n100000000eff0102p0001l0m1.img",
            "1n100000000eff0102p0001r0m1.img",
            "1N100000000EFF0102P0001R0M2.IMG",
        ];
        assert_eq!(
            best("1N100000000XYZ0102P0001R0M1.IMG", &files),
            Some(files[4])
        );
        assert_eq!(
            best("1N100000000XYL0102P0001R0M1.IMG", &files),
            Some(files[1])
        );
        assert_eq!(best("1N100000001XYL0102P0001R0M1.IMG", &files), None);

        let files = [
            "NLB_400000000EDR_F0010002NCAM00001M1.IMG",
            "NLB_400000000RADLF0010002NCAM00001M1.IMG",
            "NLB_400000000UVWLF0010002NCAM00001M1.IMG",
        ];
        assert_eq!(
            best("NLB_400000000XYZLF0010002NCAM00001M1.IMG", &files),
            Some(files[1])
        );
        assert_eq!(
            best("NLB_400000000XYZ_F0010002NCAM00001M1.IMG", &files),
            Some(files[0])
        );
    }
}
