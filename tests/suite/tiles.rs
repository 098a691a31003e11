//! Tilesets on disk.

use std::io::Write;

use serde_json::{Value, json};

use crate::program::{Folder, near, near_point, point};

/// A place in `FINE_TILE`, which has level 12 in the sample of depth 2.
pub const PLACE: &str = "--lonlat -21.70,-16.07";
pub const FINE_TILE: &str = "12/3602/1682";

pub fn island() -> Folder {
    let folder = Folder::new();
    folder.json("sample tileset --depth 2 -o set");
    folder
}

/// The pick must have fallen back on the parent, with one warning that has these words.
#[track_caller]
pub fn expect_parent(found: &Value, words: &str) {
    assert_eq!(found["hits"][0]["level"], 11, "{found}");
    let [warning] = &found["warnings"].as_array().unwrap()[..] else {
        panic!("{found}")
    };
    assert!(
        [FINE_TILE, words, "used coarser data"]
            .iter()
            .all(|part| warning.as_str().unwrap().contains(part)),
        "{warning}"
    );
}

#[test]
fn the_sample_is_sound_and_reads_alike_as_folder_manifest_and_zip() {
    let folder = island();
    assert_eq!(folder.json("check set --strict")["passed"], true);
    folder.zip("set", "set.zip");
    let expected = folder.json("info set --scan");
    assert_eq!(
        expected["layers"][0]["levels"][12],
        json!({ "patches": 16, "triangles": 32_768, "lines": 0, "points": 0, "threshold": null })
    );
    assert_eq!(
        expected["layers"][0]["details"]["extensions"],
        json!(["octvertexnormals", "watermask"])
    );
    for path in ["set/layer.json", "set.zip", "set/"] {
        assert_eq!(
            folder.json(&format!("info {path} --scan")),
            expected,
            "{path}"
        );
    }
}

#[test]
fn a_pick_is_on_the_finest_tile_at_the_place_asked() {
    let folder = island();
    let hit = folder.json(&format!("pick set {PLACE}"))["hits"][0].take();
    assert_eq!(
        (&hit["level"], &hit["details"]["tile"]),
        (&json!(12), &json!(FINE_TILE))
    );
    near(&hit["geodetic"]["lon"], -21.70, 1e-9);
    near(&hit["geodetic"]["lat"], -16.07, 1e-9);
    // Alone, and with nothing but its header to place it.
    folder.write("download", folder.read(&format!("set/{FINE_TILE}.terrain")));
    near_point(
        &folder.json(&format!("pick download {PLACE} --strict"))["hits"][0]["position"],
        point(&hit["position"]),
        1e-6,
    );
    let on_mars =
        folder.json(&format!("pick set {PLACE} --ellipsoid 3396190,3396190"))["hits"][0].take();
    assert!(
        (point(&on_mars["position"]).length()
            - 3_396_190.0
            - hit["geodetic"]["height"].as_f64().unwrap())
        .abs()
            < 1.0
    );
}

#[test]
fn a_bad_tile_costs_only_itself_and_its_parent_fills_in_exactly() {
    let folder = island();
    let (file, parent) = (
        format!("set/{FINE_TILE}.terrain"),
        folder.json(&format!("pick set {PLACE} --lod 11")),
    );
    let mut bomb = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    bomb.write_all(&vec![0; 65 << 20]).unwrap();
    for (bytes, words) in [
        (folder.read(&file)[..300].to_vec(), "inflate"),
        (bomb.finish().unwrap(), "64 MiB"),
        (b"<html>".to_vec(), "web page"),
    ] {
        folder.write(&file, bytes);
        let found = folder.json(&format!("pick set {PLACE} --lonlat -21.75,-16.12"));
        expect_parent(&found, words);
        near_point(
            &found["hits"][0]["position"],
            point(&parent["hits"][0]["position"]),
            1e-6,
        );
        assert_eq!(found["hits"][1]["level"], 12);
    }
    std::fs::remove_file(folder.path(&file)).unwrap();
    expect_parent(&folder.json(&format!("pick set {PLACE}")), "promised");
    let check = folder.run("check set");
    assert!(
        check.status == 1 && check.stdout.contains(FINE_TILE),
        "{}",
        check.stdout
    );
    assert_eq!(
        folder.render("set --size 200x120 --lod finest").covered(),
        1.0
    );
}

#[test]
fn tiles_are_found_with_no_manifest_no_roots_and_a_gap() {
    let folder = island();
    std::fs::remove_file(folder.path("set/layer.json")).unwrap();
    for zoom in [0, 1, 2, 11] {
        std::fs::remove_dir_all(folder.path(&format!("set/{zoom}"))).unwrap();
    }
    let found = folder.json(&format!("pick set {PLACE} --lonlat 100,50"));
    assert_eq!(
        (&found["hits"][0]["level"], &found["hits"][1]),
        (&json!(8), &Value::Null)
    );
    assert!(
        matches!(&found["warnings"].as_array().unwrap()[..], [only] if only.as_str().unwrap().contains("layer.json"))
    );
}

#[test]
fn a_parent_tileset_supplies_the_rest_but_never_from_the_network_or_in_a_loop() {
    let folder = island();
    for (parent, level, warnings) in [
        ("../set", 12, 0),
        ("../top", 0, 1),
        ("http://127.0.0.1:9/set", 0, 1),
    ] {
        folder.write("top/0/0/0.terrain", folder.read("set/0/0/0.terrain"));
        folder.write(
            "top/layer.json",
            json!({ "format": "quantized-mesh-1.0", "parentUrl": parent }).to_string(),
        );
        let found = folder.json(&format!("pick top {PLACE}"));
        assert_eq!(
            (
                &found["hits"][0]["level"],
                found["warnings"].as_array().unwrap().len()
            ),
            (&json!(level), warnings),
            "{parent}"
        );
    }
}

#[test]
fn a_bad_manifest_is_named_and_one_saved_as_utf16_is_not_bad() {
    let folder = island();
    let text = String::from_utf8(folder.read("set/layer.json")).unwrap();
    folder.write(
        "set/layer.json",
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>(),
    );
    folder.json("info set --strict");
    folder.write("set/layer.json", text.replace("EPSG:4326", "EPSG:27700"));
    folder.refuses("info set", &["layer.json", "27700"]);
    folder.write("empty/layer.json", text);
    folder.refuses("info empty", &["empty", "no tile"]);
}

#[test]
fn a_painted_change_keeps_the_credit() {
    let folder = Folder::new();
    folder.json("sample tileset --depth 1 -o set");
    let [with, without] = ["--overlay credits", ""]
        .map(|flag| folder.render(&format!("set --base set --other set --size 400x100 {flag}")));
    assert!(with.pixels != without.pixels);
}
