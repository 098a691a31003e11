//! A tileset's own tiles and those of its parents, as one pyramid.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;

use super::address::{Address, DEEPEST_ZOOM};
use super::decode::DecodedTile;
use super::provider::TileProvider;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::parallel;

/// Decoded tiles kept for a moment: a parent is wanted again for each absent child.
const RECENT_BYTES: usize = 8 << 20;
const RECENT_TILES: usize = 256;
/// The search for a server's finest tiles gives up after this many rounds that lead no deeper.
const FRUITLESS_ROUNDS: usize = 5;

pub type Fetched = Result<Option<Arc<DecodedTile>>>;

pub struct Pyramid {
    /// The first that has a tile supplies it.
    pub providers: Vec<TileProvider>,
    recent: Mutex<VecDeque<(Address, Fetched)>>,
}

impl Pyramid {
    pub fn new(providers: Vec<TileProvider>) -> Self {
        Self {
            providers,
            recent: Mutex::default(),
        }
    }

    pub fn is_remote(&self) -> bool {
        self.providers[0].listing.is_none()
    }

    pub fn expects(&self, address: Address) -> bool {
        self.providers
            .iter()
            .any(|provider| provider.expects(address))
    }

    pub fn promises(&self, address: Address) -> bool {
        address.zoom <= DEEPEST_ZOOM
            && self
                .providers
                .iter()
                .any(|provider| provider.promises(address) == Some(true))
    }

    pub fn refusal(&self, address: Option<Address>) -> Option<Error> {
        self.providers
            .iter()
            .find_map(|provider| provider.refusal(address))
    }

    pub fn has_orphans_below(&self, address: Address) -> bool {
        self.providers
            .iter()
            .any(|provider| provider.has_orphans_below(address))
    }

    /// The zooms that have files, readable or not.
    pub fn listed_zooms(&self) -> Vec<u32> {
        let mut zooms: Vec<u32> = self
            .providers
            .iter()
            .flat_map(|provider| &provider.listing)
            .flat_map(|listing| listing.zooms())
            .collect();
        zooms.sort_unstable();
        zooms.dedup();
        zooms
    }

    /// The tiles of a zoom that are known without reading their parents.
    pub fn unparented(&self, zoom: u32) -> impl Iterator<Item = Address> {
        self.providers
            .iter()
            .flat_map(move |provider| -> Box<dyn Iterator<Item = Address>> {
                match &provider.listing {
                    Some(listing) => Box::new(listing.addresses(zoom)),
                    None if provider.first_zoom() == zoom => Box::new(
                        provider
                            .starts()
                            .take(crate::base::limits::FIRST_ZOOM_TILES),
                    ),
                    None => Box::new(std::iter::empty()),
                }
            })
    }

    pub fn fetch(&self, address: Address) -> Fetched {
        let mut recent = self.recent.lock();
        if let Some(known) = recent
            .iter()
            .position(|(known, _)| *known == address)
            .and_then(|index| recent.remove(index))
        {
            recent.push_front(known.clone());
            return known.1;
        }
        drop(recent);
        let mut fetched = Ok(None);
        for provider in self
            .providers
            .iter()
            .filter(|provider| provider.expects(address))
        {
            match provider.fetch(address) {
                Ok(None) => {}
                Err(cause) => fetched = fetched.and(Err(cause)),
                // A parent tileset must not hide that a finer tile is broken.
                found => {
                    fetched = fetched.and(found);
                    break;
                }
            }
        }
        if fetched
            .as_ref()
            .is_err_and(|cause| cause.kind() == ErrorKind::Network)
        {
            return fetched;
        }
        let mut recent = self.recent.lock();
        let mut bytes = 0;
        recent.truncate(RECENT_TILES);
        recent.retain(|(_, known)| {
            bytes += known
                .iter()
                .flatten()
                .map(|tile| tile.bytes())
                .sum::<usize>();
            bytes <= RECENT_BYTES
        });
        recent.push_front((address, fetched.clone()));
        fetched
    }

    pub fn readable(&self, addresses: &[Address]) -> Vec<(Address, Arc<DecodedTile>)> {
        let tiles = parallel::map(addresses, self.is_remote(), |&address| {
            Some((address, self.fetch(address).ok()??))
        });
        tiles.into_iter().flatten().collect()
    }

    /// The zooms that hold a readable tile, and some tiles of the finest, from reading as few as
    /// will tell.
    pub fn sound(&self) -> (Vec<u32>, Vec<(Address, Arc<DecodedTile>)>) {
        if self.is_remote() {
            return self.descend();
        }
        let first_readable = |zoom: u32| {
            self.unparented(zoom)
                .find_map(|address| Some((address, self.fetch(address).ok()??)))
        };
        let mut samples: Vec<(Address, Arc<DecodedTile>)> = self
            .listed_zooms()
            .into_iter()
            .filter_map(first_readable)
            .collect();
        (
            samples.iter().map(|(address, _)| address.zoom).collect(),
            samples.pop().into_iter().collect(),
        )
    }

    /// Follows the deepest promises down, a few tiles at a time, and turns back where they are not
    /// kept.
    fn descend(&self) -> (Vec<u32>, Vec<(Address, Arc<DecodedTile>)>) {
        let starts: Vec<Address> = self
            .providers
            .iter()
            .flat_map(|provider| provider.starts().take(8))
            .collect();
        let mut finest = self.readable(&starts);
        let mut open: Vec<Address> = finest.iter().map(|(address, _)| *address).collect();
        let Some(first) = open.iter().map(|address| address.zoom).min() else {
            return Default::default();
        };
        let promised_depth = |address: Address| {
            let lists = self
                .providers
                .iter()
                .filter_map(|provider| provider.manifest.available.as_ref());
            let deepest = lists.filter_map(|list| {
                list.filled().rfind(|&zoom| {
                    zoom > address.zoom
                        && list
                            .entry(zoom)
                            .iter()
                            .any(|part| part.meets(zoom, address))
                })
            });
            deepest.max().unwrap_or(0)
        };
        let mut deepest = first;
        let mut fruitless = 0;
        while fruitless < FRUITLESS_ROUNDS {
            open.retain(|address| {
                address
                    .children()
                    .into_iter()
                    .any(|child| self.expects(child))
            });
            open.sort_by_cached_key(|&address| (promised_depth(address), address));
            let children: Vec<Address> = open
                .drain(open.len().saturating_sub(2)..)
                .flat_map(Address::children)
                .collect();
            let found = self.readable(&children);
            open.extend(found.iter().map(|(address, _)| *address));
            finest.extend(found);
            let reached = finest
                .iter()
                .map(|(address, _)| address.zoom)
                .max()
                .unwrap_or(first);
            fruitless += usize::from(reached == std::mem::replace(&mut deepest, reached));
            finest.retain(|(address, _)| address.zoom == deepest);
        }
        ((first..=deepest).collect(), finest)
    }
}
