//! Measurements on point clouds whose answers are known in closed form.

use std::f64::consts::PI;

use glam::{DVec2, DVec3};
use serde_json::json;

use crate::program::{Folder, Ran, near};

/// Evenly scattered from 0 to 1.
pub fn scattered(index: usize, seed: u32) -> f64 {
    (index as f64 * f64::from(seed).sqrt()).fract()
}

pub fn xyz(points: impl Iterator<Item = DVec3>) -> String {
    points
        .map(|DVec3 { x, y, z }| format!("{x:.4} {y:.4} {z:.4}\n"))
        .collect()
}

/// 20 by 10 m, rising by 0.1 to the east, and ten times as dense in the west. It has a heap of
/// radius 3 and height 2 at 5, 5, a hole of radius 1.5 at 15, 5, and a gap 0.4 wide at x = 11.
fn yard(lift: f64) -> impl Iterator<Item = DVec3> {
    let places = (0..40_000).map(|index| {
        let x = 20.0 * (1.0 - 0.9 * scattered(index, 2)).log10().abs();
        (
            DVec2::new(x, 10.0 * scattered(index, 3)),
            0.006 * (scattered(index, 5) - 0.5),
        )
    });
    let seen = places.filter(|(place, _)| {
        place.distance(DVec2::new(15.0, 5.0)) > 1.5 && (place.x - 11.0).abs() > 0.2
    });
    seen.map(move |(place, noise)| {
        let heap = 2.0 * (1.0 - place.distance_squared(DVec2::splat(5.0)) / 9.0).max(0.0);
        place.extend(0.1 * place.x + heap + noise + lift)
    })
}

fn square(from: f64, to: f64) -> String {
    let corner = |(x, y): (f64, f64)| format!("--point {x},{y},{}", 0.1 * x);
    [(from, 1.0), (to, 1.0), (to, 9.0), (from, 9.0)]
        .map(corner)
        .join(" ")
}

#[test]
fn a_heap_has_its_volume_under_a_roof_too_and_a_gap_is_bridged_but_a_hole_is_not() {
    let folder = Folder::with("yard.xyz", xyz(yard(0.0)));
    let roof = (0..20_000)
        .map(|index| DVec3::new(20.0 * scattered(index, 7), 10.0 * scattered(index, 11), 9.0));
    folder.write("hall.xyz", xyz(yard(0.0).chain(roof)));
    for file in ["yard.xyz", "hall.xyz"] {
        let heap = folder.json(&format!("measure volume {file} {}", square(1.0, 12.5)));
        near(&heap["above"], 9.0 * PI, 0.08);
        near(&heap["below"], 0.0, 0.05);
        assert_eq!(
            (&heap["covered"], &heap["warnings"]),
            (&json!(1.0), &json!([]))
        );
    }
    let holed = folder.json(&format!("measure area yard.xyz {}", square(10.0, 19.0)));
    near(&holed["covered"], 1.0 - 2.25 * PI / 72.0, 0.02);
    near(
        &holed["surface_area"],
        holed["covered"].as_f64().unwrap() * 72.0 * 1.01f64.sqrt(),
        0.05,
    );
    assert!(holed["warnings"][0].as_str().unwrap().contains("hole"));
    let bridged = folder.json(&format!(
        "measure area yard.xyz --max-gap 4 {}",
        square(10.0, 19.0)
    ));
    assert_eq!(bridged["covered"], 1.0);
}

#[test]
fn a_profile_has_the_height_of_the_surface_and_none_in_a_hole_from_a_ply_too() {
    let folder = Folder::with("yard.xyz", xyz(yard(0.0)));
    folder.json("convert yard.xyz -o yard.ply");
    for file in ["yard.xyz", "yard.ply"] {
        let profile = folder.json(&format!(
            "measure profile {file} --point 1,5,0.1 --point 19,5,1.9 --samples 10"
        ));
        let height = |sample: usize| &profile["samples"][sample]["height"];
        for (sample, expected) in [
            (0, 0.1),
            (1, 0.3 + 10.0 / 9.0),
            (2, 2.5),
            (5, 1.1),
            (9, 1.9),
        ] {
            near(height(sample), expected, 0.01);
        }
        assert!(height(7).is_null());
        near(&profile["covered"], 15.0 / 18.0, 0.02);
    }
    let section = folder.json("measure section yard.xyz --plane 2,0,0,-18 --slab 0.3");
    assert_eq!(
        section["count"],
        yard(0.0)
            .filter(|point| (point.x - 9.0).abs() <= 0.15)
            .count()
    );
    near(&section["perimeter"], 10.0, 0.05);
}

const RAMP: &str = "v 0 0 0\nv 20 0 2\nv 20 10 2\nv 0 10 0\nf 1 2 3 4\n";

#[test]
fn nearest_distances_are_those_of_brute_force_in_every_pairing() {
    let base: Vec<DVec3> = yard(0.0)
        .step_by(10)
        .map(|point| (point * 1e4).round() / 1e4)
        .collect();
    let folder = Folder::with("base.xyz", xyz(base.iter().copied()));
    folder.write("other.xyz", xyz(yard(0.05).skip(1).step_by(20)));
    folder.write("ramp.obj", RAMP);
    let nearest = |point: DVec3| {
        base.iter()
            .map(|known| known.distance(point))
            .fold(f64::MAX, f64::min)
    };
    let within: Vec<f64> = yard(0.05)
        .skip(1)
        .step_by(20)
        .map(nearest)
        .filter(|&distance| distance <= 0.2)
        .collect();
    let clouds = folder
        .json("measure change base.xyz other.xyz --base base --other other --max-distance 0.2");
    near(&clouds["count"], within.len() as f64, 1.0);
    near(
        &clouds["mean"],
        within.iter().sum::<f64>() / within.len() as f64,
        1e-4,
    );

    let of_mesh = folder.json("measure change base.xyz ramp.obj --base base --other ramp");
    assert_eq!(of_mesh["count"], 4);
    let corners = [(0.0, 0.0), (20.0, 0.0), (20.0, 10.0), (0.0, 10.0)]
        .map(|(x, y)| nearest(DVec3::new(x, y, 0.1 * x)));
    near(&of_mesh["mean"], corners.iter().sum::<f64>() / 4.0, 1e-6);
    let to_mesh = folder.json("measure change other.xyz ramp.obj --base ramp --other other --clip 1,0,0,-9 --clip -1,0,0,19");
    near(&to_mesh["mean"], 0.05 / 1.01f64.sqrt(), 1e-4);
}

const M3C2: &str =
    "--base a --other b --method m3c2 --normal-radius 1.2 --cylinder-radius 1.2 --max-distance 0.5";

#[test]
fn m3c2_gives_the_distance_and_the_level_of_detection_that_were_worked_out_by_hand() {
    // Round the origin, a has the variance 0.0001 in 5 points, and b has 0.0002 in 2.
    let folder = Folder::with(
        "a.xyz",
        "0 0 0\n1 0 0.01\n-1 0 0.01\n0 1 -0.01\n0 -1 -0.01\n10 0 0\n11 0 0\n10 1 0\n",
    );
    folder.write(
        "b.xyz",
        "0.5 0 0.09\n0 0.5 0.11\n0 0 0.6\n1.3 0 0\n10 0 -0.3\n",
    );
    folder.write(
        "cores.csv",
        "name,x,y,z\nnone,50,0,0\nfirst,0,0,0\nlone,10,0,0\n",
    );
    let measure = |more: &str| {
        folder.json(&format!(
            "measure change a.xyz b.xyz {M3C2} --core cores.csv {more}"
        ))
    };
    let change = measure("--csv out.csv");
    assert_eq!(
        [
            &change["count"],
            &change["left_out"],
            &change["significant"]
        ],
        [2, 1, 1]
    );
    let table = folder.try_text("out.csv");
    let rows: Vec<Vec<&str>> = table
        .lines()
        .map(|line| line.split(',').collect())
        .collect();
    assert_eq!(
        rows[0].join(","),
        "x,y,z,distance,uncertainty,significant,nx,ny,nz,count_base,count_other"
    );
    assert_eq!(rows[1].join(","), "50,0,0,,,,,,,,");
    let expected = [
        0.0,
        0.0,
        0.0,
        0.1,
        1.96 * 0.00012f64.sqrt(),
        1.0,
        0.0,
        0.0,
        1.0,
        5.0,
        2.0,
    ];
    assert!(
        rows[2]
            .iter()
            .zip(expected)
            .all(|(cell, expected)| (cell.parse::<f64>().unwrap() - expected).abs() < 1e-7),
        "{table}"
    );
    assert_eq!([rows[3][4], rows[3][5]], ["", "0"]);

    near(&measure("--towards 0,0,-9")["min"], -0.1, 1e-7);
    assert_eq!(measure("--registration-error 0.05")["significant"], 0);
    folder.json(&format!("measure change a.xyz b.xyz {M3C2} --csv all.csv"));
    assert!(
        folder
            .try_text("all.csv")
            .lines()
            .nth(3)
            .unwrap()
            .starts_with("-1,0,0.01,")
    );
    folder.refuses(
        &format!("measure change a.xyz b.xyz {M3C2} --core cores.csv --csv cores.csv"),
        &["is an input"],
    );
    folder.refuses(
        "measure change a.xyz b.xyz --base a --other b --method m3c2",
        &["--normal-radius"],
    );
    folder.refuses(
        "measure change a.xyz b.xyz --base a --other b --core cores.csv",
        &["--method m3c2"],
    );
}

#[test]
fn m3c2_paints_what_has_moved_and_leaves_the_rest_neutral() {
    let floor = |seed: u32, lift: f64| {
        xyz((0..20_000).map(move |index| {
            let place = DVec2::new(scattered(index, seed), scattered(index, 3)) * 10.0;
            place.extend(0.004 * scattered(index, 7) + if place.x > 5.0 { lift } else { 0.0 })
        }))
    };
    let folder = Folder::with("a.xyz", floor(2, 0.0));
    folder.write("b.xyz", floor(5, 0.05));
    let flags = M3C2.replace("1.2", "0.25");
    let picture = folder.render(&format!("a.xyz b.xyz {flags} --shading texture --eye 5,5,20 --target 5,5,0 --up 0,1,0 --ortho 8 --size 80x80"));
    picture.expect(20, 40, [242, 239, 238]);
    let [red, green, _] = picture.pixels[(60, 40)].0;
    assert!(red > 90 && green < 20, "{red}, {green}");
}

#[test]
fn the_digits_are_the_same_on_any_number_of_threads() {
    let folder = Folder::new();
    folder.json("sample scan --length 16 -o s");
    let floor = "--point 2684303,1175799.5,720 --point 2684309,1175802.5,720.1 --point 2684307,1175806,720.1";
    for arguments in [
        "deviation s/epoch-1.laz s/alignment.xml s/profile.dxf --class 2,64".to_owned(),
        "change s --base epoch-1 --other epoch-2 --class 65".to_owned(),
        "change s --base epoch-1 --other epoch-2 --method m3c2 --normal-radius 0.1 --cylinder-radius 0.05 --max-distance 0.1".to_owned(),
        format!("volume s/epoch-1.laz {floor}"),
    ] {
        let on = |threads: &str| Ran::of(folder.command(&format!("measure {arguments} --json")).env("RAYON_NUM_THREADS", threads));
        let alone = on("1");
        assert_eq!(alone.status, 0, "{}", alone.stderr);
        assert_eq!(alone.stdout, on("5").stdout, "{arguments}");
    }
}
