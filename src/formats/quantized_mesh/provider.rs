//! The tiles of one manifest: which to expect, and fetching them.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use parking_lot::Mutex;

use super::address::{Address, DEEPEST_ZOOM};
use super::availability::{Availability, Rectangle};
use super::decode::DecodedTile;
use super::listing::{Listing, fill};
use super::manifest::Manifest;
use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::store::Location;

pub struct TileProvider {
    pub manifest: Manifest,
    folder: Location,
    /// A server cannot be listed.
    pub listing: Option<Listing>,
    lone: Option<Arc<DecodedTile>>,
    /// What tiles that were read say of those below them, from the next zoom on.
    learned: Mutex<HashMap<Address, Availability>>,
    /// The tiles that the server refused. They count as absent, since object stores refuse what
    /// does not exist.
    refusals: Mutex<BTreeMap<Address, Error>>,
}

pub fn accept_header(extensions: &str) -> String {
    let named = if extensions.is_empty() {
        String::new()
    } else {
        format!(";extensions={extensions}")
    };
    format!("application/vnd.quantized-mesh{named},application/octet-stream;q=0.9,*/*;q=0.01")
}

impl TileProvider {
    pub fn new(folder: Location, mut manifest: Manifest) -> Result<Self> {
        let template = &mut manifest.template;
        if !folder.is_remote() {
            template.truncate(template.find('?').unwrap_or(template.len()));
        } else if !manifest.extensions.is_empty() {
            *template += &format!(
                "{}extensions={}",
                if template.contains('?') { '&' } else { '?' },
                manifest.extensions
            );
        }
        if folder.join(&fill(template, [Some(0); 3])).is_none() {
            fail!(
                Malformed,
                "the template in `tiles` leads away from where the manifest is; to use a server, give its address"
            );
        }
        folder.mark_as_input();
        let listing = (!folder.is_remote())
            .then(|| Listing::new(folder.clone(), template, manifest.rows_from_north));
        Ok(Self {
            manifest,
            folder,
            listing,
            lone: None,
            learned: Mutex::default(),
            refusals: Mutex::default(),
        })
    }

    pub fn lone(file: &Location, address: Address, tile: DecodedTile) -> Self {
        let folder = file.clone();
        let listing = Some(Listing::of_one(file.clone(), address));
        Self {
            manifest: Manifest::default(),
            folder,
            listing,
            lone: Some(Arc::new(tile)),
            learned: Mutex::default(),
            refusals: Mutex::default(),
        }
    }

    pub fn is_lone(&self) -> bool {
        self.lone.is_some()
    }

    /// Where requests to a server begin.
    pub fn first_zoom(&self) -> u32 {
        self.manifest
            .available
            .as_ref()
            .and_then(|available| available.filled().next())
            .unwrap_or(0)
    }

    /// The tiles that have no parent to ask for first.
    pub fn starts(&self) -> Box<dyn Iterator<Item = Address> + '_> {
        let zoom = self.first_zoom();
        match &self.manifest.available {
            Some(available) => Box::new(
                available
                    .entry(zoom)
                    .iter()
                    .flat_map(move |rectangle| rectangle.addresses(zoom)),
            ),
            None => Box::new(self.manifest.projection.roots()),
        }
    }

    /// Whether a tile is promised; `None` if nothing says.
    pub fn promises(&self, address: Address) -> Option<bool> {
        let has = |rectangles: &[Rectangle]| {
            rectangles
                .iter()
                .any(|rectangle| rectangle.meets(address.zoom, address))
        };
        let listed = self
            .manifest
            .available
            .as_ref()
            .map(|available| has(available.entry(address.zoom)));
        let Some(above) = address.zoom.checked_sub(1) else {
            return listed;
        };
        let teller = self
            .manifest
            .metadata_interval
            .map_or(above, |interval| above / interval * interval);
        let told = self
            .learned
            .lock()
            .get(&address.ancestor(teller))
            .map(|below| has(below.entry(above - teller)));
        listed.max(told)
    }

    /// All that is known to be promised at a zoom.
    pub fn rectangles(&self, zoom: u32) -> Vec<Rectangle> {
        let learned = self.learned.lock();
        let told = learned
            .iter()
            .filter_map(|(teller, below)| Some(below.entry(zoom.checked_sub(teller.zoom + 1)?)));
        told.chain(
            self.manifest
                .available
                .iter()
                .map(|available| available.entry(zoom)),
        )
        .flatten()
        .copied()
        .collect()
    }

    /// Whether the tile is worth asking for, given that its parent was read.
    pub fn expects(&self, address: Address) -> bool {
        address.zoom <= DEEPEST_ZOOM
            && match &self.listing {
                Some(listing) => listing.meets(address.zoom, address),
                None => self
                    .promises(address)
                    .unwrap_or(address.zoom <= self.manifest.max_zoom),
            }
    }

    /// Whether there are tiles further down that need no parent: files beyond a gap, or a server's
    /// first zoom.
    pub fn has_orphans_below(&self, address: Address) -> bool {
        match &self.listing {
            Some(listing) => listing
                .zooms()
                .into_iter()
                .any(|zoom| zoom > address.zoom && listing.meets(zoom, address)),
            None => {
                let first = self.first_zoom();
                first > address.zoom
                    && self
                        .rectangles(first)
                        .iter()
                        .any(|rectangle| rectangle.meets(first, address))
            }
        }
    }

    /// The server's refusal of this promised tile or, with no address, its first of any.
    pub fn refusal(&self, address: Option<Address>) -> Option<Error> {
        let refusals = self.refusals.lock();
        address
            .map_or(refusals.values().next(), |address| refusals.get(&address))
            .cloned()
    }

    pub fn fetch(&self, address: Address) -> Result<Option<Arc<DecodedTile>>> {
        if self.lone.is_some() {
            return Ok(self.lone.clone());
        }
        let Address { zoom, x, y } = address;
        let row = if self.manifest.rows_from_north {
            (1 << zoom) - 1 - y
        } else {
            y
        };
        let reference = fill(&self.manifest.template, [zoom, x, row].map(Some));
        let file = self
            .folder
            .find(&reference)
            .ok_or_else(|| Error::new(ErrorKind::NotFound, "not found").at(&reference))?;
        let bytes = match file.fetch_tile(&accept_header(&self.manifest.extensions)) {
            Ok(Some(bytes)) => bytes,
            Ok(None) => return Ok(None),
            Err(cause) if cause.kind() == ErrorKind::Forbidden => {
                let mut refusals = self.refusals.lock();
                if refusals.is_empty() || self.promises(address) == Some(true) {
                    refusals.insert(address, cause);
                }
                return Ok(None);
            }
            Err(cause) => return Err(cause),
        };
        let tile = DecodedTile::unpack(bytes).at(&file)?;
        let tells = self
            .manifest
            .metadata_interval
            .is_some_and(|interval| zoom.is_multiple_of(interval));
        if let Some(below) = tile
            .metadata
            .clone()
            .filter(|_| tells)
            .or_else(|| tile.masked_children(address))
        {
            self.learned.lock().insert(address, below);
        }
        Ok(Some(Arc::new(tile)))
    }
}
