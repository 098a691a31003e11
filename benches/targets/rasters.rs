//! A GeoTIFF with no overviews, and one of ten times as many samples.

use crate::harness::Bench;

const SIDES: [u32; 2] = [2600, 8222];

pub fn growth(bench: &Bench) {
    for side in SIDES {
        eyepoint::bench::write_raster(&bench.path("dtm.tif"), side).expect("the raster");
        let render = "render dtm.tif -o out.png";
        println!("  {:.1} million samples", f64::from(side).powi(2) / 1e6);
        println!("    first open, to PNG: {}", bench.run(render));
        println!("    second open: {}", bench.median(render));
        let frame = bench.json(&format!("{render} --orbit 16"))["frame_ms"]["median"]
            .as_f64()
            .expect("a time");
        println!("    {frame:.0} ms a frame, loading included");
        println!(
            "    a tileset: {}",
            bench.run(&format!(
                "convert dtm.tif -o tiles-{side} --format quantized-mesh"
            ))
        );
    }
}
