//! A laser scan of 20 million points, and one of ten times as many.

use crate::harness::Bench;

/// The sample has 20,000 points in a metre.
pub const LENGTHS_METRES: [f64; 2] = [1000.0, 10_000.0];
const STATION_METRES: f64 = 510.0;

pub fn growth(bench: &Bench) {
    for length in LENGTHS_METRES {
        let [eye, target] =
            eyepoint::bench::write_scan(&bench.path("scan.laz"), length, STATION_METRES)
                .expect("the scan");
        let render = format!(
            "render scan.laz {} -o out.png",
            crate::large::camera([eye, target])
        );
        println!("  {} million points", length / 50.0);
        println!("    first open, to PNG: {}", bench.run(&render));
        println!("    second open: {}", bench.median(&render));
        let orbit = bench.json(&format!("{render} --orbit 16"));
        let frame = orbit["frame_ms"]["median"].as_f64().expect("a time");
        println!(
            "    {frame:.0} ms a frame, loading included; {} points in the first",
            orbit["points"]
        );
        let [x, y, z] = eye.to_array();
        println!(
            "    open to first pick: {}",
            bench.median(&format!("pick scan.laz --ray {x},{y},{z},0,1,1"))
        );
        let megabytes = |bytes: f64| (bytes / 1e6).round();
        let index = megabytes(bench.json("cache")["bytes"].as_f64().expect("a size"));
        let scan = megabytes(bench.path("scan.laz").metadata().expect("the scan").len() as f64);
        println!("    an index of {index} MB for a LAZ of {scan} MB");
    }
}

/// With the indexes built, and a core point for each 25 points.
pub fn measuring(bench: &Bench) {
    const CORES_PER_METRE: usize = 800;
    let deviation = "measure deviation epoch-1.laz --alignment alignment.xml --profile profile.dxf --class 2,64";
    let m3c2 = "measure change epoch-1.laz epoch-2.laz --base epoch-1 --other epoch-2 --method m3c2 \
        --normal-radius 0.3 --cylinder-radius 0.15 --max-distance 0.5 --core cores.csv";
    for length in LENGTHS_METRES {
        bench.run(&format!("sample scan --length {length} -o ."));
        eyepoint::bench::write_cores(&bench.path("cores.csv"), length, CORES_PER_METRE)
            .expect("the cores");
        bench.run("pick epoch-1.laz epoch-2.laz --at 0,0");
        println!("  {} million points", length / 50.0);
        let section = deviation.replace("deviation", "section --station 510");
        println!("    one section: {}", bench.median(&section));
        println!(
            "    deviation, with a section in each metre: {}",
            bench.run(deviation)
        );
        println!("    M3C2: {}", bench.run(m3c2));
    }
}
