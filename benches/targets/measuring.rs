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
    const SIDE: u32 = 2050;
    let mut dem = b"Vista DEM File".to_vec();
    dem.resize(136, 0);
    dem.extend([SIDE.to_be_bytes(); 2].as_flattened());
    dem.resize(2048, 0);
    let height = |i: u32| 900.0 + 600.0 * (f64::from(i % SIDE) * 0.02).sin() * (f64::from(i / SIDE) * 0.013).cos();
    dem.extend((0..SIDE * SIDE).flat_map(|i| (height(i) as i16).to_le_bytes()));
    std::fs::write(bench.path("big.dem"), dem).expect("a file");
    let times = eyepoint::bench::profile_times(&bench.path("big.dem"), f64::from(SIDE - 1) * 30.0).expect("profiles");
    println!(
        "  1,000 samples across 8.4 million triangles: {:.1?} ms",
        times.iter().map(|seconds| seconds * 1e3).collect::<Vec<f64>>()
    );
}
