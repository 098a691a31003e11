use crate::ground::{SIDE, WIDTH, write_dem};
use crate::harness::Bench;

/// Each stretch of 24 m has 65,792 distinct points.
pub fn change(bench: &Bench) {
    bench.run("sample tunnel --length 384 -o tunnel");
    println!(
        "  two epochs of 1.05 million points: {}",
        bench.median("measure change tunnel --base 2025-03-10 --other 2025-09-15")
    );
}

pub fn profile(bench: &Bench) {
    write_dem(bench, "big.dem", SIDE);
    let times = eyepoint::bench::profile_times(&bench.path("big.dem"), WIDTH).expect("profiles");
    println!(
        "  1,000 samples across 8.4 million triangles: {:.1?} ms",
        times
            .iter()
            .map(|seconds| seconds * 1e3)
            .collect::<Vec<f64>>()
    );
}
