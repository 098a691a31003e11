use eyepoint::bench::{on_earth, tile_rates};

use crate::harness::{Bench, files_below};

/// The south-west corner and the side of the sample's island, in degrees.
const ISLAND: [f64; 3] = [-21.796_875, -16.171_875, 0.175_781_25];

/// From 0 to 1 across it.
pub fn island(east: f64, north: f64, height: f64) -> glam::DVec3 {
    let [west, south, side] = ISLAND;
    on_earth(west + side * east, south + side * north, height)
}

pub fn decoding(bench: &Bench) {
    bench.run("sample tileset --depth 3 -o set");
    let real = std::env::var_os("EYEPOINT_CORPUS")
        .map(|corpus| std::path::Path::new(&corpus).join("quantized-mesh/marburg/14"));
    for (name, folder) in [("sample", Some(bench.path("set/13"))), ("marburg", real)] {
        let Some(folder) = folder else { continue };
        let files = files_below(&folder)
            .iter()
            .map(|file| std::fs::read(file).expect("a tile"))
            .collect();
        let [decoded, placed] = tile_rates(files).expect("tiles").map(|rate| rate / 1e6);
        println!(
            "  {name}: {decoded:.0} million triangles a second, {placed:.0} million with placing on the ellipsoid"
        );
    }
}

pub fn streaming(bench: &Bench) {
    bench.run("sample tileset --depth 7 -o set7");
    // To and fro across the island, low enough to want its finest tiles.
    let stop = |step: u32| {
        let lane = f64::from(step / 20);
        let along = f64::from(step % 20) / 19.0;
        let east = if lane % 2.0 == 0.0 {
            along
        } else {
            1.0 - along
        };
        let north = 0.1 + lane * 0.08;
        [island(east, north, 2200.0), island(east, north + 0.02, 0.0)]
    };
    bench.travel("set7", 256.0, 8.0, &(0..200).map(stop).collect::<Vec<_>>());
}
