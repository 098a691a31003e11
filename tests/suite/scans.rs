//! Reading, picking, drawing and writing laser scans.

use serde_json::{Value, json};

use crate::program::{BACKGROUND, Folder, near, near_point};
use crate::scan_files::{LasPoint, OFFSET, e57, geo_keys, grid, las, las_records, wkt};
use crate::server::{Answer, Server};

const AT: &str = "--at 2600000.3,1200000.7";
const ABOVE: &str = "--eye 2600000.95,1200000.95,450 --target 2600000.95,1200000.95,400 --up 0,1,0 --ortho 1.6 --size 160x160";

fn values(hit: &Value) -> Value {
    json!([hit["intensity"], hit["classification"], hit["colour"]])
}

fn layer(folder: &Folder, arguments: &str) -> Value {
    folder.json(&format!("info {arguments}"))["layers"][0].clone()
}

fn count(folder: &Folder, arguments: &str) -> Value {
    layer(folder, arguments)["levels"]
        .as_array()
        .unwrap()
        .last()
        .unwrap()["points"]
        .clone()
}

#[test]
fn every_version_and_point_format_gives_the_stored_point_plain_and_compressed() {
    for (minor, format) in [
        (0, 0),
        (1, 1),
        (2, 2),
        (2, 3),
        (3, 4),
        (3, 5),
        (4, 1),
        (4, 6),
        (4, 7),
        (4, 8),
        (4, 9),
        (4, 10),
    ] {
        let folder = Folder::with("a.las", las(minor, format, &[], &grid(20)));
        folder.json("convert a.las -o b.laz");
        let colour = [2, 3, 5, 7, 8, 10].contains(&format).then_some([3, 7, 77]);
        for file in ["a.las", "b.laz"] {
            let picked = folder.json(&format!("pick {file} {AT} --strict"));
            assert_eq!(
                picked["hits"][0]["position"],
                json!([2600000.3, 1200000.7, 400.03]),
                "{format}"
            );
            assert_eq!(
                values(&picked["hits"][0]),
                json!([143.0, 2, colour]),
                "{format}"
            );
            assert_eq!(folder.json(&format!("check {file}"))["passed"], true);
        }
    }
}

#[test]
fn the_whole_file_decides_how_many_bits_its_colours_have() {
    let mut points = grid(300);
    points[7 * 300 + 3].colour = [200, 100, 0];
    let colour = |points: &[LasPoint]| {
        Folder::with("a.las", las(2, 2, &[], points)).json(&format!("pick a.las {AT}"))["hits"][0]["colour"].clone()
    };
    assert_eq!(colour(&points), json!([200, 100, 0]));
    points.last_mut().unwrap().colour = [256, 0, 0];
    assert_eq!(colour(&points), json!([0, 0, 0]));
    points.iter_mut().for_each(|point| point.colour = [0; 3]);
    assert_eq!(colour(&points), Value::Null);
}

#[test]
fn units_come_from_the_wkt_or_the_keys_as_the_header_says_and_survive_conversion() {
    let both = [
        geo_keys(&[[3072, 32632], [3076, 9003], [4099, 9002]]),
        wkt(r#"PROJCS["site",UNIT["metre",1],AUTHORITY["EPSG","2056"]]"#),
    ];
    let folder = Folder::with("keys.las", las(2, 1, &both, &grid(4)));
    folder.write("wkt.las", las(4, 6, &both, &grid(4)));
    assert_eq!(
        layer(&folder, "wkt.las")["crs"],
        json!({"name": "site", "epsg": 2056, "unit": "metre", "vertical_unit": "metre"})
    );
    folder.json("convert keys.las -o a.laz --strict");
    folder.json("convert keys.las -o a.copc.laz --strict");
    for file in ["keys.las", "a.laz", "a.copc.laz"] {
        let layer = layer(&folder, &format!("{file} --scan"));
        assert_eq!(
            [&layer["crs"]["unit"], &layer["crs"]["vertical_unit"]],
            ["us-survey-foot", "foot"],
            "{file}"
        );
        near_point(
            &layer["bounds"]["min"],
            [792_481.584_963, 365_760.731_521, 121.92],
            1e-5,
        );
    }
    folder.refuses(
        "info keys.las wkt.las --strict",
        &["nothing is reprojected"],
    );
}

#[test]
fn degrees_go_on_the_ellipsoid() {
    let mut bytes = las(2, 0, &[geo_keys(&[[1024, 2], [2048, 4326]])], &grid(3));
    for (offset, value) in [
        (155, 90.0),
        (163, 0.0),
        (179, 90.2),
        (187, 90.0),
        (195, 0.2),
        (203, 0.0f64),
    ] {
        bytes[offset..offset + 8].copy_from_slice(&value.to_le_bytes());
    }
    let hit = &Folder::with("a.las", bytes).json("pick a.las --lonlat 90,0 --strict")["hits"][0];
    near_point(&hit["position"], [0.0, 6_378_137.0 + 400.0, 0.0], 1e-6);
}

#[test]
fn a_wrong_count_or_a_cut_is_named_and_the_whole_records_are_kept() {
    let sound = las(2, 1, &[], &grid(10));
    let with_count = |count: u32| [&sound[..107], &count.to_le_bytes(), &sound[111..]].concat();
    for (bytes, kept, says) in [
        (with_count(0), 100, "counts no points"),
        (with_count(u32::MAX), 100, "cut short"),
        (with_count(60), 60, "the rest is left out"),
        (sound[..sound.len() - 31].to_vec(), 98, "cut short"),
    ] {
        let folder = Folder::with("a.las", bytes);
        assert_eq!(count(&folder, "a.las --scan"), kept);
        // The second time, the warning must not be lost with the reading.
        for _ in 0..2 {
            folder.refuses(&format!("pick a.las {AT} --strict"), &["a.las", says]);
        }
        assert_eq!(folder.run("check a.las").status, 1);
    }
    Folder::with("a.las", &sound[..240]).refuses("info a.las", &["a.las", "no points"]);
}

#[test]
fn a_damaged_chunk_costs_its_own_points_and_a_cut_laz_is_refused() {
    for (minor, format) in [(2, 1), (4, 6)] {
        let folder = Folder::with("a.las", las(minor, format, &[], &grid(300)));
        folder.json("convert a.las -o a.laz");
        let mut bytes = folder.read("a.laz");
        folder.write("cut.laz", &bytes[..bytes.len() / 2]);
        folder.refuses("info cut.laz", &["cut.laz", "cut short"]);
        let start = u32::from_le_bytes(bytes[96..100].try_into().unwrap()) as usize;
        bytes[start + 44..start + 140].fill(0x7f);
        folder.write("a.laz", bytes);
        assert_eq!(count(&folder, "a.laz --scan"), 40_000);
        folder.refuses(
            "convert a.laz -o b.las --strict",
            &["a.laz", "50,000 points of 1 chunk are left out"],
        );
    }
}

#[test]
fn e57_scans_are_posed_and_each_has_only_its_own_values() {
    let folder = Folder::with("a.e57", e57());
    assert_eq!(count(&folder, "a.e57 --scan"), 400);
    assert_eq!(layer(&folder, "a.e57")["crs"]["epsg"], 2056);
    let hits = &folder.json("pick a.e57 --reach 0.01 --at 97,202 --at 0,5 --at 81,219")["hits"];
    near_point(&hits[0]["position"], [97.0, 202.0, 10.5], 1e-9);
    assert_eq!(values(&hits[0]), json!([null, null, [255, 0, 128]]));
    near_point(&hits[1]["position"], [0.0, 5.0, 0.0], 1e-9);
    assert_eq!(values(&hits[1]), json!([0.3, null, null]));
    assert_eq!(hits[2], Value::Null);

    let mut bytes = e57();
    bytes[2000] ^= 1;
    folder.write("flawed.e57", &bytes);
    folder.refuses(
        "info flawed.e57 --scan --strict",
        &["flawed.e57", "checksum"],
    );
    folder.write("cut.e57", &bytes[..3000]);
    folder.refuses("info cut.e57", &["cut.e57", "cut short"]);
}

#[test]
fn text_is_read_as_people_save_it() {
    let utf_16 = |text: &str| {
        [0xfeff]
            .into_iter()
            .chain(text.encode_utf16())
            .flat_map(u16::to_be_bytes)
            .collect::<Vec<u8>>()
    };
    let plain = json!([null, null, null]);
    let cases: [(Vec<u8>, Value); 11] = [
        ("1.5 -2.5 3\n9 9 9".into(), plain.clone()),
        ("1,5 -2,5 3 -7\r9 9 9 1\r".into(), json!([-7.0, null, null])),
        (
            "1\r\n1.5 -2.5 3 7 1 2 3\r\n1\r\n9 9 9\r\n".into(),
            json!([7.0, null, [1, 2, 3]]),
        ),
        (
            "1.5, -2.5, 3, 0, 0, 1\n9, 9, 9, 0.6, 0.8, 0\n".into(),
            plain.clone(),
        ),
        (
            "//X,Y,Z,Rf,Gf,Bf,Scalar field\n1\n1.5,-2.5,3,1,0.2,0,8\n".into(),
            json!([null, null, [255, 51, 0]]),
        ),
        (
            "Survey of 3 5 2026\n\nName;N;E;Class;H\n\"a;b\";-2,5;1,5;6;3\n;;;;\n".into(),
            json!([null, 6, null]),
        ),
        (
            "id\tcode\tz\ty\tx\n1\t\t3\t-2.5\t1.5\n".into(),
            plain.clone(),
        ),
        (
            "X (mm)  Y (mm)  Z (mm)\n------  ------  ------\n1500  -2500  3000\n".into(),
            plain.clone(),
        ),
        (
            "x,y,z,r,g,b\ncm,cm,cm\n150,-250,300,65535,512,0\n".into(),
            json!([null, null, [255, 2, 0]]),
        ),
        (
            "\u{feff}1.5\u{a0}\u{2212}2.5 3\n# end\n\u{1a}".into(),
            plain.clone(),
        ),
        (
            utf_16("x;y;z;Höhe\r\n1,5;\u{2212}2,5;3;ü\r\n"),
            plain.clone(),
        ),
    ];
    for (text, expected) in cases {
        let hit = &Folder::with("a.txt", &text)
            .json("pick a.txt --at 1.5,-2.5 --reach 0.1 --strict")["hits"][0];
        near_point(&hit["position"], [1.5, -2.5, 3.0], 1e-12);
        assert_eq!(values(hit), expected, "{}", String::from_utf8_lossy(&text));
    }
}

#[test]
fn text_that_may_mean_something_else_is_refused_or_warned_of() {
    for (text, says) in [
        ("ncols 3\nnrows 3\n1 2 3\n4 5 6\n7 8 9\n", "cellsize"),
        ("2\n2\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n", "not a format"),
        (
            "lat,lon,height\n47,8,400\n47.1,8,400\n",
            "longitude and latitude",
        ),
        ("x,y,z,x\n1,2,3,4\n", "both mean x"),
        (
            "1,500.5,300.5,9\n2,501.5,300.5,9\n3,502.5,300.5,9\n",
            "may number the points",
        ),
        ("Point ID X Y Z\n1 2 3 4 5 6\n", "columns may be mistaken"),
        ("x,y,z\n1,2,3\n1,5,2,5,3,5\n4,5,6\n", "line 3"),
        ("3\n1 2 3\n4 5 6\n", "it says 3 points, and there are 2"),
    ] {
        Folder::with("a.xyz", text).refuses("info a.xyz --strict", &["a.xyz", says]);
    }
}

#[test]
fn text_in_several_parts_loses_no_row_at_their_ends_and_counts_its_lines() {
    // Rows of 16 bytes end where the parts do, and with one byte more in front a CRLF is parted.
    for front in ["", " "] {
        let mut rows: Vec<String> = (0..300_000)
            .map(|row| format!("{row:06} 0.5 1.5\r\n"))
            .collect();
        rows[270_000] = "270000 0.5 one\r\n".into();
        let folder = Folder::with("a.xyz", front.to_owned() + &rows.concat());
        let described = folder.json("info a.xyz --scan");
        assert_eq!(described["layers"][0]["levels"][0]["points"], 299_999);
        assert!(
            described["warnings"][0]
                .as_str()
                .unwrap()
                .contains("line 270001: left out: 1 row")
        );
    }
}

#[test]
fn a_folder_opens_its_scans_and_its_tables_only_if_it_has_nothing_else() {
    let folder = Folder::with("site/places.csv", "x,y,z\n1,2,3\n");
    assert_eq!(layer(&folder, "site")["name"], "places");
    folder.write("site/a.las", las(2, 0, &[], &grid(20)));
    folder.write("site/b.e57", e57());
    folder.zip("site", "site.zip");
    for path in ["site", "site.zip"] {
        assert_eq!(
            folder.json(&format!("info {path} --strict"))["layers"]
                .as_array()
                .unwrap()
                .len(),
            2
        );
        assert_eq!(
            folder.json(&format!("pick {path} {AT} --reach 0.01"))["hits"][0]["layer"],
            "a"
        );
    }
}

#[test]
fn a_reach_takes_the_first_point_along_the_ray_and_no_reach_the_nearest_on_that_surface() {
    let folder = Folder::with("a.las", las(2, 0, &[], &grid(300)));
    let hit =
        |flags: &str| folder.json(&format!("pick a.las {flags}"))["hits"][0]["position"].clone();
    near_point(
        &hit("--at 2600020,1200007.01 --reach 0.21"),
        [2600020.2, 1200007.0, 402.02],
        1e-9,
    );
    near_point(
        &hit("--at 2600020.04,1200006.96"),
        [2600020.0, 1200007.0, 402.0],
        1e-9,
    );
    near_point(
        &hit("--ray 2600020.01,1200007,402,1,0,0.1 --reach 0.05"),
        [2600020.1, 1200007.0, 402.01],
        1e-9,
    );
    near_point(
        &hit(&format!("{ABOVE} --pixel 15,104")),
        [2600000.3, 1200000.7, 400.03],
        1e-6,
    );
    assert_eq!(hit("--at 2600020.05,1200007.05 --reach 0.05"), Value::Null);
    assert_eq!(hit("--at 2600031,1200007"), Value::Null);
    assert_eq!(hit("--at 2600020,1200007 --class 2"), Value::Null);
    assert_eq!(hit("--at 2600020,1200007 --clip 0,0,-1,401"), Value::Null);
}

#[test]
fn isolated_points_beside_triangles_are_hit_only_within_a_given_reach() {
    let folder = Folder::with(
        "a.obj",
        "v 0 0 0\nv 4 0 0\nv 0 4 0\nv 1 1 2\nv 9 9 2\nf 1 2 3\np 4 5\n",
    );
    folder.json("convert a.obj -o a.vst");
    for file in ["a.obj", "a.vst"] {
        let height = |flags: &str| {
            folder.json(&format!("pick {file} {flags}"))["hits"][0]["position"][2].clone()
        };
        near(&height("--at 1,1"), 0.0, 1e-6);
        assert!(height("--at 9,9").is_null());
        near(&height("--ray 1,1.05,9,0,0,-1 --reach 0.1"), 2.0, 1e-6);
    }
}

#[test]
fn shadings_show_the_stored_values_with_no_gaps_and_the_class_filter_is_kept_in_a_scene() {
    let folder = Folder::with("a.las", las(2, 2, &[], &grid(20)));
    let own = folder.render(&format!("a.las {ABOVE} --shading texture"));
    assert_eq!(own.covered(), 1.0);
    own.expect(15, 104, [3, 7, 77]);
    // Without 2% at each end, the range is 8 to 391.
    folder
        .render(&format!("a.las {ABOVE} --shading intensity"))
        .expect(15, 104, [90; 3]);
    folder
        .render(&format!("a.las {ABOVE} --shading intensity --range 0,143"))
        .expect(15, 104, [255; 3]);
    let sized = folder.render(&format!(
        "a.las {ABOVE} --shading classification --point-size 4"
    ));
    sized.expect(15, 104, [0xb9, 0x8a, 0x54]);
    sized.expect(145, 104, [0xe4, 0x57, 0x2e]);
    sized.expect(20, 100, BACKGROUND);
    folder.json(&format!(
        "convert a.las {ABOVE} --class 6 --class 9 --reach 0.5 -o a.eyepoint.toml"
    ));
    let filtered = folder.render("a.eyepoint.toml");
    assert_eq!(filtered.json["points"], 200);
    filtered.expect(15, 104, BACKGROUND);
}

#[test]
fn a_frame_keeps_to_the_point_budget_and_still_has_no_gaps() {
    let folder = Folder::with("a.las", las(2, 0, &[], &grid(500)));
    let view = "a.las --eye 2600025,1200025,450 --target 2600025,1200025,400 --up 0,1,0 --ortho 40 --size 600x600";
    let limited = folder.render(&format!("{view} --point-budget 0.03"));
    assert!((10_000..=30_000).contains(&limited.json["points"].as_u64().unwrap()));
    assert!(limited.covered() > 0.995, "{}", limited.covered());
    assert_eq!(
        folder
            .render(&format!("{view} --point-budget 0.03 --lod finest"))
            .json["points"],
        250_000
    );
}

#[test]
fn conversion_keeps_every_byte_of_the_records_that_pass_the_clips_and_the_filter() {
    let source = las(4, 8, &[], &grid(400));
    let folder = Folder::with("a.las", &source);
    let is_kept = |record: &Vec<u8>| {
        record[16] == 6 && i32::from_le_bytes(record[4..8].try_into().unwrap()) <= 35_000
    };
    let mut expected: Vec<Vec<u8>> = las_records(&source).into_iter().filter(is_kept).collect();
    for between in ["b.las", "b.laz", "b.copc.laz"] {
        let written = folder.json(&format!(
            "convert a.las --class 6 --clip 0,-1,0,1200035.01 -o {between} --strict"
        ));
        assert_eq!(written["points"], 200 * 351);
        folder.json(&format!("convert {between} -o c.las --strict"));
        let mut found = las_records(&folder.read("c.las"));
        if between == "b.copc.laz" {
            found.sort();
            expected.sort();
        }
        assert!(found == expected, "{between}");
        assert_eq!(folder.json(&format!("check {between}"))["passed"], true);
    }
    assert!(
        folder
            .files("")
            .iter()
            .all(|file| !file.ends_with(".index"))
    );
    folder.refuses("convert a.las -o a.las", &["is an input"]);
    folder.refuses("convert a.las --class 9 -o d.laz", &["nothing to write"]);
}

#[test]
fn other_sources_become_las_with_their_decimals_and_a_word_on_what_changes() {
    let folder = Folder::with(
        "a.xyz",
        "512304.8431 5403203.089 413.3 -100 1 2 3\n512300 5403200 410 900 4 5 6\n",
    );
    folder.write("b.las", las(2, 2, &[], &grid(20)));
    folder.refuses(
        "convert a.xyz -o c.laz --strict",
        &["intensities of a are stretched"],
    );
    folder.json("convert a.xyz -o c.laz");
    let hit = &folder.json("pick c.laz --at 512304.8431,5403203.089")["hits"][0];
    near_point(&hit["position"], [512304.8431, 5403203.089, 413.3], 1e-9);
    assert_eq!(values(hit), json!([0.0, 0, [1, 2, 3]]));
    folder.json("convert b.las c.laz -o d.laz");
    let hit = &folder.json(&format!("pick d.laz {AT} --reach 0.01"))["hits"][0];
    near_point(
        &hit["position"],
        [OFFSET[0] + 0.3, OFFSET[1] + 0.7, 400.03],
        1e-6,
    );
    assert_eq!(values(hit), json!([143.0, 2, [3, 7, 77]]));
}

#[test]
fn a_copc_is_read_by_ranges_with_no_index_and_its_levels_add_up() {
    let mut points = grid(600);
    // Noise, or it would compress to nothing.
    for (index, point) in points.iter_mut().enumerate() {
        point.intensity = (index as u32)
            .wrapping_mul(2_654_435_761)
            .rotate_left(index as u32) as u16;
    }
    let folder = Folder::with("a.las", las(4, 6, &[], &points));
    folder.json("convert a.las -o www/a.copc.laz");
    let levels = layer(&folder, "www/a.copc.laz")["levels"].clone();
    assert_eq!([&levels[1]["points"], &levels[1]["patches"]], [360_000, 5]);
    assert_eq!(
        folder.json("convert www/a.copc.laz --lod 0 -o b.las")["points"],
        levels[0]["points"]
    );

    let server = Server::new(folder.path("www"), |_, _| Answer::Ranges("\"a\""));
    let hit = &folder.json(&format!(
        "pick {}/a.copc.laz {AT} --reach 0.01",
        server.address
    ))["hits"][0];
    near_point(&hit["position"], [2600000.3, 1200000.7, 400.03], 1e-6);
    let length = |range: &str| {
        let (first, last) = range["bytes=".len()..].split_once('-').unwrap();
        last.parse::<usize>().unwrap() - first.parse::<usize>().unwrap()
    };
    let fetched: usize = server
        .requests()
        .iter()
        .map(|seen| length(&seen.headers["range"]))
        .sum();
    assert!(
        fetched < folder.read("www/a.copc.laz").len() * 6 / 10,
        "{fetched}"
    );
    assert!(
        folder
            .files("")
            .iter()
            .all(|file| !file.ends_with(".index"))
    );

    // With its cube in the wrong place, the tree would hide every point.
    let mut bytes = folder.read("www/a.copc.laz");
    bytes[429..437].copy_from_slice(&0f64.to_le_bytes());
    folder.write("moved.laz", bytes);
    let picked = folder.json(&format!("pick moved.laz {AT}"));
    assert_eq!(picked["hits"][0]["position"], hit["position"]);
    assert!(
        picked["warnings"][0]
            .as_str()
            .unwrap()
            .contains("read as a plain LAZ")
    );
}
