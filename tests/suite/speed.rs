//! What decides speed is counted here, never timed.

use glam::DVec3;

use crate::opc_files::grid;
use crate::program::{Folder, near, near_point};
use crate::server::{Answer, Server};

#[test]
fn a_flight_reports_its_times_and_counts() {
    let folder = Folder::new();
    let report = folder.json("bench tileset tunnel --frames 3 --size 96x54 --rasteriser driver");
    assert_eq!(report["rasteriser"], "driver");
    for (flight, sample) in report["flights"]
        .as_array()
        .unwrap()
        .iter()
        .zip(["tileset", "tunnel"])
    {
        assert_eq!(flight["sample"], sample);
        assert!(flight["frame_ms"]["median"].as_f64().unwrap() > 0.0);
        assert!(
            flight["counts"]["draw_calls"].as_u64().unwrap() > 0,
            "{flight}"
        );
    }
    let text = folder.run("bench tileset --frames 1 --size 32x32").stdout;
    assert!(
        text.contains("own rasteriser") && text.contains(" ms"),
        "{text}"
    );
}

#[test]
#[cfg(target_os = "linux")]
fn compiled_pipelines_are_kept_and_a_damaged_file_of_them_does_no_harm() {
    let folder = Folder::with("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    let render = "render a.obj --size 32x32 -o a.png --rasteriser driver --backend vulkan";
    let counts = folder.json(render)["counts"].take();
    assert!(
        counts["draw_calls"] == 1 && counts["pipeline_changes"] == 1,
        "{counts}"
    );
    let picture = folder.read("a.png");

    let cache = folder.json("cache");
    assert!(cache["pipeline_bytes"].as_u64().unwrap() > 0, "{cache}");
    let kept = std::path::Path::new(cache["folder"].as_str().unwrap()).join("pipelines");
    for file in std::fs::read_dir(kept).unwrap() {
        std::fs::write(file.unwrap().path(), [0xa5; 200]).unwrap();
    }
    folder.json(&format!("{render} --strict"));
    assert_eq!(folder.read("a.png"), picture);
    assert_eq!(folder.json("cache clear")["pipeline_bytes"], 0);
}

/// 341 patches in five levels over 16 × 16 m. Each leaf is moved by what `shift` gives for its corner.
fn deep_opc(shift: impl Fn(f64, f64) -> DVec3) -> Folder {
    let folder = Folder::new();
    let mut map = String::new();
    let name = |level: u32, x: u32, y: u32| {
        if level == 0 {
            "top".to_owned()
        } else {
            format!("p{level}_{x}_{y}")
        }
    };
    for level in 0..5 {
        let side = f64::from(16 >> level);
        for (x, y) in (0..1 << (2 * level)).map(|i: u32| (i % (1 << level), i >> level)) {
            let mut corner = DVec3::new(x.into(), y.into(), 0.0) * side;
            if level == 4 {
                corner += shift(corner.x, corner.y);
            } else {
                let children = ["sw", "se", "nw", "ne"].iter().zip(0..).map(|(tag, i)| {
                    format!(
                        "<{tag}>{}</{tag}>",
                        name(level + 1, 2 * x + i % 2, 2 * y + i / 2)
                    )
                });
                map += &format!(
                    "<item><key>{}</key><val>{}</val></item>",
                    name(level, x, y),
                    children.collect::<String>()
                );
            }
            let far = corner + DVec3::new(side, side, 0.0);
            folder.patch(
                &format!("a/patches/{}", name(level, x, y)),
                grid(2, 2, |column, row| {
                    corner + DVec3::new(column, 1.0 - row, 0.0) * side
                }),
                &format!(
                    "<GlobalBoundingBox>[{:?},{:?}]</GlobalBoundingBox>",
                    corner.to_array(),
                    far.to_array()
                ),
            );
        }
    }
    folder.hierarchy("a", &format!("<SubPatchMap>{map}</SubPatchMap>"));
    folder
}

#[test]
fn a_first_pick_on_an_opc_reads_few_of_its_boxes() {
    let folder = deep_opc(|_, _| DVec3::Z * 0.25);
    let server = Server::new(folder.path(""), |_, _| Answer::File(&[]));
    let hit = folder.json(&format!("pick {}/a/ --at 0.5,0.5", server.address))["hits"][0].take();
    near_point(&hit["position"], [0.5, 0.5, 0.25], 1e-9);
    let boxes = server
        .requests()
        .iter()
        .filter(|request| request.url.contains("patch.xml"))
        .count();
    assert!((21..341 / 2).contains(&boxes), "{boxes}");
}

#[test]
fn a_ray_that_meets_only_a_stray_leaf_of_an_opc_finds_it() {
    let folder = deep_opc(|x, y| DVec3::X * if (x, y) == (15.0, 15.0) { 100.0 } else { 0.0 });
    let hit = folder.json("pick a --at 115.5,15.5")["hits"][0].take();
    near_point(&hit["position"], [115.5, 15.5, 0.0], 1e-9);
    near(&hit["level"], 4.0, 0.0);
}
