//! Meshes larger than memory, and 3D Tiles.

use glam::DVec3;

use crate::ground::{Form, SIDE, WIDTH, overview, write_dem, write_ply};
use crate::harness::{Bench, megabytes_below};
use crate::large::{camera, draw};

/// Ten times the triangles of `SIDE`.
const LARGE_SIDE: u32 = 6482;
const FLIGHT_STOPS: u32 = 400;
const FLIGHT_BUDGET_MEGABYTES: f64 = 64.0;

pub fn growth(bench: &Bench) {
    // The smaller is held in memory unless it is told otherwise.
    for (side, flag) in [(SIDE, "--index-above 1"), (LARGE_SIDE, "")] {
        write_ply(bench, "a.ply", side, Form::Grid);
        let view = format!("a.ply {flag} {}", camera(overview(WIDTH)));
        let render = format!("render {view} -o out.png");
        println!(
            "  {:.1} million triangles",
            2.0 * f64::from(side - 1).powi(2) / 1e6
        );
        println!("    first open, to PNG: {}", bench.run(&render));
        draw(bench, "  second open", &view);
        println!(
            "    open to first pick: {}",
            bench.median(&format!("pick a.ply {flag} --at 22000,25000"))
        );
    }
}

pub fn tileset(bench: &Bench) {
    if let Some(landform) = crate::in_corpus("3d-tiles/landform") {
        println!(
            "  landform, start to PNG: {}",
            bench.median(&format!(
                "render {} --up-axis y -o out.png",
                landform.display()
            ))
        );
    }
    write_dem(bench, "a.dem", SIDE);
    println!(
        "  writing 8.4 million triangles: {}",
        bench.run("convert a.dem -o set --format 3d-tiles")
    );
    println!("  {:.0} MB on disk", megabytes_below(&bench.path("set")));
    let on_circle = |turn: f64, height: f64| {
        let (sin, cos) = (turn * std::f64::consts::TAU).sin_cos();
        DVec3::new(0.5 + 0.3 * cos, 0.5 + 0.3 * sin, height) * WIDTH
    };
    let turns = (0..FLIGHT_STOPS).map(|stop| f64::from(stop) / f64::from(FLIGHT_STOPS));
    let stops: Vec<[DVec3; 2]> = turns
        .map(|turn| [on_circle(turn, 0.09), on_circle(turn + 0.02, 0.03)])
        .collect();
    bench.travel("set", FLIGHT_BUDGET_MEGABYTES, 1.0, &stops);
}
