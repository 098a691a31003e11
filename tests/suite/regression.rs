//! `render --reference` and `test`, and the project's own suite of views.

use std::path::Path;

use glam::DVec3;
use serde_json::Value;

use crate::files::{BLUE, GREEN, RED, Vst, WHITE, dem, png};
use crate::opc_files::{aara, grid, textured};
use crate::program::{Folder, Ran};

fn own_suite() -> Folder {
    let ([first, second], places) = ([textured(1, "a.png"), textured(2, "b.png")], || {
        (0..81).map(|i| [f64::from(i % 9) / 8.0, f64::from(i / 9) / 8.0])
    });
    let textures = format!(
        "{}{}<DiffuseColor2Weights>w.aara</DiffuseColor2Weights>",
        first[0], second[0]
    );
    let body = format!(
        "<Offsets>o.aara</Offsets><Textures>{textures}</Textures><Coordinates>{}{}</Coordinates>",
        first[1], second[1]
    );
    let folder = Folder::new().opc("blend", grid(9, 9, |x, y| DVec3::new(x, -y, 0.0)), &body);
    folder.write(
        "blend/patches/top/uv.aara",
        aara("V2f", &[9, 9], places().flatten()),
    );
    folder.write(
        "blend/patches/top/w.aara",
        aara("float", &[9, 9], places().map(|[u, _]| 20.0 * u.powi(4))),
    );
    folder.write(
        "blend/patches/top/o.aara",
        aara("float", &[9, 9], places().map(|[u, v]| (u * 6.0).sin() * v)),
    );
    for (name, dark) in [("a", RED), ("b", BLUE)] {
        let chequers: Vec<[u8; 3]> = (0..64 * 64)
            .map(|i| {
                if (i / 8 + i / 512) % 2 == 0 {
                    dark
                } else {
                    WHITE
                }
            })
            .collect();
        folder.write(&format!("blend/patches/top/{name}.png"), png(64, &chequers));
    }
    for sample in [
        "rover -o rover",
        "tileset --depth 3 -o island",
        "tunnel --length 48 -o tunnel",
    ] {
        folder.json(&format!("sample {sample}"));
    }
    folder
}

/// This way round, no picture of the driver's can stand in for one of ours.
#[test]
fn the_driver_passes_against_references_from_our_own_rasteriser() {
    let folder = own_suite();
    let views = include_str!("../views/suite.toml");
    let more = "[[view]]\nname = 'rich'\npaths = ['rover']\nstyle = 'rich'\nview = 'best'\n\
                [[view]]\nname = 'see-through'\npaths = ['rover']\ntransparent = true\n";
    folder.write("suite.toml", format!("{views}\n{more}"));
    folder.json("test suite.toml --update");
    let ran = folder.run("test suite.toml --rasteriser driver");
    assert_eq!(ran.status, 0, "{}", ran.stdout);
}

#[test]
fn a_reference_from_the_driver_still_passes_with_no_tolerance() {
    let folder = Folder::new();
    folder.json("sample rover -o rover");
    folder.write(
        "suite.toml",
        "[[view]]\nname = 'a'\npaths = ['rover/wedge_1.vst']\nsize = '160x90'\nthreshold = 0\n",
    );
    folder.json("test suite.toml --update --rasteriser driver");
    assert_eq!(folder.json("test suite.toml")["views"][0]["score"], 0.0);

    let render = "render rover/wedge_1.vst --size 160x90 -o a.png --reference references/a.png";
    let own = folder.json(render);
    assert!(
        own["rasteriser"] == "own" && own["difference"]["score"] != 0.0,
        "{own}"
    );
    let exact = folder.json(&format!("{render} --threshold 0 --depth depth.tif"));
    assert_eq!(exact["rasteriser"], "driver");
    assert_eq!(folder.read("a.png"), folder.read("references/a.png"));
}

/// With `EYEPOINT_UPDATE_VIEWS` set, this writes the references. The report is in
/// `target/tmp/views`.
#[test]
#[cfg(target_os = "linux")]
fn our_own_views_match_on_vulkan_and_opengl_and_seeded_faults_do_not() {
    let (folder, views) = (
        own_suite(),
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/views"),
    );
    let text = std::fs::read_to_string(views.join("suite.toml")).unwrap();
    folder.write("suite.toml", &text);
    std::os::unix::fs::symlink(views.join("references"), folder.path("references")).unwrap();
    if std::env::var_os("EYEPOINT_UPDATE_VIEWS").is_some() {
        folder.json("test suite.toml --update --backend vulkan --rasteriser driver");
    }
    for backend in ["vulkan", "gl"] {
        let ran = folder.run(&format!(
            "test suite.toml --backend {backend} --rasteriser driver --report {}/views/{backend}",
            env!("CARGO_TARGET_TMPDIR")
        ));
        assert_eq!(ran.status, 0, "{backend}: {}{}", ran.stdout, ran.stderr);
    }

    let must_fail = |view: &str, fault: &str| {
        let found = folder
            .run(&format!("test suite.toml --filter {view} --json"))
            .json()["views"][0]
            .take();
        assert!(
            found["passed"] == false && found["score"].is_number(),
            "{fault}: {found}"
        );
    };
    let with_key = |view: &str, key: &str| {
        folder.write(
            "suite.toml",
            text.replace(
                &format!("name = \"{view}\"\n"),
                &format!("name = \"{view}\"\n{key}\n"),
            ),
        )
    };
    for (view, key) in [
        ("strips", "lod = 2"),
        ("strips", "hide = \"wedge_2\""),
        ("slope", "lod = 12"),
        ("relief", "sun = [300, 45]"),
    ] {
        with_key(view, key);
        must_fail(view, key);
    }
    folder.write("suite.toml", &text);
    image::open(folder.path("rover/wedge_1.png"))
        .unwrap()
        .fliph()
        .save(folder.path("rover/wedge_1.png"))
        .unwrap();
    must_fail("texture", "a flipped texture");
    let hierarchy = "tunnel/opcs/september-00000/patches/patchhierarchy.xml";
    folder.write(
        hierarchy,
        String::from_utf8(folder.read(hierarchy))
            .unwrap()
            .replace("<sw>2_2_0</sw>", ""),
    );
    must_fail("projected", "a missing patch");
}

#[test]
fn one_new_rock_or_a_crack_fails_and_shows_in_the_difference() {
    let ground = |rock: f64| {
        dem(200, 200, move |x, y| {
            300.0
                + 60.0 * (x / 400.0).sin() * (y / 300.0).cos()
                + (rock - (x - 2000.0).hypot(y - 2000.0)).max(0.0)
        })
    };
    let (folder, view) = (
        Folder::with("a.dem", ground(0.0)),
        "--eye 3000,3000,9000 --target 3000,3000,0 --ortho 6000 --size 200x200 --shading relief --detail 4",
    );
    folder.json(&format!("render a.dem {view} -o ref.png"));
    assert_eq!(
        folder.json(&format!(
            "render a.dem {view} -o new.png --reference ref.png --threshold 0"
        ))["difference"]["score"],
        0.0
    );
    folder.write("rock.dem", ground(50.0));
    assert_eq!(
        folder
            .run(&format!(
                "render rock.dem {view} -o new.png --reference ref.png --diff diff.png"
            ))
            .status,
        1
    );
    let difference = image::open(folder.path("diff.png")).unwrap().into_rgb8();
    assert!(
        difference
            .enumerate_pixels()
            .filter(|pixel| pixel.2[1] == 0)
            .all(|(x, y, _)| x.abs_diff(66) < 5 && y.abs_diff(133) < 5)
    );
    folder.refuses(
        &format!("render a.dem {view} -o ref.png --reference ref.png"),
        &["input"],
    );

    // Two strips that part by half a pixel.
    let halves = |gap: f32| {
        let vertices = [0.0, 2.0, 2.0 + gap, 4.0]
            .iter()
            .flat_map(|&x| [[0.0, 0.0, x, 4.0, 0.0], [0.0, 0.0, x, 0.0, 0.0]])
            .collect();
        Vst {
            vertices,
            levels: vec![crate::files::Lod::of(0.0, &[&[0, 1, 2, 3], &[4, 5, 6, 7]])],
            ..Vst::square()
        }
    };
    let (folder, view) = (
        halves(0.0).in_folder(),
        "render site.vst --eye 2,2,9 --target 2,2,0 --ortho 4 --size 100x100",
    );
    folder.json(&format!("{view} -o ref.png"));
    folder.write("site.vst", halves(0.02).bytes());
    assert_eq!(
        folder
            .run(&format!("{view} -o new.png --reference ref.png"))
            .status,
        1
    );
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_budgets_and_record_the_camera() {
    let folder = crate::tiles::island();
    let bytes = |threads: &str, flags: &str| {
        let mut command = folder.command(&format!(
            "render set --size 300x200 --detail 4 -o out.png {flags}"
        ));
        assert_eq!(
            Ran::of(
                command
                    .env("RAYON_NUM_THREADS", threads)
                    .env("LP_NUM_THREADS", threads)
            )
            .status,
            0
        );
        folder.read("out.png")
    };
    let first = bytes("1", "");
    assert!(first == bytes("5", "--memory 1 --gpu-memory 1"));
    let notes = png::Decoder::new(std::io::Cursor::new(first))
        .read_info()
        .unwrap()
        .info()
        .uncompressed_latin1_text
        .clone();
    assert_eq!(
        notes
            .iter()
            .map(|note| &note.keyword[..])
            .collect::<Vec<_>>(),
        ["Software", "Camera", "Adapter"]
    );
    folder.json(&format!(
        "render set --size 300x200 --detail 4 {} -o again.png --reference out.png --threshold 0",
        notes[1].text
    ));
}

#[test]
fn a_large_picture_is_tiled_without_seams_and_may_be_transparent_with_depths() {
    let folder = Vst::square().in_folder();
    folder.write("corners.png", png(1, &[GREEN]));
    folder.json("render site.vst --eye 2,2,10 --target 2,2,0 --ortho 0.0025 --size 20000x10 --transparent -o out.png --depth d.tif --xyz p.tif");
    let picture = image::open(folder.path("out.png")).unwrap().into_rgba8();
    assert!((0..20_000).all(|x| picture[(x, 5)].0
        == if (2000..18_000).contains(&x) {
            [20, 200, 20, 255]
        } else {
            [0; 4]
        }));
    let read = |name: &str| {
        tiff::decoder::Decoder::new(std::io::Cursor::new(folder.read(name)))
            .unwrap()
            .read_image()
            .unwrap()
    };
    let (tiff::decoder::DecodingResult::F32(depths), tiff::decoder::DecodingResult::F64(points)) =
        (read("d.tif"), read("p.tif"))
    else {
        panic!()
    };
    assert!(depths[0].is_nan() && (depths[17_000] - 10.0).abs() < 1e-5);
    assert!(
        DVec3::from_slice(&points[3 * 17_000..]).distance(DVec3::new(3.750_125, 2.001_125, 0.0))
            < 1e-5
    );
}

const TWO_VIEWS: &str = "[[view]]\nname = \"a & b\"\npaths = [\"site.vst\"]\nsize = \"32x32\"\n\n[[view]]\nname = \"c\"\npaths = [\"s.eyepoint.toml\"]\nbookmark = \"near\"\nsize = \"32x32\"\n";

fn small_suite() -> Folder {
    let folder = Vst::square().in_folder();
    folder.write("s.eyepoint.toml", "version = 1\npaths = ['site.vst']\n[[bookmark]]\nname = 'near'\neye = [1,1,1]\ntarget = [1,1,0]\nup = [0,1,0]\nfov = 9");
    folder.write("views.toml", TWO_VIEWS);
    folder
}

fn verdicts(folder: &Folder, flags: &str) -> Vec<Value> {
    folder
        .run(&format!("test views.toml --json {flags}"))
        .json()["views"]
        .as_array()
        .unwrap()
        .iter()
        .map(|view| view["passed"].clone())
        .collect()
}

#[test]
fn references_change_only_on_request_and_one_broken_view_spares_the_rest() {
    let folder = small_suite();
    assert!(verdicts(&folder, "") == [false, false] && !folder.path("references").exists());
    assert_eq!(
        (
            verdicts(&folder, "--update"),
            verdicts(&folder, "--filter c")
        ),
        (vec![true.into(); 2], vec![true.into()])
    );
    folder.write("references/c.png", "<b>not a picture");
    assert_eq!(verdicts(&folder, "--report r"), [true, false]);
    let (page, junit) = (
        String::from_utf8(folder.read("r/index.html")).unwrap(),
        String::from_utf8(folder.read("r/junit.xml")).unwrap(),
    );
    assert!(
        page.find("<b>c</b>").unwrap() < page.find("<b>a &amp; b</b>").unwrap()
            && page.contains("c.png")
    );
    assert_eq!(
        roxmltree::Document::parse(&junit)
            .unwrap()
            .descendants()
            .filter(|node| node.has_tag_name("failure"))
            .count(),
        1
    );
    // Half-loaded, a view neither passes nor becomes a reference.
    let before = folder.read("references/a & b.png");
    std::fs::remove_file(folder.path("corners.png")).unwrap();
    assert!(
        verdicts(&folder, "--update") == [false, false]
            && folder.read("references/a & b.png") == before
    );
}

#[test]
fn a_fault_in_a_suite_is_named_with_its_line() {
    let folder = small_suite();
    for (from, to, says) in [
        ("bookmark", "bokmark", ["line 9", "bokmark"]),
        ("\"c\"", "\"A & B\"", ["line 7", "repeated"]),
        ("\"c\"", "\"../c\"", ["line 7", "../c"]),
        ("32x32\"\n\n", "big\"\n\n", ["line 4", "big"]),
    ] {
        folder.write("views.toml", TWO_VIEWS.replace(from, to));
        folder.refuses("test views.toml --update", &says);
    }
    assert!(
        !folder.json("adapters")["adapters"]
            .as_array()
            .unwrap()
            .is_empty()
    );
}
