//! PLY and OBJ through the index on disk, which `--index-above 0` forces.

use crate::files::{BLUE, GREEN, RED, WHITE, png};
use crate::program::{Folder, near_point, point};

const SIDE: usize = 200;
const FROM_ABOVE: &str = "--eye 600100,5000100,400 --target 600100,5000100,0 --up 0,1,0 --ortho 190 --size 64x64 --shading texture";

/// Hills at map coordinates, under an image whose quarters are red, green, blue and white.
fn hills() -> Folder {
    let mut text = "mtllib a.mtl\nusemtl m\n".to_owned();
    for [x, y] in (0..SIDE * SIDE).map(|index| [index % SIDE, index / SIDE].map(|step| step as f64))
    {
        let height = 5.0 * (x * 0.1).sin() * (y * 0.13).cos();
        text += &format!(
            "v {} {} {height:.4}\nvt {} {}\n",
            600_000.123 + x,
            5_000_000.456 + y,
            x / 199.0,
            y / 199.0
        );
    }
    for first in (1..=SIDE * (SIDE - 1)).filter(|first| first % SIDE != 0) {
        let corners = [first, first + 1, first + SIDE + 1, first + SIDE]
            .map(|corner| format!("{corner}/{corner}"));
        text += &format!("f {}\n", corners.join(" "));
    }
    let folder = Folder::with("a.obj", text);
    let colour = |index: usize| [RED, GREEN, BLUE, WHITE][index / 128 * 2 + index % 16 / 8];
    folder.write("a.png", png(16, &(0..256).map(colour).collect::<Vec<_>>()));
    folder.write("a.mtl", "newmtl m\nmap_Kd a.png\n");
    folder
}

#[test]
fn an_indexed_mesh_is_the_mesh() {
    let folder = hills();
    folder.json("convert a.obj -o b.ply");
    for path in ["a.obj", "b.ply"] {
        let places = "--at 600000.2,5000000.5 --at 600099.623,5000099.956 --at 600198.9,5000031";
        let [indexed, whole] = ["--index-above 0", ""]
            .map(|flag| folder.json(&format!("pick {path} {places} {flag} --strict")));
        for hit in 0..3 {
            near_point(
                &indexed["hits"][hit]["position"],
                point(&whole["hits"][hit]["position"]),
                1e-6,
            );
        }
        assert_eq!(
            folder.json(&format!("convert {path} --index-above 0 -o {path}.glb"))["triangles"],
            2 * 199 * 199
        );
        for lod in ["auto", "finest"] {
            let picture =
                folder.render(&format!("{path} --index-above 0 {FROM_ABOVE} --lod {lod}"));
            assert_eq!(picture.covered(), 1.0);
            for ([x, y], colour) in [
                ([12, 12], RED),
                ([52, 12], GREEN),
                ([12, 52], BLUE),
                ([52, 52], WHITE),
            ] {
                picture.expect(x, y, colour);
            }
        }
    }
}

#[test]
fn an_indexed_mesh_has_the_same_default_camera() {
    let folder = hills();
    folder.json("convert a.obj -o plain.ply");
    folder.write("textured.ply", crate::mutations::subjects::TEXTURED_PLY);
    folder.json("sample rover -o site");
    folder.json("convert site -o wedges/site.obj");
    for path in ["a.obj", "plain.ply", "textured.ply", "wedges/site.obj"] {
        let [indexed, whole] = ["--index-above 0", ""].map(|flag| {
            folder.json(&format!("render {path} --size 32x24 {flag} -o view.png"));
            let reader = ::png::Decoder::new(std::io::Cursor::new(folder.read("view.png")))
                .read_info()
                .unwrap();
            let note = reader
                .info()
                .uncompressed_latin1_text
                .iter()
                .find(|note| note.keyword == "Camera")
                .unwrap();
            note.text
                .split([' ', '=', ','])
                .filter_map(|word| word.parse().ok())
                .collect::<Vec<f64>>()
        });
        assert!(whole.len() >= 6);
        for (indexed, whole) in indexed.iter().zip(&whole) {
            assert!(
                (indexed - whole).abs() < 1e-4,
                "{path}: {indexed}, not {whole}"
            );
        }
    }
}

#[test]
fn the_index_is_kept_until_the_file_changes() {
    let folder = hills();
    let pick = "pick a.obj --index-above 0 --at 600001,5000001";
    folder.json(pick);
    let kept = folder.files(".cache");
    assert!(folder.json("cache")["bytes"].as_u64().unwrap() > 100_000);
    folder.json(pick);
    assert_eq!(folder.files(".cache"), kept);
    folder.write(
        "a.obj",
        "v 600000 5000000 9\nv 600004 5000000 9\nv 600000 5000004 9\nf 1 2 3\n",
    );
    assert_eq!(folder.json(pick)["hits"][0]["position"][2], 9.0);
}
