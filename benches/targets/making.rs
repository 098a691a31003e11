//! Making terrain: a rover's product into ViSTa, and scans into an OPC.

#[path = "../../tests/suite/stereo_files.rs"]
mod stereo_files;

use crate::harness::Bench;
use crate::scans::LENGTHS_METRES;
use stereo_files::{PICTURE, PRODUCT, product};

const PRODUCT_SIDE: u32 = 1024;
const WAVE_METRES: f64 = 0.02;

pub fn stereo(bench: &Bench) {
    std::fs::write(
        bench.path(PRODUCT),
        product(PRODUCT_SIDE as usize, WAVE_METRES),
    )
    .expect("a file");
    let picture =
        image::GrayImage::from_fn(PRODUCT_SIDE, PRODUCT_SIDE, |x, y| [(x ^ y) as u8].into());
    picture.save(bench.path(PICTURE)).expect("an image");
    println!(
        "  start to PNG: {}",
        bench.median(&format!("render {PRODUCT} -o out.png"))
    );
    let mut costs: Vec<_> = (0..5)
        .map(|run| bench.run(&format!("convert {PRODUCT} -o {run}/out.vst")))
        .collect();
    costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    println!("  start to ViSTa: {}", costs[2]);
}

pub fn virtual_scan(bench: &Bench) {
    for length in LENGTHS_METRES {
        eyepoint::bench::write_scan(&bench.path("scan.laz"), length, 0.0).expect("the scan");
        println!("  {} million points", length / 50.0);
        println!("    indexing: {}", bench.run("pick scan.laz --at 0,0"));
        println!(
            "    from the axis at 5 cm: {}",
            bench.run(&format!(
                "merge scan.laz -o out{length} --scanner axis --spacing 0.05"
            ))
        );
    }
}
