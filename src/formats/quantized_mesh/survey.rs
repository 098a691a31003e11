//! Reading every tile, zoom by zoom, and describing a tileset.

use std::collections::BTreeSet;

use glam::DVec2;
use serde_json::json;

use super::address::{Address, DEEPEST_ZOOM};
use super::decode::{DecodedTile, extension_names};
use super::surface::positions;
use super::tileset::Tileset;
use crate::base::error::{Error, Result};
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::geometry::Aabb;
use crate::model::{Description, Level, Topology};

/// Tiles are read this many at a time, which bounds the memory.
const BATCH: usize = 4096;

pub enum Seen<T> {
    Read(T),
    /// Promised, and the child of a tile that was read.
    Missing,
    Unreadable(Error),
}

/// Does `examine` on all cores, and gives the results to `collect` in order of zoom, column and
/// row.
pub fn survey<T: Send>(
    tileset: &Tileset,
    progress: &Progress,
    examine: impl Fn(Address, &DecodedTile) -> T + Sync + Send,
    mut collect: impl FnMut(Address, Seen<T>),
) -> Result<()> {
    let pyramid = &tileset.pyramid;
    let mut parents: BTreeSet<Address> = BTreeSet::new();
    for zoom in 0..=DEEPEST_ZOOM {
        let children = parents.iter().flat_map(|parent| parent.children());
        let expected = children.filter(|&child| pyramid.promises(child) || pyramid.expects(child));
        let addresses: Vec<Address> = expected
            .chain(pyramid.unparented(zoom))
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        progress.expect(addresses.len());
        let mut read = BTreeSet::new();
        for batch in addresses.chunks(BATCH) {
            let results = parallel::map(batch, pyramid.is_remote(), |&address| {
                let examined = |tile: &DecodedTile| {
                    tileset.note_damage(address, tile);
                    examine(address, tile)
                };
                progress.step().map(|()| {
                    pyramid
                        .fetch(address)
                        .map(|tile| tile.as_deref().map(examined))
                })
            });
            for (&address, result) in batch.iter().zip(results) {
                match result? {
                    Ok(Some(found)) => {
                        read.insert(address);
                        collect(address, Seen::Read(found));
                    }
                    Ok(None)
                        if zoom > 0
                            && parents.contains(&address.ancestor(zoom - 1))
                            && pyramid.promises(address) =>
                    {
                        tileset.note_fault(address, None);
                        collect(address, Seen::Missing);
                    }
                    Ok(None) => {}
                    Err(cause) => {
                        tileset.note_fault(address, Some(cause.clone()));
                        collect(address, Seen::Unreadable(cause));
                    }
                }
            }
        }
        parents = read;
    }
    Ok(())
}

#[derive(Default)]
struct Census {
    zooms: Vec<u32>,
    levels: Vec<Level>,
    /// This and the next are of the finest level.
    bounds: Aabb,
    /// Degrees east and north, and height.
    range: Aabb,
    extensions: [bool; 3],
    missing: Option<usize>,
    unreadable: Option<usize>,
}

impl Census {
    fn estimated(tileset: &Tileset) -> Self {
        let overview = tileset.overview();
        Self {
            zooms: tileset.zooms.clone(),
            levels: vec![Level::default(); tileset.zooms.len()],
            bounds: Aabb::around(overview.framing_hint.points.iter().copied()),
            range: Aabb::around(
                [0, 1].map(|end| overview.extent[end].extend(overview.framing_hint.heights[end])),
            ),
            extensions: overview.extensions,
            ..Self::default()
        }
    }

    fn taken(tileset: &Tileset, progress: &Progress) -> Result<Self> {
        let examine = |address: Address, tile: &DecodedTile| {
            let corners: [DVec2; 2] = tileset.globe.projection.rectangle(address);
            let heights = tile.vertices.iter().map(|&vertex| tile.height(vertex));
            let range = Aabb::around(heights.map(|height| corners[0].extend(height)));
            let range = range.including(corners[1].extend(range.max.z));
            (
                tile.indices.len() / 3,
                Aabb::around(positions(tile, address, &tileset.globe)),
                range,
                tile.extensions(),
            )
        };
        let mut census = Self::default();
        let mut missing = 0;
        let mut unreadable = 0;
        survey(tileset, progress, examine, |address, seen| match seen {
            Seen::Missing => missing += 1,
            Seen::Unreadable(_) => unreadable += 1,
            Seen::Read((triangles, bounds, range, extensions)) => {
                if census.zooms.last() != Some(&address.zoom) {
                    census.zooms.push(address.zoom);
                    census.levels.push(Level::EMPTY);
                    census.bounds = bounds;
                    census.range = range;
                }
                census.levels[census.zooms.len() - 1].add(Topology::Triangles, triangles);
                census.bounds = census.bounds.union(bounds);
                census.range = census.range.union(range);
                census.extensions =
                    [0, 1, 2].map(|index| census.extensions[index] || extensions[index]);
            }
        })?;
        Ok(Self {
            missing: Some(missing),
            unreadable: Some(unreadable),
            ..census
        })
    }
}

pub fn describe(tileset: &Tileset, scan: bool, progress: &Progress) -> Result<Description> {
    let census = if scan {
        Census::taken(tileset, progress)?
    } else {
        Census::estimated(tileset)
    };
    let manifest = &tileset.pyramid.providers[0].manifest;
    let body = tileset.globe.body;
    let Aabb { min, max } = census.range;
    let details = json!({
        "zooms": census.zooms,
        "projection": tileset.globe.projection.name(),
        "scheme": if manifest.rows_from_north { "slippyMap" } else { "tms" },
        "ellipsoid": [body.equatorial, body.polar],
        "extensions": extension_names(census.extensions),
        "tile": tileset.lone_address.map(|address| address.to_string()),
        "missing_tiles": census.missing,
        "unreadable_tiles": census.unreadable,
        "extent": [min.x, min.y, max.x, max.y],
        "height_range": [min.z, max.z],
        "version": manifest.version,
        "attribution": manifest.attribution,
    });
    Ok(Description {
        bounds: census.bounds,
        levels: census.levels,
        textures: Vec::new(),
        details,
    })
}
