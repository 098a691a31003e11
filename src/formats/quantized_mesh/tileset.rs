//! A pyramid as a tree of tiles. Where a tile is absent, its tile holds the nearest ancestor cut to
//! its place, or, with no ancestor, only groups what lies below.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::address::{Address, DEEPEST_ZOOM, Globe};
use super::decode::{DecodedTile, extension_names};
use super::overview::Overview;
use super::pyramid::Pyramid;
use super::surface::Surface;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::progress::Progress;
use crate::base::units::{counted, fixed, grouped, metres, vector};
use crate::geometry::Obb;
use crate::model::{
    Description, FramingHint, LodRule, Missing, Tile, TileRef, TileSource, Violations,
};

/// No terrain is further from its ellipsoid; Olympus Mons rises 22 km.
const RELIEF: f64 = 25_000.0;
/// Cesium allows two pixels of error, but drapes imagery. Shaded by its vertices alone, terrain
/// needs more of them.
const SHARPNESS: f64 = 1.6;
const FAULTS: &str = "tiles";

const ROUNDING_MARGIN: f64 = 1e-6;
/// How far finer tiles may leave a tile's height range, beside a share of that range: in its
/// geometric errors, and in metres.
const CERTAIN_ERRORS: f64 = 10.0;
const CERTAIN_METRES: f64 = 200.0;
const LIKELY_ERRORS: f64 = 4.0;
const LIKELY_RANGE_SHARE: f64 = 0.25;
const STAND_IN_METRES: f64 = 500.0;

pub struct Tileset {
    pub place: String,
    pub pyramid: Pyramid,
    pub globe: Globe,
    /// Those that hold a readable tile. On a server, as far as a first descent found.
    pub zooms: Vec<u32>,
    /// Some tiles of the last of those.
    pub finest: Vec<(Address, Arc<DecodedTile>)>,
    /// A lone tile's address, if it is known.
    pub lone_address: Option<Address>,
    pub has_manifest: bool,
    pub warnings: Diagnostics,
    pub state: State,
}

#[derive(Default)]
pub struct State {
    overview: OnceLock<Overview>,
    loaded: AtomicUsize,
    /// Tiles that were needed and could not be had.
    faults: Mutex<BTreeMap<Address, Option<Error>>>,
}

impl Tileset {
    pub fn overview(&self) -> &Overview {
        self.state.overview.get_or_init(|| Overview::new(self))
    }

    pub fn is_lone(&self) -> bool {
        self.pyramid.providers[0].is_lone()
    }

    fn level(&self, zoom: u32) -> usize {
        if self.pyramid.is_remote() {
            zoom.saturating_sub(self.zooms[0]) as usize
        } else {
            self.zooms.partition_point(|&known| known < zoom)
        }
    }

    fn tile_ref(&self, address: Address, heights: [f64; 2]) -> TileRef {
        TileRef::new(
            address.key(),
            self.level(address.zoom),
            self.globe.region(address, heights),
        )
    }

    /// Adds to the one warning that sums up all tiles that could not be had. With no cause, the
    /// tile is absent.
    pub fn note_fault(&self, address: Address, cause: Option<Error>) {
        let mut faults = self.state.faults.lock();
        faults.insert(
            address,
            cause.or_else(|| self.pyramid.refusal(Some(address))),
        );
        self.warn_of(&faults);
    }

    /// A tile has come after all.
    fn clear_fault(&self, address: Address) {
        let mut faults = self.state.faults.lock();
        if faults.remove(&address).is_some() {
            self.warn_of(&faults);
        }
    }

    fn warn_of(&self, faults: &BTreeMap<Address, Option<Error>>) {
        let Some((example, cause)) = faults.first_key_value() else {
            return self.warnings.withdraw(FAULTS);
        };
        let cause = cause
            .as_ref()
            .map_or_else(|| "promised, but not there".to_owned(), Error::to_string);
        let place = &self.place;
        let count = counted(faults.len(), "tile");
        self.warnings.set(
            FAULTS,
            format_args!("{place}: {count} could not be loaded, such as {example} ({cause})"),
        );
    }

    pub fn note_damage(&self, address: Address, decoded: &DecodedTile) {
        if let Some(damage) = &decoded.damage {
            self.warnings.set(
                "extensions",
                format_args!(
                    "{}: an extension is left out, as in tile {address} ({damage})",
                    self.place
                ),
            );
        }
    }

    /// The content of `tile_ref` from a tile at its address or above it.
    fn tile(&self, tile_ref: &TileRef, source: Address, decoded: &DecodedTile) -> Tile {
        let address = Address::from_key(tile_ref.id);
        let mut surface = Surface::new(decoded, source, &self.globe);
        let expected = |child: Address| self.pyramid.expects(child) || self.pyramid.promises(child);
        let refines = source == address && address.children().into_iter().any(expected)
            || self.pyramid.has_orphans_below(address);
        let sag = if refines { surface.sag() } else { 0.0 };
        let seam_width = surface.seam_width();
        if source != address {
            surface.cut_to(address);
        }
        let patch = surface.into_patch(!self.is_lone());
        let bounds = Obb::around(
            self.globe.axes(address),
            patch.positions.iter().map(|position| position.as_dvec3()),
        );
        let bounds = Obb {
            centre: bounds.centre + patch.origin,
            ..bounds
        }
        .padded(bounds.half_size.length() * ROUNDING_MARGIN);
        let patches = if patch.indices.is_empty() {
            Vec::new()
        } else {
            vec![patch]
        };
        let tile = Tile {
            level: self.level(source.zoom),
            metadata: metadata(source, decoded),
            subtree_bounds: bounds,
            seam_width,
            ..Tile::within(tile_ref, patches, bounds)
        };
        if !refines {
            return tile;
        }
        // Finer tiles may leave this one's height range. A level tile is often a stand-in, and then
        // says nothing.
        let error = self.globe.error(address.zoom);
        let low = decoded.heights[0].min(decoded.heights[1]);
        let high = decoded.heights[0].max(decoded.heights[1]);
        let widened = |margin: f64| [low - margin.min(RELIEF) - sag, high + margin.min(RELIEF)];
        let certain = widened(if high - low < 1.0 {
            RELIEF
        } else {
            high - low + CERTAIN_ERRORS * error + CERTAIN_METRES
        });
        let mut likely = widened((high - low) * LIKELY_RANGE_SHARE + LIKELY_ERRORS * error);
        if high - low < 1.0 {
            let [lowest, highest] = self.finest[0].1.heights;
            likely = [
                likely[0].min(lowest - STAND_IN_METRES),
                likely[1].max(highest + STAND_IN_METRES),
            ];
        }
        let children = address
            .children()
            .map(|child| self.tile_ref(child, certain))
            .into();
        Tile {
            subtree_bounds: self.globe.region(address, likely),
            ..tile
        }
        .refined_by(LodRule::GeometricError(error * SHARPNESS), children)
    }
}

fn metadata(address: Address, decoded: &DecodedTile) -> Vec<(String, String)> {
    let names = extension_names(decoded.extensions());
    let mut metadata = vec![
        ("tile", address.to_string()),
        (
            "heights",
            format!(
                "{} to {}",
                fixed(decoded.heights[0], 3),
                metres(decoded.heights[1])
            ),
        ),
        (
            "mesh",
            format!(
                "{} vertices, {} triangles",
                grouped(decoded.vertices.len()),
                grouped(decoded.indices.len() / 3)
            ),
        ),
        (
            "extensions",
            if names.is_empty() {
                "none".to_owned()
            } else {
                names.join(", ")
            },
        ),
    ];
    if let Some(header) = decoded.header {
        metadata.extend([
            ("centre", format!("{} m", vector(header.centre))),
            (
                "sphere",
                format!(
                    "{} round {} m",
                    metres(header.sphere_radius),
                    vector(header.sphere_centre)
                ),
            ),
            ("horizon point", vector(header.horizon_point)),
        ]);
    }
    metadata
        .into_iter()
        .map(|(label, value)| (label.to_owned(), value))
        .collect()
}

impl TileSource for Tileset {
    fn roots(&self) -> Vec<TileRef> {
        let roots: Vec<Address> = if self.is_lone() {
            vec![self.finest[0].0]
        } else {
            self.globe.projection.roots().collect()
        };
        let [low, high] = self.finest[0].1.heights;
        roots
            .into_iter()
            .map(|root| self.tile_ref(root, [low.min(-RELIEF), high.max(RELIEF)]))
            .collect()
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        let address = Address::from_key(tile_ref.id);
        let cause = match self.pyramid.fetch(address) {
            Ok(Some(decoded)) => {
                self.state.loaded.fetch_add(1, Relaxed);
                self.clear_fault(address);
                self.note_damage(address, &decoded);
                return Ok(self.tile(tile_ref, address, &decoded));
            }
            other => other.err(),
        };
        let mut ancestors = (self.zooms[0]..address.zoom)
            .rev()
            .map(|zoom| address.ancestor(zoom));
        let is_passing = |cause: &Error| cause.kind() == ErrorKind::Network;
        let mut is_provisional = cause.as_ref().is_some_and(is_passing);
        let ancestor = ancestors.find_map(|above| {
            let fetched = self.pyramid.fetch(above);
            is_provisional |= fetched.as_ref().is_err_and(is_passing);
            Some((above, fetched.ok()??))
        });
        let orphaned = ancestor
            .as_ref()
            .is_none_or(|(above, _)| above.zoom + 1 < address.zoom);
        let at_fault = cause.is_some() || !orphaned && self.pyramid.promises(address);
        let cause = cause.or_else(|| self.pyramid.refusal(Some(address)));
        let missing = at_fault.then(|| {
            cause.as_ref().map_or_else(
                || format!("{}: tile {address} is promised, but not there", self.place),
                Error::to_string,
            )
        });
        if at_fault {
            self.note_fault(address, cause);
        }
        let tile = ancestor
            .map(|(above, decoded)| self.tile(tile_ref, above, &decoded))
            .unwrap_or_else(|| {
                let leads_on = |child: &Address| {
                    child.zoom <= DEEPEST_ZOOM
                        && self.pyramid.has_orphans_below(address)
                        && (self.pyramid.expects(*child) || self.pyramid.has_orphans_below(*child))
                };
                let children = address
                    .children()
                    .into_iter()
                    .filter(leads_on)
                    .map(|child| self.tile_ref(child, [-RELIEF, RELIEF]));
                Tile::within(tile_ref, Vec::new(), tile_ref.subtree_bounds)
                    .refined_by(LodRule::Always, children.collect())
            });
        let missing = missing.map(|cause| Missing {
            cause,
            stand_in_topic: Some(FAULTS),
        });
        Ok(Tile {
            missing,
            is_provisional,
            ..tile
        })
    }

    fn describe(&self, scan: bool, progress: &Progress) -> Result<Description> {
        super::survey::describe(self, scan || self.is_lone(), progress)
    }

    fn check(&self, progress: &Progress) -> Result<Violations> {
        super::check::violations(self, progress)
    }

    fn framing_hint(&self) -> FramingHint {
        self.overview().framing_hint.clone()
    }

    fn statistics(&self) -> Vec<(String, String)> {
        let counts = [
            ("tiles loaded", self.state.loaded.load(Relaxed)),
            ("tiles failed", self.state.faults.lock().len()),
        ];
        counts
            .map(|(label, count)| (label.to_owned(), grouped(count)))
            .into()
    }
}
