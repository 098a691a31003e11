//! From a path or an address to layers: which format a thing is, and what its readers share.

use std::path::{Path, PathBuf};
use std::time::Instant;

use glam::DVec3;

use super::folder;
use super::input::{Input, PROBED_BYTES, unrecognised};
use super::mer::SiteFrames;
use super::quantized_mesh::Address;
use super::registry::{Match, by_content, by_extension, extension_of, folder_formats};
use super::registry::{by_claim, by_companion_extension};
use crate::base::error::fail;
use crate::base::error::{Context, Error, ErrorKind, Result};
use crate::base::limits::FILE_BYTES;
use crate::base::units::text_of_markup;
use crate::crs::{Crs, Georeference, Unit};
use crate::geometry::Geodetic;
use crate::geometry::{Ellipsoid, Frame};
use crate::model::Layer;
use crate::raster::RasterOptions;
use crate::store::Grant;
use crate::store::{
    ByteSource, Inputs, Location, NetworkOptions, detect_placeholder_file, is_address, is_zip,
};

/// The user's say in how data is read.
#[derive(Clone, Debug)]
pub struct OpenOptions {
    pub texture_folders: Vec<PathBuf>,
    /// One for each of a rover's XYZ products, in order.
    pub camera_images: Vec<PathBuf>,
    pub up: Option<DVec3>,
    pub any_implementation: bool,
    pub ellipsoid: Option<Ellipsoid>,
    pub tile: Option<Address>,
    /// For rasters and images that state none.
    pub crs: Option<Crs>,
    pub height_unit: Option<Unit>,
    pub network: NetworkOptions,
    /// Disk space for the indexes of scans and the overviews of rasters.
    pub index_budget_bytes: u64,
    /// A PLY or OBJ of more is indexed.
    pub most_triangles_in_memory: usize,
    /// Hears of every file and folder on disk that is found or read.
    pub inputs: Inputs,
}

impl OpenOptions {
    pub fn local_frame(&self, default_up: DVec3) -> Frame {
        Frame::Local {
            up: self.up.unwrap_or(default_up),
        }
    }

    pub fn texture_locations(&self) -> impl Iterator<Item = Location> {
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
    pub(super) sites: SiteFrames,
    /// The name and the frame of the first layer that has a place on a body.
    pub first_placed: Option<(String, Georeference)>,
    /// Of the first raster that has a place.
    raster_middle: Option<Geodetic>,
    stereo_products: usize,
}

impl Opener {
    pub fn new(options: OpenOptions) -> Self {
        Self {
            options,
            sites: SiteFrames::default(),
            first_placed: None,
            raster_middle: None,
            stereo_products: 0,
        }
    }

    pub fn note_layer(&mut self, layer: &Layer) {
        let middle = || {
            let (grid, map) = layer
                .info
                .grid
                .as_ref()
                .zip(layer.info.own_projection.as_ref())?;
            let sample = glam::DVec2::from(grid.size().map(|count| count as f64 / 2.0));
            let at = map.lon_lat(grid.map_from_sample().transform_point2(sample))?;
            Some(Geodetic {
                lon: at.x,
                lat: at.y,
                height: 0.0,
            })
        };
        self.raster_middle = self.raster_middle.or_else(middle);
        if self.first_placed.is_none() {
            self.first_placed = layer
                .georeference()
                .map(|place| (layer.name.clone(), place));
        }
    }

    /// A raster lines itself up. Other layers are moved only once there is one.
    pub fn lined_up(&self, layer: Layer) -> Result<Layer> {
        match self.first_placed.as_ref().zip(self.raster_middle) {
            Some((first, middle)) => crate::raster::lined_up(layer, first, middle),
            None => Ok(layer),
        }
    }

    /// The one that the user named for the XYZ product that is being opened.
    pub(super) fn next_camera_image(&mut self) -> Option<PathBuf> {
        self.stereo_products += 1;
        self.options
            .camera_images
            .get(self.stereo_products - 1)
            .cloned()
    }

    pub fn raster_options(&self) -> RasterOptions {
        RasterOptions {
            crs: self.options.crs.clone(),
            height_unit: self.options.height_unit,
            target: self.first_placed.clone(),
            budget_bytes: self.options.index_budget_bytes,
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
        if let Some(followed) = location.follow_endpoint(&self.options.network) {
            let (folder, grant) = followed?;
            self.open_granted(&location, &folder, &grant)
                .map(Opened::from)
        } else if location.is_remote() {
            self.open_address(&location)
        } else if location.is_folder() {
            folder::open(self, &location)
        } else if let Some(owner) =
            folder_formats().find_map(|(_, format)| format.folder_of(&location))
        {
            folder::open(self, &owner)
        } else {
            self.open_file(&location).map(Opened::from)
        }
    }

    /// The data that an endpoint leads to.
    fn open_granted(
        &self,
        endpoint: &Location,
        address: &Location,
        grant: &Grant,
    ) -> Result<Layer> {
        let mut layer = match grant.kind.as_deref() {
            None | Some("TERRAIN") => {
                super::quantized_mesh::open_granted(endpoint, address, grant, &self.options)?
            }
            Some("3DTILES") => {
                let mut layer = super::tiles_3d::open_granted(address, &self.options)?;
                let granted = grant
                    .attributions
                    .iter()
                    .map(|attribution| text_of_markup(&attribution.html));
                let credits: Vec<String> = granted
                    .chain(layer.info.attribution.take())
                    .filter(|credit| !credit.is_empty())
                    .collect();
                layer.info.attribution = (!credits.is_empty()).then(|| credits.join(" · "));
                layer
            }
            Some(kind) => fail!(
                Unsupported,
                "{endpoint}: the asset is of the type {kind}, and only TERRAIN and 3DTILES are read"
            ),
        };
        layer.name = format!("asset-{}", endpoint.parent().name());
        Ok(layer)
    }

    pub(super) fn open_file(&mut self, file: &Location) -> Result<Layer> {
        self.read(Input::new(file, file.open_source()?)?)
    }

    fn read(&mut self, input: Input) -> Result<Layer> {
        let format = by_content(&input.start, Match::Certain)
            .or_else(|| by_claim(&input.location))
            .or_else(|| by_content(&input.start, Match::Possible));
        let format = format.ok_or_else(|| unrecognised(&input.location, &input.start))?;
        let start = Instant::now();
        let layer = format.read(input, self)?;
        self.note_layer(&layer);
        log::info!(
            "opened {} as {} in {:.0?}",
            layer.location,
            layer.format,
            start.elapsed()
        );
        Ok(layer)
    }

    /// An address does not say whether it is a file or a folder, so the likelier is tried first.
    fn open_address(&mut self, address: &Location) -> Result<Opened> {
        let is_like_a_file = address.name().contains('.') && !address.is_folder();
        // Object stores refuse what does not exist, so a refusal counts only if nothing else opens.
        let mut refusal: Option<Error> = None;
        for as_file in [is_like_a_file, !is_like_a_file] {
            let attempt = if as_file {
                self.open_served_file(address)
            } else {
                self.open_served_folder(address)
            };
            match attempt {
                Ok(Some(opened)) => return Ok(opened),
                Ok(None) => {}
                // The page that lists a folder is no fault.
                Err(cause) if as_file && cause.kind() == ErrorKind::Placeholder => {
                    refusal = refusal.or(is_like_a_file.then_some(cause))
                }
                Err(cause) if cause.kind() == ErrorKind::Forbidden => {
                    refusal = refusal.or(Some(cause))
                }
                Err(cause) => return Err(cause),
            }
        }
        match folder_formats().find_map(|(_, format)| format.guess_served(address, self)) {
            Some(Ok(layer)) => Ok(layer.into()),
            Some(Err(cause)) if !is_like_a_file => Err(refusal.unwrap_or(cause)),
            _ => Err(refusal.unwrap_or_else(|| address.not_found())),
        }
    }

    fn open_served_folder(&self, address: &Location) -> Result<Option<Opened>> {
        let mut attempts = folder_formats().map(|(_, format)| format.open_served(address, self));
        Ok(attempts
            .find_map(Result::transpose)
            .transpose()?
            .map(Opened::from))
    }

    fn open_served_file(&mut self, address: &Location) -> Result<Option<Opened>> {
        if address.is_folder() {
            return Ok(None);
        }
        let Some(source) = served_source(address)? else {
            return Ok(None);
        };
        let start = source.read_start(PROBED_BYTES).at(address)?;
        if detect_placeholder_file(&start).is_some() {
            return Err(unrecognised(address, &start));
        }
        if is_zip(&start) {
            return folder::open(self, &address.unzipped(source)?).map(Some);
        }
        for (_, format) in folder_formats() {
            if let Some(opened) = format.open_served_file(address, &*source, self)? {
                return Ok(Some(opened));
            }
        }
        Ok(Some(self.read(Input::new(address, source)?)?.into()))
    }
}

/// Only a part of a zip, a scan or a raster may be needed, so it is read by ranges. What is read
/// whole comes quicker in one request, which may be compressed.
fn served_source(address: &Location) -> Result<Option<Box<dyn ByteSource>>> {
    let name = address.name();
    if extension_of(&name) == "zip"
        || by_extension(&name)
            .or_else(|| by_companion_extension(&name).next())
            .is_some_and(|format| format.is_read_by_range())
    {
        return address.find_source();
    }
    let accept = by_extension(&name).map_or("*/*".to_owned(), |format| format.media_types());
    Ok(address
        .fetch(FILE_BYTES, &accept)?
        .map(|bytes| Box::new(bytes) as _))
}
