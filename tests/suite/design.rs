//! Measuring against a tunnel's design.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};
use serde_json::json;

use crate::clouds::{scattered, xyz};
use crate::program::{Folder, near, near_point};

/// Due north from 500, 1000 at a height of 50. At 20 m along it, station 120 becomes 200.
pub const ALIGNMENT: &str = r#"<?xml version="1.0"?>
<LandXML><Units><Metric linearUnit="meter"/></Units><Alignments><Alignment name="&lt;b&gt;Süd" staStart="100">
<CoordGeom><Line><Start>1000 500</Start><End>1040 500</End></Line>
<Spiral rot="cw" length="30" radiusStart="INF" radiusEnd="150" spiType="clothoid"><Start>1040 500</Start><PI>1060 500</PI><End>1069.970 500.999</End></Spiral>
<Curve rot="cw"><Start>1069.970 500.999</Start><Center>1054.995 650.250</Center><End>1084.795 503.240</End></Curve></CoordGeom>
<StaEquation staInternal="120" staAhead="200"/>
<Profile><ProfAlign><PVI>100 50</PVI><ParaCurve length="10">150 50</ParaCurve><CircCurve radius="-200">170 51</CircCurve><PVI>190 51</PVI></ProfAlign></Profile>
</Alignment></Alignments></LandXML>"#;

/// A circle of radius 3 round the axis, in millimetres, with a loose line.
pub const PROFILE: &str = "0\nSECTION\n2\nHEADER\n9\n$INSUNITS\n70\n4\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n\
    0\nARC\n8\nA\n10\n0\n20\n0\n40\n3000\n50\n0\n51\n180\n0\nLWPOLYLINE\n8\nA\n10\n-3000\n20\n0\n42\n1\n10\n3000\n20\n0\n\
    0\nLINE\n8\nB\n10\n0\n20\n-4000\n11\n0\n21\n4000\n0\nENDSEC\n0\nEOF\n";

const DESIGN: &str = "--alignment a.xml --profile p.dxf";

/// From 2 to 32 m along the axis, the rock is 0.1 outside the design, but on the left from 10 to
/// 14 m it is 0.2 inside. A hole on the right is 4 m long and a quarter of the ring wide.
fn tunnel() -> Folder {
    let points = (0..120_000).filter_map(|index| {
        let along = 2.0 + 30.0 * scattered(index, 2);
        let way = DVec2::from_angle(TAU * scattered(index, 3));
        let radius = if (10.0..14.0).contains(&along) && way.x < 0.0 {
            2.8
        } else {
            3.1
        };
        let is_hidden = (24.0..28.0).contains(&along) && way.x > way.y.abs();
        (!is_hidden).then(|| {
            DVec3::new(
                500.0 + way.x * radius,
                1000.0 + along,
                50.0 + way.y * radius,
            )
        })
    });
    let folder = Folder::with("t.xyz", xyz(points));
    folder.write("a.xml", ALIGNMENT);
    folder.write("p.dxf", PROFILE);
    folder
}

const OVERBREAK: f64 = PI * (3.1 * 3.1 - 9.0);
const UNDERBREAK: f64 = PI * (9.0 - 2.8 * 2.8) / 2.0;

#[test]
fn a_deviation_has_the_volumes_the_coverage_and_the_sections_of_its_closed_form() {
    let folder = tunnel();
    let whole = folder.json(&format!(
        "measure deviation t.xyz {DESIGN} --tolerance 0.15 --interval 4 --map map.png"
    ));
    near(
        &whole["overbreak_volume"],
        OVERBREAK * (30.0 - 2.0 - 1.0),
        0.2,
    );
    near(&whole["underbreak_volume"], UNDERBREAK * 4.0, 0.1);
    near(&whole["covered"], 29.0 / 30.0, 0.004);
    near(&whole["min"], -0.2, 2e-4);
    near(&whole["under"], 8000.0, 10.0);
    assert_eq!([&whole["over"], &whole["left_out"]], [0, 0]);
    assert_eq!(whole["warnings"].as_array().unwrap().len(), 1);
    let sections = whole["sections"].as_array().unwrap();
    assert_eq!(
        json!(
            sections
                .iter()
                .map(|section| &section["station"])
                .collect::<Vec<_>>()
        ),
        json!([104.0, 108.0, 112.0, 116.0, 200.0, 204.0, 208.0])
    );
    near(&sections[0]["overbreak"], OVERBREAK, 0.01);
    near(&sections[2]["underbreak"], UNDERBREAK, 0.03);

    // The left wall is above the middle.
    let map = image::open(folder.path("map.png")).unwrap().into_rgb8();
    let at = |along: f64, share_down: f64| {
        map[(
            ((along - 2.0) / 30.0 * f64::from(map.width())) as u32,
            (share_down * f64::from(map.height())) as u32,
        )]
            .0
    };
    assert!(at(12.0, 0.25)[2] > at(12.0, 0.25)[0] + 40);
    assert_eq!([at(12.0, 0.75), at(26.0, 0.75)], [[232, 232, 226], [70; 3]]);

    let part = folder.json(&format!(
        "measure deviation t.xyz {DESIGN} --chainage 109.1,0,0 --chainage 104,0,0 --strict"
    ));
    near(&part["overbreak_volume"], OVERBREAK * 5.1, 0.001);
    near(&part["count"], 20_400.0, 5.0);
    let limited = folder.json(&format!(
        "measure deviation t.xyz {DESIGN} --max-distance 0.15"
    ));
    assert_eq!(limited["left_out"], whole["under"]);
}

#[test]
fn a_coarse_mesh_has_its_volume_and_clutter_and_few_points_are_named() {
    let folder = tunnel();
    folder.write("box.txt", "-2 -2\n2 -2\n2 2\n-2 2\n");
    let corners = [1005.0, 1015.0].map(|y| {
        [(-2.5, -2.5), (2.5, -2.5), (2.5, 2.5), (-2.5, 2.5)]
            .map(|(x, z)| format!("v {} {y} {}\n", 500.0 + x, 50.0 + z))
            .concat()
    });
    folder.write(
        "m.obj",
        corners.concat() + "f 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n",
    );
    let mesh = folder.json("measure deviation m.obj --alignment a.xml --profile box.txt --strict");
    assert_eq!(mesh["count"], 8);
    near(&mesh["overbreak_volume"], 90.0, 2.0);
    near(&mesh["sections"][5]["overbreak"], 9.0, 1e-6);

    let duct = (0..5000).map(|index| {
        DVec3::new(
            499.5 + scattered(index, 2),
            1003.0 + 5.0 * scattered(index, 3),
            52.0,
        )
    });
    folder.write("duct.xyz", xyz(duct));
    assert!(
        folder
            .run(&format!("measure deviation t.xyz duct.xyz {DESIGN}"))
            .stderr
            .contains("such as a duct")
    );
    folder.write("few.xyz", "503.5 1005 50\n500 1010 52\n500 990 50\n");
    let few = folder.json(&format!("measure deviation few.xyz {DESIGN}"));
    assert_eq!(
        [&few["count"], &few["left_out"], &few["overbreak_volume"]],
        [&json!(2), &json!(1), &json!(null)]
    );
    near(&few["mean"], -0.25, 1e-9);
}

#[test]
fn sections_and_picks_go_by_the_stations_of_the_design() {
    let folder = tunnel();
    let section = folder.json(&format!(
        "measure section t.xyz {DESIGN} --station 202 --svg s.svg"
    ));
    assert_eq!(
        (
            &section["station"],
            section["outlines"].as_array().unwrap().len()
        ),
        (&json!(202.0), 1)
    );
    near(&section["overbreak"], OVERBREAK, 0.01);
    let series = folder.json(&format!("measure section t.xyz {DESIGN} --interval 10"));
    assert_eq!(
        [
            &series["sections"][1]["station"],
            &series["sections"][2]["station"]
        ],
        [110.0, 200.0]
    );
    near(&series["axis_length"], 30.0, 0.01);
    // With no alignment, the axis comes from the walls.
    near(
        &folder.json("measure section t.xyz --station 4")["area"],
        PI * 3.1 * 3.1,
        0.02,
    );

    let hit = &folder.json("pick t.xyz a.xml p.dxf --ray 500,1022,50,1,0,0")["hits"][0];
    near(&hit["alignment"]["station"], 202.0, 0.1);
    near(&hit["alignment"]["offset"], 3.1, 0.01);
    near(&hit["deviation"], 0.1, 1e-3);
    let point = folder.json(&format!("measure point t.xyz {DESIGN} --chainage 205,-1,2"));
    near_point(&point["position"], [499.0, 1025.0, 52.0], 1e-9);
    folder.refuses(
        &format!("measure point t.xyz {DESIGN} --chainage 150,0,0"),
        &["a.xml", "station 150"],
    );
    folder.refuses("measure deviation t.xyz --alignment a.xml", &["--profile"]);
    folder.refuses("info a.xml", &["--alignment"]);
    folder.refuses(
        &format!("measure section t.xyz {DESIGN} --station 202 --dxf p.dxf"),
        &["is an input"],
    );
}

#[test]
fn a_design_that_lies_elsewhere_stops_a_measurement_and_warns_a_pick() {
    let folder = tunnel();
    folder.write("swapped.csv", "x,y,z\n1000,500,50\n1040,500,50\n");
    folder.write("mm.csv", "-2000,0\n2000,0\n0,4000\n");
    let says = ["swapped.csv", " m away", "northing and easting"];
    folder.refuses(
        "measure deviation t.xyz --alignment swapped.csv --profile p.dxf",
        &says,
    );
    folder.refuses(
        "measure section t.xyz --alignment swapped.csv --station 5",
        &says,
    );
    assert!(
        folder.json("pick t.xyz --alignment swapped.csv --at 500,1010")["warnings"][0]
            .as_str()
            .unwrap()
            .contains(says[2])
    );
    folder.refuses(
        "measure deviation t.xyz --alignment a.xml --profile mm.csv",
        &["mm.csv", "4,000 m across", "millimetres"],
    );
}

#[test]
fn design_files_read_the_same_in_any_encoding_and_with_any_line_ends() {
    let folder = tunnel();
    folder.write("few.xyz", "503.5 1005 50\n504 1075 52\n");
    let measured = || folder.json(&format!("measure deviation few.xyz {DESIGN}"));
    let expected = measured();
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| {
            text.replace('\n', "\r\n")
                .chars()
                .map(|letter| letter as u8)
                .collect()
        },
        |text| format!("\u{feff}{}", text.replace('\n', "\r")).into_bytes(),
        |text| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| {
            text.replace('\n', " \r\n")
                .encode_utf16()
                .flat_map(u16::to_be_bytes)
                .collect()
        },
    ];
    for encode in encodings {
        folder.write("a.xml", encode(ALIGNMENT));
        folder.write("p.dxf", encode(PROFILE));
        assert_eq!(measured(), expected);
    }
}

#[test]
fn a_scene_keeps_the_design_and_its_report_is_one_page_in_which_text_stays_text() {
    let folder = tunnel();
    let view = "--eye 500,1012,50 --target 490,1012,50 --size 90x30 --ortho 4";
    folder.json(&format!(
        "convert t.xyz {DESIGN} --tolerance 0.15 --shading deviation {view} -o work/a.eyepoint.toml"
    ));
    let scene = folder.try_text("work/a.eyepoint.toml");
    assert!(scene.contains("alignment = \"../a.xml\""), "{scene}");
    let picture = folder.render("work/a.eyepoint.toml");
    let [tight, within] = [45, 5].map(|x| picture.pixels[(x, 15)].0);
    assert!(
        tight[2] > tight[0] + 40 && within[0].abs_diff(within[2]) < 10,
        "{tight:?}, {within:?}"
    );
    assert!(folder.render("work/a.eyepoint.toml --eye 520,990,70 --target 500,1015,50 --ortho 40 --size 300x200 --overlay design").pixels.pixels().any(|pixel| pixel.0 == [255, 214, 10]));

    let measurement = "[[measurement]]\nname = '<script>x</script>'\nnote = 'a & \"b\" <img>'\nkind = 'deviation'\noptions.interval = 10.0\n";
    folder.write("work/a.eyepoint.toml", scene + measurement);
    let saved = folder.json("measure saved work/a.eyepoint.toml --report r.html");
    let page = folder.try_text("r.html");
    assert!(
        ["<script", "<img", "<b>Süd", "http"]
            .iter()
            .all(|part| !page.contains(part))
    );
    let overbreak = format!(
        "{:.3} m³",
        saved["measurements"][0]["overbreak_volume"]
            .as_f64()
            .unwrap()
    );
    for part in [
        "&lt;script&gt;",
        "&lt;b&gt;Süd",
        "±0.15 m",
        "data:image/png;base64,",
        "has a hole",
        &overbreak,
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert_eq!(page.matches("<figure>").count(), 3);

    std::fs::rename(folder.path("a.xml"), folder.path("b.xml")).unwrap();
    assert!(
        folder
            .run("pick work/a.eyepoint.toml --at 500,1010")
            .stderr
            .contains("a.xml")
    );
    folder.json("measure deviation work/a.eyepoint.toml --alignment b.xml");
}

#[test]
fn the_library_measures_a_deviation_and_gives_stations() {
    let folder = tunnel();
    folder.json("convert t.xyz -o t.ply");
    let [alignment, profile] =
        ["a.xml", "p.dxf"].map(|name| folder.path(name).display().to_string());
    let terrain = eyepoint::Terrain::open(
        &[folder.path("t.ply")],
        &["--alignment", &alignment, "--profile", &profile],
    )
    .unwrap();
    let stretch = terrain
        .measure("deviation", &[[500.0, 1003.0, 50.0], [500.0, 1008.0, 50.0]])
        .unwrap();
    near(&stretch["overbreak_volume"], OVERBREAK * 5.0, 0.001);
    near(
        &terrain.measure("point", &[[501.0, 1025.0, 50.0]]).unwrap()["alignment"]["station"],
        205.0,
        1e-9,
    );
}
