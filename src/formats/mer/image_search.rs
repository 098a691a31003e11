//! Finding the camera image of a rover's mesh. The mesh names a product id and no file, and the
//! archives hold each frame in several types and encodings, so the best of those at hand is taken.

use std::sync::Arc;

use super::product::{Fitness, PRODUCT_ID_LENGTH, ProductId};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::Context;
use crate::base::limits::TILE_BYTES;
use crate::base::parallel;
use crate::formats::OpenOptions;
use crate::formats::images::{self, BitDepthScaling};
use crate::model::Texture;
use crate::store::{Entry, Location};

/// Where a file's images may be, and whom to tell if they are not.
pub struct ImageSearch<'a> {
    pub file: &'a Location,
    pub options: &'a OpenOptions,
    pub warnings: &'a Diagnostics,
}

impl ImageSearch<'_> {
    pub fn found(
        &self,
        reference: &str,
        name: String,
        image: Location,
        scaling: BitDepthScaling,
    ) -> Arc<Texture> {
        let place = format!("{}: texture {reference}", self.file);
        image.mark_as_input();
        Texture::fetched(name, image.is_remote(), move || {
            images::read(&image, scaling).at(&place)
        })
    }

    pub fn missing(&self, reference: &str, wanted: &str) -> Arc<Texture> {
        let file = self.file;
        self.warnings.warn(format_args!(
            "{file}: texture {reference} was not found; put {wanted} beside the file or in a --textures folder"
        ));
        Texture::missing(reference, file)
    }
}

/// The folders in which to look, each with its files.
pub fn folders(search: &ImageSearch) -> Vec<(Location, Vec<Entry>)> {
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
pub fn linked_from_index(folder: &Location) -> Vec<Entry> {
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
pub fn guessed_on_server(folder: &Location, id: &ProductId) -> Vec<Entry> {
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
    warnings: &Diagnostics,
) -> Arc<Texture> {
    let search = ImageSearch {
        file,
        options,
        warnings,
    };
    find_image(name, &folders(&search), &search)
}

pub fn find_image(
    reference: &str,
    folders: &[(Location, Vec<Entry>)],
    search: &ImageSearch,
) -> Arc<Texture> {
    let Some(id) = reference
        .get(..PRODUCT_ID_LENGTH)
        .and_then(ProductId::parse)
    else {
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
        search.warnings.warn(format_args!(
            "{}: {name} is not rectified, so it may lie some pixels off the terrain",
            search.file
        ));
    }
    search.found(reference, name.clone(), image, BitDepthScaling::Stretched)
}
