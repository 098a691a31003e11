//! Data that is large enough to be drawn through derived levels.

use crate::files::dem;
use crate::program::{Folder, Picture, near};

const VIEW: &str = "--eye 6000,-3000,6000 --target 6000,6000,0 --size 320x200";

fn hills() -> Folder {
    let wave =
        |x: f64, y: f64, length: f64| (x / length + 1.0).sin() * (y / length).cos() * length * 0.2;
    Folder::with(
        "a.dem",
        dem(400, 390, |x, y| {
            900.0
                + [2000.0, 530.0, 170.0, 45.0]
                    .map(|length| wave(x, y, length))
                    .iter()
                    .sum::<f64>()
        }),
    )
}

/// In decibels, at half size.
fn likeness(a: &Picture, b: &Picture) -> f64 {
    let [a, b] = [a, b].map(|picture| image::imageops::thumbnail(&picture.pixels, 160, 100));
    let squares: f64 = a
        .iter()
        .zip(b.iter())
        .map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2))
        .sum();
    10.0 * (255.0 * 255.0 * a.len() as f64 / squares).log10()
}

#[test]
fn a_grid_and_its_mesh_look_like_their_finest_level_from_above_and_below_on_both_back_ends() {
    let folder = hills();
    assert_eq!(
        folder.json("convert a.dem -o a.ply")["triangles"],
        2 * 399 * 389
    );
    for view in [VIEW.to_owned(), VIEW.replace("-3000,6000", "-3000,-6000")] {
        for file in ["a.dem", "a.ply"] {
            let finest = folder.render(&format!("{file} {view} --background 555555 --lod finest"));
            for backend in if cfg!(target_os = "linux") {
                &["--backend vulkan", "--backend gl --rasteriser driver"][..]
            } else {
                &[""]
            } {
                let auto = folder.render(&format!("{file} {view} --background 555555 {backend}"));
                let [few, all] =
                    [&auto, &finest].map(|picture| picture.json["triangles"].as_u64().unwrap());
                assert!(
                    few * 8 < all && likeness(&auto, &finest) > 31.0,
                    "{file} {view} {backend}: {few}, {}",
                    likeness(&auto, &finest)
                );
            }
        }
    }
}

#[test]
fn skirts_close_the_cracks_between_a_rough_grids_levels() {
    let rough =
        |x: f64, y: f64| 2000.0 + (x * 0.031 + y * y * 1e-5).sin() * (y * 0.027).cos() * 40.0;
    let folder = Folder::with("a.dem", dem(900, 900, rough));
    let gaps = |flags: &str| {
        let view = "--eye 3000,3000,6000 --target 7000,7000,2000 --fov 45 --size 400x400 --background ff00ff";
        let picture = folder.render(&format!("a.dem {view} --shading relief {flags}"));
        picture
            .pixels
            .pixels()
            .filter(|pixel| pixel[2] > pixel[1].saturating_add(20))
            .count()
    };
    assert!(gaps("--no-skirts") > 100);
    assert_eq!(gaps(""), 0);
}

#[test]
fn a_large_mesh_measures_as_its_grid_does_and_is_exported_uncut() {
    let folder = hills();
    folder.json("convert a.dem -o a.ply");
    let volume = |file: &str| {
        folder.json(&format!(
            "measure volume {file} --at 100,200 --at 9000,700 --at 5000,11000"
        ))
    };
    near(
        &volume("a.ply")["above"],
        volume("a.dem")["above"].as_f64().unwrap(),
        1.0,
    );
    folder.json("convert a.ply -o b.ply");
    let [before, after] = ["a", "b"]
        .map(|name| folder.json(&format!("info {name}.ply"))["layers"][0]["details"].take());
    assert_eq!(before, after);
}
