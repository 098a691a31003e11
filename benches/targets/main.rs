//! The figures of `docs/performance.md`. `cargo bench --features bench -- NAME` runs those whose name contains NAME.

mod harness;
mod tiles;
mod tunnels;

use harness::Bench;

type Benchmark = fn(&Bench);

const BENCHMARKS: &[(&str, Benchmark)] = &[
    ("first-picture", first_picture),
    ("tile-decoding", tiles::decoding),
    ("tile-streaming", tiles::streaming),
    ("opc-loading", tunnels::loading),
    ("opc-driving", tunnels::driving),
];

fn main() {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    for (name, benchmark) in BENCHMARKS.iter().filter(|(name, _)| name.contains(&filter)) {
        println!("{name}");
        benchmark(&Bench::new());
    }
}

/// From the start of the process to a finished 1280x720 PNG.
fn first_picture(bench: &Bench) {
    bench.run("sample rover -o site");
    println!("  one wedge of the rover sample: {}", bench.median("render site/wedge_1.vst -o out.png"));
    if let Some(corpus) = std::env::var_os("EYEPOINT_CORPUS") {
        let hazcam = std::fs::canonicalize(corpus).expect("EYEPOINT_CORPUS").join("vista/standin_hazcam_front.vst");
        println!("  front hazcam: {}", bench.median(&format!("render {} -o out.png", hazcam.display())));
    }
}
