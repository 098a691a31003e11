//! Terrain in and out of PLY, OBJ, GLB and VRML.

use glam::{DQuat, DVec3};
use serde_json::Value;

use crate::files::{BLUE, GREEN, RED, WHITE, dem, performer, png};
use crate::opc_files::{aara, corner_coordinates, square, textured};
use crate::program::{Folder, near, near_point, point};

const READ_BACK: [&str; 5] = ["ply", "obj", "wrl", "wrb", "vst"];
const SURVEY: &str = "v 612345 5301234 300.001\nv 612347 5301234 300.001\nv 612347 5301236 300.005\nv 612345 5301236 300.005\nf -4 -3 -2 -1\n";

#[test]
fn survey_coordinates_keep_their_millimetres() {
    let folder = Folder::with("a.obj", SURVEY);
    for format in READ_BACK {
        assert_eq!(
            folder.json(&format!("convert a.obj -o b.{format} --strict"))["triangles"],
            2
        );
        let hit = folder.json(&format!("pick b.{format} --at 612345.5,5301235"))["hits"][0].take();
        near_point(&hit["position"], [612_345.5, 5_301_235.0, 300.003], 1e-5);
    }
}

#[test]
fn a_clip_cuts_what_is_written() {
    let folder = Folder::with("a.dem", dem(11, 11, |x, _| x));
    for format in READ_BACK {
        folder.json(&format!("convert a.dem --clip 1,0,0,-100 -o b.{format}"));
        let bounds = folder.json(&format!("info b.{format} --scan"))["layers"][0]["bounds"].take();
        near_point(&bounds["min"], [100.0, 0.0, 100.0], 1e-3);
        near_point(&bounds["max"], [300.0, 300.0, 300.0], 1e-3);
        folder.refuses(
            &format!("convert a.dem --clip 1,0,0,-900 -o none.{format}"),
            &["nothing to write"],
        );
        assert!(!folder.path(&format!("none.{format}")).exists());
    }
}

#[test]
fn blended_textures_are_baked() {
    let [first, second] = [textured(1, "a.png"), textured(2, "b.png")];
    let body = format!(
        "<Textures>{}{}<DiffuseColor2Weights>w.aara</DiffuseColor2Weights></Textures><Coordinates>{}{}</Coordinates>",
        first[0], second[0], first[1], second[1]
    );
    let folder = Folder::new().opc("a", square(0.0), &body);
    let quarters: Vec<[u8; 3]> = (0..32 * 32)
        .map(|i| [RED, GREEN, BLUE, WHITE][i / 16 % 2 + i / 512 * 2])
        .collect();
    folder.write("a/patches/top/a.png", png(32, &quarters));
    folder.write("a/patches/top/b.png", png(1, &[GREEN]));
    folder.write("a/patches/top/uv.aara", corner_coordinates());
    folder.write(
        "a/patches/top/w.aara",
        aara("float", &[2, 2], [0.0, 3.0, 0.0, 1.0]),
    );
    let view = "--eye 2,2,9 --target 2,2,0 --ortho 4 --size 64x64 --shading texture";
    let source = folder.render(&format!("a {view}"));
    for format in ["obj", "wrl", "wrb", "vst"] {
        folder.json(&format!("convert a -o out/b.{format} --strict"));
        let baked = folder.render(&format!("out/b.{format} {view}"));
        [(12, 12), (50, 12), (12, 50), (50, 50)]
            .into_iter()
            .for_each(|at| baked.expect(at.0, at.1, source.pixels[at].0));
    }
    folder.refuses("convert a -o b.ply --strict", &["b.ply", "textures"]);
}

#[test]
fn a_glb_is_y_up_with_its_large_coordinates_in_the_node() {
    let folder = Folder::with("a.obj", SURVEY);
    folder.json("convert a.obj -o a.glb");
    let bytes = folder.read("a.glb");
    let word = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
    assert_eq!((&bytes[..4], word(8)), (&b"glTF"[..], bytes.len()));
    let gltf: Value = serde_json::from_slice(&bytes[20..20 + word(12)]).unwrap();
    let turn: DQuat = serde_json::from_value(gltf["nodes"][1]["rotation"].clone()).unwrap();
    assert!(
        (turn * DVec3::Z).abs_diff_eq(DVec3::Y, 1e-12)
            && (turn * DVec3::X).abs_diff_eq(DVec3::X, 1e-12)
    );
    let first =
        DVec3::from([0, 4, 8].map(|at| f64::from(f32::from_bits(word(28 + word(12) + at) as u32))));
    let placed = first + point(&gltf["nodes"][0]["translation"]);
    assert!(
        SURVEY.contains(&format!("v {} {} {:.3}\n", placed.x, placed.y, placed.z)),
        "{placed}"
    );
    near(&gltf["accessors"][0]["max"][0], 1.0, 1e-6);
}

#[test]
fn a_big_endian_ply_cloud_has_its_colours() {
    let header = "ply\r\nformat binary_big_endian 1.0\r\nelement vertex 2\r\nproperty float x\r\nproperty float y\r\nproperty float z\r\n\
                  property uchar red\r\nproperty uchar green\r\nproperty uchar blue\r\nend_header\r\n";
    let record = |x: f32, colour: [u8; 3]| {
        [[x, 2.0, 0.0].map(f32::to_be_bytes).as_flattened(), &colour].concat()
    };
    let bytes = [header.into(), record(1.0, RED), record(3.0, BLUE)].concat();
    let folder = Folder::with("a.ply", &bytes);
    let picture = folder.render(
        "a.ply --eye 2,2,9 --target 2,2,0 --ortho 4 --size 64x64 --point-size 9 --shading texture",
    );
    picture.expect(16, 32, RED);
    picture.expect(48, 32, BLUE);
    Folder::with("cut.ply", &bytes[..header.len() + 5]).refuses("info cut.ply", &["cut.ply"]);
}

#[test]
fn a_performer_strip_is_placed_by_its_transform_in_either_byte_order() {
    for order in [u32::to_le_bytes, u32::to_be_bytes] {
        let bytes = performer(order);
        near_point(
            &Folder::with("a.pfb", &bytes).json("pick a.pfb --at 13,3")["hits"][0]["position"],
            [13.0, 3.0, 2.5],
            1e-6,
        );
        Folder::with("cut.pfb", &bytes[..bytes.len() - 9])
            .refuses("info cut.pfb", &["cut.pfb", "byte"]);
    }
}
