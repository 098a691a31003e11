//! Which tiles a raster needs, and how a manifest lists them.

use std::collections::{BTreeSet, HashMap};

use glam::{DVec2, UVec2};
use serde::Serialize;

use super::super::Address;
use super::filled::extent_of;
use super::terrain::Terrain;
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;

/// A tile is tested at so many steps each way.
const TEST_STEPS: u32 = 4;
const SEED_SPACING_SAMPLES: f64 = 64.0;
const MOST_TILES: usize = 2_000_000;

fn has_samples(terrain: &Terrain, address: Address) -> bool {
    let [from, to] = terrain.globe.projection.rectangle(address);
    let steps = (0..=TEST_STEPS)
        .flat_map(|row| (0..=TEST_STEPS).map(move |column| UVec2::new(column, row)));
    let degrees: Vec<DVec2> = steps
        .map(|step| from + (to - from) * step.as_dvec2() / f64::from(TEST_STEPS))
        .collect();
    extent_of(&terrain.samples_at(&degrees)).is_some_and(|[low, high]| {
        let is_beside = high.cmple(DVec2::ZERO) | low.cmpge(terrain.last_sample());
        !is_beside.y
            && (terrain.grid.wraps() || !is_beside.x)
            && terrain.grid.may_have_samples([low, high + 1.0])
    })
}

/// Those that hold a lattice of samples.
fn seeds(terrain: &Terrain, progress: &Progress) -> Result<BTreeSet<Address>> {
    let zoom = terrain.finest_zoom;
    let last = terrain.last_sample();
    let steps = (last / SEED_SPACING_SAMPLES).ceil().as_uvec2();
    let mut seeds: BTreeSet<Address> = BTreeSet::new();
    for row in 0..steps.y {
        progress.check()?;
        let samples = (0..steps.x)
            .map(|column| (UVec2::new(column, row).as_dvec2() + 0.5) / steps.as_dvec2() * last);
        for degrees in samples
            .filter(|&sample| terrain.grid.may_have_samples([sample; 2]))
            .filter_map(|sample| terrain.degrees_of(sample))
        {
            let tile =
                ((degrees + DVec2::new(180.0, 90.0)) / 180.0 * f64::from(1u32 << zoom)).as_uvec2();
            seeds.extend(Address::new(zoom, tile.x % (2 << zoom), tile.y));
        }
    }
    Ok(seeds)
}

/// Each zoom's tiles, row by row. The finest are found by spreading from the seeds to their neighbours.
pub fn tiles_by_zoom(terrain: &Terrain, progress: &Progress) -> Result<Vec<Vec<Address>>> {
    let mut finest = seeds(terrain, progress)?;
    let mut open: Vec<Address> = finest.iter().copied().collect();
    while let Some(Address { zoom, x, y }) = open.pop() {
        progress.check()?;
        if finest.len() > MOST_TILES {
            fail!(OverLimit, "the tileset would have over {MOST_TILES} tiles");
        }
        let columns = 2 << zoom;
        let around = [
            ((x + 1) % columns, y),
            ((x + columns - 1) % columns, y),
            (x, y + 1),
            (x, y.wrapping_sub(1)),
        ];
        for neighbour in around
            .into_iter()
            .filter_map(|(x, y)| Address::new(zoom, x, y))
        {
            if !finest.contains(&neighbour) && has_samples(terrain, neighbour) {
                finest.insert(neighbour);
                open.push(neighbour);
            }
        }
    }
    let of_zoom = |zoom: u32| {
        let roots = terrain.globe.projection.roots().filter(|_| zoom == 0);
        let mut addresses: Vec<Address> = finest
            .iter()
            .map(|address| address.ancestor(zoom))
            .chain(roots)
            .collect();
        addresses.sort_unstable_by_key(|address| (address.y, address.x));
        addresses.dedup();
        addresses
    };
    Ok((0..=terrain.finest_zoom).map(of_zoom).collect())
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Rectangle {
    start_x: u32,
    start_y: u32,
    end_x: u32,
    end_y: u32,
}

/// Exactly these tiles, which come row by row.
pub fn rectangles(addresses: &[Address]) -> Vec<Rectangle> {
    let mut rectangles: Vec<Rectangle> = Vec::new();
    let mut latest_of_columns: HashMap<[u32; 2], usize> = HashMap::new();
    for run in addresses.chunk_by(|a, b| a.y == b.y && a.x + 1 == b.x) {
        let (start_x, end_x, y) = (run[0].x, run[run.len() - 1].x, run[0].y);
        match latest_of_columns
            .get(&[start_x, end_x])
            .filter(|&&index| rectangles[index].end_y + 1 == y)
        {
            Some(&index) => rectangles[index].end_y = y,
            None => {
                latest_of_columns.insert([start_x, end_x], rectangles.len());
                rectangles.push(Rectangle {
                    start_x,
                    start_y: y,
                    end_x,
                    end_y: y,
                });
            }
        }
    }
    rectangles
}
