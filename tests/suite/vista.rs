use serde_json::json;

use crate::files::{Lod, Vst};
use crate::program::{near, near_point};

#[test]
fn both_byte_orders_read_alike() {
    for big_endian in [false, true] {
        let folder = Vst {
            big_endian,
            placement: "origin = 100,200,300",
            ..Vst::square()
        }
        .in_folder();
        let layer = &folder.json("info site.vst")["layers"][0];
        assert_eq!(
            layer["details"]["byte_order"],
            if big_endian { "big" } else { "little" }
        );
        assert_eq!(
            layer["bounds"],
            json!({ "min": [100.0, 200.0, 300.0], "max": [104.0, 204.0, 300.0] })
        );
        let hit = &folder.json("pick site.vst --at 101,201")["hits"][0];
        near_point(&hit["position"], [101.0, 201.0, 300.0], 1e-9);
        assert_eq!(
            hit["texture"],
            json!({ "name": "corners.png", "pixel": [0.25, 0.75] })
        );
        assert_eq!(folder.json("check site.vst")["passed"], true);
    }
}

#[test]
fn a_pixel_picks_an_isolated_point_only_within_the_radius() {
    let folder = Vst {
        levels: vec![Lod {
            points: vec![0, 3],
            ..Lod::default()
        }],
        ..Vst::square()
    }
    .in_folder();
    let camera = "--eye 2,2,10 --target 2,2,0 --ortho 5 --size 100x100";
    let hits = &folder.json(&format!(
        "pick site.vst {camera} --pick-radius 5 --pixel 12,8 --pixel 20,8"
    ))["hits"];
    near_point(&hits[0]["position"], [0.0, 4.0, 0.0], 0.0);
    assert!(hits[1].is_null());
}

#[test]
fn bearings_in_a_rovers_frame_run_from_x_towards_y() {
    let folder = Vst {
        placement: "up = 0,0,-1",
        ..Vst::square()
    }
    .in_folder();
    let found = folder.json("measure distance site.vst --at 1,1 --point 1,4,-3");
    near(&found["bearing_degrees"], 90.0, 1e-9);
    near(&found["vertical"], 3.0, 1e-9);
    near(&found["slope_degrees"], 45.0, 1e-9);
}

#[test]
fn check_names_each_broken_rule_with_its_place() {
    let levels = vec![
        Lod::of(5.0, &[&[0, 1, 2]]),
        Lod::of(9.0, &[&[0, 1, 2]]),
        Lod::of(0.0, &[&[0, 1, 2, 3]]),
    ];
    let file = Vst {
        levels,
        ..Vst::square()
    };
    let (folder, mut bytes) = (file.in_folder(), file.bytes());
    bytes[21] = 1;
    bytes.extend([0; 4]);
    folder.write("site.vst", bytes);
    let ran = folder.run("check site.vst");
    assert_eq!(
        (ran.status, ran.stdout.lines().count()),
        (1, 3),
        "{}",
        ran.stdout
    );
    assert!(
        ["byte 20", "reserved", "threshold"]
            .iter()
            .all(|part| ran.stdout.contains(part)),
        "{}",
        ran.stdout
    );
}

#[test]
fn what_convert_writes_has_the_same_surface_and_pixels() {
    let folder = Vst {
        placement: "origin = 2264000.123,-2264000.456,9",
        ..Vst::square()
    }
    .in_folder();
    assert_eq!(
        folder.json("convert site.vst -o out/copy.vst")["triangles"],
        2
    );
    assert_eq!(folder.json("check out/copy.vst --strict")["passed"], true);
    let hit = &folder.json("pick out/copy.vst --at 2264001.123,-2263999.456")["hits"][0];
    near_point(&hit["position"], [2_264_001.123, -2_263_999.456, 9.0], 1e-6);
    near(&hit["texture"]["pixel"][1], 0.75, 1e-5);
    folder.refuses("convert site.vst -o ./site.vst", &["site.vst", "input"]);
}

#[test]
fn written_texture_coordinates_end_at_the_middle_of_the_last_pixel() {
    let folder = crate::meshes::textured_square();
    folder.write("site/a.png", crate::files::png(3, &[[9; 3]; 15]));
    folder.json("convert site -o a.vst");
    // After the header, the box, one texture and the coordinate system.
    let vertices: Vec<[f32; 5]> =
        bytemuck::pod_collect_to_vec(&folder.read("a.vst")[40 + 24 + 2048 + 4096..][..80]);
    for (axis, pixels) in [(0, 3.0), (1, 5.0)] {
        let largest = vertices
            .iter()
            .map(|vertex| f64::from(vertex[axis]))
            .fold(0.0, f64::max);
        assert!(
            (0.0..1e-6).contains(&(1.0 - 1.0 / pixels - largest)),
            "{largest}"
        );
    }
}
