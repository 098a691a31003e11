//! One decoder for each format, and the recognition of formats by content.

pub mod dem;
pub mod export;
mod folder;
mod gltf;
pub mod images;
pub mod linked;
mod mer;
mod obj;
pub mod opc;
mod performer;
mod ply;
mod quantized_mesh;
pub mod vista;
pub mod vrml;

use std::path::{Path, PathBuf};

use glam::DVec3;

use crate::base::error::{Context, Error, ErrorKind, Result};
use crate::base::limits::{FILE_BYTES, TILE_BYTES};
use crate::geometry::{Ellipsoid, Frame};
use crate::lod::derived::Derived;
use crate::model::Layer;
use crate::store::{
    Inputs, Location, NetworkOptions, detect_placeholder_file, gunzip_if_needed, is_address, is_zip,
};

pub use export::{TERRAIN_FORMATS, write};
pub use quantized_mesh::{
    Address, DecodedTile, Globe, MANIFEST, MASK_SIDE, Projection, QUANTUM_STEPS, encode,
    encode_normal, positions,
};

/// What can be opened, for messages.
pub const NAMES: &str =
    "ViSTa, Vista DEM, quantized-mesh, heightmap, OPC, VRML, Performer, PLY, OBJ";

/// The user's say in how data is read.
#[derive(Clone, Debug)]
pub struct OpenOptions {
    pub texture_folders: Vec<PathBuf>,
    pub up: Option<DVec3>,
    pub any_implementation: bool,
    pub ellipsoid: Option<Ellipsoid>,
    pub tile: Option<quantized_mesh::Address>,
    pub network: NetworkOptions,
    /// Hears of every file and folder on disk that is found or read.
    pub inputs: Inputs,
}

impl OpenOptions {
    fn local_frame(&self, default_up: DVec3) -> Frame {
        Frame::Local {
            up: self.up.unwrap_or(default_up),
        }
    }

    fn texture_locations(&self) -> impl Iterator<Item = Location> {
        self.texture_folders
            .iter()
            .map(|folder| Location::Disk(self.inputs.clone(), folder.clone()))
    }
}

/// What one path gave.
#[derive(Default)]
pub struct Opened {
    pub layers: Vec<Layer>,
    /// Files of a folder that could not be read, where others could.
    pub unreadable: Vec<Error>,
    /// What else is left out of a folder, and why.
    pub passed_over: Vec<String>,
}

impl From<Layer> for Opened {
    fn from(layer: Layer) -> Self {
        Self {
            layers: vec![layer],
            ..Self::default()
        }
    }
}

/// Opens the layers of one scene, and remembers what later ones must agree with.
#[derive(Clone)]
pub struct Opener {
    pub options: OpenOptions,
    sites: mer::SiteFrames,
}

/// One way to open an address. `None` if nothing is there.
type Attempt<'a> = &'a dyn Fn(&mut Opener) -> Result<Option<Opened>>;

impl Opener {
    pub fn new(options: OpenOptions) -> Self {
        Self {
            options,
            sites: mer::SiteFrames::default(),
        }
    }

    /// Says which paths are about to be opened together, since a file beside one may place another.
    pub fn announce(&mut self, paths: &[PathBuf]) {
        for path in paths.iter().filter(|path| !is_address(path)) {
            self.sites
                .look_in(Location::Disk(self.options.inputs.clone(), path.clone()).parent());
        }
    }

    pub fn open(&mut self, path: &Path) -> Result<Opened> {
        let location = Location::open(path, &self.options.network, &self.options.inputs)?;
        if location.is_remote() {
            self.open_address(&location)
        } else if location.is_folder() {
            folder::open(self, &location)
        } else if let Some(opc) = opc::folder_of(&location) {
            folder::open(self, &opc)
        } else {
            self.open_file(&location, location.read()?)
                .map(Opened::from)
        }
    }

    /// An address does not say whether it is a file or a folder, so the likelier is tried first.
    fn open_address(&mut self, address: &Location) -> Result<Opened> {
        let name = address.name();
        let is_like_a_file = name.contains('.') && !address.is_folder();
        let as_file = |opener: &mut Self| {
            if address.is_folder() {
                Ok(None)
            } else {
                opener.open_served_file(address)
            }
        };
        let as_tileset =
            |opener: &mut Self| Ok(opener.open_manifest_in(address, address)?.map(Opened::from));
        let attempts: [Attempt; 2] = if is_like_a_file {
            [&as_file, &as_tileset]
        } else {
            [&as_tileset, &as_file]
        };
        // Object stores refuse what does not exist, so a refusal counts only if nothing else opens.
        let mut refusal: Option<Error> = None;
        for attempt in attempts {
            match attempt(self) {
                Ok(Some(opened)) => return Ok(opened),
                Ok(None) => {}
                Err(cause)
                    if matches!(cause.kind(), ErrorKind::Forbidden | ErrorKind::Placeholder) =>
                {
                    refusal = refusal.or(Some(cause)
                        .filter(|cause| is_like_a_file || cause.kind() == ErrorKind::Forbidden));
                }
                Err(cause) => return Err(cause),
            }
        }
        let bare_tiles = quantized_mesh::open_bare(address, address, &self.options);
        bare_tiles.map(Opened::from).map_err(|cause| match refusal {
            Some(refusal) => refusal,
            None if is_like_a_file => Error::new(ErrorKind::NotFound, "not found").at(address),
            None => cause,
        })
    }

    fn open_served_file(&mut self, address: &Location) -> Result<Option<Opened>> {
        let tile_types = quantized_mesh::accept_header("octvertexnormals-watermask-metadata");
        let accept = if address.name().ends_with(".terrain") {
            &tile_types
        } else {
            "*/*"
        };
        let Some(bytes) = address.fetch(FILE_BYTES, accept)? else {
            return Ok(None);
        };
        if let Some(what) = detect_placeholder_file(&bytes) {
            return Err(Error::new(ErrorKind::Placeholder, what)).at(address);
        }
        if is_zip(&bytes) {
            return folder::open(self, &address.unzipped(bytes)?).map(Some);
        }
        Ok(Some(self.open_file(address, bytes)?.into()))
    }

    /// `named` is what the user named, which may be a zip or folder that wraps this one.
    fn open_manifest_in(&self, named: &Location, folder: &Location) -> Result<Option<Layer>> {
        let Some(file) = folder.find(quantized_mesh::MANIFEST) else {
            return Ok(None);
        };
        let Some(bytes) = file.fetch(TILE_BYTES, "application/json,*/*;q=0.01")? else {
            return Ok(None);
        };
        quantized_mesh::open_manifest(
            named,
            &file,
            &gunzip_if_needed(bytes, TILE_BYTES).at(&file)?,
            &self.options,
        )
        .map(Some)
    }

    fn open_file(&mut self, location: &Location, bytes: Vec<u8>) -> Result<Layer> {
        let is_tile_name = location.name().to_lowercase().contains(".terrain");
        let is_gzipped = bytes.starts_with(&[0x1f, 0x8b]);
        let bytes = gunzip_if_needed(bytes, if is_tile_name { TILE_BYTES } else { FILE_BYTES })
            .at(location)?;
        if vista::recognises(&bytes) {
            return vista::open(location, &bytes, &self.options, &mut self.sites).at(location);
        } else if dem::recognises(&bytes) {
            return dem::open(location, &bytes, &self.options).at(location);
        } else if vrml::recognises(&bytes) {
            return vrml::open(
                location,
                &self.options,
                &mut vrml::Files::starting_with(location, &bytes, is_gzipped)?,
            );
        } else if performer::recognises(&bytes) {
            return performer::open(location, &bytes, &self.options, &mut self.sites).at(location);
        } else if ply::recognises(&bytes) {
            return ply::open(location, bytes, &self.options).at(location);
        } else if obj::recognises(&bytes) {
            return obj::open(location, &bytes, &self.options).at(location);
        } else if quantized_mesh::is_manifest(&bytes) {
            return quantized_mesh::open_manifest(location, location, &bytes, &self.options);
        }
        // A tile has no magic number, so it comes last, and its name only chooses the message.
        match (
            quantized_mesh::DecodedTile::decode(&bytes),
            detect_placeholder_file(&bytes),
        ) {
            (Ok(tile), _) => quantized_mesh::open_lone(location, tile, &self.options),
            (_, Some(what)) => Err(Error::new(ErrorKind::Placeholder, what).at(location)),
            (Err(cause), _) if is_tile_name => Err(Error::wrapping(cause).at(location)),
            _ => Err(Error::new(
                ErrorKind::Unsupported,
                format_args!("not a format that eyepoint reads ({NAMES})"),
            )
            .at(location)),
        }
    }
}

fn graph_layer(
    location: &Location,
    format: &'static str,
    graph: crate::lod::scene_graph::Graph,
    warnings: crate::base::diagnostics::Diagnostics,
) -> Layer {
    let level_count = graph.level_count();
    let mut layer = Layer::new(
        location.stem(),
        location.to_string(),
        format,
        graph.frame,
        Derived::new(graph),
    );
    (layer.diagnostics, layer.levels.count) = (warnings, level_count);
    layer
}

/// The bytes before the first NUL.
fn until_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}
