//! What makes a tileset fail, or tiles vanish, in Cesium.

use glam::DVec2;

use super::address::{Address, Globe};
use super::decode::DecodedTile;
use super::manifest::MANIFEST;
use super::surface::positions;
use super::survey::{Seen, survey};
use super::tileset::Tileset;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::model::Violations;

const SPHERE_SLACK: f64 = 1.01;

pub fn violations(tileset: &Tileset, progress: &Progress) -> Result<Violations> {
    let mut violations = Violations::default();
    if !tileset.is_lone() {
        if !tileset.has_manifest {
            violations.add(
                MANIFEST,
                "there is no manifest, so Cesium would take the tiles for heightmaps",
            );
        }
        for root in tileset
            .globe
            .projection
            .roots()
            .filter(|&root| matches!(tileset.pyramid.fetch(root), Ok(None)))
        {
            violations.add(
                format_args!("tile {root}"),
                "a root tile is absent, and Cesium starts from the roots",
            );
        }
    }
    let placed = !tileset.is_lone() || tileset.lone_address.is_some();
    let examine = |address: Address, tile: &DecodedTile| {
        (
            faults(tile, address, placed.then_some(&tileset.globe)),
            tile.damage.clone(),
        )
    };
    survey(tileset, progress, examine, |address, seen| match seen {
        Seen::Missing => {
            violations.add(format_args!("tile {address}"), "a promised tile is absent")
        }
        Seen::Unreadable(cause) => violations.add(
            format_args!("tile {address} ({cause})"),
            "a tile cannot be read",
        ),
        Seen::Read((rules, damage)) => {
            for rule in rules {
                violations.add(format_args!("tile {address}"), rule);
            }
            damage.inspect(|damage| {
                violations.add(
                    format_args!("tile {address} ({damage})"),
                    "an extension is damaged",
                )
            });
        }
    })?;
    Ok(violations)
}

/// Without a globe, the tile's place is not known, and what depends on it is not judged.
fn faults(tile: &DecodedTile, address: Address, globe: Option<&Globe>) -> Vec<&'static str> {
    let Some(header) = tile.header else {
        return Vec::new();
    };
    let off_centre = globe.is_some_and(|globe| {
        let place = globe.body.geodetic(header.centre);
        let [from, to] = globe.projection.rectangle(address);
        let share = (DVec2::new(place.lon, place.lat) - from) / (to - from);
        !(share - 0.5).abs().cmple(DVec2::splat(0.51)).all()
    });
    let in_sphere = globe.is_none_or(|globe| {
        positions(tile, address, globe).iter().all(|point| {
            point.distance(header.sphere_centre) <= header.sphere_radius * SPHERE_SLACK
        })
    });
    let clockwise = tile.indices.as_chunks::<3>().0.iter().any(|triangle| {
        let [a, b, c] = triangle
            .map(|index| tile.vertices[index as usize])
            .map(|[u, v, _]| DVec2::new(u.into(), v.into()));
        (b - a).perp_dot(c - a) < 0.0
    });
    let rules = [
        (off_centre, "the header's centre is not over its tile"),
        (
            !in_sphere,
            "vertices lie more than 1% outside the bounding sphere, so the tile is culled while in view",
        ),
        (
            !header.horizon_point.is_finite(),
            "the horizon occlusion point is not finite",
        ),
        (
            (0..4).any(|side| is_edge_list_wrong(tile, side)),
            "an edge list is not the vertices of that edge, so skirts are wrong",
        ),
        (
            clockwise,
            "triangles are clockwise, and so invisible from above",
        ),
    ];
    rules
        .into_iter()
        .filter_map(|(broken, rule)| broken.then_some(rule))
        .collect()
}

fn is_edge_list_wrong(tile: &DecodedTile, side: usize) -> bool {
    let mut listed = vec![false; tile.vertices.len()];
    for &index in &tile.edges[side] {
        match tile.vertices.get(index as usize) {
            Some(&vertex) if tile.rim(vertex) >> side & 1 == 1 => listed[index as usize] = true,
            _ => return true,
        }
    }
    let edge = if side < 2 { 0 } else { tile.steps[0] };
    tile.indices
        .iter()
        .any(|&index| tile.vertices[index as usize][side % 2] == edge && !listed[index as usize])
}

#[cfg(test)]
mod tests {
    use super::super::address::Projection;
    use super::super::encode::encode;
    use super::*;

    #[test]
    fn each_seeded_fault_is_found_alone() {
        let (globe, address) = (
            Globe {
                projection: Projection::Geographic,
                body: crate::geometry::Ellipsoid::WGS84,
            },
            Address {
                zoom: 8,
                x: 9,
                y: 99,
            },
        );
        let vertices = vec![
            [0, 0, 0],
            [32_767, 0, 0],
            [32_767, 32_767, 0],
            [0, 32_767, 0],
        ];
        let draft = DecodedTile {
            vertices,
            indices: vec![0, 1, 2, 0, 2, 3],
            steps: [32_767; 3],
            ..DecodedTile::default()
        };
        let sound = DecodedTile::decode(&encode(&draft, address, &globe)).unwrap();
        assert!(faults(&sound, address, Some(&globe)).is_empty());
        type Seed = fn(&mut DecodedTile);
        let seeds: [(Seed, &str); 6] = [
            (
                |tile| tile.header.as_mut().unwrap().centre.z += 1e6,
                "centre",
            ),
            (
                |tile| tile.header.as_mut().unwrap().sphere_radius *= 0.95,
                "sphere",
            ),
            (
                |tile| tile.header.as_mut().unwrap().horizon_point.x = f64::NAN,
                "horizon",
            ),
            (|tile| tile.edges.swap(1, 3), "edge list"),
            (|tile| tile.edges[0].truncate(1), "edge list"),
            (|tile| tile.indices.swap(0, 1), "clockwise"),
        ];
        for (seed, word) in seeds {
            let mut tile = sound.clone();
            seed(&mut tile);
            assert!(
                matches!(faults(&tile, address, Some(&globe))[..], [rule] if rule.contains(word)),
                "{word}"
            );
        }
    }
}
