use eyepoint::Terrain;

use crate::files::dem;
use crate::program::{Folder, near};

#[test]
fn the_library_gives_what_the_command_line_does() {
    let folder = Folder::with("a.dem", dem(9, 9, |x, _| x * 0.5));
    let terrain = Terrain::open(
        &[folder.path("a.dem")],
        &["--size", "32x24", "--shading", "slope"],
    )
    .unwrap();
    assert_eq!(
        terrain.describe().unwrap(),
        folder.json("info a.dem")["layers"].as_array().unwrap()[..]
    );
    let ends = [10.0, 90.0].map(|x| {
        terrain
            .pick([x, 50.0, 999.0], [0.0, 0.0, -1.0])
            .unwrap()
            .unwrap()
    });
    assert_eq!(ends, [[10.0, 50.0, 5.0], [90.0, 50.0, 45.0]]);
    near(
        &terrain.measure("distance", &ends).unwrap()["length"],
        80f64.hypot(40.0),
        1e-9,
    );
    folder.json("render a.dem --size 32x24 --shading slope -o a.png");
    assert_eq!(terrain.render().unwrap(), folder.read("a.png"));

    assert_eq!(terrain.pick([0.0, 0.0, 999.0], [0.0, 0.0, 1.0]), Ok(None));
    assert!(
        terrain.measure("area", &ends).is_err()
            && terrain.measure("distance", &[[f64::NAN; 3]; 2]).is_err()
    );
    let refusal = Terrain::open(&[folder.path("a.dem")], &["--shading", "plaid"])
        .err()
        .unwrap();
    assert!(refusal.to_string().contains("plaid"));
}

#[test]
fn a_file_that_changes_or_vanishes_while_open_costs_only_its_detail() {
    let folder = Folder::new();
    folder.json("sample tunnel --length 24 -o t");
    let terrain = Terrain::open(&[folder.path("t")], &["--size", "32x24"]).unwrap();
    let pick = || terrain.pick([431_210.0, 5_268_407.0, 640.0], [0.0, 0.0, 1.0]);
    for (file, number) in folder
        .files("t")
        .iter()
        .filter(|file| !file.ends_with(".xml"))
        .zip(0..)
    {
        match number % 2 {
            0 => folder.write(file, &folder.read(file)[..40]),
            _ => std::fs::remove_file(folder.path(file)).unwrap(),
        }
    }
    let said = format!(
        "{:?} {:?} {:?}",
        pick(),
        terrain.render().err(),
        terrain.warnings()
    );
    assert!(
        said.contains(".aara") && !said.contains("internal"),
        "{said}"
    );
}

#[test]
fn the_library_measures_change() {
    let folder = Folder::with("a.dem", dem(5, 5, |_, _| 10.0));
    folder.write("b.dem", dem(5, 5, |_, _| 13.0));
    for (flags, mean) in [(&[][..], 3.0), (&["--base", "b", "--other", "a"], -3.0)] {
        let terrain = Terrain::open(&[folder.path("a.dem"), folder.path("b.dem")], flags).unwrap();
        near(&terrain.measure("change", &[]).unwrap()["mean"], mean, 1e-9);
    }
}
