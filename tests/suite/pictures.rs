//! Rendered pixels against values worked out by hand. With no adapter these fail.

use crate::files::{BLUE, GREEN, Lod, RED, Vst, WHITE, png};
use crate::program::{BACKGROUND, Folder};

/// Straight down on the square, at 20 pixels to the metre: its corners are at pixels 10 and 90.
const FROM_ABOVE: &str = "site.vst --eye 2,2,10 --target 2,2,0 --ortho 5 --size 100x100";

#[test]
fn the_image_is_upright_and_its_origin_is_the_middle_of_the_first_pixel() {
    let folder = Vst::square().in_folder();
    let picture = folder.render("site.vst --eye 2,2,10 --target 2,2,0 --ortho 4 --size 2000x2000");
    for (x, y, colour) in [
        (0, 0, RED),
        (1999, 0, GREEN),
        (0, 1999, BLUE),
        (1999, 1999, WHITE),
    ] {
        picture.expect(x, y, colour);
    }
    // A quarter of the way from red to green, in linear light: 200 is 0.578 and 20 is 0.007.
    picture.expect(500, 0, [176, 108, 20]);
}

#[test]
fn mipmaps_average_in_linear_light() {
    let vertices = Vst::square()
        .vertices
        .iter()
        .map(|&[s, t, x, y, z]| [s * 1.99, t * 1.99, x, y, z])
        .collect();
    let folder = Vst {
        vertices,
        ..Vst::square()
    }
    .in_folder();
    let chequers: Vec<[u8; 3]> = (0..512 * 512)
        .map(|i| [if (i + i / 512) % 2 == 0 { 0 } else { 255 }; 3])
        .collect();
    folder.write("corners.png", png(512, &chequers));
    // Half of white's light is sRGB 188, not 128.
    folder.render(FROM_ABOVE).expect(50, 50, [188; 3]);
}

#[test]
fn an_edge_through_the_middle_of_a_pixel_is_blended() {
    let folder = Vst::square().in_folder();
    folder.write("corners.png", png(1, &[[0, 0, 0]]));
    let picture =
        folder.render("site.vst --eye 1.975,2,10 --target 1.975,2,0 --ortho 5 --size 100x100");
    picture.expect(9, 50, BACKGROUND);
    picture.expect(10, 50, [188, 0, 188]);
    picture.expect(11, 50, [0, 0, 0]);
}

#[test]
fn strips_are_not_joined_to_each_other() {
    let vertices = [0.0, 1.0, 3.0, 4.0]
        .iter()
        .flat_map(|&x| [[0.0, 0.0, x, 4.0, 0.0], [0.0, 0.0, x, 0.0, 0.0]])
        .collect();
    let levels = vec![Lod::of(0.0, &[&[0, 1, 2, 3], &[4, 5, 6, 7]])];
    let picture = Vst {
        vertices,
        levels,
        ..Vst::square()
    }
    .in_folder()
    .render(FROM_ABOVE);
    picture.expect(20, 50, RED);
    picture.expect(80, 50, RED);
    assert_eq!(
        (picture.covered(), picture.json["triangles"].as_u64()),
        (2.0 * 20.0 * 80.0 / 1e4, Some(4))
    );
}

#[test]
fn points_are_round_and_of_the_size_asked() {
    let levels = vec![Lod {
        points: vec![0, 3],
        ..Lod::default()
    }];
    let picture = Vst {
        levels,
        ..Vst::square()
    }
    .in_folder()
    .render(&format!("{FROM_ABOVE} --point-size 16"));
    picture.expect(16, 10, RED);
    picture.expect(19, 10, BACKGROUND);
    picture.expect(16, 16, BACKGROUND);
    picture.expect(90, 84, WHITE);
}

#[test]
fn the_level_changes_exactly_at_its_threshold() {
    let levels = vec![Lod::of(10.0, &[&[0, 1, 2]]), Lod::of(0.0, &[&[0, 1, 2, 3]])];
    let folder = Vst {
        levels,
        ..Vst::square()
    }
    .in_folder();
    for (flags, level) in [
        ("10", 0),
        ("9.999", 1),
        ("19 --detail 2", 1),
        ("9 --lod 0", 0),
        ("50 --lod finest", 1),
    ] {
        let picture = folder.render(&format!(
            "site.vst --target 2,2,0 --ortho 5 --size 100x100 --eye 2,2,{flags}"
        ));
        assert_eq!(
            picture.json["layers"][0]["levels"],
            serde_json::json!([level, level]),
            "{flags}"
        );
        assert_eq!(
            picture.pixels[(80, 80)].0 == BACKGROUND,
            level == 0,
            "{flags}"
        );
    }
}

#[test]
fn a_pebble_far_from_zero_is_drawn_as_it_is_at_zero() {
    let vertices = Vst::square()
        .vertices
        .iter()
        .map(|&[s, t, x, y, z]| [s, t, x / 400.0, y / 400.0, z])
        .collect();
    let pebble = Vst {
        vertices,
        ..Vst::square()
    };
    let near = pebble
        .in_folder()
        .render("site.vst --size 90x90 --eye 0,-0.02,0.02 --target 0.005,0.005,0");
    let far = Vst {
        placement: "origin = 3396000,0,0",
        ..pebble
    }
    .in_folder();
    let far =
        far.render("site.vst --size 90x90 --eye 3396000,-0.02,0.02 --target 3396000.005,0.005,0");
    assert!(near.covered() > 0.05);
    near.pixels
        .enumerate_pixels()
        .for_each(|(x, y, colour)| far.expect(x, y, colour.0));
}

#[test]
fn the_nearer_of_two_close_sheets_wins_from_far_away() {
    let mut sheets = Vst::square();
    let corners = sheets.vertices.clone();
    sheets.vertices = [(0.0, 0.0), (0.5, 0.01)]
        .iter()
        .flat_map(|&(s, z)| corners.iter().map(move |v| [s, 0.0, v[2], v[3], z]))
        .collect();
    sheets.levels = vec![Lod::of(0.0, &[&[0, 1, 2, 3], &[4, 5, 6, 7]])];
    sheets
        .in_folder()
        .render("site.vst --eye 2,2,5000 --target 2,2,0 --fov 0.05 --size 50x50")
        .expect(25, 25, GREEN);
}

#[test]
fn wireframe_shows_edges_alone_and_lod_the_levels_colour() {
    let folder = Vst::square().in_folder();
    let wires = folder.render(&format!("{FROM_ABOVE} --shading wireframe"));
    wires.expect(30, 30, BACKGROUND);
    assert_ne!(wires.pixels[(30, 69)].0, BACKGROUND);
    let [red, green, blue] =
        folder.render(&format!("{FROM_ABOVE} --shading lod")).pixels[(30, 30)].0;
    assert!(blue > green && green > red, "level 0 is blue");
}

#[test]
fn the_default_view_has_up_at_the_top() {
    // A wall, with Z down, whose upper half is red.
    let vertices = vec![
        [0.0, 0.0, 5.0, 0.0, -4.0],
        [0.0, 0.5, 5.0, 0.0, 0.0],
        [0.0, 0.0, 5.0, 4.0, -4.0],
        [0.0, 0.5, 5.0, 4.0, 0.0],
    ];
    let picture = Vst {
        vertices,
        placement: "up = 0,0,-1",
        ..Vst::square()
    }
    .in_folder()
    .render("site.vst --size 100x100");
    let (top, bottom) = (picture.pixels[(50, 25)].0, picture.pixels[(50, 75)].0);
    assert!(
        top[0] > top[2] && bottom[2] > bottom[0],
        "{top:?} over {bottom:?}"
    );
}

#[test]
fn the_rover_sample_draws_surfaces_and_points() {
    let folder = Folder::new();
    let paths: Vec<String> =
        serde_json::from_value(folder.json("sample rover -o site")["paths"].take()).unwrap();
    assert_eq!(
        folder.json(&format!("check {}", paths.join(" ")))["passed"],
        true
    );
    let picture = folder.render(&format!("{} --size 320x180", paths.join(" ")));
    assert!(picture.covered() > 0.3 && picture.json["points"].as_u64() > Some(0));
}
