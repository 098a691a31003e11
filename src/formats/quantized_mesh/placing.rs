//! What no file states: the body, and for tiles without a manifest their projection and address.

use glam::{DVec2, DVec3};

use super::address::{Address, Projection};
use super::decode::DecodedTile;
use crate::geometry::Ellipsoid;
use crate::store::Location;

const BODIES: [Ellipsoid; 4] = [
    Ellipsoid::WGS84,
    Ellipsoid::MARS,
    Ellipsoid::MARS_SPHERE,
    Ellipsoid::MOON,
];
/// A centre further than this from every body says nothing.
const HIGHEST_CENTRE: f64 = 30_000.0;

const HIGHEST_MAP_HEIGHT: f64 = 10_000.0;
const DEEPEST_GUESSED_ZOOM: u32 = 24;

/// The centre as a share of the Web Mercator square, if it may be in that projection's metres.
fn as_mercator_metres(centre: DVec3) -> Option<DVec2> {
    (centre.z.abs() < HIGHEST_MAP_HEIGHT)
        .then(|| centre.truncate() / (std::f64::consts::TAU * Ellipsoid::WGS84.equatorial) + 0.5)
}

fn holds(projection: Projection, address: Address, place: DVec2) -> bool {
    let [from, to] = projection.rectangle(address);
    address.x < projection.root_count() << address.zoom
        && from.cmple(place).all()
        && place.cmple(to).all()
}

fn is_in_mercator_metres(address: Address, centre: DVec3) -> bool {
    let square = DVec2::new(address.x.into(), address.y.into());
    as_mercator_metres(centre)
        .is_some_and(|share| (share * f64::from(1u32 << address.zoom)).floor() == square)
}

fn nearest_body(tile: &DecodedTile) -> Ellipsoid {
    let Some(header) = tile.header else {
        return Ellipsoid::WGS84;
    };
    let misfit = |body: &Ellipsoid| {
        let height = body.geodetic(header.centre).height;
        height
            .abs()
            .min((height - (tile.heights[0] + tile.heights[1]) / 2.0).abs())
    };
    let near = BODIES
        .into_iter()
        .filter(|body| misfit(body) <= HIGHEST_CENTRE);
    near.min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
        .unwrap_or(Ellipsoid::WGS84)
}

/// From a fine tile: a coarse one's centre may lie deep inside the body.
pub fn body(address: Address, tile: &DecodedTile) -> Ellipsoid {
    let in_metres = address.zoom > 0
        && tile
            .header
            .is_some_and(|header| is_in_mercator_metres(address, header.centre));
    if in_metres {
        Ellipsoid::WGS84
    } else {
        nearest_body(tile)
    }
}

pub fn projection(address: Address, tile: &DecodedTile) -> Projection {
    let Some(header) = tile.header else {
        return Projection::Geographic;
    };
    let place = nearest_body(tile).geodetic(header.centre);
    let place = DVec2::new(place.lon, place.lat);
    let in_mercator = is_in_mercator_metres(address, header.centre)
        || holds(Projection::Mercator, address, place);
    if in_mercator && !holds(Projection::Geographic, address, place) {
        Projection::Mercator
    } else {
        Projection::Geographic
    }
}

/// From a path that ends `z/x/y.*`, or a name that starts `z_x_y`.
pub fn address_in_path(file: &Location) -> Option<Address> {
    let steps = file.steps_upward();
    let stem = steps.first()?.split('.').next()?;
    let by_folders = || Address::parse([steps.get(2)?, steps.get(1)?, stem].into_iter());
    by_folders().or_else(|| Address::parse(stem.split(['_', '-', ' '])))
}

/// The tile whose middle the header's centre is.
pub fn address_in_header(tile: &DecodedTile) -> Option<Address> {
    const WITHIN: f64 = 0.01;
    let centre = tile.header?.centre;
    let place = nearest_body(tile).geodetic(centre);
    let readings = [
        Some(DVec2::new(place.lon + 180.0, place.lat + 90.0) / 180.0),
        as_mercator_metres(centre),
    ];
    let candidates = readings.into_iter().flatten().flat_map(|in_roots| {
        (0..=DEEPEST_GUESSED_ZOOM).filter_map(move |zoom: u32| {
            let tiles = in_roots * f64::from(1u32 << zoom);
            let off_middle = (tiles - tiles.floor() - 0.5).abs().max_element();
            let address = Address::new(zoom, tiles.x as u32, tiles.y as u32)?;
            (off_middle < WITHIN && tiles.cmpge(DVec2::ZERO).all()).then_some((off_middle, address))
        })
    });
    candidates
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, address)| address)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::quantized_mesh::decode::Header;

    fn centred_at(centre: DVec3) -> DecodedTile {
        DecodedTile {
            header: Some(Header {
                centre,
                ..Header::default()
            }),
            heights: [-2600.0, -2400.0],
            ..DecodedTile::default()
        }
    }

    #[test]
    fn the_header_tells_body_projection_and_address() {
        let address = Address {
            zoom: 9,
            x: 300,
            y: 400,
        };
        for (expected, tiling) in BODIES.into_iter().zip(
            [Projection::Geographic, Projection::Mercator]
                .into_iter()
                .cycle(),
        ) {
            let middle = tiling.degrees(9, DVec2::new(300.5, 400.5));
            let tile = centred_at(expected.position(middle.x, middle.y, -2500.0));
            assert_eq!(
                (body(address, &tile), projection(address, &tile)),
                (expected, tiling)
            );
            assert!(tiling == Projection::Mercator || address_in_header(&tile) == Some(address));
        }
        let metres = (DVec2::new(300.5, 400.5) / 512.0 - 0.5) * 40_075_016.686;
        let tile = centred_at(metres.extend(50.0));
        assert_eq!(
            (address_in_header(&tile), projection(address, &tile)),
            (Some(address), Projection::Mercator)
        );
        assert_eq!(body(address, &tile), Ellipsoid::WGS84);
    }
}
