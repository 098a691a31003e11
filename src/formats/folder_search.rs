//! Finding all that can be read in a folder or zip and below it. Nothing is opened yet, since a
//! file may turn out to be part of another's layer.

use std::collections::HashSet;

use super::input::PROBED_BYTES;
use super::registry::{Companion, by_companion_extension};
use super::registry::{
    FolderFormat, Format, Grouping, Match, by_content, by_extension, extension_of, folder_formats,
};
use crate::base::limits::{SEARCH_DEPTH, SEARCHED_FOLDERS};
use crate::store::{Entry, Location, gunzip_start};

/// Files that go with terrain. A folder may have many thousands, so they are not looked into.
const COMPANION_EXTENSIONS: [&str; 15] = [
    "png", "jpg", "jpeg", "dds", "exr", "gif", "bmp", "tga", "webp", "rgb", "mtl", "json", "aara",
    "aakd", "toml",
];

const UNREAD_TERRAIN_EXTENSIONS: [&str; 7] = ["ptx", "pcd", "i3dm", "stl", "fbx", "dae", "3ds"];

/// Such a table may be a scan, or a list of places to pick, or a result. So it is opened only where
/// there is nothing else.
const TABLE_EXTENSIONS: [&str; 2] = ["csv", "txt"];

const NOT_READ: &str = "eyepoint does not read this format";

const BACKUP_ENDINGS: [&str; 6] = [".bak", ".old", ".orig", ".part", ".crdownload", "~"];

pub enum Item {
    /// Files or folders that their format opens together.
    Found(&'static dyn Format, Vec<Location>),
    Zip(Location),
}

pub struct LeftOut {
    pub location: Location,
    pub reason: &'static str,
}

pub struct Findings {
    /// It lies below any folders that only wrap it.
    pub top: Location,
    /// The top folder's own come first, since the first layer says where up and north are. Then
    /// come those of the whole search, and then each folder's own before those below it.
    pub items: Vec<Item>,
    pub left_out: Vec<LeftOut>,
}

pub fn search(named: &Location) -> Findings {
    let mut search = Search::default();
    let mut top = Folder {
        location: named.clone(),
        within: Vec::new(),
    };
    let mut depth: usize = 0;
    let mut below = search.visit(&top);
    while below.len() == 1
        && search.items.is_empty()
        && search.whole_search_items.is_empty()
        && depth < SEARCH_DEPTH
    {
        top = below.remove(0);
        depth += 1;
        below = search.visit(&top);
    }
    let mut items = std::mem::take(&mut search.items);
    search.descend(below, depth + 1);
    items.append(&mut search.whole_search_items);
    items.append(&mut search.items);
    let has_other_data = !items.is_empty();
    for (format, file) in std::mem::take(&mut search.doubtful) {
        match has_other_data {
            true => search.leave_out(
                file,
                "it may be an image or heights; name it, or give it with --imagery",
            ),
            false => items.push(Item::Found(format, vec![file])),
        }
    }
    if items.is_empty() {
        items = search.tables;
    }

    Findings {
        top: top.location,
        items,
        left_out: search.left_out,
    }
}

struct Folder {
    location: Location,
    /// The formats of the data sets that it lies in.
    within: Vec<&'static dyn Format>,
}

#[derive(Default)]
struct Search {
    items: Vec<Item>,
    whole_search_items: Vec<Item>,
    tables: Vec<Item>,
    doubtful: Vec<(&'static dyn Format, Location)>,
    left_out: Vec<LeftOut>,
    /// Links may lead in a circle.
    seen: HashSet<String>,
}

fn is_same(a: &dyn Format, b: &dyn Format) -> bool {
    a.title() == b.title()
}

/// Adds to the format's item among these, or starts one.
fn add_to_group(items: &mut Vec<Item>, format: &'static dyn Format, location: Location) {
    for item in items.iter_mut() {
        if let Item::Found(known, locations) = item
            && is_same(*known, format)
        {
            return locations.push(location);
        }
    }
    items.push(Item::Found(format, vec![location]));
}

impl Search {
    fn descend(&mut self, folders: Vec<Folder>, depth: usize) {
        for folder in folders {
            if depth > SEARCH_DEPTH {
                self.leave_out(
                    folder.location,
                    "it lies deeper than the limit of the search",
                );
            } else if self.seen.len() >= SEARCHED_FOLDERS {
                self.leave_out(
                    folder.location,
                    "the search has reached its limit of folders",
                );
            } else {
                let below = self.visit(&folder);
                self.descend(below, depth + 1);
            }
        }
    }

    /// Notes what one folder holds. Returns the folders in it to search.
    fn visit(&mut self, folder: &Folder) -> Vec<Folder> {
        let location = &folder.location;
        if !self.seen.insert(location.identity()) {
            return Vec::new();
        }
        let mut entries = location.list();
        let mut within: Vec<&dyn Format> = Vec::new();
        // Each with whether this folder is the data set's own.
        let mut owners: Vec<(&dyn FolderFormat, bool)> = Vec::new();
        for (format, folder_format) in folder_formats() {
            let is_nested = folder.within.iter().any(|&outer| is_same(outer, format));
            let is_data_set = folder_format.probe_folder(location, &entries, is_nested);
            if is_data_set && format.grouping() == Grouping::WholeSearch {
                add_to_group(&mut self.whole_search_items, format, location.clone());
            } else if is_data_set {
                self.items.push(Item::Found(format, vec![location.clone()]));
            }
            if is_data_set || is_nested {
                within.push(format);
                owners.push((folder_format, is_data_set));
            }
        }
        entries.retain(|entry| {
            !owners
                .iter()
                .any(|(owner, is_at_top)| owner.owns(entry, *is_at_top))
        });
        self.note_files(location, &entries);
        let subfolders = entries
            .iter()
            .filter(|entry| entry.is_folder && entry.name != "__MACOSX");
        subfolders
            .filter_map(|entry| {
                Some(Folder {
                    location: location.join(&entry.name)?,
                    within: within.clone(),
                })
            })
            .collect()
    }

    fn note_files(&mut self, folder: &Location, entries: &[Entry]) {
        let mut groups: Vec<Item> = Vec::new();
        let mut singles: Vec<Item> = Vec::new();
        for entry in entries.iter().filter(|entry| !entry.is_folder) {
            let Some(file) = folder.join(&entry.name) else {
                continue;
            };
            let is_unpacked = || {
                entries
                    .iter()
                    .any(|other| other.is_folder && other.name == file.stem())
            };
            match classify(&file, &entry.name) {
                FileKind::Data(format) if format.grouping() == Grouping::Each => {
                    singles.push(Item::Found(format, vec![file]))
                }
                FileKind::Data(format) => add_to_group(&mut groups, format, file),
                FileKind::Table(format) => self.tables.push(Item::Found(format, vec![file])),
                FileKind::Doubtful(format) => self.doubtful.push((format, file)),
                FileKind::Zip if is_unpacked() => {
                    self.leave_out(file, "a folder of its name is opened instead")
                }
                FileKind::Zip => singles.push(Item::Zip(file)),
                FileKind::LeftOut(reason) => self.leave_out(file, reason),
                FileKind::Other => {}
            }
        }
        self.items.append(&mut groups);
        self.items.append(&mut singles);
    }

    fn leave_out(&mut self, location: Location, reason: &'static str) {
        self.left_out.push(LeftOut { location, reason });
    }
}

enum FileKind {
    Data(&'static dyn Format),
    Table(&'static dyn Format),
    /// Likewise, but it is named where it is left out.
    Doubtful(&'static dyn Format),
    Zip,
    /// With the reason.
    LeftOut(&'static str),
    /// No terrain, so nobody would miss it.
    Other,
}

fn classify(file: &Location, name: &str) -> FileKind {
    let extension = extension_of(name);
    if let Some(format) = by_extension(name) {
        return FileKind::Data(format);
    } else if extension == "zip" {
        return FileKind::Zip;
    } else if by_companion_extension(name).next().is_some() {
        let judge = |format: &'static dyn Format| match format.judge_companion(file) {
            Companion::Data => Some(FileKind::Data(format)),
            Companion::Doubtful => Some(FileKind::Doubtful(format)),
            Companion::LeftOut(reason) => Some(FileKind::LeftOut(reason)),
            Companion::Other => None,
        };
        return by_companion_extension(name)
            .find_map(judge)
            .unwrap_or(FileKind::Other);
    } else if COMPANION_EXTENSIONS.contains(&&*extension) {
        return FileKind::Other;
    } else if UNREAD_TERRAIN_EXTENSIONS.contains(&&*extension) {
        return FileKind::LeftOut(NOT_READ);
    }
    let start = gunzip_start(
        file.read_start(PROBED_BYTES).unwrap_or_default(),
        PROBED_BYTES,
    );
    let is_backup = BACKUP_ENDINGS
        .iter()
        .any(|ending| name.to_lowercase().ends_with(ending));
    let shares_extension = |format: &&dyn Format| format.shared_extensions().contains(&&*extension);
    match by_content(&start, Match::Certain) {
        Some(_) if is_backup => {
            FileKind::LeftOut("by its name it is a backup or an unfinished download")
        }
        Some(format) => FileKind::Data(format),
        None => match by_content(&start, Match::Possible).filter(shares_extension) {
            Some(format) if TABLE_EXTENSIONS.contains(&&*extension) => FileKind::Table(format),
            Some(format) => FileKind::Data(format),
            None => FileKind::Other,
        },
    }
}
