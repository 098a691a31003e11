//! The sample tileset: a made-up island in the South Atlantic, on a globe of sea.

use std::io::Write;
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use glam::{DVec2, DVec3, Vec2};
use rayon::prelude::*;
use serde_json::json;

use super::noise::{fractal, noise, smoothstep};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::formats::quantized_mesh::{
    Address, DecodedTile, Globe, MANIFEST, MASK_SIDE, Projection, QUANTUM_STEPS, encode,
    encode_normal,
};
use crate::geometry::Ellipsoid;
use crate::store::Staged;

const GLOBE: Globe = Globe {
    projection: Projection::Geographic,
    body: Ellipsoid::WGS84,
};
/// The tile that the island fills, about 20 km wide.
const ISLAND: Address = Address {
    zoom: 10,
    x: 900,
    y: 420,
};
const CELLS: usize = 32;

/// `depth` is the number of zooms below the island's own tile.
pub fn write(
    folder: &Path,
    depth: u32,
    files: &mut Staged,
    progress: &Progress,
) -> Result<Vec<PathBuf>> {
    let span = |zoom: u32| match zoom {
        0 => [0..=1, 0..=0],
        _ if zoom <= ISLAND.zoom => ISLAND.ancestor(zoom - 1).span(zoom),
        _ => ISLAND.span(zoom),
    };
    let mut available = Vec::new();
    let mut addresses = Vec::new();
    for zoom in 0..=ISLAND.zoom + depth {
        let [columns, rows] = span(zoom);
        available.push(
            json!([{ "startX": columns.start(), "startY": rows.start(), "endX": columns.end(), "endY": rows.end() }]),
        );
        addresses.extend(columns.flat_map(|x| rows.clone().map(move |y| Address { zoom, x, y })));
    }
    progress.expect(addresses.len());
    for batch in addresses.chunks(256) {
        let pack = |&address: &Address| {
            let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
            packed
                .write_all(&encode(&tile(address), address, &GLOBE))
                .and_then(|()| packed.finish())
        };
        for (address, packed) in batch
            .iter()
            .zip(batch.par_iter().map(pack).collect::<Vec<_>>())
        {
            files.add(&folder.join(format!("{address}.terrain")), |out| {
                out.write_all(&packed?)
            })?;
            progress.step()?;
        }
    }
    let manifest = json!({
        "tilejson": "2.1.0", "format": "quantized-mesh-1.0", "version": "1.0.0", "scheme": "tms",
        "projection": GLOBE.projection.name(), "tiles": ["{z}/{x}/{y}.terrain?v={version}"],
        "extensions": ["octvertexnormals", "watermask"], "attribution": "Synthetic terrain",
        "bounds": [-180, -90, 180, 90], "minzoom": 0, "maxzoom": ISLAND.zoom + depth, "available": available,
    });
    files.add(&folder.join(MANIFEST), |out| writeln!(out, "{manifest:#}"))?;
    Ok(vec![folder.to_owned()])
}

/// In metres, and negative under the sea.
fn elevation(degrees: DVec2) -> f32 {
    let [from, to] = GLOBE.projection.rectangle(ISLAND);
    let place = ((degrees - from) / (to - from) * 2.0 - 1.0).as_vec2();
    if place.length() >= 1.0 {
        return -200.0;
    }
    let warped = place + Vec2::new(fractal(place * 2.0, 3, 11), fractal(place * 2.0, 3, 23)) * 0.16;
    let land = smoothstep(0.98, 0.1, warped.length()) * smoothstep(1.0, 0.85, place.length());
    // Each octave of ridges is strongest on the crests of the last, which leaves the valleys
    // smooth.
    let mut ridges = 0.0;
    let mut strength = 1.0;
    let mut point = warped * 2.6;
    for octave in 0..9 {
        let crest = (1.0 - noise(point, 40 + octave).abs()).powi(2);
        ridges += crest * strength;
        strength *= 0.3 + 0.27 * crest;
        point = point.rotate(Vec2::new(1.6, 1.2));
    }
    land * (350.0 + 1150.0 * ridges) - 200.0
}

fn tile(address: Address) -> DecodedTile {
    const SIDE: usize = CELLS + 3;
    let [from, to] = GLOBE.projection.rectangle(address);
    // With a border of one sample, so that neighbours agree on their normals.
    let place = |index: usize| {
        from + (to - from) * (DVec2::new((index % SIDE) as f64, (index / SIDE) as f64) - 1.0)
            / CELLS as f64
    };
    let elevations: Vec<f32> = (0..SIDE * SIDE)
        .map(|index| elevation(place(index)))
        .collect();
    let height = |index: usize| f64::from(elevations[index].max(0.0));
    let points: Vec<DVec3> = (0..SIDE * SIDE)
        .map(|index| {
            GLOBE
                .body
                .position(place(index).x, place(index).y, height(index))
        })
        .collect();
    let grid = || {
        (0..(CELLS + 1).pow(2))
            .map(|vertex| (vertex % (CELLS + 1), vertex / (CELLS + 1)))
            .map(|(x, y)| (x, y, (y + 1) * SIDE + x + 1))
    };
    let [low, high] = grid().fold([f64::MAX, f64::MIN], |[low, high], (.., at)| {
        [low.min(height(at)), high.max(height(at))]
    });
    let quantised = |share: f64| (share * f64::from(QUANTUM_STEPS)).round() as u16;
    let normal = |at: usize| {
        let across = (points[at + 1] - points[at - 1]).cross(points[at + SIDE] - points[at - SIDE]);
        encode_normal(
            if across.length() > 1.0 {
                across
            } else {
                points[at]
            }
            .normalize()
            .as_vec3(),
        )
    };
    let wet = |texel: usize| {
        let at = Vec2::new(
            (texel % MASK_SIDE) as f32 + 0.5,
            (MASK_SIDE - texel / MASK_SIDE) as f32 - 0.5,
        ) * CELLS as f32
            / MASK_SIDE as f32;
        let corner = (at.y as usize + 1) * SIDE + at.x as usize + 1;
        let share = at.fract();
        let row =
            |first: usize| elevations[first] * (1.0 - share.x) + elevations[first + 1] * share.x;
        if row(corner) * (1.0 - share.y) + row(corner + SIDE) * share.y < 0.0 {
            255
        } else {
            0
        }
    };
    let width = CELLS as u32 + 1;
    let corners = (0..width * (width - 1)).filter(|index| index % width < width - 1);
    DecodedTile {
        heights: [low, high],
        steps: [QUANTUM_STEPS; 3],
        vertices: grid()
            .map(|(x, y, at)| {
                [
                    x as f64 / CELLS as f64,
                    y as f64 / CELLS as f64,
                    (height(at) - low) / (high - low).max(1e-9),
                ]
                .map(quantised)
            })
            .collect(),
        indices: corners
            .flat_map(|i| [i, i + 1, i + width + 1, i, i + width + 1, i + width])
            .collect(),
        normals: grid().map(|(.., at)| normal(at)).collect(),
        water: match (low > 0.0, high > 0.0) {
            (true, _) => vec![0],
            (_, false) => vec![255],
            _ => (0..MASK_SIDE * MASK_SIDE).map(wet).collect(),
        },
        ..DecodedTile::default()
    }
}
