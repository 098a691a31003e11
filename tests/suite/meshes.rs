//! PLY, OBJ and MTL as MeshLab, Metashape and CloudCompare write them.

use crate::files::{BLUE, GREEN, RED, WHITE, png};
use crate::program::{Folder, near, near_point};

const CORNERS: [[u8; 3]; 4] = [RED, GREEN, BLUE, WHITE];
const XYZ: &str = "property float x\nproperty float y\nproperty float z\n";
const INDICES: &str = "property list uchar int vertex_indices\n";
const SQUARE: [&str; 4] = ["0 0 0", "2 0 0", "2 2 0", "0 2 0"];

/// Each quarter in one colour, as the rows of an image of 16 × 16 pixels.
pub fn quarters() -> Vec<[u8; 3]> {
    (0..256)
        .map(|index| CORNERS[index / 128 * 2 + index % 16 / 8])
        .collect()
}

/// `site/a.obj`, with `a.mtl` and `a.png` beside it.
pub fn textured_square() -> Folder {
    let folder = Folder::with("site/a.png", png(16, &quarters()));
    folder.write("site/a.mtl", "newmtl rock\nmap_Kd a.png\n");
    let body = "v 0 0 0\nv 2 0 0\nv 2 2 0\nv 0 2 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nusemtl rock\nf 1/1 2/2 3/3 4/4\n";
    folder.write("site/a.obj", format!("mtllib a.mtl\n{body}"));
    folder
}

/// The colours of the square's quarters, row by row from the top.
#[track_caller]
pub fn expect_quarters(folder: &Folder, path: &str, colours: [[u8; 3]; 4]) {
    let picture = folder.render(&format!(
        "{path} --size 40x40 --ortho 2 --eye 1,1,9 --target 1,1,0 --shading texture --strict"
    ));
    for ((x, y), colour) in [(10, 10), (32, 12), (8, 28), (30, 30)]
        .into_iter()
        .zip(colours)
    {
        picture.expect(x, y, colour);
    }
}

/// The square, with more on each vertex.
fn ply(
    comments: &str,
    vertex_properties: &str,
    more: [&str; 4],
    faces_header: &str,
    faces: &str,
) -> String {
    let rows: String = SQUARE
        .iter()
        .zip(more)
        .map(|(position, more)| format!("{position} {more}\n"))
        .collect();
    format!(
        "ply\nformat ascii 1.0\n{comments}element vertex 4\n{XYZ}{vertex_properties}{faces_header}end_header\n{rows}{faces}"
    )
}

#[test]
fn a_ply_shows_its_images_by_corners_or_by_vertices() {
    let folder = Folder::with("Rock Face.png", png(16, &quarters()));
    folder.write("plain.png", png(1, &[GREEN]));
    let comments = "comment TextureFile Rock Face.png\ncomment TEXTUREFILE plain.png\n";
    let by_corners = format!(
        "element face 2\n{INDICES}property list uchar float texcoord\nproperty int texnumber\n"
    );
    let faces = "3 0 1 2 6 0 0 1 0 1 1 1\n3 0 2 3 6 0 0 1 1 0 1 0\n";
    folder.write("a.ply", ply(comments, "", [""; 4], &by_corners, faces));
    expect_quarters(&folder, "a.ply", [RED, GREEN, BLUE, GREEN]);
    let by_vertices = "property float texture_u\nproperty float texture_v\n";
    folder.write(
        "b.ply",
        ply(
            comments,
            by_vertices,
            ["0 0", "1 0", "1 1", "0 1"],
            &format!("element face 1\n{INDICES}"),
            "4 0 1 2 3\n",
        ),
    );
    expect_quarters(&folder, "b.ply", CORNERS);
    near(
        &folder.json("pick b.ply --at 1.5,0.5")["hits"][0]["texture"]["pixel"][1],
        11.5,
        1e-4,
    );
    std::fs::remove_file(folder.path("plain.png")).unwrap();
    folder.refuses("info a.ply --strict", &["plain.png"]);
}

#[test]
fn a_binary_ply_has_colours_and_coordinates_on_its_faces_too() {
    let folder = Folder::with("a.png", png(16, &quarters()));
    let floats = |values: &[f32]| -> Vec<u8> {
        values
            .iter()
            .flat_map(|value| value.to_be_bytes())
            .collect()
    };
    let file = |properties: &str, first: Vec<u8>, second: Vec<u8>| {
        let header = format!(
            "ply\nformat binary_big_endian 1.0\ncomment TextureFile a.png\nelement vertex 4\n{XYZ}element face 2\nproperty list uchar uchar vertex_indices\n{properties}end_header\n"
        );
        [
            header.into_bytes(),
            floats(&[0., 0., 0., 2., 0., 0., 2., 2., 0., 0., 2., 0.]),
            vec![3, 0, 1, 2],
            first,
            vec![3, 0, 2, 3],
            second,
        ]
        .concat()
    };
    folder.write(
        "a.ply",
        file(
            "property uchar red\nproperty uchar green\nproperty uchar blue\n",
            RED.into(),
            BLUE.into(),
        ),
    );
    expect_quarters(&folder, "a.ply", [BLUE, RED, BLUE, RED]);
    let corners = |values: [f32; 6]| [vec![6], floats(&values)].concat();
    folder.write(
        "b.ply",
        file(
            "property list uchar float texcoord\n",
            corners([0., 0., 1., 0., 1., 1.]),
            corners([0., 0., 1., 1., 0., 1.]),
        ),
    );
    expect_quarters(&folder, "b.ply", CORNERS);
}

#[test]
fn colours_are_read_in_whatever_range_they_were_written() {
    let folder = Folder::new();
    for (kind, value) in [
        ("float", "200 100 50"),
        ("double", "0.7843 0.3922 0.1961"),
        ("ushort", "200 100 50"),
        ("ushort", "51400 25700 12850"),
        ("int", "200 100 50"),
    ] {
        let properties =
            format!("property {kind} red\nproperty {kind} green\nproperty {kind} blue\n");
        folder.write(
            "a.ply",
            ply(
                "",
                &properties,
                [value; 4],
                &format!("element face 1\n{INDICES}"),
                "4 0 1 2 3\n",
            ),
        );
        expect_quarters(&folder, "a.ply", [[200, 100, 50]; 4]);
    }
    folder.write(
        "a.obj",
        SQUARE
            .map(|position| format!("v {position} 1.004 0.4 0.2\n"))
            .concat()
            + "f 1 2 3 4\n",
    );
    expect_quarters(&folder, "a.obj", [[255, 102, 51]; 4]);
}

/// A face of two and one of four take as many bytes as two triangles.
#[test]
fn binary_faces_that_only_add_up_to_triangles_are_read_as_they_are() {
    let mut file = b"ply\nformat binary_little_endian 1.0\nelement vertex 4\nproperty float x\nproperty float y\n\
        property float z\nelement face 2\nproperty list uchar int vertex_indices\nend_header\n".to_vec();
    file.extend(
        [0f32, 0.0, 1.0, 2.0, 0.0, 1.0, 2.0, 2.0, 1.0, 0.0, 2.0, 1.0]
            .map(f32::to_le_bytes)
            .concat(),
    );
    for face in [&[0u32, 1][..], &[0, 1, 2, 3]] {
        file.push(face.len() as u8);
        file.extend(face.iter().flat_map(|index| index.to_le_bytes()));
    }
    let found = Folder::with("a.ply", file).json("pick a.ply --at 0.2,1.8 --at 1.8,0.2");
    assert!(
        found["hits"][0]["position"][2] == 1.0 && found["hits"][1]["position"][2] == 1.0,
        "{found}"
    );
}

#[test]
fn strips_are_triangles_that_all_face_one_way() {
    let strips = "element tristrips 1\nproperty list int int vertex_indices\n";
    let folder = Folder::with(
        "a.ply",
        ply("", "", [""; 4], strips, "9 3 0 2 1 1 -1 2 2 3\n"),
    );
    folder.write("above.obj", "v 0.5 1 1\nv 1.5 1 1\n");
    assert_eq!(
        folder.json("info a.ply --strict")["layers"][0]["levels"][0]["triangles"],
        2
    );
    assert_eq!(
        folder.json("measure change a.ply above.obj --base a --other above")["min"],
        1.0
    );
}

#[test]
fn a_row_of_the_wrong_length_shifts_no_other() {
    let folder = Folder::with("long.ply", ply("", "", ["90"; 4], "", ""));
    let info = folder.json("info long.ply");
    near_point(&info["layers"][0]["bounds"]["max"], [2.0, 2.0, 0.0], 0.0);
    assert!(
        info["warnings"][0]
            .as_str()
            .unwrap()
            .contains("4 rows with more values")
            && folder.run("check long.ply").status == 1
    );
    folder.write(
        "short.ply",
        ply("", "property float i\n", ["7", "", "7 7", "7"], "", ""),
    );
    folder.refuses("info short.ply", &["line 10", "fewer values"]);
    for separator in [" ", "\n"] {
        let header = format!("ply\nformat ascii 1.0\nelement vertex 4\n{XYZ}end_header\n");
        folder.write(
            "free.ply",
            header + &SQUARE.join(" ").replace(' ', separator),
        );
        near_point(
            &folder.json("info free.ply --strict")["layers"][0]["bounds"]["max"],
            [2.0, 2.0, 0.0],
            0.0,
        );
    }
}

#[test]
fn windows_non_numbers_and_folders_cost_nothing_else() {
    let normals = "property float nx\nproperty float ny\nproperty float nz\n";
    let more = [
        "0 0 1",
        "-nan(ind) nan(snan) 1.#QNAN",
        "0 0 1",
        "-1.#IND00 1.#INF 0",
    ];
    let folder = Folder::with(
        "a.ply",
        ply(
            "",
            normals,
            more,
            &format!("element face 1\n{INDICES}"),
            "4 0 1 2 3\n",
        ),
    );
    folder.write(
        "a.obj",
        "# from C:\\scans\\\r\nv 0 0 0\r\nv 2 0 \\\r\n0\r\nv 2 2 0\r\nvn -nan(ind) 0 0\r\nf 1//1 2//1 3//1\r\n",
    );
    for file in ["a.ply", "a.obj"] {
        near_point(
            &folder.json(&format!("pick {file} --at 1.5,0.5 --strict"))["hits"][0]["position"],
            [1.5, 0.5, 0.0],
            1e-9,
        );
    }
    folder.write("one.obj", "v 5 6 7\n");
    assert_eq!(
        folder.json("info one.obj")["layers"][0]["levels"][0]["points"],
        1
    );
}

#[test]
fn a_materials_image_follows_its_options() {
    let folder = textured_square();
    folder.write("site/2 b.png", folder.read("site/a.png"));
    for (statement, colours) in [
        ("-s 0.5 0.5 1 a.png", [BLUE; 4]),
        ("-o 0.5 a.png", [GREEN, RED, WHITE, BLUE]),
        ("-clamp on -o 0.5 0 0 a.png", [GREEN, GREEN, WHITE, WHITE]),
        ("-bm 1 2 b.png -imfchan r", CORNERS),
        ("-blendu off \"2 b.png\"", CORNERS),
    ] {
        folder.write("site/a.mtl", format!("newmtl rock\nmap_Kd {statement}\n"));
        expect_quarters(&folder, "site/a.obj", colours);
    }
    std::fs::rename(
        folder.path("site/a.mtl"),
        folder.path("site/north wall.mtl"),
    )
    .unwrap();
    let text = folder.try_text("site/a.obj");
    for name in ["\"north wall.mtl\"", "north wall.mtl"] {
        folder.write("site/a.obj", text.replace("a.mtl", name));
        expect_quarters(&folder, "site/a.obj", CORNERS);
    }
    folder.write("site/north wall.mtl", "newmtl shale\n");
    folder.refuses("info site/a.obj --strict", &["material 'rock'"]);
}

#[test]
fn a_flat_wall_is_first_seen_from_its_front() {
    let folder = textured_square();
    let flat = folder.try_text("site/a.obj");
    for sign in ["", "-"] {
        let corners = format!("v 0 0 0\nv 0 {sign}2 0\nv 0 {sign}2 2\nv 0 0 2\n");
        folder.write(
            "site/a.obj",
            flat.replace("v 0 0 0\nv 2 0 0\nv 2 2 0\nv 0 2 0\n", &corners),
        );
        let picture = folder.render("site/a.obj --size 60x60");
        picture.expect(20, 20, RED);
        picture.expect(38, 40, WHITE);
    }
}
