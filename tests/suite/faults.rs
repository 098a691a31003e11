//! Things going wrong around the program.
#![cfg(target_os = "linux")]

use std::process::{Command, Stdio};

use crate::files::dem;
use crate::mutations::subjects::{OBJ, sound_files};
use crate::program::{Folder, Ran};
use crate::server::{Answer, Server};
use crate::window::{Window, wait_for};

#[test]
fn an_interrupted_command_leaves_no_file() {
    for signal in ["INT", "TERM"] {
        let folder = Folder::new();
        let mut writing = folder
            .command("sample tileset --depth 8 -o set")
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        wait_for("a temporary file", || folder.files("").first().cloned());
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", writing.id())])
            .status()
            .unwrap();
        assert_eq!(
            (writing.wait().unwrap().code(), folder.files("")),
            (Some(130), Vec::new())
        );
    }
}

#[test]
fn a_write_that_finds_no_room_keeps_the_old_file_and_leaves_no_other() {
    let folder = Folder::with("a.dem", dem(60, 60, |x, y| x * y / 99.0));
    for format in ["ply", "glb", "obj", "wrl", "vst"] {
        folder.write(&format!("b.{format}"), "old");
        let (before, mut limited) = (folder.files(""), Command::new("sh"));
        let line = format!("trap '' XFSZ; ulimit -f 16; exec \"$0\" convert a.dem -o b.{format}");
        let ran = Ran::of(
            limited
                .args(["-c", &line, env!("CARGO_BIN_EXE_eyepoint")])
                .current_dir(folder.path("")),
        );
        assert!(
            ran.status == 2 && ran.stderr.contains("cannot write"),
            "{}",
            ran.stderr
        );
        assert_eq!(
            (folder.files(""), folder.read(&format!("b.{format}"))),
            (before, b"old".into())
        );
    }
}

#[test]
fn a_closed_pipe_is_no_error_and_a_full_output_is() {
    let folder = Folder::with("a.dem", dem(4, 4, |x, _| x));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut piped = folder.command("convert a.dem -o b.ply");
    assert!(
        piped
            .stderr(writer.try_clone().unwrap())
            .stdout(writer)
            .status()
            .unwrap()
            .success()
    );
    assert!(folder.path("b.ply").exists());
    let full = Ran::of(
        folder
            .command("info a.dem")
            .stdout(std::fs::File::create("/dev/full").unwrap()),
    );
    assert!(
        full.status == 2 && full.stderr.contains("No space"),
        "{}",
        full.stderr
    );
}

#[test]
fn zipped_and_remote_data_reach_no_local_file_and_local_data_no_server() {
    let folder = sound_files();
    let server = Server::new(folder.path("site"), |_, _| Answer::File(&[]));
    let (outside, address) = (folder.path("a.png").display().to_string(), &server.address);
    for reference in [
        &outside,
        &format!("file://{outside}"),
        "../a.png",
        "../../a.png",
        "..\\a.png",
    ] {
        folder.write("site/a.obj", OBJ);
        folder.write("site/a.mtl", format!("newmtl rock\nmap_Kd {reference}\n"));
        folder.zip("site", "site.zip");
        for path in ["site.zip", &format!("{address}/a.obj")] {
            let said = folder.json(&format!("pick {path} --at 1,1 --disk-cache 0"));
            assert!(
                said["hits"][0]["texture"].is_null() && said["warnings"][0].is_string(),
                "{reference}: {said}"
            );
        }
    }
    assert!(!server.requests().is_empty());
    let links = format!(
        "Inline {{ url \"{address}/b.wrl\" }} EXTERNPROTO P [] \"{address}/p.wrl\" P {{ }}"
    );
    let shape = format!(
        "Shape {{ geometry Box {{ }} appearance Appearance {{ texture ImageTexture {{ url \"{address}/b.png\" }} }} }}"
    );
    folder.write("linked.wrl", format!("#VRML V2.0 utf8\n{links} {shape}"));
    ["info linked.wrl --scan", "convert linked.wrl -o out/b.wrb"]
        .into_iter()
        .for_each(|line| drop(folder.json(line)));
    assert!(server.requests().is_empty());
}

#[test]
fn a_zip_cannot_choose_where_its_images_are_written() {
    let folder = sound_files();
    let shape = "Shape { geometry Box { } appearance Appearance { texture ImageTexture { url \"../../up/a.png\" } } }";
    folder.write("z/deep/er/a.wrl", format!("#VRML V2.0 utf8\n{shape}"));
    folder.write("z/up/a.png", folder.read("a.png"));
    folder.write(
        "z/a.wrl",
        "#VRML V2.0 utf8\nInline { url \"deep/er/a.wrl\" }",
    );
    folder.zip("z", "z.zip");
    let before = folder.files("");
    for format in ["wrl", "wrb", "obj", "vst"] {
        folder.json(&format!("convert z.zip -o out/far/b.{format}"));
    }
    let new: Vec<String> = folder
        .files("")
        .into_iter()
        .filter(|file| !before.contains(file))
        .collect();
    assert!(
        new.iter().all(|file| file.starts_with("out/far/"))
            && new.iter().any(|file| file.ends_with(".png")),
        "{new:?}"
    );
}

#[test]
fn work_outlasts_a_lost_device_a_tiny_window_vanished_data_and_an_interruption() {
    let folder = Folder::new();
    folder.json("sample tileset --depth 2 -o set");
    let mut window = Window::open(&folder, "set --size 640x400", 1);
    window.send("key h key 2 sleep 0.5");
    window.click(300, 220);
    window.click(340, 230);
    let measured = window.copied("length");
    let picture = window.settled_picture();

    window.send("key ctrl+shift+r sleep 0.5");
    window.send("search --name eyepoint$ windowsize 1 1 sleep 0.5 windowunmap sleep 0.5 windowmap windowsize 640 400 windowfocus --sync");
    wait_for("the same picture", || {
        (window.picture() == picture).then_some(())
    });
    assert_eq!(window.copied("length"), measured);

    std::fs::remove_dir_all(folder.path("set")).unwrap();
    window.send("click --repeat 9 4 sleep 1 key b");
    wait_for("the bookmark", || {
        folder
            .files(".state/recovery")
            .iter()
            .find(|file| folder.try_text(file).contains("[[bookmark]]"))
            .cloned()
    });
    assert_eq!(window.interrupt(), Some(130));
    let copies: String = folder
        .files(".state/recovery")
        .iter()
        .map(|file| folder.try_text(file))
        .collect();
    assert!(
        copies.contains("[[measurement]]")
            && !folder
                .files("")
                .iter()
                .any(|file| file.contains(".eyepoint-")),
        "{copies}"
    );
}

#[test]
fn the_window_remembers_its_size_and_zoom_and_rests_when_idle() {
    let folder = Folder::with("a.dem", dem(40, 40, |x, _| x / 3.0));
    let window = Window::open(&folder, "a.dem", 1);
    window.send("search --name eyepoint$ windowsize 900 600 sleep 0.5 key ctrl+plus sleep 0.5");
    window.quit();
    let window = Window::open(&folder, "a.dem", 1);
    assert!(
        window
            .output("xdotool search --name eyepoint$ getwindowgeometry")
            .contains("900x600")
    );
    assert!(
        folder
            .try_text(".state/preferences.json")
            .contains("\"zoom\": 1.1")
    );
    wait_for("a second with no processor time", || {
        let before = window.processor_ticks();
        std::thread::sleep(std::time::Duration::from_secs(1));
        (window.processor_ticks() == before).then_some(())
    });
}
