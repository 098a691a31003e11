//! A folder opens all that can be read in it, and names what it leaves out.

use std::io::Write;

use serde_json::Value;

use crate::files::dem;
use crate::opc_files::square;
use crate::program::Folder;
use crate::tiles::island;

const TRIANGLE: &str = "v 0 0 1\nv 4 0 1\nv 0 4 1\nf 1 2 3\n";
const BOX: &str = "#VRML V2.0 utf8\nShape { geometry Box {} }\n";

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn names(info: &Value) -> Vec<&str> {
    info["layers"]
        .as_array()
        .unwrap()
        .iter()
        .map(|layer| layer["name"].as_str().unwrap())
        .collect()
}

#[test]
fn every_kind_of_terrain_opens_side_by_side() {
    let folder = island().opc("set/opcs/portal", square(1.0), "");
    folder.write("set/a.wrl", BOX);
    folder.write("set/b.wrl", BOX);
    folder.write("set/mesh.obj.gz", gzip(TRIANGLE));
    folder.write("set/no-extension", dem(3, 3, |x, _| x));
    folder.write("set/day 2/later.obj", TRIANGLE);
    folder.write("set/README.txt", "Notes\non the survey\n");
    folder.write("packed/zipped.obj", TRIANGLE);
    folder.zip("packed", "set/more.zip");
    let info = folder.json("info set");
    assert_eq!(
        names(&info),
        [
            "set",
            "set-2",
            "b",
            "mesh.obj",
            "zipped",
            "no-extension",
            "portal",
            "later"
        ]
    );
    assert!(!info["warnings"].to_string().contains("left out"), "{info}");
}

#[test]
fn a_bad_file_is_a_warning_that_fails_checks_and_comparisons() {
    let folder = Folder::with("site/good.obj", TRIANGLE);
    folder.json("render site --size 8x8 -o whole.png");
    folder.write("site/cut.dem", &dem(30, 30, |x, _| x)[..2100]);
    let info = folder.json("info site");
    assert!(
        names(&info) == ["good"] && info["warnings"][0].as_str().unwrap().contains("cut.dem"),
        "{info}"
    );
    assert_eq!(folder.run("check site").status, 1);
    folder.refuses(
        "render site --size 8x8 -o a.png --reference whole.png",
        &["cut.dem"],
    );
    std::fs::remove_file(folder.path("site/good.obj")).unwrap();
    folder.refuses("info site", &["cut.dem"]);
}

#[test]
fn whatever_is_left_out_is_named() {
    let folder = Folder::with(
        "site/top.wrl",
        "#VRML V2.0 utf8\nInline { url \"parts/used.wrl\" }",
    );
    let left_out = [
        "variant.wrl",
        "parts/spare.wrl",
        "scan.laz",
        "a.obj.bak",
        "1/2/3/4/5/6/7/8/9",
    ];
    for (name, text) in [
        ("parts/used.wrl", BOX),
        (left_out[0], BOX),
        (left_out[1], BOX),
        (left_out[2], "LASF"),
        (left_out[3], TRIANGLE),
    ] {
        folder.write(&format!("site/{name}"), text);
    }
    folder.write(&format!("site/{}/deep.obj", left_out[4]), TRIANGLE);
    let info = folder.json("info site");
    let warnings = info["warnings"].to_string();
    assert_eq!(names(&info), ["site"]);
    assert!(
        left_out.iter().all(|name| warnings.contains(name)) && !warnings.contains("used.wrl"),
        "{warnings}"
    );
}

#[test]
fn an_unpacked_zip_opens_as_the_zip_does() {
    let folder = Folder::with("download/site/a.wrl", BOX);
    folder.write("download/site/b.obj", TRIANGLE);
    folder.write("download/__MACOSX/site/._b.obj", "");
    folder.zip("download/site", "download.zip");
    assert_eq!(
        folder.json("info download")["layers"],
        folder.json("info download.zip")["layers"]
    );
}

#[test]
fn a_zip_may_be_packed_with_deflate64() {
    // A stream that has no match of 258 bytes is the same in both methods, so only the method's
    // number differs.
    let folder = Folder::with("site/a.obj", TRIANGLE);
    folder.zip("site", "a.zip");
    let mut bytes = folder.read("a.zip");
    let directory = bytes
        .windows(4)
        .position(|magic| magic == b"PK\x01\x02")
        .unwrap();
    for method in [8, directory + 10] {
        assert_eq!(std::mem::replace(&mut bytes[method], 9), 8);
    }
    folder.write("a.zip", bytes);
    assert_eq!(
        folder.json("pick a.zip --at 1,1")["hits"][0]["position"][2],
        1.0
    );
}
