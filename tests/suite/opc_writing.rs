//! Grids and OPCs written as OPCs, and OPCs on a server.

use glam::DVec3;

use crate::files::{RED, dem, png};
use crate::opc_files::{corner_coordinates, grid, square, textured};
use crate::program::{Folder, near, near_point, point};
use crate::server::{Answer, Server};

fn hills(x: f64, y: f64) -> f64 {
    (40.0 * (x * 0.7).sin() * (y * 0.45).cos() + 100.0).round()
}

#[test]
fn a_grid_keeps_its_triangles_at_any_patch_size() {
    let folder = Folder::with("a.dem", dem(38, 21, hills));
    let places = "--at 1,2 --at 1109,599 --at 247,251 --at 480,240 --at 733,92";
    let expected = folder.json(&format!("pick a.dem {places}"));
    for (size, leaves) in [(3, 19 * 10), (9, 5 * 3), (20, 2 * 2), (256, 1)] {
        let written = folder.json(&format!(
            "convert a.dem -o o{size} --format opc --patch-size {size} --strict"
        ));
        assert_eq!(written["points"], 38 * 21);
        assert_eq!(folder.run(&format!("check o{size}")).status, 0);
        let info = folder.json(&format!("info o{size} --scan --strict"));
        let levels = info["layers"][0]["levels"].as_array().unwrap();
        assert_eq!(levels[0]["patches"], 1);
        assert_eq!(levels[levels.len() - 1]["patches"], leaves);
        assert_eq!(levels[levels.len() - 1]["triangles"], 2 * 37 * 20);
        let found = folder.json(&format!("pick o{size} {places}"));
        for hit in 0..5 {
            near_point(
                &found["hits"][hit]["position"],
                point(&expected["hits"][hit]["position"]),
                1e-4,
            );
        }
        // The root has the whole rim, and faces up.
        let coarse = folder.json(&format!("pick o{size} {places} --lod 0 --cutaway"));
        assert!(
            coarse["hits"]
                .as_array()
                .unwrap()
                .iter()
                .all(|hit| !hit.is_null())
        );
    }
}

#[test]
fn a_raster_keeps_its_hole_and_gets_its_imagery_as_a_texture() {
    let row = |y: usize| {
        (0..40)
            .map(|x| if (x, y) == (20, 20) { "-9999 " } else { "7 " })
            .collect::<String>()
            + "\n"
    };
    let header =
        "ncols 40\nnrows 40\nxllcorner 500000\nyllcorner 5000000\ncellsize 1\nNODATA_value -9999\n";
    let folder = Folder::with(
        "a.asc",
        header.to_owned() + &(0..40).map(row).collect::<String>(),
    );
    folder.write("a.png", png(2, &[RED; 4]));
    folder.write("a.pgw", "20\n0\n0\n-20\n500010\n5000030\n");
    folder.json("convert a.asc --imagery a.png -o out --format opc --patch-size 9");
    assert_eq!(folder.run("check out").status, 0);
    assert!(
        folder
            .try_text("out/images/texture/imagepyramid.xml")
            .contains("<RootTile>0-0-0</RootTile>")
    );
    let hits = &folder.json("pick out --at 500020.9,5000019.9 --at 500003.25,5000004.5")["hits"];
    assert!(hits[0].is_null());
    near_point(&hits[1]["position"], [500_003.25, 5_000_004.5, 7.0], 1e-4);
    for lod in ["0", "finest"] {
        let view =
            "--eye 500010,5000010,50 --target 500010,5000010,0 --up 0,1,0 --ortho 8 --size 16x16";
        folder
            .render(&format!("out {view} --shading texture --lod {lod}"))
            .expect(8, 8, RED);
    }
}

#[test]
fn rows_far_apart_are_not_taken_for_columns() {
    let strip = grid(40, 2, |x, y| DVec3::new(0.01 * x, 50.0 * y, y));
    let indices = (0..39)
        .flat_map(|i| [i, i + 40, i + 41, i, i + 41, i + 1])
        .map(f64::from);
    let folder = Folder::new().opc("in", strip, "<Indices>i.aara</Indices>");
    folder.write(
        "in/patches/top/i.aara",
        crate::opc_files::aara("int", &[39 * 6], indices),
    );
    folder.json("convert in -o out --format opc");
    near_point(
        &folder.json("pick out --at 0.2,25")["hits"][0]["position"],
        [0.2, 25.0, 0.5],
        1e-4,
    );
}

#[test]
fn a_tunnel_keeps_its_opcs_dates_and_groups() {
    let folder = Folder::new();
    folder.json("sample tunnel --length 24 -o tunnel");
    folder.json("convert tunnel --epochs always -o out --format opc");
    assert_eq!(folder.run("check out").status, 0);
    let [before, after] = ["tunnel", "out"].map(|path| folder.json(&format!("info {path} --scan")));
    assert_eq!(
        after["layers"].as_array().unwrap().len(),
        before["layers"].as_array().unwrap().len()
    );
    for key in ["name", "acquired", "groups", "tags", "levels"] {
        assert_eq!(after["layers"][1][key], before["layers"][1][key], "{key}");
    }
}

#[test]
fn what_is_no_grid_is_sent_to_merge_and_leaves_nothing() {
    let folder = Folder::with("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    folder.refuses(
        "convert a.obj -o out --format opc",
        &["a.obj", "eyepoint merge"],
    );
    folder.refuses("convert a.obj -o a.ply --patch-size 9", &["--patch-size"]);
    assert_eq!(folder.files(""), ["a.obj"]);
}

/// Two OPCs in a group, spelled as PRo3D's are. Their files name them in lower case.
fn served_tunnel() -> Folder {
    let folder = Folder::new();
    for (name, height) in [("East #1", 1.0), ("west", 2.0)] {
        let [textures, coordinates] = textured(1, "Photo.jpg");
        let own = Folder::new().opc(
            "o",
            square(height),
            &format!("<Textures>{textures}</Textures><Coordinates>{coordinates}</Coordinates>"),
        );
        own.write("o/patches/top/uv.aara", corner_coordinates());
        own.write("o/images/photo.png", png(1, &[RED]));
        for file in own.files("o") {
            let spelled = file
                .replace("o/patches", "Patches")
                .replace("o/images", "Images")
                .replace("patch.xml", "Patch.xml");
            // The server takes an address as it is.
            folder.write(
                &format!(
                    "t/{}/{spelled}",
                    name.replace(' ', "%20").replace('#', "%23")
                ),
                own.read(&file),
            );
        }
    }
    folder.write(
        "t/lining.xml",
        "<OpcGroup><OpcList><Opc>East #1</Opc><Opc>west</Opc><Opc>gone</Opc></OpcList></OpcGroup>",
    );
    folder
}

#[test]
fn a_server_gives_an_opc_by_its_folder_its_hierarchy_or_its_group() {
    let folder = served_tunnel();
    let server = Server::new(folder.path(""), |_, _| Answer::File(&[]));
    for path in ["t/west", "t/west/", "t/west/Patches/patchhierarchy.xml"] {
        let address = format!("{}/{path}", server.address);
        near(
            &folder.json(&format!("pick {address} --at 1,1 --strict"))["hits"][0]["position"][2],
            2.0,
            1e-9,
        );
    }
    let view =
        "--eye 2,2,9 --target 2,2,0 --up 0,1,0 --ortho 2 --size 8x8 --shading texture --strict";
    folder
        .render(&format!("{}/t/west {view}", server.address))
        .expect(4, 4, RED);

    let info = folder.json(&format!("info {}/t/lining.xml", server.address));
    assert_eq!(info["layers"][0]["name"], "East #1");
    assert_eq!(info["layers"][1]["groups"][0], "lining");
    assert!(info["warnings"][0].as_str().unwrap().contains("gone"));
}

#[test]
fn a_spelling_that_worked_is_tried_first() {
    let folder = Folder::with("a.dem", dem(33, 33, hills));
    folder.json("convert a.dem -o lower --format opc --patch-size 9");
    for file in folder.files("lower") {
        folder.write(
            &file
                .replace("lower/patches", "o/Patches")
                .replace("patch.xml", "Patch.xml"),
            folder.read(&file),
        );
    }
    let server = Server::new(folder.path(""), |_, _| Answer::File(&[]));
    let info = folder.json(&format!("info {}/o/ --scan --strict", server.address));
    assert_eq!(info["layers"][0]["levels"][2]["triangles"], 2 * 32 * 32);
    let misspelled = server
        .requests()
        .iter()
        .filter(|seen| seen.url.ends_with("/patch.xml"))
        .count();
    assert_eq!(misspelled, 1);
}

/// Short tubes of radius 3 m, one after the other round a quarter circle.
fn long_bend(count: usize) -> Folder {
    let folder = Folder::new();
    for number in 0..count {
        let wall = grid(17, 3, |x, y| {
            let (sin, cos) =
                ((number as f64 + y / 2.0) / count as f64 * std::f64::consts::FRAC_PI_2).sin_cos();
            let (up, out) = (x / 16.0 * std::f64::consts::TAU).sin_cos();
            DVec3::new(cos, sin, 0.0) * (300.0 + 3.0 * out) + DVec3::Z * 3.0 * up
        });
        folder.hierarchy(&format!("t/{number:03}"), "");
        folder.patch(&format!("t/{number:03}/patches/top"), wall, "");
    }
    folder
}

#[test]
fn opcs_behind_a_bend_are_not_drawn_and_the_picture_is_the_same() {
    let folder = long_bend(120);
    let view = "t --eye 300,6,0 --target 290,60,0 --fov 90 --size 320x180";
    let culled = folder.render(view);
    // A clip that cuts nothing makes the walls count as open.
    let whole = folder.render(&format!("{view} --clip 0,0,1,1000"));
    let [few, all] = [&culled, &whole].map(|picture| picture.json["triangles"].as_u64().unwrap());
    assert!(few * 2 < all, "{few} of {all}");
    assert!(culled.pixels == whole.pixels);
    assert_eq!(culled.covered(), 1.0);
    let from_above =
        folder.render("t --eye 150,150,900 --target 150,150,0 --up 0,1,0 --size 320x180");
    assert_eq!(from_above.json["triangles"], 120 * 64);
}
