//! Finding images, and keeping one texture for each, so that what patches and OPCs share is loaded
//! once.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::xml::Element;
use crate::base::error::{Context, Result};
use crate::formats::images::{self, BitDepthScaling};
use crate::model::{Image, Pixels, Texture};
use crate::store::{Location, parse_xml};

const OTHER_EXTENSIONS: [&str; 5] = ["dds", "tif", "tiff", "png", "jpg"];

/// The mask's file for each tile and patch, all in lower case but the file.
type Masks = HashMap<(String, String), String>;

#[derive(Default)]
pub struct Library {
    textures: Mutex<HashMap<String, Arc<Texture>>>,
    /// For each folder, its names by their lower case. An image folder may hold many thousands.
    listings: Mutex<HashMap<String, Arc<HashMap<String, String>>>>,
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

impl Library {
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
        let others = OTHER_EXTENSIONS.map(|extension| format!("{}.{extension}", stem(reference)));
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
        Some(remembered(&self.textures, key, || Texture::new(name, load)))
    }

    /// The name of the mask that a tile's pyramid has for a patch, if it has one.
    pub fn mask(&self, tile: &Location, patch: &str) -> Result<Option<String>> {
        let read = || match self.find_in(&tile.parent(), "imagepyramid.xml") {
            Some(file) => read_masks(&file.read_text()?).at(&file).map(Arc::new),
            None => Ok(Arc::default()),
        };
        let masks = remembered(&self.pyramids, tile.parent().to_string(), read)?;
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
