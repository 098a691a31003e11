//! Each tool against a closed form.

use serde_json::{Value, json};

use crate::files::{Lod, Vst, dem};
use crate::program::{Folder, near, near_point};

/// It rises 1 in 2 towards the bearing 36.87°.
fn ramp() -> Folder {
    Folder::with("ramp.dem", dem(150, 150, |x, y| 0.3 * x + 0.4 * y))
}

#[test]
fn a_profile_is_evenly_spaced_and_shows_a_hole_as_one() {
    let folder = ramp();
    let found =
        folder.json("measure profile ramp.dem --point -600,0,0 --point 600,0,0 --at 600,1200 --samples 9 --csv p.csv");
    let heights: Vec<Option<f64>> = found["samples"]
        .as_array()
        .unwrap()
        .iter()
        .map(|sample| sample["height"].as_f64().map(f64::round))
        .collect();
    assert_eq!(
        heights,
        [
            None,
            None,
            Some(0.0),
            Some(90.0),
            Some(180.0),
            Some(300.0),
            Some(420.0),
            Some(540.0),
            Some(660.0)
        ]
    );
    near(&found["covered"], 0.75, 1e-9);
    assert!(found["warnings"][0].as_str().unwrap().contains("75%"));
    let table = String::from_utf8(folder.read("p.csv")).unwrap();
    assert!(
        table.starts_with("station,height,position_x,position_y,position_z\n0.0,,,,\n"),
        "{table}"
    );
}

#[test]
fn area_plane_thickness_and_angle_match_the_ramp() {
    let folder = ramp();
    let corners = "ramp.dem --at 100,100 --at 2100,100 --at 1100,1100 --at 2100,2100 --at 100,2100";
    let area = folder.json(&format!("measure area {corners} --strict"));
    near(&area["horizontal_area"], 3e6, 1e-3);
    near(&area["surface_area"], 3e6 * 1.25f64.sqrt(), 1e-2);
    let plane = folder.json(&format!("measure plane {corners}"));
    near(&plane["dip_degrees"], 0.5f64.atan().to_degrees(), 1e-9);
    near(
        &plane["strike_degrees"],
        90.0 + 0.75f64.atan().to_degrees(),
        1e-9,
    );
    let thickness = folder.json(&format!("measure thickness {corners} --point 0,0,10"));
    near(&thickness["vertical_thickness"], 10.0, 1e-9);
    near(&thickness["true_thickness"], 10.0 / 1.25f64.sqrt(), 1e-9);
    near(
        &folder.json(
            "measure thickness ramp.dem --point 0,0,0 --point -4,9,1 --dip 90 --dip-direction 270",
        )["true_thickness"],
        4.0,
        1e-9,
    );
    near(
        &folder.json("measure angle ramp.dem --point 1,0,0 --point 0,0,0 --point -1,0,1")["angle_degrees"],
        135.0,
        1e-9,
    );
    near(
        &folder.json("measure point ramp.dem --at 100,200")["height"],
        110.0,
        1e-9,
    );
}

#[test]
fn a_ridge_holds_the_volume_of_its_prism() {
    let folder = Folder::with(
        "ridge.dem",
        dem(100, 100, |x, _| (300.0 - (x - 1500.0).abs()).max(0.0)),
    );
    let found = folder.json(
        "measure volume ridge.dem --at 1000,1000 --at 2000,1000 --at 2000,1700 --at 1000,1700",
    );
    near(&found["above"], 300.0 * 300.0 * 700.0, 1e-2);
    near(&found["below"], 0.0, 1e-2);
}

#[test]
fn impossible_measurements_say_what_is_wrong() {
    let folder = ramp();
    folder.refuses(
        "measure area ramp.dem --at 0,0 --at 90,90 --at 90,0 --at 0,90",
        &["crosses itself", "point 1", "point 3"],
    );
    folder.refuses(
        "measure volume ramp.dem --at 0,0 --at 30,30 --at 90,90",
        &["on a line"],
    );
    folder.refuses(
        "measure plane ramp.dem --at 0,0 --at 30,30",
        &["at least 3"],
    );
    folder.refuses("measure section ramp.dem --at 900,900", &["no tunnel"]);
    folder.refuses(
        "measure distance ramp.dem --at 0,0 --at 9,9 --geojson a.json",
        &["local frame"],
    );
    folder.refuses(
        "measure distance ramp.dem --at 0,0 --at 9,9 --csv ramp.dem",
        &["input"],
    );
}

#[test]
fn exaggeration_changes_the_picture_and_no_value() {
    let folder = ramp();
    let from_the_side = "ramp.dem --eye 0,-9000,0 --target 0,0,0 --ortho 8000 --size 81x81";
    // The top left corner is 1,788 m high, and a pixel is 98.8 m.
    for (factor, top) in [(1, 22), (2, 4)] {
        let picture = folder.render(&format!("{from_the_side} --exaggeration {factor}"));
        assert_eq!(
            (0..81).find(|&row| picture.pixels[(40, row)].0 != crate::program::BACKGROUND),
            Some(top)
        );
        let hit = folder.json(&format!(
            "pick {from_the_side} --exaggeration {factor} --pixel 40,{}",
            40 - 10 * factor
        ))["hits"][0]
            .take();
        near_point(
            &hit["position"],
            [0.0, 80_000.0 / 81.0 / 0.4, 80_000.0 / 81.0],
            1e-6,
        );
    }
}

#[test]
fn over_long_triangles_are_neither_drawn_nor_picked() {
    let mut file = Vst::square();
    file.vertices[3][2] = 40.0;
    let folder = file.in_folder();
    assert_eq!(
        folder.render("site.vst --max-edge 10 --size 32x32").json["triangles"],
        1
    );
    assert!(
        folder.json("pick site.vst --at 9,1")["hits"][0].is_object()
            && folder.json("pick site.vst --at 9,1 --max-edge 10")["hits"][0].is_null()
    );
}

#[test]
fn depth_edges_darken_only_what_lies_behind_a_step() {
    let mut file = Vst::square();
    file.vertices.push([0.5, 0.5, 2.0, 2.0, 1.0]);
    file.levels = vec![Lod {
        points: vec![4],
        ..Lod::of(0.0, &[&[0, 1, 2, 3]])
    }];
    let (folder, view) = (
        file.in_folder(),
        "site.vst --eye 2,2,10 --target 2,2,0 --ortho 4 --size 100x100 --point-size 6",
    );
    let (plain, edged) = (
        folder.render(view),
        folder.render(&format!("{view} --depth-edges")),
    );
    [(50, 50), (20, 70)]
        .into_iter()
        .for_each(|(x, y)| edged.expect(x, y, plain.pixels[(x, y)].0));
    assert!(edged.pixels[(54, 50)][1] < plain.pixels[(54, 50)][1] / 3 * 2);
}

#[test]
fn a_batch_of_picks_is_a_table_in_which_names_stay_text() {
    let folder = ramp();
    folder.write("in.csv", "name;x;y\r\n=1+1;100,0;200\r\nfar;-5;0\r\n");
    assert_eq!(
        folder.json("pick ramp.dem --points in.csv --csv out.csv")["hits"][1],
        Value::Null
    );
    let rows: Vec<Vec<String>> = csv::Reader::from_path(folder.path("out.csv"))
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect();
    assert_eq!(
        json!([rows[0][..5], rows[1][..5]]),
        json!([
            ["1", "'=1+1", "true", "100.0", "200.0"],
            ["2", "far", "false", "", ""]
        ])
    );
}

#[test]
fn geojson_has_longitude_and_latitude() {
    let folder = crate::tiles::island();
    folder.json("measure area set --lonlat -21.70,-16.07 --lonlat -21.70,-16.06 --lonlat -21.69,-16.06 --geojson a.geojson --strict");
    let feature =
        serde_json::from_slice::<Value>(&folder.read("a.geojson")).unwrap()["features"][0].take();
    // Given clockwise, and written the other way round.
    near(&feature["geometry"]["coordinates"][0][0][0], -21.69, 1e-9);
    near(
        &feature["properties"]["horizontal_area"],
        1106.6 * 1070.0 / 2.0,
        800.0,
    );
}

#[test]
fn points_nearly_in_a_line_are_no_plane_in_silence() {
    let folder = Folder::with(
        "a.dem",
        crate::files::dem(9, 9, |x, y| 30.0 - (x - 120.0).abs() / 4.0 + y / 3.0),
    );
    let rod = "--point 0,0,0 --point 10,0.002,0.001 --point 20,-0.001,0.002";
    for kind in ["plane", "area", "volume", "section"] {
        folder.refuses(
            &format!("measure {kind} a.dem {rod} --strict"),
            &["nearly in a line"],
        );
    }
    folder.refuses(
        &format!("measure thickness a.dem {rod} --point 5,5,5 --strict"),
        &["nearly in a line"],
    );
    folder.refuses(
        "measure area a.dem --at 30,100 --at 120,100 --at 210,100 --strict",
        &["line on the map"],
    );
    folder.json("measure plane a.dem --point 0,0,0 --point 10,1,0 --point 20,0,1 --strict");
}

#[test]
fn dxf_keeps_layers_apart_whatever_their_names() {
    let names = ["东线", "西线", "a+b", "A_b", "design"];
    let folder = Folder::new();
    for name in names {
        folder.write(
            &format!("site/{name}.obj"),
            "v 0 0 0\nv 4 0 0\nv 0 4 0\nf 1 2 3\n",
        );
    }
    folder.json("measure section site --plane 1,0,0,-1 --radius 1 --centre 1,0,0 --dxf a.dxf");
    let text = folder.try_text("a.dxf");
    let layers: Vec<&str> = text
        .split("POLYLINE\n8\n")
        .skip(1)
        .map(|rest| rest.lines().next().unwrap())
        .collect();
    assert_eq!(
        layers,
        [
            "A_b",
            "a_b-2",
            "design",
            r"\U+4E1C\U+7EBF",
            r"\U+897F\U+7EBF",
            "design-2"
        ]
    );
}

#[test]
fn geojson_is_cut_at_the_antimeridian() {
    let folder = crate::tiles::island();
    let points = "--point -6378137,1000,0 --point -6378137,-1000,0 --point -6378137,-1000,1000";
    for (kind, geometry) in [("distance", "MultiLineString"), ("area", "MultiPolygon")] {
        folder.json(&format!("measure {kind} set {points} --geojson a.json"));
        let written = serde_json::from_slice::<serde_json::Value>(&folder.read("a.json")).unwrap()
            ["features"][0]["geometry"]
            .take();
        assert!(
            written["type"] == geometry && written["coordinates"].as_array().unwrap().len() == 2,
            "{written}"
        );
    }
}
