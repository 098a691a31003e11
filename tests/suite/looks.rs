//! The best view, the rich style and single layers' looks, and scenes that keep them.

use crate::program::{Folder, near};

fn square(side: f64, height: f64) -> String {
    format!(
        "v 0 0 {height}\nv {side} 0 {height}\nv {side} {side} {height}\nv 0 {side} {height}\nf 1 2 3\nf 1 3 4\n"
    )
}

fn pixels(folder: &Folder, arguments: &str) -> image::RgbImage {
    folder.json(&format!("render {arguments} --size 160x120 -o out.png"));
    image::open(folder.path("out.png")).unwrap().into_rgb8()
}

#[test]
fn the_best_view_leaves_outliers_aside() {
    let rows = (0..2500).map(|row| format!("{} {} 0\n", row % 50, row / 50));
    let folder = Folder::with("a.xyz", rows.collect::<String>() + "9000 9000 0\n");
    assert!(folder.render("a.xyz --view best --size 160x120").covered() > 0.15);
}

#[test]
fn the_best_view_of_a_tunnel_is_from_inside_it() {
    let folder = Folder::new();
    folder.json("sample tunnel --length 24 -o tunnel");
    assert!(folder.render("tunnel --view best --size 160x120").covered() > 0.9);
}

#[test]
fn the_best_view_is_the_files_own_viewpoint_but_not_that_of_an_inlined_file() {
    let world = "#VRML V2.0 utf8\nViewpoint { position 0 0 3 }\nShape { geometry Box {} }\n";
    let folder = Folder::with("own.wrl", world);
    folder.write("outer.wrl", "#VRML V2.0 utf8\nInline { url \"own.wrl\" }\n");
    let from_there = pixels(&folder, "own.wrl --eye 0,0,3 --target 0,0,-7");
    assert!(pixels(&folder, "own.wrl --view best") == from_there);
    assert!(pixels(&folder, "outer.wrl --view best") != from_there);
}

#[test]
fn the_rich_style_has_the_sky_of_the_place_and_a_dark_underside() {
    let folder = Folder::with("a.obj", square(10.0, 0.0));
    let level = "a.obj --eye 5,-9,2 --target 5,5,2";
    let [red, _, blue] = pixels(&folder, &format!("{level} --style rich"))[(80, 2)].0;
    assert!(blue > red + 30);
    let [red, _, blue] = pixels(&folder, &format!("{level} --style rich --sky mars"))[(80, 2)].0;
    assert!(red > blue + 30);
    let plain = pixels(&folder, level);
    assert_eq!(plain[(80, 2)], plain[(80, 50)]);

    let green = |height: f64| {
        pixels(
            &folder,
            &format!("a.obj --style rich --eye 5,0,{height} --target 5,5,0"),
        )[(80, 60)][1]
    };
    assert!(green(-8.0) + 40 < green(8.0));
}

#[test]
fn a_layer_has_its_own_tint_and_opacity() {
    let folder = Folder::with("low.obj", square(10.0, 0.0));
    folder.write("high.obj", square(10.0, 1.0));
    let middle = |opacity: f64| {
        let flags = format!("--tint low=ff0000 --tint high=0000ff --opacity high={opacity}");
        pixels(
            &folder,
            &format!("low.obj high.obj --eye 5,4,9 --target 5,5,0 {flags}"),
        )[(80, 60)]
            .0
    };
    let [opaque, half, clear] = [1.0, 0.5, 0.0].map(middle);
    assert!(opaque[0] == 0 && clear[2] == 0, "{opaque:?} {clear:?}");
    assert!(
        half[0] > 20 && half[0] < clear[0] && half[2] > 20 && half[2] < opaque[2],
        "{half:?}"
    );
}

#[test]
fn a_measurement_of_version_2_keeps_its_layers_and_one_of_version_1_takes_those_shown() {
    let folder = Folder::with("low.obj", square(10.0, 0.0));
    folder.write("high.obj", square(10.0, 1.0));
    let scene = |version: u32, more: &str| {
        let head = format!(
            "version = {version}\npaths = [\"low.obj\", \"high.obj\"]\n[settings]\nhide = [\"high\"]\n"
        );
        let line = "[[measurement]]\nname = \"p\"\nkind = \"profile\"\ncolour = \"ffffff\"\npoints = [[1, 1, 0], [9, 1, 0]]\n";
        folder.write("a.eyepoint.toml", [&head, line, more].concat());
        folder.json("convert a.eyepoint.toml -o b.eyepoint.toml");
        assert!(
            folder
                .try_text("b.eyepoint.toml")
                .contains(&format!("version = {version}"))
        );
        folder.json("measure saved b.eyepoint.toml")["measurements"][0]["max_height"].clone()
    };
    near(&scene(1, ""), 0.0, 1e-9);
    near(
        &scene(2, "folder = \"beds\"\nmade-on.layers = [\"high\"]\n"),
        1.0,
        1e-9,
    );
    assert!(
        folder
            .try_text("b.eyepoint.toml")
            .contains("folder = \"beds\"")
    );
}
