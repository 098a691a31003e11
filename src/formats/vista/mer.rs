//! The `MER` implementation of Spirit and Opportunity: textures by product id, Z down, a camera model.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;

use super::file::VistaFile;
use super::{ImageSearch, ImplementationData, Placement, SiteFrames};
use crate::error::Warnings;
use crate::formats::OpenOptions;
use crate::formats::images::BitDepthScaling;
use crate::formats::until_nul;
use crate::limits::TILE_BYTES;
use crate::parallel;
use crate::store::{Entry, Location};
use crate::terrain::Texture;

pub const IDENTIFIER: &[u8; 4] = b"MER\0";
/// Within a texture reference.
pub const PRODUCT_ID: Range<usize> = 10..37;

const RECTIFIED: [&str; 6] = ["FFL", "SFL", "DNL", "RSL", "MRL", "RAL"];
const UNRECTIFIED: [&str; 6] = ["EFF", "ESF", "EDN", "ILF", "MRD", "RAD"];
/// Best first.
const EXTENSIONS: [&str; 6] = [".PNG", ".RGB", ".IMG", ".IMG.JPG", ".JPG", ".JPEG"];

/// The CAHV camera model: position, axis, and the horizontal and vertical image vectors.
#[derive(Clone, Copy, serde::Serialize)]
pub struct Cahv {
    pub c: DVec3,
    pub a: DVec3,
    pub h: DVec3,
    pub v: DVec3,
}

/// 27 upper-case ASCII characters, such as `2F246394811XYLAVPBP1214L0M1`.
pub struct ProductId(String);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fitness {
    OwnType,
    Rectified,
    Unrectified,
}

impl ProductId {
    fn parse(text: &str) -> Option<Self> {
        (text.len() == PRODUCT_ID.len() && text.is_ascii()).then(|| Self(text.to_ascii_uppercase()))
    }

    /// A file's name may go on after the id.
    pub fn at_start_of(name: &str) -> Option<Self> {
        let is_id = |id: &&str| {
            id.starts_with(['1', '2'])
                && id
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
                && id[2..11].bytes().all(|byte| byte.is_ascii_digit())
        };
        Self::parse(name.get(..PRODUCT_ID.len()).filter(is_id)?)
    }

    pub fn rover(&self) -> char {
        char::from(self.0.as_bytes()[0])
    }

    fn kind(&self) -> &str {
        &self.0[11..14]
    }

    pub fn site(&self) -> Option<u32> {
        counter(&self.0[14..16])
    }

    pub fn position(&self) -> Option<u32> {
        counter(&self.0[16..18])
    }

    /// The names under which a server is asked for this frame's picture, one type after another, best first.
    fn likely_names(&self) -> impl Iterator<Item = Vec<String>> {
        let own = Some(self.kind()).filter(|kind| RECTIFIED.contains(kind) || *kind == "XYL");
        let others = RECTIFIED
            .into_iter()
            .chain(UNRECTIFIED)
            .filter(|&kind| kind != self.kind());
        own.into_iter().chain(others).map(|kind| {
            let id = format!(
                "{}{kind}{}L{}",
                &self.0[..11],
                &self.0[14..23],
                &self.0[24..]
            );
            let names = EXTENSIONS
                .iter()
                .map(|extension| format!("{id}{extension}"));
            let pictures = names.filter(|name| self.rank(name).is_some());
            pictures
                .flat_map(|name| [name.to_lowercase(), name])
                .collect()
        })
    }

    /// How well a file serves as this product's picture, the better the lower: by type and extension, then by version.
    fn rank(&self, file_name: &str) -> Option<((Fitness, usize), Reverse<u8>)> {
        let (id, extension) = file_name.split_at_checked(PRODUCT_ID.len())?;
        let other = Self::parse(id)?;
        let extension = EXTENSIONS
            .iter()
            .position(|known| known.eq_ignore_ascii_case(extension))?;
        let agrees = [0..11, 14..23, 24..25]
            .into_iter()
            .all(|part| self.0[part.clone()] == other.0[part]);
        // An XYL product holds coordinates, unless it is the texture made for the mesh.
        let rectified = RECTIFIED.contains(&other.kind())
            || other.kind() == "XYL" && EXTENSIONS[extension] == ".RGB";
        let fitness = match rectified {
            true if other.kind() == self.kind() => Fitness::OwnType,
            true => Fitness::Rectified,
            false => UNRECTIFIED
                .contains(&other.kind())
                .then_some(Fitness::Unrectified)?,
        };
        (agrees && &other.0[23..24] == "L")
            .then_some(((fitness, extension), Reverse(other.0.as_bytes()[26])))
    }
}

/// The mission's two-character counter: 00 to 99, then A0 to ZZ, then 0A to 9Z.
fn counter(text: &str) -> Option<u32> {
    let mut digits = text.chars().map(|letter| letter.to_digit(36));
    Some(match (digits.next()??, digits.next()??) {
        (first @ 0..10, second @ 0..10) => first * 10 + second,
        (first @ 0..10, second) => 1036 + 26 * first + second - 10,
        (first, second) => 100 + 36 * (first - 10) + second,
    })
}

pub(super) fn interpret(
    file: &VistaFile,
    search: &ImageSearch,
    sites: &mut SiteFrames,
) -> ImplementationData {
    let folders = folders(search);
    let references: Vec<String> = file
        .texture_refs
        .iter()
        .map(|field| until_nul(&field[PRODUCT_ID]).escape_ascii().to_string())
        .collect();
    let product = ProductId::parse(&references[0]);
    let origin = product.as_ref().map_or(DVec3::ZERO, |id| {
        sites.place(id, search.file, search.warnings)
    });
    ImplementationData {
        placement: Placement {
            origin,
            up: DVec3::NEG_Z,
        },
        textures: references
            .iter()
            .map(|reference| Some(find_image(reference, &folders, search)))
            .collect(),
        product,
        camera: camera(file),
    }
}

/// The folders in which to look, each with its files.
fn folders(search: &ImageSearch) -> Vec<(Location, Vec<Entry>)> {
    let all = [search.file.parent()]
        .into_iter()
        .chain(search.options.texture_locations());
    all.map(|folder| {
        (
            folder.clone(),
            if folder.is_remote() {
                linked_from_index(&folder)
            } else {
                folder.list()
            },
        )
    })
    .collect()
}

/// The files that a server's own page for a folder links to, as the mission archives have one.
fn linked_from_index(folder: &Location) -> Vec<Entry> {
    let page = folder
        .fetch(TILE_BYTES, "text/html")
        .ok()
        .flatten()
        .unwrap_or_default();
    let page = String::from_utf8_lossy(&page);
    let links = page
        .split(['"', '\''])
        .filter_map(|quoted| quoted.rsplit('/').next());
    let products = links.filter(|name| ProductId::at_start_of(name).is_some());
    products
        .map(|name| Entry {
            name: name.to_owned(),
            is_folder: false,
        })
        .collect()
}

/// For a server that lists nothing: the first of the likely names that it has.
fn guessed_on_server(folder: &Location, id: &ProductId) -> Vec<Entry> {
    let is_there = |name: &String| folder.join(name).is_some_and(|file| file.is_served());
    let found = id.likely_names().find_map(|names| {
        let answers = parallel::map(&names, true, is_there);
        names
            .into_iter()
            .zip(answers)
            .find_map(|(name, is_there)| is_there.then_some(name))
    });
    found
        .map(|name| Entry {
            name,
            is_folder: false,
        })
        .into_iter()
        .collect()
}

/// The best picture of the frame whose product id this name begins with.
pub fn find_product_image(
    name: &str,
    file: &Location,
    options: &OpenOptions,
    warnings: &Warnings,
) -> Arc<Texture> {
    let search = ImageSearch {
        file,
        options,
        warnings,
    };
    find_image(name, &folders(&search), &search)
}

fn find_image(
    reference: &str,
    folders: &[(Location, Vec<Entry>)],
    search: &ImageSearch,
) -> Arc<Texture> {
    let Some(id) = reference.get(..PRODUCT_ID.len()).and_then(ProductId::parse) else {
        return search.missing(
            &format!("'{reference}'"),
            "the image, under a 27-character product id,",
        );
    };
    let with_guesses = |(folder, entries): &(Location, Vec<Entry>)| {
        let is_unlisted = folder.is_remote() && entries.is_empty();
        (
            folder.clone(),
            if is_unlisted {
                guessed_on_server(folder, &id)
            } else {
                entries.clone()
            },
        )
    };
    let folders: Vec<(Location, Vec<Entry>)> = folders.iter().map(with_guesses).collect();
    let candidates = folders
        .iter()
        .enumerate()
        .flat_map(|(folder, (_, entries))| {
            let id = &id;
            entries.iter().filter_map(move |entry| {
                id.rank(&entry.name)
                    .map(|(kind, version)| (kind, folder, version, &entry.name))
            })
        });
    let best = candidates
        .min()
        .and_then(|((fitness, _), folder, _, name)| {
            Some((fitness, name, folders[folder].0.join(name)?))
        });
    let Some((fitness, name, image)) = best else {
        let example = format!("{}FFL{}.img", &id.0[..11], &id.0[14..]).to_lowercase();
        return search.missing(
            reference,
            &format!("that frame's image, such as {example},"),
        );
    };
    if fitness == Fitness::Unrectified {
        search.warnings.push(format_args!(
            "{}: {name} is not rectified, so it may lie some pixels off the terrain",
            search.file
        ));
    }
    search.found(reference, name.clone(), image, BitDepthScaling::Stretched)
}

fn camera(file: &VistaFile) -> Option<Cahv> {
    let number = |index: usize| {
        f64::from_le_bytes(
            file.order
                .little(file.coordinate_system.as_chunks().0[index]),
        )
    };
    let vectors: [DVec3; 4] = std::array::from_fn(|vector| {
        DVec3::from_array(std::array::from_fn(|axis| number(3 * vector + axis)))
    });
    let [c, a, h, v] = vectors;
    (vectors.iter().all(|vector| vector.is_finite()) && vectors != [DVec3::ZERO; 4])
        .then_some(Cahv { c, a, h, v })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counters_run_through_three_ranges() {
        let values = ["07", "AV", "PB", "ZZ", "0A", "1A", "__"].map(counter);
        assert_eq!(
            values,
            [
                Some(7),
                Some(131),
                Some(651),
                Some(1035),
                Some(1036),
                Some(1062),
                None
            ]
        );
    }

    #[test]
    fn images_rank_by_type_then_extension_then_version() {
        let id = ProductId::parse("2N292280938RSLB100P0703L0M1").unwrap();
        let best_first = [
            "2n292280938rslb100p0703l0m1.img.jpg",
            "2n292280938fflb100p0703l0m1.png",
            "2n292280938xylb100p0703l0m2.rgb",
            "2N292280938XYLB100P0703L0M1.RGB",
            "2n292280938effb100p0703l0m1.png",
        ];
        assert!(
            best_first
                .map(|name| id.rank(name).unwrap())
                .is_sorted_by(|a, b| a < b)
        );
        for unfit in [
            "2n292280938xylb100p0703l0m1.img",
            "2n292280938fflb100p0703r0m1.img",
            "2n292280939fflb100p0703l0m1.img",
            "é.png",
        ] {
            assert_eq!(id.rank(unfit), None, "{unfit}");
        }
    }
}
