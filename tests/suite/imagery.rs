//! Draping images and map tiles.

use crate::program::{Folder, Picture, near};
use crate::rasters::ascii_grid;
use crate::server::{Answer, Server};

const RED: [u8; 3] = [255, 0, 0];
const GREEN: [u8; 3] = [0, 255, 0];
const BLUE: [u8; 3] = [0, 0, 255];

fn write_image(folder: &Folder, name: &str, side: u32, colour: impl Fn(u32, u32) -> [u8; 4]) {
    folder.write(name, "");
    image::RgbaImage::from_fn(side, side, |x, y| colour(x, y).into())
        .save(folder.path(name))
        .unwrap();
}

fn opaque([red, green, blue]: [u8; 3]) -> [u8; 4] {
    [red, green, blue, 255]
}

/// One cell of 1,024 m, under stripes 8 m wide. A blue square, whose west half is transparent, lies in its north-west.
fn site() -> Folder {
    let folder = Folder::with("a.asc", ascii_grid([2, 2], [0.0; 2], 1024.0, |_, _| 0.0));
    write_image(&folder, "stripes.png", 1024, |x, _| {
        opaque(if x / 8 % 2 == 0 { RED } else { GREEN })
    });
    folder.write("stripes.pgw", "1\n0\n0\n-1\n0.5\n1023.5\n");
    write_image(&folder, "square.png", 16, |x, _| {
        if x < 8 { [0; 4] } else { opaque(BLUE) }
    });
    folder.write(
        "square.pgw",
        "\u{feff}2,0\r\n0\r\n0\r\n-2,0\r\n1\r\n1023\r\n",
    );
    folder
}

/// A pixel is a metre.
fn north_west(folder: &Folder, arguments: &str) -> Picture {
    folder.render(&format!(
        "{arguments} --eye 32,992,100 --target 32,992,0 --up 0,1,0 --ortho 64 --size 64x64"
    ))
}

#[test]
fn imagery_is_finer_than_the_terrain_and_later_images_lie_on_top() {
    let folder = site();
    for lod in ["auto", "finest"] {
        let view = north_west(
            &folder,
            &format!("a.asc --imagery stripes.png --imagery square.png --lod {lod}"),
        );
        for (x, y, colour) in [
            (4, 10, RED),
            (12, 10, GREEN),
            (24, 10, BLUE),
            (20, 50, RED),
            (60, 10, GREEN),
        ] {
            view.expect(x, y, colour);
        }
    }
    north_west(
        &folder,
        "a.asc --imagery stripes.png --imagery square.png --imagery-opacity 1,0.5",
    )
    .expect(20, 10, [128, 0, 128]);
    let bare = north_west(&folder, "a.asc");
    north_west(&folder, "a.asc --imagery square.png").expect(50, 50, bare.pixels[(50, 50)].0);
    assert_eq!(
        north_west(&folder, "a.asc --imagery square.png --shading slope").pixels,
        north_west(&folder, "a.asc --shading slope").pixels
    );
}

#[test]
fn a_pick_names_the_topmost_image_that_shows_there() {
    let found = site()
        .json("pick a.asc --imagery stripes.png --imagery square.png --at 21,1021 --at 5.5,1020.5")
        ["hits"]
        .clone();
    for (hit, name, pixel) in [
        (&found[0], "square.png", [10.0, 1.0]),
        (&found[1], "stripes.png", [5.0, 3.0]),
    ] {
        assert_eq!(hit["texture"]["name"], name);
        (0..2).for_each(|axis| near(&hit["texture"]["pixel"][axis], pixel[axis], 1e-9));
    }
}

#[test]
fn a_scene_file_keeps_its_imagery() {
    let folder = site();
    folder.json("convert a.asc --imagery stripes.png --imagery square.png --imagery-opacity 1,0.5 -o saved/a.eyepoint.toml");
    north_west(&folder, "saved/a.eyepoint.toml").expect(20, 10, [128, 0, 128]);
}

#[test]
fn an_image_with_no_place_is_refused_and_one_elsewhere_is_a_warning() {
    let folder = site();
    write_image(&folder, "photo.png", 1, |_, _| opaque(RED));
    folder.refuses(
        "render a.asc --imagery photo.png -o a.png",
        &["photo.png", "georeferencing"],
    );
    folder.write("photo.pgw", "1 0 0 -1 9000 9000");
    assert!(
        north_west(&folder, "a.asc --imagery photo.png").json["warnings"]
            .to_string()
            .contains("covers none")
    );
    folder.refuses(
        "render a.asc --imagery square.png -o square.pgw",
        &["square.pgw"],
    );
}

#[test]
fn an_absent_tile_gives_way_to_its_ancestor_and_rows_count_either_way() {
    // Web Mercator's middle is the terrain's south-west corner, and a tile of zoom 16 is 611 m wide.
    let folder = site();
    for (tile, colour) in [("15/16384/16383", RED), ("16/32769/32767", GREEN)] {
        write_image(&folder, &format!("tiles/{tile}.png"), 256, |_, _| {
            opaque(colour)
        });
    }
    write_image(&folder, "tms/16/32769/32768.png", 64, |_, _| opaque(BLUE));
    let server = Server::new(folder.path(""), |_, _| Answer::File(&[]));
    let view = |template: &str| {
        folder.render(&format!("a.asc --crs EPSG:3857 --imagery {template} --eye 512,512,99 --target 512,512,0 --up 0,1,0 --ortho 1024 --size 512x512"))
    };
    for root in [".", &server.address] {
        let picture = view(&format!("{root}/tiles/{{z}}/{{x}}/{{y}}.png"));
        picture.expect(100, 400, RED);
        picture.expect(400, 400, GREEN);
        assert_eq!(picture.json["warnings"], serde_json::json!([]));
    }
    view("tms/{z}/{x}/{-y}.png").expect(400, 400, BLUE);
    assert!(
        view("tms/{z}/{y}/{x}.png").json["warnings"]
            .to_string()
            .contains("no tile")
    );
}
