//! The one list of formats. Probing, opening folders, help, menus and messages all read it, so a
//! new format is its folder and a line here.

use crate::base::error::{Result, fail};
use crate::base::limits::FILE_BYTES;
use crate::export::Job;
use crate::model::Layer;
use crate::store::ByteSource;
use crate::store::{Entry, Location};

use super::Opened;
use super::folder::FolderOpening;
use super::{Input, Opener, WriteOptions};

/// In the order of probing. A tile may be any bytes at all, so no format that is only ever
/// `Match::Possible` may come after quantized-mesh.
pub static FORMATS: &[&dyn Format] = &[
    &super::vista::Vista,
    &super::dem::VistaDem,
    &super::text_points::TextPoints,
    &super::quantized_mesh::QuantizedMesh,
    &super::opc::OrderedPointCloud,
    &super::vrml::Vrml,
    &super::performer::Performer,
    &super::las::Las,
    &super::e57::E57,
    &super::rover_xyz::RoverXyz,
    &super::rasters::GEOTIFF,
    &super::rasters::PDS,
    &super::rasters::ISIS,
    &super::rasters::ASCII_GRID,
    &super::rasters::HGT,
    &super::ply::Ply,
    &super::obj::Obj,
    &super::tiles_3d::Tiles3d,
    &super::gltf::Gltf,
];

/// A format of single files needs the first four methods, and `writers` if it can be written.
pub trait Format: Sync {
    /// For messages. `None` if the format is only written.
    fn title(&self) -> Option<&'static str>;

    /// In lower case. In a folder, a file with one of these is opened even if it then fails.
    fn extensions(&self) -> &'static [&'static str] {
        &[]
    }

    /// Those that other things have too. In a folder, such a file counts only if it passes `probe`.
    fn shared_extensions(&self) -> &'static [&'static str] {
        &[]
    }

    /// Those that textures and other side files have too. In a folder, `judge_companion` decides.
    fn companion_extensions(&self) -> &'static [&'static str] {
        &[]
    }

    fn judge_companion(&self, _file: &Location) -> Companion {
        Companion::Other
    }

    /// For a file that no format is certain of: whether its name, or a file beside it, makes it one
    /// of this format's.
    fn claims(&self, _file: &Location) -> bool {
        false
    }

    /// `start` is the first 64 KiB, inflated if the file is gzipped. Names often lie, so none is
    /// given.
    fn probe(&self, _start: &[u8]) -> Match {
        Match::No
    }

    fn read(&self, input: Input, _opener: &mut Opener) -> Result<Layer> {
        fail!(Internal, "{}: its format has no reader", input.location)
    }

    fn writers(&self) -> &'static [Writer] {
        &[]
    }

    /// The most that a file with this format's extension may inflate to.
    fn most_bytes(&self) -> u64 {
        FILE_BYTES
    }

    /// Whether a server is asked for parts of a file with this format's extension.
    fn is_read_by_range(&self) -> bool {
        false
    }

    /// The `Accept` header for a file with this format's extension.
    fn media_types(&self) -> String {
        "*/*".to_owned()
    }

    /// For a format whose data sets are folders.
    fn as_folder_format(&self) -> Option<&dyn FolderFormat> {
        None
    }

    /// Which of the files or folders that a search finds are handed to `read_found` together.
    fn grouping(&self) -> Grouping {
        Grouping::Each
    }

    fn read_found(&self, found: Vec<Location>, opening: &mut FolderOpening) {
        for file in found {
            let layer = opening.opener.open_file(&file);
            opening.keep(layer);
        }
    }
}

pub trait FolderFormat {
    /// Whether this folder is a data set. `is_nested` says that it lies within another of this
    /// format.
    fn probe_folder(&self, folder: &Location, entries: &[Entry], is_nested: bool) -> bool;

    /// Whether an entry is a part of a data set, and so is not searched. `is_at_top` says that it
    /// lies directly in the data set's folder.
    fn owns(&self, entry: &Entry, is_at_top: bool) -> bool;

    /// The folder that a user means who names one of a data set's own files.
    fn folder_of(&self, _file: &Location) -> Option<Location> {
        None
    }

    /// A server cannot be listed, so this looks for the file that marks such a folder.
    fn open_served(&self, _folder: &Location, _opener: &Opener) -> Result<Option<Layer>> {
        Ok(None)
    }

    /// For a file on a server that stands for one data set or several. `None` if it is not such a file.
    fn open_served_file(
        &self,
        _file: &Location,
        _source: &dyn ByteSource,
        _opener: &Opener,
    ) -> Result<Option<Opened>> {
        Ok(None)
    }

    /// The last resort for an address at which nothing else was found.
    fn guess_served(&self, _folder: &Location, _opener: &Opener) -> Option<Result<Layer>> {
        None
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Match {
    No,
    /// The format has no magic number, so it is tried only if no other is certain.
    Possible,
    Certain,
}

impl From<bool> for Match {
    fn from(is_certain: bool) -> Self {
        if is_certain { Self::Certain } else { Self::No }
    }
}

pub enum Companion {
    Data,
    /// It is opened only where there is nothing else.
    Doubtful,
    /// With the reason.
    LeftOut(&'static str),
    Other,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Grouping {
    Each,
    /// For files that may be parts of each other.
    ByFolder,
    /// For data sets that share something, wherever they lie.
    WholeSearch,
}

pub struct Writer {
    /// For menus.
    pub title: &'static str,
    /// For a folder, its name for `--format`.
    pub extension: &'static str,
    pub writes_folder: bool,
    pub takes_compression: bool,
    pub takes_spacing: bool,
    pub takes_max_error: bool,
    pub takes_patch_size: bool,
    pub keeps_imagery: bool,
    pub write: fn(&mut Job, &WriteOptions) -> Result<()>,
}

impl Writer {
    pub const fn new(
        title: &'static str,
        extension: &'static str,
        write: fn(&mut Job, &WriteOptions) -> Result<()>,
    ) -> Self {
        Self {
            title,
            extension,
            writes_folder: false,
            takes_compression: false,
            takes_spacing: false,
            takes_max_error: false,
            takes_patch_size: false,
            keeps_imagery: false,
            write,
        }
    }
}

/// What can be opened, for messages.
pub fn readable_titles() -> String {
    let titles: Vec<&str> = FORMATS.iter().filter_map(|format| format.title()).collect();
    titles.join(", ")
}

/// Whether a file of this name may be one to open, for a file dialog's filter.
pub fn has_readable_name(name: &str) -> bool {
    let name = name.to_lowercase();
    let lists = FORMATS.iter().flat_map(|format| {
        [
            format.extensions(),
            format.shared_extensions(),
            format.companion_extensions(),
        ]
    });
    lists
        .flatten()
        .chain(&["json", "toml", "xml", "dxf", "csv", "zip", "gz"])
        .any(|extension| name.ends_with(&format!(".{extension}")))
}

/// By extension.
pub fn writers() -> Vec<&'static Writer> {
    let mut all: Vec<&Writer> = FORMATS.iter().flat_map(|format| format.writers()).collect();
    all.sort_by_key(|writer| writer.extension);
    all
}

/// As in ".glb, .obj".
pub fn writable_extensions() -> String {
    let extensions: Vec<String> = writers()
        .iter()
        .filter(|writer| !writer.writes_folder)
        .map(|writer| format!(".{}", writer.extension))
        .collect();
    extensions.join(", ")
}

/// What `--format` takes.
pub fn folder_writer_names() -> Vec<&'static str> {
    writers()
        .into_iter()
        .filter(|writer| writer.writes_folder)
        .map(|writer| writer.extension)
        .collect()
}

/// In lower case, and looking past `.gz`.
pub fn extension_of(name: &str) -> String {
    let name = name.to_lowercase();
    let (_, extension) = name
        .trim_end_matches(".gz")
        .rsplit_once('.')
        .unwrap_or_default();
    extension.to_owned()
}

pub fn by_extension(name: &str) -> Option<&'static dyn Format> {
    let extension = extension_of(name);
    FORMATS
        .iter()
        .copied()
        .find(|format| format.extensions().contains(&&*extension))
}

pub fn by_companion_extension(name: &str) -> impl Iterator<Item = &'static dyn Format> {
    let extension = extension_of(name);
    FORMATS
        .iter()
        .copied()
        .filter(move |format| format.companion_extensions().contains(&&*extension))
}

pub fn by_claim(file: &Location) -> Option<&'static dyn Format> {
    FORMATS.iter().copied().find(|format| format.claims(file))
}

pub fn by_content(start: &[u8], wanted: Match) -> Option<&'static dyn Format> {
    FORMATS
        .iter()
        .copied()
        .find(|format| format.probe(start) == wanted)
}

pub fn folder_formats() -> impl Iterator<Item = (&'static dyn Format, &'static dyn FolderFormat)> {
    FORMATS
        .iter()
        .filter_map(|&format| Some((format, format.as_folder_format()?)))
}
