//! Reading glTF.

use serde_json::json;

use crate::files::{BLUE, GREEN, RED, WHITE};
use crate::model_files::{DRACO, MESHOPT, glb, gltf, square};
use crate::program::{Folder, near, near_point};

#[test]
fn nested_nodes_keep_survey_coordinates() {
    let (mut model, buffer) = square(1.0);
    // A quarter turn about Y takes x to −z, and z to x.
    let turn = [0.0, 0.5f64.sqrt(), 0.0, 0.5f64.sqrt()];
    model["nodes"] = json!([
        { "mesh": 0 },
        { "translation": [612_345.678, 300.0, -5_301_234.567], "rotation": turn, "children": [2] },
        { "mesh": 0, "scale": [-1.0, 2.0, 1.0] },
    ]);
    model["scenes"] = json!([{ "nodes": [0] }, { "nodes": [1] }]);
    model["scene"] = 1.into();
    let folder = Folder::with("a.gltf", gltf((model, buffer)));
    let bounds = &folder.json("info a.gltf --scan --strict")["layers"][0]["bounds"];
    near_point(&bounds["min"], [612_341.678, 302.0, -5_301_234.567], 1e-6);
    near_point(&bounds["max"], [612_345.678, 302.0, -5_301_230.567], 1e-6);
    near(
        &folder.json("pick a.gltf --at 612341.7,-5301230.6")["hits"][0]["position"][1],
        302.0,
        1e-6,
    );
}

#[test]
fn a_colour_factor_is_linear_light() {
    let view = "--eye 2,9,-2 --target 2,0,-2 --up 0,0,-1 --ortho 2 --size 8x8 --shading texture";
    Folder::with("a.glb", glb(square(1.0)))
        .render(&format!("a.glb {view}"))
        .expect(4, 4, [124, 255, 0]);
}

#[test]
fn packed_geometry_and_images_are_decoded() {
    for bytes in [DRACO, MESHOPT] {
        let folder = Folder::with("a.glb", bytes);
        let hit = &folder.json("pick a.glb --at 3,1 --strict")["hits"][0];
        near_point(&hit["position"], [3.0, 1.75, 1.0], 1e-3);
        near(&hit["texture"]["pixel"][0], 5.5, 0.01);
        let picture = folder.render(
            "a.glb --eye 2,9,2 --target 2,0,2 --up 0,0,-1 --ortho 4 --size 16x16 --shading texture",
        );
        for ([x, y], colour) in [
            ([3, 3], RED),
            ([12, 3], GREEN),
            ([3, 12], BLUE),
            ([12, 12], WHITE),
        ] {
            let found = picture.pixels[(x, y)].0;
            assert!(
                (0..3).all(|channel| found[channel].abs_diff(colour[channel]) <= 8),
                "{found:?}, not {colour:?}"
            );
        }
    }
}

#[test]
fn our_own_glb_comes_back_as_east_up_and_south() {
    let folder = Folder::with(
        "a.obj",
        "v 500000 5000000 7\nv 500004 5000000 7\nv 500000 5000004 11\nf 1 2 3\n",
    );
    folder.json("convert a.obj -o a.glb");
    near(
        &folder.json("pick a.glb --at 500001,-5000001 --strict")["hits"][0]["position"][1],
        8.0,
        1e-5,
    );
}

#[test]
fn a_faulty_model_is_refused_with_its_cause() {
    let changed = |pointer: &str, value: serde_json::Value| {
        let (mut model, buffer) = square(1.0);
        model["extensionsRequired"] = json!([]);
        *model.pointer_mut(pointer).unwrap() = value;
        glb((model, buffer))
    };
    let whole = glb(square(1.0));
    for (bytes, says) in [
        (whole[..whole.len() - 9].to_vec(), "cut short"),
        (changed("/asset/version", json!("1.0")), "glTF 1"),
        (
            changed("/extensionsRequired", json!(["EXT_unheard_of"])),
            "EXT_unheard_of",
        ),
        (
            changed("/nodes/0", json!({ "mesh": 0, "children": [0] })),
            "node 0",
        ),
        (
            changed("/accessors/0/count", json!(4_000_000_000u64)),
            "accessor 0",
        ),
    ] {
        Folder::with("a.glb", bytes).refuses("info a.glb", &["a.glb", says]);
    }
}
