//! Opening OPCs on a server: by a folder, by its hierarchy, or by a group file.

use std::sync::Arc;

use super::library::Library;
use super::read::{self, Found};
use super::spelling::{self, Kind};
use super::{groups, hierarchy};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::parallel;
use crate::formats::{OpenOptions, Opened};
use crate::model::Layer;
use crate::store::{Location, decode_text};

/// `None` if the server has no OPC there.
fn find(folder: &Location, library: &Library) -> Result<Option<Found>> {
    let mut places = spelling::candidates(folder, &format!("patches/{}", hierarchy::FILE_NAME));
    places.extend(
        ["patches", "Patches"].map(|patches| folder.join(&format!("{patches}/PatchHierarchy.xml"))),
    );
    places.extend(spelling::candidates(folder, hierarchy::FILE_NAME));
    match library
        .spellings
        .read_first(Kind::Hierarchy, &places, Location::read_text)
    {
        Ok((file, text)) if text.to_lowercase().contains("<patchhierarchy") => {
            Ok(Some(Found::served(folder, file, text)))
        }
        Err(cause) if !matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::Placeholder) => {
            Err(cause)
        }
        _ => Ok(None),
    }
}

fn open_found(found: Found, options: &OpenOptions) -> Result<Layer> {
    read::open_one(&found, &Arc::default(), options)
}

pub fn open_folder(folder: &Location, options: &OpenOptions) -> Result<Option<Layer>> {
    find(folder, &Library::default())?
        .map(|found| open_found(found, options))
        .transpose()
}

/// `None` if the file is none of an OPC's. `bytes` are the whole of it.
pub fn open_file(file: &Location, bytes: &[u8], options: &OpenOptions) -> Result<Option<Opened>> {
    let text = decode_text(bytes).into_owned();
    match read::folder_of(file) {
        Some(folder) if file.name().eq_ignore_ascii_case(hierarchy::FILE_NAME) => {
            open_found(Found::served(&folder, file.clone(), text), options)
                .map(|layer| Some(layer.into()))
        }
        Some(folder) => Ok(open_folder(&folder, options)?.map(Opened::from)),
        None => groups::parse(file, &text)?
            .map(|group| open_group(file, &group, options))
            .transpose(),
    }
}

/// The members lie beside the file, or in `opcs` there.
fn open_group(file: &Location, listing: &groups::Listing, options: &OpenOptions) -> Result<Opened> {
    let library = Arc::<Library>::default();
    let open_member = |name: &String| -> Result<Option<Layer>> {
        for reference in [format!("{name}/"), format!("opcs/{name}/")] {
            let folder = spelling::step_into(&file.parent(), &reference);
            if let Some(found) = folder
                .map(|folder| find(&folder, &library))
                .transpose()?
                .flatten()
            {
                return read::open_one(&found, &library, options).map(Some);
            }
        }
        Ok(None)
    };
    let names = listing.likely_members();
    let mut opened = Opened::default();
    for (name, result) in names.iter().zip(parallel::map(&names, true, open_member)) {
        match result {
            Ok(Some(mut layer)) => {
                layer.info.survey.get_or_insert_default().groups = vec![listing.group.clone()];
                opened.layers.push(layer);
            }
            Ok(None) => opened
                .passed_over
                .push(format!("{file}: no OPC named {name} lies beside it")),
            Err(cause) => opened.unreadable.push(cause),
        }
    }
    match (opened.layers.is_empty(), opened.unreadable.is_empty()) {
        (true, true) => Err(Error::new(
            ErrorKind::NotFound,
            "none of the group's OPCs lies beside it",
        )
        .at(file)),
        (true, false) => Err(Error::joining(&opened.unreadable)),
        (false, _) => Ok(opened),
    }
}
