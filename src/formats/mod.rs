//! One decoder for each format, and the recognition of formats by content.

pub mod dem;
pub mod images;
pub mod vista;

use std::path::{Path, PathBuf};

use glam::DVec3;

use crate::error::{Context, Error, Result};
use crate::geometry::{Ellipsoid, Frame};
use crate::limits::FILE_BYTES;
use crate::store::{Location, NetworkOptions, gunzip_if_needed, impostor};
use crate::terrain::Layer;

/// What can be opened, for messages.
pub const NAMES: &str = "ViSTa, Vista DEM";

/// The user's say in how data is read.
#[derive(Clone, Debug)]
pub struct OpenOptions {
    pub texture_folders: Vec<PathBuf>,
    pub up: Option<DVec3>,
    pub any_implementation: bool,
    pub ellipsoid: Option<Ellipsoid>,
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
            return Err(Error::at(&location, "this is a folder; name the files in it"));
        }
        Ok(vec![self.open_file(&location, location.read()?)?])
    }

    fn open_file(&mut self, location: &Location, bytes: Vec<u8>) -> Result<Layer> {
        let bytes = gunzip_if_needed(bytes, FILE_BYTES).at(location)?;
        if vista::recognises(&bytes) {
            vista::open(location, &bytes, &self.options, &mut self.sites)
        } else if dem::recognises(&bytes) {
            dem::open(location, &bytes, &self.options)
        } else {
            Err(Error::new(impostor(&bytes).map_or_else(|| format!("not a format that eyepoint reads ({NAMES})"), str::to_owned)))
        }
        .at(location)
    }
}

/// The bytes before the first NUL.
fn until_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}
