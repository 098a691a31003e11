//! The index of a scan in the cache folder: built once, never stale, and never a way to lose data.

use std::process::{Command, Stdio};

use crate::program::{Folder, Ran, near, near_point};
use crate::scan_files::{grid, las};
use crate::server::{Answer, Server};

const PICK: &str = "pick data/a.las --at 2600000.3,1200000.7";

fn with_scan(side: i32) -> Folder {
    Folder::with("data/a.las", las(2, 1, &[], &grid(side)))
}

fn cached(folder: &Folder) -> Vec<String> {
    folder
        .files(".cache/indexes")
        .into_iter()
        .filter(|file| file != ".cache/indexes")
        .collect()
}

#[track_caller]
fn picks_height(folder: &Folder, flags: &str, height: f64) {
    near(
        &folder.json(&format!("{PICK} {flags} --strict"))["hits"][0]["position"][2],
        height,
        1e-9,
    );
}

#[test]
fn it_is_built_once_in_the_cache_folder_and_again_when_the_scan_changes() {
    let folder = with_scan(50);
    folder.json("info data/a.las --scan");
    assert_eq!(cached(&folder).len(), 0);
    picks_height(&folder, "", 400.03);
    assert_eq!(folder.files("data"), ["data/a.las"]);
    let builds = || {
        Ran::of(folder.command(PICK).env("RUST_LOG", "info"))
            .stderr
            .contains("is stored")
    };
    assert!(!builds());

    // Of the same size, and with the old time of change.
    let time = folder
        .path("data/a.las")
        .metadata()
        .unwrap()
        .modified()
        .unwrap();
    let mut points = grid(50);
    points.iter_mut().for_each(|point| point.steps[2] += 1000);
    folder.write("data/a.las", las(2, 1, &[], &points));
    if cfg!(unix) {
        std::fs::File::open(folder.path("data/a.las"))
            .unwrap()
            .set_modified(time)
            .unwrap();
    }
    assert!(builds());
    picks_height(&folder, "", 401.03);
    assert_eq!(cached(&folder).len(), 1);
}

#[test]
fn a_scan_on_a_server_that_gives_no_version_is_known_by_its_bytes() {
    let folder = Folder::with("www/a.xyz", "0 0 1\n");
    let server = Server::new(folder.path("www"), |_, _| Answer::File(&[]));
    for height in [1.0, 2.0] {
        folder.write("www/a.xyz", format!("0 0 {height}\n"));
        let picked = folder.json(&format!(
            "pick {}/a.xyz?key=secret --at 0,0",
            server.address
        ));
        near(&picked["hits"][0]["position"][2], height, 0.0);
    }
    assert!(!folder.run("cache").stdout.contains("secret"));
}

#[test]
fn a_damaged_index_is_never_believed() {
    let folder = with_scan(50);
    picks_height(&folder, "", 400.03);
    let index = cached(&folder).remove(0);
    let sound = folder.read(&index);
    for damaged in [
        sound[..sound.len() / 2].to_vec(),
        Vec::new(),
        [b"eyepoint point index 0\n", &sound[23..]].concat(),
    ] {
        folder.write(&index, damaged);
        picks_height(&folder, "", 400.03);
    }
    let mut flipped = sound.clone();
    flipped[sound.len() / 2] ^= 1;
    folder.write(&index, flipped);
    folder.refuses(PICK, &["a.las", "index is damaged"]);
    picks_height(&folder, "", 400.03);
}

#[test]
fn the_budget_drops_the_least_recently_used_and_cache_shows_and_clears_the_rest() {
    let folder = with_scan(100);
    let pick = |name: &str, budget: f64| {
        folder.json(&format!(
            "pick data/{name}.las --at 0,0 --index-cache {budget}"
        ));
        // Some file systems keep times coarsely.
        std::thread::sleep(std::time::Duration::from_millis(30));
    };
    for name in ["b", "c", "d"] {
        folder.write(&format!("data/{name}.las"), folder.read("data/a.las"));
    }
    pick("a", 100.0);
    let room_for_two = folder.json("cache")["bytes"].as_f64().unwrap() * 2.5e-6;
    for name in ["b", "a", "c"] {
        pick(name, room_for_two);
    }
    pick("d", 0.0);
    let shown = folder.json("cache");
    let last_letters = |index: &serde_json::Value| {
        index["source"]
            .as_str()
            .unwrap()
            .rsplit(['/', '\\'])
            .next()
            .unwrap()
            .to_owned()
    };
    assert_eq!(
        shown["indexes"]
            .as_array()
            .unwrap()
            .iter()
            .map(last_letters)
            .collect::<Vec<_>>(),
        ["c.las", "a.las"]
    );
    assert_eq!(shown["indexes"][0]["points"], 10_000);

    folder.write(".cache/indexes/notes.txt", "mine");
    assert_eq!(folder.json("cache clear")["freed_bytes"], shown["bytes"]);
    assert_eq!(folder.files(".cache"), [".cache/indexes/notes.txt"]);
}

#[test]
fn two_processes_share_one_index_and_a_killed_one_leaves_nothing_for_long() {
    let folder = with_scan(1000);
    let start = || folder.command(PICK).stdout(Stdio::piped()).spawn().unwrap();
    let is_begun = || {
        cached(&folder)
            .iter()
            .any(|file| file.ends_with(".partial") && !folder.try_text(file).is_empty())
    };
    let mut killed = start();
    while !is_begun() {
        assert!(killed.try_wait().unwrap().is_none());
    }
    killed.kill().unwrap();
    killed.wait().unwrap();
    assert!(is_begun());

    let outputs = [start(), start()].map(|child| child.wait_with_output().unwrap());
    assert!(outputs[0].status.success() && outputs[0].stdout == outputs[1].stdout);
    assert!(matches!(&cached(&folder)[..], [only] if only.ends_with(".index")));
    picks_height(&folder, "", 400.03);
}

#[cfg(unix)]
fn with_little_room(folder: &Folder, arguments: &str) -> Ran {
    let line = format!("trap '' XFSZ; ulimit -f 16; exec \"$0\" {arguments}");
    let mut command = Command::new("sh");
    command.args(["-c", &line, env!("CARGO_BIN_EXE_eyepoint")]);
    Ran::of(
        command
            .current_dir(folder.path(""))
            .env("EYEPOINT_CACHE_DIR", folder.path(".cache")),
    )
}

#[cfg(unix)]
#[test]
fn a_small_scan_opens_with_a_full_disk_or_no_cache_folder() {
    let folder = with_scan(100);
    assert_eq!(with_little_room(&folder, PICK).status, 0);
    assert_eq!(cached(&folder).len(), 0);
    std::fs::remove_dir_all(folder.path(".cache")).unwrap();
    folder.write(".cache", "in the way");
    picks_height(&folder, "", 400.03);
}

#[cfg(unix)]
#[test]
fn a_large_ply_cloud_is_indexed_and_a_full_disk_is_then_an_error_that_leaves_nothing() {
    const SIDE: u32 = 2240;
    let properties = "property float x\nproperty float y\nproperty float z\nproperty uchar scalar_Classification";
    let mut bytes = format!(
        "ply\nformat binary_little_endian 1.0\nelement vertex {}\n{properties}\nend_header\n",
        SIDE * SIDE
    )
    .into_bytes();
    for index in 0..SIDE * SIDE {
        let position = [
            (index % SIDE) as f32 * 0.1,
            (index / SIDE) as f32 * 0.1,
            (index % 7) as f32 * 0.1,
        ];
        bytes.extend(position.map(f32::to_le_bytes).as_flattened());
        bytes.push((index % 5) as u8);
    }
    let folder = Folder::with("a.ply", bytes);
    near_point(
        &folder.json("info a.ply")["layers"][0]["bounds"]["max"],
        [223.9, 223.9, 0.6],
        1e-4,
    );
    let ran = with_little_room(&folder, "pick a.ply --at 1,1");
    assert!(
        ran.status == 2 && ran.stderr.contains("a.ply: cannot sort the data in"),
        "{}",
        ran.stderr
    );
    assert_eq!(cached(&folder).len(), 0);

    let hit = &folder.json("pick a.ply --at 0.3,0.1")["hits"][0];
    near_point(
        &hit["position"],
        [3.0 * 0.1f32, 0.1, 3.0 * 0.1].map(f64::from),
        0.0,
    );
    assert_eq!(
        (&hit["classification"], cached(&folder).len()),
        (&3.into(), 1)
    );
}
