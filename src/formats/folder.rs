//! Opening a folder or zip: everything in it and below it that can be read, with a word on all that is left out.
//!
//! The folder is searched first and opened afterwards, since a file may turn out to be part of another's layer.

use std::collections::HashSet;

use super::{NAMES, Opened, Opener, dem, obj, opc, performer, ply, quantized_mesh, vista, vrml};
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::base::limits::{SEARCH_DEPTH, SEARCHED_FOLDERS};
use crate::base::units::counted;
use crate::model::Layer;
use crate::store::{Entry, Location, gunzip_start};

const SNIFFED_BYTES: u64 = 1 << 16;
const VRML_EXTENSIONS: [&str; 4] = ["wrl", "wrz", "wrb", "vrml"];
const TERRAIN_EXTENSIONS: [&str; 6] = ["vst", "dem", "pfb", "ply", "obj", "terrain"];
/// Files that go with terrain. A folder may have many thousands, so they are not looked into.
const COMPANION_EXTENSIONS: [&str; 20] = [
    "png", "jpg", "jpeg", "tif", "tiff", "dds", "exr", "gif", "bmp", "tga", "webp", "rgb", "img",
    "lbl", "mtl", "xml", "json", "aara", "aakd", "toml",
];
const UNREAD_TERRAIN_EXTENSIONS: [&str; 17] = [
    "las", "laz", "e57", "xyz", "pts", "ptx", "pcd", "glb", "gltf", "b3dm", "stl", "fbx", "dae",
    "3ds", "hgt", "asc", "cub",
];
const BACKUP_ENDINGS: [&str; 6] = [".bak", ".old", ".orig", ".part", ".crdownload", "~"];
/// Of the files that are left out for one reason, so many are named.
const MOST_NAMED: usize = 8;

enum Item {
    Tileset {
        folder: Location,
        has_manifest: bool,
    },
    /// Those of one folder.
    VrmlFiles(Vec<Location>),
    File(Location),
    Zip(Location),
}

#[derive(Clone, Copy, PartialEq)]
enum FileKind {
    Vrml,
    Terrain,
    Zip,
    /// With the reason.
    LeftOut(&'static str),
}

#[derive(Default)]
struct Search {
    /// In the order of their names, each folder's own before those below it.
    items: Vec<Item>,
    /// How many of the items lie in the top folder itself.
    top_items: usize,
    opcs: Vec<opc::Found>,
    /// Each with the reason.
    left_out: Vec<(&'static str, Location)>,
    /// Links may lead in a circle.
    seen: HashSet<String>,
}

/// One bad file costs only itself. It is an error if nothing at all opens.
pub fn open(opener: &mut Opener, named: &Location) -> Result<Opened> {
    let mut opening = Opening {
        opener,
        opened: Opened::default(),
        included: HashSet::new(),
        left_out: Vec::new(),
        vrml_scenes: Vec::new(),
    };
    opening.open_folder(named);
    let Opening {
        mut opened,
        left_out,
        ..
    } = opening;
    opened.passed_over = summarise(&left_out);
    if opened.layers.is_empty() {
        let mut causes: Vec<String> = opened
            .unreadable
            .iter()
            .take(MOST_NAMED)
            .map(Error::to_string)
            .collect();
        if causes.is_empty() {
            causes.push(format!(
                "{named}: nothing here is in a format that eyepoint reads ({NAMES})"
            ));
        }
        fail!(
            Malformed,
            "{}",
            [causes, opened.passed_over].concat().join("; ")
        );
    }
    Ok(opened)
}

/// One line for each reason.
fn summarise(left_out: &[(&'static str, Location)]) -> Vec<String> {
    let mut reasons: Vec<&str> = left_out.iter().map(|(reason, _)| *reason).collect();
    reasons.sort_unstable();
    reasons.dedup();
    let line = |reason: &str| {
        let places: Vec<String> = left_out
            .iter()
            .filter(|item| item.0 == reason)
            .map(|item| item.1.to_string())
            .collect();
        let more = match places.len().saturating_sub(MOST_NAMED) {
            0 => String::new(),
            count => format!(" and {}", counted(count, "other")),
        };
        format!(
            "{}{more}: left out: {reason}",
            places[..places.len().min(MOST_NAMED)].join(", ")
        )
    };
    reasons.into_iter().map(line).collect()
}

fn file_kind(file: &Location, name: &str) -> Option<FileKind> {
    let name = name.to_lowercase();
    let extension = name
        .trim_end_matches(".gz")
        .rsplit_once('.')
        .map_or("", |(_, extension)| extension);
    match extension {
        "zip" => return Some(FileKind::Zip),
        _ if VRML_EXTENSIONS.contains(&extension) => return Some(FileKind::Vrml),
        _ if TERRAIN_EXTENSIONS.contains(&extension) => return Some(FileKind::Terrain),
        _ if COMPANION_EXTENSIONS.contains(&extension) => return None,
        _ if UNREAD_TERRAIN_EXTENSIONS.contains(&extension) => {
            return Some(FileKind::LeftOut("eyepoint does not read this format"));
        }
        _ => {}
    }
    let start = gunzip_start(file.read_start(SNIFFED_BYTES).ok()?, SNIFFED_BYTES);
    let others = [
        vista::recognises,
        dem::recognises,
        performer::recognises,
        ply::recognises,
        obj::recognises,
    ];
    let kind = if vrml::recognises(&start) {
        FileKind::Vrml
    } else {
        others
            .iter()
            .any(|recognises| recognises(&start))
            .then_some(FileKind::Terrain)?
    };
    let is_backup = BACKUP_ENDINGS.iter().any(|ending| name.ends_with(ending));
    Some(if is_backup {
        FileKind::LeftOut("by its name it is a backup or an unfinished download")
    } else {
        kind
    })
}

impl Search {
    /// Returns the top folder, which lies below any that only wrap it.
    fn run(&mut self, named: &Location) -> Location {
        let mut top = named.clone();
        let mut depth: usize = 0;
        let mut below = self.visit(&top, false);
        while below.len() == 1
            && self.items.is_empty()
            && self.opcs.is_empty()
            && depth < SEARCH_DEPTH
        {
            (top, _) = below.remove(0);
            depth += 1;
            below = self.visit(&top, false);
        }
        self.top_items = self.items.len();
        self.descend(below, depth + 1);
        top
    }

    fn descend(&mut self, folders: Vec<(Location, bool)>, depth: usize) {
        for (folder, is_in_tileset) in folders {
            if depth > SEARCH_DEPTH {
                self.left_out
                    .push(("it lies deeper than the limit of the search", folder));
            } else if self.seen.len() >= SEARCHED_FOLDERS {
                self.left_out
                    .push(("the search has reached its limit of folders", folder));
            } else {
                let below = self.visit(&folder, is_in_tileset);
                self.descend(below, depth + 1);
            }
        }
    }

    /// Notes what one folder holds. Returns the folders in it to search, each with whether it lies in a tileset.
    fn visit(&mut self, folder: &Location, is_in_tileset: bool) -> Vec<(Location, bool)> {
        if !self.seen.insert(folder.identity()) {
            return Vec::new();
        }
        let entries = folder.list();
        let has = |name: &str| {
            entries
                .iter()
                .any(|entry| entry.name.eq_ignore_ascii_case(name))
        };
        let has_manifest = has(quantized_mesh::MANIFEST);
        let is_tileset = has_manifest || !is_in_tileset && quantized_mesh::has_tiles(folder);
        if is_tileset {
            self.items.push(Item::Tileset {
                folder: folder.clone(),
                has_manifest,
            });
        }
        let is_in_tileset = is_in_tileset || is_tileset;
        self.note_files(folder, &entries, is_in_tileset);
        let found_opc = has("patches").then(|| opc::Found::at(folder)).flatten();
        let is_opc = found_opc.is_some();
        self.opcs.extend(found_opc);
        let is_searched = |entry: &&Entry| {
            let holds_tiles = is_in_tileset && entry.name.bytes().all(|byte| byte.is_ascii_digit());
            let is_part_of_opc =
                is_opc && ["patches", "images"].contains(&&*entry.name.to_lowercase());
            entry.is_folder && entry.name != "__MACOSX" && !holds_tiles && !is_part_of_opc
        };
        entries
            .iter()
            .filter(is_searched)
            .filter_map(|entry| Some((folder.join(&entry.name)?, is_in_tileset)))
            .collect()
    }

    fn note_files(&mut self, folder: &Location, entries: &[Entry], is_in_tileset: bool) {
        let mut vrml_files: Vec<Location> = Vec::new();
        let mut others: Vec<Item> = Vec::new();
        let is_tile =
            |entry: &Entry| is_in_tileset && entry.name.to_lowercase().contains(".terrain");
        for entry in entries
            .iter()
            .filter(|entry| !entry.is_folder && !is_tile(entry))
        {
            let Some(file) = folder.join(&entry.name) else {
                continue;
            };
            let is_unpacked = || {
                entries
                    .iter()
                    .any(|other| other.is_folder && other.name == file.stem())
            };
            match file_kind(&file, &entry.name) {
                Some(FileKind::Vrml) => vrml_files.push(file),
                Some(FileKind::Terrain) => others.push(Item::File(file)),
                Some(FileKind::Zip) if is_unpacked() => self
                    .left_out
                    .push(("a folder of its name is opened instead", file)),
                Some(FileKind::Zip) => others.push(Item::Zip(file)),
                Some(FileKind::LeftOut(reason)) => self.left_out.push((reason, file)),
                None => {}
            }
        }
        if !vrml_files.is_empty() {
            self.items.push(Item::VrmlFiles(vrml_files));
        }
        self.items.extend(others);
    }
}

struct Opening<'a> {
    opener: &'a mut Opener,
    opened: Opened,
    /// The identities of the files and folders that are part of a layer.
    included: HashSet<String>,
    left_out: Vec<(&'static str, Location)>,
    /// The folders that hold a VRML scene of several files.
    vrml_scenes: Vec<String>,
}

impl Opening<'_> {
    /// The top folder's own terrain comes first, since the first layer says where up and north are.
    fn open_folder(&mut self, named: &Location) {
        named.mark_as_input();
        let mut search = Search::default();
        let top = search.run(named);
        self.left_out.append(&mut search.left_out);
        let deeper_items = search.items.split_off(search.top_items);
        for item in search.items {
            self.open_item(item, named, &top);
        }
        let (layers, failures) = opc::open(search.opcs, &self.opener.options);
        let has_others = !layers.is_empty() || !self.opened.layers.is_empty();
        self.opened.layers.extend(layers);
        for cause in failures {
            let told = Error::new(
                ErrorKind::Malformed,
                format_args!("{cause}; that OPC is left out"),
            );
            self.opened
                .unreadable
                .push(if has_others { told } else { cause });
        }
        for item in deeper_items {
            self.open_item(item, named, &top);
        }
    }

    fn open_item(&mut self, item: Item, named: &Location, top: &Location) {
        let name_giver = |folder: &Location| {
            if folder.identity() == top.identity() {
                named.clone()
            } else {
                folder.clone()
            }
        };
        match item {
            Item::Tileset { folder, .. } if self.included.contains(&folder.identity()) => {}
            Item::Tileset {
                folder,
                has_manifest: true,
            } => {
                let layer = self.opener.open_manifest_in(&name_giver(&folder), &folder);
                layer
                    .transpose()
                    .into_iter()
                    .for_each(|layer| self.keep(layer));
            }
            Item::Tileset { folder, .. } => self.keep(quantized_mesh::open_bare(
                &name_giver(&folder),
                &folder,
                &self.opener.options,
            )),
            Item::VrmlFiles(files) => {
                let name = name_giver(&files[0].parent()).name();
                self.open_vrml(files, name);
            }
            Item::File(file) => {
                let layer = file
                    .read()
                    .and_then(|bytes| self.opener.open_file(&file, bytes));
                self.keep(layer);
            }
            Item::Zip(Location::Disk(inputs, path)) => {
                match Location::open(&path, &self.opener.options.network, &inputs) {
                    Ok(zip @ Location::Zip(..)) => self.open_folder(&zip),
                    Ok(other) => {
                        self.keep(Err(
                            Error::new(ErrorKind::Malformed, "this is not a zip").at(other)
                        ))
                    }
                    Err(cause) => self.keep(Err(cause)),
                }
            }
            Item::Zip(file) => self
                .left_out
                .push(("a zip within a zip is not opened", file)),
        }
    }

    /// The file that reaches the most others is the folder's scene; on a tie, the first by name. If it reaches any,
    /// the remaining files are taken for its spare parts and variants, which would be drawn over it.
    fn open_vrml(&mut self, mut files: Vec<Location>, scene_name: String) {
        const UNUSED: &str = "the folder's VRML scene does not use it; name it to open it";
        let folder = files[0].parent().identity();
        files.retain(|file| !self.included.contains(&file.identity()));
        if self
            .vrml_scenes
            .iter()
            .any(|scene| std::path::Path::new(&folder).starts_with(scene))
        {
            self.left_out
                .extend(files.into_iter().map(|file| (UNUSED, file)));
            return;
        }
        let mut parsed = vrml::Files::default();
        let mut layers: Vec<(Location, Result<Layer>)> = files
            .into_iter()
            .map(|file| {
                (
                    file.clone(),
                    vrml::open(&file, &self.opener.options, &mut parsed),
                )
            })
            .collect();
        let reach =
            |layer: &Result<Layer>| layer.as_ref().map_or(0, |layer| layer.info.parts.len());
        layers.sort_by_key(|(_, layer)| std::cmp::Reverse(reach(layer)));
        let has_several_files = layers.first().is_some_and(|(_, layer)| reach(layer) > 1);
        if let Some((_, Ok(scene))) = layers.first_mut() {
            scene.name = scene_name;
        }
        for (index, (file, layer)) in layers.into_iter().enumerate() {
            if index == 0 || !has_several_files {
                self.keep(layer);
            } else if !self.included.contains(&file.identity()) {
                self.left_out.push((UNUSED, file));
            }
        }
        self.vrml_scenes.extend(has_several_files.then_some(folder));
    }

    fn keep(&mut self, layer: Result<Layer>) {
        match layer {
            Ok(layer) => {
                self.included.extend(layer.info.parts.iter().cloned());
                self.opened.layers.push(layer);
            }
            Err(cause) => self.opened.unreadable.push(cause),
        }
    }
}
