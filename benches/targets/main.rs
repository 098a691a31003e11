//! The figures of `docs/performance.md`. `cargo bench -- NAME` runs those whose name contains NAME.

mod ground;
mod harness;
mod large;
mod making;
mod measuring;
mod meshes;
mod peers;
mod rasters;
mod scans;
mod tiles;
mod tunnels;
mod vrml;

use harness::Bench;

type Benchmark = fn(&Bench);

const BENCHMARKS: &[(&str, Benchmark)] = &[
    ("first-picture", first_picture),
    ("peers", peers::compare),
    ("frames", large::frames),
    ("crowds", large::crowds),
    ("picking", large::picking),
    ("growth", large::growth),
    ("scans", scans::growth),
    ("scan-measuring", scans::measuring),
    ("rasters", rasters::growth),
    ("main-thread", large::main_thread),
    ("tile-decoding", tiles::decoding),
    ("tile-streaming", tiles::streaming),
    ("opc-loading", tunnels::loading),
    ("opc-driving", tunnels::driving),
    ("opc-culling", tunnels::culling),
    ("large-mesh", meshes::growth),
    ("3d-tiles", meshes::tileset),
    ("stereo", making::stereo),
    ("virtual-scan", making::virtual_scan),
    ("change", measuring::change),
    ("profile", measuring::profile),
    ("suite", suite),
    ("vrml", vrml::reading_and_compressing),
];

fn main() {
    let filter = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
        .unwrap_or_default();
    if let Some((name, benchmark)) = BENCHMARKS.iter().find(|(name, _)| *name == filter) {
        println!("{name}");
        return benchmark(&Bench::new());
    }
    // Each in a process of its own, so that none is charged with another's memory.
    for (name, _) in BENCHMARKS.iter().filter(|(name, _)| name.contains(&filter)) {
        let ran = std::env::current_exe()
            .and_then(|own| std::process::Command::new(own).arg(name).status());
        assert!(ran.is_ok_and(|status| status.success()), "{name} failed");
    }
}

/// `None` unless `EYEPOINT_CORPUS` names the folder of real data.
fn in_corpus(name: &str) -> Option<std::path::PathBuf> {
    let corpus = std::env::var_os("EYEPOINT_CORPUS")?;
    Some(
        std::fs::canonicalize(corpus)
            .expect("EYEPOINT_CORPUS")
            .join(name),
    )
}

/// From the start of the process to a finished 1280x720 PNG.
fn first_picture(bench: &Bench) {
    bench.run("sample rover -o site");
    println!(
        "  one wedge of the rover sample: {}",
        bench.median("render site/wedge_1.vst -o out.png")
    );
    if let Some(hazcam) = in_corpus("vista/standin_hazcam_front.vst") {
        println!(
            "  front hazcam: {}",
            bench.median(&format!("render {} -o out.png", hazcam.display()))
        );
    }
}

/// Fifty views on a circle round the site, against references that exist.
fn suite(bench: &Bench) {
    bench.run("sample rover -o site");
    let view = |number: u32| {
        let (north, east) = (f64::from(number) * std::f64::consts::TAU / 50.0).sin_cos();
        format!(
            "[[view]]\nname = '{number}'\npaths = ['site']\nsize = '640x360'\neye = [{}, {}, -15]\ntarget = [0, 0, 0]\n",
            north * 24.0,
            east * 24.0
        )
    };
    std::fs::write(
        bench.path("views.toml"),
        (0..50).map(view).collect::<String>(),
    )
    .expect("a file");
    bench.run("test views.toml --update");
    println!(
        "  50 views of the rover sample at 640x360: {}",
        bench.run("test views.toml")
    );
}
