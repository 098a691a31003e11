//! Text files as people really save them.

use serde_json::Value;

use crate::mutations::subjects::sound_files;
use crate::program::Folder;

/// Each file, and a command that reads it.
const READERS: [(&str, &str); 10] = [
    ("points.csv", "pick a.ply --points points.csv"),
    ("a.eyepoint.toml", "measure saved a.eyepoint.toml"),
    ("views.toml", "test views.toml"),
    ("set/layer.json", "info set --scan"),
    ("t/a/patches/west/patch.xml", "pick t --at 1,1"),
    ("a.wrl", "info a.wrl"),
    ("old.wrl", "pick old.wrl --at 1,1"),
    ("a.obj", "pick a.obj --at 1,1"),
    ("a.mtl", "pick a.obj --at 1,1"),
    ("a.ply", "pick a.ply --at 1,1"),
];

fn files() -> Folder {
    let folder = sound_files();
    folder.json("test views.toml --update");
    folder
}

/// With `file` changed for the while.
fn result(folder: &Folder, file: &str, bytes: &[u8], command: &str) -> Value {
    let clean = folder.read(file);
    folder.write(file, bytes);
    let result = folder.run(&format!("{command} --json")).json();
    folder.write(file, clean);
    result
}

#[test]
fn encodings_line_ends_and_blank_rows_change_nothing() {
    let folder = files();
    for (file, command) in READERS {
        let (text, clean) = (
            String::from_utf8(folder.read(file)).unwrap(),
            folder.json(command),
        );
        let wide = |text: &str, order: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
        };
        for (name, bytes) in [
            ("a byte-order mark", format!("\u{feff}{text}").into()),
            (
                "UTF-16",
                wide(
                    &format!("\u{feff}{}", text.replace('\n', "\r\n")),
                    u16::to_le_bytes,
                ),
            ),
            (
                "big-endian UTF-16",
                wide(&format!("\u{feff}{text}"), u16::to_be_bytes),
            ),
            ("unmarked UTF-16", wide(&text, u16::to_le_bytes)),
            (
                "Windows-1252",
                text.chars().map(|letter| letter as u8).collect(),
            ),
            ("CRLF", text.replace('\n', "\r\n").into()),
            ("CR", text.replace('\n', "\r").into()),
            ("blank rows", text.replace('\n', " \n\n").into()),
            ("a blank first row", format!("\n{text}").into()),
            ("no last line end", text.trim_end().into()),
            ("a DOS end-of-file mark", format!("{text}\x1a").into()),
        ] {
            assert_eq!(
                result(&folder, file, &bytes, command),
                clean,
                "{file} with {name}"
            );
        }
    }
}

#[test]
fn letter_case_and_tabs_change_nothing() {
    let folder = files();
    type Change = fn(&str) -> String;
    let tabs: Change = |text| text.replace(' ', "\t");
    let changes: [(&str, Change); 9] = [
        ("points.csv", |text| {
            format!(
                "Survey of May\n{}",
                text.replace("name,x,y", "Name,X,Y")
                    .replace(',', ";")
                    .replace('.', ",")
            )
        }),
        ("a.eyepoint.toml", |text| text.replace("profile", "Profile")),
        ("set/layer.json", |text| {
            text.replace("tms", "TMS")
                .replace("EPSG", "epsg")
                .replace("\"maxzoom", "\"maxZoom")
        }),
        ("t/a/patches/west/patch.xml", |text| {
            text.replace("Positions>", "positions>")
                .replace("p.aara", "P.AARA")
        }),
        ("a.ply", |text| text.to_uppercase()),
        ("a.obj", |text| {
            text.replace("\nv", "\nV")
                .replace("\nf", "\nF")
                .replace("mtllib", "MTLLIB")
        }),
        ("a.ply", tabs),
        ("a.obj", tabs),
        ("a.wrl", tabs),
    ];
    for (file, change) in changes {
        let command = READERS.iter().find(|reader| reader.0 == file).unwrap().1;
        let changed = change(&String::from_utf8(folder.read(file)).unwrap());
        assert_eq!(
            result(&folder, file, changed.as_bytes(), command),
            folder.json(command),
            "{changed}"
        );
    }
}

#[test]
fn a_decimal_comma_that_could_be_a_separator_is_named() {
    let folder = files();
    for (file, from, to) in [
        ("a.ply", "0.5", "0,5"),
        ("a.obj", "0.5", "0,5"),
        ("a.wrl", "radius 1.5", "radius 1,5"),
        ("a.wrl", "point [0 4 0, ", "point [0,5 4,5 0,5, "),
        ("a.eyepoint.toml", "= 0.5", "= 0,5"),
        ("views.toml", "0.1", "0,1"),
        ("points.csv", "1.5", "1,5"),
    ] {
        let command = READERS.iter().find(|reader| reader.0 == file).unwrap().1;
        let changed = String::from_utf8(folder.read(file))
            .unwrap()
            .replace(from, to);
        let error = result(&folder, file, changed.as_bytes(), command)["error"].to_string();
        assert!(
            [file, "line ", "decimal"]
                .iter()
                .all(|part| error.contains(part)),
            "{error}"
        );
    }
}

#[test]
fn a_pointer_or_an_error_page_is_named_in_the_place_of_any_file() {
    let folder = files();
    let binary = [
        ("t/a/patches/west/p.aara", "pick t --at 1,1"),
        ("set/0/0/0.terrain", "check set"),
        ("a.png", "info a.obj --scan"),
    ];
    for (file, command) in READERS.into_iter().chain(binary) {
        for (text, name) in [
            (
                "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12\n",
                "Git LFS",
            ),
            (
                "\n<!DOCTYPE html>\n<html><body>Sign in</body></html>",
                "web page",
            ),
            (
                "<?xml version=\"1.0\"?>\n<Error><Code>AccessDenied</Code></Error>",
                "server's error",
            ),
        ] {
            let said = result(&folder, file, text.as_bytes(), command).to_string();
            assert!(said.contains(name), "{file}: {said}");
        }
    }
}
