//! Opening a folder or zip: everything in it and below it that can be read, with a word on all that
//! is left out.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use super::folder_search::{Item, LeftOut, search};
use super::registry::readable_titles;
use super::{Opened, Opener};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::units::counted;
use crate::model::Layer;
use crate::store::Location;

/// Of the files that are left out for one reason, so many are named.
const MOST_NAMED: usize = 8;

/// One bad file costs only itself. It is an error if nothing at all opens.
pub fn open(opener: &mut Opener, named: &Location) -> Result<Opened> {
    let mut opening = FolderOpening {
        opener,
        named: named.clone(),
        top: named.clone(),
        opened: Opened::default(),
        parts: HashSet::new(),
        scene_folders: Vec::new(),
        left_out: Vec::new(),
    };
    opening.open_folder(named);
    let FolderOpening {
        mut opened,
        left_out,
        ..
    } = opening;
    opened.passed_over = summarise(&left_out);
    if !opened.layers.is_empty() {
        return Ok(opened);
    }
    let error = if opened.unreadable.is_empty() {
        let titles = readable_titles();
        Error::new(
            ErrorKind::Unsupported,
            format_args!("nothing here is in a format that eyepoint reads ({titles})"),
        )
        .at(named)
    } else {
        Error::joining(opened.unreadable.iter().take(MOST_NAMED))
    };
    Err(opened.passed_over.iter().fold(error, Error::and))
}

/// One line for each reason.
fn summarise(left_out: &[LeftOut]) -> Vec<String> {
    let mut by_reason: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for LeftOut { location, reason } in left_out {
        by_reason
            .entry(reason)
            .or_default()
            .push(location.to_string());
    }
    let line = |(reason, places): (&str, Vec<String>)| {
        let (named, others) = places.split_at(places.len().min(MOST_NAMED));
        let more = match others.len() {
            0 => String::new(),
            count => format!(" and {}", counted(count, "other")),
        };
        format!("{}{more}: left out: {reason}", named.join(", "))
    };
    by_reason.into_iter().map(line).collect()
}

/// What a format's `read_found` works with.
pub struct FolderOpening<'a> {
    pub opener: &'a mut Opener,
    /// The folder or zip that is being searched, and the first folder in it that does more than
    /// wrap another.
    named: Location,
    top: Location,
    opened: Opened,
    /// The identities of the files and folders that are part of a layer.
    parts: HashSet<String>,
    /// Those of the folders that hold one scene of several files.
    scene_folders: Vec<String>,
    left_out: Vec<LeftOut>,
}

impl FolderOpening<'_> {
    fn open_folder(&mut self, named: &Location) {
        named.mark_as_input();
        let mut findings = search(named);
        self.left_out.append(&mut findings.left_out);
        for item in findings.items {
            // Set for each, since a zip among them is a search of its own.
            self.named = named.clone();
            self.top = findings.top.clone();
            match item {
                Item::Found(format, found) => format.read_found(found, self),
                Item::Zip(file) => self.open_zip(file),
            }
        }
    }

    fn open_zip(&mut self, file: Location) {
        let Location::Disk(inputs, path) = &file else {
            return self.leave_out(file, "a zip within a zip is not opened");
        };
        match Location::open(path, &self.opener.options.network, inputs) {
            Ok(zip @ Location::Zip(..)) => self.open_folder(&zip),
            Ok(_) => self.keep(Err(
                Error::new(ErrorKind::Malformed, "this is not a zip").at(file)
            )),
            Err(cause) => self.keep(Err(cause)),
        }
    }

    pub fn keep(&mut self, layer: Result<Layer>) {
        match layer {
            Ok(layer) => {
                self.parts.extend(layer.info.parts.iter().cloned());
                self.opened.layers.push(layer);
            }
            Err(cause) => self.opened.unreadable.push(cause),
        }
    }

    pub fn leave_out(&mut self, location: Location, reason: &'static str) {
        self.left_out.push(LeftOut { location, reason });
    }

    /// What a layer of this folder is named after. For the top folder, that is what the user named.
    pub fn as_named(&self, folder: &Location) -> Location {
        if folder.identity() == self.top.identity() {
            self.named.clone()
        } else {
            folder.clone()
        }
    }

    pub fn has_layers(&self) -> bool {
        !self.opened.layers.is_empty()
    }

    pub fn is_part_of_a_layer(&self, location: &Location) -> bool {
        self.parts.contains(&location.identity())
    }

    pub fn mark_as_scene(&mut self, folder: &Location) {
        self.scene_folders.push(folder.identity());
    }

    pub fn is_within_a_scene(&self, folder: &Location) -> bool {
        let identity = folder.identity();
        self.scene_folders
            .iter()
            .any(|scene| Path::new(&identity).starts_with(scene))
    }
}
