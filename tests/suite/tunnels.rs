//! Sections and change, on tubes with closed forms.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use crate::opc_files::grid;
use crate::program::{Folder, near, near_point};

/// 20 m along x, in two patches, with its front inwards. `shape` gives the half width and half
/// height.
fn tube(folder: Folder, name: &str, shape: [f64; 2]) -> Folder {
    let wall = move |x: f64, turn: f64| {
        DVec3::new(
            652_000.0 + x,
            5_241_000.0 - shape[0] * (turn * TAU).sin(),
            -shape[1] * (turn * TAU).cos(),
        )
    };
    let folder = folder.opc(
        &format!("t/{name}"),
        grid(11, 37, |x, y| wall(x * 2.0, y / 36.0)),
        "",
    );
    folder.hierarchy(
        &format!("t/{name}"),
        "<SubPatchMap><item><key>top</key><val><sw>a</sw><nw>b</nw></val></item></SubPatchMap>",
    );
    for (patch, start) in [("a", 0.0), ("b", 0.5)] {
        folder.patch(
            &format!("t/{name}/patches/{patch}"),
            grid(21, 361, |x, y| wall(x, start + y / 720.0)),
            "",
        );
    }
    folder
}

#[test]
fn a_section_is_square_to_the_axis_and_joined_across_patches() {
    let folder = tube(Folder::new(), "round", [5.0, 5.0]);
    let found = folder.json(
        "measure section t --ray 652007.3,5241000,0,0,1,1 --svg s.svg --dxf s.dxf --csv s.csv",
    );
    assert_eq!(found["outlines"].as_array().unwrap().len(), 1);
    near(&found["area"], 25.0 * PI, 2e-3);
    near(&found["perimeter"], 10.0 * PI, 2e-4);
    near(&found["station"], 7.3, 1e-3);
    near(&found["circle"]["radius"], 5.0, 1e-4);
    near_point(
        &found["circle"]["centre"],
        [652_007.3, 5_241_000.0, 0.0],
        1e-3,
    );
    let drawing = String::from_utf8(folder.read("s.svg")).unwrap();
    assert!(
        roxmltree::Document::parse(&drawing)
            .unwrap()
            .descendants()
            .any(|node| node.text() == Some("layer: round"))
    );
    assert_eq!(
        String::from_utf8(folder.read("s.dxf"))
            .unwrap()
            .matches("POLYLINE\n8\nround\n")
            .count(),
        1
    );
}

#[test]
fn overbreak_and_underbreak_are_told_apart() {
    let folder = tube(
        tube(Folder::new(), "oval", [6.25, 4.0]),
        "round",
        [5.0, 5.0],
    );
    // The ellipse and the circle have one area, and share 4·a·b·atan(√(b/a)) of it.
    let each = 25.0 * PI - 100.0 * 0.8f64.atan();
    for design in ["--radius 5", "--design round"] {
        let found = folder.json(&format!(
            "measure section t --layer oval --plane 1,0,0,-652004 {design}"
        ));
        near(&found["overbreak"], each, 2e-3);
        near(&found["underbreak"], each, 2e-3);
    }
    let series = folder.json(
        "measure section t --layer oval --interval 4 --radius 5 --point 652003,5241000,0 --point 652017,5241000,0",
    );
    // At 3, 4, 8, 12, 16 and 17 m.
    assert_eq!(series["sections"].as_array().unwrap().len(), 6);
    near(&series["volume"], 14.0 * 25.0 * PI, 0.03);
    near(&series["overbreak_volume"], 14.0 * each, 0.03);
}

#[test]
fn a_series_runs_from_portal_to_portal_at_any_interval() {
    let folder = tube(Folder::new(), "round", [5.0, 5.0]);
    for interval in [1.0, 6.0, 50.0] {
        near(
            &folder.json(&format!("measure section t --interval {interval} --strict"))["volume"],
            20.0 * 25.0 * PI,
            0.1,
        );
    }
    folder.refuses(
        "measure section t --interval 4 --point 652003,5241000,0",
        &["two points"],
    );
    folder.refuses("measure section t --station -5", &["not in the tunnel"]);
    // Its portals are not square to the axis that is found.
    folder.json("sample tunnel --length 24 -o bent");
    let series = folder.json("measure section bent --interval 7 --strict");
    let area = series["sections"][1]["area"].as_f64().unwrap();
    near(
        &series["volume"],
        area * series["axis_length"].as_f64().unwrap(),
        area * 0.1,
    );
}

#[test]
fn only_a_flag_chooses_the_level_that_is_measured() {
    let folder = tube(Folder::new(), "round", [5.0, 5.0]);
    let cut =
        "[[measurement]]\nname = \"cut\"\nkind = \"section\"\noptions.plane = [1, 0, 0, -652004.5]";
    folder.write(
        "a.eyepoint.toml",
        format!("version = 1\npaths = [\"t\"]\n[settings]\nlod = 0\n{cut}"),
    );
    let coarse = 18.0 * 25.0 * (TAU / 36.0).sin();
    for (flag, area, level) in [("", 25.0 * PI, 1), ("--lod 0", coarse, 0)] {
        near(
            &folder.json(&format!(
                "measure section a.eyepoint.toml --plane 1,0,0,-652004.5 {flag}"
            ))["area"],
            area,
            2e-3,
        );
        near(
            &folder.json(&format!("measure saved a.eyepoint.toml {flag}"))["measurements"][0]["area"],
            area,
            2e-3,
        );
        assert_eq!(
            folder.json(&format!("pick a.eyepoint.toml --at 652004,5241001 {flag}"))["hits"][0]["level"],
            level
        );
    }
}

#[test]
fn the_last_of_several_changes_is_painted_as_in_the_window() {
    let folder = tube(
        tube(Folder::new(), "before", [5.0, 5.0]),
        "after",
        [4.98, 4.98],
    );
    let change = |base: &str, other: &str| {
        format!(
            "[[measurement]]\nname = \"{base}\"\nkind = \"change\"\noptions = {{ base = \"{base}\", other = \"{other}\" }}\n"
        )
    };
    folder.write(
        "a.eyepoint.toml",
        format!(
            "version = 1\npaths = [\"t\"]\n{}{}",
            change("before", "after"),
            change("after", "before")
        ),
    );
    let painted = folder.render(
        "a.eyepoint.toml --overlay measurements --eye 652010,5241000,0 --target 652010,5241001,-1 --size 16x16",
    );
    assert_eq!(painted.json["layers"][0]["name"], "before");
}

#[test]
fn change_is_signed_counts_each_vertex_once_and_leaves_out_what_has_no_base() {
    let folder = tube(
        tube(Folder::new(), "before", [5.0, 5.0]),
        "after",
        [4.98, 4.98],
    );
    let found = folder.json("measure change t --base before --other after");
    assert_eq!(
        (found["count"].as_u64(), found["left_out"].as_u64()),
        (Some(21 * 720), Some(0))
    );
    near(&found["min"], 0.02, 1e-5);
    near(&found["max"], 0.02, 1e-5);
    near(
        &folder.json("measure change t --base after --other before")["mean"],
        -0.02,
        1e-5,
    );
    assert_eq!(
        folder.json("measure change t --base before --other after --max-distance 0.01")["count"],
        0
    );
    // Closing in is red.
    let painted =
        folder.render("t --base before --other after --eye 652010,5241000,0 --target 652010,5241001,-1 --size 16x16");
    let [red, green, blue] = painted.pixels[(8, 8)].0;
    assert!(red > 70 && green < 20 && blue < 50, "{red} {green} {blue}");
    folder.hierarchy(
        "t/before",
        "<SubPatchMap><item><key>top</key><val><sw>a</sw></val></item></SubPatchMap>",
    );
    // Without a limit, the line that lies just 45° off the normal of both open edges would count
    // too.
    let half = folder.json("measure change t --base before --other after --max-distance 1");
    assert!(
        (21 * 361..=21 * 363).contains(&half["count"].as_u64().unwrap()),
        "{}",
        half["count"]
    );
}

#[test]
fn the_sample_tunnel_converges() {
    let folder = Folder::new();
    folder.json("sample tunnel --length 48 -o t");
    let found = folder.json("measure change t --base 2025-03-10 --other 2025-09-15");
    near(&found["max"], 0.12, 2e-3);
    near(&found["min"], 0.0, 1e-6);
}
