//! The images that a VRML, Performer, PLY or OBJ file names, each found and warned of once.

use std::collections::HashMap;
use std::sync::Arc;

use super::OpenOptions;
use super::images::{self, BitDepthScaling};
use crate::base::diagnostics::Diagnostics;
use crate::model::Texture;
use crate::store::Location;

pub struct LinkedImages<'a> {
    options: &'a OpenOptions,
    warnings: Diagnostics,
    known: HashMap<String, Arc<Texture>>,
    /// In order of first use.
    pub list: Vec<Arc<Texture>>,
    /// Of those that were found.
    pub files: Vec<Location>,
}

/// What a reference from `file` leads to, if that is there. Failing that, a file of that name
/// beside it.
pub fn follow(file: &Location, reference: &str) -> Option<Location> {
    let decoded = percent_encoding::percent_decode_str(reference.trim_start_matches("file:"))
        .decode_utf8_lossy();
    let names = [
        reference,
        &decoded,
        decoded.rsplit(['/', '\\']).next().unwrap_or_default(),
    ];
    names
        .into_iter()
        .filter(|name| !name.is_empty())
        .find_map(|name| file.parent().find(name).filter(|found| !found.is_folder()))
}

impl<'a> LinkedImages<'a> {
    pub fn new(options: &'a OpenOptions, warnings: &Diagnostics) -> Self {
        Self {
            options,
            warnings: warnings.clone(),
            known: HashMap::new(),
            list: Vec::new(),
            files: Vec::new(),
        }
    }

    /// The first of the references that leads somewhere. `None` if all are empty.
    pub fn texture(&mut self, file: &Location, references: &[String]) -> Option<Arc<Texture>> {
        let given: Vec<&String> = references
            .iter()
            .filter(|reference| !reference.trim().is_empty())
            .collect();
        let locate = |&reference: &&String| {
            let elsewhere = || {
                self.options
                    .texture_locations()
                    .find_map(|folder| folder.find(reference.rsplit(['/', '\\']).next()?))
            };
            // A server is taken on trust, unless there is another reference to fall back on.
            let answers = |image: &Location| {
                !image.is_remote()
                    || given.len() == 1 && self.options.texture_folders.is_empty()
                    || image.is_served()
            };
            Some((
                reference.clone(),
                follow(file, reference).filter(answers).or_else(elsewhere)?,
            ))
        };
        let first = *given.first()?;
        let found = given.iter().find_map(locate);
        let key = found.as_ref().map_or_else(
            || format!("{}\n{first}", file.parent()),
            |(_, image)| image.identity(),
        );
        let texture = self.known.entry(key).or_insert_with(|| {
            self.files
                .extend(found.as_ref().map(|(_, image)| image.clone()));
            let texture = match found {
                Some((name, image)) => Texture::fetched(name, image.is_remote(), move || {
                    images::read_stored(&image, BitDepthScaling::FullRange)
                }),
                None => Texture::missing(first, file),
            };
            (!texture.found).then(|| texture.load().map_err(|cause| self.warnings.warn(cause)));
            self.list.push(texture.clone());
            texture
        });
        Some(texture.clone())
    }
}
