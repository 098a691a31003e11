//! VRML scenes whose answers can be worked out on paper.

use serde_json::json;

use crate::files::{BLUE, GREEN, RED, WHITE, png};
use crate::program::{Folder, near_point};

const FROM_ABOVE: &str = "--eye 2,9,2 --target 2,0,2 --up 0,0,-1 --ortho 4 --size 64x64";

fn scene(body: &str) -> Folder {
    Folder::with("a.wrl", format!("#VRML V2.0 utf8\n{body}"))
}

/// The scene as it was written, and after each way of converting it.
fn forms(folder: &Folder) -> [&'static str; 4] {
    folder.json("convert a.wrl -o far/b.wrb");
    folder.json("convert far/b.wrb -o c.wrb --compression EYEPOINT:20:9:8:12");
    folder.json("convert c.wrb -o far/away/d.wrl");
    ["a.wrl", "far/b.wrb", "c.wrb", "far/away/d.wrl"]
}

#[test]
fn protos_uses_and_transforms_place_shapes_in_every_form() {
    let folder = scene(
        "PROTO Block [ field SFVec3f size 2 2 2 ] { Shape { geometry Box { size IS size } } }
         DEF tall Block { size 2 6 2 }
         Transform { translation 10 1 0 scale 1 0.5 1 children USE tall }
         Transform { translation 20 0 0 rotation 0 0 1 1.5707963268 children Block { size 8 2 2 } }",
    );
    for file in forms(&folder) {
        let hits = folder.json(&format!(
            "pick {file} --at 0.5,0.25 --at 10.5,0.25 --at 20.5,0.25"
        ))["hits"]
            .take();
        for (index, top) in [[0.5, 3.0, 0.25], [10.5, 2.5, 0.25], [20.5, 4.0, 0.25]]
            .into_iter()
            .enumerate()
        {
            near_point(&hits[index]["position"], top, 1e-5);
        }
    }
}

#[test]
fn a_concave_face_keeps_its_notch() {
    let folder = scene(
        "Shape { geometry IndexedFaceSet { convex FALSE coordIndex [0 1 2 3 4]
           coord Coordinate { point [0 0 0, 0 0 4, 4 0 4, 1 0 2, 4 0 0] } } }",
    );
    for file in forms(&folder) {
        let hits = folder.json(&format!("pick {file} --at 0.5,2 --at 2,2"))["hits"].take();
        assert!(hits[0].is_object() && hits[1].is_null(), "{file}: {hits}");
    }
}

#[test]
fn an_inlined_texture_is_the_right_way_up_and_repeats_wherever_the_scene_is_written() {
    let folder = scene("Inline { url [\"gone.wrl\" \"parts/floor.wrl\"] }");
    folder.write("parts/four.png", png(2, &[RED, GREEN, BLUE, WHITE]));
    folder.write(
        "parts/floor.wrl",
        "#VRML V2.0 utf8\nShape { appearance Appearance { texture ImageTexture { url \"four.png\" } }
           geometry IndexedFaceSet { coordIndex [0 1 2 3] coord Coordinate { point [0 0 4, 4 0 4, 4 0 0, 0 0 0] }
             texCoord TextureCoordinate { point [0 0, 2 0, 2 1, 0 1] } } }",
    );
    for file in forms(&folder) {
        // The middles of these pixels are the middles of texels.
        let picture = folder
            .render(&format!("{file} {FROM_ABOVE} --shading texture").replace("64x64", "20x10"));
        [(6, 2, RED), (8, 2, GREEN), (11, 7, BLUE)]
            .into_iter()
            .for_each(|(x, y, colour)| {
                let found = picture.pixels[(x, y)].0;
                assert!(
                    (0..3).all(|channel| (found[channel] > 160) == (colour[channel] > 160)),
                    "{file} at {x},{y}: {found:?}"
                );
            });
    }
}

#[test]
fn an_lod_switches_at_its_range() {
    let folder = scene(
        "LOD { range [20] level [ Shape { geometry Box { } } Shape { geometry ElevationGrid { xDimension 2 zDimension 2 height [0 0 0 0] } } ] }",
    );
    for file in forms(&folder) {
        let triangles = |height: u32| {
            folder
                .render(&format!(
                    "{file} --eye 0,{height},0 --target 0,0,0 --up 0,0,-1 --size 16x16"
                ))
                .json["triangles"]
                .take()
        };
        assert_eq!(
            [triangles(19), triangles(21)],
            [json!(12), json!(2)],
            "{file}"
        );
    }
}

#[test]
fn version_1_carries_its_state_only_within_a_separator() {
    let text = "#VRML V1.0 ascii\nSeparator { Coordinate3 { point [0 1 0, 0 1 2, 2 1 0] }
        Separator { Translation { translation 0 5 0 } DEF face IndexedFaceSet { coordIndex [0, 1, 2, -1] } }
        Group { Translation { translation 9 1 0 } } USE face }";
    let hits =
        Folder::with("a.wrl", text).json("pick a.wrl --at 0.5,0.25 --at 9.5,0.25")["hits"].take();
    near_point(&hits[0]["position"], [0.5, 6.0, 0.25], 1e-9);
    near_point(&hits[1]["position"], [9.5, 2.0, 0.25], 1e-9);
}

#[test]
fn cycles_and_runaway_scenes_are_refused() {
    scene("Inline { url \"a.wrl\" } Shape { geometry Box { } }").refuses("info a.wrl", &["a.wrl"]);
    scene(&"Group { children [".repeat(50_000)).refuses("info a.wrl", &["a.wrl", "line 2", "deep"]);
    let doubled = |level: usize| {
        format!(
            "DEF n{} Group {{ children [ USE n{level} USE n{level} ] }}\n",
            level + 1
        )
    };
    let bomb = "DEF n0 Shape { geometry Box { } }\n".to_owned()
        + &(0..60).map(doubled).collect::<String>();
    scene(&bomb).refuses("info a.wrl", &["a.wrl", "10000000 nodes"]);
}

#[test]
fn converting_overwrites_no_inlined_file() {
    let (folder, inlined) = (
        scene("Inline { url \"b.wrl\" }"),
        "#VRML V2.0 utf8\nShape { geometry Box { } }",
    );
    folder.write("b.wrl", inlined);
    folder.refuses("convert a.wrl -o b.wrl", &["input"]);
    assert_eq!(folder.read("b.wrl"), inlined.as_bytes());
}

#[test]
fn protos_that_multiply_past_the_limit_are_refused_before_they_are_expanded() {
    let level = |level: usize| {
        format!(
            "PROTO P{level} [] {{ Group {{ children [ {} ] }} }}\n",
            format!("P{} {{}} ", level - 1).repeat(10)
        )
    };
    let protos = format!(
        "#VRML V2.0 utf8\nPROTO P0 [] {{ Shape {{ geometry Box {{}} }} }}\n{}",
        (1..=30).map(level).collect::<String>()
    );
    let folder = Folder::with("library.wrl", &protos);
    // Were they expanded first, the Inline that contains itself would be the error.
    for instance in [
        format!("{protos}Inline {{ url \"a.wrl\" }} P6 {{}}"),
        "#VRML V2.0 utf8\nInline { url \"a.wrl\" } EXTERNPROTO Q [] \"library.wrl#P30\" Q {}"
            .to_owned(),
    ] {
        folder.write("a.wrl", instance);
        folder.refuses("info a.wrl", &["PROTOs make more than 2000000 nodes"]);
    }
    folder.write("a.wrl", format!("{protos}P2 {{}}"));
    assert_eq!(
        folder.json("info a.wrl")["layers"][0]["levels"][0]["triangles"],
        1200
    );
}
