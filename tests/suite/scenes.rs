//! Scene files, and what the window keeps.

use crate::files::dem;
use crate::program::{Folder, near};

/// A scene of version 1, which every later release must open whole.
const VERSION_1: &str = r#"# An eyepoint scene.
version = 1
paths = [
    "data/slope.dem",
]

[settings]
clip = [
    [-1.0, 0.0, 0.0, 900.0],
]
shading = "slope"

[[bookmark]]
name = "above"
eye = [600.0, 600.0, 900.0]
target = [600.0, 600.0, 0.0]
up = [0.0, 1.0, 0.0]
fov = 45.0
ortho = 100.0

[[measurement]]
name = "=Bed <1>"
kind = "thickness"
colour = "ffd60a"
note = 'the "upper" one'
points = [
    [0.0, 0.0, 0.0],
    [0.0, 0.0, 8.0],
]
options.dip = 60.0
options.dip-direction = 10.0
"#;

fn site() -> Folder {
    let folder = Folder::with("data/slope.dem", dem(41, 41, |x, _| x * 0.4));
    folder.write("site.eyepoint.toml", VERSION_1);
    folder
}

#[test]
fn a_scene_opens_in_every_command_and_is_written_back_unchanged() {
    let folder = site();
    let hits = folder
        .json("pick site.eyepoint.toml --bookmark above --size 1x1 --pixel 0,0 --at 1000,5")["hits"]
        .take();
    near(&hits[0]["position"][2], 240.0, 1e-9);
    assert!(hits[1].is_null());
    near(
        &folder.json("measure saved site.eyepoint.toml --csv all.csv")["measurements"][0]["true_thickness"],
        4.0,
        1e-9,
    );
    assert!(
        String::from_utf8(folder.read("all.csv"))
            .unwrap()
            .contains("\n'=Bed <1>,")
    );
    assert_eq!(folder.json("check site.eyepoint.toml")["passed"], true);
    folder.json("convert site.eyepoint.toml -o copy.eyepoint.toml");
    assert_eq!(
        String::from_utf8(folder.read("copy.eyepoint.toml")).unwrap(),
        VERSION_1
    );
    folder.json("convert site.eyepoint.toml --clip 0,1,0,-100 -o deep/er/more.eyepoint.toml");
    assert!(
        String::from_utf8(folder.read("deep/er/more.eyepoint.toml"))
            .unwrap()
            .contains("\"../../data/slope.dem\"")
    );
    assert!(
        folder.json("pick deep/er/more.eyepoint.toml --at 1000,500 --at 5,5")["hits"]
            .as_array()
            .unwrap()
            .iter()
            .all(|hit| hit.is_null())
    );
}

#[test]
fn a_scene_whose_data_has_moved_loses_nothing() {
    let folder = site();
    std::fs::remove_dir_all(folder.path("data")).unwrap();
    folder.refuses(
        "info site.eyepoint.toml",
        &["site.eyepoint.toml", "slope.dem"],
    );
    assert_eq!(
        folder.json("convert site.eyepoint.toml -o copy.eyepoint.toml")["warnings"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
    assert_eq!(
        String::from_utf8(folder.read("copy.eyepoint.toml")).unwrap(),
        VERSION_1
    );
}

#[test]
fn a_newer_or_faulty_scene_is_refused_and_a_scene_does_not_reach_the_network_unasked() {
    let folder = site();
    for (from, to, says) in [
        ("version = 1", "version = 3\nnovel = 1", "newer"),
        ("shading", "shadng", "did you mean 'shading'"),
        ("kind = \"thickness\"", "kind = 7", "line 23"),
        (
            "data/slope.dem",
            "http://127.0.0.1:9/set",
            "--allow-network",
        ),
        ("[settings]", "[settings]\nallow-network = true", "unknown"),
    ] {
        folder.write("bad.eyepoint.toml", VERSION_1.replace(from, to));
        folder.refuses("info bad.eyepoint.toml", &["bad.eyepoint.toml", says]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn work_survives_a_crash() {
    let folder = site();
    let window = crate::window::Window::open(&folder, "data/slope.dem --size 700x500", 1);
    window.send("key h key 2 sleep 0.5 key t sleep 1");
    window.click(300, 250);
    window.click(400, 250);
    let length: f64 = window
        .copied("length")
        .split_whitespace()
        .nth(1)
        .unwrap()
        .parse()
        .unwrap();
    let copy = crate::window::wait_for("the copy", || {
        let mut files = std::fs::read_dir(folder.path(".state/recovery"))
            .ok()?
            .map(|entry| entry.unwrap().path());
        files.find(|file| {
            std::fs::read_to_string(file).is_ok_and(|text| text.matches("    [").count() == 2)
        })
    });
    drop(window);
    near(
        &folder.json(&format!("measure saved {}", copy.display()))["measurements"][0]["length"],
        length,
        1e-3,
    );
}

#[test]
fn a_bookmark_needs_only_its_eye_and_target() {
    let folder = Folder::with("a.obj", "v 0 0 0\nv 4 0 0\nv 0 4 0\nf 1 2 3\n");
    folder.write(
        "a.eyepoint.toml",
        "version = 1\npaths = [\"a.obj\"]\n[[bookmark]]\nname = \"b\"\neye = [1, -5, 5]\ntarget = [1, 1, 0]\n",
    );
    folder.json("convert a.eyepoint.toml -o b.eyepoint.toml");
    let expected = folder.json("pick a.obj --eye 1,-5,5 --target 1,1,0 --pixel 650,350");
    assert!(expected["hits"][0].is_object());
    assert_eq!(
        folder.json("pick b.eyepoint.toml --bookmark b --pixel 650,350"),
        expected
    );
}
