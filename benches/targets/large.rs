//! Large grids, meshes and clouds, and how the cost grows with the data.

use glam::DVec3;

use crate::ground::{Form, SIDE, WIDTH, overview, write_dem, write_ply, write_shapes};
use crate::harness::Bench;
use crate::tiles::island;

pub fn camera([eye, target]: [DVec3; 2]) -> String {
    format!(
        "--eye {},{},{} --target {},{},{}",
        eye.x, eye.y, eye.z, target.x, target.y, target.z
    )
}

/// Prints the first picture's cost, and the median of 24 frames round the target.
pub fn draw(bench: &Bench, title: &str, view: &str) {
    let first = bench.median(&format!("render {view} -o auto.png"));
    let orbit = bench.json(&format!("render {view} -o auto.png --orbit 24"));
    let frame = orbit["frame_ms"]["median"].as_f64().expect("a time");
    println!(
        "  {title}: {first}; {frame:.0} ms a frame, {} triangles, {} points",
        orbit["triangles"], orbit["points"]
    );
}

/// Of the two pictures at half size, in decibels.
pub fn likeness(bench: &Bench, view: &str) -> f64 {
    bench.run(&format!("render {view} -o finest.png --lod finest"));
    let halved = |name: &str| {
        image::open(bench.path(name))
            .expect("a picture")
            .thumbnail_exact(640, 360)
            .into_rgb8()
    };
    let auto = halved("auto.png");
    let finest = halved("finest.png");
    let squares: f64 = auto
        .iter()
        .zip(finest.iter())
        .map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2))
        .sum();
    10.0 * (255.0 * 255.0 * auto.len() as f64 / squares).log10()
}

fn each_surface(bench: &Bench, work: impl Fn(&str)) {
    write_dem(bench, "grid.dem", SIDE);
    write_ply(bench, "grid.ply", SIDE, Form::Grid);
    write_ply(bench, "irregular.ply", SIDE, Form::Irregular);
    ["grid.dem", "grid.ply", "irregular.ply"]
        .into_iter()
        .for_each(work);
}

pub fn frames(bench: &Bench) {
    each_surface(bench, |name| {
        let view = format!("{name} {}", camera(overview(WIDTH)));
        draw(bench, name, &view);
        println!("    {:.1} dB from the finest level", likeness(bench, &view));
    });
}

pub fn crowds(bench: &Bench) {
    for (across, is_textured) in [(128, false), (16, false), (16, true)] {
        write_shapes(bench, "a.wrl", across, is_textured);
        let view = format!(
            "a.wrl {}",
            camera(overview(WIDTH).map(|at| DVec3::new(at.x, at.z, at.y)))
        );
        draw(
            bench,
            &format!(
                "{} shapes{}",
                across * across,
                if is_textured { ", an image each" } else { "" }
            ),
            &view,
        );
        println!("    {:.1} dB from the finest level", likeness(bench, &view));
    }
}

pub fn picking(bench: &Bench) {
    each_surface(bench, |name| {
        let read = bench.median(&format!("info {name}"));
        let first = bench.median(&format!("pick {name} --at 22000,25000"));
        let [alone, together] = eyepoint::bench::pick_rates(&bench.path(name), WIDTH)
            .expect("picks")
            .map(|rate| 1e6 / rate);
        println!(
            "  {name}: decoded in {read}; first pick {first}; warm {alone:.1} µs, or {together:.1} µs in a batch"
        );
    });
}

pub fn growth(bench: &Bench) {
    for side in [SIDE, 6482] {
        write_dem(bench, "a.dem", side);
        draw(
            bench,
            &format!("DEM of {side}² samples"),
            &format!("a.dem {}", camera(overview(30.0 * f64::from(side)))),
        );
    }
    for side in [1414, 4472] {
        write_ply(bench, "a.ply", side, Form::Cloud);
        draw(
            bench,
            &format!("cloud of {side}² points"),
            &format!("a.ply {}", camera(overview(WIDTH))),
        );
    }
    for depth in [3, 5, 7] {
        bench.run(&format!("sample tileset --depth {depth} -o set{depth}"));
        let view = camera([island(0.5, -0.7, 14_000.0), island(0.5, 0.5, 0.0)]);
        draw(
            bench,
            &format!("tileset of depth {depth}"),
            &format!("set{depth} {view}"),
        );
    }
    for side in [SIDE, 6482] {
        write_dem(bench, "a.dem", side);
        bench.run(&format!("convert a.dem -o tiles{side} --format 3d-tiles"));
        let view = camera(overview(30.0 * f64::from(side)));
        draw(
            bench,
            &format!("3D Tiles of {side}² samples"),
            &format!("tiles{side} {view}"),
        );
    }
    for length in [100.0, 1000.0] {
        let view =
            eyepoint::bench::write_scan(&bench.path("a.laz"), length, 10.0).expect("the scan");
        bench.run("convert a.laz -o a.copc.laz");
        draw(
            bench,
            &format!("COPC of {length} m of tunnel"),
            &format!("a.copc.laz {}", camera(view)),
        );
    }
    for length in [240, 2400] {
        bench.run(&format!(
            "sample tunnel --length {length} -o tunnel{length}"
        ));
        let stops =
            eyepoint::bench::drive(&bench.path(&format!("tunnel{length}")), 1.0).expect("the axis");
        let [eye, ahead] = stops[120];
        draw(
            bench,
            &format!("tunnel of {length} m"),
            &format!("tunnel{length} {}", camera([eye, eye.lerp(ahead, 0.1)])),
        );
    }
}

/// Ten seconds of flight over each.
pub fn main_thread(bench: &Bench) {
    write_dem(bench, "grid.dem", SIDE);
    write_ply(bench, "irregular.ply", SIDE, Form::Irregular);
    bench.run("sample tileset --depth 6 -o tileset");
    bench.run("sample tunnel --length 480 -o tunnel");
    let flight = |place: &dyn Fn(f64, f64) -> DVec3| -> Vec<[DVec3; 2]> {
        (0..600)
            .map(|frame| f64::from(frame) / 750.0)
            .map(|along| [place(along, 1.0), place(along + 0.2, 0.0)])
            .collect()
    };
    let over_ground = flight(&|along, up| DVec3::new(0.5, along, 0.04 + 0.07 * up) * WIDTH);
    for (name, stops) in [
        ("grid.dem", over_ground.clone()),
        ("irregular.ply", over_ground),
        (
            "tileset",
            flight(&|along, up| island(0.5, along, 2500.0 * up)),
        ),
        (
            "tunnel",
            eyepoint::bench::drive(&bench.path("tunnel"), 0.8).expect("the axis"),
        ),
    ] {
        let mut times = eyepoint::bench::frame_times(&bench.path(name), &stops).expect("frames");
        times.sort();
        let (rate, nodes) =
            eyepoint::bench::selection_rate(&bench.path(name), stops[stops.len() / 2])
                .expect("a view");
        let [median, slow] = [50, 99].map(|share| times[times.len() * share / 100]);
        println!(
            "  {name}: median {median:.2?}, 99th percentile {slow:.2?}; selecting {nodes} nodes {:.0} µs",
            1e6 / rate
        );
    }
}
