//! Writing a quantized-mesh tile.

use glam::{DVec3, Vec3};

use super::address::{Address, Globe};
use super::decode::{DecodedTile, HEADER_BYTES, Header};
use super::surface::positions;
use crate::geometry::Aabb;

pub fn encode_normal(normal: Vec3) -> [u8; 2] {
    let Vec3 { x, y, z } = normal / normal.abs().element_sum();
    let folded = if z < 0.0 {
        [(1.0 - y.abs()).copysign(x), (1.0 - x.abs()).copysign(y)]
    } else {
        [x, y]
    };
    folded.map(|value| ((value + 1.0) * 127.5).round() as u8)
}

/// Works out the header and the edge lists, and puts the vertices in order of first use.
pub fn encode(tile: &DecodedTile, address: Address, globe: &Globe) -> Vec<u8> {
    let mut order = Vec::new();
    let mut renumbered = vec![u32::MAX; tile.vertices.len()];
    let code = |&index: &u32| {
        let number = &mut renumbered[index as usize];
        let highest = order.len() as u32;
        if *number == u32::MAX {
            *number = highest;
            order.push(index as usize);
        }
        highest - *number
    };
    let codes: Vec<u32> = tile.indices.iter().map(code).collect();
    // With exactly 65,536 vertices a code may need 17 bits, so a spare vertex widens the indices.
    if order.len() == 1 << 16 {
        order.push(order[0]);
    }
    let header = header(tile, address, globe);
    let mut bytes = Vec::with_capacity(HEADER_BYTES + tile.bytes());
    bytes.extend(
        header
            .centre
            .to_array()
            .map(f64::to_le_bytes)
            .as_flattened(),
    );
    bytes.extend(
        tile.heights
            .map(|height| (height as f32).to_le_bytes())
            .as_flattened(),
    );
    bytes.extend(
        header
            .sphere_centre
            .extend(header.sphere_radius)
            .to_array()
            .map(f64::to_le_bytes)
            .as_flattened(),
    );
    bytes.extend(
        header
            .horizon_point
            .to_array()
            .map(f64::to_le_bytes)
            .as_flattened(),
    );
    bytes.extend((order.len() as u32).to_le_bytes());
    for axis in 0..3 {
        let mut before: u16 = 0;
        for value in order.iter().map(|&index| tile.vertices[index][axis]) {
            let delta = value.wrapping_sub(std::mem::replace(&mut before, value)) as i16;
            bytes.extend((delta << 1 ^ delta >> 15).to_le_bytes());
        }
    }
    let width = if order.len() > 1 << 16 { 4 } else { 2 };
    bytes.resize(bytes.len().next_multiple_of(width), 0);
    let mut list = |count: usize, values: &[u32]| {
        bytes.extend((count as u32).to_le_bytes());
        for value in values.iter() {
            bytes.extend(&value.to_le_bytes()[..width]);
        }
    };
    list(codes.len() / 3, &codes);
    for side in 0..4 {
        let on_edge =
            |&number: &u32| tile.rim(tile.vertices[order[number as usize]]) >> side & 1 == 1;
        let edge: Vec<u32> = (0..order.len() as u32).filter(on_edge).collect();
        list(edge.len(), &edge);
    }
    let normals: Vec<u8> = order
        .iter()
        .filter_map(|&index| tile.normals.get(index).copied())
        .flatten()
        .collect();
    for (id, data) in [(1, &normals), (2, &tile.water)]
        .into_iter()
        .filter(|(_, data)| !data.is_empty())
    {
        bytes.push(id);
        bytes.extend((data.len() as u32).to_le_bytes());
        bytes.extend(data);
    }
    bytes
}

fn header(tile: &DecodedTile, address: Address, globe: &Globe) -> Header {
    let points = positions(tile, address, globe);
    let [from, to] = globe.projection.rectangle(address);
    let centre = globe.body.position(
        (from.x + to.x) / 2.0,
        (from.y + to.y) / 2.0,
        (tile.heights[0] + tile.heights[1]) / 2.0,
    );
    let sphere_centre = Aabb::around(points.iter().copied()).centre();
    // Where the body is a unit sphere: how far out along the centre's direction each vertex's
    // horizon plane lies.
    let outward = (centre / globe.body.radii()).normalize();
    let reach = |point: &DVec3| {
        let scaled = *point / globe.body.radii();
        1.0 / (scaled.angle_between(outward) + (1.0 / scaled.length().max(1.0)).acos())
            .cos()
            .max(1e-6)
    };
    Header {
        centre,
        sphere_centre,
        sphere_radius: points
            .iter()
            .map(|point| point.distance(sphere_centre))
            .fold(0.0, f64::max),
        horizon_point: outward * points.iter().map(reach).fold(1.0, f64::max),
    }
}

#[cfg(test)]
mod tests {
    use super::super::address::Projection;
    use super::*;
    use crate::formats::quantized_mesh::decode::{QUANTUM_STEPS, decode_normal};
    use proptest::prelude::*;

    fn survives(vertices: Vec<[u16; 3]>, indices: Vec<u32>) -> bool {
        let globe = Globe {
            projection: Projection::Geographic,
            body: crate::geometry::Ellipsoid::WGS84,
        };
        let normals = vertices
            .iter()
            .map(|vertex| vertex[0].to_le_bytes())
            .collect();
        let tile = DecodedTile {
            vertices,
            indices,
            normals,
            steps: [QUANTUM_STEPS; 3],
            ..DecodedTile::default()
        };
        let corners = |tile: &DecodedTile| -> Vec<_> {
            tile.indices
                .iter()
                .map(|&index| (tile.vertices[index as usize], tile.normals[index as usize]))
                .collect()
        };
        corners(
            &DecodedTile::decode(&encode(
                &tile,
                Address {
                    zoom: 9,
                    x: 5,
                    y: 300,
                },
                &globe,
            ))
            .unwrap(),
        ) == corners(&tile)
    }

    #[test]
    fn indices_widen_above_65536_vertices() {
        for count in [65_536, 65_537, 65_538] {
            let vertices = (0..count)
                .map(|i: u32| [(i % 30_000) as u16, (i / 7) as u16, 0])
                .collect();
            assert!(survives(vertices, (0..66_000).map(|i| i % count).collect()));
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]
        #[test]
        fn any_mesh_survives_encoding(vertices in prop::collection::vec([0..=QUANTUM_STEPS, 0..=QUANTUM_STEPS, 0..=QUANTUM_STEPS], 30), triangles in prop::collection::vec([0..30u32, 0..30, 0..30], 1..60)) {
            prop_assert!(survives(vertices, triangles.concat()));
        }

        #[test]
        fn a_normal_survives_to_within_a_degree(direction in [-1f32..1.0, -1f32..1.0, -1f32..1.0]) {
            let normal = Vec3::from(direction).normalize();
            prop_assert!(decode_normal(encode_normal(normal)).angle_between(normal) < 1f32.to_radians());
        }
    }
}
