//! The promises of the first release, held against what it wrote. `tests/released/README.md` says
//! what that is.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use eyepoint::{Error, Terrain};
use serde_json::Value;

use crate::program::Folder;

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/released")
        .join(name)
}

fn stored_files() -> Folder {
    let folder = Folder::new();
    for subfolder in ["", "references/", "hill_wrb_files/"] {
        for file in std::fs::read_dir(released("stored").join(subfolder))
            .unwrap()
            .flatten()
            .filter(|file| file.path().is_file())
        {
            folder.write(
                &format!("{subfolder}{}", file.file_name().display()),
                std::fs::read(file.path()).unwrap(),
            );
        }
    }
    folder
}

/// Another processor or driver may differ in the last digits.
fn is_same_number(old: f64, new: f64) -> bool {
    (old - new).abs() <= 1e-7 * old.abs().max(1.0)
}

/// Keys may have been added, but the old ones stand in their order and have their values.
fn assert_json_holds(old: &Value, new: &Value, values_hold: bool, place: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            let kept: Vec<&String> = new.keys().filter(|key| old.contains_key(*key)).collect();
            assert_eq!(kept, old.keys().collect::<Vec<_>>(), "{place}");
            for (key, value) in old {
                let depends_on_the_driver = ["adapter", "score"].contains(&key.as_str());
                assert_json_holds(
                    value,
                    &new[key],
                    values_hold && !depends_on_the_driver,
                    &format!("{place}.{key}"),
                );
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            assert!(
                old.len() == new.len() || !values_hold,
                "{place}: {} items, not {}",
                new.len(),
                old.len()
            );
            for (index, (old, new)) in old.iter().zip(new).enumerate() {
                assert_json_holds(old, new, values_hold, &format!("{place}.{index}"));
            }
        }
        _ if !values_hold => {
            assert!(
                old.is_null() || std::mem::discriminant(old) == std::mem::discriminant(new),
                "{place}: {new}"
            )
        }
        (Value::Number(old), Value::Number(new)) => {
            let is_same = old.is_f64() == new.is_f64()
                && is_same_number(old.as_f64().unwrap(), new.as_f64().unwrap());
            assert!(is_same, "{place}: {new}, not {old}");
        }
        _ => assert_eq!(new, old, "{place}"),
    }
}

/// Columns may have been added after the old ones.
fn assert_csv_holds(old: &str, new: &str, values_hold: bool, name: &str) {
    let rows = |text: &str| -> Vec<csv::StringRecord> {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_reader(text.as_bytes());
        reader
            .records()
            .map(Result::unwrap)
            .take(if values_hold { usize::MAX } else { 1 })
            .collect()
    };
    let (old, new) = (rows(old), rows(new));
    assert!(
        old.len() == new.len() && old[0].len() <= new[0].len(),
        "{name}"
    );
    for (old, new) in old
        .iter()
        .zip(&new)
        .flat_map(|(old, new)| old.iter().zip(new))
    {
        let is_same = old
            .parse()
            .ok()
            .zip(new.parse().ok())
            .map_or(old == new, |(old, new)| is_same_number(old, new));
        assert!(is_same, "{name}: {new}, not {old}");
    }
}

fn without_what_depends_on_the_driver(text: &str) -> Vec<&str> {
    text.lines()
        .map(|line| {
            line.split(" drawn by ")
                .next()
                .unwrap()
                .split(" score ")
                .next()
                .unwrap()
        })
        .collect()
}

#[test]
#[cfg(unix)]
fn every_command_prints_and_writes_what_it_did() {
    let folder = stored_files();
    let commands = std::fs::read_to_string(released("commands.txt")).unwrap();
    for (name, arguments) in commands
        .lines()
        .filter(|line| !line.starts_with('#'))
        .map(|line| line.split_once(": ").unwrap())
    {
        let printed = |extension: &str| {
            std::fs::read_to_string(released(&format!("printed/{name}.{extension}"))).unwrap()
        };
        let values_hold = !name.ends_with("-keys");
        let ran = folder.run(&format!("{arguments} --json"));
        assert_eq!(
            ran.status,
            if name == "error" { 2 } else { 0 },
            "{name}: {}",
            ran.stderr
        );
        assert_json_holds(
            &serde_json::from_str(&printed("json")).unwrap(),
            &ran.json(),
            values_hold,
            name,
        );
        if arguments.contains("out.csv") {
            assert_csv_holds(
                &printed("csv"),
                &folder.try_text("out.csv"),
                values_hold,
                name,
            );
        }
        if values_hold {
            let (old, new) = (printed("txt"), folder.run(arguments).stdout);
            assert_eq!(
                without_what_depends_on_the_driver(&new),
                without_what_depends_on_the_driver(&old),
                "{name}"
            );
        }
    }
}

#[test]
fn a_stored_scene_loses_nothing_when_it_is_saved_again() {
    let folder = stored_files();
    folder.json("convert site.eyepoint.toml -o again.eyepoint.toml --strict");
    let [old, new] = ["site", "again"].map(|name| {
        folder
            .try_text(&format!("{name}.eyepoint.toml"))
            .parse::<toml::Table>()
            .unwrap()
    });
    assert_eq!(new, old);
}

#[test]
fn the_library_keeps_its_signatures() {
    fn is_an_error<T: std::error::Error + Clone + Eq + Send + Sync + 'static>() {}
    fn is_shared_by_threads<T: Send + Sync + 'static>() {}
    type Point = [f64; 3];
    type Outcome<T> = Result<T, Error>;
    is_an_error::<Error>();
    is_shared_by_threads::<Terrain>();
    let _: fn(Vec<OsString>) -> ExitCode = eyepoint::run;
    let _: fn(&[&'static str], &[&str]) -> Outcome<Terrain> = Terrain::open;
    let open: fn(&[PathBuf], &[&str]) -> Outcome<Terrain> = Terrain::open;
    let describe: fn(&Terrain) -> Outcome<Vec<Value>> = Terrain::describe;
    let pick: fn(&Terrain, Point, Point) -> Outcome<Option<Point>> = Terrain::pick;
    let measure: fn(&Terrain, &str, &[Point]) -> Outcome<Value> = Terrain::measure;
    let render: fn(&Terrain) -> Outcome<Vec<u8>> = Terrain::render;
    let warnings: fn(&Terrain) -> Vec<String> = Terrain::warnings;

    let terrain = open(&[released("stored/hill.vst")], &["--size", "8x8"]).unwrap();
    assert_eq!(describe(&terrain).unwrap()[0]["format"], "vista");
    assert!(
        pick(&terrain, [4.0, 4.0, 9.0], [0.0, 0.0, -1.0])
            .unwrap()
            .is_some()
    );
    assert_eq!(
        measure(&terrain, "distance", &[[0.0; 3], [3.0, 4.0, 0.0]]).unwrap()["length"],
        5.0
    );
    assert!(render(&terrain).unwrap().starts_with(b"\x89PNG") && warnings(&terrain).is_empty());
}

#[test]
#[cfg(target_os = "linux")]
fn the_window_takes_over_stored_preferences_and_recent_files() {
    let folder = stored_files();
    let stored =
        |name: &str| std::fs::read(released(&format!("stored/state/{name}.json"))).unwrap();
    for name in ["preferences", "recent"] {
        folder.write(&format!(".state/{name}.json"), stored(name));
    }
    crate::window::Window::open(&folder, "hill.obj", 1).quit();
    let parse = |bytes: Vec<u8>| serde_json::from_slice::<Value>(&bytes).unwrap();
    assert_json_holds(
        &parse(stored("preferences")),
        &parse(folder.read(".state/preferences.json")),
        true,
        "preferences",
    );
    let [old, new] = [stored("recent"), folder.read(".state/recent.json")]
        .map(|bytes| parse(bytes)["paths"].take());
    assert_eq!(new.as_array().unwrap()[1..], old.as_array().unwrap()[..]);
}
