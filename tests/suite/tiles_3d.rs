//! Reading and writing 3D Tiles.

use serde_json::Value;

use crate::files::dem;
use crate::model_files::{b3dm, cmpt, glb, node, pnts, square, tileset};
use crate::program::{Folder, near, near_point, point};
use crate::server::{Answer, Server};

fn height_at(folder: &Folder, arguments: &str) -> Value {
    folder.json(&format!("pick {arguments}"))["hits"][0]["position"][2].clone()
}

fn explicit() -> Folder {
    let folder = Folder::new();
    folder.explicit_tileset("set");
    folder
}

#[test]
fn picks_reach_the_finest_tiles_from_a_folder_and_a_zip() {
    let folder = explicit();
    folder.zip("set", "set.zip");
    for path in ["set", "set/tileset.json", "set.zip"] {
        near(
            &height_at(&folder, &format!("{path} --at 1,3 --strict")),
            2.0,
            1e-9,
        );
        near(
            &height_at(&folder, &format!("{path} --at 7,3 --strict")),
            3.0,
            1e-9,
        );
        near(
            &height_at(&folder, &format!("{path} --at 1,3 --lod 0")),
            1.0,
            1e-9,
        );
    }
}

#[test]
fn added_children_keep_their_parent() {
    let folder = explicit();
    folder.write(
        "set/tileset.json",
        tileset(node("root.glb", 5.0, &[node("near.glb", 0.0, &[])]), "ADD"),
    );
    near(&height_at(&folder, "set --ray 1,3,-9,0,0,1"), 1.0, 1e-9);
    near(&height_at(&folder, "set --at 1,3"), 2.0, 1e-9);
}

#[test]
fn an_implicit_tile_is_found_by_its_bit() {
    let folder = Folder::new();
    folder.implicit_tileset("set");
    near(&height_at(&folder, "set --at 7,3 --strict"), 6.0, 1e-9);
    assert!(height_at(&folder, "set --at 1,3 --strict").is_null());
}

#[test]
fn a_composite_has_its_surfaces_and_its_points() {
    let folder = Folder::with("a.cmpt", cmpt(&[cmpt(&[pnts()]), b3dm(2.0, [0.0; 3])]));
    let layer = &folder.json("info a.cmpt --scan --strict")["layers"][0];
    assert_eq!(
        [
            &layer["levels"][0]["triangles"],
            &layer["levels"][0]["points"]
        ],
        [2, 2]
    );
    near_point(&layer["bounds"]["max"], [4.0, 4.0, 9.0], 1e-9);
}

#[test]
fn bad_tiles_cost_one_warning_and_their_parent_stands_in() {
    let folder = explicit();
    folder.write("set/near.glb", &glb(square(2.0))[..60]);
    folder.write("set/more/far.b3dm", "b3dm");
    let scanned = folder.json("info set --scan");
    assert_eq!(
        scanned["warnings"].as_array().unwrap().len(),
        1,
        "{}",
        scanned["warnings"]
    );
    assert_eq!(scanned["layers"][0]["details"]["unreadable_tiles"], 2);
    near(&height_at(&folder, "set --at 1,3"), 1.0, 1e-9);
}

#[test]
fn a_manifests_query_goes_to_its_own_host_alone() {
    let folder = explicit();
    let [own, other] = [0, 1].map(|_| Server::new(folder.path(""), |_, _| Answer::File(&[])));
    let children = [
        node("near.glb", 0.0, &[]),
        node(&format!("{}/set/more/far.b3dm", other.address), 0.0, &[]),
    ];
    folder.write(
        "set/tileset.json",
        tileset(node("root.glb", 5.0, &children), "REPLACE"),
    );
    near(
        &height_at(
            &folder,
            &format!("{}/set/tileset.json?key=k --at 7,3", own.address),
        ),
        3.0,
        1e-9,
    );
    let [signed, plain] = [own, other].map(|server| server.requests());
    assert!(signed.len() > 1 && signed.iter().all(|seen| seen.url.ends_with("?key=k")));
    assert!(!plain.is_empty() && plain.iter().all(|seen| !seen.url.contains("key")));
}

#[test]
fn a_written_tileset_has_every_triangle_in_its_leaves() {
    let folder = Folder::with(
        "a.dem",
        dem(260, 260, |x, y| {
            (60.0 * (x * 0.1).sin() * (y * 0.07).cos()).round() + 99.0
        }),
    );
    let written = folder.json("convert a.dem -o out --format 3d-tiles --strict");
    assert!(written["tiles"].as_u64().unwrap() > 3);
    assert_eq!(folder.run("check out").status, 0);
    assert_eq!(
        folder.json("convert out -o a.ply")["triangles"],
        2 * 259 * 259
    );
    let [made, given] = ["out", "a.dem"].map(|path| {
        folder.json(&format!(
            "pick {path} --at 17,23 --at 3891,3880 --at 7760,90"
        ))
    });
    for hit in 0..3 {
        near_point(
            &made["hits"][hit]["position"],
            point(&given["hits"][hit]["position"]),
            1e-3,
        );
    }
    folder.refuses("convert a.dem -o out --format 3d-tiles", &["not empty"]);
}
