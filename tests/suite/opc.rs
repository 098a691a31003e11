use glam::DVec3;
use serde_json::json;

use crate::files::{BLUE, GREEN, RED, WHITE, dds, png};
use crate::opc_files::{aara, corner_coordinates, grid, square, textured};
use crate::program::{BACKGROUND, Folder, near, near_point};

/// Straight down on the square, at 25 pixels to the metre.
const FROM_ABOVE: &str = "a --eye 2,2,10 --target 2,2,0 --ortho 4 --size 100x100 --shading texture";

fn with_textures(images: &[&str], more: &str) -> Folder {
    let parts: Vec<[String; 2]> = images
        .iter()
        .zip(1..)
        .map(|(image, number)| textured(number, image))
        .collect();
    let [textures, coordinates] =
        [0, 1].map(|part| parts.iter().map(|both| &*both[part]).collect::<String>());
    let folder = Folder::new().opc(
        "a",
        square(0.0),
        &format!("<Textures>{textures}{more}</Textures><Coordinates>{coordinates}</Coordinates>"),
    );
    folder.write("a/patches/top/uv.aara", corner_coordinates());
    folder
}

#[test]
fn offsets_move_picks_and_pixels_alike() {
    let folder = Folder::new().opc("a", square(0.0), "<Offsets>o.aara</Offsets>");
    for offsets in [
        aara("float", &[2, 2], [0.5; 4]),
        aara("double", &[1, 1, 4], [0.5; 4]),
        aara("float", &[4, 1, 1], [0.5; 4]),
    ] {
        folder.write("a/patches/top/o.aara", offsets);
        near_point(
            &folder.json("pick a --offsets 3 --at 1,1")["hits"][0]["position"],
            [1.0, 1.0, 1.5],
            1e-6,
        );
    }
    for (height, covered) in [(1.4, 1.0), (1.6, 0.0)] {
        assert_eq!(
            folder
                .render(&format!("{FROM_ABOVE} --offsets 3 --clip 0,0,1,-{height}"))
                .covered(),
            covered
        );
    }
}

#[test]
fn textures_blend_by_their_weights_and_masks_in_linear_light() {
    let folder = with_textures(
        &["black.png", "PYRAMID\\tile.png"],
        "<DiffuseColor2Weights>w.aara</DiffuseColor2Weights>",
    );
    folder.write("a/patches/top/black.png", png(1, &[[0; 3]]));
    folder.write("a/Images/Pyramid/tile.png", png(1, &[[255; 3]]));
    folder.write("a/patches/top/w.aara", aara("float", &[2, 2], [3.0; 4]));
    folder.write("a/Images/Pyramid/mask.png", png(2, &[[255; 3], [0; 3]]));
    let masks =
        "<item><key>tile</key><val><item><key>top</key><val>mask.png</val></item></val></item>";
    folder.write(
        "a/Images/Pyramid/imagepyramid.xml",
        format!("<ImagePyramid><PatchMaskMap>{masks}</PatchMaskMap></ImagePyramid>"),
    );
    let picture = folder.render(&format!("{FROM_ABOVE} --strict"));
    // Three quarters of white's light.
    picture.expect(10, 50, [225; 3]);
    picture.expect(90, 50, [0; 3]);
    let hits = &folder.json("pick a --at 0.4,2 --at 3.6,2")["hits"];
    assert_eq!(
        [0, 1].map(|hit| hits[hit]["texture"]["name"].clone()),
        ["PYRAMID/tile.png", "black.png"]
    );
}

#[test]
fn a_camera_paints_in_perspective_and_nothing_outside_its_image_or_behind_it() {
    // At 2,2,1 and looking north, level: it sees the ground from y = 3 on, and its image's middle
    // row is the horizon.
    let camera = "[[1,0,0,-2],[0,0,1,-1],[0,1,0,-2.1],[0,1,0,-2]]";
    let body = format!(
        "<Colors>c.aara</Colors><Textures>{}</Textures><Cameras><DiffuseColor1Camera>{camera}</DiffuseColor1Camera></Cameras>",
        textured(1, "photo.png")[0]
    );
    let folder = Folder::new().opc("a", square(0.0), &body);
    folder.write("a/patches/top/c.aara", aara("C3b", &[4], [240.0; 12]));
    let pixel = |i: usize| {
        [[RED, BLUE], [RED, GREEN]][usize::from(i % 64 >= 32)][usize::from(i / 64 >= 52)]
    };
    folder.write(
        "a/patches/top/photo.png",
        png(64, &(0..64 * 64).map(pixel).collect::<Vec<_>>()),
    );
    let picture = folder.render(FROM_ABOVE);
    // Row 52 of 64 looks down by 5 in 8, and so meets the ground at y = 3.6.
    for (x, y, colour) in [
        (40, 6, RED),
        (40, 14, BLUE),
        (60, 14, GREEN),
        (50, 30, WHITE),
        (5, 14, WHITE),
        (50, 90, WHITE),
    ] {
        picture.expect(x, y, colour);
    }
    near(
        &folder.json("pick a --at 2,3.6")["hits"][0]["texture"]["pixel"][1],
        51.5,
        1e-6,
    );
}

#[test]
fn alternative_layers_are_switched_and_may_be_dds_or_numbers() {
    let folder = with_textures(&["Photo\\0.tif", "Packed\\0.tif", "Slope\\0.exr"], "");
    folder.hierarchy("a", "<AvgGeometrySizes>[4.0]</AvgGeometrySizes>");
    folder.write("a/images/Photo/x", "");
    image::ImageBuffer::from_pixel(1, 1, image::Luma([0x8080u16]))
        .save(folder.path("a/images/Photo/0.tif"))
        .unwrap();
    folder.write("a/images/Packed/0.dds", dds());
    folder.write("a/images/Slope/x", "");
    exr::prelude::write_rgb_file(folder.path("a/images/Slope/0.exr"), 2, 1, |x, _| {
        (x as f32 * 30.0 - 5.0, 0.0f32, 0.0f32)
    })
    .unwrap();
    folder
        .render(&format!("{FROM_ABOVE} --strict"))
        .expect(50, 50, [128; 3]);
    let packed = folder.render(&format!("{FROM_ABOVE} --strict --texture packed"));
    packed.expect(50, 20, [255, 0, 0]);
    packed.expect(50, 80, [0, 0, 255]);
    // The two ends of viridis.
    let numbers = folder.render(&format!("{FROM_ABOVE} --strict --texture Slope"));
    numbers.expect(20, 50, [68, 1, 84]);
    numbers.expect(80, 50, [253, 231, 37]);
    folder.refuses(
        "pick a --at 1,1 --texture Gravity",
        &["Gravity", "Packed, Photo, Slope"],
    );
}

#[test]
fn groups_and_modes_choose_the_epochs() {
    let mut folder = Folder::new();
    for (name, date) in [
        ("e1", "2009-01-01 08:00"),
        ("e2", "2009-06-01T23:30:00Z"),
        ("e3", "2010-01-01"),
    ] {
        folder = folder.opc(&format!("t/opcs/{name}"), square(0.0), "");
        folder.hierarchy(
            &format!("t/opcs/{name}"),
            &format!(
                "<AcquisitionDate>{date}</AcquisitionDate><TagList><Tag>of {name}</Tag><Tag>{name}</Tag></TagList>"
            ),
        );
    }
    folder.write(
        "t/early.xml",
        "<OpcGroup><EpochVisibility>last</EpochVisibility><Opc>E1</Opc><Opc guid='e2'/></OpcGroup>",
    );
    folder.zip("t", "t.zip");
    for (flags, expected) in [
        ("t", "e2 e3"),
        ("t.zip --group early", "e2"),
        ("t --layer e1", "e1"),
        ("t --group early --epochs always", "e1 e2"),
        ("t --epochs last --to 2009-06-01", "e2"),
        ("t --epochs older --from 2009-06-01", "e2 e3"),
        ("t --epochs younger --from 2008-01-01 --to 2009-06-01", "e3"),
        ("t --epochs always --tag e1", "e1"),
        ("t --epochs never", ""),
    ] {
        let layers = folder.render(&format!("{flags} --size 8x8")).json["layers"].take();
        let names: Vec<&str> = layers
            .as_array()
            .unwrap()
            .iter()
            .map(|layer| layer["name"].as_str().unwrap())
            .collect();
        assert_eq!(names.join(" "), expected, "{flags}");
    }
    folder.refuses("pick t --at 1,1 --group late", &["late", "early"]);
}

fn two_levels() -> Folder {
    let folder = Folder::new().opc(
        "a",
        square(0.0),
        "<GlobalBoundingBox>[[0,0,0],[4,4,0]]</GlobalBoundingBox>",
    );
    folder
        .hierarchy("a", "<SubPatchMap><item><key>top</key><val><sw>west</sw><se>east</se></val></item></SubPatchMap>");
    folder.patch(
        "a/patches/west",
        grid(3, 5, |x, y| DVec3::new(x, 4.0 - y, 0.1)),
        "",
    );
    folder.patch(
        "a/patches/East",
        grid(9, 5, |x, y| DVec3::new(x + 2.0, 4.0 - y, 0.1)),
        "",
    );
    folder
}

#[test]
fn a_child_outside_its_parent_is_found_and_a_broken_one_leaves_the_parent() {
    let folder = two_levels();
    assert_eq!(
        folder.json("pick a --at 9,1 --strict")["hits"][0]["patch"],
        "east"
    );
    assert_eq!(
        folder
            .render("a --eye 9,2,1 --target 9,2,0 --size 20x20")
            .covered(),
        1.0
    );
    folder.write(
        "a/patches/East/p.aara",
        aara("V3d", &[60_000, 60_000], [0.0]),
    );
    let found = folder.json("pick a --at 1,1");
    assert!(
        found["hits"][0]["level"] == 0
            && found["warnings"][0]
                .as_str()
                .unwrap()
                .contains("East/p.aara"),
        "{found}"
    );
    assert_eq!(folder.run("check a").status, 1);
}

#[test]
fn a_far_view_reads_no_fine_array() {
    let folder = two_levels();
    folder.write("a/patches/west/p.aara", "damaged");
    assert_eq!(
        folder
            .render("a --eye 2,2,900 --target 2,2,0 --size 64x64 --strict")
            .json["layers"][0]["levels"],
        json!([0, 0])
    );
}

#[test]
fn cycles_entities_and_bad_indices_are_refused() {
    let folder = two_levels();
    folder.hierarchy(
        "a",
        "<SubPatchMap><item><key>top</key><val><sw>TOP</sw></val></item></SubPatchMap>",
    );
    folder.refuses("info a", &["patchhierarchy.xml", "twice"]);
    folder.write(
        "a/patches/patchhierarchy.xml",
        "<!DOCTYPE a [<!ENTITY b 'bb'><!ENTITY c '&b;&b;'>]><a>&c;</a>",
    );
    folder.refuses("info a", &["patchhierarchy.xml", "XML"]);
    let folder = Folder::new().opc("a", square(0.0), "<Indices>i.aara</Indices>");
    folder.write("a/patches/top/i.aara", aara("int", &[3], [0.0, 1.0, 4.0]));
    folder.refuses("info a --scan", &["i.aara", "is 4"]);
}

#[test]
fn a_cutaway_shows_and_picks_the_far_wall_whichever_way_the_tube_faces() {
    for turn in [0.2, -0.2] {
        let tube = grid(20, 33, |x, y| {
            DVec3::new(x, 3.0 * (y * turn).cos(), 3.0 * (y * turn).sin())
        });
        let folder = Folder::new().opc("a", tube, "");
        let height = |flags: &str| {
            folder.json(&format!("pick a --at 5,0 {flags}"))["hits"][0]["position"][2]
                .as_f64()
                .unwrap()
                .round()
        };
        assert_eq!((height(""), height("--cutaway")), (3.0, -3.0));
        let roof_alone =
            folder.render("a --eye 9,0,20 --target 9,0,0 --size 40x40 --cutaway --clip 0,0,1,-1");
        roof_alone.expect(20, 20, BACKGROUND);
    }
}

#[test]
fn the_sample_tunnel_is_sound_and_has_no_cracks_from_inside() {
    let folder = Folder::new();
    folder.json("sample tunnel --length 24 -o t");
    assert_eq!(folder.json("check t --strict")["passed"], true);
    let picture = folder
        .render("t --eye 431200.5,5268403.5,640 --target 431210,5268407,640 --fov 20 --size 480x270 --detail 0.15");
    let levels = &picture.json["layers"][0]["levels"];
    assert!(
        levels[0] != levels[1] && picture.json["layers"].as_array().unwrap().len() == 1,
        "{}",
        picture.json
    );
    // The far portal is in the right third.
    let leaks = picture
        .pixels
        .enumerate_pixels()
        .filter(|(x, _, pixel)| *x < 316 && pixel[2].saturating_sub(pixel[1]) > 12)
        .count();
    assert_eq!(leaks, 0);
}

#[test]
fn a_pro3d_surface_on_the_equator_is_on_mars_and_one_on_a_map_is_not() {
    for (north, frame) in [(DVec3::Z, "body-fixed"), (DVec3::Y, "local")] {
        let place = |x: f64, y: f64| DVec3::new(0.0, 3_394_000.0, 500.0) + DVec3::X * x + north * y;
        let folder = Folder::new().opc("a", grid(3, 3, place), "");
        folder.hierarchy(
            "a",
            "<AvgGeometrySizes>[1]</AvgGeometrySizes><AcquisitionDate>7/22/2009 2:27:01 PM</AcquisitionDate>",
        );
        let layer = folder.json("info a --strict")["layers"][0].take();
        assert_eq!(
            (&layer["frame"], &layer["acquired"]),
            (&frame.into(), &"2009-07-22T14:27:01".into())
        );
    }
}

#[test]
fn a_skirt_fills_the_crack_between_two_levels_and_shows_nowhere_else() {
    // The western half is one level finer, and its inner side dips below its neighbour's straight
    // one.
    let half = |side: usize, west: f64, dip: f64| {
        let last = side as f64 - 1.0;
        grid(side, side, |x, y| {
            let sag = if x == last && (0.3..0.7).contains(&(y / last)) {
                dip
            } else {
                0.0
            };
            DVec3::new(west + 4.0 * x / last, 4.0 - 4.0 * y / last, -sag)
        })
    };
    let folder = Folder::new().opc(
        "a",
        grid(3, 2, |x, y| DVec3::new(4.0 * x, 4.0 - 4.0 * y, 0.0)),
        "",
    );
    let items = "<item><key>top</key><val><sw>west</sw><se>east</se></val></item><item><key>west</key><val><sw>fine</sw></val></item>";
    folder.hierarchy("a", &format!("<SubPatchMap>{items}</SubPatchMap>"));
    for (name, positions) in [
        ("west", half(9, 0.0, 0.0)),
        ("east", half(9, 4.0, 0.0)),
        ("fine", half(17, 0.0, 0.3)),
    ] {
        folder.patch(&format!("a/patches/{name}"), positions, "");
    }
    let view = "a --lod finest --eye -6,2,4 --target 4,2,0 --size 200x200";
    let [skirted, bare] = ["", "--no-skirts"].map(|flag| folder.render(&format!("{view} {flag}")));
    let differing: Vec<(u32, u32)> = skirted
        .pixels
        .enumerate_pixels()
        .filter(|(x, y, pixel)| **pixel != bare.pixels[(*x, *y)])
        .map(|(x, y, _)| (x, y))
        .collect();
    assert!(
        differing.len() > 50
            && differing
                .iter()
                .all(|&(x, y)| x.abs_diff(100) < 45 && y.abs_diff(103) < 10),
        "{differing:?}"
    );
    assert!((100..107).all(|y| skirted.pixels[(100, y)].0 != crate::program::BACKGROUND));
}
