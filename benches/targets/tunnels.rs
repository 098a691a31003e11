use std::fs;

use image::{DynamicImage, RgbaImage};

use crate::harness::megabytes_below;
use crate::harness::{Bench, files_below};

const PATCHES: usize = 48;

fn array(kind: &str, sizes: &[u32], words: impl Iterator<Item = u32>) -> Vec<u8> {
    let head = [&[kind.len() as u8], kind.as_bytes(), &[sizes.len() as u8]].concat();
    head.into_iter()
        .chain(
            sizes
                .iter()
                .copied()
                .chain(words)
                .flat_map(u32::to_le_bytes),
        )
        .collect()
}

/// The patch of the specification's section 7: 256 × 256 points with indices, and two 1024 × 1024
/// images, each with coordinates and a validity texture.
fn write_reference_patch(bench: &Bench, extension: &str) {
    let folder = bench.path(&format!("{extension}/0/patches/only"));
    fs::create_dir_all(&folder).expect("a folder");
    let write = |name: &str, bytes: Vec<u8>| fs::write(folder.join(name), bytes).expect("a file");
    let grid = || (0..256 * 256).map(|i: u32| [(i % 256) as f32, (i / 256) as f32]);
    write(
        "positions.aara",
        array(
            "V3f",
            &[256, 256],
            grid()
                .flat_map(|[x, y]| [x, y, (x * 0.1).sin() + (y * 0.2).cos()])
                .map(f32::to_bits),
        ),
    );
    let cells = (0..255 * 256)
        .filter(|i| i % 256 < 255)
        .flat_map(|i: u32| [i, i + 256, i + 257, i, i + 257, i + 1]);
    write("indices.aara", array("int", &[255 * 255 * 6], cells));
    let uv = array(
        "V2f",
        &[256, 256],
        grid().flatten().map(|value| (value / 255.0).to_bits()),
    );
    let mut textures = String::new();
    let mut coordinates = "<PatchCoordinates>patch.aara</PatchCoordinates>".to_owned();
    write("patch.aara", uv.clone());
    for n in 1..=2 {
        let grain = |x: u32, y: u32| {
            (x.wrapping_mul(2_654_435_761) ^ y.wrapping_mul(40_503 * n)).wrapping_mul(2_246_822_519)
                >> 27
        };
        let photo = RgbaImage::from_fn(1024, 1024, |x, y| {
            [x / 5 + grain(x, y), y / 5 + grain(x, y), 90, 255]
                .map(|value| value as u8)
                .into()
        });
        let photo = if extension == "jpg" {
            DynamicImage::from(photo).into_rgb8().into()
        } else {
            DynamicImage::from(photo)
        };
        photo
            .save(folder.join(format!("{n}.{extension}")))
            .expect("an image");
        image::GrayImage::from_pixel(255, 255, [255].into())
            .save(folder.join(format!("valid{n}.tif")))
            .expect("an image");
        write(&format!("{n}.aara"), uv.clone());
        textures += &format!(
            "<DiffuseColor{n}Texture>{n}.{extension}</DiffuseColor{n}Texture><DiffuseColor{n}Weights>valid{n}.tif</DiffuseColor{n}Weights>"
        );
        coordinates +=
            &format!("<DiffuseColor{n}Coordinates>{n}.aara</DiffuseColor{n}Coordinates>");
    }
    let arrays = "<Positions>positions.aara</Positions><Indices>indices.aara</Indices><GlobalBoundingBox>[[0,0,-2],[255,255,2]]</GlobalBoundingBox>";
    write(
        "patch.xml",
        format!("<Patch>{arrays}<Coordinates>{coordinates}</Coordinates><Textures>{textures}</Textures></Patch>")
            .into(),
    );
    write(
        "../patchhierarchy.xml",
        "<PatchHierarchy><RootPatch>only</RootPatch></PatchHierarchy>".into(),
    );
}

pub fn loading(bench: &Bench) {
    for extension in ["tif", "jpg"] {
        write_reference_patch(bench, extension);
        let first = bench.path(&format!("{extension}/0"));
        for (file, copy) in files_below(&first)
            .iter()
            .flat_map(|file| (1..PATCHES).map(move |copy| (file, copy)))
        {
            let path = bench
                .path(&format!("{extension}/{copy}"))
                .join(file.strip_prefix(&first).expect("a file below"));
            fs::create_dir_all(path.parent().expect("a folder"))
                .and_then(|()| fs::copy(file, path))
                .expect("a copy");
        }
        let [kept, streamed] = [4000.0, 64.0].map(|megabytes| {
            let mut rates = [0; 5].map(|_| {
                eyepoint::bench::upload_rate(&bench.path(extension), megabytes)
                    .expect("the patches")
            });
            rates.sort_by(f64::total_cmp);
            rates[2]
        });
        println!(
            "  {extension}, {:.1} MB a patch: {streamed:.0} patches a second through budgets of 64 MB, {kept:.0} when all are kept",
            megabytes_below(&first)
        );
    }
}

pub fn driving(bench: &Bench) {
    bench.run("sample tunnel --length 2400 -o tunnel");
    println!(
        "  2,400 m, {:.0} MB on disk",
        megabytes_below(&bench.path("tunnel"))
    );
    bench.travel(
        "tunnel",
        64.0,
        1.0,
        &eyepoint::bench::drive(&bench.path("tunnel"), 12.0).expect("the axis"),
    );
}

/// Over 800 OPCs in each of two epochs, seen from inside.
pub fn culling(bench: &Bench) {
    bench.run("sample tunnel --length 20000 -o tunnel");
    let stops = eyepoint::bench::drive(&bench.path("tunnel"), 1.0).expect("the axis");
    let [eye, ahead] = stops[120];
    let render = format!(
        "render tunnel {} -o out.png",
        crate::large::camera([eye, eye.lerp(ahead, 0.1)])
    );
    // Any clip turns the test for hidden roots off.
    for (title, flag) in [
        ("hidden roots left out", ""),
        ("every root in the frustum", "--clip 0,0,1,1e6"),
    ] {
        let render = format!("{render} {flag}");
        println!(
            "  {title}: {}; {} triangles",
            bench.median(&render),
            bench.json(&render)["triangles"]
        );
    }
}
