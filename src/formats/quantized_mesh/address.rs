//! Where a tile lies in the pyramid, and on the body.

use std::fmt;
use std::ops::RangeInclusive;

use glam::{DVec2, DVec3};

use crate::geometry::{Ellipsoid, Frame, Obb};

/// Tiles of 7 cm on Earth. Deeper ones would not fit a tile's id.
pub const DEEPEST_ZOOM: u32 = 28;

/// A tile's id holds its zoom, column and row.
const ZOOM_SHIFT: u32 = 58;
const COLUMN_SHIFT: u32 = 29;
const ASSUMED_SAMPLES_ACROSS: f64 = 65.0;
const FIRST_SMALL_ZOOM: u32 = 3;
/// The steps across a tile, and the share by which the ground may bulge between them.
const LARGE_TILE_SAMPLING: (u32, f64) = (16, 0.03);
const SMALL_TILE_SAMPLING: (u32, f64) = (2, 1e-3);

/// Rows count from the south.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Address {
    pub zoom: u32,
    pub x: u32,
    pub y: u32,
}

impl Address {
    /// `None` if no projection has such a tile.
    pub fn new(zoom: u32, x: u32, y: u32) -> Option<Self> {
        (zoom <= DEEPEST_ZOOM && x < 2 << zoom && y < 1 << zoom).then_some(Self { zoom, x, y })
    }

    pub fn parse<'a>(mut parts: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut number = || parts.next()?.trim().parse().ok();
        Self::new(number()?, number()?, number()?)
    }

    pub fn key(self) -> u64 {
        u64::from(self.zoom) << ZOOM_SHIFT | u64::from(self.x) << COLUMN_SHIFT | u64::from(self.y)
    }

    pub fn from_key(key: u64) -> Self {
        const MASK: u64 = (1 << 29) - 1;
        Self {
            zoom: (key >> ZOOM_SHIFT) as u32,
            x: (key >> COLUMN_SHIFT & MASK) as u32,
            y: (key & MASK) as u32,
        }
    }

    /// South-west, south-east, north-west, north-east.
    pub fn children(self) -> [Self; 4] {
        [0, 1, 2, 3].map(|i| Self {
            zoom: self.zoom + 1,
            x: self.x * 2 + i % 2,
            y: self.y * 2 + i / 2,
        })
    }

    pub fn ancestor(self, zoom: u32) -> Self {
        Self {
            zoom,
            x: self.x >> (self.zoom - zoom),
            y: self.y >> (self.zoom - zoom),
        }
    }

    /// The columns and rows that this tile covers at a zoom that is no coarser.
    pub fn span(self, zoom: u32) -> [RangeInclusive<u32>; 2] {
        let shift = zoom - self.zoom;
        [self.x, self.y].map(|at| at << shift..=((at + 1) << shift) - 1)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}/{}", self.zoom, self.x, self.y)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Projection {
    #[default]
    Geographic,
    Mercator,
}

impl Projection {
    pub fn name(self) -> &'static str {
        if self == Self::Mercator {
            "EPSG:3857"
        } else {
            "EPSG:4326"
        }
    }

    pub fn root_count(self) -> u32 {
        if self == Self::Mercator { 1 } else { 2 }
    }

    pub fn roots(self) -> impl Iterator<Item = Address> {
        (0..self.root_count()).map(|x| Address { zoom: 0, x, y: 0 })
    }

    /// Longitude and latitude in degrees, of a place given in tiles of this zoom.
    pub fn degrees(self, zoom: u32, tiles: DVec2) -> DVec2 {
        let share =
            tiles / DVec2::new(self.root_count().into(), 1.0) / f64::from(1u32 << zoom) - 0.5;
        let lat = match self {
            Self::Geographic => share.y * 180.0,
            Self::Mercator => (share.y * std::f64::consts::TAU).sinh().atan().to_degrees(),
        };
        DVec2::new(share.x * 360.0, lat)
    }

    /// The south-west and north-east corners, in degrees.
    pub fn rectangle(self, address: Address) -> [DVec2; 2] {
        [0.0, 1.0].map(|step| {
            self.degrees(
                address.zoom,
                DVec2::new(address.x.into(), address.y.into()) + step,
            )
        })
    }
}

/// A tiling laid on a body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Globe {
    pub projection: Projection,
    pub body: Ellipsoid,
}

impl Globe {
    /// The geometric error that Cesium assumes of a zoom, in metres.
    pub fn error(&self, zoom: u32) -> f64 {
        let tiles_round = f64::from(self.projection.root_count()) * f64::from(1u32 << zoom);
        std::f64::consts::TAU * self.body.equatorial / (4.0 * ASSUMED_SAMPLES_ACROSS * tiles_round)
    }

    /// A grid of points over a rectangle, at both heights.
    pub fn points(&self, [from, to]: [DVec2; 2], heights: [f64; 2], steps: u32) -> Vec<DVec3> {
        let place = |i: u32| {
            from + (to - from) * DVec2::new((i % (steps + 1)).into(), (i / (steps + 1)).into())
                / f64::from(steps)
        };
        let normals = (0..(steps + 1).pow(2))
            .map(place)
            .map(|place| Ellipsoid::normal(place.x, place.y));
        normals
            .flat_map(|normal| heights.map(|height| self.body.above(normal, height)))
            .collect()
    }

    /// East, north and up in the middle of a tile.
    pub fn axes(&self, address: Address) -> glam::DMat3 {
        let [from, to] = self.projection.rectangle(address);
        Frame::Body(self.body)
            .compass(
                self.body
                    .position((from.x + to.x) / 2.0, (from.y + to.y) / 2.0, 0.0),
            )
            .axes()
    }

    /// Holds a tile's place between these heights, and so every flat triangle between points there.
    pub fn region(&self, address: Address, [low, high]: [f64; 2]) -> Obb {
        // A small tile is furthest out at its corners and the middles of its sides; a large one may
        // be anywhere.
        let (steps, bulge) = if address.zoom < FIRST_SMALL_ZOOM {
            LARGE_TILE_SAMPLING
        } else {
            SMALL_TILE_SAMPLING
        };
        let points = self.points(
            self.projection.rectangle(address),
            [low.max(-self.body.polar), high],
            steps,
        );
        let region = Obb::around(self.axes(address), points);
        region.padded(region.half_size.truncate().max_element() * bulge)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn rectangles_are_those_of_the_specification() {
        let address = Address {
            zoom: 1,
            x: 2,
            y: 1,
        };
        assert_eq!(
            Projection::Geographic.rectangle(address),
            [DVec2::ZERO, DVec2::splat(90.0)]
        );
        let [_, corner] = Projection::Mercator.rectangle(Address {
            zoom: 0,
            x: 0,
            y: 0,
        });
        assert!(corner.distance(DVec2::new(180.0, 85.051_128_78)) < 1e-8);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(400))]
        #[test]
        fn a_region_holds_every_place_in_its_tile(zoom in 0u32..20, at in any::<[u32; 2]>(), shares in [0.0..=1.0, 0.0..=1.0, 0.0..=1.0], mercator: bool) {
            let projection = if mercator { Projection::Mercator } else { Projection::Geographic };
            let address = Address { zoom, x: at[0] % (projection.root_count() << zoom), y: at[1] % (1 << zoom) };
            prop_assert_eq!(Address::from_key(address.key()), address);
            let (globe, [from, to]) = (Globe { projection, body: Ellipsoid::WGS84 }, projection.rectangle(address));
            let place = from + (to - from) * DVec2::new(shares[0], shares[1]);
            let point = globe.body.position(place.x, place.y, shares[2] * 900.0);
            prop_assert_eq!(globe.region(address, [0.0, 900.0]).distance(point), 0.0);
        }
    }
}
