//! The README's comparison: one terrain in eyepoint, drawn by F3D and picked by Embree.
//!
//! F3D draws all 8.4 million triangles in every frame, where we draw levels of detail. So the likeness
//! of our picture to the full mesh's is printed too.

use std::process::Command;

use serde_json::Value;

use crate::ground::{Form, SIDE, WIDTH, overview, write_dem, write_ply};
use crate::harness::{Bench, Cost, output_of, time};
use crate::large::{camera, likeness};

const RUNS: usize = 3;
const FRAMES: u32 = 8;
const RAY: &str = "22000,25000,9000,0.1,0.2,-1";
/// The DEM has whole metres, so only the PLY's hit must be Embree's.
const MOST_HIT_DISTANCE_METRES: f64 = 0.05;

/// Each run is a whole process with an empty cache folder.
fn quickest(bench: &Bench, command: impl Fn() -> Command) -> Cost {
    let run = |_| {
        std::fs::remove_dir_all(bench.path("cache")).ok();
        time(command())
    };
    let costs = (0..RUNS).map(run);
    costs
        .min_by(|a, b| a.seconds.total_cmp(&b.seconds))
        .expect("a run")
}

fn frame_milliseconds(printed: Value) -> f64 {
    printed["frame_ms"]["median"].as_f64().expect("a time")
}

fn hit(mut printed: Value) -> glam::DVec3 {
    serde_json::from_value(printed["hits"][0]["position"].take()).expect("a hit")
}

pub fn compare(bench: &Bench) {
    let Some(python) = std::env::var_os("EYEPOINT_PEERS_PYTHON") else {
        return println!(
            "  not run: set EYEPOINT_PEERS_PYTHON to a Python with what benches/peers.py lists"
        );
    };
    let peer = |arguments: &str| {
        let mut command = Command::new(&python);
        command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers.py"));
        command
            .args(arguments.split_whitespace())
            .current_dir(bench.path(""));
        command
    };
    write_dem(bench, "grid.dem", SIDE);
    write_ply(bench, "grid.ply", SIDE, Form::Grid);
    let [eye, target] = overview(WIDTH).map(|point| format!("{},{},{}", point.x, point.y, point.z));
    let f3d_open = quickest(bench, || peer(&format!("draw grid.ply {eye} {target} 0")));
    let f3d_frame = frame_milliseconds(output_of(peer(&format!(
        "draw grid.ply {eye} {target} {FRAMES}"
    ))));
    let embree_pick = format!("pick grid.ply {RAY}");
    let embree = quickest(bench, || peer(&embree_pick));
    println!("  F3D: open to PNG {f3d_open}; {f3d_frame:.0} ms a frame, of the full mesh");
    println!("  Embree: open to first pick {embree}");
    let our_hit = hit(bench.json(&format!("pick grid.ply --ray {RAY}")));
    assert!(our_hit.distance(hit(output_of(peer(&embree_pick)))) < MOST_HIT_DISTANCE_METRES);

    for name in ["grid.dem", "grid.ply"] {
        let view = format!("{name} {} --shading lit", camera(overview(WIDTH)));
        let render = format!("render {view} -o auto.png");
        let open = quickest(bench, || bench.command(&render));
        let frame = frame_milliseconds(bench.json(&format!("{render} --orbit {FRAMES}")));
        let pick = quickest(bench, || bench.command(&format!("pick {name} --ray {RAY}")));
        let memory = f3d_open
            .megabytes
            .zip(open.megabytes)
            .map_or(f64::NAN, |(theirs, ours)| theirs / ours);
        println!("  {name}, times better than the peer:");
        println!("    frame {:.1}, at {frame:.0} ms", f3d_frame / frame);
        println!(
            "    open to PNG {:.1} and memory {memory:.1}, at {open}",
            f3d_open.seconds / open.seconds
        );
        println!(
            "    first pick {:.0}, at {pick}",
            embree.seconds / pick.seconds
        );
        println!("    {:.1} dB from the full mesh", likeness(bench, &view));
    }
}
