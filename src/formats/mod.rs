//! One decoder for each format, and the recognition of formats by content.

pub mod dem;
pub mod images;
pub mod linked;
mod obj;
pub mod opc;
mod pfb;
mod ply;
pub mod tiles;
pub mod vista;
pub mod vrml;

use std::path::{Path, PathBuf};

use glam::DVec3;

use crate::error::{Context, Error, Result};
use crate::geometry::{Ellipsoid, Frame};
use crate::limits::{FILE_BYTES, TILE_BYTES};
use crate::store::{Entry, Location, NetworkOptions, gunzip_if_needed, impostor};
use crate::terrain::Layer;
use crate::terrain::derived::Derived;

/// What can be opened, for messages.
pub const NAMES: &str = "ViSTa, Vista DEM, quantized-mesh, heightmap, OPC, VRML, Performer, PLY, OBJ";

/// The user's say in how data is read.
#[derive(Clone, Debug)]
pub struct OpenOptions {
    pub texture_folders: Vec<PathBuf>,
    pub up: Option<DVec3>,
    pub any_implementation: bool,
    pub ellipsoid: Option<Ellipsoid>,
    pub tile: Option<tiles::Address>,
    pub network: NetworkOptions,
}

impl OpenOptions {
    fn local_frame(&self, default_up: DVec3) -> Frame {
        Frame::Local { up: self.up.unwrap_or(default_up) }
    }

    fn texture_locations(&self) -> impl Iterator<Item = Location> {
        self.texture_folders.iter().cloned().map(Location::Disk)
    }
}

/// Opens the layers of one scene, and remembers what later ones must agree with.
#[derive(Clone)]
pub struct Opener {
    pub options: OpenOptions,
    sites: vista::SiteFrames,
}

impl Opener {
    pub fn new(options: OpenOptions) -> Self {
        Self { options, sites: vista::SiteFrames::default() }
    }

    /// Says which paths are about to be opened together, since a file beside one may place another.
    pub fn announce(&mut self, paths: &[PathBuf]) {
        paths.iter().for_each(|path| self.sites.look_in(Location::Disk(path.clone()).parent()));
    }

    pub fn open(&mut self, path: &Path) -> Result<Vec<Layer>> {
        let location = Location::open(path, &self.options.network)?;
        if location.is_folder() {
            return self.open_folder(&location, &location);
        }
        if let Some(folder) = opc::folder_of(&location).filter(|_| !location.is_remote()) {
            return self.open_folder(&folder, &folder);
        } else if !location.is_remote() {
            return Ok(vec![self.open_file(&location, location.read()?)?]);
        }
        // An address does not say whether it is a file or a folder, so the likelier is tried first.
        let (name, accept) = (location.name(), tiles::accept_header("octvertexnormals-watermask-metadata"));
        if !name.contains('.')
            && let Some(layer) = self.open_manifest_in(&location, &location)?
        {
            return Ok(vec![layer]);
        }
        match location.fetch(FILE_BYTES, if name.ends_with(".terrain") { &accept } else { "*/*" })? {
            Some(bytes) if impostor(&bytes).is_none() => Ok(vec![self.open_file(&location, bytes)?]),
            answer => self.open_folder(&location, &location).map_err(|cause| match name.contains('.') {
                true => Error::at(&location, answer.as_deref().and_then(impostor).unwrap_or("not found")),
                false => cause,
            }),
        }
    }

    fn open_manifest_in(&self, named: &Location, folder: &Location) -> Result<Option<Layer>> {
        let Some(file) = folder.find(tiles::MANIFEST) else { return Ok(None) };
        let Some(bytes) = file.fetch(TILE_BYTES, "application/json,*/*;q=0.01")? else { return Ok(None) };
        tiles::open_manifest(named, &file, &gunzip_if_needed(bytes, TILE_BYTES).at(&file)?, &self.options).map(Some)
    }

    /// `named` is what the user named, which may be a zip that wraps the folder.
    fn open_folder(&mut self, named: &Location, folder: &Location) -> Result<Vec<Layer>> {
        if let Some(layer) = self.open_manifest_in(named, folder)? {
            return Ok(vec![layer]);
        }
        if folder.is_remote() || tiles::has_tiles(folder) {
            return Ok(vec![tiles::open_bare(named, folder, &self.options)?]);
        }
        let (folders, files): (Vec<Entry>, Vec<Entry>) = folder.list().into_iter().partition(|entry| entry.is_folder);
        if let Some(mut layer) = vrml::open_folder(folder, &files, &self.options)? {
            layer.name = named.name();
            return Ok(vec![layer]);
        }
        let is_terrain = |entry: &&Entry| {
            [".vst", ".dem", ".pfb", ".ply", ".obj"].iter().any(|end| entry.name.to_lowercase().ends_with(end))
        };
        let files: Vec<Location> =
            files.iter().filter(is_terrain).filter_map(|entry| folder.join(&entry.name)).collect();
        if !files.is_empty() {
            return files.iter().map(|file| self.open_file(file, file.read()?)).collect();
        }
        if let found @ [_, ..] = &opc::search(folder)[..] {
            return opc::open(found, &self.options);
        }
        match (folder, &folders[..]) {
            (Location::Zip(..), [only]) if let Some(inner) = folder.join(&only.name) => self.open_folder(named, &inner),
            _ => Err(Error::at(named, format_args!("nothing here is in a format that eyepoint reads ({NAMES})"))),
        }
    }

    fn open_file(&mut self, location: &Location, bytes: Vec<u8>) -> Result<Layer> {
        let is_tile_name = location.name().to_lowercase().contains(".terrain");
        let is_gzipped = bytes.starts_with(&[0x1f, 0x8b]);
        let bytes = gunzip_if_needed(bytes, if is_tile_name { TILE_BYTES } else { FILE_BYTES }).at(location)?;
        if vista::recognises(&bytes) {
            return vista::open(location, &bytes, &self.options, &mut self.sites).at(location);
        } else if dem::recognises(&bytes) {
            return dem::open(location, &bytes, &self.options).at(location);
        } else if vrml::recognises(&bytes) {
            return vrml::open(location, &self.options, &mut vrml::Files::starting_with(location, &bytes, is_gzipped)?);
        } else if pfb::recognises(&bytes) {
            return pfb::open(location, &bytes, &self.options, &mut self.sites).at(location);
        } else if ply::recognises(&bytes) {
            return ply::open(location, bytes, &self.options).at(location);
        } else if obj::recognises(&bytes) {
            return obj::open(location, &bytes, &self.options).at(location);
        } else if tiles::is_manifest(&bytes) {
            return tiles::open_manifest(location, location, &bytes, &self.options);
        }
        // A tile has no magic number, so it comes last, and its name only chooses the message.
        match (tiles::Tile::decode(&bytes), impostor(&bytes)) {
            (Ok(tile), _) => tiles::open_lone(location, tile, &self.options),
            (_, Some(what)) => Err(Error::at(location, what)),
            (Err(cause), _) if is_tile_name => Err(Error::at(location, cause)),
            _ => Err(Error::at(location, format_args!("not a format that eyepoint reads ({NAMES})"))),
        }
    }
}

fn graph_layer(
    location: &Location,
    format: &'static str,
    graph: crate::terrain::graph::Graph,
    warnings: crate::error::Warnings,
) -> Layer {
    let level_count = graph.level_count();
    let mut layer = Layer::new(location.stem(), location.to_string(), format, graph.frame, Derived::new(graph));
    (layer.warnings, layer.level_count) = (warnings, level_count);
    layer
}

/// The bytes before the first NUL.
fn until_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}
