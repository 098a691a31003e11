//! `merge`: virtual scans of made-up surfaces, and borders.

use std::f64::consts::{PI, TAU};

use glam::DVec3;
use serde_json::Value;

use crate::files::{BLUE, RED, png};
use crate::program::{Folder, near, point};

/// An OBJ of a grid of points, each of which may be followed by a colour.
fn surface([columns, rows]: [usize; 2], colour: &str, at: impl Fn(f64, f64) -> DVec3) -> String {
    let mut text = String::new();
    for index in 0..columns * rows {
        let DVec3 { x, y, z } = at(
            (index % columns) as f64 / (columns - 1) as f64,
            (index / columns) as f64 / (rows - 1) as f64,
        );
        text += &format!("v {x} {y} {z} {colour}\n");
    }
    for first in (1..=columns * (rows - 1)).filter(|first| first % columns != 0) {
        text += &format!(
            "f {first} {} {} {}\n",
            first + 1,
            first + columns + 1,
            first + columns
        );
    }
    text
}

fn sheet([west, east]: [f64; 2], height: f64, colour: &str) -> String {
    surface([2, 2], colour, |u, v| {
        DVec3::new(west + (east - west) * u, 4.0 * v, height)
    })
}

fn two_sheets() -> Folder {
    let folder = Folder::with("a.obj", sheet([0.0, 6.0], 0.0, "1 0 0"));
    folder.write("b.obj", sheet([3.0, 9.0], 0.2, "0 0 1"));
    folder
}

/// `None` for a miss.
fn heights(folder: &Folder, flags: &str, places: &[[f64; 2]]) -> Vec<Option<f64>> {
    let locators: String = places
        .iter()
        .map(|[x, y]| format!(" --at {x},{y}"))
        .collect();
    let picked = folder.json(&format!("pick {flags}{locators}"));
    picked["hits"]
        .as_array()
        .unwrap()
        .iter()
        .map(|hit| hit["position"][2].as_f64())
        .collect()
}

/// The same every time, from −1 to 1.
fn noise(seed: usize) -> f64 {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 11) as f64 / (1u64 << 52) as f64
        - 1.0
}

fn cloud(points: impl Iterator<Item = DVec3>) -> String {
    points
        .map(|DVec3 { x, y, z }| format!("{x:.5} {y:.5} {z:.5}\n"))
        .collect()
}

#[test]
fn overlapping_sheets_rise_evenly_from_one_to_the_other() {
    let folder = two_sheets();
    let merged = folder.json("merge a.obj b.obj -o out --spacing 0.05 --patch-size 33 --strict");
    assert_eq!(merged["points"], 181 * 81);
    assert_eq!(merged["overlap"]["count"], 61 * 81);
    for key in ["mean", "rms", "max"] {
        near(&merged["overlap"][key], 0.2, 1e-9);
    }
    assert_eq!(folder.run("check out").status, 0);
    let places: Vec<[f64; 2]> = (1..90).map(|step| [f64::from(step) * 0.1, 2.0]).collect();
    let line: Vec<f64> = heights(&folder, "out", &places)
        .into_iter()
        .map(Option::unwrap)
        .collect();
    assert!(
        line.windows(2)
            .all(|pair| (-1e-4..0.02).contains(&(pair[1] - pair[0]))),
        "{line:?}"
    );
    for (step, height) in [(29, 0.0), (44, 0.1), (60, 0.2)] {
        assert!((line[step] - height).abs() < 1e-4, "{line:?}");
    }
    let view = "--eye 4.5,2,9 --target 4.5,2,0 --up 0,1,0 --ortho 3 --size 91x31 --shading texture --lod finest";
    let picture = folder.render(&format!("out {view}"));
    picture.expect(5, 15, [255, 0, 0]);
    picture.expect(45, 15, [188, 0, 188]);
    assert!(
        folder
            .try_text("out/patches/0-0-0/patch.xml")
            .contains("<Tag>a</Tag>\n<Tag>b</Tag>")
    );
}

#[test]
fn the_result_does_not_depend_on_the_patches() {
    let ground = |index: usize| {
        DVec3::new(
            3.0 * noise(3 * index),
            3.0 * noise(3 * index + 1),
            0.02 * noise(3 * index + 2),
        )
    };
    let folder = Folder::with("a.xyz", cloud((0..9000).map(ground)));
    folder.write("b.obj", sheet([1.0, 5.0], 0.1, ""));
    let places: Vec<[f64; 2]> = (0..60)
        .map(|step| [2.5 * noise(step), 2.5 * noise(step + 99)])
        .collect();
    let [small, large] = [16, 256].map(|size| {
        folder.json(&format!(
            "merge a.xyz b.obj -o o{size} --spacing 0.1 --patch-size {size}"
        ));
        heights(&folder, &format!("o{size}"), &places)
    });
    assert!(
        small
            .iter()
            .zip(&large)
            .all(|(a, b)| (a.unwrap() - b.unwrap()).abs() < 1e-9)
    );
}

#[test]
fn no_cell_spans_a_jump_and_a_hidden_layer_has_no_say() {
    let folder = Folder::with("floor.obj", sheet([0.0, 6.0], 0.0, ""));
    folder.write("duct.obj", sheet([2.02, 3.02], 1.0, ""));
    let merged = folder.json("merge floor.obj duct.obj -o out --spacing 0.1");
    assert_eq!(merged["overlap"]["count"], 0);
    assert_eq!(merged["overlap"]["mean"], Value::Null);
    let found = heights(
        &folder,
        "out",
        &[[1.95, 2.0], [2.05, 2.0], [2.5, 2.0], [3.05, 2.0]],
    );
    assert_eq!(found, [Some(0.0), None, Some(1.0), None]);
}

#[test]
fn a_cloud_loses_its_noise_and_its_dust_but_keeps_a_wide_hole() {
    let on_slope = |index: usize| {
        let [x, y] = [0, 1].map(|part| 4.0 * noise(3 * index + part));
        let dust = if index.is_multiple_of(500) { 1.5 } else { 0.0 };
        DVec3::new(x, y, 0.5 * x + 0.02 * noise(3 * index + 2) + dust)
    };
    let is_seen = |point: &DVec3| point.truncate().length() > 1.2 && (point.x - 2.5).abs() > 0.2;
    let folder = Folder::with("a.xyz", cloud((0..60_000).map(on_slope).filter(is_seen)));
    folder.json("merge a.xyz -o out --spacing 0.1");
    let places: Vec<[f64; 2]> = (0..70)
        .map(|step| [f64::from(step) * 0.1 - 3.5, 2.5])
        .collect();
    let errors = heights(&folder, "out", &places)
        .into_iter()
        .zip(&places)
        .map(|(height, [x, _])| (height.unwrap() - 0.5 * x).abs());
    let worst = errors.fold(0.0, f64::max);
    assert!(worst < 0.012, "{worst}");
    assert_eq!(
        heights(&folder, "out", &[[0.0, 0.0], [0.9, 0.0], [4.3, 0.0]]),
        [None; 3]
    );
}

#[test]
fn a_texture_is_carried_over() {
    let corners = "v 0 0 0\nv 4 0 0\nv 4 4 0\nv 0 4 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n";
    let folder = Folder::with(
        "a.obj",
        format!("mtllib a.mtl\n{corners}usemtl m\nf 1/1 2/2 3/3 4/4\n"),
    );
    folder.write("a.mtl", "newmtl m\nmap_Kd a.png\n");
    folder.write("a.png", png(1, &[RED, RED, RED, BLUE, BLUE, BLUE]));
    folder.json("merge a.obj -o out --spacing 0.1 --patch-size 17 --strict");
    assert_eq!(folder.run("check out").status, 0);
    for lod in ["0", "finest"] {
        let view = "--eye 2,2,9 --target 2,2,0 --up 0,1,0 --ortho 4 --size 40x40 --shading texture";
        let picture = folder.render(&format!("out {view} --lod {lod}"));
        picture.expect(20, 10, RED);
        picture.expect(20, 30, BLUE);
    }
}

fn tube(radius: f64, [from, to]: [f64; 2]) -> impl Fn(f64, f64) -> DVec3 {
    move |round, along| {
        DVec3::new(
            from + (to - from) * along,
            radius * (round * TAU).cos(),
            radius * (round * TAU).sin(),
        )
    }
}

#[test]
fn rings_close_round_a_tunnel_of_a_mesh_and_a_cloud() {
    let folder = Folder::with("a.obj", surface([129, 13], "", tube(3.0, [0.0, 12.0])));
    let wall = tube(3.1, [6.0, 18.0]);
    folder.write(
        "b.xyz",
        cloud((0..80_000).map(|index| wall(noise(2 * index), 0.5 + 0.5 * noise(2 * index + 1)))),
    );
    let merged =
        folder.json("merge a.obj b.xyz -o out --scanner axis --spacing 0.1 --patch-size 65");
    near(&merged["overlap"]["mean"], 0.1, 0.003);
    for (station, radius) in [(3.0, 3.0), (9.0, 3.05), (15.0, 3.1)] {
        let section = folder.json(&format!(
            "measure section out --plane 1,0,0,-{station} --strict"
        ));
        assert_eq!(section["outlines"].as_array().unwrap().len(), 1);
        near(&section["area"], PI * radius * radius, 0.08);
    }
    // Its fronts are inside, so a cutaway hides the near wall.
    near(
        &folder.json("pick out --at 3,0.1 --cutaway")["hits"][0]["position"][2],
        -3.0,
        0.01,
    );
}

#[test]
fn a_tripod_sees_a_room_all_round() {
    let corners: String = (0..8)
        .map(|i| format!("v {} {} {}\n", i % 2 * 6, i / 2 % 2 * 4, i / 4 * 3))
        .collect();
    let folder = Folder::with(
        "room.obj",
        corners + "f 1 2 4 3\nf 5 6 8 7\nf 1 2 6 5\nf 3 4 8 7\nf 1 3 7 5\nf 2 4 8 6\n",
    );
    folder.json("merge room.obj -o out --scanner 2,2,1.5 --spacing 0.05");
    let ways = [
        [1.0, 0.1, 0.1],
        [-1.0, 0.2, 0.0],
        [0.0, 1.0, 0.3],
        [0.1, -1.0, 0.0],
        [0.01, 0.0, 1.0],
        [0.3, 0.2, -1.0],
    ];
    for [x, y, z] in ways {
        let [made, given] = ["out --cutaway", "room.obj"]
            .map(|path| folder.json(&format!("pick {path} --ray 2,2,1.5,{x},{y},{z}")));
        assert!(
            point(&made["hits"][0]["position"]).distance(point(&given["hits"][0]["position"]))
                < 1e-3
        );
    }
}

#[test]
fn a_slanting_border_is_closed_at_every_level() {
    let rough = |lift: f64, west: f64| {
        surface([61, 41], "", move |u, v| {
            DVec3::new(west + 6.0 * u, 4.0 * v, lift + 0.1 * (9.0 * v).sin())
        })
    };
    let folder = Folder::with("a.obj", rough(0.0, 0.0));
    folder.write("b.obj", rough(0.2, 3.0));
    let merged = folder.json("merge a.obj b.obj -o out --spacing 0.05 --patch-size 17 --border -1,0.3,0,3.93 --blend 0.8 --strict");
    near(&merged["overlap"]["mean"], 0.2, 1e-6);
    assert_eq!(folder.run("check out").status, 0);
    let beside = |by: f64| -> Vec<[f64; 2]> {
        (3..37)
            .map(|step| f64::from(step) * 0.1)
            .map(|y| [3.93 + 0.3 * y + by, y])
            .collect()
    };
    for lod in 0..merged["levels"].as_u64().unwrap() {
        for (layer, by) in [("a", -2e-4), ("b", 2e-4)] {
            let flags = format!("out --layer {layer} --lod {lod}");
            for (height, [_, y]) in heights(&folder, &flags, &beside(by))
                .into_iter()
                .zip(beside(by))
            {
                let expected = 0.1 + 0.1 * (9.0 * y / 4.0).sin();
                assert!(
                    height.is_some_and(|height| (height - expected).abs() < 3e-3),
                    "{flags} at {y}: {height:?}"
                );
            }
            assert!(
                heights(&folder, &flags, &beside(-by))
                    .iter()
                    .all(Option::is_none),
                "{flags}"
            );
        }
    }
    // Half way through the blend, and past it.
    let normal_length = 1.09f64.sqrt();
    let found = heights(
        &folder,
        "out",
        &[[4.53 - 0.4 * normal_length, 2.0], [3.2, 2.0]],
    );
    let ground = 0.1 * 4.5f64.sin();
    assert!(
        (found[0].unwrap() - ground - 0.05).abs() < 5e-3
            && (found[1].unwrap() - ground).abs() < 1e-3,
        "{found:?}"
    );
}

#[test]
fn what_cannot_be_merged_is_refused_and_leaves_nothing() {
    let folder = two_sheets();
    folder.write("full/notes.txt", "mine");
    for (flags, says) in [
        ("a.obj b.obj -o out --spacing 1e-7", "--spacing"),
        (
            "a.obj b.obj -o out --spacing 0.1 --border 1,0,0,-1",
            "--border",
        ),
        ("a.obj -o out --spacing 0.1 --border 1,0,0,-4", "--border"),
        ("a.obj -o out --spacing 0.1 --blend 1", "--border"),
        ("a.obj -o out --spacing 0.1 --scanner axis", "no tunnel"),
        ("a.obj -o out --spacing 0.1 --scanner up", "--scanner"),
        ("a.obj -o out --spacing 0.1 --clip 0,0,1,-5", "no surface"),
        ("a.obj -o full --spacing 0.1", "not empty"),
    ] {
        folder.refuses(&format!("merge {flags}"), &[says]);
    }
    assert_eq!(folder.files(""), ["a.obj", "b.obj", "full/notes.txt"]);
}

#[test]
fn the_library_merges_and_names_stay_text() {
    let folder = Folder::with("a&b'.obj", sheet([0.0, 6.0], 1.0, ""));
    let terrain = eyepoint::Terrain::open(&[folder.path("a&b'.obj")], &[]).unwrap();
    assert_eq!(
        terrain
            .merge(folder.path("out"), &["--spacing", "0.5"])
            .unwrap()["points"],
        13 * 9
    );
    assert!(
        folder
            .try_text("out/patches/0-0-0/patch.xml")
            .contains("a&amp;b&#39;")
    );
    assert!(terrain.merge(folder.path("out"), &[]).is_err());
}
