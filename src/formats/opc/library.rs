//! Finding images, and keeping one texture for each, so that what patches and OPCs share is loaded
//! once.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::spelling::{Kind, Spellings, candidates};
use super::xml::Element;
use crate::base::error::ErrorKind;
use crate::base::error::{Context, Result};
use crate::formats::images::{self, BitDepthScaling};
use crate::model::{Image, Pixels, Texture};
use crate::store::{Location, parse_xml};

const OTHER_EXTENSIONS: [&str; 5] = ["dds", "tif", "tiff", "png", "jpg"];

/// The mask's file for each tile and patch, all in lower case but the file.
type Masks = HashMap<(String, String), String>;

#[derive(Default)]
pub struct Library {
    pub spellings: Spellings,
    textures: Mutex<HashMap<String, Arc<Texture>>>,
    /// For each folder, its names by their lower case. An image folder may hold many thousands.
    listings: Mutex<HashMap<String, Arc<HashMap<String, String>>>>,
    image_folders: Mutex<HashMap<String, Vec<Location>>>,
    pyramids: Mutex<HashMap<String, Result<Arc<Masks>>>>,
}

fn remembered<T: Clone>(
    map: &Mutex<HashMap<String, T>>,
    key: String,
    make: impl FnOnce() -> T,
) -> T {
    let known = map.lock().get(&key).cloned();
    known.unwrap_or_else(|| {
        let made = make();
        map.lock().entry(key).or_insert(made).clone()
    })
}

fn stem(name: &str) -> &str {
    name.rsplit_once('.')
        .filter(|(_, end)| !end.contains('/'))
        .map_or(name, |(stem, _)| stem)
}

fn other_names(reference: &str) -> [String; OTHER_EXTENSIONS.len()] {
    OTHER_EXTENSIONS.map(|extension| format!("{}.{extension}", stem(reference)))
}

/// Where a server may have an image, the likeliest first.
fn served_places(folders: &[Location], reference: &str) -> Vec<Option<Location>> {
    let names = std::iter::once(reference.to_owned()).chain(other_names(reference));
    let in_each = |name: String| {
        let lists: Vec<Vec<Option<Location>>> = folders
            .iter()
            .map(|folder| candidates(folder, &name))
            .collect();
        let spellings = 0..lists.first().map_or(0, Vec::len);
        let places: Vec<Option<Location>> = spellings
            .flat_map(|spelling| lists.iter().map(move |list| list[spelling].clone()))
            .collect();
        places
    };
    names.flat_map(in_each).collect()
}

impl Library {
    /// Looking for an absent one lists `owner`, which a thousand OPCs may share.
    pub fn image_folders(
        &self,
        owner: &Location,
        find: impl FnOnce() -> Vec<Location>,
    ) -> Vec<Location> {
        remembered(&self.image_folders, owner.to_string(), find)
    }

    fn find_in(&self, folder: &Location, reference: &str) -> Option<Location> {
        reference
            .split(['/', '\\'])
            .filter(|step| !step.is_empty())
            .try_fold(folder.clone(), |folder, step| {
                folder.join(step).filter(Location::exists).or_else(|| {
                    let list = || {
                        Arc::new(
                            folder
                                .list()
                                .into_iter()
                                .map(|entry| (entry.name.to_lowercase(), entry.name))
                                .collect(),
                        )
                    };
                    folder.join(
                        remembered(&self.listings, folder.to_string(), list)
                            .get(&step.to_lowercase())?,
                    )
                })
            })
    }

    /// In each folder in turn: the name itself, then its stem with another extension.
    pub fn find<'a>(
        &self,
        mut folders: impl Iterator<Item = &'a Location>,
        reference: &str,
    ) -> Option<Location> {
        let others = other_names(reference);
        folders.find_map(|folder| {
            let mut names = [reference]
                .into_iter()
                .chain(others.iter().map(String::as_str));
            names.find_map(|name| {
                self.find_in(folder, name)
                    .filter(|found| !found.is_folder())
            })
        })
    }

    /// `find`, for a server.
    pub fn find_served(&self, folders: &[Location], reference: &str) -> Option<Location> {
        let is_there = |file: &Location| {
            if file.is_served() {
                Ok(())
            } else {
                Err(file.not_found())
            }
        };
        let (file, ()) = self
            .spellings
            .read_first(Kind::Image, &served_places(folders, reference), is_there)
            .ok()?;
        Some(file)
    }

    /// It is looked for only as it loads. `owner` is the folder whose patches share the reference.
    pub fn served_texture(
        self: &Arc<Self>,
        folders: Vec<Location>,
        reference: &str,
        owner: &str,
        scaling: BitDepthScaling,
    ) -> Arc<Texture> {
        let library = Arc::downgrade(self);
        let name = reference.to_owned();
        let load = move || {
            let places = served_places(&folders, &name);
            let library = library.upgrade().unwrap_or_default();
            let (_, image) = library.spellings.read_first(Kind::Image, &places, |file| {
                images::read_stored(file, scaling)
            })?;
            Ok(image)
        };
        remembered(&self.textures, format!("{owner}\n{reference}"), || {
            Texture::fetched(reference, true, load)
        })
    }

    pub fn texture(
        &self,
        reference: &str,
        file: Option<&Location>,
        owner: &str,
        scaling: BitDepthScaling,
    ) -> Arc<Texture> {
        let key = file.map_or_else(|| format!("{owner}\n{reference}"), Location::to_string);
        remembered(&self.textures, key, || match file.cloned() {
            Some(file) => Texture::new(reference, move || images::read_stored(&file, scaling)),
            None => Texture::missing(reference, owner),
        })
    }

    /// The product of the first channels of these images.
    pub fn coverage(&self, files: Vec<Location>) -> Option<Arc<Texture>> {
        let key = files.iter().map(|file| format!("\n{file}")).collect();
        let name = files.first()?.name();
        let is_remote = files.iter().any(Location::is_remote);
        let load = move || -> Result<Image> {
            let masks: Vec<Image> = files
                .iter()
                .map(|file| Ok(images::read(file, BitDepthScaling::AsValues)?.first_channel()))
                .collect::<Result<_>>()?;
            Ok(masks
                .into_iter()
                .reduce(|a, b| product(&a, &b))
                .expect("there is a first file"))
        };
        Some(remembered(&self.textures, key, || {
            Texture::fetched(name, is_remote, load)
        }))
    }

    /// The name of the mask that a tile's pyramid has for a patch, if it has one.
    pub fn mask(&self, tile: &Location, patch: &str) -> Result<Option<String>> {
        let folder = tile.parent();
        let read = || match self.spellings.read(
            Kind::Pyramid,
            &folder,
            "imagepyramid.xml",
            Location::read_text,
        ) {
            Ok((file, text)) => read_masks(&text).at(&file).map(Arc::new),
            Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::Forbidden) => {
                Ok(Arc::default())
            }
            Err(cause) => Err(cause),
        };
        let masks = remembered(&self.pyramids, folder.to_string(), read).inspect_err(|cause| {
            if cause.kind() == ErrorKind::Network {
                self.pyramids.lock().remove(&folder.to_string());
            }
        })?;
        let key = |name: String| (name.to_lowercase(), patch.to_lowercase());
        Ok(masks
            .get(&key(tile.stem()))
            .or_else(|| masks.get(&key(tile.name())))
            .cloned())
    }
}

fn read_masks(text: &str) -> Result<Masks> {
    let document = parse_xml(text)?;
    let mut masks = Masks::new();
    for tile in Element::find(&document, "ImagePyramid")?.list("PatchMaskMap") {
        let key = |item: Element| item.text_of("key").unwrap_or_default().to_lowercase();
        masks.extend(
            tile.list("val")
                .filter_map(|patch| Some(((key(tile), key(patch)), patch.text_of("val")?))),
        );
    }
    Ok(masks)
}

fn product(a: &Image, b: &Image) -> Image {
    let (width, height) = if a.bytes() > b.bytes() {
        (a.width, a.height)
    } else {
        (b.width, b.height)
    };
    let size = glam::DVec2::new(width.into(), height.into());
    let value = |index: u32| {
        let share = (glam::DVec2::new((index % width).into(), (index / width).into()) + 0.5) / size;
        (a.sample(share * a.size() - 0.5).x * b.sample(share * b.size() - 0.5).x * 255.0 + 0.5)
            as u8
    };
    Image {
        width,
        height,
        pixels: Pixels::Mask((0..width * height).map(value).collect()),
    }
}
