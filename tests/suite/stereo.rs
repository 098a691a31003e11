//! Rover XYZ products: the mesh, its camera, and ViSTa and OPCs made of it.

use glam::DVec3;

use crate::files::{BLUE, GREEN, RED, WHITE, png};
use crate::program::{Folder, near, near_point};
use crate::stereo_files::{EYE, PICTURE, PRODUCT, product, seen};

const SIDE: usize = 64;

/// Its picture's quarters are red, green, blue and white.
fn site() -> Folder {
    let folder = Folder::with(&format!("site/{PRODUCT}"), product(SIDE, 0.0));
    let colour = |index: usize| {
        [RED, GREEN, BLUE, WHITE][index / SIDE / (SIDE / 2) * 2 + index % SIDE / (SIDE / 2)]
    };
    let pixels: Vec<[u8; 3]> = (0..SIDE * SIDE).map(colour).collect();
    folder.write(&format!("site/{PICTURE}"), png(SIDE as u32, &pixels));
    folder
}

/// Straight down on the slab, on the ground that it hides, and on open ground.
const ROUND_THE_SLAB: &str = "--at 1.6,0 --at 2.1,0 --at 3,0.5";

#[track_caller]
fn expect_the_slab_alone(folder: &Folder, path: &str) {
    let hits = &folder.json(&format!("pick {path} {ROUND_THE_SLAB}"))["hits"];
    near_point(&hits[0]["position"], [1.6, 0.0, -0.5], 1e-4);
    assert!(hits[1].is_null(), "a sheet spans the shadow: {}", hits[1]);
    near_point(&hits[2]["position"], [3.0, 0.5, 0.0], 1e-4);
}

#[test]
fn a_product_is_a_mesh_with_no_sheet_behind_a_rock() {
    let folder = site();
    let info = folder.json("info site --strict");
    assert_eq!(info["layers"].as_array().unwrap().len(), 1);
    let details = &info["layers"][0]["details"];
    assert_eq!(details["samples"], SIDE * (SIDE - 1));
    assert_eq!(details["site"], 31);
    near_point(&details["camera"]["c"], EYE, 1e-9);
    expect_the_slab_alone(&folder, "site");
}

#[test]
fn an_image_pixel_gives_its_own_sample_and_a_hole_gives_none() {
    let hits =
        &site().json("pick site --image-pixel 50,7 --image-pixel 0,20 --image-pixel 70,7")["hits"];
    near_point(&hits[0]["position"], seen(SIDE, [50, 7], 0.0), 1e-5);
    near(&hits[0]["texture"]["pixel"][0], 50.0, 1e-3);
    near(&hits[0]["texture"]["pixel"][1], 7.0, 1e-3);
    assert!(hits[1].is_null() && hits[2].is_null());
}

#[test]
fn the_view_through_the_camera_is_its_picture() {
    let layer = PRODUCT.trim_end_matches(".IMG");
    let picture = site().render(&format!(
        "site --camera {layer} --size 64x64 --shading texture"
    ));
    for ([x, y], colour) in [
        ([10, 10], RED),
        ([54, 10], GREEN),
        ([10, 54], BLUE),
        ([54, 54], WHITE),
    ] {
        picture.expect(x, y, colour);
    }
}

#[test]
fn a_product_without_its_picture_says_so() {
    let folder = Folder::with(PRODUCT, product(SIDE, 0.0));
    folder.refuses(&format!("info {PRODUCT} --strict"), &[PRODUCT, "--image"]);
    folder.write("cut.img", &product(SIDE, 0.0)[..9000]);
    folder.refuses("info cut.img", &["cut.img", "cut short"]);
}

#[test]
fn vista_keeps_the_mesh_and_halves_it_level_by_level() {
    let folder = site();
    folder.json("convert site -o out/a.vst --strict");
    assert_eq!(folder.run("check out/a.vst").status, 0);
    expect_the_slab_alone(&folder, "out/a.vst");
    let info = folder.json("info out/a.vst --scan");
    let levels = info["layers"][0]["levels"].as_array().unwrap();
    let triangles: Vec<f64> = levels
        .iter()
        .map(|level| level["triangles"].as_f64().unwrap())
        .collect();
    assert!(triangles.len() >= 3, "{triangles:?}");
    assert!(
        triangles
            .windows(2)
            .all(|pair| (1.4..3.0).contains(&(pair[1] / pair[0]))),
        "{triangles:?}"
    );
}

#[test]
fn an_opc_keeps_the_mesh_and_its_picture() {
    let folder = site();
    folder.json("convert site -o out --format opc --patch-size 17");
    assert_eq!(folder.run("check out").status, 0);
    expect_the_slab_alone(&folder, "out --up-axis -z");
    let DVec3 { x, y, z } = seen(SIDE, [50, 7], 0.0);
    for lod in ["0", "finest"] {
        let view =
            format!("--eye 0,0,-2 --target {x},{y},{z} --up 0,0,-1 --size 33x33 --shading texture");
        folder
            .render(&format!("out {view} --lod {lod}"))
            .expect(16, 16, GREEN);
    }
}
