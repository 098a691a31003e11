//! No output replaces an input, and a run that fails leaves nothing.

use crate::files::{Vst, dem};
use crate::meshes::textured_square;
use crate::program::Folder;

#[track_caller]
fn refuses_and_keeps_all(folder: &Folder, arguments: &str, says: &str) {
    let contents = || {
        folder
            .files("")
            .into_iter()
            .map(|file| (folder.read(&file), file))
            .collect::<Vec<_>>()
    };
    let before = contents();
    folder.refuses(arguments, &[says]);
    assert!(contents() == before, "{arguments}");
}

#[test]
fn a_file_that_was_read_or_referred_to_is_not_overwritten() {
    let folder = textured_square();
    folder.write("points.csv", "x,y\n1,1\n");
    folder.json("convert site/a.obj -o b.obj");
    folder.json("convert site/a.obj -o a.eyepoint.toml");
    for arguments in [
        "convert site -o site/a.obj",
        "render site/a.obj --size 8x8 -o site/a.png",
        "pick site/a.obj --at 9,9 --csv site/a.png",
        "pick site/a.obj --at 1,1 --csv site/../site/a.mtl",
        "pick site --points points.csv --csv points.csv",
        "pick a.eyepoint.toml --at 1,1 --csv a.eyepoint.toml",
        "pick a.eyepoint.toml --at 1,1 --csv site/a.obj",
    ] {
        refuses_and_keeps_all(&folder, arguments, "input");
    }
    // Its side files would replace the material library and the image that it reads.
    std::fs::rename(folder.path("b.obj"), folder.path("c.obj")).unwrap();
    refuses_and_keeps_all(&folder, "convert c.obj -o b.obj", "input");
    refuses_and_keeps_all(
        &Vst::square().in_folder(),
        "measure point site.vst --at 1,1 --csv corners.png",
        "input",
    );
}

#[test]
fn an_image_that_only_a_finer_patch_would_read_is_not_overwritten() {
    let folder = Folder::new();
    folder.json("sample tunnel --length 24 -o t");
    let image = folder
        .files("t")
        .into_iter()
        .rfind(|file| file.ends_with(".jpg"))
        .unwrap();
    folder.refuses(
        &format!("pick t --lod 0 --at 0,0 --csv {image}"),
        &["input"],
    );
}

#[test]
fn results_may_be_written_again_and_again_beside_the_data() {
    let folder = textured_square();
    for _ in 0..2 {
        folder.json(
            "render site --size 8x8 -o site/view.png --depth site/depth.tif --xyz site/xyz.tif",
        );
        folder
            .json("render site --size 8x8 -o b.png --reference site/view.png --diff site/diff.png");
        folder.json("measure section site --plane 1,0,0,-1 --csv site/a.csv --svg site/a.svg --dxf site/a.dxf");
    }
}

#[test]
fn a_failed_run_leaves_no_file_or_folder() {
    let folder = textured_square();
    folder.write("a.dem", dem(4, 4, |x, _| x));
    folder.write("b.mtl/in-the-way", "");
    folder.write("b_obj_files.mtl/in-the-way", "");
    refuses_and_keeps_all(&folder, "convert site -o b.obj", "in the way");
    refuses_and_keeps_all(
        &folder,
        "measure section a.dem --plane 1,0,0,-5 --csv new/cut --svg new/./cut",
        "two outputs",
    );
    refuses_and_keeps_all(
        &folder,
        "convert site --clip 0,0,1,-50 -o new/deep/b.ply",
        "nothing to write",
    );
    assert!(!folder.path("new").exists() && !folder.path("b_obj_files").exists());
}

#[test]
fn a_conversion_copies_only_images() {
    let folder = textured_square();
    folder.write("private.png", "BM is how this secret begins");
    let shape = |url: &str| {
        format!(
            "Shape {{ geometry Box {{}} appearance Appearance {{ texture ImageTexture {{ url \"{url}\" }} }} }}\n"
        )
    };
    folder.write(
        "a.wrl",
        format!(
            "#VRML V2.0 utf8\n{}{}",
            shape("private.png"),
            shape("site/a.png")
        ),
    );
    assert!(
        folder.json("convert a.wrl -o out/b.wrl")["warnings"]
            .to_string()
            .contains("private.png is not copied")
    );
    assert_eq!(
        folder.files("out"),
        ["out/b.wrl", "out/b_wrl_files/0-a.png"]
    );
}
